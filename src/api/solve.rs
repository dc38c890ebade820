//! Solving a problem, and watching it happen.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use super::validate::{interval, semantics, tolerance};
use super::{Cancel, Limit, Limits, Problem, Request, Source};
use crate::budget::{self, Budget};
use crate::planner::{Settings, Strategy};
use crate::report::{
    Diagnostic, Error, Explanation, Failure, Plan, Rational, Semantics, Statistics,
};
use crate::stack;

const PROGRESS_EVERY: Duration = Duration::from_millis(100);
const MAX_THREADS: usize = 1024;

/// Which search runs.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Search {
    /// A portfolio that needs no tuning.
    #[default]
    Auto,
    /// Lazy greedy best-first search with focus.
    LazyGreedy,
    /// Weighted A*, with this weight on the estimate.
    WeightedAStar(f64),
}

/// How [`Problem::solve`] searches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// Which search runs.
    pub search: Search,
    /// A fixed time step. By default t2p chooses how time passes.
    pub delta: Option<Rational>,
    /// The least time between two happenings that interfere; 0.001 by default.
    pub epsilon: Rational,
    /// The default is one, with which a run repeats exactly.
    pub threads: usize,
    /// Go on improving the plan until it is proved best, or a limit ends the call.
    pub anytime: bool,
    /// Give the first plan found, without the short polish that it gets by default.
    pub first: bool,
    /// As `anytime`, with more of the work going to the proof.
    pub optimal: bool,
    /// As `anytime`, but stop once the plan is within this share of its bound, such as 0.02.
    pub gap: Option<f64>,
    /// Varies the run's random choices; 0 by default.
    pub seed: u64,
    /// Also look for plans that run one ground action several times at once.
    pub self_overlap: bool,
    /// The semantics that a PDDL+ plan must hold in. By default t2p prefers continuous time.
    pub time: Option<Semantics>,
    /// Within which values that depend on printed times are compared; 1e-6 by default.
    pub tolerance: Option<Rational>,
    /// A plan to start from, by any planner. It is repaired, and with `anytime` improved.
    pub from: Option<Source>,
    /// The steps of that plan that start before this time stay, and nothing new starts before it.
    pub now: Option<Rational>,
    /// Work out each plan's [`Dispatch`](crate::Dispatch).
    pub orderings: bool,
    /// When to give up.
    pub limits: Limits,
}

/// What a search came to.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Ending {
    /// The best plan found, also when a limit ended an anytime search.
    Solved(Box<Plan>),
    /// There is no plan, for this reason.
    Unsolvable(String),
    /// No plan and no proof, with what was tried.
    NoPlan(String),
    /// A limit came before any plan.
    Stopped(Limit),
    /// The steps before [`SolveOptions::now`] cannot have taken place.
    InvalidPast(Failure),
}

/// The result of [`Problem::solve`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// What the search came to.
    pub ending: Ending,
    /// The work it did.
    pub statistics: Statistics,
    /// What it noticed on the way, such as an event that fires for ever.
    pub warnings: Vec<Diagnostic>,
    /// Why there is no plan, as far as that is known.
    pub explanation: Option<Explanation>,
}

/// What an observer hears.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Event {
    /// A plan that is better than the last, the first included.
    Plan(Box<Plan>),
    /// Sent after each tenth of a second without an event.
    Progress(Progress),
}

/// How far a run has come.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// The wall time so far.
    pub elapsed: Duration,
    /// The states whose distance to the goal has been estimated.
    pub states_evaluated: u64,
    /// The least of those estimates.
    pub best_estimate: Option<u64>,
    /// The best plan's metric, or its makespan if there is none.
    pub best_value: Option<f64>,
    /// What no plan's value can be better than.
    pub bound: Option<f64>,
}

/// A part of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Reading the input.
    Reading,
    /// Compiling the problem and making its ground actions.
    Grounding,
    /// Looking for a plan.
    Searching,
    /// Checking a plan.
    Validating,
}

impl Default for SolveOptions {
    fn default() -> Self {
        let Settings { epsilon, threads, seed, .. } = Settings::default();
        Self {
            search: Search::Auto,
            delta: None,
            epsilon: Rational(epsilon),
            threads,
            anytime: false,
            first: false,
            optimal: false,
            gap: None,
            seed,
            self_overlap: false,
            time: None,
            tolerance: None,
            from: None,
            now: None,
            orderings: false,
            limits: Limits::default(),
        }
    }
}

