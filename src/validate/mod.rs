//! Judges a plan on the source model, in exact rationals.
//!
//! Nothing is grounded ahead: the state holds the fluents that have a value, and schemas are
//! evaluated under the plan's arguments. `docs/validation.md` states the rules.

mod agenda;
mod continuous;
mod derived;
mod effects;
mod eval;
mod events;
mod explain;
mod happening;
mod hybrid;
mod interference;
mod monitor;
mod num;
mod reads;
mod run;
mod state;
#[cfg(test)]
mod tests;
mod trace;
mod trajectory;
mod triggers;

pub(crate) use trajectory::Violation;

use crate::budget::{Budget, Stop};
use crate::model::{Number, Plan, Problem};
use run::{Fault, Run};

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
    /// Of preferences, in order of time.
    #[allow(dead_code)]
    pub violations: Vec<Violation>,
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
    problem: &Problem,
    plan: &Plan,
    rules: &Rules,
    budget: &Budget,
) -> Result<Judgement, Stop> {
    let mut run = Run::new(problem, plan, rules, budget)?;
    let ending = if problem.is_hybrid() { run.hybrid() } else { run.temporal() };
    let verdict = match ending {
        Ok(valid) => Ok(valid),
        Err(Fault::Invalid(failure)) => Err(*failure),
        Err(Fault::Stopped(stop)) => return Err(stop),
    };
    Ok(Judgement { verdict, series: run.into_series() })
}
