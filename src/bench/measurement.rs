//! What a process is run under, and what is measured of it: data alone.

use std::ffi::OsString;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Limits {
    pub seconds: f64,
    pub memory_mb: usize,
    pub cores: usize,
}

impl std::fmt::Display for Limits {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self { seconds, memory_mb, cores } = self;
        let plural = if *cores == 1 { "" } else { "s" };
        write!(formatter, "{seconds} s, {memory_mb} MB and {cores} core{plural}")
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Machine {
    pub host: String,
    pub processor: String,
    pub cores: usize,
    pub memory_mb: u64,
    pub system: String,
}

#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Job {
    pub words: Vec<OsString>,
    pub cores: Vec<usize>,
    pub limits: Limits,
    /// The files for standard output and standard error.
    pub streams: [PathBuf; 2],
}

/// Why the supervisor ended a run.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub(super) enum Cut {
    Time,
    Memory,
    Output,
    Abandoned,
}

#[derive(Debug, Default, Deserialize, Serialize)]
pub(super) struct Measurement {
    pub seconds: f64,
    pub peak_bytes: u64,
    pub exit_code: Option<i32>,
    pub signal: Option<i32>,
    pub cut: Option<Cut>,
    /// Times, each with the lengths that the two streams had reached by then.
    pub growth: Vec<(f64, [u64; 2])>,
}

impl Measurement {
    /// Whether a signal ended the run. Shells and Java pass that on as 128 plus its number.
    pub fn was_killed(&self) -> bool {
        self.exit_code.is_none_or(|code| (129..=192).contains(&code))
    }

    /// A time by which a stream had this length.
    pub fn time_of(&self, stream: usize, length: usize) -> f64 {
        let reached = self.growth.iter().find(|(_, lengths)| lengths[stream] >= length as u64);
        reached.map_or(self.seconds, |(time, _)| time.min(self.seconds))
    }
}
