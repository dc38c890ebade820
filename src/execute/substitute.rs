//! Conditions and effects of an action as they stand for one step.

use crate::model::{Atom, Change, Effect, Expr, Formula, Step, Term, VarId, Variable};

/// Puts a step's arguments and duration in. Quantified variables are numbered anew from 0.
pub(crate) struct Binding<'a>(pub &'a Step);

impl Binding<'_> {
    pub fn formula(&self, formula: &Formula) -> Formula {
        let all = |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect();
        let inner = |body| Box::new(self.formula(body));
        match formula {
            Formula::Atom(atom) => Formula::Atom(self.atom(atom)),
            Formula::Equal(left, right) => Formula::Equal(self.term(left), self.term(right)),
            Formula::Compare(relation, left, right) => {
                Formula::compare(*relation, self.expr(left), self.expr(right))
            }
            Formula::Not(body) => Formula::Not(inner(body)),
            Formula::And(parts) => Formula::And(all(parts)),
            Formula::Or(parts) => Formula::Or(all(parts)),
            Formula::Exists(bound, body) => Formula::Exists(self.variables(bound), inner(body)),
            Formula::Forall(bound, body) => Formula::Forall(self.variables(bound), inner(body)),
        }
    }

    pub fn effect(&self, effect: &Effect) -> Effect {
        Effect {
            variables: self.variables(&effect.variables),
            condition: self.formula(&effect.condition),
            target: self.atom(&effect.target),
            change: match &effect.change {
                Change::Set(truth) => Change::Set(*truth),
                Change::Assign(expr) => Change::Assign(self.expr(expr)),
                Change::Increase(expr) => Change::Increase(self.expr(expr)),
                Change::Point(term) => Change::Point(term.as_ref().map(|term| self.term(term))),
            },
        }
    }

    fn renumbered(&self, id: VarId) -> VarId {
        VarId(id.0 - self.0.arguments.len() as u32)
    }

    fn variables(&self, variables: &[Variable]) -> Vec<Variable> {
        variables
            .iter()
            .map(|old| Variable { id: self.renumbered(old.id), ..old.clone() })
            .collect()
    }

    fn atom(&self, atom: &Atom) -> Atom {
        Atom { arguments: atom.arguments.iter().map(|term| self.term(term)).collect(), ..*atom }
    }

    fn term(&self, term: &Term) -> Term {
        match term {
            Term::Var(id) => match self.0.arguments.get(id.index()) {
                Some(&object) => Term::Object(object),
                None => Term::Var(self.renumbered(*id)),
            },
            Term::Object(_) => term.clone(),
            Term::Fluent(atom) => Term::Fluent(Box::new(self.atom(atom))),
            Term::Integer(expr) => Term::Integer(Box::new(self.expr(expr))),
        }
    }

    fn expr(&self, expr: &Expr) -> Expr {
        match expr {
            Expr::Fluent(atom) => Expr::Fluent(self.atom(atom)),
            Expr::Value(term) => Expr::Value(self.term(term)),
            Expr::Duration => Expr::Number(self.0.duration.clone().unwrap_or_default()),
            Expr::Unary(operator, operand) => Expr::unary(*operator, self.expr(operand)),
            Expr::Binary(operator, left, right) => {
                Expr::binary(*operator, self.expr(left), self.expr(right))
            }
            _ => expr.clone(),
        }
    }
}
