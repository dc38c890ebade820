//! Time: interference, invariants, durations and timed literals.

use super::*;
use crate::model::{Number, integer};

const ANY: &str = "(>= ?duration 0)";

#[test]
fn each_pair_of_accesses_clashes_or_commutes() {
    let schemas = [
        action("read", "(>= (x) 0)", ""),
        action("copy", "", "(when (q) (increase (y) (x)))"),
        action("set", "", "(assign (x) 1)"),
        action("add", "", "(increase (x) 1)"),
        durative("last", "(<= ?duration (+ 9 (x)))", "", ""),
    ];
    let problem = pddl(&schemas.concat(), "", "(and)");
    let steps =
        [("(read)", 'r'), ("(copy)", 'r'), ("(last) [1]", 'r'), ("(set)", 's'), ("(add)", 'a')];
    for ((one, first), (two, second)) in steps.iter().flat_map(|a| steps.map(|b| (*a, b))) {
        for time in ["1", "1.0009"] {
            let plan = format!("1: {one}|{time}: {two}");
            if first == second && first != 's' {
                valid(&problem, &plan);
            } else {
                invalid(&problem, &plan, "(x), which");
            }
        }
        valid(&problem, &format!("1: {one}|1.001: {two}"));
    }
}

#[test]
fn a_clash_names_both_happenings_and_the_fluent() {
    let schemas = durative("make", ANY, "", "(at end (p))") + &action("use", "(or (q) (p))", "");
    let problem = pddl(&schemas, "(q)", "(and)");
    let verdict = judge(&problem, "0: (make) [2]|2.0005: (use)", &Rules::default()).verdict;
    let failure = verdict.unwrap_err();
    let expected = "at time 2.0005, step 2 (use) reads (p), which the end of step 1 (make) sets \
                    0.0005 earlier; happenings that clash must be 0.001 apart";
    assert_eq!((failure.message.as_str(), failure.steps), (expected, vec![0, 1]));
}

#[test]
fn an_invariant_sees_only_the_last_state_of_each_instant_before_its_end() {
    let schemas = [
        durative("hold", ANY, "(over all (= (x) (y)))", ""),
        action("left", "", "(increase (x) 1)"),
        action("right", "", "(increase (y) 1)"),
    ];
    let problem = pddl(&schemas.concat(), "", "(and)");
    valid(&problem, "0: (left)|1: (hold) [2]|1: (right)|2: (left)|2: (right)|3: (left)");
    invalid(
        &problem,
        "1: (hold) [2]|2.9999: (left)",
        "at time 2.9999, the over-all condition of step 1 (hold) needs (= (x) (y)), but (x) = 1 and (y) = 0",
    );
    invalid(&problem, "1: (hold) [2]|1: (left)", "at time 1.000, the over-all");
}

#[test]
fn a_step_that_takes_no_time_has_two_happenings_and_no_interval() {
    let problem = |condition, effect| pddl(&durative("blink", ANY, condition, effect), "", "(q)");
    let plan = "1: (blink) [0]";
    let apart = problem("(over all (r))", "(at start (p)) (at end (q))");
    valid(&apart, plan);
    invalid(&apart, "1: (blink) [1]", "over-all");
    let clash = "the end of step 1 (blink) sets (q), which the start of step 1 (blink)";
    invalid(&problem("(at start (not (q)))", "(at end (q))"), plan, clash);
    invalid(&problem("", "(at start (q)) (at end (q))"), plan, clash);
    invalid(&problem("(at end (q))", "(at start (q))"), plan, "clash");
}

#[test]
fn a_rounded_duration_is_accepted_and_is_the_one_that_effects_read() {
    let work =
        durative("work", "(= ?duration (/ 10 (u)))", "", "(at end (increase (x) ?duration))");
    let problem = pddl(&work, "(= (u) 3)", "(= (x) 3.333)");
    let verdict = judge(&problem, "0: (work) [3.333]", &Rules::default()).verdict.unwrap();
    assert_eq!(verdict.exact_durations, [Some(integer(10) / integer(3))]);
    invalid(&problem, "0: (work) [3.332]", "must be = (/ 10 (u)), which is 10/3");
    invalid(&problem, "0: (work) [3.334]", "the goal needs (= (x) 3.333), but (x) = 3.334");
    invalid(&pddl(&work, "(= (u) 5)", "(and)"), "0: (work) [2.001]", "lasts 2.001");
    invalid(&pddl(&work, "(= (u) 0)", "(and)"), "0: (work) [1]", "divides by zero");
    invalid(&pddl(&work, "", "(and)"), "0: (work) [1]", "(u) has no value");
}

