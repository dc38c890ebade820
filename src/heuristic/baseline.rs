//! What holds at no cost in the state being evaluated.
//!
//! Successive states differ in little, so this is brought up to date by their differences, and
//! each exploration starts from a copy. Needs that simply hold are never counted down one by one.

use super::relaxed::{NONE, Relaxed, Subgoal};
use crate::engine::ones;

pub(super) const UNREACHED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Label {
    pub cost: u32,
    /// `NONE` if the subgoal holds in the state.
    pub achiever: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Counter {
    pub missing: u32,
    pub cost: u32,
}

pub(super) struct Baseline<'a> {
    relaxed: &'a Relaxed,
    pub labels: Vec<Label>,
    pub counters: Vec<Counter>,
    /// A bit for each achiever that misses nothing.
    pub ready: Vec<u64>,
    /// The facts whose being false, and being true, holds.
    literals: [Vec<u64>; 2],
    /// By form, how many of its levels are met.
    met: Vec<u32>,
    pub work: u64,
}

impl<'a> Baseline<'a> {
    pub fn new(relaxed: &'a Relaxed) -> Self {
        let mut ready = vec![0; relaxed.achievers.len().div_ceil(64)];
        let counters = (relaxed.relevant.iter().enumerate()).map(|(achiever, &relevant)| {
            let missing = if relevant { relaxed.needs[achiever].len() as u32 } else { 1 };
            ready[achiever / 64] |= u64::from(missing == 0) << (achiever % 64);
            Counter { missing, cost: 0 }
        });
        Self {
            relaxed,
            labels: vec![Label { cost: UNREACHED, achiever: NONE }; relaxed.subgoals],
            counters: counters.collect(),
            ready,
            literals: [0, 1].map(|_| vec![0; relaxed.wanted[0].len()]),
            met: vec![0; relaxed.numeric.forms.len()],
            work: 0,
        }
    }

    /// Sets which of 64 facts hold with the value.
    #[inline]
    pub fn set_literals(&mut self, value: bool, word: usize, held: u64) {
        let changed = std::mem::replace(&mut self.literals[usize::from(value)][word], held) ^ held;
        ones([changed].into_iter(), |bit| {
            self.set(2 * (64 * word + bit) as u32 + u32::from(value), held >> bit & 1 == 1)
        });
    }

    #[inline]
    pub fn set_met(&mut self, form: usize, met: usize) {
        let before = std::mem::replace(&mut self.met[form], met as u32) as usize;
        if before != met {
            let relaxed = self.relaxed;
            relaxed.numeric.levels[form][before.min(met)..before.max(met)]
                .iter()
                .for_each(|level| self.set(level.1, met > before));
        }
    }

    fn set(&mut self, subgoal: Subgoal, holds: bool) {
        self.labels[subgoal as usize].cost = if holds { 0 } else { UNREACHED };
        let waiting = &self.relaxed.needed_by[subgoal as usize];
        self.work += 2 + waiting.len() as u64;
        for &achiever in waiting {
            let missing = &mut self.counters[achiever as usize].missing;
            let was_ready = *missing == 0;
            *missing = if holds { *missing - 1 } else { *missing + 1 };
            self.ready[achiever as usize / 64] ^=
                u64::from(was_ready || *missing == 0) << (achiever % 64);
        }
    }
}
