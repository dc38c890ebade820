//! Draws a diagnostic with its source line.
//!
//! Whatever the input holds, the result is short and has no control character but the newline.

use std::ops::Range;

use codespan_reporting::diagnostic::{self, Label};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Chars, Config};

use super::{Diagnostic, Severity, Sources, Span};

/// How many characters of the source line are shown before the place, and from it on.
const BEFORE: usize = 60;
const AFTER: usize = 80;
/// The longest word that a message quotes in full, in characters.
const LONGEST_WORD: usize = 200;

fn printable(c: char) -> char {
    match c {
        '\t' | '\n' => ' ',
        c if c.is_control() => char::REPLACEMENT_CHARACTER,
        c => c,
    }
}

fn shortened(text: &str, longest: usize) -> String {
    let mut chars = text.chars().map(printable);
    let mut shown: String = chars.by_ref().take(longest).collect();
    if chars.next().is_some() {
        shown.push_str("...");
    }
    shown
}

/// The start of a piece of input, fit to be quoted in a message.
pub(crate) fn excerpt(text: &str) -> String {
    shortened(text, BEFORE)
}

/// Names in a message come from the input, so they may be of any length and hold anything.
fn tidy(message: &str) -> String {
    let line = |line: &str| {
        line.split(' ').map(|word| shortened(word, LONGEST_WORD)).collect::<Vec<_>>().join(" ")
    };
    message.lines().map(line).collect::<Vec<_>>().join("\n")
}

/// The part of one line around a place, posing as a whole file.
#[derive(Default)]
struct Window {
    name: String,
    line: usize,
    column: usize,
    text: String,
    marked: Range<usize>,
}

impl Window {
    fn around(span: Span, sources: &Sources) -> Option<Self> {
        let (name, line, column) = sources.locate(span)?;
        let (_, before) = sources.line_before(span)?;
        let mut text = String::new();
        let hidden = (column - 1).saturating_sub(BEFORE);
        if hidden > 0 {
            text.push_str("...");
        }
        text.extend(before.chars().skip(hidden).map(printable));
        let mut marked = text.len()..text.len();
        let rest = &sources.text(span.file)[span.start as usize..];
        for (count, (offset, c)) in rest.char_indices().take_while(|&(_, c)| c != '\n').enumerate()
        {
            if count == AFTER {
                text.push_str("...");
                break;
            }
            text.push(printable(c));
            if span.start as usize + offset < span.end as usize {
                marked.end = text.len();
            }
        }
        Some(Self { name: name.chars().map(printable).collect(), line, column, text, marked })
    }
}

impl<'a> Files<'a> for Window {
    type FileId = ();
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.name)
    }

    fn source(&'a self, (): ()) -> Result<&'a str, Error> {
        Ok(&self.text)
    }

    fn line_index(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(0)
    }

    fn line_number(&'a self, (): (), _: usize) -> Result<usize, Error> {
        Ok(self.line)
    }

    fn column_number(&'a self, (): (), _: usize, _: usize) -> Result<usize, Error> {
        Ok(self.column)
    }

    fn line_range(&'a self, (): (), index: usize) -> Result<Range<usize>, Error> {
        match index {
            0 => Ok(0..self.text.len()),
            given => Err(Error::LineTooLarge { given, max: 0 }),
        }
    }
}

impl Diagnostic {
    /// The message with its file, line, column and source line, ending in a newline.
    pub fn render(&self, sources: &Sources) -> String {
        let severity = match self.severity {
            Severity::Warning => diagnostic::Severity::Warning,
            Severity::Error | Severity::Unsupported => diagnostic::Severity::Error,
        };
        let window = Window::around(self.span, sources);
        let drawn = diagnostic::Diagnostic::new(severity)
            .with_message(tidy(&self.message))
            .with_labels_iter(window.iter().map(|w| Label::primary((), w.marked.clone())))
            .with_notes_iter(self.help.iter().map(|help| format!("help: {}", tidy(help))));
        let config = Config { chars: Chars::ascii(), ..Config::default() };
        let text = term::emit_into_string(&config, &window.unwrap_or_default(), &drawn)
            .unwrap_or_else(|_| tidy(&self.message));
        format!("{}\n", text.trim_end())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rendered(text: &str, word: &str) -> String {
        let mut sources = Sources::default();
        let file = sources.add("a b.pddl", text.into()).unwrap();
        let start = sources.text(file).find(word).unwrap() as u32;
        let span = Span { file, start, end: start + word.len() as u32 };
        Diagnostic::error(span, format!("unknown `{word}`")).with_help("look").render(&sources)
    }

    #[test]
    fn a_message_shows_its_place_and_line() {
        let expected = "error: unknown `slip`\n  --> a b.pddl:2:5\n  |\n2 |  (\u{e9} slip)\n  \
                        |     ^^^^\n  |\n  = help: look\n";
        assert_eq!(rendered("(first)\r\n\t(\u{e9} slip)\r\n(last)", "slip"), expected);
    }

    #[test]
    fn a_long_line_is_cut_and_control_characters_are_hidden() {
        let (filler, word) = ("(a) ".repeat(10_000), format!("\u{1b}[2J{}", "x".repeat(10_000)));
        let message = rendered(&format!("{filler}{word}{filler}"), &word);
        assert!(message.contains("a b.pddl:1:40001"), "{message}");
        assert!(message.len() < 700, "{message}");
        assert!(!message.contains(|c: char| c.is_control() && c != '\n'));
    }
}
