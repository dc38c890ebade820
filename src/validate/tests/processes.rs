//! PDDL+ in continuous time. The expected values are closed-form solutions.

use super::*;
use crate::model::Semantics::{Continuous, Discrete};

fn process(name: &str, precondition: &str, effect: &str) -> String {
    instant("process", name, precondition, effect)
}

fn continuous() -> Rules {
    Rules { time: Some(Continuous), trace: true, ..Rules::default() }
}

#[track_caller]
fn valid(schemas: &[String], init: &str, goal: &str, plan: &str) {
    valid_under(&pddl(&schemas.concat(), init, goal), plan, &continuous());
}

#[track_caller]
fn invalid(schemas: &[String], init: &str, plan: &str, words: &str) {
    invalid_under(&pddl(&schemas.concat(), init, "(and)"), plan, words, &continuous());
}

fn firings(schemas: &[String], init: &str, plan: &str) -> Vec<f64> {
    let judgement = judge(&pddl(&schemas.concat(), init, "(and)"), plan, &continuous());
    judgement.verdict.unwrap();
    judgement.events.iter().map(|firing| firing.time).collect()
}

#[test]
fn an_event_fires_at_the_first_root_of_its_condition() {
    for relation in [">=", ">", "="] {
        let schemas = [
            process("fill", "(p)", "(increase (x) (* #t 3))"),
            event("stop", &format!("(p) ({relation} (x) 10)"), "(not (p))"),
        ];
        assert_eq!(firings(&schemas, "(p)", "; End: 31536000"), [10.0 / 3.0]);
        valid(&schemas, "(p)", "(and (not (> (x) 10)) (not (< (x) 10)))", "; End: 9");
    }
    let roll = process("roll", "", "(increase (x) (* #t 10))");
    for window in ["(>= (x) 13) (<= (x) 13.001)", "(<= (* (- (x) 13) (- (x) 13.001)) 0)"] {
        let schemas = [roll.clone(), event("hit", &format!("(not (q)) {window}"), "(q)")];
        assert_eq!(firings(&schemas, "", "; End: 1000"), [1.3]);
    }
}

#[test]
fn a_thermostat_switches_when_the_exponentials_say() {
    let schemas = [
        process("leak", "", "(decrease (u) (* #t (* 0.1 (u))))"),
        process("heat", "(p)", "(increase (u) (* #t 3))"),
        event("cold", "(not (p)) (<= (u) 18)", "(p)"),
        event("warm", "(p) (> (u) 22)", "(not (p))"),
    ];
    let times = firings(&schemas, "(= (u) 22)", "; End: 100");
    let (fall, rise) = (10.0 * (22.0_f64 / 18.0).ln(), 10.0 * 1.5_f64.ln());
    assert_eq!(times.len(), 33);
    for (count, time) in times.into_iter().enumerate() {
        let expected = (count / 2 + 1) as f64 * fall + count.div_ceil(2) as f64 * rise;
        assert!((time - expected).abs() < 1e-6, "{time} {expected}");
    }
}

#[test]
fn bounces_that_pile_up_are_named() {
    for floor in ["(<= (u) 0) (< (y) 0)", "(< (u) 0)"] {
        let schemas = [
            process("fall", "", "(decrease (y) (* #t 10)) (increase (u) (* #t (y)))"),
            event("bounce", floor, "(assign (y) (* -0.5 (y)))"),
        ];
        assert_eq!(firings(&schemas, "(= (u) 5)", "; End: 2.6"), [1.0, 2.0, 2.5]);
        invalid(&schemas, "(= (u) 5)", "; End: 4", "the firings of (bounce) pile up");
    }
}

#[test]
fn a_process_may_rest_on_its_boundary_but_not_chatter_there() {
    let clock = process("clock", "", "(increase (y) #t)");
    for relation in ["<", "<="] {
        let fill = process("fill", &format!("({relation} (x) 5)"), "(increase (x) (* #t 2))");
        valid(&[fill.clone(), clock.clone()], "", "(and (= (x) 5) (= (y) 9))", "; End: 9");
        let leak = process("leak", "", "(decrease (x) #t)");
        invalid(&[fill, leak], "", "; End: 9", "5.000, the process (fill) switches on and off");
    }
    let follow = process("follow", "(> (y) 0)", "(increase (x) #t)");
    valid(&[follow, clock], "", "(= (x) 9)", "; End: 9");
    let drain = process("drain", "(> (u) 0)", "(decrease (u) (* #t (sqrt (u))))");
    valid(std::slice::from_ref(&drain), "(= (u) 9)", "(= (u) 1)", "; End: 4");
    valid(&[drain], "(= (u) 9)", "(= (u) 0)", "; End: 10");
}

#[test]
fn happenings_clash_and_invariants_hold_beside_processes() {
    let schemas = [
        process("flow", "(q)", "(increase (x) (* #t (cos (y)))) (increase (y) #t)"),
        action("one", "", "(p)"),
        action("two", "(p)", "(q)"),
        durative("hold", "(>= ?duration 0)", "(over all (< (x) 0.9999))", ""),
    ];
    invalid(&schemas, "", "0: (one)|0: (two)", "must be 0.001 apart");
    valid(&schemas, "", "(= (x) (sin 1))", "0: (one)|1: (two)|0: (hold) [2]");
    invalid(&schemas, "", "0: (one)|1: (two)|0: (hold) [4]", "at time 2.5566");
}

#[test]
fn a_plan_that_states_no_semantics_may_hold_in_either() {
    let flow = process("flow", "", "(increase (y) #t) (increase (x) (* #t (y)))");
    let verdict = |x: u8, plan: &str| {
        let problem = pddl(&flow, "", &format!("(= (x) {x})"));
        let valid = judge(&problem, plan, &Rules::default()).verdict.ok()?;
        Some((valid.semantics?, valid.continuous_failure.is_some()))
    };
    assert_eq!(verdict(2, "; End: 2"), Some((Continuous, false)));
    assert_eq!(verdict(1, "; End: 2"), Some((Discrete, true)));
    assert_eq!(verdict(3, "; End: 2"), None);
    assert_eq!(verdict(2, "; Delta: 1|; End: 2"), None);
    assert_eq!(verdict(1, "; Semantics: continuous|; Delta: 1|; End: 2"), None);
    assert_eq!(
        verdict(2, "; Semantics: continuous|; Delta: 1|; End: 2"),
        Some((Continuous, false))
    );
    assert_eq!(verdict(2, "; Semantics: discrete|; End: 2"), None);
}

#[test]
fn a_chart_gets_the_true_curve() {
    let flow = process("flow", "", "(increase (y) #t) (increase (x) (* #t (y)))");
    let series = judge(&pddl(&flow, "", "(and)"), "; End: 6", &continuous()).series;
    let curve = &series.iter().find(|series| series.name == "(x)").unwrap().points;
    assert!(curve.len() > 20 && curve.iter().all(|(t, x)| (x - t * t / 2.0).abs() < 1e-9));
}
