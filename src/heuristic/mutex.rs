//! Pairs of facts that no state on the way to the goal holds together: h^2 run forwards and
//! backwards in turn, after Alcázar and Torralba (ICAPS 2015).
//!
//! It looks only at the facts that operators need, set and clear, so it holds for spaces whose
//! operators are whole activities without conditional effects.

use crate::engine::{Space, State, ones};
use crate::ground::{Effect, Test};
use crate::lists::Lists;

/// Beyond this many words for one pass over the operators, the analysis costs more than it gives.
const MAX_PASS: usize = 8_000_000;
const MAX_FACTS: usize = 8192;
const MAX_ROUNDS: usize = 4;

/// A symmetric relation on facts. The diagonal says which facts can hold at all.
#[derive(Clone, PartialEq)]
struct Pairs {
    words: usize,
    bits: Vec<u64>,
}

fn has(set: &[u64], fact: u32) -> bool {
    set[fact as usize / 64] >> (fact % 64) & 1 == 1
}

fn put(set: &mut [u64], fact: u32, value: bool) {
    set[fact as usize / 64] =
        set[fact as usize / 64] & !(1 << (fact % 64)) | u64::from(value) << (fact % 64);
}

impl Pairs {
    fn row(&self, fact: u32) -> &[u64] {
        &self.bits[fact as usize * self.words..][..self.words]
    }

    /// Keeps in `set` only the facts that go with all of `facts`.
    fn narrow(&self, set: &mut [u64], facts: &[u32]) {
        for &fact in facts {
            set.iter_mut().zip(self.row(fact)).for_each(|(set, row)| *set &= row);
        }
    }

    /// Pairs the fact with each of the set that `allowed` permits. True if any pair is new.
    fn join(&mut self, fact: u32, set: &[u64], allowed: &Self) -> bool {
        let (words, mut changed) = (self.words, false);
        for (at, (&word, &permitted)) in set.iter().zip(allowed.row(fact)).enumerate() {
            let new = word & permitted & !self.bits[fact as usize * words + at];
            self.bits[fact as usize * words + at] |= new;
            changed |= new != 0;
            ones([new].into_iter(), |bit| {
                put(&mut self.bits[(at * 64 + bit) * words..], fact, true)
            });
        }
        changed
    }
}

/// By operator: the facts that hold before it and after it for sure, and those that it changes.
#[derive(Default)]
struct Strips {
    before: Lists<u32>,
    after: Lists<u32>,
    changed: Lists<u32>,
}

pub(crate) struct Mutexes {
    possible: Pairs,
    /// By operator: whether it can be part of a plan.
    pub useful: Vec<bool>,
    pub work: u64,
}

impl Mutexes {
    /// `None` if the analysis does not apply, or would take too long.
    pub fn new(space: &Space) -> Option<Self> {
        let (task, words) = (space.task, space.task.facts().div_ceil(64));
        if !Self::applies(space) {
            return None;
        }
        let positive = |tests: &[Test]| -> Vec<u32> {
            let literals = tests.iter().filter_map(|test| test.as_literal());
            literals
                .filter(|&(fact, value)| value && fact.index() >= task.calendar)
                .map(|(fact, _)| fact.0)
                .collect()
        };
        let mut strips = Strips::default();
        for operator in &space.operators {
            let (mut before, mut after, mut changed) = (Vec::new(), Vec::new(), Vec::new());
            for mark in operator.marks().map(|mark| task.transition(mark)) {
                let needed = [positive(mark.invariant()), positive(&mark.precondition)].concat();
                for fact in needed.into_iter().filter(|fact| !changed.contains(fact)) {
                    before.push(fact);
                    after.push(fact);
                }
                for effect in &mark.effects {
                    if let Effect::Set(fact) | Effect::Clear(fact) = *effect {
                        after.retain(|&known| known != fact.0);
                        after.extend(matches!(effect, Effect::Set(_)).then_some(fact.0));
                        changed.push(fact.0);
                    }
                }
            }
            strips.before.push(before);
            strips.after.push(after);
            strips.changed.push(changed);
        }
        let possible = Pairs { words, bits: vec![u64::MAX; words * words * 64] };
        let mut mutexes = Self { possible, useful: vec![true; space.operators.len()], work: 0 };
        let mut initial = vec![0; words];
        task.initial_facts.iter().for_each(|fact| put(&mut initial, fact.0, true));
        let goal = positive(&task.goal);
        for round in 0..MAX_ROUNDS {
            let known = mutexes.possible.clone();
            mutexes.explore(&initial, &strips, true);
            let mut last = mutexes.singles();
            mutexes.possible.narrow(&mut last, &goal);
            mutexes.explore(&last, &strips, false);
            if round > 0 && known == mutexes.possible {
                break;
            }
        }
        Some(mutexes)
    }

