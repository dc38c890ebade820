//! Collects what is wrong with the input: each error once, and each bend once for each name.

use rustc_hash::FxHashMap;

use crate::model::{FluentId, TypeId};
use crate::syntax::limits::MAX_ERRORS;
use crate::syntax::pddl::Symbol;
use crate::syntax::{Diagnostic, Severity, Span, nearest};

/// A generated file may bend the language in one way under thousands of names.
const MAX_WARNINGS_OF_A_KIND: usize = 10;

/// A way in which real files depart from the language, and which has one sensible reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Bend {
    Requirement,
    DomainName,
    Repeated,
    TwoTypes,
    WiderType(FluentId),
    NumberType,
    ObjectAsConstant,
    BareFunction,
    Undeclared,
    UndeclaredGoal,
    UndeclaredType,
    LoneType(TypeId),
    Unreadable,
    TwoValues,
    AndInInit,
    Counter(FluentId),
    Continuous,
    Time,
    Obsolete,
}

#[derive(Default)]
pub(super) struct Report {
    warnings: Vec<Diagnostic>,
    errors: Vec<Diagnostic>,
    warned: FxHashMap<Bend, Vec<Option<Symbol>>>,
    overflowed: bool,
}

impl Report {
    /// Gives `None`, so that a step that fails can end with this call.
    pub fn refuse<T>(&mut self, diagnostic: Diagnostic) -> Option<T> {
        self.add(diagnostic);
        None
    }

    pub fn error<T>(&mut self, span: Span, message: impl Into<String>) -> Option<T> {
        self.refuse(Diagnostic::error(span, message))
    }

    /// Notes an error, or a feature that is left out.
    pub fn add(&mut self, diagnostic: Diagnostic) {
        if self.errors.len() == MAX_ERRORS {
            self.overflowed = true;
        } else if self.errors.iter().all(|other| other.span != diagnostic.span) {
            self.errors.push(diagnostic);
        }
    }

    /// Whether the next error would be dropped, so that it is not worth a search for a suggestion.
    pub fn is_full(&self) -> bool {
        self.overflowed
    }

    pub fn unknown<'n, T>(
        &mut self,
        span: Span,
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'n str>,
    ) -> Option<T> {
        let suggestion = if self.is_full() { None } else { nearest(name, known) };
        self.refuse(
            Diagnostic::error(span, format!("unknown {what} `{name}`")).suggesting(suggestion),
        )
    }

    pub fn has_room_for(&self, bend: Bend) -> bool {
        self.warned.get(&bend).is_none_or(|names| names.len() < MAX_WARNINGS_OF_A_KIND)
    }

    pub fn bend(&mut self, bend: Bend, name: Option<Symbol>, warning: impl FnOnce() -> Diagnostic) {
        let names = self.warned.entry(bend).or_default();
        if names.len() < MAX_WARNINGS_OF_A_KIND && !names.contains(&name) {
            names.push(name);
            self.warnings.push(warning());
        }
    }

    /// Hands over the messages in the order of the text, and tells whether none is an error.
    pub fn finish(self, diagnostics: &mut Vec<Diagnostic>) -> bool {
        let sound = self.errors.is_empty();
        diagnostics.extend(self.warnings.into_iter().chain(self.errors));
        diagnostics.sort_by_key(|diagnostic| diagnostic.span);
        if self.overflowed {
            let message = format!("only the first {MAX_ERRORS} errors are shown");
            let severity = diagnostics.iter().map(|d| d.severity).find(|&s| s == Severity::Error);
            let note = Diagnostic::error(Span::default(), message);
            diagnostics
                .push(Diagnostic { severity: severity.unwrap_or(Severity::Unsupported), ..note });
        }
        sound
    }
}
