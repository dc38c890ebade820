//! Takes a program's times to decimals that a plan can print, with as few places as will do.

use super::{Gap, Moment, Need, Program, Row, SLACK};

const PLACES: std::ops::RangeInclusive<u32> = 3..=12;

/// Free times as whole multiples of a power of ten.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Decimals {
    pub per_unit: i64,
    per_tick: i64,
    times: Vec<i64>,
}

impl Decimals {
    pub fn time(&self, moment: Moment) -> i64 {
        let offset = moment.offset.saturating_mul(self.per_tick);
        moment.free.map_or(0, |free| self.times[free as usize]).saturating_add(offset)
    }
}

impl Row {
    /// The least that rounding may leave of it.
    fn least_rounded(&self) -> f64 {
        let (value, margin) = (self.form.value, self.margin());
        match self.need {
            Need::Side | Need::Boundary => f64::NEG_INFINITY,
            Need::Leeway(_) => -1e-9,
            _ if margin > 0.0 && value > 10.0 * SLACK => value.min(margin) / 2.0,
            Need::Strict => value / 2.0,
            Need::Open => -1e-12,
            Need::Closed | Need::Resting => -2.0 * SLACK,
        }
    }
}

impl Program {
    /// The roundings that keep the gaps exactly and the rows within the tolerance, the shortest
    /// first.
    pub fn roundings(&self) -> impl Iterator<Item = Decimals> {
        let ways: [fn(f64) -> f64; 3] = [f64::round, |x| (x - 1e-3).ceil(), |x| (x + 1e-3).floor()];
        PLACES.flat_map(move |places| {
            let mut found: Vec<_> =
                ways.iter().filter_map(|&way| self.rounded(places, way)).collect();
            found.dedup();
            found
        })
    }

    fn rounded(&self, places: u32, way: fn(f64) -> f64) -> Option<Decimals> {
        let parts = 10_i64.pow(places);
        let per_unit = parts.max(self.scale.per_unit);
        let round = |time: &f64| {
            let fits = time * per_unit as f64 <= (i64::MAX / 4) as f64;
            fits.then(|| way(time * parts as f64) as i64 * (per_unit / parts))
        };
        let times = self.times.iter().map(round).collect::<Option<_>>()?;
        let mut decimals = Decimals { per_unit, per_tick: per_unit / self.scale.per_unit, times };
        self.restore_gaps(&mut decimals)?;
        let mut shifts: Vec<_> = (decimals.times.iter().zip(&self.times))
            .map(|(&rounded, time)| rounded as f64 / per_unit as f64 - time)
            .collect();
        self.unprinted.iter().for_each(|&time| shifts[time as usize] = 0.0);
        self.rows
            .iter()
            .all(|row| row.form.after(&shifts) >= row.least_rounded())
            .then_some(decimals)
    }

    fn restore_gaps(&self, decimals: &mut Decimals) -> Option<()> {
        let is_printed = |at: Moment| at.free.is_none_or(|free| !self.unprinted.contains(&free));
        let gaps: Vec<&Gap> =
            self.gaps.iter().filter(|gap| is_printed(gap.from) && is_printed(gap.to)).collect();
        for _ in 0..self.times.len() + 2 {
            let mut moved = false;
            for gap in &gaps {
                let least = gap.least.saturating_mul(decimals.per_tick);
                let lack = decimals
                    .time(gap.from)
                    .saturating_add(least)
                    .saturating_sub(decimals.time(gap.to));
                if lack > 0 {
                    let time = &mut decimals.times[gap.to.free? as usize];
                    (*time, moved) = (time.checked_add(lack)?, true);
                }
            }
            if !moved {
                return Some(());
            }
        }
        None
    }
}
