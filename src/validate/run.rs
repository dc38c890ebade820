//! One execution of a plan: the passage from instant to instant, what is judged at the end of
//! each, and the verdict.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::agenda::duration;
use super::eval::{Halt, Scope};
use super::interference::Accesses;
use super::log::Recorder;
use super::monitor::{Monitor, Monitors, Purpose};
use super::num::{EXACT_BITS, Num};
use super::state::{Cursor, Ground, Objects, State};
use super::trace::Trace;
use super::trajectory::Trajectory;
use super::{Failure, Firing, Rules, Series, Valid};
use crate::budget::{Budget, Stop};
use crate::model::{
    Formula, Number, ObjectId, Plan, Problem, Range, Relation, Semantics, TimePoint, Timing,
    decimal, to_f64,
};

pub(super) enum Fault {
    Stopped(Stop),
    Invalid(Box<Failure>),
}

pub(super) type Judged<T> = Result<T, Fault>;

impl From<Stop> for Fault {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

pub(super) struct Run<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub rules: &'a Rules,
    pub epsilon: Num,
    /// Whether happenings that clash have to be epsilon apart, as they do unless time has steps.
    pub separates: bool,
    pub state: State<'a>,
    pub now: Num,
    pub accesses: Accesses,
    pub invariants: Monitors<'a>,
    /// The instances of conditional effects whose earlier conditions failed: step, effect, binding.
    pub vetoed: FxHashSet<(usize, usize, Objects)>,
    /// The steps under way that have continuous effects.
    pub flowing: BTreeSet<usize>,
    /// The latest step of each ground action, if self-overlap is forbidden.
    pub latest_runs: FxHashMap<(usize, &'a [ObjectId]), usize>,
    pub exact_durations: Vec<Option<Number>>,
    pub trajectory: Trajectory<'a>,
    /// The invariants that fail at the instant they open, which is outside their interval.
    pub openings: Vec<(Monitor<'a>, Failure)>,
    pub firings: Vec<Firing>,
    pub constraints: Monitors<'a>,
    pub recorder: Option<Recorder>,
    tolerance: f64,
    /// `None` until the bounds have been judged on a whole state.
    bounds_cursor: Option<Cursor>,
    trace: Option<Trace>,
}

pub(super) fn clock(time: &Num) -> String {
    decimal(&time.to_number(), 3)
}

impl<'a> Run<'a> {
    pub fn new(
        problem: &'a Problem,
        plan: &'a Plan,
        rules: &'a Rules,
        semantics: Semantics,
        budget: &'a Budget,
    ) -> Result<Self, Stop> {
        let mut constraints = Monitors::default();
        for (index, constraint) in problem.constraints.iter().enumerate() {
            let (formula, purpose) = (&constraint.formula, Purpose::Constraint(index));
            constraints.open(Monitor { formula, scope: Scope::default(), until: None, purpose });
        }
        let (mut state, separates) =
            (State::initial(problem, budget)?, semantics == Semantics::Continuous);
        if separates {
            state.exact_bits = EXACT_BITS;
        }
        Ok(Self {
            problem,
            plan,
            rules,
            epsilon: (&rules.epsilon).into(),
            separates,
            recorder: rules.log.then(|| Recorder::new(&state)).transpose()?,
            state,
            openings: Vec::new(),
            firings: Vec::new(),
            now: Num::ZERO,
            accesses: Accesses::default(),
            invariants: Monitors::default(),
            vetoed: FxHashSet::default(),
            flowing: BTreeSet::new(),
            latest_runs: FxHashMap::default(),
            exact_durations: vec![None; plan.steps.len()],
            trajectory: Trajectory::default(),
            constraints,
            tolerance: to_f64(&rules.tolerance),
            bounds_cursor: None,
            trace: rules.trace.then(Trace::default),
        })
    }

    pub fn makespan(&self) -> Judged<Num> {
        let last = self.last_step_end();
        match self.plan.end.as_ref().map(Num::from) {
            Some(end) if end.below(&last) => {
                let what =
                    format!("the plan ends, but its steps go on until time {}", clock(&last));
                Err(self.failure_at(&end, &[], what))
            }
            end => Ok(end.unwrap_or(last)),
        }
    }

    fn last_step_end(&self) -> Num {
        let ends = (self.plan.steps.iter())
            .map(|step| &Num::from(&step.time) + &duration(step).unwrap_or(Num::ZERO));
        ends.max_by(Num::order).unwrap_or(Num::ZERO)
    }

    /// Judges the last state of an instant.
    pub fn close_instant(&mut self) -> Judged<()> {
        self.advance(self.now.clone());
        self.check_constraints()?;
        let may_move =
            self.separates && !(self.flowing.is_empty() && self.problem.processes.is_empty());
        for (mut monitor, opens) in self.invariants.due(&self.state, &self.now)? {
            let may_wait = may_move && opens && matches!(monitor.purpose, Purpose::Invariant(_));
            match self.check(&mut monitor) {
                Err(Fault::Invalid(failure)) if may_wait => self.openings.push((monitor, *failure)),
                verdict => verdict?,
            }
        }
        Ok(())
    }

    /// Moves the clock, over which the changes not yet traced took place.
    pub fn advance(&mut self, time: Num) {
        if let Some(trace) = &mut self.trace {
            trace.record(&self.state, self.now.to_f64(), time.to_f64());
        }
        if let Some(recorder) = &mut self.recorder {
            recorder.record(&self.state, &self.now, &time);
        }
        self.now = time;
    }

    /// Judges the numeric bounds and the problem's constraints.
    pub fn check_constraints(&mut self) -> Judged<()> {
        let outside = match self.bounds_cursor.replace(self.state.cursor()) {
            None => self.state.fluents().filter_map(|fluent| self.breach(fluent)).min(),
            Some(mut cursor) => {
                self.state.changes(&mut cursor).iter().find_map(|(fluent, _)| self.breach(fluent))
            }
        };
        if let Some(why) = outside {
            return Err(self.failure(&[], why));
        }
        for (mut monitor, _) in self.constraints.due(&self.state, &self.now)? {
            self.check(&mut monitor)?;
        }
        Ok(())
    }

    fn breach(&self, fluent: &Ground) -> Option<String> {
        let Range::Number { lower, upper } = &self.problem.signature.fluent(fluent.fluent).range
        else {
            return None;
        };
        let sides = [(lower, "below its lower", true), (upper, "above its upper", false)];
        sides.into_iter().find_map(|(bound, side, is_lower)| {
            let (bound, value) = (Num::from(bound.as_ref()?), self.state.number(fluent)?);
            let outside =
                !value.is(if is_lower { Relation::AtLeast } else { Relation::AtMost }, &bound);
            outside
                .then(|| format!("{} = {value} is {side} bound, {bound}", self.state.name(fluent)))
        })
    }

    pub fn check(&mut self, Monitor { formula, scope, purpose, .. }: &mut Monitor) -> Judged<()> {
        match *purpose {
            Purpose::Invariant(step) => self.require(formula, scope, &[step], || {
                format!("the over-all condition of {}", self.step_name(step))
            }),
            Purpose::Goal => self.require(formula, scope, &[], || "a timed goal".to_owned()),
            Purpose::Constraint(index) => self.require(formula, scope, &[], || {
                format!("the constraint {}", self.problem.constraints[index].name)
            }),
            Purpose::Trajectory(index) => self.observe(index),
            Purpose::Guard { step, effect } => {
                let holds = self.state.truth(formula, scope).map_err(|halt| {
                    let who = format!("a conditional effect of {}", self.step_name(step));
                    self.halted(halt, &[step], &format!("{who} cannot be judged"))
                })?;
                if !holds {
                    let action = &self.problem.actions[self.plan.steps[step].action];
                    let binding = scope.values(&action.effects[effect].effect.variables);
                    self.vetoed.insert((step, effect, binding));
                }
                Ok(())
            }
        }
    }

    /// Fails, in the name of `who`, unless the condition holds.
    pub fn require(
        &self,
        condition: &Formula,
        scope: &mut Scope,
        steps: &[usize],
        who: impl FnOnce() -> String,
    ) -> Judged<()> {
        if self.state.holds(condition, scope)? {
            return Ok(());
        }
        let why = self.state.explain(condition, scope)?;
        Err(self.failure(steps, format!("{} needs {why}", who())))
    }

    /// Judges the goal in the current state, and works out the metric.
    pub fn conclude(&mut self, makespan: Num) -> Judged<Valid> {
        let last = self.problem.timed_goals.iter().filter_map(|goal| match goal.timing {
            Timing::At(TimePoint::BeforeEnd(_)) => Some(&goal.formula),
            _ => None,
        });
        for goal in last.chain([&self.problem.goal]) {
            self.require(goal, &mut Scope::default(), &[], || "the goal".to_owned())?;
        }
        let (metric, violations) = self.end_trajectory(&makespan)?;
        Ok(Valid {
            makespan: makespan.to_number(),
            metric: metric.as_ref().map(Num::to_number),
            exact_durations: std::mem::take(&mut self.exact_durations),
            violations,
            semantics: None,
            continuous_failure: None,
        })
    }

    pub fn into_series(mut self) -> Vec<Series> {
        self.advance(self.now.clone());
        self.trace.map_or_else(Vec::new, |trace| trace.finish(&self.state, self.now.to_f64()))
    }

    pub fn scope(&self, step: usize) -> Scope {
        let step = &self.plan.steps[step];
        Scope { time: duration(step).map(|time| self.timed(&time)), ..Scope::of(&step.arguments) }
    }

    /// A value that depends on the plan's printed times. On steps those are exact.
    pub fn timed(&self, value: &Num) -> Num {
        if self.separates { value.timed(self.tolerance) } else { value.clone() }
    }

    /// "step 2 (drive a b)", counted from 1 in order of time.
    pub fn step_name(&self, index: usize) -> String {
        let step = &self.plan.steps[index];
        let name = &self.problem.actions[step.action].name;
        format!("step {} {}", index + 1, self.problem.signature.call(name, &step.arguments))
    }

    pub fn failure(&self, steps: &[usize], what: String) -> Fault {
        self.failure_at(&self.now, steps, what)
    }

    pub fn failure_at(&self, time: &Num, steps: &[usize], what: String) -> Fault {
        let message = format!("at time {}, {what}", clock(time));
        Fault::Invalid(Box::new(Failure { time: time.to_number(), steps: steps.to_vec(), message }))
    }

    /// The failure of something that has no value.
    pub fn halted(&self, halt: Halt, steps: &[usize], what: &str) -> Fault {
        match self.state.cause(halt) {
            Ok(cause) => self.failure(steps, format!("{what}: {cause}")),
            Err(stop) => stop.into(),
        }
    }
}
