//! One run: starts a planner on a problem, and decides what came of it.

use std::path::{Path, PathBuf};

use super::at;
use super::command::word;
use super::measurement::{Cut, Job, Limits};
use super::options::Campaign;
use super::output::{self, Output};
use super::planners::{Installation, Language, Planner};
use super::results::{Outcome, Ruling, Status};
use super::supervisor::Lifelines;
use super::task::{Checked, Handout, Task};
use crate::model::decimal;

const JUDGE_SECONDS: f64 = 60.0;
const LONGEST_NOTE: usize = 300;
/// Of the plans that follow each other within this factor of time, only the last is validated.
const TIME_RESOLUTION: f64 = 1.1;

pub(super) struct Trial<'a> {
    pub campaign: &'a Campaign,
    pub lifelines: &'a Lifelines,
    pub cores: &'a [usize],
    pub task: &'a Task<'a>,
    pub planner: &'a Planner,
}

/// One character for each byte that is not UTF-8, so that offsets in the text are those in the file.
fn read_text(path: &Path) -> Result<String, String> {
    let mut text = String::new();
    for chunk in std::fs::read(path).map_err(at(path))?.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|_| '?'));
    }
    Ok(text)
}

impl Trial<'_> {
    /// The error is trouble with the machine, which ends the campaign.
    pub fn run(&self, installation: &Installation) -> Result<Outcome, String> {
        let handout = match self.task.handout(self.planner) {
            Ok(handout) => handout,
            Err(why) => return Ok(Outcome::noted(Status::Unsupported, why)),
        };
        let (limits, files) = (self.campaign.limits(), &handout.files);
        let plan_file = self.file("out.plan");
        let mut values = installation.values.clone();
        values.extend([
            ("domain", word(&files[0])),
            ("problem", word(&files[files.len() - 1])),
            ("files", files.iter().map(Into::into).collect()),
            ("plan", word(&plan_file)),
            ("delta", handout.delta.iter().map(|delta| decimal(delta, 0).into()).collect()),
            ("time", word(limits.seconds.to_string())),
            ("memory", word(limits.memory_mb.to_string())),
            ("cores", word(limits.cores.to_string())),
        ]);
        let output = match self.execute(self.planner.command.fill(&values), limits, "")? {
            Ok(output) => output,
            Err(why) => {
                return Ok(Outcome::noted(Status::Missing, format!("it did not start: {why}")));
            }
        };
        let written = self.planner.command.uses("plan").then(|| read_text(&plan_file));
        let written = written.map(Result::unwrap_or_default);
        let Checked { mut outcome, text } = self.decide(&output, written.as_deref(), &handout);
        if let Some(plan) = text {
            outcome.judge = self.ask_judges(&plan)?;
        }
        if self.planner.entry.anytime && written.is_none() && outcome.status == Status::Solved {
            outcome.improvements = self.improvements(&output, &handout);
        }
        self.keep_logs()?;
        let evaluated = output.evaluated(&self.planner.entry);
        let measurement = output.measurement;
        Ok(Outcome {
            seconds: outcome.seconds.or(Some(measurement.seconds)).map(to_microseconds),
            peak_memory_mb: Some((measurement.peak_bytes as f64 / 10485.76).round() / 100.0),
            evaluated: evaluated.map(|(count, _)| count),
            evaluated_seconds: evaluated.map(|(_, seconds)| to_microseconds(seconds)),
            exit_code: measurement.exit_code,
            note: outcome.note.map(|note| note.chars().take(LONGEST_NOTE).collect()),
            ..outcome
        })
    }

    fn file(&self, extension: &str) -> PathBuf {
        self.task.folder.join(format!("{}.{extension}", self.planner.entry.name))
    }

    fn execute(
        &self,
        words: Vec<std::ffi::OsString>,
        limits: Limits,
        prefix: &str,
    ) -> Result<Result<Output, String>, String> {
        let streams = ["out", "err"].map(|stream| self.file(&format!("{prefix}{stream}")));
        let job = Job { words, cores: self.cores.into(), limits, streams };
        let measurement = match self.lifelines.measure(&job)? {
            Ok(measurement) => measurement,
            Err(why) => return Ok(Err(why)),
        };
        let streams = [read_text(&job.streams[0])?, read_text(&job.streams[1])?];
        Ok(Ok(Output { measurement, streams }))
    }

    /// Sets the outcome's time only where that is not the time at which the run ended.
    fn decide(&self, output: &Output, written: Option<&str>, handout: &Handout) -> Checked {
        let (entry, measurement) = (&self.planner.entry, &output.measurement);
        let limit = self.campaign.time_limit;
        let excuse = output.excuse(entry);
        let clean_exit = measurement.exit_code == Some(0);
        let found = output.found(entry).filter(|&seconds| seconds <= limit);
        let plans = output::plans(written.unwrap_or(&output.streams[0]));
        let in_time = entry.anytime || measurement.cut.is_none() || found.is_some();

        let mut checked = plans.last().filter(|_| in_time).map(|p| self.task.check(p, handout));
        let is_invalid = |checked: &Checked| checked.outcome.status == Status::Invalid;
        // Only a planner that was stopped or crashed can have left a plan half printed.
        let killed = measurement.was_killed();
        if checked.as_ref().is_some_and(is_invalid) {
            if let Some(before) = plans.iter().nth_back(1).filter(|_| entry.anytime && killed) {
                let note = "the last plan was cut off or invalid, so the one before it counts";
                let before = checked.insert(self.task.check(before, handout));
                before.outcome.note.get_or_insert(note.into());
            } else if found.is_some() && !clean_exit {
                checked = None;
            }
        }
        if plans.is_empty() && clean_exit && excuse.is_none() {
            // Comments may say how long a plan without steps waits.
            let lines = written.unwrap_or(&output.streams[0]).split_inclusive('\n');
            let comments: String = lines.filter(|line| line.starts_with(';')).collect();
            let empty = self.task.check(&comments, handout);
            checked = (empty.outcome.status == Status::Solved).then_some(empty);
        }
        if let Some(mut checked) = checked {
            checked.outcome.seconds = Some(measurement.seconds.min(limit));
            return checked;
        }
        let status = found.map(|_| Status::Unprinted).or(excuse).unwrap_or(Status::Failed);
        let explained = matches!(measurement.cut, Some(Cut::Time | Cut::Memory));
        let note = (!explained && status != Status::Timeout).then(|| output.complaint());
        Checked {
            outcome: Outcome { status, seconds: found, note, ..Outcome::default() },
            text: None,
        }
    }

    fn improvements(&self, output: &Output, handout: &Handout) -> Vec<(f64, f64)> {
        let text = &output.streams[0];
        let mut points: Vec<(f64, f64)> = Vec::new();
        for plan in output::plans(text).into_iter().rev() {
            // The comments below a plan may have come much later, so its start counts.
            let offset = plan.as_ptr().addr() - text.as_ptr().addr();
            let seconds = output.measurement.time_of(0, offset + 1).min(self.campaign.time_limit);
            if points.last().is_none_or(|&(later, _)| seconds * TIME_RESOLUTION < later) {
                let value = self.task.check(plan, handout).outcome.value();
                points.extend(value.map(|value| (to_microseconds(seconds), value)));
            }
        }
        points.reverse();
        points
    }

    fn ask_judges(&self, plan: &str) -> Result<Option<Ruling>, String> {
        let instance = self.task.instance;
        let path = self.file("plan");
        std::fs::write(&path, plan).map_err(at(&path))?;
        let ([domain, problem], Language::Pddl) = (&instance.files[..], instance.language) else {
            return Ok(None);
        };
        let values = [("domain", word(domain)), ("problem", word(problem)), ("plan", word(&path))];
        let limits = Limits { seconds: JUDGE_SECONDS, ..self.campaign.limits() };
        let mut ruling = None;
        for judge in &self.campaign.judge {
            let output = self.execute(judge.fill(&values), limits, "judge.")?;
            let output = output.map_err(|why| format!("the judge did not start: {why}"))?;
            if output.streams.iter().any(|stream| stream.contains(&self.campaign.judge_accepts)) {
                return Ok(Some(Ruling::Accepted));
            }
            if output.measurement.was_killed() {
                ruling.get_or_insert(Ruling::Crashed);
            } else {
                ruling = Some(Ruling::NotAccepted);
            }
        }
        Ok(ruling)
    }

    fn keep_logs(&self) -> Result<(), String> {
        let Some(logs) = &self.campaign.logs else { return Ok(()) };
        let folder = logs.join(self.task.instance.name.to_string());
        std::fs::create_dir_all(&folder).map_err(at(&folder))?;
        for extension in ["out", "err", "plan", "judge.out", "judge.err"] {
            let file = self.file(extension);
            if let Some(name) = file.file_name().filter(|_| file.exists()) {
                std::fs::copy(&file, folder.join(name)).map_err(at(&folder))?;
            }
        }
        Ok(())
    }
}

fn to_microseconds(seconds: f64) -> f64 {
    (seconds * 1e6).round() / 1e6
}
