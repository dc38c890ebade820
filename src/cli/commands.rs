//! The work of each command, from its arguments to its answer.

use std::path::{Path, PathBuf};

use super::arguments::{Check, Format, Run, SearchName, Solve, Validate};
use super::files;
use super::session::Session;
use crate::api::{Ending, Limit, Problem, Search, SolveOptions, Source, ValidateOptions, Verdict};
use crate::budget::Stage;
use crate::model::{self, ReadOptions};
use crate::planner::Solution;
use crate::report::{Answer, Error, Statistics, Status};
use crate::validate::{self, Rules};

/// The paper's weight for WA*.
const DEFAULT_WEIGHT: f64 = 4.0;

pub(super) fn solve(command: &Solve, session: &Session) -> Result<Answer, Error> {
    let settings = solve_options(command)?.settings()?;
    for path in command.output.iter().chain(&command.gantt) {
        files::check_writable(path, &command.files)?;
    }
    let problem = load(files::read(&command.files)?, reading(&command.run), session)?;

    // Statistics, and warnings about events, come only when the planner has freed its memory.
    let needs_outcome =
        command.stats || command.format == Format::Json || problem.model().is_hybrid();
    let on_plan = |solution: &Solution| {
        let statistics = Statistics::new(&session.budget, None);
        let is_read = session.printer().offer(problem.spell(solution), statistics);
        match is_read {
            Ok(true) if command.anytime || needs_outcome => {}
            Ok(_) => session.finish(Answer::new(Status::Solved)),
            Err(error) => session.finish(error.into()),
        }
    };
    let outcome = problem.search(&settings, &session.budget, &on_plan)?;
    session.printer().warn(&outcome.warnings);
    let answer = match outcome.ending {
        Ending::Solved(plan) => Answer::with_plan(Status::Solved, *plan),
        Ending::Unsolvable(why) => Answer::saying(Status::Unsolvable, format!("unsolvable: {why}")),
        Ending::NoPlan(tried) => Answer::saying(Status::NoPlan, format!("no plan found: {tried}")),
        Ending::Stopped(limit) => session.stopped(limit),
    };
    Ok(Answer { statistics: Some(outcome.statistics), ..answer })
}

fn solve_options(command: &Solve) -> Result<SolveOptions, Error> {
    let search = match (command.search, command.weight) {
        (SearchName::Wa, weight) => Search::WeightedAStar(weight.unwrap_or(DEFAULT_WEIGHT)),
        (_, Some(_)) => return Err(Error::new("`--weight` needs `--search wa`")),
        (SearchName::Auto, None) => Search::Auto,
        (SearchName::Lg, None) => Search::LazyGreedy,
    };
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    Ok(SolveOptions {
        search,
        delta: command.delta.clone(),
        epsilon: command.separation.epsilon.clone(),
        threads: command.threads.unwrap_or_else(cores),
        anytime: command.anytime,
        ..SolveOptions::default()
    })
}

pub(super) fn check(command: &Check, session: &Session) -> Result<Answer, Error> {
    let options = ReadOptions { domain_alone: true, ..reading(&command.run) };
    let message = match load(files::read(&command.files)?, options, session)?.warnings().len() {
        0 => "No errors".to_owned(),
        1 => "No errors, 1 warning".to_owned(),
        count => format!("No errors, {count} warnings"),
    };
    Ok(Answer::saying(Status::Ok, message))
}

pub(super) fn validate(command: &Validate, session: &Session) -> Result<Answer, Error> {
    let options = ValidateOptions {
        epsilon: command.separation.epsilon.clone(),
        delta: command.delta.clone(),
        forbid_self_overlap: command.forbid_self_overlap,
        ..ValidateOptions::default()
    };
    let rules = options.rules()?;
    if let Some(path) = &command.gantt {
        files::check_writable(path, &command.files)?;
    }
    let (problem, plan) = load_with_plan(&command.files, &command.run, session)?;
    let plan = problem.read_plan(plan)?;
    judge(problem, &plan, rules, command.gantt.as_deref(), session)
}

fn judge(
    problem: &Problem,
    plan: &model::Plan,
    rules: Rules,
    chart: Option<&Path>,
    session: &Session,
) -> Result<Answer, Error> {
    session.budget.enter(Stage::Validating);
    let rules = Rules { trace: chart.is_some(), ..rules };
    let verdict = match validate::validate(problem.model(), plan, &rules, &session.budget) {
        Ok(judgement) => Verdict::new(problem, plan, &judgement),
        Err(stop) => Verdict::Stopped(Limit::new(stop)),
    };
    Ok(match verdict {
        Verdict::Valid(plan) => Answer::with_plan(Status::Valid, *plan),
        Verdict::Invalid(failure) => failure.into(),
        Verdict::Stopped(limit) => session.stopped(limit),
    })
}

fn reading(run: &Run) -> ReadOptions {
    ReadOptions { strict: run.strict, domain_alone: false }
}

/// Reads the problem and passes its warnings on. It lives until the process ends.
fn load(
    sources: Vec<Source>,
    options: ReadOptions,
    session: &Session,
) -> Result<&'static Problem, Error> {
    let problem = Problem::read(sources, options)?;
    session.printer().warn(problem.warnings());
    Ok(Box::leak(Box::new(problem)))
}

/// The last of the files is the plan.
fn load_with_plan(
    paths: &[PathBuf],
    run: &Run,
    session: &Session,
) -> Result<(&'static Problem, Source), Error> {
    let mut sources = files::read(paths)?;
    let plan = sources.pop().filter(|_| !sources.is_empty());
    let plan = plan.ok_or_else(|| Error::new("give the problem's files, and then the plan"))?;
    Ok((load(sources, reading(run), session)?, plan))
}
