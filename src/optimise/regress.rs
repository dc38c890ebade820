//! A relaxed plan for one test, over only the operators that lead back from it to the state.
//!
//! A place that a route can reach ends the regression, so it stays small where h^mrp would explore
//! the whole task. Labels know when the network has each need ready, so an idle robot is preferred.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;
use smallvec::SmallVec;

use super::links::{count_tests, index};
use super::rehearsal::Rehearsal;
use crate::ground::{Test, TestKind};
use crate::structure::Leg;

/// The operators looked at in each try. They are taken breadth first, so short plans survive a cut.
const SIZES: [usize; 3] = [120, 600, 3000];
const NONE: u32 = u32::MAX;

/// What a regression prefers, beyond the cheap and the early.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Taste {
    pub seed: u64,
    /// The share by which prices are perturbed.
    pub noise: f64,
    /// What a unit of work counts beside a unit of waiting, which costs nobody else anything.
    pub thrift: f64,
    /// The price of any step, so that free ones are not taken for nothing.
    pub toll: f64,
    /// An operator, and a route, to be used only if nothing else will do.
    pub shunned: Option<u32>,
    pub shunned_route: Option<u32>,
    /// How many open goals are compared to pick the next.
    pub choice: usize,
}

impl Taste {
    /// A factor that is the same for a thing throughout one draft.
    fn whim(&self, thing: u64) -> f64 {
        1.0 + self.noise
            * fastrand::Rng::with_seed(self.seed ^ thing.wrapping_mul(0x9E37_79B9_7F4A_7C15)).f64()
    }
}

#[derive(Clone, Copy)]
enum Want {
    Test(Test),
    /// That this operator has been applied, and its activity runs on.
    Applied(u32),
}

struct Goal {
    want: Want,
    best: u32,
    users: SmallVec<[u32; 4]>,
}

struct Step {
    /// `NONE` for an alternative of a disjunction.
    operator: u32,
    needs: SmallVec<[u32; 4]>,
    gives: SmallVec<[u32; 2]>,
    missing: usize,
    /// When its needs hold, how long it then takes, and the price of it and them.
    ready: f64,
    length: f64,
    effort: f64,
}

#[derive(Default)]
pub(super) struct Regression {
    goals: Vec<Goal>,
    steps: Vec<Step>,
    /// By test, by applied operator, and by operator: the place of its goal or step, plus one.
    known: Vec<u32>,
    touched: Vec<usize>,
    open: BinaryHeap<Reverse<(OrderedFloat<f64>, u32)>>,
    pub work: u64,
}

impl Regression {
    /// The plan's price and its operators, moves along routes aside.
    pub fn plan(&mut self, rehearsal: &Rehearsal, target: Test) -> Option<(f64, Vec<u32>)> {
        for size in SIZES {
            let found = self.plan_within(rehearsal, target, size);
            if found.is_some() || self.steps.len() < size {
                return found;
            }
        }
        None
    }

    fn plan_within(
        &mut self,
        rehearsal: &Rehearsal,
        target: Test,
        size: usize,
    ) -> Option<(f64, Vec<u32>)> {
        let space = rehearsal.tables.space;
        self.known.resize(count_tests(space.task) + 2 * space.operators.len(), 0);
        self.touched.drain(..).for_each(|at| self.known[at] = 0);
        self.goals.clear();
        self.steps.clear();
        self.open.clear();
        self.goal(rehearsal, Want::Test(target));
        let mut next = 0;
        while next < self.goals.len() && self.steps.len() < size {
            self.expand(rehearsal, next as u32);
            next += 1;
        }
        self.work += 40 + 20 * self.steps.len() as u64;

        let time_cost = space.task.time_cost;
        let key = |step: &Step| OrderedFloat(time_cost * (step.ready + step.length) + step.effort);
        let ready = self.steps.iter().zip(0..).filter(|(step, _)| step.missing == 0);
        self.open.extend(ready.map(|(step, at)| Reverse((key(step), at))));
        while let Some(Reverse((OrderedFloat(price), at))) = self.open.pop() {
            let step = &self.steps[at as usize];
            let (end, effort) = (step.ready + step.length, step.effort);
            for goal in step.gives.clone() {
                let goal = &mut self.goals[goal as usize];
                if goal.best == NONE {
                    goal.best = at;
                    for &user in &goal.users {
                        let step = &mut self.steps[user as usize];
                        (step.ready, step.effort) = (step.ready.max(end), step.effort + effort);
                        step.missing -= 1;
                        self.open.extend((step.missing == 0).then(|| Reverse((key(step), user))));
                    }
                }
            }
            if self.goals[0].best != NONE {
                let mut operators = Vec::new();
                self.collect(0, &mut operators);
                return Some((price, operators));
            }
        }
        None
    }

