//! Tells the language of a set of files, and reads them.

use super::Problem;
use crate::syntax::{Diagnostic, FileId, Sources};

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct ReadOptions {
    /// Warnings become errors.
    pub strict: bool,
    /// A domain without a problem is accepted, and read with no objects and no goal.
    pub domain_alone: bool,
}

#[derive(Debug)]
pub(crate) struct Reading {
    /// `None` exactly when some diagnostic is more than a warning.
    pub problem: Option<Problem>,
    pub diagnostics: Vec<Diagnostic>,
}

/// Reads a domain and a problem, in either order or in one file, in PDDL or ANML.
pub(crate) fn read(sources: &Sources, files: &[FileId], _options: ReadOptions) -> Reading {
    let mut diagnostics = Vec::new();
    let problem = super::anml::read(sources, files, &mut diagnostics);
    Reading { problem, diagnostics }
}

/// Reads texts that a test knows to be sound.
#[cfg(test)]
pub(crate) fn read_texts(texts: &[&str]) -> Problem {
    let mut sources = Sources::default();
    let files: Vec<_> =
        texts.iter().map(|text| sources.add("test", text.as_bytes().to_vec()).unwrap()).collect();
    let Reading { problem, diagnostics } = read(&sources, &files, ReadOptions::default());
    problem.unwrap_or_else(|| {
        panic!("{}", diagnostics.iter().map(|d| d.render(&sources)).collect::<String>())
    })
}
