//! Derived predicates, worked out on demand and remembered until the state changes.
//!
//! A query opens the least fixed point of its stratum over just the facts that it leads to. Within
//! a stratum a queue stands in for recursion, so a long chain needs no deep stack.

use rustc_hash::FxHashMap;

use super::eval::Scope;
use super::state::{Ground, State};
use crate::budget::Stop;
use crate::model::Axiom;

#[derive(Default)]
pub(super) struct Derivations {
    known: FxHashMap<Ground, bool>,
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

impl Derivations {
    pub fn clear(&mut self) {
        if !self.known.is_empty() {
            self.known = FxHashMap::default();
        }
    }

    /// The answer so far, if the fact is known or belongs to the fixed point under way.
    fn consult(&mut self, fact: &Ground, stratum: u32) -> Option<bool> {
        if let Some(&holds) = self.known.get(fact) {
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
        self.known.extend(self.open.pop()?.waiting.into_keys().map(|fact| (fact, false)));
        None
    }

    fn establish(&mut self, fact: Ground) {
        if let Some(open) = self.open.last_mut() {
            open.queue.extend(open.waiting.remove(&fact).unwrap_or_default());
        }
        self.known.insert(fact, true);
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
            let Some(fact) = table().next() else { return Ok(table().known[&query]) };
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
