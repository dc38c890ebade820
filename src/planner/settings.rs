//! What a caller may choose about the search.

use crate::model::Number;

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
}

impl Default for Settings {
    fn default() -> Self {
        let epsilon = crate::validate::Rules::default().epsilon;
        Self { strategy: Strategy::Auto, delta: None, epsilon, threads: 1, anytime: false }
    }
}
