//! Stands in for the Linux module on other systems, where reports work and campaigns are refused.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process::Command;

use super::measurement::{Job, Machine, Measurement};

const REFUSAL: &str = "running a campaign needs Linux, to pin and measure processes";

pub(super) fn cores() -> Result<Vec<usize>, String> {
    Err(REFUSAL.into())
}

pub(super) fn machine() -> Result<Machine, String> {
    Err(REFUSAL.into())
}

pub(super) fn measure(_: &Job, _: fn()) -> io::Result<Measurement> {
    Err(io::Error::other(REFUSAL))
}

pub(super) fn interruptible<T>(_: impl FnOnce(), _: impl FnOnce() -> T) -> Result<T, String> {
    Err(REFUSAL.into())
}

pub(super) fn try_lock(_: &File) -> bool {
    true
}

pub(super) fn is_executable(path: &Path) -> bool {
    path.is_file() || path.with_extension(std::env::consts::EXE_EXTENSION).is_file()
}

pub(super) fn detach(_: &mut Command) {}
