//! Problems that must stay solved, with their counts of work, and verdicts that must stay true.
//!
//! A change to the search may move the counts. Update them only with a paired benchmark run.

use super::*;
use crate::model::{Number, integer};
use crate::read::read_texts;

const SAILING: &str = include_str!("../../benchmarks/reconstructed/t-sailing.pddl");
const WATERING: &str = include_str!("../../benchmarks/reconstructed/t-plant-watering.pddl");

fn run(texts: &[&str], settings: &Settings) -> Outcome {
    let settings = Settings { first: true, ..settings.clone() };
    plan(&read_texts(texts), &settings, &Budget::default(), &|_| {})
}

fn solved(texts: &[&str], settings: &Settings) -> (Solution, Statistics) {
    match run(texts, settings) {
        Outcome { ending: Ending::Solved(solution), statistics, .. } => (*solution, statistics),
        other => panic!("{:?}", other.ending),
    }
}

fn reason(texts: &[&str]) -> String {
    match run(texts, &Settings::default()).ending {
        Ending::Unsolvable(reason) => reason,
        other => panic!("{other:?}"),
    }
}

fn paper(strategy: Strategy) -> Settings {
    Settings { strategy, delta: Some(integer(1)), ..Settings::default() }
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect::<Vec<_>>().join(" ")
}

/// Lamps that burn once for five units, each long enough for two repairs of two.
fn repairs(lamps: usize, unit: u32) -> String {
    format!(
        "(define (domain d) (:types lamp fault) (:predicates (free) (new ?l - lamp) (lit ?l - lamp) (fixed ?f - fault))
           (:durative-action burn :parameters (?l - lamp) :duration (= ?duration {})
             :condition (at start (new ?l))
             :effect (and (at start (not (new ?l))) (at start (lit ?l)) (at end (not (lit ?l)))))
           (:durative-action fix :parameters (?f - fault ?l - lamp) :duration (= ?duration {})
             :condition (and (at start (free)) (over all (lit ?l)))
             :effect (and (at start (not (free))) (at end (free)) (at end (fixed ?f)))))
         (define (problem p) (:domain d) (:objects {} {}) (:init (free) {}) (:goal (and {})))",
        5 * unit,
        2 * unit,
        each(lamps, |n| format!("l{n} - lamp")),
        each(2 * lamps, |n| format!("f{n} - fault")),
        each(lamps, |n| format!("(new l{n})")),
        each(2 * lamps, |n| format!("(fixed f{n})")),
    )
}

const RESCUE: &str =
    "(define (problem p) (:domain t-sailing) (:objects b0 b1 - boat p0 p1 p2 - person)
    (:init (idle b0) (idle b1) (= (x b0) 0) (= (y b0) 0) (= (x b1) 5) (= (y b1) 0)
      (afloat p0) (afloat p1) (afloat p2) (= (d p0) 60) (= (d p1) -90) (= (d p2) 110)
      (at 50 (not (afloat p0))) (at 45 (not (afloat p1))) (at 90 (not (afloat p2))))
    (:goal (and (saved p0) (saved p1) (saved p2))))";

const GARDEN: &str =
    "(define (problem p) (:domain t-plant-watering) (:objects a b - agent t - tap p q - plant)
    (:init (= (size) 6) (idle a) (idle b) (has-pump a) (= (poured p) 0) (= (poured q) 0)
      (= (x a) 1) (= (y a) 1) (= (x b) 6) (= (y b) 2) (= (x t) 3) (= (y t) 3)
      (= (x p) 5) (= (y p) 5) (= (x q) 2) (= (y q) 4))
    (:goal (and (= (poured p) 2) (= (poured q) 1))))";

