//! From timed marks to the steps of a plan.

use crate::ground::{Clock, Task, Ticks, TransitionId};
use crate::model::{Problem, Step};
use crate::syntax::Span;

/// The paper's map back: a step for each start, which lasts until its activity's next end. Runs
/// that overlap must each have their marks together.
pub(crate) fn steps(problem: &Problem, task: &Task, times: &[(TransitionId, Ticks)]) -> Vec<Step> {
    let mut steps = Vec::new();
    for (at, &(mark, time)) in times.iter().enumerate() {
        let activity = task.activity_of(mark);
        let is_step = !task.is_on_timeline(mark) && !task.ir.is_bookkeeping(activity.origin.schema);
        if mark != activity.start || !is_step {
            continue;
        }
        let end =
            times[at..].iter().find(|later| later.0 == activity.end).map_or(time, |later| later.1);
        let action = activity.origin.schema as usize;
        let step = Step {
            time: task.time.number(time),
            action,
            arguments: task
                .arguments(activity.origin, problem.actions[action].parameters.len())
                .to_vec(),
            duration: (!matches!(activity.clock, Clock::None))
                .then(|| task.time.number(end - time)),
            span: Span::default(),
        };
        steps.push((time, step));
    }
    steps.sort_by_key(|&(time, _)| time);
    steps.into_iter().map(|(_, step)| step).collect()
}
