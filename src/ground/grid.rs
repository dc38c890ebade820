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

/// Floats tell grid units apart up to here, with room for a few roundings.
const EXACT_UNITS: f64 = (1_u64 << 50) as f64;

pub(super) struct Grid {
    /// The scale of each variable, or `None` for a float.
    pub scales: Vec<Option<i64>>,
    /// The size of each variable below which all arithmetic on it is exact.
    pub limits: Vec<f64>,
}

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
        let mut grid = Self { scales: initial.iter().map(start).collect(), limits: Vec::new() };
        grid.scales[super::DURATION.index()] = common(Some(ticks_per_unit), Some(1));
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
                let scale = common(grid.scales[var.index()], scale);
                changed |= std::mem::replace(&mut grid.scales[var.index()], scale) != scale;
            }
        }
        // An increase sums the variable and its change.
        let own_limit = |scale: &Option<i64>| EXACT_UNITS / 4.0 / scale.unwrap_or(1_000_000) as f64;
        grid.limits = grid.scales.iter().map(own_limit).collect();
        grid.limits[super::DURATION.index()] = f64::INFINITY;
        for (var, row, _) in &changes {
            if let (Some(row), Some(scale)) = (row, grid.scales[var.index()]) {
                grid.keep_exact(row, scale);
            }
        }
        grid
    }

    /// Lowers the limits until the row's rounding errors stay well under a unit of `1/scale`. Its
    /// constant needs no limit: one that dwarfs the terms settles the sign, or is noticed when stored.
    fn keep_exact(&mut self, row: &Row, scale: i64) {
        let roundings = (row.terms.len() as f64 + 1.0).powi(2);
        for (var, factor) in &row.terms {
            let limit = &mut self.limits[var.unwrap_or(super::DURATION).index()];
            *limit = limit.min(EXACT_UNITS / (roundings * scale as f64 * factor.float().abs()));
        }
    }

    pub fn holds_exactly(&self, var: usize, value: Constant) -> bool {
        value.float().abs() < self.limits[var]
    }

    /// Whether the row only takes values on some grid.
    pub fn carries(&self, row: Option<&Row>) -> bool {
        row.is_some_and(|row| self.scale_of(row).is_some())
    }

    fn scale_of(&self, row: &Row) -> Option<i64> {
        row.terms.iter().try_fold(row.constant.denominator()?, |scale, (var, factor)| {
            let own = self.scales[var.unwrap_or(super::DURATION).index()]?;
            common(Some(scale), own.checked_mul(factor.denominator()?))
        })
    }

    /// The threshold of a comparison. It is exact if the grid carries the row.
    pub fn threshold(&mut self, row: Option<&Row>, sense: Sense) -> f64 {
        let scale = row.and_then(|row| self.scale_of(row));
        if let (Some(row), Some(scale)) = (row, scale) {
            self.keep_exact(row, scale);
        }
        let size = row.map_or(1.0, |row| row.constant.float().abs().max(1.0));
        let margin = scale.map_or(TOLERANCE * size, |scale| 0.5 / scale as f64);
        // Where floats cannot tell, the comparison passes, and the validator decides.
        let blur = 4.0 * f64::EPSILON * size;
        match sense {
            Sense::Defined => f64::NEG_INFINITY,
            _ if blur > margin => -blur,
            Sense::NonNegative | Sense::NotNegative => -margin,
            Sense::Positive => margin,
        }
    }
}
