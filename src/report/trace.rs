//! The state along a plan: what each happening changes, and the problem as it then stands.

use std::fmt;

use super::Rational;
use crate::model::{self, Plan, Problem, Range};
use crate::validate::log::{self, Entry, Log, Point};

/// The problem as it stands at some time of a plan.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct State {
    /// The time of the plan that is its time 0.
    pub time: Rational,
    /// A PDDL problem, with the pending effects of running steps as timed literals.
    pub problem: String,
    /// What that text cannot carry.
    pub omissions: Vec<String>,
}

/// One change of state. It is displayed as `t2p validate --trace` prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Happening {
    /// When it takes place, or when the continuous change ends.
    pub time: Rational,
    /// What takes place.
    pub cause: Cause,
    /// The index of its step, if it is part of one.
    pub step: Option<usize>,
    /// The fluents that it leaves with another value. Derived predicates are not among them.
    pub changes: Vec<Change>,
    /// The step as the plan writes it.
    call: Option<String>,
}

/// What a [`Happening`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The start of a step, or an instantaneous step.
    Start,
    /// A time point inside a step.
    Inside,
    /// The end of a step.
    End,
    /// The problem's timed literals and fluents of one instant.
    Timed,
    /// The events of one instant.
    Events,
    /// The continuous change since the happening before.
    Flow,
}

/// A fluent's values before and after a happening.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Change {
    /// Such as `(at robot1 dock)`.
    pub fluent: String,
    /// Its old value.
    pub before: Value,
    /// Its new value.
    pub after: Value,
}

/// What a fluent holds.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// A function without a value.
    Undefined,
    /// A fact.
    Boolean(bool),
    /// A numeric fluent.
    Number(Rational),
    /// An object fluent.
    Object(String),
}

pub(crate) fn happenings(problem: &Problem, plan: &Plan, log: &Log) -> Vec<Happening> {
    let signature = &problem.signature;
    let change = |write: &log::Write| {
        let is_fact = signature.fluent(log.fluents[write.key].0).range == Range::Boolean;
        let value = |value: &Option<model::Value>| match value {
            Some(model::Value::Number(number)) => Value::Number(Rational(number.clone())),
            Some(model::Value::Object(id)) => Value::Object(signature.object(*id).name.clone()),
            _ if is_fact => Value::Boolean(value.is_some()),
            _ => Value::Undefined,
        };
        let (before, after) = (value(&write.before), value(&write.after));
        Change { fluent: log.name(problem, write.key), before, after }
    };
    let happening = |entry: &Entry| {
        let cause = match entry.cause {
            log::Cause::Step(_, Point::Start) => Cause::Start,
            log::Cause::Step(_, Point::Inside) => Cause::Inside,
            log::Cause::Step(_, Point::End) => Cause::End,
            log::Cause::Timed => Cause::Timed,
            log::Cause::Events => Cause::Events,
            log::Cause::Flow => Cause::Flow,
            log::Cause::Mark => return None,
        };
        let step = entry.step().map(|step| &plan.steps[step]);
        Some(Happening {
            time: Rational(entry.time.clone()),
            cause,
            step: entry.step(),
            changes: entry.changes().map(change).collect(),
            call: step
                .map(|step| signature.call(&problem.actions[step.action].name, &step.arguments)),
        })
    };
    log.entries.iter().filter_map(happening).collect()
}

impl Cause {
    /// As JSON names it.
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Start => "start",
            Self::Inside => "inside",
            Self::End => "end",
            Self::Timed => "timed",
            Self::Events => "events",
            Self::Flow => "flow",
        }
    }
}

impl fmt::Display for Happening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = match self.cause {
            Cause::Start => "start of",
            Cause::Inside => "inside",
            Cause::End => "end of",
            Cause::Timed => "timed effects",
            Cause::Events => "events",
            Cause::Flow => "continuous change",
        };
        write!(f, "{}: {cause}", self.time.decimal())?;
        if let Some((step, call)) = self.step.zip(self.call.as_ref()) {
            write!(f, " step {} {call}", step + 1)?;
        }
        let line =
            |Change { fluent, before, after }: &_| write!(f, "\n    {fluent}: {before} -> {after}");
        self.changes.iter().try_for_each(line)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Undefined => f.write_str("undefined"),
            Self::Boolean(truth) => truth.fmt(f),
            Self::Number(number) => f.write_str(&model::decimal(&number.0, 0)),
            Self::Object(name) => f.write_str(name),
        }
    }
}
