//! The Dijkstra pass that gives each subgoal a cost and a best achiever.
//!
//! It goes only as far as the subgoals that are asked for, and can be resumed.

mod repetitions;
mod weights;

use super::achiever::{Cause, NONE, Subgoal};
use super::baseline::{Baseline, Counter, Gauge, Label, UNREACHED};
use super::numeric::Push;
use super::queue::Queue;
use super::relaxed::Relaxed;
use crate::engine::{Space, State, ones};
use crate::ground::{Bounds, Clock, DURATION, Ticks};
use crate::schedule::{Network, Operator};

/// Costs stop growing here, so that sums of two never overflow.
const MAX_COST: u32 = 1 << 30;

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
        self.baseline.set_values(state);
        self.gauges.copy_from_slice(&self.baseline.gauges);
        self.labels.copy_from_slice(&self.baseline.labels);
        self.counters.copy_from_slice(&self.baseline.counters);
        self.work += 20
            + (relaxed.size() / 8 + 4 * relaxed.numeric.gauged.len()) as u64
            + std::mem::take(&mut self.baseline.work);
        while let Some((literal, since)) = self.delayed.pop() {
            self.hold(literal, since);
        }
        for run in state.running.chunk_by(|a, b| a.next == b.next).map(|runs| runs[0]) {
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
                let is_dearer = start >= gauge.cost && weight >= gauge.weight;
                let no_better = is_dearer && matches!(push, Push::By(gain) if gain <= gauge.gain);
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
        let whole = Operator::whole(activity);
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
}
