//! What a chart shows, and in which lane and row. Nothing here knows of pixels.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, BinaryHeap};

use crate::model::{self, Change, Effect, Expr, Number, Plan, Problem, Term, decimal, to_f64};
use crate::report::{Dispatch, Moment, Step};
use crate::validate::{Judgement, Rules, Series};

const MAX_SERIES: usize = 24;
const MAX_MARKS: usize = 5000;
/// A step's details name at most this many that it waits for.
const MAX_WAITS: usize = 8;
/// Timed effects past this many times the plan's length would squeeze the plan into a corner.
const FURTHEST_MARK: f64 = 2.0;

/// A plan with its judgement, which has the series and the log.
pub(crate) struct Subject<'a> {
    pub problem: &'a Problem,
    pub plan: &'a Plan,
    pub judgement: &'a Judgement,
    pub rules: &'a Rules,
}

pub(super) struct Layout<'a> {
    pub title: String,
    pub summary: String,
    /// The end of the time axis; positive and finite.
    pub horizon: f64,
    /// The names of the actions that the plan uses.
    pub actions: Vec<&'a str>,
    pub lanes: Vec<Lane<'a>>,
    /// Each kind of mark under its name, with a text for each instant that has some.
    pub bands: [(&'static str, Marks); 5],
    pub series: Vec<&'a Series>,
    pub failure: Option<(f64, &'a str)>,
}

type Marks = Vec<(f64, String)>;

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
    /// Whether any delay to it makes the plan longer, or misses a window.
    pub is_critical: bool,
    pub step: usize,
    pub waits_for: Vec<usize>,
}

impl<'a> Layout<'a> {
    pub fn new(&Subject { problem, plan, judgement, rules }: &Subject<'a>) -> Self {
        let dispatch = Dispatch::of(problem, plan, judgement, rules);
        let failure = judgement.verdict.as_ref().err();
        let ends = plan.steps.iter().map(end).chain(plan.end.clone());
        let length = ends.chain(failure.map(|failure| failure.time.clone())).max();
        let length = length.as_ref().map(to_f64).filter(|&length| length > 0.0);

        let mut bands = bands(problem, judgement);
        let all_marks: usize = bands.iter().map(|(_, marks)| marks.len()).sum();
        for (_, marks) in &mut bands {
            marks.retain(|&(time, _)| length.is_none_or(|length| time <= length * FURTHEST_MARK));
            marks.truncate(MAX_MARKS);
        }
        let times = || bands.iter().flat_map(|(_, marks)| marks).map(|&(time, _)| time);
        let horizon = times().chain(length).fold(0.0, f64::max);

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
        summary.extend(dispatch.is_some().then(|| "critical steps outlined".to_owned()));
        let hidden_series = (judgement.series.len() - series.len(), "fluent");
        let hidden_marks = (all_marks - times().count(), "later timed mark");
        for (hidden, what) in [hidden_marks, hidden_series] {
            summary.extend((hidden > 0).then(|| format!("{} not shown", count(hidden, what))));
        }

        let used: BTreeSet<_> = plan.steps.iter().map(|step| step.action).collect();
        let used = Vec::from_iter(used);
        let kind = if failure.is_some() { "Invalid plan" } else { "Plan" };
        let mut lanes = lanes(problem, plan, &used, failure.map_or(&[], |failure| &failure.steps));
        let bars = lanes.iter_mut().flat_map(|lane| &mut lane.rows).flatten();
        if let Some(dispatch) = &dispatch {
            bars.for_each(|bar| bar.add_waits(problem, plan, dispatch));
        }
        Self {
            title: format!("{kind} for {}", problem.name),
            summary: summary.join(", "),
            horizon: if horizon.is_normal() { horizon } else { 1.0 },
            lanes,
            actions: used.iter().map(|&action| problem.actions[action].name.as_str()).collect(),
            bands,
            series,
            failure: failure.map(|failure| (to_f64(&failure.time), failure.message.as_str())),
        }
    }
}

impl Bar {
    /// The orderings are sorted by the step that waits.
    fn add_waits(&mut self, problem: &Problem, plan: &Plan, dispatch: &Dispatch) {
        let window = &dispatch.windows[self.step];
        self.is_critical = window.slack == 0.into();
        self.details += &format!("\nslack {}", window.slack.decimal());
        if window.earliest_start > 0.into() {
            self.details += &format!(", earliest start {}", window.earliest_start.decimal());
        }
        self.details.extend(
            window.latest_start.iter().map(|at| format!(", latest start {}", at.decimal())),
        );

        let first =
            dispatch.orderings.partition_point(|ordering| ordering.after.step() < self.step);
        let own =
            dispatch.orderings[first..].iter().take_while(|own| own.after.step() == self.step);
        for ordering in own.filter(|ordering| ordering.gap >= 0.into()) {
            let (index, side) = (ordering.before.step(), ordering.before.side());
            let other = &plan.steps[index];
            let call =
                problem.signature.call(&problem.actions[other.action].name, &other.arguments);
            let who =
                if matches!(ordering.after, Moment::End(_)) { "its end waits" } else { "waits" };
            self.details += &match self.waits_for.len() {
                ..MAX_WAITS => format!("\n{who} for the {side} of {call}: {}", ordering.because),
                MAX_WAITS => "\nand more".to_owned(),
                _ => String::new(),
            };
            self.waits_for.push(index);
        }
    }
}

fn bands(problem: &Problem, judgement: &Judgement) -> [(&'static str, Marks); 5] {
    let timed =
        problem.timed_effects.iter().map(|(at, effect)| (to_f64(at), change(problem, effect)));
    let events = judgement.events.iter().map(|firing| (firing.time, firing.name.clone()));
    let deadlines = problem.trajectory.deadlines();
    let deadlines = |soft| {
        let chosen = deadlines.iter().filter(|deadline| deadline.soft == soft);
        marks(chosen.map(|deadline| (to_f64(&deadline.time), deadline.label.clone())), "\n")
    };
    let violations = judgement.verdict.iter().flat_map(|valid| &valid.violations);
    [
        ("timed", marks(timed, " ")),
        ("events", marks(events, " ")),
        ("deadlines", deadlines(false)),
        ("wishes", deadlines(true)),
        ("violated", marks(violations.map(|all| (to_f64(&all.time), all.to_string())), "\n")),
    ]
}

/// Joins the texts of each instant. They come in order of time.
fn marks(texts: impl Iterator<Item = (f64, String)>, separator: &str) -> Marks {
    let mark = |texts: &[(f64, String)]| {
        let (time, all) = (texts[0].0, Vec::from_iter(texts.iter().map(|(_, text)| text.as_str())));
        (time, format!("{}\nat {time:.3}", all.join(separator)))
    };
    Vec::from_iter(texts).chunk_by(|one, other| one.0 == other.0).map(mark).collect()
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
            is_critical: false,
            step: index,
            waits_for: Vec::new(),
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
