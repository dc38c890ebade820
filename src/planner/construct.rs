//! Now and then, while the search is held up by windows, tries to put a plan together as tours.

use std::sync::Mutex;

use super::Strategy;
use super::judge::Judge;
use crate::engine::{Policy, Space};
use crate::heuristic::{Cost, Focus, Guide};
use crate::optimise::{self, Tables};
use crate::search::{Order, Recipe};
use crate::structure::Structure;

/// The search's work before the first try, and this much more for each mark of the task.
const HEAD_START: (u64, u64) = (4_000_000, 20);
/// The search's work grows by this factor between two tries. Each takes half of its work so far.
const PATIENCE: u64 = 4;

pub(super) struct Construction<'a> {
    judge: &'a Judge<'a>,
    /// The search's work at the next try, if there is to be one.
    next: Mutex<Option<u64>>,
}

impl<'a> Construction<'a> {
    pub fn new(judge: &'a Judge<'a>) -> Self {
        let Judge { task, settings, .. } = *judge;
        let applies =
            task.calendar > 0 && settings.strategy == Strategy::Auto && settings.delta.is_none();
        let first = HEAD_START.0 + HEAD_START.1 * task.transitions.len() as u64;
        Self { judge, next: Mutex::new(applies.then_some(first)) }
    }

    /// Tries if the search has done enough work. `true` if the judge has taken a plan.
    pub fn try_after(&self, work: u64) -> bool {
        let Ok(mut next) = self.next.try_lock() else { return false };
        if next.is_none_or(|next| work < next) {
            return false;
        }
        let Judge { task, calendar, settings, budget, .. } = *self.judge;
        *next = None;
        let structure = Structure::new(task, &calendar.sharing(task).resources);
        if structure.routes.list.is_empty() {
            return false;
        }
        let space = Space::new(task, calendar, Policy::RunToEnd).loosened();
        let guide = Guide { cost: Cost::Time, focus: Focus::Urgent, balance: true };
        let recipe = Recipe {
            policy: space.policy,
            guide,
            order: Order::Tours,
            lookahead: false,
            restarts: false,
        };
        let tables = Tables::new(&space, &structure, recipe);
        *next = tables.is_fleet().then_some(PATIENCE * work);
        let found = optimise::construct(&tables, work / 2, settings.seed ^ work, budget)
            .and_then(|moves| Some((self.judge.check(&space, &moves, budget)?, moves)));
        found.map(|(solution, moves)| self.judge.keep(solution, recipe, moves)).is_some()
    }
}
