//! A plan for a model.

use super::{Number, ObjectId};
use crate::syntax::Span;

/// How time passes in a problem with processes or events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(dead_code)]
pub(crate) enum Semantics {
    /// After Fox and Long: processes are integrated, and events fire at the first instant they can.
    Continuous,
    /// The paper's: one Euler step for each time step.
    Discrete,
}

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
