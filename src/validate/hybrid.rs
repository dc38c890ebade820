//! The discrete semantics of PDDL+: at each instant event completion, the actions in order with a
//! completion after each, and then one Euler step of all that is active.

use num_traits::{One, Signed};

use super::Valid;
use super::eval::Scope;
use super::num::Num;
use super::run::{Judged, Run};
use super::state::Ground;
use super::triggers::Triggers;
use crate::model::Number;

impl Run<'_> {
    pub fn discrete(&mut self) -> Judged<Valid> {
        let (agenda, delta, makespan) = (self.agenda()?, self.delta()?, self.makespan()?);
        let last = agenda.last().map_or(Num::ZERO, |happening| happening.time.clone());
        let horizon = std::cmp::max_by(makespan.clone(), last, Num::order);
        let (problem, state) = (self.problem, &self.state);
        let events = problem.events.iter().map(|e| (&e.parameters[..], &e.precondition));
        let processes = problem.processes.iter().map(|p| (&p.parameters[..], &p.precondition));
        let (mut events, mut processes) =
            (Triggers::new(state, events)?, Triggers::new(state, processes)?);
        let (mut next, mut grid) = (0, delta.clone());
        self.begin_trajectory()?;
        loop {
            self.state.tick()?;
            self.complete_events(&mut events)?;
            while agenda.get(next).is_some_and(|happening| happening.time == self.now) {
                self.before_happening(&agenda[next])?;
                self.happen(&agenda, next)?;
                self.complete_events(&mut events)?;
                next += 1;
            }
            self.close_instant()?;
            if self.now == horizon {
                return self.conclude(makespan);
            }
            processes.refresh(&self.state)?;
            self.state.forget();
            let due = agenda.get(next).map_or(&horizon, |happening| &happening.time);
            let slopes = self.active_rates(&processes)?;
            if slopes.is_empty() {
                self.now = due.clone();
                let steps = (due / &delta).to_number().floor() + Number::one();
                grid = &Num::from(&steps) * &delta;
            } else if due.below(&grid) {
                self.integrate_processes(slopes, due.clone())?;
            } else {
                self.integrate_processes(slopes, grid.clone())?;
                grid = &grid + &delta;
            }
        }
    }

    /// The time step. Unless one is given, it is the largest that divides 1 and the plan's times.
    fn delta(&self) -> Judged<Num> {
        let (plan, steps) = (self.plan, &self.plan.steps);
        let given = plan.delta.clone().or_else(|| self.rules.delta.clone());
        let delta = given.unwrap_or_else(|| plan.coarsest_step());
        if !delta.is_positive() {
            return Err(self.failure(&[], "the time step is not positive".to_owned()));
        }
        let starts = steps.iter().enumerate().map(|(index, step)| (&step.time, Some(index)));
        for (time, step) in starts.chain(plan.end.iter().map(|end| (end, None))) {
            self.state.tick()?;
            if !(time / &delta).is_integer() {
                let who = step.map_or("the plan's end".to_owned(), |step| self.step_name(step));
                let what =
                    format!("{who} is not at a multiple of the time step, {}", Num::from(&delta));
                return Err(self.failure_at(&time.into(), step.as_slice(), what));
            }
        }
        Ok(Num::from(&delta))
    }

    fn active_rates(&self, processes: &Triggers) -> Judged<Vec<(Ground, Num)>> {
        let mut slopes = Vec::new();
        for (index, arguments) in &processes.active {
            let (process, scope) = (&self.problem.processes[*index], &mut Scope::of(arguments));
            self.state.gather_rates(&process.rates, scope, &mut slopes).map_err(|halt| {
                let name = self.problem.signature.call(&process.name, arguments);
                self.halted(halt, &[], &format!("the process {name} cannot run"))
            })?;
        }
        for &step in &self.flowing {
            let rates = &self.problem.actions[self.plan.steps[step].action].rates;
            self.state.gather_rates(rates, &mut self.scope(step), &mut slopes).map_err(|halt| {
                let what = format!("a continuous effect of {} is undefined", self.step_name(step));
                self.halted(halt, &[step], &what)
            })?;
        }
        slopes.retain(|(_, slope)| !slope.is_zero());
        Ok(slopes)
    }

    fn integrate_processes(&mut self, slopes: Vec<(Ground, Num)>, until: Num) -> Judged<()> {
        let length = &until - &self.now;
        for (target, slope) in slopes {
            (self.state.increase(target, &(&slope * &length)))
                .map_err(|halt| self.halted(halt, &[], "the processes diverge"))?;
        }
        self.advance(until);
        Ok(())
    }
}
