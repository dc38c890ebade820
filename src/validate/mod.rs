//! Judges a plan on the source model, in exact rationals.

use crate::budget::{Budget, Stop};
use crate::model::{Number, Plan, Problem};
use crate::syntax::{Diagnostic, FileId, Sources};

#[derive(Clone, Debug)]
pub(crate) struct Rules {
    /// The least distance between happenings that clash.
    pub epsilon: Number,
    /// The step of a PDDL+ plan that does not state its own.
    pub delta: Option<Number>,
    pub forbid_self_overlap: bool,
    /// Whether to record [`Judgement::series`].
    pub trace: bool,
}

impl Default for Rules {
    fn default() -> Self {
        let epsilon = Number::new(1.into(), 1000.into());
        Self { epsilon, delta: None, forbid_self_overlap: false, trace: false }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Judgement {
    pub verdict: Result<Valid, Failure>,
    /// The numeric fluents that change, up to the plan's end or its failure.
    pub series: Vec<Series>,
}

#[derive(Clone, Debug)]
pub(crate) struct Valid {
    pub makespan: Number,
    /// `None` if the problem has no metric, or its value is undefined.
    pub metric: Option<Number>,
    /// For each step, the exact duration that its printed one is a rounding of, if it is one.
    pub exact_durations: Vec<Option<Number>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Failure {
    pub time: Number,
    /// The steps at fault: none for the goal, two for a clash.
    pub steps: Vec<usize>,
    /// The whole account, with the time, the steps and the values.
    pub message: String,
}

/// A ground fluent's value over time, as a polyline: a jump is two points at one time.
#[derive(Clone, Debug)]
pub(crate) struct Series {
    pub name: String,
    pub points: Vec<(f64, f64)>,
}

pub(crate) fn validate(
    _problem: &Problem,
    _plan: &Plan,
    _rules: &Rules,
    _budget: &Budget,
) -> Result<Judgement, Stop> {
    unimplemented!()
}

/// Reads a plan as any of the common planners prints it.
pub(crate) fn read_plan(
    _problem: &Problem,
    _sources: &Sources,
    _file: FileId,
) -> Result<Plan, Vec<Diagnostic>> {
    unimplemented!()
}
