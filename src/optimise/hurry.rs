//! Orders the plan's steps anew from some point on, always taking one that can start soonest.
//!
//! Steps keep their order on a fact unless they merely take turns with it: a resource, a place on a
//! route, or something like an empty hand. There the state decides who may go next.

use rustc_hash::FxHashMap;

use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Rehearsal};
use crate::engine::Move;
use crate::ground::{Fact, TestKind};
use crate::lists::Lists;
use crate::structure::Leg;

/// How many of the steps that wait for no other are compared.
const CANDIDATES: usize = 40;
/// A fact that changes this often is taken to be one that steps take turns with.
const TURNS: usize = 6;

pub(super) struct Hurry;

/// By step, the later ones that have to wait for it.
fn successors(turn: &Turn, steps: &[Move], is_bold: bool) -> Lists<usize> {
    let (space, links, structure) = (turn.tables.space, &turn.tables.links, turn.tables.structure);
    let facts = |tests: &'_ [crate::ground::Test]| -> Vec<Fact> {
        tests.iter().filter_map(|test| Some(test.as_literal()?.0)).collect()
    };
    let mut changes = FxHashMap::<Fact, usize>::default();
    steps
        .iter()
        .flat_map(|&step| facts(links.gives(step)))
        .for_each(|fact| *changes.entry(fact).or_default() += 1);
    let orders = |fact: &Fact| {
        let is_derived = |(route, _)| {
            turn.rehearsal.derives && !structure.routes.list[route as usize].has_choices
        };
        !structure.routes.of(*fact).is_some_and(is_derived)
            && changes.get(fact).is_some_and(|&count| {
                count < TURNS || !is_bold || structure.variables.of(*fact).is_some()
            })
    };
    // By fact: its last writer, and those that have read it since.
    let mut users = FxHashMap::<Fact, (Option<usize>, Vec<usize>)>::default();
    let (mut arcs, mut runs) = (Vec::new(), FxHashMap::default());
    for (at, &step) in steps.iter().enumerate() {
        for fact in facts(links.needs(step)).into_iter().filter(orders) {
            let (writer, readers) = users.entry(fact).or_default();
            arcs.extend(writer.map(|writer| (writer, at)));
            readers.push(at);
        }
        for fact in facts(links.gives(step)).into_iter().filter(orders) {
            let (writer, readers) = users.entry(fact).or_default();
            arcs.extend(
                readers
                    .drain(..)
                    .chain(writer.replace(at))
                    .filter(|&other| other != at)
                    .map(|other| (other, at)),
            );
        }
        let activity =
            space.task.transition(space.operators[step.operator as usize].first).activity;
        arcs.extend(runs.insert(activity, at).map(|before| (before, at)));
    }
    Lists::grouped(steps.len(), arcs.iter().copied())
}

/// About when the step could start, unless it lacks more than a place.
fn start(rehearsal: &Rehearsal, step: Move) -> Option<f64> {
    let (task, routes) = (rehearsal.engine.task, &rehearsal.tables.structure.routes);
    let written = |slot| {
        task.time.units(rehearsal.network.as_ref().map_or(0, |network| network.written(slot)))
    };
    rehearsal.tables.links.needs(step).iter().try_fold(0.0, |start: f64, &need| {
        if let Some((route, place)) = routes.asked(need) {
            let (from, free) = rehearsal.positions[route as usize];
            let leg = Some(routes.towards(route, place).legs[from as usize])
                .filter(|leg| leg.is_possible())?;
            return Some(start.max(task.time.units(free) + leg.time));
        }
        rehearsal.holds(need).then(|| match need.kind() {
            TestKind::Literal(fact, _) => start.max(written(task.fact_slots[fact.index()])),
            TestKind::Comparison(index) => {
                let read = task.comparisons[index].value.variables();
                read.map(|var| written(task.var_slots[var.index()])).fold(start, f64::max)
            }
            TestKind::Any(_) => start,
        })
    })
}

impl Improver for Hurry {
    fn share(&self, best: &super::rehearsal::Plan) -> f64 {
        if best.score.lateness > 0.0 { 1.0 } else { 0.0 }
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let (space, is_bold) = (turn.tables.space, turn.random.u32(..4) > 0);
        let kept = if turn.random.bool() { 0 } else { turn.pick()? };
        let steps = turn.draft.split_off(kept);
        let successors = successors(turn, &steps, is_bold);
        let (mut tails, mut waits) = (vec![0.0; steps.len()], vec![0_u32; steps.len()]);
        for at in (0..steps.len()).rev() {
            let first = space.operators[steps[at].operator as usize].first;
            let own = Leg::of(space.task, space.task.transition(first).activity.index()).time;
            let later = successors[at].iter().map(|&next| tails[next]).fold(0.0, f64::max);
            tails[at] = later + if space.task.is_start(first) { own } else { 0.0 };
            successors[at].iter().for_each(|&next| waits[next] += 1);
        }
        // What has much after it goes a little earlier, and what was early stays a little so.
        let [urgency, habit, noise] = [0.5, 0.5, 1.0].map(|most| most * turn.random.f64().powi(2));
        let step_time = turn.current.score.makespan / (steps.len() as f64).sqrt().max(1.0);
        let bias = |at: usize| {
            habit * space.task.time.units(turn.current.starts[kept + at]) - urgency * tails[at]
        };
        let biases: Vec<_> = (0..steps.len())
            .map(|at| bias(at) + 0.3 * noise * step_time * turn.random.f64())
            .collect();

        let rehearsal = &mut *turn.rehearsal;
        rehearsal.begin(Leeway { drops: u32::MAX, ..Leeway::default() });
        turn.draft.iter().for_each(|&step| _ = rehearsal.follow(step));
        let mut ready: Vec<_> = (0..steps.len()).filter(|&at| waits[at] == 0).collect();
        while !ready.is_empty() {
            let keys = ready.iter().take(CANDIDATES).enumerate();
            let keys = keys.filter_map(|(place, &at)| {
                Some((start(rehearsal, steps[at])? + biases[at], place))
            });
            let at = ready.remove(keys.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |key| key.1));
            turn.work += 100 + 8 * ready.len().min(CANDIDATES) as u64;
            rehearsal.follow(steps[at]);
            turn.draft.push(steps[at]);
            for &next in &successors[at] {
                waits[next] -= 1;
                if waits[next] == 0 {
                    ready.insert(ready.partition_point(|&other| other < next), next);
                }
            }
        }
        Some(turn.leeway(4, 4))
    }
}
