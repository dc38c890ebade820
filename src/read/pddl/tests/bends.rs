//! Each bend of the language has one reading and one warning, and `strict` refuses it.

use super::show::Show;
use super::{LENIENT, STRICT, action, domain, durative, outcome, problem, says};
use crate::model::Problem;
use crate::syntax::Severity;

#[track_caller]
fn bent(texts: &[&str], at: &str, words: &str) -> Problem {
    let (problem, said) = outcome(texts, STRICT);
    assert!(problem.is_none() && said.iter().all(|said| said.severity == Severity::Error));
    says(texts, Severity::Warning, at, words).unwrap()
}

#[track_caller]
fn bent_init(init: &str, at: &str, words: &str) -> Vec<String> {
    Show(&bent(&[&domain(""), &problem(init, "(p)", "")], at, words)).init()
}

#[test]
fn requirements() {
    let text =
        "(define (domain d) (:types t) (:predicates (p)) (:action a :precondition (not (p))))";
    bent(&[text], "t", "lacks `:typing`, `:negative-preconditions`");
    bent(&["(define (domain d) (:requirements :tpying))"], ":tpying", "did you mean `:typing`");
}

#[test]
fn the_empty_problem_of_plansys2_has_a_true_goal() {
    let void = "(define (problem void) (:domain plansys2))";
    assert!(
        bent(&[&action("(p)", "(q)"), void], "plansys2", "read with the domain `d`").goal.is_true()
    );
}

#[test]
fn repeated_declarations() {
    let with = |objects| problem("", "(p)", &format!("(:objects {objects})"));
    let once = bent(&[&domain(""), &with("Depot - place")], "Depot", "declared twice");
    assert_eq!(Show(&once).members("place"), ["depot", "port"]);
    let both = bent(&[&domain(""), &with("jet - truck")], "jet", "under two types");
    assert_eq!(Show(&both).members("truck"), ["lorry", "jet"]);
    assert_eq!(Show(&both).members("vehicle"), ["lorry", "jet"]);
    let overloaded = domain("(:functions (FUEL ?l - place))");
    let merged = bent(&[&overloaded, &problem("(= (fuel port) 1)", "(p)", "")], "FUEL", "both");
    assert_eq!(Show(&merged).init(), ["(fuel port) = 1"]);
}

#[test]
fn initial_facts() {
    assert_eq!(bent_init("(and (p) (and (q)))", "(and (p) (and (q)))", "no `and`"), ["(p)", "(q)"]);
    assert_eq!(bent_init("(= x 1)", "x", "read as `(x)`"), ["(x) = 1"]);
    assert_eq!(bent_init("(= (x) 1) (= (x) 2)", "(= (x) 2)", "the last one"), ["(x) = 2"]);
    assert_eq!(bent_init("(p) (redy jet) (redy lorry)", "redy", "did you mean `ready`"), ["(p)"]);
    assert_eq!(bent_init("(p) (= (uptime) 0)", "uptime", "ignored"), ["(p)"]);
    assert_eq!(bent_init("(p) (ready)", "(ready)", "takes 1 argument"), ["(p)"]);
    assert_eq!(bent_init("(p) (ready port)", "port", "not of the type `vehicle`"), ["(p)"]);
}

#[test]
fn undeclared_names_that_cannot_be_slips() {
    let texts = [action("(> (wind ?t) 0)", "()"), problem("(= (wind lorry) 3)", "(p)", "")];
    let read = bent(&[&texts[0], &texts[1]], "wind", "read as a numeric function");
    assert_eq!(Show(&read).init(), ["(wind lorry) = 3"]);
    let read =
        bent(&[&domain(""), &problem("(crashed)", "(not (crashed))", "")], "crashed", "no action");
    assert_eq!(Show(&read).init(), ["(crashed)"]);
    bent(&[&action("(at ?t port)", "()"), &problem("", "(p)", "")], "port", "the problem's object");
    let text = "(define (domain d) (:requirements :typing) (:constants coal - fuel) (:predicates (has ?f - fuel)))";
    assert_eq!(Show(&bent(&[text], "fuel", "a type of its own")).members("fuel"), ["coal"]);
    bent(&[&domain("(:derived (calm) (p))")], "calm", "declared by this rule");
    bent(&[&domain("(:functions (count) - int)")], "int", "read as `number`");
}

