//! The operators that name a time, as monitors that read a clock; and monitors as PDDL+ events.
//!
//! The clock is always the left side of its comparisons, where the export looks for it.

use num_traits::Zero;

use super::automata::Automaton;
use super::{Case, Lowering, not, when};
use crate::compile::formulas::{assign, holds, negation, number, set, value};
use crate::compile::ir::Transients;
use crate::model::{
    Atom, Binary, Change, Effect, Event, Expr, Formula, InitialValue, Number, Process, Range, Rate,
    Relation, Value,
};

impl Lowering {
    fn clock(&mut self) -> Atom {
        self.out.clock.clone().unwrap_or_else(|| {
            let clock = self.declare("time-of-state".into(), &[], Range::NUMBER);
            self.start_with(&clock, Value::Number(Number::zero()));
            self.out.clock.insert(clock).clone()
        })
    }

    fn time_is(&mut self, relation: Relation, time: &Number) -> Formula {
        Formula::compare(relation, value(&self.clock()), Expr::Number(time.clone()))
    }

    fn monitor_on_clock(&mut self, case: &Case, updates: Vec<Effect>, demand: Formula) {
        let (subjects, transients) = (Vec::new(), Transients::Remembered);
        self.monitor(case, Automaton { subjects, updates, demand, transients });
    }

    pub(super) fn within_on_clock(&mut self, case: &Case, deadline: &Number, only: &Formula) {
        let (met, in_time) = (self.flag("met", case), self.time_is(Relation::AtMost, deadline));
        self.require_at_end(case, holds(&met));
        let updates = vec![when(Formula::all([only.clone(), in_time]), set(&met, true))];
        self.monitor_on_clock(case, updates, Formula::TRUE);
    }

    pub(super) fn always_within_on_clock(
        &mut self,
        case: &Case,
        delay: &Number,
        first: &Formula,
        second: &Formula,
    ) {
        let (owed, now) = (self.flag("owed", case), value(&self.clock()));
        let due = self.declare(format!("due-{}", case.stem), &case.variables, Range::NUMBER);
        let problem = &mut self.out.problem;
        let bindings = case.variables.iter().fold(vec![Vec::new()], |bindings, variable| {
            let members = problem.signature.members(variable.ty);
            let longer = |binding: &Vec<_>| {
                members.iter().map(|&member| [&binding[..], &[member]].concat()).collect::<Vec<_>>()
            };
            bindings.iter().flat_map(longer).collect()
        });
        problem.init.extend(bindings.into_iter().map(|arguments| InitialValue {
            fluent: due.fluent,
            arguments,
            value: Value::Number(Number::zero()),
        }));
        // A late answer clears nothing, so the debt stays to the end.
        let asked = Formula::all([first.clone(), negation(second), not(&owed)]);
        let in_time = Formula::compare(Relation::AtMost, now.clone(), value(&due));
        let deadline = Expr::binary(Binary::Add, now, Expr::Number(delay.clone()));
        let updates = vec![
            when(asked.clone(), set(&owed, true)),
            when(asked, assign(&due, deadline)),
            when(Formula::all([second.clone(), in_time]), set(&owed, false)),
        ];
        self.require_at_end(case, not(&owed));
        self.monitor_on_clock(case, updates, Formula::TRUE);
    }

    pub(super) fn hold_during_on_clock(
        &mut self,
        case: &Case,
        from: &Number,
        until: Option<&Number>,
        only: &Formula,
    ) {
        let mut excuses = vec![only.clone(), self.time_is(Relation::Less, from)];
        excuses.extend(until.map(|until| self.time_is(Relation::AtLeast, until)));
        // The last state stays in force through a window that is still to come.
        let begun = self.time_is(Relation::Greater, from);
        self.require_at_end(case, Formula::Or(vec![begun, only.clone()]));
        self.monitor_on_clock(case, Vec::new(), Formula::Or(excuses));
    }

    /// In PDDL+ each update is an event that disables itself, and a process drives the clock.
    pub(super) fn make_events(&mut self) {
        let problem = &mut self.out.problem;
        for monitor in self.out.monitors.drain(..) {
            let groups = monitor.updates.chunk_by(|a, b| a.condition == b.condition);
            for (group, number) in groups.zip(1..) {
                let Effect { condition, target, change, .. } = &group[0];
                let sets = matches!(change, Change::Set(true));
                let undone = if sets { not(target) } else { holds(target) };
                problem.events.push(Event {
                    name: format!("observe-{}-{number}", monitor.name),
                    parameters: monitor.variables.clone(),
                    precondition: Formula::all([condition.clone(), undone]),
                    effects: group.iter().map(|e| when(Formula::TRUE, e.clone())).collect(),
                });
            }
        }
        problem.processes.extend(self.out.clock.take().map(|target| Process {
            name: "keep-time".into(),
            parameters: Vec::new(),
            precondition: Formula::TRUE,
            rates: vec![Rate {
                variables: Vec::new(),
                condition: Formula::TRUE,
                target,
                rate: number(1),
            }],
        }));
    }
}
