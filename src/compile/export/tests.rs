//! The export as text: it reads back without a warning, is solved, and maps back to a valid plan.

use super::{Export, decode, export};
use crate::budget::Budget;
use crate::model::{Number, Plan, Problem, decimal};
use crate::planner::{Ending, Settings, plan};
use crate::read::{ReadOptions, read, read_texts};
use crate::syntax::Sources;
use crate::validate::{Rules, validate};

fn epsilon() -> Number {
    Rules::default().epsilon
}

fn exported(problem: &Problem) -> Export {
    export(problem, &epsilon()).unwrap()
}

fn text_of(problem: &Problem, plan: &Plan) -> String {
    let lines = plan.steps.iter().map(|step| {
        let call = problem.signature.call(&problem.actions[step.action].name, &step.arguments);
        let duration = step.duration.iter().map(|d| format!(" [{}]", decimal(d, 0)));
        format!("{}: {call}{}\n", decimal(&step.time, 0), duration.collect::<String>())
    });
    lines.collect()
}

/// The temporal plan as text, or the messages.
fn decoded(problem: &Problem, compiled: &str) -> Result<Plan, String> {
    let mut sources = Sources::default();
    let file = sources.add("plan", compiled.into()).unwrap();
    decode(problem, &sources, file, &epsilon())
        .map_err(|errors| errors.iter().map(|error| error.render(&sources)).collect())
}

/// Solves the export, and gives the valid temporal plan that comes of it.
fn round_trip(texts: &[&str]) -> Option<String> {
    let problem = read_texts(texts);
    let Export { domain, problem: task, delta } = exported(&problem);
    let mut sources = Sources::default();
    let files = [&domain, &task].map(|text| sources.add("export", text.clone().into()).unwrap());
    let reading = read(&sources, &files, ReadOptions { strict: true, ..Default::default() });
    let complaints: String = reading.diagnostics.iter().map(|d| d.render(&sources)).collect();
    assert_eq!(complaints, "", "{domain}{task}");
    let (compiled, settings) =
        (reading.problem?, Settings { delta: Some(delta), ..Settings::default() });
    let Ending::Solved(solution) = plan(&compiled, &settings, &Budget::default(), &|_| ()).ending
    else {
        return None;
    };
    let temporal = decoded(&problem, &text_of(&compiled, &solution.plan)).unwrap();
    let judgement = validate(&problem, &temporal, &Rules::default(), &Budget::default()).unwrap();
    judgement.verdict.unwrap_or_else(|failure| panic!("{}\n{domain}", failure.message));
    Some(text_of(&problem, &temporal))
}

/// A problem with one action, `work`, that has this duration.
fn timed(duration: &str, init: &str) -> String {
    format!(
        "(define (domain d) (:requirements :adl :fluents :durative-actions
             :duration-inequalities :timed-initial-literals)
           (:types job) (:predicates (done ?j - job) (late))
           (:functions (size ?j - job) (speed ?j - job) (wear))
           (:durative-action work :parameters (?j - job) :duration {duration}
             :condition (at start (not (done ?j)))
             :effect (and (at end (done ?j)) (at end (increase (wear) 0.25)))))
         (define (problem p) (:domain d) (:objects a b - job)
           (:init (= (size a) 3) (= (speed a) 3) (= (size b) 10) (= (speed b) 4) (= (wear) 1) {init})
           (:goal (done a)))"
    )
}

#[test]
fn the_step_is_the_coarsest_that_holds_the_time_constants() {
    let cases = [
        ("(= ?duration 40)", "", "1"),
        ("(= ?duration 1.5)", "", "0.5"),
        ("(= ?duration 2)", "(at 0.3 (late))", "0.1"),
        ("(and (>= ?duration 1) (<= ?duration 2.2))", "", "0.2"),
        ("(= ?duration (/ (size ?j) (speed ?j)))", "", "0.5"),
        ("(= ?duration (* 2 (wear)))", "", "0.5"),
        ("(= ?duration (/ 10 3))", "", "0.333333333"),
        ("(= ?duration 1.00001)", "", "0.001"),
        ("(= ?duration (/ 1 (wear)))", "", "0.001"),
    ];
    for (duration, init, step) in cases {
        let delta = exported(&read_texts(&[&timed(duration, init)])).delta;
        assert_eq!(decimal(&delta, 0), step, "{duration} {init}");
    }
}

