//! Ground numeric expressions with exact constants, each stored once.

use std::collections::BTreeMap;

use num_rational::Ratio;
use num_traits::{CheckedAdd, CheckedDiv, CheckedMul, CheckedSub, Signed, ToPrimitive, Zero};
use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use super::{ValueId, Var};
use crate::model::{Binary, Number, Unary, to_f64};

type Rational = Ratio<i128>;

/// A rational in lowest terms while it fits, and a float after that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    Exact(i128, i128),
    Float(OrderedFloat<f64>),
}

impl Constant {
    pub const ZERO: Self = Self::Exact(0, 1);
    pub const ONE: Self = Self::Exact(1, 1);

    pub fn of(number: &Number) -> Self {
        match (number.numer().to_i128(), number.denom().to_i128()) {
            (Some(numerator), Some(denominator)) if numerator != i128::MIN => {
                Self::Exact(numerator, denominator)
            }
            _ => Self::Float(to_f64(number).into()),
        }
    }

    pub fn ratio(numerator: i64, denominator: i64) -> Self {
        let ratio = Rational::new(numerator.into(), denominator.into());
        Self::Exact(*ratio.numer(), *ratio.denom())
    }

    pub fn float(self) -> f64 {
        match self {
            Self::Exact(numerator, denominator) => {
                match (i64::try_from(numerator), i64::try_from(denominator)) {
                    // The processor converts these itself.
                    (Ok(numerator), Ok(denominator)) => numerator as f64 / denominator as f64,
                    _ => numerator as f64 / denominator as f64,
                }
            }
            Self::Float(value) => value.0,
        }
    }

    pub fn is_exact(self) -> bool {
        matches!(self, Self::Exact(..))
    }

    /// `None` for a float, and where it takes more than a word.
    pub fn denominator(self) -> Option<i64> {
        self.rational()?.denom().to_i64()
    }

    pub fn floor(self) -> Self {
        self.rational().map_or(self, |x| Self::Exact(x.numer().div_euclid(*x.denom()), 1))
    }

    fn rational(self) -> Option<Rational> {
        match self {
            Self::Exact(numerator, denominator) => Some(Rational::new_raw(numerator, denominator)),
            Self::Float(_) => None,
        }
    }

    /// `None` where the result is undefined.
    fn either(exact: Option<Rational>, float: impl FnOnce() -> f64) -> Option<Self> {
        match exact.filter(|ratio| *ratio.numer() != i128::MIN) {
            Some(ratio) => Some(Self::Exact(*ratio.numer(), *ratio.denom())),
            None => Some(float()).filter(|x| x.is_finite()).map(|x| Self::Float(x.into())),
        }
    }

    pub fn unary(self, operator: Unary) -> Option<Self> {
        let exact = self.rational().and_then(|x| match operator {
            Unary::Negate => Some(-x),
            Unary::Abs => Some(x.abs()),
            _ => None,
        });
        Self::either(exact, || operator.apply(self.float()))
    }

    pub fn binary(self, operator: Binary, other: Self) -> Option<Self> {
        let exact = self.rational().zip(other.rational()).and_then(|(x, y)| match operator {
            Binary::Add | Binary::Subtract | Binary::Multiply
                if x.is_integer() && y.is_integer() =>
            {
                let whole = match operator {
                    Binary::Add => i128::checked_add,
                    Binary::Subtract => i128::checked_sub,
                    _ => i128::checked_mul,
                };
                whole(*x.numer(), *y.numer()).map(Rational::from_integer)
            }
            Binary::Add => x.checked_add(&y),
            Binary::Subtract => x.checked_sub(&y),
            Binary::Multiply => x.checked_mul(&y),
            Binary::Divide if !y.is_zero() => x.checked_div(&y),
            Binary::Min => Some(x.min(y)),
            Binary::Max => Some(x.max(y)),
            Binary::Power if y.is_integer() && (1..64).contains(y.numer()) => {
                (1..*y.numer()).try_fold(x, |power, _| power.checked_mul(&x))
            }
            _ => None,
        });
        Self::either(exact, || operator.apply(self.float(), other.float()))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant(Constant),
    Undefined,
    Var(Var),
    Duration,
    Unary(Unary, ValueId),
    Binary(Binary, ValueId, ValueId),
}

/// A linear expression. A coefficient of 0 stays, since its variable may be undefined.
#[derive(Clone, Debug)]
pub(super) struct Row {
    /// `None` is the duration.
    pub terms: BTreeMap<Option<Var>, Constant>,
    pub constant: Constant,
}

#[derive(Debug, Default)]
pub(super) struct Expressions {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, ValueId>,
    /// Whether some constant is not exact.
    pub inexact: bool,
}

impl Expressions {
    pub fn node(&self, id: ValueId) -> Node {
        self.nodes[id.index()]
    }

