//! Expands a quantifier over several variables without going through their product.
//!
//! Only instances whose guards can hold are written out. The others still count for interference,
//! so each atom is read under every binding of just those variables that it mentions.

use super::Grounder;
use super::schema::variables;
use crate::model::{Formula, Variable};

/// Up to this many instances are simply written out in turn.
const FEW: usize = 1_000;

impl Grounder<'_> {
    /// Calls `visit` under each binding for which the body may have the `wanted` truth, and perhaps others.
    pub(super) fn for_deciding(
        &mut self,
        bound: &[Variable],
        (body, wanted): (&Formula, bool),
        visit: &mut dyn FnMut(&mut Self),
    ) {
        let sizes = bound.iter().map(|variable| self.ir.signature.members(variable.ty).len());
        if bound.len() < 2 || sizes.fold(1, usize::saturating_mul) <= FEW {
            return self.for_all(bound, visit);
        }
        self.read_apart(bound, body);
        let mut guards: Vec<_> =
            body.guards(wanted).into_iter().map(|guard| (guard, variables(guard.0))).collect();
        let (mut free, mut stages): (Vec<_>, _) = (bound.iter().collect(), Vec::new());
        while !free.is_empty() {
            let completes = |at: usize, ids: &[_]| {
                (0..free.len()).all(|other| other == at || !ids.contains(&free[other].id))
            };
            let helps = |&at: &usize| {
                guards
                    .iter()
                    .any(|(guard, ids)| guard.1 && ids.contains(&free[at].id) && completes(at, ids))
            };
            let next = (0..free.len()).find(helps).unwrap_or(0);
            let due = guards
                .extract_if(.., |(_, ids)| completes(next, ids))
                .map(|guard| guard.0)
                .collect();
            stages.push((free.remove(next), due));
        }
        self.descend(&stages, visit);
    }

    fn descend(&mut self, stages: &[Stage], visit: &mut dyn FnMut(&mut Self)) {
        let Some(((variable, guards), rest)) = stages.split_first() else { return visit(self) };
        self.for_all(std::slice::from_ref(variable), &mut |this| {
            if guards.iter().all(|&(leaf, truth)| this.may_be(leaf, truth)) {
                this.descend(rest, visit);
            }
        });
    }

    fn may_be(&self, leaf: &Formula, truth: bool) -> bool {
        match leaf {
            Formula::Equal(left, right) => (self.object(left) == self.object(right)) == truth,
            Formula::Atom(atom) if !self.usage[atom.fluent.index()].changes => {
                self.find(atom).is_some() == truth
            }
            Formula::Atom(atom) if truth && self.is_derived(atom.fluent) => self
                .reached
                .is_none_or(|count| self.find(atom).is_some_and(|slot| slot.index() < count)),
            _ => true,
        }
    }

    fn read_apart(&mut self, bound: &[Variable], formula: &Formula) {
        match formula {
            Formula::Not(body) => self.read_apart(bound, body),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().for_each(|part| self.read_apart(bound, part));
            }
            Formula::Exists(more, body) | Formula::Forall(more, body) => {
                if more.iter().all(|variable| !self.ir.signature.members(variable.ty).is_empty()) {
                    self.read_apart(&[bound, more].concat(), body);
                }
            }
            leaf => leaf.each_atom(&mut |atom| {
                if self.usage[atom.fluent.index()].changes {
                    self.for_all(&atom.mentioned(bound), &mut |this| {
                        let slot = this.intern(atom);
                        this.reads.push(slot);
                    });
                }
            }),
        }
    }
}

/// A variable, and the guards that can be judged once it is bound.
type Stage<'f> = (&'f Variable, Vec<(&'f Formula, bool)>);
