//! The Dijkstra pass that gives each subgoal a cost and a best achiever.
//!
//! It goes only as far as the subgoals that are asked for, and can be resumed.

use super::baseline::{Baseline, Counter, Label, UNREACHED};
use super::numeric::Push;
use super::queue::Queue;
use super::relaxed::{Cause, NONE, Relaxed, Subgoal};
use crate::engine::{Network, Operator, Space, State, ones};
use crate::ground::{Bounds, Clock, DURATION, Ticks};

/// Costs stop growing here, so that sums of two never overflow.
const MAX_COST: u32 = 1 << 30;
const MAX_REPEATS: f64 = 1e6;
/// The repetitions charged to an achiever that does not help now, but might in another state.
const LONG_SHOT: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Cost {
    /// The sum of the steps to each need, as in h^add.
    Steps,
    /// The steps to the dearest need, as in ENHSP's h^mrp.
    Depth,
    /// The sum of what the steps add to the metric, with time counted as if nothing overlapped.
    Price,
    /// The earliest time. An achiever whose windows have closed by then is of no use.
    Time,
}

/// A form's value in the state, the first of its levels that is not met, and the best push so far.
#[derive(Clone, Copy, Default)]
struct Gauge {
    value: f64,
    unmet: u32,
    open: bool,
    cost: u32,
    weight: u32,
    gain: f64,
}

pub(super) struct Exploration<'a> {
    pub space: &'a Space<'a>,
    pub relaxed: &'a Relaxed,
    pub kind: Cost,
    /// By achiever: the cost of one application.
    weights: Vec<u32>,
    /// The weights before any perturbation; empty until the first.
    plain_weights: Vec<u32>,
    /// By form: the largest change that an achiever had to be tried out for.
    strongest: Vec<f64>,
    /// By achiever, when cost is time: whether it starts something that has windows.
    windowed: Vec<bool>,
    /// Ticks in a unit of cost, when cost is time.
    unit: Ticks,
    pub labels: Vec<Label>,
    /// By subgoal from the first comparison on: how often its achiever must be applied.
    repeats: Vec<u32>,
    baseline: Baseline<'a>,
    counters: Vec<Counter>,
    gauges: Vec<Gauge>,
    queue: Queue,
    values: Vec<f64>,
    saved: Vec<f64>,
    delayed: Vec<(Subgoal, u32)>,
    pub work: u64,
}

impl<'a> Exploration<'a> {
    pub fn new(space: &'a Space<'a>, relaxed: &'a Relaxed, kind: Cost) -> Self {
        let task = space.task;
        let price = |operator: usize| {
            let (length, pause) = relaxed.lengths[operator];
            let first = space.operators[operator].first;
            let activity = task.activity_of(first);
            let own = if first == activity.start { activity.cost } else { 0.0 };
            f64::from(own) + f64::from(task.time_cost) * task.time.units(length + pause)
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
                && Operator { first: activity.start, last: activity.end }
                    .marks()
                    .any(|mark| space.calendar.restricts(mark))
        };
        let windowed = (relaxed
            .achievers
            .iter()
            .take_while(|_| kind == Cost::Time && task.calendar > 0))
        .map(|achiever| space.operators.get(achiever.operator as usize).is_some_and(has_windows))
        .collect();
        let baseline = Baseline::new(relaxed);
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
            baseline,
            gauges: vec![Gauge::default(); relaxed.numeric.forms.len()],
            queue: Queue::new(),
            values: Vec::new(),
            saved: Vec::new(),
            delayed: Vec::new(),
            work: 0,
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
        for ((weight, &plain), achiever) in
            self.weights.iter_mut().zip(&self.plain_weights).zip(&self.relaxed.achievers)
        {
            let full =
                if matches!(self.kind, Cost::Steps | Cost::Depth) { 16 * plain } else { plain };
            let operator = self.space.operators.get(achiever.operator as usize);
            let schema = operator
                .map_or(0, |operator| self.space.task.activity_of(operator.first).origin.schema);
            let most = full / spread / 2;
            *weight = full
                - random.u32(0..=most)
                - if schema.wrapping_add(1).wrapping_mul(leaning) >> 31 == 1 { most } else { 0 };
        }
        self.work += 4 * self.weights.len() as u64;
    }

