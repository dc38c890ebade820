//! Whether a state has a feature, or a pair of facts, that no earlier one with its estimate had.
//!
//! The features are the true facts, the running activities and the rough distance of each
//! variable from its initial value. Clocks are none.

use std::hash::Hasher;

use rustc_hash::{FxHashMap, FxHashSet, FxHasher};

use crate::engine::{State, ones};
use crate::ground::Task;

/// The most words that the tables of pairs may take. Later estimates get none.
const MAX_PAIR_WORDS: usize = 1 << 22;

/// So many states of a class count as novel and leave no trace, since most classes get no more.
const UNRECORDED: u32 = 1;
/// A class with this many states is a plateau.
const PLATEAU: u32 = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Width {
    One,
    Two,
    More,
}

struct Class {
    facts: Box<[u64]>,
    /// A row for each fact. It is made only once the class has proved to be a plateau.
    pairs: Box<[u64]>,
}

#[derive(Default)]
pub(super) struct Novelty {
    /// The least estimate so far. A state that lowers it is novel, and is not even counted.
    least: Option<u32>,
    /// By estimate, how many other states have had it.
    sizes: FxHashMap<u32, u32>,
    classes: FxHashMap<u32, Class>,
    others: FxHashSet<(u32, u32, i16)>,
    /// What counts as a new pair does: a variable's exact value or, with processes, the hash of
    /// the facts and all the rough distances together.
    values: FxHashSet<(u32, u32, u32)>,
    words: usize,
}

/// Nearly the logarithm of a distance, with its sign: four steps for each doubling.
fn magnitude(distance: f64) -> i16 {
    let steps = (((1.0 + 4.0 * distance.abs()).to_bits() - 1.0_f64.to_bits()) >> 50) as i16;
    if distance < 0.0 { -steps } else { steps }
}

/// Adds the facts to a set. True if one was missing.
fn absorb(seen: &mut [u64], facts: &[u64]) -> bool {
    seen.iter_mut()
        .zip(facts)
        .fold(0, |new, (seen, &facts)| new | facts & !std::mem::replace(seen, *seen | facts))
        != 0
}

impl Novelty {
    /// Notes the state's features, says how new they were, and adds to `work`.
    pub fn see(&mut self, task: &Task, state: &State, estimate: u32, work: &mut u64) -> Width {
        let words = state.facts.len();
        // With processes nearly every estimate is new, so those of one magnitude are one class.
        let estimate = if task.hybrid { magnitude(f64::from(estimate)) as u32 } else { estimate };
        if self.least.is_none_or(|least| estimate < least) {
            self.least = Some(estimate);
            return Width::One;
        }
        let states = *self.sizes.entry(estimate).and_modify(|states| *states += 1).or_insert(1);
        if states <= UNRECORDED {
            return Width::One;
        }
        let class = self.classes.entry(estimate).or_insert_with(|| {
            self.words += words;
            Class { facts: vec![0; words].into(), pairs: Box::default() }
        });
        let mut novel = absorb(&mut class.facts, &state.facts);
        let mut cell = FxHasher::default();
        for (var, (value, initial)) in
            (0..).zip(state.values.iter().zip(&task.initial_values)).skip(1)
        {
            let distance = if initial.is_nan() { *value } else { value - initial };
            cell.write_i16(magnitude(distance));
            novel |= distance != 0.0 && self.others.insert((estimate, var, magnitude(distance)));
        }
        for run in &state.running {
            novel |= self.others.insert((estimate, run.next.0, i16::MIN));
        }
        *work += 4 * (state.values.len() + state.running.len()) as u64;

        let table = words * task.facts();
        if states == PLATEAU && self.words + table <= MAX_PAIR_WORDS {
            class.pairs = vec![0; table].into();
            self.words += table;
        }
        let mut paired = false;
        if task.hybrid {
            state.facts.iter().for_each(|&word| cell.write_u64(word));
            paired =
                self.values.insert((estimate, (cell.finish() >> 32) as u32, cell.finish() as u32));
        } else if states >= PLATEAU {
            for (var, value) in (0..).zip(&state.values).skip(1) {
                paired |= self.values.insert((estimate, var, (*value as f32).to_bits()));
            }
            *work += 4 * state.values.len() as u64;
        }
        if !class.pairs.is_empty() {
            ones(state.facts.iter().copied(), |fact| {
                paired |= absorb(&mut class.pairs[fact * words..], &state.facts);
                *work += 2 + words as u64 / 4;
            });
        }
        if novel {
            Width::One
        } else if paired {
            Width::Two
        } else {
            Width::More
        }
    }

    pub fn bytes(&self) -> usize {
        8 * self.words
            + 9 * self.sizes.capacity()
            + size_of::<(u32, Class)>() * self.classes.len()
            + 13 * (self.others.capacity() + self.values.capacity())
    }
}
