//! The times of a durative action, its duration and its conditions.

use super::conditions::relation;
use super::reader::Reader;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{Expr, Formula, Relation, TimePoint, TimedCondition, Timing};
use crate::syntax::pddl::{Node, Word};
use crate::syntax::{Diagnostic, Span, excerpt};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Time {
    Start,
    Throughout,
    End,
}

impl Time {
    pub(super) fn point(self) -> TimePoint {
        if self == Self::End { TimePoint::end() } else { TimePoint::start() }
    }
}

/// A condition and when it is judged.
#[derive(Clone)]
pub(super) struct Part {
    pub time: Time,
    pub formula: Formula,
    pub span: Span,
}

impl From<Part> for TimedCondition {
    fn from(Part { time, formula, span }: Part) -> Self {
        let timing = match time {
            Time::Throughout => Timing::Between(TimePoint::start(), TimePoint::end()),
            _ => Timing::At(time.point()),
        };
        Self { timing, formula, span }
    }
}

impl<'a> Reader<'a> {
    /// The time and body of `(at start ...)`, `(at end ...)` or `(over all ...)`.
    pub(super) fn timed(&self, node: &Node) -> Option<(Time, &'a [Node])> {
        let (word, [which, body @ ..]) = self.connective(node)? else { return None };
        let time = match (word, which.word()?) {
            (Word::At, Word::Start) => Time::Start,
            (Word::At, Word::End) => Time::End,
            (Word::Over, Word::All) => Time::Throughout,
            _ => return None,
        };
        Some((time, body))
    }

    pub(super) fn only(&mut self, node: &Node, body: &'a [Node]) -> Option<&'a Node> {
        match body {
            [body] => Some(body),
            _ => self.report.error(node.span, "a time takes one form; join several with `and`"),
        }
    }

    pub(super) fn misplaced_time<T>(&mut self, node: &Node) -> Option<T> {
        if self.scope.place == Place::Rule && matches!(self.timed(node), Some((Time::End, _))) {
            return self.misplaced_modality(node);
        }
        let message =
            "`at start`, `at end` and `over all` belong to a `:durative-action`, and do not nest";
        self.report.error(node.span, message)
    }

    pub(super) fn missing_time<T>(&mut self, node: &Node, what: &str, times: &str) -> Option<T> {
        let (shown, action) = (excerpt(self.text(node)), &self.scope.schema);
        let message = format!("the {what} `{shown}` of the durative action `{action}` has no time");
        self.report
            .refuse(Diagnostic::error(node.span, message).with_help(format!("put it in {times}")))
    }

    /// Adds the bounds that are read at the start to `bounds`, and the others to `conditions`.
    pub(super) fn duration(
        &mut self,
        node: &Node,
        time: Time,
        bounds: &mut Vec<(Relation, Expr)>,
        conditions: &mut Vec<Part>,
    ) {
        self.conjuncts(node, &mut |reader, node| match reader.timed(node) {
            Some((time @ (Time::Start | Time::End), [body])) => {
                reader.duration(body, time, bounds, conditions)
            }
            _ => match reader.duration_bound(node) {
                Some((relation, bound)) if time == Time::End => {
                    let formula = Formula::compare(relation, Expr::Duration, bound);
                    conditions.push(Part { time, formula, span: node.span });
                }
                bound => bounds.extend(bound),
            },
        });
    }

    fn duration_bound(&mut self, node: &Node) -> Option<(Relation, Expr)> {
        let is_duration = |node: &Node| node.word() == Some(Word::DurationVariable);
        let bound = match self.tree.operation(node) {
            Some((word, [left, right])) if is_duration(left) => relation(word).map(|r| (r, right)),
            Some((word, [left, right])) if is_duration(right) => {
                relation(word).map(|r| (r.mirrored(), left))
            }
            _ => None,
        };
        let Some((relation, bound)) = bound else {
            return self.expected(node, "a duration such as `(= ?duration 5)`");
        };
        if relation != Relation::Equal {
            self.uses(Feature::DurationInequalities, node.span);
        }
        debug_assert!(self.scope.place == Place::Plain, "a bound cannot read the duration");
        Some((relation, self.expression(bound)?))
    }

    pub(super) fn timed_conditions(&mut self, node: &Node, parts: &mut Vec<Part>) {
        self.conjuncts(node, &mut |reader, node| match reader.connective(node) {
            Some((Word::Forall, _)) => parts.extend(reader.timed_forall(node).unwrap_or_default()),
            Some((Word::Preference, _)) => {
                reader.action_preference(node, |reader, body| {
                    let mut preferred = Vec::new();
                    reader.timed_conditions(body, &mut preferred);
                    Some(preferred)
                });
            }
            _ => {
                let part = match reader.timed(node) {
                    Some((time, [body])) => (reader.action_condition(body, time))
                        .map(|formula| Part { time, formula, span: node.span }),
                    _ => reader.timed_condition(node),
                };
                parts.extend(part.filter(|part| !part.formula.is_true()));
            }
        });
    }

    fn timed_forall(&mut self, node: &Node) -> Option<Vec<Part>> {
        self.uses(Feature::Universal, node.span);
        let mut parts = Vec::new();
        let operands = self.operands(node)?;
        let (variables, ()) = self.quantified(operands, |reader, body| {
            reader.timed_conditions(body, &mut parts);
            Some(())
        })?;
        self.copy(&operands[0], parts.len())?;
        let quantify = |part: Part| Part {
            formula: Formula::Forall(variables.clone(), Box::new(part.formula)),
            ..part
        };
        Some(parts.into_iter().map(quantify).collect())
    }

    /// A condition under a time, or connectives over conditions that are all at one instant.
    fn timed_condition(&mut self, node: &Node) -> Option<Part> {
        if let Some((time, body)) = self.timed(node) {
            let body = self.only(node, body)?;
            return Some(Part { time, formula: self.condition(body)?, span: node.span });
        }
        let mut times = Vec::new();
        let formula = self.compound(node, &mut |reader, leaf| match reader.connective(leaf) {
            Some((Word::Preference, _)) => reader.condition(leaf),
            _ if reader.timed(leaf).is_some() => {
                let part = reader.timed_condition(leaf)?;
                times.push(part.time);
                Some(part.formula)
            }
            _ => reader.missing_time(
                leaf,
                "condition",
                "`(at start ...)`, `(at end ...)` or `(over all ...)`",
            ),
        })?;
        let time = times.first().copied().unwrap_or(Time::Start);
        if time == Time::Throughout || times.iter().any(|&other| other != time) {
            let what =
                "`not`, `or`, `imply` and `exists` around `over all` or around different times";
            return self.unsupported(node.span, what);
        }
        Some(Part { time, formula, span: node.span })
    }
}
