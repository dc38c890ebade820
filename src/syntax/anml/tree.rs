//! The syntax tree of ANML. Statements and expressions share one kind of node, since only their
//! place tells them apart.
//!
//! No tree is deeper than `MAX_NESTING`: a run of one operator is a single node.

use num_rational::BigRational;

use crate::syntax::limits::MAX_NESTING;
use crate::syntax::{Diagnostic, Span};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Name<'a> {
    pub text: &'a str,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Item<'a> {
    /// A type, its parent, that one's parent and so on.
    Type(Vec<Name<'a>>),
    Instances(Name<'a>, Vec<Name<'a>>),
    Fluent(Box<Fluent<'a>>),
    Action(Action<'a>),
    Annotation(Annotation<'a>),
    Statement(Node<'a>),
}

#[derive(Debug)]
pub(crate) struct Fluent<'a> {
    pub name: Name<'a>,
    pub constant: bool,
    pub range: Type<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub default: Option<Node<'a>>,
}

#[derive(Debug)]
pub(crate) struct Action<'a> {
    pub name: Name<'a>,
    pub parameters: Vec<Parameter<'a>>,
    pub annotations: Vec<Annotation<'a>>,
    pub body: Vec<Node<'a>>,
    /// False if a statement could not be parsed, and is missing from the body.
    pub whole: bool,
}

/// `::("key", values)`
#[derive(Debug)]
pub(crate) struct Annotation<'a> {
    pub key: &'a str,
    pub values: Vec<Node<'a>>,
    pub span: Span,
}

#[derive(Debug)]
pub(crate) struct Type<'a> {
    pub name: Name<'a>,
    pub bounds: Option<Box<Interval<'a>>>,
}

#[derive(Debug)]
pub(crate) struct Parameter<'a> {
    pub ty: Type<'a>,
    pub name: Name<'a>,
}

#[derive(Debug)]
pub(crate) struct Interval<'a> {
    pub ends: Ends<'a>,
    pub closed: [bool; 2],
    pub span: Span,
}

#[derive(Debug)]
pub(crate) enum Ends<'a> {
    All,
    Point(Node<'a>),
    Pair(Node<'a>, Node<'a>),
}

#[derive(Debug)]
pub(crate) struct Node<'a> {
    pub kind: Kind<'a>,
    pub span: Span,
    /// Whether it holds no assignment, time or other part of a statement.
    pub is_expression: bool,
    pub bracketed: bool,
    depth: u16,
}

/// The operands of a sum or product, each marked if it is subtracted or divides.
pub(crate) type Operands<'a> = Vec<(bool, Node<'a>)>;

