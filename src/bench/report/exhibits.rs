//! The report's tables.

use std::collections::BTreeMap;

use super::grid::{ALL, Grid, distinct};
use super::scores::{self, geometric_mean, mean, median, solved_in};
use super::table::Table;
use crate::bench::results::{Outcome, Row, Ruling, Status, label};

fn text(value: Option<impl ToString>) -> String {
    value.map_or(String::new(), |value| value.to_string())
}

pub(super) fn planners(rows: &[Row]) -> Table {
    let mut table = Table::new("Planners", &["planner", "version", "command"]);
    table.rows = distinct(rows.iter().map(|row| {
        let version = match row.outcome.status {
            Status::Missing => format!("missing: {}", text(row.outcome.note.as_ref())),
            _ => text(row.planner_version.as_ref()),
        };
        vec![row.planner.clone(), version, format!("`{}`", row.command)]
    }));
    table
}

/// The table to read, and the same counts a planner a row.
pub(super) fn coverage(grid: &Grid) -> (Table, Table) {
    let head = [&["suite", "domain", "problems"], &grid.planners[..]].concat();
    let mut wide = Table::new("Coverage", &head);
    wide.legend = "Problems solved with a valid plan. `+N` are found besides, but unprinted or \
                   unchecked. `of N` marks a planner that was run on only N of the problems.";
    let head =
        ["suite", "domain", "planner", "problems", "run", "solved", "unprinted", "unchecked"];
    let mut long = Table::new("", &head);
    for ([suite, domain], problems) in grid.groups() {
        let mut row = vec![suite.to_owned(), domain.to_owned(), problems.len().to_string()];
        for (planner, &name) in grid.planners.iter().enumerate() {
            let runs: Vec<_> = problems.iter().filter_map(|(_, runs)| runs[planner]).collect();
            let [solved, unprinted, unchecked] =
                [Status::Solved, Status::Unprinted, Status::Unchecked]
                    .map(|status| runs.iter().filter(|run| run.status == status).count());
            let mut cell = solved.to_string();
            if unprinted + unchecked > 0 {
                cell += &format!(" +{}", unprinted + unchecked);
            }
            if runs.len() < problems.len() {
                cell += &format!(" of {}", runs.len());
            }
            row.push(if runs.is_empty() { String::new() } else { cell });
            let counts = [problems.len(), runs.len(), solved, unprinted, unchecked];
            let names = [suite, domain, name].map(str::to_owned);
            long.rows.push(names.into_iter().chain(counts.map(|n| n.to_string())).collect());
        }
        wide.rows.push(row);
    }
    (wide, long)
}

pub(super) fn outcomes(grid: &Grid) -> Table {
    let mut table = Table::new("Outcomes", &[&["outcome"], &grid.planners[..]].concat());
    let mut counts = BTreeMap::new();
    for planner in 0..grid.planners.len() {
        for run in grid.runs(planner) {
            let status = (Some(run.status), label(run.status));
            let ruling = run.judge.map(|ruling| (None, format!("judge: {}", label(ruling))));
            for (status, name) in [status].into_iter().chain(ruling) {
                let key = (status.is_none(), status, name);
                counts.entry(key).or_insert_with(|| vec![0; grid.planners.len()])[planner] += 1;
            }
        }
    }
    for ((.., name), counts) in counts {
        table.rows.push([name].into_iter().chain(counts.iter().map(usize::to_string)).collect());
    }
    table
}

pub(super) fn scores(grid: &Grid) -> Table {
    let mut table = Table::new("IPC scores", &["suite", "planner", "run", "time", "quality"]);
    table.legend = "A problem's time score is 1 within a second and 1 - log(time) / log(limit) \
                    after. Its quality score is the best value of any planner here over the \
                    planner's own; only valid plans have one.";
    for ([suite, _], problems) in grid.groups().into_iter().filter(|(names, _)| names[1] == ALL) {
        for (planner, &name) in grid.planners.iter().enumerate() {
            let (mut count, mut time, mut quality) = (0, 0.0, 0.0);
            for (_, runs) in &problems {
                let Some(run) = runs[planner] else { continue };
                count += 1;
                time += scores::time_score(run, grid.time_limit);
                quality += scores::quality_score(run, runs.iter().flatten().copied());
            }
            let numbers = [count.to_string(), format!("{time:.2}"), format!("{quality:.2}")];
            table.rows.push([suite.into(), name.into()].into_iter().chain(numbers).collect());
        }
    }
    table
}

type Pair<'a> = [&'a Outcome; 2];

fn ratio([a, b]: Pair, measure: impl Fn(&Outcome) -> Option<f64>) -> Option<f64> {
    Some(measure(a)? / measure(b)?).filter(|ratio| ratio.is_finite() && *ratio > 0.0)
}