const CART: &str =
    "(define (domain d) (:predicates (going) (parked)) (:functions (place) (speed) (thrust))
      (:process roll :parameters () :precondition (going)
        :effect (and (increase (place) (* #t (speed))) (increase (speed) (* #t (thrust)))))
      (:action push :parameters () :precondition (< (thrust) 1) :effect (increase (thrust) 1))
      (:action pull :parameters () :precondition (> (thrust) -1) :effect (decrease (thrust) 1))
      (:action park :parameters () :precondition (and (= (speed) 0) (= (thrust) 0) (>= (place) 20))
        :effect (and (parked) (not (going)))))
    (define (problem p) (:domain d) (:init (going) (= (place) 0) (= (speed) 0) (= (thrust) 0))
      (:goal (and (parked) (<= (place) 21))))";

/// A walker seals the cells of a corridor, each from the one beside it, and cannot cross a sealed one.
fn corridor(cells: usize) -> String {
    format!(
        "(define (domain d) (:predicates (at ?c) (free ?c) (next ?a ?b) (sealed ?c))
           (:action walk :parameters (?a ?b) :precondition (and (at ?a) (next ?a ?b) (free ?b))
             :effect (and (at ?b) (free ?a) (not (at ?a)) (not (free ?b))))
           (:action seal :parameters (?a ?b) :precondition (and (at ?a) (next ?a ?b) (free ?b))
             :effect (and (sealed ?b) (not (free ?b)))))
         (define (problem p) (:domain d) (:objects {}) (:init (at c0) {}) (:goal (and (at c0) {})))",
        each(cells + 1, |n| format!("c{n}")),
        each(cells, |n| format!("(free c{0}) (next c{n} c{0}) (next c{0} c{n})", n + 1)),
        each(cells, |n| format!("(sealed c{})", n + 1)),
    )
}

#[test]
fn these_stay_solved_with_this_much_work() {
    let (auto, lg, wa) =
        (Settings::default(), paper(Strategy::LazyGreedy), paper(Strategy::WeightedAStar(4.0)));
    let (many, few, corridor) = (repairs(20, 1), repairs(2, 1), corridor(12));
    let workshop = [
        include_str!("../../examples/workshop/domain.pddl"),
        include_str!("../../examples/workshop/problem.pddl"),
    ];
    let runs: [(&[&str], _); 11] = [
        (&[&many], &auto),
        (&[&few], &lg),
        (&[&few], &wa),
        (&[SAILING, RESCUE], &auto),
        (&[WATERING, GARDEN], &auto),
        (&[WATERING, GARDEN], &lg),
        (&[WATERING, GARDEN], &wa),
        (&[CART], &auto),
        (&[&corridor], &auto),
        (&workshop, &auto),
        (&[include_str!("../../examples/rover/rover.anml")], &auto),
    ];
    assert_eq!(
        runs.map(|(texts, settings)| solved(texts, settings).1.evaluated),
        [21, 83, 140, 1, 32, 1748, 3467, 8, 84, 93, 1]
    );
}

#[test]
fn the_unit_of_time_changes_neither_the_plan_nor_the_work() {
    let [(short, little), (long, much)] =
        [1, 1000].map(|unit| solved(&[&repairs(6, unit)], &Settings::default()));
    assert_eq!(little.evaluated, much.evaluated);
    assert_eq!(short.plan.steps.len(), long.plan.steps.len());
    for (a, b) in short.plan.steps.iter().zip(&long.plan.steps) {
        assert_eq!((a.action, &a.arguments), (b.action, &b.arguments));
        assert_eq!(a.time.floor() * integer(1000), b.time.floor());
    }
}

#[test]
fn one_thread_repeats_exactly_and_two_agree_on_the_verdict() {
    let [first, second] = [0, 1].map(|_| solved(&[CART], &Settings::default()));
    assert_eq!((first.0.plan, first.1.evaluated), (second.0.plan, second.1.evaluated));
    solved(&[CART], &Settings { threads: 2, ..Settings::default() });
}

#[test]
fn a_crew_of_sixteen_loses_no_state_and_counts_none_twice() {
    // Only a search of all 41 x 41 states shows that an odd sum is out of reach.
    let steps = "(:action a :parameters () :precondition (< (x) 80) :effect (increase (x) 2))
        (:action b :parameters () :precondition (< (y) 80) :effect (increase (y) 2))
        (:action c :parameters () :precondition (> (x) 0) :effect (decrease (x) 2))
        (:action d :parameters () :precondition (> (y) 0) :effect (decrease (y) 2))";
    let text = |sum| tiny(steps, "(= (x) 0) (= (y) 0)", &format!("(= (+ (x) (y)) {sum})"));
    for strategy in [Strategy::LazyGreedy, Strategy::WeightedAStar(4.0)] {
        for threads in [1, 2, 16] {
            let settings = Settings { strategy, threads, ..Settings::default() };
            let Outcome { ending, statistics, .. } = run(&[&text(77)], &settings);
            assert!(matches!(ending, Ending::Unsolvable(_)), "{ending:?}");
            assert_eq!(statistics.evaluated, 41 * 41, "{strategy:?} on {threads}");
            solved(&[WATERING, GARDEN], &Settings { threads, ..paper(strategy) });
        }
    }
    solved(&[&repairs(20, 1)], &Settings { threads: 16, ..Settings::default() });
}

#[test]
fn goals_are_reached_from_the_bottom_of_a_tower_up() {
    let text = format!(
        "(define (domain d) (:predicates (on ?a ?b) (clear ?a) (held ?a) (free) (boxed ?a))
           (:action lift :parameters (?a ?b) :precondition (and (on ?a ?b) (clear ?a) (free))
             :effect (and (held ?a) (clear ?b) (not (on ?a ?b)) (not (clear ?a)) (not (free))))
           (:action put :parameters (?a ?b) :precondition (and (held ?a) (clear ?b))
             :effect (and (on ?a ?b) (clear ?a) (free) (not (held ?a)) (not (clear ?b))))
           (:action box :parameters (?a) :precondition (held ?a) :effect (and (boxed ?a) (free) (not (held ?a))))
           (:action unbox :parameters (?a) :precondition (and (boxed ?a) (free))
             :effect (and (held ?a) (not (boxed ?a)) (not (free)))))
         (define (problem p) (:domain d) (:objects {}) (:init (free) (clear b22) {}) (:goal (and {})))",
        each(23, |n| format!("b{n}")),
        each(22, |n| format!("(on b{} b{n})", n + 1)),
        each(22, |n| format!("(on b{} b{})", 7 * (n + 1) % 23, 7 * n % 23)),
    );
    let (_, statistics) = solved(&[&text], &Settings::default());
    assert!(statistics.evaluated < 3000, "{statistics:?}");
}

#[test]
fn timers_inside_a_wrapper_are_searched_as_timed_literals() {
    let timer = |name: &str, length, needs: &str, effects: &str| {
        format!(
            "(:durative-action {name} :parameters () :duration (= ?duration {length})
               :condition (over all (and (runs) {needs})) :effect (at end (and (not {needs}) {effects})))"
        )
    };
    let text = |day| {
        format!(
            "(define (domain d) (:predicates (new) (begun) (runs) (t0) (t1) (t2) (t3) (open) (done ?x))
               (:durative-action day :parameters () :duration (= ?duration {day}) :condition (at start (new))
                 :effect (and (at start (and (not (new)) (begun) (runs) (t0))) (at end (not (runs)))))
               {} {} {}
               (:durative-action work :parameters (?x) :duration (= ?duration 2)
                 :condition (and (at start (begun)) (over all (open))) :effect (at end (done ?x))))
             (define (problem p) (:domain d) (:objects a b) (:init (new)) (:goal (and (t3) (done a) (done b))))",
            timer("dawn", 4, "(t0)", "(t1) (open)"),
            timer("noon", 3, "(t1)", "(t2) (not (open))"),
            timer("dusk", 1, "(t2)", "(t3)"),
        )
    };
    let (solution, statistics) = solved(&[&text(8)], &Settings::default());
    assert_eq!((solution.valid.makespan, solution.plan.steps.len()), (integer(8), 6));
    assert_eq!(statistics.evaluated, 1);
    // With slack the timers are a choice, and are searched for.
    assert!(solved(&[&text(20)], &Settings::default()).1.transitions > statistics.transitions);
}

