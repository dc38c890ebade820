//! The `t2p` binary, as users and their tools meet it.

#![cfg(target_os = "linux")]

mod chart;
mod clients;
mod commands;
mod common;
mod execution;
mod files;
mod json;
mod limits;
mod released;
mod terminal;
mod tutorial;
