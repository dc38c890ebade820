//! Causes and mends of small broken models, and the proofs against the search.

use std::sync::Arc;
use std::time::Instant;

use fastrand::Rng;

use super::*;
use crate::read::read_texts;

fn model(actions: &str, init: &str, goal: &str) -> String {
    format!(
        "(define (domain d) (:constants a b c) (:predicates (p) (q) (r) (s) (on ?x) (link ?x ?y) (seen ?x))
           (:functions (x) (y) (cost ?x)) {actions})
         (define (problem i) (:domain d) (:init {init}) (:goal (and {goal})))"
    )
}

fn action(name: &str, precondition: &str, effect: &str) -> String {
    let parameters = if precondition.contains("?u") { "?u ?v" } else { "" };
    format!(
        "(:action {name} :parameters ({parameters}) :precondition (and {precondition}) :effect (and {effect}))"
    )
}

fn walk(more: &str) -> String {
    action("walk", &format!("(on ?u) (link ?u ?v) {more}"), "(not (on ?u)) (on ?v) (seen ?v)")
}

/// The explanation of a problem that is proved to have no plan.
fn explained(text: &str) -> Explanation {
    // Explaining gets time in proportion to the run so far, and the machine may be busy.
    let started = Instant::now().checked_sub(Duration::from_secs(20)).unwrap();
    let budget = Budget::new(started, Some(Duration::from_secs(200)), None, Arc::default());
    let outcome =
        crate::planner::plan(&read_texts(&[text]), &Settings::default(), &budget, &|_| ());
    assert!(matches!(outcome.ending, Ending::Unsolvable(_)), "{:?}", outcome.ending);
    outcome.explanation.unwrap()
}

fn chain(explanation: &Explanation) -> Vec<&str> {
    explanation.chain.iter().map(|link| &link.text[..]).collect()
}

fn proof(text: &str) -> Option<Explanation> {
    let budget = Budget::default();
    let task = ground::ground(compile(&read_texts(&[text])), options()?, &budget).ok()?;
    prover::prove(&task, &budget)
}

#[test]
fn the_chain_leads_to_the_missing_fact_and_its_place() {
    let text =
        model(&(action("one", "(q)", "(p)") + &action("two", "(s) (r)", "(q)")), "(s)", "(p)");
    let found = explained(&text);
    let root = "(two) needs (r), which is not in the initial state, and nothing adds it";
    assert_eq!(chain(&found), ["the goal needs (p)", "(one) needs (q)", root]);
    assert_eq!(found.chain[2].span.start as usize, text.find("(s) (r)").unwrap() + 4);
    assert_eq!(found.mend.unwrap(), "adding `(r)` to `:init` would give a plan");
}

#[test]
fn each_kind_of_root_gets_its_mend() {
    let roads = "(link a b) (link b a) (link b c)";
    let cases = [
        (walk(""), "(on a) (link a b)".to_owned(), "missing-fact", " c)` to"),
        (walk(""), roads.to_owned(), "missing-fact", "adding `(on "),
        (walk("(not (p))"), format!("(on a) (p) {roads}"), "unwanted-fact", "removing `(p)`"),
        (walk("(p) (q)"), format!("(on a) {roads}"), "missing-fact", "`(p)` and `(q)`"),
        (
            walk("(< (cost ?v) 9)"),
            format!("(on a) (= (cost b) 4) {roads}"),
            "unset-function",
            "(= (cost c) 4)",
        ),
    ];
    for (actions, init, cause, mend) in cases {
        let found = explained(&model(&actions, &init, "(seen c)"));
        assert!(
            found.cause == cause && found.mend.as_ref().is_some_and(|it| it.contains(mend)),
            "{found:?}"
        );
    }
}

#[test]
fn a_way_that_goes_round_in_a_circle_is_not_blamed() {
    let found = explained(&model(&walk(""), "(link a b) (link b c)", "(seen c)"));
    let root = *chain(&found).last().unwrap();
    assert!(root.contains("needs (on ") && root.contains("not in the initial state"), "{root}");
}

#[test]
fn a_counter_that_is_only_increased_is_named() {
    let found = explained(&model(&action("go", "", "(p) (increase (x) 1)"), "", "(p)"));
    assert_eq!(found.mend.unwrap(), "adding `(= (x) 0)` to `:init` would give a plan");
}

