//! Type-checks expressions, and turns them into formulas, numeric expressions and terms.

use num_traits::ToPrimitive;

use super::Reader;
use super::evaluate::{combine, negate};
use super::names::Meaning;
use super::types::Sort;
use crate::model::{
    Atom, Binary, Expr, FluentId, Formula, Range, Relation, Term, TypeId, Unary, VarId,
};
use crate::syntax::anml::tree::{Comparison, Connective, Kind, Name, Node, Parameter, Quantifier};
use crate::syntax::{Diagnostic, Span};

enum Typed {
    Formula(Formula),
    Number(Expr),
    Object(Term, TypeId),
}

fn truth(value: bool) -> Formula {
    if value { Formula::TRUE } else { Formula::Or(Vec::new()) }
}

pub(super) fn as_truth(formula: &Formula) -> Option<bool> {
    match formula {
        Formula::And(parts) if parts.is_empty() => Some(true),
        Formula::Or(parts) if parts.is_empty() => Some(false),
        _ => None,
    }
}

pub(super) fn not(formula: Formula) -> Formula {
    match (as_truth(&formula), formula) {
        (Some(value), _) => truth(!value),
        (None, Formula::Not(inner)) => *inner,
        (None, other) => other.negated(),
    }
}

pub(super) fn relation(comparison: Comparison) -> Option<Relation> {
    match comparison {
        Comparison::Less => Some(Relation::Less),
        Comparison::AtMost => Some(Relation::AtMost),
        Comparison::Equal => Some(Relation::Equal),
        Comparison::AtLeast => Some(Relation::AtLeast),
        Comparison::Greater => Some(Relation::Greater),
        Comparison::Unequal | Comparison::Iff => None,
    }
}

/// Joins the operands two by two, so that a long run makes a shallow tree.
fn balanced(operator: Binary, mut operands: Vec<Expr>) -> Option<Expr> {
    while operands.len() > 1 {
        let mut rest = std::mem::take(&mut operands).into_iter();
        while let Some(left) = rest.next() {
            operands.push(match rest.next() {
                Some(right) => combine(operator, left, right),
                None => left,
            });
        }
    }
    operands.pop()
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

    fn describe(&self, found: &Typed) -> String {
        match found {
            Typed::Formula(_) => "a Boolean".to_owned(),
            Typed::Number(_) => "a number".to_owned(),
            Typed::Object(_, ty) => format!("an object of type `{}`", self.type_name(*ty)),
        }
    }

    fn mismatch<T>(&mut self, span: Span, wanted: &str, found: &Typed) -> Option<T> {
        self.error(span, format!("expected {wanted}, found {}", self.describe(found)))
    }

    fn typed(&mut self, node: &Node<'a>) -> Option<Typed> {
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
        Some(Typed::Number(match sides.map(|operands| balanced(operator, operands)) {
            [Some(left), Some(right)] => combine(inverse, left, right),
            [left, None] => left?,
            [None, Some(right)] => negate(right),
        }))
    }

    fn comparison(
        &mut self,
        how: Comparison,
        left: &Node<'a>,
        right: &Node<'a>,
        span: Span,
    ) -> Option<Typed> {
        let before = self.spent;
        let (left, right) = (self.typed(left), self.typed(right));
        self.compare(how, left?, right?, before, span)
    }

    /// `before` is what had been spent before the two sides were read.
    fn compare(
        &mut self,
        how: Comparison,
        left: Typed,
        right: Typed,
        before: usize,
        span: Span,
    ) -> Option<Typed> {
        use Comparison::{Equal, Iff, Unequal};
        let formula = match (how, left, right) {
            (Equal | Unequal | Iff, Typed::Formula(left), Typed::Formula(right)) => {
                match (as_truth(&left), as_truth(&right)) {
                    (Some(true), _) => right,
                    (Some(false), _) => not(right),
                    (_, Some(true)) => left,
                    (_, Some(false)) => not(left),
                    (None, None) => {
                        self.spend(self.spent - before, span)?;
                        let neither = Formula::all([not(left.clone()), not(right.clone())]);
                        Formula::Or(vec![Formula::all([left, right]), neither])
                    }
                }
            }
            (Equal | Unequal, Typed::Object(left, _), Typed::Object(right, _)) => {
                Formula::Equal(left, right)
            }
            (_, Typed::Number(left), Typed::Number(right)) if how != Iff => {
                Formula::compare(relation(how).unwrap_or(Relation::Equal), left, right)
            }
            (_, left, right) => {
                let (left, right) = (self.describe(&left), self.describe(&right));
                return self
                    .error(span, format!("{left} cannot be compared in this way with {right}"));
            }
        };
        Some(Typed::Formula(if how == Unequal { not(formula) } else { formula }))
    }

    /// Languages differ on `a or b and c`.
    pub(super) fn warn_of_grouping(&mut self, connective: Connective, first: &Node<'a>) {
        use Connective::{And, Or, Xor};
        if let (Kind::Logic(inner, _), false) = (&first.kind, first.bracketed)
            && matches!((inner, connective), (Or, And | Xor) | (Xor, And))
        {
            let message = "`and`, `or` and `xor` group from the left, so this is read first";
            let help = "add brackets to say which comes first";
            self.report(Diagnostic::warning(first.span, message).with_help(help));
        }
    }

    fn logic(&mut self, connective: Connective, parts: &[Node<'a>], span: Span) -> Option<Typed> {
        self.warn_of_grouping(connective, &parts[0]);
        let before = self.spent;
        let mut parts = self.each(parts, Self::formula)?;
        match connective {
            Connective::And => Some(Typed::Formula(Formula::all(parts))),
            Connective::Or => Some(Typed::Formula(Formula::Or(parts))),
            Connective::Xor => {
                let (right, left) = (Typed::Formula(parts.pop()?), Typed::Formula(parts.pop()?));
                self.compare(Comparison::Unequal, left, right, before, span)
            }
        }
    }

    fn implication(&mut self, parts: &[Node<'a>]) -> Option<Typed> {
        let mut parts = self.each(parts, Self::formula)?;
        let conclusion = parts.pop();
        Some(Typed::Formula(Formula::Or(parts.into_iter().map(not).chain(conclusion).collect())))
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        parameters: &[Parameter<'a>],
        body: &[Node<'a>],
    ) -> Option<Typed> {
        let first = self.bind(parameters)?;
        let (body, variables) = (self.each(body, Self::formula), self.scope.since(first));
        self.scope.variables.truncate(first);
        let (variables, body) = (variables?, Box::new(Formula::all(body?)));
        Some(Typed::Formula(match quantifier {
            Quantifier::Forall => Formula::Forall(variables, body),
            Quantifier::Exists => Formula::Exists(variables, body),
        }))
    }
}
