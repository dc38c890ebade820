//! Lower bounds, and proofs that there is no plan or no better one.

mod deadline;

pub(crate) use deadline::missed;
