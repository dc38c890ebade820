//! What a caller may choose about the search.

use crate::model::{Number, Plan, Semantics};
use crate::validate::Rules;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Strategy {
    /// The portfolio.
    Auto,
    /// The paper's LG: lazy greedy best-first search with focus.
    LazyGreedy,
    /// The paper's WA: weighted A* with this weight.
    WeightedAStar(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub strategy: Strategy,
    /// A fixed time step; positive.
    pub delta: Option<Number>,
    /// Positive, and a finite decimal.
    pub epsilon: Number,
    /// At least 1.
    pub threads: usize,
    /// Go on improving the plan until the budget ends.
    pub anytime: bool,
    /// Give the first plan as it is, unpolished. Never set with `anytime`, and always set for the
    /// paper's searches without it.
    pub first: bool,
    /// Give the proof more of the work. Set only with `anytime`.
    pub optimal: bool,
    /// Stop once [`crate::budget::gap`] is at most this. Set only with `anytime`.
    pub gap: Option<f64>,
    /// Varies every random choice.
    pub seed: u64,
    /// Let one ground action run several times at once.
    pub self_overlap: bool,
    /// The semantics that a PDDL+ plan must hold in. Never continuous with a `delta`.
    pub time: Option<Semantics>,
    /// Within which values that depend on printed times are compared; not negative.
    pub tolerance: Option<Number>,
    /// A valid plan for the optimiser to start from, in place of a search for one.
    pub start: Option<Plan>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            strategy: Strategy::Auto,
            delta: None,
            epsilon: Rules::default().epsilon,
            threads: 1,
            anytime: false,
            first: false,
            optimal: false,
            gap: None,
            seed: 0,
            self_overlap: false,
            time: None,
            tolerance: None,
            start: None,
        }
    }
}

impl Settings {
    /// Those that a plan has to hold under.
    pub fn rules(&self) -> Rules {
        let usual = Rules::default();
        let tolerance = self.tolerance.clone().unwrap_or(usual.tolerance.clone());
        Rules { epsilon: self.epsilon.clone(), time: self.time, tolerance, ..usual }
    }
}
