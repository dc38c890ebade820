//! Messages about the input, detached from the text they point into.

use std::fmt;

use crate::syntax::{self, Sources, Span};

/// How grave a [`Diagnostic`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work goes on, but the user should know.
    Warning,
    /// The input is wrong.
    Error,
    /// The input is sound, but uses a feature that t2p leaves out or is past a size limit.
    Unsupported,
}

/// A place in a source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name of the source.
    pub file: String,
    /// Counted from 1.
    pub line: usize,
    /// Counted from 1, in characters.
    pub column: usize,
}

/// A message about the input. It is displayed with its place and its source line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How grave it is.
    pub severity: Severity,
    /// The cause.
    pub message: String,
    /// What might mend it.
    pub help: Option<String>,
    /// Where it is, if it has one place.
    pub location: Option<Location>,
    rendered: String,
}

impl Location {
    pub(super) fn of(span: Span, sources: &Sources) -> Option<Self> {
        sources.locate(span).map(|(file, line, column)| Self {
            file: file.to_owned(),
            line,
            column,
        })
    }
}

impl Diagnostic {
    pub(crate) fn new(diagnostic: &syntax::Diagnostic, sources: &Sources) -> Self {
        Self {
            severity: match diagnostic.severity {
                syntax::Severity::Warning => Severity::Warning,
                syntax::Severity::Error => Severity::Error,
                syntax::Severity::Unsupported => Severity::Unsupported,
            },
            message: diagnostic.message.clone(),
            help: diagnostic.help.clone(),
            location: Location::of(diagnostic.span, sources),
            rendered: diagnostic.render(sources).trim_end().to_owned(),
        }
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::new(&syntax::Diagnostic::warning(Span::default(), message), &Sources::default())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.rendered)
    }
}

/// Input or options that t2p refuses.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// All that was found, warnings included. At least one is more than a warning.
    pub diagnostics: Vec<Diagnostic>,
}

impl Error {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self::located(&[syntax::Diagnostic::error(Span::default(), message)], &Sources::default())
    }

    pub(crate) fn located(diagnostics: &[syntax::Diagnostic], sources: &Sources) -> Self {
        Self { diagnostics: diagnostics.iter().map(|d| Diagnostic::new(d, sources)).collect() }
    }

    /// Whether nothing is wrong with the input, but t2p cannot handle it.
    pub fn is_unsupported(&self) -> bool {
        self.diagnostics.iter().all(|diagnostic| diagnostic.severity != Severity::Error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts: Vec<_> = self.diagnostics.iter().map(|d| d.rendered.as_str()).collect();
        f.write_str(&parts.join("\n"))
    }
}

/// The same as `Display`, so that `unwrap` and `?` in `main` show the source lines.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
