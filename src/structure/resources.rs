//! Fluents that activities share without caring about their order.
//!
//! All that a plan has to see to is that the claims on a resource stay within its capacity: at
//! any one time for a lock or a capacity, and in all for a budget.

use smallvec::SmallVec;

use super::literal_of;
use crate::ground::{
    Activity, Clock, Effect, Slot, Task, Test, TestKind, Transition, Value, Var, flatten,
};
use crate::lists::Lists;

const NONE: u32 = u32::MAX;
/// Claims are whole units, and no capacity has more than this many.
const MAX_UNITS: f64 = 1e9;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Set at the start of each user, which needs it unset, and set back at the end.
    Lock,
    /// Changed by a constant at the start and back at the end, and compared only with constants.
    Capacity,
    /// The same, but never given back.
    Budget,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Resource {
    pub kind: Kind,
    pub slot: Slot,
    pub capacity: u32,
    /// Whether a start reads it, and so has to be epsilon after the end that makes room.
    pub is_read_at_start: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Claim {
    pub resource: u32,
    pub units: u32,
}

#[derive(Debug, Default)]
pub(crate) struct Resources {
    pub list: Vec<Resource>,
    /// By activity.
    pub claims: Lists<Claim>,
    /// By slot.
    numbers: Vec<u32>,
}

/// What one activity does with one number. Arrays are for its start and its end.
#[derive(Clone, Default)]
struct Usage {
    increases: [f64; 2],
    assigns: [Option<f64>; 2],
    /// Its comparisons, each with whether it is read before the start's effects.
    reads: SmallVec<[(usize, bool); 2]>,
}

/// What is known so far of a number that may be a resource.
#[derive(Clone, Copy, Default)]
struct Number {
    kind: Option<Kind>,
    /// The sign of the change by which it is taken.
    sign: f64,
    /// The limit on the load that its users check, and the least that any other reader does.
    limit: Option<f64>,
    tolerated: Option<f64>,
    is_read_at_start: bool,
}

struct Survey<'a> {
    task: &'a Task,
    /// By slot: whether something is done with it that no resource allows.
    ordinary: Vec<bool>,
    initially: Vec<bool>,
}

/// The one variable that a comparison reads, its factor, and the comparison's constant.
pub(crate) fn single_variable(task: &Task, comparison: usize) -> Option<(Var, f64, f64)> {
    match &task.comparisons[comparison].value {
        Value::Linear(row, constant) if row.len() == 1 && row[0].1 != 0.0 => {
            Some((row[0].0, row[0].1, *constant))
        }
        _ => None,
    }
}

/// Whether the activity increases one number at both of its ends, as any user of a capacity does.
pub(crate) fn borrows(task: &Task, activity: &Activity) -> bool {
    let increased = |mark| {
        let effects = task.transition(mark).effects.iter();
        effects.filter_map(
            |effect| if let Effect::Increase(var, _) = *effect { Some(var) } else { None },
        )
    };
    activity.start != activity.end
        && increased(activity.start).any(|var| increased(activity.end).any(|other| other == var))
}

impl Resources {
    pub fn new(task: &Task) -> Self {
        let mut survey = Survey::new(task);
        let (mut locks, mut uses) = (Vec::new(), Vec::new());
        for (at, activity) in task.activities.iter().enumerate() {
            survey.facts(activity, |slot| locks.push((at, slot)));
            uses.extend(survey.numbers(activity).into_iter().map(|(var, usage)| (at, var, usage)));
        }
        let mut numbers = vec![Number::default(); task.var_slots.len()];
        for pass in [Survey::note_changes, Survey::note_reads] {
            for (_, var, usage) in &uses {
                let fits = pass(&survey, *var, usage, &mut numbers[var.index()]).is_some();
                survey.ordinary[task.var_slots[var.index()].index()] |= !fits;
            }
        }
        for test in task.constraints.iter().flat_map(|constraint| &constraint.condition) {
            if let TestKind::Comparison(index) = test.kind()
                && let Some((var, ..)) = single_variable(task, index)
            {
                let number = &mut numbers[var.index()];
                let limit = survey.limit(index, number.sign, 0.0);
                let fits = limit.is_some_and(|limit| {
                    limit == f64::INFINITY || agree(*number.limit.get_or_insert(limit), limit)
                });
                survey.ordinary[task.var_slots[var.index()].index()] |= !fits;
            }
        }

        let mut found = Self { numbers: vec![NONE; task.slots], ..Self::default() };
        let mut claims = Vec::new();
        for (at, slot) in locks.into_iter().filter(|lock| !survey.ordinary[lock.1.index()]) {
            let lock = Resource { kind: Kind::Lock, slot, capacity: 1, is_read_at_start: true };
            claims.push((at, Claim { resource: found.number(lock), units: 1 }));
        }
        for (at, var, usage) in uses {
            let (number, slot) = (numbers[var.index()], task.var_slots[var.index()]);
            if let Some((resource, units)) = survey.claim(var, number, &usage)
                && !survey.ordinary[slot.index()]
            {
                let resource = found.number(resource);
                claims.extend((units > 0).then_some((at, Claim { resource, units })));
            }
        }
        found.claims = Lists::grouped(task.activities.len(), claims.iter().copied());
        found
    }

