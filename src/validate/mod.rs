//! Judges a plan on the source model, in exact rationals.
//!
//! Nothing is grounded ahead: the state holds the fluents that have a value, and schemas are
//! evaluated under the plan's arguments. `docs/validation.md` states the rules.

mod agenda;
mod continuous;
mod derived;
mod effects;
mod eval;
mod events;
mod explain;
mod happening;
mod hybrid;
mod interference;
pub(crate) mod log;
mod monitor;
mod num;
mod reads;
mod run;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod trajectory;
mod triggers;

pub(crate) use trajectory::Violation;

use crate::budget::{Budget, Stop};
use crate::model::{Number, Plan, Problem, Semantics, to_f64};
use run::{Fault, Run};

/// A plan that states no semantics is not tried on steps if it would take more of them than this.
const MAX_GUESSED_STEPS: f64 = 1e7;

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    /// The least distance between happenings that clash.
    pub epsilon: Number,
    /// The step of a PDDL+ plan that does not state its own.
    pub delta: Option<Number>,
    /// The semantics that a PDDL+ plan has to hold in, whatever it states.
    pub time: Option<Semantics>,
    /// Within which `=`, `<=` and `>=` hold on a value that depends on the plan's times.
    pub tolerance: Number,
    pub forbid_self_overlap: bool,
    /// Whether to record [`Judgement::series`] and [`Judgement::events`].
    pub trace: bool,
    /// Whether to record [`Judgement::log`].
    pub log: bool,
    /// Steps that start before this time have taken place, however long they took.
    pub now: Number,
}

impl Default for Rules {
    fn default() -> Self {
        let epsilon = Number::new(1.into(), 1000.into());
        let tolerance = Number::new(1.into(), 1_000_000.into());
        Self {
            epsilon,
            delta: None,
            time: None,
            tolerance,
            forbid_self_overlap: false,
            trace: false,
            log: false,
            now: Number::default(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub verdict: Result<Valid, Failure>,
    /// The numeric fluents that change, up to the plan's end or its failure.
    pub series: Vec<Series>,
    pub events: Vec<Firing>,
    pub log: log::Log,
}

#[derive(Clone, Debug)]
pub(crate) struct Valid {
    pub makespan: Number,
    /// `None` if the problem has no metric, or its value is undefined.
    pub metric: Option<Number>,
    /// For each step, the exact duration that its printed one is a rounding of, if it is one.
    pub exact_durations: Vec<Option<Number>>,
    /// Of preferences, in order of time.
    pub violations: Vec<Violation>,
    /// The semantics in which a PDDL+ plan holds.
    pub semantics: Option<Semantics>,
    /// Where a plan that states no semantics, and holds on steps, fails in continuous time.
    pub continuous_failure: Option<Failure>,
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub time: Number,
    /// The steps at fault: none for the goal, two for a clash.
    pub steps: Vec<usize>,
    /// The whole account, with the time, the steps and the values.
    pub message: String,
}

/// A ground fluent's value over time, as a polyline: a jump is two points at one time.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

/// An event that took place.
#[derive(Clone, Debug)]
pub(crate) struct Firing {
    pub time: f64,
    pub name: String,
}

/// A PDDL+ plan for which nothing chooses a semantics is valid if it holds in either.
pub(crate) fn validate(
    problem: &Problem,
    plan: &Plan,
    rules: &Rules,
    budget: &Budget,
) -> Result<Judgement, Stop> {
    let judge = |semantics| {
        let mut run = Run::new(problem, plan, rules, semantics, budget)?;
        let ending = if run.separates { run.continuous() } else { run.discrete() };
        let verdict = match ending {
            Ok(valid) => Ok(Valid { semantics: problem.is_hybrid().then_some(semantics), ..valid }),
            Err(Fault::Invalid(failure)) => Err(*failure),
            Err(Fault::Stopped(stop)) => return Err(stop),
        };
        let events = std::mem::take(&mut run.firings);
        let log = run.recorder.take().map(|recorder| recorder.finish(&run.state, &run.now));
        Ok(Judgement { verdict, events, log: log.unwrap_or_default(), series: run.into_series() })
    };
    if !problem.is_hybrid() {
        return judge(Semantics::Continuous);
    }
    let has_step = plan.delta.is_some() || rules.delta.is_some() || problem.stepped;
    if let Some(semantics) =
        rules.time.or(plan.semantics).or(has_step.then_some(Semantics::Discrete))
    {
        return judge(semantics);
    }
    let continuous = judge(Semantics::Continuous)?;
    let steps = to_f64(&(plan.last_time() / plan.coarsest_step()));
    if let Err(failure) = &continuous.verdict
        && (steps <= MAX_GUESSED_STEPS || problem.processes.is_empty())
        && let mut discrete = judge(Semantics::Discrete)?
        && let Ok(valid) = &mut discrete.verdict
    {
        valid.continuous_failure = Some(failure.clone());
        return Ok(discrete);
    }
    Ok(continuous)
}
