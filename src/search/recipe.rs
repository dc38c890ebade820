//! How one search behaves, and its place in a portfolio.

use crate::engine::Policy;
use crate::heuristic::Guide;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Order {
    /// The paper's LG. A successor is queued with its parent's estimate, less 1 if it is helpful.
    Focus,
    /// The paper's WA, with this weight. Successors are evaluated when they are made.
    Weighted(f64),
    /// Lazy and greedy, with queues of helpful, novel and all successors taking turns.
    Alternating,
    /// No search at all: the plan was put together as tours.
    Tours,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Recipe {
    pub policy: Policy,
    pub guide: Guide,
    pub order: Order,
    /// Whether to run each relaxed plan as far as it goes, and evaluate the result at once.
    pub lookahead: bool,
    /// Whether to begin again, with perturbed costs, when the estimate stops falling.
    pub restarts: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Entry {
    pub recipe: Recipe,
    /// Its part of the work, relative to the others'.
    pub share: u32,
    /// It waits until the entry at this place has run out of states.
    pub after: Option<usize>,
    /// How many threads can work on it at once. With restarts each goes its own way, and otherwise
    /// they are one crew.
    pub hands: usize,
}

impl std::fmt::Display for Recipe {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let policy = match self.policy {
            Policy::RunToEnd => "run-to-end",
            Policy::Envelopes => "envelopes",
            Policy::Complete => "complete",
            Policy::Unlocked => "unlocked",
            Policy::NextHappening(_) => "next-happening",
            Policy::FixedStep(_) => "fixed-step",
            Policy::Flowing(_) => "flowing",
            Policy::Solved => "solved",
            Policy::SolvedApart => "solved-apart",
        };
        let order = match self.order {
            Order::Focus => "lg",
            Order::Weighted(_) => "wa",
            Order::Alternating => "alternating",
            Order::Tours => return write!(f, "{policy}, tours"),
        };
        let guide = format!("{:?} to {:?}", self.guide.cost, self.guide.focus).to_lowercase();
        write!(f, "{policy}, {order}, {guide}")?;
        let extras = [(self.lookahead, "look-ahead"), (self.restarts, "restarts")];
        extras.iter().filter(|extra| extra.0).try_for_each(|(_, name)| write!(f, ", {name}"))
    }
}
