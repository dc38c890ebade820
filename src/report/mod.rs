//! Results as users get them: self-contained values with names in place of ids, and their forms
//! as text, JSON and a chart.

mod answer;
pub(crate) mod chart;
mod diagnostic;
pub(crate) mod json;
mod plan;
pub(crate) mod popf;
mod rational;
mod statistics;

pub(crate) use answer::{Answer, Status};
pub use diagnostic::{Diagnostic, Error, Location, Severity};
pub use plan::{Failure, Plan, Step};
pub use rational::Rational;
pub use statistics::Statistics;
