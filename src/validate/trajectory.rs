//! PDDL 3: judges each ground rule and preferred condition as the plan goes on.
//!
//! Their formulas are monitors, so an instance is looked at only in the states that may change
//! it. What time alone decides, such as a deadline that has passed, is found at the next look or
//! at the end, and is reported with its own time.

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

use super::agenda::{Happening, Place, What, duration};
use super::eval::{Scope, defined};
use super::monitor::{Monitor, Purpose};
use super::num::Num;
use super::run::{Judged, Run};
use super::state::{Ground, Held, Objects, State};
use crate::budget::Stop;
use crate::model::{
    Direction, FluentId, Formula, Modality, Number, Rule, Timing, Variable, Wish, decimal,
};

/// One violation of a preference.
#[derive(Clone, Debug)]
pub(crate) struct Violation {
    pub name: Option<String>,
    /// The rule or condition, with the objects that its variables stand for.
    pub description: String,
    pub time: Number,
    /// The step whose condition it is.
    pub step: Option<usize>,
    /// How much better the metric would be without it. `None` if the metric has no value.
    pub cost: Option<Number>,
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.as_deref().unwrap_or("a preference with no name");
        write!(f, "{name} at time {}", decimal(&self.time, 3))?;
        if let Some(cost) = &self.cost {
            write!(f, ", cost {}", decimal(cost, 0))?;
        }
        write!(f, ": {}", self.description)
    }
}

/// Just after a time is one part in this many of the way to the next look.
const JUST_AFTER: i64 = 1_000_000;

/// What a rule remembers of the states so far.
#[derive(Clone)]
enum Stage {
    Fresh,
    /// For `at-most-once`: the formula holds, and then it has ceased to.
    Holding,
    Left,
    /// Since this time an answer has been owed, or the formula of a window has been false.
    Wanting(Num),
    /// Nothing can change the verdict.
    Settled,
}

enum Instance<'a> {
    /// `edge` is the time of the latest look, if some comparison then had equal sides.
    Rule {
        rule: &'a Rule,
        preference: Option<usize>,
        scope: Scope,
        stage: Stage,
        edge: Option<Num>,
    },
    /// A condition that a step would prefer to hold `over all`.
    Condition { formula: &'a Formula, preference: usize, step: usize, scope: Scope },
}

#[derive(Default)]
pub(super) struct Trajectory<'a> {
    instances: Vec<Instance<'a>>,
    /// The time of the latest happening. A later state is one that continuous change has made.
    happened: Option<Num>,
    /// By action, its preferences.
    preferred: FxHashMap<usize, Vec<usize>>,
    /// Preference, step and binding.
    violated: FxHashSet<(usize, Option<usize>, Objects)>,
    violations: Vec<(FluentId, Violation)>,
}

/// The stage after a state in which the rule's formulas have these values, or the time of a breach.
fn advance(modality: &Modality, stage: Stage, now: &Num, truth: [bool; 2]) -> Result<Stage, Num> {
    let [first, second] = truth;
    let wanting =
        |stage| if let Stage::Fresh = stage { Stage::Wanting(now.clone()) } else { stage };
    Ok(match (modality, stage) {
        (Modality::Always(_), _) if !first => return Err(now.clone()),
        (Modality::Within(time, _), _) if Num::from(time).below(now) => return Err(time.into()),
        (Modality::Sometime(_) | Modality::Within(..), _) if first => Stage::Settled,
        (Modality::AtMostOnce(_), Stage::Left) if first => return Err(now.clone()),
        (Modality::AtMostOnce(_), _) if first => Stage::Holding,
        (Modality::AtMostOnce(_), Stage::Holding) => Stage::Left,
        (Modality::SometimeBefore(..), _) if first => return Err(now.clone()),
        (Modality::SometimeBefore(..), _) if second => Stage::Settled,
        (Modality::AlwaysWithin(delay, ..), Stage::Wanting(since))
            if (&since + &delay.into()).below(now) =>
        {
            return Err(&since + &delay.into());
        }
        (Modality::SometimeAfter(..) | Modality::AlwaysWithin(..), _) if second => Stage::Fresh,
        (Modality::SometimeAfter(..) | Modality::AlwaysWithin(..), stage) if first => {
            wanting(stage)
        }
        (Modality::HoldDuring(from, until, _), stage) => {
            let from = Num::from(from);
            let stage = if first { stage } else { wanting(stage) };
            let is_open = from.below(now) || (!first && !now.below(&from));
            match window_breach(&stage, from, until.as_ref()) {
                Some(time) if is_open => return Err(time),
                _ if first => Stage::Fresh,
                _ => stage,
            }
        }
        (_, stage) => stage,
    })
}

