//! Which semantics of time a PDDL+ problem is planned in.

use t2p::Semantics;

use super::*;

/// From rest, one step of 1 leaves the cart where it is and with a speed of 1. True motion cannot.
const ONLY_ON_STEPS: &str = "
    (define (domain d) (:predicates (on) (done)) (:functions (place) (speed))
      (:process roll :parameters () :precondition (on)
        :effect (and (increase (speed) #t) (increase (place) (* #t (speed)))))
      (:event crash :parameters () :precondition (and (on) (>= (speed) 2)) :effect (not (on)))
      (:action note :parameters () :precondition (and (>= (speed) 1) (<= (place) 0)) :effect (done)))
    (define (problem p) (:domain d) (:init (on) (= (place) 0) (= (speed) 0)) (:goal (done)))";

fn solve_in(text: &str, time: Option<Semantics>) -> Outcome {
    let mut options = options();
    options.time = time;
    read(text).solve(&options).unwrap()
}

#[test]
fn a_plan_that_holds_only_on_steps_comes_with_a_warning() {
    let outcome = solve_in(ONLY_ON_STEPS, None);
    assert!(outcome.plan().is_some() && warns_of_steps(&outcome));
    assert!(outcome.warnings.iter().any(|warning| warning.message.contains("(place) = 0.5")));
    let outcome = solve_in(ONLY_ON_STEPS, Some(Semantics::Discrete));
    assert!(outcome.plan().is_some() && !warns_of_steps(&outcome));
    assert!(solve_in(ONLY_ON_STEPS, Some(Semantics::Continuous)).plan().is_none());
}

#[test]
fn only_discrete_time_steps_over_an_event() {
    let raises = |time| {
        let outcome = solve_in(&case("event-stepped-over"), time);
        let plan = outcome.plan().unwrap();
        assert!(plan.delta.is_some() && plan.end.is_some());
        plan.steps.iter().any(|step| step.action == "raise")
    };
    assert_eq!([None, Some(Semantics::Discrete)].map(raises), [true, false]);
}

#[test]
fn a_process_changes_nothing_else_about_a_temporal_plan() {
    let domain = include_str!("../../examples/workshop/domain.pddl");
    let problem = include_str!("../../examples/workshop/problem.pddl");
    let clock = "(:process tick :parameters () :precondition (and) :effect (increase (age) #t))";
    let with_clock = domain.replacen("(:functions", "(:functions (age)", 1).replacen(
        "(:durative-action",
        &format!("{clock} (:durative-action"),
        1,
    ) + &problem.replacen("(:init", "(:init (= (age) 0)", 1);
    assert_eq!(solved(&with_clock).steps, solved(&format!("{domain}{problem}")).steps);
}

#[test]
fn a_plan_that_waits_ends_with_a_step_if_it_can() {
    let text = case("hybrid-long-horizon").replace("(:goal (and (done)", "(:goal (and");
    let plan = solved(&text.replace("(not (on)) (done)", "(not (on)) (not (used))"));
    assert_eq!(plan.steps.last().map(|step| &step.time), plan.end.as_ref());
}
