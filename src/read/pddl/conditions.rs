//! Conditions on one state.

use super::reader::Reader;
use super::requirements::Feature;
use crate::model::{Formula, Relation};
use crate::syntax::pddl::{Node, Word};

pub(super) fn relation(word: Word) -> Option<Relation> {
    Some(match word {
        Word::Less => Relation::Less,
        Word::AtMost => Relation::AtMost,
        Word::Equal => Relation::Equal,
        Word::AtLeast => Relation::AtLeast,
        Word::Greater => Relation::Greater,
        _ => return None,
    })
}

/// How a connective reads the forms under it.
pub(super) type ReadPart<'r, 'a> = &'r mut dyn FnMut(&mut Reader<'a>, &Node) -> Option<Formula>;

impl<'a> Reader<'a> {
    /// Calls `read` on each part of a conjunction, however that is nested. `()` has no parts.
    pub(super) fn conjuncts(&mut self, node: &Node, read: &mut impl FnMut(&mut Self, &Node)) {
        match self.tree.items(node) {
            Some([]) => {}
            Some([head, parts @ ..]) if head.word() == Some(Word::And) => {
                parts.iter().for_each(|part| self.conjuncts(part, read));
            }
            _ => read(self, node),
        }
    }

    pub(super) fn condition(&mut self, node: &Node) -> Option<Formula> {
        self.compound(node, &mut Self::simple_condition)
    }

    /// Reads the connectives at the top of a form, and leaves what is under them to `leaf`.
    pub(super) fn compound(&mut self, node: &Node, leaf: ReadPart<'_, 'a>) -> Option<Formula> {
        if let Some([]) = self.tree.items(node) {
            return Some(Formula::TRUE);
        }
        match self.connective(node) {
            Some((Word::And, _)) => {
                let mut parts = Vec::new();
                self.conjuncts(node, &mut |reader, part| parts.push(reader.compound(part, leaf)));
                let mut parts: Vec<_> = parts.into_iter().collect::<Option<_>>()?;
                if parts.len() == 1 { parts.pop() } else { Some(Formula::And(parts)) }
            }
            Some((Word::Or, parts)) => {
                self.uses(Feature::Disjunction, node.span);
                self.each(parts, |reader, part| reader.compound(part, leaf)).map(Formula::Or)
            }
            Some((Word::Not, _)) => {
                let [inner] = self.operands(node)?;
                let inner = self.compound(inner, leaf)?;
                if !matches!(inner, Formula::Equal(..) | Formula::Compare(..)) {
                    self.uses(Feature::Negation, node.span);
                }
                Some(inner.negated())
            }
            Some((Word::Imply, _)) => {
                self.uses(Feature::Disjunction, node.span);
                let [premise, conclusion] = self.operands(node)?;
                let (premise, conclusion) =
                    (self.compound(premise, leaf), self.compound(conclusion, leaf));
                Some(Formula::Or(vec![premise?.negated(), conclusion?]))
            }
            Some((word @ (Word::Exists | Word::Forall), _)) => {
                let (feature, quantifier): (_, fn(_, _) -> _) = match word {
                    Word::Exists => (Feature::Existential, Formula::Exists),
                    _ => (Feature::Universal, Formula::Forall),
                };
                self.uses(feature, node.span);
                let operands = self.operands(node)?;
                let (variables, body) =
                    self.quantified(operands, |reader, body| reader.compound(body, leaf))?;
                Some(quantifier(variables, Box::new(body)))
            }
            _ => leaf(self, node),
        }
    }

    fn simple_condition(&mut self, node: &Node) -> Option<Formula> {
        let word = self.connective(node).map(|(word, _)| word);
        if let Some(relation) = word.and_then(relation) {
            return self.comparison(node, relation);
        }
        match word {
            Some(Word::At | Word::Over) if self.timed(node).is_some() => self.misplaced_time(node),
            Some(Word::When) => {
                self.report.error(node.span, "`when` makes an effect; a condition takes `imply`")
            }
            Some(
                Word::Assign | Word::Increase | Word::Decrease | Word::ScaleUp | Word::ScaleDown,
            ) => self.expected(node, "a condition, not an effect"),
            _ => self.predicate_atom(node).map(Formula::Atom),
        }
    }

    fn comparison(&mut self, node: &Node, relation: Relation) -> Option<Formula> {
        let [left, right] = self.operands(node)?;
        if relation == Relation::Equal && (self.is_term(left) || self.is_term(right)) {
            if !left.is_list() && !right.is_list() {
                self.uses(Feature::Equality, node.span);
            }
            let (left, right) = (self.term(left), self.term(right));
            return Some(Formula::Equal(left?.0, right?.0));
        }
        let (left, right) = (self.expression(left), self.expression(right));
        Some(Formula::compare(relation, left?, right?))
    }
}
