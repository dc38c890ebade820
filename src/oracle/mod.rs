//! A slow, literal simulator of the compiled problem, and the property tests that lean on it.
//!
//! The simulator shares no code with the engine or the validator, so each side checks the other.

mod brute_force;
mod completeness;
mod engine;
mod jumps;
mod random;
mod simulator;
mod theorems;

use std::collections::BTreeMap;

use fastrand::Rng;

use crate::compile::compile;
use crate::compile::export::{Grid, Spelled, spell};
use crate::compile::ir::Clock;
use crate::model::{Number, Plan, Problem, Signature, Step, integer};
use crate::syntax::Span;
use simulator::{Call, Key, Reading, Simulator, State};

/// Spells a problem out on the grid of whole numbers.
fn spell_whole(problem: &Problem) -> Spelled {
    spell(problem, compile(problem), Grid { step: integer(1), slack: integer(0) })
}

fn simulator(spelled: &Spelled, reading: Reading) -> Simulator<'_> {
    Simulator { problem: &spelled.problem, delta: &spelled.grid.step, reading }
}

fn step(time: Number, (action, arguments): Call, duration: Option<Number>) -> Step {
    Step { time, action, arguments, duration, span: Span::default() }
}

fn pick<'a, T>(rng: &mut Rng, options: &'a [T]) -> &'a T {
    &options[rng.usize(..options.len())]
}

fn is_ok(problem: &Problem, state: &State) -> bool {
    has_fact(problem, state, "ok")
}

fn has_fact(problem: &Problem, state: &State, name: &str) -> bool {
    state.facts.iter().any(|(fluent, _)| problem.signature.fluent(*fluent).name == name)
}

/// How often each feature was met, so that a test cannot pass by meeting none.
#[derive(Debug, Default)]
struct Tally(BTreeMap<&'static str, usize>);

impl Tally {
    fn note(&mut self, feature: &'static str, met: bool) {
        *self.0.entry(feature).or_default() += usize::from(met);
    }

    fn assert_at_least(&self, least: usize) {
        assert!(self.0.values().min() >= Some(&least), "some feature is too rare: {self:?}");
    }
}

fn has_zero_duration(plan: &Plan) -> bool {
    plan.steps.iter().any(|step| step.duration == Some(integer(0)))
}

fn note_features(tally: &mut Tally, problem: &Problem, plan: &Plan) {
    let ir = compile(problem);
    let used = || plan.steps.iter().map(|step| &ir.activities[step.action]);
    tally.note("shared instant", plan.steps.windows(2).any(|pair| pair[0].time == pair[1].time));
    tally.note("timeline", ir.timeline.is_some() && !plan.steps.is_empty());
    tally.note("zero duration", has_zero_duration(plan));
    tally.note("guard", used().any(|activity| !activity.guards.is_empty()));
    tally.note("flexible", used().any(|activity| matches!(activity.clock, Clock::Flexible(_))));
    tally.note("intermediate", used().any(|activity| activity.marks.len() > 2));
    tally.note("rate", used().any(|activity| !activity.rates.is_empty()));
}

fn key_name(signature: &Signature, (fluent, arguments): &Key) -> String {
    signature.call(&signature.fluent(*fluent).name, arguments)
}

fn describe(problem: &Problem, plan: &Plan) -> String {
    let lines = plan.steps.iter().map(|step| {
        let call = problem.signature.call(&problem.actions[step.action].name, &step.arguments);
        let duration = step.duration.as_ref().map(|d| format!(" [{d}]")).unwrap_or_default();
        format!("{}: {call}{duration}\n", step.time)
    });
    lines.collect()
}
