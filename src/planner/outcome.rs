//! What a run of the planner gives back.

use crate::budget::Stop;
use crate::model::{Direction, Number, Plan, Problem};
use crate::syntax::Diagnostic;
use crate::validate::Valid;

/// A plan that the validator has accepted as it will be printed.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub plan: Plan,
    pub valid: Valid,
    /// What no plan can be better than: in the metric's own sense and sign, or of the makespan if
    /// there is no metric.
    pub bound: Option<Number>,
    /// Whether nothing but its separations keeps the plan from the bound.
    pub optimal: bool,
    /// Whether this is the run's answer, announced before the task is freed. It may repeat the
    /// plan that was announced before it.
    pub last: bool,
}

impl Solution {
    pub fn new(plan: Plan, valid: Valid) -> Self {
        Self { plan, valid, bound: None, optimal: false, last: false }
    }

    /// The metric if it has a value, and else the makespan.
    pub fn value(&self) -> &Number {
        self.valid.metric.as_ref().unwrap_or(&self.valid.makespan)
    }

    /// The value as something to minimise.
    pub fn cost(&self, problem: &Problem) -> Number {
        match (&self.valid.metric, problem.metric.as_ref().map(|metric| metric.direction)) {
            (Some(value), Some(Direction::Maximize)) => -value,
            _ => self.value().clone(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Ending {
    /// The best plan found, also when the budget ended an anytime run.
    Solved(Box<Solution>),
    /// With the reason, which is a proof.
    Unsolvable(String),
    /// No plan and no proof, with what was tried.
    Exhausted(String),
    Stopped(Stop),
    /// An error in the settings, or (as unsupported) a ground problem past the size limit.
    Refused(Diagnostic),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Statistics {
    pub facts: usize,
    pub variables: usize,
    pub transitions: usize,
    pub evaluated: u64,
    pub expanded: u64,
    pub stored_states: u64,
    /// The packed states alone.
    pub packed_bytes: u64,
    /// The packed states with their index, their parents and the open lists.
    pub stored_bytes: u64,
    pub grounding_seconds: f64,
    pub search_seconds: f64,
    /// The search that found the plan.
    pub found_by: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Outcome {
    pub ending: Ending,
    pub statistics: Statistics,
    /// Things the user should know whatever the ending, such as an event that fires for ever.
    pub warnings: Vec<String>,
    /// Why there is no plan, as far as that is known.
    pub explanation: Option<crate::ground::Explanation>,
}
