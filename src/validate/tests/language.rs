//! Formulas and effects: undefined values, object fluents, derived predicates and limits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::*;
use crate::budget::Stop;

#[test]
fn an_undefined_value_is_unknown_unless_another_part_settles_the_condition() {
    let problem = |schema: String| pddl(&schema, "(p) (= (f a) 1)", "(and)");
    let conditional = |condition| action("go", "", &format!("(when {condition} (r))"));
    for condition in [
        "(or (> (u) 0) (p))",
        "(imply (q) (> (u) 0))",
        "(not (and (> (u) 0) (q)))",
        "(exists (?t - thing) (> (f ?t) 0))",
        "(not (forall (?t - thing) (> (f ?t) 1)))",
        "(or (p) (on (next a)))",
    ] {
        valid(&problem(action("go", condition, "")), "(go)");
        valid(&problem(conditional(condition)), "(go)");
    }
    for condition in [
        "(or (q) (> (u) 0))",
        "(not (> (u) 0))",
        "(not (and (p) (> (u) 0)))",
        "(forall (?t - thing) (> (f ?t) 0))",
        "(not (exists (?t - thing) (> (f ?t) 1)))",
    ] {
        invalid(&problem(action("go", condition, "")), "(go)", "has no value");
        invalid(&problem(conditional(condition)), "(go)", "has no value");
    }
    let problem = |effect| pddl(&action("go", "", effect), "", "(and)");
    valid(&problem("(when (q) (assign (x) (u)))"), "(go)");
    valid(&problem("(assign (u) 1)"), "(go)");
    invalid(&problem("(increase (u) 1)"), "(go)", "(u) has no value");
    invalid(&problem("(assign (x) (/ 1 (y)))"), "(go)", "divides by zero");
}

#[test]
fn the_effects_of_a_happening_are_simultaneous() {
    let problem = |effect, goal| pddl(&action("go", "", effect), "(= (u) 5)", goal);
    valid(&problem("(assign (x) (u)) (assign (u) (x))", "(and (= (x) 5) (= (u) 0))"), "(go)");
    valid(&problem("(p) (not (p)) (not (q)) (q)", "(and (p) (q))"), "(go)");
    valid(&problem("(forall (?t - thing) (increase (x) 0.1))", "(= (x) 0.3)"), "(go)");
    valid(&problem("(assign (x) 5) (assign (x) (u))", "(= (x) 5)"), "(go)");
    invalid(&problem("(assign (x) 4) (assign (x) (u))", "(and)"), "(go)", "(x) gets two values");
    invalid(&problem("(assign (x) 4) (increase (x) 1)", "(and)"), "(go)", "assigned and increased");
}

#[test]
fn a_message_gives_the_instance_that_fails() {
    let go = action("go ?s - thing", "(p) (forall (?t - thing) (< (f ?t) (* 2 (f ?s))))", "");
    let problem =
        pddl(&go, "(p) (= (f a) 1) (= (f b) 2.5) (= (f c) 0)", "(exists (?t - thing) (on ?t))");
    invalid(
        &problem,
        "(go a)",
        "step 1 (go a) needs (< (f b) (* 2 (f a))), but (f b) = 2.5 and (f a) = 1",
    );
    invalid(&problem, "(go b)", "(exists (?t - thing) (on ?t)), but (on a) is false, (on b)");
}

#[test]
fn an_invariant_follows_a_nested_term_to_its_new_fluent() {
    let schemas = durative("watch", "(= ?duration 9)", "(over all (on (next a)))", "")
        + &action("aim ?t - thing", "", "(assign (next a) ?t)")
        + &action("off ?t - thing", "", "(not (on ?t))");
    let problem = pddl(&schemas, "(on b) (on c) (= (next a) b)", "(and)");
    valid(&problem, "0: (watch) [9]|1: (aim c)|2: (off b)");
    invalid(&problem, "0: (watch) [9]|1: (aim c)|2: (off c)", "(on c) is false");
}

#[test]
fn a_derived_predicate_is_a_least_fixed_point_and_reads_what_it_rests_on() {
    let schemas = "(:derived (path ?s ?t - thing)
                     (or (link ?s ?t) (exists (?m - thing) (and (path ?s ?m) (path ?m ?t)))))
                   (:derived (r) (not (path a c)))"
        .to_owned()
        + &action("join ?s ?t - thing", "", "(link ?s ?t)")
        + &action("apart", "(r)", "");
    let problem = pddl(&schemas, "(link a b) (link b a)", "(and (path a c) (not (path c c)))");
    valid(&problem, "(apart)|(join b c)");
    invalid(&problem, "(join b c)|(apart)", "(r) is false");
    invalid(&problem, "(apart)", "(path a c) is false");
    invalid(&problem, "0: (apart)|0: (join b c)", "sets (link b c), which step 1 (apart) reads");
}

#[test]
fn integer_arguments_are_computed_and_kept_in_range() {
    let problem = read_texts(&["
        fluent boolean lit(integer [0, 2] i);
        action pass(integer [0, 2] i) { duration := 1; [start] lit(i); [end] lit(i + 1) := true; };
        [start] lit(0) := true; [start] lit(1) := false; [start] lit(2) := false; [end] lit(2);"]);
    valid(&problem, "0: (pass 0) [1]|2: (pass 1) [1]");
    invalid(&problem, "0: (pass 0) [1]|2: (pass 1) [1]|4: (pass 2) [1]", "at time 5.000");
}

#[test]
fn a_constraint_is_judged_after_each_instant() {
    let schemas = "(:constraint level :parameters () :condition (= (x) (y)))".to_owned()
        + &action("left", "", "(increase (x) 1)")
        + &action("right", "", "(increase (y) 1)");
    let problem = pddl(&schemas, "", "(and)");
    valid(&problem, "0: (left)|0: (right)");
    invalid(&problem, "(left)|(right)", "the constraint level needs");
}

#[test]
fn numbers_outgrow_words_exactly_and_never_wrap() {
    let square = action("square", "", "(assign (u) (* (u) (u)))");
    let problem = pddl(&square, "(= (u) 10)", "(= (- (+ (u) 1) 1e64) 1)");
    valid(&problem, &"(square)|".repeat(6));
    invalid(&problem, &"(square)|".repeat(100), "not a finite number");
}

#[test]
fn the_budget_ends_the_expansion_of_a_quantifier() {
    let variables: String = (0..40).map(|i| format!("?v{i} ")).collect();
    let problem = pddl("", "(= (u) 0)", &format!("(forall ({variables} - thing) (= (u) (u)))"));
    let budget = Budget::new(Instant::now(), Some(Duration::from_millis(20)), None, Arc::default());
    let stop = validate(&problem, &Plan::default(), &Rules::default(), &budget).unwrap_err();
    assert_eq!(stop, Stop::Time);
}
