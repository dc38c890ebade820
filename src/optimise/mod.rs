//! Better plans from a plan.

mod eliminate;
mod improve;

pub(crate) use eliminate::eliminate;
pub(crate) use improve::{Improver, Score};
