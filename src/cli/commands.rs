//! The work of each command, from its arguments to its answer.

use std::path::{Path, PathBuf};

use super::arguments::{Check, Compile, Decode, Format, Run, SearchName, Solve, Validate};
use super::drawing::{SolutionChart, draw};
use super::files;
use super::session::Session;
use crate::api::{
    CompileOptions, Ending, Limit, Problem, Request, Search, SolveOptions, Source, ValidateOptions,
    Verdict,
};
use crate::budget::Stage;
use crate::model;
use crate::planner::{self, Solution};
use crate::read::ReadOptions;
use crate::report::chart::Subject;
use crate::report::{Answer, Diagnostic, Error, Statistics, Status, happenings};
use crate::validate::{self, Rules, Valid};

/// The paper's weight for WA*.
const DEFAULT_WEIGHT: f64 = 4.0;

pub(super) fn solve(command: &Solve, session: &Session) -> Result<Answer, Error> {
    let mut options = solve_options(command)?;
    options.settings()?;
    for path in command.output.iter().chain(&command.gantt) {
        files::check_writable(path, &command.files)?;
    }
    let mut sources =
        files::read(&Vec::from_iter(command.files.iter().chain(&command.from).cloned()))?;
    options.from = command.from.as_ref().and_then(|_| sources.pop());
    let problem = load(sources, reading(&command.run), session)?;
    let request = Request::new(problem, &options)?;
    let settings = &request.settings;

    // Statistics, and the planner's warnings, come only when the planner has freed its memory.
    let needs_outcome = command.stats
        || command.format == Format::Json
        || problem.model().is_hybrid()
        || command.from.is_some();
    let chart = command.gantt.as_deref().map(|path| SolutionChart::new(path, &request));
    let offer = |solution: &Solution| -> Result<bool, Error> {
        let statistics = Statistics::new(&session.budget, None);
        let plan = request.spell(solution);
        let is_read = session.printer().offer(plan, statistics)?;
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
    let outcome = request.run(&session.budget, &on_plan)?;
    chart.map(|chart| chart.draw(session)).transpose()?;
    session.printer().warn(&outcome.warnings);
    let (statistics, explanation) = (Some(outcome.statistics), outcome.explanation);
    Ok(Answer { statistics, explanation, ..answer_of(outcome.ending, session) })
}

fn answer_of(ending: Ending, session: &Session) -> Answer {
    match ending {
        Ending::Solved(plan) => Answer::with_plan(Status::Solved, *plan),
        Ending::Unsolvable(why) => Answer::saying(Status::Unsolvable, format!("unsolvable: {why}")),
        Ending::NoPlan(tried) => Answer::saying(Status::NoPlan, format!("no plan found: {tried}")),
        Ending::Stopped(limit) => session.stopped(limit),
        Ending::InvalidPast(failure) => {
            Answer { message: Some(format!("the past is invalid: {failure}")), ..failure.into() }
        }
    }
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
        now: command.now.clone(),
        orderings: command.format == Format::Json,
        self_overlap: command.self_overlap,
        time: command.dynamics.time.map(Into::into),
        tolerance: command.dynamics.tolerance.clone(),
        ..SolveOptions::default()
    })
}

pub(super) fn check(command: &Check, session: &Session) -> Result<Answer, Error> {
    let options = ReadOptions { domain_alone: !command.structure, ..reading(&command.run) };
    let problem = load(files::read(&command.files)?, options, session)?;
    let doubts = problem.doubts(&session.budget);
    session.printer().warn(&doubts);
    let structure = command.structure.then(|| planner::structure(problem.model(), &session.budget));
    let structure = match structure.transpose() {
        Ok(structure) => structure,
        Err(ending) => {
            let ending = Request::new(problem, &SolveOptions::default())?.ending(ending)?;
            return Ok(answer_of(ending, session));
        }
    };
    let message = match problem.warnings().len() + doubts.len() {
        0 => "No errors".to_owned(),
        1 => "No errors, 1 warning".to_owned(),
        count => format!("No errors, {count} warnings"),
    };
    Ok(Answer { structure, ..Answer::saying(Status::Ok, message) })
}

