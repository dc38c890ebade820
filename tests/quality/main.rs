//! Good plans and true bounds, on problems that are written here in several wordings.

mod bounds;
mod fleets;
mod shops;

use std::time::Duration;

use t2p::{Event, Plan, Problem, SolveOptions};

/// Only keeps a faulty search from hanging a test.
const PATIENCE: Duration = Duration::from_secs(120);
/// What separations may add to a value.
const SEPARATIONS: f64 = 0.2;

fn value(plan: &Plan) -> f64 {
    plan.metric.as_ref().unwrap_or(&plan.makespan).to_f64()
}

fn solve(text: &str, set: impl FnOnce(&mut SolveOptions)) -> Plan {
    let mut options = SolveOptions::default();
    options.limits.time = Some(PATIENCE);
    set(&mut options);
    let outcome = Problem::from_texts([text]).unwrap().solve(&options).unwrap();
    outcome.plan().unwrap_or_else(|| panic!("{:?}\n{text}", outcome.ending)).clone()
}

/// The value at which an anytime run first comes within the separations of `best`, or its last.
fn reach(text: &str, best: f64) -> f64 {
    let mut options = SolveOptions::default();
    (options.anytime, options.limits.time) = (true, Some(PATIENCE));
    let stop = |event| match event {
        Event::Plan(plan) if (value(&plan) - best).abs() < SEPARATIONS => {
            options.limits.cancel.cancel()
        }
        _ => {}
    };
    value(
        Problem::from_texts([text])
            .unwrap()
            .solve_observed(&options, stop)
            .unwrap()
            .plan()
            .unwrap(),
    )
}

fn assert_near(name: &str, value: f64, best: f64) {
    assert!((value - best).abs() < SEPARATIONS, "{name}: {value}, where the best is {best}");
}

/// The text for each item, one after another.
fn each<T>(items: impl IntoIterator<Item = T>, text: impl FnMut(T) -> String) -> String {
    items.into_iter().map(text).collect::<Vec<_>>().join(" ")
}

/// A line of `t2p check --structure`, up to its examples.
fn structure(text: &str, label: &str) -> String {
    let file = tempfile::Builder::new().suffix(".pddl").tempfile().unwrap();
    std::fs::write(&file, text).unwrap();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_t2p"));
    let output = command.args(["check", "--structure"]).arg(file.path()).output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    let line = lines.lines().find_map(|line| line.strip_prefix(label)?.strip_prefix(": "));
    line.unwrap_or_else(|| panic!("no {label} in {lines}")).split(',').next().unwrap().to_owned()
}

#[test]
fn each_case_reaches_its_best_and_proves_it() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/quality/cases");
    let cases: Vec<_> =
        std::fs::read_dir(folder).unwrap().map(|case| case.unwrap().path()).collect();
    assert_eq!(cases.len(), 10);
    for case in cases {
        let read = |name| std::fs::read_to_string(case.join(name)).unwrap_or_default();
        let (text, name) =
            (read("domain.pddl") + &read("problem.pddl"), case.display().to_string());
        match (read("best").trim().parse::<f64>(), read("flags").split_whitespace().nth(1)) {
            (Err(_), _) => assert!(value(&solve(&text, |options| options.first = true)) < 201.0),
            (Ok(best), None) => {
                let plan = solve(&text, |options| options.anytime = true);
                assert_near(&name, value(&plan), best);
                assert!(plan.optimal, "{name}: {plan}");
            }
            (Ok(best), Some(delta)) => {
                let mut options = SolveOptions::default();
                (options.anytime, options.delta) = (true, delta.parse().ok());
                options.limits.time = Some(PATIENCE);
                let stop = |event| match event {
                    Event::Plan(plan) if value(&plan) <= best => options.limits.cancel.cancel(),
                    _ => {}
                };
                let outcome = Problem::from_texts([text]).unwrap().solve_observed(&options, stop);
                assert_near(&name, value(outcome.unwrap().plan().unwrap()), best);
            }
        }
    }
}

#[test]
fn large_costs_are_told_apart() {
    let way = |cost: u32| {
        format!("(:action pay-{cost} :effect (and (done) (increase (total-cost) {cost})))")
    };
    let text = format!(
        "(define (domain d) (:predicates (done)) (:functions (total-cost)) {})
         (define (problem p) (:domain d) (:init (= (total-cost) 0)) (:goal (done)) (:metric minimize (total-cost)))",
        each([100_000_003, 100_000_000, 100_000_002], way)
    );
    assert_eq!(value(&solve(&text, |_| ())), 1e8);
}

#[test]
fn a_cost_that_depends_on_the_state_is_lowered_by_a_step_that_no_goal_needs() {
    let text = "(define (domain d) (:types item) (:predicates (member) (have ?i - item)) (:functions (spent))
          (:action join :precondition (not (member)) :effect (and (member) (increase (spent) 12)))
          (:action buy :parameters (?i - item)
            :effect (and (have ?i) (increase (spent) 5) (when (not (member)) (increase (spent) 10)))))
        (define (problem p) (:domain d) (:objects a b c - item) (:init (= (spent) 0))
          (:goal (forall (?i - item) (have ?i))) (:metric minimize (spent)))";
    assert_eq!(value(&solve(text, |options| options.first = true)), 45.0);
    assert_eq!(reach(text, 27.0), 27.0);
}
