//! Looks for an instance that settles a quantifier, without going through all of them.
//!
//! The literals that such an instance needs are its guards. Variables are bound one at a time, a
//! guard is checked as soon as it can be, and a static one says which objects are worth trying.

use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::*;
use crate::model::FluentId;

/// Up to this many instances are simply tried in turn.
const FEW: usize = 8;

/// For a static predicate and two of its places: the objects at the second, by that at the first.
pub(in crate::validate) type Neighbours =
    FxHashMap<(FluentId, usize, usize), FxHashMap<ObjectId, Rc<Vec<ObjectId>>>>;

struct Guard<'f> {
    leaf: &'f Formula,
    needs: bool,
    variables: SmallVec<[VarId; 4]>,
}

struct Quest<'f> {
    wanted: bool,
    body: &'f Formula,
    guards: Vec<Guard<'f>>,
    unknown: Option<Halt>,
}

impl State<'_> {
    pub(super) fn some_instance_is(
        &self,
        wanted: bool,
        variables: &[Variable],
        body: &Formula,
        scope: &mut Scope,
    ) -> Eval<bool> {
        let mut quest = Quest { wanted, body, guards: Vec::new(), unknown: None };
        let sizes =
            variables.iter().map(|variable| self.problem.signature.members(variable.ty).len());
        if sizes.fold(1, usize::saturating_mul) > FEW {
            quest.guards.extend(body.guards(wanted).into_iter().map(Guard::new));
        }
        for guard in &quest.guards {
            let is_closed =
                variables.iter().all(|variable| !guard.variables.contains(&variable.id));
            if is_closed && defined(self.truth(guard.leaf, scope))? == Some(!guard.needs) {
                return Ok(false);
            }
        }
        let mut free: SmallVec<[_; 4]> = variables.iter().collect();
        let found = self.pursue(&mut quest, &mut free, scope)?;
        quest.unknown.filter(|_| !found).map_or(Ok(found), Err)
    }

    fn pursue(
        &self,
        quest: &mut Quest,
        free: &mut [&Variable],
        scope: &mut Scope,
    ) -> Result<bool, Stop> {
        if free.is_empty() || quest.guards.is_empty() {
            let rest: Vec<_> = free.iter().map(|&variable| variable.clone()).collect();
            return self.any_binding(&rest, scope, |scope| {
                settles(self.truth(quest.body, scope), quest.wanted, &mut quest.unknown)
            });
        }
        // The variable that completes the widest guards goes first.
        let gain = |variable: &Variable| -> usize {
            let guards = quest.guards.iter().filter(|guard| guard.is_completed_by(variable, free));
            guards.map(|guard| guard.variables.len()).sum()
        };
        let best = (0..free.len()).rev().max_by_key(|&at| gain(free[at])).unwrap_or(0);
        free.swap(0, best);
        let (variable, signature) = (free[0], &self.problem.signature);
        let due: SmallVec<[_; 4]> = (quest.guards.iter())
            .filter(|guard| guard.is_completed_by(variable, free))
            .map(|guard| (guard.leaf, guard.needs))
            .collect();
        let narrowed = due.iter().find_map(|&(leaf, needs)| match leaf {
            Formula::Atom(atom) if needs => self.neighbours(atom, variable.id, scope),
            _ => None,
        });
        'objects: for &object in
            narrowed.as_deref().map_or(signature.members(variable.ty), Vec::as_slice)
        {
            self.tick()?;
            if narrowed.is_some() && !signature.is_member(object, variable.ty) {
                continue;
            }
            scope.bind(variable.id, object);
            for &(leaf, needs) in &due {
                if defined(self.truth(leaf, scope))? == Some(!needs) {
                    continue 'objects;
                }
            }
            if self.pursue(quest, &mut free[1..], scope)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// If the atom is static and has another argument, the objects that may make it true.
    fn neighbours(&self, atom: &Atom, variable: VarId, scope: &Scope) -> Option<Rc<Vec<ObjectId>>> {
        if self.changing[atom.fluent.index()] {
            return None;
        }
        let to = atom.arguments.iter().position(|term| *term == Term::Var(variable))?;
        let from = atom.arguments.iter().position(|term| *term != Term::Var(variable))?;
        let mut tables = self.neighbours.borrow_mut();
        let table = tables.entry((atom.fluent, from, to)).or_insert_with(|| {
            let facts = self.problem.init.iter().filter(|fact| fact.fluent == atom.fluent);
            let mut pairs: Vec<_> = facts.map(|f| (f.arguments[from], f.arguments[to])).collect();
            pairs.sort_unstable();
            pairs.dedup();
            let lists = pairs.chunk_by(|a, b| a.0 == b.0);
            lists
                .map(|list| (list[0].0, Rc::new(list.iter().map(|pair| pair.1).collect())))
                .collect()
        });
        Some(table.get(&self.term(&atom.arguments[from], scope).ok()?).cloned().unwrap_or_default())
    }
}

impl<'f> Guard<'f> {
    fn new((leaf, needs): (&'f Formula, bool)) -> Self {
        let variable = |term: &Term| if let Term::Var(id) = term { Some(*id) } else { None };
        let variables = match leaf {
            Formula::Atom(atom) => atom.arguments.iter().filter_map(variable).collect(),
            Formula::Equal(left, right) => [left, right].into_iter().filter_map(variable).collect(),
            _ => SmallVec::new(),
        };
        Self { leaf, needs, variables }
    }

    fn is_completed_by(&self, variable: &Variable, free: &[&Variable]) -> bool {
        free.iter().all(|other| self.variables.contains(&other.id) == (other.id == variable.id))
    }
}
