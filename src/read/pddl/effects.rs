//! Effects, flattened: each carries the variables and conditions of every `forall` and `when`
//! around it.

use super::conditions::relation;
use super::reader::Reader;
use super::requirements::Feature;
use crate::model::{Atom, Binary, Change, Effect, Expr, Formula, Rate, Variable};
use crate::syntax::Span;
use crate::syntax::limits::MAX_COPIED_BYTES;
use crate::syntax::pddl::{Node, Word};

/// An effect of any kind, as `forall` and `when` see it.
pub(super) trait Guarded {
    fn guard(&mut self) -> (&mut Vec<Variable>, &mut Formula);

    fn require(&mut self, condition: &Formula) {
        let (_, own) = self.guard();
        *own = match std::mem::replace(own, Formula::TRUE) {
            Formula::And(parts) if parts.is_empty() => condition.clone(),
            Formula::And(mut parts) => {
                parts.extend_from_slice(condition.conjuncts());
                Formula::And(parts)
            }
            single => Formula::all([single, condition.clone()]),
        };
    }

    fn quantify(&mut self, variables: &[Variable]) {
        self.guard().0.splice(..0, variables.iter().cloned());
    }
}

impl Guarded for Effect {
    fn guard(&mut self) -> (&mut Vec<Variable>, &mut Formula) {
        (&mut self.variables, &mut self.condition)
    }
}

impl Guarded for Rate {
    fn guard(&mut self) -> (&mut Vec<Variable>, &mut Formula) {
        (&mut self.variables, &mut self.condition)
    }
}

impl<'a> Reader<'a> {
    pub(super) fn effects(&mut self, node: &Node) -> Vec<Effect> {
        self.guarded(node, Self::simple_effect)
    }

    pub(super) fn rates(&mut self, node: &Node) -> Vec<Rate> {
        self.guarded(node, Self::continuous_effect)
    }

    /// Reads `and`, `forall` and `when`, and leaves what is under them to `leaf`.
    pub(super) fn guarded<T: Guarded>(
        &mut self,
        node: &Node,
        leaf: fn(&mut Self, &Node) -> Option<T>,
    ) -> Vec<T> {
        let mut effects = Vec::new();
        self.conjuncts(node, &mut |reader, node| match reader.connective(node) {
            Some((Word::Forall, _)) => {
                let inner = reader.forall_effect(node, |reader, body| reader.guarded(body, leaf));
                effects.extend(inner.unwrap_or_default());
            }
            Some((Word::When, _)) => {
                let read = |reader: &mut Self, body: &Node| reader.guarded(body, leaf);
                if let Some((condition, mut inner)) = reader.when(node, Self::condition, read) {
                    inner.iter_mut().for_each(|effect| effect.require(&condition));
                    effects.extend(inner);
                }
            }
            _ => effects.extend(leaf(reader, node)),
        });
        effects
    }

    pub(super) fn forall_effect<T: Guarded>(
        &mut self,
        node: &Node,
        read: impl FnOnce(&mut Self, &Node) -> Vec<T>,
    ) -> Option<Vec<T>> {
        self.uses(Feature::ConditionalEffects, node.span);
        let operands = match self.tree.operation(node) {
            Some((_, [operands @ .., last]))
                if operands.len() == 2 && self.skip_empty_time(last) =>
            {
                operands.try_into().ok()?
            }
            _ => self.operands(node)?,
        };
        let (variables, mut effects) =
            self.quantified(operands, |reader, body| Some(read(reader, body)))?;
        self.copy(&operands[0], effects.len())?;
        effects.iter_mut().for_each(|effect| effect.quantify(&variables));
        Some(effects)
    }

    /// Reads the two halves of a `when`.
    pub(super) fn when<C, T: Guarded>(
        &mut self,
        node: &Node,
        read_condition: impl FnOnce(&mut Self, &Node) -> Option<C>,
        read_effects: impl FnOnce(&mut Self, &Node) -> Vec<T>,
    ) -> Option<(C, Vec<T>)> {
        self.uses(Feature::ConditionalEffects, node.span);
        let [condition, body] = self.operands(node)?;
        let mut effects = read_effects(self, body);
        // The condition moves inside the effects' variables, so its own must be numbered higher.
        let next = self.scope.next;
        let inner =
            effects.iter_mut().filter_map(|effect| effect.guard().0.last().map(|v| v.id.0 + 1));
        self.scope.next = inner.fold(next, u32::max);
        let result = read_condition(self, condition);
        self.scope.next = next;
        self.copy(condition, effects.len())?;
        Some((result?, effects))
    }

