//! What one application of each achiever costs.

use super::*;

/// More than most detours cost, and still within the queue's buckets.
const LAST_RESORT: u32 = 1_000;

impl<'a> Exploration<'a> {
    pub fn new(space: &'a Space<'a>, relaxed: &'a Relaxed, kind: Cost) -> Self {
        let task = space.task;
        let price = |operator: usize| {
            let (length, pause) = relaxed.lengths[operator];
            let first = space.operators[operator].first;
            let activity = task.activity_of(first);
            let own = if first == activity.start { activity.cost } else { 0.0 };
            own + task.time_cost * task.time.units(length + pause)
        };
        let measure = |operator: usize| match kind {
            Cost::Time => (relaxed.lengths[operator].0 + relaxed.lengths[operator].1) as f64,
            _ => price(operator),
        };
        let weighted = matches!(kind, Cost::Time | Cost::Price);
        let mut sizes: Vec<_> = (0..relaxed.lengths.len())
            .filter(|_| weighted)
            .map(measure)
            .filter(|&size| size > 0.0)
            .collect();
        let middle = sizes.len() / 2;
        let usual =
            (!sizes.is_empty()).then(|| *sizes.select_nth_unstable_by(middle, f64::total_cmp).1);
        let unit = usual.map_or(task.time.epsilon, |usual| (usual as Ticks / 32).max(1));
        let weights: Vec<_> = (relaxed.achievers.iter())
            .map(|achiever| match (achiever.cause, kind) {
                (Cause::Free, _) => 0,
                (Cause::Operator | Cause::Clock, Cost::Time) => {
                    (relaxed.lengths[achiever.operator as usize].0 / unit).clamp(1, MAX_COST.into())
                        as u32
                }
                (Cause::Operator | Cause::Clock, Cost::Price) => {
                    (1.0 + 16.0 * price(achiever.operator as usize) / usual.unwrap_or(1.0))
                        .clamp(1.0, 1e6) as u32
                }
                _ => 1,
            })
            .collect();
        let has_windows = |operator: &Operator| {
            let activity = task.activity_of(operator.first);
            operator.first == activity.start
                && Operator::whole(activity).marks().any(|mark| space.calendar.restricts(mark))
        };
        let windowed = (relaxed
            .achievers
            .iter()
            .take_while(|_| kind == Cost::Time && task.calendar > 0))
        .map(|achiever| space.operators.get(achiever.operator as usize).is_some_and(has_windows))
        .collect();
        let baseline = Baseline::new(relaxed, task.var_slots.len());
        Self {
            space,
            relaxed,
            kind,
            weights,
            plain_weights: Vec::new(),
            windowed,
            strongest: vec![0.0; relaxed.numeric.forms.len()],
            unit,
            labels: baseline.labels.clone(),
            repeats: vec![1; relaxed.subgoals - relaxed.first_comparison as usize],
            counters: baseline.counters.clone(),
            gauges: baseline.gauges.clone(),
            baseline,
            queue: Queue::new(),
            values: Vec::new(),
            saved: Vec::new(),
            delayed: Vec::new(),
            work: 0,
        }
    }

    /// Makes the operators all but unaffordable, until the weights are next perturbed.
    pub fn shun(&mut self, operators: &[u32]) {
        if operators.is_empty() || self.kind == Cost::Time {
            return;
        }
        let heaviest = self.weights.iter().max().map_or(1, |&most| most.saturating_mul(50));
        for (weight, achiever) in self.weights.iter_mut().zip(&self.relaxed.achievers) {
            if operators.contains(&achiever.operator) {
                *weight = heaviest.min(MAX_COST / 64);
            }
        }
    }

    /// Makes an achiever a last resort, or takes that back.
    pub fn discourage(&mut self, achiever: u32, is_discouraged: bool) {
        let weight = &mut self.weights[achiever as usize];
        match (self.kind, is_discouraged) {
            (Cost::Time, _) => {}
            (_, true) => *weight += LAST_RESORT,
            (_, false) => *weight -= LAST_RESORT,
        }
    }

    /// Adds steps to perturbed weights, in which a step is about 16.
    pub fn surcharge(&mut self, steps: impl Fn(usize) -> u32) {
        for (weight, achiever) in self.weights.iter_mut().zip(&self.relaxed.achievers) {
            if achiever.operator != NONE {
                let toll = steps(achiever.operator as usize).saturating_mul(16);
                *weight = weight.saturating_add(toll).min(MAX_COST);
            }
        }
    }

    /// Perturbs the weights, and so the choice among near ties. Times only shrink, so that no
    /// deadline is wrongly seen as missed.
    pub fn perturb(&mut self, random: &mut fastrand::Rng) {
        if self.plain_weights.is_empty() {
            self.plain_weights.clone_from(&self.weights);
        }
        let spread = [8, 4, 2][random.usize(..3)];
        // Half of the noise is common to a schema, so that a run leans to one kind of action.
        let leaning = random.u32(..) | 1;
        // Now and then a quarter of the schemas are all but ruled out.
        let shuns = self.kind != Cost::Time && random.u32(..4) == 0;
        for ((weight, &plain), achiever) in
            self.weights.iter_mut().zip(&self.plain_weights).zip(&self.relaxed.achievers)
        {
            let full =
                if matches!(self.kind, Cost::Steps | Cost::Depth) { 16 * plain } else { plain };
            let operator = self.space.operators.get(achiever.operator as usize);
            let schema = operator
                .map_or(0, |operator| self.space.task.activity_of(operator.first).origin.schema);
            let most = full / spread / 2;
            let lot = schema.wrapping_add(1).wrapping_mul(leaning) >> 30;
            *weight = if shuns && lot == 0 {
                (20 * full + 16 * full.min(16)).min(MAX_COST)
            } else {
                full - random.u32(0..=most) - most * (lot / 2)
            };
        }
        self.work += 4 * self.weights.len() as u64;
    }
}