    /// Folds constants.
    pub fn add(&mut self, node: Node) -> ValueId {
        // Floating point may have overflowed where there is a value.
        let mut overflowed = false;
        let mut folded = |result: Option<Constant>| {
            overflowed = result.is_none();
            result.map_or(Node::Undefined, Node::Constant)
        };
        let node = match node {
            Node::Unary(operator, operand) => match self.node(operand) {
                Node::Constant(x) => folded(x.unary(operator)),
                Node::Undefined => Node::Undefined,
                _ => node,
            },
            Node::Binary(operator, left, right) => match (self.node(left), self.node(right)) {
                (Node::Undefined, _) | (_, Node::Undefined) => Node::Undefined,
                (_, Node::Constant(Constant::ZERO)) if operator == Binary::Divide => {
                    Node::Undefined
                }
                (Node::Constant(x), Node::Constant(y)) => folded(x.binary(operator, y)),
                _ => node,
            },
            _ => node,
        };
        self.inexact |= overflowed || matches!(node, Node::Constant(Constant::Float(_)));
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            ValueId(self.nodes.len() as u32 - 1)
        })
    }

    /// The expression with its variables and the duration replaced.
    pub fn substitute(&mut self, id: ValueId, leaf: &impl Fn(Node) -> Node) -> ValueId {
        let node = match self.node(id) {
            Node::Constant(_) | Node::Undefined => return id,
            Node::Unary(operator, operand) => Node::Unary(operator, self.substitute(operand, leaf)),
            Node::Binary(operator, left, right) => {
                Node::Binary(operator, self.substitute(left, leaf), self.substitute(right, leaf))
            }
            other => leaf(other),
        };
        self.add(node)
    }

    /// Visits the nodes of an expression in postfix order.
    pub fn walk(&self, id: ValueId, visit: &mut impl FnMut(Node)) {
        let node = self.node(id);
        match node {
            Node::Unary(_, operand) => self.walk(operand, visit),
            Node::Binary(_, left, right) => {
                self.walk(left, visit);
                self.walk(right, visit);
            }
            _ => {}
        }
        visit(node);
    }

    pub fn each_variable(&self, id: ValueId, mut visit: impl FnMut(Var)) {
        self.walk(id, &mut |node| {
            if let Node::Var(var) = node {
                visit(var);
            }
        });
    }

    pub fn linear(&self, id: ValueId) -> Option<Row> {
        let mut row = Row { terms: BTreeMap::new(), constant: Constant::ZERO };
        self.accumulate(id, Constant::ONE, &mut row).map(|()| row)
    }

    fn accumulate(&self, id: ValueId, factor: Constant, row: &mut Row) -> Option<()> {
        let add = |sum: &mut Constant, term| sum.binary(Binary::Add, term).map(|new| *sum = new);
        let negated = factor.unary(Unary::Negate)?;
        match self.node(id) {
            Node::Constant(x) => add(&mut row.constant, x.binary(Binary::Multiply, factor)?),
            Node::Var(var) => add(row.terms.entry(Some(var)).or_insert(Constant::ZERO), factor),
            Node::Duration => add(row.terms.entry(None).or_insert(Constant::ZERO), factor),
            Node::Unary(Unary::Negate, operand) => self.accumulate(operand, negated, row),
            Node::Binary(operator @ (Binary::Add | Binary::Subtract), left, right) => {
                self.accumulate(left, factor, row)?;
                self.accumulate(right, if operator == Binary::Add { factor } else { negated }, row)
            }
            Node::Binary(operator @ (Binary::Multiply | Binary::Divide), left, right) => {
                match (self.node(left), self.node(right)) {
                    (_, Node::Constant(x)) => {
                        self.accumulate(left, factor.binary(operator, x)?, row)
                    }
                    (Node::Constant(x), _) if operator == Binary::Multiply => {
                        self.accumulate(right, factor.binary(operator, x)?, row)
                    }
                    _ => None,
                }
            }
            _ => None,
        }
    }
}
