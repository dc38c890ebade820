//! What consecutive marks need and leave behind, taken as one step.

use crate::ground::{Effect, Task, Test, TestKind, ValueId, Var, flatten};
use crate::lists::Lists;

/// A change to a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Change {
    pub var: Var,
    pub value: ValueId,
    pub assigns: bool,
    pub is_certain: bool,
}

/// Each list is by step.
#[derive(Debug, Default)]
pub(crate) struct Footprints {
    /// What must hold before it, sorted. What its own effects or the calendar decide is left out.
    pub needs: Lists<Test>,
    /// The literals that hold after it and that it did not need, sorted.
    pub gives: Lists<Test>,
    /// The literals of its conditional effects.
    pub may_give: Lists<Test>,
    pub changes: Lists<Change>,
}

/// The literal that an effect makes true.
pub(crate) fn literal_of(effect: &Effect) -> Option<Test> {
    match *effect {
        Effect::Set(fact) => Some(Test::literal(fact, true)),
        Effect::Clear(fact) => Some(Test::literal(fact, false)),
        _ => None,
    }
}

impl Footprints {
    /// One step for each activity.
    pub fn of_activities(task: &Task) -> Self {
        Self::new(task, task.activities.iter().map(|activity| activity.marks()))
    }

    pub fn new(task: &Task, steps: impl Iterator<Item = std::ops::Range<usize>>) -> Self {
        let mut all = Self::default();
        let (mut needs, mut gives, mut may_give) = (Vec::new(), Vec::new(), Vec::new());
        let mut changes: Vec<Change> = Vec::new();
        let fact = |test: Test| test.as_literal().map(|(fact, _)| fact);
        for marks in steps {
            let goes_on = task
                .transitions
                .get(marks.end)
                .filter(|next| next.activity == task.transitions[marks.start].activity);
            let is_open = |test: Test, gives: &[Test], changes: &[Change]| match test.kind() {
                TestKind::Literal(read, _) => {
                    read.index() >= task.calendar && !gives.contains(&test)
                }
                TestKind::Comparison(index) => {
                    let mut read = task.comparisons[index].value.variables();
                    !read.any(|var| changes.iter().any(|change| change.var == var))
                }
                TestKind::Any(_) => true,
            };
            for (mark, at) in task.transitions[marks].iter().zip(0..) {
                let invariant = if at > 0 { mark.invariant() } else { &[] };
                let tests = invariant.iter().chain(&mark.precondition);
                needs.extend(tests.filter(|&&test| is_open(test, &gives, &changes)));
                for (condition, effect) in flatten(&mark.effects) {
                    let is_certain = condition.is_empty();
                    if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect {
                        let assigns = matches!(effect, Effect::Assign(..));
                        changes.push(Change { var, value, assigns, is_certain });
                    } else if let Some(literal) = literal_of(effect).filter(|_| is_certain) {
                        gives.retain(|&given| fact(given) != fact(literal));
                        gives.push(literal);
                    } else {
                        may_give.extend(literal_of(effect));
                    }
                }
            }
            let ahead = goes_on.into_iter().flat_map(|next| next.invariant());
            needs.extend(ahead.filter(|&&test| is_open(test, &gives, &changes)));
            needs.sort_unstable();
            needs.dedup();
            gives.sort_unstable();
            all.gives.push(gives.drain(..).filter(|given| needs.binary_search(given).is_err()));
            all.needs.push(needs.drain(..));
            all.may_give.push(may_give.drain(..));
            all.changes.push(changes.drain(..));
        }
        all
    }
}