/// When a formula that stays false would first be so inside the window.
fn window_breach(stage: &Stage, from: Num, until: Option<&Number>) -> Option<Num> {
    let Stage::Wanting(since) = stage else { return None };
    let time = std::cmp::max_by(since.clone(), from, Num::order);
    until.is_none_or(|until| time.below(&until.into())).then_some(time)
}

/// The time of the breach, if a plan may not end at this stage. The last state stays in force.
fn breach_at_end(modality: &Modality, stage: &Stage, now: &Num) -> Option<Num> {
    match (modality, stage) {
        (_, Stage::Settled) => None,
        (Modality::Sometime(_), _) | (Modality::SometimeAfter(..), Stage::Wanting(_)) => {
            Some(now.clone())
        }
        (Modality::Within(time, _), _) => Some(time.into()),
        (Modality::AlwaysWithin(delay, ..), Stage::Wanting(since)) => Some(since + &delay.into()),
        (Modality::HoldDuring(from, until, _), _) => {
            window_breach(stage, from.into(), until.as_ref())
        }
        _ => None,
    }
}

impl State<'_> {
    /// Whether facts that never change make the formula hold, or with `false` fail, in every state.
    fn is_forever(&self, wanted: bool, formula: &Formula, scope: &mut Scope) -> Result<bool, Stop> {
        match formula {
            Formula::Not(body) => self.is_forever(!wanted, body, scope),
            Formula::And(parts) | Formula::Or(parts) => {
                let one_suffices = matches!(formula, Formula::Or(_)) == wanted;
                for part in parts {
                    if self.is_forever(wanted, part, scope)? == one_suffices {
                        return Ok(one_suffices);
                    }
                }
                Ok(!one_suffices)
            }
            Formula::Atom(atom) if self.changing[atom.fluent.index()] => Ok(false),
            Formula::Atom(_) | Formula::Equal(..) if formula.is_total() => {
                Ok(self.holds(formula, scope)? == wanted)
            }
            _ => Ok(false),
        }
    }

    /// Whether the two sides of some comparison are equal.
    fn is_on_edge(&self, formula: &Formula, scope: &mut Scope) -> Result<bool, Stop> {
        match formula {
            Formula::Atom(_) | Formula::Equal(..) => Ok(false),
            Formula::Compare(_, left, right) => {
                let sides = defined(self.expr(left, scope))?.zip(defined(self.expr(right, scope))?);
                Ok(sides.is_some_and(|(left, right)| left.order(&right).is_eq()))
            }
            Formula::Not(body) => self.is_on_edge(body, scope),
            Formula::And(parts) | Formula::Or(parts) => parts
                .iter()
                .try_fold(false, |found, part| Ok(found || self.is_on_edge(part, scope)?)),
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                self.any_binding(variables, scope, |scope| self.is_on_edge(body, scope))
            }
        }
    }

    /// " for ?x = a, ?y = b", or nothing.
    fn binding_text(&self, variables: &[Variable], scope: &Scope) -> String {
        let pairs = variables.iter().zip(scope.values(variables)).map(|(variable, object)| {
            format!("?{} = {}", variable.name, self.problem.signature.object(object).name)
        });
        let pairs: Vec<_> = pairs.collect();
        if pairs.is_empty() { String::new() } else { format!(" for {}", pairs.join(", ")) }
    }
}

impl<'a> Run<'a> {
    /// Makes the instances of the rules, and judges them in the initial state.
    pub fn begin_trajectory(&mut self) -> Judged<()> {
        let trajectory = &self.problem.trajectory;
        for (index, preference) in trajectory.preferences.iter().enumerate() {
            if let Wish::Conditions { action, .. } = preference.wish {
                self.trajectory.preferred.entry(action).or_default().push(index);
            }
        }
        for (rule, preference) in trajectory.all_rules() {
            let (state, instances) = (&self.state, &mut self.trajectory.instances);
            let first = instances.len();
            let variables = trajectory.variables(rule, preference);
            state.each_binding(&variables, &mut Scope::default(), |scope| {
                // Most instances of a rule over pairs of objects are void.
                let is_void = match &rule.modality {
                    Modality::Always(formula) => state.is_forever(true, formula, scope)?,
                    _ => false,
                };
                if !is_void {
                    let (scope, stage) = (scope.clone(), Stage::Fresh);
                    instances.push(Instance::Rule { rule, preference, scope, stage, edge: None });
                }
                Judged::Ok(())
            })?;
            if !matches!(rule.modality, Modality::AtEnd(_)) {
                for index in first..instances.len() {
                    rule.modality.formulas().into_iter().for_each(|f| self.follow(index, f, None));
                    self.observe(index)?;
                }
            }
        }
        Ok(())
    }

