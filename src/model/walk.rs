//! Walks over terms, expressions and formulas.

use super::{Atom, Expr, Formula, ObjectId, Term, Variable};

impl Formula {
    /// Visits the atoms, equalities and comparisons that the formula is built from.
    pub fn each_leaf<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        match self {
            Self::Not(body) | Self::Exists(_, body) | Self::Forall(_, body) => {
                body.each_leaf(visit)
            }
            Self::And(parts) | Self::Or(parts) => {
                parts.iter().for_each(|part| part.each_leaf(visit))
            }
            leaf => visit(leaf),
        }
    }

    /// Visits every atom, also those nested in arguments.
    pub fn each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Atom)) {
        self.each_leaf(&mut |leaf| match leaf {
            Self::Atom(atom) => atom.each_atom(visit),
            Self::Equal(left, right) => [left, right].iter().for_each(|term| term.each_atom(visit)),
            Self::Compare(_, left, right) => {
                [left, right].iter().for_each(|side| side.each_atom(visit))
            }
            _ => {}
        });
    }

    /// The atoms and equalities that must have some truth for the formula to have this one.
    pub fn guards(&self, truth: bool) -> Vec<(&Self, bool)> {
        match (self, truth) {
            (Self::Not(inner), _) => inner.guards(!truth),
            (Self::And(parts), true) | (Self::Or(parts), false) => {
                parts.iter().flat_map(|part| part.guards(truth)).collect()
            }
            (Self::Atom(_) | Self::Equal(..), _) if self.is_total() => vec![(self, truth)],
            _ => Vec::new(),
        }
    }

    /// Whether the formula has a truth value in every state.
    pub fn is_total(&self) -> bool {
        match self {
            Self::Atom(atom) => atom.arguments.iter().all(Term::is_plain),
            Self::Equal(left, right) => left.is_plain() && right.is_plain(),
            Self::Compare(..) => false,
            Self::Not(body) | Self::Exists(_, body) | Self::Forall(_, body) => body.is_total(),
            Self::And(parts) | Self::Or(parts) => parts.iter().all(Self::is_total),
        }
    }
}

impl Expr {
    pub fn each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Atom)) {
        match self {
            Self::Number(_) | Self::Duration | Self::TotalTime => {}
            Self::Fluent(atom) => atom.each_atom(visit),
            Self::Value(term) => term.each_atom(visit),
            Self::Unary(_, operand) => operand.each_atom(visit),
            Self::Binary(_, left, right) => {
                [left, right].iter().for_each(|side| side.each_atom(visit))
            }
        }
    }
}

impl Term {
    pub fn each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Atom)) {
        match self {
            Self::Var(_) | Self::Object(_) => {}
            Self::Fluent(atom) => atom.each_atom(visit),
            Self::Integer(expr) => expr.each_atom(visit),
        }
    }

    pub fn as_object(&self) -> Option<ObjectId> {
        if let Self::Object(object) = self { Some(*object) } else { None }
    }

    /// Whether it is a variable or an object.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Var(_) | Self::Object(_))
    }
}

impl Atom {
    /// Those of the variables that it may depend on.
    pub fn mentioned(&self, variables: &[Variable]) -> Vec<Variable> {
        let names =
            |id| self.arguments.iter().any(|term| *term == Term::Var(id) || !term.is_plain());
        variables.iter().filter(|variable| names(variable.id)).cloned().collect()
    }

    fn each_atom<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.arguments.iter().for_each(|term| term.each_atom(visit));
    }
}
