//! Reads a plan as any of the common planners prints it, or the last plan in a planner's log.
//!
//! No line that may be a step is dropped in silence. Other text is passed over only in a log,
//! which a planner's heading marks, and only outside the plan.

mod lines;
mod names;

use num_traits::{Signed, Zero};

use crate::model::{Number, Plan, Problem, Step, decimal_places, integer};
use crate::syntax::{Diagnostic, FileId, Sources, Span, parse_number};
use lines::{Line, Piece};
use names::Names;

/// Reading stops after this many errors.
const MAX_ERRORS: usize = 20;

pub(crate) fn read_plan(
    problem: &Problem,
    sources: &Sources,
    file: FileId,
) -> Result<Plan, Vec<Diagnostic>> {
    let text = sources.text(file);
    let whole = Piece { text, span: Span { file, start: 0, end: text.len() as u32 } };
    let names = Names::new(problem);
    let mut lines = Vec::new();
    let is_log =
        text.lines().any(|line| matches!(lines::classify(whole.part(line)), Line::Heading));
    let mut lists_calls = false;
    for text in text.lines() {
        let piece = whole.part(text);
        lists_calls = piece.after(lines::SEQUENTIAL).is_some()
            || (lists_calls && text.starts_with([' ', '\t']));
        let is_call = |name| lists_calls || (!is_log && names.is_action(name));
        let line = match lines::classify(piece) {
            Line::Other(piece) if piece.callee().is_some_and(is_call) => Line::Step(piece),
            line => line,
        };
        // One line stands for a run of other text, which may be most of a long log.
        match (lines.last(), &line) {
            (_, Line::Nothing) | (Some(Line::Other(_)), Line::Other(_)) => {}
            _ => lines.push(line),
        }
    }
    if let Some(Line::Step(first)) = lines.first()
        && first
            .after("(define")
            .is_some_and(|rest| rest.text.is_empty() || rest.after("(").is_some())
    {
        let message = format!("{} is a PDDL file, not a plan", sources.name(file));
        return Err(vec![first.error(message).with_help("name the plan last")]);
    } else if is_log {
        keep_last_plan(&mut lines, &names);
    } else if !lines.iter().any(is_part_of_plan)
        && let Some(Line::Other(first)) = lines.iter().find(|line| matches!(line, Line::Other(_)))
    {
        return Err(vec![not_a_step(*first, &format!("{} holds no plan", sources.name(file)))]);
    }
    let mut reader = Reader { problem, names, plan: Plan::default(), timed: None, waited: None };
    let errors: Vec<_> =
        lines.into_iter().filter_map(|line| reader.read(line).err()).take(MAX_ERRORS).collect();
    if errors.is_empty() { Ok(reader.finish()) } else { Err(errors) }
}

fn is_part_of_plan(line: &Line) -> bool {
    matches!(line, Line::Step(_) | Line::Wait(_))
}

fn not_a_step(line: Piece, message: &str) -> Diagnostic {
    (line.error(message))
        .with_help("a step is written `0.000: (action arguments) [duration]`; `;` starts a comment")
}

/// Drops a log's earlier plans, and its text before and after the last.
fn keep_last_plan(lines: &mut Vec<Line>, names: &Names) {
    // Logs have bracketed remarks, which look like steps without a time.
    let is_sure = |line: &Line| match line {
        Line::Step(piece) => piece.text.strip_prefix('(').is_none_or(|call| {
            call.split([' ', '\t', ')']).find(|w| !w.is_empty()).is_some_and(|w| names.is_action(w))
        }),
        other => is_part_of_plan(other),
    };
    let last = lines.iter().rposition(is_sure).unwrap_or(lines.len());
    let heading = lines[..last].iter().rposition(|line| matches!(line, Line::Heading)).unwrap_or(0);
    let first = lines[heading..].iter().position(is_sure).map_or(last, |offset| heading + offset);
    let is_timed = matches!(lines.get(first), Some(Line::Step(p)) if !p.text.starts_with('('));
    let mut indices = 0..;
    lines.retain(|line| {
        let index = indices.next().unwrap_or_default();
        match line {
            Line::Delta(_) | Line::End(_) | Line::Semantics(_) => true,
            Line::Step(piece) if !is_timed && index > heading && piece.text.ends_with(')') => true,
            _ => (first..=last).contains(&index),
        }
    });
}