    fn follow(&mut self, index: usize, formula: &'a Formula, until: Option<Num>) {
        let (Instance::Rule { scope, .. } | Instance::Condition { scope, .. }) =
            &self.trajectory.instances[index];
        let (scope, purpose) = (scope.clone(), Purpose::Trajectory(index));
        self.invariants.open(Monitor { formula, scope, until, purpose });
    }

    /// Judges an instance in the current state. To do so twice changes nothing.
    pub fn observe(&mut self, index: usize) -> Judged<()> {
        match &mut self.trajectory.instances[index] {
            Instance::Rule { stage: Stage::Settled, .. } => {}
            Instance::Rule { rule, scope, stage, edge, .. } => {
                let mut is_on_edge = false;
                let mut truth = [false; 2];
                for (truth, formula) in truth.iter_mut().zip(rule.modality.formulas()) {
                    *truth = self.state.holds(formula, scope)?;
                    is_on_edge |= !formula.is_total() && self.state.is_on_edge(formula, scope)?;
                }
                // A value that flows off a bound has been off it ever since, though not at it.
                let left = std::mem::replace(edge, is_on_edge.then(|| self.now.clone()));
                let flowed_since = self.trajectory.happened.clone().unwrap_or(Num::ZERO);
                let moment = match left.filter(|_| !is_on_edge && flowed_since.below(&self.now)) {
                    Some(left) => {
                        let left = std::cmp::max_by(left, flowed_since, Num::order);
                        &left + &(&(&self.now - &left) / &Num::from(JUST_AFTER))
                    }
                    None => self.now.clone(),
                };
                let before = std::mem::replace(stage, Stage::Settled);
                match advance(&rule.modality, before, &moment, truth) {
                    Ok(next) => *stage = next,
                    Err(time) => self.break_rule(index, time)?,
                }
            }
            Instance::Condition { formula, preference, step, scope } => {
                if !self.state.holds(formula, scope)? {
                    let (preference, step, scope) = (*preference, *step, scope.clone());
                    self.violate_condition(preference, step, &scope);
                }
            }
        }
        Ok(())
    }

    /// Judges the conditions that a step prefers at this point, and opens those that last.
    pub fn before_happening(&mut self, happening: &Happening) -> Judged<()> {
        self.trajectory.happened = Some(happening.time.clone());
        let What::Step(step, place) = &happening.what else { return Ok(()) };
        let (step, planned) = (*step, &self.plan.steps[*step]);
        let Some(preferred) = self.trajectory.preferred.get(&planned.action) else { return Ok(()) };
        let length = duration(planned);
        for preference in preferred.clone() {
            let preferred = &self.problem.trajectory.preferences[preference];
            let Wish::Conditions { conditions, .. } = &preferred.wish else { continue };
            for condition in conditions {
                let (Timing::At(point) | Timing::Between(point, _)) = &condition.timing;
                if Place::of(point, length.as_ref()) != *place {
                    continue;
                }
                let (formula, mut scopes) = (&condition.formula, Vec::new());
                self.state.each_binding(&preferred.variables, &mut self.scope(step), |scope| {
                    scopes.push(scope.clone());
                    Judged::Ok(())
                })?;
                for mut scope in scopes {
                    if let (Timing::Between(..), Some(length)) = (&condition.timing, &length) {
                        let instances = &mut self.trajectory.instances;
                        instances.push(Instance::Condition { formula, preference, step, scope });
                        let index = instances.len() - 1;
                        self.follow(index, formula, Some(&self.now + length));
                    } else if !self.state.holds(formula, &mut scope)? {
                        self.violate_condition(preference, step, &scope);
                    }
                }
            }
        }
        Ok(())
    }