    pub fn weight(&self, achiever: u32) -> u32 {
        self.weights[achiever as usize]
    }

    pub fn repeats(&self, subgoal: Subgoal) -> u32 {
        subgoal.checked_sub(self.relaxed.first_comparison).map_or(1, |at| self.repeats[at as usize])
    }

    fn units(&self, ticks: Ticks) -> u32 {
        (ticks / self.unit).min(MAX_COST.into()) as u32
    }

    /// Starts afresh from a state. The network, if there is one, says since when things hold.
    pub fn begin(&mut self, state: &State, network: Option<&Network>) {
        let (relaxed, task) = (self.relaxed, self.space.task);
        let network = network.filter(|_| self.kind == Cost::Time);
        self.queue.clear();
        self.values.clone_from(&state.values);
        // What has held only since some time is queued for that time.
        self.delayed.clear();
        for value in [false, true] {
            for (word, (&facts, wanted)) in
                state.facts.iter().zip(&relaxed.wanted[usize::from(value)]).enumerate()
            {
                let mut held = if value { facts & wanted } else { !facts & wanted };
                if let Some(network) = network {
                    ones([held].into_iter(), |bit| {
                        let since = self.units(network.written(task.fact_slots[64 * word + bit]));
                        if since > 0 {
                            held &= !(1 << bit);
                            self.delayed
                                .push((2 * (64 * word + bit) as u32 + u32::from(value), since));
                        }
                    });
                }
                self.baseline.set_literals(value, word, held);
            }
        }
        for &form in &relaxed.numeric.gauged {
            let (value, levels) = (
                relaxed.numeric.forms[form].evaluate(&state.values),
                &relaxed.numeric.levels[form],
            );
            let unmet = if levels.len() <= 4 {
                levels.iter().filter(|level| level.0 <= value).count()
            } else {
                levels.partition_point(|level| level.0 <= value)
            };
            self.gauges[form] = Gauge {
                value,
                unmet: unmet as u32,
                open: unmet < levels.len(),
                ..Gauge::default()
            };
            self.baseline.set_met(form, unmet);
        }
        self.labels.copy_from_slice(&self.baseline.labels);
        self.counters.copy_from_slice(&self.baseline.counters);
        self.work += 20
            + (relaxed.size() / 8 + 4 * relaxed.numeric.gauged.len()) as u64
            + std::mem::take(&mut self.baseline.work);
        while let Some((literal, since)) = self.delayed.pop() {
            self.hold(literal, since);
        }
        for run in &state.running {
            let due =
                network.and_then(|network| network.pending().find(|pending| pending.0 == run.next));
            if let Some(next) = self.space.operator_at(run.next) {
                self.hold(
                    relaxed.first_applied + next - 1,
                    due.map_or(0, |(_, time)| self.units(time)),
                );
            }
        }
        let ready = std::mem::take(&mut self.baseline.ready);
        ones(ready.iter().copied(), |achiever| self.fire(achiever as u32, 0));
        self.baseline.ready = ready;
    }

    #[inline]
    fn hold(&mut self, subgoal: Subgoal, since: u32) {
        self.labels[subgoal as usize] = Label { cost: since, achiever: NONE };
        self.queue.push(since, subgoal);
    }

    /// Explores until the subgoal's cost is final, and returns it.
    pub fn cost(&mut self, subgoal: Subgoal) -> u32 {
        while self.advance(self.labels[subgoal as usize].cost).is_some() {}
        self.labels[subgoal as usize].cost
    }

