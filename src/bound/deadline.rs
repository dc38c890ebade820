//! Proves that a deadline cannot be met, from lower bounds on when each literal can hold.
//!
//! The bounds ignore deletes, numbers and interference, and let actions overlap themselves.

use crate::ground::{
    Activity, Bounds, Clock, Effect, FOREVER, Task, Test, TestKind, Ticks, flatten,
};
use crate::model::{Problem, decimal};
use crate::schedule::{Calendar, Operator};

struct Earliest<'a> {
    task: &'a Task,
    /// By fact and value.
    times: Vec<[Ticks; 2]>,
    changed: bool,
}

impl Earliest<'_> {
    fn all(&self, tests: &[Test]) -> Ticks {
        let time = |test: &Test| match test.kind() {
            TestKind::Literal(fact, value) => self.times[fact.index()][usize::from(value)],
            TestKind::Comparison(_) => 0,
            TestKind::Any(index) => {
                self.task.disjunctions[index].iter().map(|tests| self.all(tests)).min().unwrap_or(0)
            }
        };
        tests.iter().map(time).max().unwrap_or(0)
    }

    /// Lets the activity's marks fire as early as they can. Returns the start that its windows
    /// ruled out, if they did.
    fn relax(&mut self, activity: &Activity, calendar: &Calendar) -> Option<Ticks> {
        let duration = match activity.clock {
            Clock::Constant(bounds) => bounds,
            _ => Bounds { lower: 0, upper: FOREVER },
        };
        let (marks, whole) = (self.task.marks(activity), Operator::whole(activity));
        let ready = self.all(&marks[0].precondition);
        let start = (ready < FOREVER)
            .then(|| calendar.earliest_start(self.task, whole, duration, ready))?;
        let Some(start) = start else { return Some(ready) };
        let mut time = start;
        for mark in marks {
            time = time
                .max(start + mark.at.due(duration).lower)
                .max(self.all(&mark.precondition))
                .max(self.all(mark.invariant()));
            for (_, effect) in flatten(&mark.effects) {
                if let Effect::Set(fact) | Effect::Clear(fact) = effect {
                    let known = &mut self.times[fact.index()]
                        [usize::from(matches!(effect, Effect::Set(_)))];
                    self.changed |= time < *known;
                    *known = time.min(*known);
                }
            }
        }
        None
    }
}

/// The reason, if a goal cannot hold before the timed literals shut its achievers out.
pub(crate) fn missed(problem: &Problem, task: &Task, calendar: &Calendar) -> Option<String> {
    if task.calendar == 0 || task.doubt.is_some() {
        return None;
    }
    let mut earliest = Earliest { task, times: vec![[0, FOREVER]; task.facts()], changed: true };
    task.initial_facts.iter().for_each(|fact| earliest.times[fact.index()] = [FOREVER, 0]);
    task.axioms.iter().for_each(|axiom| earliest.times[axiom.head.index()] = [0, 0]);
    let mut late = None;
    while std::mem::take(&mut earliest.changed) {
        late = None;
        for activity in &task.activities {
            late = late.or(earliest.relax(activity, calendar).map(|start| (activity, start)));
        }
    }
    let (activity, start) = late.filter(|_| earliest.all(&task.goal) >= FOREVER)?;
    let action = &task.ir.activities[activity.origin.schema as usize];
    let name = problem
        .signature
        .call(&action.name, task.arguments(activity.origin, action.parameters.len()));
    let marks = task
        .marks(activity)
        .iter()
        .flat_map(|mark| mark.precondition.iter().chain(mark.invariant()));
    let (fact, _) = marks
        .filter_map(|test| test.as_literal())
        .find(|(fact, _)| fact.index() < task.calendar)?;
    let deadline = calendar.deadline(Operator::whole(activity));
    let time = |ticks| decimal(&task.time.number(ticks), 0);
    let closing = if deadline < FOREVER {
        format!("; the last one closes at {}", time(deadline))
    } else {
        String::new()
    };
    Some(format!(
        "a deadline cannot be met: from time {} on, {name} fits into no window of {}{closing}",
        time(start),
        task.describe(task.fact_slots[fact.index()], &task.ir.signature),
    ))
}
