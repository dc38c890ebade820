//! The one interface of all that changes a plan.

use super::Tables;
use super::regress::Taste;
use super::rehearsal::{Leeway, Plan, Rehearsal};
use crate::engine::Move;

pub(super) trait Improver {
    /// Its part of the work before any has been earned, beside 1 for a plain one. With 0 it rests.
    fn share(&self, _best: &Plan) -> f64 {
        1.0
    }

    /// Leaves a draft in the turn, and says how far that may be from a plan.
    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway>;

    /// Hears what the draft's plan was worth, if it was taken.
    fn learn(&mut self, _value: Option<f64>) {}
}

pub(super) struct Turn<'t, 'a> {
    pub tables: &'a Tables<'a>,
    pub current: &'t Plan,
    pub best: &'t Plan,
    pub rehearsal: &'t mut Rehearsal<'a>,
    pub random: &'t mut fastrand::Rng,
    /// At first the current plan's steps.
    pub draft: &'t mut Vec<Move>,
    /// The price of a usual step.
    pub unit: f64,
    /// The work done outside the rehearsal, and the states evaluated.
    pub work: u64,
    pub evaluated: u64,
}

impl Turn<'_, '_> {
    /// The place of one of the current plan's steps, most often a critical one.
    pub fn pick(&mut self) -> Option<usize> {
        let Plan { critical, steps, .. } = self.current;
        if self.tables.space.task.time_cost > 0.0
            && !critical.is_empty()
            && self.random.u32(..3) > 0
        {
            return self.random.choice(critical).copied();
        }
        self.random.choice(0..steps.len())
    }

    /// A number from 1 to `most`, as likely to be below 10 as between 10 and 100.
    pub fn size(&mut self, most: usize) -> usize {
        ((most as f64 + 1.0).powf(self.random.f64()) as usize).clamp(1, most.max(1))
    }

    pub fn leeway(&mut self, repairs: u32, drops: u32) -> Leeway {
        let taste = Taste {
            seed: self.random.u64(..),
            noise: [0.02, 0.1, 0.3, 1.0][self.random.usize(..4)],
            thrift: [0.1, 0.5, 2.0][self.random.usize(..3)],
            toll: 0.02 * self.unit,
            choice: self.size(6),
            ..Taste::default()
        };
        Leeway { repairs, drops, taste, ..Leeway::default() }
    }

    /// Takes steps out of the draft, with all that was there only for them. Says which stay.
    pub fn remove(&mut self, places: &[usize]) -> Vec<bool> {
        let stays = self.tables.links.survivors(self.tables.space, self.draft, places);
        self.work += 30 * self.draft.len() as u64 + self.tables.space.task.facts() as u64 / 8;
        self.keep(&stays);
        stays
    }

    pub fn keep(&mut self, stays: &[bool]) {
        let mut stays = stays.iter();
        self.draft.retain(|_| stays.next() == Some(&true));
    }
}
