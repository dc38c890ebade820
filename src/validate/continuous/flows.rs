//! Which rates are in force just after an instant.
//!
//! That depends on where they take the state, so a guess is followed for one leg and corrected by
//! what holds inside that leg, until the two agree.

use super::World;
use super::leg::{Leg, order};
use super::system::{Comparisons, Sides, System, Term};
use crate::budget::Stop;
use crate::model::{Binary, Formula, Range, Rate};
use crate::validate::eval::{Eval, Halt, Scope};
use crate::validate::explain::listed;
use crate::validate::num::Num;
use crate::validate::run::{Fault, Judged, Run};
use crate::validate::triggers::Instance;

#[derive(Clone, Copy)]
enum Owner<'w> {
    Step(usize),
    Process(&'w Instance),
}

/// A ground rate that may be in force.
struct Flow<'a, 'w> {
    owner: Owner<'w>,
    precondition: Option<&'a Formula>,
    rate: &'a Rate,
    scope: Scope,
}

impl Flow<'_, '_> {
    fn watch(&self, comparisons: &mut Comparisons) -> Result<(), Stop> {
        let mut conditions = self.precondition.into_iter().chain([&self.rate.condition]);
        conditions.try_for_each(|condition| comparisons.add(condition, &mut self.scope.clone()))
    }
}

impl<'a> Run<'a> {
    /// The next leg, unless nothing moves.
    pub(super) fn coming_leg(
        &mut self,
        world: &World,
        limit: &Num,
    ) -> Judged<Option<(System, Leg)>> {
        let flows = self.flows(world)?;
        let (mut guess, mut tried) = (self.in_force(&flows)?, Vec::new());
        let mut is_final = false;
        while guess.contains(&true) {
            let system = self.system(&flows, &guess)?;
            let leg = self.leg(&system, &flows, world, limit)?;
            let inside = self.probe(&system, &leg.middle, |run| run.in_force(&flows))?;
            if is_final {
                let wrong = (0..flows.len()).filter(|&at| inside[at] != guess[at]);
                self.check_rest(&system, &leg, wrong.map(|at| &flows[at]))?;
            }
            if is_final || inside == guess {
                return Ok(Some((system, leg)));
            }
            tried.push(std::mem::replace(&mut guess, inside));
            // The guesses go round, so the rates that they differ on switch themselves off.
            if let Some(first) = tried.iter().position(|earlier| *earlier == guess) {
                guess = (0..flows.len()).map(|at| tried[first..].iter().all(|on| on[at])).collect();
                is_final = true;
            }
        }
        Ok(None)
    }

