//! Terms, numeric expressions and formulas.

use super::{FluentId, Number, ObjectId, TypeId, id};
use crate::syntax::Span;

id! {
    /// A place in a binding. A schema's parameters are 0, 1, ... in order; a quantified variable
    /// has a higher number than every variable in scope around it.
    VarId
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Variable {
    /// Without PDDL's question mark.
    pub name: String,
    pub id: VarId,
    pub ty: TypeId,
}

/// Denotes an object.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Var(VarId),
    Object(ObjectId),
    /// The value of an object fluent.
    Fluent(Box<Atom>),
    /// The integer object with this value, as in ANML's `f(i + 1)`. Undefined if there is none.
    Integer(Box<Expr>),
}

/// A fluent with its arguments.
#[derive(Clone, Debug)]
pub(crate) struct Atom {
    pub fluent: FluentId,
    pub arguments: Vec<Term>,
    pub span: Span,
}

/// Atoms are equal wherever they were written.
impl PartialEq for Atom {
    fn eq(&self, other: &Self) -> bool {
        self.fluent == other.fluent && self.arguments == other.arguments
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Number(Number),
    Fluent(Atom),
    /// The value of an integer object.
    Value(Term),
    /// The duration of the enclosing action.
    Duration,
    /// The makespan. Only a metric has it.
    TotalTime,
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Negate,
    Abs,
    Sqrt,
    Exp,
    /// The natural logarithm.
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Atan2,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Relation {
    Less,
    AtMost,
    Equal,
    AtLeast,
    Greater,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Formula {
    Atom(Atom),
    Equal(Term, Term),
    Compare(Relation, Box<Expr>, Box<Expr>),
    Not(Box<Formula>),
    And(Vec<Formula>),
    Or(Vec<Formula>),
    Exists(Vec<Variable>, Box<Formula>),
    Forall(Vec<Variable>, Box<Formula>),
}

impl Formula {
    pub const TRUE: Self = Self::And(Vec::new());

    pub fn is_true(&self) -> bool {
        matches!(self, Self::And(parts) if parts.is_empty())
    }

    pub fn compare(relation: Relation, left: Expr, right: Expr) -> Self {
        Self::Compare(relation, Box::new(left), Box::new(right))
    }

    pub fn negated(self) -> Self {
        Self::Not(Box::new(self))
    }

    /// The body itself if there are no variables.
    pub fn forall(variables: Vec<Variable>, body: Self) -> Self {
        if variables.is_empty() { body } else { Self::Forall(variables, Box::new(body)) }
    }

    /// The body itself if there are no variables.
    pub fn exists(variables: Vec<Variable>, body: Self) -> Self {
        if variables.is_empty() { body } else { Self::Exists(variables, Box::new(body)) }
    }

    /// The conjunction of the parts, with nested conjunctions flattened.
    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Self::And(inner) => match Self::all(inner) {
                    Self::And(inner) => flat.extend(inner),
                    other => flat.push(other),
                },
                other => flat.push(other),
            }
        }
        if flat.len() == 1 { flat.remove(0) } else { Self::And(flat) }
    }

    /// The parts of a conjunction, or the formula itself.
    pub fn conjuncts(&self) -> &[Self] {
        match self {
            Self::And(parts) => parts,
            other => std::slice::from_ref(other),
        }
    }
}

impl Expr {
    pub fn unary(operator: Unary, operand: Self) -> Self {
        Self::Unary(operator, Box::new(operand))
    }

    /// A literal stays a literal.
    pub fn negated(self) -> Self {
        match self {
            Self::Number(value) => Self::Number(-value),
            other => Self::unary(Unary::Negate, other),
        }
    }

    /// Joins the operands in a tree of logarithmic depth, since later stages recurse over it.
    pub fn balanced(
        join: fn(Binary, Self, Self) -> Self,
        operator: Binary,
        mut operands: Vec<Self>,
    ) -> Option<Self> {
        if operands.len() <= 1 {
            return operands.pop();
        }
        let right = operands.split_off(operands.len().div_ceil(2));
        let [left, right] = [operands, right].map(|half| Self::balanced(join, operator, half));
        Some(join(operator, left?, right?))
    }

    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }
}

impl Relation {
    /// Whether it holds between two sides that are in this order.
    pub fn admits(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    /// The relation with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::AtMost => Self::AtLeast,
            Self::Equal => Self::Equal,
            Self::AtLeast => Self::AtMost,
            Self::Greater => Self::Less,
        }
    }

    /// As PDDL writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Equal => "=",
            Self::AtLeast => ">=",
            Self::Greater => ">",
        }
    }
}

impl Unary {
    /// As PDDL writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Abs => "abs",
            Self::Sqrt => "sqrt",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Asin => "asin",
            Self::Acos => "acos",
            Self::Atan => "atan",
        }
    }

    /// Not finite where the function is undefined.
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tan => x.tan(),
            Self::Asin => x.asin(),
            Self::Acos => x.acos(),
            Self::Atan => x.atan(),
        }
    }
}

impl Binary {
    /// As PDDL writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
            Self::Atan2 => "atan2",
        }
    }

    /// Not finite where the function is undefined, or an operand is.
    pub fn apply(self, x: f64, y: f64) -> f64 {
        match self {
            _ if !x.is_finite() || !y.is_finite() => f64::NAN,
            Self::Add => x + y,
            Self::Subtract => x - y,
            Self::Multiply => x * y,
            Self::Divide => x / y,
            Self::Power if y == 2.0 => x * x,
            Self::Power => x.powf(y),
            Self::Min => x.min(y),
            Self::Max => x.max(y),
            Self::Atan2 => x.atan2(y),
        }
    }
}
