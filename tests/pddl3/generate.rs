//! Small seeded problems with rules and preferences, and plans for them.

use fastrand::Rng;

const ACTIONS: usize = 3;

pub struct Case {
    pub domain: String,
    pub problem: String,
    /// By action; `None` for an instantaneous one.
    durations: Vec<Option<u32>>,
}

fn literal(random: &mut Rng) -> String {
    let fact = ["(p)", "(q)", "(r)"][random.usize(..3)];
    if random.u32(..3) == 0 { format!("(not {fact})") } else { fact.into() }
}

/// Comparisons are never strict, and never at their bound, because VAL misjudges that.
fn formula(random: &mut Rng) -> String {
    match random.u32(..8) {
        0 => format!("(and {} {})", literal(random), literal(random)),
        1 => format!("(or {} {})", literal(random), literal(random)),
        2 => format!("({} (x) {}.5)", [">=", "<="][random.usize(..2)], random.u32(..3)),
        3 => ["(d)", "(not (d))"][random.usize(..2)].into(),
        _ => literal(random),
    }
}

fn rule(random: &mut Rng, timed: bool) -> String {
    let (first, second, time) = (formula(random), formula(random), random.u32(1..6));
    match random.u32(..if timed { 10 } else { 6 }) {
        0 => format!("(at end {first})"),
        1 => format!("(always {first})"),
        2 => format!("(sometime {first})"),
        3 => format!("(at-most-once {first})"),
        4 => format!("(sometime-after {first} {second})"),
        5 => format!("(sometime-before {first} {second})"),
        6 => format!("(within {time} {first})"),
        7 => format!("(always-within {time} {first} {second})"),
        8 => format!("(hold-during {} {} {first})", time - 1, time + 1),
        _ => format!("(hold-after {time} {first})"),
    }
}

/// Two effects on different fluents, so that the two ends of an action never contradict themselves.
fn effects(random: &mut Rng) -> [String; 2] {
    let first = random.usize(..4);
    [first, (first + random.usize(1..4)) % 4].map(|fluent| match (fluent, random.u32(..6)) {
        (3, 0 | 1) => format!("(assign (x) {})", random.u32(..3)),
        (3, _) => "(increase (x) 1)".into(),
        (_, 0 | 1) => format!("(not ({}))", ["p", "q", "r"][fluent]),
        _ => format!("({})", ["p", "q", "r"][fluent]),
    })
}

fn action(random: &mut Rng, number: usize, duration: Option<u32>) -> String {
    let needs = if random.bool() { literal(random) } else { "(>= (x) 0)".into() };
    let (prefers, [first, second]) = (random.u32(..4) == 0, effects(random));
    let Some(duration) = duration else {
        let wish = if prefers { format!("(preference c {})", formula(random)) } else { "".into() };
        return format!(
            "(:action a{number} :parameters () :precondition (and {needs} {wish})
               :effect (and {first} {second}))\n"
        );
    };
    let time = ["at start", "at end", "over all"][random.usize(..3)];
    let wish =
        if prefers { format!("(preference c ({time} {}))", formula(random)) } else { "".into() };
    format!(
        "(:durative-action a{number} :parameters () :duration (= ?duration {duration})
           :condition (and (at start {needs}) {wish})
           :effect (and (at start {first}) (at end {second})))\n"
    )
}

impl Case {
    pub fn new(seed: u64) -> Self {
        let random = &mut Rng::with_seed(seed);
        let timed = random.u32(..3) > 0;
        let durations: Vec<_> = (0..ACTIONS).map(|_| timed.then(|| random.u32(1..4))).collect();
        let actions: String = (0..ACTIONS).map(|at| action(random, at, durations[at])).collect();
        let mut costs =
            String::from(if actions.contains("preference c") { "(is-violated c)" } else { "0" });
        let mut rules = String::new();
        for number in 0..random.u32(1..4) {
            if random.bool() {
                rules += &format!("\n(preference w{number} {})", rule(random, timed));
                costs = format!("(+ {costs} (* {} (is-violated w{number})))", random.u32(2..9));
            } else {
                rules += &format!("\n{}", rule(random, timed));
            }
        }
        let mut init: String =
            ["(p)", "(q)", "(r)"].into_iter().filter(|_| random.bool()).collect();
        if timed && random.u32(..5) == 0 {
            init += &format!("(at {}.5 {})", random.u32(..4), literal(random));
        }
        let domain = format!(
            "(define (domain d) (:requirements :adl :fluents :durative-actions
               :timed-initial-literals :derived-predicates :constraints :preferences)
             (:predicates (p) (q) (r) (d)) (:functions (x)) (:derived (d) (and (p) (not (q))))\n{actions})"
        );
        let problem = format!(
            "(define (problem p) (:domain d) (:init (= (x) 0) {init}) (:goal {})
               (:constraints (and {rules})) (:metric minimize {costs}))",
            literal(random)
        );
        Self { domain, problem, durations }
    }

    /// Up to four steps, which may overlap or share an instant.
    pub fn plan(&self, random: &mut Rng) -> String {
        let (mut time, count) = (0.0, random.usize(..=4));
        let step = |_| {
            let action = random.usize(..ACTIONS);
            time += [0.0, 0.0, 0.25, 1.0, 2.0, 3.25][random.usize(..6)];
            let duration = self.durations[action].map(|length| format!(" [{length}]"));
            format!("{time}: (a{action}){}\n", duration.unwrap_or_default())
        };
        (0..count).map(step).collect()
    }
}
