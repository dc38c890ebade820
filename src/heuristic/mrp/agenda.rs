//! The order in which to reach goals one at a time, so that few have to be undone.

use rustc_hash::FxHashMap;

use super::*;
use crate::ground::Effect;

impl<'a> Mrp<'a> {
    /// The achievers that need the goal, each with whether it takes the goal away.
    fn users(&self, goal: Subgoal) -> impl Iterator<Item = (u32, bool)> + use<'a> {
        let (relaxed, space) = (self.exploration.relaxed, self.exploration.space);
        let literal = relaxed.test(goal).and_then(|test| test.as_literal());
        relaxed.needed_by[goal as usize].iter().filter_map(move |&achiever| {
            let (fact, true) = literal? else { return None };
            let user =
                space.operators.get(relaxed.achievers[achiever as usize].operator as usize)?;
            let effects = user.marks().flat_map(|mark| &space.task.transition(mark).effects);
            let last =
                effects.filter(|e| matches!(e, Effect::Set(f) | Effect::Clear(f) if *f == fact));
            Some((achiever, last.last() == Some(&Effect::Clear(fact))))
        })
    }

    /// Makes it dear to undo the first so many goals of the agenda, and no others.
    pub(super) fn protect(&mut self, count: usize) {
        let before = std::mem::replace(&mut self.protected, count);
        for place in before.min(count)..before.max(count) {
            let users: Vec<_> = self.users(self.agenda[place]).collect();
            self.exploration.work += 10 * users.len() as u64;
            for (achiever, _) in users.into_iter().filter(|user| user.1) {
                self.exploration.discourage(achiever, count > before);
            }
        }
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
            let (serves, cost) =
                (self.users(goal).any(|user| !user.1), self.exploration.cost(goal));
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