#[test]
fn independent_steps_run_side_by_side_and_useless_ones_go() {
    let (solution, _) = solved(&[WATERING, GARDEN], &Settings::default());
    assert_eq!(solution.plan.steps[1].time, integer(0));
    let (solution, _) = solved(&[&repairs(3, 1)], &paper(Strategy::LazyGreedy));
    assert_eq!(solution.plan.steps.len(), 9);
}

#[test]
fn a_step_off_the_grid_is_refused_with_one_that_fits() {
    let settings = Settings { delta: Some(Number::new(3.into(), 4.into())), ..Settings::default() };
    let Ending::Refused(error) = run(&[&repairs(1, 1)], &settings).ending else { panic!() };
    assert_eq!(error.help.as_deref(), Some("use --delta 0.25"));
}

fn tiny(actions: &str, init: &str, goal: &str) -> String {
    format!(
        "(define (domain d) (:predicates (p) (q) (r)) (:functions (x) (y)) {actions})
         (define (problem i) (:domain d) (:init {init}) (:goal {goal}))"
    )
}

#[test]
fn a_simple_cause_is_named() {
    let blocked = "(:action a :parameters () :precondition (p) :effect (q)) (:action b :parameters () :precondition (q) :effect (p))";
    assert!(reason(&[&tiny(blocked, "", "(q)")]).contains("the goal (q): (a) needs (p)"));
    assert!(reason(&[&tiny(blocked, "", "(r)")]).contains("(r)"));
    let unset = "(:durative-action a :parameters () :duration (= ?duration (x)) :condition (and) :effect (at end (q)))";
    assert!(reason(&[&tiny(unset, "", "(q)")]).contains("(x), which has no value"));
    let late = "(:durative-action a :parameters () :duration (= ?duration 9) :condition (at end (p)) :effect (at end (q)))";
    assert!(
        reason(&[&tiny(late, "(p) (at 6 (not (p)))", "(q)")])
            .contains("(a) fits into no window of (p)")
    );
}

