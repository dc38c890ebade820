//! What a chart shows, and in which lane and row. Nothing here knows of pixels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::model::{self, Change, Effect, Expr, Number, Plan, Problem, Term, decimal, to_f64};
use crate::report::Step;
use crate::validate::{Judgement, Series};

const MAX_SERIES: usize = 24;
/// Timed effects past this many times the plan's length would squeeze the plan into a corner.
const FURTHEST_MARK: f64 = 2.0;

pub(super) struct Layout<'a> {
    pub title: String,
    pub summary: String,
    /// The end of the time axis; positive and finite.
    pub horizon: f64,
    /// The names of the actions that the plan uses.
    pub actions: Vec<&'a str>,
    pub lanes: Vec<Lane<'a>>,
    /// The timed effects of each instant that has some.
    pub marks: Vec<(f64, String)>,
    pub series: Vec<&'a Series>,
    pub failure: Option<(f64, &'a str)>,
}

/// The steps of one acting object.
pub(super) struct Lane<'a> {
    pub name: &'a str,
    /// The bars of a row are in order of time and do not overlap.
    pub rows: Vec<Vec<Bar>>,
}

pub(super) struct Bar {
    pub start: f64,
    /// The same as `start` for an instantaneous step.
    pub end: f64,
    /// An index into the layout's actions.
    pub action: usize,
    pub label: String,
    pub details: String,
    pub is_at_fault: bool,
}

impl<'a> Layout<'a> {
    pub fn new(problem: &'a Problem, plan: &Plan, judgement: &'a Judgement) -> Self {
        let failure = judgement.verdict.as_ref().err();
        let ends = plan.steps.iter().map(end).chain(plan.end.clone());
        let length = ends.chain(failure.map(|failure| failure.time.clone())).max();
        let length = length.as_ref().map(to_f64).filter(|&length| length > 0.0);

        let mut marks = marks(problem);
        let all_marks = marks.len();
        marks.retain(|&(time, _)| length.is_none_or(|length| time <= length * FURTHEST_MARK));
        let horizon = marks.iter().map(|&(time, _)| time).chain(length).fold(0.0, f64::max);

        let mut series: Vec<_> = judgement.series.iter().collect();
        if series.len() > MAX_SERIES {
            series.sort_by_key(|series| Reverse(series.points.len()));
            series.truncate(MAX_SERIES);
        }

        let mut summary = vec![count(plan.steps.len(), "step")];
        if let Ok(valid) = &judgement.verdict {
            summary.push(format!("makespan {}", decimal(&valid.makespan, 3)));
            summary.extend(valid.metric.iter().map(|m| format!("metric {}", decimal(m, 3))));
        }
        let hidden_marks = (all_marks - marks.len(), "later timed mark");
        for (hidden, what) in [hidden_marks, (judgement.series.len() - series.len(), "fluent")] {
            summary.extend((hidden > 0).then(|| format!("{} not shown", count(hidden, what))));
        }

        let used: BTreeSet<_> = plan.steps.iter().map(|step| step.action).collect();
        let used = Vec::from_iter(used);
        let kind = if failure.is_some() { "Invalid plan" } else { "Plan" };
        Self {
            title: format!("{kind} for {}", problem.name),
            summary: summary.join(", "),
            horizon: if horizon.is_normal() { horizon } else { 1.0 },
            lanes: lanes(problem, plan, &used, failure.map_or(&[], |failure| &failure.steps)),
            actions: used.iter().map(|&action| problem.actions[action].name.as_str()).collect(),
            marks,
            series,
            failure: failure.map(|failure| (to_f64(&failure.time), failure.message.as_str())),
        }
    }
}

fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

fn end(step: &model::Step) -> Number {
    step.duration.iter().fold(step.time.clone(), |time, duration| time + duration)
}

