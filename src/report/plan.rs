//! A judged plan with its names spelt out, and its text form.

use std::fmt;

use super::Rational;
use crate::model::{self, Problem};
use crate::validate::{self, Valid};

/// A plan that the validator has accepted. It is displayed as `t2p solve` prints it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Plan {
    /// In order of time.
    pub steps: Vec<Step>,
    /// The time of the last happening.
    pub makespan: Rational,
    /// The value of the problem's metric, if it has one and the value is defined.
    pub metric: Option<Rational>,
    /// The time step of a PDDL+ plan.
    pub delta: Option<Rational>,
    /// When a PDDL+ plan ends, which may be after its last step.
    pub end: Option<Rational>,
}

/// One action of a plan. It is displayed as `0.000: (name arguments) [duration]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// When it starts.
    pub time: Rational,
    /// The action's name, spelt as declared.
    pub action: String,
    /// The objects' names, spelt as declared.
    pub arguments: Vec<String>,
    /// The exact duration, which is displayed rounded if it has no finite decimal form; the
    /// plan's times follow the displayed one. `None` for an instantaneous action.
    pub duration: Option<Rational>,
    printed_duration: Option<Rational>,
}

/// Why a plan is invalid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// When it fails.
    pub time: Rational,
    /// The steps at fault: none for the goal, two for a clash.
    pub steps: Vec<Step>,
    /// The whole account, with the time, the steps and the values.
    pub message: String,
}

impl Plan {
    pub(crate) fn new(problem: &Problem, plan: &model::Plan, valid: &Valid) -> Self {
        let mut steps: Vec<_> = plan.steps.iter().map(|step| Step::new(problem, step)).collect();
        for (step, exact) in steps.iter_mut().zip(&valid.exact_durations) {
            if let Some(exact) = exact {
                step.duration = Some(Rational(exact.clone()));
            }
        }
        Self {
            steps,
            makespan: Rational(valid.makespan.clone()),
            metric: valid.metric.clone().map(Rational),
            delta: plan.delta.clone().map(Rational),
            end: plan.end.clone().map(Rational),
        }
    }

    /// The comment lines without which a PDDL+ plan cannot be judged.
    pub(super) fn timing_comments(&self) -> String {
        let delta = self.delta.iter().map(|d| format!("; Delta: {}\n", model::decimal(&d.0, 0)));
        delta.chain(self.end.iter().map(|end| format!("; End: {}\n", end.decimal()))).collect()
    }
}

impl Step {
    pub(super) fn new(problem: &Problem, step: &model::Step) -> Self {
        let name = |&object| problem.signature.object(object).name.clone();
        let duration = step.duration.clone().map(Rational);
        Self {
            time: Rational(step.time.clone()),
            action: problem.actions[step.action].name.clone(),
            arguments: step.arguments.iter().map(name).collect(),
            printed_duration: duration.clone(),
            duration,
        }
    }
}

impl Failure {
    pub(crate) fn new(problem: &Problem, plan: &model::Plan, failure: &validate::Failure) -> Self {
        Self {
            time: Rational(failure.time.clone()),
            steps: failure.steps.iter().map(|&at| Step::new(problem, &plan.steps[at])).collect(),
            message: failure.message.clone(),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "; Makespan: {}", self.makespan.decimal())?;
        if let Some(metric) = &self.metric {
            writeln!(f, "; Metric: {}", metric.decimal())?;
        }
        f.write_str(&self.timing_comments())?;
        self.steps.iter().try_for_each(|step| writeln!(f, "{step}"))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ({}", self.time.decimal(), self.action)?;
        self.arguments.iter().try_for_each(|argument| write!(f, " {argument}"))?;
        match &self.printed_duration {
            Some(duration) => write!(f, ") [{}]", duration.decimal()),
            None => f.write_str(")"),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}
