//! Formulas as text, with objects in place of the variables that are bound.

use crate::model::{Atom, Expr, Formula, ObjectId, Signature, Term, decimal};

pub(crate) struct Words<'a> {
    signature: &'a Signature,
    /// By variable.
    names: Vec<String>,
}

fn list(head: &str, parts: impl IntoIterator<Item = String>) -> String {
    parts.into_iter().fold(format!("({head}"), |text, part| text + " " + &part) + ")"
}

impl<'a> Words<'a> {
    pub fn new(signature: &'a Signature, binding: &[ObjectId]) -> Self {
        let names = binding.iter().map(|&object| signature.object(object).name.clone()).collect();
        Self { signature, names }
    }

    pub fn formula(&self, formula: &Formula) -> String {
        let each =
            |parts: &[Formula]| parts.iter().map(|part| self.formula(part)).collect::<Vec<_>>();
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Equal(left, right) => list("=", [left, right].map(|term| self.term(term))),
            Formula::Compare(relation, left, right) => {
                list(relation.symbol(), [left, right].map(|side| self.expr(side)))
            }
            Formula::Not(body) => list("not", [self.formula(body)]),
            Formula::And(parts) => list("and", each(parts)),
            Formula::Or(parts) => list("or", each(parts)),
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                let mut inner = Self { names: self.names.clone(), ..*self };
                let mut declared = Vec::new();
                for variable in variables {
                    let (place, name) = (variable.id.index(), format!("?{}", variable.name));
                    inner.names.resize(inner.names.len().max(place + 1), String::new());
                    inner.names[place].clone_from(&name);
                    declared.push(name);
                }
                let word = if matches!(formula, Formula::Exists(..)) { "exists" } else { "forall" };
                list(word, [format!("({})", declared.join(" ")), inner.formula(body)])
            }
        }
    }

    pub fn atom(&self, atom: &Atom) -> String {
        let arguments = atom.arguments.iter().map(|term| self.term(term));
        list(&self.signature.fluent(atom.fluent).name, arguments)
    }

    fn term(&self, term: &Term) -> String {
        match term {
            Term::Var(id) => self.names[id.index()].clone(),
            Term::Object(object) => self.signature.object(*object).name.clone(),
            Term::Fluent(atom) => self.atom(atom),
            Term::Integer(expr) => self.expr(expr),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        match expr {
            Expr::Number(number) => decimal(number, 0),
            Expr::Fluent(atom) => self.atom(atom),
            Expr::Value(term) => self.term(term),
            Expr::Duration | Expr::TotalTime => "?duration".into(),
            Expr::Unary(operator, operand) => list(operator.symbol(), [self.expr(operand)]),
            Expr::Binary(operator, left, right) => {
                list(operator.symbol(), [left, right].map(|side| self.expr(side)))
            }
        }
    }
}
