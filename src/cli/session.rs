//! What a command and its watchdog share: the limits, and the right to print and to exit.

use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::arguments::Run;
use super::exit;
use super::printer::Printer;
use crate::api::{Limit, Limits};
use crate::budget::Budget;
use crate::report::{Answer, Statistics, Status};

pub(super) struct Session {
    pub limits: Limits,
    pub budget: Budget,
    /// Whether the command is a search whose plan goes to standard output alone.
    pub only_prints: bool,
    /// Why the watchdog cancelled the work.
    pub overdue: OnceLock<Answer>,
    /// Held while anything is written, so that an exit never cuts a plan short.
    pub printer: Mutex<Printer>,
}

impl Session {
    pub fn new(run: &Run, printer: Printer) -> Self {
        let memory = run.memory_limit.map(|megabytes| megabytes.saturating_mul(1 << 20));
        let limits = Limits { time: run.time_limit, memory, ..Limits::default() };
        let (budget, printer) = (limits.start(), Mutex::new(printer));
        Self { limits, budget, only_prints: false, overdue: OnceLock::new(), printer }
    }

    pub fn printer(&self) -> MutexGuard<'_, Printer> {
        self.printer.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn finish(&self, answer: Answer) -> ! {
        self.finish_with(&mut self.printer(), answer)
    }

    pub fn finish_with(&self, printer: &mut Printer, mut answer: Answer) -> ! {
        if printer.is_solving() {
            answer.statistics.get_or_insert_with(|| Statistics::new(&self.budget, None));
        }
        if let Some(bound) = self.budget.bound() {
            printer.tighten(bound);
        }
        exit::with(printer.conclude(answer))
    }

    /// The answer of a run that this limit has ended.
    pub fn stopped(&self, limit: Limit) -> Answer {
        match limit {
            Limit::Time => {
                let seconds = self.limits.time.unwrap_or_default().as_secs_f64();
                Answer::saying(Status::TimeLimit, format!("time limit of {seconds} s reached"))
            }
            Limit::Memory => memory_limit(self.limits.memory.unwrap_or_default()),
            Limit::Cancelled => (self.overdue.get().cloned())
                .unwrap_or_else(|| Answer::saying(Status::Interrupted, "interrupted")),
        }
    }
}

pub(super) fn memory_limit(bytes: u64) -> Answer {
    Answer::saying(Status::MemoryLimit, format!("memory limit of {} MB reached", bytes >> 20))
}
