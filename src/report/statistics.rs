//! The work that a run did.

use std::fmt;
use std::time::Duration;

use serde_json::Value;

use crate::budget::Budget;
use crate::planner;

/// The work that a run did. It is displayed as `t2p solve --stats` prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Statistics {
    /// The states whose distance to the goal was estimated.
    pub states_evaluated: u64,
    /// The wall time.
    pub elapsed: Duration,
    details: Option<planner::Statistics>,
}

impl Statistics {
    /// `details` is `None` while the planner still runs.
    pub(crate) fn new(budget: &Budget, details: Option<planner::Statistics>) -> Self {
        let counted = details.as_ref().map_or(0, |details| details.evaluated);
        let states_evaluated = budget.evaluated().max(counted);
        Self { states_evaluated, elapsed: budget.elapsed(), details }
    }

    /// Each known figure under its JSON name.
    pub(super) fn figures(&self) -> Vec<(&'static str, Value)> {
        let seconds = |seconds: f64| Value::from((seconds * 1e4).round() / 1e4);
        let mut figures = vec![("states_evaluated", self.states_evaluated.into())];
        if let Some(details) = &self.details {
            figures.extend([
                ("states_expanded", details.expanded.into()),
                ("states_stored", details.stored_states.into()),
                ("packed_bytes", details.packed_bytes.into()),
                ("stored_bytes", details.stored_bytes.into()),
                ("facts", details.facts.into()),
                ("variables", details.variables.into()),
                ("transitions", details.transitions.into()),
                ("grounding_seconds", seconds(details.grounding_seconds)),
                ("search_seconds", seconds(details.search_seconds)),
            ]);
            figures.extend(details.found_by.as_deref().map(|name| ("found_by", name.into())));
        }
        figures.push(("total_seconds", seconds(self.elapsed.as_secs_f64())));
        figures
    }
}

impl fmt::Display for Statistics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.figures().into_iter().try_for_each(|(name, value)| {
            let value = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            writeln!(f, "{}: {value}", name.replace('_', " "))
        })
    }
}
