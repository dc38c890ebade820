//! From a search's moves to a plan: useless moves go, and what is left is set at earliest times.

mod eliminate;

pub(crate) use eliminate::eliminate;

use crate::engine::{Engine, Happening, Move, Network, Ordering, Space};
use crate::ground::{Clock, Ticks, TransitionId};
use crate::model::{Plan, Problem, Step};
use crate::syntax::Span;

/// The plans that the moves stand for, the best first. Each later one assumes less, and is for
/// when the validator turns the earlier ones down.
pub(crate) fn plans<'a>(
    problem: &'a Problem,
    space: &'a Space<'a>,
    moves: &[Move],
) -> impl Iterator<Item = Plan> + use<'a> {
    let mut engine = Engine::new(space);
    let replayed = engine
        .initial()
        .is_some_and(|mut state| moves.iter().all(|&step| engine.apply(step, &mut state)));
    let (task, happenings, end) = (space.task, engine.happenings, engine.now);
    [Some(Ordering::Partial), None, Some(Ordering::Serial)]
        .into_iter()
        .filter(move |_| replayed)
        .filter_map(move |ordering| {
            let times = match ordering {
                Some(ordering) if !task.hybrid => earliest_times(space, &happenings, ordering)?,
                None if space.policy.step().is_some() => {
                    happenings.iter().map(|h| (h.mark, h.time)).collect()
                }
                _ => return None,
            };
            let delta =
                space.policy.step().filter(|_| task.hybrid).map(|step| task.time.number(step));
            Some(Plan {
                steps: steps(problem, space, &times),
                end: delta.as_ref().map(|_| task.time.number(end)),
                delta,
            })
        })
}

fn earliest_times(
    space: &Space,
    happenings: &[Happening],
    ordering: Ordering,
) -> Option<Vec<(TransitionId, Ticks)>> {
    let mut network = Network::new(space.task, space.calendar, ordering);
    network.extend(happenings).then(|| network.times().collect())
}

/// The paper's map back: a step for each start, which lasts until its activity's next end.
fn steps(problem: &Problem, space: &Space, times: &[(TransitionId, Ticks)]) -> Vec<Step> {
    let task = space.task;
    let mut steps = Vec::new();
    for (at, &(mark, time)) in times.iter().enumerate() {
        let activity = task.activity_of(mark);
        if mark != activity.start || task.is_timeline(task.transition(mark).activity) {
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
