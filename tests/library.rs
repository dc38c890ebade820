//! The library's promises beyond those that its documentation's examples show.

use std::thread;
use std::time::Duration;

use t2p::{Ending, Event, Limit, Problem, SolveOptions, Source, Stage, ValidateOptions, Verdict};

const WORKSHOP: [&str; 2] = ["examples/workshop/domain.pddl", "examples/workshop/problem.pddl"];

fn endless() -> Problem {
    Problem::from_files(["tests/cli/problems/endless.pddl"]).unwrap()
}

#[test]
fn solves_run_at_once_and_a_cancel_ends_only_its_own() {
    let (workshop, endless) = (Problem::from_files(WORKSHOP).unwrap(), endless());
    let options = SolveOptions::default();
    let solve = || workshop.solve(&SolveOptions::default()).unwrap().plan().cloned().unwrap();
    let plan = thread::scope(|scope| {
        let long = scope.spawn(|| endless.solve(&options).unwrap());
        let plans = [scope.spawn(solve), scope.spawn(solve)].map(|thread| thread.join());
        options.limits.cancel.cancel();
        assert!(matches!(long.join().unwrap().ending, Ending::Stopped(Limit::Cancelled)));
        let [one, other] = plans.map(Result::unwrap);
        assert_eq!(one, other);
        one
    });
    assert_eq!(solve(), plan);

    let verdict = workshop.validate(Source::new("plan", plan.to_string()), &Default::default());
    assert!(matches!(verdict, Ok(Verdict::Valid(judged)) if *judged == plan));
}

#[test]
fn an_observer_hears_of_progress_and_can_cancel() {
    let options = SolveOptions::default();
    let observer = |event| {
        if let Event::Progress(progress) = event
            && progress.stage == Stage::Searching
            && progress.states_evaluated > 0
        {
            options.limits.cancel.cancel();
        }
    };
    let outcome = endless().solve_observed(&options, observer).unwrap();
    assert!(matches!(outcome.ending, Ending::Stopped(Limit::Cancelled)));
    assert!(outcome.statistics.states_evaluated > 0);
}

#[test]
fn an_observer_that_panics_ends_the_search() {
    let solve = || endless().solve_observed(&SolveOptions::default(), |_| panic!("enough"));
    assert!(thread::spawn(solve).join().is_err());
}

#[test]
fn limits_end_a_call() {
    let mut options = SolveOptions::default();
    options.limits.time = Some(Duration::from_millis(50));
    assert!(matches!(endless().solve(&options).unwrap().ending, Ending::Stopped(Limit::Time)));
    options.limits.time = None;
    options.limits.memory = Some(1);
    assert!(matches!(endless().solve(&options).unwrap().ending, Ending::Stopped(Limit::Memory)));
}

#[test]
fn deep_input_needs_no_deep_stack_from_the_caller() {
    let goal = format!("{}(p){}", "(or (q) (and (p) ".repeat(490), "))".repeat(490));
    let text = format!(
        "(define (domain d) (:predicates (p) (q)) (:action a :effect (p)))
         (define (problem deep) (:domain d) (:init) (:goal {goal}))"
    );
    let work = move || {
        let problem = Problem::from_texts([text]).unwrap();
        let plan = problem.solve(&SolveOptions::default()).unwrap().plan().unwrap().to_string();
        problem.compile(&Default::default()).unwrap();
        problem.validate(Source::new("plan", plan), &ValidateOptions::default()).unwrap()
    };
    let thread = thread::Builder::new().stack_size(64 << 10).spawn(work).unwrap();
    assert!(matches!(thread.join().unwrap(), Verdict::Valid(_)));
}

#[test]
fn bad_options_and_no_input_are_errors() {
    let mut options = SolveOptions::default();
    options.epsilon = 0.into();
    let error = endless().solve(&options).unwrap_err();
    assert!(error.to_string().contains("epsilon") && !error.is_unsupported());
    assert!(Problem::from_texts([""; 0]).is_err());
}

#[test]
fn a_plan_is_repaired_with_its_orderings_and_traced() {
    let problem = Problem::from_files(["tests/cli/problems/tea.pddl"]).unwrap();
    let mut options = SolveOptions::default();
    options.from = Some(Source::new("plan", "1: (boil kettle1) [5]"));
    (options.now, options.orderings) = (Some(2.into()), true);
    let outcome = problem.solve(&options).unwrap();
    let plan = outcome.plan().unwrap();
    assert_eq!((plan.repair.unwrap().added, outcome.warnings.len()), (1, 1));
    assert_eq!(plan.dispatch().unwrap().orderings[0].before, t2p::Moment::End(0));

    let mut rules = ValidateOptions::default();
    rules.now = options.now.clone();
    let (verdict, trace) = problem.trace(Source::new("plan", plan.to_string()), &rules).unwrap();
    assert!(matches!(verdict, Verdict::Valid(_)) && trace.len() == 3);

    options.from = Some(Source::new("plan", "1: (serve kettle1)"));
    assert!(matches!(problem.solve(&options).unwrap().ending, Ending::InvalidPast(_)));
}
