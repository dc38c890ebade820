//! The problem as it stands at some time of a plan, as a PDDL file.
//!
//! It is the user's own text with another `:init`, so its objects, goal and metric stay as written.

use std::collections::BTreeSet;

use num_traits::Zero;

use super::residual::{bare, finish_of, mark_at, state_after};
use crate::budget::{Budget, Stop};
use crate::model::{
    Modality, Number, Plan, Problem, Range, TimePoint, Timing, Value, decimal, decimal_places,
};
use crate::syntax::pddl::{self, Word};
use crate::syntax::{FileId, Sources};
use crate::validate::log::{Cause, Log, sketch};
use crate::validate::{Rules, validate};

pub(crate) struct Snapshot {
    /// The lines of `:init`.
    init: Vec<String>,
    /// What the file cannot carry.
    pub omissions: BTreeSet<String>,
    time: Number,
}

/// The steps that start before `time` have started, and all else up to and at it has happened.
/// `None` if the plan fails before then.
pub(crate) fn snapshot(
    problem: &Problem,
    plan: &Plan,
    time: &Number,
    rules: &Rules,
    budget: &Budget,
) -> Result<Option<Snapshot>, Stop> {
    let started = plan.steps.iter().take_while(|step| step.time < *time).cloned().collect();
    let past = Plan { steps: started, end: None, ..plan.clone() };
    let judged = Problem { timed_goals: vec![mark_at(time)], ..bare(problem) };
    let judgement = validate(&judged, &past, &Rules { log: true, ..rules.clone() }, budget)?;
    let (log, failure) = (judgement.log, judgement.verdict.err());
    if failure.as_ref().is_some_and(|failure| failure.time < *time) {
        return Ok(None);
    }
    let mut snapshot =
        Snapshot { init: Vec::new(), omissions: BTreeSet::new(), time: time.clone() };
    let cut = log.entries.partition_point(|entry| entry.time <= *time);
    for held in state_after(problem, &log, &log.entries[..cut]) {
        if problem.trajectory.preferences.iter().any(|wish| wish.counter == held.fluent) {
            continue;
        }
        let name = &problem.signature.fluent(held.fluent).name;
        let line =
            snapshot.literal(problem, problem.signature.call(name, &held.arguments), &held.value);
        snapshot.init.push(line);
    }
    // A running step may need one that has yet to start. Its effects are still to come.
    let sketched = failure.map(|_| sketch(&judged, &past, rules, budget)).transpose()?;
    snapshot.add_pending(problem, &sketched.and_then(Result::ok).unwrap_or(log));
    snapshot.note_running(problem, &past);
    let (trajectory, mut rules) = (&problem.trajectory, problem.trajectory.all_rules());
    if rules.any(|(rule, _)| !matches!(rule.modality, Modality::AtEnd(_)))
        || trajectory.preferences.iter().any(|preference| preference.rules().is_empty())
    {
        let what = "constraints and preferences start afresh, and their times are not shifted";
        snapshot.omissions.insert(what.to_owned());
    }
    Ok(Some(snapshot))
}

impl Snapshot {
    fn number(&mut self, number: &Number) -> String {
        if decimal_places(number).is_none() {
            self.omissions.insert("numbers without a finite decimal form are rounded".to_owned());
        }
        decimal(number, 0)
    }

    fn literal(&mut self, problem: &Problem, name: String, value: &Value) -> String {
        match value {
            Value::True => name,
            Value::Number(number) => format!("(= {name} {})", self.number(number)),
            Value::Object(object) => {
                format!("(= {name} {})", problem.signature.object(*object).name)
            }
        }
    }

    fn add_pending(&mut self, problem: &Problem, log: &Log) {
        let now = self.time.clone();
        let is_due = |cause| matches!(cause, Cause::Step(..) | Cause::Timed);
        for entry in log.entries.iter().filter(|entry| entry.time > now && is_due(entry.cause)) {
            let time = self.number(&(&entry.time - &now));
            for write in &entry.writes {
                let name = log.name(problem, write.key);
                if write.is_increase {
                    self.omissions.insert(format!(
                        "a pending change of {name} is written as a timed value, which is right \
                         only if nothing else changes it first"
                    ));
                }
                let literal = match &write.after {
                    Some(value) => self.literal(problem, name, value),
                    None if problem.signature.fluent(log.fluents[write.key].0).range
                        == Range::Boolean =>
                    {
                        format!("(not {name})")
                    }
                    None => {
                        self.omissions.insert(format!("{name} loses its value at {time}"));
                        continue;
                    }
                };
                self.init.push(format!("(at {time} {literal})"));
            }
        }
    }

    fn note_running(&mut self, problem: &Problem, past: &Plan) {
        for step in past.steps.iter().filter(|step| finish_of(step) > self.time) {
            let action = &problem.actions[step.action];
            let name = problem.signature.call(&action.name, &step.arguments);
            let left = decimal(&(finish_of(step) - &self.time), 0);
            let at_start = Timing::At(TimePoint::start());
            let asks =
                action.conditions.iter().any(|c| c.timing != at_start && !c.formula.is_true());
            let mut later = action.effects.iter().filter(|timed| timed.at != TimePoint::start());
            let chooses = later.any(|at| !at.earlier.is_empty() || !at.effect.condition.is_true());
            for (applies, what) in [
                (asks, "nothing protects its conditions"),
                (chooses, "its conditional effects are decided as if no other step started"),
                (!action.rates.is_empty(), "its continuous effects are left out"),
            ] {
                self.omissions
                    .extend(applies.then(|| format!("{name} runs until {left}, but {what}")));
            }
        }
    }

    /// The problem's definition with this state. `None` if the files hold no PDDL problem.
    pub fn text(&self, sources: &Sources, files: &[FileId]) -> Option<String> {
        let tree = pddl::parse(sources, files, &mut Vec::new())?;
        let definition = tree.definitions.iter().find(|definition| {
            tree.operation(&definition.header).is_some_and(|(word, _)| word == Word::Problem)
        })?;
        let mut text = String::new();
        if !self.time.is_zero() {
            text += &format!("; Time 0 here is time {} of the plan.\n", decimal(&self.time, 0));
        }
        text.extend(self.omissions.iter().map(|omission| format!("; Not carried: {omission}.\n")));
        text += &format!("(define {}", tree.text(definition.header.span));
        let lines: String = self.init.iter().flat_map(|line| ["\n    ", line]).collect();
        let mut init = Some(format!("\n  (:init{lines})"));
        for section in &definition.sections {
            let word = section.head.key.word();
            if matches!(word, Some(Word::Init | Word::Goal)) {
                text.extend(init.take());
            }
            if word != Some(Word::Init) {
                let (mut span, last) = (section.head.span, section.fields.last());
                let last = last.unwrap_or(&section.head);
                span.end = tree.forms(last.values).last().map_or(last.span, |form| form.span).end;
                text += &format!("\n  ({})", tree.text(span));
            }
        }
        Some(text + &init.unwrap_or_default() + ")\n")
    }
}
