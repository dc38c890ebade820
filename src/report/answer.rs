//! All that one command has to say, and its text form.

use serde::Serialize;

use super::{Diagnostic, Error, Failure, Plan, Statistics};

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
    pub statistics: Option<Statistics>,
    pub diagnostics: Vec<Diagnostic>,
}

impl Answer {
    pub fn new(status: Status) -> Self {
        let diagnostics = Vec::new();
        Self { status, message: None, plan: None, failure: None, statistics: None, diagnostics }
    }

    pub fn saying(status: Status, message: impl Into<String>) -> Self {
        Self { message: Some(message.into()), ..Self::new(status) }
    }

    pub fn with_plan(status: Status, plan: Plan) -> Self {
        Self { plan: Some(plan), ..Self::new(status) }
    }

    /// What standard output holds in the text format.
    pub fn text(&self) -> String {
        match (self.status, &self.plan, &self.failure, &self.message) {
            (Status::Valid, Some(plan), ..) => {
                let metric = plan.metric.as_ref().map(|m| format!("Metric: {}\n", m.decimal()));
                let makespan = plan.makespan.decimal();
                format!("Plan valid\nMakespan: {makespan}\n{}", metric.unwrap_or_default())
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
