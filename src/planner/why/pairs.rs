//! The pairs of literals that can hold together (h², after Haslum and Geffner).
//!
//! Marks fire one at a time, and "a run awaits this mark" is an atom like any literal. Numbers,
//! invariants and the conditions of effects are ignored, which only allows more.

use super::ranges::Ranges;
use crate::budget::Budget;
use crate::engine::ones;
use crate::ground::{Effect, Fact, Task, Test, flatten};

/// The table has a bit for each pair of atoms.
const MOST_ATOMS: usize = 8000;

pub(super) struct Pairs<'a> {
    wild: &'a [bool],
    /// By atom, the atoms that can hold with it. The last row has those that can hold at all.
    rows: Vec<Vec<u64>>,
}

fn atom(fact: Fact, value: bool) -> usize {
    2 * fact.index() + usize::from(value)
}

fn has(row: &[u64], atom: usize) -> bool {
    row[atom / 64] >> (atom % 64) & 1 == 1
}

impl<'a> Pairs<'a> {
    /// `None` if the task is too large, or the budget ends.
    pub fn new(task: &Task, ranges: &'a Ranges, budget: &Budget) -> Option<Self> {
        let awaits = |mark: usize| 2 * task.facts() + mark;
        let count = Some(awaits(task.transitions.len())).filter(|&count| count <= MOST_ATOMS)?;
        let mut pairs =
            Self { wild: &ranges.wild_facts, rows: vec![vec![0; count.div_ceil(64)]; count + 1] };
        let initially = |fact| atom(fact, task.initial_facts.binary_search(&fact).is_ok());
        let mut initial: Vec<_> = (0..task.facts() as u32).map(Fact).map(initially).collect();
        initial.extend(task.timeline.map(|id| awaits(task.activity(id).start.index())));
        pairs.add(&initial, vec![0; count.div_ceil(64)]);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            budget.check().ok()?;
            for activity in &task.activities {
                let (first, last) = (activity.start.index(), activity.end.index());
                let mut overlaps = false;
                for (number, mark) in (first..).zip(task.marks(activity)) {
                    let is_start = number == first && !task.is_timeline(mark.activity);
                    let mut needs: Vec<_> =
                        pairs.atoms(&mark.precondition).map(|it| it.1).collect();
                    needs.extend((!is_start).then_some(awaits(number)));
                    let Some(mut kept) = pairs.beside(&needs) else { continue };
                    overlaps |= is_start && (first..=last).any(|mark| has(&kept, awaits(mark)));
                    let mut remove = |atom: usize| kept[atom / 64] &= !(1 << (atom % 64));
                    // Another run of the same activity may be waiting for this mark too.
                    if !overlaps {
                        remove(awaits(number));
                    }
                    let mut added: Vec<_> =
                        (number < last).then_some(awaits(number + 1)).into_iter().collect();
                    for (condition, effect) in flatten(&mark.effects) {
                        if let Effect::Set(fact) | Effect::Clear(fact) = *effect {
                            let value = matches!(effect, Effect::Set(_));
                            added.push(atom(fact, value));
                            condition.is_empty().then(|| remove(atom(fact, !value)));
                        }
                    }
                    changed |= pairs.add(&added, kept);
                }
            }
        }
        Some(pairs)
    }

    fn atoms<'t>(&self, tests: &'t [Test]) -> impl Iterator<Item = (Test, usize)> + use<'a, 't> {
        let wild = self.wild;
        tests.iter().filter_map(move |&test| {
            test.as_literal()
                .filter(|it| !wild[it.0.index()])
                .map(|(fact, value)| (test, atom(fact, value)))
        })
    }

    /// The atoms that can hold beside all of these, if these can hold together.
    fn beside(&self, needs: &[usize]) -> Option<Vec<u64>> {
        let mut common = self.rows.last()?.clone();
        for &need in needs {
            common.iter_mut().zip(&self.rows[need]).for_each(|(word, row)| *word &= row);
        }
        needs.iter().all(|&need| has(&common, need)).then_some(common)
    }

    /// Lets the added atoms hold with each other and with those kept. True if that is new.
    fn add(&mut self, added: &[usize], mut kept: Vec<u64>) -> bool {
        let (mut changed, all) = (false, self.rows.len() - 1);
        added.iter().for_each(|&atom| kept[atom / 64] |= 1 << (atom % 64));
        for &atom in added {
            let mut fresh = Vec::new();
            ones(kept.iter().zip(&self.rows[atom]).map(|(new, old)| new & !old), |other| {
                fresh.push(other)
            });
            changed |= !fresh.is_empty();
            for (row, bit) in
                fresh.into_iter().flat_map(|other| [(atom, other), (other, atom), (all, atom)])
            {
                self.rows[row][bit / 64] |= 1 << (bit % 64);
            }
        }
        changed
    }

    /// Two of the tests that can each hold, but never together.
    pub fn exclusive(&self, tests: &[Test]) -> Option<[Test; 2]> {
        let possible = || self.atoms(tests).filter(|it| has(&self.rows[it.1], it.1));
        possible().find_map(|(a, ours)| {
            possible().find(|it| !has(&self.rows[ours], it.1)).map(|(b, _)| [a, b])
        })
    }
}
