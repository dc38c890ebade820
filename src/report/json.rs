//! An answer as the object that `docs/json.md` describes. Fields may be added, but never changed.

use serde::Serialize;
use serde_json::{Map, Value, json};

use super::{
    Answer, Diagnostic, Explanation, Failure, Happening, Link, Moment, Ordering, Plan, Rational,
    Severity, Status, Step, Violation, Window,
};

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
    semantics: Option<&'static str>,
    orderings: Option<Vec<OrderingObject<'a>>>,
    violations: Option<Vec<Value>>,
    repair: Option<Value>,
    structure: Option<&'a [String]>,
    trace: Option<Vec<Value>>,
    state: Option<Value>,
    failure: Option<FailureObject<'a>>,
    explanation: Option<Value>,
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
    #[serde(flatten)]
    window: Option<WindowObject>,
}

#[derive(Serialize)]
struct WindowObject {
    earliest_start: f64,
    earliest_start_exact: String,
    latest_start: Option<f64>,
    latest_start_exact: Option<String>,
    slack: f64,
    slack_exact: String,
}

#[derive(Serialize)]
struct OrderingObject<'a> {
    before: MomentObject,
    after: MomentObject,
    gap: f64,
    gap_exact: String,
    because: &'a str,
}

#[derive(Serialize)]
struct MomentObject {
    step: usize,
    at: &'static str,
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
    let repair = plan.and_then(|plan| plan.repair);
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
        plan: plan.map(steps),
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
        semantics: plan.and_then(|plan| Some(plan.semantics?.name())),
        orderings: plan
            .and_then(Plan::dispatch)
            .map(|all| all.orderings.iter().map(ordering).collect()),
        violations: plan.map(|plan| plan.violations.iter().map(violation).collect()),
        structure: answer.structure.as_deref(),
        repair: repair.map(|r| json!({"kept": r.kept, "dropped": r.dropped, "added": r.added})),
        trace: answer.trace.as_ref().map(|trace| trace.iter().map(happening).collect()),
        state: answer.state.as_ref().map(|state| {
            json!({
                "time": state.time.to_f64(),
                "time_exact": state.time.to_string(),
                "problem": state.problem,
                "omissions": state.omissions,
            })
        }),
        failure: answer.failure.as_ref().map(failure),
        explanation: answer.explanation.as_ref().map(explanation),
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
        window: None,
    }
}

fn steps(plan: &Plan) -> Vec<StepObject<'_>> {
    let mut windows =
        plan.dispatch().into_iter().flat_map(|dispatch| &dispatch.windows).map(window);
    plan.steps
        .iter()
        .map(|planned| StepObject { window: windows.next(), ..step(planned) })
        .collect()
}

fn window(window: &Window) -> WindowObject {
    let (latest_start, latest_start_exact) = both(window.latest_start.as_ref());
    WindowObject {
        earliest_start: window.earliest_start.to_f64(),
        earliest_start_exact: window.earliest_start.to_string(),
        latest_start,
        latest_start_exact,
        slack: window.slack.to_f64(),
        slack_exact: window.slack.to_string(),
    }
}

fn ordering(ordering: &Ordering) -> OrderingObject<'_> {
    let moment = |moment: Moment| MomentObject { step: moment.step(), at: moment.side() };
    OrderingObject {
        before: moment(ordering.before),
        after: moment(ordering.after),
        gap: ordering.gap.to_f64(),
        gap_exact: ordering.gap.to_string(),
        because: &ordering.because,
    }
}

fn explanation(explanation: &Explanation) -> Value {
    let link = |Link { text, location }: &Link| {
        let location = location.as_ref();
        let place =
            location.map(|at| json!({"file": at.file, "line": at.line, "column": at.column}));
        json!({"text": text, "location": place})
    };
    json!({
        "cause": explanation.cause,
        "goals": explanation.goals,
        "minimal": explanation.minimal,
        "chain": explanation.chain.iter().map(link).collect::<Value>(),
        "mend": explanation.mend,
    })
}

fn violation(violation: &Violation) -> Value {
    let (cost, cost_exact) = both(violation.cost.as_ref());
    json!({
        "name": violation.name,
        "description": violation.description,
        "time": violation.time.to_f64(),
        "time_exact": violation.time.to_string(),
        "step": violation.step,
        "cost": cost,
        "cost_exact": cost_exact,
    })
}

fn happening(happening: &Happening) -> Value {
    let value = |value: &super::Value| match value {
        super::Value::Undefined => (Value::Null, None),
        super::Value::Boolean(truth) => (json!(truth), None),
        super::Value::Number(number) => (json!(number.to_f64()), Some(number.to_string())),
        super::Value::Object(name) => (json!(name), None),
    };
    let change = |change: &super::Change| {
        let [(before, before_exact), (after, after_exact)] =
            [&change.before, &change.after].map(value);
        json!({
            "fluent": change.fluent,
            "before": before, "before_exact": before_exact,
            "after": after, "after_exact": after_exact,
        })
    };
    json!({
        "time": happening.time.to_f64(),
        "time_exact": happening.time.to_string(),
        "cause": happening.cause.name(),
        "step": happening.step,
        "changes": happening.changes.iter().map(change).collect::<Value>(),
    })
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
