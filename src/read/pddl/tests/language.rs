//! What sound PDDL is read as.

use super::show::Show;
use super::{action, domain, durative, problem, sound};
use crate::model::{Direction, Relation};

fn lowered(domain: &str) -> Vec<String> {
    Show(&sound(&[domain])).action()
}

#[test]
fn types_hold_the_objects_of_their_subtypes() {
    let text = domain("(:action a :parameters (?x - (either place truck)) :effect (p))");
    let problem = sound(&[&text, &problem("", "(p)", "")]);
    let show = Show(&problem);
    assert_eq!(show.members("object"), ["depot", "lorry", "jet", "port"]);
    assert_eq!(show.members("vehicle"), ["lorry", "jet"]);
    assert_eq!(show.members("(either truck place)"), ["depot", "lorry", "port"]);
}

#[test]
fn conditions_keep_their_connectives() {
    for (text, expected) in [
        ("(and (p) (and () (and (q))))", "(and (p) (q))"),
        ("(imply (p) (or (q) (not (r))))", "(or (not (p)) (or (q) (not (r))))"),
        ("(exists (?t - plane) (ready ?t))", "(exists ?1:plane (ready ?1))"),
        ("(forall (?l - place) (= ?l (home ?t)))", "(forall ?1:place (same ?1 (home ?0)))"),
        ("(at ?t (home ?t))", "(at ?0 (home ?0))"),
        ("(= (x) (- (y)))", "(Equal (x) (Negate (y)))"),
        ("(< (+ 1 2 3 (x)) (^ (y) .5))", "(Less (Add (Add 1 2) (Add 3 (x))) (Power (y) 1/2))"),
        ("(>(sin(x))(max(abs(y))-1e2))", "(Greater (Sin (x)) (Max (Abs (y)) -100))"),
    ] {
        assert_eq!(lowered(&action(text, "()")), [format!("start? {expected}")]);
    }
}

#[test]
fn effects_of_every_kind() {
    let effect =
        "(and (not (p)) (assign (x) 1) (increase (x) (y)) (decrease (x) 2) (scale-up (y) 3)
                       (scale-down (y) 4) (assign (home ?t) depot) (assign (home ?t) undefined))";
    let expected = [
        "start! (p) := false",
        "start! (x) := 1",
        "start! (x) += (y)",
        "start! (x) += -2",
        "start! (y) := (Multiply (y) 3)",
        "start! (y) := (Divide (y) 4)",
        "start! (home ?0) -> depot",
        "start! (home ?0) -> none",
    ];
    assert_eq!(lowered(&action("()", effect)), expected);
}

#[test]
fn a_condition_moved_under_a_forall_captures_no_variable() {
    let effect =
        "(when (exists (?v - plane) (ready ?v)) (forall (?l - place) (when (q) (at ?t ?l))))";
    let expected =
        "start! all ?1:place if (and (q) (exists ?2:plane (ready ?2))) (at ?0 ?1) := true";
    assert_eq!(lowered(&action("()", effect)), [expected]);
}

#[test]
fn durations_are_bounds_at_the_start_and_conditions_at_the_end() {
    let duration =
        "(and (>= ?duration 1) (at start (> (x) ?duration)) (at end (<= ?duration (y))))";
    assert_eq!(
        lowered(&durative(duration, "()", "(at end (increase (x) ?duration))")),
        ["AtLeast 1", "Less (x)", "end? (AtMost Duration (y))", "end! (x) += Duration"]
    );
    let fixed = sound(&[&durative("(= ?duration 2)", "()", "()")]);
    assert!(matches!(fixed.actions[0].duration.as_deref(), Some([(Relation::Equal, _)])));
}

#[test]
fn quantifiers_and_connectives_may_stand_around_times() {
    let condition = "(and (forall (?l - place) (and (at start (at ?t ?l)) (over all (p))))
                          (or (at end (q)) (not (at end (r)))))";
    let expected = [
        "start? (forall ?1:place (at ?0 ?1))",
        "during? (forall ?1:place (p))",
        "end? (or (q) (not (r)))",
    ];
    assert_eq!(lowered(&durative("()", condition, "()")), expected);
}

#[test]
fn a_when_may_span_time_points() {
    let effect = "(forall (?l - place)
        (when (and (at start (at ?t ?l)) (over all (p)) (at end (q))) (at end (not (at ?t ?l)))))";
    let expected = "end! all ?1:place if (q) (at ?0 ?1) := false [start? (at ?0 ?1)] [during? (p)]";
    assert_eq!(lowered(&durative("()", "()", effect)), [expected]);
}

