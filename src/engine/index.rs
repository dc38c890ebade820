//! Finds the actions, events or processes that a state can enable, without looking at the rest.
//!
//! Each is filed under one fact that it needs: one that starts false if possible, and that few
//! others need.

use super::{State, ones};
use crate::ground::{Task, Test};
use crate::lists::Lists;

#[derive(Debug)]
pub(super) struct Index {
    keys: Vec<u64>,
    /// By fact; the last list has those that need no fact.
    filed: Lists<u32>,
}

impl Index {
    pub fn new<'t>(
        task: &Task,
        conditions: impl Iterator<Item = (u32, &'t [Test])> + Clone,
    ) -> Self {
        let needed = |tests: &'t [Test]| {
            let literals = tests.iter().map_while(|test| test.as_literal());
            literals
                .filter(|&(fact, value)| value && fact.index() >= task.calendar)
                .map(|(fact, _)| fact.index())
        };
        let mut crowding = vec![0_u32; task.facts()];
        conditions
            .clone()
            .for_each(|(_, tests)| needed(tests).for_each(|fact| crowding[fact] += 1));
        task.initial_facts
            .iter()
            .for_each(|fact| crowding[fact.index()] = crowding[fact.index()].saturating_mul(8));
        let filed: Vec<_> = conditions
            .map(|(id, tests)| {
                (needed(tests).min_by_key(|&fact| crowding[fact]).unwrap_or(task.facts()), id)
            })
            .collect();
        let mut keys = vec![0; task.facts().div_ceil(64)];
        for &(fact, _) in filed.iter().filter(|&&(fact, _)| fact < task.facts()) {
            keys[fact / 64] |= 1 << (fact % 64);
        }
        Self { keys, filed: Lists::grouped(task.facts() + 1, filed.iter().copied()) }
    }

    #[inline]
    pub fn candidates(&self, state: &State, out: &mut Vec<u32>) {
        out.clear();
        let present = state.facts.iter().zip(&self.keys).map(|(facts, keys)| facts & keys);
        ones(present, |fact| out.extend(&self.filed[fact]));
        out.extend(&self.filed[self.filed.len() - 1]);
    }
}
