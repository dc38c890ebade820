//! Orderings on small plans, each also tried with many delays.

use super::dispatch::{Dispatch, dispatch};
use super::finish_of;
use crate::budget::Budget;
use crate::model::{Number, Plan, Problem, decimal, integer};
use crate::read::{read_plan, read_texts};
use crate::syntax::Sources;
use crate::validate::{Rules, validate};

/// Each action is its name, its duration, its condition and its effect.
fn model(actions: &[(&str, u32, &str, &str)], init: &str, rest: &str) -> String {
    let action = |(name, duration, condition, effect): &(&str, u32, &str, &str)| {
        format!(
            "(:durative-action {name} :parameters (?x) :duration (= ?duration {duration})
               :condition (and {condition}) :effect (and {effect}))"
        )
    };
    format!(
        "(define (domain d) (:predicates (p) (q) (done ?x) (busy ?x)) (:functions (n) (m)) {})
         (define (problem t) (:domain d) (:objects a b c d)
           (:init (= (n) 0) (= (m) 0) {init}) (:goal (and)) {rest})",
        actions.iter().map(action).collect::<String>()
    )
}

fn analyse(model: &str, plan: &str) -> (Problem, Plan, Dispatch) {
    let (problem, mut sources) = (read_texts(&[model]), Sources::default());
    let file = sources.add("plan", plan.replace(", ", "\n").into()).unwrap();
    let plan = read_plan(&problem, &sources, file).unwrap();
    let rules = Rules { log: true, ..Rules::default() };
    let judgement = validate(&problem, &plan, &rules, &Budget::default()).unwrap();
    judgement.verdict.unwrap();
    let dispatch = dispatch(&problem, &plan, &judgement.log, &rules).unwrap();
    (problem, plan, dispatch)
}

/// Starts each step at a random time of its window, or as much later as the orderings ask.
fn shaken(plan: &Plan, dispatch: &Dispatch, random: &mut fastrand::Rng) -> Plan {
    let mut plan = plan.clone();
    for (step, window) in plan.steps.iter_mut().zip(&dispatch.windows) {
        let time = &window.earliest + integer(random.i64(0..3) * random.i64(0..12)) / integer(2);
        step.time = window.latest.iter().cloned().fold(time, Number::min);
    }
    for _ in 0..=plan.steps.len() {
        for ordering in &dispatch.orderings {
            let time = |(step, is_end): (usize, bool)| match is_end {
                true => finish_of(&plan.steps[step]),
                false => plan.steps[step].time.clone(),
            };
            let short = time(ordering.before) + &ordering.gap - time(ordering.after);
            plan.steps[ordering.after.0].time += short.max(integer(0));
        }
    }
    plan.steps.sort_by(|a, b| a.time.cmp(&b.time));
    plan
}

fn survives(problem: &Problem, plan: &Plan, dispatch: &Dispatch, tries: u64) {
    for seed in 0..tries {
        let moved = shaken(plan, dispatch, &mut fastrand::Rng::with_seed(seed));
        let judgement = validate(problem, &moved, &Rules::default(), &Budget::default()).unwrap();
        if let Err(failure) = judgement.verdict {
            panic!("{}\n{plan:?}\n{moved:?}", failure.message);
        }
    }
}

/// The orderings as `0e-1s 0.001`, and each window as `earliest..latest~slack`.
fn shown(model: &str, plan: &str) -> [String; 2] {
    let (problem, plan, dispatch) = analyse(model, plan);
    survives(&problem, &plan, &dispatch, 200);
    let side = |(step, is_end): (usize, bool)| format!("{step}{}", if is_end { "e" } else { "s" });
    let orderings = (dispatch.orderings.iter())
        .map(|all| format!("{}-{} {}", side(all.before), side(all.after), decimal(&all.gap, 0)));
    let windows = dispatch.windows.iter().map(|window| {
        let latest = window.latest.as_ref().map_or(String::new(), |latest| decimal(latest, 0));
        format!("{}..{latest}~{}", decimal(&window.earliest, 0), decimal(&window.slack, 0))
    });
    [Vec::from_iter(orderings).join(", "), Vec::from_iter(windows).join(", ")]
}

