//! One problem as the planners get it, and the checking of their plans. None of this is timed.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

use super::at;
use super::planners::{Input, Language, Planner};
use super::results::{Objective, Outcome, Status};
use super::suite::Instance;
use crate::budget::Budget;
use crate::compile::export;
use crate::model::{Direction, Number, Plan, Problem, integer, to_f64};
use crate::read::read_plan;
use crate::report;
use crate::syntax::{Diagnostic, Severity, Sources};
use crate::validate::{Rules, Valid, validate};

const VALIDATION_TIME: Duration = Duration::from_secs(60);

pub(super) struct Task<'a> {
    pub instance: &'a Instance,
    /// Holds the export, and what each run prints.
    pub folder: &'a Path,
    interrupted: &'a Arc<AtomicBool>,
    sources: Sources,
    /// The error says why t2p cannot read it.
    problem: Result<Problem, String>,
    export: OnceCell<Result<(Vec<PathBuf>, Number), String>>,
}

/// What one planner is given.
pub(super) struct Handout {
    pub files: Vec<PathBuf>,
    exported: bool,
    /// The time step, if the planner takes one.
    pub delta: Option<Number>,
    epsilon: Number,
}

/// What a printed plan is worth.
pub(super) struct Checked {
    /// Solved, unchecked or invalid, with the plan's measures.
    pub outcome: Outcome,
    /// The plan for the original problem, to show to an outside judge.
    pub text: Option<String>,
}

fn first_error(diagnostics: &[Diagnostic]) -> String {
    let error = diagnostics.iter().find(|diagnostic| diagnostic.severity != Severity::Warning);
    error.map_or(String::new(), |error| error.message.clone())
}

impl<'a> Task<'a> {
    pub fn new(instance: &'a Instance, folder: &'a Path, interrupted: &'a Arc<AtomicBool>) -> Self {
        let mut sources = Sources::default();
        let add = |path: &PathBuf| {
            let bytes = std::fs::read(path).map_err(at(path))?;
            sources.add(&path.to_string_lossy(), bytes).map_err(|error| error.message)
        };
        let files: Result<Vec<_>, String> = instance.files.iter().map(add).collect();
        let problem = files
            .and_then(|files| {
                let reading =
                    crate::read::read(&sources, &files, crate::read::ReadOptions::default());
                reading.problem.ok_or_else(|| first_error(&reading.diagnostics))
            })
            .map_err(|error| format!("t2p cannot read the problem: {error}"));
        Self { instance, folder, interrupted, sources, problem, export: OnceCell::new() }
    }

    /// The error says why this planner cannot be given the problem.
    pub fn handout(&self, planner: &Planner) -> Result<Handout, String> {
        let language = self.instance.language;
        let to_compile =
            language == Language::Anml || self.problem.as_ref().is_ok_and(Problem::is_temporal);
        let exported = to_compile && planner.entry.input == Input::Export;
        if !exported && !planner.reads(language) {
            return Err(format!("the planner reads no {}", format!("{language:?}").to_uppercase()));
        }
        let files = if exported { &self.export()?.0 } else { &self.instance.files };
        let delta = match planner.command.uses("delta") {
            true if to_compile => Some(self.export()?.1.clone()),
            true => Some(integer(1)),
            false => None,
        };
        Ok(Handout { files: files.clone(), exported, delta, epsilon: planner.epsilon.clone() })
    }

    fn export(&self) -> Result<&(Vec<PathBuf>, Number), String> {
        let write = || {
            let export = export::export(self.problem.as_ref()?, &Rules::default().epsilon)
                .map_err(|error| format!("the problem cannot be exported: {}", error.message))?;
            let files = ["domain.pddl", "problem.pddl"].map(|name| self.folder.join(name));
            for (path, text) in files.iter().zip([export.domain, export.problem]) {
                std::fs::write(path, text).map_err(at(path))?;
            }
            Ok((files.into(), export.delta))
        };
        self.export.get_or_init(write).as_ref().map_err(String::clone)
    }

    pub fn check(&self, printed: &str, handout: &Handout) -> Checked {
        let as_printed = (!handout.exported).then(|| printed.to_owned());
        let judged = || {
            let problem = self.problem.as_ref().map_err(|why| (Status::Unchecked, why.clone()))?;
            let plan = self.read(problem, printed, handout.exported);
            let plan = plan.map_err(|why| (Status::Invalid, why))?;
            self.validate(problem, &plan, handout).map(|valid| (problem, plan, valid))
        };
        match judged() {
            Ok((problem, plan, valid)) => {
                let decoded = || report::Plan::new(problem, &plan, &valid).to_string();
                let text = Some(as_printed.unwrap_or_else(decoded));
                Checked { outcome: measures(problem, &plan, &valid), text }
            }
            Err((status, why)) => {
                Checked { outcome: Outcome::noted(status, why), text: as_printed }
            }
        }
    }

    fn read(&self, problem: &Problem, printed: &str, exported: bool) -> Result<Plan, String> {
        let mut sources = self.sources.clone();
        let file = sources.add("plan", printed.into()).map_err(|error| error.message)?;
        let plan = if exported {
            export::decode(problem, &sources, file, &Rules::default().epsilon)
        } else {
            read_plan(problem, &sources, file)
        };
        plan.map_err(|diagnostics| first_error(&diagnostics))
    }

    fn validate(
        &self,
        problem: &Problem,
        plan: &Plan,
        handout: &Handout,
    ) -> Result<Valid, (Status, String)> {
        let budget =
            Budget::new(Instant::now(), Some(VALIDATION_TIME), None, self.interrupted.clone());
        let with_step = |delta: Option<Number>| {
            let rules = Rules { delta, epsilon: handout.epsilon.clone(), ..Rules::default() };
            let judgement = validate(problem, plan, &rules, &budget)
                .map_err(|_| (Status::Unchecked, "validation took too long".to_owned()))?;
            judgement.verdict.map_err(|failure| (Status::Invalid, failure.message))
        };
        if !problem.is_hybrid() || plan.delta.is_some() || handout.exported {
            return with_step(None);
        }
        if handout.delta.is_some() {
            return with_step(handout.delta.clone());
        }
        // Such a plan may be right under another step, or in continuous time.
        [1, 10, 100, 1000]
            .into_iter()
            .find_map(|parts| with_step(Some(integer(parts).recip())).ok())
            .ok_or_else(|| {
                let note = "the plan names no time step, and none of 1 to 0.001 confirms it";
                (Status::Unchecked, note.to_owned())
            })
    }
}

fn measures(problem: &Problem, plan: &Plan, valid: &Valid) -> Outcome {
    let objective = match problem.metric.as_ref().map(|metric| metric.direction) {
        Some(Direction::Minimize) => Objective::MinimizeMetric,
        Some(Direction::Maximize) => Objective::MaximizeMetric,
        None if problem.is_temporal() || problem.is_hybrid() => Objective::Makespan,
        None => Objective::Steps,
    };
    Outcome {
        status: Status::Solved,
        steps: Some(plan.steps.len()),
        makespan: Some(to_f64(&valid.makespan)),
        metric: valid.metric.as_ref().map(to_f64),
        objective: Some(objective),
        ..Outcome::default()
    }
}
