//! Of the starts that differ only in twins which the state cannot tell apart, one is enough.
//!
//! The others lead to mirror images of its successor, which are just as far from the goal. That
//! holds only if the state is all there is to the future, so not where a network keeps the times.

use super::{Engine, Move, State};
use crate::ground::{Fact, Task, Var};
use crate::lists::Lists;
use crate::schedule::Operator;
use crate::structure::Swaps;

pub(super) struct Symmetry {
    /// By swap, what it exchanges.
    facts: Lists<(Fact, Fact)>,
    variables: Lists<(Var, Var)>,
    /// By activity, the swaps that move it.
    moved_by: Lists<u32>,
    /// By operator: each swap that makes an earlier start of it, and that start.
    lowered: Lists<(u32, u32)>,
}

impl Symmetry {
    pub fn new(task: &Task, operators: &[Operator]) -> Option<Self> {
        let swaps = Swaps::new(task)?;
        let start = |id| operators.partition_point(|other| other.first < task.activity(id).start);
        let moved = (swaps.activities.iter())
            .flat_map(|image| [image.from, image.to].map(|id| (id.index(), image.swap as u32)));
        let lowered = (swaps.activities.iter().filter(|image| image.lowers))
            .map(|image| (start(image.from), (image.swap as u32, start(image.to) as u32)));
        let facts = swaps.facts.iter().map(|image| (image.swap, (image.from, image.to)));
        let variables = swaps.variables.iter().map(|image| (image.swap, (image.from, image.to)));
        Some(Self {
            facts: Lists::grouped(swaps.count, facts),
            variables: Lists::grouped(swaps.count, variables),
            moved_by: Lists::grouped(task.activities.len(), moved),
            lowered: Lists::grouped(operators.len(), lowered),
        })
    }

    fn keeps_fluents(&self, swap: usize, state: &State) -> bool {
        let bits = |var: Var| state.values[var.index()].to_bits();
        self.facts[swap].iter().all(|&(a, b)| state.has(a) == state.has(b))
            && self.variables[swap].iter().all(|&(a, b)| bits(a) == bits(b))
    }
}

impl<'a> Engine<'a> {
    /// Drops each move that has an earlier mirror image. `moves` are all those of the state.
    pub fn drop_mirror_images(&mut self, state: &State, moves: &mut Vec<Move>) {
        let Some(symmetry) = self.mirrors(state) else { return };
        moves.retain(|&step| self.earlier_image(symmetry, step, state).is_none());
    }

    /// Replaces each of some moves with its first mirror image, and keeps one of each.
    pub fn prefer_first_images(&mut self, state: &State, moves: &mut Vec<Move>) {
        let Some(symmetry) = self.mirrors(state) else { return };
        let mut kept = 0;
        for at in 0..moves.len() {
            let mut step = moves[at];
            while let Some(earlier) = self.earlier_image(symmetry, step, state) {
                step = earlier;
            }
            if !moves[..kept].contains(&step) {
                moves[kept] = step;
                kept += 1;
            }
        }
        moves.truncate(kept);
    }

    /// Gets ready for a state. A swap that moves what runs or holds a lock does not keep it.
    fn mirrors(&mut self, state: &State) -> Option<&'a Symmetry> {
        let symmetry = self.space.symmetry.as_ref()?;
        self.keeps.clear();
        self.keeps.resize(symmetry.facts.len(), None);
        let runs = state.running.iter().map(|run| run.next);
        for mark in runs.chain(state.locks.iter().map(|lock| lock.0)) {
            for &swap in &symmetry.moved_by[self.task.transition(mark).activity.index()] {
                self.keeps[swap as usize] = Some(false);
            }
        }
        Some(symmetry)
    }

    fn earlier_image(&mut self, symmetry: &Symmetry, step: Move, state: &State) -> Option<Move> {
        self.work += 2;
        (!step.is_wait()).then_some(())?;
        let &(_, operator) =
            symmetry.lowered[step.operator as usize].iter().find(|(swap, _)| {
                let swap = *swap as usize;
                *self.keeps[swap].get_or_insert_with(|| symmetry.keeps_fluents(swap, state))
            })?;
        Some(Move { operator, ..step })
    }
}

