//! What `docs/executing.md` promises, and the other things that a plan comes with.

use serde_json::json;

use crate::common::*;

const SHOP: &str = "tests/cli/problems/shop.pddl";
const PLAN: [&str; 4] = [
    "0.000: (saw m1 a) [2.000]",
    "2.001: (saw m1 b) [2.000]",
    "2.001: (sand m2 a) [3.000]",
    "5.002: (sand m2 b) [3.000]",
];

fn with_news(news: &str) -> String {
    read(SHOP).replace("(raw c)", &format!("(raw c) {news}"))
}

/// Any plan that it prints is validated too.
fn repair(problem: &str, plan: &[&str], flags: &[&str]) -> Run {
    let scratch = Scratch::new();
    let [problem, from] =
        [("p", problem), ("plan", &plan.join("\n"))].map(|(n, t)| scratch.write(n, t));
    let run = t2p(&[&["solve", &problem, "--from", &from, "--threads", "1"], flags].concat());
    if run.code == Some(0) {
        let now = flags.iter().position(|&flag| flag == "--now").map_or("0", |at| flags[at + 1]);
        t2p_reading(&["validate", &problem, "-", "--now", now], &run.stdout).exits(0);
    }
    run
}

#[test]
fn a_validated_plan_has_its_orderings_and_slack() {
    let answer = t2p_reading(&["validate", SHOP, "-", "--format", "json"], &PLAN.join("\n")).json();
    let first = json!({
        "before": {"step": 0, "at": "end"}, "after": {"step": 2, "at": "start"},
        "gap": 0.001, "gap_exact": "1/1000", "because": "(cut a)",
    });
    assert_eq!(
        (answer["orderings"].as_array().unwrap().len(), &answer["orderings"][1]),
        (4, &first)
    );
    assert_eq!(
        [0, 1, 2, 3].map(|step| answer["plan"][step]["slack"].clone()),
        [0.0, 1.0, 0.0, 0.0]
    );
}

#[test]
fn a_valid_plan_stays_and_a_new_goal_is_fitted_in() {
    let same = repair(&read(SHOP), &PLAN, &[]).exits(0);
    assert!(same.stdout.contains("; Steps: 4 kept, 0 dropped, 0 added\n") && same.steps() == PLAN);
    let more = read(SHOP).replace("(done b))", "(done b) (done c))");
    let run = repair(&more, &PLAN, &["--now", "3"]).exits(0);
    assert_eq!(run.steps()[..4], [PLAN[0], PLAN[1], PLAN[2], "4.002: (saw m1 c) [2.000]"]);
    assert!(run.steps().contains(&PLAN[3]) && run.stdout.contains("4 kept, 0 dropped, 2 added"));
}

#[test]
fn steps_wait_for_a_machine_that_comes_back_and_leave_one_that_does_not() {
    let run = repair(&with_news("(at 1 (not (idle m2))) (at 9 (idle m2))"), &PLAN, &["--now", "1"]);
    let late = ["9.001: (sand m2 a) [3.000]", "12.002: (sand m2 b) [3.000]"];
    assert_eq!(run.exits(0).steps(), [&PLAN[..2], &late].concat());
    let run = repair(&with_news("(at 1 (not (sands m2)))"), &PLAN, &["--now", "1"]).exits(0);
    assert!(run.stdout.contains("2 kept, 2 dropped, 2 added") && !run.stdout.contains("m2"));
}

#[test]
fn a_missing_step_a_wrong_duration_and_missing_gaps_are_mended() {
    let run = repair(&read(SHOP), &PLAN[1..], &[]).exits(0);
    assert!(run.stdout.contains("3 kept, 0 dropped, 1 added"), "{run:?}");
    let sloppy =
        ["0: (saw m1 a) [1]", "1: (saw m1 b) [1]", "1: (sand m2 a) [3]", "4: (sand m2 b) [3]"];
    assert_eq!(repair(&read(SHOP), &sloppy, &[]).exits(0).steps(), PLAN);
}

#[test]
fn a_past_step_may_overrun_but_not_be_impossible() {
    let slow = [&["0.000: (saw m1 a) [4.000]"], &PLAN[1..]].concat();
    let run = repair(&read(SHOP), &slow, &["--now", "1"]).exits(0).says("lasts 4");
    assert_eq!((run.steps()[0], run.steps()[3]), (slow[0], "7.002: (sand m2 b) [3.000]"));
    let run = repair(&read(SHOP), &PLAN[2..], &["--now", "3"]).exits(10);
    assert_eq!(run.says("the past is invalid: at time 2.001").says("(cut a)").stdout, "");
    let doomed = with_news("(at 3.5 (not (sands m2)))");
    repair(&doomed, &PLAN, &["--now", "3"]).exits(10).says("running at time 3 fails");
    t2p(&["solve", SHOP, "--now", "3"]).exits(2).says("--from");
}

