//! Makes a search mind what its moves cost.

use crate::engine::{Move, StateId};
use crate::heuristic::{PlanStep, Relaxed};

/// What an operator means to a search with tolls.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Toll {
    /// What it takes from the budget.
    pub cost: f64,
    /// How many steps it counts as, beside its own.
    pub steps: u32,
    /// Whether it is tried only where the relaxed plan has it.
    pub on_request: bool,
}

pub(super) struct Tolls {
    /// By operator.
    pub tolls: Vec<Toll>,
    budget: f64,
    /// By state, the cost and the steps of the tolls on its path.
    paid: Vec<(f64, u32)>,
}

impl Tolls {
    /// The search begins after `prefix`, which has used some of the budget.
    pub fn new(tolls: Vec<Toll>, budget: f64, prefix: &[Move]) -> Self {
        let mut new = Self { tolls, budget, paid: Vec::new() };
        new.budget -= new.add((0.0, 0), prefix).0;
        new
    }

    fn of(&self, step: Move) -> Toll {
        self.tolls.get(step.operator as usize).copied().unwrap_or_default()
    }

    fn add(&self, paid: (f64, u32), moves: &[Move]) -> (f64, u32) {
        moves.iter().fold(paid, |(cost, steps), &step| {
            let Toll { cost: price, steps: toll, .. } = self.of(step);
            let cost = cost + price * f64::from(step.count);
            (cost, steps.saturating_add(toll.saturating_mul(step.count)))
        })
    }

    pub fn is_offered(&self, step: Move) -> bool {
        !self.of(step).on_request
    }

    /// Notes the path to the newest state. False if it costs too much.
    pub fn arrive(&mut self, parent: StateId, chain: &[Move]) -> bool {
        let paid = self.add(self.paid.get(parent.index()).copied().unwrap_or_default(), chain);
        self.paid.push(paid);
        paid.0 <= self.budget
    }

    /// The tolls on the way to a state and in its relaxed plan, in steps.
    pub fn steps(&self, state: StateId, relaxed: &Relaxed, plan: &[PlanStep]) -> u32 {
        let ahead = plan.iter().filter_map(|step| {
            Some(self.of(relaxed.move_of(step.achiever)?).steps.saturating_mul(step.repeats))
        });
        ahead.fold(self.paid[state.index()].1, u32::saturating_add)
    }
}
