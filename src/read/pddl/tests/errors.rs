//! Slips are errors at their place, and what is left out is refused by name.

use super::{LENIENT, action, domain, durative, outcome, problem, refused, says};
use crate::syntax::Severity;

#[test]
fn a_misspelt_name_gets_the_nearest() {
    for (goal, at, meant) in [
        ("(redy jet)", "redy", "ready"),
        ("(not (redy jet))", "redy", "ready"),
        ("(ready lory)", "lory", "lorry"),
        ("(> (fule jet) 0)", "fule", "fuel"),
        ("(exists (?v - truk) (ready ?v))", "truk", "truck"),
        ("(exists (?van - truck) (ready ?vna))", "?vna", "?van"),
        ("(adn (p) (q))", "adn", "and"),
    ] {
        refused(&[&domain(""), &problem("", goal, "")], at, &format!("did you mean `{meant}`"));
    }
    refused(&[&domain(""), &problem("(ready jte)", "(p)", "")], "jte", "did you mean `jet`");
    refused(&[&action("()", "(increase (fule ?t) 1)")], "fule", "did you mean `fuel`");
    refused(&[&domain("(:acton a)")], ":acton", "did you mean `:action`");
    refused(
        &[&domain("(:constants van - truk) (:predicates (big ?t - truck))")],
        "truk",
        "`truck`",
    );
}

#[test]
fn a_misspelt_supertype_is_an_error_if_it_leaves_a_type_empty() {
    let text = domain("(:types hammer - tol tool) (:constants mallet - hammer)");
    refused(&[&text], "tol", "did you mean `tool`");
    says(
        &[&domain("(:types van - vehicel)")],
        Severity::Warning,
        "vehicel",
        "did you mean `vehicle`",
    );
    super::sound(&[&domain("(:types kiln8 kiln9 - kiln)")]);
}

#[test]
fn one_run_reports_every_error_in_order() {
    let texts =
        [action("(and (pp) (ready ?u) (< (x) ?t))", "(qq)"), problem("(ready boat)", "(rr)", "")];
    let places: Vec<_> = outcome(&texts, LENIENT).1.into_iter().map(|said| said.at).collect();
    assert_eq!(places, ["pp", "?u", "?t", "qq", "boat", "rr"]);
}

#[test]
fn slips_in_conditions_and_effects() {
    for (precondition, effect, at, words) in [
        ("(ready)", "()", "(ready)", "takes 1 argument, not 0"),
        ("(at ?t ?t)", "()", "?t", "not of the type `place`"),
        ("(ready depot)", "()", "depot", "not of the type `vehicle`"),
        ("(not (p) (q))", "()", "(not (p) (q))", "takes 1 operand, not 2"),
        ("(x)", "()", "x", "is a function"),
        ("(> (p) 1)", "()", "p", "is a predicate"),
        ("(> (x) 1.2.3)", "()", "1.2.3", "not a number"),
        ("(> (x) ?duration)", "()", "?duration", "durative action"),
        ("(> (total-time) 1)", "()", "(total-time)", "only `:metric`"),
        ("(at start (p))", "()", "(at start (p))", "`:durative-action`"),
        ("(p) (q)", "()", "(q)", "takes one form"),
        ("()", "(or (p) (q))", "(or (p) (q))", "`or` cannot stand in an effect"),
        ("()", "(= (x) 1)", "(= (x) 1)", "`assign`"),
        ("()", "(increase (x) #t)", "#t", "continuous effect"),
        ("()", "(increase (home ?t) 1)", "(home ?t)", "a numeric function"),
        ("()", "(assign (home ?t) ?t)", "?t", "not of the type `place`"),
        ("()", "(assign depot depot)", "depot", "is an object"),
    ] {
        refused(&[&action(precondition, effect)], at, words);
    }
}

#[test]
fn slips_in_durative_actions() {
    for (duration, condition, effect, at, words) in [
        ("5", "()", "()", "5", "(= ?duration 5)"),
        ("(= ?duration (* 2 ?duration))", "()", "()", "?duration", "conditions and effects"),
        ("()", "(and (at start (p)) (q))", "()", "(q)", "of the durative action `act` has no time"),
        ("()", "()", "(increase (x) 1)", "(increase (x) 1)", "has no time"),
        ("()", "()", "(over all (p))", "(over all (p))", "not `over all`"),
        ("()", "()", "(when (at end (p)) (at start (q)))", "(at end (p))", "after the effect"),
        ("()", "()", "(increase (x) (* #t #t))", "(* #t #t)", "(* #t rate)"),
        ("()", "()", "(increase (x) (+ #t 1))", "1", "(* #t rate)"),
    ] {
        refused(&[&durative(duration, condition, effect)], at, words);
    }
}

#[test]
fn slips_in_declarations() {
    for (section, at, words) in [
        ("(:action a) (:durative-action A :duration ())", "A", "defined twice"),
        ("(:durative-action a)", "a", "no `:duration`"),
        ("(:action a :condition (p))", ":condition", "it has `:parameters`, `:precondition`"),
        ("(:action a :effect (p) :EFFECT (q))", ":EFFECT", "given twice"),
        ("(:action a :parameters (?a ?A))", "?A", "declared twice"),
        ("(:action a :parameters (?a -))", "-", "a type must follow"),
        ("(:predicates (P ?x))", "P", "in different ways"),
        ("(:predicates (= ?a ?b))", "=", "built in"),
        ("(:types a - b b - a)", "b", "subtype of itself"),
        ("(:process a :effect (p))", "(p)", "a continuous effect"),
        ("(:derived (p) (q)) (:derived (q) (not (P)))", "(P)", "its own negation"),
        ("(:derived (p) (q)) (:action a :effect (P))", "(P)", "is derived"),
    ] {
        refused(&[&domain(section)], at, words);
    }
}

#[test]
fn slips_in_problems() {
    for (init, rest, at, words) in [
        ("(p) (not (P))", "", "(P)", "both true and false"),
        ("(= (x) (/ 1 0))", "", "(/ 1 0)", "a number"),
        ("(= (x) (y))", "", "(y)", "a number"),
        ("(at -1 (= (x) (y)))", "", "(x)", "before time 0"),
        ("", "(:GOAL (q))", ":GOAL", "given twice"),
        ("", "(:metric minimise (x))", "minimise", "`minimize`"),
    ] {
        refused(&[&domain(""), &problem(init, "(p)", rest)], at, words);
    }
    refused(&[&domain(""), "(define (problem one) (:domain d) (:init (p)))"], "one", "no `:goal`");
    refused(&[&action("(> (wind) 0)", "()"), &problem("", "(p)", "")], "wind", "unknown function");
}

#[test]
fn what_is_left_out_is_refused_by_name() {
    let left_out = |texts: &[&str], at, words| says(texts, Severity::Unsupported, at, words);
    left_out(&[&domain("(:method m :task (t) :subtasks ())")], ":method", "hierarchies");
    left_out(
        &[&domain(""), "(define (problem h) (:domain d) (:htn :tasks ()))"],
        ":htn",
        "hierarchies",
    );
    let across = "(or (at start (p)) (at end (q)))";
    left_out(&[&durative("()", across, "()")], across, "different times");
    super::sound(&[&domain("(:constraints (and))")]);
}
