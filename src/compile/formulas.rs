//! Builds, walks and rewrites plain formulas.

use crate::model::{
    Action, Atom, Change, Effect, Expr, Formula, Relation, Term, TypeId, VarId, Variable, integer,
};

pub(super) fn number(value: i64) -> Expr {
    Expr::Number(integer(value))
}

pub(super) fn holds(atom: &Atom) -> Formula {
    Formula::Atom(atom.clone())
}

pub(super) fn value(atom: &Atom) -> Expr {
    Expr::Fluent(atom.clone())
}

pub(super) fn set(atom: &Atom, truth: bool) -> Effect {
    Effect::plain(atom.clone(), Change::Set(truth))
}

pub(super) fn assign(atom: &Atom, value: Expr) -> Effect {
    Effect::plain(atom.clone(), Change::Assign(value))
}

pub(super) fn increase(atom: &Atom, amount: Expr) -> Effect {
    Effect::plain(atom.clone(), Change::Increase(amount))
}

/// The precondition and effects of an instantaneous action.
pub(super) fn body_of(action: &Action) -> (Formula, Vec<Effect>) {
    let precondition = Formula::all(action.conditions.iter().map(|timed| timed.formula.clone()));
    (precondition, action.effects.iter().map(|timed| timed.effect.clone()).collect())
}

pub(super) fn terms(variables: &[Variable]) -> Vec<Term> {
    variables.iter().map(|variable| Term::Var(variable.id)).collect()
}

/// A nameless variable of each type, numbered from 0.
pub(super) fn variables(types: &[TypeId]) -> Vec<Variable> {
    (types.iter().zip(0..))
        .map(|(&ty, id)| Variable { name: String::new(), id: VarId(id), ty })
        .collect()
}

/// The negation, moved to the leaves. Like the formula, it fails on an undefined value.
pub(super) fn negation(formula: &Formula) -> Formula {
    match formula {
        Formula::Not(inner) => (**inner).clone(),
        Formula::And(parts) => Formula::Or(parts.iter().map(negation).collect()),
        Formula::Or(parts) => Formula::all(parts.iter().map(negation)),
        Formula::Exists(bound, body) => Formula::Forall(bound.clone(), Box::new(negation(body))),
        Formula::Forall(bound, body) => Formula::Exists(bound.clone(), Box::new(negation(body))),
        Formula::Compare(relation, left, right) => {
            let compare = |relation| Formula::Compare(relation, left.clone(), right.clone());
            match relation {
                Relation::Less => compare(Relation::AtLeast),
                Relation::AtMost => compare(Relation::Greater),
                Relation::AtLeast => compare(Relation::Less),
                Relation::Greater => compare(Relation::AtMost),
                Relation::Equal => {
                    Formula::Or(vec![compare(Relation::Less), compare(Relation::Greater)])
                }
            }
        }
        Formula::Atom(_) | Formula::Equal(..) => formula.clone().negated(),
    }
}

/// The formula with each comparison replaced. Negations of comparisons are resolved first.
pub(super) fn map_comparisons(
    formula: &Formula,
    replace: &impl Fn(Relation, &Expr, &Expr) -> Formula,
) -> Formula {
    let map = |part: &Formula| map_comparisons(part, replace);
    match formula {
        Formula::Compare(relation, left, right) => replace(*relation, left, right),
        Formula::Atom(_) | Formula::Equal(..) => formula.clone(),
        Formula::Not(inner) if matches!(**inner, Formula::Atom(_) | Formula::Equal(..)) => {
            formula.clone()
        }
        Formula::Not(inner) => map(&negation(inner)),
        Formula::And(parts) => Formula::And(parts.iter().map(map).collect()),
        Formula::Or(parts) => Formula::Or(parts.iter().map(map).collect()),
        Formula::Exists(bound, body) => Formula::Exists(bound.clone(), Box::new(map(body))),
        Formula::Forall(bound, body) => Formula::Forall(bound.clone(), Box::new(map(body))),
    }
}

/// Puts an expression in the place of `?duration`.
pub(super) struct WithDuration<'a>(pub &'a Expr);

impl WithDuration<'_> {
    pub fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Duration => self.0.clone(),
            Expr::Unary(operator, operand) => Expr::unary(*operator, self.expr(operand)),
            Expr::Binary(operator, left, right) => {
                Expr::binary(*operator, self.expr(left), self.expr(right))
            }
            _ => expr.clone(),
        }
    }

    pub fn formula(&self, formula: &Formula) -> Formula {
        map_comparisons(formula, &|relation, left, right| {
            Formula::compare(relation, self.expr(left), self.expr(right))
        })
    }

    pub fn effect(&self, effect: &Effect) -> Effect {
        let change = match &effect.change {
            Change::Assign(value) => Change::Assign(self.expr(value)),
            Change::Increase(amount) => Change::Increase(self.expr(amount)),
            other => other.clone(),
        };
        Effect { condition: self.formula(&effect.condition), change, ..effect.clone() }
    }
}

/// What a walk meets.
#[derive(Clone, Copy)]
pub(super) enum Part<'a> {
    Atom(&'a Atom),
    Expr(&'a Expr),
    Equal(&'a Term, &'a Term),
}

/// Hears of each part, with the variables that are in scope around it.
pub(super) type Visitor<'v> = dyn FnMut(Part, &[Variable]) + 'v;

pub(super) fn walk_expr(expr: &Expr, scope: &[Variable], visit: &mut Visitor) {
    visit(Part::Expr(expr), scope);
    match expr {
        Expr::Fluent(atom) => visit(Part::Atom(atom), scope),
        Expr::Unary(_, operand) => walk_expr(operand, scope, visit),
        Expr::Binary(_, left, right) => {
            walk_expr(left, scope, visit);
            walk_expr(right, scope, visit);
        }
        Expr::Number(_) | Expr::Value(_) | Expr::Duration | Expr::TotalTime => {}
    }
}

pub(super) fn walk(formula: &Formula, scope: &[Variable], visit: &mut Visitor) {
    match formula {
        Formula::Atom(atom) => visit(Part::Atom(atom), scope),
        Formula::Equal(left, right) => visit(Part::Equal(left, right), scope),
        Formula::Compare(_, left, right) => {
            walk_expr(left, scope, visit);
            walk_expr(right, scope, visit);
        }
        Formula::Not(inner) => walk(inner, scope, visit),
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().for_each(|part| walk(part, scope, visit));
        }
        Formula::Exists(bound, body) | Formula::Forall(bound, body) => {
            walk(body, &[scope, bound].concat(), visit);
        }
    }
}

/// Walks what a precondition and its effects read.
pub(super) fn walk_reads(
    precondition: &Formula,
    effects: &[Effect],
    scope: &[Variable],
    visit: &mut Visitor,
) {
    walk(precondition, scope, visit);
    for effect in effects {
        let scope = [scope, &effect.variables].concat();
        walk(&effect.condition, &scope, visit);
        if let Change::Assign(value) | Change::Increase(value) = &effect.change {
            walk_expr(value, &scope, visit);
        }
    }
}

/// Whether the walk meets a part that passes the test.
pub(super) fn meets(walk: impl FnOnce(&mut Visitor), test: impl Fn(Part) -> bool) -> bool {
    let mut met = false;
    walk(&mut |part, _| met |= test(part));
    met
}

/// An atom of the expression with an argument that is not plain.
pub(super) fn nested_term(expr: &Expr) -> Option<Atom> {
    let mut found = None;
    expr.each_atom(&mut |atom| {
        found = found.or((!atom.arguments.iter().all(Term::is_plain)).then_some(atom));
    });
    found.cloned()
}
