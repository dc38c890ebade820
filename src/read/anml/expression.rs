//! Type-checks expressions, and turns them into formulas, numeric expressions and terms.

use num_traits::ToPrimitive;

use super::Reader;
use super::evaluate::combine;
use super::logic::{as_truth, not, truth};
use super::names::Meaning;
use super::types::Sort;
use crate::model::{Atom, Binary, Expr, FluentId, Formula, Range, Term, TypeId, Unary, VarId};
use crate::syntax::Span;
use crate::syntax::anml::tree::{Kind, Name, Node};

pub(super) enum Typed {
    Formula(Formula),
    Number(Expr),
    Object(Term, TypeId),
}

impl<'a> Reader<'a> {
    pub(super) fn formula(&mut self, node: &Node<'a>) -> Option<Formula> {
        match self.typed(node)? {
            Typed::Formula(formula) => Some(formula),
            other => self.mismatch(node.span, "a Boolean", &other),
        }
    }

    pub(super) fn number(&mut self, node: &Node<'a>) -> Option<Expr> {
        match self.typed(node)? {
            Typed::Number(number) => Some(number),
            other => self.mismatch(node.span, "a number", &other),
        }
    }

    pub(super) fn term(&mut self, node: &Node<'a>, ty: TypeId) -> Option<Term> {
        let found = self.typed(node)?;
        self.fit(found, ty, node.span)
    }

    fn fit(&mut self, found: Typed, ty: TypeId, span: Span) -> Option<Term> {
        match (self.types.sort(ty), found) {
            (_, Typed::Object(term, own)) if self.types.is_subtype(own, ty) => Some(term),
            (Sort::Integers(lower, upper), Typed::Number(Expr::Number(value))) => {
                let whole = value.to_i64().filter(|_| value.is_integer());
                match whole.filter(|whole| (lower..=upper).contains(whole)) {
                    Some(whole) => Some(Term::Object(self.types.integers[&whole])),
                    None => self.error(span, format!("{value} is not an `{}`", self.type_name(ty))),
                }
            }
            (Sort::Integers(lower, upper), Typed::Number(Expr::Value(Term::Var(id))))
                if self.lies_within(id, lower, upper) =>
            {
                Some(Term::Var(id))
            }
            (Sort::Integers(..), Typed::Number(value)) => Some(Term::Integer(Box::new(value))),
            (Sort::Booleans, Typed::Formula(formula)) => {
                let members = self.signature.members(ty);
                match (as_truth(&formula), formula) {
                    (Some(value), _) => Some(Term::Object(members[usize::from(value)])),
                    (_, Formula::Equal(term, Term::Object(yes))) if yes == members[1] => Some(term),
                    _ => self.leave_out(span, "formulas as arguments"),
                }
            }
            (_, other) => {
                self.mismatch(span, &format!("the type `{}`", self.type_name(ty)), &other)
            }
        }
    }

    fn lies_within(&self, variable: VarId, lower: i64, upper: i64) -> bool {
        let sort = self.scope.variables[variable.index()].1.map(|ty| self.types.sort(ty));
        matches!(sort, Some(Sort::Integers(from, to)) if lower <= from && to <= upper)
    }

    pub(super) fn describe(&self, found: &Typed) -> String {
        match found {
            Typed::Formula(_) => "a Boolean".to_owned(),
            Typed::Number(_) => "a number".to_owned(),
            Typed::Object(_, ty) => format!("an object of type `{}`", self.type_name(*ty)),
        }
    }

    fn mismatch<T>(&mut self, span: Span, wanted: &str, found: &Typed) -> Option<T> {
        self.error(span, format!("expected {wanted}, found {}", self.describe(found)))
    }

    pub(super) fn typed(&mut self, node: &Node<'a>) -> Option<Typed> {
        self.spend(1, node.span)?;
        match &node.kind {
            Kind::Number(value) => Some(Typed::Number(Expr::Number((**value).clone()))),
            Kind::Truth(value) => Some(Typed::Formula(truth(*value))),
            Kind::Call(name, arguments) => self.call(*name, arguments, node.span),
            Kind::Sum(parts) => self.arithmetic(parts, Binary::Add, Binary::Subtract),
            Kind::Product(parts) => self.arithmetic(parts, Binary::Multiply, Binary::Divide),
            Kind::Compare(how, pair) => self.comparison(*how, &pair[0], &pair[1], node.span),
            Kind::Not(inner) => self.formula(inner).map(not).map(Typed::Formula),
            Kind::Logic(connective, parts) => self.logic(*connective, parts, node.span),
            Kind::Implies(parts) => self.implication(parts),
            Kind::Quantified(quantifier, parameters, body) => {
                self.quantified(*quantifier, parameters, body)
            }
            Kind::Text(_) => self.error(node.span, "only an annotation holds a string"),
            Kind::Any => {
                self.error(node.span, "`*` stands only for an argument on the left of `:=`")
            }
            Kind::Timed(interval, _) => self.leave_out(interval.span, "times inside a formula"),
            Kind::Assign(..)
            | Kind::Within(..)
            | Kind::When(..)
            | Kind::Block(_)
            | Kind::Goal(_) => self.error(node.span, "expected an expression, found a statement"),
        }
    }

