//! Follows a system up to the first time at which the sides of a comparison meet: in closed form
//! if everything is a polynomial, and otherwise by Runge-Kutta steps.

use std::cmp::Ordering;

use super::polynomial::{Polynomial, bisect};
use super::system::{Sides, System, Term};
use crate::validate::eval::{Eval, Halt};
use crate::validate::num::Num;
use crate::validate::state::State;

/// The error allowed in one step, relative to the larger of the value and 1.
const STEP_ERROR: f64 = 1e-11;
/// The first step. Steps at most double, so that none passes over a swing of a comparison.
const FIRST_STEP: f64 = 1e-3;
/// A leg ends after this many steps, which bounds its memory.
const MAX_STEPS: usize = 4096;
/// Sides that have been equal for this long do not part "at once", so a leg ends where they do.
const DWELL: f64 = 1e-2;
/// The pieces in which a curve is drawn.
const PIECES: usize = 48;

/// The time since the leg began, and the moving fluents' values then.
#[derive(Clone)]
pub(super) struct Sample {
    pub time: Num,
    pub values: Vec<Num>,
}

/// A stretch of time inside which no comparison turns, so that any one time in it stands for all.
pub(super) struct Leg {
    pub middle: Sample,
    /// Near the end of a straight leg. A condition that ends with the leg may be within its
    /// tolerance in the middle, and not here.
    pub late: Option<Sample>,
    /// Times inside it, for a chart.
    pub curve: Vec<Sample>,
    pub end: Sample,
}

impl System {
    /// The leg from now, of at most this length. With `drawn` it has the samples for a curve.
    pub fn leg(&self, state: &State, watched: &[Sides], limit: &Num, drawn: bool) -> Eval<Leg> {
        match self.exact_leg(watched, limit, drawn) {
            Some(leg) => Ok(leg),
            None => self.stepped_leg(state, watched, limit, drawn),
        }
    }

    fn exact_leg(&self, watched: &[Sides], limit: &Num, drawn: bool) -> Option<Leg> {
        let (courses, mut length) = (self.closed_form()?, limit.clone());
        for [left, right] in watched {
            let (left, right) = (left.polynomial(&courses)?, right.polynomial(&courses)?);
            let from_zero = left.coefficient(0).order(&right.coefficient(0)).is_eq();
            let gap = left.zip(&right, |a, b| a - b);
            length = gap.first_root(&length, from_zero).unwrap_or(length);
        }
        let sample = |part: usize, parts: usize| {
            let time = &length * &(&Num::from(part as i64) / &Num::from(parts as i64));
            Sample { values: courses.iter().map(|course| course.at(&time)).collect(), time }
        };
        let is_straight = courses.iter().map(Polynomial::degree).all(|degree| degree <= 1);
        let parts = (1..PIECES).filter(|_| drawn && !is_straight);
        Some(Leg {
            middle: sample(1, 2),
            late: (is_straight && !watched.is_empty()).then(|| sample(99, 100)),
            curve: parts.map(|part| sample(part, PIECES)).collect(),
            end: sample(1, 1),
        })
    }

