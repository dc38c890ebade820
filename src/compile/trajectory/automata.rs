//! The automaton of each modal operator.
//!
//! Flags lag: they sum up the states before the current one. So none needs an initial value, and
//! to update them twice in one state changes nothing.

use num_traits::Zero;

use super::{Case, Lowering, Style, not, when};
use crate::compile::formulas::{holds, negation, set};
use crate::compile::ir::{Monitor, Transients};
use crate::model::{Constraint, Effect, Formula, Modality, Range};

/// What differs between the monitors of the operators.
pub(super) struct Automaton {
    pub subjects: Vec<Formula>,
    pub updates: Vec<Effect>,
    pub demand: Formula,
    pub transients: Transients,
}

impl Lowering {
    pub(super) fn rule(&mut self, case: &Case) {
        let on_marks = self.style == Style::Marks;
        match &case.rule.modality {
            Modality::AtEnd(only) => self.require_at_end(case, only.clone()),
            Modality::Always(only) => self.always(case, only.clone()),
            Modality::Sometime(only) => self.sometime(case, only),
            Modality::AtMostOnce(only) => self.at_most_once(case, only),
            Modality::SometimeAfter(first, second) => self.sometime_after(case, first, second),
            Modality::SometimeBefore(first, second) => self.sometime_before(case, first, second),
            Modality::AlwaysWithin(delay, first, second) if delay.is_zero() => {
                self.always(case, Formula::Or(vec![negation(first), second.clone()]));
            }
            Modality::HoldDuring(from, Some(until), _) if from == until => {}
            Modality::HoldDuring(from, None, only) if from.is_zero() => {
                self.always(case, only.clone());
            }
            Modality::Within(time, only) if on_marks => self.within_window(case, time, only),
            Modality::Within(time, only) => self.within_on_clock(case, time, only),
            Modality::AlwaysWithin(delay, first, second) if on_marks => {
                self.always_within_timer(case, delay, first, second);
            }
            Modality::AlwaysWithin(delay, first, second) => {
                self.always_within_on_clock(case, delay, first, second);
            }
            Modality::HoldDuring(from, until, only) if on_marks => {
                self.hold_during_window(case, from, until.as_ref(), only);
            }
            Modality::HoldDuring(from, until, only) => {
                self.hold_during_on_clock(case, from, until.as_ref(), only);
            }
        }
    }

    pub(super) fn monitor(&mut self, case: &Case, automaton: Automaton) -> &mut Monitor {
        let Automaton { subjects, mut updates, mut demand, transients } = automaton;
        // An event cannot refuse a state, so it notes the breach for the goal to see.
        if self.style == Style::Events && !demand.is_true() {
            let broken = self.flag("broken", case);
            let breach = negation(&std::mem::replace(&mut demand, Formula::TRUE));
            updates.push(when(breach, set(&broken, true)));
            self.require_at_end(case, not(&broken));
        }
        // A number, since the lock of a fact that no state keeps only holds happenings apart.
        let lock = (self.style == Style::Marks).then(|| {
            self.declare(format!("order-in-{}", case.stem), &case.variables, Range::NUMBER)
        });
        let monitors = &mut self.out.monitors;
        monitors.push(Monitor {
            name: case.stem.clone(),
            text: case.rule.text.clone(),
            variables: case.variables.clone(),
            subjects,
            updates,
            demand,
            waived: case.waived.clone(),
            grace: None,
            lock,
            transients,
        });
        monitors.last_mut().expect("one was just added")
    }

    pub(super) fn always(&mut self, case: &Case, demand: Formula) {
        if self.style == Style::Events && case.waived.is_none() {
            let formula = Formula::forall(case.variables.clone(), demand.clone());
            self.out.problem.constraints.push(Constraint::new(case.stem.clone(), formula));
        }
        let (subjects, updates) = (vec![demand.clone()], Vec::new());
        self.monitor(case, Automaton { subjects, updates, demand, transients: Transients::Judged });
    }

    fn sometime(&mut self, case: &Case, only: &Formula) {
        let met = self.flag("met", case);
        self.require_at_end(case, Formula::Or(vec![holds(&met), only.clone()]));
        let automaton = Automaton {
            subjects: vec![only.clone()],
            updates: vec![when(only.clone(), set(&met, true))],
            demand: Formula::TRUE,
            transients: Transients::Harmless,
        };
        self.monitor(case, automaton);
    }

    fn at_most_once(&mut self, case: &Case, only: &Formula) {
        let (held, ceased) = (self.flag("held", case), self.flag("ceased", case));
        let automaton = Automaton {
            subjects: vec![only.clone()],
            updates: vec![
                when(only.clone(), set(&held, true)),
                when(Formula::all([negation(only), holds(&held)]), set(&ceased, true)),
            ],
            demand: Formula::Or(vec![negation(only), not(&ceased)]),
            transients: Transients::Remembered,
        };
        self.monitor(case, automaton);
    }

    fn sometime_before(&mut self, case: &Case, first: &Formula, second: &Formula) {
        let seen = self.flag("seen", case);
        let mut is_seen = second.clone();
        // Events run at once, and the second condition must not count in the first one's state.
        if self.style == Style::Events {
            is_seen = Formula::all([is_seen, negation(first)]);
        }
        let automaton = Automaton {
            subjects: vec![first.clone(), second.clone()],
            updates: vec![when(is_seen, set(&seen, true))],
            demand: Formula::Or(vec![negation(first), holds(&seen)]),
            transients: Transients::Remembered,
        };
        self.monitor(case, automaton);
    }

    fn sometime_after(&mut self, case: &Case, first: &Formula, second: &Formula) {
        let owed = self.flag("owed", case);
        let never_asked = Formula::all([negation(first), not(&owed)]);
        self.require_at_end(case, Formula::Or(vec![second.clone(), never_asked]));
        let automaton = Automaton {
            subjects: vec![first.clone(), second.clone()],
            updates: vec![
                when(Formula::all([first.clone(), negation(second)]), set(&owed, true)),
                when(second.clone(), set(&owed, false)),
            ],
            demand: Formula::TRUE,
            transients: Transients::Answered,
        };
        self.monitor(case, automaton);
    }
}