#[test]
fn durations_come_back_as_they_were() {
    let cases = [
        ("(= ?duration 0.3)", "0.3"),
        ("(= ?duration (/ 10 3))", "3.333333333"),
        ("(= ?duration (* 2 (wear)))", "2"),
        ("(= ?duration 0.01004)", "0.01"),
    ];
    for (duration, printed) in cases {
        let problem = timed(duration, "")
            .replace("(:objects a b", "(:objects a")
            .replace("(= (size b) 10) (= (speed b) 4)", "");
        assert_eq!(round_trip(&[&problem]).unwrap(), format!("0: (work a) [{printed}]\n"));
    }
}

#[test]
fn a_run_may_take_no_time_unless_its_ends_interfere() {
    let interfering = timed("(= ?duration (- (size ?j) (speed ?j)))", "")
        .replace("(size b) 10", "(size b) 4")
        .replace("(increase (wear) 0.25)", "(assign (wear) 1)");
    assert_eq!(round_trip(&[&interfering]), None);
    let apart = interfering.replace("(not (done ?j))", "(not (late))");
    assert_eq!(round_trip(&[&apart]).unwrap(), "0: (work a) [0]\n");
}

#[test]
fn the_goal_waits_only_for_timed_literals_that_can_spoil_it() {
    let with = |literal: &str| {
        timed("(= ?duration 2)", literal)
            .replace("(at start (not (done ?j)))", "(at end (not (late)))")
    };
    let awaits = |text: &str| exported(&read_texts(&[text])).problem.contains("(= (oc) 1)");
    let (harmless, spoiling) =
        (with("(at 900 (late))"), with("(at 3 (not (done a))) (at 4 (late))"));
    assert_eq!((awaits(&harmless), awaits(&spoiling)), (false, true));
    assert_eq!(round_trip(&[&harmless]).unwrap(), "0: (work a) [2]\n");
    assert_eq!(round_trip(&[&spoiling]), None);
    // The end must not get away with locking out the literal of its own instant.
    assert_eq!(round_trip(&[&with("(at 2 (late))")]), None);
}

#[test]
fn a_plan_is_decoded_as_enhsp_prints_it() {
    let problem = read_texts(&[&timed("(and (>= ?duration 1) (<= ?duration 5))", "")]);
    let compiled = "0: (start-work a)\n0: -----waiting---- [1]\n1: (start-work b)\n\
        1: -----waiting---- [3]\n3: (end-work b)\n3: -----waiting---- [4]\n4: (end-work a)\n";
    let plan = decoded(&problem, compiled).unwrap();
    assert_eq!(text_of(&problem, &plan), "0: (work a) [4]\n1: (work b) [2]\n");
}

#[test]
fn starts_and_ends_that_do_not_pair_are_errors_with_their_place() {
    let problem = read_texts(&[&timed("(<= ?duration 5)", "")]);
    let cases = [
        ("0: (start-work a)\n1: (end-work a)\n2: (end-work a)", "plan:3:", "is not running"),
        ("0: (start-work a)\n1: (start-work a)\n2: (end-work a)", "plan:2:", "still running"),
        ("0: (start-work a)", "plan:1:", "never ends"),
    ];
    for (compiled, place, cause) in cases {
        let message = decoded(&problem, compiled).unwrap_err();
        assert!(message.contains(place) && message.contains(cause), "{message}");
    }
}

#[test]
fn generated_names_give_way_to_the_users() {
    let text = "(define (domain d) (:requirements :fluents :durative-actions)
        (:predicates (OK) (running-go) (assign-locked-ok)) (:functions (gc) (clock-go))
        (:durative-action go :parameters () :duration (= ?duration 2)
          :condition (at start (running-go)) :effect (and (at end (OK)) (at end (increase (gc) 1))))
        (:action start-go :parameters () :precondition (= (clock-go) 7) :effect (running-go)))
        (define (problem p) (:domain d) (:init (= (gc) 5) (= (clock-go) 7))
          (:goal (and (OK) (= (gc) 6))))";
    let plan = round_trip(&[text]).unwrap();
    assert!(plan.starts_with("0: (start-go)\n") && plan.contains("(go) [2]"), "{plan}");
}

