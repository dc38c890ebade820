//! The initial state and the timed literals and fluents.
//!
//! This is most of a large problem, so a sound fact costs one allocation and no search by name.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use num_traits::{CheckedDiv, Zero};
use rustc_hash::FxBuildHasher;

use super::fluents::fluent_names;
use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use crate::model::{
    Atom, Binary, Effect, Expr, FluentId, InitialValue, Number, ObjectId, Range, Term, Unary, Value,
};
use crate::syntax::limits::{MAX_DIGITS, MAX_EXPONENT};
use crate::syntax::pddl::{Kind, Node, Word};
use crate::syntax::{Diagnostic, excerpt, nearest};

/// Finds ground fluents in the problem's `init`.
#[derive(Default)]
struct Index(HashTable<u32>);

impl Index {
    fn entry(
        &mut self,
        init: &[InitialValue],
        fluent: FluentId,
        arguments: &[ObjectId],
    ) -> Entry<'_, u32> {
        let key =
            |&index: &u32| (init[index as usize].fluent, init[index as usize].arguments.as_slice());
        let hash = |key| FxBuildHasher.hash_one(key);
        self.0.entry(hash((fluent, arguments)), |i| key(i) == (fluent, arguments), |i| hash(key(i)))
    }
}

/// The value of arithmetic on numbers, if it is defined and no longer than a literal may be.
pub(super) fn constant(expression: &Expr) -> Option<Number> {
    let value = match expression {
        Expr::Number(number) => number.clone(),
        Expr::Unary(Unary::Negate, operand) => -constant(operand)?,
        Expr::Binary(Binary::Add, left, right) => constant(left)? + constant(right)?,
        Expr::Binary(Binary::Subtract, left, right) => constant(left)? - constant(right)?,
        Expr::Binary(Binary::Multiply, left, right) => constant(left)? * constant(right)?,
        Expr::Binary(Binary::Divide, left, right) => {
            constant(left)?.checked_div(&constant(right)?)?
        }
        _ => return None,
    };
    let most_bits = 4 * (MAX_DIGITS as u64 + u64::from(MAX_EXPONENT));
    (value.numer().bits().max(value.denom().bits()) <= most_bits).then_some(value)
}

