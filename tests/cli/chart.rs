//! What a chart holds. `.ci/browser` tests how the page behaves.

use crate::common::*;

#[test]
fn a_solved_plan_has_lanes_marks_and_fluents() {
    let scratch = Scratch::new();
    for (name, start) in [("plan.svg", "<svg "), ("plan.HTML", "<!DOCTYPE html>")] {
        let run = t2p(&["solve", DOMAIN, PROBLEM, "--gantt", &scratch.path(name)]).exits(0);
        let chart = read(&scratch.path(name));
        assert!(chart.starts_with(start));
        assert_eq!(chart.matches(r#"<g class="step""#).count(), run.steps().len());
        for part in [">robot1</text>", ">robot2</text>", "(gas-on)\nat 5.000", ">(glass)</text>"] {
            assert!(chart.contains(part), "no {part}");
        }
    }
}

#[test]
fn an_invalid_plan_is_marked_where_it_fails() {
    let scratch = Scratch::new();
    let plan =
        "0: (fetch-glass robot1) [4]\n2: (fetch-glass robot2) [4]\n3: (polish robot1 vase) [5]";
    t2p_reading(&["validate", DOMAIN, PROBLEM, "-", "--gantt", &scratch.path("c")], plan).exits(10);
    let chart = read(&scratch.path("c"));
    let at_fault: Vec<_> = chart.lines().filter(|line| line.contains("step at-fault")).collect();
    assert!(matches!(at_fault[..], [step] if step.ends_with("(polish robot1 vase)")), "{chart}");
    assert!(chart.contains(r#"<line class="fails" x1="37.5%""#), "{chart}");
}

#[test]
fn an_empty_plan_is_drawn_without_a_division_by_zero() {
    let scratch = Scratch::new();
    t2p_reading(&["validate", TEA, "-", "--gantt", &scratch.path("c")], "").exits(10);
    let chart = read(&scratch.path("c"));
    assert!(chart.contains("0 steps") && !chart.contains("NaN") && !chart.contains("inf%"));
}
