//! The problem that is left once some steps are fixed and nothing new may start before some time.
//!
//! What lies before its origin is folded into its initial state. What the fixed steps have yet to
//! do becomes timed effects and timed goals, so the planner needs to know nothing of them.

use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use super::Binding;
use crate::budget::{Budget, Stop};
use crate::model::{
    Atom, Change, Effect, Fluent, FluentId, Formula, InitialValue, Modality, Number, Plan, Problem,
    Range, Semantics, Step, Term, TimePoint, TimedCondition, Timing, Trajectory, TypeId, Value,
};
use crate::syntax::Span;
use crate::validate::log::{Cause, Entry, Log};
use crate::validate::{Rules, validate};

pub(crate) struct Residual {
    pub problem: Problem,
    /// Its time 0.
    pub origin: Number,
    /// Whether every way to go on from the fixed steps is a plan for it.
    pub is_exact: bool,
}

pub(crate) fn finish_of(step: &Step) -> Number {
    step.duration.iter().fold(step.time.clone(), |time, duration| time + duration)
}

/// A goal that always holds. It makes the validator stop at this time, and note it in its log.
pub(crate) fn mark_at(time: &Number) -> TimedCondition {
    timed(Timing::At(TimePoint::AfterStart(time.clone())), Formula::TRUE)
}

fn timed(timing: Timing, formula: Formula) -> TimedCondition {
    TimedCondition { timing, formula, span: Span::default() }
}

/// The problem without its goals, for which a plan is valid if it can be carried out.
pub(crate) fn bare(problem: &Problem) -> Problem {
    Problem {
        goal: Formula::TRUE,
        timed_goals: Vec::new(),
        metric: None,
        trajectory: Trajectory::default(),
        ..problem.clone()
    }
}

/// The state that the entries, which begin the log, lead to.
pub(super) fn state_after(problem: &Problem, log: &Log, entries: &[Entry]) -> Vec<InitialValue> {
    let mut latest = vec![None; log.fluents.len()];
    for write in entries.iter().flat_map(|entry| &entry.writes) {
        latest[write.key] = Some(&write.after);
    }
    let written =
        || log.fluents.iter().zip(&latest).filter_map(|(key, value)| Some((key, (*value)?)));
    let is_written: FxHashMap<_, _> = written().map(|(key, _)| ((key.0, &key.1[..]), ())).collect();
    let kept = problem
        .init
        .iter()
        .filter(|old| !is_written.contains_key(&(old.fluent, &old.arguments[..])));
    let new = written().filter_map(|((fluent, arguments), value)| {
        Some(InitialValue { fluent: *fluent, arguments: arguments.clone(), value: value.clone()? })
    });
    kept.cloned().chain(new).collect()
}

impl Residual {
    /// `None` if the fixed steps cannot be carried out up to `now`.
    pub fn new(
        problem: &Problem,
        fixed: &Plan,
        now: &Number,
        rules: &Rules,
        budget: &Budget,
    ) -> Result<Option<Self>, Stop> {
        // Continuous effects, and effects that remember a condition, cannot be put on a timeline.
        let is_opaque = |step: &&Step| {
            let action = &problem.actions[step.action];
            !action.rates.is_empty()
                || action.effects.iter().any(|effect| !effect.earlier.is_empty())
        };
        let on_steps = fixed.semantics == Some(Semantics::Discrete);
        let separation = if on_steps { Number::zero() } else { rules.epsilon.clone() };
        let clear = fixed.steps.iter().filter(is_opaque).map(finish_of).filter(|end| end >= now);
        let mut opening = clear.max().map_or(now.clone(), |end| end + &rules.epsilon);
        let mut is_exact = opening == *now && !problem.is_hybrid();
        if let Some(delta) = fixed.delta.as_ref().filter(|_| on_steps) {
            opening = (opening / delta).ceil() * delta;
        }
        let mut judged = bare(problem);
        let recent = (&opening - &separation).max(Number::zero());
        judged.timed_goals = vec![mark_at(&recent), mark_at(&opening)];
        let rules = Rules { log: true, ..rules.clone() };
        let log = validate(&judged, &Plan { end: None, ..fixed.clone() }, &rules, budget)?.log;

        // What has just happened may still clash with a new step, so it stays on the timeline.
        let is_fresh = |entry: &Entry| {
            matches!(entry.cause, Cause::Step(..) | Cause::Timed)
                && (recent < entry.time || recent.is_zero())
                && entry.time < opening
        };
        // A state cannot say how far a rule about sequences has come, so then the whole past stays.
        let mut rules = problem.trajectory.all_rules();
        let origin = match rules.all(|(rule, _)| matches!(rule.modality, Modality::AtEnd(_))) {
            true if log.entries.iter().any(is_fresh) => recent.clone(),
            true => opening.clone(),
            false => Number::zero(),
        };
        is_exact &= origin == opening;
        let is_origin = |entry: &Entry| entry.cause == Cause::Mark && entry.time == origin;
        let Some(cut) = log.entries.iter().position(is_origin) else { return Ok(None) };
        let init = state_after(problem, &log, &log.entries[..cut]);

        let mut rest = Self { problem: Problem { init, ..problem.clone() }, origin, is_exact };
        for step in &fixed.steps {
            if finish_of(step) >= rest.origin {
                rest.schedule(problem, step);
            }
        }
        if rest.origin < opening {
            let gate = rest.declare("may-start", Vec::new());
            let is_open = Formula::Atom(gate.clone());
            (0..problem.actions.len()).for_each(|action| rest.require(action, is_open.clone()));
            let effect = Effect::plain(gate, Change::Set(true));
            rest.problem.timed_effects.push((recent.max(rest.origin.clone()), effect));
        }
        rest.shift();
        Ok(Some(rest))
    }

