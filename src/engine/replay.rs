//! From a search's moves to a plan at earliest times.

use super::{Engine, Move, Space};
use crate::ground::{Ticks, TransitionId};
use crate::model::{Plan, Problem};
use crate::schedule::{Happening, Network, Ordering, steps};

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
    let loose = (space.ordering == Ordering::Loose).then_some(Some(Ordering::Loose));
    (loose.into_iter().chain([Some(Ordering::Partial), None, Some(Ordering::Serial)]))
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
                steps: steps(problem, task, &times),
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

fn earliest_times(
    space: &Space,
    happenings: &[Happening],
    ordering: Ordering,
) -> Option<Vec<(TransitionId, Ticks)>> {
    let mut network = Network::new(space.task, space.calendar, ordering);
    (network.extend(happenings) && network.keep_apart()).then(|| network.times().collect())
}
