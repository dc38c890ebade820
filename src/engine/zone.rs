//! Clocks as a zone: a difference-bound matrix that stands for many discrete states.
//!
//! Clock 0 is the constant zero, and clock `i + 1` belongs to the `i`-th run. The zone is that of
//! the instant of the last happening, and is always in closed form.
//!
//! The locks are the marks since the last forced gap. A mark that clashes with one of them comes
//! at least epsilon after the last happening, and starts the list afresh. No plan is lost: put
//! first, in each of its instants, a mark that clashes with the list if there is one.

use super::{Engine, Policy, State};
use crate::ground::{FOREVER, Ticks};
use crate::schedule::Happening;

#[derive(Debug, Default, PartialEq)]
pub(super) struct Zone {
    /// Row `i`, column `j` bounds clock `i` minus clock `j` from above.
    pub bounds: Vec<Ticks>,
}

fn sum(a: Ticks, b: Ticks) -> Ticks {
    if a >= FOREVER || b >= FOREVER { FOREVER } else { a + b }
}

impl Zone {
    /// Lets at least `least` time pass.
    fn delay(&mut self, size: usize, least: Ticks) {
        for clock in 1..size {
            self.bounds[clock * size] = FOREVER;
            self.bounds[clock] -= least;
        }
    }

    /// Adds `clock i - clock j <= bound`. False if the zone becomes empty.
    fn constrain(&mut self, size: usize, i: usize, j: usize, bound: Ticks) -> bool {
        if bound >= self.bounds[i * size + j] {
            return true;
        }
        if sum(self.bounds[j * size + i], bound) < 0 {
            return false;
        }
        for from in 0..size {
            let through = sum(self.bounds[from * size + i], bound);
            if through < self.bounds[from * size + j] {
                for to in 0..size {
                    let path = sum(through, self.bounds[j * size + to]);
                    self.bounds[from * size + to] = self.bounds[from * size + to].min(path);
                }
            }
        }
        true
    }

    /// The zone over other clocks, each a copy of the one that `source` names.
    fn project(&mut self, size: usize, new_size: usize, source: impl Fn(usize) -> usize) {
        for at in 0..new_size * new_size {
            self.bounds.push(self.bounds[source(at / new_size) * size + source(at % new_size)]);
        }
        self.bounds.drain(..size * size);
    }

    /// Once a clock with no upper bound is past `enough`, its value tells nothing more. Forgetting
    /// it keeps the zones finite in number.
    fn forget_excess(&mut self, size: usize, clock: usize, enough: Ticks) {
        if -self.bounds[clock] >= enough {
            for other in (0..size).filter(|&other| other != clock) {
                self.bounds[clock * size + other] = FOREVER;
                self.bounds[other * size + clock] = sum(self.bounds[other * size], -enough);
            }
        }
    }
}

impl State {
    /// The least that one clock of the zone is ahead of another.
    pub fn least_lead(&self, clock: usize, other: usize) -> Ticks {
        -self.zone.bounds[other * (self.running.len() + 1) + clock]
    }
}

impl Engine<'_> {
    /// Moves the zone to the instant of the mark, whose run is, or is to be, at `place`. A glued
    /// mark shares the instant of the last happening.
    pub(super) fn advance_zone(
        &mut self,
        Happening { mark, duration, glued, .. }: Happening,
        place: usize,
        state: &mut State,
    ) -> bool {
        let (task, size) = (self.task, state.running.len() + 1);
        self.work += (size * size) as u64;
        let clashes = !self.lock_precondition(mark, state);
        if clashes {
            state.locks.clear();
        }
        if !glued {
            state.zone.delay(size, if clashes { task.time.epsilon } else { 0 });
        }
        let zone = &mut state.zone;
        let in_time = state.running.iter().zip(1..).all(|(run, clock)| {
            let upper = task.transition(run.next).at.due(run.duration).upper;
            upper > FOREVER / 2 || zone.constrain(size, clock, 0, upper)
        });
        let (activity, clock) = (task.activity_of(mark), place + 1);
        let earliest = task.transition(mark).at.due(duration).lower;
        if (glued && clashes)
            || !in_time
            || (mark != activity.start && !zone.constrain(size, 0, clock, -earliest))
        {
            return false;
        }
        for (run, clock) in
            state.running.iter().zip(1..).filter(|(run, _)| run.duration.upper == FOREVER)
        {
            zone.forget_excess(size, clock, run.duration.lower);
        }
        match (mark == activity.start, mark == activity.end) {
            (true, false) => zone.project(size, size + 1, |at| {
                if at == clock { 0 } else { at - usize::from(at > clock) }
            }),
            (false, true) => zone.project(size, size - 1, |at| at + usize::from(at >= clock)),
            _ => {}
        }
        // With no clock left, time is free to pass and release every lock.
        if zone.bounds.len() == 1 && task.constraints.is_empty() {
            state.locks.clear();
        } else if self.space.policy == Policy::Complete {
            Self::lock_effects(mark, state);
        }
        true
    }
}
