//! What holds at no cost in the state being evaluated.
//!
//! Successive states differ in little, so this is brought up to date by their differences, and
//! each exploration starts from a copy. Needs that simply hold are never counted down one by one.

use super::achiever::{NONE, Subgoal};
use super::relaxed::Relaxed;
use crate::engine::{State, ones};
use crate::lists::Lists;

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

/// A form's value in the state, the first of its levels that is not met, and the best push so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Gauge {
    pub value: f64,
    pub unmet: u32,
    pub open: bool,
    pub cost: u32,
    pub weight: u32,
    pub gain: f64,
}

pub(super) struct Baseline<'a> {
    relaxed: &'a Relaxed,
    pub labels: Vec<Label>,
    pub counters: Vec<Counter>,
    /// A bit for each achiever that misses nothing.
    pub ready: Vec<u64>,
    /// The facts whose being false, and being true, holds.
    literals: [Vec<u64>; 2],
    pub gauges: Vec<Gauge>,
    /// By variable: the bits of the value that the gauges show, and the forms that read it.
    values: Vec<u64>,
    readers: Lists<u32>,
    /// A bit for each form whose gauge is out of date.
    stale: Vec<u64>,
    pub work: u64,
}

impl<'a> Baseline<'a> {
    pub fn new(relaxed: &'a Relaxed, variables: usize) -> Self {
        let numeric = &relaxed.numeric;
        let (mut stale, mut readers) = (vec![0; numeric.forms.len().div_ceil(64)], Vec::new());
        for &form in &numeric.gauged {
            stale[form / 64] |= 1 << (form % 64);
            readers.extend(numeric.forms[form].variables().map(|var| (var.index(), form as u32)));
        }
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
            gauges: vec![Gauge::default(); numeric.forms.len()],
            values: vec![0; variables],
            readers: Lists::grouped(variables, readers.iter().copied()),
            stale,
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

    /// Reads again the gauges of the forms whose variables have changed.
    pub fn set_values(&mut self, state: &State) {
        let has_ranges = !state.course.ranges.is_empty();
        for (var, (known, value)) in self.values.iter_mut().zip(&state.values).enumerate() {
            if *known != value.to_bits() || has_ranges {
                *known = value.to_bits();
                for &form in &self.readers[var] {
                    self.stale[form as usize / 64] |= 1 << (form % 64);
                }
            }
        }
        for word in 0..self.stale.len() {
            let stale = std::mem::take(&mut self.stale[word]);
            ones([stale].into_iter(), |bit| self.gauge(64 * word + bit, state));
        }
    }

    fn gauge(&mut self, form: usize, state: &State) {
        let numeric = &self.relaxed.numeric;
        let (value, levels) = (state.at_best(&numeric.forms[form]), &numeric.levels[form]);
        let met = if levels.len() <= 4 {
            levels.iter().filter(|level| level.0 <= value).count()
        } else {
            levels.partition_point(|level| level.0 <= value)
        };
        let gauge =
            Gauge { value, unmet: met as u32, open: met < levels.len(), ..Gauge::default() };
        let before = std::mem::replace(&mut self.gauges[form], gauge).unmet as usize;
        for level in &levels[before.min(met)..before.max(met)] {
            self.set(level.1, met > before);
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
