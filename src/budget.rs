//! The time, memory and cancellation limits of one run, and the progress it has made.
//!
//! Every stage that can run long polls one shared [`Budget`].

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU8, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// Reading the resident size is a system call, so it is done at most this often.
const MEMORY_POLL: Duration = Duration::from_millis(10);

/// Why a run was cut short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    Time,
    Memory,
    Cancelled,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Reading,
    Grounding,
    Searching,
    Validating,
}

#[derive(Debug)]
pub(crate) struct Budget {
    run: Arc<Run>,
    /// The count of evaluated states at which a part's time is up.
    last_evaluation: u64,
    /// These two hold the bits of a float, which is NaN until one is recorded.
    value: AtomicU64,
    bound: AtomicU64,
}

/// What a budget shares with its parts.
#[derive(Debug)]
struct Run {
    started: Instant,
    time: Option<Duration>,
    /// A bound on the resident size of the whole process, in bytes.
    memory: Option<u64>,
    cancelled: Arc<AtomicBool>,
    next_memory_poll: AtomicU64,
    out_of_memory: AtomicBool,
    stage: AtomicU8,
    evaluated: AtomicU64,
    best_estimate: AtomicU64,
}

impl Default for Budget {
    fn default() -> Self {
        Self::new(Instant::now(), None, None, Arc::default())
    }
}

impl Budget {
    pub fn new(
        started: Instant,
        time: Option<Duration>,
        memory: Option<u64>,
        cancelled: Arc<AtomicBool>,
    ) -> Self {
        let run = Run {
            started,
            time,
            memory,
            cancelled,
            next_memory_poll: AtomicU64::new(0),
            out_of_memory: AtomicBool::new(false),
            stage: AtomicU8::new(Stage::Reading as u8),
            evaluated: AtomicU64::new(0),
            best_estimate: AtomicU64::new(u64::MAX),
        };
        Self::of(Arc::new(run), u64::MAX)
    }

    fn of(run: Arc<Run>, last_evaluation: u64) -> Self {
        let [value, bound] = [f64::NAN.to_bits(); 2].map(AtomicU64::new);
        Self { run, last_evaluation, value, bound }
    }

    /// A budget for a search on another problem, whose time is also up after so many evaluations.
    /// It counts towards this one's progress, but has a value and a bound of its own.
    pub fn part(&self, evaluations: u64) -> Self {
        let last = self.evaluated().saturating_add(evaluations);
        Self::of(self.run.clone(), last.min(self.last_evaluation))
    }

    /// A budget for a side task, which ends with this one or after so long.
    pub fn within(&self, most: Duration) -> Self {
        let (run, end) = (&self.run, self.elapsed() + most);
        let time = run.time.map_or(end, |limit| limit.min(end));
        Self::new(run.started, Some(time), run.memory, run.cancelled.clone())
    }

    /// Costs about one reading of the clock.
    pub fn check(&self) -> Result<(), Stop> {
        if self.run.cancelled.load(Relaxed) {
            return Err(Stop::Cancelled);
        }
        let elapsed = self.elapsed();
        if self.run.time.is_some_and(|limit| elapsed >= limit) || self.is_spent() {
            return Err(Stop::Time);
        }
        if let Some(limit) = self.run.memory
            && elapsed.as_micros() as u64 >= self.run.next_memory_poll.load(Relaxed)
        {
            self.run.next_memory_poll.store((elapsed + MEMORY_POLL).as_micros() as u64, Relaxed);
            if resident_bytes() > limit {
                self.run.out_of_memory.store(true, Relaxed);
            }
        }
        if self.run.out_of_memory.load(Relaxed) { Err(Stop::Memory) } else { Ok(()) }
    }

    /// Whether nine tenths of the time are gone.
    pub fn is_running_out(&self) -> bool {
        self.run.time.is_some_and(|limit| self.elapsed() > limit.mul_f64(0.9))
    }

    fn is_spent(&self) -> bool {
        self.last_evaluation != u64::MAX && self.evaluated() >= self.last_evaluation
    }

    pub fn elapsed(&self) -> Duration {
        self.run.started.elapsed()
    }

    pub fn enter(&self, stage: Stage) {
        self.run.stage.store(stage as u8, Relaxed);
    }

    pub fn stage(&self) -> Stage {
        [Stage::Reading, Stage::Grounding, Stage::Searching, Stage::Validating]
            [usize::from(self.run.stage.load(Relaxed))]
    }

    /// Adds to the count of evaluated states, and lowers the best estimate seen.
    pub fn record(&self, evaluated: u64, best_estimate: Option<u64>) {
        self.run.evaluated.fetch_add(evaluated, Relaxed);
        self.run.best_estimate.fetch_min(best_estimate.unwrap_or(u64::MAX), Relaxed);
    }

    pub fn evaluated(&self) -> u64 {
        self.run.evaluated.load(Relaxed)
    }

    pub fn best_estimate(&self) -> Option<u64> {
        Some(self.run.best_estimate.load(Relaxed)).filter(|&estimate| estimate != u64::MAX)
    }

    /// Notes the best plan's metric, or its makespan if there is none. The latest call counts.
    pub fn record_value(&self, value: f64) {
        self.value.store(value.to_bits(), Relaxed);
    }

    /// Notes a proved bound on that value, in the same sense and sign. The latest call counts,
    /// and is printed with the plan if the run has to be ended from outside.
    pub fn record_bound(&self, bound: f64) {
        self.bound.store(bound.to_bits(), Relaxed);
    }

    pub fn value(&self) -> Option<f64> {
        Some(f64::from_bits(self.value.load(Relaxed))).filter(|value| value.is_finite())
    }

    pub fn bound(&self) -> Option<f64> {
        Some(f64::from_bits(self.bound.load(Relaxed))).filter(|bound| bound.is_finite())
    }
}

/// The distance between a value and its bound, as a share of the larger in size.
pub(crate) fn gap(value: f64, bound: f64) -> f64 {
    if value == bound { 0.0 } else { (value - bound).abs() / value.abs().max(bound.abs()) }
}

/// The resident size of this process, or 0 where the system does not tell.
pub(crate) fn resident_bytes() -> u64 {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64)
}