pub(super) fn validate(command: &Validate, session: &Session) -> Result<Answer, Error> {
    let options = ValidateOptions {
        epsilon: command.separation.epsilon.clone(),
        delta: command.delta.clone(),
        forbid_self_overlap: command.forbid_self_overlap,
        time: command.dynamics.time.map(Into::into),
        tolerance: command.dynamics.tolerance.clone(),
        now: command.now.clone(),
        ..ValidateOptions::default()
    };
    let (rules, is_json) = (options.rules()?, Format::from(command.format) == Format::Json);
    if command.trace && command.state_at.is_some() && !is_json {
        return Err(Error::new("`--trace` and `--state-at` go together only with `--format json`"));
    }
    if let Some(path) = &command.gantt {
        files::check_writable(path, &command.files)?;
    }
    let (problem, plan) = load_with_plan(&command.files, &command.run, session)?;
    let plan = problem.read_plan(plan)?;
    let extras = Extras {
        chart: command.gantt.as_deref(),
        orderings: is_json,
        trace: command.trace,
        state_at: command.state_at.as_ref().map(|time| problem.moment(time)).transpose()?,
    };
    judge(problem, &plan, rules, extras, session)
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
    let extras =
        Extras { orderings: Format::from(command.format) == Format::Json, ..Extras::default() };
    let answer = judge(problem, &plan, rules, extras, session)?;
    Ok(match (answer.status, &answer.failure) {
        (Status::Valid, _) => Answer { status: Status::Solved, ..answer },
        (_, Some(failure)) => {
            Answer { message: Some(format!("the decoded plan is invalid: {failure}")), ..answer }
        }
        _ => answer,
    })
}

/// What is wanted of a plan beside the verdict.
#[derive(Default)]
struct Extras<'a> {
    chart: Option<&'a Path>,
    orderings: bool,
    trace: bool,
    state_at: Option<model::Number>,
}

fn judge(
    problem: &Problem,
    plan: &model::Plan,
    rules: Rules,
    extras: Extras,
    session: &Session,
) -> Result<Answer, Error> {
    session.budget.enter(Stage::Validating);
    let (model, draws) = (problem.model(), extras.chart.is_some());
    let log = rules.log || draws || extras.orderings || extras.trace;
    let rules = Rules { trace: draws, log, ..rules };
    let judged = validate::validate(model, plan, &rules, &session.budget).and_then(|judgement| {
        let state = extras.state_at.map(|time| problem.state(plan, &time, &rules, &session.budget));
        Ok((judgement, state.transpose()?.flatten()))
    });
    let (judgement, state) = match judged {
        Ok(judged) => judged,
        Err(stop) => return Ok(session.stopped(Limit::new(stop))),
    };
    if let Some(path) = extras.chart {
        draw(
            path,
            &Subject { problem: model, plan, judgement: &judgement, rules: &rules },
            session,
        )?;
    }
    let mut warnings = judgement.log.overruns(model, plan, &rules.now);
    if let Ok(Valid { continuous_failure: Some(failure), .. }) = &judgement.verdict {
        warnings.push(format!(
            "the plan holds only on time steps; in continuous time, {}",
            failure.message
        ));
    }
    let omissions = state.iter().flat_map(|state| &state.omissions);
    warnings.extend(omissions.map(|omission| format!("the state does not carry all: {omission}")));
    session.printer().warn(&Vec::from_iter(warnings.into_iter().map(Diagnostic::warning)));

    let mut answer =
        match Verdict::new(problem, plan, &judgement, extras.orderings.then_some(&rules)) {
            Verdict::Valid(plan) => Answer::with_plan(Status::Valid, *plan),
            Verdict::Invalid(failure) => failure.into(),
            Verdict::Stopped(limit) => session.stopped(limit),
        };
    if let Some(failure) = answer.failure.as_ref().filter(|_| state.is_some()) {
        answer.message = Some(format!("the plan is invalid: {failure}"));
    }
    let trace = extras.trace.then(|| happenings(model, plan, &judgement.log));
    Ok(Answer { trace, state, ..answer })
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