#[test]
fn anytime_improves_the_future_alone() {
    let run =
        repair(&read(SHOP), &PLAN, &["--now", "3", "--optimal", "--time-limit", "3"]).exits(0);
    assert_eq!(run.steps(), [&PLAN[..3], &["4.002: (sand m3 b) [3.000]"]].concat());
}

#[test]
fn a_plan_is_completed_inside_a_running_envelope_and_under_processes() {
    let workshop = read(DOMAIN) + &read(PROBLEM);
    let whole = t2p(&["solve", DOMAIN, PROBLEM, "--threads", "1"]);
    let mut past = whole.steps();
    past.retain(|step| step.split(':').next().unwrap().parse::<f64>().unwrap() < 7.0);
    assert_eq!(repair(&workshop, &past, &["--now", "7"]).exits(0).steps()[..past.len()], past);
    let bath = repair(&read(BATH), &["; Delta: 0.5", "0: (open-tap)"], &["--now", "2"]).exits(0);
    assert!(bath.stdout.contains("; End: 12.000"), "{bath:?}");
}

#[test]
fn a_repair_remembers_how_far_a_constraint_has_come() {
    let rule = "(:constraints (and (sometime-before (done b) (raw a)) (within 7.5 (done b))))";
    let problem = read(SHOP).replace("(done b)))", &format!("(done b))) {rule}"));
    let run = repair(&problem, &PLAN[..3], &["--now", "3"]).exits(0);
    assert!(run.steps()[3].contains("(sand m3 b)"), "{run:?}");
}

#[test]
fn a_trace_lists_the_changes_up_to_the_failure() {
    let run = t2p_reading(&["validate", SHOP, "-", "--trace"], &PLAN[..3].join("\n")).exits(10);
    assert!(
        run.stdout.starts_with("0.000: start of step 1 (saw m1 a)\n    (idle m1): true -> false")
    );
    assert!(run.stdout.contains("    (made): 0 -> 1\nPlan invalid\n"), "{run:?}");
    let flags = ["validate", BATH, "-", "--trace", "--format", "json"];
    let answer = t2p_reading(&flags, "0: (open-tap)\n; End: 12").exits(0).json();
    assert_eq!(
        (&answer["trace"][1]["cause"], &answer["semantics"]),
        (&json!("flow"), &json!("continuous"))
    );
}

#[test]
fn the_state_at_a_time_is_a_problem_with_pending_effects() {
    let run = t2p_reading(&["validate", SHOP, "-", "--state-at", "3"], &PLAN.join("\n"));
    let state = run.exits(0).says("(sand m2 a) runs until 2.001").says("change of (made)").stdout;
    for part in
        ["    (cut a)\n", "(at 1.001 (cut b))", "(at 2.001 (= (made) 1))", "(:objects a b c"]
    {
        assert!(state.contains(part), "{part} in {state}");
    }
    assert!(!state.contains("(raw a)") && !state.contains("    (idle m1)"));
    let domain = read(SHOP).split("(define (problem").next().unwrap().to_owned();
    let rest = t2p_reading(&["solve", "-"], &(domain + &state)).exits(0);
    assert!(matches!(rest.steps()[..], [step] if step.contains(" b)")), "{rest:?}");
    t2p_reading(&["validate", "examples/rover/rover.anml", "-", "--state-at", "1"], "").exits(13);
}

#[test]
fn violations_are_listed_and_drawn_with_the_deadlines() {
    let wish = "(:constraints (and (within 9 (done a)) (preference soon (within 6 (done b)))))
                (:metric minimize (* 7 (is-violated soon)))";
    let scratch = Scratch::new();
    let problem =
        scratch.write("p", &read(SHOP).replace("(done b)))", &format!("(done b))) {wish}")));
    let judge = |flags: &[&str]| {
        t2p_reading(&[&["validate", &problem, "-"], flags].concat(), &PLAN.join("\n"))
    };
    let run = judge(&["--gantt", &scratch.path("chart")]).exits(0);
    assert!(run.stdout.contains("Violated: soon at time 6.000, cost 7"), "{run:?}");
    let answer = judge(&["--format", "json"]).json();
    assert_eq!(answer["violations"][0]["cost"], 7.0);
    assert!(answer["plan_text"].as_str().unwrap().contains("; Violated: soon"));
    let chart = read(&scratch.path("chart"));
    for part in ["deadlines", "wishes", "violated"].map(|class| format!("<line class=\"{class}\""))
    {
        assert!(chart.contains(&part), "no {part}");
    }
    assert_eq!(chart.matches("data-critical=").count(), 3);
    assert!(chart.contains("waits for the end of (saw m1 a): (cut a)"));
}

#[test]
fn check_lists_the_structure_of_a_problem() {
    let run = t2p(&["check", SHOP, "--structure"]).exits(0);
    assert!(run.stdout.contains("(idle m1)") && run.stdout.ends_with("No errors\n"), "{run:?}");
    t2p(&["check", DOMAIN, "--structure"]).exits(2).says("problem");
}
