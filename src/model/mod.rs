//! The typed, lifted planning problem, one for both languages, and plans for it.
//!
//! A model is well typed: every id in it is in range and every atom has its fluent's arity.

mod action;
mod formula;
mod number;
mod plan;
mod problem;
mod reading;
mod signature;
mod trajectory;
mod walk;

pub(crate) use action::*;
pub(crate) use formula::*;
pub(crate) use number::*;
pub(crate) use plan::*;
pub(crate) use problem::*;
pub(crate) use reading::*;
pub(crate) use signature::*;
pub(crate) use trajectory::*;
