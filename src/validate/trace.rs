//! Records numeric fluents over time, for a chart.

use std::collections::BTreeMap;

use super::Series;
use super::state::{Cursor, Ground, Held, State};

#[derive(Default)]
pub(super) struct Trace {
    lines: BTreeMap<Ground, Vec<(f64, f64)>>,
    cursor: Cursor,
}

impl Trace {
    /// Draws the changes since the last call as running evenly from one time to the other.
    pub fn record(&mut self, state: &State, from: f64, to: f64) {
        for (fluent, before) in state.held_at(std::mem::replace(&mut self.cursor, state.cursor())) {
            let Some(after) = state.number(&fluent) else { continue };
            let before = before.as_ref().and_then(Held::number);
            if before == Some(after) {
                continue;
            }
            let line = self.lines.entry(fluent).or_default();
            if let Some(before) = before {
                if line.is_empty() {
                    line.push((0.0, before.to_f64()));
                }
                extend(line, (from, before.to_f64()));
            }
            extend(line, (to, after.to_f64()));
        }
    }

    pub fn finish(self, state: &State, end: f64) -> Vec<Series> {
        let series = self.lines.into_iter().map(|(fluent, mut points)| {
            if let Some(&(_, value)) = points.last().filter(|last| last.0 < end) {
                extend(&mut points, (end, value));
            }
            Series { name: state.name(&fluent), points }
        });
        series.collect()
    }
}

/// A point that continues a straight stretch replaces the stretch's end.
fn extend(line: &mut Vec<(f64, f64)>, point: (f64, f64)) {
    if line.last() == Some(&point) {
        return;
    }
    if let [.., a, b] = line[..]
        && a.0 < b.0
        && b.0 < point.0
    {
        let (before, after) = ((b.1 - a.1) / (b.0 - a.0), (point.1 - b.1) / (point.0 - b.0));
        if (before - after).abs() <= 1e-9 * before.abs() {
            line.pop();
        }
    }
    line.push(point);
}
