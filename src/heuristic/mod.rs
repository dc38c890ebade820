//! h^mrp: the size of a relaxed plan in which each transition counts as often as it must repeat.
//!
//! `relaxed` flattens a space's operators, events and processes into achievers of subgoals once,
//! `numeric` holds what each does to the comparisons, `explore` costs the subgoals of a state, and
//! `mrp` walks back from the goal. Locks, `ok` and clocks are no subgoals, so the unit of time does
//! not change the estimate.

mod achiever;
mod balance;
mod baseline;
mod explore;
mod mrp;
mod numeric;
mod queue;
mod relaxed;
#[cfg(test)]
mod tests;

pub(crate) use explore::Cost;
pub(crate) use mrp::{Estimate, Focus, Guide, Mrp, PlanStep};
pub(crate) use relaxed::Relaxed;
