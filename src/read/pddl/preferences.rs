//! PDDL 3's preferences in goals and in the conditions of actions, and their place in the metric.

use num_traits::Zero;
use rustc_hash::FxHashMap;

use super::durative::{Part, Time};
use super::reader::Reader;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{
    Atom, Binary, Direction, Expr, Fluent, FluentId, Formula, InitialValue, Metric, Modality,
    Number, Preference, Range, Rule, TimedCondition, Timing, Value, Variable, Wish,
};
use crate::syntax::Span;
use crate::syntax::pddl::{Node, Symbol, Word};

/// The counter of the violations of each name, and of those without one.
pub(super) type Counters = FxHashMap<Option<Symbol>, FluentId>;

impl<'a> Reader<'a> {
    /// The variables in force, but for the first `skipped`.
    pub(super) fn variables_from(&self, skipped: usize) -> Vec<Variable> {
        self.scope.variables().skip(skipped).cloned().collect()
    }

    pub(super) fn under_forall<T>(
        &mut self,
        node: &Node,
        read: impl FnOnce(&mut Self, &'a Node) -> Option<T>,
    ) -> Option<(Vec<Variable>, T)> {
        let operands = self.operands(node)?;
        self.quantified(operands, read)
    }

    /// Reads `(preference [NAME] BODY)`. The first `parameters` variables in force are an action's.
    pub(super) fn preference(
        &mut self,
        node: &Node,
        parameters: usize,
        read: impl FnOnce(&mut Self, &'a Node) -> Option<Wish>,
    ) -> Option<()> {
        self.uses(Feature::Preferences, node.span);
        let (symbol, name, body) = match self.tree.items(node)? {
            [_, body] if body.is_list() => (None, None, body),
            [_, name, body] => {
                (Some(self.name(name, "the name of a preference")?), Some(self.text(name)), body)
            }
            _ => return self.expected(node, "`(preference NAME CONDITION)`"),
        };
        let counter = self.counters.get(&symbol).copied().unwrap_or_else(|| {
            let name = format!("is-violated {}", name.unwrap_or("anonymous"));
            let (parameters, range) = (Vec::new(), Range::NUMBER);
            self.add_fluent(Fluent { name, parameters, range, span: node.span })
        });
        self.counters.insert(symbol, counter);
        let (variables, wish) = (self.variables_from(parameters), read(self, body)?);
        let preference = Preference { name: name.map(Into::into), counter, variables, wish };
        self.problem.trajectory.preferences.push(preference);
        Some(())
    }

    pub(super) fn misplaced_preference<T>(&mut self, span: Span) -> Option<T> {
        let message = "a preference can stand only under `and` and `forall`, in a goal, \
                       `:constraints` or the condition of an action";
        self.report.error(span, message)
    }

    fn has_preference(&self, node: &Node) -> bool {
        match self.connective(node) {
            Some((Word::Preference, _)) => true,
            Some((Word::And | Word::Forall, parts)) => parts.iter().any(|p| self.has_preference(p)),
            _ => false,
        }
    }

    /// What is hard in a condition. `prefer` reads each preference in it.
    fn hard_part(
        &mut self,
        node: &Node,
        prefer: &impl Fn(&mut Self, &Node) -> Option<()>,
    ) -> Option<Formula> {
        match self.connective(node).filter(|_| self.has_preference(node)) {
            Some((Word::And, parts)) => {
                self.each(parts, |reader, part| reader.hard_part(part, prefer)).map(Formula::all)
            }
            Some((Word::Forall, _)) => {
                let (variables, body) =
                    self.under_forall(node, |reader, body| reader.hard_part(body, prefer))?;
                Some(if body.is_true() { body } else { Formula::forall(variables, body) })
            }
            Some(_) => prefer(self, node).map(|()| Formula::TRUE),
            None => self.condition(node),
        }
    }

    pub(super) fn goal(&mut self, node: &Node) -> Option<Formula> {
        self.hard_part(node, &|reader, node| {
            reader.preference(node, 0, |reader, body| {
                let (modality, text) =
                    (Modality::AtEnd(reader.condition(body)?), reader.quote(body));
                Some(Wish::Rules(vec![Rule { variables: Vec::new(), modality, text }]))
            })
        })
    }

    /// A condition of the action that is being read, which is judged at this time.
    pub(super) fn action_condition(&mut self, node: &Node, time: Time) -> Option<Formula> {
        self.hard_part(node, &|reader, node| {
            reader.action_preference(node, |reader, body| {
                Some(vec![Part { time, formula: reader.condition(body)?, span: body.span }])
            })
        })
    }

    pub(super) fn action_preference(
        &mut self,
        node: &Node,
        read: impl FnOnce(&mut Self, &'a Node) -> Option<Vec<Part>>,
    ) -> Option<()> {
        if self.scope.is_preferred {
            return self.misplaced_preference(node.span);
        }
        self.preference(node, self.scope.parameters, |reader, body| {
            reader.scope.is_preferred = true;
            let parts = read(reader, body);
            reader.scope.is_preferred = false;
            let conditions = parts?.into_iter().map(Into::into).collect();
            let (action, text) = (reader.problem.actions.len(), reader.quote(body));
            Some(Wish::Conditions { action, conditions, text })
        })
    }

    pub(super) fn violations(&mut self, node: &Node) -> Option<Expr> {
        if self.scope.place != Place::Metric {
            return self.report.error(node.span, "only `:metric` can read `is-violated`");
        }
        let [name] = self.operands(node)?;
        let symbol = self.name(name, "the name of a preference")?;
        let Some(&fluent) = self.counters.get(&Some(symbol)) else {
            let known =
                self.problem.trajectory.preferences.iter().filter_map(|p| p.name.as_deref());
            return self.report.unknown(name.span, "preference", self.tree.text(name.span), known);
        };
        Some(Expr::Fluent(Atom { fluent, arguments: Vec::new(), span: node.span }))
    }

    /// Starts the counters at 0, and charges 1 for each violation that the metric cannot name:
    /// those of anonymous preferences, or all if there is no metric.
    pub(super) fn close_preferences(&mut self) {
        let mut counters: Vec<_> = self.counters.iter().map(|(name, &id)| (id, *name)).collect();
        counters.sort_unstable_by_key(|&(id, _)| id);
        let problem = &mut self.problem;
        let mut unnamed = Vec::new();
        for (fluent, name) in counters {
            let value = Value::Number(Number::zero());
            problem.init.push(InitialValue { fluent, arguments: Vec::new(), value });
            if name.is_none() || problem.metric.is_none() {
                let span = problem.signature.fluent(fluent).span;
                unnamed.push(Expr::Fluent(Atom { fluent, arguments: Vec::new(), span }));
            }
        }
        if let Some(count) = Expr::balanced(Expr::binary, Binary::Add, unnamed) {
            problem.metric = Some(match problem.metric.take() {
                None => Metric { direction: Direction::Minimize, expression: count },
                Some(Metric { direction, expression }) => {
                    let minimises = direction == Direction::Minimize;
                    let worsen = if minimises { Binary::Add } else { Binary::Subtract };
                    Metric { direction, expression: Expr::binary(worsen, expression, count) }
                }
            });
        }
        self.mention_preferred_conditions();
    }

    /// A happening reads a preferred condition as it does any other, and so clashes with what
    /// changes it. A condition that always holds, with the same span, says so.
    fn mention_preferred_conditions(&mut self) {
        for Preference { variables, wish, .. } in &self.problem.trajectory.preferences {
            let Wish::Conditions { action, conditions, .. } = wish else { continue };
            let points = conditions.iter().filter(|part| matches!(part.timing, Timing::At(_)));
            self.problem.actions[*action].conditions.extend(points.map(|part| {
                let read = Formula::forall(variables.clone(), part.formula.clone());
                TimedCondition { formula: Formula::Or(vec![Formula::TRUE, read]), ..part.clone() }
            }));
        }
    }
}