fn both_solve(pair: Pair) -> Option<Pair> {
    pair.iter().all(|run| run.status.credited()).then_some(pair)
}

fn quality_of(pair: Pair, side: usize) -> Option<f64> {
    let comparable = pair.iter().all(|run| scores::cost(run).is_some());
    comparable.then(|| scores::quality_score(pair[side], pair.into_iter()))
}

/// A figure's name, its value on one problem if it has one there, and how those are averaged.
type Figure = (&'static str, fn(Pair) -> Option<f64>, fn(&[f64]) -> f64);

const FIGURES: [Figure; 7] = [
    ("time A/B, geometric mean", |pair| ratio(pair, solved_in), geometric_mean),
    (
        "time A/B, where B takes 0.1 s or more",
        |pair| ratio(pair, solved_in).filter(|_| pair[1].seconds >= Some(0.1)),
        geometric_mean,
    ),
    ("peak memory A/B, median", |pair| ratio(both_solve(pair)?, |run| run.peak_memory_mb), median),
    (
        "states a second A/B, geometric mean",
        |pair| ratio(both_solve(pair)?, scores::rate),
        geometric_mean,
    ),
    (
        "states a second A/B, where B counts for 2 s or more",
        |pair| ratio(pair, scores::rate).filter(|_| pair[1].evaluated_seconds >= Some(2.0)),
        geometric_mean,
    ),
    ("quality of A, mean", |pair| quality_of(pair, 0), mean),
    ("quality of B, mean", |pair| quality_of(pair, 1), mean),
];

pub(super) fn pairs(grid: &Grid) -> Table {
    let mut table = Table::new("Pairs", &["A", "B", "figure", "value", "problems"]);
    table.legend = "Each figure is over the problems that both solve, and quality is the better \
                    value of the two over the planner's own. States a second include start-up and \
                    grounding, so the second such figure leaves out B's short runs; it also takes \
                    in runs that found no plan.";
    for (a, &first) in grid.planners.iter().enumerate() {
        for (b, &second) in grid.planners.iter().enumerate().skip(a + 1) {
            for (name, value, average) in FIGURES {
                let values: Vec<_> =
                    grid.paired(a, b).filter_map(|(_, pair)| value(pair)).collect();
                if !values.is_empty() {
                    let (value, count) = (significant(average(&values)), values.len().to_string());
                    table.rows.push(vec![first.into(), second.into(), name.into(), value, count]);
                }
            }
        }
    }
    table
}

/// To three significant digits, or to the whole number.
fn significant(value: f64) -> String {
    let places = (2.0 - (value * 1.0005).log10().floor()).clamp(0.0, 6.0) as usize;
    format!("{value:.places$}")
}

/// Invalid plans, and those on which the outside judge and t2p's validator differ.
pub(super) fn doubts(rows: &[Row]) -> Table {
    let mut table =
        Table::new("Plans to look at", &["planner", "problem", "status", "judge", "note"]);
    for Row { planner, problem, outcome, .. } in rows {
        if outcome.status == Status::Invalid || outcome.judge == Some(Ruling::NotAccepted) {
            let (judge, note) = (label(outcome.judge), text(outcome.note.as_ref()));
            table.rows.push(vec![
                planner.clone(),
                problem.to_string(),
                label(outcome.status),
                judge,
                note,
            ]);
        }
    }
    table
}

pub(super) fn runs(rows: &[Row]) -> Table {
    type Column = (&'static str, fn(&Row) -> String);
    let columns: [Column; 14] = [
        ("planner", |row| row.planner.clone()),
        ("suite", |row| row.problem.suite.clone()),
        ("domain", |row| row.problem.domain.clone()),
        ("instance", |row| row.problem.instance.clone()),
        ("status", |row| label(row.outcome.status)),
        ("seconds", |row| text(row.outcome.seconds)),
        ("peak_memory_mb", |row| text(row.outcome.peak_memory_mb)),
        ("evaluated", |row| text(row.outcome.evaluated)),
        ("evaluated_seconds", |row| text(row.outcome.evaluated_seconds)),
        ("steps", |row| text(row.outcome.steps)),
        ("makespan", |row| text(row.outcome.makespan)),
        ("metric", |row| text(row.outcome.metric)),
        ("judge", |row| label(row.outcome.judge)),
        ("note", |row| text(row.outcome.note.as_ref())),
    ];
    let mut table = Table::new("", &columns.map(|(name, _)| name));
    table.rows = rows.iter().map(|row| columns.map(|(_, cell)| cell(row)).into()).collect();
    table
}
