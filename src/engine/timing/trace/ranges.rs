//! Bounds on the values that any times could give each variable. They are cheap, and loose.

use crate::engine::course::{BOUNDLESS, range_of};
use crate::ground::{Task, Value, Var};

/// A variable, its rate if that is steady, and the number and the longest duration of its run.
pub(super) type Opening = (Var, Option<f64>, Option<(usize, f64)>);

pub(super) struct Ranges {
    pub bounds: Vec<(f64, f64)>,
    /// The rates in force, each with the point that began it. All that they can do is in the bounds.
    open: Vec<(Opening, usize)>,
    /// The variables whose rates the point in hand has ended.
    ended: Vec<Var>,
}

impl Ranges {
    pub fn new(task: &Task) -> Self {
        let bounds = task.initial_values.iter().map(|&value| (value, value)).collect();
        Self { bounds, open: Vec::new(), ended: Vec::new() }
    }

    pub fn of(&self, value: &Value, values: &[f64]) -> (f64, f64) {
        range_of(value, &self.bounds, values)
    }

    pub fn change(&mut self, var: Var, assigns: bool, (low, high): (f64, f64)) {
        let old = if assigns { (0.0, 0.0) } else { self.bounds[var.index()] };
        self.bounds[var.index()] = (old.0 + low, old.1 + high);
        for at in 0..self.open.len() {
            if assigns && self.open[at].0.0 == var {
                self.open[at].1 = usize::MAX;
                self.widen(self.open[at].0);
            }
        }
    }

    fn widen(&mut self, (var, rate, run): Opening) {
        let longest = run.map_or(BOUNDLESS, |run| run.1.min(BOUNDLESS));
        let (fall, rise) =
            rate.map_or((-BOUNDLESS, BOUNDLESS), |rate| (rate * longest, rate * longest));
        let bounds = &mut self.bounds[var.index()];
        *bounds = (bounds.0 + fall.min(0.0), bounds.1 + rise.max(0.0));
    }

    /// Takes the rates that are in force from this point on, and gives the variables of those that
    /// begin or end here.
    pub fn steer(&mut self, now: &[Opening], point: usize) -> Vec<Var> {
        let (mut old, mut changed) =
            (std::mem::take(&mut self.open), std::mem::take(&mut self.ended));
        let key = |opening: &Opening| (opening.0, opening.1, opening.2.map(|run| run.0));
        for &opening in now {
            if let Some(at) = old.iter().position(|known| key(&known.0) == key(&opening)) {
                self.open.push(old.swap_remove(at));
            } else {
                self.widen(opening);
                self.open.push((opening, point));
                changed.push(opening.0);
            }
        }
        changed.extend(old.iter().map(|known| known.0.0));
        changed
    }

    /// A steady rate that lasted for the whole run has done at least this much.
    pub fn end(&mut self, run: usize, shortest: f64) {
        for ((var, rate, _), since) in
            self.open.extract_if(.., |known| known.0.2.is_some_and(|own| own.0 == run))
        {
            let least = rate.filter(|_| since == run).map_or(0.0, |rate| rate * shortest);
            let bounds = &mut self.bounds[var.index()];
            *bounds = (bounds.0 + least.max(0.0), bounds.1 + least.min(0.0));
            self.ended.push(var);
        }
    }

    /// Narrows the bounds of a variable at rest, given that the value is not negative.
    pub fn clip(&mut self, value: &Value) {
        let Value::Linear(row, constant) = value else { return };
        let &[(var, factor)] = &row[..] else { return };
        let bounds = &mut self.bounds[var.index()];
        if factor == 0.0 || self.open.iter().any(|known| known.0.0 == var) {
        } else if factor > 0.0 {
            bounds.0 = bounds.0.max(-constant / factor).min(bounds.1);
        } else {
            bounds.1 = bounds.1.min(-constant / factor).max(bounds.0);
        }
    }
}
