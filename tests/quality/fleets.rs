//! Deliveries along a line, where the best tours can be worked out by hand.

use super::{assert_near, each, reach, solve, structure, value};

/// Where the depot and the customers lie. A van carries three parcels.
const PLACES: [i32; 10] = [0, 9, -4, 2, -7, 8, 1, -5, 7, 3];
/// Out to 9 and back for the three furthest, to 3 for the three nearest, and to -7.
const BEST: f64 = 38.0;

fn problem(actions: &str, vans: usize, load: u32, metric: &str) -> String {
    let distance = |at: usize| {
        format!("(= (way p{} p{}) {})", at / 10, at % 10, (PLACES[at / 10] - PLACES[at % 10]).abs())
    };
    format!(
        "(define (domain d) (:types van place) (:constants p0 - place)
           (:predicates (at ?v - van ?p - place) (waits ?p - place) (served ?p - place))
           (:functions (way ?a ?b - place) (load ?v - van) (total-cost)) {actions})
         (define (problem p) (:domain d) (:objects {} - van {} - place)
           (:init (= (total-cost) 0) {} {} {}) (:goal (and {} {})) (:metric minimize {metric}))",
        each(0..vans, |van| format!("v{van}")),
        each(1..10, |place| format!("p{place}")),
        each(0..vans, |van| format!("(at v{van} p0) (= (load v{van}) {load})")),
        each(1..10, |place| format!("(waits p{place})")),
        each(0..100, distance),
        each(0..vans, |van| format!("(at v{van} p0)")),
        each(1..10, |place| format!("(served p{place})")),
    )
}

const DRIVE: &str = "(:action drive :parameters (?v - van ?a ?b - place) :precondition (at ?v ?a)
    :effect (and (not (at ?v ?a)) (at ?v ?b) (increase (total-cost) (way ?a ?b))))";
const SERVE: &str = "(:action serve :parameters (?v - van ?p - place)
    :precondition (and (at ?v ?p) (waits ?p) (>= (load ?v) 1))
    :effect (and (not (waits ?p)) (served ?p) (decrease (load ?v) 1)))";
const RELOAD: &str =
    "(:action reload :parameters (?v - van) :precondition (at ?v p0) :effect (assign (load ?v) 3))";
const COLLECT: &str = "(:action collect :parameters (?v - van ?p - place)
    :precondition (and (at ?v ?p) (not (served ?p)) (< (load ?v) 3)) :effect (and (served ?p) (increase (load ?v) 1)))
    (:action unload :parameters (?v - van) :precondition (at ?v p0) :effect (assign (load ?v) 0))";
const VISIT: &str = "(:action visit :parameters (?v - van ?a ?b - place)
    :precondition (and (at ?v ?a) (waits ?b) (>= (load ?v) 1))
    :effect (and (not (at ?v ?a)) (at ?v ?b) (not (waits ?b)) (served ?b) (decrease (load ?v) 1) (increase (total-cost) (way ?a ?b))))
    (:action return :parameters (?v - van ?a - place) :precondition (at ?v ?a)
    :effect (and (not (at ?v ?a)) (at ?v p0) (increase (total-cost) (way ?a p0))))";
const TIMED: &str = "(:durative-action drive :parameters (?v - van ?a ?b - place) :duration (= ?duration (way ?a ?b))
    :condition (at start (and (at ?v ?a) (not (= ?a ?b))))
    :effect (and (at start (not (at ?v ?a))) (at end (at ?v ?b)) (at end (increase (total-cost) ?duration))))";

#[test]
fn every_wording_of_the_rounds_has_its_routes_and_the_best_plan() {
    for (actions, vans, load) in [
        ([DRIVE, SERVE, RELOAD], 1, 3),
        ([DRIVE, SERVE, ""], 3, 3),
        ([DRIVE, COLLECT, ""], 2, 0),
        ([VISIT, RELOAD, ""], 1, 3),
        ([VISIT, "", ""], 4, 3),
        ([TIMED, SERVE, RELOAD], 2, 3),
    ] {
        let text = problem(&actions.concat(), vans, load, "(total-cost)");
        assert_eq!(structure(&text, "Routes"), vans.to_string(), "{actions:?}");
        assert_near(&actions.concat(), value(&solve(&text, |_| ())), BEST);
    }
}

#[test]
fn vans_share_the_work_when_time_counts() {
    let text = problem(&[TIMED, SERVE].concat(), 3, 3, "(total-time)");
    assert_near("three vans", value(&solve(&text, |_| ())), 18.0);
}

/// Two robots carry four parts from a store to one of two machines, 1 away, and on to a shelf.
#[test]
fn robots_that_carry_parts_keep_both_machines_busy() {
    let text = "(define (domain cell) (:types robot part place)
          (:predicates (at ?r - robot ?p - place) (lies ?x - part ?p - place) (holds ?r - robot ?x - part)
                       (empty ?r - robot) (idle ?p - place) (made ?x - part))
          (:durative-action go :parameters (?r - robot ?a ?b - place) :duration (= ?duration 1)
            :condition (at start (at ?r ?a)) :effect (and (at start (not (at ?r ?a))) (at end (at ?r ?b))))
          (:action pick :parameters (?r - robot ?x - part ?p - place)
            :precondition (and (at ?r ?p) (lies ?x ?p) (empty ?r))
            :effect (and (not (lies ?x ?p)) (not (empty ?r)) (holds ?r ?x)))
          (:action put :parameters (?r - robot ?x - part ?p - place) :precondition (and (at ?r ?p) (holds ?r ?x))
            :effect (and (not (holds ?r ?x)) (empty ?r) (lies ?x ?p)))
          (:durative-action mill :parameters (?x - part ?p - place) :duration (= ?duration 10)
            :condition (and (at start (idle ?p)) (over all (lies ?x ?p)))
            :effect (and (at start (not (idle ?p))) (at end (idle ?p)) (at end (made ?x)))))
        (define (problem p) (:domain cell) (:objects r s - robot a b c d - part store shelf m n - place)
          (:init (at r store) (at s store) (empty r) (empty s) (idle m) (idle n)
                 (lies a store) (lies b store) (lies c store) (lies d store))
          (:goal (forall (?x - part) (and (made ?x) (lies ?x shelf)))))";
    assert_eq!([structure(text, "Routes"), structure(text, "Locks")], ["2", "2"]);
    assert_near("the cell", reach(text, 22.0), 22.0);
}
