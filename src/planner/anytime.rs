//! Goes on improving the first plan until the budget ends.

use super::judge::Judge;
use crate::engine::{Move, Policy, Space};
use crate::heuristic::Relaxed;
use crate::model::to_f64;
use crate::optimise::{self, Improver, Score};
use crate::search::{self, Recipe};

/// Rounds between two looks at what the other threads have found.
const ROUNDS: usize = 200;
/// The work that removing useless steps from one plan may take.
const ELIMINATION: u64 = 200_000;

/// Returns the states evaluated.
pub(super) fn improve(judge: &Judge) -> u64 {
    let Some((finder, _)) = judge.best_moves() else { return 0 };
    let space = Space::new(judge.task, judge.calendar, finder.policy);
    let relaxed = Relaxed::new(&space);
    let evaluated = judge.budget.evaluated();
    search::on_threads(judge.settings.threads, &|thread| {
        walk(judge, &space, &relaxed, finder, thread as u64)
    });
    judge.budget.evaluated() - evaluated
}

fn walk(judge: &Judge, space: &Space, relaxed: &Relaxed, finder: Recipe, seed: u64) {
    let mut improver = Improver::new(space, relaxed, finder, seed);
    let mut shared = Vec::new();
    let go_on = || judge.budget.check().is_ok();
    while let Some((_, moves)) = judge.best_moves().filter(|_| go_on() && !judge.is_unbeatable()) {
        if moves != shared {
            shared.clone_from(&moves);
            consider(judge, space, finder, moves, &mut improver);
        }
        for _ in (0..ROUNDS).take_while(|_| go_on()) {
            let (found, evaluated) = improver.round(go_on);
            judge.budget.record(evaluated, None);
            if let Some(moves) = found {
                consider(judge, space, finder, moves, &mut improver);
            }
        }
    }
}

/// Scores a plan. The validator is asked only if the plan may be the best, or if nothing else
/// knows its metric.
fn consider(
    judge: &Judge,
    space: &Space,
    finder: Recipe,
    moves: Vec<Move>,
    improver: &mut Improver,
) {
    let task = space.task;
    let moves = if task.priced { optimise::eliminate(space, moves, ELIMINATION) } else { moves };
    let Some((price, busy)) = crate::engine::price(space, &moves) else { return };
    let exact = task.priced && !matches!(space.policy, Policy::Complete);
    let score: Score = if exact && !judge.may_improve(price) {
        (price, busy)
    } else {
        let Some(solution) = judge.check(space, &moves) else { return };
        let value = if task.priced { price } else { to_f64(&judge.value(&solution)) };
        judge.keep(solution, space, finder, moves.clone());
        (value, busy)
    };
    improver.offer(moves, score);
}