    /// Settles one more subgoal, if one costs less than `limit`.
    #[inline]
    pub fn advance(&mut self, limit: u32) -> Option<Subgoal> {
        let (cost, subgoal) = self.queue.pop_below(limit)?;
        if cost == self.labels[subgoal as usize].cost {
            let waiting = &self.relaxed.needed_by[subgoal as usize];
            self.work += 3 + waiting.len() as u64 / 2;
            let sums = matches!(self.kind, Cost::Steps | Cost::Price);
            for &achiever in waiting {
                let counter = &mut self.counters[achiever as usize];
                counter.cost = if sums { (counter.cost + cost).min(MAX_COST) } else { cost };
                counter.missing -= 1;
                if counter.missing == 0 {
                    let cost = counter.cost;
                    self.fire(achiever, cost);
                }
            }
        }
        Some(subgoal)
    }

    #[inline]
    fn improve(&mut self, subgoal: Subgoal, cost: u32, achiever: u32) -> bool {
        let label = &mut self.labels[subgoal as usize];
        let better = cost < label.cost && (label.achiever != NONE || label.cost == UNREACHED);
        if better {
            *label = Label { cost, achiever };
            self.queue.push(cost, subgoal);
        }
        better
    }

    #[inline(always)]
    fn fire(&mut self, achiever: u32, mut start: u32) {
        let (relaxed, weight) = (self.relaxed, self.weights[achiever as usize]);
        self.work += 2;
        if self.windowed.get(achiever as usize) == Some(&true) {
            match self.timed_start(achiever, start) {
                Some(later) => start = later,
                None => return,
            }
        }
        let cost = (start + weight).min(MAX_COST);
        for &subgoal in &relaxed.gives[achiever as usize] {
            if self.kind == Cost::Time && subgoal >= relaxed.first_applied {
                let pause =
                    self.units(relaxed.lengths[(subgoal - relaxed.first_applied) as usize].1);
                self.improve(subgoal, (cost + pause).min(MAX_COST), achiever);
            } else {
                self.improve(subgoal, cost, achiever);
            }
        }
        if !self.gauges.is_empty() {
            for &(form, push) in &relaxed.numeric.pushes[achiever as usize] {
                let gauge = &self.gauges[form as usize];
                let no_better = matches!(push, Push::By(gain) if gain <= gauge.gain && start >= gauge.cost && weight >= gauge.weight);
                if gauge.open && !no_better {
                    self.push(achiever, start, form as usize, push);
                }
            }
        }
    }

    /// The first time from `start` on at which a start's whole activity fits its windows.
    #[inline(never)]
    fn timed_start(&mut self, achiever: u32, start: u32) -> Option<u32> {
        let (task, calendar) = (self.space.task, self.space.calendar);
        let operator =
            self.space.operators[self.relaxed.achievers[achiever as usize].operator as usize];
        let activity = task.activity_of(operator.first);
        let whole = Operator { first: activity.start, last: activity.end };
        self.work += 20;
        let duration = match activity.clock {
            Clock::Constant(bounds) => bounds,
            _ => Bounds { lower: 0, upper: crate::ground::FOREVER },
        };
        Some(self.units(calendar.earliest_start(
            task,
            whole,
            duration,
            i64::from(start).saturating_mul(self.unit).min(crate::ground::FOREVER),
        )?))
    }

    #[inline(never)]
    fn push(&mut self, achiever: u32, start: u32, form: usize, push: Push) {
        let (relaxed, weight) = (self.relaxed, self.weights[achiever as usize]);
        let gauge = &mut self.gauges[form];
        let (value, levels) = (gauge.value, &relaxed.numeric.levels[form][gauge.unmet as usize..]);
        let gain = match push {
            Push::By(gain) => {
                (gauge.gain, gauge.cost, gauge.weight) = (gain, start, weight);
                gain
            }
            Push::To(result) => result - value,
            Push::Enabled | Push::Unknown { .. } => self.try_out(achiever, form) - value,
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

    /// The form's value after the achiever's changes.
    fn try_out(&mut self, achiever: u32, form: usize) -> f64 {
        let (task, changes) = (self.space.task, &self.relaxed.changes[achiever as usize]);
        let lengths =
            self.relaxed.lengths.get(self.relaxed.achievers[achiever as usize].operator as usize);
        self.values[DURATION.index()] = lengths
            .map(|length| task.time.units(length.0 + length.1))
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
