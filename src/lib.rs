//! A temporal numeric planner.

mod bench;
mod budget;
mod compile;
mod engine;
mod export;
mod ground;
mod heuristic;
mod ir;
mod model;
mod planner;
mod report;
mod schedule;
mod search;
mod syntax;
mod validate;
