//! Best-first search over the engine's moves, and the portfolio that runs several searches.
//!
//! There is one search loop, in `best_first`. A [`Recipe`] says how it is to behave.

mod best_first;
mod crew;
mod lookahead;
mod move_lists;
mod novelty;
mod open;
mod portfolio;
mod recipe;
mod tolls;
mod tree;
mod walker;

pub(crate) use best_first::{Progress, Search};
pub(crate) use portfolio::{Candidate, Dry, Hooks, Verdict, on_threads, run};
pub(crate) use recipe::{Entry, Order, Recipe};
pub(crate) use tolls::Toll;