    fn number(&mut self, resource: Resource) -> u32 {
        let number = &mut self.numbers[resource.slot.index()];
        if *number == NONE {
            *number = self.list.len() as u32;
            self.list.push(resource);
        }
        *number
    }

    pub fn at(&self, slot: Slot) -> Option<&Resource> {
        self.list.get(self.numbers[slot.index()] as usize)
    }

    pub fn has_var(&self, task: &Task, var: Var) -> bool {
        self.at(task.var_slots[var.index()]).is_some()
    }

    /// Whether the test reads a resource and nothing else.
    pub fn decides(&self, task: &Task, test: Test) -> bool {
        match test.kind() {
            TestKind::Literal(fact, _) => self.at(task.fact_slots[fact.index()]).is_some(),
            TestKind::Comparison(index) => {
                single_variable(task, index).is_some_and(|(var, ..)| self.has_var(task, var))
            }
            TestKind::Any(_) => false,
        }
    }
}

fn agree(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-9 * a.abs().max(1.0)
}

impl<'a> Survey<'a> {
    /// Rules out all that is read or changed anywhere but in the plain parts of an activity.
    fn new(task: &'a Task) -> Self {
        let mut initially = vec![false; task.facts()];
        task.initial_facts.iter().for_each(|fact| initially[fact.index()] = true);
        let mut survey = Self { task, ordinary: vec![false; task.slots], initially };
        task.disjunctions.iter().flatten().for_each(|tests| survey.rule_out_tests(tests));
        task.values.iter().for_each(|value| survey.rule_out_value(value));
        for (comparison, index) in task.comparisons.iter().zip(0..) {
            if single_variable(task, index).is_none() {
                survey.rule_out_value(&comparison.value);
            }
        }
        for axiom in &task.axioms {
            survey.rule_out_tests(&axiom.body);
        }
        for event in &task.events {
            survey.rule_out_tests(&event.precondition);
            survey.rule_out_effects(&event.effects);
        }
        for process in task.all_processes() {
            process.slots.iter().for_each(|slot| survey.ordinary[slot.index()] = true);
            process.rates.iter().for_each(|&(var, _)| survey.rule_out_var(var));
            survey.rule_out_tests(&process.precondition);
        }
        for constraint in &task.constraints {
            let literals = constraint.condition.partition_point(|test| test.as_literal().is_some());
            survey.rule_out_tests(&constraint.condition[..literals]);
        }
        for mark in &task.transitions {
            survey.rule_out_effects(mark.monitors());
            let activity = task.activity(mark.activity);
            if task.is_timeline(mark.activity) || activity.end.0 > activity.start.0 + 1 {
                survey.rule_out_inner(activity, mark);
            }
            let conditional = mark.effects.partition_point(|e| !matches!(e, Effect::When(_)));
            survey.rule_out_effects(&mark.effects[conditional..]);
        }
        survey.rule_out_var(crate::ground::DURATION);
        survey
    }

    fn rule_out_inner(&mut self, activity: &Activity, mark: &Transition) {
        let marks = self.task.marks(activity);
        let is_outer = [&marks[0], &marks[marks.len() - 1]].iter().any(|&m| std::ptr::eq(m, mark));
        if !is_outer || self.task.is_timeline(mark.activity) {
            self.rule_out_tests(&mark.precondition);
            self.rule_out_effects(&mark.effects);
        }
        self.rule_out_tests(mark.invariant());
    }

