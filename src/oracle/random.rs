//! Small random temporal problems whose times are whole numbers.
//!
//! They have few fluents, so that happenings often interfere and invariants often break.

use fastrand::Rng;

use crate::model::{Binary, Expr, Problem, Relation, TimePoint, Timing, integer};
use crate::read::read_texts;

pub(super) const FACTS: [&str; 5] = ["(p1)", "(p2)", "(p3)", "(q a)", "(q b)"];

pub(super) struct Sample {
    pub problem: Problem,
    /// Enough to rebuild the problem from a failure's message.
    pub text: String,
}

impl Sample {
    pub fn set_goal(&mut self, goal: &str) {
        self.text = self.text.replace("(:goal (and ))", &format!("(:goal (and {goal}))"));
        self.problem.goal = read_texts(&[&self.text]).goal;
    }
}

struct Dice {
    rng: Rng,
    /// The terms that may stand as an argument here.
    terms: &'static [&'static str],
}

impl Dice {
    fn pick(&mut self, options: &[&'static str]) -> &'static str {
        options[self.rng.usize(..options.len())]
    }

    fn one_in(&mut self, count: u32) -> bool {
        self.rng.u32(..count) == 0
    }

    /// Up to `most` pieces.
    fn some(&mut self, most: usize, mut piece: impl FnMut(&mut Self) -> String) -> String {
        (0..self.rng.usize(..=most)).map(|_| piece(self) + " ").collect()
    }

    fn facts(&mut self) -> String {
        FACTS.into_iter().filter(|_| self.rng.bool()).collect()
    }

    fn literal(&mut self) -> String {
        let atom = match self.rng.u32(..4) {
            0 => format!("(q {})", self.pick(self.terms)),
            index => format!("(p{index})"),
        };
        if self.one_in(3) { format!("(not {atom})") } else { atom }
    }

    fn condition(&mut self) -> String {
        let relation = self.pick(&["<", "<=", "=", ">=", ">"]);
        match self.rng.u32(..24) {
            0..4 => format!("({relation} ({}) {})", self.pick(&["x", "y"]), self.rng.u32(..3)),
            4 => format!("({relation} (x) (y))"),
            5 => format!("({} (level) 2)", self.pick(&["<=", ">="])),
            6 => "(>= (unset) 0)".into(),
            7 | 8 => format!("(or {} {})", self.literal(), self.literal()),
            9 => format!("({} (?o - item) (q ?o))", self.pick(&["exists", "forall"])),
            _ => self.literal(),
        }
    }

    fn change(&mut self, durative: bool) -> String {
        match self.rng.u32(..24) {
            0..4 => format!("({} (x) 1)", self.pick(&["increase", "decrease"])),
            4 => format!("(assign (x) {})", self.pick(&["0", "2", "(y)"])),
            5 | 6 => format!("(assign (y) {})", self.rng.u32(1..4)),
            7 => "(assign (unset) 1)".into(),
            8 if durative => "(increase (x) ?duration)".into(),
            _ => self.literal(),
        }
    }

    fn effect(&mut self, durative: bool) -> String {
        match self.rng.u32(..12) {
            0 => format!("(when {} {})", self.condition(), self.change(durative)),
            1 if self.one_in(2) => "(forall (?o - item) (not (q ?o)))".into(),
            _ => self.change(durative),
        }
    }

    fn timed_effect(&mut self) -> String {
        match self.rng.u32(..20) {
            0 => format!("(increase (level) (* #t {}))", self.pick(&["1", "-1", "0.5"])),
            1 => {
                let when = self.pick(&["at start", "over all"]);
                format!("(when ({when} {}) (at end {}))", self.literal(), self.literal())
            }
            _ => format!("(at {} {})", self.pick(&["start", "end"]), self.effect(true)),
        }
    }

    fn action(&mut self, index: usize) -> String {
        let lifted = self.one_in(3);
        self.terms = if lifted { &["?i", "?i", "a"] } else { &["a", "b"] };
        let head = format!("act{index} :parameters ({})", if lifted { "?i - item" } else { "" });
        if self.one_in(5) {
            let condition = self.some(2, Self::condition);
            let effect = self.effect(false) + &self.some(1, |dice| dice.effect(false));
            return format!(
                "(:action {head} :precondition (and {condition}) :effect (and {effect}))"
            );
        }
        let duration = match self.rng.u32(..10) {
            0 | 9 => format!("(= ?duration (length {}))", self.pick(self.terms)),
            1 => "(= ?duration (y))".into(),
            2..5 => {
                format!("(and (>= ?duration 1) (<= ?duration {}))", self.pick(&["2", "3", "(y)"]))
            }
            _ => format!("(= ?duration {})", self.rng.u32(1..4)),
        };
        let condition = self.some(2, |dice| {
            let when = dice.pick(&["at start", "at start", "at end", "over all", "over all"]);
            format!("({when} {})", dice.condition())
        });
        let effect = self.timed_effect() + &self.some(3, Self::timed_effect);
        format!(
            "(:durative-action {head} :duration {duration}\n  :condition (and {condition})\n  :effect (and {effect}))"
        )
    }

    /// Moves some effects and interval ends inside their action, which PDDL cannot say. Unless
    /// the duration is a literal it is raised to 2, since the compilation would not merge an inner
    /// point with an end.
    fn add_intermediate_points(&mut self, Sample { problem, text }: &mut Sample) {
        for action in problem.actions.iter_mut().filter(|action| action.duration.is_some()) {
            if !self.one_in(4) {
                continue;
            }
            if let Some(bounds) = &mut action.duration
                && !matches!(bounds[..], [(Relation::Equal, Expr::Number(_))])
            {
                bounds[0].1 =
                    Expr::binary(Binary::Max, bounds[0].1.clone(), Expr::Number(integer(2)));
                *text += &format!("; {} lasts at least 2\n", action.name);
            }
            let inside = if self.one_in(3) { TimePoint::BeforeEnd } else { TimePoint::AfterStart };
            let inside = inside(integer(1));
            *text += &format!("; in {}, {inside:?} is the time of", action.name);
            if let Some(effect) = action.effects.first_mut().filter(|e| e.earlier.is_empty()) {
                effect.at = inside.clone();
                *text += " the first effect;";
            }
            if let Some(Timing::Between(from, to)) =
                action.conditions.first_mut().map(|c| &mut c.timing)
            {
                let opens = self.one_in(2);
                *(if opens { from } else { to }) = inside;
                *text += if opens {
                    " the first condition's start;"
                } else {
                    " the first condition's end;"
                };
            }
            *text += "\n";
        }
    }
}

/// The problem for this seed. It has no goal, so every plan that breaks no rule is valid.
pub(super) fn sample(seed: u64) -> Sample {
    let mut dice = Dice { rng: Rng::with_seed(seed), terms: &[] };
    let actions: Vec<_> = (0..dice.rng.usize(2..=3)).map(|index| dice.action(index)).collect();
    dice.terms = &["a", "b"];
    let facts = dice.facts();
    let (length, mut timed) = (dice.rng.u32(..2), String::new());
    if dice.one_in(3) {
        let first = dice.rng.u32(..3);
        timed = format!("(at {first} {})", dice.literal());
        timed +=
            &dice.some(1, |dice| format!("(at {} {})", first + dice.rng.u32(1..3), dice.literal()));
    }
    let init = format!("{facts} (= (length a) {length}) (= (length b) 2) {timed}");
    let mut sample = assemble(seed, &actions.join("\n "), &init, "");
    dice.add_intermediate_points(&mut sample);
    sample
}

fn assemble(seed: u64, schemas: &str, init: &str, goal: &str) -> Sample {
    let domain = format!(
        "(define (domain random)
 (:requirements :adl :fluents :time :durative-actions :duration-inequalities :continuous-effects
  :timed-initial-literals)
 (:types item) (:constants a b - item) (:predicates (p1) (p2) (p3) (q ?i - item) (armed))
 (:functions (x) (y) (level) (unset) (length ?i - item))\n {schemas})\n"
    );
    let task = format!(
        "(define (problem seed-{seed}) (:domain random)
 (:init (= (x) 0) (= (y) 2) (= (level) 1) {init})\n (:goal (and {goal})))\n"
    );
    Sample { problem: read_texts(&[&domain, &task]), text: domain + &task }
}