    pub fn applies(space: &Space) -> bool {
        let task = space.task;
        (1..=MAX_FACTS).contains(&task.facts())
            && space.operators.len() * task.facts().div_ceil(64) <= MAX_PASS / 8
            && space.policy.uses_network()
            && !space.interleaves
            && task.axioms.is_empty()
            && task
                .transitions
                .iter()
                .all(|mark| !matches!(mark.effects.last(), Some(Effect::When(_))))
    }

    fn singles(&self) -> Vec<u64> {
        let mut singles = vec![0; self.possible.words];
        (0..64 * singles.len() as u32)
            .for_each(|fact| put(&mut singles, fact, has(self.possible.row(fact), fact)));
        singles
    }

    /// Replaces the possible pairs by those of them that can be reached from `origin`.
    fn explore(&mut self, origin: &[u64], strips: &Strips, forwards: bool) {
        let (allowed, words) = (&self.possible, self.possible.words);
        let mut reached = Pairs { words, bits: vec![0; allowed.bits.len()] };
        ones(origin.iter().copied(), |fact| _ = reached.join(fact as u32, origin, allowed));
        let (from, to) = if forwards {
            (&strips.before, &strips.after)
        } else {
            (&strips.after, &strips.before)
        };
        let (mut singles, mut context, mut given) = (origin.to_vec(), vec![0; words], Vec::new());
        let mut used = vec![false; self.useful.len()];
        // The pass in which each fact last gained a pair. An operator waits for news of its needs.
        let mut news = vec![0_u32; 64 * words];
        let mut sizes = vec![0_u32; 64 * words];
        for pass in 0.. {
            let mut changed = false;
            for operator in (0..used.len()).filter(|&operator| self.useful[operator]) {
                let needs = &from[operator];
                self.work += 2;
                if !needs.is_empty() && needs.iter().all(|&fact| news[fact as usize] < pass) {
                    continue;
                }
                if !used[operator]
                    && !needs.iter().all(|&a| needs.iter().all(|&b| has(reached.row(a), b)))
                {
                    continue;
                }
                if !to[operator]
                    .iter()
                    .all(|&a| to[operator].iter().all(|&b| has(allowed.row(a), b)))
                {
                    continue;
                }
                used[operator] = true;
                self.work += (words * (2 + needs.len() + to[operator].len())) as u64 / 4;
                context.copy_from_slice(&singles);
                reached.narrow(&mut context, needs);
                given.clear();
                for &fact in &strips.changed[operator] {
                    // Going backwards, a fact that is changed without being needed may have held.
                    let may_hold = to[operator].contains(&fact)
                        || !forwards
                            && to[operator].iter().all(|&other| has(allowed.row(other), fact));
                    put(&mut context, fact, may_hold);
                    given.extend(may_hold.then_some(fact));
                }
                allowed.narrow(&mut context, &to[operator]);
                for &fact in &given {
                    changed |= reached.join(fact, &context, allowed);
                    put(&mut singles, fact, has(reached.row(fact), fact));
                }
            }
            if !changed {
                break;
            }
            for (fact, size) in sizes.iter_mut().enumerate() {
                let now = reached.row(fact as u32).iter().map(|word| word.count_ones()).sum();
                if std::mem::replace(size, now) != now {
                    news[fact] = pass + 1;
                }
            }
            self.work += reached.bits.len() as u64;
        }
        (self.possible, self.useful) = (reached, used);
    }

    /// False if the state holds a pair from which the goal cannot be reached.
    pub fn admits(&self, state: &State) -> bool {
        let mut admitted = true;
        ones(state.facts.iter().copied(), |fact| {
            admitted = admitted
                && state
                    .facts
                    .iter()
                    .zip(self.possible.row(fact as u32))
                    .all(|(held, allowed)| held & !allowed == 0);
        });
        admitted
    }
}
