//! The table of ground fluents, with their initial values.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::Slot;
use super::exact::Constant;
use crate::compile::ir::Ir;
use crate::model::{FluentId, ObjectId, Signature, Value};

#[derive(Clone, Debug, Default)]
pub(crate) struct Atoms {
    /// Each atom's fluent, and where its arguments lie.
    entries: Vec<(FluentId, u32, u32)>,
    arguments: Vec<ObjectId>,
    table: HashTable<Slot>,
    /// The first atoms are those of the initial state. A true fact has the value 1.
    initial: Vec<Constant>,
}

pub(super) fn hash(seed: u32, objects: impl IntoIterator<Item = ObjectId>) -> u64 {
    let mut hasher = FxHasher::default();
    hasher.write_u32(seed);
    objects.into_iter().for_each(|object| hasher.write_u32(object.0));
    hasher.finish()
}

impl Atoms {
    pub fn new(ir: &Ir) -> Self {
        let mut atoms =
            Self { table: HashTable::with_capacity(2 * ir.init.len()), ..Self::default() };
        for entry in &ir.init {
            if atoms.intern(entry.fluent, &entry.arguments).index() == atoms.initial.len() {
                atoms.initial.push(match &entry.value {
                    Value::Number(number) => Constant::of(number),
                    _ => Constant::ONE,
                });
            }
        }
        atoms
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn initial_atoms(&self) -> impl Iterator<Item = Slot> + use<> {
        (0..self.initial.len() as u32).map(Slot)
    }

    /// `None` for a false fact or an undefined function.
    #[inline]
    pub fn initial(&self, atom: Slot) -> Option<Constant> {
        self.initial.get(atom.index()).copied()
    }

    #[inline]
    pub fn fluent(&self, atom: Slot) -> FluentId {
        self.entries[atom.index()].0
    }

    #[inline]
    pub fn arguments(&self, atom: Slot) -> &[ObjectId] {
        let (_, from, to) = self.entries[atom.index()];
        &self.arguments[from as usize..to as usize]
    }

    #[inline]
    pub fn find(&self, fluent: FluentId, arguments: &[ObjectId]) -> Option<Slot> {
        let same = |&atom: &Slot| self.fluent(atom) == fluent && self.arguments(atom) == arguments;
        self.table.find(hash(fluent.0, arguments.iter().copied()), same).copied()
    }

    #[inline]
    pub fn intern(&mut self, fluent: FluentId, arguments: &[ObjectId]) -> Slot {
        self.find(fluent, arguments).unwrap_or_else(|| {
            let (atom, from) = (Slot(self.len() as u32), self.arguments.len() as u32);
            self.arguments.extend(arguments);
            self.entries.push((fluent, from, self.arguments.len() as u32));
            let rehash = |atom: &Slot| {
                let (fluent, from, to) = self.entries[atom.index()];
                hash(fluent.0, self.arguments[from as usize..to as usize].iter().copied())
            };
            self.table.insert_unique(rehash(&atom), atom, rehash);
            atom
        })
    }

    /// A slot that stands for many facts beneath this derived one, and goes by its name.
    pub fn add_proxy(&mut self, derived: Slot) -> Slot {
        self.entries.push(self.entries[derived.index()]);
        Slot(self.len() as u32 - 1)
    }

    pub fn is_proxy(&self, atom: Slot) -> bool {
        self.find(self.fluent(atom), self.arguments(atom)) != Some(atom)
    }

    pub fn describe(&self, atom: Slot, signature: &Signature) -> String {
        signature.call(&signature.fluent(self.fluent(atom)).name, self.arguments(atom))
    }
}
