//! `t2p bench report`: tables and plots, computed from results files alone.

mod best;
mod exhibits;
mod grid;
mod plots;
mod scores;
mod table;

use std::path::PathBuf;

use super::measurement::Machine;
use super::results::{self, Row};
use super::{at, planners};
use best::Best;
use grid::{Grid, distinct};

#[derive(clap::Args, Debug)]
pub(super) struct Options {
    #[arg(required = true, value_name = "RESULTS")]
    files: Vec<PathBuf>,
    /// The folder to write to
    #[arg(long, value_name = "DIR", default_value = "report")]
    out_dir: PathBuf,
    /// The planners to show; the scatter plots set the first against each other [default: all]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    planners: Vec<String>,
    /// The suites to show [default: all]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    suites: Vec<String>,
    /// A CSV table of best known values, with the columns domain, instance and best
    #[arg(long, value_name = "FILE")]
    best: Vec<PathBuf>,
}

/// The rows that the options ask for, planner by planner.
fn select(mut rows: Vec<Row>, options: &Options) -> Result<Vec<Row>, String> {
    let suites = distinct(rows.iter().map(|row| row.problem.suite.as_str()));
    if let Some(name) = options.suites.iter().find(|name| !suites.contains(&name.as_str())) {
        return Err(format!("there is no suite `{name}`; there are {}", suites.join(", ")));
    }
    rows.retain(|row| options.suites.is_empty() || options.suites.contains(&row.problem.suite));
    let known = distinct(rows.iter().map(|row| row.planner.as_str()));
    let order = match &options.planners[..] {
        [] => (0..known.len()).collect(),
        chosen => planners::positions(chosen, &known)?,
    };
    let of = |planner: usize| {
        rows.iter().filter({
            let name = known[planner];
            move |row| row.planner == name
        })
    };
    Ok(order.into_iter().flat_map(of).cloned().collect())
}

fn picture_name(stem: &str) -> String {
    stem.replace(['/', '\\', ' '], "_") + ".svg"
}

/// Writes the report's files, and gives its Markdown.
pub(super) fn write(options: &Options) -> Result<String, String> {
    let rows = select(results::read(&options.files)?, options)?;
    let limits = rows.first().ok_or("the results hold no runs")?.limits;
    let grid = Grid::new(&rows, limits.seconds);
    let best = Best::read(&options.best, &grid)?;
    let folder = &options.out_dir;
    std::fs::create_dir_all(folder).map_err(at(folder))?;
    let save = |name: &str, text: &str| {
        let path = folder.join(name);
        std::fs::write(&path, text).map_err(at(&path))
    };

    let machines = distinct(rows.iter().map(|row| {
        let Machine { processor, cores, memory_mb, system, .. } = &row.machine;
        format!("{processor} ({cores} cores, {memory_mb} MB, {system})")
    }));
    let mut markdown =
        format!("# Results\n\nEach run had {limits}, on {}.\n", machines.join(" or "));
    let (coverage, coverage_counts) = exhibits::coverage(&grid);
    let mut section = |table: &table::Table| markdown += &table.markdown();
    section(&exhibits::planners(&rows));
    section(&coverage);
    save("coverage.csv", &coverage_counts.csv()?)?;
    save("runs.csv", &exhibits::runs(&rows).csv()?)?;
    for (name, table) in [
        ("outcomes.csv", exhibits::outcomes(&grid)),
        ("scores.csv", exhibits::scores(&grid)),
        ("distances.csv", best.distances(&grid)),
        ("pairs.csv", exhibits::pairs(&grid)),
    ] {
        section(&table);
        save(name, &table.csv()?)?;
    }
    section(&exhibits::doubts(&rows));

    markdown += "\n## Plots\n\n![Problems solved over time](cactus.svg)\n";
    save("cactus.svg", &plots::cactus(&grid)?)?;
    for other in 1..grid.planners.len() {
        let [first, second] = [0, other].map(|planner| grid.planners[planner]);
        let name = picture_name(&format!("scatter-{first}-vs-{second}"));
        save(&name, &plots::scatter(&grid, 0, other)?)?;
        markdown += &format!("![Run times of {first} and {second}]({name})\n");
    }
    save("quality.svg", &plots::quality(&grid, &best)?)?;
    markdown += "![Plan quality over time](quality.svg)\n";
    for (&problem, runs) in &grid.problems {
        if runs.iter().flatten().any(|run| run.improvements.len() > 1) {
            let name = picture_name(&format!("value-{problem}"));
            save(&name, &plots::values(&grid, (problem, runs), &best)?)?;
        }
    }
    save("report.md", &markdown)?;
    Ok(markdown)
}
