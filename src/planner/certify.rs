//! Gives the prover its turns beside a walk, and tells the judge what it has proved.

use super::judge::Judge;
use crate::bound::{Basis, NOISE, Prover};
use crate::budget::Budget;
use crate::engine::{Move, Policy, Space};
use crate::ground::{Task, TransitionId};
use crate::model::to_f64;
use crate::schedule::Calendar;

/// The work that LM-cut may take: in a polish, and in an anytime run.
const CUTS: [u64; 2] = [300_000, 100_000_000];
/// The prover's work for each unit of the walk's, while that gains and once it has stalled.
const SHARES: [f64; 2] = [0.15, 0.7];
/// The same with `--optimal`.
const KEEN_SHARES: [f64; 2] = [1.0, 6.0];
/// The bytes that the exhaustive search may hold, without and with `--optimal`.
const ROOM: [usize; 2] = [12 << 20, 2 << 30];
/// A polish gives a bound only on a task with at most this many marks, where that costs nothing.
const SMALL: usize = 20_000;

/// What a bound can rest on, if this run gives one. `value` is that of some plan.
pub(super) fn basis<'a>(
    judge: &Judge,
    task: &'a Task,
    calendar: &'a Calendar,
    value: f64,
) -> Option<Basis<'a>> {
    let settings = judge.settings;
    (settings.anytime || task.transitions.len() <= SMALL).then_some(())?;
    Basis::new(
        task,
        &calendar.sharing(task).resources,
        value,
        settings.anytime && !settings.self_overlap,
    )
}

/// Gives the judge the moves' plan, and tells whether it is valid.
pub(super) fn offer(
    judge: &Judge,
    basis: Option<&Basis>,
    space: &Space,
    moves: &[Move],
    budget: &Budget,
) -> bool {
    let Some(solution) = judge.check(space, moves, budget) else { return false };
    // The plan may be stricter than the moves' loosest schedule, whose value then says nothing of it.
    let (task, points) = (space.task, 2 * solution.plan.steps.len() + 1);
    let separations = task.time_cost.abs() * task.time.units(task.time.epsilon) * points as f64;
    let value = to_f64(&solution.cost(judge.problem));
    let least = value - separations - NOISE * value.abs();
    let unseparated = basis.and_then(|basis| basis.unseparated(space, moves));
    judge.improve(solution, unseparated.filter(|&unseparated| unseparated >= least));
    true
}

pub(super) struct Certifier<'a> {
    judge: &'a Judge<'a>,
    basis: &'a Basis<'a>,
    prover: Prover<'a>,
    /// The work that it has earned and not yet spent.
    credit: f64,
}

impl<'a> Certifier<'a> {
    pub fn new(
        judge: &'a Judge<'a>,
        basis: &'a Basis<'a>,
        space: Option<&'a Space<'a>>,
    ) -> Option<Self> {
        let prover =
            Prover::new(basis, space, CUTS[usize::from(judge.settings.anytime)], judge.budget)?;
        judge.raise_bound(prover.bound());
        Some(Self { judge, basis, prover, credit: 0.0 })
    }

    /// Takes the turns that the walk's work has earned. Returns the marks of a plan worth trying.
    pub fn keep_up(&mut self, work: u64, has_stalled: bool) -> Option<Vec<TransitionId>> {
        let Judge { settings, budget, .. } = *self.judge;
        let shares = if settings.optimal { KEEN_SHARES } else { SHARES };
        self.credit += shares[usize::from(has_stalled)] * work as f64;
        while settings.anytime
            && self.credit > 0.0
            && !self.prover.is_idle()
            && !self.judge.is_good_enough()
        {
            budget.check().ok()?;
            let before = self.prover.work;
            let found = self
                .prover
                .take_turn(self.judge.unseparated()?, ROOM[usize::from(settings.optimal)]);
            self.credit -= (self.prover.work - before) as f64;
            self.judge.raise_bound(self.prover.bound());
            if found.is_some() {
                return found;
            }
        }
        None
    }

    /// Offers the marks as they are, since they may need concurrency that no quick policy has.
    pub fn offer(&self, task: &Task, calendar: &Calendar, marks: &[TransitionId]) {
        let space = Space::new(task, calendar, Policy::Complete);
        let moves: Vec<_> =
            marks.iter().filter_map(|&mark| space.operator_at(mark)).map(Move::once).collect();
        offer(self.judge, Some(self.basis), &space, &moves, self.judge.budget);
    }
}