    fn collect(&mut self, goal: u32, operators: &mut Vec<u32>) {
        let step = &mut self.steps[self.goals[goal as usize].best as usize];
        let (operator, needs) =
            (std::mem::replace(&mut step.operator, NONE), std::mem::take(&mut step.needs));
        needs.into_iter().for_each(|need| self.collect(need, operators));
        operators.extend((operator != NONE).then_some(operator));
    }

    /// The place that is known under this key, or `None` after noting `fresh` as that place.
    fn lookup(&mut self, key: usize, fresh: usize) -> Option<u32> {
        if self.known[key] == 0 {
            self.known[key] = fresh as u32 + 1;
            self.touched.push(key);
            return None;
        }
        Some(self.known[key] - 1)
    }

    fn goal(&mut self, rehearsal: &Rehearsal, want: Want) -> u32 {
        let task = rehearsal.engine.task;
        let key = match want {
            Want::Test(test) => index(task, test),
            Want::Applied(operator) => count_tests(task) + 2 * operator as usize,
        };
        self.lookup(key, self.goals.len()).unwrap_or_else(|| {
            self.goals.push(Goal { want, best: NONE, users: SmallVec::new() });
            self.goals.len() as u32 - 1
        })
    }

    fn expand(&mut self, rehearsal: &Rehearsal, goal: u32) {
        let (task, links) = (rehearsal.engine.task, &rehearsal.tables.links);
        let want = self.goals[goal as usize].want;
        let mut offer = |operator: u32| {
            let key = count_tests(task) + 2 * operator as usize + 1;
            let step = self.lookup(key, self.steps.len()).unwrap_or_else(|| {
                self.step(rehearsal, operator, &links.prints.needs[operator as usize])
            });
            self.steps[step as usize].gives.push(goal);
        };
        match want {
            Want::Applied(operator) => offer(operator),
            Want::Test(test) => match test.kind() {
                TestKind::Literal(..) => links.givers(task, test).iter().for_each(|&o| offer(o)),
                TestKind::Comparison(index) => links.each_helper(task, index, offer),
                TestKind::Any(index) => {
                    for alternative in &task.disjunctions[index] {
                        let step = self.step(rehearsal, NONE, alternative);
                        self.steps[step as usize].gives.push(goal);
                    }
                }
            },
        }
    }

    fn step(&mut self, rehearsal: &Rehearsal, operator: u32, needs: &[Test]) -> u32 {
        let (space, routes) = (rehearsal.tables.space, &rehearsal.tables.structure.routes);
        let (task, taste, at) = (space.task, &rehearsal.leeway.taste, self.steps.len() as u32);
        let price =
            |leg: Leg| leg.cost.max(0.0) + taste.thrift * task.time_cost * leg.time + taste.toll;
        let (mut ready, mut length, mut effort) = (0.0_f64, 0.0, 0.0);
        let mut wants = SmallVec::<[Want; 4]>::new();
        let mut is_shunned = taste.shunned == Some(operator);
        for &need in needs {
            if let Some((route, place)) = routes.asked(need) {
                let (from, free) = rehearsal.positions[route as usize];
                let leg = routes.towards(route, place).legs[from as usize];
                is_shunned |= taste.shunned_route == Some(route);
                if leg.is_possible() {
                    let whim = taste.whim(!u64::from(route));
                    ready = ready.max(whim * (task.time.units(free) + leg.time));
                    effort += if from == place { 0.0 } else { whim * price(leg) };
                    continue;
                }
            }
            if !rehearsal.holds(need) {
                wants.push(Want::Test(need));
            } else if let Some(((fact, _), network)) =
                need.as_literal().zip(rehearsal.network.as_ref())
            {
                let written = network.written(task.fact_slots[fact.index()]);
                ready = ready.max(taste.whim(u64::from(fact.0) << 32) * task.time.units(written));
            }
        }
        if let Some(marks) = space.operators.get(operator as usize) {
            if task.is_start(marks.first) {
                let leg = Leg::of(task, task.transition(marks.first).activity.index());
                let whim = taste.whim(operator.into());
                length = if marks.last == marks.first { 0.0 } else { whim * leg.time };
                effort += whim * price(leg)
                    + if is_shunned { 1e4 * (price(leg) + task.time_cost * ready) } else { 0.0 };
            } else if rehearsal.state.running.iter().all(|run| run.next != marks.first) {
                wants.push(Want::Applied(operator - 1));
            }
        }
        let is_lost = |want: &Want| {
            matches!(*want, Want::Test(test)
                if test.as_literal().is_some() && rehearsal.tables.links.givers(task, test).is_empty())
        };
        let missing = wants.len();
        if wants.iter().any(is_lost) {
            wants.clear();
        }
        let needs: SmallVec<_> = wants.into_iter().map(|want| self.goal(rehearsal, want)).collect();
        needs.iter().for_each(|&need: &u32| self.goals[need as usize].users.push(at));
        self.steps.push(Step {
            operator,
            needs,
            gives: SmallVec::new(),
            missing,
            ready,
            length,
            effort,
        });
        at
    }
}
