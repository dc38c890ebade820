//! The effects of a durative action: at its start, at its end, or continuous.

use super::durative::{Part, Time};
use super::effects::Guarded;
use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{
    Atom, Change, Effect, Fluent, Formula, Range, Rate, Term, TimedEffect, Variable,
};
use crate::syntax::Diagnostic;
use crate::syntax::pddl::{Node, Word};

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

impl Reader<'_> {
    /// Passes over `(at end)` with nothing in it, which unified-planning writes after some effects.
    pub(super) fn skip_empty_time(&mut self, node: &Node) -> bool {
        let is_time = |time: &Node| matches!(time.word(), Some(Word::Start | Word::End));
        let is_empty = self.scope.place == Place::Durative
            && matches!(self.tree.operation(node), Some((Word::At, [time])) if is_time(time));
        if is_empty {
            self.report.bend(Bend::Time, Some(Word::At.symbol()), || {
                Diagnostic::warning(node.span, "this time has no effect in it")
                    .with_help("it is ignored")
            });
        }
        is_empty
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
            _ if self.skip_empty_time(node) => {}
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

    fn is_literal(&self, node: &Node) -> bool {
        matches!(self.connective(node), None | Some((Word::Not, _)))
            && self.tree.items(node).is_some_and(|items| !items.is_empty())
    }

    fn timed_when(&mut self, node: &Node) -> Option<Vec<Outcome>> {
        let read_condition = |reader: &mut Self, condition: &Node| {
            let mut parts = Vec::new();
            reader.timed_conditions(condition, &mut parts);
            Some(parts)
        };
        let [condition, _] = self.operands(node)?;
        let read_effects = |reader: &mut Self, body: &Node| match reader.timed(condition) {
            Some((time @ (Time::Start | Time::End), _)) if reader.is_literal(body) => {
                reader.report.bend(Bend::Time, Some(Word::When.symbol()), || {
                    Diagnostic::warning(body.span, "this effect has no time")
                        .with_help("read as at the time of its condition")
                });
                reader.effects(body).into_iter().map(|effect| Outcome::at(time, effect)).collect()
            }
            _ => reader.timed_effects(body),
        };
        let (parts, mut outcomes) = self.when(node, read_condition, read_effects)?;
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
