//! Improves the first plan: for a counted while, or in an anytime run until the budget ends.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::certify::{self, Certifier};
use super::judge::Judge;
use crate::bound::Basis;
use crate::budget::Budget;
use crate::engine::{Move, Policy, Space};
use crate::ground::{self, Objective, Task};
use crate::optimise::{self, Tables, Walk};
use crate::schedule::Calendar;
use crate::search::{self};
use crate::structure::Structure;

/// The work of a polish, unless the search took more: about 30 ms.
const POLISH: u64 = 8_000_000;
/// What building its tables took the search, for each transition. On a wide task that is most of its time.
const SET_UP: u64 = 200;
/// A polish has stalled after this much work without a gain for each pair of policies, and this much
/// for each pair of moves.
const STALL: (u64, u64) = (300_000, 4_000);
/// The work between two looks at the budget and at what others have found.
const SLICE: u64 = 200_000;
/// The work, for each move, between two plans that go to the validator. It takes about a fifth of that.
const PAUSE: u64 = 30_000;
/// The policy that found the best plan gets this many turns for each of another's.
const FAVOUR: u64 = 4;

/// The best plan that the validator has accepted.
#[derive(Clone)]
struct Shared {
    /// The place of its tables.
    space: usize,
    moves: Vec<Move>,
    value: f64,
}

struct Improvement<'a> {
    judge: &'a Judge<'a>,
    tables: &'a [Tables<'a>],
    basis: Option<&'a Basis<'a>>,
    shared: Mutex<Shared>,
    /// The work after which a polish ends.
    limit: Option<u64>,
    evaluated: AtomicU64,
}

/// Starts from the judge's plan, which took this much work. Returns the states evaluated.
pub(super) fn improve(judge: &Judge, search_work: u64) -> u64 {
    let Some((finder, moves)) = judge.best_moves() else { return 0 };
    // The first grounding leaves out what only the metric wants, which would slow the search.
    let options = ground::Options { time: judge.task.time, keep_metric: true };
    let again = matches!(judge.task.objective, Objective::Dropped)
        .then(|| ground::ground((*judge.task.ir).clone(), options, judge.budget).ok())
        .flatten()
        .map(|task| Task { self_overlap: judge.task.self_overlap, ..task })
        .map(|task| (Calendar::new(&task), task));
    let (task, calendar) =
        again.as_ref().map_or((judge.task, judge.calendar), |(calendar, task)| (task, calendar));
    let structure = Structure::new(task, &calendar.sharing(task).resources);

    let first = Space::new(judge.task, judge.calendar, finder.policy);
    let is_stepped = task.hybrid || judge.settings.delta.is_some();
    let quick = match finder.policy {
        // Each rehearsal solves a program for each move, so a polish can afford only one walk.
        Policy::Solved | Policy::SolvedApart if !judge.settings.anytime => Vec::new(),
        Policy::Solved | Policy::SolvedApart | Policy::Flowing(_) => {
            vec![Policy::Solved, Policy::SolvedApart]
        }
        _ if is_stepped => Vec::new(),
        _ => quick_policies(task),
    };
    for policies in [quick, vec![finder.policy]] {
        let spaces: Vec<_> =
            policies.iter().map(|&policy| Space::new(task, calendar, policy).loosened()).collect();
        let tables: Vec<_> =
            spaces.iter().map(|space| Tables::new(space, &structure, finder)).collect();
        let start = tables.iter().enumerate().find_map(|(space, tables)| {
            let moves = optimise::translate(&first, &moves, tables.space)?;
            Some(Shared { space, value: optimise::value(tables, &moves)?, moves })
        });
        let Some(start) = start else { continue };
        let search_work = search_work + SET_UP * judge.task.transitions.len() as u64;
        let limit = (!judge.settings.anytime).then_some(POLISH.max(search_work));
        let basis = certify::basis(judge, task, calendar, start.value);
        // The same moves may have a better schedule here than the search gave them.
        if basis.is_some() || spaces[start.space].policy.uses_network() {
            certify::offer(judge, basis.as_ref(), &spaces[start.space], &start.moves, judge.budget);
        }
        let improvement = Improvement {
            judge,
            basis: basis.as_ref(),
            tables: &tables,
            shared: Mutex::new(start),
            limit,
            evaluated: 0.into(),
        };
        let threads = if judge.settings.anytime { judge.settings.threads } else { 1 };
        search::on_threads(threads, &|thread| improvement.walk(thread as u64));
        judge.announce_last();
        return improvement.evaluated.into_inner();
    }
    0
}

