//! All that one command has to say, and its text form.

use serde::Serialize;

use super::{Diagnostic, Error, Explanation, Failure, Happening, Plan, State, Statistics};

/// How a command ended. The names are the JSON values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Status {
    Solved,
    Valid,
    Ok,
    InternalError,
    Error,
    Unsolvable,
    Invalid,
    TimeLimit,
    MemoryLimit,
    Unsupported,
    NoPlan,
    Interrupted,
}

#[derive(Clone, Debug)]
pub(crate) struct Answer {
    pub status: Status,
    /// The reason for the status, where neither the failure nor the diagnostics give it.
    pub message: Option<String>,
    pub plan: Option<Plan>,
    pub failure: Option<Failure>,
    pub explanation: Option<Explanation>,
    pub statistics: Option<Statistics>,
    pub diagnostics: Vec<Diagnostic>,
    pub trace: Option<Vec<Happening>>,
    pub state: Option<State>,
    /// What the problem is made of, a line for each part.
    pub structure: Option<Vec<String>>,
}

impl Answer {
    pub fn new(status: Status) -> Self {
        Self {
            status,
            message: None,
            plan: None,
            failure: None,
            explanation: None,
            statistics: None,
            diagnostics: Vec::new(),
            trace: None,
            state: None,
            structure: None,
        }
    }

    pub fn saying(status: Status, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..Self::new(status) }
    }

    pub fn with_plan(status: Status, plan: Plan) -> Self {
        Self { plan: Some(plan), ..Self::new(status) }
    }

    /// What standard output holds in the text format.
    pub fn text(&self) -> String {
        match &self.state {
            Some(state) => state.problem.clone(),
            None => {
                let trace = self.trace.iter().flatten().map(|happening| format!("{happening}\n"));
                let structure = self.structure.iter().flatten().map(|line| format!("{line}\n"));
                trace.chain(structure).chain([self.verdict()]).collect()
            }
        }
    }

    fn verdict(&self) -> String {
        match (self.status, &self.plan, &self.failure, &self.message) {
            (Status::Valid, Some(plan), ..) => {
                let metric = plan.metric.as_ref().map(|m| format!("Metric: {}\n", m.decimal()));
                let makespan = plan.makespan.decimal();
                let semantics = plan.semantics.map(|kind| format!("Semantics: {}\n", kind.name()));
                let violations = plan.violations.iter().map(|line| format!("Violated: {line}\n"));
                let lines: String = metric.into_iter().chain(semantics).chain(violations).collect();
                format!("Plan valid\nMakespan: {makespan}\n{lines}")
            }
            (_, Some(plan), ..) => plan.to_string(),
            (_, _, Some(failure), None) => format!("Plan invalid\n{failure}\n"),
            (Status::Ok, _, _, Some(message)) => format!("{message}\n"),
            _ => String::new(),
        }
    }
}

impl From<Error> for Answer {
    fn from(error: Error) -> Self {
        let status = if error.is_unsupported() { Status::Unsupported } else { Status::Error };
        Self { diagnostics: error.diagnostics, ..Self::new(status) }
    }
}

impl From<Failure> for Answer {
    fn from(failure: Failure) -> Self {
        Self { failure: Some(failure), ..Self::new(Status::Invalid) }
    }
}
