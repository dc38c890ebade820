//! Times for a given order of marks.
//!
//! Nothing here looks at a state. Any times that it gives have the same effect as the order.

mod calendar;
mod form;
mod marks;
mod network;
mod program;
mod sharing;
mod steps;

pub(crate) use calendar::Calendar;
pub(crate) use form::Form;
pub(crate) use marks::{Happening, Operator};
pub(crate) use network::{Checkpoint, Network, Ordering};
pub(crate) use program::{Aim, Decimals, Gap, Moment, Need, Program, Row};
pub(crate) use sharing::Sharing;
pub(crate) use steps::steps;
