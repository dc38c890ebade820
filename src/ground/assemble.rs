//! Builds the task: folds what turned out constant, and numbers what is left densely.

mod bases;
mod metric;
mod renumber;

pub(super) use metric::Prices;

use rustc_hash::FxHashMap;

use super::exact::{Constant, Node, Row};
use super::formulas::{Tests, conjunction, meets};
use super::grid::Grid;
use super::prune::{Reachable, Relevant};
use super::{
    Activity, Clock, Comparison, Condition, Conditional, DURATION, Dynamics, Effect, Fact,
    Grounder, Halt, Instruction, Objective, Offset, Process, Sense, Slot, Task, Test, TestKind,
    Transition, Value, ValueId, Var, flatten,
};
use crate::model::{Direction, Range};

/// The numbering of the task's facts, variables, values and tests.
struct Assembler<'g, 'a> {
    grounder: &'g mut Grounder<'a>,
    /// By atom: its number as a fact or a variable, if the state keeps it.
    numbers: Vec<Option<u32>>,
    bases: bases::Bases,
    tests: Tests,
    /// For each of the task's values, its exact expression.
    sources: Vec<ValueId>,
    value_ids: FxHashMap<ValueId, ValueId>,
    /// The duration of the activity in hand, if it is known, and whether anything read an unknown one.
    duration: Option<Constant>,
    read_duration: bool,
}

