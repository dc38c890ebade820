//! Conditions that must hold for a while. Each is judged when it opens, and after that only when
//! a fluent that it reads has changed.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::eval::Scope;
use super::num::Num;
use super::reads::Reads;
use super::state::{Cursor, Ground, State};
use crate::budget::Stop;
use crate::model::Formula;

#[derive(Clone, Copy, Debug)]
pub(super) enum Purpose {
    /// An `over all` condition of this step.
    Invariant(usize),
    /// Part of the `when` of an effect. If it fails, the effect does not fire.
    Guard {
        step: usize,
        effect: usize,
    },
    Goal,
    Constraint(usize),
    /// A formula that PDDL 3 follows. That it is false need be no failure.
    Trajectory(usize),
}

#[derive(Clone, Debug)]
pub(super) struct Monitor<'a> {
    pub formula: &'a Formula,
    pub scope: Scope,
    /// The first instant whose last state is not judged.
    pub until: Option<Num>,
    pub purpose: Purpose,
}

#[derive(Default)]
pub(super) struct Monitors<'a> {
    all: Vec<Monitor<'a>>,
    /// When each was first judged, for as many as have been.
    opened: Vec<Num>,
    readers: FxHashMap<Ground, BTreeSet<usize>>,
    cursor: Cursor,
}

impl Monitor<'_> {
    pub fn outlasts(&self, time: &Num) -> bool {
        self.until.as_ref().is_none_or(|until| time.below(until))
    }
}

impl<'a> Monitors<'a> {
    pub fn open(&mut self, monitor: Monitor<'a>) {
        self.all.push(monitor);
    }

    /// Those that have opened, or whose fluents have changed, since the last call, each with
    /// whether this is its first instant.
    pub fn due(&mut self, state: &State, now: &Num) -> Result<Vec<(Monitor<'a>, bool)>, Stop> {
        let changed = state.changes(&mut self.cursor).iter().map(|(fluent, _)| fluent);
        let mut due = self.readers_of(changed, now);
        due.extend(
            (self.opened.len()..self.all.len()).filter(|&index| self.all[index].outlasts(now)),
        );
        self.opened.resize(self.all.len(), now.clone());
        // What a nested term reads depends on the state, so the reads are noted anew.
        for &index in &due {
            state.tick()?;
            let (monitor, mut reads) = (&mut self.all[index], Reads::new(state));
            reads.formula(monitor.formula, &mut monitor.scope)?;
            for fluent in reads.finish()? {
                self.readers.entry(fluent).or_default().insert(index);
            }
        }
        Ok(due.into_iter().map(|at| (self.all[at].clone(), self.opened[at] == *now)).collect())
    }

    /// Those still open after `now` that read one of the fluents.
    pub fn reading(&mut self, fluents: &[Ground], now: &Num) -> Vec<Monitor<'a>> {
        let indices = self.readers_of(fluents.iter(), now);
        indices.into_iter().map(|index| self.all[index].clone()).collect()
    }

    fn readers_of<'g>(
        &mut self,
        fluents: impl Iterator<Item = &'g Ground>,
        now: &Num,
    ) -> Vec<usize> {
        let mut indices = Vec::new();
        if !self.readers.is_empty() {
            let mut fluents: Vec<_> = fluents.filter(|f| self.readers.contains_key(f)).collect();
            fluents.sort_unstable();
            fluents.dedup();
            for fluent in fluents {
                if let Some(readers) = self.readers.get_mut(fluent) {
                    readers.retain(|&index| self.all[index].outlasts(now));
                    indices.extend(readers.iter());
                }
            }
        }
        indices.sort_unstable();
        indices.dedup();
        indices
    }
}