#[test]
fn an_interval_that_covers_no_time_asks_nothing() {
    let instant = "(:durative-action a :parameters () :duration (= ?duration (x)) :condition (over all (p)) :effect (at end (q)))";
    solved(&[&tiny(instant, "(= (x) 0)", "(q)")], &Settings::default());
    let anml = "fluent boolean p; fluent boolean g; action a() { duration := 1; (start + 1, end) p; [end] g := true; };
        [start] p := false; [start] g := false; [end] g;";
    solved(&[anml], &Settings::default());
}

#[test]
fn a_run_that_takes_no_time_may_have_a_condition_across_its_ends() {
    for condition in ["(over all (p))", "(at start (r))"] {
        let instant = format!(
            "(:durative-action a :parameters () :duration (= ?duration 0) :condition (and)
               :effect (when {condition} (at end (q))))"
        );
        solved(&[&tiny(&instant, "(r)", "(q)")], &Settings::default());
    }
}

#[test]
fn a_timed_literal_comes_only_once() {
    let uses_up = "(:action finish :parameters () :precondition (< (x) (- (y) 2)) :effect (q))
        (:durative-action a :parameters () :duration (= ?duration 1) :condition (at start (p))
          :effect (and (at start (not (p))) (increase (y) #t)))";
    let text = tiny(uses_up, "(= (y) 2) (at 5 (p)) (at 8 (= (x) 2))", "(q)");
    let outcome = run(&[&text], &Settings { delta: Some(integer(1)), ..Settings::default() });
    assert!(matches!(outcome.ending, Ending::Exhausted(_)), "{:?}", outcome.ending);
    assert_eq!(outcome.warnings, [""; 0]);
}

#[test]
fn numbers_too_large_to_be_exact_prove_nothing() {
    let step =
        "(:action a :parameters () :precondition (p) :effect (and (not (p)) (increase (x) 1)))";
    let text = tiny(step, "(p) (= (x) 100000000000000000000)", "(> (x) 100000000000000000000)");
    assert!(!matches!(run(&[&text], &Settings::default()).ending, Ending::Unsolvable(_)));
    assert!(reason(&[&tiny(step, "(p) (= (x) 100)", "(> (x) 101)")]).contains("cannot add up"));
}

#[test]
fn an_event_that_fires_for_ever_is_named() {
    let endless = "(:event spin :parameters () :precondition (p) :effect (increase (x) 1))
        (:action a :parameters () :precondition (and) :effect (and (p) (q)))";
    let outcome = run(&[&tiny(endless, "(= (x) 0)", "(q)")], &Settings::default());
    assert!(matches!(outcome.ending, Ending::Exhausted(_)));
    assert!(outcome.warnings[0].contains("(spin) fires for ever"));
}

#[test]
fn a_process_that_cannot_run_is_named_by_its_fluent() {
    let unset =
        "(:process grow :parameters () :precondition (and) :effect (increase (x) (* #t (y))))";
    let outcome = run(&[&tiny(unset, "(= (x) 0)", "(> (x) 1)")], &Settings::default());
    assert!(matches!(outcome.ending, Ending::Exhausted(_)));
    assert!(outcome.warnings[0].contains("(x) or its rate is undefined"));
}

#[test]
fn anytime_finds_the_cheaper_way() {
    use std::sync::atomic::{AtomicBool, Ordering};
    let ways = "(:action fly :parameters () :effect (and (q) (increase (x) 100)))
        (:action walk :parameters () :effect (and (p) (increase (x) 10)))
        (:action arrive :parameters () :precondition (p) :effect (and (q) (increase (x) 10)))";
    let problem = read_texts(&[&tiny(ways, "(= (x) 0)", "(q)) (:metric minimize (x)")]);
    let cancel = std::sync::Arc::new(AtomicBool::new(false));
    let patience = Some(std::time::Duration::from_secs(120));
    let budget = Budget::new(std::time::Instant::now(), patience, None, cancel.clone());
    let seen = std::sync::Mutex::new(Vec::new());
    plan(&problem, &Settings { anytime: true, ..Settings::default() }, &budget, &|solution| {
        seen.lock().unwrap().extend(solution.valid.metric.clone().filter(|_| !solution.last));
        cancel.store(solution.valid.metric == Some(integer(20)), Ordering::Relaxed);
    });
    assert_eq!(*seen.lock().unwrap(), [integer(100), integer(20)]);
}