    fn rule_out_var(&mut self, var: Var) {
        self.ordinary[self.task.var_slots[var.index()].index()] = true;
    }

    fn rule_out_value(&mut self, value: &Value) {
        value.variables().for_each(|var| self.rule_out_var(var));
    }

    /// The alternatives of a disjunction are all ruled out as it is.
    fn rule_out_tests(&mut self, tests: &[Test]) {
        let task = self.task;
        for test in tests {
            match test.kind() {
                TestKind::Literal(fact, _) => {
                    self.ordinary[task.fact_slots[fact.index()].index()] = true;
                }
                TestKind::Comparison(index) => self.rule_out_value(&task.comparisons[index].value),
                TestKind::Any(_) => {}
            }
        }
    }

    fn rule_out_effects(&mut self, effects: &[Effect]) {
        for (condition, effect) in flatten(effects) {
            self.rule_out_tests(condition);
            self.rule_out_tests(literal_of(effect).as_slice());
            if let Effect::Assign(var, _) | Effect::Increase(var, _) = *effect {
                self.rule_out_var(var);
            }
        }
    }

    /// Tells of each fact that the activity holds as a lock, and rules out the others it touches.
    fn facts(&mut self, activity: &Activity, mut holds: impl FnMut(Slot)) {
        let task = self.task;
        let (start, end) = (task.transition(activity.start), task.transition(activity.end));
        let written = |mark: &'a Transition| mark.effects.iter().map_while(literal_of);
        let read =
            |tests: &'a [Test]| tests.iter().copied().take_while(|t| t.as_literal().is_some());
        let later = || read(end.invariant()).chain(read(&end.precondition));
        let touched = read(&start.precondition).chain(written(start)).chain(written(end));
        for ((fact, _), at) in touched.chain(later()).filter_map(Test::as_literal).zip(0..) {
            let slot = task.fact_slots[fact.index()];
            if self.ordinary[slot.index()] {
                continue;
            }
            let free = Test::literal(fact, self.initially[fact.index()]);
            let taken = Test::literal(fact, !self.initially[fact.index()]);
            let sets_only = |mark, to: Test, not: Test| {
                written(mark).any(|test| test == to) && written(mark).all(|test| test != not)
            };
            let is_lock = activity.start != activity.end
                && start.precondition.contains(&free)
                && sets_only(start, taken, free)
                && sets_only(end, free, taken)
                && later().all(|test| test != free);
            if !is_lock {
                self.ordinary[slot.index()] = true;
            } else if start.precondition.get(at) == Some(&free) {
                holds(slot);
            }
        }
    }

    fn numbers(&mut self, activity: &Activity) -> Vec<(Var, Usage)> {
        fn entry(uses: &mut Vec<(Var, Usage)>, var: Var) -> &mut Usage {
            let at = uses.iter().position(|used| used.0 == var).unwrap_or(uses.len());
            uses.extend((at == uses.len()).then(|| (var, Usage::default())));
            &mut uses[at].1
        }
        let (task, mut uses) = (self.task, Vec::new());
        let ends = [activity.start, activity.end].map(|mark| task.transition(mark));
        let is_durative = !matches!(activity.clock, Clock::None);
        for (side, mark) in ends.iter().enumerate().take(1 + usize::from(is_durative)) {
            for test in mark.precondition.iter().chain(mark.invariant()) {
                if let TestKind::Comparison(index) = test.kind()
                    && let Some((var, ..)) = single_variable(task, index)
                    && !self.ordinary[task.var_slots[var.index()].index()]
                {
                    entry(&mut uses, var).reads.push((index, side == 0));
                    // A check at the end alone would not keep the load within the capacity.
                    if side == 1 && !mark.invariant().contains(test) {
                        self.rule_out_var(var);
                    }
                }
            }
            for effect in &mark.effects {
                let (Effect::Increase(var, value) | Effect::Assign(var, value)) = *effect else {
                    continue;
                };
                match (effect, task.value(value)) {
                    _ if self.ordinary[task.var_slots[var.index()].index()] => {}
                    (Effect::Assign(..), &Value::Constant(value)) => {
                        entry(&mut uses, var).assigns[side] = Some(value);
                    }
                    (_, &Value::Constant(by)) => entry(&mut uses, var).increases[side] += by,
                    _ => self.rule_out_var(var),
                }
            }
        }
        uses
    }

