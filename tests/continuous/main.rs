//! Flexible durations, continuous change and events, through the library.

mod generate;
mod random;
mod semantics;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use t2p::{Outcome, Plan, Problem, SolveOptions, Source, ValidateOptions, Verdict};

/// Separations and margins may cost this much.
const NEAR: f64 = 0.011;

fn options() -> SolveOptions {
    let mut options = SolveOptions::default();
    options.threads = 1;
    options.limits.time = Some(Duration::from_secs(120));
    options
}

fn read(text: &str) -> Problem {
    Problem::from_texts([text]).unwrap_or_else(|error| panic!("{error}"))
}

fn accepts(problem: &Problem, plan: &str) -> bool {
    let verdict = problem.validate(Source::new("plan", plan), &ValidateOptions::default());
    matches!(verdict.unwrap(), Verdict::Valid(_))
}

/// A plan that needs no time step, and whose text is valid too.
#[track_caller]
fn solved(text: &str) -> Plan {
    let problem = read(text);
    let outcome = problem.solve(&options()).unwrap();
    let plan = outcome.plan().unwrap_or_else(|| panic!("{:?}\n{text}", outcome.ending));
    assert!(!warns_of_steps(&outcome), "{text}");
    assert!(accepts(&problem, &plan.to_string()), "{plan}\n{text}");
    plan.clone()
}

fn warns_of_steps(outcome: &Outcome) -> bool {
    outcome.warnings.iter().any(|warning| warning.message.contains("for discrete time"))
}

fn value(plan: &Plan) -> f64 {
    plan.metric.as_ref().unwrap_or(&plan.makespan).to_f64()
}

fn cases() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/continuous/cases")
}

fn case(name: &str) -> String {
    let file = |file| fs::read_to_string(cases().join(name).join(file)).unwrap();
    file("domain.pddl") + &file("problem.pddl")
}

#[test]
fn each_case_is_solved_at_its_best_and_its_witness_accepted() {
    let folders: Vec<_> = fs::read_dir(cases()).unwrap().map(|entry| entry.unwrap()).collect();
    assert_eq!(folders.len(), 24);
    for folder in folders {
        let name = folder.file_name().into_string().unwrap();
        let (text, file) = (case(&name), |file| fs::read_to_string(folder.path().join(file)).ok());
        let plan = solved(&text);
        if let Some(best) = file("best") {
            assert!((value(&plan) - best.trim().parse::<f64>().unwrap()).abs() < NEAR, "{plan}");
        }
        for witness in [file("witness.plan"), file("val.plan")].into_iter().flatten() {
            assert!(accepts(&read(&text), &witness), "{name}");
        }
    }
}

/// A case, what to replace in it, and the best value, worked out from the model.
#[test]
fn variants_reach_their_best_values() {
    let variants: [(_, &[_], _); 10] = [
        ("exact-target-no-decimal", &[("0.7", "7000"), ("37.5", "12345.6")], 12345.6 / 7000.0),
        (
            "exact-target-no-decimal",
            &[("0.7", "(/ 1 (rate))"), ("(= (level) 0)", "(= (level) 0) (= (rate) 1.3)")],
            48.75,
        ),
        ("best-flexible-duration", &[("(<= ?duration 1000)", ""), ("74", "7400.5")], 3700.25),
        ("best-flexible-duration", &[("(* #t 2)", "(* #t (+ 1 (level)))")], 75_f64.ln()),
        (
            "duration-never-improved",
            &[("(at end (increase (data) ?duration))", "(increase (data) (* #t 3))")],
            111.0,
        ),
        (
            "parallel-flows",
            &[(":condition (and", ":condition (and (over all (<= (level) 99))")],
            10.0,
        ),
        ("hybrid-long-horizon", &[("(* #t 1)", "(* #t 0.003)")], 31536000.0 / 0.003),
        ("threshold-between-steps", &[("(>= (level) 10)", "(> (level) 10)")], 10.0 / 3.0),
        ("threshold-between-steps", &[("(* #t 3)", "(* #t (- 20 (level)))")], 2_f64.ln()),
        (
            "strict-bound-at-end",
            &[("?duration 10", "?duration (/ 20 3)"), ("#t 2", "#t 3")],
            20.0 / 3.0,
        ),
    ];
    for (name, changes, best) in variants {
        let mut text = case(name);
        for (old, new) in changes {
            assert!(text.contains(old), "{name} has no {old}");
            text = text.replace(old, new);
        }
        let plan = solved(&text);
        assert!((value(&plan) - best).abs() < NEAR, "{name}: {plan} should reach {best}");
    }
}

