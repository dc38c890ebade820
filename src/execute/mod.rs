//! A plan on its way to being carried out: which steps wait for which, the state along it, and
//! the problem that is left at some time.
//!
//! All of it is worked out from the validator's log, on the model, so it serves any planner's plan.

mod dispatch;
mod network;
mod reduce;
mod residual;
mod snapshot;
mod substitute;
#[cfg(test)]
mod tests;
mod watches;

pub(crate) use dispatch::{Ordering, Window, dispatch};
pub(crate) use network::Network;
pub(crate) use residual::{Residual, bare, finish_of, mark_at};
pub(crate) use snapshot::snapshot;
pub(crate) use substitute::Binding;