/// A step's acting object is its first argument. Without one, its action has a lane of its own.
fn lanes<'a>(
    problem: &'a Problem,
    plan: &Plan,
    actions: &[usize],
    at_fault: &[usize],
) -> Vec<Lane<'a>> {
    let mut lanes: BTreeMap<_, (&str, Vec<Bar>)> = BTreeMap::new();
    for (index, step) in plan.steps.iter().enumerate() {
        let named = Step::new(problem, step);
        let actor = step.arguments.first().map(|&id| (id, problem.signature.object(id)));
        let (key, name, shown) = match actor {
            Some((id, object)) if object.integer.is_none() => (Ok(id), &object.name, 1),
            _ => (Err(step.action), &problem.actions[step.action].name, 0),
        };
        let words = [&named.action].into_iter().chain(&named.arguments[shown..]);
        let call = problem.signature.call(&named.action, &step.arguments);
        let times = match &named.duration {
            Some(duration) => {
                let (start, end) = (named.time.decimal(), decimal(&end(step), 3));
                format!("from {start} to {end}, lasting {}", duration.decimal())
            }
            None => format!("at {}", named.time.decimal()),
        };
        lanes.entry(key).or_insert((name, Vec::new())).1.push(Bar {
            start: to_f64(&step.time),
            end: to_f64(&end(step)),
            action: actions.partition_point(|&action| action < step.action),
            label: words.map(String::as_str).collect::<Vec<_>>().join(" "),
            details: format!("{call}\nstep {}, {times}", index + 1),
            is_at_fault: at_fault.contains(&index),
        });
    }
    let lane = |(name, bars): (&'a str, Vec<Bar>)| {
        let (lasting, instants) = bars.into_iter().partition(|bar| bar.end > bar.start);
        Lane { name, rows: [lasting, instants].into_iter().flat_map(pack).collect() }
    };
    lanes.into_values().map(lane).collect()
}

/// Puts each bar, in order of time, into the highest row that is free.
fn pack(bars: Vec<Bar>) -> Vec<Vec<Bar>> {
    let mut rows: Vec<Vec<Bar>> = Vec::new();
    let (mut free, mut busy) = (BTreeSet::new(), BinaryHeap::new());
    for bar in bars {
        while let Some(&Reverse((ordered_float::OrderedFloat(until), row))) = busy.peek()
            && until <= bar.start
        {
            busy.pop();
            free.insert(row);
        }
        let row = free.pop_first().unwrap_or(rows.len());
        rows.resize_with(rows.len().max(row + 1), Vec::new);
        // Two instantaneous steps at one time must not hide each other.
        busy.push(Reverse((bar.end.max(bar.start.next_up()).into(), row)));
        rows[row].push(bar);
    }
    rows
}

fn marks(problem: &Problem) -> Vec<(f64, String)> {
    let instants = problem.timed_effects.chunk_by(|one, other| one.0 == other.0);
    let mark = |effects: &[(Number, Effect)]| {
        let changes: Vec<_> = effects.iter().map(|(_, effect)| change(problem, effect)).collect();
        (to_f64(&effects[0].0), format!("{}\nat {}", changes.join(" "), decimal(&effects[0].0, 3)))
    };
    instants.map(mark).collect()
}

/// A timed effect in PDDL's notation, with `…` for a part that is not a constant.
fn change(problem: &Problem, effect: &Effect) -> String {
    let term = |term: &Term| match term {
        Term::Object(object) => problem.signature.object(*object).name.as_str(),
        _ => "…",
    };
    let value = |value: &Expr| match value {
        Expr::Number(number) => decimal(number, 0),
        _ => "…".to_owned(),
    };
    let arguments: String = effect.target.arguments.iter().flat_map(|t| [" ", term(t)]).collect();
    let target = format!("({}{arguments})", problem.signature.fluent(effect.target.fluent).name);
    match &effect.change {
        Change::Set(true) => target,
        Change::Set(false) => format!("(not {target})"),
        Change::Assign(expression) => format!("(= {target} {})", value(expression)),
        Change::Increase(expression) => format!("(increase {target} {})", value(expression)),
        Change::Point(to) => format!("(= {target} {})", to.as_ref().map_or("undefined", term)),
    }
}
