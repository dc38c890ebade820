//! A plan as POPF's clients read it.
//!
//! The `; Time` line comes last before the steps, every step has a duration, and no line is blank.

use super::{Diagnostic, Plan, Statistics};

/// Follows a plan that others may follow. VS Code skips a blank line, and PlanSys2 fails on one.
pub(crate) const END_OF_PLAN: &str = ";\n";

pub(crate) fn plan(plan: &Plan, statistics: &Statistics) -> String {
    let mut text = format!(
        ";;;; Solution Found\n; States evaluated: {}\n{}; Cost: {}\n; Time {:.2}\n",
        statistics.states_evaluated,
        plan.comments(),
        plan.value().decimal(),
        statistics.elapsed.as_secs_f64(),
    );
    for step in &plan.steps {
        let padding = if step.duration.is_none() { " [0.000]" } else { "" };
        let mut line = format!("{step}{padding}\n");
        // ROSPlan compares names with those of the domain, which it has put in lower case.
        if plan.ignores_case {
            line.make_ascii_lowercase();
        }
        text += &line;
    }
    text
}

/// A warning as one comment line, for clients that take all of standard error as a failure.
pub(crate) fn warning(warning: &Diagnostic) -> String {
    let place = warning.location.as_ref();
    let place = place.map_or(String::new(), |at| format!("{}:{}: ", at.file, at.line));
    format!("; Warning ({place}{})", warning.message).replace(char::is_control, " ") + "\n"
}
