//! The paper's map from a plan of the compiled problem to a temporal plan.

use rustc_hash::FxHashMap;

use super::machinery::{Role, Spelled};
use crate::model::{Number, Plan, Problem, Step, decimal_places};
use crate::syntax::Diagnostic;

/// The time itself if decimals can write it, and else rounded to nine places.
fn printable(time: &Number) -> Number {
    let scale = Number::from_integer(1_000_000_000.into());
    if decimal_places(time).is_some() { time.clone() } else { (time * &scale).round() / scale }
}

impl Spelled {
    /// Pairs each start with its end. `source` is the problem that was spelt out.
    pub fn temporal_plan(&self, source: &Problem, plan: &Plan) -> Result<Plan, Vec<Diagnostic>> {
        let mut steps: Vec<Step> = Vec::new();
        let mut open = FxHashMap::default();
        let mut errors = Vec::new();
        let mut refuse = |step: &Step, why: &str| {
            let name = &self.problem.actions[step.action].name;
            let call = self.problem.signature.call(name, &step.arguments);
            errors.push(Diagnostic::error(step.span, format!("{call} {why}")));
        };
        for step in &plan.steps {
            let exact =
                if source.is_hybrid() { step.time.clone() } else { self.grid.snap(&step.time) };
            let time = printable(&exact);
            let (action, duration) = match &self.roles[step.action] {
                Role::Bookkeeping => continue,
                Role::Instant(action) => (*action, None),
                Role::Start(action, Some(duration)) => {
                    let Some(duration) = self.statics.evaluate(duration, &step.arguments) else {
                        refuse(step, "has an undefined duration");
                        continue;
                    };
                    (*action, Some(printable(&(exact + self.grid.snap(&duration))) - &time))
                }
                Role::Start(action, None) => {
                    if open.insert((*action, &step.arguments), (steps.len(), step)).is_some() {
                        refuse(step, "starts an action that is still running");
                    }
                    (*action, None)
                }
                Role::End(action) => {
                    match open.remove(&(*action, &step.arguments)) {
                        Some((start, _)) => steps[start].duration = Some(time - &steps[start].time),
                        None => refuse(step, "ends an action that is not running"),
                    }
                    continue;
                }
            };
            let arguments = step.arguments[..source.actions[action].parameters.len()].to_vec();
            steps.push(Step { time, action, arguments, duration, span: step.span });
        }
        for (_, step) in open.into_values() {
            refuse(step, "starts an action that the plan never ends");
        }
        if !errors.is_empty() {
            errors.sort_by_key(|error| error.span);
            return Err(errors);
        }
        Ok(match source.is_hybrid() {
            true => Plan { steps, ..plan.clone() },
            false => Plan { steps, ..Plan::default() },
        })
    }
}
