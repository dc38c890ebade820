//! The durations that a start may take, and those on offer to one that has to settle its own.

use super::{Engine, State};
use crate::ground::{Activity, Bounds, Clock, FOREVER, Ticks};

/// How many durations are offered to a start that has to settle its own, when clocks are ticks.
const MAX_CHOICES: i64 = 64;

impl Engine<'_> {
    /// Whether the count of a move that starts the activity picks its duration.
    pub fn settles_duration(&self, activity: &Activity) -> bool {
        activity.clock.is_flexible()
            && !self.space.policy.solves_times()
            && (activity.commits
                || (self.space.policy.uses_network() && !activity.processes.is_empty()))
    }

    /// The durations that the activity may take if it starts now.
    pub fn duration(&mut self, activity: &Activity, state: &State) -> Option<Bounds> {
        match &activity.clock {
            Clock::None => Some(Bounds::ZERO),
            Clock::Constant(bounds) => Some(*bounds),
            Clock::Computed(bounds) => {
                let limits = bounds
                    .iter()
                    .map(|&(r, value)| (r, self.task.value(value).evaluate(&state.values)));
                let (bounds, exact) = Bounds::meeting(limits, &self.task.time);
                if !exact {
                    self.doubt = Some("a duration was rounded");
                }
                bounds
            }
        }
    }

    /// The distance between the durations on offer.
    fn spacing(&self, bounds: Bounds) -> Ticks {
        let (time, width) = (self.task.time, bounds.upper - bounds.lower);
        match self.space.policy.step() {
            Some(step) => step,
            None if bounds.upper == FOREVER => bounds.lower.max(time.per_unit),
            None => (width / 4 / time.grain).max(1) * time.grain,
        }
    }

    pub(super) fn choices(&self, bounds: Bounds) -> u32 {
        let most = if self.space.policy.step().is_some() { MAX_CHOICES * 16 } else { 8 };
        let inner = ((bounds.upper - 1) / self.spacing(bounds)
            - bounds.lower / self.spacing(bounds))
        .max(0);
        2 + inner.min(if bounds.upper == FOREVER { most.min(MAX_CHOICES) } else { most }) as u32
    }

    /// The lower bound, the upper bound, then the multiples of the spacing between them.
    pub(super) fn choose(&mut self, bounds: Bounds, choice: u32) -> Option<Bounds> {
        self.doubt = Some("only some durations of a flexible action were tried");
        let spacing = self.spacing(bounds);
        let ticks = match choice {
            ..=1 => bounds.lower,
            2 => bounds.upper,
            _ => (bounds.lower / spacing + i64::from(choice) - 2).saturating_mul(spacing),
        };
        (ticks <= bounds.upper && ticks < FOREVER).then_some(Bounds::exactly(ticks))
    }
}
