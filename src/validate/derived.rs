//! Derived predicates, worked out on demand and remembered until a change may overturn them.
//!
//! A query opens the least fixed point of its stratum over just the facts that it leads to. Within
//! a stratum a queue stands in for recursion, so a long chain needs no deep stack.

use rustc_hash::{FxHashMap, FxHashSet};

use super::eval::Scope;
use super::state::{Ground, Objects, State};
use crate::budget::Stop;
use crate::model::{Axiom, FluentId, Formula, Problem};

/// A fluent that comes to hold, or that ceases to.
type Shift = (FluentId, bool);

pub(super) struct Derivations {
    /// By fluent, the instances known to be false and to be true.
    known: Vec<[FxHashSet<Objects>; 2]>,
    /// The shifts of derived facts that a shift may cause: in one step, and in any number.
    causes: FxHashMap<Shift, FxHashSet<Shift>>,
    consequences: FxHashMap<Shift, Vec<Shift>>,
    /// The fixed points under way, in falling order of stratum.
    open: Vec<FixedPoint>,
}

struct FixedPoint {
    stratum: u32,
    /// The facts not derived so far, each with those to try again once it is.
    waiting: FxHashMap<Ground, Vec<Ground>>,
    queue: Vec<Ground>,
    current: Ground,
}

/// Visits the shifts that may make the formula come to have this truth value. A value that is not
/// Boolean may do so whichever way it changes.
fn each_helper(formula: &Formula, wanted: bool, visit: &mut impl FnMut(Shift)) {
    match formula {
        Formula::Not(body) => each_helper(body, !wanted, visit),
        Formula::Exists(_, body) | Formula::Forall(_, body) => each_helper(body, wanted, visit),
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| each_helper(part, wanted, visit))
        }
        Formula::Atom(atom) if formula.is_total() => visit((atom.fluent, wanted)),
        leaf => leaf.each_atom(&mut |atom| {
            [true, false].into_iter().for_each(|rises| visit((atom.fluent, rises)))
        }),
    }
}

impl Derivations {
    pub fn new(problem: &Problem) -> Self {
        let mut causes = FxHashMap::<_, FxHashSet<_>>::default();
        for axiom in &problem.axioms {
            each_helper(&axiom.body, true, &mut |(fluent, rises)| {
                causes.entry((fluent, rises)).or_default().insert((axiom.head, true));
                causes.entry((fluent, !rises)).or_default().insert((axiom.head, false));
            });
        }
        let known = vec![Default::default(); problem.signature.fluents.len()];
        Self { known, causes, consequences: FxHashMap::default(), open: Vec::new() }
    }

    /// Drops the answers that this change of the fluent may overturn.
    pub fn forget(&mut self, fluent: FluentId, rises: bool) {
        if !self.causes.contains_key(&(fluent, rises)) {
            return;
        }
        let consequences = self.consequences.entry((fluent, rises)).or_insert_with_key(|&first| {
            let (mut seen, mut open) = (FxHashSet::default(), vec![first]);
            while let Some(shift) = open.pop() {
                let next = self.causes.get(&shift).into_iter().flatten().copied();
                open.extend(next.filter(|&shift| seen.insert(shift)));
            }
            seen.into_iter().collect()
        });
        for &(derived, rises) in &*consequences {
            self.known[derived.index()][usize::from(!rises)] = FxHashSet::default();
        }
    }

    fn answer(&self, fact: &Ground) -> Option<bool> {
        let known = &self.known[fact.fluent.index()];
        [true, false].into_iter().find(|&holds| known[usize::from(holds)].contains(&fact.arguments))
    }

    fn settle(&mut self, fact: Ground, holds: bool) {
        self.known[fact.fluent.index()][usize::from(holds)].insert(fact.arguments);
    }

    /// The answer so far, if the fact is known or belongs to the fixed point under way.
    fn consult(&mut self, fact: &Ground, stratum: u32) -> Option<bool> {
        if let Some(holds) = self.answer(fact) {
            return Some(holds);
        }
        let open = self.open.last_mut().filter(|open| open.stratum == stratum)?;
        let waiting = open.waiting.entry(fact.clone()).or_insert_with(|| {
            open.queue.push(fact.clone());
            Vec::new()
        });
        waiting.push(open.current.clone());
        Some(false)
    }

    /// The next fact to try. After the last, what is still waiting is false.
    fn next(&mut self) -> Option<Ground> {
        let open = self.open.last_mut()?;
        while let Some(fact) = open.queue.pop() {
            if open.waiting.contains_key(&fact) {
                open.current = fact.clone();
                return Some(fact);
            }
        }
        self.open.pop()?.waiting.into_keys().for_each(|fact| self.settle(fact, false));
        None
    }

    fn establish(&mut self, fact: Ground) {
        if let Some(open) = self.open.last_mut() {
            open.queue.extend(open.waiting.remove(&fact).unwrap_or_default());
        }
        self.settle(fact, true);
    }

    fn begin(&mut self, fact: &Ground, stratum: u32) {
        let waiting = FxHashMap::from_iter([(fact.clone(), Vec::new())]);
        let (queue, current) = (vec![fact.clone()], fact.clone());
        self.open.push(FixedPoint { stratum, waiting, queue, current });
    }
}

impl<'a> State<'a> {
    pub fn derive(&self, query: Ground) -> Result<bool, Stop> {
        let table = || self.derivations.borrow_mut();
        let stratum = self.axioms[query.fluent.index()][0].stratum;
        if let Some(holds) = table().consult(&query, stratum) {
            return Ok(holds);
        }
        table().begin(&query, stratum);
        loop {
            self.tick()?;
            let Some(fact) = table().next() else {
                return Ok(table().answer(&query) == Some(true));
            };
            for axiom in self.rules_for(&fact) {
                if self.holds(&axiom.body, &mut Scope::of(&fact.arguments))? {
                    table().establish(fact.clone());
                    break;
                }
            }
        }
    }

    /// The rules whose parameters admit the fact's arguments.
    pub fn rules_for(&self, fact: &Ground) -> impl Iterator<Item = &'a Axiom> {
        self.axioms[fact.fluent.index()].iter().copied().filter(|axiom| {
            (axiom.parameters.iter().zip(&fact.arguments))
                .all(|(parameter, &object)| self.problem.signature.is_member(object, parameter.ty))
        })
    }
}
