//! The one state that a plan moves along, with a journal of its changes.
//!
//! Whatever depends on the state (invariants, events, the trace) follows the journal with a
//! cursor, so that its work is in proportion to what changes.

use std::cell::{Cell, RefCell};

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::derived::Derivations;
use super::eval::Neighbours;
use super::num::{EXACT_BITS, Num};
use crate::budget::{Budget, Stop};
use crate::model::{Axiom, FluentId, ObjectId, Problem, Reading, Value};

/// The budget is polled once in this many small pieces of work.
const POLL: u32 = 256;

pub(super) type Objects = SmallVec<[ObjectId; 4]>;

/// A ground fluent.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct Ground {
    pub fluent: FluentId,
    pub arguments: Objects,
}

/// A false fact and an undefined function hold nothing.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Held {
    True,
    Number(Num),
    Object(ObjectId),
}

/// A fluent that changed, and what it held before.
pub(super) type Entry = (Ground, Option<Held>);

/// A place in the journal.
#[derive(Clone, Copy, Default)]
pub(super) struct Cursor(usize);

pub(super) struct State<'a> {
    pub problem: &'a Problem,
    /// For each fluent, the rules that derive it.
    pub axioms: Vec<Vec<&'a Axiom>>,
    /// For each fluent, whether it is derived or some effect writes it.
    pub changing: Vec<bool>,
    pub integers: FxHashMap<i64, ObjectId>,
    /// How large a fraction may grow before it becomes a float.
    pub exact_bits: u64,
    pub derivations: RefCell<Derivations>,
    pub reading: RefCell<Reading<'a>>,
    pub neighbours: RefCell<Neighbours>,
    values: FxHashMap<Ground, Held>,
    journal: Vec<Entry>,
    forgotten: usize,
    budget: &'a Budget,
    work: Cell<u32>,
}

impl<'a> State<'a> {
    pub fn initial(problem: &'a Problem, budget: &'a Budget) -> Result<Self, Stop> {
        let mut axioms = vec![Vec::new(); problem.signature.fluents.len()];
        problem.axioms.iter().for_each(|axiom| axioms[axiom.head.index()].push(axiom));
        let integers = (problem.signature.objects.iter().zip(0..))
            .filter_map(|(object, id)| Some((object.integer?, ObjectId(id))))
            .collect();
        let changing = changing_fluents(problem);
        let reading = Reading::new(&problem.signature, &problem.axioms, |fluent| changing[fluent]);
        let mut state = Self {
            problem,
            axioms,
            changing,
            integers,
            // Euler steps lengthen fractions without end, so there only words are kept exact.
            exact_bits: if problem.is_hybrid() { 0 } else { EXACT_BITS },
            derivations: RefCell::new(Derivations::new(problem)),
            reading: RefCell::new(reading),
            neighbours: RefCell::default(),
            values: FxHashMap::default(),
            journal: Vec::new(),
            forgotten: 0,
            budget,
            work: Cell::new(0),
        };
        state.values.reserve(problem.init.len());
        for initial in &problem.init {
            state.tick()?;
            let held = match &initial.value {
                Value::True => Held::True,
                Value::Number(number) => Held::Number(number.into()),
                Value::Object(object) => Held::Object(*object),
            };
            let arguments = Objects::from_slice(&initial.arguments);
            state.values.insert(Ground { fluent: initial.fluent, arguments }, held);
        }
        Ok(state)
    }

    /// Counts one small piece of work against the budget.
    pub fn tick(&self) -> Result<(), Stop> {
        let work = self.work.replace(self.work.get().wrapping_add(1));
        if work.is_multiple_of(POLL) { self.budget.check() } else { Ok(()) }
    }

    pub fn get(&self, ground: &Ground) -> Option<&Held> {
        self.values.get(ground)
    }

    pub fn number(&self, ground: &Ground) -> Option<&Num> {
        self.get(ground).and_then(Held::number)
    }

    /// The fluents that hold something, in no useful order.
    pub fn fluents(&self) -> impl Iterator<Item = &Ground> {
        self.values.keys()
    }

    pub fn is_derived(&self, fluent: FluentId) -> bool {
        !self.axioms[fluent.index()].is_empty()
    }

    pub fn set(&mut self, ground: Ground, held: Option<Held>) {
        let rises = held.is_some();
        let before = match (self.values.get_mut(&ground), held) {
            (None, None) => return,
            (Some(old), Some(new)) if *old == new => return,
            (Some(old), Some(new)) => Some(std::mem::replace(old, new)),
            (Some(_), None) => self.values.remove(&ground),
            (None, Some(new)) => self.values.insert(ground.clone(), new),
        };
        self.derivations.get_mut().forget(ground.fluent, rises);
        self.journal.push((ground, before));
    }

    pub fn cursor(&self) -> Cursor {
        Cursor(self.forgotten + self.journal.len())
    }

    /// The changes since the cursor, which moves past them.
    pub fn changes(&self, cursor: &mut Cursor) -> &[Entry] {
        &self.journal[std::mem::replace(cursor, self.cursor()).0 - self.forgotten..]
    }

    /// Each fluent written since the cursor, in order, with what it held at the cursor.
    pub fn held_at(&self, mut cursor: Cursor) -> Vec<Entry> {
        let mut entries = self.changes(&mut cursor).to_vec();
        entries.sort_by(|a, b| a.0.cmp(&b.0));
        entries.dedup_by(|later, first| later.0 == first.0);
        entries
    }

    /// Empties the journal. Every cursor that will be used again must be at its end.
    pub fn forget(&mut self) {
        self.forgotten += self.journal.len();
        self.journal.clear();
    }

    pub fn name(&self, ground: &Ground) -> String {
        let signature = &self.problem.signature;
        signature.call(&signature.fluent(ground.fluent).name, &ground.arguments)
    }
}

impl Held {
    pub fn number(&self) -> Option<&Num> {
        if let Self::Number(number) = self { Some(number) } else { None }
    }
}

/// Equality, with the tolerance of floats.
pub(super) fn same(a: Option<&Held>, b: Option<&Held>) -> bool {
    match (a, b) {
        (Some(Held::Number(a)), Some(Held::Number(b))) => a.order(b).is_eq(),
        _ => a == b,
    }
}

fn changing_fluents(problem: &Problem) -> Vec<bool> {
    let effects = (problem.actions.iter().flat_map(|a| &a.effects).map(|timed| &timed.effect))
        .chain(problem.events.iter().flat_map(|event| &event.effects))
        .chain(problem.timed_effects.iter().map(|(_, effect)| effect));
    let rates = (problem.actions.iter().flat_map(|action| &action.rates))
        .chain(problem.processes.iter().flat_map(|process| &process.rates));
    let mut changing = vec![false; problem.signature.fluents.len()];
    (effects.map(|effect| effect.target.fluent))
        .chain(rates.map(|rate| rate.target.fluent))
        .chain(problem.axioms.iter().map(|axiom| axiom.head))
        .for_each(|fluent| changing[fluent.index()] = true);
    changing
}
