//! Finds the grid that each numeric variable stays on, so that its arithmetic can be exact.
//!
//! A variable with scale `s` only ever holds a whole multiple of `1/s`. The engine rounds each
//! result to that grid, so a stored float stands for exactly one scaled integer.

use num_integer::Integer;

use super::exact::{Constant, Expressions, Row};
use super::{Dynamics, Effect, Sense, ValueId, Var};

/// The tolerance of a comparison that is on no grid, relative to its constant if that is large.
pub(super) const TOLERANCE: f64 = 1e-9;
const MAX_SCALE: i64 = 100_000_000;

/// The scale of each variable, or `None` for a float.
pub(super) struct Grid(pub Vec<Option<i64>>);

fn common(a: Option<i64>, b: Option<i64>) -> Option<i64> {
    let (a, b) = (a?, b?);
    (a / a.gcd(&b)).checked_mul(b).filter(|&scale| scale <= MAX_SCALE)
}

impl Grid {
    pub fn new(
        dynamics: &Dynamics,
        initial: &[Option<Constant>],
        sources: &[ValueId],
        expressions: &Expressions,
        ticks_per_unit: i64,
    ) -> Self {
        let start =
            |value: &Option<Constant>| value.map_or(Some(1), |c| common(c.denominator(), Some(1)));
        let mut grid = Self(initial.iter().map(start).collect());
        grid.0[super::DURATION.index()] = common(Some(ticks_per_unit), Some(1));
        let effects = dynamics.all_effects().filter_map(|effect| match *effect {
            Effect::Assign(var, value) | Effect::Increase(var, value) => Some((var, value, 1)),
            _ => None,
        });
        let rates = dynamics.all_processes().flat_map(|process| &process.rates);
        let mut changes: Vec<_> =
            effects.chain(rates.map(|&(var, rate)| (var, rate, ticks_per_unit))).collect();
        changes.sort_unstable();
        changes.dedup();
        let changes: Vec<(Var, _, _)> = (changes.into_iter())
            .map(|(var, value, divisor)| (var, expressions.linear(sources[value.index()]), divisor))
            .collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (var, row, divisor) in &changes {
                let scale = row.as_ref().and_then(|row| grid.scale_of(row)?.checked_mul(*divisor));
                let scale = common(grid.0[var.index()], scale);
                changed |= std::mem::replace(&mut grid.0[var.index()], scale) != scale;
            }
        }
        grid
    }

    fn scale_of(&self, row: &Row) -> Option<i64> {
        row.terms.iter().try_fold(row.constant.denominator()?, |scale, (var, factor)| {
            let own = self.0[var.unwrap_or(super::DURATION).index()]?;
            common(Some(scale), own.checked_mul(factor.denominator()?))
        })
    }

    /// The threshold of a comparison, and whether it is exact.
    pub fn threshold(&self, row: Option<&Row>, sense: Sense) -> (f64, bool) {
        let scale = row.and_then(|row| self.scale_of(row));
        let size = row.map_or(1.0, |row| row.constant.float().abs().max(1.0));
        let margin = scale.map_or(TOLERANCE * size, |scale| 0.5 / scale as f64);
        let threshold = match sense {
            Sense::NonNegative | Sense::NotNegative => -margin,
            Sense::Positive => margin,
            Sense::Defined => f64::NEG_INFINITY,
        };
        // Variables stay below 2^40 of their grid units, so small factors cannot blur the verdict.
        let small = |row: &Row| row.terms.values().all(|factor| factor.float().abs() <= 1024.0);
        (
            threshold,
            scale.is_some_and(|scale| size * scale as f64 <= 1e14) && row.is_some_and(small),
        )
    }
}
