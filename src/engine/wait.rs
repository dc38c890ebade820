//! Letting time pass when clocks are ticks: process integration, and jumps in closed form.
//!
//! A jump gives exactly the state that its steps would give. It is taken in one piece only while
//! no condition anywhere can change its verdict.

use smallvec::SmallVec;

use super::integrate::runge_kutta;
use super::{Engine, Mishap, Move, Policy, State};
use crate::ground::{Bounds, FOREVER, Process, Ticks, TransitionId, Value};

/// The most pieces in one wait, so that a process that changes nothing of note cannot hold it up.
const MAX_PIECES: u32 = 2048;
/// Runge-Kutta steps for a continuous effect whose rate changes.
const SUBSTEPS: u32 = 16;

impl Engine<'_> {
    /// Adds the waits on offer. `blocked` says that some move has to wait for the locks.
    pub(super) fn waits(&self, blocked: bool, state: &State, out: &mut Vec<Move>) {
        let release = (blocked && !state.locks.is_empty()).then_some(Move::RELEASE);
        match self.space.policy {
            Policy::FixedStep(_) => out.push(Move::once(Move::WAIT)),
            Policy::NextHappening(_) => out.extend(release.into_iter().chain([Move::JUMP])),
            Policy::Flowing(_) => {
                out.extend(release.into_iter().chain([Move::JUMP, Move::once(Move::WAIT)]));
            }
            _ => {}
        }
    }

    /// Waits for at most `steps` steps, or for epsilon if that is 0. It ends early when a mark
    /// falls due, a fact changes, or a comparison that an action or the goal reads changes.
    pub(super) fn wait(&mut self, steps: u32, state: &mut State) -> bool {
        let Some(step) = self.space.policy.step() else { return false };
        let on_grid = self.task.hybrid || matches!(self.space.policy, Policy::FixedStep(_));
        let mut left = match steps {
            0 if !on_grid => self.task.time.epsilon,
            u32::MAX => FOREVER,
            _ => step.saturating_mul(i64::from(steps.max(1))).min(FOREVER),
        };
        if !self.space.policy.is_discrete() {
            return self.flow(left, state);
        } else if !self.may_rest(state) || !self.run_monitors(state) {
            return false;
        }
        let single = left <= step;
        let facts: SmallVec<[u64; 32]> =
            if single { SmallVec::new() } else { state.facts[..].into() };
        for _ in 0..MAX_PIECES {
            let (to_mark, mut span) = (self.time_to_next_mark(state), left);
            if to_mark == 0 || !self.collect_rates(state) {
                return false;
            }
            let mut watched = SmallVec::<[(u32, bool); 16]>::new();
            let mut stop = false;
            if !single {
                let readers =
                    self.rates.iter().flat_map(|(var, _)| &self.space.readers[var.index()]);
                watched.extend(
                    readers.map(|&n| (n, self.task.comparisons[n as usize].holds(&state.values))),
                );
                self.work += 4 * watched.len() as u64;
                let grain = if on_grid { step } else { self.task.time.grain };
                (span, stop) = if self.rates_are_steady(state) {
                    self.quiet_span(&watched, grain, state)
                } else {
                    None
                }
                .unwrap_or((step, false));
            }
            span = span.min(left).min(to_mark);
            if span >= FOREVER {
                (span, stop) = (if on_grid { step } else { self.task.time.epsilon }, true);
            }
            if self.now + span >= FOREVER || !self.integrate_processes(span, state) {
                return false;
            }
            self.pass_time(span, state);
            left -= span;
            // Continuous change must keep the invariants up to the instant, not only at it.
            if !self.task.hybrid && !self.rates.is_empty() && !self.may_rest(state) {
                return false;
            }
            if !self.fire_due_marks(state) || !self.complete_events(state) {
                return false;
            }
            let flipped = |&(number, held): &(u32, bool)| {
                self.space.decisive[number as usize]
                    && self.task.comparisons[number as usize].holds(&state.values) != held
            };
            if stop
                || left == 0
                || span == to_mark
                || single
                || facts[..] != state.facts[..]
                || watched.iter().any(flipped)
            {
                break;
            }
            if !self.may_rest(state) || !self.run_monitors(state) {
                break;
            }
        }
        true
    }

    /// The time until a mark falls due or may be taken, or until an activity expires.
    pub(super) fn time_to_next_mark(&self, state: &State) -> Ticks {
        let waits = state.running.iter().map(|run| {
            let due = self.task.transition(run.next).at.due(run.duration);
            match run.clock < due.lower {
                true => due.lower - run.clock,
                false if run.duration.upper == FOREVER => FOREVER,
                false => (due.upper - run.clock).max(0),
            }
        });
        waits.min().unwrap_or(FOREVER)
    }

    pub(super) fn pass_time(&mut self, span: Ticks, state: &mut State) {
        self.now += span;
        for run in &mut state.running {
            run.clock += span;
            // Past its lower bound, the clock of an activity that never expires tells nothing.
            if run.duration.upper == FOREVER {
                run.clock = run.clock.min(run.duration.lower);
            }
        }
        state.locks.retain_mut(|(_, age)| {
            *age += span;
            *age < self.task.time.epsilon
        });
    }

    /// Fires the events on the clocks. One that is due and cannot fire loses `ok`.
    pub(super) fn fire_due_marks(&mut self, state: &mut State) -> bool {
        let mut place = 0;
        while let Some(&run) = state.running.get(place) {
            let due = self.task.transition(run.next).at.due(run.duration);
            if !due.is_fixed() || run.clock < due.lower {
                place += 1;
            } else if run.clock > due.lower
                || !self.fire_locked(run.next, run.duration, place, state)
            {
                return false;
            }
        }
        true
    }

    /// Calls `visit` on each active process.
    pub(super) fn each_active(
        &mut self,
        state: &mut State,
        mut visit: impl FnMut(&mut Self, &Process, &State),
    ) {
        let task = self.task;
        if !task.processes.is_empty() {
            self.space.processes.candidates(state, &mut self.candidates);
            self.work += 2 * self.candidates.len() as u64;
            for at in 0..self.candidates.len() {
                let process = &task.processes[self.candidates[at] as usize];
                if self.holds(&process.precondition, state) {
                    visit(self, process, state);
                }
            }
        }
        for at in 0..state.running.len() {
            let run = state.running[at];
            for process in task.activity_of(run.next).processes.iter() {
                self.latch(run.duration, state);
                if self.holds(&process.precondition, state) {
                    visit(self, process, state);
                }
            }
        }
    }

    /// Sets `rates` to those of the active processes. False if one is undefined.
    fn collect_rates(&mut self, state: &mut State) -> bool {
        self.rates.clear();
        self.each_active(state, |this, process, state| {
            let rates = process
                .rates
                .iter()
                .map(|&(var, rate)| (var, this.task.value(rate).evaluate(&state.values)));
            this.rates.extend(rates);
            this.work += 4 * process.rates.len() as u64;
        });
        let bad =
            self.rates.iter().find(|(var, rate)| !(rate + state.values[var.index()]).is_finite());
        self.mishap = self.mishap.or(bad.map(|&(var, _)| Mishap::BadRate(var)));
        bad.is_none()
    }

    /// Whether no active rate reads a variable that is changing.
    fn rates_are_steady(&mut self, state: &mut State) -> bool {
        let mut steady = true;
        self.each_active(state, |this, process, _| {
            let mut read =
                process.rates.iter().flat_map(|&(_, rate)| this.task.value(rate).variables());
            steady &= read.all(|var| {
                this.rates.iter().all(|&(changing, rate)| changing != var || rate == 0.0)
            });
        });
        steady
    }

    /// How long, in whole grains, steady rates can run before a comparison changes its verdict,
    /// and whether the wait should end there. `None` if there is no closed form.
    fn quiet_span(
        &self,
        watched: &[(u32, bool)],
        grain: Ticks,
        state: &State,
    ) -> Option<(Ticks, bool)> {
        // Off its grid, a product differs in its last digits from the sum of the steps.
        let on_grid = |&(var, rate): &(crate::ground::Var, f64)| {
            rate == 0.0 || self.task.scales[var.index()] != 0.0
        };
        if self.task.hybrid && !self.rates.iter().all(on_grid) {
            return None;
        }
        let mut best = (FOREVER, false);
        for &(number, held) in watched {
            let comparison = &self.task.comparisons[number as usize];
            let Value::Linear(row, _) = &comparison.value else { return None };
            let rate_of = |var| {
                self.rates.iter().filter(|rate| rate.0 == var).map(|rate| rate.1).sum::<f64>()
            };
            let slope = row.iter().map(|&(var, factor)| factor * rate_of(var)).sum::<f64>()
                * self.task.time.units(grain);
            let distance =
                (comparison.threshold - comparison.value.evaluate(&state.values)) / slope;
            if (slope > 0.0) == held || !distance.is_finite() || slope == 0.0 {
                continue;
            }
            let grains = if held { distance.floor() + 1.0 } else { distance.ceil() }.max(1.0);
            // The last moment at which a condition still holds is worth stopping at.
            let early = held && grains > 1.0;
            let span = ((grains - f64::from(early)) * grain as f64).min(FOREVER as f64) as Ticks;
            if span < best.0 {
                best = (span, early);
            }
        }
        Some(best)
    }

    /// One Euler step of PDDL+. Continuous effects of durative actions are integrated as such.
    fn integrate_processes(&mut self, span: Ticks, state: &mut State) -> bool {
        if self.rates.is_empty() {
            return true;
        }
        let length = self.task.time.units(span);
        let finite = if self.task.hybrid || self.rates_are_steady(state) {
            (0..self.rates.len()).all(|at| {
                let (var, rate) = self.rates[at];
                self.store(var, state.values[var.index()] + rate * length, state)
            })
        } else {
            let Some(flows) = self.flows(state) else { return false };
            let (task, span) = (self.task, length / f64::from(SUBSTEPS));
            (0..SUBSTEPS).for_each(|_| runge_kutta(task, &flows, &mut state.values, span));
            self.work += 16 * u64::from(SUBSTEPS) * flows.len() as u64;
            flows.iter().all(|flow| state.values[flow.var.index()].is_finite())
        };
        self.derive(state);
        finite
    }

    /// Runs the continuous effects of an activity that is applied whole, up to its next mark. No
    /// other activity with such effects can be running.
    pub(super) fn flow_to(
        &mut self,
        mark: TransitionId,
        duration: Bounds,
        state: &mut State,
    ) -> bool {
        let due = |mark: u32| self.task.transition(TransitionId(mark)).at.due(duration).lower;
        let span = due(mark.0) - due(mark.0 - 1);
        self.collect_rates(state) && self.integrate_processes(span, state) && self.may_rest(state)
    }
}
