//! One job shop and one project, each worded in the ways that modellers use.

use super::{assert_near, each, reach, solve, structure, value};

/// Each job's operations as machine and time: Fisher and Thompson's 6 by 6, whose optimum is 55.
const SHOP: [[(usize, u32); 6]; 6] = [
    [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
    [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
    [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
    [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
    [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
    [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
];

/// A way to say something, with `#` for what it is said of.
#[derive(Clone, Copy)]
struct Wording {
    condition: &'static str,
    effect: &'static str,
    init: &'static str,
}

const LOCKS: [Wording; 6] = [
    Wording {
        condition: "(at start (idle #))",
        effect: "(at start (not (idle #))) (at end (idle #))",
        init: "(idle #)",
    },
    Wording {
        condition: "(at start (not (idle #)))",
        effect: "(at start (idle #)) (at end (not (idle #)))",
        init: "",
    },
    Wording {
        condition: "(at start (>= (level #) 1))",
        effect: "(at start (decrease (level #) 1)) (at end (increase (level #) 1))",
        init: "(= (level #) 1)",
    },
    Wording {
        condition: "(over all (<= (level #) 1))",
        effect: "(at start (increase (level #) 1)) (at end (decrease (level #) 1))",
        init: "(= (level #) 0)",
    },
    Wording {
        condition: "(at start (= (level #) 0))",
        effect: "(at start (assign (level #) 1)) (at end (assign (level #) 0))",
        init: "(= (level #) 0)",
    },
    Wording {
        condition: "(at start (forall (?m - machine) (imply (= ?m #) (idle ?m))))",
        effect: "(forall (?m - machine) (and (at start (when (= ?m #) (not (idle ?m)))) (at end (when (= ?m #) (idle ?m)))))",
        init: "(idle #)",
    },
];

/// A ground domain. A job's progress is a flag for each operation, or a stage that it counts.
fn shop(lock: Wording, counts: bool) -> String {
    let operation = |job: usize, at: usize| {
        let ((machine, time), next) = (SHOP[job][at], at + 1);
        let (condition, effect) = if counts {
            (
                format!("(at start (= (stage j{job}) {at})) (at start (not (held j{job})))"),
                format!(
                    "(at start (held j{job})) (at end (not (held j{job}))) (at end (increase (stage j{job}) 1))"
                ),
            )
        } else {
            (
                format!("(at start (is j{job} s{at}))"),
                format!("(at start (not (is j{job} s{at}))) (at end (is j{job} s{next}))"),
            )
        };
        let [needs, takes] =
            [lock.condition, lock.effect].map(|text| text.replace('#', &format!("m{machine}")));
        format!(
            "(:durative-action run-{job}-{at} :parameters () :duration (= ?duration {time})
               :condition (and {condition} {needs}) :effect (and {effect} {takes}))"
        )
    };
    format!(
        "(define (domain shop) (:types job step machine)
           (:constants {} - job {} - step {} - machine)
           (:predicates (idle ?m - machine) (is ?j - job ?s - step) (held ?j - job))
           (:functions (level ?m - machine) (stage ?j - job)) {})
         (define (problem p) (:domain shop) (:init {} {}) (:goal (and {})))",
        each(0..6, |job| format!("j{job}")),
        each(0..7, |step| format!("s{step}")),
        each(0..6, |machine| format!("m{machine}")),
        each(0..36, |at| operation(at / 6, at % 6)),
        each(0..6, |machine| lock.init.replace('#', &format!("m{machine}"))),
        each(0..6, |job| format!("(is j{job} s0) (= (stage j{job}) 0)")),
        each(0..6, |job| if counts {
            format!("(= (stage j{job}) 6)")
        } else {
            format!("(is j{job} s6)")
        }),
    )
}

#[test]
fn every_wording_of_a_shop_has_the_same_resources_and_the_best_plan() {
    for (lock, counts) in LOCKS.into_iter().flat_map(|lock| [(lock, false), (lock, true)]) {
        let text = shop(lock, counts);
        let found: usize = ["Locks", "Capacities"]
            .map(|label| structure(&text, label).parse::<usize>().unwrap())
            .iter()
            .sum();
        assert_eq!(found, if counts { 12 } else { 6 }, "{}", lock.condition);
        assert_near(lock.condition, value(&solve(&text, |_| ())), 55.0);
    }
}

#[test]
fn a_shop_is_proved_optimal_in_every_wording_of_its_machines() {
    for lock in LOCKS {
        let plan = solve(&shop(lock, false), |options| options.anytime = true);
        assert!(plan.optimal && plan.bound == Some(55.into()), "{}: {plan}", lock.condition);
    }
}

#[test]
fn one_thread_repeats_and_first_skips_the_polish() {
    let text = shop(LOCKS[0], false);
    assert_eq!(solve(&text, |options| options.seed = 7), solve(&text, |options| options.seed = 7));
    assert!((0..4).any(|seed| solve(&text, |options| options.seed = seed) != solve(&text, |_| ())));
    assert!(value(&solve(&text, |options| options.first = true)) > 60.0);
    assert!(solve(&text, |options| (options.anytime, options.threads) = (true, 4)).optimal);
}

/// Twelve tasks that tile 6 units of crew by 10 of time. The slow mode of each costs no money.
fn project(check: &str, sign: [&str; 2], initially: u32) -> String {
    let tiles = [
        (3, 4),
        (3, 2),
        (3, 4),
        (2, 5),
        (2, 3),
        (2, 2),
        (1, 1),
        (1, 2),
        (1, 3),
        (1, 1),
        (1, 2),
        (1, 1),
    ];
    let [take, give] = sign;
    let mode = |name: &str, time: &str, pays: u32| {
        format!(
            "(:durative-action {name} :parameters (?t - task) :duration (= ?duration {time})
               :condition (and (at start (todo ?t)) (at start (>= (money) {pays})) {check})
               :effect (and (at start (not (todo ?t))) (at end (done ?t)) (at start (decrease (money) {pays}))
                            (at start ({take} (crew) (need ?t))) (at end ({give} (crew) (need ?t)))))"
        )
    };
    format!(
        "(define (domain project) (:types task) (:predicates (todo ?t - task) (done ?t - task))
           (:functions (crew) (money) (need ?t - task) (days ?t - task)) {} {})
         (define (problem p) (:domain project) (:objects {} - task)
           (:init (= (crew) {initially}) (= (money) 12) {}) (:goal (forall (?t - task) (done ?t))))",
        mode("slowly", "(* 3 (days ?t))", 0),
        mode("quickly", "(days ?t)", 1),
        each(0..12, |task| format!("t{task}")),
        each(tiles.iter().enumerate(), |(task, (need, days))| format!("(todo t{task}) (= (need t{task}) {need}) (= (days t{task}) {days})")),
    )
}

#[test]
fn a_capacity_is_filled_however_it_is_counted() {
    for text in [
        project("(at start (>= (crew) (need ?t)))", ["decrease", "increase"], 6),
        project("(over all (>= (crew) 0))", ["decrease", "increase"], 6),
        project("(at start (<= (+ (crew) (need ?t)) 6))", ["increase", "decrease"], 0),
        project("(over all (< (crew) 7))", ["increase", "decrease"], 0),
    ] {
        assert_eq!([structure(&text, "Capacities"), structure(&text, "Budgets")], ["1", "1"]);
        assert_near(&text, reach(&text, 10.0), 10.0);
    }
}
