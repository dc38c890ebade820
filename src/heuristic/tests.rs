//! Known values of the estimate.

use super::*;
use crate::engine::{Engine, Move, Policy, Space};
use crate::ground::ground_text;
use crate::schedule::Calendar;

const PLAIN: Guide = Guide { cost: Cost::Depth, focus: Focus::All, balance: false };
const UNIT: Policy = Policy::FixedStep(1_000_000);

/// The estimate of the initial state, and the counts of its helpful moves.
fn estimate(
    schemas: &str,
    init: &str,
    goal: &str,
    policy: Policy,
    guide: Guide,
) -> Option<(u32, Vec<u32>)> {
    let text = format!(
        "(define (domain d) (:predicates (p) (q) (r)) (:functions (x) (y)) {schemas})
         (define (problem i) (:domain d) (:init (= (x) 0) (= (y) 0) {init}) (:goal (and {goal})))"
    );
    let task = ground_text(&text);
    let calendar = Calendar::new(&task);
    let space = Space::new(&task, &calendar, policy);
    let relaxed = Relaxed::new(&space);
    let mut heuristic = Mrp::new(&space, &relaxed, guide);
    let estimate = heuristic.evaluate(&Engine::new(&space).initial()?, None)?;
    Some((estimate.steps, heuristic.helpful.iter().map(|step: &Move| step.count).collect()))
}

const STEP: &str = "(:action a :parameters () :effect (and (increase (x) 2) (increase (y) 1)))";

#[test]
fn the_value_takes_the_largest_count_and_the_jump_the_smallest() {
    assert_eq!(
        estimate(STEP, "", "(>= (x) 6) (>= (y) 10)", Policy::RunToEnd, PLAIN),
        Some((10, vec![3]))
    );
}

#[test]
fn a_strict_comparison_at_its_boundary_needs_a_step() {
    assert_eq!(estimate(STEP, "", "(> (x) 0)", Policy::RunToEnd, PLAIN), Some((1, vec![1])));
}

#[test]
fn a_reset_achieves_nothing_and_time_is_charged_once() {
    let clocks = "(:action reset :parameters () :effect (assign (x) 0))
        (:process first :parameters () :precondition (and) :effect (increase (x) (* #t 1)))
        (:process second :parameters () :precondition (and) :effect (increase (y) (* #t 1)))";
    assert_eq!(estimate(clocks, "", "(>= (x) 7) (>= (y) 5)", UNIT, PLAIN), Some((7, vec![5])));
}

#[test]
fn a_duration_does_not_count() {
    for duration in [2, 2000] {
        let action = format!(
            "(:durative-action a :parameters () :duration (= ?duration {duration})
               :condition (and) :effect (at end (p)))"
        );
        assert_eq!(estimate(&action, "", "(p)", UNIT, PLAIN), Some((2, vec![1])));
    }
}

#[test]
fn what_disables_itself_is_renewed_for_each_repetition() {
    let event = "(:action a :parameters () :effect (p))
        (:event e :parameters () :precondition (p) :effect (and (not (p)) (increase (x) 1)))";
    let end = "(:durative-action a :parameters () :duration (= ?duration 1) :condition (and)
        :effect (at end (increase (x) 1)))";
    for schemas in [event, end] {
        assert_eq!(estimate(schemas, "", "(>= (x) 5)", UNIT, PLAIN), Some((10, vec![1])));
    }
}

#[test]
fn a_deadline_to_come_is_no_step_and_waiting_for_it_is_not_helpful() {
    let action = "(:action a :parameters () :precondition (r) :effect (p))";
    assert_eq!(estimate(action, "(r) (at 9 (not (r)))", "(p)", UNIT, PLAIN), Some((1, vec![1])));
}

#[test]
fn the_balance_fetches_what_the_plan_uses_up() {
    let economy = "(:action earn :parameters () :effect (increase (y) 1))
        (:action spend :parameters () :precondition (>= (y) 2)
          :effect (and (decrease (y) 2) (increase (x) 1)))";
    let steps = |balance| {
        estimate(economy, "", "(>= (x) 3)", Policy::RunToEnd, Guide { balance, ..PLAIN }).unwrap().0
    };
    assert_eq!((steps(false), steps(true)), (5, 9));
}

#[test]
fn time_sees_a_missed_deadline() {
    let chain = "(:durative-action a :parameters () :duration (= ?duration 4)
          :condition (and) :effect (at end (p)))
        (:durative-action b :parameters () :duration (= ?duration 4)
          :condition (and (at start (p)) (over all (r))) :effect (at end (q)))";
    let by = |deadline: u32| {
        estimate(
            chain,
            &format!("(r) (at {deadline} (not (r)))"),
            "(q)",
            Policy::RunToEnd,
            Guide { cost: Cost::Time, ..PLAIN },
        )
    };
    assert_eq!((by(7), by(9)), (None, Some((2, vec![1]))));
}