impl Grounder<'_> {
    pub(super) fn assemble(
        mut self,
        mut dynamics: Dynamics,
        reachable: &Reachable,
        relevant: &Relevant,
        prices: Prices,
    ) -> Result<Task, Halt> {
        let slots = self.atoms.len();
        let kept = (0..slots as u32).map(Slot).filter(|&atom| {
            let initially = self.atoms.initial(atom).is_some();
            relevant.matters(atom)
                && reachable.changes(atom)
                && (self.is_numeric(atom) || reachable.can_become(atom, !initially))
        });
        let (variables, mut fact_slots): (Vec<_>, Vec<_>) =
            kept.partition(|&atom| self.is_numeric(atom));
        let var_slots: Vec<_> = [Slot(slots as u32)].into_iter().chain(variables).collect();
        let on_calendar = self.calendar(&dynamics);
        fact_slots.sort_by_key(|atom| !on_calendar[atom.index()]);
        let mut numbers = vec![None; slots + 1];
        for (atom, number) in fact_slots.iter().zip(0..).chain(var_slots.iter().zip(0..)) {
            numbers[atom.index()] = Some(number);
        }

        let mut assembler = Assembler {
            bases: self.bases(&dynamics, &var_slots[1..]),
            grounder: &mut self,
            numbers,
            tests: Tests::default(),
            sources: Vec::new(),
            value_ids: FxHashMap::default(),
            duration: None,
            read_duration: false,
        };
        assembler.dynamics(&mut dynamics)?;
        let objective = assembler.objective(prices);
        let Assembler { tests, sources, bases, .. } = assembler;

        let initial: Vec<_> =
            var_slots.iter().map(|&atom| self.initial_from_base(atom, &bases)).collect();
        let time = self.options.time;
        let mut grid = Grid::new(&dynamics, &initial, &sources, &self.expressions, time.per_unit);
        let mut exact =
            !self.expressions.inexact && grid.scales.iter().skip(1).all(Option::is_some);
        let comparisons = (tests.comparisons.iter())
            .map(|&(value, sense)| {
                let row = self.expressions.linear(value);
                exact &= grid.carries(row.as_ref());
                let threshold = grid.threshold(row.as_ref(), sense);
                Comparison { value: self.flatten(value, row), sense, threshold }
            })
            .collect();
        exact &= (initial.iter().enumerate())
            .all(|(var, value)| value.is_none_or(|value| grid.holds_exactly(var, value)));
        exact &= dynamics.activities.iter().all(|activity| match &activity.clock {
            Clock::Computed(bounds) => bounds.iter().all(|&(_, bound)| {
                grid.carries(self.expressions.linear(sources[bound.index()]).as_ref())
            }),
            _ => true,
        });
        let is_true = |&fact: &Fact| self.atoms.initial(fact_slots[fact.index()]).is_some();
        Ok(Task {
            dynamics,
            time,
            hybrid: !self.ir.locks,
            calendar: fact_slots.partition_point(|atom| on_calendar[atom.index()]),
            slots: slots + 1,
            initial_facts: (0..fact_slots.len() as u32).map(Fact).filter(is_true).collect(),
            initial_values: initial
                .iter()
                .map(|value| value.map_or(f64::NAN, Constant::float))
                .collect(),
            scales: grid.scales.iter().map(|scale| scale.unwrap_or(0) as f64).collect(),
            exact_below: grid.limits,
            values: sources
                .iter()
                .map(|&value| self.flatten(value, self.expressions.linear(value)))
                .collect(),
            comparisons,
            disjunctions: tests.disjunctions,
            time_cost: prices.time_cost,
            objective,
            rewards: prices.rewards,
            doubt: self.doubt.or((!exact).then_some("some numbers are not exact")),
            overlong: self.overlong,
            self_overlap: false,
            fact_slots,
            var_slots,
            ir: self.ir.clone(),
            atoms: self.atoms,
        })
    }

    fn is_numeric(&self, atom: Slot) -> bool {
        self.ir.signature.fluent(self.atoms.fluent(atom)).range != Range::Boolean
    }

    /// By atom: whether only timed literals change it, and only conjuncts of actions read it.
    fn calendar(&self, dynamics: &Dynamics) -> Vec<bool> {
        let mut pure = vec![false; self.atoms.len()];
        let Some(timeline) = dynamics.timeline.filter(|_| self.ir.locks) else { return pure };
        let timed = dynamics.marks(dynamics.activity(timeline));
        for effect in timed.iter().flat_map(|mark| &mark.effects) {
            if let Effect::Set(fact) | Effect::Clear(fact) = effect {
                pure[fact.index()] = true;
            }
        }
        let mut other_reads: Vec<&[Test]> = vec![&dynamics.goal];
        other_reads.extend(self.tests.disjunctions.iter().flatten().map(|tests| &tests[..]));
        other_reads.extend(dynamics.axioms.iter().map(|axiom| &axiom.body[..]));
        other_reads.extend(dynamics.constraints.iter().map(|constraint| &constraint.condition[..]));
        other_reads.extend(dynamics.all_processes().map(|process| &process.precondition[..]));
        other_reads.extend(timed.iter().flat_map(|mark| [&mark.precondition, mark.invariant()]));
        for mark in &dynamics.transitions {
            for (condition, effect) in flatten(&mark.effects).chain(flatten(mark.monitors())) {
                other_reads.extend((!condition.is_empty()).then_some(condition));
                if let Effect::Set(fact) | Effect::Clear(fact) = effect {
                    pure[fact.index()] &= mark.activity == timeline && condition.is_empty();
                }
            }
        }
        for (fact, _) in other_reads.into_iter().flatten().filter_map(|test| test.as_literal()) {
            pure[fact.index()] = false;
        }
        pure
    }

    fn flatten(&self, value: ValueId, row: Option<Row>) -> Value {
        match row {
            Some(row) if row.terms.is_empty() => Value::Constant(row.constant.float()),
            Some(row) => {
                let terms =
                    row.terms.iter().map(|(var, factor)| (var.unwrap_or(DURATION), factor.float()));
                Value::Linear(terms.collect(), row.constant.float())
            }
            None => {
                let mut program = Vec::new();
                self.expressions.walk(value, &mut |node| {
                    program.push(match node {
                        Node::Constant(constant) => Instruction::Constant(constant.float()),
                        Node::Undefined => Instruction::Constant(f64::NAN),
                        Node::Var(var) => Instruction::Load(var),
                        Node::Duration => Instruction::Load(DURATION),
                        Node::Unary(operator, _) => Instruction::Unary(operator),
                        Node::Binary(operator, ..) => Instruction::Binary(operator),
                    });
                });
                Value::Program(program.into())
            }
        }
    }
}