#[test]
fn a_chain_has_no_shortcut_and_a_step_beside_it_has_slack() {
    let actions = [
        ("make", 2, "", "(at end (p))"),
        ("use", 3, "(at start (p))", "(at end (q))"),
        ("last", 1, "(at start (p)) (at start (q))", ""),
        ("idle", 1, "", "(at end (increase (n) 1))"),
    ];
    let plan = "0: (make a) [2], 1: (idle a) [1], 1: (idle b) [1], 3: (use a) [3], 7: (last a) [1]";
    let [orderings, windows] = shown(&model(&actions, "", ""), plan);
    assert_eq!(orderings, "0e-3s 0.001, 3e-4s 0.001");
    assert_eq!(windows, "0..~1.998, 0..~6, 0..~6, 0..~0.999, 0..~0");
}

#[test]
fn a_step_stays_inside_its_envelope_and_its_window() {
    let actions = [
        ("light", 5, "", "(at start (p)) (at end (not (p)))"),
        ("mend", 2, "(over all (p)) (over all (q))", ""),
    ];
    let model = model(&actions, "(at 4 (q)) (at 10 (not (q)))", "");
    let [orderings, windows] = shown(&model, "3: (light a) [5], 4: (mend a) [2]");
    assert_eq!(orderings, "1e-0e 0, 0s-1s 0");
    assert_eq!(windows, "0..8~0, 4..8~2");
}

#[test]
fn a_capacity_orders_only_what_does_not_fit() {
    let borrow = "(at start (increase (n) 1)) (at end (decrease (n) 1))";
    let plan = "0: (work a) [2], 2: (work b) [2], 4: (work c) [2], 6: (work d) [2]";
    for (limit, expected) in [
        ("(<= (n) 4)", ""),
        ("(>= 2 (n))", "0e-2s 0, 1e-3s 0"),
        ("(not (> (* 2 (n)) 2))", "0e-1s 0, 1e-2s 0, 2e-3s 0"),
    ] {
        let model = model(&[("work", 2, &format!("(over all {limit})"), borrow)], "", "");
        assert_eq!(shown(&model, plan)[0], expected, "{limit}");
    }
}

#[test]
fn a_static_guard_takes_a_fact_out_of_an_invariant() {
    let alone = "(over all (forall (?y) (imply (= ?y ?x) (not (busy ?y)))))";
    let model = model(&[("rest", 4, alone, ""), ("take", 1, "", "(at end (busy ?x))")], "", "");
    assert_eq!(shown(&model, "0: (rest a) [4], 1: (take b) [1], 5: (take a) [1]")[0], "0e-2e 0");
}

#[test]
fn what_happens_during_a_flow_is_pinned_to_it() {
    let actions = [
        ("fill", 10, "", "(increase (n) (* #t 1))"),
        ("look", 1, "(at start (= (n) 4))", ""),
        ("weigh", 1, "(at start (= (n) 10))", ""),
    ];
    let plan = "0: (fill a) [10], 4: (look a) [1], 12: (weigh a) [1]";
    assert_eq!(shown(&model(&actions, "", ""), plan)[0], "1s-0s -4, 0s-1s 4, 0e-2s 0");
}

#[test]
fn a_deadline_gives_a_latest_start_to_all_that_leads_to_it() {
    let actions = [("make", 2, "", "(at end (p))"), ("use", 3, "(at start (p))", "(at end (q))")];
    let model = model(&actions, "", "(:constraints (within 20 (q)))");
    let [_, windows] = shown(&model, "0: (make a) [2], 2.001: (use a) [3]");
    assert_eq!(windows, "0..14.999~0, 0..17~0");
}

#[test]
fn many_increases_before_many_reads_take_few_orderings() {
    let turn = "(at start (not (p))) (at end (p))";
    let (store, sell) = (format!("{turn} (at end (increase (n) 1))"), "(at start (> (n) 0))");
    let actions = [("store", 1, "(at start (p))", &store[..]), ("sell", 1, sell, "")];
    let step = |n: usize| format!("{}: ({} a) [1]", 2 * n, if n < 300 { "store" } else { "sell" });
    let plan = Vec::from_iter((0..600).map(step)).join(", ");
    assert_eq!(analyse(&model(&actions, "(p)", ""), &plan).2.orderings.len(), 599);
}

