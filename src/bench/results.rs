//! The results file: one JSON object a line, one line a run.
//!
//! Each row stands alone and carries its format, so files can be cut and joined. Rows of format 1
//! must stay readable: a new field needs a default.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::measurement::{Limits, Machine};
use super::suite::Name;
use super::{at, system};

pub(super) const FORMAT: u32 = 1;

#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Status {
    Solved,
    /// The planner said that it had a plan, and did not print it whole.
    Unprinted,
    /// It printed a plan that the validator can neither accept nor refute.
    Unchecked,
    Invalid,
    NoPlan,
    Timeout,
    OutOfMemory,
    Unsupported,
    #[default]
    Failed,
    Missing,
}

impl Status {
    /// Whether the planner gets the benefit of the doubt in times and scores.
    pub fn credited(self) -> bool {
        matches!(self, Self::Solved | Self::Unprinted | Self::Unchecked)
    }
}

/// An enum's name as the results file spells it.
pub(super) fn label(value: impl Serialize) -> String {
    let value = serde_json::to_value(value).unwrap_or_default();
    value.as_str().unwrap_or_default().to_owned()
}

/// What makes one plan for a problem better than another.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Objective {
    MinimizeMetric,
    MaximizeMetric,
    Makespan,
    Steps,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Ruling {
    Accepted,
    NotAccepted,
    /// The judge died or met a limit.
    Crashed,
}

/// What came of a run.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub(super) struct Outcome {
    pub status: Status,
    pub seconds: Option<f64>,
    pub peak_memory_mb: Option<f64>,
    pub evaluated: Option<u64>,
    /// When the planner printed that count, which for a run cut short is before its end.
    pub evaluated_seconds: Option<f64>,
    pub steps: Option<usize>,
    pub makespan: Option<f64>,
    pub metric: Option<f64>,
    pub objective: Option<Objective>,
    /// For an anytime run, when it had printed a valid plan of each value.
    #[serde(default)]
    pub improvements: Vec<(f64, f64)>,
    pub judge: Option<Ruling>,
    pub exit_code: Option<i32>,
    pub note: Option<String>,
}

impl Outcome {
    pub fn noted(status: Status, note: String) -> Self {
        Self { status, note: Some(note), ..Self::default() }
    }

    /// A valid plan's value under its objective.
    pub fn value(&self) -> Option<f64> {
        match self.objective.filter(|_| self.status == Status::Solved)? {
            Objective::MinimizeMetric | Objective::MaximizeMetric => self.metric,
            Objective::Makespan => self.makespan,
            Objective::Steps => self.steps.map(|steps| steps as f64),
        }
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Row {
    pub format: u32,
    pub planner: String,
    #[serde(flatten)]
    pub problem: Name,
    #[serde(flatten)]
    pub outcome: Outcome,
    pub limits: Limits,
    pub command: String,
    pub planner_version: Option<String>,
    pub t2p_version: String,
    pub machine: Machine,
}

impl Row {
    fn line(&self) -> Result<Vec<u8>, String> {
        let mut line = serde_json::to_vec(self).map_err(|error| error.to_string())?;
        line.push(b'\n');
        Ok(line)
    }
}

/// The rows, and how many bytes they take: a last row that was cut off in the writing is left out.
fn parse(bytes: &[u8], path: &Path) -> Result<(Vec<Row>, usize), String> {
    #[derive(Deserialize)]
    struct Head {
        format: u32,
    }
    let (mut rows, mut length) = (Vec::new(), 0);
    for (index, line) in bytes.split_inclusive(|&byte| byte == b'\n').enumerate() {
        let blame = |cause: String| format!("{}:{}: {cause}", path.display(), index + 1);
        match serde_json::from_slice::<Head>(line) {
            _ if line.trim_ascii().is_empty() => {}
            Err(error) if error.is_eof() && !line.ends_with(b"\n") => break,
            Ok(Head { format }) if format != FORMAT => {
                return Err(blame(format!("this t2p reads format {FORMAT}, not {format}")));
            }
            _ => rows.push(
                serde_json::from_slice(line)
                    .map_err(|error| blame(format!("not a row of results: {error}")))?,
            ),
        }
        length += line.len();
    }
    Ok((rows, length))
}

/// One row for each planner and problem: the last, unless that only says the planner is missing.
pub(super) fn read(paths: &[PathBuf]) -> Result<Vec<Row>, String> {
    let mut rows: Vec<Row> = Vec::new();
    let mut places = HashMap::new();
    for path in paths {
        for row in parse(&std::fs::read(path).map_err(at(path))?, path)?.0 {
            if let Some(first) = rows.first().filter(|first| first.limits != row.limits) {
                let (these, others) = (row.limits, first.limits);
                return Err(at(path)(format!(
                    "runs with {these} do not go with runs with {others}"
                )));
            }
            let key = (row.planner.clone(), row.problem.clone());
            let place = *places.entry(key).or_insert(rows.len());
            if place == rows.len() {
                rows.push(row);
            } else if row.outcome.status != Status::Missing {
                rows[place] = row;
            }
        }
    }
    Ok(rows)
}

pub(super) fn merge(paths: &[PathBuf], output: &Path) -> Result<(), String> {
    // Rows already in the output are kept, so that merging never loses a run.
    let all: Vec<_> = [output.into()].into_iter().chain(paths.iter().cloned()).collect();
    read(paths)?;
    let (_lock, _) = Journal::open(output)?;
    let lines: Result<Vec<_>, _> = read(&all)?.iter().map(Row::line).collect();
    let mut draft = output.as_os_str().to_owned();
    draft.push(".merging");
    std::fs::write(&draft, lines?.concat()).map_err(at(output))?;
    std::fs::rename(&draft, output).map_err(at(output))
}

/// A results file that this process alone appends to.
pub(super) struct Journal {
    file: File,
    path: PathBuf,
}

impl Journal {
    /// Also gives the rows that are there already.
    pub fn open(path: &Path) -> Result<(Self, Vec<Row>), String> {
        if let Some(folder) = path.parent() {
            std::fs::create_dir_all(folder).map_err(at(folder))?;
        }
        let opened = File::options().read(true).append(true).create(true).open(path);
        let mut file = opened.map_err(at(path))?;
        if !file.metadata().map_err(at(path))?.is_file() {
            return Err(at(path)("results go to an ordinary file"));
        }
        if !system::try_lock(&file) {
            return Err(at(path)("another campaign is writing to this file"));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(at(path))?;
        let (rows, length) = parse(&bytes, path)?;
        file.set_len(length as u64).map_err(at(path))?;
        if bytes[..length].last().is_some_and(|&last| last != b'\n') {
            file.write_all(b"\n").map_err(at(path))?;
        }
        Ok((Self { file, path: path.into() }, rows))
    }

    pub fn append(&self, row: &Row) -> Result<(), String> {
        // One write to a file opened for appending, so that rows of two workers do not mix.
        (&self.file).write_all(&row.line()?).map_err(at(&self.path))
    }
}
