//! Large input is read within bounds, or refused by the limit that it passes.

use super::{LENIENT, action, domain, outcome, problem, refused, sound};
use crate::model::{Expr, Formula};
use crate::syntax::limits::{MAX_ERRORS, MAX_NESTING};

fn nested(depth: usize) -> String {
    action(&format!("{}(p){}", "(not ".repeat(depth), ")".repeat(depth)), "()")
}

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(" ")
}

#[test]
fn nesting() {
    let check = || {
        // The definition, the action and the atom take a level each.
        sound(&[&nested(MAX_NESTING - 3)]);
        refused(&[&nested(MAX_NESTING - 2)], "(", "nesting depth is 1000");
        refused(&[&nested(200_000)], "(", "nesting depth is 1000");
    };
    std::thread::Builder::new().stack_size(64 << 20).spawn(check).unwrap().join().unwrap();
}

#[test]
fn a_long_sum_is_a_shallow_tree() {
    fn depth(expression: &Expr) -> usize {
        match expression {
            Expr::Binary(_, left, right) => 1 + depth(left).max(depth(right)),
            _ => 0,
        }
    }
    let goal = format!("(> (+ {}) 0)", "(x) ".repeat(1 << 14));
    let read = sound(&[&domain(""), &problem("", &goal, "")]);
    let Formula::Compare(_, sum, _) = &read.goal else { panic!("{:?}", read.goal) };
    assert_eq!(depth(sum), 14);
}

#[test]
fn long_chains_need_no_deep_stack() {
    let count = 20_000;
    let types = repeated(count, |i| format!("t{i} - t{}", i + 1));
    let predicates = repeated(count + 1, |i| format!("(d{i})"));
    let rules = repeated(count, |i| format!("(:derived (d{i}) (not (d{})))", i + 1));
    let read =
        sound(&[&domain(&format!("(:types {types} t{count}) (:predicates {predicates}) {rules}"))]);
    assert_eq!(read.axioms.last().unwrap().stratum as usize, count - 1);
}

#[test]
fn what_would_grow_with_the_square_of_the_text_is_refused() {
    let many = format!("(and {})", "(p) ".repeat(3000));
    refused(&[&action("()", &format!("(when {many} {many})"))], &many, "limit of 16 MB");
    let types = repeated(8000, |i| format!("t{i}"));
    let parents = repeated(8000, |i| format!("u{i}"));
    let text = domain(&format!("(:constants {types} - (either {parents})) (:types {parents})"));
    refused(&[&text], "truck", "hierarchy of types");
}

#[test]
fn numbers() {
    let with = |value: &str| [domain(""), problem(&format!("(= (x) {value})"), "(p)", "")];
    let product = format!("(* {})", "1e400 ".repeat(100));
    for (value, words) in
        [("1e999999", "exponent"), (&"9".repeat(401), "digits"), (&product, "a number")]
    {
        let [d, p] = with(value);
        refused(&[&d, &p], value, words);
    }
}

#[test]
fn the_list_of_errors_ends() {
    let goal = format!("(and {})", repeated(5000, |i| format!("(missing-{i})")));
    let (_, said) = outcome(&[domain(""), problem("", &goal, "")], LENIENT);
    assert_eq!(said.len(), MAX_ERRORS + 1);
    assert!(said[MAX_ERRORS].text.contains("only the first 100"));
}
