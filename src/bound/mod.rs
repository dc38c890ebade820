//! Lower bounds, and proofs that there is no plan or no better one.
//!
//! A bound holds for every plan at any positive epsilon, so everything here works without
//! separations. Each part is admissible by itself, and nothing is claimed if the task has a doubt.

mod clauses;
mod cuts;
mod deadline;
mod earliest;
mod exhaust;
mod jobs;
mod load;
mod prover;
mod tours;

pub(crate) use deadline::missed;
pub(crate) use prover::{Basis, NOISE, Prover};