    /// Accounts for copies of a form, which could otherwise take quadratic space.
    pub(super) fn copy(&mut self, node: &Node, copies: usize) -> Option<()> {
        self.count_copies(node.span, self.text(node).len().saturating_mul(copies.saturating_sub(1)))
    }

    pub(super) fn count_copies(&mut self, span: Span, bytes: usize) -> Option<()> {
        self.copied = self.copied.saturating_add(bytes);
        if self.copied <= MAX_COPIED_BYTES {
            return Some(());
        }
        let message = format!(
            "copying each `when` and `forall` to all that stands under it \
             passes the limit of {} MB",
            MAX_COPIED_BYTES >> 20
        );
        self.report.error(span, message)
    }

    pub(super) fn simple_effect(&mut self, node: &Node) -> Option<Effect> {
        use Word::{Assign, At, Decrease, Equal, Increase, Not, Over, ScaleDown, ScaleUp};
        match self.connective(node) {
            Some((Not, _)) => {
                let [fact] = self.operands(node)?;
                self.literal_effect(fact, false)
            }
            Some((word @ (Assign | Increase | Decrease | ScaleUp | ScaleDown), _)) => {
                self.update(node, word)
            }
            Some((At | Over, _)) if self.timed(node).is_some() => self.misplaced_time(node),
            Some((Equal, _)) => {
                self.report.error(node.span, "`=` makes a condition; an effect takes `assign`")
            }
            _ => self.literal_effect(node, true),
        }
    }

    fn literal_effect(&mut self, node: &Node, value: bool) -> Option<Effect> {
        use Word::{And, Exists, Forall, Imply, Not, Or, When};
        if let Some((word, _)) = self.connective(node)
            && (matches!(word, And | Or | Not | Imply | Exists | Forall | When)
                || relation(word).is_some())
        {
            let within = if value { "an effect" } else { "a negated effect" };
            return self
                .report
                .error(node.span, format!("`{}` cannot stand in {within}", word.text()));
        }
        let atom = self.predicate_atom(node)?;
        self.check_not_derived(node, atom.fluent)?;
        Some(Effect::plain(atom, Change::Set(value)))
    }

    fn target(&mut self, node: &Node) -> Option<Atom> {
        let target = self.function_atom(node)?;
        self.usage(target.fluent).changed = true;
        Some(target)
    }

    fn numeric_target(&mut self, node: &Node) -> Option<Atom> {
        if self.is_term(node) {
            self.expected(node, "a numeric function")
        } else {
            self.target(node)
        }
    }

    /// Reads `(operator target value)`.
    pub(super) fn update(&mut self, node: &Node, operator: Word) -> Option<Effect> {
        let [target, value] = self.operands(node)?;
        if operator == Word::Assign && self.is_term(target) {
            let target = self.target(target)?;
            let value = match value.word() {
                Some(Word::Undefined) if !self.is_term(value) => None,
                _ => Some(self.term_for(value, target.fluent, None)?),
            };
            return Some(Effect::plain(target, Change::Point(value)));
        }
        let (target, value) = (self.numeric_target(target), self.expression(value));
        let (target, value) = (target?, value?);
        let scaled =
            |by, value| Change::Assign(Expr::binary(by, Expr::Fluent(target.clone()), value));
        let change = match operator {
            Word::Increase => Change::Increase(value),
            Word::Decrease => Change::Increase(value.negated()),
            Word::ScaleUp => scaled(Binary::Multiply, value),
            Word::ScaleDown => scaled(Binary::Divide, value),
            _ => Change::Assign(value),
        };
        self.usage(target.fluent).assigned |= operator == Word::Assign;
        Some(Effect::plain(target, change))
    }

    pub(super) fn continuous_effect(&mut self, node: &Node) -> Option<Rate> {
        let Some((word @ (Word::Increase | Word::Decrease), _)) = self.connective(node) else {
            return self.expected(node, "a continuous effect such as `(increase (x) (* #t rate))`");
        };
        let [target, change] = self.operands(node)?;
        let (target, rate) = (self.numeric_target(target), self.rate(change));
        let rate = if word == Word::Decrease { rate?.negated() } else { rate? };
        Some(Rate { variables: Vec::new(), condition: Formula::TRUE, target: target?, rate })
    }
}
