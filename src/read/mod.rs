//! From syntax trees to the model: PDDL, ANML and plan files.
//!
//! A reader either gives a well-typed model or says, with a place, why there is none.

mod anml;
mod pddl;
mod plan;

pub(crate) use plan::read_plan;

use crate::model::{Language, Problem};
use crate::syntax::{Diagnostic, FileId, Severity, Sources, Span};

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
pub(crate) fn read(sources: &Sources, files: &[FileId], options: ReadOptions) -> Reading {
    let mut diagnostics = Vec::new();
    let problem = match common_language(sources, files) {
        Ok(Language::Pddl) => pddl::read(sources, files, options.domain_alone, &mut diagnostics),
        Ok(Language::Anml) if options.domain_alone => anml::read(sources, files, &mut diagnostics),
        Ok(Language::Anml) => anml::read_with_goal(sources, files, &mut diagnostics),
        Err(message) => {
            diagnostics.push(Diagnostic::error(Span::default(), message));
            None
        }
    };
    if options.strict {
        for warning in diagnostics.iter_mut().filter(|d| d.severity == Severity::Warning) {
            warning.severity = Severity::Error;
        }
    }
    let sound = diagnostics.iter().all(|diagnostic| diagnostic.severity == Severity::Warning);
    Reading { problem: problem.filter(|_| sound), diagnostics }
}

fn common_language(sources: &Sources, files: &[FileId]) -> Result<Language, String> {
    if let Some(&file) = files.iter().find(|&&file| sources.text(file).trim_start().is_empty()) {
        return Err(format!("{} is empty", sources.name(file)));
    }
    let first_in = |wanted| files.iter().find(|&&file| language(sources, file) == wanted);
    match (first_in(Language::Pddl), first_in(Language::Anml)) {
        (Some(&pddl), Some(&anml)) => {
            Err(format!("{} is PDDL and {} is not", sources.name(pddl), sources.name(anml)))
        }
        (Some(_), None) => Ok(Language::Pddl),
        (None, Some(_)) => Ok(Language::Anml),
        (None, None) => Err("no file was given".into()),
    }
}

/// The content decides. The name counts only for a text that starts like neither language, and
/// so only for which reader reports the error.
fn language(sources: &Sources, file: FileId) -> Language {
    let text = sources.text(file).trim_start();
    let starts = |text: &str, word: &str| {
        text.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word))
    };
    let opens = |word| text.strip_prefix('(').is_some_and(|rest| starts(rest.trim_start(), word));
    let is_anml = || {
        ["//", "/*", "[", "type ", "fluent ", "constant ", "action ", "instance "]
            .iter()
            .any(|word| starts(text, word))
    };
    let is_pddl = text.starts_with(';')
        || ["define", "in-package", ";", ":"].into_iter().any(opens)
        || !is_anml()
            && (text.contains("(define") || sources.name(file).to_lowercase().ends_with(".pddl"));
    if is_pddl { Language::Pddl } else { Language::Anml }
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
