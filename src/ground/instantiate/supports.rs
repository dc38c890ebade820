//! The slots that a read of a derived fact locks.
//!
//! A wide pattern of facts gets one *proxy* slot. Its readers read that, and whatever writes one of
//! the facts takes an increase lock on it, which clashes with the readers and with no other writer.

use std::rc::Rc;

use super::*;
use crate::model::{FluentId, Pattern, Range, Reading};

/// An argument's place, and the object that a pattern has there.
type Anchor = Option<(usize, ObjectId)>;

pub(in crate::ground) struct Supports<'a> {
    reading: Reading<'a>,
    of_fact: FxHashMap<Slot, Rc<[Slot]>>,
    /// By fluent and anchor.
    proxies: FxHashMap<(FluentId, Anchor), Vec<(Pattern, Slot)>>,
}

impl<'a> Supports<'a> {
    pub fn new(reading: Reading<'a>) -> Self {
        Self { reading, of_fact: FxHashMap::default(), proxies: FxHashMap::default() }
    }
}

impl Grounder<'_> {
    pub(in crate::ground) fn is_derived(&self, fluent: FluentId) -> bool {
        self.supports.reading.is_derived(fluent)
    }

    /// Takes the slots read so far, with those that derived ones rest on.
    pub(super) fn take_reads(&mut self) -> SmallVec<[Slot; 16]> {
        let mut reads: SmallVec<[Slot; 16]> = self.reads.drain(..).collect();
        reads.sort_unstable();
        reads.dedup();
        if !self.clauses.is_empty() {
            for at in 0..reads.len() {
                if self.is_derived(self.atoms.fluent(reads[at])) {
                    reads.extend_from_slice(&self.beneath(reads[at]));
                }
            }
            reads.sort_unstable();
            reads.dedup();
        }
        reads
    }

    fn beneath(&mut self, fact: Slot) -> Rc<[Slot]> {
        if let Some(known) = self.supports.of_fact.get(&fact) {
            return known.clone();
        }
        let (signature, mut slots) = (&self.ir.signature, Vec::new());
        let patterns =
            self.supports.reading.beneath(self.atoms.fluent(fact), self.atoms.arguments(fact));
        for pattern in patterns.iter() {
            // Processes change numbers without locks, so those are always listed.
            if pattern.is_wide(signature)
                && signature.fluent(pattern.fluent).range == Range::Boolean
            {
                let known =
                    self.supports.proxies.entry((pattern.fluent, pattern.anchor())).or_default();
                let place =
                    known.iter().position(|known| known.0 == *pattern).unwrap_or_else(|| {
                        known.push((pattern.clone(), self.atoms.add_proxy(fact)));
                        known.len() - 1
                    });
                slots.push(known[place].1);
            } else {
                pattern.each_instance(signature, &mut |arguments| {
                    slots.push(self.atoms.intern(pattern.fluent, arguments));
                    self.proceed()
                });
            }
        }
        self.supports.of_fact.entry(fact).or_insert(slots.into()).clone()
    }

    /// Gives the writers their locks on the proxies, once all reads are known.
    pub(super) fn lock_proxies(&mut self, out: &mut Dynamics) {
        if self.supports.proxies.is_empty() {
            return;
        }
        for mark in &mut out.transitions {
            let mut locks = mark.locks.to_vec();
            for lock in mark.locks.iter().filter(|lock| lock.access() != Access::Read) {
                let (fluent, objects) =
                    (self.atoms.fluent(lock.slot()), self.atoms.arguments(lock.slot()));
                let anchors = objects.iter().copied().enumerate().map(Some).chain([None]);
                let proxies =
                    anchors.filter_map(|at| self.supports.proxies.get(&(fluent, at))).flatten();
                let matching =
                    proxies.filter(|proxy| proxy.0.matches(fluent, objects, &self.ir.signature));
                locks.extend(matching.map(|proxy| Lock::new(proxy.1, Access::Increase)));
            }
            mark.locks = activity::merge_locks(locks);
        }
    }
}