struct Reader<'a> {
    problem: &'a Problem,
    names: Names<'a>,
    plan: Plan,
    /// Whether the first step had a time.
    timed: Option<bool>,
    waited: Option<Number>,
}

impl Reader<'_> {
    fn read(&mut self, line: Line) -> Result<(), Diagnostic> {
        match line {
            Line::Nothing | Line::Heading => {}
            Line::Other(piece) => return Err(not_a_step(piece, "this line is not a step")),
            Line::Step(piece) => {
                let step = self.step(piece)?;
                self.plan.steps.push(step);
            }
            _ if !self.problem.is_hybrid() => {}
            Line::Delta(piece) => {
                let delta = amount(piece, "time step")?;
                if delta.is_zero() {
                    return Err(piece.error("a time step cannot be zero"));
                }
                self.plan.delta = Some(delta);
            }
            Line::Semantics(semantics) => self.plan.semantics = Some(semantics),
            Line::End(piece) => self.plan.end = Some(amount(piece, "time")?),
            Line::Wait(piece) => self.waited = Some(self.time(piece)?),
        }
        Ok(())
    }

    /// Planners that add up steps in floats print times such as 0.30000000000000004.
    fn time(&self, piece: Piece) -> Result<Number, Diagnostic> {
        let time = amount(piece, "time")?;
        let on_grid = self.plan.delta.as_ref().is_some_and(|delta| (&time / delta).is_integer());
        if !self.problem.is_hybrid() || on_grid || decimal_places(&time) <= Some(9) {
            return Ok(time);
        }
        let scale = integer(1_000_000_000);
        Ok((time * &scale).round() / scale)
    }

    fn step(&mut self, piece: Piece) -> Result<Step, Diagnostic> {
        let line = lines::step(piece)?;
        let (action, arguments) = self.names.resolve(&line)?;
        let (problem, span) = (self.problem, line.span);
        let durative = problem.actions[action].duration.is_some();
        let fail = |message: &str| Err(Diagnostic::error(span, message));
        if *self.timed.get_or_insert(line.time.is_some()) != line.time.is_some() {
            return fail("either every step has a time, or none has");
        }
        let has_clock = !problem.timed_effects.is_empty() || !problem.timed_goals.is_empty();
        let time = match line.time {
            Some(time) => self.time(time)?,
            None if durative || has_clock => return fail("this step needs a time, as in `0.000:`"),
            None if problem.is_hybrid() => Number::zero(),
            None => integer(self.plan.steps.len() as i64 + 1),
        };
        // Planners print 0, epsilon or 1 as the duration of an instantaneous action.
        let duration = line.duration.map(|piece| amount(piece, "duration")).transpose()?;
        if durative && duration.is_none() {
            return fail("this step needs a duration, as in `[2.000]`");
        }
        Ok(Step { time, action, arguments, duration: duration.filter(|_| durative), span })
    }

    fn finish(mut self) -> Plan {
        self.plan.steps.sort_by(|a, b| a.time.cmp(&b.time));
        let waited = self.waited.map(|waited| waited.max(self.plan.last_time()));
        Plan { end: self.plan.end.or(waited), ..self.plan }
    }
}

fn amount(piece: Piece, what: &str) -> Result<Number, Diagnostic> {
    let number = parse_number(piece.text, piece.span)?;
    if number.is_negative() {
        return Err(piece.error(format!("a {what} cannot be negative")));
    }
    Ok(number)
}
