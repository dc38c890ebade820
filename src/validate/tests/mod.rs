//! Small models, each with the plans on either side of one rule.

mod continuous;
mod hybrid;
mod language;
mod processes;
mod reading;
mod temporal;

use super::{Judgement, Rules, validate};
use crate::budget::Budget;
use crate::model::{Plan, Problem, decimal};
use crate::read::read_plan;
use crate::read::read_texts;
use crate::syntax::Sources;

/// A PDDL problem over the facts `p`, `q`, `r` and `(on ?t)`, the functions `x`, `y`, `u` and
/// `(f ?t)`, and the things `a`, `b` and `c`. `x` and `y` start at 0.
fn pddl(schemas: &str, init: &str, goal: &str) -> Problem {
    let domain = format!(
        "(define (domain d) (:types thing other) (:constants a b c - thing z - other)
           (:predicates (p) (q) (r) (on ?t - thing) (link ?s ?t - thing) (path ?s ?t - thing))
           (:functions (x) (y) (u) (f ?t - thing) - number (next ?t - thing) - thing) {schemas})"
    );
    let init = format!("(:init (= (x) 0) (= (y) 0) {init})");
    read_texts(&[&domain, &format!("(define (problem i) (:domain d) {init} (:goal {goal}))")])
}

fn action(name: &str, precondition: &str, effect: &str) -> String {
    instant("action", name, precondition, effect)
}

fn event(name: &str, precondition: &str, effect: &str) -> String {
    instant("event", name, precondition, effect)
}

/// The name may be followed by parameters.
fn instant(kind: &str, name: &str, precondition: &str, effect: &str) -> String {
    let (name, parameters) = name.split_once(' ').unwrap_or((name, ""));
    format!(
        "(:{kind} {name} :parameters ({parameters}) :precondition (and {precondition})
           :effect (and {effect}))"
    )
}

fn durative(name: &str, duration: &str, condition: &str, effect: &str) -> String {
    format!(
        "(:durative-action {name} :parameters () :duration {duration} :condition (and {condition})
           :effect (and {effect}))"
    )
}

/// Reads a plan in which `|` stands for a line end.
fn read(problem: &Problem, text: &str) -> Result<Plan, String> {
    let mut sources = Sources::default();
    let file = sources.add("plan", text.replace('|', "\n").into()).unwrap();
    read_plan(problem, &sources, file)
        .map_err(|errors| errors.iter().map(|error| error.render(&sources)).collect())
}

fn judge(problem: &Problem, plan: &str, rules: &Rules) -> Judgement {
    validate(problem, &read(problem, plan).unwrap(), rules, &Budget::default()).unwrap()
}

/// Gives the makespan.
#[track_caller]
fn valid(problem: &Problem, plan: &str) -> String {
    valid_under(problem, plan, &Rules::default())
}

#[track_caller]
fn valid_under(problem: &Problem, plan: &str, rules: &Rules) -> String {
    match judge(problem, plan, rules).verdict {
        Ok(valid) => decimal(&valid.makespan, 0),
        Err(failure) => panic!("{}", failure.message),
    }
}

#[track_caller]
fn invalid(problem: &Problem, plan: &str, words: &str) {
    invalid_under(problem, plan, words, &Rules::default());
}

#[track_caller]
fn invalid_under(problem: &Problem, plan: &str, words: &str, rules: &Rules) {
    let failure = judge(problem, plan, rules).verdict.expect_err("a valid plan");
    assert!(failure.message.contains(words), "{}", failure.message);
}
