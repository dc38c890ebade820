//! Lets the disjunctions that are true in a state hold outright.
//!
//! Otherwise each is reached through one of its alternatives, at no cost but never as something
//! that holds: a goal stays open, and a move that needs it is not helpful. With PDDL 3 nearly every
//! goal and condition is a disjunction.

use super::*;
use crate::ground::{Task, Test, TestKind};

fn passes(task: &Task, test: Test, state: &State) -> bool {
    match test.kind() {
        TestKind::Literal(fact, value) => state.has(fact) == value,
        TestKind::Comparison(index) => task.comparisons[index].holds(&state.values),
        TestKind::Any(index) => (task.disjunctions[index].iter())
            .any(|tests| tests.iter().all(|&test| passes(task, test, state))),
    }
}

impl Exploration<'_> {
    pub(super) fn hold_disjunctions(&mut self, state: &State) {
        let task = self.space.task;
        if task.ir.flags.is_empty() {
            return;
        }
        let first = self.relaxed.first_applied - task.disjunctions.len() as u32;
        for (index, subgoal) in (first..self.relaxed.first_applied).enumerate() {
            if passes(task, Test::any(index), state) {
                self.hold(subgoal, 0);
            }
        }
        self.work += 2 * task.disjunctions.len() as u64;
    }
}
