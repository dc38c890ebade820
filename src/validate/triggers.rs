//! Keeps the set of ground events, or processes, whose preconditions hold.
//!
//! A changed fluent fixes the parameters that it mentions. The others are found by joining the
//! precondition's facts with those that are true, so no product of parameters is listed unless
//! the precondition leaves it open.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::eval::Scope;
use super::state::{Cursor, Ground, Objects, State};
use crate::budget::Stop;
use crate::model::{Atom, FluentId, Formula, ObjectId, Term, Variable};

/// A schema's index and its arguments.
pub(super) type Instance = (usize, Objects);

/// Values for some of a schema's parameters.
type Partial = SmallVec<[Option<ObjectId>; 4]>;

/// A predicate, and perhaps one argument with its position.
type Pattern = (FluentId, Option<(usize, ObjectId)>);

struct Schema<'a> {
    parameters: &'a [Variable],
    precondition: &'a Formula,
    /// The facts that the precondition needs outright.
    needs: Vec<&'a Atom>,
}

pub(super) struct Triggers<'a> {
    schemas: Vec<Schema<'a>>,
    /// For each fluent, the schemas that read it and where; nowhere, if through a derived predicate.
    readers: Vec<Vec<(usize, Option<&'a Atom>)>>,
    /// For each fluent, whether some schema needs it.
    indexed: Vec<bool>,
    facts: FxHashMap<Pattern, BTreeSet<Objects>>,
    cursor: Cursor,
    pub active: BTreeSet<Instance>,
}

impl<'a> Triggers<'a> {
    pub fn new(
        state: &State,
        schemas: impl Iterator<Item = (&'a [Variable], &'a Formula)>,
    ) -> Result<Self, Stop> {
        let count = state.problem.signature.fluents.len();
        let mut triggers = Self {
            schemas: Vec::new(),
            readers: vec![Vec::new(); count],
            indexed: vec![false; count],
            facts: FxHashMap::default(),
            cursor: state.cursor(),
            active: BTreeSet::new(),
        };
        schemas
            .for_each(|(parameters, precondition)| triggers.add(state, parameters, precondition));
        if triggers.schemas.is_empty() {
            return Ok(triggers);
        }
        for fact in state.fluents() {
            state.tick()?;
            triggers.index(fact, true);
        }
        for index in 0..triggers.schemas.len() {
            let open = smallvec![None; triggers.schemas[index].parameters.len()];
            triggers.rematch(state, index, &open)?;
        }
        Ok(triggers)
    }

    fn add(&mut self, state: &State, parameters: &'a [Variable], precondition: &'a Formula) {
        let (index, mut derived) = (self.schemas.len(), false);
        precondition.each_atom(&mut |atom| {
            derived |= state.is_derived(atom.fluent);
            self.readers[atom.fluent.index()].push((index, Some(atom)));
        });
        for axiom in state.problem.axioms.iter().filter(|_| derived) {
            axiom.body.each_atom(&mut |atom| {
                self.readers[atom.fluent.index()].push((index, None));
            });
        }
        let needs: Vec<_> = (precondition.conjuncts().iter())
            .filter_map(|part| if let Formula::Atom(atom) = part { Some(atom) } else { None })
            .filter(|atom| {
                !state.is_derived(atom.fluent) && atom.arguments.iter().all(Term::is_plain)
            })
            .collect();
        needs.iter().for_each(|atom| self.indexed[atom.fluent.index()] = true);
        self.schemas.push(Schema { parameters, precondition, needs });
    }

    fn index(&mut self, fact: &Ground, holds: bool) {
        if self.indexed[fact.fluent.index()] {
            for argument in fact.arguments.iter().copied().enumerate().map(Some).chain([None]) {
                let facts = self.facts.entry((fact.fluent, argument)).or_default();
                if holds {
                    facts.insert(fact.arguments.clone());
                } else {
                    facts.remove(&fact.arguments);
                }
            }
        }
    }

