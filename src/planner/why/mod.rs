//! Why there is no plan.

#![allow(dead_code)]

use super::{Ending, Outcome, Settings};
use crate::budget::Budget;
use crate::ground::{Explanation, Task, Test};
use crate::model::Problem;
use crate::syntax::Diagnostic;

pub(super) struct Prover;

impl Prover {
    pub fn new(_: &Task, _: &Budget) -> Self {
        Self
    }

    pub fn try_after(&self, _: u64) -> bool {
        false
    }

    pub fn conclude(&self, ending: Ending, _: &[Test]) -> (Ending, Option<Explanation>) {
        (ending, None)
    }
}

pub(super) fn explain(_: &Problem, _: &Settings, _: &Budget, outcome: Outcome) -> Outcome {
    outcome
}

pub(crate) fn warnings(_: &Problem, _: &Budget) -> Vec<Diagnostic> {
    Vec::new()
}
