//! Reads small texts, and compares the model or the messages with what they should be.

mod bends;
mod errors;
mod files;
mod language;
mod limits;
mod show;
mod trajectory;

use crate::model::Problem;
use crate::read::{ReadOptions, Reading, read};
use crate::syntax::{Severity, Sources};

/// A domain that declares every feature and a small vocabulary, with `rest` in it.
fn domain(rest: &str) -> String {
    format!(
        "(define (domain d)
           (:requirements :adl :fluents :durative-actions :duration-inequalities :time
                          :derived-predicates :timed-initial-literals)
           (:types truck plane - vehicle place)
           (:constants depot - place)
           (:predicates (p) (q) (r) (at ?v - vehicle ?l - place) (ready ?v - vehicle))
           (:functions (x) (y) (fuel ?v - vehicle) - number (home ?v - vehicle) - place)
           {rest})"
    )
}

fn problem(init: &str, goal: &str, rest: &str) -> String {
    format!(
        "(define (problem one) (:domain d) (:objects lorry - truck jet - plane port - place)
           (:init {init}) (:goal {goal}) {rest})"
    )
}

fn action(precondition: &str, effect: &str) -> String {
    domain(&format!(
        "(:action act :parameters (?t - truck) :precondition {precondition} :effect {effect})"
    ))
}

fn durative(duration: &str, condition: &str, effect: &str) -> String {
    domain(&format!(
        "(:durative-action act :parameters (?t - truck)
           :duration {duration} :condition {condition} :effect {effect})"
    ))
}

/// A message, and the text that it points at.
#[derive(Debug, PartialEq)]
struct Said {
    severity: Severity,
    at: String,
    text: String,
}

fn outcome(texts: &[impl AsRef<[u8]>], options: ReadOptions) -> (Option<Problem>, Vec<Said>) {
    let mut sources = Sources::default();
    let mut add = |text: &[u8]| sources.add("input", text.to_vec()).unwrap();
    let files: Vec<_> = texts.iter().map(|text| add(text.as_ref())).collect();
    let Reading { problem, diagnostics } = read(&sources, &files, options);
    let said = diagnostics.iter().map(|diagnostic| {
        let span = diagnostic.span;
        let at = sources.text(span.file)[span.start as usize..span.end as usize].into();
        Said { severity: diagnostic.severity, at, text: diagnostic.render(&sources) }
    });
    (problem, said.collect())
}

const LENIENT: ReadOptions = ReadOptions { strict: false, domain_alone: true };
const STRICT: ReadOptions = ReadOptions { strict: true, domain_alone: true };

/// Reads texts about which there is nothing to say.
#[track_caller]
fn sound(texts: &[&str]) -> Problem {
    let (problem, said) = outcome(texts, STRICT);
    assert_eq!(said, []);
    problem.unwrap()
}

/// Checks that the one message has this severity, points at `at` and contains `words`.
#[track_caller]
fn says(texts: &[&str], severity: Severity, at: &str, words: &str) -> Option<Problem> {
    let (problem, said) = outcome(texts, LENIENT);
    let [only] = &said[..] else { panic!("expected one message with `{words}`: {said:#?}") };
    assert_eq!((only.severity, only.at.as_str()), (severity, at), "{}", only.text);
    assert!(only.text.contains(words), "{}", only.text);
    assert_eq!(problem.is_some(), severity == Severity::Warning);
    problem
}

#[track_caller]
fn refused(texts: &[&str], at: &str, words: &str) {
    says(texts, Severity::Error, at, words);
}
