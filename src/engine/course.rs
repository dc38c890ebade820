//! The policies that solve for times. A state holds the whole order of marks that led to it, with
//! times that meet every condition so far, and the range that each fluid could have under others.
//!
//! The ranges turn most moves down. The program is solved only if the known times do not stretch
//! to the move.

use std::hash::Hasher;

use rustc_hash::FxHasher;

use super::timing::{Ending, Point, Timing, Trace};
use super::{Engine, Move, State};
use crate::ground::{Comparison, DURATION, Sense, TransitionId, Value};

/// Stands for no bound, and keeps sums of bounds finite.
pub(super) const BOUNDLESS: f64 = 1e12;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Course {
    pub(super) marks: Vec<TransitionId>,
    /// The free times, and the choices that go with them.
    pub(super) times: Vec<f64>,
    pub(super) choices: Vec<u32>,
    makespan: f64,
    /// By variable, bounds on the values that other times could give it.
    pub ranges: Vec<(f64, f64)>,
    /// The comparisons that the goal, or the rest of a running activity, needs and that the times
    /// could not be made to meet, each with what it lacks.
    pub debts: Vec<(u32, f64)>,
}

impl Course {
    #[inline]
    pub(super) fn copy_from(&mut self, other: &Self) {
        if !(self.ranges.is_empty() && other.ranges.is_empty()) {
            self.clone_from(other);
        }
    }

    /// What tells it from another course to the same facts and values.
    pub(super) fn key(&self) -> u64 {
        let mut hasher = FxHasher::default();
        let ranges = self.ranges.iter().flat_map(|range| [range.0, range.1]);
        let numbers = ranges.chain(self.debts.iter().map(|debt| debt.1));
        numbers.for_each(|number| hasher.write_u32((number as f32 + 0.0).to_bits()));
        hasher.finish()
    }

    /// The first word is less for a course that is the better of two with one key.
    pub(super) fn pack(&self, words: &mut Vec<u64>) {
        words.push(self.makespan.to_bits());
        let mut list = |items: &mut dyn Iterator<Item = u64>| {
            let head = words.len();
            words.push(0);
            words.extend(items);
            words[head] = (words.len() - head - 1) as u64;
        };
        list(&mut self.marks.iter().map(|mark| mark.0.into()));
        list(&mut self.times.iter().map(|time| time.to_bits()));
        list(&mut self.choices.iter().map(|&choice| choice.into()));
        list(&mut self.ranges.iter().flat_map(|range| [range.0.to_bits(), range.1.to_bits()]));
        list(&mut self.debts.iter().flat_map(|debt| [debt.0.into(), debt.1.to_bits()]));
    }

    pub(super) fn load(&mut self, mut next: impl FnMut() -> u64) {
        self.makespan = f64::from_bits(next());
        self.marks = (0..next()).map(|_| TransitionId(next() as u32)).collect();
        self.times = (0..next()).map(|_| f64::from_bits(next())).collect();
        self.choices = (0..next()).map(|_| next() as u32).collect();
        self.ranges =
            (0..next() / 2).map(|_| (f64::from_bits(next()), f64::from_bits(next()))).collect();
        self.debts = (0..next() / 2).map(|_| (next() as u32, f64::from_bits(next()))).collect();
    }
}

/// Bounds on the value when the variables lie in these ranges.
pub(super) fn range_of(value: &Value, ranges: &[(f64, f64)], values: &[f64]) -> (f64, f64) {
    match value {
        Value::Linear(row, constant) => {
            row.iter().fold((*constant, *constant), |sum, &(var, factor)| {
                let (low, high) = ranges[var.index()];
                let (low, high) = if factor < 0.0 { (high, low) } else { (low, high) };
                (sum.0 + factor * low, sum.1 + factor * high)
            })
        }
        _ if value.variables().any(|var| ranges[var.index()].0 < ranges[var.index()].1) => {
            (-BOUNDLESS, BOUNDLESS)
        }
        _ => (value.evaluate(values), value.evaluate(values)),
    }
}

impl State {
    /// The most that the value can be under any times.
    #[inline]
    pub fn at_best(&self, value: &Value) -> f64 {
        match self.course.ranges.is_empty() {
            true => value.evaluate(&self.values),
            false => range_of(value, &self.course.ranges, &self.values).1,
        }
    }

    /// Whether the comparison holds or, where times are solved for, may be made to.
    #[inline]
    pub(super) fn admits(&self, comparison: &Comparison) -> bool {
        let value = self.at_best(&comparison.value);
        value >= comparison.threshold || (comparison.sense == Sense::NotNegative && value.is_nan())
    }
}

impl Engine<'_> {
    /// Takes the initial state to the beginning of the course.
    pub(super) fn begin_course(&mut self, state: &mut State) -> bool {
        let timeline = self.task.timeline.map(|id| self.task.activity(id).start);
        self.lengthen(timeline.into_iter(), state)
    }

    pub(super) fn extend_course(&mut self, step: Move, state: &mut State) -> bool {
        let Some(&operator) = self.space.operators.get(step.operator as usize) else {
            return false;
        };
        let activity = self.task.activity_of(operator.first);
        (0..step.count).all(|_| {
            let runs = state.running.iter().any(|run| activity.marks().contains(&run.next.index()));
            runs != (operator.first == activity.start)
                && self.looks_applicable(operator, state)
                && self.lengthen(operator.marks(), state)
        })
    }

    fn lengthen(&mut self, marks: impl Iterator<Item = TransitionId>, state: &mut State) -> bool {
        let mut course = std::mem::take(&mut state.course);
        course.marks.extend(marks);
        let points: Vec<_> = course.marks.iter().copied().map(Point::Mark).collect();
        let mut timing = Timing::new(self.space, &points, Ending::Open);
        let trace = timing.stretch(&course.times, &course.choices);
        self.work += timing.work();
        let Some(Trace { program, reached, .. }) = trace else { return false };
        let Some(reached) = reached else { return false };
        course.times = program.times[..reached.times].to_vec();
        course.choices = timing.choices[..reached.choices].to_vec();
        course.makespan = course.times.iter().fold(0.0, |last, time| time.max(last));
        course.ranges = reached.ranges;
        course.ranges[DURATION.index()] = (0.0, BOUNDLESS);
        let debts = program.rows.iter().filter(|row| row.is_wish && !row.holds());
        course.debts = debts.filter_map(|row| Some((row.comparison?, -row.form.value))).collect();
        course.debts.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.total_cmp(&a.1)));
        course.debts.dedup_by_key(|debt| debt.0);
        *state = State { course, ..reached.state };
        true
    }
}
