//! The order in which to reach goals one at a time, so that few have to be undone.

use rustc_hash::FxHashMap;

use super::*;
use crate::ground::Effect;

impl Mrp<'_> {
    /// Whether some step relies on the goal and leaves it standing, as loading relies on a van's place.
    fn serves_others(&self, goal: Subgoal) -> bool {
        let (relaxed, space) = (self.exploration.relaxed, self.exploration.space);
        let Some((fact, true)) = relaxed.test(goal).and_then(|test| test.as_literal()) else {
            return false;
        };
        let users = relaxed.needed_by[goal as usize].iter().filter_map(|&achiever| {
            space.operators.get(relaxed.achievers[achiever as usize].operator as usize)
        });
        users
            .map(|user| user.marks().map(|mark| space.task.transition(mark)))
            .any(|mut marks| !marks.any(|mark| mark.effects.contains(&Effect::Clear(fact))))
    }

    /// The subgoals that all the goal's achievers have in their lists.
    fn common(&self, goal: Subgoal, lists: &crate::lists::Lists<Subgoal>) -> Vec<Subgoal> {
        let mut achievers = self.exploration.relaxed.given_by(goal).iter().map(|&a| a as usize);
        let mut common = achievers.next().map_or(Vec::new(), |first| lists[first].to_vec());
        achievers.for_each(|next| common.retain(|subgoal| lists[next].contains(subgoal)));
        common
    }

    /// Urgent goals come first, then those that take most help from other things and give them
    /// least, then far ones. But each comes after the one goal that lays the ground for it, as the
    /// lower block of a tower does.
    pub(super) fn first_agenda(&mut self) -> Vec<Subgoal> {
        let relaxed = self.exploration.relaxed;
        let mut ranked = Vec::new();
        for (at, &goal) in relaxed.goal.iter().enumerate() {
            let is_alone = relaxed.given_by(goal).iter().any(|&a| relaxed.needs(a).len() <= 1);
            let (serves, cost) = (self.serves_others(goal), self.exploration.cost(goal));
            ranked.push((self.deadlines[at], is_alone, serves, !cost, goal));
        }
        ranked.sort_unstable();

        let mut layers = FxHashMap::default();
        for &goal in &relaxed.goal {
            for given in self.common(goal, &relaxed.gives) {
                layers.entry(given).and_modify(|only| *only = None).or_insert(Some(goal));
            }
        }
        let (mut agenda, mut is_met) = (Vec::new(), vec![false; relaxed.subgoals]);
        let mut stack: Vec<_> = ranked.into_iter().rev().map(|(.., goal)| (goal, false)).collect();
        while let Some((goal, is_ready)) = stack.pop() {
            if is_ready {
                agenda.push(goal);
            } else if !std::mem::replace(&mut is_met[goal as usize], true) {
                stack.push((goal, true));
                let needs = self.common(goal, &relaxed.needs);
                stack.extend(needs.iter().filter_map(|need| Some(((*layers.get(need)?)?, false))));
            }
        }
        agenda
    }
}