/// Whether the ordering follows from the others, and from each step's end coming after its start.
fn is_implied(plan: &Plan, dispatch: &Dispatch, index: usize) -> bool {
    let node = |(step, is_end): (usize, bool)| 2 * step + usize::from(is_end);
    let others = dispatch.orderings.iter().enumerate().filter(|&(other, _)| other != index);
    let mut arcs =
        Vec::from_iter(others.map(|(_, o)| (node(o.before), node(o.after), o.gap.clone())));
    let lengths = plan.steps.iter().map(|step| step.duration.clone().unwrap());
    arcs.extend(lengths.enumerate().map(|(step, length)| (2 * step, 2 * step + 1, length)));
    let (ordering, mut longest) = (&dispatch.orderings[index], vec![None; 2 * plan.steps.len()]);
    longest[node(ordering.before)] = Some(integer(0));
    for (from, to, gap) in arcs.iter().cycle().take(arcs.len() * longest.len()) {
        longest[*to] = longest[*to].clone().max(longest[*from].as_ref().map(|far| far + gap));
    }
    longest[node(ordering.after)].as_ref() >= Some(&ordering.gap)
}

#[test]
fn random_plans_survive_any_delays_with_no_ordering_to_spare() {
    const CONDITIONS: [&str; 8] = [
        "(p)",
        "(not (q))",
        "(not (busy ?x))",
        "(or (p) (q))",
        "(<= (n) 2)",
        "(> (n) -1)",
        "(>= (n) (m))",
        "(exists (?y) (not (busy ?y)))",
    ];
    const EFFECTS: [&str; 10] = [
        "(p)",
        "(not (p))",
        "(q)",
        "(busy ?x)",
        "(not (busy ?x))",
        "(increase (n) 1)",
        "(decrease (n) 1)",
        "(increase (m) 1)",
        "(assign (m) (n))",
        "(when (q) (not (q)))",
    ];
    let mut orderings = 0;
    for seed in 0..60 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let mut part =
            |time: &str, all: &[&str]| format!("({time} {})", all[random.usize(..all.len())]);
        let parts: Vec<_> = (0..4)
            .map(|n| {
                let time = ["at start", "over all", "over all", "at end"][n];
                let effects = part("at start", &EFFECTS) + &part("at end", &EFFECTS);
                (format!("act{n}"), part(time, &CONDITIONS), effects)
            })
            .collect();
        let actions = Vec::from_iter(parts.iter().zip(1..).map(|(p, n)| (&*p.0, n, &*p.1, &*p.2)));
        let model = model(&actions, "(p) (at 9 (not (q))) (at 14 (p))", "");
        let (problem, mut lines) = (read_texts(&[&model]), String::new());
        for _ in 0..25 {
            let (action, object) = (random.usize(..4), random.char('a'..='d'));
            let line = format!("{}: (act{action} {object}) [{}]\n", random.u32(..16), action + 1);
            let mut sources = Sources::default();
            let file = sources.add("plan", (lines.clone() + &line).into()).unwrap();
            let plan = read_plan(&problem, &sources, file).unwrap();
            let judgement = validate(&problem, &plan, &Rules::default(), &Budget::default());
            lines.extend(judgement.unwrap().verdict.is_ok().then_some(line));
        }
        let (problem, plan, dispatch) = analyse(&model, &lines);
        survives(&problem, &plan, &dispatch, 10);
        let is_pinned = |index: usize| {
            let (all, own) = (&dispatch.orderings, &dispatch.orderings[index]);
            all.iter().any(|other| (other.before, other.after) == (own.after, own.before))
        };
        let spare = (0..dispatch.orderings.len())
            .find(|&n| !is_pinned(n) && is_implied(&plan, &dispatch, n));
        assert_eq!(spare, None, "seed {seed}");
        orderings += dispatch.orderings.len();
    }
    assert!(orderings > 300, "{orderings}");
}
