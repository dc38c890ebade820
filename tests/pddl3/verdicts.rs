//! What `validate` makes of each operator.

use t2p::Problem;

use crate::{judge, metric, rover, rover_preferring};

/// At the lake from 2 to 3.001, far away from 5.001 to 6, and at the lake again from 8.
const TRIP: &str = "0: (drive home lake) [2]
    2: (shoot lake) [1]
    3.001: (drive lake far) [2]
    6: (drive far lake) [2]";

/// Each rule, with the time at which the trip breaks it.
const RULES: &[(&str, Option<&str>)] = &[
    ("(at end (at lake))", None),
    ("(at end (at far))", Some("8.000")),
    ("(always (>= (charge) 40))", None),
    ("(always (> (charge) 40))", Some("6.000")),
    ("(always (away))", Some("0.000")),
    ("(sometime (at home))", None),
    ("(sometime (at hill))", Some("8.000")),
    ("(within 3 (shot lake))", None),
    ("(within 2.999 (shot lake))", Some("2.999")),
    ("(within 20 (shot far))", Some("20.000")),
    ("(at-most-once (at far))", None),
    ("(forall (?p - place) (at-most-once (at ?p)))", Some("8.000")),
    ("(sometime-after (at far) (at lake))", None),
    ("(sometime-after (at far) (at far))", None),
    ("(sometime-after (at lake) (at far))", Some("8.000")),
    ("(sometime-before (at far) (at home))", None),
    ("(sometime-before (at hill) (at far))", None),
    ("(sometime-before (at far) (at far))", Some("5.001")),
    ("(always-within 2.999 (at far) (at lake))", None),
    ("(always-within 2.998 (at far) (at lake))", Some("7.999")),
    ("(always-within 50 (at lake) (at far))", Some("58.000")),
    ("(hold-during 2 3.001 (at lake))", None),
    ("(hold-during 2 3.002 (at lake))", Some("3.001")),
    ("(hold-during 1 1.5 (at lake))", Some("1.000")),
    ("(hold-during 30 40 (at far))", Some("30.000")),
    ("(hold-after 8 (at lake))", None),
    ("(hold-after 7.9 (at lake))", Some("7.900")),
];

#[test]
fn a_broken_constraint_is_named_with_its_time() {
    for (rule, broken) in RULES {
        let verdict = judge(&rover(&format!("(:goal (and)) (:constraints {rule})")), TRIP);
        match (verdict, broken) {
            (Ok(_), None) => {}
            (Err(why), Some(time)) => {
                let operator = rule.replace("(forall (?p - place) ", "").replace(")))", "))");
                assert!(
                    why.contains(&format!("at time {time}, the constraint {operator}")),
                    "{why}"
                );
            }
            (verdict, _) => panic!("{rule}: {verdict:?}"),
        }
    }
}

#[test]
fn a_preference_costs_just_where_a_constraint_would_fail() {
    for (rule, broken) in RULES {
        let rest = format!(
            "(:goal (and)) (:constraints (preference p {rule})) (:metric minimize (* 7 (is-violated p)))"
        );
        let expected = if broken.is_some() { 7.0 } else { 0.0 };
        assert_eq!(metric(&judge(&rover(&rest), TRIP).unwrap()), expected, "{rule}");
    }
}

#[test]
fn violations_are_counted_by_instance_and_by_name() {
    let each = "(forall (?p - place) (preference p (shot ?p)))";
    for (goal, metric_text, expected) in [
        (each, "(:metric minimize (is-violated p))", 3.0),
        (
            "(preference p (forall (?p - place) (shot ?p)))",
            "(:metric minimize (is-violated p))",
            1.0,
        ),
        (
            "(and (preference p (lit)) (preference P (at far)))",
            "(:metric minimize (is-violated p))",
            2.0,
        ),
        ("(preference (lit))", "(:metric minimize (total-time))", 9.0),
        ("(preference (lit))", "(:metric maximize (charge))", 39.0),
        (each, "", 3.0),
    ] {
        let plan = judge(&rover(&format!("(:goal {goal}) {metric_text}")), TRIP).unwrap();
        assert_eq!(metric(&plan), expected, "{goal} {metric_text}");
    }
}

#[test]
fn a_preferred_condition_counts_once_for_each_step() {
    let flicker = "0: (light)\n1: (shoot home) [1]\n1.2: (dim)\n1.4: (light)\n1.6: (dim)\n3: (shoot home) [1]";
    for (preferred, expected) in [
        ("(preference p (at start (lit)))", 1.0),
        ("(at start (preference p (lit)))", 1.0),
        ("(preference p (at end (lit)))", 2.0),
        ("(preference p (over all (lit)))", 2.0),
        ("(forall (?q - place) (preference p (at start (at ?q))))", 6.0),
    ] {
        let problem =
            rover_preferring(preferred, "(:goal (and)) (:metric minimize (is-violated p))");
        assert_eq!(metric(&judge(&problem, flicker).unwrap()), expected, "{preferred}");
    }
    let problem = rover_preferring("(preference p (at start (lit)))", "(:goal (and))");
    assert!(judge(&problem, "0: (light)\n0: (shoot home) [1]").unwrap_err().contains("clash"));
}

#[test]
fn continuous_change_is_watched_between_happenings() {
    let flight = |rule: &str| {
        let text = format!(
            "(define (domain d) (:functions (charge))
               (:durative-action fly :parameters () :duration (= ?duration 9)
                 :effect (and (decrease (charge) (* #t 10)) (at end (assign (charge) 100)))))
             (define (problem p) (:domain d) (:init (= (charge) 100)) (:goal (and))
               (:constraints {rule}))"
        );
        judge(&Problem::from_texts([text]).unwrap(), "0: (fly) [9]").is_ok()
    };
    assert!(flight("(always (>= (charge) 10))") && !flight("(always (>= (charge) 20))"));
    assert!(flight("(within 5 (<= (charge) 50))") && !flight("(within 4.9 (<= (charge) 50))"));
    assert!(flight("(within 5.1 (< (charge) 50))") && !flight("(within 5 (< (charge) 50))"));
    assert!(flight("(hold-during 1 5 (>= (charge) 50))"));
    assert!(!flight("(hold-during 1 5.1 (>= (charge) 50))"));
    assert!(flight("(hold-during 5.1 8 (< (charge) 50))"));
    assert!(!flight("(hold-during 5 8 (< (charge) 50))"));
}