#[test]
fn anml_names_integers_and_object_fluents_get_legal_spellings() {
    let text = "type Room; instance Room hall, Hall;
        fluent Room where; fluent boolean lit(integer [-1, 1] floor); fluent boolean Lit;
        fluent integer [0, 1] spent;
        action go(Room to) { duration := 2; [start] where != to; [start + 1] where := to; };
        action Go(integer [-1, 1] floor) {
          duration := 1; [all] where == Hall; [end] lit(floor) := true; [end] Lit := true;
          [start] spent := spent + 1;
        };
        [start] where := hall; [start] Lit := false; [start] spent := 0;
        [start] lit(-1) := false; [start] lit(0) := false; [start] lit(1) := false;
        goal [end] lit(-1); goal [end] Lit;";
    let plan = round_trip(&[text]).unwrap();
    assert!(plan.contains("(go Hall) [2]") && plan.contains("(Go -1) [1]"), "{plan}");
    assert_eq!(round_trip(&[&text.replace("goal [end] Lit", "goal [end] lit(1)")]), None);
}

#[test]
fn types_that_cut_across_each_other_keep_their_members() {
    let text = |goal: &str| {
        format!(
            "(define (domain d) (:requirements :adl :durative-actions) (:types cup pot pan lid)
               (:predicates (rinsed ?x) (scoured ?x))
               (:durative-action rinse :parameters (?x - (either cup pot)) :duration (= ?duration 1)
                 :condition (at start (forall (?l - lid) (rinsed ?l))) :effect (at end (rinsed ?x)))
               (:action scour :parameters (?x - (either pot pan))
                 :precondition (forall (?y - (either pot pan)) (not (scoured ?y))) :effect (scoured ?x))
               (:action drop :parameters (?l - lid) :precondition (rinsed ?l) :effect (scoured ?l)))
             (define (problem p) (:domain d) (:objects c - cup o - pot a - pan) (:init (scoured c))
               (:goal {goal}))"
        )
    };
    assert!(round_trip(&[&text("(and (rinsed c) (scoured a))")]).is_some());
    assert_eq!(round_trip(&[&text("(rinsed a)")]), None);
    assert_eq!(round_trip(&[&text("(and (scoured o) (scoured a))")]), None);
}

#[test]
fn derived_predicates_and_the_metric_are_kept() {
    let text = "(define (domain d) (:requirements :adl :durative-actions :derived-predicates)
        (:types lamp) (:predicates (on ?l - lamp) (bright) (read))
        (:derived (bright) (exists (?l - lamp) (on ?l)))
        (:durative-action light :parameters (?l - lamp) :duration (= ?duration 1)
          :condition (at start (not (read))) :effect (at end (on ?l)))
        (:action study :parameters () :precondition (bright) :effect (read)))
        (define (problem p) (:domain d) (:objects l - lamp) (:init) (:goal (read))
          (:metric minimize (total-time)))";
    assert!(round_trip(&[text]).unwrap().ends_with("(study)\n"));
    assert!(exported(&read_texts(&[text])).problem.contains("(:metric minimize (total-time))"));
}

#[test]
fn the_domain_does_not_grow_with_the_objects() {
    let [few, many] = [2, 200].map(|count| {
        let objects: String = (0..count).map(|index| format!("o{index} ")).collect();
        let text =
            timed("(= ?duration 1)", "").replace("(:objects ", &format!("(:objects {objects}"));
        exported(&read_texts(&[&text]))
    });
    assert_eq!(few.domain, many.domain);
    assert!(many.problem.len() < few.problem.len() + 6 * 200);
}

#[test]
fn pddl_plus_is_written_without_machinery() {
    let text = "(define (domain d) (:requirements :fluents :time :negative-preconditions)
        (:predicates (open) (full)) (:functions (level))
        (:action turn :parameters () :precondition (not (open)) :effect (open))
        (:process fill :parameters () :precondition (open) :effect (increase (level) (* #t 2)))
        (:event brim :parameters () :precondition (and (not (full)) (>= (level) 5)) :effect (full)))
        (define (problem p) (:domain d) (:init (= (level) 0)) (:goal (full)))";
    let Export { domain, problem, .. } = exported(&read_texts(&[text]));
    let again = read_texts(&[&domain, &problem]);
    let counts = (
        again.signature.fluents.len(),
        again.actions.len(),
        again.events.len(),
        again.processes.len(),
    );
    assert_eq!(counts, (3, 1, 1, 1));
}
