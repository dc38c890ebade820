//! Walks over lifted formulas, which need no state.

use crate::model::{Atom, Expr, Formula, Term};

/// Visits every atom, also those nested in arguments.
pub(super) fn formula_atoms<'a>(formula: &'a Formula, visit: &mut impl FnMut(&'a Atom)) {
    match formula {
        Formula::Atom(atom) => nested_atoms(atom, visit),
        Formula::Equal(left, right) => [left, right].into_iter().for_each(|t| term_atoms(t, visit)),
        Formula::Compare(_, left, right) => {
            expr_atoms(left, visit);
            expr_atoms(right, visit);
        }
        Formula::Not(body) | Formula::Exists(_, body) | Formula::Forall(_, body) => {
            formula_atoms(body, visit);
        }
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| formula_atoms(part, visit));
        }
    }
}

pub(super) fn expr_atoms<'a>(expr: &'a Expr, visit: &mut impl FnMut(&'a Atom)) {
    match expr {
        Expr::Number(_) | Expr::Duration | Expr::TotalTime => {}
        Expr::Fluent(atom) => nested_atoms(atom, visit),
        Expr::Value(term) => term_atoms(term, visit),
        Expr::Unary(_, operand) => expr_atoms(operand, visit),
        Expr::Binary(_, left, right) => {
            expr_atoms(left, visit);
            expr_atoms(right, visit);
        }
    }
}

pub(super) fn term_atoms<'a>(term: &'a Term, visit: &mut impl FnMut(&'a Atom)) {
    match term {
        Term::Var(_) | Term::Object(_) => {}
        Term::Fluent(atom) => nested_atoms(atom, visit),
        Term::Integer(expr) => expr_atoms(expr, visit),
    }
}

fn nested_atoms<'a>(atom: &'a Atom, visit: &mut impl FnMut(&'a Atom)) {
    visit(atom);
    atom.arguments.iter().for_each(|term| term_atoms(term, visit));
}

pub(super) fn is_plain(term: &Term) -> bool {
    matches!(term, Term::Var(_) | Term::Object(_))
}

/// Whether the formula has a truth value in every state, so that it may be skipped.
pub(super) fn is_total(formula: &Formula) -> bool {
    match formula {
        Formula::Atom(atom) => atom.arguments.iter().all(is_plain),
        Formula::Equal(left, right) => is_plain(left) && is_plain(right),
        Formula::Compare(..) => false,
        Formula::Not(body) | Formula::Exists(_, body) | Formula::Forall(_, body) => is_total(body),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().all(is_total),
    }
}