impl SolveOptions {
    pub(crate) fn settings(&self) -> Result<Settings, Error> {
        let strategy = match self.search {
            Search::Auto => Strategy::Auto,
            Search::LazyGreedy => Strategy::LazyGreedy,
            Search::WeightedAStar(w) if w.is_finite() && w >= 0.0 => Strategy::WeightedAStar(w),
            Search::WeightedAStar(w) => {
                return Err(Error::new(format!("the weight must be 0 or more, and {w} is not")));
            }
        };
        if !(1..=MAX_THREADS).contains(&self.threads) {
            return Err(Error::new(format!("threads must be from 1 to {MAX_THREADS}")));
        }
        if let Some(gap) = self.gap.filter(|gap| !(0.0..1.0).contains(gap)) {
            let message = format!("the gap must be at least 0 and below 1, and {gap} is not");
            return Err(Error::new(message + "; 2% is 0.02"));
        }
        let anytime = self.anytime || self.optimal || self.gap.is_some();
        if self.first && anytime {
            return Err(Error::new("`first` cannot go with `anytime`, `optimal` or `gap`"));
        }
        Ok(Settings {
            strategy,
            delta: self.delta.as_ref().map(|delta| interval("delta", delta)).transpose()?,
            epsilon: interval("epsilon", &self.epsilon)?,
            threads: self.threads,
            anytime,
            first: self.first || (strategy != Strategy::Auto && !anytime),
            optimal: self.optimal,
            gap: self.gap,
            seed: self.seed,
            start: None,
            self_overlap: self.self_overlap,
            time: semantics(self.time, self.delta.as_ref())?,
            tolerance: self.tolerance.as_ref().map(tolerance).transpose()?,
        })
    }
}

impl Outcome {
    /// The plan, if one was found.
    pub fn plan(&self) -> Option<&Plan> {
        if let Ending::Solved(plan) = &self.ending { Some(plan) } else { None }
    }
}

impl Progress {
    pub(crate) fn new(budget: &Budget) -> Self {
        Self {
            stage: match budget.stage() {
                budget::Stage::Reading => Stage::Reading,
                budget::Stage::Grounding => Stage::Grounding,
                budget::Stage::Searching => Stage::Searching,
                budget::Stage::Validating => Stage::Validating,
            },
            elapsed: budget.elapsed(),
            states_evaluated: budget.evaluated(),
            best_estimate: budget.best_estimate(),
            best_value: budget.value(),
            bound: budget.bound(),
        }
    }

    /// The distance between the best value and the bound, as a share of the larger in size.
    pub fn gap(&self) -> Option<f64> {
        Some(budget::gap(self.best_value?, self.bound?))
    }
}

impl Problem {
    /// Looks for a plan. Bad options and a ground problem past the size limit are errors.
    pub fn solve(&self, options: &SolveOptions) -> Result<Outcome, Error> {
        let budget = options.limits.start();
        stack::deep(|| Request::new(self, options)?.run(&budget, &|_| ()))
    }

    /// Solves while `observer` is called, on the calling thread, with each plan and with progress.
    /// If it panics, the options' cancel handle ends the search.
    ///
    /// ```
    /// use t2p::{Event, Problem, SolveOptions};
    ///
    /// let files = ["examples/workshop/domain.pddl", "examples/workshop/problem.pddl"];
    /// let mut options = SolveOptions::default();
    /// options.anytime = true;
    /// let outcome = Problem::from_files(files)?.solve_observed(&options, |event| {
    ///     if let Event::Plan(plan) = event
    ///         && plan.makespan < 100.into()
    ///     {
    ///         options.limits.cancel.cancel();
    ///     }
    /// })?;
    /// assert!(outcome.plan().unwrap().makespan < 100.into());
    /// # Ok::<(), t2p::Error>(())
    /// ```
    pub fn solve_observed(
        &self,
        options: &SolveOptions,
        mut observer: impl FnMut(Event),
    ) -> Result<Outcome, Error> {
        let budget = &options.limits.start();
        let (sender, plans) = mpsc::channel();
        thread::scope(|scope| {
            let _guard = CancelOnPanic(&options.limits.cancel);
            let search = stack::spawn(scope, move || {
                let request = Request::new(self, options)?;
                request.run(budget, &|found| drop(sender.send(request.spell(found))))
            });
            let search = search.map_err(|e| Error::new(format!("cannot start a thread: {e}")))?;
            let mut latest = None;
            loop {
                match plans.recv_timeout(PROGRESS_EVERY) {
                    Ok(plan) if latest.as_ref() == Some(&plan) => {}
                    Ok(plan) => observer(Event::Plan(Box::new(latest.insert(plan).clone()))),
                    Err(RecvTimeoutError::Timeout) => {
                        observer(Event::Progress(Progress::new(budget)));
                    }
                    Err(RecvTimeoutError::Disconnected) => return stack::join(search),
                }
            }
        })
    }
}

/// Without it, a panic would wait for a search that may never end.
struct CancelOnPanic<'a>(&'a Cancel);

impl Drop for CancelOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.cancel();
        }
    }
}