#[test]
fn a_rate_is_the_factor_of_elapsed_time() {
    for (change, rate) in [
        ("(increase (x) #t)", "1"),
        ("(increase (x) (#t))", "1"),
        ("(decrease (x) (*#t 2))", "-2"),
        ("(increase (x) (* (y) #T))", "(y)"),
        ("(increase (x) (* 3 (* #t (y))))", "(Multiply 3 (y))"),
        ("(decrease (x) (/ #t ?duration))", "(Negate (Divide 1 Duration))"),
    ] {
        assert_eq!(lowered(&durative("()", "()", change)), [format!("(x)' = {rate}")]);
    }
}

#[test]
fn the_start_condition_of_a_continuous_effect_is_remembered() {
    let effect = "(when (at start (p)) (increase (x) (* #t 2)))";
    let expected = [
        "start! (act--when-9 ?0) := false",
        "start! if (p) (act--when-9 ?0) := true",
        "if (act--when-9 ?0) (x)' = 2",
    ];
    assert_eq!(lowered(&durative("()", "()", effect)), expected);
}

#[test]
fn processes_events_and_named_constraints() {
    let problem = sound(&[&domain(
        "(:process burn :precondition (p) :effect (forall (?v - plane) (decrease (fuel ?v) (* #t (x)))))
         (:event stall :parameters (?v - plane) :precondition (< (fuel ?v) 0) :effect (not (p)))
         (:constraint full :parameters (?v -truck) :condition (<= (fuel ?v) 9))",
    )]);
    let show = Show(&problem);
    assert_eq!(show.rate(&problem.processes[0].rates[0]), "all ?0:plane (fuel ?0)' = (Negate (x))");
    assert_eq!(show.formula(&problem.events[0].precondition), "(Less (fuel ?0) 0)");
    assert_eq!(show.effect(&problem.events[0].effects[0]), "(p) := false");
    assert_eq!(
        show.formula(&problem.constraints[0].formula),
        "(forall ?0:truck (AtMost (fuel ?0) 9))"
    );
}

#[test]
fn rules_are_sorted_by_stratum() {
    let problem = sound(&[&domain(
        "(:derived (p) (imply (q) (p))) (:derived (q) (not (r))) (:derived (r) (or (r) (> (x) 0)))",
    )]);
    let name = |axiom: &crate::model::Axiom| problem.signature.fluent(axiom.head).name.as_str();
    let strata: Vec<_> = problem.axioms.iter().map(|axiom| (name(axiom), axiom.stratum)).collect();
    assert_eq!(strata, [("r", 0), ("q", 1), ("p", 2)]);
}

#[test]
fn initial_state_timed_changes_and_metric() {
    let init = "(p) (P) (not (q)) (at lorry port) (= (x) (/ -1 3)) (= (home jet) depot)
                (at 9.5 (not (p))) (at 2 (= (y) 4)) (at 3 (increase (y) 1))";
    let metric = "(:metric maximize (- (x) total-time))";
    let problem = sound(&[&domain(""), &problem(init, "(and)", metric)]);
    let show = Show(&problem);
    assert_eq!(show.init(), ["(p)", "(at lorry port)", "(x) = -1/3", "(home jet) = depot"]);
    let timed: Vec<_> =
        problem.timed_effects.iter().map(|(t, e)| format!("{t}: {}", show.effect(e))).collect();
    assert_eq!(timed, ["2: (y) := 4", "3: (y) += 1", "19/2: (p) := false"]);
    let metric = problem.metric.as_ref().unwrap();
    assert_eq!(metric.direction, Direction::Maximize);
    assert_eq!(show.expression(&metric.expression), "(Subtract (x) TotalTime)");
}

#[test]
fn words_of_the_language_can_be_names() {
    let text = "(in-package \"PDDL\")
        (define (domain domain) (:requirements :durative-actions :fluents) (:constants start end 7)
          (:predicates (at ?a ?b) (assign ?a ?b) (over ?a)) (:functions (max ?a) (abs))
          (:durative-action at :duration (= ?duration (max (max 7) (abs)))
            :condition (at start (at start end)) :effect (at end (assign end 7))))";
    let expected =
        ["Equal (Max (max 7) (abs))", "start? (at start end)", "end! (assign end 7) := true"];
    assert_eq!(lowered(text), expected);
}

#[test]
fn an_object_fluent_in_the_metric_is_not_started_at_zero() {
    let problem = sound(&[
        "(define (domain d) (:requirements :typing :fluents) (:types place) (:predicates (done))
           (:functions (where) - place (toll ?p - place) - number)
           (:action go :parameters (?p - place) :effect (and (done) (assign (where) ?p))))
         (define (problem p) (:domain d) (:objects a - place) (:init (= (toll a) 1)) (:goal (done))
           (:metric minimize (toll (where))))",
    ]);
    let names = problem.init.iter().map(|entry| &problem.signature.fluent(entry.fluent).name);
    assert_eq!(names.collect::<Vec<_>>(), ["toll"]);
}