#[test]
fn a_mend_that_gives_no_plan_is_not_offered() {
    let actions =
        action("one", "(r) (s)", "(p) (not (s))") + &action("two", "(s)", "(q) (not (s))");
    let found = explained(&model(&actions, "(s)", "(p) (q)"));
    assert_eq!((found.cause, found.mend), ("missing-fact", None));
}

#[test]
fn a_false_comparison_shows_its_values() {
    let found =
        explained(&model(&action("go", "(> (x) (y))", "(p)"), "(= (x) 2) (= (y) 2.5)", "(p)"));
    assert!(chain(&found)[1].contains("(> (x) (y)), but (x) = 2 and (y) = 2.5"), "{found:?}");
}

#[test]
fn only_the_goals_that_conflict_are_named() {
    let actions = walk("(> (x) 0)") + &action("rest", "", "(p) (increase (x) 1)");
    let init = "(on a) (link a b) (link b a) (link b c) (= (x) 0)";
    let found = explained(&model(&actions, init, "(p) (on b) (forall (?z) (seen ?z)) (> (x) 3)"));
    assert_eq!((found.goals, found.minimal), (vec!["(on b)".into(), "(seen c)".into()], true));
}

#[test]
fn a_deadline_names_the_arrival_and_the_closing() {
    let durative = |name, length, condition, effect| {
        format!(
            "(:durative-action {name} :parameters () :duration (= ?duration {length}) :condition (and {condition}) :effect (at end {effect}))"
        )
    };
    let actions = durative("go", 14, "", "(q)")
        + &durative("work", 2, "(over all (q)) (over all (r))", "(p)");
    let found = explained(&model(&actions, "(r) (at 15 (not (r)))", "(p)"));
    let root = "(work) fits into no window of (r): it cannot start before 14 or end before 16, and the last window closes at 15";
    assert_eq!(chain(&found), ["the goal needs (p)", root]);
}

#[test]
fn each_proof_holds_up_to_its_edge() {
    let use_up = |name, fact| action(name, fact, &format!("(not {fact}) (increase (x) 2.5)"));
    let gains =
        use_up("one", "(q)") + &use_up("two", "(r)") + &action("end", "(>= (x) (y))", "(p)");
    let refill = action("fill", "", "(assign (x) 10)")
        + &action("end", "(>= (x) (y))", "(p) (decrease (x) 1)");
    let trade = action("buy", "(>= (y) 3)", "(decrease (y) 3) (increase (x) 1)");
    let even = action("up", "", "(increase (x) 2)") + &action("down", "", "(decrease (x) 4)");
    let switch = action("left", "", "(p) (not (q))") + &action("right", "", "(q) (not (p))");
    let cases = [
        (&gains, "(q) (r) (= (y) #)", "(p)", ["5", "5.1"]),
        (&refill, "(= (y) #)", "(p)", ["10", "11"]),
        (&trade, "(= (y) #)", "(>= (x) 4)", ["12", "11"]),
        (&even, "", "(= (x) #)", ["6", "7"]),
        (&switch, "", "(p) #", ["(not (q))", "(q)"]),
    ];
    for (actions, init, goal, values) in cases {
        let text = |value| model(actions, &format!("(= (x) 0) {init}"), goal).replace('#', value);
        assert_eq!(values.map(|value| proof(&text(value)).is_some()), [false, true], "{actions}");
    }
}

#[test]
fn a_search_that_is_stopped_names_the_goals_that_it_never_reached() {
    let task = ground::ground_text(&model(&action("go", "", "(p) (q)"), "", "(p) (q)"));
    let (budget, stopped) = (Budget::default(), Ending::Stopped(crate::budget::Stop::Time));
    let (_, found) = Prover::new(&task, &budget).conclude(stopped, &task.goal[1..]);
    assert_eq!(chain(&found.unwrap()), ["the search never reached (q)"]);
}

