//! What an executor needs beside a plan's steps, and what a repair did to them.

use std::fmt;

use rustc_hash::FxHashMap;

use super::Rational;
use crate::validate::{Judgement, Rules};
use crate::{execute, model};

/// How far a plan's steps may move. Any schedule with the same durations that keeps the orderings
/// and the windows is a valid plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dispatch {
    /// None follows from the others.
    pub orderings: Vec<Ordering>,
    /// One for each step.
    pub windows: Vec<Window>,
}

/// One moment of a plan waits for another.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ordering {
    /// What is waited for.
    pub before: Moment,
    /// What waits.
    pub after: Moment,
    /// The least time from the one to the other. A negative gap is an upper bound the other way.
    pub gap: Rational,
    /// The fluent that ties them, or another cause in words.
    pub because: String,
}

/// An end of the step with this index. An instantaneous step has only a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Moment {
    /// When it starts.
    Start(usize),
    /// When it ends.
    End(usize),
}

/// When a step may start.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Window {
    /// What timed literals ask of the step itself; 0 if nothing.
    pub earliest_start: Rational,
    /// What timed literals and deadlines ask of it and of all that waits for it.
    pub latest_start: Option<Rational>,
    /// How much later than planned it may start before the makespan grows or a window is missed.
    pub slack: Rational,
}

/// How a plan differs from the one that it started from, whatever the times of its steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Repair {
    /// The steps that both have, the past included.
    pub kept: usize,
    /// Those of the old plan alone.
    pub dropped: usize,
    /// Those of the new plan alone.
    pub added: usize,
}

impl Dispatch {
    /// The judgement must have a log. `None` for an invalid plan.
    pub(crate) fn of(
        problem: &model::Problem,
        plan: &model::Plan,
        judgement: &Judgement,
        rules: &Rules,
    ) -> Option<Self> {
        judgement.verdict.as_ref().ok()?;
        let dispatch = execute::dispatch(problem, plan, &judgement.log, rules)?;
        let moment = |(step, is_end)| if is_end { Moment::End(step) } else { Moment::Start(step) };
        let ordering = |execute::Ordering { before, after, gap, because }| Ordering {
            before: moment(before),
            after: moment(after),
            gap: Rational(gap),
            because,
        };
        let window = |execute::Window { earliest, latest, slack }| Window {
            earliest_start: Rational(earliest),
            latest_start: latest.map(Rational),
            slack: Rational(slack),
        };
        Some(Self {
            orderings: dispatch.orderings.into_iter().map(ordering).collect(),
            windows: dispatch.windows.into_iter().map(window).collect(),
        })
    }
}

impl Moment {
    /// The index of its step.
    pub fn step(self) -> usize {
        let (Self::Start(step) | Self::End(step)) = self;
        step
    }

    pub(super) fn side(self) -> &'static str {
        if matches!(self, Self::Start(_)) { "start" } else { "end" }
    }
}

impl Repair {
    pub(crate) fn new(old: &model::Plan, new: &model::Plan) -> Self {
        let mut counts = FxHashMap::<_, [usize; 2]>::default();
        for (side, plan) in [old, new].into_iter().enumerate() {
            for step in &plan.steps {
                counts.entry((step.action, &step.arguments)).or_default()[side] += 1;
            }
        }
        let kept = counts.values().map(|&[old, new]| old.min(new)).sum();
        Self { kept, dropped: old.steps.len() - kept, added: new.steps.len() - kept }
    }
}

impl fmt::Display for Repair {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { kept, dropped, added } = self;
        write!(f, "{kept} kept, {dropped} dropped, {added} added")
    }
}