#[test]
fn a_wider_variable_widens_the_declaration() {
    let text = domain("(:action a :parameters (?any) :effect (ready ?any))");
    let read =
        bent(&[&text, &problem("(ready port)", "(ready depot)", "")], "?any", "allowed that too");
    assert_eq!(Show(&read).init(), ["(ready port)"]);
}

#[test]
fn only_a_counter_that_the_metric_alone_reads_starts_at_zero() {
    let metered = problem("", "(p)", "(:metric minimize (x))");
    let read = bent(&[&action("()", "(increase (x) 1)"), &metered], "(x)", "read as 0");
    assert_eq!(Show(&read).init(), ["(x) = 0"]);
    let cost = domain("(:functions (total-cost))");
    bent(&[&cost, &problem("", "(p)", "")], "total-cost", "read as 0");
    assert!(super::sound(&[&action("(< (x) 5)", "(increase (x) 1)"), &metered]).init.is_empty());
    assert!(super::sound(&[&action("()", "(increase (y) 1)"), &metered]).init.is_empty());
}

#[test]
fn brackets_too_many() {
    bent(&[&(domain("") + "))")], ")", "closes nothing");
    let early = problem("", "(p))", "(:metric minimize (total-time))");
    assert!(bent(&[&domain(""), &early], ")", "too early").metric.is_some());
}

#[test]
fn old_and_loose_forms() {
    let text = domain("(:action a :parameters (?t - truck) :vars (?l - place) :effect (at ?t ?l))");
    assert_eq!(bent(&[&text], ":vars", "more parameters").actions[0].parameters.len(), 2);
    let effect = "(over all (increase (x) #t))";
    let read = bent(&[&durative("()", "()", effect)], effect, "the effect alone");
    assert_eq!(Show(&read).action(), ["(x)' = 1"]);
    let effect = "(when (over all (p)) (increase (x) #t))";
    let read = bent(&[&durative("()", "()", effect)], "(over all (p))", "whenever");
    assert_eq!(Show(&read).action(), ["if (p) (x)' = 1"]);
}

#[test]
fn boolean_assignments_as_unified_planning_writes_them() {
    let effect = "(and (when (at end (p)) (q)) (at end)
        (forall (?v - plane) (when (at start (q)) (not (ready ?v))) (at start)))";
    let (read, said) = outcome(&[durative("()", "()", effect)], LENIENT);
    assert_eq!(said.iter().map(|said| said.at.as_str()).collect::<Vec<_>>(), ["(q)", "(at end)"]);
    let expected = ["end! if (p) (q) := true", "start! all ?1:plane if (q) (ready ?1) := false"];
    assert_eq!(Show(&read.unwrap()).action(), expected);
}

#[test]
fn a_thousand_names_give_ten_warnings() {
    let init: String = (0..1000).map(|i| format!("(unused-{i})")).collect();
    let (read, said) = outcome(&[domain(""), problem(&init, "(p)", "")], LENIENT);
    assert_eq!((read.is_some(), said.len()), (true, 10));
}

#[test]
fn a_space_after_a_question_mark() {
    let effect = "(forall (? V - plane) (at end (and (ready ?v) (ready ?\tv))))";
    let (read, said) = outcome(&[durative("()", "()", effect)], LENIENT);
    assert_eq!(said.iter().map(|said| said.at.as_str()).collect::<Vec<_>>(), ["? V"]);
    assert_eq!(Show(&read.unwrap()).action(), ["end! all ?1:plane (ready ?1) := true"; 2]);
}
