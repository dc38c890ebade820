//! The least that a plan's activities can cost: LM-cut (Helmert and Domshlak 2009), less every
//! reward that can be had.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use crate::ground::{Activity, Task, Test, TestKind, flatten};
use crate::lists::Lists;
use crate::structure::literal_of;

const START: u32 = 0;
const GOAL: u32 = 1;

/// The marks without their deletes and numbers. A run is paid for at its start.
struct Relaxation {
    needs: Lists<u32>,
    gives: Lists<u32>,
    costs: Vec<f64>,
    atoms: u32,
}

fn atom(literal: Test) -> Option<u32> {
    literal.as_literal().map(|(fact, value)| 2 + 2 * fact.0 + u32::from(value))
}

impl Relaxation {
    fn new(task: &Task) -> Self {
        let first_any = 2 + 2 * task.facts() as u32;
        let first_mark = first_any + task.disjunctions.len() as u32;
        let atoms = first_mark + task.transitions.len() as u32;
        let mut relaxation =
            Self { needs: Lists::default(), gives: Lists::default(), costs: Vec::new(), atoms };
        let mut add = |tests: &[Test], also: u32, gives: &mut dyn Iterator<Item = u32>, cost| {
            let need = |test: &Test| {
                if let TestKind::Any(index) = test.kind() {
                    Some(first_any + index as u32)
                } else {
                    atom(*test)
                }
            };
            relaxation.needs.push(tests.iter().filter_map(need).chain([also]));
            relaxation.gives.push(gives);
            relaxation.costs.push(cost);
        };
        let mut initial: Vec<_> = (0..task.facts() as u32).map(|fact| 2 + 2 * fact).collect();
        task.initial_facts.iter().for_each(|fact| initial[fact.index()] += 1);
        initial.extend(
            task.axioms.iter().flat_map(|axiom| [2 + 2 * axiom.head.0, 3 + 2 * axiom.head.0]),
        );
        add(&[], START, &mut initial.into_iter(), 0.0);
        add(&task.goal, START, &mut [GOAL].into_iter(), 0.0);
        for (alternatives, any) in task.disjunctions.iter().zip(first_any..) {
            alternatives.iter().for_each(|tests| add(tests, START, &mut [any].into_iter(), 0.0));
        }
        for (mark, fired) in task.transitions.iter().zip(first_mark..) {
            let activity = task.activity(mark.activity);
            let is_start = fired - first_mark == activity.start.0;
            let next = task
                .transitions
                .get((fired - first_mark) as usize + 1)
                .filter(|next| next.activity == mark.activity);
            let effects = flatten(&mark.effects)
                .chain(next.into_iter().flat_map(|next| flatten(next.monitors())));
            let mut gives =
                effects.filter_map(|(_, effect)| atom(literal_of(effect)?)).chain([fired]);
            let is_held = mark.at.due(super::earliest::durations(activity)).lower > 0;
            let tests =
                [&mark.precondition[..], if is_held { mark.invariant() } else { &[] }].concat();
            let cost = if is_start && !task.is_timeline(mark.activity) {
                activity.cost.max(0.0)
            } else {
                0.0
            };
            add(&tests, if is_start { START } else { fired - 1 }, &mut gives, cost);
        }
        relaxation
    }

    /// h^max: the goal's cost, and by step the need that is reached last.
    fn explore(&self, users: &Lists<u32>) -> (f64, Vec<Option<u32>>) {
        let mut missing: Vec<_> =
            (0..self.costs.len()).map(|step| self.needs[step].len()).collect();
        let (mut costs, mut lasts) =
            (vec![f64::INFINITY; self.atoms as usize], vec![None; self.costs.len()]);
        costs[START as usize] = 0.0;
        let mut open = BinaryHeap::from([Reverse((OrderedFloat(0.0), START))]);
        while let Some(Reverse((OrderedFloat(cost), atom))) = open.pop() {
            for &step in if cost > costs[atom as usize] { &[] } else { &users[atom as usize] } {
                let step = step as usize;
                missing[step] -= 1;
                if missing[step] == 0 {
                    lasts[step] = Some(atom);
                    for &given in &self.gives[step] {
                        if cost + self.costs[step] < costs[given as usize] {
                            costs[given as usize] = cost + self.costs[step];
                            open.push(Reverse((OrderedFloat(costs[given as usize]), given)));
                        }
                    }
                }
            }
        }
        (costs[GOAL as usize], lasts)
    }

