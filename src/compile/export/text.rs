//! Writes plain formulas and effects in the forms that every PDDL+ reader knows: no `either`, no
//! unary minus, and negations only at the leaves.

use num_traits::Signed;

use super::hierarchy::Hierarchy;
use super::layout::{List, list, word};
use super::names::Names;
use crate::compile::formulas::negation;
use crate::model::{
    Atom, Change, Effect, Expr, Formula, Number, ObjectId, Problem, Term, Unary, VarId, Variable,
    decimal, decimal_places,
};

pub(super) struct Writer<'a> {
    pub problem: &'a Problem,
    pub types: &'a Hierarchy,
    /// The variables in scope, innermost last, with their spellings.
    pub scope: Vec<(VarId, String)>,
}

/// The connective over the parts, or the only part.
pub(super) fn joined(connective: &str, mut parts: Vec<List>) -> List {
    if parts.len() == 1 { parts.remove(0) } else { list(connective, parts) }
}

fn number(number: &Number) -> List {
    match decimal_places(number) {
        Some(_) => word(decimal(number, 0)),
        None => list("/", [word(number.numer().to_string()), word(number.denom().to_string())]),
    }
}

impl Writer<'_> {
    pub fn is_empty(&self, variables: &[Variable]) -> bool {
        variables.iter().any(|variable| self.problem.signature.members(variable.ty).is_empty())
    }

    /// Runs `body` with the variables in scope. It gets their declarations and membership tests.
    pub fn within<T>(
        &mut self,
        variables: &[Variable],
        body: impl FnOnce(&mut Self, Vec<List>, Vec<List>) -> T,
    ) -> T {
        let (depth, mut names) = (self.scope.len(), Names::default());
        for (_, name) in &self.scope {
            names.fresh(name);
        }
        let (mut declared, mut tests) = (Vec::new(), Vec::new());
        for Variable { name, id, ty } in variables {
            let type_name = self.types.name(self.types.written[ty.index()]);
            let name = names.fresh(if name.is_empty() { &type_name[..1] } else { name });
            declared.push(word(format!("?{name} - {type_name}")));
            tests.extend(
                self.types.tests[ty.index()]
                    .iter()
                    .map(|test| list(test, [word(format!("?{name}"))])),
            );
            self.scope.push((*id, name));
        }
        let result = body(self, declared, tests);
        self.scope.truncate(depth);
        result
    }

    pub fn object(&self, object: ObjectId) -> List {
        word(&self.problem.signature.object(object).name)
    }

    fn term(&self, term: &Term) -> List {
        match term {
            Term::Object(object) => self.object(*object),
            _ => {
                let bound = self.scope.iter().rfind(|(id, _)| *term == Term::Var(*id));
                word(format!("?{}", bound.expect("the IR's terms are plain and in scope").1))
            }
        }
    }

    fn atom(&self, atom: &Atom) -> List {
        let name = &self.problem.signature.fluent(atom.fluent).name;
        list(name, atom.arguments.iter().map(|term| self.term(term)))
    }

    pub fn expr(&self, expr: &Expr) -> List {
        match expr {
            Expr::Number(value) => number(value),
            Expr::Fluent(atom) => self.atom(atom),
            Expr::TotalTime => list("total-time", []),
            Expr::Unary(Unary::Negate, operand) => list("-", [word("0"), self.expr(operand)]),
            Expr::Unary(Unary::Sqrt, operand) => list("^", [self.expr(operand), word("0.5")]),
            Expr::Unary(function, operand) => list(function.symbol(), [self.expr(operand)]),
            Expr::Binary(operator, left, right) => {
                list(operator.symbol(), [self.expr(left), self.expr(right)])
            }
            Expr::Value(_) | Expr::Duration => unreachable!("neither is left in a plain problem"),
        }
    }

    /// The conjunction of membership tests and a formula, as a list of its parts.
    pub fn conjuncts(&mut self, mut tests: Vec<List>, formula: &Formula) -> Vec<List> {
        let flat = Formula::all([formula.clone()]);
        tests.extend(flat.conjuncts().iter().map(|part| self.formula(part)));
        tests
    }

    pub fn formula(&mut self, formula: &Formula) -> List {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Equal(left, right) => list("=", [self.term(left), self.term(right)]),
            Formula::Compare(relation, left, right) => {
                list(relation.symbol(), [self.expr(left), self.expr(right)])
            }
            Formula::Not(inner) => match **inner {
                Formula::Atom(_) | Formula::Equal(..) => list("not", [self.formula(inner)]),
                _ => self.formula(&negation(inner)),
            },
            Formula::And(_) => joined("and", self.conjuncts(Vec::new(), formula)),
            Formula::Or(parts) if parts.is_empty() => list("<", [word("1"), word("0")]),
            Formula::Or(parts) => joined("or", parts.iter().map(|p| self.formula(p)).collect()),
            Formula::Forall(bound, _) if self.is_empty(bound) => self.formula(&Formula::TRUE),
            Formula::Exists(bound, _) if self.is_empty(bound) => {
                self.formula(&Formula::Or(Vec::new()))
            }
            Formula::Exists(bound, body) => self.within(bound, |this, declared, tests| {
                list("exists", [list("", declared), joined("and", this.conjuncts(tests, body))])
            }),
            Formula::Forall(bound, body) => self.within(bound, |this, declared, tests| {
                let outside = tests.into_iter().map(|test| list("not", [test]));
                let body = joined("or", outside.chain([this.formula(body)]).collect());
                list("forall", [list("", declared), body])
            }),
        }
    }

    /// `scale` wraps the amount, as `#t` does a rate.
    pub fn increase(&self, target: &Atom, amount: &Expr, scale: fn(List) -> List) -> List {
        let (verb, amount) = match amount {
            Expr::Unary(Unary::Negate, amount) => ("decrease", self.expr(amount)),
            Expr::Number(amount) if amount.is_negative() => ("decrease", number(&-amount)),
            _ => ("increase", self.expr(amount)),
        };
        list(verb, [self.atom(target), scale(amount)])
    }

    fn effect(&mut self, effect: &Effect) -> List {
        self.within(&effect.variables, |this, declared, tests| {
            let mut text = match &effect.change {
                Change::Set(true) => this.atom(&effect.target),
                Change::Set(false) => list("not", [this.atom(&effect.target)]),
                Change::Assign(value) => {
                    list("assign", [this.atom(&effect.target), this.expr(value)])
                }
                Change::Increase(amount) => this.increase(&effect.target, amount, |amount| amount),
                Change::Point(_) => unreachable!("the IR has no object fluents"),
            };
            let condition = this.conjuncts(tests, &effect.condition);
            if !condition.is_empty() {
                text = list("when", [joined("and", condition), text]);
            }
            if declared.is_empty() { text } else { list("forall", [list("", declared), text]) }
        })
    }

    /// Deletions come first, for readers that apply effects in the order written.
    pub fn effects(&mut self, effects: &[Effect]) -> Vec<List> {
        let mut effects: Vec<_> = effects.iter().filter(|e| !self.is_empty(&e.variables)).collect();
        effects.sort_by_key(|effect| !matches!(effect.change, Change::Set(false)));
        effects.into_iter().map(|effect| self.effect(effect)).collect()
    }
}
