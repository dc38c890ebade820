//! PDDL 3's `:constraints`: modal operators under `and`, `forall` and `preference`.

use num_traits::Signed;

use super::reader::Reader;
use super::requirements::Feature;
use super::scope::Place;
use crate::model::{Formula, Modality, Number, Rule, Wish};
use crate::syntax::pddl::{Kind, Node, Word};
use crate::syntax::{Diagnostic, excerpt, nearest};

/// The modal operators, but for `at end`.
pub(super) const MODAL: [Word; 9] = [
    Word::Always,
    Word::Sometime,
    Word::Within,
    Word::AtMostOnce,
    Word::SometimeAfter,
    Word::SometimeBefore,
    Word::AlwaysWithin,
    Word::HoldDuring,
    Word::HoldAfter,
];

/// Reports quote at most this many characters of a rule.
const LONGEST_QUOTE: usize = 160;

impl<'a> Reader<'a> {
    pub(super) fn declare_rules(&mut self, nodes: &'a [Node]) {
        let mut rules = std::mem::take(&mut self.problem.trajectory.rules);
        nodes.iter().for_each(|node| self.rules(node, None, &mut rules));
        self.problem.trajectory.rules = rules;
    }

    /// `preferred` is how many variables are those of the preference around the form, if any is.
    fn rules(&mut self, node: &Node, preferred: Option<usize>, rules: &mut Vec<Rule>) {
        self.conjuncts(node, &mut |reader, part| match reader.connective(part) {
            Some((Word::Forall, _)) => {
                reader.under_forall(part, |reader, body| {
                    reader.rules(body, preferred, rules);
                    Some(())
                });
            }
            Some((Word::Preference, _)) if preferred.is_none() => {
                reader.preference(part, 0, |reader, body| {
                    let mut rules = Vec::new();
                    reader.rules(body, Some(reader.scope.variables().count()), &mut rules);
                    Some(Wish::Rules(rules))
                });
            }
            _ => {
                reader.uses(Feature::Constraints, part.span);
                let variables = reader.variables_from(preferred.unwrap_or(0));
                let (modality, text) = (reader.modality(part), reader.quote(part));
                rules.extend(modality.map(|modality| Rule { variables, modality, text }));
            }
        });
    }

    fn modality(&mut self, node: &Node) -> Option<Modality> {
        let word = match self.connective(node) {
            Some((Word::At, [time, ..])) if time.word() == Some(Word::End) => Word::At,
            Some((word, _)) if MODAL.contains(&word) => word,
            _ => return self.no_modality(node),
        };
        Some(match word {
            Word::At => {
                let [_, only] = self.operands(node)?;
                Modality::AtEnd(self.subject(only)?)
            }
            Word::Always | Word::Sometime | Word::AtMostOnce => {
                let [only] = self.operands(node)?;
                let only = self.subject(only)?;
                match word {
                    Word::Always => Modality::Always(only),
                    Word::Sometime => Modality::Sometime(only),
                    _ => Modality::AtMostOnce(only),
                }
            }
            Word::Within | Word::HoldAfter => {
                let [time, only] = self.operands(node)?;
                let (time, only) = (self.rule_time(time), self.subject(only));
                match word {
                    Word::Within => Modality::Within(time?, only?),
                    _ => Modality::HoldDuring(time?, None, only?),
                }
            }
            Word::SometimeAfter | Word::SometimeBefore => {
                let [first, second] = self.operands(node)?.each_ref().map(|n| self.subject(n));
                match word {
                    Word::SometimeAfter => Modality::SometimeAfter(first?, second?),
                    _ => Modality::SometimeBefore(first?, second?),
                }
            }
            Word::AlwaysWithin => {
                let [time, first, second] = self.operands(node)?;
                let [first, second] = [first, second].map(|node| self.subject(node));
                Modality::AlwaysWithin(self.rule_time(time)?, first?, second?)
            }
            _ => {
                let [start, end, only] = self.operands(node)?;
                let ([from, until], only) =
                    ([start, end].map(|node| self.rule_time(node)), self.subject(only));
                let (from, until) = (from?, until?);
                if until < from {
                    return self.report.error(end.span, "`hold-during` ends before it begins");
                }
                Modality::HoldDuring(from, Some(until), only?)
            }
        })
    }

    fn subject(&mut self, node: &Node) -> Option<Formula> {
        let outer = std::mem::replace(&mut self.scope.place, Place::Rule);
        let formula = self.condition(node);
        self.scope.place = outer;
        formula
    }

    fn rule_time(&mut self, node: &Node) -> Option<Number> {
        let time = match node.kind {
            Kind::Number(_) => self.number(node)?,
            _ => return self.expected(node, "a time, written as a number"),
        };
        if time.is_negative() { self.expected(node, "a time of 0 or more") } else { Some(time) }
    }

    fn mentions_modality(&self, node: &Node) -> bool {
        match self.connective(node) {
            Some((word, _)) if MODAL.contains(&word) => true,
            Some((_, parts)) => {
                self.timed(node).is_some() || parts.iter().any(|part| self.mentions_modality(part))
            }
            None => false,
        }
    }

    fn no_modality<T>(&mut self, node: &Node) -> Option<T> {
        match self.connective(node) {
            Some((Word::Preference, _)) => return self.misplaced_preference(node.span),
            Some((Word::Or | Word::Not | Word::Imply | Word::Exists, _))
                if self.mentions_modality(node) =>
            {
                let what = "modal operators under `not`, `or`, `imply` or `exists`";
                return self.unsupported(node.span, what);
            }
            _ => {}
        }
        let head = self.tree.items(node).and_then(<[Node]>::first).unwrap_or(node);
        let (shown, names) = (excerpt(self.text(node)), MODAL.map(Word::text));
        let error = Diagnostic::error(node.span, format!("`{shown}` has no modal operator"));
        self.report.refuse(match nearest(self.text(head), names) {
            None => error.with_help(format!("put it in `at end`, `{}`", names.join("`, `"))),
            suggestion => error.suggesting(suggestion),
        })
    }

    /// The complaint about a modal operator where a condition on one state should be.
    pub(super) fn misplaced_modality<T>(&mut self, head: &Node) -> Option<T> {
        if self.scope.place == Place::Rule {
            return self.unsupported(head.span, "nested modal operators");
        }
        let message = format!("`{}` can stand only in `:constraints`", self.text(head));
        self.report.error(head.span, message)
    }

    /// The form on one line, without comments.
    pub(super) fn quote(&self, node: &Node) -> String {
        let code = self.text(node).lines().filter_map(|line| line.split(';').next());
        let mut quote = String::new();
        for word in code.flat_map(str::split_whitespace) {
            if quote.len() + word.len() > LONGEST_QUOTE {
                return quote + " ...";
            }
            if !(quote.is_empty() || quote.ends_with('(') || word.starts_with(')')) {
                quote.push(' ');
            }
            quote.push_str(word);
        }
        quote
    }
}
