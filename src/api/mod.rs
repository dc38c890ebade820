//! The library's entry points. Nothing here prints, exits or keeps global state.

mod compile;
mod inspect;
mod limits;
mod problem;
mod request;
mod solve;
mod source;
mod validate;

pub use compile::{CompileOptions, Compiled};
pub use limits::{Cancel, Limit, Limits};
pub use problem::{LoadOptions, Problem};
pub(crate) use request::Request;
pub use solve::{Ending, Event, Outcome, Progress, Search, SolveOptions, Stage};
pub use source::Source;
pub use validate::{ValidateOptions, Verdict};
