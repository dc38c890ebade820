//! Continuous effects in problems without processes.

use super::*;

const ANY: &str = "(>= ?duration 0)";

fn filling(rates: &str, invariant: &str, goal: &str) -> Problem {
    let schemas = durative("fill", ANY, "", rates)
        + &durative("watch", ANY, &format!("(over all {invariant})"), "")
        + &action("dump", "", "(assign (x) 0)")
        + &action("speed", "", "(increase (u) 1)");
    pddl(&schemas, "(= (u) 0.1)", goal)
}

#[test]
fn constant_rates_add_up_exactly() {
    let problem = |goal| filling("(increase (x) (* #t (u)))", "(and)", goal);
    valid(&problem("(= (x) 0.4)"), "0: (fill) [3]|1: (fill) [1]");
    valid(&problem("(= (x) 2.3)"), "0: (fill) [3]|1: (speed)");
    invalid(&problem("(> (x) 0.3)"), "0: (fill) [3]", "(x) = 0.3");
    valid(&problem("(> (x) 0.2999999999999)"), "0: (fill) [3]");
}

#[test]
fn only_what_the_times_have_changed_has_a_tolerance() {
    let problem = |goal| filling("(increase (x) (* #t 0.7))", "(and)", goal);
    for goal in ["(= (x) 37.5)", "(<= (x) 37.5)", "(>= (* 2 (y)) (- (x) 37.5))"] {
        valid(&problem(goal), "0: (fill) [53.571429]");
        invalid(&problem(goal), "0: (fill) [53.57144]", "the goal");
    }
    invalid(&problem("(< (x) 37.5)"), "0: (fill) [53.571429]", "the goal");
    invalid(&problem("(>= (y) 0.0000001)"), "0: (fill) [1]", "the goal");
    invalid(&problem("(>= (x) 0.0000001)"), "0: (fill) [1]|2: (dump)", "the goal");
    let exact = Rules { tolerance: crate::model::integer(0), ..Rules::default() };
    assert!(judge(&problem("(= (x) 37.5)"), "0: (fill) [53.571429]", &exact).verdict.is_err());

    let pour = durative("pour", ANY, "", "(at end (increase (x) (* ?duration 3)))")
        + &action("copy", "", "(assign (y) (x))");
    valid(&pddl(&pour, "", "(= (y) 1)"), "0: (pour) [0.3333333]|1: (copy)");
    invalid(&pddl(&pour, "", "(= (y) 1)"), "0: (pour) [0.33333]|1: (copy)", "the goal");
}

#[test]
fn a_strict_invariant_may_be_on_its_boundary_at_either_end() {
    let plan = "0: (fill) [4]|0: (watch) [4]";
    let problem = |rates, invariant| filling(rates, invariant, "(and)");
    let (rising, falling) = ("(increase (x) #t)", "(decrease (x) #t)");
    valid(&problem(rising, "(and (> (x) 0) (< (x) 4))"), plan);
    valid(&problem("(increase (y) #t) (increase (x) (* #t (y)))", "(> (x) 0)"), plan);
    invalid(&problem(falling, "(> (x) 0)"), plan, "at time 0.000, the over-all");
    invalid(&problem(rising, "(> (x) 0.00001)"), plan, "at time 0.000, the over-all");
    invalid(&problem(rising, "(> (y) 0)"), plan, "at time 0.000, the over-all");
    invalid(&problem(rising, "(> (x) 0)"), "0: (watch) [4]|1: (fill) [3]", "at time 0.000,");
    invalid(&problem(rising, "(<= (x) 3.9999985)"), plan, "over-all");
}

#[test]
fn a_linear_invariant_is_judged_on_the_whole_interval() {
    let problem = |invariant| filling("(increase (x) (* #t 3))", invariant, "(and)");
    let plan = "0: (fill) [4]|0: (watch) [4]";
    invalid(&problem("(not (= (x) 1))"), plan, "at time 0.333333333,");
    invalid(&problem("(or (<= (x) 7) (>= (x) 7.00001))"), plan, "(x) = 7.000005");
    valid(&problem("(or (< (x) 7) (>= (x) 7))"), plan);
    valid(&problem("(< (x) 12)"), plan);
    invalid(&problem("(<= (x) 8)"), &format!("{plan}|3: (dump)"), "over-all");
    valid(&problem("(<= (x) 9)"), &format!("{plan}|3: (dump)"));
}

#[test]
fn a_curved_invariant_is_judged_at_its_roots() {
    let problem = |invariant| filling("(increase (x) #t)", invariant, "(and)");
    let plan = "0: (fill) [10]|0: (watch) [10]";
    invalid(&problem("(> (* (- (x) 1) (- (x) 1.5)) 0)"), plan, "over-all");
    valid(&problem("(>= (* (- (x) 1) (- (x) 1)) 0)"), plan);
    invalid(&problem("(> (* (- (x) 1.37) (- (x) 1.37)) 0)"), plan, "at time 1.370,");
    invalid(&problem("(< (sin (x)) 0.99999)"), plan, "at time 1.56");
    valid(&problem("(< (sin (x)) 1.00001)"), plan);
}

#[test]
fn changing_rates_are_integrated_within_the_tolerance() {
    let falling = "(increase (y) (* #t 2)) (increase (x) (* #t (y)))";
    valid(&filling(falling, "(and)", "(and (= (x) 9) (= (y) 6))"), "0: (fill) [3]");
    invalid(&filling(falling, "(and)", "(> (x) 9)"), "0: (fill) [3]", "the goal");
    invalid(
        &filling(falling, "(< (x) 8)", "(and)"),
        "0: (fill) [3]|0: (watch) [3]",
        "at time 2.82842712",
    );
    let growing = "(increase (u) (* #t (u)))";
    valid(&filling(growing, "(and)", "(= (u) (* 0.1 (exp 10)))"), "0: (fill) [10]");
    let exploding = "(increase (u) (* #t (* (u) (u))))";
    invalid(&filling(exploding, "(and)", "(and)"), "0: (fill) [11]", "not a finite number");
}
