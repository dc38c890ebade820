//! From ANML text to the model, with the meaning that unified-planning gives it.
//!
//! Declarations are read first, so their order and that of the files do not matter. A function
//! here that returns `None` has reported why.

mod action;
mod assignment;
mod evaluate;
mod expression;
mod init;
mod logic;
mod names;
mod problem;
mod statement;
#[cfg(test)]
mod tests;
mod time;
mod types;

use rustc_hash::{FxHashMap, FxHashSet};

use self::evaluate::Values;
use self::names::{Declared, Meaning, Scope};
use self::types::Types;
use crate::model::{Problem, Signature};
use crate::syntax::anml::{self, MAX_MESSAGES};
use crate::syntax::{Diagnostic, FileId, Severity, Sources, Span};

/// How many values, objects and parts of formulas a text may expand to, beyond its own length.
const MAX_EXPANSION: usize = 2_000_000;

/// Reads the files as one text. The problem is `None` if any diagnostic is more than a warning.
pub(super) fn read(
    sources: &Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Problem> {
    lower(sources, files, diagnostics).map(|(problem, _)| problem)
}

/// As `read`, and a text that states no goal is an error: it is a domain alone, or is cut off.
pub(super) fn read_with_goal(
    sources: &Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Problem> {
    let (problem, has_goal) = lower(sources, files, diagnostics)?;
    if !has_goal {
        let names: Vec<_> = files.iter().map(|&file| sources.name(file)).collect();
        let message = format!("there is no goal in {}", names.join(" or "));
        let help = "give the problem's file too, or add a goal such as `[end] done;`";
        diagnostics.push(Diagnostic::error(Span::default(), message).with_help(help));
    }
    has_goal.then_some(problem)
}

fn lower(
    sources: &Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<(Problem, bool)> {
    let mut found = Vec::new();
    let document = anml::parse(sources, files, &mut found);
    let length: usize = files.iter().map(|&file| sources.text(file).len()).sum();
    let mut reader = Reader {
        diagnostics: found,
        unknown: document.spoilt.iter().copied().collect(),
        allowance: length + MAX_EXPANSION,
        ..Reader::default()
    };
    let problem = reader.problem(&document.items);
    let mut found = reader.diagnostics;
    // What was left out may declare names or have a syntax of its own, so errors prove nothing.
    if found.iter().any(|diagnostic| diagnostic.severity == Severity::Unsupported) {
        found.retain(|diagnostic| diagnostic.severity != Severity::Error);
    }
    found.sort_by_key(|diagnostic| diagnostic.span);
    let sound = found.iter().all(|diagnostic| diagnostic.severity == Severity::Warning);
    diagnostics.append(&mut found);
    sound.then_some((problem, reader.has_goal))
}

#[derive(Default)]
struct Reader<'a> {
    signature: Signature,
    types: Types<'a>,
    names: FxHashMap<&'a str, Meaning>,
    /// By fluent.
    declared: Vec<Declared>,
    scope: Scope<'a>,
    values: Values,
    has_goal: bool,
    diagnostics: Vec<Diagnostic>,
    /// The places with a message. Some text is read more than once.
    reported: FxHashSet<(Span, bool)>,
    /// Names that have had their message.
    unknown: FxHashSet<&'a str>,
    spent: usize,
    allowance: usize,
}

impl Reader<'_> {
    fn report(&mut self, diagnostic: Diagnostic) {
        let warning = diagnostic.severity == Severity::Warning;
        // Warnings never fill the list, so an error always finds room or follows another.
        let room = if warning { MAX_MESSAGES / 2 } else { MAX_MESSAGES };
        if self.diagnostics.len() < room && self.reported.insert((diagnostic.span, warning)) {
            self.diagnostics.push(diagnostic);
        }
    }

    fn fail<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.report(diagnostic);
        None
    }

    fn error<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.fail(Diagnostic::error(span, message))
    }

    fn leave_out<T>(&mut self, span: Span, feature: &str) -> Option<T> {
        self.fail(Diagnostic::unsupported(span, format!("t2p leaves out {feature}")))
    }

    /// Accounts for what is about to be built, so that a short text cannot ask for unbounded work.
    fn spend(&mut self, amount: usize, span: Span) -> Option<()> {
        let within = self.spent <= self.allowance;
        self.spent = self.spent.saturating_add(amount);
        if within && self.spent > self.allowance {
            let message =
                format!("this expands past the limit of {MAX_EXPANSION} values and terms");
            self.report(Diagnostic::unsupported(span, message));
        }
        (self.spent <= self.allowance).then_some(())
    }

    /// Reads every item, also after one fails, so that each gets its message.
    fn each<I, T>(
        &mut self,
        items: impl IntoIterator<Item = I>,
        mut read: impl FnMut(&mut Self, I) -> Option<T>,
    ) -> Option<Vec<T>> {
        let (mut results, mut sound) = (Vec::new(), true);
        for item in items {
            match read(self, item) {
                Some(result) => results.push(result),
                None => sound = false,
            }
        }
        sound.then_some(results)
    }
}