fn quick_policies(task: &Task) -> Vec<Policy> {
    [Policy::RunToEnd]
        .into_iter()
        .chain(Space::has_envelopes(task).then_some(Policy::Envelopes))
        .collect()
}

impl<'a> Improvement<'a> {
    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn walk(&self, thread: u64) {
        let mut random =
            fastrand::Rng::with_seed(self.judge.settings.seed.wrapping_add(thread << 32));
        let mut walks: Vec<Option<Walk>> = self.tables.iter().map(|_| None).collect();
        let (mut best, mut is_news) = (self.shared().clone(), true);
        let (mut work, mut offered_at, mut gained_at) = (0, 0, 0);
        let basis = self.basis.filter(|_| thread == 0);
        let unlocked = basis.and_then(Basis::space);
        let mut certifier =
            basis.and_then(|basis| Certifier::new(self.judge, basis, unlocked.as_ref()));
        for turn in 0.. {
            let moves = best.moves.len() as u64;
            let is_spent = |limit: u64| {
                work >= limit
                    || work - gained_at
                        > (STALL.0 * (self.tables.len() as u64).pow(2) + STALL.1 * moves * moves)
                            .min(limit / 2)
            };
            if self.judge.budget.check().is_err()
                || self.limit.is_some_and(is_spent)
                || self.is_settled(best.value)
            {
                break;
            }
            if std::mem::take(&mut is_news) {
                self.spread(&best, &mut walks, &mut random);
            }
            let other = (best.space + 1) % walks.len();
            let space =
                if turn % (FAVOUR + 1) == 1 && walks[other].is_some() { other } else { best.space };
            let Some(walk) = &mut walks[space] else { break };
            let before = walk.work();
            walk.run(SLICE);
            work += walk.work() - before;
            if let Some(certifier) = &mut certifier
                && let Some(marks) = certifier.keep_up(walk.work() - before, gained_at < work / 2)
            {
                let space = self.tables[space].space;
                walk.suggest(
                    marks
                        .iter()
                        .filter_map(|&mark| space.operator_at(mark))
                        .map(Move::once)
                        .collect(),
                );
                unlocked.iter().for_each(|_| certifier.offer(space.task, space.calendar, &marks));
            }
            let evaluated = std::mem::take(&mut walk.evaluated);
            self.evaluated.fetch_add(evaluated, Relaxed);
            self.judge.budget.record(evaluated, None);
            let (found, value) = walk.best();
            if is_less(value, best.value) {
                gained_at = if walk.gained_at > before { work } else { gained_at };
                (best, is_news) = (Shared { space, moves: found.to_vec(), value }, true);
            }
            if work - offered_at
                >= (PAUSE * moves).max(if self.limit.is_some() { POLISH } else { work / 50 })
            {
                offered_at = work;
                self.offer(&best, self.judge.budget);
                let shared = self.shared();
                if shared.value != best.value {
                    (best, is_news) = (shared.clone(), true);
                }
            }
        }
        // A limit ends the walk, but what it has found by then is still worth one validation.
        self.offer(&best, &Budget::default());
    }

    /// Whether no better plan is wanted, or none can be better than this value.
    fn is_settled(&self, value: f64) -> bool {
        self.judge.is_good_enough()
            || self.tables[0].space.task.least_value().is_some_and(|least| !is_less(least, value))
    }

    /// Tells each walk of the plan, if it is one under that walk's policy.
    fn spread(&self, best: &Shared, walks: &mut [Option<Walk<'a>>], random: &mut fastrand::Rng) {
        for (tables, walk) in self.tables.iter().zip(walks) {
            if walk.as_ref().is_some_and(|walk| walk.best().1 == best.value) {
                continue;
            }
            let Some(moves) =
                optimise::translate(self.tables[best.space].space, &best.moves, tables.space)
            else {
                continue;
            };
            match walk {
                Some(walk) => walk.adopt(&moves),
                None => *walk = Walk::new(tables, &moves, random.u64(..)),
            }
        }
    }

    fn offer(&self, best: &Shared, budget: &Budget) {
        let space = self.tables[best.space].space;
        if is_less(best.value, self.shared().value)
            && certify::offer(self.judge, self.basis, space, &best.moves, budget)
        {
            let mut shared = self.shared();
            if best.value < shared.value {
                *shared = best.clone();
            }
        }
    }
}

/// Sums of the same costs in another order may differ in their last bits.
fn is_less(value: f64, other: f64) -> bool {
    value < other - 1e-13 * other.abs()
}
