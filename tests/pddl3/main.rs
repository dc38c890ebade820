//! PDDL 3 through the library: verdicts, plans, the export, and random problems.

mod generate;
mod random;
mod solving;
mod verdicts;

use std::time::Duration;

use t2p::{Outcome, Plan, Problem, SolveOptions, Source, Verdict};

/// A rover that drives between four places and takes pictures. Only `home` and `far` are not joined.
const ROVER: &str = "
(define (domain rover)
  (:requirements :adl :fluents :durative-actions :derived-predicates :timed-initial-literals
                 :constraints :preferences)
  (:types place)
  (:constants home hill - place)
  (:predicates (at ?p - place) (shot ?p - place) (lit) (away))
  (:functions (charge) (distance ?a ?b - place))
  (:derived (away) (not (at home)))
  (:durative-action drive :parameters (?a ?b - place) :duration (= ?duration (distance ?a ?b))
    :condition (at start (at ?a))
    :effect (and (at start (not (at ?a))) (at end (at ?b))
                 (at start (decrease (charge) (* 10 (distance ?a ?b))))))
  (:durative-action shoot :parameters (?p - place) :duration (= ?duration 1)
    :condition (and (over all (at ?p)) PREFERRED)
    :effect (at end (shot ?p)))
  (:durative-action recharge :parameters () :duration (= ?duration 4)
    :condition (over all (at hill))
    :effect (at end (assign (charge) 100)))
  (:action light :parameters () :effect (lit))
  (:action dim :parameters () :effect (not (lit))))
(define (problem tour) (:domain rover)
  (:objects lake far - place)
  (:init (at home) (= (charge) 100)
    (= (distance home hill) 3) (= (distance hill home) 3) (= (distance home lake) 2)
    (= (distance lake home) 2) (= (distance hill far) 3) (= (distance far hill) 3)
    (= (distance lake far) 2) (= (distance far lake) 2) (= (distance hill lake) 2)
    (= (distance lake hill) 2))
  REST)";

fn rover_preferring(preferred: &str, rest: &str) -> Problem {
    let text = ROVER.replace("PREFERRED", preferred).replace("REST", rest);
    Problem::from_texts([text]).unwrap_or_else(|error| panic!("{error}"))
}

fn rover(rest: &str) -> Problem {
    rover_preferring("", rest)
}

fn options(seconds: f64) -> SolveOptions {
    let mut options = SolveOptions::default();
    options.threads = 1;
    options.limits.time = Some(Duration::from_secs_f64(seconds));
    options
}

fn solve(problem: &Problem) -> Outcome {
    problem.solve(&options(60.0)).unwrap()
}

/// The plan with its metric, or why it is invalid.
fn judge(problem: &Problem, plan: &str) -> Result<Plan, String> {
    match problem.validate(Source::new("plan", plan), &Default::default()).unwrap() {
        Verdict::Valid(plan) => Ok(*plan),
        Verdict::Invalid(failure) => Err(failure.to_string()),
        other => panic!("{other:?}"),
    }
}

fn metric(plan: &Plan) -> f64 {
    plan.metric.as_ref().expect("the problem has a metric").to_f64()
}