    /// Brings `active` up to date with the state.
    pub fn refresh(&mut self, state: &State) -> Result<(), Stop> {
        if self.schemas.is_empty() {
            return Ok(());
        }
        let mut stale = Vec::new();
        for (fluent, _) in state.changes(&mut self.cursor) {
            state.tick()?;
            self.index(fluent, state.get(fluent).is_some());
            for &(index, atom) in &self.readers[fluent.fluent.index()] {
                let schema = &self.schemas[index];
                let open = smallvec![None; schema.parameters.len()];
                let partial = match atom {
                    Some(atom) => schema.unify(state, atom, &fluent.arguments, open),
                    None => Some(open),
                };
                stale.extend(partial.map(|partial| (index, partial)));
            }
        }
        stale.sort_unstable();
        // A wholly open binding sorts first, and covers the schema's others.
        stale.dedup_by(|b, a| a.0 == b.0 && (a.1 == b.1 || a.1.iter().all(Option::is_none)));
        stale.iter().try_for_each(|(index, partial)| self.rematch(state, *index, partial))
    }

    /// Judges anew the instances of a schema that agree with `partial`.
    fn rematch(&mut self, state: &State, index: usize, partial: &Partial) -> Result<(), Stop> {
        state.tick()?;
        let schema = &self.schemas[index];
        let prefix: Objects = partial.iter().map_while(|&object| object).collect();
        if prefix.len() == partial.len() {
            if state.holds(schema.precondition, &mut Scope::of(&prefix))? {
                self.active.insert((index, prefix));
            } else {
                self.active.remove(&(index, prefix));
            }
            return Ok(());
        }
        let old: Vec<_> = (self.active.range((index, prefix.clone())..))
            .take_while(|(other, arguments)| *other == index && arguments.starts_with(&prefix))
            .filter(|(_, all)| all.iter().zip(partial).all(|(a, p)| p.is_none_or(|p| p == *a)))
            .cloned()
            .collect();
        let mut found = Vec::new();
        self.join(state, schema, partial, &mut found)?;
        for instance in old {
            self.active.remove(&instance);
        }
        self.active.extend(found.into_iter().map(|arguments| (index, arguments)));
        Ok(())
    }

    fn join(
        &self,
        state: &State,
        schema: &Schema,
        partial: &Partial,
        found: &mut Vec<Objects>,
    ) -> Result<(), Stop> {
        let mut narrowest: Option<(&Atom, &BTreeSet<Objects>)> = None;
        for atom in &schema.needs {
            let known = |term: &Term| match term {
                Term::Var(variable) => partial[variable.index()],
                Term::Object(object) => Some(*object),
                _ => None,
            };
            let open = atom.arguments.iter().any(|term| known(term).is_none());
            let fixed = atom.arguments.iter().enumerate().filter_map(|(i, t)| Some((i, known(t)?)));
            for argument in fixed.map(Some).chain([None]) {
                let facts = self.facts.get(&(atom.fluent, argument));
                let Some(facts) = facts.filter(|facts| !facts.is_empty()) else { return Ok(()) };
                if open && narrowest.is_none_or(|(_, best)| facts.len() < best.len()) {
                    narrowest = Some((atom, facts));
                }
            }
        }
        if let Some((atom, facts)) = narrowest {
            for arguments in facts {
                state.tick()?;
                if let Some(wider) = schema.unify(state, atom, arguments, partial.clone()) {
                    self.join(state, schema, &wider, found)?;
                }
            }
            return Ok(());
        }
        let (mut scope, mut open) = (Scope::default(), Vec::new());
        for (parameter, object) in schema.parameters.iter().zip(partial) {
            match object {
                Some(object) => scope.bind(parameter.id, *object),
                None => open.push(parameter.clone()),
            }
        }
        state.each_binding(&open, &mut scope, |scope| {
            if state.holds(schema.precondition, scope)? {
                found.push(scope.values(schema.parameters));
            }
            Ok(())
        })
    }
}

impl Schema<'_> {
    /// Widens `partial` so that the atom may have these arguments, if it can.
    fn unify(
        &self,
        state: &State,
        atom: &Atom,
        arguments: &[ObjectId],
        mut partial: Partial,
    ) -> Option<Partial> {
        for (term, &object) in atom.arguments.iter().zip(arguments) {
            let fits = match term {
                Term::Object(constant) => *constant == object,
                Term::Var(id) if id.index() < partial.len() => {
                    *partial[id.index()].get_or_insert(object) == object
                        && state.problem.signature.is_member(object, self.parameters[id.index()].ty)
                }
                _ => true,
            };
            if !fits {
                return None;
            }
        }
        Some(partial)
    }
}
