//! Hands each run to a fresh t2p process that starts the planner, limits it and measures it.
//!
//! The campaign cannot do so itself: Linux counts a parent's memory at the fork towards the
//! child's peak, and the fork of a large parent takes longer than a short run. The supervisor ends
//! the planner when its own standard input closes, so no planner outlives even a killed campaign.

use std::io::{BufRead, Read, Write};
use std::path::Path;
use std::process::{ChildStdin, Command, Stdio};
use std::sync::Mutex;

use super::measurement::{Job, Measurement};
use super::{own_path, system};

/// The standard inputs of the supervisors at work, by process id. `None` once they are all cut.
pub(super) struct Lifelines(Mutex<Option<Vec<(u32, ChildStdin)>>>);

impl Lifelines {
    pub fn new() -> Self {
        Self(Mutex::new(Some(Vec::new())))
    }

    fn with<T>(&self, change: impl FnOnce(&mut Option<Vec<(u32, ChildStdin)>>) -> T) -> T {
        change(&mut self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner()))
    }

    /// Ends every run, now and from now on.
    pub fn cut(&self) {
        self.with(|lines| *lines = None);
    }

    /// The inner error says why the program did not start.
    pub fn measure(&self, job: &Job) -> Result<Result<Measurement, String>, String> {
        let trouble = |error: std::io::Error| format!("cannot supervise a run: {error}");
        // This name keeps working when the binary is replaced during a campaign.
        let itself = Path::new("/proc/self/exe");
        let mut command = Command::new(if itself.exists() { itself.into() } else { own_path()? });
        command.args(["bench", "supervise"]).stdin(Stdio::piped()).stdout(Stdio::piped());
        system::detach(&mut command);
        let request = serde_json::to_string(job).map_err(|error| trouble(error.into()))? + "\n";
        let mut child = command.spawn().map_err(trouble)?;
        let id = child.id();
        if let Some(mut input) = child.stdin.take() {
            input.write_all(request.as_bytes()).map_err(trouble)?;
            self.with(|lines| lines.as_mut().map(|lines| lines.push((id, input))));
        }
        let answer = child.wait_with_output();
        self.with(|lines| lines.as_mut().map(|lines| lines.retain(|(other, _)| *other != id)));
        serde_json::from_slice(&answer.map_err(trouble)?.stdout)
            .map_err(|_| "a run's supervisor ended without an answer".into())
    }
}

/// The supervisor's side: reads a job, runs it and prints the measurement.
pub(super) fn serve() -> Result<(), String> {
    let mut request = String::new();
    std::io::stdin().lock().read_line(&mut request).map_err(|error| error.to_string())?;
    let job: Job = serde_json::from_str(&request).map_err(|error| error.to_string())?;
    let until_abandoned = || _ = std::io::stdin().read(&mut [0]);
    let answer = system::measure(&job, until_abandoned).map_err(|error| error.to_string());
    super::print(&serde_json::to_string(&answer).map_err(|error| error.to_string())?)
}
