//! The way through: compile, ground, search, schedule, validate.

mod certify;
mod construct;
mod improve;
mod judge;
mod lineup;
mod outcome;
mod settings;
mod step;
#[cfg(test)]
mod tests;
pub(crate) mod why;

pub(crate) use outcome::*;
pub(crate) use settings::*;

use crate::budget::{Budget, Stage};
use crate::engine::Mishap;
use crate::ground::{self, Explanation, Halt, Task, TimeScale};
use crate::model::Problem;
use crate::schedule::Calendar;
use crate::search;
use crate::structure::{Resources, Structure};
use crate::syntax::{Diagnostic, Span};
use judge::Judge;

/// Plans for the problem. `on_plan` hears of each plan that is better than the last, the first
/// included. Needs the deep stack that reading the problem needs.
pub(crate) fn plan(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Outcome {
    why::explain(problem, settings, budget, attempt(problem, settings, budget, on_plan))
}

fn attempt(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Outcome {
    let mut explanation = None;
    let (mut statistics, mut warnings) = (Statistics::default(), Vec::new());
    let started = budget.elapsed();
    budget.enter(Stage::Grounding);
    let task = ground_task(problem, settings, budget);
    let grounded = budget.elapsed();
    statistics.grounding_seconds = (grounded - started).as_secs_f64();
    let ending = match task {
        Ok(mut task) => {
            task.self_overlap = settings.self_overlap;
            budget.enter(Stage::Searching);
            statistics.facts = task.facts();
            statistics.variables = task.var_slots.len() - 1;
            statistics.transitions =
                task.transitions.len() + task.events.len() + task.processes.len();
            let calendar = Calendar::new(&task);
            let judge = Judge::new(problem, &task, &calendar, settings, budget, on_plan);
            let ending = solve(judge, &mut statistics, &mut warnings, &mut explanation);
            statistics.search_seconds = (budget.elapsed() - grounded).as_secs_f64();
            ending
        }
        Err(ending) => ending,
    };
    Outcome { ending, statistics, warnings, explanation }
}

fn ground_task(problem: &Problem, settings: &Settings, budget: &Budget) -> Result<Task, Ending> {
    let time = TimeScale::new(&settings.epsilon, settings.delta.as_ref()).ok_or_else(|| {
        let message =
            "epsilon and the step must have at most nine decimal places, and be at most a million";
        Ending::Refused(Diagnostic::error(Span::default(), message))
    })?;
    let options = ground::Options { time, keep_metric: false };
    ground::ground(crate::compile::compile(problem), options, budget).map_err(|halt| match halt {
        Halt::Stopped(stop) => Ending::Stopped(stop),
        Halt::TooLarge(what) => Ending::Refused(Diagnostic::unsupported(Span::default(), what)),
        Halt::Unreachable { reason, doubt: None } => Ending::Unsolvable(reason),
        Halt::Unreachable { reason, doubt: Some(doubt) } => {
            Ending::Exhausted(format!("{reason}; that is no proof, since {doubt}"))
        }
    })
}

/// What the problem is made of, in words.
#[allow(dead_code)]
pub(crate) fn structure(problem: &Problem, budget: &Budget) -> Result<Vec<String>, Ending> {
    let task = ground_task(problem, &Settings::default(), budget)?;
    Ok(Structure::new(&task, &Resources::new(&task)).describe(&task, &task.ir.signature))
}

fn solve(
    judge: Judge,
    statistics: &mut Statistics,
    warnings: &mut Vec<String>,
    explanation: &mut Option<Explanation>,
) -> Ending {
    let Judge { problem, task, calendar, settings, budget, .. } = judge;
    let entries = match lineup::first_plan(problem, task, settings) {
        Ok(entries) => entries,
        Err(error) => return Ending::Refused(error),
    };
    let construction = construct::Construction::new(&judge);
    let prover = why::Prover::new(task, budget);
    let hooks = search::Hooks {
        on_goal: &|goal| judge.on_goal(goal),
        on_dry: &|dry| judge.on_dry(dry),
        is_over: &|work| prover.try_after(work) || construction.try_after(work),
    };
    let report = search::run(task, calendar, &entries, settings.threads, budget, &hooks);
    statistics.evaluated = report.counts.evaluated;
    if settings.anytime || !settings.first {
        statistics.evaluated += improve::improve(&judge, report.work);
    }
    statistics.expanded = report.counts.expanded;
    statistics.stored_states = report.counts.stored;
    statistics.packed_bytes = report.counts.packed_bytes;
    statistics.stored_bytes = report.counts.stored_bytes;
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
