//! Results as users get them: self-contained values with names in place of ids, and their forms
//! as text, JSON and a chart.

mod answer;
pub(crate) mod chart;
mod diagnostic;
mod dispatch;
mod explanation;
pub(crate) mod json;
mod plan;
pub(crate) mod popf;
mod rational;
mod statistics;
mod trace;

pub(crate) use answer::{Answer, Status};
pub use diagnostic::{Diagnostic, Error, Location, Severity};
pub use dispatch::{Dispatch, Moment, Ordering, Repair, Window};
pub use explanation::{Explanation, Link};
pub use plan::{Failure, Plan, Semantics, Step, Violation};
pub use rational::Rational;
pub use statistics::Statistics;
pub(crate) use trace::happenings;
pub use trace::{Cause, Change, Happening, State, Value};
