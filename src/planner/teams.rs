//! A last resort for a problem that is too large to ground: several small ones, side by side.
//!
//! Objects that no fixed relation ties to others, such as vehicles and parcels, are dealt out to
//! teams, each with its part of every kind. Ground actions grow with the product of the kinds, so a
//! team has far fewer. The union of the teams' plans is a plan only if the validator says so.

use std::collections::BTreeMap;

use super::{Ending, Outcome, Settings, Solution};
use crate::budget::Budget;
use crate::model::{Formula, ObjectId, Plan, Problem};
use crate::validate::validate;

/// How many of the scarcest kind a team gets. More leave it more choice, and take longer.
const FEWEST: usize = 3;

fn objects_of(goal: &Formula) -> Vec<ObjectId> {
    let mut objects = Vec::new();
    goal.each_atom(&mut |atom| objects.extend(atom.arguments.iter().filter_map(|a| a.as_object())));
    objects
}

/// By object, its team, or `None` if all share it. Objects that a fact or a goal names together stay together.
fn deal(problem: &Problem, goals: &[Formula]) -> Option<(usize, Vec<Option<usize>>)> {
    let signature = &problem.signature;
    let mut changes = vec![false; signature.fluents.len()];
    for timed in problem.actions.iter().flat_map(|action| &action.effects) {
        changes[timed.effect.target.fluent.index()] = true;
    }
    let mut is_shared = vec![false; signature.objects.len()];
    let relations = problem.init.iter().filter(|fact| fact.arguments.len() > 1);
    for fact in relations.filter(|fact| !changes[fact.fluent.index()]) {
        fact.arguments.iter().for_each(|object| is_shared[object.index()] = true);
    }
    let ties: Vec<Vec<_>> = (problem.init.iter().map(|fact| fact.arguments.clone()))
        .chain(goals.iter().map(objects_of))
        .map(|objects| objects.iter().map(|o| o.index()).filter(|&o| !is_shared[o]).collect())
        .collect();
    let mut leaders: Vec<_> = (0..is_shared.len()).collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for tie in &ties {
            let least = tie.iter().map(|&object| leaders[object]).min().unwrap_or(0);
            tie.iter().for_each(|&o| changed |= std::mem::replace(&mut leaders[o], least) != least);
        }
    }

    let mut kinds = BTreeMap::<Vec<bool>, Vec<usize>>::new();
    for object in (0..leaders.len()).filter(|&o| !is_shared[o] && leaders[o] == o) {
        let is_of = |ty: &crate::model::Type| ty.members.binary_search(&ObjectId(object as u32));
        kinds
            .entry(signature.types.iter().map(|ty| is_of(ty).is_ok()).collect())
            .or_default()
            .push(object);
    }
    kinds.retain(|_, members| members.len() > FEWEST);
    let count = (kinds.values().map(Vec::len).min()? / FEWEST).max(2);
    let mut teams = vec![None; leaders.len()];
    for (place, &leader) in kinds.values().flat_map(|members| members.iter().enumerate()) {
        teams[leader] = Some(place % count);
    }
    Some((count, leaders.iter().map(|&leader| teams[leader]).collect()))
}

/// `None` if the problem does not fall apart in this way.
pub(super) fn attempt(problem: &Problem, settings: &Settings, budget: &Budget) -> Option<Outcome> {
    let Formula::And(goals) = Formula::all([problem.goal.clone()]) else { return None };
    let (count, teams) = deal(problem, &goals).filter(|_| !problem.is_hybrid())?;
    let settings = Settings { anytime: false, optimal: false, gap: None, ..settings.clone() };
    let (mut plan, mut last) = (Plan::default(), None);
    for team in 0..count {
        let is_own = |objects: &[ObjectId]| {
            objects.iter().all(|object| teams[object.index()].is_none_or(|its| its == team))
        };
        let mut part = problem.clone();
        part.init.retain(|fact| is_own(&fact.arguments));
        part.goal = Formula::all(goals.iter().filter(|goal| is_own(&objects_of(goal))).cloned());
        let outcome = super::attempt(&part, &settings, &budget.part(u64::MAX), &|_| ());
        match &outcome.ending {
            Ending::Solved(own) => plan.steps.extend_from_slice(&own.plan.steps),
            Ending::Stopped(_) => return Some(Outcome { explanation: None, ..outcome }),
            _ => return None,
        }
        last = Some(outcome);
    }
    match problem.is_temporal() {
        true => plan.steps.sort_by(|a, b| a.time.cmp(&b.time)),
        false => (plan.steps.iter_mut().zip(0..))
            .for_each(|(step, place)| step.time = crate::model::integer(place)),
    }
    let valid = validate(problem, &plan, &settings.rules(), budget).ok()?.verdict.ok()?;
    let mut outcome = last?;
    outcome.statistics.evaluated = budget.evaluated();
    outcome.warnings.push(format!(
        "the problem is too large to ground, so its objects were planned for in {count} teams \
         that do not help each other"
    ));
    Some(Outcome { ending: Ending::Solved(Box::new(Solution::new(plan, valid))), ..outcome })
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Four carts and eight parcels on a line of places. With `toll`, one move is all there can be at once.
    fn deliveries(toll: &str) -> Problem {
        let each = |count, text: &dyn Fn(usize) -> String| (0..count).map(text).collect::<String>();
        crate::read::read_texts(&[&format!(
            "(define (domain d) (:types cart parcel place)
               (:predicates (road ?a ?b - place) (at ?c - cart ?p - place) (lies ?x - parcel ?p - place)
                 (in ?x - parcel ?c - cart) (open))
               (:durative-action go :parameters (?c - cart ?a ?b - place) :duration (= ?duration 3)
                 :condition (at start (and (at ?c ?a) (road ?a ?b) (open)))
                 :effect (and (at start (not (at ?c ?a))) (at end (at ?c ?b)) {toll}))
               (:action load :parameters (?x - parcel ?c - cart ?p - place)
                 :precondition (and (at ?c ?p) (lies ?x ?p)) :effect (and (in ?x ?c) (not (lies ?x ?p))))
               (:action drop :parameters (?x - parcel ?c - cart ?p - place)
                 :precondition (and (at ?c ?p) (in ?x ?c)) :effect (and (lies ?x ?p) (not (in ?x ?c)))))
             (define (problem p) (:domain d) (:objects a b - place {} {})
               (:init (open) (road a b) (road b a) {} {}) (:goal (and {})))",
            each(4, &|n| format!("c{n} - cart ")),
            each(8, &|n| format!("x{n} - parcel ")),
            each(4, &|n| format!("(at c{n} a)")),
            each(8, &|n| format!("(lies x{n} a)")),
            each(8, &|n| format!("(lies x{n} b)")),
        )])
    }

    #[test]
    fn teams_work_side_by_side_unless_they_share_what_changes() {
        let (settings, budget) = (Settings::default(), Budget::default());
        let outcome = attempt(&deliveries(""), &settings, &budget).unwrap();
        let Ending::Solved(solution) = outcome.ending else { panic!() };
        assert!(solution.valid.makespan < crate::model::integer(4));
        assert!(outcome.warnings[0].contains("2 teams"));
        let toll = deliveries("(at start (not (open))) (at end (open))");
        assert!(attempt(&toll, &settings, &budget).is_none());
    }
}