impl<'a> Reader<'a> {
    /// Reads the `:init` sections. It comes last, when it is known what can be read.
    pub(super) fn initial_state(&mut self, sections: &[&'a [Node]]) {
        let count = sections.iter().map(|nodes| nodes.len()).sum();
        let (mut index, mut denied) = (Index(HashTable::with_capacity(count)), Vec::new());
        self.problem.init.reserve(count);
        for node in sections.iter().copied().flatten() {
            self.initial_element(node, &mut index, &mut denied);
        }
        for node in denied {
            let Some((fluent, arguments)) = self.ground_atom(node, true) else { continue };
            if let Entry::Occupied(_) = index.entry(&self.problem.init, fluent, &arguments) {
                let message =
                    format!("`{}` is both true and false at the start", excerpt(self.text(node)));
                self.report.add(Diagnostic::error(node.span, message));
            }
        }
        self.start_counters(&mut index);
        self.problem.timed_effects.sort_by(|(a, _), (b, _)| a.cmp(b));
        self.absorb_past();
    }

    fn initial_element(
        &mut self,
        node: &'a Node,
        index: &mut Index,
        denied: &mut Vec<&'a Node>,
    ) -> Option<()> {
        let (target, value) = match self.connective(node) {
            Some((Word::And, parts)) => {
                self.report.bend(Bend::AndInInit, None, || {
                    Diagnostic::warning(node.span, "`:init` takes no `and`")
                        .with_help("read as the facts in it")
                });
                for part in parts {
                    self.initial_element(part, index, denied);
                }
                return Some(());
            }
            Some((Word::Not, _)) => {
                denied.extend(self.operands::<1>(node)?);
                return Some(());
            }
            Some((Word::At, [time, effect])) if effect.is_list() => {
                return self.timed_initial(time, effect);
            }
            Some((Word::Equal, _)) => {
                let [target, value] = self.operands(node)?;
                (target, Some(value))
            }
            _ => (node, None),
        };
        let (fluent, arguments) = self.ground_atom(target, value.is_none())?;
        self.usage(fluent).initialised = true;
        let value = match value {
            None => self.check_not_derived(node, fluent).map(|()| Value::True)?,
            Some(value) => self.initial_value(fluent, value)?,
        };
        let init = &mut self.problem.init;
        match index.entry(init, fluent, &arguments) {
            Entry::Vacant(entry) => {
                entry.insert(init.len() as u32);
                init.push(InitialValue { fluent, arguments, value });
            }
            Entry::Occupied(entry) if init[*entry.get() as usize].value != value => {
                init[*entry.get() as usize].value = value;
                let (shown, name) = (self.text(target), self.application(target)?.0.name());
                self.report.bend(Bend::TwoValues, name, || {
                    Diagnostic::warning(
                        node.span,
                        format!("`{}` is given two values", excerpt(shown)),
                    )
                    .with_help("the last one counts")
                });
            }
            Entry::Occupied(_) => {}
        }
        Some(())
    }

    fn initial_value(&mut self, fluent: FluentId, node: &Node) -> Option<Value> {
        if self.object_range(fluent).is_none() {
            return self.constant(node).map(Value::Number);
        }
        match self.term_for(node, fluent, None)? {
            Term::Object(object) => Some(Value::Object(object)),
            _ => self.expected(node, "an object"),
        }
    }

    fn constant(&mut self, node: &Node) -> Option<Number> {
        if node.is_list() {
            constant(&self.expression(node)?).or_else(|| self.expected(node, "a number"))
        } else {
            self.number(node)
        }
    }

    /// Gives `None` also for a fact that is dropped with a warning, since nothing can read it.
    fn ground_atom(&mut self, node: &'a Node, is_fact: bool) -> Option<(FluentId, Vec<ObjectId>)> {
        let (head, nodes) = match self.application(node) {
            Some((head, nodes)) if head.name().is_some() && (node.is_list() || !is_fact) => {
                (head, nodes)
            }
            _ => return self.expected(node, "a fact such as `(name a b)` or `(= (name a) 1)`"),
        };
        let names = if is_fact { &self.fluents.predicates } else { &self.fluents.functions };
        let Some(fluent) = names.of(head) else {
            return self.undeclared_fact(node, head, nodes, is_fact);
        };
        if !node.is_list() {
            self.warn_of_bare_function(node);
        }
        if let Some(message) = self.wrong_arity(fluent, nodes.len()) {
            return self.unreadable(head, node, message);
        }
        let mut positions = 0..;
        let arguments = self.each(nodes, |reader, argument| {
            let wanted = reader.problem.signature.fluent(fluent).parameters[positions.next()?];
            let object = reader.object(argument)?;
            if reader.has_type(object, wanted) {
                return Some(object);
            }
            let message = reader.mismatch(reader.text(argument), fluent, wanted);
            reader.unreadable(head, argument, message)
        })?;
        Some((fluent, arguments))
    }

    fn unreadable<T>(&mut self, head: &Node, place: &Node, message: String) -> Option<T> {
        self.report.bend(Bend::Unreadable, head.name(), || {
            Diagnostic::warning(place.span, message)
                .with_help("nothing can read this fact, so it is ignored")
        });
        None
    }

    fn undeclared_fact<T>(
        &mut self,
        node: &Node,
        head: &Node,
        arguments: &[Node],
        is_fact: bool,
    ) -> Option<T> {
        let is_other_kind =
            self.fluents.predicates.of(head).or(self.fluents.functions.of(head)).is_some();
        if is_other_kind || arguments.iter().any(Node::is_list) {
            return if is_fact {
                self.predicate_atom(node).and_then(|_| self.expected(node, "a fact"))
            } else {
                self.expected(node, "a function")
            };
        }
        let (name, fluents) = (self.text(head), &self.problem.signature.fluents);
        self.report.bend(Bend::Unreadable, head.name(), || {
            let message =
                format!("`{name}` is not declared, so nothing can read it and it is ignored");
            Diagnostic::warning(head.span, message)
                .suggesting(nearest(name, fluent_names(fluents, is_fact)))
        });
        None
    }

    fn timed_initial(&mut self, time: &Node, node: &Node) -> Option<()> {
        self.uses(Feature::TimedLiterals, time.span);
        let effects = self.guarded(node, Self::timed_change);
        if !matches!(time.kind, Kind::Number(_) | Kind::List(_)) {
            return self.expected(time, "a time");
        }
        let when = self.constant(time)?;
        self.problem.timed_effects.extend(effects.into_iter().map(|effect| (when.clone(), effect)));
        Some(())
    }

    fn timed_change(&mut self, node: &Node) -> Option<Effect> {
        match self.connective(node) {
            Some((Word::Equal, _)) => self.update(node, Word::Assign),
            _ => self.simple_effect(node),
        }
    }

    /// Starts `total-cost` and the fluents of the metric at 0, if they have no value and nothing
    /// else reads them.
    fn start_counters(&mut self, index: &mut Index) {
        let (signature, init) = (&self.problem.signature, &mut self.problem.init);
        let total_cost = self.fluents.functions.get(Word::TotalCost.symbol());
        let total_cost = total_cost
            .filter(|&fluent| signature.fluent(fluent).parameters.is_empty())
            .filter(|&fluent| signature.fluent(fluent).range == Range::NUMBER)
            .map(|fluent| Atom {
                fluent,
                arguments: Vec::new(),
                span: signature.fluent(fluent).span,
            });
        let mut counters = Vec::new();
        if let Some(metric) = &self.problem.metric {
            metric.expression.each_atom(&mut |atom| counters.push(atom));
        }
        // An object fluent among the arguments is no counter.
        counters.retain(|atom| signature.fluent(atom.fluent).range == Range::NUMBER);
        for atom in counters.into_iter().chain(&total_cost) {
            let (fluent, usage) = (atom.fluent, &mut self.fluents.usage[atom.fluent.index()]);
            let is_total_cost = total_cost.as_ref() == Some(atom);
            let arguments: Option<Vec<_>> = atom.arguments.iter().map(Term::as_object).collect();
            if let Some(arguments) = arguments
                && (is_total_cost || usage.changed && !usage.read)
                && let Entry::Vacant(entry) = index.entry(init, fluent, &arguments)
            {
                let shown = signature.call(&signature.fluent(fluent).name, &arguments);
                entry.insert(init.len() as u32);
                init.push(InitialValue { fluent, arguments, value: Value::Number(Number::zero()) });
                usage.initialised = true;
                self.report.bend(Bend::Counter(fluent), None, || {
                    Diagnostic::warning(atom.span, format!("`{shown}` has no initial value"))
                        .with_help("read as 0")
                });
            }
        }
    }
}