    fn declare(&mut self, name: &str, parameters: Vec<TypeId>) -> Atom {
        let (fluents, span) = (&mut self.problem.signature.fluents, Span::default());
        fluents.push(Fluent { name: name.to_owned(), parameters, range: Range::Boolean, span });
        Atom { fluent: FluentId(fluents.len() as u32 - 1), arguments: Vec::new(), span }
    }

    fn require(&mut self, action: usize, formula: Formula) {
        self.problem.actions[action]
            .conditions
            .push(timed(Timing::At(TimePoint::start()), formula));
    }

    /// Puts the step's conditions and effects on the timeline.
    fn schedule(&mut self, problem: &Problem, step: &Step) {
        let (action, binding) = (&problem.actions[step.action], Binding(step));
        let end = finish_of(step);
        let time = |point: &TimePoint| match point {
            TimePoint::AfterStart(offset) => (&step.time + offset).min(end.clone()),
            TimePoint::BeforeEnd(offset) => (&end - offset).max(step.time.clone()),
        };
        for condition in &action.conditions {
            let (formula, at) = (binding.formula(&condition.formula), TimePoint::AfterStart);
            let timing = match &condition.timing {
                Timing::Between(from, to) => Timing::Between(at(time(from)), at(time(to))),
                Timing::At(point) if time(point) < self.origin => continue,
                Timing::At(point) => {
                    // A timed goal clashes with nothing, but the condition of an effect does.
                    let read =
                        Effect::plain(self.declare("was-read", Vec::new()), Change::Set(true));
                    let read = Effect { condition: formula.clone(), ..read };
                    self.problem.timed_effects.push((time(point), read));
                    Timing::At(at(time(point)))
                }
            };
            self.problem.timed_goals.push(timed(timing, formula));
        }
        let effects = action.effects.iter().map(|at| (time(&at.at), binding.effect(&at.effect)));
        self.problem.timed_effects.extend(effects);
    }

    /// Counts the timeline from the origin, and drops what lies before it.
    fn shift(&mut self) {
        let Self { problem, origin, .. } = self;
        problem.timed_effects.retain_mut(|(time, _)| {
            *time -= &*origin;
            !time.is_negative()
        });
        problem.timed_effects.sort_by(|a, b| a.0.cmp(&b.0));
        let since = |point: &mut TimePoint| match point {
            TimePoint::AfterStart(time) => {
                let since = &*time - &*origin;
                *time = since.clone().max(Number::zero());
                Some(since)
            }
            TimePoint::BeforeEnd(_) => None,
        };
        problem.timed_goals.retain_mut(|goal| match &mut goal.timing {
            Timing::At(point) => since(point).is_none_or(|time| !time.is_negative()),
            Timing::Between(from, to) => {
                let from = since(from).unwrap_or_default().max(Number::zero());
                since(to).is_none_or(|to| to > from)
            }
        });
    }

    /// Keeps the ground action of each fixed step from starting again while that step runs.
    pub fn forbid_overlap(&mut self, fixed: &Plan) {
        let mut flags = FxHashMap::default();
        for step in fixed.steps.iter().filter(|step| step.duration.is_some()) {
            let left = finish_of(step) - &self.origin;
            if left.is_negative() {
                continue;
            }
            let flag = flags.entry(step.action).or_insert_with(|| {
                let parameters = self.problem.actions[step.action].parameters.clone();
                let flag = self.declare("is-running", parameters.iter().map(|p| p.ty).collect());
                let flag = Atom {
                    arguments: parameters.iter().map(|p| Term::Var(p.id)).collect(),
                    ..flag
                };
                self.require(step.action, Formula::Atom(flag.clone()).negated());
                flag
            });
            let (fluent, arguments) = (flag.fluent, step.arguments.clone());
            if !self
                .problem
                .init
                .iter()
                .any(|old| old.fluent == fluent && old.arguments == arguments)
            {
                self.problem.init.push(InitialValue { fluent, arguments, value: Value::True });
            }
            let ends = Binding(step).effect(&Effect::plain(flag.clone(), Change::Set(false)));
            self.problem.timed_effects.push((left, ends));
        }
        self.problem.timed_effects.sort_by(|a, b| a.0.cmp(&b.0));
    }

    /// The fixed steps and then a plan for this problem, as a plan for the whole.
    pub fn join(&self, fixed: &Plan, rest: &Plan) -> Plan {
        let later =
            rest.steps.iter().map(|step| Step { time: &step.time + &self.origin, ..step.clone() });
        let mut plan =
            Plan { steps: fixed.steps.iter().cloned().chain(later).collect(), ..rest.clone() };
        plan.end = rest.end.as_ref().map(|end| (end + &self.origin).max(plan.last_time()));
        if plan.semantics == Some(Semantics::Continuous) {
            plan.delta = Some(plan.coarsest_step());
        }
        plan
    }
}
