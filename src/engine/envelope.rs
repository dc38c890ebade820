//! Tells the activities inside which other moves may have to come.

use crate::ground::{Activity, Effect, Fact, Task, Test, Value, Var, flatten};

/// For each fact and variable, whether some condition gains by its falling and by its rising.
pub(super) struct Needs {
    facts: Vec<[bool; 2]>,
    variables: Vec<[bool; 2]>,
}

impl Needs {
    pub fn new(task: &Task) -> Self {
        let mut facts = vec![[false; 2]; task.facts()];
        let mut note = |tests: &[Test], both: bool| {
            for (fact, value) in tests.iter().map_while(|test| test.as_literal()) {
                facts[fact.index()][usize::from(value)] = true;
                facts[fact.index()][usize::from(!value)] |= both;
            }
        };
        for mark in &task.transitions {
            note(&mark.precondition, false);
            note(mark.invariant(), false);
            flatten(&mark.effects).for_each(|(condition, _)| note(condition, true));
        }
        task.disjunctions.iter().flatten().for_each(|tests| note(tests, false));
        task.axioms.iter().for_each(|axiom| note(&axiom.body, true));
        let mut variables = vec![[false; 2]; task.var_slots.len()];
        for comparison in &task.comparisons {
            match &comparison.value {
                Value::Linear(row, _) => row.iter().for_each(|&(var, factor)| {
                    variables[var.index()][usize::from(factor > 0.0)] = true
                }),
                other => other.variables().for_each(|var| variables[var.index()] = [true; 2]),
            }
        }
        Self { facts, variables }
    }

    /// Whether the activity makes something needed true and later takes it back, or has a later
    /// condition that may have to be met while it runs.
    pub fn is_envelope(&self, task: &Task, activity: &Activity) -> bool {
        let marks = task.marks(activity);
        let lends_fact = |fact: Fact, value: bool, other: &Effect| {
            self.facts[fact.index()][usize::from(value)]
                && *other == if value { Effect::Clear(fact) } else { Effect::Set(fact) }
        };
        let sign = |change| {
            if let Value::Constant(amount) = *task.value(change) {
                Some(amount > 0.0)
            } else {
                None
            }
        };
        let lends_amount = |var: Var, change, other: &Effect| {
            let helps = sign(change).is_none_or(|up| self.variables[var.index()][usize::from(up)]);
            helps
                && match *other {
                    Effect::Increase(same, back) => {
                        same == var && (sign(back).is_none() || sign(back) != sign(change))
                    }
                    Effect::Assign(same, _) => same == var,
                    _ => false,
                }
        };
        let undoes = |later: &Effect, earlier: &Effect| match *earlier {
            Effect::Set(fact) => lends_fact(fact, true, later),
            Effect::Clear(fact) => lends_fact(fact, false, later),
            Effect::Increase(var, change) => lends_amount(var, change, later),
            Effect::Assign(var, _) => {
                matches!(*later, Effect::Assign(same, _) | Effect::Increase(same, _) if same == var)
            }
            Effect::When(_) => false,
        };
        let on_calendar =
            |test: &Test| test.as_literal().is_some_and(|(fact, _)| fact.index() < task.calendar);
        (1..marks.len()).any(|at| {
            let (before, mark) = (&marks[..at], &marks[at]);
            let earlier = || before.iter().flat_map(|mark| flatten(&mark.effects));
            let takes_back = flatten(&mark.effects)
                .any(|(_, later)| earlier().any(|(_, effect)| undoes(later, effect)));
            let awaits = |test: &Test| !on_calendar(test) && !mark.invariant().contains(test);
            takes_back || mark.precondition.iter().any(awaits)
        })
    }
}
