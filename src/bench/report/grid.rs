//! The runs of a report, laid out by problem and planner.

use std::collections::BTreeMap;

use crate::bench::results::{Outcome, Row, Status};
use crate::bench::suite::Name;

/// Stands for every domain of a suite, or every suite.
pub(super) const ALL: &str = "(all)";

/// A problem, and each planner's run on it.
pub(super) type Runs<'a> = (&'a Name, &'a [Option<&'a Outcome>]);

/// The runs by problem and planner. A planner that is missing throughout is not among the planners.
pub(super) struct Grid<'a> {
    pub planners: Vec<&'a str>,
    /// For each problem, each planner's run.
    pub problems: BTreeMap<&'a Name, Vec<Option<&'a Outcome>>>,
    pub time_limit: f64,
}

pub(super) fn distinct<T: PartialEq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut seen = Vec::new();
    for item in items {
        if !seen.contains(&item) {
            seen.push(item);
        }
    }
    seen
}

impl<'a> Grid<'a> {
    pub fn new(rows: &'a [Row], time_limit: f64) -> Self {
        let present = || rows.iter().filter(|row| row.outcome.status != Status::Missing);
        let planners = distinct(present().map(|row| row.planner.as_str()));
        let mut problems = BTreeMap::new();
        for row in present() {
            let runs = problems.entry(&row.problem).or_insert_with(|| vec![None; planners.len()]);
            if let Some(column) = planners.iter().position(|name| *name == row.planner) {
                runs[column] = Some(&row.outcome);
            }
        }
        Self { planners, problems, time_limit }
    }

    pub fn runs(&self, planner: usize) -> impl Iterator<Item = &'a Outcome> {
        self.problems.values().filter_map(move |runs| runs[planner])
    }

    /// The problems that both planners were run on.
    pub fn paired(&self, a: usize, b: usize) -> impl Iterator<Item = (&'a Name, [&'a Outcome; 2])> {
        self.problems.iter().filter_map(move |(name, runs)| Some((*name, [runs[a]?, runs[b]?])))
    }

    /// The problems of each domain, then of its suite, and last of all suites, if there are several.
    pub fn groups(&self) -> Vec<([&str; 2], Vec<Runs<'_>>)> {
        let all = || self.problems.iter().map(|(&name, runs)| (name, &runs[..]));
        let mut suites = BTreeMap::<&str, BTreeMap<&str, Vec<_>>>::new();
        for (name, runs) in all() {
            let domains = suites.entry(&name.suite).or_default();
            domains.entry(&name.domain).or_default().push((name, runs));
        }
        let mut groups = Vec::new();
        for (&suite, domains) in &suites {
            groups.extend(domains.iter().map(|(&domain, runs)| ([suite, domain], runs.clone())));
            groups.push(([suite, ALL], domains.values().flatten().copied().collect()));
        }
        if suites.len() > 1 {
            groups.push(([ALL, ALL], all().collect()));
        }
        groups
    }
}
