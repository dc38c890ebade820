//! The parts of the delete-free task.

use crate::ground::{ValueId, Var};

/// A literal, a comparison, a disjunction, or that an operator of a split activity has run.
pub(crate) type Subgoal = u32;

pub(super) const NONE: u32 = u32::MAX;

/// What makes an achiever take place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Operator,
    /// An event on a clock, which one waits for.
    Clock,
    /// A process; its repetitions are steps of time.
    Process,
    Event,
    /// An axiom, or an alternative of a disjunction.
    Free,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Achiever {
    pub cause: Cause,
    /// The operator behind it, or `NONE`.
    pub operator: u32,
    /// The achiever that it is a conditional effect or variant of; otherwise itself.
    pub main: u32,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    pub var: Var,
    pub value: ValueId,
    /// An increase by the value times this, or `None` for an assignment.
    pub factor: Option<f64>,
}

impl Change {
    pub fn increase(var: Var, value: ValueId, factor: f64) -> Self {
        Self { var, value, factor: Some(factor) }
    }
}

/// An achiever while it is put together from consecutive marks.
#[derive(Default)]
pub(super) struct Draft {
    pub needs: Vec<Subgoal>,
    pub gives: Vec<Subgoal>,
    pub changes: Vec<Change>,
}