#[test]
fn check_warns_of_functions_goals_and_actions() {
    let actions = action("count", "", "(p) (increase (x) 1)") + &action("fine", "", "(q)");
    let found = warnings(&read_texts(&[&model(&actions, "", "(p) (q)")]), &Budget::default());
    let messages: Vec<_> = found.iter().map(|warning| &warning.message[..]).collect();
    let unset = "`x` is changed here, but is never given a value";
    assert_eq!(
        messages,
        [unset, "nothing can achieve the goal (p)", "the action `count` can never apply"]
    );
    let sound = read_texts(&[&model(&actions, "(= (x) 0)", "(p) (q)")]);
    assert!(warnings(&sound, &Budget::default()).is_empty());
}

fn some(rng: &mut Rng, most: usize, piece: impl Fn(&mut Rng) -> String) -> String {
    (0..rng.usize(..=most)).map(|_| piece(rng)).collect()
}

fn pick(rng: &mut Rng, options: &[&'static str]) -> &'static str {
    options[rng.usize(..options.len())]
}

fn literal(rng: &mut Rng) -> String {
    let atom = pick(rng, &["(p)", "(q)", "(r)", "(s)"]);
    if rng.u32(..3) == 0 { format!("(not {atom})") } else { atom.into() }
}

fn test(rng: &mut Rng) -> String {
    let (relation, side) = (
        pick(rng, &["<", "<=", "=", ">=", ">"]),
        pick(rng, &["(x)", "(y)", "(- (x) (* 0.5 (y)))"]),
    );
    if rng.u32(..3) == 0 { format!("({relation} {side} {})", rng.u32(..4)) } else { literal(rng) }
}

fn change(rng: &mut Rng) -> String {
    let (how, var) =
        (pick(rng, &["increase", "increase", "decrease", "assign"]), pick(rng, &["(x)", "(y)"]));
    let simple = if rng.u32(..3) == 0 {
        format!("({how} {var} {})", pick(rng, &["1", "2", "0.5"]))
    } else {
        literal(rng)
    };
    if rng.u32(..8) == 0 { format!("(when {} {simple})", test(rng)) } else { simple }
}

fn random_model(rng: &mut Rng) -> String {
    let mut actions = String::new();
    for number in 0..rng.usize(2..5) {
        let token = pick(rng, &["(p)", "(q)", "(r)", "(s)"]);
        let (needs, takes) =
            if rng.bool() { (token, format!("(not {token})")) } else { ("(and)", "(and)".into()) };
        actions += &if rng.bool() {
            action(
                &format!("a{number}"),
                &(some(rng, 1, test) + needs),
                &(some(rng, 2, change) + &takes),
            )
        } else {
            let when = |rng: &mut Rng| pick(rng, &["at start", "at end", "over all"]);
            let conditions = some(rng, 1, |rng| format!("({} {})", when(rng), test(rng)))
                + &format!("({} {needs})", when(rng));
            let at = |rng: &mut Rng| pick(rng, &["at start", "at end"]);
            let effects = some(rng, 3, |rng| format!("({} {})", at(rng), change(rng)))
                + &format!("({} {takes})", at(rng));
            format!(
                "(:durative-action a{number} :parameters () :duration (= ?duration {}) :condition (and {conditions}) :effect (and {effects}))",
                rng.u32(1..4)
            )
        };
    }
    let facts: String = ["(p)", "(q)", "(r)", "(s)"].into_iter().filter(|_| rng.bool()).collect();
    let timed = some(rng, 1, |rng| format!("(at {} {})", rng.u32(1..5), literal(rng)));
    model(
        &actions,
        &format!("{facts} {timed} (= (x) 0) (= (y) 2)"),
        &(test(rng) + &some(rng, 2, test)),
    )
}

/// `COUNT` sets the number of problems.
#[test]
fn no_problem_that_is_refuted_has_a_plan() {
    let count = std::env::var("COUNT").map_or(300, |count| count.parse().unwrap());
    let mut refuted = 0;
    for text in (0..count).map(|seed| random_model(&mut Rng::with_seed(seed))) {
        let Some(proof) = proof(&text) else { continue };
        refuted += 1;
        let settings = Settings { first: true, self_overlap: true, ..Settings::default() };
        let budget = Budget::default().within(Duration::from_millis(30));
        let ending =
            crate::planner::attempt(&read_texts(&[&text]), &settings, &budget, &|_| ()).ending;
        assert!(!matches!(ending, Ending::Solved(_)), "{proof:?}\n{text}");
    }
    println!("{refuted} of {count} were refuted");
    assert!(refuted >= count / 30);
}
