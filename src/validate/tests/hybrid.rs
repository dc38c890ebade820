//! The discrete semantics of PDDL+.

use super::*;
use crate::model::{Semantics, integer};

fn process(precondition: &str, effect: &str) -> String {
    instant("process", "flow", precondition, effect)
}

fn on_steps() -> Rules {
    Rules { time: Some(Semantics::Discrete), ..Rules::default() }
}

#[track_caller]
fn valid(problem: &Problem, plan: &str) -> String {
    super::valid_under(problem, plan, &on_steps())
}

#[track_caller]
fn invalid(problem: &Problem, plan: &str, words: &str) {
    super::invalid_under(problem, plan, words, &on_steps());
}

#[test]
fn the_step_comes_from_the_plan_then_the_rules_then_the_times() {
    let schemas =
        process("(p)", "(increase (y) #t) (increase (x) (* #t (y)))") + &action("go", "", "(p)");
    let problem = |x| pddl(&schemas, "", &format!("(= (x) {x})"));
    assert_eq!(valid(&problem("1"), "0: (go)|; End: 2"), "2");
    valid(&problem("1.5"), "; Delta: 0.5|0: (go)|; End: 2");
    valid(&problem("1.5"), "7.5: (go)|9.5: @PlanEND");
    let rules = Rules { delta: Some(integer(2)), ..Rules::default() };
    assert!(judge(&problem("0"), "0: (go)|; End: 2", &rules).verdict.is_ok());
    assert!(judge(&problem("1"), "; Delta: 1|0: (go)|; End: 2", &rules).verdict.is_ok());
    invalid(&problem("1"), "; Delta: 1|0.5: (go)", "not at a multiple of the time step, 1");
    invalid(&problem("1"), "3: (go)|; End: 2", "its steps go on");
}

#[test]
fn events_complete_after_each_action_and_before_the_goal() {
    let schemas = [
        action("press", "(not (p))", "(p)"),
        event("spring", "(p)", "(not (p)) (increase (y) 1)"),
        process("", "(increase (x) (* #t 0.1))"),
        event("ring", "(= (x) 0.3) (not (q))", "(q)"),
    ];
    let problem = pddl(&schemas.concat(), "", "(and (q) (= (y) 2))");
    valid(&problem, "0: (press)|0: (press)|; End: 3");
    invalid(&problem, "0: (press)|0: (press)|; End: 2", "(q) is false");
}

#[test]
fn endless_and_order_dependent_events_are_named() {
    let problem = |events: &[String]| pddl(&events.concat(), "(p)", "(and)");
    invalid(&problem(&[event("idle", "(p)", "(q)")]), "", "the event (idle) fires for ever");
    let pair = [event("off", "(p)", "(not (p))"), event("back", "(not (p))", "(p)")];
    invalid(&problem(&pair), "", "the events (off) and (back) fire for ever");
    valid(&problem(&[event("count", "(< (x) 500)", "(increase (x) 1)")]), "");
    let race = |effect| problem(&[event("grab ?t - thing", "(p)", effect)]);
    valid(&race("(not (p))"), "");
    invalid(
        &race("(not (p)) (on ?t)"),
        "",
        "the order of the events (grab a) and (grab b) changes",
    );
    invalid(&race("(not (p)) (when (= ?t b) (q))"), "", "(q) is false after one order");
}

#[test]
fn what_is_undefined_is_inactive_as_a_precondition_and_fatal_as_an_effect() {
    let problem = |schema: String| pddl(&schema, "", "(and (= (x) 0) (not (q)))");
    valid(&problem(process("(not (> (u) 0))", "(increase (x) #t)")), "; End: 1");
    valid(&problem(event("go", "(not (q)) (not (> (u) 0))", "(q)")), "");
    invalid(&problem(process("", "(increase (x) (* #t (u)))")), "; End: 1", "(flow) cannot run");
    invalid(
        &problem(event("go", "(not (q))", "(q) (increase (u) 1)")),
        "",
        "(go) cannot take effect",
    );
    let exploding = process("", "(increase (x) (* #t (+ 1 (* (x) (x)))))");
    invalid(&problem(exploding), "; End: 100", "not a finite number");
}

#[test]
fn long_fractions_become_floats() {
    let cooling = process("", "(decrease (u) (* #t (* 0.1 (u))))");
    valid(&pddl(&cooling, "(= (u) 1000)", "(= (u) (* 1000 (^ 0.9 100)))"), "; End: 100");
}

#[test]
fn durative_actions_run_beside_processes() {
    let schemas = process("(p)", "(increase (y) #t)")
        + &durative("pump", "(= ?duration 2.5)", "(over all (< (y) 4))", "(increase (x) (* #t 2))");
    let problem = pddl(&schemas, "(at 0.5 (p))", "(= (x) 5)");
    valid(&problem, "; Delta: 1|2: (pump) [2.5]");
    invalid(&problem, "; Delta: 1|3: (pump) [2.5]", "at time 5.000, the over-all");
}

/// Listing this event's 200^6 instances would never end.
#[test]
fn events_are_found_by_joins() {
    let domain = "(define (domain d) (:predicates (token ?a) (edge ?a ?b))
        (:event hop :parameters (?a ?b ?c ?d ?e ?f)
          :precondition (and (edge ?e ?f) (edge ?c ?d) (edge ?a ?b) (edge ?b ?c) (edge ?d ?e) (token ?a))
          :effect (and (not (token ?a)) (token ?f))))";
    let objects: String = (0..200).map(|i| format!(" n{i}")).collect();
    let edges: String = (1..200).map(|i| format!("(edge n{} n{i})", i - 1)).collect();
    let problem = format!(
        "(define (problem i) (:domain d) (:objects{objects}) (:init (token n0) {edges})
           (:goal (and (token n195) (not (token n190)))))"
    );
    valid(&read_texts(&[domain, &problem]), "");
}
