//! PDDL 3: what is read, and what is said of malformed rules and preferences.

use super::*;
use crate::model::{Formula, Wish};

fn declaring(text: String) -> String {
    text.replace(":adl", ":adl :preferences :constraints")
}

#[test]
fn variables_outside_a_preference_are_its_own_and_those_inside_its_rules() {
    let rules = "(:constraints (forall (?v - vehicle) (and (sometime (ready ?v))
        (preference a (forall (?l - place) (and (always (p)) (at end ; why not
           (at ?v ?l) )))))))";
    let read =
        sound(&[&declaring(domain("(:constraints (within 2 (p)))")), &problem("", "(p)", rules)]);
    let shapes = read.trajectory.all_rules().map(|(rule, preference)| {
        (&*rule.text, rule.variables.len(), read.trajectory.variables(rule, preference).len())
    });
    let expected = [
        ("(within 2 (p))", 0, 0),
        ("(sometime (ready ?v))", 1, 1),
        ("(always (p))", 1, 2),
        ("(at end (at ?v ?l))", 1, 2),
    ];
    assert_eq!(shapes.collect::<Vec<_>>(), expected);
}

#[test]
fn preferences_leave_the_hard_part_of_a_condition() {
    let text = declaring(action("(forall (?l - place) (preference a (at ?t ?l)))", "(p)"));
    let read = sound(&[&text, &problem("", "(and (preference (q)) (and (p)))", "")]);
    assert!(matches!(read.goal, Formula::Atom(_)));
    let [first, second] = &read.trajectory.preferences[..] else { panic!() };
    assert!(matches!(first.wish, Wish::Conditions { action: 0, .. }) && first.variables.len() == 1);
    assert!(second.name.is_none() && second.rules().len() == 1);
}

#[test]
fn what_is_malformed_is_pointed_at() {
    let domain = declaring(domain(""));
    for (rule, at, words) in [
        ("(p)", "(p)", "no modal operator"),
        ("(allways (p))", "(allways (p))", "`always`"),
        ("(within (p))", "(within (p))", "takes 2 operands"),
        ("(within (x) (p))", "(x)", "a time"),
        ("(within -1 (p))", "-1", "0 or more"),
        ("(hold-during 5 3 (p))", "3", "ends before"),
        ("(always (ready ?v))", "?v", "?v"),
        ("(preference a (preference b (always (p))))", "(preference b (always (p)))", "only under"),
        ("(preference a)", "(preference a)", "NAME"),
    ] {
        refused(&[&domain, &problem("", "(p)", &format!("(:constraints {rule})"))], at, words);
    }
    for (goal, rest, at, words) in [
        ("(sometime (p))", "", "sometime", "only in `:constraints`"),
        ("(or (p) (preference a (q)))", "", "preference", "only under"),
        ("(> (is-violated a) 0)", "", "(is-violated a)", "only `:metric`"),
        ("(preference tidy (q))", "(:metric minimize (is-violated tidi))", "tidi", "`tidy`"),
    ] {
        refused(&[&domain, &problem("", goal, rest)], at, words);
    }
}

#[test]
fn nested_modal_operators_are_left_out() {
    let either = "(or (always (p)) (sometime (q)))";
    for (rule, at) in [
        ("(always (sometime (p)))", "sometime"),
        ("(always (at end (p)))", "(at end (p))"),
        (either, either),
    ] {
        let texts = [declaring(domain("")), problem("", "(p)", &format!("(:constraints {rule})"))];
        says(&[&texts[0], &texts[1]], Severity::Unsupported, at, "modal operators");
    }
}
