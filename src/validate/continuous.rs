//! Continuous time, after Fox and Long: the semantics of every plan but a PDDL+ plan on steps.
//!
//! Time between happenings passes in legs, inside which no comparison that anything reads turns.
//! So invariants are judged once inside each leg and at its end, and the inside of the coming leg
//! tells which processes run, and which events fire, *just after* an instant.

mod flows;
mod leg;
mod polynomial;
mod system;

use rustc_hash::FxHashMap;

use super::Valid;
use super::eval::Scope;
use super::num::Num;
use super::run::{Fault, Judged, Run};
use super::state::{Held, State};
use super::triggers::{Instance, Triggers};
use crate::budget::Stop;
use crate::model::{Formula, Problem, Variable};
use leg::{Leg, Sample};
use system::System;

/// Events pile up if one fires this often within `MOMENT`.
const MAX_FIRINGS: usize = 200;
/// Time stands still if it takes this many legs to pass `MOMENT`.
const MAX_LEGS: usize = 20_000;
const MOMENT: f64 = 1e-6;

/// The events and processes that the state sets off, or may do as time passes.
struct World<'w> {
    events: Triggers<'w>,
    /// Those of which all holds that time alone cannot change.
    armed_events: Triggers<'w>,
    armed_processes: Triggers<'w>,
    /// When the present moment began, its legs, and how often each event has fired in it.
    moment: (f64, usize, FxHashMap<Instance, usize>),
}

impl World<'_> {
    fn refresh(&mut self, state: &State) -> Result<(), Stop> {
        self.events.refresh(state)?;
        self.armed_events.refresh(state)?;
        self.armed_processes.refresh(state)
    }
}

/// Each precondition without the conjuncts that may change as time passes.
fn steady_parts<'p>(
    state: &State,
    schemas: impl Iterator<Item = (&'p [Variable], &'p Formula)>,
) -> Vec<(&'p [Variable], Formula)> {
    let Problem { actions, processes, .. } = state.problem;
    let is_steady = |part: &&Formula| {
        let rates = (actions.iter().flat_map(|action| &action.rates))
            .chain(processes.iter().flat_map(|process| &process.rates));
        let mut steady = true;
        part.each_atom(&mut |atom| {
            steady &= !state.is_derived(atom.fluent)
                && rates.clone().all(|rate| rate.target.fluent != atom.fluent);
        });
        steady
    };
    let steady =
        |whole: &Formula| Formula::all(whole.conjuncts().iter().filter(is_steady).cloned());
    schemas.map(|(parameters, precondition)| (parameters, steady(precondition))).collect()
}

