//! The work of each command, from its arguments to its answer.

use std::path::{Path, PathBuf};

use super::arguments::{Check, Compile, Decode, Format, Run, SearchName, Solve, Validate};
use super::drawing::{SolutionChart, draw};
use super::files;
use super::session::Session;
use crate::api::{
    CompileOptions, Ending, Limit, Problem, Search, SolveOptions, Source, ValidateOptions, Verdict,
};
use crate::budget::Stage;
use crate::model;
use crate::planner::Solution;
use crate::read::ReadOptions;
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
    let chart = command.gantt.as_deref().map(|path| SolutionChart::new(path, problem, &settings));
    let offer = |solution: &Solution| -> Result<bool, Error> {
        let statistics = Statistics::new(&session.budget, None);
        let is_read = session.printer().offer(problem.spell(solution), statistics)?;
        let is_last = solution.last || settings.first;
        if let Some(chart) = &chart {
            chart.offer(&solution.plan, session);
            if is_last || settings.anytime {
                chart.draw(session)?;
            }
        }
        Ok(is_read && (needs_outcome || !is_last))
    };
    let on_plan = |solution: &Solution| match offer(solution) {
        Ok(true) => {}
        Ok(false) => session.finish(Answer::new(Status::Solved)),
        Err(error) => session.finish(error.into()),
    };
    let outcome = problem.search(&settings, &session.budget, &on_plan)?;
    chart.map(|chart| chart.draw(session)).transpose()?;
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
        first: command.first,
        optimal: command.optimal,
        gap: command.gap,
        seed: command.seed,
        self_overlap: command.self_overlap,
        time: command.dynamics.time.map(Into::into),
        tolerance: command.dynamics.tolerance.clone(),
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

pub(super) fn compile(command: &Compile, session: &Session) -> Result<Answer, Error> {
    let problem = load(files::read(&command.files)?, reading(&command.run), session)?;
    let compiled =
        problem.compile(&CompileOptions { epsilon: command.separation.epsilon.clone() })?;
    let folder = &command.out_dir;
    std::fs::create_dir_all(folder).map_err(|error| files::unwritable(folder, error))?;
    let [domain, problem] = ["domain.pddl", "problem.pddl"].map(|name| folder.join(name));
    files::check_writable(&domain, &command.files)?;
    files::check_writable(&problem, &command.files)?;

    // One hold on the printer, so that no limit comes between the two files.
    let mut printer = session.printer();
    files::write(&domain, &compiled.domain)?;
    files::write(&problem, &compiled.problem)?;
    let delta = model::decimal(&compiled.delta.0, 0);
    let message = format!(
        "Wrote {} and {}\nPlan with a time step of {delta} (--delta {delta})",
        domain.display(),
        problem.display()
    );
    session.finish_with(&mut printer, Answer::saying(Status::Ok, message))
}

pub(super) fn decode(command: &Decode, session: &Session) -> Result<Answer, Error> {
    let epsilon = command.separation.epsilon.clone();
    let rules = ValidateOptions { epsilon, ..ValidateOptions::default() }.rules()?;
    if let Some(path) = &command.output {
        files::check_writable(path, &command.files)?;
    }
    let (problem, plan) = load_with_plan(&command.files, &command.run, session)?;
    let plan = problem.decode_plan(plan, &rules.epsilon)?;
    let answer = judge(problem, &plan, rules, None, session)?;
    Ok(match (answer.status, &answer.failure) {
        (Status::Valid, _) => Answer { status: Status::Solved, ..answer },
        (_, Some(failure)) => {
            Answer { message: Some(format!("the decoded plan is invalid: {failure}")), ..answer }
        }
        _ => answer,
    })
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
        Ok(judgement) => {
            chart.map(|path| draw(path, problem, plan, &judgement, session)).transpose()?;
            Verdict::new(problem, plan, &judgement)
        }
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
