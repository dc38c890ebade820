//! From a valid plan to moves, so that the optimiser can start from it.

use rustc_hash::FxHashMap;

use super::judge::Judge;
use crate::engine::{Engine, Move, Policy, Space};
use crate::ground::{Bounds, Ticks, TransitionId};
use crate::model::{Plan, Problem};
use crate::schedule::Calendar;
use crate::search::{Candidate, Entry, Verdict};

/// How far ahead a move is looked for when the next one does not apply. A policy that runs steps
/// whole cannot always take them in the order of their starts.
const LOOKAHEAD: usize = 64;

/// Gives the judge the settings' plan as if one of the searches had found it. `false` if there is
/// none, or no policy of theirs has it.
pub(super) fn start(judge: &Judge, entries: &[Entry]) -> bool {
    let Some(plan) = &judge.settings.start else { return false };
    [Policy::RunToEnd, Policy::Envelopes, Policy::Complete].into_iter().any(|policy| {
        let Some(entry) = entries.iter().find(|entry| entry.recipe.policy == policy) else {
            return false;
        };
        let space = &Space::new(judge.task, judge.calendar, policy);
        moves(judge.problem, space, plan).is_some_and(|moves| {
            let candidate = Candidate { space, recipe: entry.recipe, moves, work: 0 };
            matches!(judge.on_goal(candidate), Verdict::Finish)
        })
    })
}

/// Moves that do what the plan does, if the space's policy has them. It must not keep clocks as
/// ticks. Steps that were pruned, since they help no goal, are left out.
fn moves(problem: &Problem, space: &Space, plan: &Plan) -> Option<Vec<Move>> {
    let mut due = operators(problem, space, plan)?;
    due.reverse();
    let mut engine = Engine::new(space);
    let (mut state, mut moves, mut offered) = (engine.initial()?, Vec::new(), Vec::new());
    while !due.is_empty() {
        engine.moves(&mut state, &mut offered);
        let wanted = (0..due.len()).rev().take(LOOKAHEAD);
        let mut choices = wanted.flat_map(|place| {
            let operator = due[place];
            offered
                .iter()
                .filter(move |step| step.operator == operator)
                .map(move |&step| (place, step))
        });
        let (place, step, next) = choices.find_map(|(place, step)| {
            let mut next = state.clone();
            engine.apply(step, &mut next).then_some((place, step, next))
        })?;
        state = next;
        due.remove(place);
        moves.push(step);
    }
    engine.is_goal(&state).then_some(moves)
}

/// The operators of the plan's steps and of the timeline, in order of time.
fn operators(problem: &Problem, space: &Space, plan: &Plan) -> Option<Vec<u32>> {
    let task = space.task;
    let actions = task.activities.iter().filter(|activity| !task.is_on_timeline(activity.start));
    let by_call: FxHashMap<_, _> = actions
        .filter_map(|activity| {
            let schema = activity.origin.schema as usize;
            let count = problem.actions.get(schema)?.parameters.len();
            Some(((schema, task.arguments(activity.origin, count)), activity))
        })
        .collect();
    let mut runs =
        Vec::from_iter(task.timeline.map(|id| (task.activity(id), 0, Calendar::length(task))));
    for step in &plan.steps {
        if let Some(&activity) = by_call.get(&(step.action, &step.arguments[..])) {
            let length = task.time.ticks(&step.duration.clone().unwrap_or_default())?;
            runs.push((activity, task.time.ticks(&step.time)?, Bounds::exactly(length)));
        }
    }
    let mut timed: Vec<(Ticks, bool, u32)> = Vec::new();
    for (activity, start, length) in runs {
        // The timeline has started in the initial state.
        let marks = activity.marks().skip(usize::from(task.is_on_timeline(activity.start)));
        for mark in marks.map(|mark| TransitionId(mark as u32)) {
            let offset = task.transition(mark).at.due(length).lower;
            timed.extend(
                space.operator_at(mark).map(|operator| (start + offset, offset == 0, operator)),
            );
        }
    }
    timed.sort_by_key(|&(time, starts, _)| (time, starts));
    Some(timed.into_iter().map(|(.., operator)| operator).collect())
}