/// A PDDL+ problem with linear processes. Its one event cannot fire twice in a row.
pub(super) fn hybrid_sample(seed: u64) -> Sample {
    let mut dice = Dice { rng: Rng::with_seed(seed), terms: &["a", "b"] };
    let threshold = |dice: &mut Dice| {
        let (relation, side) =
            (dice.pick(&["<", "<=", ">=", ">"]), dice.pick(&["(x)", "(level)", "(- (level) (x))"]));
        format!("({relation} {side} {})", dice.pick(&["-1", "0.5", "2", "3.25"]))
    };
    let mut schemas = format!(
        "(:event trip :parameters () :precondition (and (armed) {}) :effect (and (not (armed)) {}))",
        threshold(&mut dice),
        dice.change(false)
    );
    for index in 0..2 {
        let (guard, target) =
            (dice.some(1, threshold) + &dice.some(1, Dice::literal), dice.pick(&["x", "level"]));
        let rate = dice.pick(&["1", "-1", "0.5", "(y)", "(y)", "(- 0 (y))"]);
        let (condition, effect) =
            (dice.some(1, Dice::condition), dice.effect(false) + dice.pick(&["(armed)", ""]));
        schemas += &format!(
            "\n (:process flow{index} :parameters () :precondition (and {guard}) :effect (increase ({target}) (* #t {rate})))
 (:action act{index} :parameters () :precondition (and {condition}) :effect (and {effect}))"
        );
    }
    let goal = threshold(&mut dice) + &dice.some(1, Dice::literal);
    assemble(seed, &schemas, &(dice.facts() + "(armed) (= (unset) 0)"), &goal)
}
