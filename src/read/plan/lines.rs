//! Tells what each line of a plan file, or of a planner's log, is.

use crate::model::Semantics;
use crate::syntax::{Diagnostic, Span, is_typographic_dash};

/// The words with which planners announce a plan, beside t2p's `; Plan 2`.
const HEADINGS: [&str; 8] = [
    "solution found",
    "plan found with metric",
    "problem solved",
    "found plan",
    "plan computed",
    "makespan =",
    "timetriggeredplan:",
    SEQUENTIAL,
];

/// The heading under which unified-planning lists calls without times, indented.
pub(super) const SEQUENTIAL: &str = "sequentialplan:";

/// A piece of the file, which knows its place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Piece<'a> {
    pub text: &'a str,
    pub span: Span,
}

pub(super) struct StepLine<'a> {
    pub time: Option<Piece<'a>>,
    pub name: Piece<'a>,
    pub arguments: Vec<Piece<'a>>,
    pub duration: Option<Piece<'a>>,
    pub span: Span,
}

pub(super) enum Line<'a> {
    /// A blank line or a comment.
    Nothing,
    Heading,
    Delta(Piece<'a>),
    /// `; Semantics: continuous`
    Semantics(Semantics),
    /// `; End: 12`
    End(Piece<'a>),
    /// A part of the plan that lets time pass up to this time.
    Wait(Piece<'a>),
    /// A line that begins like a step.
    Step(Piece<'a>),
    Other(Piece<'a>),
}

impl<'a> Piece<'a> {
    /// The trimmed part of this piece that `part`, a slice of its text, is.
    pub fn part(self, part: &'a str) -> Self {
        let text = part.trim();
        let start = self.span.start + (text.as_ptr().addr() - self.text.as_ptr().addr()) as u32;
        Self { text, span: Span { start, end: start + text.len() as u32, ..self.span } }
    }

    fn split(self, separator: char) -> Option<(Self, Self)> {
        self.text.split_once(separator).map(|(before, after)| (self.part(before), self.part(after)))
    }

    fn before(self, separator: char) -> Self {
        self.split(separator).map_or(self, |(before, _)| before)
    }

    /// What follows the prefix, whatever its letter case.
    pub fn after(self, prefix: &str) -> Option<Self> {
        let (head, rest) = self.text.split_at_checked(prefix.len())?;
        head.eq_ignore_ascii_case(prefix).then(|| self.part(rest))
    }

    /// Whether it is meant as a number, if perhaps a badly written one.
    fn is_numeric(self) -> bool {
        let fits = |c: char| c.is_ascii_digit() || ".,+-eE".contains(c) || is_typographic_dash(c);
        self.text.contains(|c: char| c.is_ascii_digit()) && self.text.chars().all(fits)
    }

    /// The name that it calls, if it has the form `name` or `name(a, b)`.
    pub fn callee(self) -> Option<&'a str> {
        let call = self.before(';');
        let name = call.before('(').text;
        let is_whole = name == call.text || call.text.ends_with(')');
        (is_whole && !name.contains(char::is_whitespace)).then_some(name)
    }

    pub fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.span, message)
    }
}

pub(super) fn classify(line: Piece<'_>) -> Line<'_> {
    let words = line.part(line.text.trim_start_matches([';', ' ', '\t']));
    let number_after = |prefix| words.after(prefix).filter(|value| value.is_numeric());
    let is_numbered = number_after("plan ").is_some();
    if is_numbered || HEADINGS.iter().any(|heading| words.after(heading).is_some()) {
        return Line::Heading;
    }
    if let Some(delta) =
        number_after("delta:").or(number_after("delta time search-execution model:"))
    {
        return Line::Delta(delta);
    }
    if line.text.is_empty() || line.text.starts_with(';') {
        let says = |word| words.after("semantics:").is_some_and(|rest| rest.text == word);
        if says("continuous") {
            return Line::Semantics(Semantics::Continuous);
        } else if says("discrete") {
            return Line::Semantics(Semantics::Discrete);
        }
        return number_after("end:").map_or(Line::Nothing, Line::End);
    }
    match line.split(':') {
        Some((time, rest)) if time.is_numeric() => {
            if rest.after("@PlanEND").is_some() {
                Line::Wait(time)
            } else if rest.text.starts_with('-')
                && rest.text.contains("waiting")
                && let Some((_, until)) = rest.split('[')
            {
                Line::Wait(until.before(']'))
            } else {
                Line::Step(line)
            }
        }
        _ => match line.split('(') {
            Some((head, _)) if head.text.is_empty() || head.is_numeric() => Line::Step(line),
            _ => Line::Other(line),
        },
    }
}

/// Takes `TIME: (NAME ARGUMENTS) [DURATION]` apart, or `TIME: NAME(A, B) [DURATION]`.
pub(super) fn step(line: Piece<'_>) -> Result<StepLine<'_>, Diagnostic> {
    let form = "a step is written `0.000: (action arguments) [duration]`";
    let malformed = |place: Piece, message: &str| place.error(message).with_help(form);
    let (time, body) = match line.split(':') {
        Some((time, body)) if time.is_numeric() => (Some(time), body),
        _ => (None, line),
    };
    let (head, rest) =
        body.text.split_at(body.text.find(['(', '[', ';']).unwrap_or(body.text.len()));
    let (head, mut rest) = (body.part(head), body.part(rest));
    if head.is_numeric() {
        return Err(malformed(head, "expected a time and a colon before the step"));
    } else if head.text.contains(char::is_whitespace) {
        return Err(malformed(line, "this step has no `(` before its action"));
    }
    let mut words: Vec<_> = (!head.text.is_empty()).then_some(head).into_iter().collect();
    if let Some(opened) = rest.after("(") {
        let (call, after) =
            opened.split(')').ok_or_else(|| malformed(line, "this step has no `)`"))?;
        let separates = |c: char| c.is_whitespace() || (c == ',' && !head.text.is_empty());
        let inside = call.text.split(separates).filter(|word| !word.is_empty());
        words.extend(inside.map(|word| call.part(word)));
        rest = after;
    }
    let mut words = words.into_iter();
    let name = words.next().ok_or_else(|| malformed(line, "this step names no action"))?;
    let (mut duration, mut end) = (None, rest.span.start);
    if let Some(opened) = rest.after("[") {
        let (inside, after) =
            opened.split(']').ok_or_else(|| malformed(rest, "this duration has no `]`"))?;
        // LPG writes `[D:2.0; C:1.0]` on its console, and `[2.0])` in its files.
        duration = Some(inside.after("D:").map_or(inside, |both| both.before(';')));
        (end, rest) = (after.span.start, after.after(")").unwrap_or(after));
    }
    if !rest.text.is_empty() && !rest.text.starts_with(';') {
        return Err(malformed(rest, "expected the end of the line after the step"));
    }
    let span = line.part(&line.text[..(end - line.span.start) as usize]).span;
    Ok(StepLine { time, name, arguments: words.collect(), duration, span })
}