    fn flows<'w>(&self, world: &'w World) -> Result<Vec<Flow<'a, 'w>>, Stop> {
        let problem = self.problem;
        let steps = self.flowing.iter().map(|&step| {
            let rates = &problem.actions[self.plan.steps[step].action].rates;
            (Owner::Step(step), None, rates, self.scope(step))
        });
        let processes = world.armed_processes.active.iter().map(|instance| {
            let (process, scope) = (&problem.processes[instance.0], Scope::of(&instance.1));
            (Owner::Process(instance), Some(&process.precondition), &process.rates, scope)
        });
        let mut flows = Vec::new();
        for (owner, precondition, rates, mut scope) in steps.chain(processes) {
            for rate in rates {
                self.state.each_binding(&rate.variables, &mut scope, |scope| {
                    flows.push(Flow { owner, precondition, rate, scope: scope.clone() });
                    Ok::<_, Stop>(())
                })?;
            }
        }
        Ok(flows)
    }

    fn in_force(&self, flows: &[Flow]) -> Judged<Vec<bool>> {
        let in_force = |flow: &Flow| {
            let scope = &mut flow.scope.clone();
            let runs =
                flow.precondition.map_or(Ok(true), |needs| self.state.holds(needs, scope))?;
            let truth = runs.then(|| self.state.truth(&flow.rate.condition, scope));
            truth.unwrap_or(Ok(false)).map_err(|halt| self.undefined(flow, halt))
        };
        flows.iter().map(in_force).collect()
    }

    fn system(&self, flows: &[Flow], in_force: &[bool]) -> Judged<System> {
        let (state, mut system) = (&self.state, System::default());
        let active = || flows.iter().zip(in_force).filter(|(_, on)| **on).map(|(flow, _)| flow);
        let mut enrol = |flow: &Flow| -> Eval<usize> {
            let target = state.ground(&flow.rate.target, &flow.scope)?;
            let Some(value) = state.number(&target) else { return Err(Halt::Undefined(target)) };
            state.expr(&flow.rate.rate, &flow.scope)?;
            Ok(system.enrol(target, value))
        };
        let places = active().map(|flow| enrol(flow).map_err(|halt| self.undefined(flow, halt)));
        for (place, flow) in places.collect::<Judged<Vec<_>>>()?.into_iter().zip(active()) {
            let rate = system.term(state, &flow.rate.rate, &flow.scope);
            let rate = rate.map_err(|halt| self.undefined(flow, halt))?;
            let others = std::mem::replace(&mut system.rates[place], Term::Moving(place));
            system.rates[place] = Term::binary(Binary::Add, others, rate);
        }
        Ok(system)
    }

    fn leg(&mut self, system: &System, flows: &[Flow], world: &World, limit: &Num) -> Judged<Leg> {
        let mut monitors = self.invariants.reading(&system.fluents, &self.now);
        monitors.extend(self.constraints.reading(&system.fluents, &self.now));
        let mut watched = Comparisons::new(&self.state, system);
        for monitor in &mut monitors {
            watched.add(monitor.formula, &mut monitor.scope)?;
        }
        for (event, arguments) in &world.armed_events.active {
            watched.add(&self.problem.events[*event].precondition, &mut Scope::of(arguments))?;
        }
        flows.iter().try_for_each(|flow| flow.watch(&mut watched))?;
        for (place, fluent) in system.fluents.iter().enumerate() {
            if let Range::Number { lower, upper } =
                &self.problem.signature.fluent(fluent.fluent).range
            {
                let bounds = lower.iter().chain(upper).map(|bound| Term::Fixed(bound.into()));
                watched.found.extend(bounds.map(|bound| [Term::Moving(place), bound]));
            }
        }
        system.leg(&self.state, &watched.found, limit, self.rules.trace).map_err(|halt| {
            let names = system.fluents.iter().map(|fluent| self.state.name(fluent)).collect();
            let steps: Vec<_> = self.flowing.iter().copied().collect();
            self.halted(halt, &steps, &format!("the change of {} diverges", listed(names)))
        })
    }

    /// Rates that switch themselves off may stay off if the state then rests on their boundary.
    fn check_rest<'f>(
        &self,
        system: &System,
        leg: &Leg,
        flows: impl Iterator<Item = &'f Flow<'f, 'f>>,
    ) -> Judged<()> {
        let floats = |values: &[Num]| values.iter().map(Num::to_f64).collect::<Vec<_>>();
        let (now, inside) = (floats(&system.origins), floats(&leg.middle.values));
        let leaves = |sides: &Sides| order(sides, &now).is_eq() && order(sides, &inside).is_ne();
        for flow in flows {
            let mut watched = Comparisons::new(&self.state, system);
            flow.watch(&mut watched)?;
            if watched.found.iter().any(leaves) {
                let (name, steps) = self.owner(flow);
                let what = format!("{name} switches on and off for ever, so time cannot pass");
                return Err(self.failure(steps.as_slice(), what));
            }
        }
        Ok(())
    }

    fn owner(&self, flow: &Flow) -> (String, Option<usize>) {
        match flow.owner {
            Owner::Step(step) => {
                (format!("a continuous effect of {}", self.step_name(step)), Some(step))
            }
            Owner::Process((index, arguments)) => {
                let name = &self.problem.processes[*index].name;
                (format!("the process {}", self.problem.signature.call(name, arguments)), None)
            }
        }
    }

    fn undefined(&self, flow: &Flow, halt: Halt) -> Fault {
        let (name, step) = self.owner(flow);
        let verb = if step.is_some() { "is undefined" } else { "cannot run" };
        self.halted(halt, step.as_slice(), &format!("{name} {verb}"))
    }
}
