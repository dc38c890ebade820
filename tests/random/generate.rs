//! Writes a small temporal numeric problem from a seed.
//!
//! Lengths of time are marked, so that they can be scaled: `@2` is two units of time, and
//! `(@per E)` is `E` for each unit. Numbers are multiples of 1/4, which floats hold exactly.

use fastrand::Rng;

use crate::tree::Tree;

/// The rarer parts of the language. Each problem draws a few.
#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Connectives,
    Quantifiers,
    Conditional,
    NonLinear,
    Undefined,
    Flexible,
    OddDurations,
    DurationInEffects,
    Continuous,
    Timed,
    Derived,
    ObjectFluents,
    /// The goal asks for actions by name.
    Chores,
    /// Some actions can start only once.
    Once,
    /// Some facts hold only while an action runs.
    Envelopes,
}

use Feature::*;

const FEATURES: [(Feature, f64); 15] = [
    (Connectives, 0.5),
    (Quantifiers, 0.3),
    (Conditional, 0.3),
    (NonLinear, 0.15),
    (Undefined, 0.1),
    (Flexible, 0.4),
    (OddDurations, 0.3),
    (DurationInEffects, 0.2),
    (Continuous, 0.15),
    (Timed, 0.35),
    (Derived, 0.15),
    (ObjectFluents, 0.08),
    (Chores, 0.6),
    (Once, 0.6),
    (Envelopes, 0.6),
];

/// `o0` is a constant. All three are things, and `o2` is also a tool.
pub const OBJECTS: [&str; 3] = ["o0", "o1", "o2"];

/// A problem whose goal is still to be chosen.
pub struct Draft {
    pub domain: Tree,
    /// The problem's sections, with `GOAL` in place of the goal.
    pub problem: String,
    pub actions: Vec<Action>,
    pub goals: Vec<String>,
}

pub struct Action {
    pub name: String,
    pub arity: usize,
    /// Durations that it may well admit; none if it is instantaneous.
    pub lengths: Vec<f64>,
}

struct Writer<'a> {
    rng: &'a mut Rng,
    features: Vec<Feature>,
    /// The objects and variables in scope.
    terms: Vec<String>,
    may_derive: bool,
}

pub fn draft(rng: &mut Rng) -> Draft {
    let features = FEATURES.iter().filter(|(_, odds)| rng.f64() < *odds).map(|f| f.0).collect();
    let mut writer = Writer { rng, features, terms: vec!["o0".into()], may_derive: false };
    let derived = writer.derived();
    let (actions, schemas): (Vec<_>, String) =
        (0..writer.rng.usize(2..=4)).map(|i| writer.action(format!("a{i}"))).unzip();
    let marks: String = actions.iter().map(|a| format!("(begun-{0}) (done-{0})", a.name)).collect();
    let (fluents, holder) = if writer.has(ObjectFluents) {
        (":object-fluents", "- number (holder) - thing")
    } else {
        ("", "")
    };
    let domain = format!(
        "(define (domain random)
           (:requirements :adl :fluents {fluents} :durative-actions :duration-inequalities
             :continuous-effects :timed-initial-literals :derived-predicates)
           (:types thing - object tool - thing) (:constants o0 - thing)
           (:predicates (p0) (p1) (p2) (p3) (q ?a - thing) (r ?a ?b - thing) (d ?a - thing) {marks})
           (:functions (x) (y) (f ?a - thing) (len ?a - thing) {holder}) {derived} {schemas})"
    );
    writer.terms = OBJECTS.map(String::from).into();
    let metric = writer.pick(&["", "(:metric minimize (total-time))", "(:metric maximize (x))"]);
    let problem = format!(
        "(define (problem random) (:domain random) (:objects o1 - thing o2 - tool)
           (:init {}) (:goal GOAL) {metric})",
        writer.init()
    );
    let chores = actions.iter().filter(|_| writer.has(Chores));
    let mut goals: Vec<_> = chores.map(|action| format!("(done-{})", action.name)).collect();
    for goal in (0..20).map(|_| writer.formula(1)) {
        if !goals.contains(&goal) {
            goals.push(goal);
        }
    }
    Draft { domain: Tree::parse(&domain), problem, actions, goals }
}

