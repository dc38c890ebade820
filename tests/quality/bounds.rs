//! Bounds and proofs against brute force, on seeded random problems.
//!
//! Each action can run once. Brute force tries every choice of actions at every whole time, moved
//! apart by separations in two orders, and asks only the validator. So it may miss the optimum,
//! but whatever it finds is a plan that no bound may pass and no optimal plan may lose to.

use std::time::Duration;

use fastrand::Rng;
use t2p::{Problem, SolveOptions, Source, ValidateOptions, Verdict};

use super::{SEPARATIONS, each, value};

const ACTIONS: usize = 3;
const LATEST_START: usize = 6;

fn literal(random: &mut Rng) -> String {
    let fact = format!("(p{})", random.u32(..3));
    if random.u32(..4) == 0 { format!("(not {fact})") } else { fact }
}

fn action(random: &mut Rng, number: usize, duration: usize) -> String {
    let (mut conditions, mut effects) = (String::new(), String::new());
    for _ in 0..random.usize(1..4) {
        let (fact, time) = (literal(random), ["at start", "at end"][random.usize(..2)]);
        let any_time = ["at start", "over all", "at end"][random.usize(..3)];
        let (condition, effect) = match random.u32(..14) {
            0..2 => (format!("({any_time} {fact})"), String::new()),
            2..4 => (String::new(), format!("({time} {fact})")),
            4 => (String::new(), "(at start (p0)) (at end (not (p0)))".into()),
            5 => (format!("({any_time} (open))"), String::new()),
            6..8 => ("(at start (idle))".into(), "(at start (not (idle))) (at end (idle))".into()),
            8..11 if !effects.contains("spare") => {
                let need = random.u32(1..3);
                let check = if any_time == "at start" { need } else { 0 };
                let effect = format!(
                    "(at start (decrease (spare) {need})) (at end (increase (spare) {need}))"
                );
                (format!("({any_time} (>= (spare) {check}))"), effect)
            }
            11 if random.u32(..3) == 0 => {
                (String::new(), format!("({time} (when {fact} (increase (cost) 2)))"))
            }
            _ => (String::new(), format!("({time} (increase (cost) {}))", random.i32(-2..5))),
        };
        (conditions, effects) = (conditions + &condition, effects + &effect);
    }
    format!(
        "(:durative-action a{number} :parameters () :duration (= ?duration {duration})
           :condition (and (at start (new{number})) {conditions})
           :effect (and (at start (not (new{number}))) (at end (g{})) {effects}))",
        if random.u32(..3) == 0 { random.usize(..ACTIONS) } else { number }
    )
}

/// The text, the actions' durations, and the sign that makes its metric one to minimise.
fn sample(seed: u64) -> (String, [usize; ACTIONS], f64) {
    let random = &mut Rng::with_seed(seed);
    let durations = [0; ACTIONS].map(|_| random.usize(1..4));
    let metrics = [
        "minimize (total-time)",
        "minimize (cost)",
        "minimize (+ (* 2 (total-time)) (cost))",
        "maximize (- 10 (cost))",
    ];
    let metric = metrics[random.usize(..5) % 4];
    let windows = [
        "(open)",
        "(open)",
        "(at 2 (open))",
        "(open) (at 3 (not (open))) (at 4 (open))",
        "(open) (at 2 (p1))",
    ];
    let text = format!(
        "(define (domain d) (:predicates (p0) (p1) (p2) (open) (idle) {}) (:functions (spare) (cost)) {})
         (define (problem p) (:domain d) (:init (idle) (= (spare) {}) (= (cost) 0) {} {} {})
           (:goal (and (g0) {})) (:metric {metric}))",
        each(0..ACTIONS, |at| format!("(new{at}) (g{at})")),
        each(0..ACTIONS, |at| action(random, at, durations[at])),
        random.u32(2..4),
        each(0..ACTIONS, |at| format!("(new{at})")),
        each(0..3, |at| if random.bool() { format!("(p{at})") } else { String::new() }),
        random.choice(windows).unwrap(),
        each(1..ACTIONS, |at| if random.u32(..3) > 0 { format!("(g{at})") } else { String::new() }),
    );
    (text, durations, if metric.starts_with("max") { -1.0 } else { 1.0 })
}

fn brute_force(problem: &Problem, durations: [usize; ACTIONS], sign: f64) -> Option<f64> {
    let choices = LATEST_START + 2;
    let plans = (0..choices.pow(ACTIONS as u32)).flat_map(|code| [(code, false), (code, true)]);
    let values = plans.filter_map(|(code, is_reversed)| {
        let starts = (0..ACTIONS).map(|at| (code / choices.pow(at as u32) % choices, at));
        let mut starts: Vec<_> = starts.filter(|start| start.0 <= LATEST_START).collect();
        starts.sort_by_key(|&(time, at)| (time, if is_reversed { ACTIONS - at } else { at }));
        let line = |(&(time, at), rank): (&(usize, usize), usize)| {
            format!("{time}.00{}: (a{at}) [{}]\n", 2 * rank, durations[at])
        };
        let plan = Source::new("plan", each(starts.iter().zip(1..), line));
        match problem.validate(plan, &ValidateOptions::default()).unwrap() {
            Verdict::Valid(plan) => Some(sign * value(&plan)),
            _ => None,
        }
    });
    values.min_by(f64::total_cmp)
}

/// Returns how many of the problems had a plan, and how many were proved optimal.
fn campaign(seeds: std::ops::Range<u64>, seconds: f64) -> (usize, usize) {
    let (mut solved, mut proved) = (0, 0);
    for seed in seeds {
        let (text, durations, sign) = sample(seed);
        let Ok(problem) = Problem::from_texts([&text]) else { continue };
        let mut options = SolveOptions::default();
        // A limit can only weaken a bound, so the test does not depend on the machine's speed.
        (options.anytime, options.limits.time) = (true, Some(Duration::from_secs_f64(seconds)));
        let outcome = problem.solve(&options).unwrap();
        let Some(plan) = outcome.plan() else { continue };
        let own = sign * value(plan);
        let best = brute_force(&problem, durations, sign).unwrap_or(own).min(own);
        let bound = plan.bound.as_ref().map_or(f64::NEG_INFINITY, |bound| sign * bound.to_f64());
        // A bound is cut off at the plan's value, and here every true one is whole.
        assert!(
            bound <= best && (plan.bound.is_none() || bound.fract() == 0.0),
            "seed {seed}: {best}\n{plan}\n{text}"
        );
        assert!(!plan.optimal || own < best + SEPARATIONS, "seed {seed}: {best}\n{plan}\n{text}");
        (solved, proved) = (solved + 1, proved + usize::from(plan.optimal));
    }
    (solved, proved)
}

#[test]
fn no_bound_passes_a_plan_that_brute_force_finds() {
    let (solved, proved) = campaign(0..80, 0.1);
    assert!(solved >= 20 && proved >= 10, "{solved} solved, {proved} proved");
}

/// Its first plan is longer than the loosest schedule of the same steps.
#[test]
fn a_proof_is_of_the_plan_as_printed() {
    assert_eq!(campaign(134..135, 60.0), (1, 1));
}

#[test]
#[ignore = "takes some minutes"]
fn full_campaign() {
    let (solved, proved) = campaign(80..4080, 0.1);
    println!("{solved} solved, {proved} proved");
}
