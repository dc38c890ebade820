//! Numeric expressions, flattened for evaluation. An undefined value is NaN.

use smallvec::SmallVec;

use super::Var;
use crate::model::{Binary, Unary};

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Constant(f64),
    /// A row of coefficients, sorted by variable, and a constant.
    Linear(Box<[(Var, f64)]>, f64),
    /// In postfix order.
    Program(Box<[Instruction]>),
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Instruction {
    Constant(f64),
    Load(Var),
    Unary(Unary),
    Binary(Binary),
}

impl Value {
    #[inline]
    pub fn evaluate(&self, values: &[f64]) -> f64 {
        match self {
            Self::Constant(value) => *value,
            Self::Linear(row, constant) => {
                row.iter().fold(*constant, |sum, &(var, factor)| sum + factor * values[var.index()])
            }
            Self::Program(program) => run(program, values),
        }
    }

    pub fn variables(&self) -> impl Iterator<Item = Var> {
        let (row, program): (&[_], &[_]) = match self {
            Self::Constant(_) => (&[], &[]),
            Self::Linear(row, _) => (row, &[]),
            Self::Program(program) => (&[], program),
        };
        row.iter().map(|&(var, _)| var).chain(program.iter().filter_map(|step| match step {
            Instruction::Load(var) => Some(*var),
            _ => None,
        }))
    }
}

fn run(program: &[Instruction], values: &[f64]) -> f64 {
    // The top of the stack is kept in a register.
    let (mut top, mut stack) = (0.0, SmallVec::<[f64; 16]>::new());
    for instruction in program {
        top = match *instruction {
            Instruction::Constant(value) => {
                stack.push(top);
                value
            }
            Instruction::Load(var) => {
                stack.push(top);
                values[var.index()]
            }
            Instruction::Unary(operator) if top.is_finite() => operator.apply(top),
            Instruction::Unary(_) => f64::NAN,
            Instruction::Binary(operator) => operator.apply(stack.pop().unwrap_or(f64::NAN), top),
        };
    }
    if top.is_finite() { top } else { f64::NAN }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sense {
    NonNegative,
    Positive,
    /// Holds whenever the value is defined.
    Defined,
    /// Holds also when the value is undefined.
    NotNegative,
}

#[derive(Clone, Debug)]
pub(crate) struct Comparison {
    pub value: Value,
    pub sense: Sense,
    /// The least value at which it holds. Where the value lies on a grid this is half way between
    /// two of its points, so the verdict is exact; elsewhere it is the tolerance.
    pub threshold: f64,
}

impl Comparison {
    #[inline]
    pub fn holds(&self, values: &[f64]) -> bool {
        let value = self.value.evaluate(values);
        value >= self.threshold || (self.sense == Sense::NotNegative && value.is_nan())
    }
}
