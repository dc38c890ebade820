//! The unpacked state that the engine works on.
//!
//! The compilation's fluents take no room while idle: running flags and clocks are a short list,
//! locks are the marks that fired less than epsilon ago, and a state that lost `ok` is dropped.

use super::course::Course;
use super::zone::Zone;
use crate::ground::{Bounds, Fact, Ticks, TransitionId};

#[derive(Debug, Default, PartialEq)]
pub(crate) struct State {
    pub facts: Vec<u64>,
    pub values: Vec<f64>,
    /// Sorted by the next mark.
    pub running: Vec<Run>,
    /// Sorted marks, each with its age.
    pub locks: Vec<(TransitionId, Ticks)>,
    pub(super) zone: Zone,
    pub course: Course,
}

/// A running activity.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Run {
    pub next: TransitionId,
    /// Stays 0 unless the policy keeps clocks as ticks.
    pub clock: Ticks,
    /// As latched at the start.
    pub duration: Bounds,
}

impl State {
    #[inline]
    pub fn has(&self, fact: Fact) -> bool {
        self.facts[fact.index() / 64] >> (fact.0 % 64) & 1 == 1
    }

    #[inline]
    pub(super) fn set(&mut self, fact: Fact) {
        self.facts[fact.index() / 64] |= 1 << (fact.0 % 64);
    }

    #[inline]
    pub(super) fn clear(&mut self, fact: Fact) {
        self.facts[fact.index() / 64] &= !(1 << (fact.0 % 64));
    }

    /// Copies without allocating.
    pub fn copy_from(&mut self, other: &Self) {
        self.facts.clone_from(&other.facts);
        self.values.clone_from(&other.values);
        self.running.clone_from(&other.running);
        self.locks.clone_from(&other.locks);
        self.zone.bounds.clone_from(&other.zone.bounds);
        self.course.copy_from(&other.course);
    }
}

impl Clone for State {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.copy_from(self);
        copy
    }
}

/// Calls `visit` with the place of each set bit.
#[inline]
pub(crate) fn ones(words: impl Iterator<Item = u64>, mut visit: impl FnMut(usize)) {
    for (at, mut word) in words.enumerate() {
        while word != 0 {
            visit(at * 64 + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}
