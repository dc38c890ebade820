//! From the lifted IR to the ground task.
//!
//! Joins over relaxed reachability find the instances (`reach`), which are written out with exact
//! constants (`instantiate`), cut down to what can happen and matters (`prune`), and renumbered
//! densely (`assemble`).

mod assemble;
mod atoms;
mod blame;
mod clauses;
mod exact;
mod formulas;
mod grid;
mod instantiate;
mod join;
mod monitors;
mod prune;
mod quantifier;
mod reach;
mod schema;
mod task;
mod time;
mod unreachable;
mod value;

pub(crate) use blame::*;
pub(crate) use task::*;
pub(crate) use time::*;
pub(crate) use value::*;

use std::sync::Arc;

use crate::budget::{Budget, Stop};
use crate::compile::ir::Ir;
use crate::model::{ObjectId, Reading};
use atoms::Atoms;
use exact::Expressions;

/// The most ground actions, events, processes and axioms, together, that t2p takes on.
const MAX_INSTANCES: usize = 5_000_000;
/// The most ground fluents.
const MAX_ATOMS: usize = 20_000_000;
/// The most atoms and effects in one ground action or goal, once quantifiers are expanded.
const MAX_EXPANSION: usize = 20_000_000;

/// Why there is no task.
#[derive(Clone, Debug)]
pub(crate) enum Halt {
    Stopped(Stop),
    TooLarge(String),
    /// The goal is out of reach even of the relaxed problem. It is a proof unless there is a doubt.
    Unreachable {
        reason: String,
        doubt: Option<&'static str>,
    },
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub time: TimeScale,
    /// Keep actions whose only use is to change the metric, and its fluents unless it is a sum of costs.
    pub keep_metric: bool,
}

pub(crate) fn ground(ir: Ir, options: Options, budget: &Budget) -> Result<Task, Halt> {
    let ir = Arc::new(ir);
    let clauses = clauses::clauses(&ir.axioms);
    let mut grounder = Grounder::new(&ir, &clauses, options, budget);
    let instances = grounder.reach()?;
    let mut dynamics = grounder.instantiate(&instances)?;
    drop(instances);
    grounder.attach_monitors(&mut dynamics)?;
    let reachable = grounder.prune_unreachable(&mut dynamics)?;
    let prices = grounder.price(&mut dynamics);
    let relevant = grounder.prune_irrelevant(&mut dynamics, &reachable, prices.offset.is_some())?;
    grounder.assemble(dynamics, &reachable, &relevant, prices)
}

/// The task of a domain and a problem in one text, with an epsilon of 0.001.
#[cfg(test)]
pub(crate) fn ground_text(text: &str) -> Task {
    let time = TimeScale::new(&crate::model::Number::new(1.into(), 1000.into()), None).unwrap();
    let ir = crate::compile::compile(&crate::read::read_texts(&[text]));
    ground(ir, Options { time, keep_metric: false }, &Budget::default()).unwrap()
}

/// What the passes share. Until `assemble`, a fact, variable or slot is the number of its atom.
struct Grounder<'a> {
    ir: &'a Arc<Ir>,
    clauses: &'a [crate::model::Axiom],
    supports: instantiate::Supports<'a>,
    options: Options,
    budget: &'a Budget,
    usage: Vec<schema::Usage>,
    positive: Vec<bool>,
    atoms: Atoms,
    /// Once reachability is known: no derived fact from this number on ever holds.
    reached: Option<usize>,
    expressions: Expressions,
    tests: formulas::Tests,
    binding: Vec<ObjectId>,
    /// The atoms read since this was last cleared.
    reads: Vec<Slot>,
    /// Whether a comparison that may be unknown was met since this was last cleared.
    met_partial: bool,
    work: usize,
    /// Once set, every loop winds down.
    halt: Option<Halt>,
    doubt: Option<&'static str>,
    overlong: Option<String>,
}

impl<'a> Grounder<'a> {
    fn new(
        ir: &'a Arc<Ir>,
        clauses: &'a [crate::model::Axiom],
        options: Options,
        budget: &'a Budget,
    ) -> Self {
        let usage = schema::usage(ir);
        let positive = schema::positive_fluents(ir, &usage);
        let reading = Reading::new(&ir.signature, &ir.axioms, |fluent| usage[fluent].changes);
        Self {
            ir,
            clauses,
            supports: instantiate::Supports::new(reading),
            options,
            budget,
            atoms: Atoms::new(ir),
            reached: None,
            doubt: schema::doubt(ir, &usage, &positive),
            positive,
            usage,
            expressions: Expressions::default(),
            tests: formulas::Tests::default(),
            binding: Vec::new(),
            reads: Vec::new(),
            met_partial: false,
            work: 0,
            halt: None,
            overlong: None,
        }
    }

    /// Counts a unit of work, and says whether to go on.
    #[inline]
    fn proceed(&mut self) -> bool {
        self.work += 1;
        if self.work.is_multiple_of(4096) {
            self.poll();
        }
        self.halt.is_none()
    }

    #[cold]
    fn poll(&mut self) {
        if let Err(stop) = self.budget.check() {
            self.halt = Some(Halt::Stopped(stop));
        } else if self.atoms.len() > MAX_ATOMS {
            self.too_large(format!("more than {MAX_ATOMS} ground fluents"));
        } else if self.reads.len() > MAX_EXPANSION {
            self.too_large(format!("a quantifier that expands to more than {MAX_EXPANSION} atoms"));
        }
    }

    fn too_large(&mut self, what: String) {
        self.halt.get_or_insert(Halt::TooLarge(format!("the ground problem has {what}")));
    }

    fn checkpoint(&mut self) -> Result<(), Halt> {
        self.poll();
        self.halt.take().map_or(Ok(()), Err)
    }
}
