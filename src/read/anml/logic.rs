//! Comparisons, connectives and quantifiers, in terms of the model's `and`, `or` and `not`.

use super::Reader;
use super::expression::Typed;
use crate::model::{Formula, Relation};
use crate::syntax::anml::tree::{Comparison, Connective, Kind, Node, Parameter, Quantifier};
use crate::syntax::{Diagnostic, Span};

pub(super) fn truth(value: bool) -> Formula {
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

impl<'a> Reader<'a> {
    pub(super) fn comparison(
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

    pub(super) fn logic(
        &mut self,
        connective: Connective,
        parts: &[Node<'a>],
        span: Span,
    ) -> Option<Typed> {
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

    pub(super) fn implication(&mut self, parts: &[Node<'a>]) -> Option<Typed> {
        let mut parts = self.each(parts, Self::formula)?;
        let conclusion = parts.pop();
        Some(Typed::Formula(Formula::Or(parts.into_iter().map(not).chain(conclusion).collect())))
    }

    pub(super) fn quantified(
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