#[derive(Debug)]
pub(crate) enum Kind<'a> {
    Number(Box<BigRational>),
    Truth(bool),
    Text(&'a str),
    /// The `*` of `f(*) := 0`.
    Any,
    /// A name, with its arguments if it has any.
    Call(Name<'a>, Vec<Node<'a>>),
    Sum(Operands<'a>),
    Product(Operands<'a>),
    Compare(Comparison, Box<[Node<'a>; 2]>),
    Not(Box<Node<'a>>),
    Logic(Connective, Vec<Node<'a>>),
    /// The last part follows from all the others.
    Implies(Vec<Node<'a>>),
    Quantified(Quantifier, Vec<Parameter<'a>>, Vec<Node<'a>>),
    Assign(Assignment, Box<[Node<'a>; 2]>),
    /// `duration :in [1, 2]`
    Within(Box<Node<'a>>, Box<Interval<'a>>),
    Timed(Box<Interval<'a>>, Box<Node<'a>>),
    When(Box<Node<'a>>, Vec<Node<'a>>),
    Block(Vec<Node<'a>>),
    Goal(Box<Node<'a>>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Connective {
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Less,
    AtMost,
    Equal,
    Unequal,
    AtLeast,
    Greater,
    Iff,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Assignment {
    Set,
    Increase,
    Decrease,
}

pub(crate) fn join(first: Span, last: Span) -> Span {
    Span { end: last.end, ..first }
}

pub(super) fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::error(span, format!("this nests deeper than the limit of {MAX_NESTING} levels"))
}

impl<'a> Interval<'a> {
    fn each_child(&self, visit: &mut impl FnMut(&Node<'a>)) {
        match &self.ends {
            Ends::All => {}
            Ends::Point(at) => visit(at),
            Ends::Pair(from, to) => [from, to].into_iter().for_each(visit),
        }
    }
}

impl<'a> Kind<'a> {
    fn each_child(&self, mut visit: impl FnMut(&Node<'a>)) {
        match self {
            Self::Number(_) | Self::Truth(_) | Self::Text(_) | Self::Any => {}
            Self::Not(inner) | Self::Goal(inner) => visit(inner),
            Self::Sum(parts) | Self::Product(parts) => parts.iter().for_each(|p| visit(&p.1)),
            Self::Compare(_, pair) | Self::Assign(_, pair) => pair.iter().for_each(visit),
            Self::Call(_, parts)
            | Self::Logic(_, parts)
            | Self::Implies(parts)
            | Self::Block(parts) => parts.iter().for_each(visit),
            Self::Quantified(_, parameters, body) => {
                let bounds = parameters.iter().filter_map(|p| p.ty.bounds.as_ref());
                bounds.for_each(|bounds| bounds.each_child(&mut visit));
                body.iter().for_each(visit);
            }
            Self::Within(inner, interval) | Self::Timed(interval, inner) => {
                interval.each_child(&mut visit);
                visit(inner);
            }
            Self::When(condition, body) => body.iter().chain([&**condition]).for_each(visit),
        }
    }
}

type Built<'a> = Result<Node<'a>, Diagnostic>;

impl<'a> Node<'a> {
    pub fn new(kind: Kind<'a>, span: Span) -> Built<'a> {
        use Kind::{Assign, Block, Goal, Timed, When, Within};
        let mut is_expression =
            !matches!(kind, Assign(..) | Within(..) | Timed(..) | When(..) | Block(_) | Goal(_));
        let mut depth = 0;
        kind.each_child(|child| {
            depth = depth.max(child.depth + 1);
            is_expression &= child.is_expression;
        });
        // The model keeps a sum or product as a balanced binary tree.
        if let Kind::Sum(parts) | Kind::Product(parts) = &kind {
            depth += parts.len().saturating_sub(1).max(1).ilog2() as u16;
        }
        if usize::from(depth) > MAX_NESTING {
            return Err(too_deep(span));
        }
        Ok(Self { kind, span, is_expression, bracketed: false, depth })
    }

    pub fn in_brackets(self, span: Span) -> Self {
        Self { span, bracketed: true, ..self }
    }

    pub fn compare(comparison: Comparison, left: Self, right: Self) -> Built<'a> {
        let span = join(left.span, right.span);
        Self::new(Kind::Compare(comparison, Box::new([left, right])), span)
    }

    pub fn implication(first: Self, mut parts: Vec<Self>) -> Built<'a> {
        let span = join(first.span, parts.last().unwrap_or(&first).span);
        parts.insert(0, first);
        Self::new(Kind::Implies(parts), span)
    }

    pub fn chain(
        kind: fn(Operands<'a>) -> Kind<'a>,
        first: Self,
        mut parts: Operands<'a>,
    ) -> Built<'a> {
        let span = join(first.span, parts.last().map_or(first.span, |last| last.1.span));
        parts.insert(0, (false, first));
        Self::new(kind(parts), span)
    }

    /// Groups from the left. A `xor` has exactly two parts.
    pub fn logic(mut left: Self, rest: Vec<(Connective, Self)>) -> Built<'a> {
        let mut rest = rest.into_iter().peekable();
        while let Some((connective, second)) = rest.next() {
            let mut parts = vec![left, second];
            let goes_on =
                |next: &(Connective, Self)| next.0 == connective && connective != Connective::Xor;
            parts.extend(std::iter::from_fn(|| rest.next_if(goes_on)).map(|next| next.1));
            let span = join(parts[0].span, parts[parts.len() - 1].span);
            left = Self::new(Kind::Logic(connective, parts), span)?;
        }
        Ok(left)
    }

    /// The name, if the node is one without arguments.
    pub fn word(&self) -> Option<&'a str> {
        match &self.kind {
            Kind::Call(name, arguments) if arguments.is_empty() => Some(name.text),
            _ => None,
        }
    }
}
