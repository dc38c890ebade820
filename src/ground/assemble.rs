//! Builds the task: folds what turned out constant, and numbers what is left densely.

use rustc_hash::FxHashMap;

use super::exact::{Constant, Node, Row};
use super::formulas::{Tests, conjunction, meets};
use super::grid::Grid;
use super::prune::{Reachable, Relevant};
use super::{
    Activity, Clock, Comparison, Condition, Conditional, DURATION, Dynamics, Effect, Fact,
    Grounder, Halt, Instruction, Offset, Process, Sense, Slot, Task, Test, TestKind, Transition,
    Value, ValueId, Var, flatten,
};
use crate::model::{Direction, Range};

/// The numbering of the task's facts, variables, values and tests.
struct Assembler<'g, 'a> {
    grounder: &'g mut Grounder<'a>,
    /// By atom: its number as a fact or a variable, if the state keeps it.
    numbers: Vec<Option<u32>>,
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
        let (time_cost, priced) = self.price(&mut dynamics);

        let mut assembler = Assembler {
            grounder: &mut self,
            numbers,
            tests: Tests::default(),
            sources: Vec::new(),
            value_ids: FxHashMap::default(),
            duration: None,
            read_duration: false,
        };
        assembler.dynamics(&mut dynamics)?;
        let Assembler { tests, sources, .. } = assembler;

        let initial: Vec<_> = var_slots.iter().map(|&atom| self.atoms.initial(atom)).collect();
        let time = self.options.time;
        let grid = Grid::new(&dynamics, &initial, &sources, &self.expressions, time.per_unit);
        let mut exact = !self.expressions.inexact && grid.0.iter().skip(1).all(Option::is_some);
        let comparisons = (tests.comparisons.iter())
            .map(|&(value, sense)| {
                let row = self.expressions.linear(value);
                let (threshold, sharp) = grid.threshold(row.as_ref(), sense);
                exact &= sharp;
                Comparison { value: self.flatten(value, row), sense, threshold }
            })
            .collect();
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
            scales: grid.0.iter().map(|scale| scale.unwrap_or(0) as f64).collect(),
            values: sources
                .iter()
                .map(|&value| self.flatten(value, self.expressions.linear(value)))
                .collect(),
            comparisons,
            disjunctions: tests.disjunctions,
            time_cost,
            priced,
            doubt: self.doubt.or((!exact).then_some("some numbers are not exact")),
            fact_slots,
            var_slots,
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

