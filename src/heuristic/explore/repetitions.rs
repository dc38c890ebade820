//! How often an achiever must be applied to meet a comparison.

use super::*;

const MAX_REPEATS: f64 = 1e6;

/// The repetitions charged to an achiever that does not help now, but might in another state.
const LONG_SHOT: f64 = 10.0;

impl Exploration<'_> {
    #[inline(never)]
    pub(super) fn push(&mut self, achiever: u32, start: u32, form: usize, push: Push) {
        let (relaxed, weight) = (self.relaxed, self.weights[achiever as usize]);
        let gauge = &mut self.gauges[form];
        let (value, levels) = (gauge.value, &relaxed.numeric.levels[form][gauge.unmet as usize..]);
        let gain = match push {
            Push::By(gain) => {
                (gauge.gain, gauge.cost, gauge.weight) = (gain, start, weight);
                gain
            }
            Push::To(result) => result - value,
            Push::Enabled | Push::Unknown { .. } => {
                self.try_out(achiever, form) - self.before(form, value)
            }
        };
        self.work += 2 * levels.len() as u64;
        if matches!(push, Push::Unknown { .. }) && gain.is_finite() {
            self.strongest[form] = self.strongest[form].max(gain.abs());
        }
        let strongest = self.strongest[form];

        for &(level, subgoal) in levels {
            if self.labels[subgoal as usize].cost <= start + weight {
                continue;
            }
            let gap = level - value;
            let repeats = match push {
                Push::By(_) if gap <= gain => 1.0,
                Push::To(result) if result < level => break,
                Push::To(_) => 1.0,
                _ if gap.is_nan() => 1.0,
                Push::Unknown { assigns: true } if gain >= gap => 1.0,
                Push::Unknown { assigns: true } => LONG_SHOT,
                // A gain that is tiny or negative now may be as large as any seen, at the price of a turn.
                Push::Unknown { .. } if strongest > 0.0 && gain.is_finite() => {
                    3.0 * gap / (gain + 2.0 * strongest)
                }
                _ if gain > 0.0 => gap / gain,
                Push::Enabled => gap,
                _ => LONG_SHOT * (2.0 + gap.ln_1p()),
            }
            .min(MAX_REPEATS);
            let whole = u64::from((repeats + (1.0 - 1e-9)) as u32).max(1);
            let cost = (u64::from(start) + u64::from(weight) * whole).min(MAX_COST.into());
            if self.improve(subgoal, cost as u32, achiever) {
                self.repeats[(subgoal - relaxed.first_comparison) as usize] = whole as u32;
            }
        }
    }

    /// The form's value where changes are tried out. Where times are solved for, that is not the
    /// best value, which the gauge shows.
    fn before(&self, form: usize, gauged: f64) -> f64 {
        match self.space.policy.solves_times() {
            true => self.relaxed.numeric.forms[form].evaluate(&self.values),
            false => gauged,
        }
    }

    /// The form's value after the achiever's changes.
    fn try_out(&mut self, achiever: u32, form: usize) -> f64 {
        let (task, changes) = (self.space.task, &self.relaxed.changes[achiever as usize]);
        let operator = self.relaxed.achievers[achiever as usize].operator as usize;
        let length = self.relaxed.lengths.get(operator).map(|length| length.0 + length.1);
        self.values[DURATION.index()] = (self.relaxed.longest.get(operator).copied().or(length))
            .map(|ticks| task.time.units(ticks))
            .filter(|&units| units > 0.0)
            .unwrap_or(1.0);
        self.work += 10 + 6 * changes.len() as u64;
        self.saved.clear();
        self.saved
            .extend(changes.iter().map(|change| task.value(change.value).evaluate(&self.values)));
        for (change, saved) in changes.iter().zip(&mut self.saved) {
            let old = self.values[change.var.index()];
            self.values[change.var.index()] =
                change.factor.map_or(*saved, |factor| old + factor * *saved);
            *saved = old;
        }
        let result = self.relaxed.numeric.forms[form].evaluate(&self.values);
        changes
            .iter()
            .zip(&self.saved)
            .rev()
            .for_each(|(change, &old)| self.values[change.var.index()] = old);
        result
    }
}