    fn note_changes(&self, var: Var, usage: &Usage, number: &mut Number) -> Option<()> {
        let initial = self.task.initial_values[var.index()];
        let (kind, change) = match (usage.assigns, usage.increases) {
            ([None, None], [0.0, 0.0]) => return Some(()),
            ([Some(taken), Some(back)], [0.0, 0.0]) if back == initial => {
                (Kind::Lock, taken - initial)
            }
            ([None, None], [taken, back]) if taken == -back => (Kind::Capacity, taken),
            ([None, None], [taken, 0.0]) => (Kind::Budget, taken),
            _ => return None,
        };
        let same = number.kind.is_none() || number.sign == change.signum();
        number.sign = change.signum();
        (same && initial.is_finite() && *number.kind.get_or_insert(kind) == kind).then_some(())
    }

    /// The most load, beyond `own`, at which the comparison holds. `None` if it asks for load.
    fn limit(&self, index: usize, sign: f64, own: f64) -> Option<f64> {
        let (var, factor, constant) = single_variable(self.task, index)?;
        let idle = factor * self.task.initial_values[var.index()] + constant;
        let room = idle - self.task.comparisons[index].threshold;
        let slope = factor * sign;
        if slope < 0.0 {
            Some(room / -slope)
        } else {
            (room + slope * own >= 0.0).then_some(f64::INFINITY)
        }
    }

    fn note_reads(&self, var: Var, usage: &Usage, number: &mut Number) -> Option<()> {
        let initial = self.task.initial_values[var.index()];
        let own = usage.assigns[0].map_or(usage.increases[0], |taken| taken - initial).abs();
        let mut limit = f64::INFINITY;
        for &(index, is_early) in &usage.reads {
            // A lock or a budget is safe only if it is checked as it is taken.
            (is_early || number.kind == Some(Kind::Capacity)).then_some(())?;
            let counted = if is_early { 0.0 } else { own };
            limit = limit.min(self.limit(index, number.sign, counted)? + own - counted);
            number.is_read_at_start |= is_early;
        }
        if number.kind == Some(Kind::Lock) {
            return (own > 0.0 && (own..2.0 * own).contains(&limit)).then_some(());
        } else if own == 0.0 {
            number.tolerated = Some(limit.min(number.tolerated.unwrap_or(limit)));
        } else if limit.is_finite() || self.task.constraints.is_empty() {
            (limit.is_finite() && agree(*number.limit.get_or_insert(limit), limit)).then_some(())?;
        } else {
            // Only a constraint can be its limit, and then it must be everyone's.
            let is_constrained = |constraint: &crate::ground::Constraint| {
                constraint.condition.iter().any(|test| {
                    matches!(test.kind(), TestKind::Comparison(index)
                        if single_variable(self.task, index).is_some_and(|read| read.0 == var)
                            && self.limit(index, number.sign, 0.0).is_some_and(f64::is_finite))
                })
            };
            self.task.constraints.iter().any(is_constrained).then_some(())?;
        }
        Some(())
    }

    /// The number as a resource, and the units of it that this use takes.
    fn claim(&self, var: Var, number: Number, usage: &Usage) -> Option<(Resource, u32)> {
        let (kind, slot) = (number.kind?, self.task.var_slots[var.index()]);
        let Number { is_read_at_start, .. } = number;
        if kind == Kind::Lock {
            return Some((Resource { kind, slot, capacity: 1, is_read_at_start }, 1));
        }
        let limit = number.limit.filter(|&limit| limit > 0.0)?;
        let scale = self.task.scales[var.index()];
        let is_in_goal = self.task.goal.iter().any(|test| {
            matches!(test.kind(), TestKind::Comparison(index)
                if single_variable(self.task, index).is_some_and(|read| read.0 == var))
        });
        let fits = scale > 0.0
            && limit * scale <= MAX_UNITS
            && number.tolerated.is_none_or(|other| other >= limit || agree(other, limit))
            && !(kind == Kind::Budget && is_in_goal);
        let capacity = (limit * scale) as u32;
        let units = (usage.increases[0].abs() * scale).round().min(2.0 * MAX_UNITS) as u32;
        fits.then_some((Resource { kind, slot, capacity, is_read_at_start }, units))
    }
}
