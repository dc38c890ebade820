//! The way through: compile, ground, search, schedule, validate.

mod outcome;
mod settings;

pub(crate) use outcome::*;
pub(crate) use settings::*;

use crate::budget::Budget;
use crate::model::Problem;

/// Plans for the problem. `on_plan` hears of each plan that is better than the last, the first
/// included. Needs the deep stack that reading the problem needs.
pub(crate) fn plan(
    _problem: &Problem,
    _settings: &Settings,
    _budget: &Budget,
    _on_plan: &(dyn Fn(&Solution) + Sync),
) -> Outcome {
    unimplemented!()
}
