//! An answer as the object that `docs/json.md` describes. Fields may be added, but never changed.

use serde::Serialize;
use serde_json::{Map, Value};

use super::{Answer, Diagnostic, Failure, Plan, Rational, Severity, Status, Step};

const VERSION: u32 = 1;

#[derive(Serialize)]
struct Object<'a> {
    version: u32,
    status: Status,
    #[serde(rename = "final")]
    is_final: bool,
    message: Option<&'a str>,
    plan: Option<Vec<StepObject<'a>>>,
    plan_text: Option<String>,
    makespan: Option<f64>,
    makespan_exact: Option<String>,
    metric: Option<f64>,
    metric_exact: Option<String>,
    bound: Option<f64>,
    bound_exact: Option<String>,
    gap: Option<f64>,
    optimal: bool,
    delta: Option<f64>,
    delta_exact: Option<String>,
    end: Option<f64>,
    end_exact: Option<String>,
    failure: Option<FailureObject<'a>>,
    statistics: Map<String, Value>,
    diagnostics: Vec<DiagnosticObject<'a>>,
}

#[derive(Serialize)]
struct StepObject<'a> {
    time: f64,
    time_exact: String,
    action: &'a str,
    arguments: &'a [String],
    duration: Option<f64>,
    duration_exact: Option<String>,
}

#[derive(Serialize)]
struct FailureObject<'a> {
    time: f64,
    time_exact: String,
    steps: Vec<StepObject<'a>>,
    message: &'a str,
}

#[derive(Serialize)]
struct DiagnosticObject<'a> {
    severity: &'static str,
    message: &'a str,
    help: Option<&'a str>,
    file: Option<&'a str>,
    line: Option<usize>,
    column: Option<usize>,
    rendered: String,
}

/// One line. `is_final` is false for a plan that a better one may follow.
pub(crate) fn line(answer: &Answer, is_final: bool) -> String {
    let plan = answer.plan.as_ref();
    let (makespan, makespan_exact) = both(plan.map(|plan| &plan.makespan));
    let (metric, metric_exact) = both(plan.and_then(|plan| plan.metric.as_ref()));
    let (bound, bound_exact) = both(plan.and_then(|plan| plan.bound.as_ref()));
    let (delta, delta_exact) = both(plan.and_then(|plan| plan.delta.as_ref()));
    let (end, end_exact) = both(plan.and_then(|plan| plan.end.as_ref()));
    let figures = answer.statistics.iter().flat_map(|statistics| statistics.figures());
    let refusal = answer.diagnostics.iter().find(|d| d.severity != Severity::Warning);
    let message = (answer.message.as_ref())
        .or(answer.failure.as_ref().map(|failure| &failure.message))
        .or(refusal.map(|refusal| &refusal.message));
    let object = Object {
        version: VERSION,
        status: answer.status,
        is_final,
        message: message.map(String::as_str),
        plan: plan.map(|plan| plan.steps.iter().map(step).collect()),
        plan_text: plan.map(ToString::to_string),
        makespan,
        makespan_exact,
        metric,
        metric_exact,
        bound,
        bound_exact,
        gap: plan.and_then(Plan::gap),
        optimal: plan.is_some_and(|plan| plan.optimal),
        delta,
        delta_exact,
        end,
        end_exact,
        failure: answer.failure.as_ref().map(failure),
        statistics: figures.map(|(name, value)| (name.to_owned(), value)).collect(),
        diagnostics: answer.diagnostics.iter().map(diagnostic).collect(),
    };
    serde_json::to_string(&object).expect("every key is a string") + "\n"
}

fn both(number: Option<&Rational>) -> (Option<f64>, Option<String>) {
    (number.map(Rational::to_f64), number.map(Rational::to_string))
}

fn step(step: &Step) -> StepObject<'_> {
    let (duration, duration_exact) = both(step.duration.as_ref());
    StepObject {
        time: step.time.to_f64(),
        time_exact: step.time.to_string(),
        action: &step.action,
        arguments: &step.arguments,
        duration,
        duration_exact,
    }
}

fn failure(failure: &Failure) -> FailureObject<'_> {
    FailureObject {
        time: failure.time.to_f64(),
        time_exact: failure.time.to_string(),
        steps: failure.steps.iter().map(step).collect(),
        message: &failure.message,
    }
}

fn diagnostic(diagnostic: &Diagnostic) -> DiagnosticObject<'_> {
    let location = diagnostic.location.as_ref();
    DiagnosticObject {
        severity: match diagnostic.severity {
            Severity::Warning => "warning",
            Severity::Error => "error",
            Severity::Unsupported => "unsupported",
        },
        message: &diagnostic.message,
        help: diagnostic.help.as_deref(),
        file: location.map(|at| at.file.as_str()),
        line: location.map(|at| at.line),
        column: location.map(|at| at.column),
        rendered: diagnostic.to_string(),
    }
}
