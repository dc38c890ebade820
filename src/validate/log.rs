//! What each happening of a plan read and wrote, and what had to hold between them.
//!
//! This is all that `execute` knows of the rules, so it follows them without repeating them.

mod clauses;
mod recorder;

pub(super) use recorder::Recorder;
pub(crate) use recorder::sketch;

use crate::model::{FluentId, Number, ObjectId, Plan, Problem, Value, decimal};

/// An index into [`Log::fluents`].
pub(crate) type Key = usize;

#[derive(Clone, Debug, Default)]
pub(crate) struct Log {
    /// The ground fluents that the log mentions. Those that nothing can change are left out.
    pub fluents: Vec<(FluentId, Vec<ObjectId>)>,
    /// In the order of execution, up to the plan's end or its failure. The first marks time 0.
    pub entries: Vec<Entry>,
    pub watches: Vec<Watch>,
    /// The steps whose duration is out of bounds, each with the nearest one that is not.
    pub misfits: Vec<(usize, Number)>,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub time: Number,
    pub cause: Cause,
    /// Perhaps repeated.
    pub reads: Vec<Key>,
    pub writes: Vec<Write>,
    /// The literals among the conditions that are judged here. Only a [`sketch`] has them.
    pub needs: Vec<(Key, bool)>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cause {
    Step(usize, Point),
    /// The timed effects of one instant.
    Timed,
    /// Time 0, or an end of a timed goal. It clashes with nothing.
    Mark,
    Events,
    /// The continuous change since the entry before.
    Flow,
}

/// An instantaneous step has only a start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Point {
    Start,
    Inside,
    End,
}

/// A false fact and an undefined function have no value.
#[derive(Clone, Debug)]
pub(crate) struct Write {
    pub key: Key,
    pub is_increase: bool,
    pub before: Option<Value>,
    pub after: Option<Value>,
}

/// Something that depends on the last state of each instant, from one entry up to another.
#[derive(Clone, Debug)]
pub(crate) struct Watch {
    pub from: usize,
    /// `None` if it lasts for ever, or the log ends first.
    pub to: Option<usize>,
    pub keys: Vec<Key>,
    pub kind: Kind,
    /// Whether the initial state serves it too, so that nothing has to happen at time 0.
    pub sees_start: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    /// One fact has this value.
    Literal(bool),
    /// One number stays on one side of a constant.
    Threshold { limit: Number, is_upper: bool, is_strict: bool },
    /// Any other condition. It holds in every state that it met, so it may as well meet fewer.
    Holds,
    /// Something that each of the states decides, such as whether an effect will fire.
    Witnesses,
    /// As `Witnesses`, but what happens up to the first time stays by it, and what happens from the
    /// second on stays after it.
    Fenced(Number, Option<Number>),
    /// As `Witnesses`, but how long each state lasts counts too.
    Clocked,
    /// A continuous effect. It changes so many of the first keys, and reads the rest.
    Flow(usize),
}

impl Log {
    pub fn name(&self, problem: &Problem, key: Key) -> String {
        let (fluent, arguments) = &self.fluents[key];
        problem.signature.call(&problem.signature.fluent(*fluent).name, arguments)
    }

    /// A warning for each step before `now` that took longer or shorter than it may.
    pub fn overruns(&self, problem: &Problem, plan: &Plan, now: &Number) -> Vec<String> {
        let warning = |(index, nearest): &(usize, Number)| {
            let step = Some(&plan.steps[*index]).filter(|step| step.time < *now)?;
            let name = problem.signature.call(&problem.actions[step.action].name, &step.arguments);
            let [took, nearest] = [step.duration.as_ref()?, nearest].map(|time| decimal(time, 0));
            Some(format!(
                "step {} {name} lasts {took}, and the nearest duration that the domain allows is \
                 {nearest}; it has started, so that is accepted",
                index + 1
            ))
        };
        self.misfits.iter().filter_map(warning).collect()
    }
}

impl Entry {
    pub fn step(&self) -> Option<usize> {
        if let Cause::Step(step, _) = self.cause { Some(step) } else { None }
    }

    /// The writes that leave another value than they find.
    pub fn changes(&self) -> impl Iterator<Item = &Write> {
        self.writes.iter().filter(|write| write.before != write.after)
    }
}
