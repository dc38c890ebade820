//! A temporal numeric planner for PDDL 2.1, PDDL+ and ANML.
//!
//! Load a [`Problem`], then solve it or validate a plan for it. The library neither prints nor
//! exits, and any number of calls can run at once.
//!
//! ```
//! use std::time::Duration;
//! use t2p::{Problem, SolveOptions};
//!
//! let problem = Problem::from_texts([
//!     "(define (domain kitchen) (:requirements :durative-actions) (:predicates (hot))
//!        (:durative-action boil :parameters () :duration (= ?duration 3)
//!          :condition (and) :effect (at end (hot))))",
//!     "(define (problem tea) (:domain kitchen) (:init) (:goal (hot)))",
//! ])?;
//! let mut options = SolveOptions::default();
//! options.limits.time = Some(Duration::from_secs(10));
//!
//! let outcome = problem.solve(&options)?;
//! let plan = outcome.plan().expect("the water boils");
//! assert_eq!(plan.steps[0].to_string(), "0.000: (boil) [3.000]");
//! # Ok::<(), t2p::Error>(())
//! ```

#![warn(missing_docs)]
// Some output formats are reached only through the command line.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

mod api;
#[cfg(all(unix, feature = "cli"))]
mod bench;
mod bound;
mod budget;
mod compile;
mod engine;
mod execute;
mod ground;
mod heuristic;
mod lists;
mod model;
mod optimise;
#[cfg(test)]
mod oracle;
mod planner;
mod read;
mod report;
mod schedule;
mod search;
mod stack;
mod structure;
mod syntax;
mod validate;

/// The `t2p` binary's own machinery. It is no part of the library's interface.
#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

pub use api::{
    Cancel, CompileOptions, Compiled, Ending, Event, Limit, Limits, LoadOptions, Outcome, Problem,
    Progress, Search, SolveOptions, Source, Stage, ValidateOptions, Verdict,
};
pub use report::{
    Cause, Change, Diagnostic, Dispatch, Error, Explanation, Failure, Happening, Link, Location,
    Moment, Ordering, Plan, Rational, Repair, Semantics, Severity, State, Statistics, Step, Value,
    Violation, Window,
};
