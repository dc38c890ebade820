//! Works out values while reading: arithmetic on literals, and what follows from initial values.

use std::collections::BTreeMap;

use num_traits::{ToPrimitive, Zero};

use super::Reader;
use crate::model::{Atom, Binary, Expr, Formula, Number, ObjectId, Term, Unary, Value, integer};
use crate::syntax::anml::tree::Node;

/// Larger numbers are not worked out here, so that reading takes linear time.
const MAX_BITS: u64 = 8192;

/// The initial values of one fluent, by arguments.
pub(super) type Table = BTreeMap<Vec<ObjectId>, Value>;

/// By fluent, once all its initial values are known.
pub(super) type Values = Vec<Option<Table>>;

fn apply(operator: Binary, left: &Number, right: &Number) -> Option<Number> {
    if [left, right].iter().any(|n| n.numer().bits() + n.denom().bits() > MAX_BITS) {
        return None;
    }
    match operator {
        Binary::Add => Some(left + right),
        Binary::Subtract => Some(left - right),
        Binary::Multiply => Some(left * right),
        Binary::Divide if !right.is_zero() => Some(left / right),
        _ => None,
    }
}

pub(super) fn combine(operator: Binary, left: Expr, right: Expr) -> Expr {
    match (&left, &right) {
        (Expr::Number(left), Expr::Number(right)) => apply(operator, left, right).map(Expr::Number),
        _ => None,
    }
    .unwrap_or_else(|| Expr::binary(operator, left, right))
}

/// Evaluates over the constants whose values are known. `None` is no value, and is not reported.
pub(super) struct Evaluator<'r, 'a> {
    pub reader: &'r Reader<'a>,
    pub binding: &'r [ObjectId],
}

impl Evaluator<'_, '_> {
    pub fn arguments(&self, atom: &Atom) -> Option<Vec<ObjectId>> {
        let types = &self.reader.signature.fluent(atom.fluent).parameters;
        let argument =
            |(term, &ty)| self.term(term).filter(|&o| self.reader.signature.is_member(o, ty));
        atom.arguments.iter().zip(types).map(argument).collect()
    }

    fn lookup(&self, atom: &Atom) -> Option<Option<&Value>> {
        let table = self.reader.values.get(atom.fluent.index())?.as_ref()?;
        let constant = self.reader.declared[atom.fluent.index()].constant;
        constant.then_some(table.get(&self.arguments(atom)?))
    }

    pub fn term(&self, term: &Term) -> Option<ObjectId> {
        match term {
            Term::Var(id) => self.binding.get(id.index()).copied(),
            Term::Object(object) => Some(*object),
            Term::Fluent(atom) => match self.lookup(atom)?? {
                Value::Object(object) => Some(*object),
                _ => None,
            },
            Term::Integer(value) => {
                let value = self.number(value).filter(Number::is_integer)?.to_i64()?;
                self.reader.types.integers.get(&value).copied()
            }
        }
    }

    pub fn number(&self, expr: &Expr) -> Option<Number> {
        match expr {
            Expr::Number(value) => Some(value.clone()),
            Expr::Fluent(atom) => match self.lookup(atom)?? {
                Value::Number(value) => Some(value.clone()),
                _ => None,
            },
            Expr::Value(term) => {
                self.reader.signature.object(self.term(term)?).integer.map(integer)
            }
            Expr::Unary(Unary::Negate, operand) => Some(-self.number(operand)?),
            Expr::Binary(operator, left, right) => {
                apply(*operator, &self.number(left)?, &self.number(right)?)
            }
            Expr::Unary(..) | Expr::Duration | Expr::TotalTime => None,
        }
    }

    pub fn holds(&self, formula: &Formula) -> Option<bool> {
        match formula {
            Formula::Atom(atom) => Some(self.lookup(atom)?.is_some()),
            Formula::Equal(left, right) => Some(self.term(left)? == self.term(right)?),
            Formula::Compare(relation, left, right) => {
                Some(relation.admits(self.number(left)?.cmp(&self.number(right)?)))
            }
            Formula::Not(inner) => Some(!self.holds(inner)?),
            Formula::And(parts) => parts.iter().try_fold(true, |all, p| Some(all & self.holds(p)?)),
            Formula::Or(parts) => parts.iter().try_fold(false, |any, p| Some(any | self.holds(p)?)),
            Formula::Exists(..) | Formula::Forall(..) => None,
        }
    }
}

impl<'a> Reader<'a> {
    /// The number that the node stands for. If it has no fixed value, `feature` is refused.
    pub(super) fn constant(&mut self, node: &Node<'a>, feature: &str) -> Option<Number> {
        let expr = self.number(node)?;
        let value = Evaluator { reader: self, binding: &[] }.number(&expr);
        value.or_else(|| self.leave_out(node.span, feature))
    }
}
