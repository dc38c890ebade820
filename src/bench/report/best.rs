//! The best known values of problems, and the runs' distance from them.

use std::collections::HashMap;
use std::path::PathBuf;

use serde::Deserialize;

use super::grid::{Grid, Runs};
use super::scores::{self, geometric_mean, mean};
use super::table::Table;
use crate::bench::at;
use crate::bench::results::Outcome;
use crate::bench::suite::Name;

/// A value within this factor of the best counts as near it. Published optima have no separations.
const NEAR: f64 = 1.01;

#[derive(Deserialize)]
struct Line {
    suite: Option<String>,
    domain: String,
    instance: String,
    best: Option<f64>,
}

/// Values in the metric's own sense and sign, by suite if a table names it, domain and instance.
#[derive(Default)]
pub(super) struct Best(HashMap<(Option<String>, String, String), f64>);

impl Best {
    /// Of two lines for one problem, the later counts.
    pub fn read(paths: &[PathBuf], grid: &Grid) -> Result<Self, String> {
        let mut all = Self::default();
        for path in paths {
            let reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_path(path);
            let (mut reader, mut table) = (reader.map_err(at(path))?, Self::default());
            let head = reader.headers().map_err(at(path))?;
            let is_missing = |name: &&str| !head.iter().any(|column| column == *name);
            if let Some(name) = ["domain", "instance", "best"].into_iter().find(is_missing) {
                return Err(at(path)(format!("its first line names no column `{name}`")));
            }
            for line in reader.deserialize() {
                let Line { suite, domain, instance, best } = line.map_err(at(path))?;
                let best = best.filter(|best| best.is_finite());
                table.0.extend(best.map(|best| ((suite, domain, instance), best)));
            }
            if !grid.problems.keys().any(|name| table.get(name).is_some()) {
                eprintln!("{} has a value for none of these problems", path.display());
            }
            all.0.extend(table.0);
        }
        Ok(all)
    }

    pub fn get(&self, name: &Name) -> Option<f64> {
        let key = |suite| (suite, name.domain.clone(), name.instance.clone());
        self.0.get(&key(Some(name.suite.clone()))).or_else(|| self.0.get(&key(None))).copied()
    }

    /// The least cost in the table or among the runs, if some run has a valid plan.
    pub fn least_cost(&self, (name, runs): Runs) -> Option<f64> {
        let costs = |run: &Outcome| {
            let known = self.get(name).map(|best| best * scores::sign(run));
            scores::cost(run).map(|own| own.min(known.unwrap_or(own)))
        };
        runs.iter().flatten().copied().filter_map(costs).reduce(f64::min)
    }

    pub fn distances(&self, grid: &Grid) -> Table {
        let head = ["suite", "domain", "planner", "run", "solved", "ratio", "worst", "near"];
        let head = [&head[..], &["better", "quality"]].concat();
        let mut table = Table::new("Distance from the best known values", &head);
        table.legend = "Over the problems that have such a value. `ratio` is the geometric mean of \
                        value over best, or best over value where more is better, and `worst` is \
                        the largest; both leave out a value of another sign than the best. `near` \
                        counts the plans within 1%, and `better` those that beat it. `quality` is \
                        the mean of the inverse ratio, at most 1, and 0 without a plan.";
        for ([suite, domain], problems) in grid.groups() {
            for (planner, &name) in grid.planners.iter().enumerate() {
                let known = |(name, runs): &Runs| {
                    let (run, best) = (runs[planner]?, self.get(name)?);
                    Some(scores::cost(run).map(|own| (own, best * scores::sign(run))))
                };
                let costs: Vec<_> = problems.iter().filter_map(known).collect();
                if !costs.is_empty() {
                    let names = [suite, domain, name].map(str::to_owned);
                    table.rows.push(names.into_iter().chain(figures(&costs)).collect());
                }
            }
        }
        table
    }
}

/// For each run that has a valid plan, its cost and the best.
fn figures(costs: &[Option<(f64, f64)>]) -> [String; 7] {
    let solved = || costs.iter().flatten().copied();
    let ratios: Vec<_> = solved().filter_map(|(own, best)| scores::excess(own, best)).collect();
    let quality = |costs: &Option<_>| costs.map_or(0.0, |(own, best)| scores::quality(own, best));
    let shown = |ratio: f64| if ratios.is_empty() { String::new() } else { format!("{ratio:.3}") };
    [
        costs.len().to_string(),
        solved().count().to_string(),
        shown(geometric_mean(&ratios)),
        shown(ratios.iter().copied().fold(0.0, f64::max)),
        solved()
            .filter(|&(own, best)| scores::quality(own, best) * NEAR >= 1.0)
            .count()
            .to_string(),
        solved().filter(|(own, best)| own < best).count().to_string(),
        format!("{:.3}", mean(&costs.iter().map(quality).collect::<Vec<_>>())),
    ]
}
