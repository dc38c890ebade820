//! The way through: compile, ground, search, schedule, validate.

mod certify;
mod construct;
mod improve;
mod judge;
mod lineup;
mod outcome;
mod repair;
mod semantics;
mod settings;
mod step;
mod teams;
#[cfg(test)]
mod tests;
mod timers;
mod warm;
pub(crate) mod why;

pub(crate) use outcome::*;
pub(crate) use repair::repair;
pub(crate) use settings::*;

use crate::budget::{Budget, Stage};
use crate::compile::{compile, ir::Ir};
use crate::engine::Mishap;
use crate::ground::{self, Explanation, Halt, Task, TimeScale};
use crate::model::{Problem, Semantics};
use crate::schedule::Calendar;
use crate::search::{self, Candidate, Entry, Verdict};
use crate::structure::{Resources, Structure};
use crate::syntax::{Diagnostic, Severity, Span};
use judge::Judge;
use semantics::Reserve;

/// Plans for the problem. `on_plan` hears of each plan that is better than the last, the first
/// included. Needs the deep stack that reading the problem needs.
pub(crate) fn plan(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Outcome {
    if let Some(outcome) = timers::attempt(problem, settings, budget, on_plan) {
        return outcome;
    }
    let outcome = attempt(problem, settings, budget, on_plan);
    let is_too_large = matches!(&outcome.ending, Ending::Refused(error) if error.severity == Severity::Unsupported)
        && outcome.statistics.transitions == 0;
    if is_too_large && let Some(outcome) = teams::attempt(problem, settings, budget) {
        if let Ending::Solved(solution) = &outcome.ending {
            on_plan(solution);
        }
        return outcome;
    }
    why::explain(problem, settings, budget, outcome)
}

fn attempt(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Outcome {
    let mut explanation = None;
    let (mut statistics, mut warnings) = (Statistics::default(), Vec::new());
    let time = semantics::chosen(problem, settings);
    let mut attempt = |task: Result<&Task, &Ending>, time| {
        let task = match task {
            Ok(task) => task,
            Err(ending) => return ending.clone(),
        };
        let grounded = budget.elapsed();
        budget.enter(Stage::Searching);
        statistics.facts = task.facts();
        statistics.variables = task.var_slots.len() - 1;
        statistics.transitions = task.transitions.len() + task.events.len() + task.processes.len();
        let calendar = Calendar::new(task);
        let judge = Judge::new(problem, task, &calendar, settings, budget, on_plan);
        let ending = solve(judge, time, &mut statistics, &mut warnings, &mut explanation);
        statistics.search_seconds += (budget.elapsed() - grounded).as_secs_f64();
        ending
    };
    let started = budget.elapsed();
    budget.enter(Stage::Grounding);
    let task = ground_task(problem, compile(problem), settings, budget);
    let is_inert = |task: &&Task| time != Some(Semantics::Discrete) && semantics::is_inert(task);
    let temporal = (task.as_ref().ok().filter(is_inert)).map(|task| {
        ground_task(problem, Ir { locks: true, ..Ir::clone(&task.ir) }, settings, budget)
    });
    let grounding_seconds = (budget.elapsed() - started).as_secs_f64();
    let ending = match temporal.map(|temporal| attempt(temporal.as_ref(), time)) {
        // On steps, happenings that clash may share an instant.
        Some(Ending::Unsolvable(_) | Ending::Exhausted(_)) if time.is_none() => {
            attempt(task.as_ref(), None)
        }
        Some(ending) => ending,
        None => attempt(task.as_ref(), time),
    };
    Outcome {
        ending,
        statistics: Statistics { grounding_seconds, ..statistics },
        warnings,
        explanation,
    }
}

fn ground_task(
    problem: &Problem,
    ir: Ir,
    settings: &Settings,
    budget: &Budget,
) -> Result<Task, Ending> {
    let time = TimeScale::new(&settings.epsilon, settings.delta.as_ref()).ok_or_else(|| {
        let message =
            "epsilon and the step must have at most nine decimal places, and be at most a million";
        Ending::Refused(Diagnostic::error(Span::default(), message))
    })?;
    let options = ground::Options { time, keep_metric: semantics::has_fluid_metric(problem) };
    let task = ground::ground(ir, options, budget);
    task.map(|task| Task { self_overlap: settings.self_overlap, ..task }).map_err(|halt| match halt
    {
        Halt::Stopped(stop) => Ending::Stopped(stop),
        Halt::TooLarge(what) => Ending::Refused(Diagnostic::unsupported(Span::default(), what)),
        Halt::Unreachable { reason, doubt: None } => Ending::Unsolvable(reason),
        Halt::Unreachable { reason, doubt: Some(doubt) } => {
            Ending::Exhausted(format!("{reason}; that is no proof, since {doubt}"))
        }
    })
}

/// What the problem is made of, in words.
pub(crate) fn structure(problem: &Problem, budget: &Budget) -> Result<Vec<String>, Ending> {
    let task = ground_task(problem, compile(problem), &Settings::default(), budget)?;
    Ok(Structure::new(&task, &Resources::new(&task)).describe(&task, &task.ir.signature))
}

fn solve(
    judge: Judge,
    time: Option<Semantics>,
    statistics: &mut Statistics,
    warnings: &mut Vec<String>,
    explanation: &mut Option<Explanation>,
) -> Ending {
    let Judge { problem, task, calendar, settings, budget, .. } = judge;
    let mut run = |entries: &[Entry],
                   on_goal: &(dyn Fn(Candidate) -> Verdict + Sync),
                   is_over: &(dyn Fn(u64) -> bool + Sync)| {
        let hooks = search::Hooks { on_goal, on_dry: &|dry| judge.on_dry(dry), is_over };
        let report = search::run(task, calendar, entries, settings.threads, budget, &hooks);
        statistics.evaluated += report.counts.evaluated;
        statistics.expanded += report.counts.expanded;
        statistics.stored_states += report.counts.stored;
        statistics.packed_bytes += report.counts.packed_bytes;
        statistics.stored_bytes += report.counts.stored_bytes;
        report
    };
    let entries = match lineup::first_plan(problem, task, settings, time) {
        Ok(entries) => entries,
        Err(error) => return Ending::Refused(error),
    };
    let (construction, reserve) = (construct::Construction::new(&judge), Reserve::default());
    let on_goal = |goal: Candidate| match task.hybrid && time.is_none() {
        true => reserve.offer(&judge, goal),
        false => judge.on_goal(goal),
    };
    let prover = why::Prover::new(task, budget);
    let is_over = |work| prover.try_after(work) || construction.try_after(work);
    let report = match warm::start(&judge, &entries) {
        true => Default::default(),
        false => run(&entries, &on_goal, &is_over),
    };
    let has_plan = judge.best_moves().is_some();
    if let Some(held) = reserve.take().filter(|_| !has_plan) {
        // A limit may leave no time for this later.
        let caveat = semantics::caveat(problem, settings, &held.solution, budget);
        let entries = lineup::first_plan(problem, task, settings, Some(Semantics::Continuous));
        run(&entries.unwrap_or_default(), &|goal| judge.on_goal(goal), &|work| {
            work > held.patience || budget.is_running_out()
        });
        warnings.extend(judge.best_moves().is_none().then_some(caveat));
        judge.keep(held.solution, held.recipe, held.moves);
    }
    if settings.anytime || !settings.first {
        statistics.evaluated += improve::improve(&judge, report.work);
    }
    let ending = judge.conclude(report.stop, statistics, warnings);
    let (ending, why) = prover.conclude(ending, report.unmet.as_deref().unwrap_or_default());
    *explanation = why;
    match report.mishap {
        Some(Mishap::EndlessEvent(event)) => {
            let origin = task.events[event].origin;
            let schema = &problem.events[origin.schema as usize];
            let name = problem
                .signature
                .call(&schema.name, task.arguments(origin, schema.parameters.len()));
            warnings.push(format!(
                "the event {name} fires for ever in some states, which are dead ends"
            ));
        }
        Some(Mishap::BadRate(var)) if !matches!(ending, Ending::Solved(_)) => {
            let name = task.describe(task.var_slots[var.index()], &problem.signature);
            let cause = format!("{name} or its rate is undefined or has diverged");
            warnings.push(format!("time cannot pass in some states, where {cause}"));
        }
        _ => {}
    }
    ending
}
