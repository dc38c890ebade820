//! Breadth-first search over the oracle.

use std::collections::{BTreeSet, VecDeque};

use num_traits::Zero;

use super::random::{FACTS, Sample};
use super::simulator::{Reading, Simulator, State};
use super::{has_fact, is_ok, key_name, simulator, spell_whole, step};
use crate::model::{Plan, Signature, decimal, integer};

/// How many states the search for a goal meets.
const STATES: usize = 150;

/// The states in which `ok` holds and nothing is running, nearest first, each with the compiled
/// plan that leads to it. The search ends once it has met `limit` states.
pub(super) fn idle_states(simulator: Simulator, from: State, limit: usize) -> Vec<(State, Plan)> {
    let (calls, mut idle) = (simulator.calls(), Vec::new());
    let is_oc = |fluent| simulator.problem.signature.fluent(fluent).name == "oc";
    let mut seen = BTreeSet::from([from.clone()]);
    let mut queue = VecDeque::from([(from, 0, Plan::default())]);
    while let Some((state, time, plan)) = queue.pop_front() {
        if !is_ok(simulator.problem, &state) {
            continue;
        }
        if state.values.iter().any(|((fluent, _), count)| is_oc(*fluent) && count.is_zero())
            && !has_fact(simulator.problem, &state, "running-timeline")
        {
            idle.push((state.clone(), plan.clone()));
        }
        if seen.len() > limit {
            continue;
        }
        let waited = simulator.wait(&state).map(|next| (next, time + 1, plan.clone()));
        let acted = calls.iter().filter_map(|call| {
            let (next, mut plan) = (simulator.act(&state, call)?, plan.clone());
            plan.steps.push(step(integer(time), call.clone(), None));
            Some((next, time, plan))
        });
        queue
            .extend(waited.into_iter().chain(acted).filter(|(next, ..)| seen.insert(next.clone())));
    }
    idle
}

/// The sample with the goal that brute force reaches last, and the plan by which it does. The
/// goal fixes every fluent that can change.
pub(super) fn with_hard_goal(mut sample: Sample) -> Option<(Sample, Plan)> {
    let spelled = spell_whole(&sample.problem);
    let oracle = simulator(&spelled, Reading::Paper);
    let mut seen = BTreeSet::new();
    let goals = idle_states(oracle, oracle.initial(), STATES).into_iter();
    let goals = goals.map(|(state, plan)| (goal_text(&spelled.problem.signature, &state), plan));
    let (goal, compiled) = goals.filter(|(goal, _)| seen.insert(goal.clone())).last()?;
    let witness = spelled.temporal_plan(&sample.problem, &compiled).expect("all runs end");
    sample.set_goal(&goal);
    Some((sample, witness))
}

fn goal_text(signature: &Signature, state: &State) -> String {
    let facts =
        FACTS.map(|fact| match state.facts.iter().any(|key| key_name(signature, key) == fact) {
            true => fact.to_owned(),
            false => format!("(not {fact})"),
        });
    let values = (state.values.iter().map(|(key, value)| (key_name(signature, key), value)))
        .filter(|(name, _)| ["(x)", "(y)", "(level)"].contains(&&name[..]))
        .map(|(name, value)| format!("(= {name} {})", decimal(value, 0)));
    facts.into_iter().chain(values).collect()
}
