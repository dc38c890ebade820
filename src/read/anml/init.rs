//! The initial state, with defaults expanded.
//!
//! A value overrides those written with more `*`s, and among equals the last one counts. The
//! default in a declaration yields to all others.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::Reader;
use super::assignment::{Write, Written};
use super::evaluate::{Evaluator, Table};
use super::logic::as_truth;
use crate::model::{
    Atom, Change, Expr, FluentId, Formula, InitialValue, ObjectId, Range, Term, TimePoint, Value,
};
use crate::syntax::Diagnostic;
use crate::syntax::anml::tree::{Assignment, Node};

impl Write {
    pub fn is_initial(&self) -> bool {
        self.at == TimePoint::start()
            && self.condition.is_true()
            && !matches!(self.value, Written::Change(Change::Increase(_)))
    }

    /// Whether it plainly reads no constant.
    fn is_literal(&self) -> bool {
        self.target.arguments.iter().all(Term::is_plain)
            && match &self.value {
                Written::Truth(formula) => as_truth(formula).is_some(),
                Written::Change(Change::Point(Some(term))) => term.is_plain(),
                Written::Change(change) => matches!(change, Change::Assign(Expr::Number(_))),
            }
    }
}

impl<'a> Reader<'a> {
    /// The default in a fluent's declaration.
    pub(super) fn declared_default(&mut self, fluent: FluentId, node: &Node<'a>) -> Option<Write> {
        let (span, before) = (node.span, self.spent);
        let types = self.signature.fluent(fluent).parameters.clone();
        let arguments = self.each(types, |reader, ty| reader.any(ty, span));
        let (value, variables) = (self.written(fluent, Assignment::Set, node), self.scope.since(0));
        self.scope.variables.clear();
        Some(Write {
            at: TimePoint::start(),
            variables: variables?,
            stars: usize::MAX,
            condition: Formula::TRUE,
            earlier: Vec::new(),
            target: Atom { fluent, arguments: arguments?, span },
            value: value?,
            size: self.spent - before,
            span,
        })
    }

    /// Fills `self.values`. Fluents given by literals alone come first and the rest in the order
    /// of their declarations, so that a value may be worked out from constants.
    pub(super) fn initialise(&mut self, writes: Vec<Write>) {
        let mut by_fluent: Vec<_> = (0..self.declared.len()).map(|id| (id, Vec::new())).collect();
        for write in writes {
            by_fluent[write.target.fluent.index()].1.push(write);
        }
        by_fluent.sort_by_cached_key(|(_, writes)| !writes.iter().all(Write::is_literal));
        self.values = vec![None; by_fluent.len()];
        for (fluent, mut writes) in by_fluent {
            writes.sort_by_key(|write| Reverse(write.stars));
            let mut table = Table::new();
            let mut single = FxHashMap::default();
            for write in &writes {
                self.expand(write, &mut table);
                self.warn_of_second_value(write, &mut single);
            }
            self.values[fluent] = Some(table);
        }
    }

    /// `single` holds the values that were given to one ground fluent each.
    fn warn_of_second_value(
        &mut self,
        write: &Write,
        single: &mut FxHashMap<Vec<ObjectId>, Option<Value>>,
    ) {
        if write.variables.is_empty()
            && write.stars == 0
            && let Some((arguments, value)) = self.instance(write, &[])
            && single.insert(arguments, value.clone()).is_some_and(|old| old != value)
        {
            let message = "this has two initial values; the last one counts";
            self.report(Diagnostic::warning(write.target.span, message));
        }
    }

    fn expand(&mut self, write: &Write, table: &mut Table) -> Option<()> {
        let clears =
            matches!(&write.value, Written::Truth(value) if as_truth(value) == Some(false));
        if clears && table.is_empty() && write.is_literal() {
            return Some(());
        }
        let sizes: Vec<_> =
            write.variables.iter().map(|v| self.signature.members(v.ty).len()).collect();
        let count = sizes.iter().fold(1, |count: usize, &size| count.saturating_mul(size));
        // A value costs one unit while it is of an ordinary size.
        self.spend(count.saturating_mul(1 + (write.size + sizes.len()) / 8), write.span)?;
        let mut binding = vec![ObjectId(0); sizes.len()];
        for mut index in 0..count {
            for (place, variable) in write.variables.iter().enumerate().rev() {
                binding[place] = self.signature.members(variable.ty)[index % sizes[place]];
                index /= sizes[place];
            }
            let Some((arguments, value)) = self.instance(write, &binding) else {
                let help = "it may use numbers, objects, and constants that are declared before";
                let error =
                    Diagnostic::error(write.span, "this initial value cannot be worked out");
                return self.fail(error.with_help(help));
            };
            match value {
                Some(value) => {
                    self.check_bounds(write, &value)?;
                    table.insert(arguments, value)
                }
                None => table.remove(&arguments),
            };
        }
        Some(())
    }

    /// The ground fluent's arguments and its value, which is `None` for a fact that is false.
    fn instance(
        &self,
        write: &Write,
        binding: &[ObjectId],
    ) -> Option<(Vec<ObjectId>, Option<Value>)> {
        let evaluator = Evaluator { reader: self, binding };
        let value = match &write.value {
            Written::Truth(formula) => evaluator.holds(formula)?.then_some(Value::True),
            Written::Change(Change::Assign(value)) => Some(Value::Number(evaluator.number(value)?)),
            Written::Change(Change::Point(Some(term))) => {
                Some(Value::Object(evaluator.term(term)?))
            }
            Written::Change(_) => return None,
        };
        Some((evaluator.arguments(&write.target)?, value))
    }

    fn check_bounds(&mut self, write: &Write, value: &Value) -> Option<()> {
        let fluent = self.signature.fluent(write.target.fluent);
        let (Range::Number { lower, upper }, Value::Number(value)) = (&fluent.range, value) else {
            return Some(());
        };
        let (side, bound) = match (lower, upper) {
            (Some(lower), _) if value < lower => ("lower", lower),
            (_, Some(upper)) if value > upper => ("upper", upper),
            _ => return Some(()),
        };
        let message = format!("{value} is past the {side} bound of `{}`, {bound}", fluent.name);
        self.error(write.span, message)
    }

    pub(super) fn take_initial_values(&mut self) -> Vec<InitialValue> {
        let tables = (0..).map(FluentId).zip(std::mem::take(&mut self.values));
        let values = tables.flat_map(|(fluent, table)| {
            let entries = table.into_iter().flatten();
            entries.map(move |(arguments, value)| InitialValue { fluent, arguments, value })
        });
        values.collect()
    }
}
