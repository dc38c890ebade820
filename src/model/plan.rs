//! A plan for a model.

use super::{Number, ObjectId};
use crate::syntax::Span;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plan {
    /// In order of time. In a PDDL+ plan the order within an instant counts.
    pub steps: Vec<Step>,
    /// The time step of a PDDL+ plan.
    pub delta: Option<Number>,
    /// When a PDDL+ plan ends, which may be after its last step.
    pub end: Option<Number>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub time: Number,
    /// An index into the problem's actions.
    pub action: usize,
    pub arguments: Vec<ObjectId>,
    /// As printed, so a finite decimal. `None` for an instantaneous action.
    pub duration: Option<Number>,
    /// Where the step stands in a plan file.
    pub span: Span,
}