#[test]
fn timed_literals_all_happen_and_clash_with_steps_only() {
    let schemas = action("use", "(p)", "(q)");
    let init = "(at 1 (not (p))) (at 1.0001 (p)) (at 5 (not (p))) (at 6 (= (x) 2))";
    let problem = pddl(&schemas, init, "(and (q) (= (x) 2))");
    assert_eq!(valid(&problem, "2: (use)"), "2");
    invalid(&problem, "4.9995: (use)", "a timed effect sets (p), which step 1 (use) reads");
    invalid(&pddl(&schemas, init, "(p)"), "2: (use)", "at time 6.000, the goal");
}

#[test]
fn self_overlap_is_refused_only_on_request() {
    let problem = pddl(&durative("run", ANY, "", ""), "", "(and)");
    let strict = Rules { forbid_self_overlap: true, ..Rules::default() };
    valid(&problem, "0: (run) [2]|1: (run) [2]");
    assert_eq!(
        judge(&problem, "0: (run) [2]|2: (run) [2]", &strict).verdict.unwrap_err().steps,
        [0, 1]
    );
    assert!(judge(&problem, "0: (run) [2]|2.001: (run) [2]", &strict).verdict.is_ok());
}

#[test]
fn a_conditional_effect_remembers_its_earlier_conditions() {
    let effect = "(forall (?t - thing) (when (and (at start (on ?t)) (over all (not (link ?t ?t))))
                    (at end (increase (x) 1))))";
    let schemas = durative("count", ANY, "", effect)
        + &action("flip ?t - thing", "", "(not (on ?t)) (on c)")
        + &action("tie ?t - thing", "", "(link ?t ?t)");
    let problem = |count| pddl(&schemas, "(on a) (on b)", &format!("(= (x) {count})"));
    valid(&problem(2), "0: (count) [2]|1: (flip a)");
    valid(&problem(1), "0: (count) [2]|1: (tie b)");
    valid(&problem(2), "0: (count) [2]|2: (tie b)");
    invalid(&problem(2), "0: (count) [2]|0: (flip a)", "clash");
}

#[test]
fn the_metric_and_the_trace_follow_the_plan() {
    let domain = "(define (domain d) (:functions (cost))
        (:durative-action go :parameters () :duration (= ?duration 2) :condition (and)
          :effect (at start (increase (cost) 0.1))))";
    let problem = "(define (problem i) (:domain d) (:init (= (cost) 0)) (:goal (= (cost) 0.3))
        (:metric minimize (+ (cost) (total-time))))";
    let rules = Rules { trace: true, ..Rules::default() };
    let plan = "1: (go) [2]|1: (go) [2]|4: (go) [2]";
    let Judgement { verdict, series, .. } = judge(&read_texts(&[domain, problem]), plan, &rules);
    assert_eq!(verdict.unwrap().metric, Some(Number::new(63.into(), 10.into())));
    assert_eq!(series[0].name, "(cost)");
    let points = [(0.0, 0.0), (1.0, 0.0), (1.0, 0.2), (4.0, 0.2), (4.0, 0.3), (6.0, 0.3)];
    assert_eq!(series[0].points, points);
}

#[test]
fn intermediate_points_bounds_and_timed_goals_are_judged() {
    let problem = read_texts(&["
        fluent boolean hot; fluent boolean done; fluent integer [0, 2] count;
        action heat() { duration := 10; [start + 2] hot := true; [end - 3] hot := false; };
        action bake() { duration := 4; (start + 1, end) hot; [end] done := true; };
        action add() { duration := 1; [end] count := count + 1; };
        [start] hot := false; [start] done := false; [start] count := 0;
        [start + 8] done; [start + 9, start + 20] count < 2; [end] done;"]);
    let base = "0: (heat) [10]|1: (bake) [4]";
    valid(&problem, base);
    valid(&problem, "0: (heat) [10]|3: (bake) [4]");
    invalid(&problem, "0: (heat) [10]|0.9: (bake) [4]", "at time 1.900");
    invalid(&problem, "0: (heat) [10]|3.1: (bake) [4]", "at time 7.000");
    invalid(&problem, "4: (heat) [10]|6: (bake) [4]", "at time 8.000, a timed goal");
    invalid(
        &problem,
        &format!("{base}|0: (add) [1]|12: (add) [1]"),
        "at time 13.000, a timed goal",
    );
    let late = format!("{base}|21: (add) [1]|23: (add) [1]");
    valid(&problem, &late);
    invalid(&problem, &format!("{late}|25: (add) [1]"), "(count) = 3 is above its upper bound, 2");
}
