//! Solves for the times of an order of happenings, where values depend on them.
//!
//! `trace` runs the order at the times in hand, and writes down what it needs as a program. Where
//! change is linear one solution of that is exact. Elsewhere its rows are tangents, and it is
//! solved again and again within a trust region.

mod levels;
mod order;
mod slide;
mod trace;

use super::{Engine, Space, State};
use crate::ground::TransitionId;
use crate::schedule::{Aim, Moment, Program};
use trace::Tracer;

/// The most programs solved to mend curves, and the most steps towards a better objective.
const MENDS: u32 = 30;
const DESCENTS: u32 = 24;
/// In a search, a curve's new times begin this far apart. At 0 a curve is often flat.
const SPREAD: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Point {
    Mark(TransitionId),
    /// A comparison of an event or a process turns to this verdict.
    Crossing(u32, bool),
}

/// What comes after the last point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Ending {
    /// More may. The ends of what runs, and the goal, are wishes.
    Open,
    /// The goal, at any later time.
    Waits,
    /// The goal, at once.
    Abrupt,
}

/// Where the points of an open order lead.
pub(super) struct Reached {
    pub state: State,
    pub ranges: Vec<(f64, f64)>,
    /// How many of the free times, and of the choices, are theirs.
    pub times: usize,
    pub choices: usize,
}

pub(super) struct Trace {
    pub program: Program,
    /// By point.
    pub moments: Vec<Moment>,
    /// When the goal is judged.
    pub end: Moment,
    pub reached: Option<Reached>,
}

/// The times that a trace runs at.
#[derive(Clone, Copy)]
enum Guess<'g> {
    /// The first of the free times. Each further one is this long after the latest.
    Free(&'g [f64], f64),
    /// The time of each point, and then of the end.
    Points(&'g [f64]),
}

pub(super) struct Timing<'a, 'p> {
    engine: Engine<'a>,
    points: &'p [Point],
    ending: Ending,
    /// What the first trace chose wherever values decide. Later ones choose the same, so that all
    /// have the same rows.
    pub choices: Vec<u32>,
}

impl<'a, 'p> Timing<'a, 'p> {
    pub fn new(space: &'a Space<'a>, points: &'p [Point], ending: Ending) -> Self {
        Self { engine: Engine::new(space), points, ending, choices: Vec::new() }
    }

    pub fn work(&self) -> u64 {
        self.engine.work
    }

    fn trace(&mut self, guess: Guess) -> Option<Trace> {
        Tracer::new(&mut self.engine, guess, &mut self.choices)?.run(self.points, self.ending)
    }

    fn shifted(&mut self, program: &Program, aim: Aim) -> Option<(Vec<f64>, Option<Trace>)> {
        self.engine.work += program.work();
        let shifts = program.solve(aim)?;
        let trace = self.trace(Guess::Free(&program.shifted(&shifts), 0.0));
        Some((shifts, trace))
    }

    /// Times for the order, given times and choices for a first part of it.
    pub fn stretch(&mut self, times: &[f64], choices: &[u32]) -> Option<Trace> {
        self.choices = choices.to_vec();
        let spread = if self.engine.space.fluids.as_ref()?.bodies > 0 { SPREAD } else { 0.0 };
        let trace = self.in_order(Guess::Free(times, spread))?;
        let Program { rows, .. } = &trace.program;
        if rows.iter().any(|row| !row.is_wish && !row.holds() && row.form.is_constant()) {
            None
        } else if rows.iter().all(|row| row.holds() || row.form.is_constant()) {
            Some(trace)
        } else if trace.program.is_curved {
            self.mend(trace)
        } else {
            self.shifted(&trace.program, Aim::Best(f64::INFINITY))?.1.filter(|t| t.program.holds())
        }
    }

    /// A trace at the guess, or at the nearest times that keep the gaps.
    fn in_order(&mut self, guess: Guess) -> Option<Trace> {
        let trace = self.trace(guess)?;
        let program = &trace.program;
        let afresh = || program.earliest(vec![0.0; program.times.len()]);
        let times = program.earliest(program.times.clone()).or_else(afresh)?;
        if times == program.times { Some(trace) } else { self.trace(Guess::Free(&times, 0.0)) }
    }

    /// The best times for the order, from these times of its points and its end.
    pub fn best(&mut self, times: &[f64]) -> Option<Trace> {
        let trace = self.in_order(Guess::Points(times))?;
        if !trace.program.is_curved {
            let best =
                self.shifted(&trace.program, Aim::Best(f64::INFINITY)).and_then(|best| best.1);
            return best.into_iter().chain([trace]).find(|trace| trace.program.holds());
        }
        let mut best = self.mend(trace)?;
        let mut reach = Self::first_reach(&best.program);
        for _ in 0..DESCENTS {
            let Some((shifts, next)) = self.shifted(&best.program, Aim::Best(reach)) else { break };
            let furthest = furthest(&shifts);
            let (old, steepest) = (best.program.objective.value, best.program.objective.steepest());
            // A short step is for the margins' sake, and may cost a little.
            let is_short = furthest < 10.0 * best.program.scale.units(best.program.scale.epsilon);
            let gains = |next: &Trace| {
                next.program.objective.value
                    < old + if is_short { furthest * steepest * 4.0 } else { 0.0 }
            };
            match next.and_then(|next| self.mend(next)).filter(gains) {
                Some(next) => (best, reach) = (next, reach.max(2.0 * furthest)),
                None => reach = furthest / 4.0,
            }
            if is_short {
                break;
            }
        }
        Some(best)
    }

    fn first_reach(program: &Program) -> f64 {
        (furthest(&program.times) / 4.0).max(4.0)
    }

    /// Newton's method on the rows that fail, and then on the wishes for as long as that helps.
    fn mend(&mut self, mut trace: Trace) -> Option<Trace> {
        let (mut reach, mut fallback) = (Self::first_reach(&trace.program), None);
        for _ in 0..MENDS {
            let program = &trace.program;
            if program.rows.iter().all(|row| row.holds()) {
                break;
            }
            let Some((shifts, next)) = self.shifted(program, Aim::Mend(reach)) else { break };
            let values = |program: &'_ Program| {
                program.rows.iter().map(|row| row.form.value).collect::<Vec<_>>()
            };
            let before = program.shortfall(values(program).into_iter());
            let hoped =
                before - program.shortfall(program.rows.iter().map(|row| row.form.after(&shifts)));
            let is_hemmed_in = furthest(&shifts) >= 0.99 * reach && hoped > 1e-4 * before;
            if hoped <= 0.02 * before && !is_hemmed_in {
                break;
            }
            let gain = |next: &Trace| before - program.shortfall(values(&next.program).into_iter());
            match next.map(|next| (gain(&next), next)) {
                Some((gain, next)) if gain > 0.1 * hoped => {
                    reach *= if gain > 0.7 * hoped && is_hemmed_in { 4.0 } else { 1.0 };
                    let old = std::mem::replace(&mut trace, next);
                    fallback = Some(old).filter(|old| old.program.holds()).or(fallback);
                }
                _ => reach = furthest(&shifts) / 3.0,
            }
        }
        Some(trace).filter(|trace| trace.program.holds()).or(fallback)
    }
}

fn furthest(numbers: &[f64]) -> f64 {
    numbers.iter().fold(0.0, |most, number| number.abs().max(most))
}

pub(super) use slide::slide;
