//! The passing of time: processes, and the event that opens each instant after the first.

use super::machinery::{Speller, Transition};
use crate::compile::formulas::{assign, holds, increase, number, value};
use crate::model::{Atom, Formula, Process, Rate, Relation, Value, Variable, integer};

pub(super) fn rate(target: &Atom, rate: i64) -> Rate {
    Rate {
        variables: Vec::new(),
        condition: Formula::TRUE,
        target: target.clone(),
        rate: number(rate),
    }
}

impl Speller<'_> {
    /// The event that releases the locks, and the processes that raise `gc` to set it off.
    ///
    /// ENHSP's search may apply one process alone, as if it were an action, and so advance one
    /// clock for free. That leads nowhere here: each process needs `gc = 0` and raises it, and
    /// the next instant opens only if `echo-time` and another have run together.
    pub fn lock_event(&mut self) {
        let (ok, gc) = (self.ok(), self.gc());
        let echo = self.declare_with("echo", Value::Number(integer(0)));
        self.timed_process("pass-time", &[], Formula::TRUE, Vec::new());
        self.timed_process("echo-time", &[], Formula::TRUE, vec![rate(&echo, 1)]);
        let exceeds = |a, b| Formula::compare(Relation::Greater, a, b);
        let reset = Transition {
            precondition: vec![
                holds(&ok),
                exceeds(value(&gc), value(&echo)),
                exceeds(value(&echo), number(0)),
            ],
            effects: vec![assign(&gc, number(0)), assign(&echo, number(0))],
        };
        let keep_time = self.ir.clock.iter().map(|(clock, _)| increase(clock, value(&echo)));
        self.opening.effects.extend(keep_time);
        let reset = reset.and(std::mem::take(&mut self.opening));
        self.event("reset-locks", &[], reset);
    }

    /// A process of the machinery. It needs `ok` and `gc = 0`, and raises `gc`.
    pub fn timed_process(
        &mut self,
        wanted: &str,
        parameters: &[Variable],
        active: Formula,
        mut rates: Vec<Rate>,
    ) {
        let active = Formula::all([holds(&self.ok()), active, self.gc_is(Relation::Equal)]);
        let (name, pulse) = (self.name(wanted), rate(&self.gc(), 1));
        for (parameters, active, rate) in split_off_conditional(parameters, &active, &mut rates) {
            let name = self.name(wanted);
            self.process(name, &parameters, active, vec![rate, pulse.clone()]);
        }
        rates.push(pulse);
        self.process(name, parameters, active, rates);
    }

    pub fn user_process(&mut self, name: &str, process: &Process) {
        let Process { parameters, precondition, mut rates, .. } = process.clone();
        for (parameters, active, rate) in
            split_off_conditional(&parameters, &precondition, &mut rates)
        {
            let name = self.name(name);
            self.process(name, &parameters, active, vec![rate]);
        }
        self.process(name.to_owned(), &parameters, precondition, rates);
    }

    fn process(
        &mut self,
        name: String,
        parameters: &[Variable],
        precondition: Formula,
        rates: Vec<Rate>,
    ) {
        if !rates.is_empty() {
            let parameters = parameters.to_vec();
            self.out.problem.processes.push(Process { name, parameters, precondition, rates });
        }
    }
}

/// Takes out each quantified or conditional rate, with the parameters and precondition of a
/// process of its own, as PDDL+ has no such effect.
fn split_off_conditional(
    parameters: &[Variable],
    active: &Formula,
    rates: &mut Vec<Rate>,
) -> Vec<(Vec<Variable>, Formula, Rate)> {
    let others =
        rates.extract_if(.., |rate| !rate.variables.is_empty() || !rate.condition.is_true());
    let split = others.map(|rate| {
        let parameters = [parameters, &rate.variables].concat();
        let active = Formula::all([active.clone(), rate.condition]);
        (parameters, active, Rate { variables: Vec::new(), condition: Formula::TRUE, ..rate })
    });
    split.collect()
}
