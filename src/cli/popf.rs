//! The form `t2p [FLAGS] DOMAIN PROBLEM`, in which POPF's clients call a planner.

use std::ffi::OsString;
use std::path::Path;

use clap::Subcommand;

use super::arguments::Command;
use crate::report::Error;

/// These tune POPF's or OPTIC's search, and change nothing that a client sees.
const IGNORED: [&str; 11] = ["-b", "-c", "-e", "-E", "-F", "-h", "-k", "-m", "-N", "-S", "-T"];

/// Rewrites a call without a command as one of `solve`. Any other call is left as it is.
pub(super) fn translate(words: Vec<OsString>) -> Result<Vec<OsString>, Error> {
    if !has_no_command(&words) {
        return Ok(words);
    }
    let mut words = words.into_iter();
    let mut call: Vec<OsString> = words.next().into_iter().collect();
    // A later `--format` overrides this one.
    call.extend(["solve", "--format", "popf"].map(OsString::from));
    while let Some(word) = words.next() {
        match word.to_str().unwrap_or_default() {
            "--" => call.extend([word].into_iter().chain(&mut words)),
            "-n" => call.push("--anytime".into()),
            "-r" => return Err(refusal("-r", "to check a plan, use `t2p validate`")),
            "-citation" => return Err(refusal("-citation", "see `t2p --help`")),
            flag if IGNORED.contains(&flag) || is_verbosity(flag) => {}
            _ => call.push(word),
        }
    }
    Ok(call)
}

fn has_no_command(words: &[OsString]) -> bool {
    let Some(first) = words.get(1) else { return false };
    match first.to_string_lossy().as_ref() {
        "help" | "--help" | "-V" | "--version" => false,
        "-h" => words.len() > 2,
        word if Command::has_subcommand(word) => false,
        // A bare word that names no file is a misspelt command.
        word => word.starts_with('-') || word.contains(['.', '/']) || Path::new(first).exists(),
    }
}

fn is_verbosity(flag: &str) -> bool {
    let level = flag.strip_prefix("-v").or(flag.strip_prefix("-L"));
    level.is_some_and(|level| level.bytes().all(|byte| byte.is_ascii_digit()))
}

fn refusal(flag: &str, advice: &str) -> Error {
    Error::new(format!("POPF's flag `{flag}` is not supported; {advice}"))
}
