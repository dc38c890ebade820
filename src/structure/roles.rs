//! What a problem says of each object. Two objects are twins if they have the same types, the
//! initial state and the goal say the same of both, and nothing else names either.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use crate::compile::ir::{Clock, GuardKind, Ir};
use crate::model::{Change, Effect, Expr, Formula, ObjectId, Rate, Term};

/// What the lifted problem says of its objects, the initial state aside.
#[derive(Clone, Debug)]
pub(super) struct Roles {
    /// By object: the sum of a hash of each thing said of it, or `None` if it can have no twin.
    pub profiles: Vec<Option<u64>>,
    /// By schema.
    pub arities: Vec<usize>,
}

impl Roles {
    pub fn new(ir: &Ir) -> Self {
        let mut roles = Self {
            profiles: vec![Some(0); ir.signature.objects.len()],
            arities: ir.activities.iter().map(|activity| activity.parameters.len()).collect(),
        };
        for (number, ty) in ir.signature.types.iter().enumerate() {
            ty.members.iter().for_each(|&member| roles.note(("type", number), &[member]));
        }
        ir.goal.conjuncts().iter().for_each(|goal| roles.note_goal(goal));
        for activity in ir.all_activities() {
            match &activity.clock {
                Clock::None => {}
                Clock::Fixed(duration) => roles.pin_expr(duration),
                Clock::Flexible(bounds) => bounds.iter().for_each(|bound| roles.pin_expr(&bound.1)),
            }
            for mark in &activity.marks {
                roles.pin_formula(&mark.precondition);
                mark.effects.iter().for_each(|effect| roles.pin_effect(effect));
            }
            for guard in &activity.guards {
                match &guard.kind {
                    GuardKind::Invariant(formula) => roles.pin_formula(formula),
                    GuardKind::Monitor(effect) => roles.pin_effect(effect),
                }
            }
            activity.rates.iter().for_each(|rate| roles.pin_rate(rate));
        }
        for event in &ir.events {
            roles.pin_formula(&event.precondition);
            event.effects.iter().for_each(|effect| roles.pin_effect(effect));
        }
        for process in &ir.processes {
            roles.pin_formula(&process.precondition);
            process.rates.iter().for_each(|rate| roles.pin_rate(rate));
        }
        ir.axioms.iter().for_each(|axiom| roles.pin_formula(&axiom.body));
        ir.constraints.iter().for_each(|constraint| roles.pin_formula(&constraint.formula));
        ir.monitors.iter().flat_map(|m| &m.subjects).for_each(|formula| roles.pin_formula(formula));
        ir.metric.iter().for_each(|metric| roles.pin_expr(&metric.expression));
        roles
    }

    /// Adds a statement to the profile of each of its objects, with that object left blank.
    pub fn note(&mut self, statement: impl Hash, objects: &[ObjectId]) {
        for &object in objects {
            let others = objects.iter().map(|&other| (other != object).then_some(other));
            let hash = others.fold(FxBuildHasher.hash_one(&statement), |hash, other| {
                // The hash is nearly linear, and a sum of linear hashes could not tell pairings apart.
                FxBuildHasher.hash_one((hash ^ hash >> 29, other))
            });
            if let Some(profile) = &mut self.profiles[object.index()] {
                *profile = profile.wrapping_add(hash.wrapping_mul(hash >> 32 | 1));
            }
        }
    }

    fn note_goal(&mut self, goal: &Formula) {
        let (atom, demand) = match goal {
            Formula::Atom(atom) => (atom, Ok(true)),
            Formula::Not(inner) => match &**inner {
                Formula::Atom(atom) => (atom, Ok(false)),
                _ => return self.pin_formula(goal),
            },
            Formula::Compare(relation, left, right) => match (&**left, &**right) {
                (Expr::Fluent(atom), Expr::Number(number)) => (atom, Err((relation, number))),
                _ => return self.pin_formula(goal),
            },
            _ => return self.pin_formula(goal),
        };
        let objects: Vec<_> = atom.arguments.iter().filter_map(Term::as_object).collect();
        self.note(("goal", atom.fluent, demand), &objects);
    }

    fn pin<'t>(&mut self, terms: impl IntoIterator<Item = &'t Term>) {
        for object in terms.into_iter().filter_map(Term::as_object) {
            self.profiles[object.index()] = None;
        }
    }

    fn pin_expr(&mut self, expr: &Expr) {
        expr.each_atom(&mut |atom| self.pin(&atom.arguments));
    }

    fn pin_formula(&mut self, formula: &Formula) {
        formula.each_leaf(&mut |leaf| match leaf {
            Formula::Equal(left, right) => self.pin([left, right]),
            _ => leaf.each_atom(&mut |atom| self.pin(&atom.arguments)),
        });
    }

    fn pin_effect(&mut self, effect: &Effect) {
        self.pin_formula(&effect.condition);
        self.pin(&effect.target.arguments);
        if let Change::Assign(value) | Change::Increase(value) = &effect.change {
            self.pin_expr(value);
        }
    }

    fn pin_rate(&mut self, rate: &Rate) {
        self.pin_formula(&rate.condition);
        self.pin(&rate.target.arguments);
        self.pin_expr(&rate.rate);
    }
}
