//! Which marks can change a ground condition, and which way.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ground::exact::Node;
use crate::ground::{
    Access, Dynamics, Effect, Grounder, Sense, Slot, Test, TestKind, TransitionId, flatten,
};

/// Whether something can rise, and whether it can fall. A fact rises when it is set.
type Ways = [bool; 2];

const EITHER: Ways = [true, true];

/// A mark that may make a condition true, or false, or either.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub mark: TransitionId,
    pub helps: bool,
    pub hurts: bool,
}

/// What changes each slot, and what is known of the derived ones.
#[derive(Default)]
pub(super) struct Writers {
    marks: FxHashMap<Slot, Vec<(TransitionId, Ways)>>,
    /// For each derived fact, the bodies of its axioms.
    bodies: FxHashMap<Slot, Vec<Test>>,
    /// Derived facts, and numbers that flow or that conditional effects change.
    opaque: FxHashSet<Slot>,
    /// The derived facts that hold in the initial state.
    pub derived_initially: FxHashSet<Slot>,
}

impl Writers {
    pub fn new(grounder: &mut Grounder, dynamics: &Dynamics) -> Self {
        let mut writers = Self::default();
        for (mark, id) in dynamics.transitions.iter().zip((0..).map(TransitionId)) {
            for (condition, effect) in flatten(&mark.effects) {
                let (slot, ways) = match *effect {
                    Effect::Set(fact) => (fact.0, [true, false]),
                    Effect::Clear(fact) => (fact.0, [false, true]),
                    Effect::Increase(var, change) => match grounder.expressions.node(change) {
                        Node::Constant(by) => (var.0, [by.float() > 0.0, by.float() < 0.0]),
                        _ => (var.0, EITHER),
                    },
                    Effect::Assign(var, _) => (var.0, EITHER),
                    Effect::When(_) => continue,
                };
                if !condition.is_empty() && !matches!(effect, Effect::Set(_) | Effect::Clear(_)) {
                    writers.opaque.insert(Slot(slot));
                }
                writers.marks.entry(Slot(slot)).or_default().push((id, ways));
            }
            let processes = &dynamics.activity(mark.activity).processes;
            for &(var, _) in processes.iter().flat_map(|process| &process.rates) {
                writers.opaque.insert(Slot(var.0));
                writers.marks.entry(Slot(var.0)).or_default().push((id, EITHER));
            }
        }
        for stratum in dynamics.axioms.chunk_by(|a, b| a.stratum == b.stratum) {
            for axiom in stratum {
                writers.opaque.insert(Slot(axiom.head.0));
                writers.bodies.entry(Slot(axiom.head.0)).or_default().extend(&axiom.body);
            }
            let mut known = usize::MAX;
            while std::mem::replace(&mut known, writers.derived_initially.len()) != known {
                for axiom in stratum {
                    if grounder.holds_initially(&axiom.body, &writers) {
                        writers.derived_initially.insert(Slot(axiom.head.0));
                    }
                }
            }
        }
        writers
    }

    /// Whether its value after a mark is more than `regress` can work out from the mark.
    pub fn is_opaque(&self, slot: Slot) -> bool {
        self.opaque.contains(&slot)
    }
}

/// One touch for each mark, in order.
pub(super) fn merged(mut touches: Vec<Touch>) -> Vec<Touch> {
    touches.sort_unstable_by_key(|touch| touch.mark);
    touches.dedup_by(|next, kept| {
        let same = next.mark == kept.mark;
        kept.helps |= same && next.helps;
        kept.hurts |= same && next.hurts;
        same
    });
    touches
}

pub(super) fn find(touches: &[Touch], mark: TransitionId) -> Option<Touch> {
    touches.binary_search_by_key(&mark, |touch| touch.mark).ok().map(|at| touches[at])
}

/// Whether there is a slot that each of the marks takes the assign lock of.
pub(super) fn all_clash(touches: &[Touch], dynamics: &Dynamics) -> bool {
    let [first, rest @ ..] = touches else { return true };
    let locks = |touch: &Touch| &dynamics.transition(touch.mark).locks;
    let mut assigned = locks(first).iter().filter(|lock| lock.access() == Access::Assign);
    rest.is_empty()
        || assigned.any(|lock| rest.iter().all(|other| locks(other).binary_search(lock).is_ok()))
}

impl Grounder<'_> {
    /// The slots that the tests depend on, each with the moves that can help them to hold.
    pub(super) fn leanings(&self, tests: &[Test], writers: &Writers) -> Vec<(Slot, Ways)> {
        let mut leanings = Vec::new();
        self.add_leanings(tests, &mut leanings);
        let (mut seen, mut next) = (FxHashSet::default(), 0);
        while let Some(&(slot, _)) = leanings.get(next).filter(|_| !writers.bodies.is_empty()) {
            if let Some(bodies) = writers.bodies.get(&slot).filter(|_| seen.insert(slot)) {
                let known = leanings.len();
                self.add_leanings(bodies, &mut leanings);
                leanings[known..].iter_mut().for_each(|leaning| leaning.1 = EITHER);
            }
            next += 1;
        }
        leanings
    }

    fn add_leanings(&self, tests: &[Test], out: &mut Vec<(Slot, Ways)>) {
        for test in tests {
            match test.kind() {
                TestKind::Literal(fact, value) => out.push((Slot(fact.0), [value, !value])),
                TestKind::Comparison(index) => {
                    let (value, sense) = self.tests.comparisons[index];
                    let is_bound = matches!(sense, Sense::Positive | Sense::NonNegative);
                    match self.expressions.linear(value).filter(|_| is_bound) {
                        Some(row) => out.extend(row.terms.iter().filter_map(|(&var, factor)| {
                            Some((Slot(var?.0), [factor.float() > 0.0, factor.float() < 0.0]))
                        })),
                        None => self
                            .expressions
                            .each_variable(value, |var| out.push((Slot(var.0), EITHER))),
                    }
                }
                TestKind::Any(index) => {
                    self.tests.disjunctions[index]
                        .iter()
                        .for_each(|all| self.add_leanings(all, out));
                }
            }
        }
    }

    pub(super) fn touches(&self, tests: &[Test], writers: &Writers) -> Vec<Touch> {
        let mut touches = Vec::new();
        for (slot, [up, down]) in self.leanings(tests, writers) {
            let marks = writers.marks.get(&slot).into_iter().flatten();
            touches.extend(marks.map(|&(mark, [rises, falls])| Touch {
                mark,
                helps: (up && rises) || (down && falls),
                hurts: (up && falls) || (down && rises),
            }));
        }
        merged(touches)
    }
}