impl Writer<'_> {
    fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    fn chance(&mut self, odds: f64) -> bool {
        self.rng.f64() < odds
    }

    fn uses(&mut self, feature: Feature, odds: f64) -> bool {
        self.has(feature) && self.chance(odds)
    }

    fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.rng.usize(..choices.len())].clone()
    }

    fn some(&mut self, counts: &[usize], mut write: impl FnMut(&mut Self) -> String) -> String {
        (0..self.pick(counts)).map(|_| write(self)).collect()
    }

    /// The latest variable is the likeliest.
    fn term(&mut self) -> String {
        let count = self.terms.len();
        self.terms[self.rng.usize(..count + 1).min(count - 1)].clone()
    }

    fn quantified(&mut self, word: &str, body: impl FnOnce(&mut Self) -> String) -> String {
        let variable = format!("?v{}", self.terms.len());
        let ty = self.pick(&["thing", "thing", "tool"]);
        self.terms.push(variable.clone());
        let body = body(self);
        self.terms.pop();
        format!("({word} ({variable} - {ty}) {body})")
    }

    fn fact(&mut self) -> String {
        match self.rng.u8(..10) {
            _ if self.uses(ObjectFluents, 0.15) => "(q (holder))".into(),
            0..6 => format!("(p{})", self.rng.u8(..4)),
            6..9 => format!("(q {})", self.term()),
            _ => format!("(r {} {})", self.term(), self.term()),
        }
    }

    fn literal(&mut self) -> String {
        let fact = self.fact();
        if self.chance(0.35) { format!("(not {fact})") } else { fact }
    }

    fn function(&mut self) -> String {
        let unary = format!("(f {})", self.term());
        self.pick(&["(x)", "(x)", "(y)", &unary]).to_owned()
    }

    fn number(&mut self) -> String {
        self.pick(&["0", "0.5", "1", "1", "1", "2", "2", "3", "4"]).into()
    }

    fn expression(&mut self) -> String {
        match self.rng.u8(..10) {
            _ if self.uses(NonLinear, 0.2) => {
                format!("({} {} {})", self.pick(&["*", "*", "/"]), self.function(), self.function())
            }
            0..7 => self.number(),
            7 => self.function(),
            _ => format!("({} {} {})", self.pick(&["+", "-", "*"]), self.function(), self.number()),
        }
    }

    fn formula(&mut self, depth: u32) -> String {
        if depth > 0 && self.uses(Connectives, 0.25) {
            let (left, right) = (self.formula(depth - 1), self.formula(depth - 1));
            let joined = format!("({} {left} {right})", self.pick(&["or", "or", "imply", "and"]));
            if self.chance(0.2) { format!("(not {joined})") } else { joined }
        } else if depth > 0 && self.uses(Quantifiers, 0.2) {
            let word = self.pick(&["exists", "forall"]);
            self.quantified(word, |writer| writer.formula(depth - 1))
        } else if self.may_derive && self.chance(0.2) {
            let fact = format!("(d {})", self.term());
            if self.chance(0.3) { format!("(not {fact})") } else { fact }
        } else if self.uses(ObjectFluents, 0.2) {
            format!("(= (holder) {})", self.term())
        } else if self.terms.len() > 1 && self.uses(Connectives, 0.05) {
            format!("(not (= {} {}))", self.term(), self.term())
        } else if self.chance(0.35) {
            let relation = self.pick(&["<", "<=", "<=", "=", ">=", ">=", ">"]);
            format!("({relation} {} {})", self.function(), self.expression())
        } else {
            self.literal()
        }
    }

    /// `free` holds the functions that this action has not written yet. Two writes to one fluent in
    /// one happening are left out, since VAL has rules of its own for them.
    fn change(&mut self, free: &mut Vec<String>, durative: bool) -> String {
        if self.uses(ObjectFluents, 0.15) {
            return format!("(assign (holder) {})", self.term());
        }
        let Some(target) = self.chance(0.35).then(|| free.pop()).flatten() else {
            return self.literal();
        };
        if target.starts_with("(len") {
            format!("(assign {target} @{})", self.rng.u8(1..4))
        } else if self.uses(NonLinear, 0.3) {
            format!("({} {target} 2)", self.pick(&["scale-up", "scale-down"]))
        } else {
            let from_duration = durative && self.uses(DurationInEffects, 0.5);
            let amount =
                if from_duration { "(* ?duration (@per 1))".into() } else { self.expression() };
            format!(
                "({} {target} {amount})",
                self.pick(&["increase", "increase", "decrease", "assign"])
            )
        }
    }

    fn effect(&mut self, free: &mut Vec<String>, durative: bool) -> String {
        let end = self.pick(&["start", "end", "end"]);
        let at = |time: &str, text| if durative { format!("({time} {text})") } else { text };
        let conditional = |writer: &mut Self, change: String, times: &[&str]| {
            let change = at(&format!("at {end}"), change);
            if !writer.uses(Conditional, 0.4) {
                return change;
            }
            let time = if end == "start" { "at start" } else { writer.pick(times) };
            format!("(when {} {change})", at(time, writer.formula(1)))
        };
        if self.uses(Quantifiers, 0.15) {
            return self.quantified("forall", |writer| {
                let literal = writer.literal();
                conditional(writer, literal, &["at end", "at end", "at start"])
            });
        }
        let change = self.change(free, durative);
        conditional(self, change, &["at start", "at end", "over all"])
    }

    fn duration(&mut self) -> (String, Vec<f64>) {
        let length = self.pick(&[0.5, 1.0, 1.0, 2.0, 2.0, 3.0, 5.0]);
        if self.uses(Flexible, 0.5) {
            let most = if self.uses(OddDurations, 0.3) {
                format!("(len {})", self.term())
            } else {
                format!("@{}", length + self.pick(&[1.0, 2.0, 4.0]))
            };
            let lengths = [0.0, 0.25, 0.5, 1.0, 2.0].map(|more| length + more).into();
            (format!("(and (>= ?duration @{length}) (<= ?duration {most}))"), lengths)
        } else if self.uses(OddDurations, 0.6) {
            let read = format!("(len {})", self.term());
            let odd =
                self.pick(&[&read, &read, &format!("(+ {read} @1)"), "(/ @10 3)", "@0"]).to_owned();
            (format!("(= ?duration {odd})"), vec![0.0, 1.0, 2.0, 3.0, 3.333, 4.0])
        } else {
            (format!("(= ?duration @{length})"), vec![length])
        }
    }

    fn action(&mut self, name: String) -> (Action, String) {
        let (arity, durative) = (self.pick(&[0, 0, 0, 1, 1, 2]), self.chance(0.85));
        self.terms.extend((0..arity).map(|i| format!("?p{i}")));
        let parameters: String = (0..arity)
            .map(|i| {
                format!(
                    "?p{i} - {} ",
                    self.pick(&["thing", "thing", "tool", "(either tool thing)"])
                )
            })
            .collect();
        let mut free = vec!["(x)".to_owned(), "(y)".to_owned(), format!("(f {})", self.term())];
        if self.uses(OddDurations, 0.3) {
            free.push(format!("(len {})", self.term()));
        }
        self.rng.shuffle(&mut free);
        let mut effects = self.some(&[1, 1, 2, 2, 3, 4], |w| w.effect(&mut free, durative));
        let at = |time, text| if durative { format!("(at {time} {text})") } else { text };
        let mut first = String::new();
        if self.has(Chores) {
            effects += &at("end", format!("(done-{name})"));
        }
        if self.uses(Once, 0.8) {
            first = at("start", format!("(not (begun-{name}))"));
            effects += &at("start", format!("(begun-{name})"));
        }
        let (duration, lengths) = if durative { self.duration() } else { Default::default() };
        let schema = if durative {
            if self.uses(Envelopes, 0.5) {
                effects += &format!("(at start (p{0})) (at end (not (p{0})))", self.rng.u8(..2));
            }
            if self.uses(Envelopes, 0.5) {
                let time = self.pick(&["at start", "over all", "at end"]);
                first += &format!("({time} (p{}))", self.rng.u8(..2));
            }
            if self.uses(Continuous, 0.5) {
                let (verb, rate) =
                    (self.pick(&["increase", "decrease"]), self.pick(&["1", "2", "0.5", "(f o0)"]));
                effects += &format!("({verb} {} (* #t (@per {rate})))", self.pick(&["(x)", "(y)"]));
            }
            let conditions = self.some(&[0, 0, 1, 1, 2, 3], |writer| {
                let time = writer.pick(&["at start", "at start", "over all", "at end"]);
                format!("({time} {})", writer.formula(2))
            });
            format!(
                "(:durative-action {name} :parameters ({parameters}) :duration {duration}
                   :condition (and {first} {conditions}) :effect (and {effects}))"
            )
        } else {
            let conditions = self.some(&[1, 1, 2], |writer| writer.formula(2));
            format!(
                "(:action {name} :parameters ({parameters}) :precondition (and {first} {conditions})
                   :effect (and {effects}))"
            )
        };
        self.terms.truncate(1);
        (Action { name, arity, lengths }, schema)
    }

    fn derived(&mut self) -> String {
        if !self.has(Derived) {
            return String::new();
        }
        self.terms.push("?a".into());
        let base = self.formula(1);
        self.terms.pop();
        self.may_derive = true;
        let step = self.pick(&["(q ?a)", "(exists (?b - thing) (and (r ?a ?b) (d ?b)))"]);
        format!("(:derived (d ?a - thing) (or {base} {step}))")
    }

    fn init(&mut self) -> String {
        let holds = self.has(ObjectFluents);
        self.features.retain(|&feature| feature != ObjectFluents);
        let mut facts: Vec<_> = (0..self.rng.u8(1..7)).map(|_| self.fact()).collect();
        facts.sort();
        facts.dedup();
        for function in ["(x)", "(y)", "(f o0)", "(f o1)", "(f o2)"] {
            if !self.uses(Undefined, 0.25) {
                facts.push(format!("(= {function} {})", self.number()));
            }
        }
        facts.extend(OBJECTS.map(|o| format!("(= (len {o}) @{})", self.rng.u8(1..5))));
        let mut time = 0.0;
        for _ in 0..if self.has(Timed) { self.rng.u8(1..4) } else { 0 } {
            time += self.pick(&[0.5, 1.0, 2.0, 3.0]);
            let fluent = format!("(= {} {})", self.function(), self.number());
            facts.push(format!(
                "(at @{time} {})",
                if self.chance(0.2) { fluent } else { self.literal() }
            ));
        }
        if holds {
            facts.push(format!("(= (holder) {})", self.term()));
            self.features.push(ObjectFluents);
        }
        facts.concat()
    }
}
