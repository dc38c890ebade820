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
    invalid(&problem("(>= (x) 0.3000000000001)"), "0: (fill) [3]", "(x) = 0.3");
}

#[test]
fn a_linear_invariant_is_judged_on_the_whole_interval() {
    let problem = |invariant| filling("(increase (x) (* #t 3))", invariant, "(and)");
    let plan = "0: (fill) [4]|0: (watch) [4]";
    invalid(&problem("(not (= (x) 1))"), plan, "at time 0.333333333,");
    invalid(&problem("(or (<= (x) 7) (>= (x) 7.000001))"), plan, "(x) = 7.0000005");
    valid(&problem("(or (< (x) 7) (>= (x) 7))"), plan);
    valid(&problem("(< (x) 12)"), plan);
    invalid(&problem("(<= (x) 8)"), &format!("{plan}|3: (dump)"), "over-all");
    valid(&problem("(<= (x) 9)"), &format!("{plan}|3: (dump)"));
}

#[test]
fn a_curved_invariant_is_sampled() {
    let problem = |invariant| filling("(increase (x) #t)", invariant, "(and)");
    let plan = "0: (fill) [10]|0: (watch) [10]";
    invalid(&problem("(> (* (- (x) 1) (- (x) 1.5)) 0)"), plan, "over-all");
    valid(&problem("(>= (* (- (x) 1) (- (x) 1)) 0)"), plan);
}

#[test]
fn changing_rates_are_integrated_within_the_tolerance() {
    let falling = "(increase (y) (* #t 2)) (increase (x) (* #t (y)))";
    valid(&filling(falling, "(and)", "(and (= (x) 9) (= (y) 6))"), "0: (fill) [3]");
    invalid(&filling(falling, "(and)", "(> (x) 9)"), "0: (fill) [3]", "the goal");
    invalid(&filling(falling, "(< (x) 8)", "(and)"), "0: (fill) [3]|0: (watch) [3]", "at time 2.8");
    let growing = "(increase (u) (* #t (u)))";
    valid(&filling(growing, "(and)", "(= (u) (* 0.1 (exp 10)))"), "0: (fill) [10]");
    let exploding = "(increase (u) (* #t (* (u) (u))))";
    invalid(&filling(exploding, "(and)", "(and)"), "0: (fill) [11]", "not a finite number");
}
