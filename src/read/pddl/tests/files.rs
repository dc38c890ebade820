//! Files as people save them, in any order, and with brackets astray.

use super::show::Show;
use super::{LENIENT, STRICT, action, domain, durative, outcome, problem, refused, sound};
use crate::read::ReadOptions;

#[test]
fn order_case_and_spacing_do_not_matter() {
    let (d, p) = (action("(> (x) 1)", "(ready ?t)"), problem("(= (x) 2.5)", "(ready lorry)", ""));
    let summary = |texts: &[&str]| {
        let problem = sound(texts);
        [Show(&problem).action(), Show(&problem).init()].concat().join("").to_lowercase()
    };
    let expected = summary(&[&d, &p]);
    assert_eq!(summary(&[&p, &d]), expected);
    assert_eq!(summary(&[&format!("{p};(\n{d};)")]), expected);
    assert_eq!(summary(&[&d.to_uppercase(), &p]), expected);
    assert_eq!(
        summary(&[&d.replace(" (", "(").replace(" ?", "?").replace("- ", "-"), &p]),
        expected
    );
    assert_eq!(summary(&[&format!("\u{feff}; a\r{}", d.replace(' ', "\u{a0}")), &p]), expected);
}

#[test]
fn accented_names_match_across_encodings_and_cases() {
    let latin = b"(define (domain d) (:predicates (pr\xeat)))".to_vec();
    let utf8 = "(define (problem p) (:domain d) (:init (PR\u{ca}T)) (:goal (and)))".into();
    assert_eq!(Show(&outcome(&[latin, utf8], STRICT).0.unwrap()).init(), ["(pr\u{ea}t)"]);
}

#[test]
fn ambiguous_characters_are_named() {
    for (init, at, words) in [
        ("(= (x) 1,5)", "1,5", "decimal comma"),
        ("(= (x) \u{2212}1)", "\u{2212}1", "typographic dash"),
        ("(ready jet\u{2013}1)", "jet\u{2013}1", "typographic dash"),
        ("(at jet, port)", "jet,", "spaces alone"),
        ("(p\u{1b})", "p\u{1b}", "U+001B"),
        ("(ready ? )", "?", "must follow"),
    ] {
        refused(&[&domain(""), &problem(init, "(p)", "")], at, words);
    }
}

#[test]
fn the_files_must_make_one_domain_and_one_problem() {
    let (d, p) = (domain(""), problem("", "(p)", ""));
    refused(&[&d, " \n"], "", "input is empty");
    refused(&[&d, "; nothing"], "", "input holds no `(define");
    refused(&[&p], "(problem one)", "no domain");
    refused(&[&d, &d], "(domain d)", "a second domain");
    refused(&[&d, "fluent boolean on;"], "", "is PDDL and input is not");
    refused(&["(define (domian d))"], "(domian d)", "(domain NAME)");
    refused(&["(:action a)"], "", "input holds no `(define");
    refused(&[&format!("oops {d}")], "oops", "expected `(define`");
    let (read, said) = outcome(&[d], ReadOptions::default());
    assert!(read.is_none() && said[0].text.contains("no problem"));
}

#[test]
fn an_unclosed_bracket_is_reported_where_it_opens() {
    for (text, at) in [
        (action("(and (ready ?t (p))", "(q)"), "(ready"),
        (action("(and (not (p) (q))", "(q)"), "(not"),
        (action("(and (p) (q)", "(q)"), "(and"),
        (action("(and (> (x (y)) (q))", "(q)"), "(x"),
        (action("(and (> (fuel ?t 5) (q))", "(q)"), "(fuel"),
        (action("(and\n  (or (p) (q)\n  (r))", "(q)"), "(or"),
        (action("(p)", "(and (assign (x) 1 (q))"), "(assign"),
        (durative("()", "(and (at start (p) (at end (q)))", "()"), "(at"),
        (domain("(:action a :effect (p) (:action b)"), "(:action"),
        (domain("(:action a :parameters ( :effect (p))"), "("),
        (domain("(:action a :effect (p)"), "(define"),
        (domain(&problem("", "(p)", "")).replace("(p)) )", "(p))"), "(define"),
    ] {
        refused(&[&text], at, "unclosed bracket");
    }
}

#[test]
fn a_bracket_too_early_is_reported_where_it_closes() {
    refused(&[&action("(and (p)))", "(q)")], ")", "leaves `:effect` outside");
}

#[test]
fn a_file_cut_off_anywhere_is_an_error() {
    let text = durative("(= ?duration 1.5)", "(over all (p))", "(at end (q))");
    for end in "(define".len()..text.len() {
        let (read, said) = outcome(&[&text[..end]], LENIENT);
        assert!(
            read.is_none() && said.iter().any(|said| said.text.contains("cut off")),
            "{said:?}"
        );
    }
}
