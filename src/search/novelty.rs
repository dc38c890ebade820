//! Whether a state has a feature that no earlier one with its estimate had.
//!
//! The features are the true facts, the running activities and the rough distance of each
//! variable from its initial value. Clocks are none.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::engine::State;
use crate::ground::Task;

#[derive(Default)]
pub(super) struct Novelty {
    /// For each estimate, its number, which is also where its facts lie.
    classes: FxHashMap<u32, u32>,
    facts: Vec<u64>,
    others: FxHashSet<(u32, u32, i16)>,
}

/// Nearly the logarithm of a distance, with its sign: four steps for each doubling.
fn magnitude(distance: f64) -> i16 {
    let steps = (((1.0 + 4.0 * distance.abs()).to_bits() - 1.0_f64.to_bits()) >> 50) as i16;
    if distance < 0.0 { -steps } else { steps }
}

impl Novelty {
    /// Notes the state's features, and says whether one was new.
    pub fn see(&mut self, task: &Task, state: &State, estimate: u32) -> bool {
        let (words, next) = (state.facts.len(), self.classes.len() as u32);
        let class = *self.classes.entry(estimate).or_insert(next);
        let mut novel = class == next;
        self.facts.resize(self.classes.len() * words, 0);
        for (seen, &facts) in self.facts[class as usize * words..].iter_mut().zip(&state.facts) {
            novel |= facts & !*seen != 0;
            *seen |= facts;
        }
        for (var, (value, initial)) in
            (0..).zip(state.values.iter().zip(&task.initial_values)).skip(1)
        {
            let distance = if initial.is_nan() { *value } else { value - initial };
            novel |= distance != 0.0 && self.others.insert((class, var, magnitude(distance)));
        }
        for run in &state.running {
            novel |= self.others.insert((class, run.next.0, i16::MIN));
        }
        novel
    }

    pub fn bytes(&self) -> usize {
        8 * self.facts.len() + 13 * self.others.capacity() + 9 * self.classes.capacity()
    }
}