#[test]
fn two_taps_are_solved_for_together() {
    let plan = solved(
        "(define (domain d) (:predicates (used ?t)) (:functions (water) (salt) (flow ?t) (brine ?t))
           (:durative-action pour :parameters (?t) :duration (<= ?duration 100)
             :condition (at start (not (used ?t)))
             :effect (and (at start (used ?t)) (increase (water) (* #t (flow ?t)))
                          (increase (salt) (* #t (brine ?t))))))
         (define (problem p) (:domain d) (:objects a b)
           (:init (= (water) 0) (= (salt) 0) (= (flow a) 3) (= (brine a) 1) (= (flow b) 2) (= (brine b) 3))
           (:goal (and (= (water) 100) (= (salt) 50))))",
    );
    assert!((value(&plan) - 200.0 / 7.0).abs() < NEAR, "{plan}");
}

#[test]
fn a_battery_charges_while_power_is_cheap() {
    let plan = solved(
        "(define (domain d) (:predicates (day) (ready)) (:functions (charge) (price) (bill))
           (:durative-action charge :parameters () :duration (<= ?duration 24)
             :condition (and (over all (day)) (over all (<= (charge) 12)))
             :effect (and (increase (charge) (* #t 3)) (increase (bill) (* #t (* 3 (price)))))))
         (define (problem p) (:domain d)
           (:init (day) (= (charge) 0) (= (bill) 0) (= (price) 30) (at 2 (= (price) 20))
                  (at 5 (= (price) 7)) (at 7.5 (= (price) 40)) (at 24 (not (day))))
           (:goal (>= (charge) 10)) (:metric minimize (bill)))",
    );
    assert!((value(&plan) - (7.5 * 7.0 + 2.5 * 20.0)).abs() < 0.1, "{plan}");
}

/// VAL refuses a value that rests a rounding error beyond its bound.
#[test]
fn a_resting_value_keeps_clear_of_an_invariant() {
    let plan = solved(
        "(define (domain d) (:predicates (new) (hot) (done)) (:functions (heat))
           (:durative-action warm :parameters () :duration (<= ?duration 100)
             :condition (at start (new))
             :effect (and (at start (not (new))) (at end (hot)) (increase (heat) (* #t 2))))
           (:durative-action bake :parameters () :duration (= ?duration 5)
             :condition (and (at start (hot)) (over all (>= (heat) 50))) :effect (at end (done))))
         (define (problem p) (:domain d) (:init (new) (= (heat) 0)) (:goal (done)))",
    );
    let warming = plan.steps[0].duration.as_ref().unwrap().to_f64();
    assert!(25.0001 < warming && warming < 25.0 + NEAR, "{plan}");
}

/// The rocket equation, against the validator's integration. VAL cannot judge such a rate.
#[test]
fn a_landing_agrees_with_its_closed_form() {
    let plan = solved(
        "(define (domain d) (:predicates (high) (falling) (down)) (:functions (depth) (speed) (mass))
           (:durative-action fall :parameters () :duration (<= ?duration 40)
             :condition (and (at start (high)) (over all (< (depth) 500))
                             (at end (> (depth) 490)) (at end (< (speed) 5)))
             :effect (and (at start (not (high))) (at start (falling)) (at end (not (falling)))
                          (at end (down)) (increase (speed) (* #t 10)) (increase (depth) (* #t (speed)))))
           (:durative-action burn :parameters () :duration (<= ?duration 40)
             :condition (over all (falling))
             :effect (and (decrease (mass) (* #t 10)) (decrease (speed) (* #t (/ 20000 (mass)))))))
         (define (problem p) (:domain d) (:init (high) (= (depth) 0) (= (speed) 0) (= (mass) 1000))
           (:goal (down)))",
    );
    let end = value(&plan);
    let (mut mass, mut speed, mut depth) = (1000.0, 10.0 * end, 5.0 * end * end);
    for burn in plan.steps.iter().filter(|step| step.action == "burn") {
        let length = burn.duration.as_ref().unwrap().to_f64();
        let left = mass - 10.0 * length;
        let braked = 2000.0 * f64::ln(mass / left);
        depth -= 2000.0 * length - left * braked / 10.0;
        depth -= braked * (end - burn.time.to_f64() - length);
        (mass, speed) = (left, speed - braked);
    }
    assert!(490.0 < depth && depth < 500.0 && speed < 5.0, "{depth} {speed}\n{plan}");
}