    /// The steps that lead into the atoms from which the goal is free. Every plan has one of them.
    fn cut(&self, givers: &Lists<u32>, lasts: &[Option<u32>]) -> Vec<usize> {
        let (mut is_near, mut near) = (vec![false; self.atoms as usize], vec![GOAL]);
        let (mut next, mut cut) = (0, Vec::new());
        is_near[GOAL as usize] = true;
        while let Some(&atom) = near.get(next) {
            for &step in &givers[atom as usize] {
                match lasts[step as usize] {
                    Some(last) if self.costs[step as usize] > 0.0 => {
                        cut.push((step as usize, last))
                    }
                    Some(last) if !std::mem::replace(&mut is_near[last as usize], true) => {
                        near.push(last)
                    }
                    _ => {}
                }
            }
            next += 1;
        }
        let mut cut: Vec<_> = cut
            .into_iter()
            .filter(|&(_, last)| !is_near[last as usize])
            .map(|(step, _)| step)
            .collect();
        cut.sort_unstable();
        cut.dedup();
        cut
    }
}

/// The sum of the cuts that this much work finds. `go_on` is polled.
pub(super) fn landmarks(task: &Task, work: u64, go_on: impl Fn() -> bool) -> f64 {
    let round = 30 * task.transitions.len() as u64;
    if round > work || task.activities.iter().all(|activity| activity.cost <= 0.0) {
        return 0.0;
    }
    let mut relaxation = Relaxation::new(task);
    let inverse = |lists: &Lists<u32>| {
        Lists::grouped(
            relaxation.atoms as usize,
            lists.pairs().map(|(step, atom)| (atom as usize, step as u32)),
        )
    };
    let (users, givers) = (inverse(&relaxation.needs), inverse(&relaxation.gives));
    let mut sum = 0.0;
    for _ in (0..work / round).take_while(|_| go_on()) {
        let (left, lasts) = relaxation.explore(&users);
        if left <= 0.0 || left.is_infinite() {
            break;
        }
        let cut = relaxation.cut(&givers, &lasts);
        let least = cut.iter().map(|&step| relaxation.costs[step]).fold(left, f64::min);
        cut.iter().for_each(|&step| relaxation.costs[step] -= least);
        sum += least;
    }
    sum
}

/// All that the rewarded activities can earn, if each uses up something that nothing gives back.
fn rewards(task: &Task) -> Option<f64> {
    let given: rustc_hash::FxHashSet<_> = task
        .all_effects()
        .chain(task.transitions.iter().flat_map(|mark| flatten(mark.monitors()).map(|pair| pair.1)))
        .filter_map(literal_of)
        .collect();
    // A token taken at the start is gone before any other run can look.
    let token = |activity: &Activity| {
        let start = task.transition(activity.start);
        start.precondition.iter().copied().rfind(|&need| {
            let lost = need.as_literal().map(|(fact, value)| Test::literal(fact, !value));
            !given.contains(&need)
                && lost.is_some()
                && start.effects.iter().any(|effect| literal_of(effect) == lost)
        })
    };
    let mut best = FxHashMap::<Test, f64>::default();
    for activity in task
        .activities
        .iter()
        .skip(task.timeline.iter().len())
        .filter(|activity| activity.cost < 0.0)
    {
        let most = best.entry(token(activity)?).or_default();
        *most = most.min(activity.cost);
    }
    Some(best.values().sum())
}

/// What timed effects cost, less all rewards. `None` if there may be no end to those.
pub(super) fn fixed_cost(task: &Task) -> Option<f64> {
    let timed = task.timeline.map_or(0.0, |timeline| task.activity(timeline).cost);
    Some(timed + if task.rewards { rewards(task)? } else { 0.0 })
}