    /// Gives each activity its cost. Returns that of a unit of makespan, and whether the costs are
    /// the whole metric.
    fn price(&mut self, dynamics: &mut Dynamics) -> (f32, bool) {
        let Some(metric) = &self.ir.metric else { return (1.0, true) };
        let value = self.expr(&metric.expression);
        let Some(row) = self.expressions.linear(value) else { return (1.0, false) };
        let sign = if metric.direction == Direction::Minimize { 1.0 } else { -1.0 };
        let weight = |var| row.terms.get(&var).map_or(0.0, |factor| sign * factor.float());
        let mut whole = weight(None) >= 0.0 && self.ir.locks;
        if row.terms.keys().any(Option::is_some) {
            whole &= dynamics.all_processes().next().is_none();
            for mark in &dynamics.transitions {
                for (condition, effect) in flatten(&mark.effects) {
                    let (Effect::Increase(var, change) | Effect::Assign(var, change)) = *effect
                    else {
                        continue;
                    };
                    match (effect, self.expressions.node(change)) {
                        (Effect::Increase(..), Node::Constant(change)) if condition.is_empty() => {
                            dynamics.activities[mark.activity.index()].cost +=
                                (weight(Some(var)) * change.float()) as f32;
                        }
                        _ => whole &= weight(Some(var)) == 0.0,
                    }
                }
            }
        }
        (
            weight(None) as f32,
            whole && dynamics.activities.iter().all(|activity| activity.cost >= 0.0),
        )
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

impl Assembler<'_, '_> {
    fn dynamics(&mut self, dynamics: &mut Dynamics) -> Result<(), Halt> {
        let mut keep = Vec::with_capacity(dynamics.activities.len());
        for activity in &mut dynamics.activities {
            let marks = &mut dynamics.transitions[activity.marks()];
            keep.push(self.grounder.proceed() && self.activity(activity, marks).is_some());
        }
        self.grounder.checkpoint()?;
        self.duration = None;
        dynamics.events.retain_mut(|event| {
            self.effects(&mut event.effects);
            self.condition(&mut event.precondition).is_some()
        });
        dynamics.processes.retain_mut(|process| self.process(process));
        dynamics.axioms.retain_mut(|axiom| {
            let head = self.numbers[axiom.head.index()];
            head.map(|head| axiom.head = Fact(head)).and(self.condition(&mut axiom.body)).is_some()
        });
        let possible = (dynamics.constraints.iter_mut().map(|c| &mut c.condition))
            .chain([&mut dynamics.goal])
            .all(|condition| self.condition(condition).is_some());
        if !possible || dynamics.timeline.is_some_and(|id| !keep[id.index()]) {
            return Err(self.grounder.unreachable("a goal or a constraint can never hold".into()));
        }
        dynamics.constraints.retain(|constraint| !constraint.condition.is_empty());
        dynamics.retain_activities(&keep);
        Ok(())
    }

    fn activity(&mut self, activity: &mut Activity, marks: &mut [Transition]) -> Option<()> {
        self.duration = None;
        if let Clock::Computed(bounds) = &activity.clock {
            let bounds: Vec<_> =
                bounds.iter().map(|&(r, bound)| (r, self.renumber(bound))).collect();
            activity.clock = self.grounder.clock(&bounds)?;
            if let Clock::Computed(bounds) = &mut activity.clock {
                bounds.iter_mut().for_each(|(_, bound)| *bound = self.keep(*bound));
            }
        }
        if let Clock::Constant(bounds) = activity.clock
            && bounds.is_fixed()
        {
            self.duration =
                Some(Constant::ratio(bounds.lower, self.grounder.options.time.per_unit));
        }
        self.read_duration = false;
        if !activity.processes.is_empty() {
            let mut processes = std::mem::take(&mut activity.processes).into_vec();
            processes.retain_mut(|process| self.process(process));
            activity.processes = processes.into();
        }
        for mark in marks {
            self.condition(&mut mark.precondition)?;
            self.effects(&mut mark.effects);
            if let Some(guard) = &mut mark.guard {
                self.condition(&mut guard.invariant)?;
                self.effects(&mut guard.monitors);
            }
            activity.commits |= matches!(mark.at, Offset::BeforeEnd(1..));
        }
        activity.commits |= self.read_duration;
        Some(())
    }

    /// The exact expression over the task's variables.
    fn renumber(&mut self, value: ValueId) -> ValueId {
        let (atoms, numbers, duration) = (&self.grounder.atoms, &self.numbers, self.duration);
        let read_duration = std::cell::Cell::new(false);
        let renumbered = self.grounder.expressions.substitute(value, &|node| match node {
            Node::Var(var) => match numbers[var.index()] {
                Some(number) => Node::Var(Var(number)),
                None => atoms.initial(Slot(var.0)).map_or(Node::Undefined, Node::Constant),
            },
            _ => {
                read_duration.set(duration.is_none());
                duration.map_or(Node::Duration, Node::Constant)
            }
        });
        self.read_duration |= read_duration.get();
        renumbered
    }

    fn keep(&mut self, source: ValueId) -> ValueId {
        *self.value_ids.entry(source).or_insert_with(|| {
            self.sources.push(source);
            ValueId(self.sources.len() as u32 - 1)
        })
    }

    fn value(&mut self, value: ValueId) -> ValueId {
        let source = self.renumber(value);
        self.keep(source)
    }

    /// Rewrites the condition. `None` if it never holds.
    fn condition(&mut self, condition: &mut Condition) -> Option<()> {
        let mut tests = Vec::with_capacity(condition.len());
        for test in &*condition {
            let possible = match test.kind() {
                TestKind::Literal(fact, value) => match self.numbers[fact.index()] {
                    Some(number) => {
                        tests.push(Test::literal(Fact(number), value));
                        true
                    }
                    None => self.grounder.atoms.initial(Slot(fact.0)).is_some() == value,
                },
                TestKind::Comparison(index) => {
                    let (value, sense) = self.grounder.tests.comparisons[index];
                    let value = self.renumber(value);
                    match self.grounder.expressions.node(value) {
                        Node::Constant(constant) => meets(constant, sense),
                        Node::Undefined => sense == Sense::NotNegative,
                        _ => {
                            tests.push(self.tests.comparison(value, sense));
                            true
                        }
                    }
                }
                TestKind::Any(index) => {
                    let mut alternatives = self.grounder.tests.disjunctions[index].to_vec();
                    alternatives.retain_mut(|alternative| self.condition(alternative).is_some());
                    self.tests.any(alternatives, &mut tests)
                }
            };
            possible.then_some(())?;
        }
        conjunction(tests).map(|tests| *condition = tests)
    }

    fn effects(&mut self, effects: &mut Box<[Effect]>) {
        let mut kept = Vec::with_capacity(effects.len());
        for effect in std::mem::take(effects) {
            let number = |atom: u32| self.numbers[atom as usize];
            match effect {
                Effect::Clear(fact) => kept.extend(number(fact.0).map(|n| Effect::Clear(Fact(n)))),
                Effect::Set(fact) => kept.extend(number(fact.0).map(|n| Effect::Set(Fact(n)))),
                Effect::Assign(var, value) => {
                    kept.extend(number(var.0).map(|n| Effect::Assign(Var(n), self.value(value))))
                }
                Effect::Increase(var, value) => {
                    kept.extend(number(var.0).map(|n| Effect::Increase(Var(n), self.value(value))))
                }
                Effect::When(when) => {
                    let Conditional { mut condition, mut effects } = *when;
                    self.effects(&mut effects);
                    if effects.is_empty() || self.condition(&mut condition).is_none() {
                        continue;
                    }
                    if condition.is_empty() {
                        kept.extend(effects);
                    } else {
                        kept.push(Effect::When(Box::new(Conditional { condition, effects })));
                    }
                }
            }
        }
        kept.sort_unstable();
        // Setting a fact wins over clearing it.
        let sets = kept.partition_point(|effect| matches!(effect, Effect::Clear(_)));
        for at in (0..sets).rev() {
            if matches!(kept[at], Effect::Clear(fact) if kept.binary_search(&Effect::Set(fact)).is_ok())
            {
                kept.remove(at);
            }
        }
        *effects = kept.into();
    }

    /// Rewrites the process, and says whether anything is left of it.
    fn process(&mut self, process: &mut Process) -> bool {
        let rates = process
            .rates
            .iter()
            .filter_map(|&(var, rate)| Some((Var(self.numbers[var.index()]?), self.value(rate))));
        process.rates = rates.collect();
        !process.rates.is_empty() && self.condition(&mut process.precondition).is_some()
    }
}
