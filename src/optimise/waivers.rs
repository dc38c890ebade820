//! The operators that waive preferences, and where in a plan they are really needed.

use rustc_hash::FxHashMap;

use crate::engine::{Engine, Move, Space, State};
use crate::ground::{Effect, Fact, Test};

pub(super) struct Waivers {
    /// By its flag, each waiver's operator.
    operators: FxHashMap<Fact, u32>,
    is_waiver: Vec<bool>,
    /// Those that the goal reads.
    for_goal: Vec<u32>,
    /// The median of the costs that are positive, or 0.
    pub usual_cost: f64,
}

impl Waivers {
    pub fn new(space: &Space) -> Self {
        let (task, mut operators, mut costs) = (space.task, FxHashMap::default(), Vec::new());
        let mut is_waiver = vec![false; space.operators.len()];
        for (operator, number) in space.operators.iter().zip(0..) {
            let (mark, activity) =
                (task.transition(operator.first), task.activity_of(operator.first));
            // Of all bookkeeping, only a waiver is instantaneous and needs nothing but to be new.
            if task.ir.is_bookkeeping(activity.origin.schema)
                && activity.start == activity.end
                && let Some(&Effect::Set(flag)) = mark.effects.first()
                && *mark.precondition == [Test::literal(flag, false)]
            {
                operators.insert(flag, number);
                is_waiver[number as usize] = true;
                costs.extend(Some(activity.cost).filter(|&cost| cost > 0.0));
            }
        }
        costs.sort_by(f64::total_cmp);
        let usual_cost = costs.get(costs.len() / 2).copied().unwrap_or(0.0);
        let mut waivers = Self { operators, is_waiver, for_goal: Vec::new(), usual_cost };
        let mut for_goal = Vec::new();
        waivers.named_in(space, &task.goal, &mut for_goal);
        waivers.for_goal = for_goal;
        waivers
    }

    pub fn is_empty(&self) -> bool {
        self.operators.is_empty()
    }

    pub fn contains(&self, step: Move) -> bool {
        self.is_waiver.get(step.operator as usize) == Some(&true)
    }

    pub fn pick_for_goal(&self, random: &mut fastrand::Rng) -> Option<Move> {
        random.choice(&self.for_goal).map(|&operator| Move::once(operator))
    }

    pub fn of_goal(&self, space: &Space, goal: Test) -> Option<Move> {
        let mut named = Vec::new();
        self.named_in(space, &[goal], &mut named);
        named.first().copied().map(Move::once)
    }

    fn named_in(&self, space: &Space, tests: &[Test], out: &mut Vec<u32>) {
        space.task.each_leaf(tests, &mut |test| {
            out.extend(test.as_literal().and_then(|(flag, _)| self.operators.get(&flag)));
        });
    }

    /// The same plan with just the waivers that it needs, each right before the move that does.
    pub fn pay_late(&self, space: &Space, moves: &[Move], work: &mut u64) -> Option<Vec<Move>> {
        let (task, mut engine) = (space.task, Engine::new(space));
        let (mut state, mut plan) = (engine.initial()?, Vec::new());
        let mut paid: Vec<_> =
            moves.iter().filter(|&&m| self.contains(m)).map(|m| m.operator).collect();
        paid.sort_unstable();
        for &step in moves.iter().filter(|&&step| !self.contains(step)) {
            let mut after = |waivers: &[u32]| -> Option<State> {
                let mut next = state.clone();
                // One that is there already fails, and changes nothing.
                waivers.iter().for_each(|&waiver| _ = engine.apply(Move::once(waiver), &mut next));
                engine.apply(step, &mut next).then_some(next)
            };
            if let Some(next) = after(&[]) {
                state = next;
                plan.push(step);
                continue;
            }
            let mut needed = Vec::new();
            let first = space.operators.get(step.operator as usize)?.first;
            for mark in task.marks(task.activity_of(first)) {
                self.named_in(space, &mark.precondition, &mut needed);
                self.named_in(space, mark.invariant(), &mut needed);
            }
            needed.retain(|waiver| paid.binary_search(waiver).is_ok());
            needed.sort_unstable();
            needed.dedup();
            for at in (0..needed.len()).rev() {
                let waiver = needed.remove(at);
                if after(&needed).is_none() {
                    needed.insert(at, waiver);
                }
            }
            state = after(&needed)?;
            plan.extend(needed.into_iter().map(Move::once).chain([step]));
        }
        for &goal in &task.goal {
            if !engine.passes(goal, &state) {
                let waiver = self.of_goal(space, goal)?;
                engine.apply(waiver, &mut state).then(|| plan.push(waiver))?;
            }
        }
        *work += engine.work + 20 * plan.len() as u64;
        engine.is_goal(&state).then_some(plan)
    }
}