    fn call(&mut self, name: Name<'a>, arguments: &[Node<'a>], span: Span) -> Option<Typed> {
        match self.meaning(name.text) {
            Some(Meaning::Fluent(fluent)) => {
                let atom = self.atom(fluent, arguments, span, Self::term)?;
                Some(match self.signature.fluent(fluent).range {
                    Range::Boolean => Typed::Formula(Formula::Atom(atom)),
                    Range::Number { .. } => Typed::Number(Expr::Fluent(atom)),
                    Range::Object(ty) => Typed::Object(Term::Fluent(Box::new(atom)), ty),
                })
            }
            Some(Meaning::Spoilt) => None,
            Some(_) if !arguments.is_empty() => {
                self.error(span, format!("`{}` is not a fluent, and takes no arguments", name.text))
            }
            Some(Meaning::Object(object, ty)) => Some(Typed::Object(Term::Object(object), ty)),
            Some(Meaning::Variable(id, ty)) => Some(match self.types.sort(ty) {
                Sort::Objects { .. } => Typed::Object(Term::Var(id), ty),
                Sort::Integers(..) => Typed::Number(Expr::Value(Term::Var(id))),
                Sort::Booleans => {
                    let yes = Term::Object(self.signature.members(ty)[1]);
                    Typed::Formula(Formula::Equal(Term::Var(id), yes))
                }
            }),
            None => self.built_in(name, arguments).map(Typed::Number),
        }
    }

    fn built_in(&mut self, name: Name<'a>, arguments: &[Node<'a>]) -> Option<Expr> {
        match (name.text, arguments) {
            ("sqrt", [operand]) => Some(Expr::unary(Unary::Sqrt, self.number(operand)?)),
            ("duration", []) if self.scope.has_duration => {
 self.scope.reads_duration = Some(name.span);
 Some(Expr::Duration)
}
            ("duration", []) => self.leave_out(
                name.span,
                "uses of `duration` other than an action's bounds, as in `duration <= 5`, and its effects",
            ),
            ("start" | "end", []) => self.leave_out(name.span, "time points in an expression"),
            _ => self.unknown_name(name),
        }
    }

    /// The fluent applied to the arguments, each of which `read` fits to its parameter's type.
    pub(super) fn atom<'n>(
        &mut self,
        fluent: FluentId,
        arguments: impl IntoIterator<Item = &'n Node<'a>, IntoIter: ExactSizeIterator>,
        span: Span,
        read: fn(&mut Self, &Node<'a>, TypeId) -> Option<Term>,
    ) -> Option<Atom>
    where
        'a: 'n,
    {
        let (arguments, declared) = (arguments.into_iter(), self.signature.fluent(fluent));
        let (wanted, given) = (declared.parameters.len(), arguments.len());
        if wanted != given {
            let plural = if wanted == 1 { "" } else { "s" };
            let message =
                format!("`{}` takes {wanted} argument{plural}, not {given}", declared.name);
            return self.error(span, message);
        }
        let arguments = self.each(arguments.enumerate(), |reader, (place, argument)| {
            read(reader, argument, reader.signature.fluent(fluent).parameters[place])
        })?;
        Some(Atom { fluent, arguments, span })
    }

    fn arithmetic(
        &mut self,
        parts: &[(bool, Node<'a>)],
        operator: Binary,
        inverse: Binary,
    ) -> Option<Typed> {
        let mut sides = [Vec::new(), Vec::new()];
        self.each(parts, |reader, (inverted, part)| {
            reader.number(part).map(|operand| sides[usize::from(*inverted)].push(operand))
        })?;
        Some(Typed::Number(
            match sides.map(|operands| Expr::balanced(combine, operator, operands)) {
                [Some(left), Some(right)] => combine(inverse, left, right),
                [left, None] => left?,
                [None, Some(right)] => right.negated(),
            },
        ))
    }
}
