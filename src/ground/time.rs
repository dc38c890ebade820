//! Time as whole ticks.

use num_traits::ToPrimitive;

use crate::model::{Number, decimal_places, integer};

pub(crate) type Ticks = i64;

/// Later than any time; sums of a few of these still fit.
pub(crate) const FOREVER: Ticks = 1 << 60;
/// The longest duration or latest timed literal. Every tick count below it is exact as a float.
pub(crate) const MAX_TICKS: Ticks = 1 << 52;

/// A tick is a power of ten: a millionth, or less if epsilon or the step needs it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TimeScale {
    pub per_unit: Ticks,
    pub epsilon: Ticks,
    /// A duration that is no whole number of ticks is rounded to a multiple of this power of ten.
    pub grain: Ticks,
}

impl TimeScale {
    /// `None` if epsilon or the step is too large, or needs more than nine decimal places.
    pub fn new(epsilon: &Number, delta: Option<&Number>) -> Option<Self> {
        let places = decimal_places(epsilon)?.max(delta.map_or(Some(0), decimal_places)?).max(6);
        let per_unit = (places <= 9).then(|| 10_i64.pow(places as u32))?;
        let mut scale = Self { per_unit, epsilon: 1, grain: 1 };
        scale.epsilon = scale.ticks(epsilon).filter(|&ticks| ticks > 0)?;
        scale.grain = 10_i64.pow(scale.epsilon.ilog10()).min(per_unit / 1000);
        delta.is_none_or(|delta| scale.ticks(delta).is_some()).then_some(scale)
    }

    /// The nearest tick, unless it is out of range.
    pub fn ticks(&self, time: &Number) -> Option<Ticks> {
        let ticks = (time * integer(self.per_unit)).round().to_integer().to_i64()?;
        (ticks.unsigned_abs() <= MAX_TICKS as u64).then_some(ticks)
    }

    /// The duration of a run that should take no time, but whose ends clash.
    pub fn moment(&self) -> Bounds {
        Bounds::exactly((self.epsilon.min(self.per_unit / 1000) / 2).max(1))
    }

    pub fn number(&self, ticks: Ticks) -> Number {
        Number::new(ticks.into(), self.per_unit.into())
    }

    pub fn units(&self, ticks: Ticks) -> f64 {
        ticks as f64 / self.per_unit as f64
    }

    /// The duration in ticks, and whether it is exact. Otherwise `round` takes it to the grain.
    pub fn duration(&self, units: f64, round: fn(f64) -> f64) -> (Ticks, bool) {
        let ticks = (units * self.per_unit as f64).clamp(-FOREVER as f64, FOREVER as f64);
        if (ticks - ticks.round()).abs() <= 1e-5_f64.max(ticks.abs() * 1e-15) {
            return (ticks.round() as Ticks, true);
        }
        let grains = round(ticks / self.grain as f64) as Ticks;
        (if ticks > 0.0 { grains.max(1) } else { grains.min(-1) } * self.grain, false)
    }
}

/// The range of durations that an activity may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    pub lower: Ticks,
    pub upper: Ticks,
}

impl Bounds {
    pub const ZERO: Self = Self::exactly(0);

    pub const fn exactly(ticks: Ticks) -> Self {
        Self { lower: ticks, upper: ticks }
    }

    pub fn is_fixed(self) -> bool {
        self.lower == self.upper
    }

    /// The durations that meet every `duration RELATION value`, and whether nothing was lost to
    /// rounding. A range that starts at 0 starts one epsilon later, to keep the end apart.
    pub fn meeting(
        limits: impl Iterator<Item = (crate::model::Relation, f64)>,
        scale: &TimeScale,
    ) -> (Option<Self>, bool) {
        use crate::model::Relation::{AtLeast, AtMost, Equal, Greater, Less};
        let (mut lower, mut upper, mut exact) = (0, FOREVER, true);
        for (relation, value) in limits {
            if value.is_nan() {
                return (None, true);
            }
            let round = match relation {
                Equal => f64::round,
                AtLeast | Greater => f64::ceil,
                AtMost | Less => f64::floor,
            };
            let (ticks, whole) = scale.duration(value, round);
            let strict = if whole && matches!(relation, Greater | Less) { scale.grain } else { 0 };
            exact &= whole && strict == 0;
            if matches!(relation, Equal | AtLeast | Greater) {
                lower = lower.max(ticks + strict);
            }
            if matches!(relation, Equal | AtMost | Less) {
                upper = upper.min(ticks - strict);
            }
        }
        if lower == 0 && upper > 0 {
            (lower, exact) = (scale.epsilon.min(upper), false);
        }
        let upper = if upper > MAX_TICKS { FOREVER } else { upper };
        (
            (lower <= upper && lower <= MAX_TICKS).then_some(Self { lower, upper }),
            exact && lower <= MAX_TICKS,
        )
    }
}
