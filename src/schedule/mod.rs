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
    let replay = replay(space, moves);
    let (task, replayed) = (space.task, replay.is_some());
    let (happenings, end) = replay.unwrap_or_default();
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

/// The happenings of the moves, and the time that their waits take.
fn replay(space: &Space, moves: &[Move]) -> Option<(Vec<Happening>, Ticks)> {
    let mut engine = Engine::new(space);
    let mut state = engine.initial()?;
    moves
        .iter()
        .all(|&step| engine.apply(step, &mut state))
        .then_some((engine.happenings, engine.now))
}

/// The metric of the moves at earliest times, as far as the task is priced and up to a constant;
/// and the sum of the squared times of their marks, which falls as the late ones come earlier.
pub(crate) fn price(space: &Space, moves: &[Move]) -> Option<(f64, f64)> {
    let (task, (happenings, end)) = (space.task, replay(space, moves)?);
    let times =
        (!task.hybrid).then(|| earliest_times(space, &happenings, Ordering::Partial)).flatten();
    let mut makespan = if times.is_none() { end } else { 0 };
    let (mut cost, mut lateness) = (0.0, 0.0);
    for (mark, time) in
        times.unwrap_or_else(|| happenings.iter().map(|h| (h.mark, h.time)).collect())
    {
        let activity = task.activity_of(mark);
        if !task.is_on_timeline(mark) {
            cost += if mark == activity.start { f64::from(activity.cost) } else { 0.0 };
            lateness += task.time.units(time).powi(2);
            makespan = makespan.max(time);
        }
    }
    Some((cost + f64::from(task.time_cost) * task.time.units(makespan), lateness))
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
        if mark != activity.start || task.is_on_timeline(mark) {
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
