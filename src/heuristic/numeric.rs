//! What each achiever does to each comparison.
//!
//! Comparisons that differ only in their constant share a form, so an achiever has one push for
//! all of them, and only those that do not hold yet are looked at.

use super::achiever::Subgoal;
use crate::ground::Value;
use crate::lists::Lists;

#[derive(Clone, Copy, Debug)]
pub(super) enum Push {
    /// Adds this positive amount.
    By(f64),
    /// Makes the form this constant.
    To(f64),
    /// Adds an amount that depends on the state, and that a subgoal of the achiever makes positive.
    Enabled,
    /// Changes the form in a way that has to be tried out. It cannot be repeated if it `assigns`.
    Unknown { assigns: bool },
}

/// A constant amount that an achiever takes from a form.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drain {
    pub form: u32,
    pub amount: f64,
    /// The least that its own needs let it leave; infinite if they say nothing of the form.
    pub floor: f64,
}

#[derive(Default)]
pub(super) struct Numeric {
    pub forms: Vec<Value>,
    /// By comparison; past the last form if nothing needs it.
    pub form_of: Vec<usize>,
    /// The forms that have levels.
    pub gauged: Vec<usize>,
    /// By form: the least value that meets each of its subgoals, in rising order.
    pub levels: Lists<(f64, Subgoal)>,
    /// By achiever.
    pub pushes: Lists<(u32, Push)>,
    pub drains: Lists<Drain>,
    /// By form, the achievers that may raise it.
    pub fillers: Lists<(u32, Push)>,
}
