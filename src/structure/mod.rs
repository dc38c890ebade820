//! What the ground task is made of, told by what its activities do and never by their names.

mod roles;
mod symmetry;

pub(crate) use symmetry::Swaps;
