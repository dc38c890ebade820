//! Writing the chart that `--gantt` asks for.

use std::path::Path;
use std::sync::{Mutex, PoisonError};

use super::files;
use super::session::Session;
use crate::api::Request;
use crate::budget::Budget;
use crate::model::{Plan, Problem};
use crate::report::Error;
use crate::report::chart::{self, Subject};
use crate::validate::{self, Rules};

/// The chart of a run's best plan. Drawing validates anew, so it is done only when asked for.
pub(super) struct SolutionChart<'a> {
    path: &'a Path,
    problem: &'a Problem,
    rules: Rules,
    latest: Mutex<Option<Plan>>,
}

impl<'a> SolutionChart<'a> {
    pub fn new(path: &'a Path, request: &Request<'a>) -> Self {
        let rules = Rules { trace: true, log: true, ..request.rules.clone() };
        Self { path, problem: request.problem.model(), rules, latest: Mutex::default() }
    }

    pub fn offer(&self, plan: &Plan, session: &Session) {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if latest.as_ref() != Some(plan) {
            *latest = Some(plan.clone());
            session.printer().owes_chart = true;
        }
    }

    /// Draws the latest plan, unless that has been done. The plan is already safe, so the
    /// watchdog may end this at a limit.
    pub fn draw(&self, session: &Session) -> Result<(), Error> {
        let latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(plan) = latest.as_ref().filter(|_| session.printer().owes_chart) else {
            return Ok(());
        };
        let (problem, rules) = (self.problem, &self.rules);
        match &validate::validate(problem, plan, rules, &Budget::default()) {
            Ok(judgement) => draw(self.path, &Subject { problem, plan, judgement, rules }, session),
            Err(_) => Ok(()),
        }
    }
}

pub(super) fn draw(path: &Path, subject: &Subject, session: &Session) -> Result<(), Error> {
    let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
    let render = if extension == "html" || extension == "htm" { chart::page } else { chart::svg };
    let text = render(subject);
    let mut printer = session.printer();
    printer.owes_chart = false;
    files::write(path, &text)
}
