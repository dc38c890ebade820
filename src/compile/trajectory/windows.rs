//! The operators that name a time, as timed literals and activities, which the network schedules
//! and the heuristic of earliest times understands.

use num_traits::Zero;

use super::automata::Automaton;
use super::{Case, Lowering, at, causing, not, when};
use crate::compile::formulas::{holds, negation, number, set};
use crate::compile::ir::Transients;
use crate::model::{
    Action, Atom, Expr, Formula, Number, Range, Relation, TimePoint, TimedCondition, Timing, Value,
    decimal,
};
use crate::syntax::Span;

impl Lowering {
    /// A fact that holds from one time until another, or for ever.
    fn window(&mut self, name: String, from: &Number, until: Option<&Number>) -> Atom {
        let open = self.declare(name, &[], Range::Boolean);
        if from.is_zero() {
            self.start_with(&open, Value::True);
        } else {
            self.out.problem.timed_effects.push((from.clone(), set(&open, true)));
        }
        let closing = until.map(|until| (until.clone(), set(&open, false)));
        self.out.problem.timed_effects.extend(closing);
        open
    }

    /// A flag, and the action that raises it where the condition holds by the deadline.
    fn meet_deadline(&mut self, case: &Case, deadline: &Number, condition: &Formula) -> Atom {
        let name = format!("before {}", decimal(deadline, 0));
        let (open, met) =
            (self.window(name, &Number::zero(), Some(deadline)), self.flag("met", case));
        let needs = Formula::all([holds(&open), condition.clone(), not(&met)]);
        let name = format!("meeting {}", case.rule.text);
        self.action(name, &case.variables, needs, vec![set(&met, true)]);
        met
    }

    pub(super) fn within_window(&mut self, case: &Case, deadline: &Number, only: &Formula) {
        let met = self.meet_deadline(case, deadline, only);
        self.require_at_end(case, holds(&met));
        // It only keeps the state in which the deadline is met from being scheduled away.
        let automaton = Automaton {
            subjects: vec![only.clone()],
            updates: Vec::new(),
            demand: Formula::TRUE,
            transients: Transients::Harmless,
        };
        self.monitor(case, automaton);
    }

    /// An answer may be owed only while a timer runs. It ends on the answer, within the delay.
    pub(super) fn always_within_timer(
        &mut self,
        case: &Case,
        delay: &Number,
        first: &Formula,
        second: &Formula,
    ) {
        let (owed, timing) = (self.flag("owed", case), self.flag("timing", case));
        let (start, end) = (TimePoint::start, TimePoint::end);
        // Grounding joins over conjuncts before it knows of monitors, so `owed` must not be one.
        let answered = Formula::Or(vec![Formula::all([holds(&owed), second.clone()])]);
        let answered = case.unless_waived(answered);
        let longest = Expr::Number(delay.clone());
        self.out.problem.actions.push(Action {
            name: format!("timing {}", case.rule.text),
            parameters: case.variables.clone(),
            duration: Some(vec![(Relation::AtLeast, number(0)), (Relation::AtMost, longest)]),
            conditions: vec![at(start(), not(&timing)), at(end(), answered)],
            effects: vec![
                causing(start(), set(&timing, true)),
                causing(end(), set(&timing, false)),
                causing(end(), set(&owed, false)),
            ],
            rates: Vec::new(),
            span: Span::default(),
        });
        let asked = Formula::all([first.clone(), negation(second)]);
        let automaton = Automaton {
            subjects: vec![first.clone(), second.clone()],
            demand: Formula::Or(vec![negation(&asked), holds(&timing)]),
            updates: vec![when(asked, set(&owed, true))],
            transients: Transients::Answered,
        };
        // No timer runs in the initial state, so an answer that is owed there has a deadline.
        let grace = self.meet_deadline(case, delay, second);
        self.monitor(case, automaton).grace = Some(grace);
    }

    pub(super) fn hold_during_window(
        &mut self,
        case: &Case,
        from: &Number,
        until: Option<&Number>,
        only: &Formula,
    ) {
        if case.waived.is_some() || from.is_zero() {
            let open = self.window(format!("window-of-{}", case.stem), from, until);
            return self.always(case, Formula::Or(vec![not(&open), only.clone()]));
        }
        let until = until.cloned().map_or_else(TimePoint::end, TimePoint::AfterStart);
        self.out.problem.timed_goals.push(TimedCondition {
            timing: Timing::Between(TimePoint::AfterStart(from.clone()), until),
            formula: Formula::forall(case.variables.clone(), only.clone()),
            span: Span::default(),
        });
    }
}
