//! Carries a plan over to another policy, or to another grounding of the same problem.

use rustc_hash::FxHashMap;

use crate::engine::{Engine, Move, Space};
use crate::ground::{Activity, Task, TransitionId};
use crate::model::ObjectId;

/// What tells an activity in any grounding.
fn name<'t>(task: &'t Task, activity: &Activity) -> (u32, &'t [ObjectId]) {
    let schema = task.ir.activities.get(activity.origin.schema as usize);
    let arity = schema.map_or(0, |schema| schema.parameters.len());
    (activity.origin.schema, task.arguments(activity.origin, arity))
}

/// The moves of `to` that fire the same marks in the same order, as far as its operators allow.
/// They may be no plan there.
pub(crate) fn translate(from: &Space, moves: &[Move], to: &Space) -> Option<Vec<Move>> {
    let starts: FxHashMap<_, _> = (to.task.activities.iter())
        .filter(|_| !std::ptr::eq(from.task, to.task))
        .map(|activity| (name(to.task, activity), activity.start))
        .collect();
    let operator = |mark: TransitionId| {
        let activity = from.task.activity_of(mark);
        let start = if starts.is_empty() {
            &activity.start
        } else {
            starts.get(&name(from.task, activity))?
        };
        to.operator_at(TransitionId(start.0 + mark.0 - activity.start.0))
    };
    let (mut translated, engine) = (Vec::new(), Engine::new(from));
    for &step in moves {
        let Some(own) = from.operators.get(step.operator as usize) else {
            translated.extend(to.policy.step().map(|_| step));
            continue;
        };
        let picks = engine.settles_duration(from.task.activity_of(own.first));
        let (rounds, count) = if picks { (1, step.count) } else { (step.count, 1) };
        if to.policy.step().is_some() {
            translated.push(Move { operator: operator(own.first)?, ..step });
            continue;
        }
        for mark in (0..rounds).flat_map(|_| own.marks()) {
            let count = if mark == own.first { count } else { 1 };
            translated.extend(operator(mark).map(|operator| Move { operator, count }));
        }
    }
    Some(translated)
}
