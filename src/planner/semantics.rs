//! Which semantics of time a PDDL+ problem is planned in.
//!
//! Unless the user chooses, both are searched side by side. A discrete plan that comes first is
//! held back while the search for a continuous one goes on for a counted while.

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use super::judge::Judge;
use super::{Settings, Solution, Strategy};
use crate::budget::Budget;
use crate::engine::{self, Fluids, Move, Policy};
use crate::ground::Task;
use crate::model::{Change, Expr, Problem, Relation, Semantics};
use crate::optimise;
use crate::search::{Candidate, Recipe, Verdict};
use crate::validate::validate;

/// A discrete plan is held back for this much work, about a second's, or this many times its own.
const PATIENCE: (u64, u64) = (300_000_000, 10);
/// Judging a continuous candidate is dear, and counts as no search's work. After this many have
/// been turned down, each further one ends its search, so that the discrete ones get their turn.
const REFUSALS: u32 = 4;

/// The one semantics that the plan must hold in, if there is one.
pub(super) fn chosen(problem: &Problem, settings: &Settings) -> Option<Semantics> {
    let has_step =
        settings.delta.is_some() || settings.strategy != Strategy::Auto || problem.stepped;
    settings.time.or(has_step.then_some(Semantics::Discrete))
}

/// Whether the processes of a PDDL+ task change nothing that a step or the goal depends on. It is
/// then a temporal problem.
pub(super) fn is_inert(task: &Task) -> bool {
    task.hybrid && task.events.is_empty() && !Fluids::new(task).matter(task)
}

/// Whether the metric reads something that other times or durations would change.
pub(super) fn has_fluid_metric(problem: &Problem) -> bool {
    let rates = (problem.actions.iter().flat_map(|action| &action.rates))
        .chain(problem.processes.iter().flat_map(|process| &process.rates));
    let flexible = problem.actions.iter().filter(|action| {
        action.duration.as_ref().is_some_and(|bounds| bounds.iter().all(|b| b.0 != Relation::Equal))
    });
    let effects = flexible.flat_map(|action| &action.effects).map(|timed| &timed.effect).filter(|effect| {
        matches!(&effect.change, Change::Assign(value) | Change::Increase(value) if reads_duration(value))
    });
    let fluids: Vec<_> =
        rates.map(|rate| rate.target.fluent).chain(effects.map(|e| e.target.fluent)).collect();
    let mut reads = false;
    for metric in problem.metric.iter().filter(|_| !fluids.is_empty()) {
        metric.expression.each_atom(&mut |atom| reads |= fluids.contains(&atom.fluent));
    }
    reads
}

fn reads_duration(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(_, operand) => reads_duration(operand),
        Expr::Binary(_, left, right) => reads_duration(left) || reads_duration(right),
        other => *other == Expr::Duration,
    }
}

/// A discrete plan that is held back.
pub(super) struct Held {
    pub solution: Solution,
    pub recipe: Recipe,
    pub moves: Vec<Move>,
    /// The work that a continuous plan may take.
    pub patience: u64,
}

/// Judges the candidates of searches in both semantics.
#[derive(Default)]
pub(super) struct Reserve {
    held: Mutex<Option<Held>>,
    refusals: AtomicU32,
}

impl Reserve {
    pub fn offer(&self, judge: &Judge, candidate: Candidate) -> Verdict {
        if candidate.recipe.policy.is_discrete() {
            return self.hold(judge, candidate);
        }
        match judge.on_goal(candidate) {
            Verdict::Continue if self.refusals.fetch_add(1, Relaxed) >= REFUSALS => {
                Verdict::Abandon
            }
            verdict => verdict,
        }
    }

    /// Holds a discrete plan back, unless its times can be moved so that it is a continuous one.
    fn hold(&self, judge: &Judge, Candidate { space, recipe, moves, work }: Candidate) -> Verdict {
        let Judge { problem, settings, budget, .. } = *judge;
        let shorter = optimise::eliminate(space, moves.clone(), work);
        let check = |moves: Vec<Move>| Some((judge.check(space, &moves, judge.budget)?, moves));
        let Some((solution, moves)) = check(shorter).or_else(|| check(moves)) else {
            return Verdict::Continue;
        };
        let plans = engine::mended_plans(problem, space, &moves).into_iter().flatten();
        let mended = plans.chain([solution.plan.clone().in_continuous_time()]).find_map(|plan| {
            let valid = validate(problem, &plan, &settings.rules(), budget).ok()?.verdict.ok()?;
            Some(Solution::new(plan, valid))
        });
        if let Some((solution, step)) = mended.zip(recipe.policy.step()) {
            judge.keep(solution, Recipe { policy: Policy::Flowing(step), ..recipe }, moves);
            return Verdict::Finish;
        }
        let patience = PATIENCE.0.max(PATIENCE.1 * work);
        let mut held = self.held.lock().unwrap_or_else(PoisonError::into_inner);
        held.get_or_insert(Held { solution, recipe, moves, patience });
        Verdict::Finish
    }

    pub fn take(self) -> Option<Held> {
        self.held.into_inner().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Where a discrete plan fails in continuous time, as a warning.
pub(super) fn caveat(
    problem: &Problem,
    settings: &Settings,
    solution: &Solution,
    budget: &Budget,
) -> String {
    let plan = solution.plan.clone().in_continuous_time();
    let found = "no plan was found for continuous time, so this one is for discrete time";
    match validate(problem, &plan, &settings.rules(), budget).map(|judgement| judgement.verdict) {
        Ok(Err(failure)) => format!("{found}; in continuous time it fails {}", failure.message),
        _ => found.to_owned(),
    }
}
