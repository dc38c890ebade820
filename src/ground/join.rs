//! Plans and indexes for joining a rule's body against the atoms reached so far.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Slot;
use super::atoms::{Atoms, hash};
use super::schema::{variables, variables_of};
use crate::model::{Atom, Expr, FluentId, Formula, ObjectId, Signature, Term, VarId, Variable};

/// Necessary conditions on the parameters of a schema.
#[derive(Default)]
pub(super) struct Body<'a> {
    pub parameters: &'a [Variable],
    /// Facts that must have been reached, and functions that must have a value.
    pub atoms: Vec<&'a Atom>,
    /// Static formulas.
    pub filters: Vec<&'a Formula>,
    /// A static duration, and whether it has to be 0 or may not be.
    pub duration: Option<(&'a Expr, bool)>,
}

pub(super) enum Step<'a> {
    /// All the arguments of the body's atom at this place are bound.
    Check(usize),
    /// Go through the atoms that agree with the one at `place` on the index's key.
    Scan {
        place: usize,
        index: usize,
        fresh: Fresh,
    },
    Enumerate(&'a Variable),
    Filter(&'a Formula),
}

/// For each argument of an atom, whether it is the first mention of an unbound parameter.
pub(super) type Fresh = SmallVec<[bool; 16]>;

pub(super) struct Plan<'a> {
    /// What matching the trigger binds.
    pub fresh: Fresh,
    pub steps: Vec<Step<'a>>,
}

/// The reached atoms of one fluent, by the hash of some of their arguments.
pub(super) struct Index {
    pub key: SmallVec<[usize; 4]>,
    buckets: FxHashMap<u64, u32>,
    pub lists: Vec<Vec<Slot>>,
}

impl Index {
    fn insert(&mut self, atom: Slot, arguments: &[ObjectId]) {
        let key = hash(0, self.key.iter().map(|&place| arguments[place]));
        let list = *self.buckets.entry(key).or_insert_with(|| {
            self.lists.push(Vec::new());
            self.lists.len() as u32 - 1
        });
        self.lists[list as usize].push(atom);
    }

    pub fn list(&self, key: impl Iterator<Item = ObjectId>) -> Option<usize> {
        self.buckets.get(&hash(0, key)).map(|&list| list as usize)
    }
}

pub(super) struct Relations {
    members: Vec<Vec<Slot>>,
    indexes_of: Vec<Vec<usize>>,
    pub indexes: Vec<Index>,
}

impl Relations {
    pub fn new(fluents: usize) -> Self {
        Self { members: vec![vec![]; fluents], indexes_of: vec![vec![]; fluents], indexes: vec![] }
    }

    pub fn insert(&mut self, atom: Slot, atoms: &Atoms) {
        let fluent = atoms.fluent(atom).index();
        self.members[fluent].push(atom);
        for &index in &self.indexes_of[fluent] {
            self.indexes[index].insert(atom, atoms.arguments(atom));
        }
    }

    fn index(&mut self, fluent: FluentId, key: SmallVec<[usize; 4]>, atoms: &Atoms) -> usize {
        let known = &mut self.indexes_of[fluent.index()];
        known.iter().copied().find(|&index| self.indexes[index].key == key).unwrap_or_else(|| {
            let mut index = Index { key, buckets: FxHashMap::default(), lists: Vec::new() };
            for &atom in &self.members[fluent.index()] {
                index.insert(atom, atoms.arguments(atom));
            }
            known.push(self.indexes.len());
            self.indexes.push(index);
            self.indexes.len() - 1
        })
    }

    /// Orders the body greedily, by the matches that each atom is expected to have.
    pub fn plan<'a>(
        &mut self,
        body: &Body<'a>,
        trigger: Option<usize>,
        grows: impl Fn(FluentId) -> bool,
        signature: &Signature,
        atoms: &Atoms,
    ) -> Plan<'a> {
        let mut bound = vec![false; body.parameters.len()];
        let is_bound = |bound: &[bool], id: VarId| bound.get(id.index()).is_none_or(|&known| known);
        let bind = |bound: &mut [bool], atom: &Atom| -> Fresh {
            let fresh = |term: &Term| match term {
                Term::Var(id) => !std::mem::replace(&mut bound[id.index()], true),
                _ => false,
            };
            atom.arguments.iter().map(fresh).collect()
        };
        let fresh = trigger.map(|place| bind(&mut bound, body.atoms[place])).unwrap_or_default();
        let mut left: Vec<_> = (0..body.atoms.len()).filter(|&p| Some(p) != trigger).collect();
        let mut filters: Vec<_> = body.filters.iter().map(|&f| (f, variables(f))).collect();
        let mut steps = Vec::new();
        loop {
            let closed = |&mut place: &mut usize| {
                variables_of(&body.atoms[place].arguments).all(|id| is_bound(&bound, id))
            };
            steps.extend(left.extract_if(.., closed).map(Step::Check));
            let ready =
                filters.extract_if(.., |(_, ids)| ids.iter().all(|&id| is_bound(&bound, id)));
            steps.extend(ready.map(|(filter, _)| Step::Filter(filter)));

            let is_key = |term: &Term| !matches!(term, Term::Var(id) if !bound[id.index()]);
            let expected = |atom: &Atom| {
                let (mut keys, mut others) = (1.0, 1.0);
                for (term, &ty) in
                    atom.arguments.iter().zip(&signature.fluent(atom.fluent).parameters)
                {
                    let ty =
                        if let Term::Var(id) = term { body.parameters[id.index()].ty } else { ty };
                    *(if is_key(term) { &mut keys } else { &mut others }) *=
                        signature.members(ty).len() as f64;
                }
                let present = self.members[atom.fluent.index()].len() as f64;
                if grows(atom.fluent) { others } else { others.min(present / keys) }
            };
            let cheapest = (0..left.len()).min_by(|&a, &b| {
                expected(body.atoms[left[a]]).total_cmp(&expected(body.atoms[left[b]]))
            });
            if let Some(position) = cheapest {
                let place = left.remove(position);
                let atom = body.atoms[place];
                let key =
                    (0..atom.arguments.len()).filter(|&at| is_key(&atom.arguments[at])).collect();
                let index = self.index(atom.fluent, key, atoms);
                steps.push(Step::Scan { place, index, fresh: bind(&mut bound, atom) });
            } else if let Some(free) = bound.iter().position(|&known| !known) {
                bound[free] = true;
                steps.push(Step::Enumerate(&body.parameters[free]));
            } else {
                return Plan { fresh, steps };
            }
        }
    }
}