    fn stepped_leg(&self, state: &State, watched: &[Sides], limit: &Num, drawn: bool) -> Eval<Leg> {
        let length = limit.to_f64();
        let shortest = 1e-14 * length.max(1.0);
        let mut path = vec![(0.0, self.origins.iter().map(Num::to_f64).collect::<Vec<_>>())];
        let (mut step, mut ended) = (FIRST_STEP.min(length / 4.0), false);
        while !ended && path.len() <= MAX_STEPS {
            state.tick()?;
            let (time, from) = &path[path.len() - 1];
            let is_last = step >= length - time;
            let span = if is_last { length - time } else { step };
            let (half, to, error) = self.double_step(from, span);
            let is_smooth = || watched.iter().all(|sides| is_smooth(sides, [from, &half, &to]));
            if !(error <= STEP_ERROR && (span <= 1e3 * shortest || is_smooth())) {
                if span <= shortest {
                    return Err(Halt::Because("a result is not a finite number".to_owned()));
                }
                step = span / 2.0;
                continue;
            }
            step = span * (0.9 * (STEP_ERROR / error).powf(0.2)).min(2.0);
            let changes = |sides: &Sides| (order(sides, from), order(sides, &to));
            if *time > DWELL && watched.iter().map(changes).any(|(a, b)| a.is_eq() && b.is_ne()) {
                break;
            }
            let turns = |sides: &&Sides| matches!(changes(sides), (a, b) if a.is_ne() && a != b);
            let turning: Vec<_> = watched.iter().filter(turns).collect();
            let crossed = |values: &[f64]| {
                turning.iter().any(|sides| gap(sides, from) * gap(sides, values) <= 0.0)
            };
            ended = is_last || !turning.is_empty();
            path.push(if crossed(&to) {
                let span = bisect(0.0, span, |span| crossed(&self.double_step(from, span).1));
                (time + span, self.double_step(from, span).1)
            } else {
                (if is_last { length } else { time + span }, to)
            });
        }
        let (reached, last) = &path[path.len() - 1];
        let (before, from) = &path[path.partition_point(|point| point.0 <= reached / 2.0) - 1];
        let middle = self.double_step(from, reached / 2.0 - before).1;
        let inner = path[1..path.len() - 1].iter().filter(|_| drawn);
        let curve = inner.step_by(1 + path.len() / (4 * PIECES));
        let end = Some(Num::Float(*reached)).filter(|end| end.below(limit));
        Ok(Leg {
            middle: self.sample(Num::Float(reached / 2.0), &middle),
            late: None,
            curve: curve.map(|(time, values)| self.sample(Num::Float(*time), values)).collect(),
            end: self.sample(end.unwrap_or_else(|| limit.clone()), last),
        })
    }

    /// A fluent whose rate is one exact number stays exact.
    fn sample(&self, time: Num, floats: &[f64]) -> Sample {
        let value = |place: usize| match &self.rates[place] {
            Term::Fixed(rate) => &self.origins[place] + &(rate * &time),
            _ => Num::Float(floats[place]),
        };
        Sample { values: (0..floats.len()).map(value).collect(), time }
    }

    /// The values half way and at the end, and the error, from one step against two half steps.
    fn double_step(&self, from: &[f64], span: f64) -> (Vec<f64>, Vec<f64>, f64) {
        let half = self.runge_kutta(from, span / 2.0);
        let (mut to, mut error) = (self.runge_kutta(&half, span / 2.0), 0.0_f64);
        for (fine, coarse) in to.iter_mut().zip(self.runge_kutta(from, span)) {
            let excess = (*fine - coarse) / 15.0;
            let relative = excess.abs() / fine.abs().max(1.0);
            error = error.max(if relative.is_nan() { f64::INFINITY } else { relative });
            *fine += excess;
        }
        (half, to, error)
    }

    fn runge_kutta(&self, from: &[f64], span: f64) -> Vec<f64> {
        let (mut to, mut trial) = (from.to_vec(), from.to_vec());
        for (weight, lead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
            let slopes: Vec<_> = self.rates.iter().map(|rate| rate.float(&trial)).collect();
            for (place, slope) in slopes.into_iter().enumerate() {
                to[place] += span * weight * slope / 6.0;
                trial[place] = from[place] + span * lead * slope;
            }
        }
        to
    }
}

fn gap([left, right]: &Sides, values: &[f64]) -> f64 {
    left.float(values) - right.float(values)
}

/// Sides without a value count as equal.
pub(super) fn order(sides: &Sides, values: &[f64]) -> Ordering {
    let [left, right] = sides.each_ref().map(|side| side.float(values));
    if (left - right).is_nan() {
        Ordering::Equal
    } else {
        Num::Float(left).order(&Num::Float(right))
    }
}

/// Whether a step bends too little to hide two roots of the comparison.
fn is_smooth(sides: &Sides, points: [&[f64]; 3]) -> bool {
    let [from, half, to] = points.map(|values| gap(sides, values));
    let bend = (half - from.midpoint(to)).abs();
    let room = if from * to > 0.0 { from.abs().min(to.abs()) } else { (to - from).abs() };
    bend.is_nan() || bend <= room / 4.0 || points.iter().any(|values| order(sides, values).is_eq())
}