#[cfg(test)]
mod tests {
    use crate::engine::{Engine, Policy, Registry, Space};
    use crate::ground::{Task, ground_text};
    use crate::schedule::Calendar;

    /// Two cooks, who each season or bake a dish at a time.
    fn kitchen(schemas: &str, init: &str, goal: &str) -> Task {
        ground_text(&format!(
            "(define (domain d) (:types cook dish) (:constants a b c - dish)
               (:predicates (idle ?k - cook) (likes ?k - cook ?d - dish) (baked ?d - dish))
               (:functions (salt ?d - dish))
               (:durative-action bake :parameters (?k - cook ?d - dish) :duration (= ?duration 2)
                 :condition (at start (and (idle ?k) (>= (salt ?d) 1)))
                 :effect (and (at start (not (idle ?k))) (at end (idle ?k)) (at end (baked ?d))))
               (:action season :parameters (?k - cook ?d - dish)
                 :precondition (and (idle ?k) (< (salt ?d) 2) (not (likes ?k ?d)))
                 :effect (increase (salt ?d) 1))
               {schemas})
             (define (problem p) (:domain d) (:objects j k - cook)
               (:init (idle j) (idle k) (= (salt a) 0) (= (salt b) 0) {init})
               (:goal (and (baked a) (baked b) {goal})))"
        ))
    }

    /// The fewest moves to the goal, and the states that it takes to learn that.
    fn breadth_first(task: &Task, prune: bool) -> (usize, usize) {
        let calendar = Calendar::new(task);
        let space = Space::new(task, &calendar, Policy::FixedStep(task.time.per_unit));
        let (mut engine, mut seen, mut moves) =
            (Engine::new(&space), Registry::new(&space), vec![]);
        let (mut layer, mut depth) = (vec![engine.initial().unwrap()], 0);
        while !layer.iter().any(|state| engine.is_goal(state)) {
            assert!(!layer.is_empty(), "the goal was pruned away");
            for mut state in std::mem::take(&mut layer) {
                engine.moves(&mut state, &mut moves);
                if prune {
                    engine.drop_mirror_images(&state, &mut moves);
                }
                for &step in &moves {
                    let mut next = state.clone();
                    if engine.apply(step, &mut next) && seen.insert(&next, 0).is_some() {
                        layer.push(next);
                    }
                }
            }
            depth += 1;
        }
        (depth, seen.len())
    }

    #[test]
    fn only_what_nothing_tells_apart_is_swapped_and_the_goal_stays_as_near() {
        let (salt, baked) = ("(= (salt c) 0)", "(baked c)");
        let names_b = "(:action taste :parameters () :effect (increase (salt b) 1))";
        let cases = [
            ("", salt, baked, 3),
            ("", "(= (salt c) 1)", baked, 2),
            ("", salt, "(= (salt c) 2)", 2),
            ("", salt, "(baked c) (or (> (salt a) 1) (> (salt b) 1))", 1),
            (names_b, salt, baked, 2),
            ("", "(= (salt c) 0) (at 1 (not (idle k)))", baked, 2),
            ("", "(= (salt c) 0) (likes j a) (likes j b)", baked, 1),
        ];
        for (schemas, init, goal, swaps) in cases {
            let task = kitchen(schemas, init, goal);
            assert_eq!(
                crate::structure::Swaps::new(&task).map(|swaps| swaps.count),
                Some(swaps),
                "{init} {goal}"
            );
            let [whole, pruned] = [false, true].map(|prune| breadth_first(&task, prune));
            assert!(pruned.0 == whole.0 && pruned.1 < whole.1, "{pruned:?} {whole:?}");
        }
        let crossed = kitchen("", "(= (salt c) 0) (likes j a) (likes k b)", baked);
        assert!(crate::structure::Swaps::new(&crossed).is_none());
    }
}