impl Run<'_> {
    /// The happenings of an instant are applied one by one. Since none may clash with another,
    /// that is the same as applying them at once.
    pub fn continuous(&mut self) -> Judged<Valid> {
        let (agenda, makespan) = (self.agenda()?, self.makespan()?);
        let last = agenda.last().map_or(Num::ZERO, |happening| happening.time.clone());
        let horizon = std::cmp::max_by(makespan.clone(), last, Num::order);
        let (problem, state) = (self.problem, &self.state);
        let events = problem.events.iter().map(|e| (&e.parameters[..], &e.precondition));
        let processes = problem.processes.iter().map(|p| (&p.parameters[..], &p.precondition));
        let steady = [steady_parts(state, events.clone()), steady_parts(state, processes)];
        let armed = |kind: usize| Triggers::new(state, steady[kind].iter().map(|s| (s.0, &s.1)));
        let mut world = World {
            events: Triggers::new(state, events)?,
            armed_events: armed(0)?,
            armed_processes: armed(1)?,
            moment: Default::default(),
        };
        let mut next = 0;
        self.begin_trajectory()?;
        loop {
            self.fire_enabled(&mut world)?;
            while agenda.get(next).is_some_and(|happening| happening.time == self.now) {
                self.before_happening(&agenda[next])?;
                self.happen(&agenda, next)?;
                next += 1;
            }
            self.fire_enabled(&mut world)?;
            self.close_instant()?;
            if self.now == horizon {
                return self.conclude(makespan);
            }
            let due = agenda.get(next).map_or(&horizon, |happening| &happening.time);
            self.flow_until(due, &mut world)?;
        }
    }

    fn fire_enabled(&mut self, world: &mut World) -> Judged<()> {
        world.events.refresh(&self.state)?;
        let Some(event) = world.events.active.first().cloned() else { return Ok(()) };
        self.count_firing(event, world)?;
        self.complete_events(&mut world.events)
    }

    fn count_firing(&self, event: Instance, world: &mut World) -> Judged<()> {
        let counts = &mut world.moment.2;
        if *counts.entry(event).and_modify(|count| *count += 1).or_insert(1) <= MAX_FIRINGS {
            return Ok(());
        }
        let mut often: Vec<_> = counts.keys().filter(|e| counts[*e] > MAX_FIRINGS / 10).collect();
        often.sort_unstable();
        let names = self.event_names(often.into_iter());
        Err(self.failure(&[], format!("the firings of {names} pile up, so time cannot pass")))
    }

    /// Lets time pass up to the next happening.
    fn flow_until(&mut self, end: &Num, world: &mut World) -> Judged<()> {
        while self.now != *end {
            self.state.tick()?;
            world.refresh(&self.state)?;
            self.state.forget();
            if self.now.to_f64() - world.moment.0 > MOMENT {
                world.moment = (self.now.to_f64(), 0, FxHashMap::default());
            }
            world.moment.1 += 1;
            if world.moment.1 > MAX_LEGS {
                let what = "conditions turn ever faster, so time cannot pass";
                return Err(self.failure(&[], what.to_owned()));
            }
            let limit = end - &self.now;
            let Some((system, leg)) = self.coming_leg(world, &limit)? else {
                self.judge_openings()?;
                self.now = end.clone();
                break;
            };
            let event = self.probe(&system, &leg.middle, |run| run.first_enabled(world))?;
            if let Some(event) = event {
                self.fire(&event)?;
                self.count_firing(event, world)?;
            } else {
                let arrival =
                    if leg.end.time == limit { end.clone() } else { &self.now + &leg.end.time };
                self.travel(&system, leg, arrival)?;
                if self.now == *end {
                    break;
                }
            }
            self.fire_enabled(world)?;
            self.close_instant()?;
        }
        Ok(())
    }

    fn first_enabled(&self, world: &World) -> Judged<Option<Instance>> {
        for event in &world.armed_events.active {
            let precondition = &self.problem.events[event.0].precondition;
            if self.state.holds(precondition, &mut Scope::of(&event.1))? {
                return Ok(Some(event.clone()));
            }
        }
        Ok(None)
    }

    /// Asks something of the state at the sample, and leaves the state as it was.
    fn probe<T>(
        &mut self,
        system: &System,
        sample: &Sample,
        ask: impl FnOnce(&Self) -> Judged<T>,
    ) -> Judged<T> {
        let before = self.state.cursor();
        self.place(system, sample)?;
        let answer = ask(self);
        for (fluent, held) in self.state.held_at(before) {
            self.state.set(fluent, held);
        }
        answer
    }

    fn place(&mut self, system: &System, sample: &Sample) -> Judged<()> {
        for (fluent, value) in system.fluents.iter().zip(&sample.values) {
            let value = self.state.kept(self.timed(value)).map_err(|halt| {
                let steps: Vec<_> = self.flowing.iter().copied().collect();
                self.halted(halt, &steps, &format!("{} diverges", self.state.name(fluent)))
            })?;
            self.state.set(fluent.clone(), Some(Held::Number(value)));
        }
        Ok(())
    }

    /// An invariant's interval is open at its end, so one that ends on arrival is not judged there.
    fn travel(&mut self, system: &System, leg: Leg, arrival: Num) -> Judged<()> {
        if !self.openings.is_empty() {
            self.probe(system, &leg.middle, Self::openings_hold)?;
            self.openings.clear();
        }
        let start = self.now.clone();
        let judged = [leg.middle].into_iter().chain(leg.late).map(|sample| (sample, true));
        let mut samples: Vec<_> = judged.chain(leg.curve.into_iter().map(|s| (s, false))).collect();
        samples.sort_by(|a, b| a.0.time.to_f64().total_cmp(&b.0.time.to_f64()));
        for (sample, is_judged) in samples {
            self.place(system, &sample)?;
            self.advance(&start + &sample.time);
            if is_judged {
                self.close_instant()?;
            }
        }
        self.place(system, &leg.end)?;
        self.advance(arrival);
        self.close_instant()
    }

    fn judge_openings(&mut self) -> Judged<()> {
        self.openings_hold()?;
        self.openings.clear();
        Ok(())
    }

    /// The invariants that failed at their first instant have to hold from just after it.
    fn openings_hold(&self) -> Judged<()> {
        for (monitor, failure) in &self.openings {
            if !self.state.holds(monitor.formula, &mut monitor.scope.clone())? {
                return Err(Fault::Invalid(failure.clone().into()));
            }
        }
        Ok(())
    }
}
