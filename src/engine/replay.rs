//! From a search's moves to plans: at the earliest times, or at the best where values depend on them.

use super::retime::Draft;
use super::roots::Crossing;
use super::{Engine, Move, Policy, Space, State};
use crate::ground::{Ticks, TransitionId};
use crate::model::{Plan, Problem, Semantics};
use crate::schedule::{Happening, Network, Ordering, steps};

/// Where a plan's times come from.
#[derive(Clone, Copy)]
enum Source {
    /// The program, from the times that the search had.
    Program,
    Network(Ordering),
    /// The search itself.
    Ticks,
}

/// The plans that the moves stand for, the best first. Each later one assumes less, and is for
/// when the validator turns the earlier ones down.
pub(crate) fn plans<'a>(
    problem: &'a Problem,
    space: &'a Space<'a>,
    moves: &[Move],
) -> impl Iterator<Item = Plan> + use<'a> {
    let replay = replay(space, moves);
    let (task, policy) = (space.task, space.policy);
    let has_network = !task.hybrid && !policy.solves_times();
    let sources = [
        (Source::Program, space.fluids.is_some()),
        (Source::Network(Ordering::Loose), space.ordering == Ordering::Loose),
        (Source::Network(Ordering::Partial), has_network),
        (Source::Ticks, policy.step().is_some()),
        (Source::Network(Ordering::Serial), has_network),
    ];
    let from = move |source| {
        let (engine, state) = replay.as_ref()?;
        let (times, end) = match source {
            Source::Program => return Some(draft(engine, state)?.plans(problem, space, state)),
            Source::Network(ordering) => (earliest_times(space, &engine.happenings, ordering)?, 0),
            Source::Ticks => {
                (engine.happenings.iter().map(|h| (h.mark, h.time)).collect(), engine.now)
            }
        };
        let end = task.hybrid.then(|| task.time.number(end));
        Some(vec![Plan { steps: steps(problem, task, &times), end, ..Plan::default() }])
    };
    let plans =
        sources.into_iter().filter(|source| source.1).filter_map(move |source| from(source.0));
    plans.flatten().map(move |plan| {
        match policy.step().filter(|_| task.hybrid && policy.is_discrete()) {
            Some(step) => Plan {
                semantics: Some(Semantics::Discrete),
                delta: Some(task.time.number(step)),
                ..plan
            },
            None if problem.is_hybrid() => plan.in_continuous_time(),
            None => Plan { end: None, ..plan },
        }
    })
}

/// The plans in continuous time whose times are near those of moves on discrete steps.
pub(crate) fn mended_plans(problem: &Problem, space: &Space, moves: &[Move]) -> Option<Vec<Plan>> {
    let (task, mut engine) = (space.task, Engine::new(space));
    let (mut state, mut crossings) = (engine.initial()?, Vec::new());
    for &step in moves {
        let (before, after) = (state.values.clone(), engine.happenings.len());
        engine.apply(step, &mut state).then_some(())?;
        for (test, comparison) in task.comparisons.iter().zip(0..).filter(|_| step.is_wait()) {
            let (holds, time) = (test.holds(&state.values), engine.now);
            let crossing = Crossing { after, comparison, holds, time };
            crossings.extend((holds != test.holds(&before)).then_some(crossing));
        }
    }
    engine.crossings = Some(crossings);
    let flowing = Space::new(task, space.calendar, Policy::Flowing(space.policy.step()?));
    let plans = Draft::replayed(&flowing, &engine, &state)?.plans(problem, &flowing, &state);
    Some(plans.into_iter().map(Plan::in_continuous_time).collect())
}

/// An engine that has applied the moves, and their last state.
fn replay<'a>(space: &'a Space<'a>, moves: &[Move]) -> Option<(Engine<'a>, State)> {
    let mut engine = Engine::new(space);
    engine.crossings = Some(Vec::new());
    let mut state = engine.initial()?;
    moves.iter().all(|&step| engine.apply(step, &mut state)).then_some((engine, state))
}

fn draft(engine: &Engine, state: &State) -> Option<Draft> {
    let space = engine.space;
    if space.policy.uses_network() || space.policy.uses_zones() {
        Some(Draft::scheduled(space, &earliest_times(space, &engine.happenings, space.ordering)?))
    } else {
        Draft::replayed(space, engine, state)
    }
}

fn earliest_times(
    space: &Space,
    happenings: &[Happening],
    ordering: Ordering,
) -> Option<Vec<(TransitionId, Ticks)>> {
    let mut network = Network::new(space.task, space.calendar, ordering);
    (network.extend(happenings) && network.keep_apart()).then(|| network.times().collect())
}