    /// Fails if the rule is hard.
    fn break_rule(&mut self, index: usize, time: Num) -> Judged<()> {
        let Instance::Rule { rule, preference, scope, .. } = &self.trajectory.instances[index]
        else {
            return Ok(());
        };
        let variables = self.problem.trajectory.variables(rule, *preference);
        let binding = self.state.binding_text(&variables, scope);
        if let Some(preference) = *preference {
            let (description, scope) = (format!("{}{binding}", rule.text), scope.clone());
            self.violate(preference, None, &scope, &time, description);
            return Ok(());
        }
        let why = match &rule.modality {
            Modality::AtEnd(formula) | Modality::Always(formula) => {
                format!("it needs {}", self.state.explain(formula, &mut scope.clone())?)
            }
            Modality::Sometime(_) => "the plan ends, and its condition has never held".into(),
            Modality::Within(..) => "its condition has not held by the deadline".into(),
            Modality::AtMostOnce(_) => "its condition holds for a second time".into(),
            Modality::SometimeAfter(..) => {
                "the plan ends, and the second condition has not followed the first".into()
            }
            Modality::SometimeBefore(..) => {
                "the first condition holds, and the second has not held before".into()
            }
            Modality::AlwaysWithin(..) => {
                "the second condition has not followed the first in time".into()
            }
            Modality::HoldDuring(..) => "its condition does not hold".into(),
        };
        let what = format!("the constraint {} is broken{binding}: {why}", rule.text);
        Err(self.failure_at(&time, &[], what))
    }

    fn violate_condition(&mut self, preference: usize, step: usize, scope: &Scope) {
        let preferred = &self.problem.trajectory.preferences[preference];
        let Wish::Conditions { text, .. } = &preferred.wish else { return };
        let binding = self.state.binding_text(&preferred.variables, scope);
        let description = format!("{text}{binding} in {}", self.step_name(step));
        self.violate(preference, Some(step), scope, &self.now.clone(), description);
    }

    fn violate(
        &mut self,
        index: usize,
        step: Option<usize>,
        scope: &Scope,
        time: &Num,
        description: String,
    ) {
        let preference = &self.problem.trajectory.preferences[index];
        if self.trajectory.violated.insert((index, step, scope.values(&preference.variables))) {
            let (name, time) = (preference.name.clone(), time.to_number());
            let violation = Violation { name, description, time, step, cost: None };
            self.trajectory.violations.push((preference.counter, violation));
        }
    }

    /// Judges what the rules ask of the plan's end. Gives the metric, and the violations in it.
    pub fn end_trajectory(&mut self, makespan: &Num) -> Judged<(Option<Num>, Vec<Violation>)> {
        for index in 0..self.trajectory.instances.len() {
            let Instance::Rule { rule, scope, stage, .. } = &mut self.trajectory.instances[index]
            else {
                continue;
            };
            let breach = match &rule.modality {
                Modality::AtEnd(formula) => {
                    (!self.state.holds(formula, scope)?).then(|| self.now.clone())
                }
                modality => breach_at_end(modality, stage, &self.now),
            };
            breach.map_or(Ok(()), |time| self.break_rule(index, time))?;
        }
        let mut violations = std::mem::take(&mut self.trajectory.violations);
        violations.sort_by_key(|&(counter, _)| counter);
        let same_name = |a: &(FluentId, Violation), b: &(FluentId, Violation)| a.0 == b.0;
        violations.chunk_by(same_name).for_each(|group| self.count(group[0].0, group.len()));
        let metric = self.metric(makespan)?;
        let minimises =
            self.problem.metric.as_ref().is_some_and(|m| m.direction == Direction::Minimize);
        for group in violations.chunk_by_mut(same_name) {
            let counter = group[0].0;
            self.count(counter, group.len() - 1);
            let cost = (metric.as_ref().zip(self.metric(makespan)?))
                .map(|(with, without)| if minimises { with - &without } else { &without - with });
            self.count(counter, group.len());
            group.iter_mut().for_each(|(_, one)| one.cost = cost.as_ref().map(Num::to_number));
        }
        // The counters are no part of the state that a chart shows.
        violations.iter().for_each(|&(counter, _)| self.count(counter, 0));
        let mut violations: Vec<_> = violations.into_iter().map(|(_, one)| one).collect();
        violations.sort_by(|a, b| a.time.cmp(&b.time));
        Ok((metric, violations))
    }

    fn count(&mut self, fluent: FluentId, violations: usize) {
        let counter = Ground { fluent, arguments: Objects::new() };
        self.state.set(counter, Some(Held::Number(Num::from(violations as i64))));
    }

    fn metric(&self, makespan: &Num) -> Result<Option<Num>, Stop> {
        let Some(metric) = &self.problem.metric else { return Ok(None) };
        let scope = Scope { time: Some(makespan.clone()), ..Scope::default() };
        defined(self.state.expr(&metric.expression, &scope))
    }
}
