//! What `solve` and the export make of each operator.

use t2p::{Ending, Plan, Problem, Source, Verdict};

use crate::{metric, options, rover, solve};

/// Rules that the shortest way to `far`, by the lake, does not satisfy, or only just.
const DETOURS: &[&str] = &[
    "(at end (lit))",
    "(always (not (at lake)))",
    "(always (>= (charge) 60))",
    "(sometime (at hill))",
    "(sometime (and (away) (lit)))",
    "(within 4.001 (at far))",
    "(within 4 (shot hill))",
    "(and (sometime (shot hill)) (forall (?p - place) (at-most-once (at ?p))))",
    "(sometime-after (at home) (shot lake))",
    "(sometime-before (at far) (shot home))",
    "(sometime-before (away) (lit))",
    "(always-within 3 (at home) (at hill))",
    "(always-within 1 (at far) (shot far))",
    "(hold-during 6 8 (at hill))",
    "(hold-during 0 2 (at home))",
    "(hold-after 9 (lit))",
];

fn plan(problem: &Problem) -> Plan {
    let outcome = solve(problem);
    assert!(outcome.warnings.is_empty(), "{:?}", outcome.warnings);
    outcome.plan().cloned().unwrap_or_else(|| panic!("{:?}", outcome.ending))
}

#[test]
fn plans_keep_to_each_constraint() {
    for rule in DETOURS {
        println!("{rule}");
        plan(&rover(&format!("(:goal (at far)) (:constraints {rule})")));
    }
}

#[test]
fn a_constraint_that_cannot_be_kept_is_proved_so() {
    for (rule, reason) in [
        ("(always (lit))", "the initial state breaks the constraint (always (lit))"),
        ("(within 3.9 (at far))", "deadline"),
        ("(and (always (not (at lake))) (always (not (at hill))))", "(at far)"),
        ("(and (sometime-before (at lake) (at far)) (sometime-before (at hill) (at far)))", ""),
    ] {
        match solve(&rover(&format!("(:goal (at far)) (:constraints {rule})"))).ending {
            Ending::Unsolvable(why) => assert!(why.contains(reason), "{why}"),
            other => panic!("{rule}: {other:?}"),
        }
    }
}

#[test]
fn a_preference_that_cannot_be_kept_is_paid_for() {
    for rule in [
        "(always (lit))",
        "(within 3.9 (at far))",
        "(always (not (away)))",
        "(hold-after 1 (at home))",
    ] {
        let rest = format!("(:goal (at far)) (:constraints (preference p {rule}))");
        assert_eq!(metric(&plan(&rover(&rest))), 1.0, "{rule}");
    }
}

#[test]
fn a_preference_is_kept_if_it_is_worth_its_price() {
    for rule in DETOURS {
        let rest = format!(
            "(:goal (at far)) (:constraints (preference p {rule}))
             (:metric minimize (+ (total-time) (* 100 (is-violated p))))"
        );
        assert!(metric(&plan(&rover(&rest))) < 100.0, "{rule}");
    }
    // The picture takes 3 more, and some separations.
    for (weight, expected) in [(2, 6.0), (4, 7.0)] {
        let rest = format!(
            "(:goal (and (at far) (preference p (shot hill))))
             (:metric minimize (+ (total-time) (* {weight} (is-violated p))))"
        );
        assert_eq!(metric(&plan(&rover(&rest))).round(), expected);
    }
}

/// A switch, and a lamp that takes two units to warm up.
fn lamp(rule: &str) -> Problem {
    let text = format!(
        "(define (domain lamp) (:predicates (on) (warm))
           (:action press :effect (on)) (:action release :effect (not (on)))
           (:durative-action heat :parameters () :duration (= ?duration 2)
             :condition (over all (on)) :effect (at end (warm))))
         (define (problem p) (:domain lamp) (:init) (:goal (warm)) (:constraints {rule}))"
    );
    Problem::from_texts([text]).unwrap()
}

/// Solves the export, and maps the plan back. `None` if the search finds none.
fn through_export(problem: &Problem, seconds: f64) -> Option<Plan> {
    let export = problem.compile(&Default::default()).unwrap();
    let mut options = options(seconds);
    (options.delta, options.first) = (Some(export.delta), true);
    let outcome = Problem::from_texts([export.domain, export.problem]).unwrap().solve(&options);
    let plan = Source::new("plan", outcome.unwrap().plan()?.to_string());
    match problem.decode(plan, &Default::default()).unwrap() {
        Verdict::Valid(plan) => Some(*plan),
        other => panic!("{other:?}"),
    }
}

#[test]
fn the_export_has_the_plans_that_keep_a_rule_and_no_others() {
    for rule in [
        "(within 2 (warm))",
        "(sometime-after (on) (not (on)))",
        "(and (at-most-once (on)) (sometime-before (on) (not (on))))",
        "(always-within 2 (on) (not (on)))",
        "(hold-during 1 3 (not (on)))",
        "(hold-after 4 (not (on)))",
        "(preference p (always (not (on))))",
    ] {
        assert!(through_export(&lamp(rule), 60.0).is_some(), "{rule}");
    }
    for rule in ["(within 1 (warm))", "(always-within 1 (on) (not (on)))", "(always (on))"] {
        assert_eq!(through_export(&lamp(rule), 0.3), None, "{rule}");
    }
}

#[test]
fn rules_hold_under_processes_and_continuous_effects() {
    let by_process = "(:action open :precondition (not (on)) :effect (on))
        (:action close :precondition (on) :effect (not (on)))
        (:process fill :parameters () :precondition (on) :effect (increase (level) (* #t 2)))";
    let by_effect = "(:durative-action fill :parameters () :duration (= ?duration 2)
        :effect (and (at start (on)) (at end (not (on))) (increase (level) (* #t 2))))";
    for dynamics in [by_process, by_effect] {
        for rule in [
            "(within 5 (>= (level) 8))",
            "(and (always (<= (level) 8)) (at end (not (on))))",
            "(hold-during 1 3 (not (on)))",
            "(sometime-after (on) (not (on)))",
            "(preference p (always (<= (level) 3)))",
        ] {
            println!("{dynamics} {rule}");
            let text = format!(
                "(define (domain d) (:predicates (on)) (:functions (level)) {dynamics})
                 (define (problem p) (:domain d) (:init (= (level) 0)) (:goal (>= (level) 8))
                   (:constraints {rule}))"
            );
            assert!(solve(&Problem::from_texts([text]).unwrap()).plan().is_some());
        }
    }
}
