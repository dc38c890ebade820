//! The paper's three locks, which keep interfering happenings out of one instant.
//!
//! A lock's predicate is true while the lock is *taken*. That is the reverse of the paper's sense,
//! and keeps ground locks out of the initial state. A lock exists only if it can block something.

use super::formulas::{Part, holds, negation, set, terms, variables, walk, walk_expr, walk_reads};
use crate::compile::ir::{Activity, Clock, Ir};
use crate::model::{Atom, Change, Effect, FluentId, Formula, Term, VarId, Variable};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mode {
    Read,
    Assign,
    Increase,
}

const MODES: [(Mode, &str); 3] =
    [(Mode::Read, "read"), (Mode::Assign, "assign"), (Mode::Increase, "increase")];

impl Mode {
    fn clashes_with(self, other: Self) -> bool {
        self != other || self == Self::Assign
    }
}

/// For all `variables`, when `condition` holds, a happening reads or writes `atom`. Reads count
/// as written, so only the write of a conditional effect has a condition.
#[derive(Clone, PartialEq)]
pub(super) struct Access {
    mode: Mode,
    variables: Vec<Variable>,
    condition: Formula,
    atom: Atom,
}

/// The fluents on which a derived predicate depends, or else the fluent itself.
fn sources(ir: &Ir, fluent: FluentId) -> Vec<FluentId> {
    let (mut found, mut next) = (vec![fluent], 0);
    while let Some(&head) = found.get(next) {
        for axiom in ir.axioms.iter().filter(|axiom| axiom.head == head) {
            walk(&axiom.body, &[], &mut |part, _| match part {
                Part::Atom(atom) if !found.contains(&atom.fluent) => found.push(atom.fluent),
                _ => {}
            });
        }
        next += 1;
    }
    found
}

/// What the mark with this index reads, as written, and what it writes.
pub(super) fn accesses(ir: &Ir, activity: &Activity, index: usize) -> Vec<Access> {
    let mut all = Vec::new();
    let mut add = |mode, scope: &[Variable], condition: &Formula, atom: Atom| {
        if scope.iter().all(|variable| !ir.signature.members(variable.ty).is_empty()) {
            let mut variables = scope.to_vec();
            if condition.is_true() {
                variables.retain(|variable| atom.arguments.contains(&Term::Var(variable.id)));
            }
            all.push(Access { mode, variables, condition: condition.clone(), atom });
        }
    };
    let mut read = |part: Part, scope: &[Variable]| {
        let Part::Atom(atom) = part else { return };
        add(Mode::Read, scope, &Formula::TRUE, atom.clone());
        for &fluent in &sources(ir, atom.fluent)[1..] {
            let mut every = variables(&ir.signature.fluent(fluent).parameters);
            for variable in &mut every {
                variable.id = VarId(variable.id.0 + activity.parameters.len() as u32);
            }
            let atom = Atom { fluent, arguments: terms(&every), span: atom.span };
            add(Mode::Read, &every, &Formula::TRUE, atom);
        }
    };
    let mark = &activity.marks[index];
    walk_reads(&mark.precondition, &mark.effects, &[], &mut read);
    match &activity.clock {
        Clock::Fixed(duration) if index == 0 => walk_expr(duration, &[], &mut read),
        Clock::Flexible(bounds) if index == 0 => {
            bounds.iter().for_each(|(_, bound)| walk_expr(bound, &[], &mut read));
        }
        _ => {}
    }
    for effect in &mark.effects {
        let increases = matches!(effect.change, Change::Increase(_));
        let mode = if increases { Mode::Increase } else { Mode::Assign };
        add(mode, &effect.variables, &effect.condition, effect.target.clone());
    }
    all
}

/// Whether two happenings of one ground action clash in every state.
pub(super) fn always_clash(first: &[Access], second: &[Access]) -> bool {
    let certain = |access: &&Access| access.variables.is_empty() && access.condition.is_true();
    first.iter().filter(certain).any(|a| {
        second.iter().filter(certain).any(|b| a.atom == b.atom && a.mode.clashes_with(b.mode))
    })
}

fn distinct<T: PartialEq>(items: impl Iterator<Item = T>) -> Vec<T> {
    items.fold(Vec::new(), |mut kept, item| {
        if !kept.contains(&item) {
            kept.push(item);
        }
        kept
    })
}

/// The lock predicates of each fluent of the IR.
#[derive(Default)]
pub(super) struct Locks(Vec<Vec<(Mode, FluentId)>>);

impl Locks {
    /// `declare` makes a predicate with the given prefix and the given fluent's parameters.
    pub fn new(ir: &Ir, mut declare: impl FnMut(&str, FluentId) -> FluentId) -> Self {
        let mut used = vec![[false; 3]; ir.signature.fluents.len()];
        for activity in ir.all_activities().filter(|_| ir.locks) {
            for access in (0..activity.marks.len()).flat_map(|mark| accesses(ir, activity, mark)) {
                used[access.atom.fluent.index()][access.mode as usize] = true;
            }
        }
        let locks = used.iter().zip(0..).map(|(used, fluent)| {
            let modes = MODES.iter().filter(|(mode, _)| used[*mode as usize]);
            (modes.clone())
                .filter(|(mode, _)| modes.clone().any(|(other, _)| mode.clashes_with(*other)))
                .map(|(mode, name)| (*mode, declare(&format!("{name}-locked"), FluentId(fluent))))
                .collect()
        });
        Self(locks.collect())
    }

    fn of<'a>(&'a self, access: &'a Access) -> impl Iterator<Item = (Mode, Atom)> + 'a {
        (self.0[access.atom.fluent.index()].iter())
            .map(|&(mode, fluent)| (mode, Atom { fluent, ..access.atom.clone() }))
    }

    /// The paper's λ: no happening of this instant has taken a lock that clashes with these.
    pub fn lock_precondition(&self, accesses: &[Access]) -> Vec<Formula> {
        distinct(accesses.iter().flat_map(|access| {
            self.of(access).filter(|(mode, _)| mode.clashes_with(access.mode)).map(|(_, lock)| {
                let mut free = holds(&lock).negated();
                if !access.condition.is_true() {
                    free = Formula::Or(vec![negation(&access.condition), free]);
                }
                Formula::forall(access.variables.clone(), free)
            })
        }))
    }

    /// The paper's L: takes the lock of each access.
    pub fn lock_effects(&self, accesses: &[Access]) -> Vec<Effect> {
        let taken = distinct(accesses.iter()).into_iter().flat_map(|access| {
            self.of(access).filter(|(mode, _)| *mode == access.mode).map(|(_, lock)| Effect {
                variables: access.variables.clone(),
                condition: access.condition.clone(),
                ..set(&lock, true)
            })
        });
        taken.collect()
    }

    pub fn predicates(&self) -> Vec<FluentId> {
        self.0.iter().flatten().map(|&(_, lock)| lock).collect()
    }
}
