//! Decides what goes to standard output, to standard error and to the `-o` file, and when.
//!
//! A plan that has been offered is never lost: it takes the place of a limit or an interrupt as
//! the answer, and it is printed even if its file cannot be written.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};

use super::arguments::{Format, Solve};
use super::files;
use super::progress::ProgressLine;
use crate::report::{Answer, Diagnostic, Error, Plan, Severity, Statistics, Status, json, popf};

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    /// A command other than `solve`.
    Plain,
    /// Only the last plan is given out.
    Polishing,
    /// The file gets each plan, and standard output only the last.
    Proving,
    Anytime,
}

pub(super) struct Printer {
    pub progress: ProgressLine,
    /// Whether the best plan has yet to be drawn.
    pub owes_chart: bool,
    format: Format,
    quiet: bool,
    mode: Mode,
    shows_statistics: bool,
    file: Option<PathBuf>,
    /// The diagnostics that wait for the answer.
    held: Vec<Diagnostic>,
    best: Option<Plan>,
    plans_printed: usize,
    /// What the last plan printed said of its bound.
    bound_printed: String,
}

impl Printer {
    pub fn new(format: Format, quiet: bool) -> Self {
        Self {
            progress: ProgressLine::new(quiet),
            owes_chart: false,
            format,
            quiet,
            mode: Mode::Plain,
            shows_statistics: false,
            file: None,
            held: Vec::new(),
            best: None,
            plans_printed: 0,
            bound_printed: String::new(),
        }
    }

    pub fn for_solve(command: &Solve) -> Self {
        let mode = match (command.optimal, command.anytime || command.gap.is_some()) {
            (true, _) => Mode::Proving,
            (false, true) => Mode::Anytime,
            (false, false) => Mode::Polishing,
        };
        let printer = Self::new(command.format, command.run.quiet);
        Self { mode, shows_statistics: command.stats, ..printer }.keeping(command.output.as_deref())
    }

    /// Also keeps the plan in this file.
    pub fn keeping(self, file: Option<&Path>) -> Self {
        let file = file.filter(|file| !files::is_standard_output(file));
        Self { file: file.map(Path::to_owned), ..self }
    }

    pub fn is_solving(&self) -> bool {
        self.mode != Mode::Plain
    }

    pub fn warn(&mut self, warnings: &[Diagnostic]) {
        match self.format {
            Format::Json => self.held.extend_from_slice(warnings),
            _ if self.quiet || warnings.is_empty() => {}
            Format::Popf if !std::io::stderr().is_terminal() => {
                self.held.extend_from_slice(warnings);
            }
            _ => {
                self.progress.clear();
                warnings.iter().for_each(|warning| files::tell(&warning.to_string()));
            }
        }
    }

    /// Takes a better plan. Gives `false` if nobody reads standard output any more.
    pub fn offer(&mut self, plan: Plan, statistics: Statistics) -> Result<bool, Error> {
        let is_repeat = self.best.replace(plan.clone()).is_some_and(|best| best == plan);
        if is_repeat || self.mode == Mode::Polishing {
            return Ok(true);
        }
        let mut answer = Answer::with_plan(Status::Solved, plan);
        answer.statistics = Some(statistics);
        answer.diagnostics.clone_from(&self.held);
        let saved = self.save(&answer, false);
        if saved.is_err() {
            self.file = None;
        }
        saved.and(if self.mode == Mode::Anytime { self.print(&answer, false) } else { Ok(true) })
    }

    /// Takes a bound that was proved after the best plan was offered.
    pub fn tighten(&mut self, bound: f64) {
        self.best.iter_mut().for_each(|best| best.tighten(bound));
    }

    /// Gives the final answer. Returns its status, which a failed write makes an error.
    pub fn conclude(&mut self, mut answer: Answer) -> Status {
        use Status::{Interrupted, MemoryLimit, TimeLimit};
        if let Some(best) = self.best.take() {
            answer.plan.get_or_insert(best);
            if matches!(answer.status, TimeLimit | MemoryLimit | Interrupted) {
                (answer.status, answer.message) = (Status::Solved, None);
            }
        }
        if self.owes_chart {
            self.warn(&[Diagnostic::warning("the run ended before the plan's chart was drawn")]);
        }
        answer.diagnostics.splice(0..0, self.held.drain(..));

        // Text has at most a better bound to add to a plan that was printed when it came.
        let is_out = self.plans_printed > 0 && self.format != Format::Json;
        let fail = |answer: &mut Answer, error: Error| {
            answer.status = Status::Error;
            answer.diagnostics.extend(error.diagnostics);
        };
        let bound = answer.plan.as_ref().map(Plan::bound_comments).unwrap_or_default();
        if !is_out || bound != self.bound_printed {
            if let Err(error) = self.save(&answer, true) {
                fail(&mut answer, error);
            }
            self.progress.clear();
            let printed =
                if is_out { files::print(bound.as_bytes()) } else { self.print(&answer, true) };
            if let Err(error) = printed {
                fail(&mut answer, error);
            }
        }
        self.explain(&answer);
        answer.status
    }

    fn save(&self, answer: &Answer, is_final: bool) -> Result<(), Error> {
        match &self.file {
            Some(file) if answer.plan.is_some() => {
                files::write(file, &self.render(answer, is_final))
            }
            _ => Ok(()),
        }
    }

    fn print(&mut self, answer: &Answer, is_final: bool) -> Result<bool, Error> {
        let heading = match self.format {
            Format::Text if !is_final => format!("; Plan {}\n", self.plans_printed + 1),
            Format::Popf if self.plans_printed == 0 && answer.plan.is_some() => {
                let warnings = answer.diagnostics.iter().filter(|d| is_warning(d));
                warnings.map(popf::warning).collect()
            }
            _ => String::new(),
        };
        self.plans_printed += usize::from(answer.plan.is_some());
        self.bound_printed = answer.plan.as_ref().map(Plan::bound_comments).unwrap_or_default();
        self.progress.clear();
        let end = if self.format == Format::Popf && !is_final { popf::END_OF_PLAN } else { "" };
        files::print((heading + &self.render(answer, is_final) + end).as_bytes())
    }

    fn render(&self, answer: &Answer, is_final: bool) -> String {
        match (self.format, &answer.plan, &answer.statistics) {
            (Format::Json, ..) => json::line(answer, is_final),
            (Format::Popf, Some(plan), Some(statistics)) => popf::plan(plan, statistics),
            _ => answer.text(),
        }
    }

    /// Says on standard error what standard output has no place for.
    fn explain(&mut self, answer: &Answer) {
        self.progress.clear();
        let is_success = matches!(answer.status, Status::Solved | Status::Valid | Status::Ok);
        let shows_warnings = !is_success && !self.quiet && self.format != Format::Json;
        for diagnostic in answer.diagnostics.iter().filter(|d| shows_warnings || !is_warning(d)) {
            files::tell(&diagnostic.to_string());
        }
        if let Some(message) = answer.message.as_ref().filter(|_| !is_success) {
            files::tell(message);
        }
        for line in answer.explanation.as_ref().map(ToString::to_string).unwrap_or_default().lines()
        {
            files::tell(line);
        }
        if let Some(statistics) = answer.statistics.as_ref().filter(|_| self.shows_statistics) {
            files::tell(statistics.to_string().trim_end());
        }
    }
}

fn is_warning(diagnostic: &Diagnostic) -> bool {
    diagnostic.severity == Severity::Warning
}
