//! The time step of the policies that keep clocks as ticks.

use num_integer::Integer;

use crate::ground::{Activity, Clock, Offset, Task, Ticks};
use crate::model::{Number, Problem, decimal};
use crate::syntax::{Diagnostic, Span};

/// The fixed durations and time points of an activity.
fn constants<'a>(task: &'a Task, activity: &'a Activity) -> impl Iterator<Item = Ticks> + 'a {
    let duration = match activity.clock {
        Clock::Constant(bounds) if bounds.is_fixed() => Some(bounds.lower),
        _ => None,
    };
    let offsets = task.marks(activity).iter().map(|mark| match mark.at {
        Offset::AfterStart(ticks) | Offset::BeforeEnd(ticks) => ticks,
    });
    duration.into_iter().chain(offsets)
}

/// The largest step that divides `most` and every constant; with 0, the largest of all.
pub(super) fn coarsest(task: &Task, most: Ticks) -> Ticks {
    let step = task
        .activities
        .iter()
        .flat_map(|activity| constants(task, activity))
        .fold(most, |step, ticks| step.gcd(&ticks));
    if step == 0 { task.time.per_unit } else { step }
}

/// The user's step in ticks, if it keeps every constant on the grid.
pub(super) fn given(problem: &Problem, task: &Task, delta: &Number) -> Result<Ticks, Diagnostic> {
    let step = task.time.ticks(delta).unwrap_or(1).max(1);
    let off_grid = task.activities.iter().find_map(|activity| {
        Some((activity, constants(task, activity).find(|ticks| ticks % step != 0)?))
    });
    let Some((activity, ticks)) = off_grid else { return Ok(step) };
    let time = |ticks| decimal(&task.time.number(ticks), 0);
    let (what, span) = match problem.actions.get(activity.origin.schema as usize) {
        Some(action) => (format!("a duration or time point of `{}`", action.name), action.span),
        None => ("the time of a timed literal".into(), Span::default()),
    };
    let message = format!("the step {} does not divide {}, {what}", time(step), time(ticks));
    Err(Diagnostic::error(span, message)
        .with_help(format!("use --delta {}", time(coarsest(task, step)))))
}

/// The step and ever finer ones, each a whole part of the one before, down to about epsilon.
pub(super) fn refinements(task: &Task, step: Ticks) -> Vec<Ticks> {
    let finer = |&(step, halve): &(Ticks, bool)| {
        let factor =
            if halve { [2, 5] } else { [5, 2] }.into_iter().find(|factor| step % factor == 0)?;
        (step / factor >= task.time.grain).then_some((step / factor, !halve))
    };
    std::iter::successors(Some((step, true)), finer).map(|(step, _)| step).collect()
}
