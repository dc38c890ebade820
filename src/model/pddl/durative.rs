//! What only durative actions have: durations, and conditions and effects with a time.

use super::conditions::relation;
use super::effects::Guarded;
use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{
    Atom, Change, Effect, Expr, Fluent, Formula, Range, Rate, Relation, Term, TimePoint,
    TimedCondition, TimedEffect, Timing, Variable,
};
use crate::syntax::pddl::{Node, Word};
use crate::syntax::{Diagnostic, Span, excerpt};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Time {
    Start,
    Throughout,
    End,
}

impl Time {
    fn point(self) -> TimePoint {
        if self == Self::End { TimePoint::end() } else { TimePoint::start() }
    }
}

/// A condition and when it is judged.
#[derive(Clone)]
pub(super) struct Part {
    time: Time,
    formula: Formula,
    span: Span,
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

pub(super) enum Outcome {
    Discrete(Time, TimedEffect),
    Continuous(Rate),
}

impl Outcome {
    fn at(time: Time, effect: Effect) -> Self {
        Self::Discrete(time, TimedEffect { at: time.point(), earlier: Vec::new(), effect })
    }
}

impl Guarded for Outcome {
    fn guard(&mut self) -> (&mut Vec<Variable>, &mut Formula) {
        match self {
            Self::Discrete(_, timed) => timed.effect.guard(),
            Self::Continuous(rate) => rate.guard(),
        }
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

    fn only(&mut self, node: &Node, body: &'a [Node]) -> Option<&'a Node> {
        match body {
            [body] => Some(body),
            _ => self.report.error(node.span, "a time takes one form; join several with `and`"),
        }
    }

    pub(super) fn misplaced_time<T>(&mut self, node: &Node) -> Option<T> {
        let message =
            "`at start`, `at end` and `over all` belong to a `:durative-action`, and do not nest";
        self.report.error(node.span, message)
    }

    fn missing_time<T>(&mut self, node: &Node, what: &str, times: &str) -> Option<T> {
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
                relation(word).map(|r| (mirrored(r), left))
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
            _ => parts.extend(reader.timed_condition(node).filter(|part| !part.formula.is_true())),
        });
    }

    fn timed_forall(&mut self, node: &Node) -> Option<Vec<Part>> {
        self.uses(Feature::Universal, node.span);
        let mut parts = Vec::new();
        let (variables, ()) = self.quantified(node, |reader, body| {
            reader.timed_conditions(body, &mut parts);
            Some(())
        })?;
        let [list, _] = self.operands(node)?;
        self.copy(list, parts.len())?;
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

    pub(super) fn timed_effects(&mut self, node: &Node) -> Vec<Outcome> {
        let mut outcomes = Vec::new();
        self.conjuncts(node, &mut |reader, node| {
            reader.timed_effect(node, &mut outcomes);
        });
        outcomes
    }

    fn timed_effect(&mut self, node: &Node, outcomes: &mut Vec<Outcome>) -> Option<()> {
        match (self.timed(node), self.connective(node)) {
            (Some((Time::Throughout, [body])), _) if self.mentions_elapsed(body) => {
                self.uses(Feature::ContinuousEffects, node.span);
                self.report.bend(Bend::Continuous, Some(Word::Over.symbol()), || {
                    Diagnostic::warning(node.span, "a continuous effect takes no `over all`")
                        .with_help("read as the effect alone")
                });
                outcomes.extend(self.rates(body).into_iter().map(Outcome::Continuous));
            }
            (Some((Time::Throughout, _)), _) => {
                return self
                    .report
                    .error(node.span, "an effect is `at start` or `at end`, not `over all`");
            }
            (Some((time, body)), _) => {
                let body = self.only(node, body)?;
                outcomes
                    .extend(self.effects(body).into_iter().map(|effect| Outcome::at(time, effect)));
            }
            (_, Some((Word::Forall, _))) => {
                outcomes.extend(self.forall_effect(node, Self::timed_effects)?)
            }
            (_, Some((Word::When, _))) => outcomes.extend(self.timed_when(node)?),
            (_, Some((Word::Increase | Word::Decrease, _))) if self.mentions_elapsed(node) => {
                self.uses(Feature::ContinuousEffects, node.span);
                outcomes.push(Outcome::Continuous(self.continuous_effect(node)?));
            }
            _ => return self.missing_time(node, "effect", "`(at start ...)` or `(at end ...)`"),
        }
        Some(())
    }

    fn timed_when(&mut self, node: &Node) -> Option<Vec<Outcome>> {
        let read_condition = |reader: &mut Self, condition: &Node| {
            let mut parts = Vec::new();
            reader.timed_conditions(condition, &mut parts);
            Some(parts)
        };
        let (parts, mut outcomes) = self.when(node, read_condition, Self::timed_effects)?;
        let mut latches = Vec::new();
        for part in parts {
            let mut during = None;
            for outcome in &mut outcomes {
                match outcome {
                    Outcome::Discrete(time, _) if part.time == *time => {
                        outcome.require(&part.formula)
                    }
                    Outcome::Discrete(Time::End, timed) => timed.earlier.push(part.clone().into()),
                    Outcome::Continuous(rate) if part.time != Time::End => {
                        if during.is_none() {
                            during = Some(self.while_running(&part, &mut latches)?);
                        }
                        rate.require(during.as_ref()?);
                    }
                    _ => {
                        let message =
                            "this condition is judged after the effect that depends on it";
                        return self.report.error(part.span, message);
                    }
                }
            }
        }
        outcomes.extend(latches);
        Some(outcomes)
    }

    /// The formula under which a continuous effect runs, if `part` is its condition. One on the
    /// start is kept in a new predicate, which `latches` set.
    fn while_running(&mut self, part: &Part, latches: &mut Vec<Outcome>) -> Option<Formula> {
        let span = part.span;
        if part.time == Time::Throughout {
            self.report.bend(Bend::Continuous, Some(Word::When.symbol()), || {
                Diagnostic::warning(
                    span,
                    "a continuous effect cannot wait for an `over all` condition",
                )
                .with_help("read as active whenever the condition holds")
            });
            return Some(part.formula.clone());
        }
        self.count_copies(span, self.scope.next as usize * "?x - type".len())?;
        let name = format!("{}--when-{}", self.scope.schema, self.fluents.usage.len());
        let (parameters, arguments) =
            self.scope.variables().map(|v| (v.ty, Term::Var(v.id))).unzip();
        let fluent = self.add_fluent(Fluent { name, parameters, range: Range::Boolean, span });
        let atom = Atom { fluent, arguments, span };
        for (value, condition) in [(false, Formula::TRUE), (true, part.formula.clone())] {
            let effect = Effect { condition, ..Effect::plain(atom.clone(), Change::Set(value)) };
            latches.push(Outcome::at(Time::Start, effect));
        }
        Some(Formula::Atom(atom))
    }
}

/// The relation with its sides exchanged.
fn mirrored(relation: Relation) -> Relation {
    match relation {
        Relation::Less => Relation::Greater,
        Relation::AtMost => Relation::AtLeast,
        Relation::Equal => Relation::Equal,
        Relation::AtLeast => Relation::AtMost,
        Relation::Greater => Relation::Less,
    }
}
