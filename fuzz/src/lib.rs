//! What must hold for any bytes at all, besides that t2p does not panic or hang.

use t2p::{Diagnostic, Error, LoadOptions, Problem, Severity, Source};

/// No line of a message is longer, whatever the input.
const LONGEST_LINE: usize = 2000;

fn check_messages(diagnostics: &[Diagnostic]) {
    for message in diagnostics.iter().map(Diagnostic::to_string) {
        assert!(!message.contains(|c: char| c.is_control() && c != '\n'), "{message:?}");
        assert!(message.lines().all(|line| line.chars().count() <= LONGEST_LINE), "{message}");
    }
}

/// A refusal gives a reason, in messages that are fit for a terminal.
pub fn check_refusal(error: &Error) {
    assert!(error.diagnostics.iter().any(|d| d.severity != Severity::Warning), "{error}");
    check_messages(&error.diagnostics);
}

/// Reads the bytes as the file `name`.
pub fn check_reading(name: &str, bytes: &[u8]) {
    match Problem::check([Source::new(name, bytes)], &LoadOptions::default()) {
        Ok(warnings) => {
            assert!(warnings.iter().all(|warning| warning.severity == Severity::Warning));
            check_messages(&warnings);
        }
        Err(error) => check_refusal(&error),
    }
}
