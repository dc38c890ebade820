//! Proves that a deadline cannot be met, from lower bounds on when each literal can hold.

use super::earliest::Earliest;
use crate::ground::{FOREVER, Task};
use crate::model::{Problem, decimal};
use crate::schedule::{Calendar, Operator};

/// The reason, if a goal cannot hold before the timed literals shut its achievers out.
pub(crate) fn missed(problem: &Problem, task: &Task, calendar: &Calendar) -> Option<String> {
    if task.calendar == 0 || task.doubt.is_some() {
        return None;
    }
    let earliest = Earliest::new(task, calendar);
    let (activity, start) = earliest.late.filter(|_| earliest.all(&task.goal).time >= FOREVER)?;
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
