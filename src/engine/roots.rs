//! Waiting in continuous time: up to the next root of any comparison.
//!
//! At a root the values are those of the root itself, and the clocks those of the nearest tick.
//! The plan's times are solved for afterwards, so that difference never reaches a plan.

use smallvec::SmallVec;

use super::integrate::{Flow, discrepancy, effort, runge_kutta};
use super::{Engine, Mishap, State};
use crate::ground::{Comparison, DURATION, FOREVER, Ticks};

/// The error allowed in one step, relative to the larger of the value and 1.
const STEP_ERROR: f64 = 1e-7;
/// The most steps in one piece of a wait, and the most pieces.
const MAX_STEPS: u32 = 256;
const MAX_PIECES: u32 = 64;
/// Processes switch for ever if this many pieces in a row are shorter than epsilon.
const MAX_BLINKS: u32 = 24;
/// A wait for a change ends in vain after this many units of time.
const HORIZON: f64 = 1e9;

/// A comparison that an event or a process reads has turned.
#[derive(Clone, Copy, Debug)]
pub(super) struct Crossing {
    /// How many marks had fired.
    pub after: usize,
    pub comparison: u32,
    pub holds: bool,
    pub time: Ticks,
}

/// The values nearest to its boundary at which the comparison surely holds, and surely fails.
fn edges(comparison: &Comparison) -> (f64, f64) {
    let beyond = 2.0 * comparison.threshold;
    (beyond.max(0.0), beyond.min(0.0))
}

/// How a piece of a wait ended.
#[derive(Default)]
struct Piece {
    length: f64,
    /// The comparison at whose root it ended, and whether that holds there.
    root: Option<(u32, bool)>,
}

impl Engine<'_> {
    /// Waits for at most so long. It ends early when a mark falls due, a fact changes, or a
    /// comparison that an action or the goal reads has just come to hold or is about to fail.
    pub(super) fn flow(&mut self, mut left: Ticks, state: &mut State) -> bool {
        let (task, mut blinks) = (self.task, 0);
        let facts: SmallVec<[u64; 32]> = state.facts[..].into();
        for _ in 0..MAX_PIECES {
            // An open interval may begin on the boundary of a strict invariant.
            let rests = self.may_rest(state);
            let to_mark = self.time_to_next_mark(state);
            if to_mark == 0 || !self.run_monitors(state) {
                return false;
            }
            let Some(flows) = self.flows(state) else { return false };
            let readers = flows.iter().flat_map(|flow| &self.space.readers[flow.var.index()]);
            let held =
                |&number: &u32| (number, task.comparisons[number as usize].holds(&state.values));
            let mut watched: SmallVec<[(u32, bool); 16]> = readers.map(held).collect();
            watched.sort_unstable();
            watched.dedup();
            let limit = left.min(to_mark);
            let length = task.time.units(limit).min(HORIZON);
            let Some(piece) = self.follow(&flows, &watched, length, &mut state.values) else {
                return false;
            };
            let span = ((piece.length * task.time.per_unit as f64).round() as Ticks).min(limit);
            let is_blink = span < task.time.epsilon;
            blinks = if is_blink { blinks + 1 } else { 0 };
            let enters = is_blink && piece.root.is_some_and(|root| root.1);
            if !(rests || enters)
                || piece.length >= HORIZON
                || blinks > MAX_BLINKS
                || self.now + span >= FOREVER
            {
                return false;
            }
            for flow in flows.iter().filter(|_| piece.root.is_none()) {
                self.store(flow.var, state.values[flow.var.index()], state);
            }
            self.derive(state);
            self.pass_time(span, state);
            left -= span;
            let mut decides =
                piece.root.is_some_and(|root| root.1 && self.space.decisive[root.0 as usize]);
            for (comparison, held) in watched {
                if task.comparisons[comparison as usize].holds(&state.values) != held {
                    decides |= !held && self.space.decisive[comparison as usize];
                    let (after, time) = (self.happenings.len(), self.now);
                    let crossing = Crossing { after, comparison, holds: !held, time };
                    self.crossings.iter_mut().for_each(|crossings| crossings.push(crossing));
                }
            }
            if !(self.complete_events(state)
                && self.fire_due_marks(state)
                && self.complete_events(state))
            {
                return false;
            }
            let is_over = left == 0 || span == to_mark || facts[..] != state.facts[..];
            if is_over || (decides && rests) || piece.root.is_none() {
                break;
            }
        }
        true
    }

    /// The rates in force, unless one is undefined.
    pub(super) fn flows(&mut self, state: &mut State) -> Option<Vec<Flow>> {
        let mut flows = Vec::new();
        self.each_active(state, |_, process, state| {
            let duration = state.values[DURATION.index()];
            flows.extend(process.rates.iter().map(|&(var, rate)| Flow { var, rate, duration }));
        });
        let values = &mut state.values;
        let bad = flows
            .iter()
            .find(|flow| (flow.slope(self.task, values) + values[flow.var.index()]).is_nan());
        self.mishap = self.mishap.or(bad.map(|flow| Mishap::BadRate(flow.var)));
        bad.is_none().then_some(flows)
    }

    /// Moves the values on, up to the first root. Steps grow for as long as nothing bends, so a
    /// year costs little more than a second.
    fn follow(
        &mut self,
        flows: &[Flow],
        watched: &[(u32, bool)],
        length: f64,
        values: &mut Vec<f64>,
    ) -> Option<Piece> {
        let task = self.task;
        let comparison = |number: u32| &task.comparisons[number as usize];
        let (mut done, mut step) = (0.0, if flows.is_empty() { length } else { 1.0 });
        let (mut half, mut end, mut rough) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..MAX_STEPS {
            let span = step.min(length - done);
            self.work += 60 + 12 * effort(task, flows) + 9 * watched.len() as u64;
            self.advanced(flows, values, span, &mut rough);
            self.advanced(flows, values, span / 2.0, &mut half);
            self.advanced(flows, &half, span / 2.0, &mut end);
            let error = discrepancy(flows, &end, &rough);
            let hides_roots = |&(number, _): &(u32, bool)| {
                let [from, half, to] =
                    [&*values, &half, &end].map(|at| comparison(number).value.evaluate(at));
                let room =
                    if from * to > 0.0 { from.abs().min(to.abs()) } else { (to - from).abs() };
                (half - from.midpoint(to)).abs() > room.max(1e-6) / 2.0
            };
            if error > STEP_ERROR || watched.iter().any(hides_roots) {
                step = Some(span / 2.0).filter(|&step| step > 1e-9)?;
                continue;
            }
            let turned =
                watched.iter().filter(|&&(number, held)| comparison(number).holds(&end) != held);
            let roots = turned.map(|&(number, held)| {
                let (inside, outside) = edges(comparison(number));
                let is_on_edge =
                    comparison(number).value.evaluate(values) <= inside + (inside - outside) / 4.0;
                let holds = !(held && is_on_edge);
                let target = if holds { inside } else { outside };
                (self.root(flows, values, span, comparison(number), target), number, holds)
            });
            if let Some((time, number, holds)) = roots.min_by(|a, b| a.0.total_cmp(&b.0)) {
                self.advanced(flows, values, time, &mut end);
                std::mem::swap(values, &mut end);
                return Some(Piece { length: done + time, root: Some((number, holds)) });
            }
            std::mem::swap(values, &mut end);
            if span >= length - done {
                return Some(Piece { length, root: None });
            }
            (done, step) =
                (done + span, span * (0.8 * (STEP_ERROR / error).powf(0.2)).clamp(1.0, 8.0));
        }
        Some(Piece { length: done, root: None })
    }

    fn advanced(&self, flows: &[Flow], from: &[f64], span: f64, to: &mut Vec<f64>) {
        from.clone_into(to);
        runge_kutta(self.task, flows, to, span);
    }

    /// When, within the span, the comparison's value is the target. By the Illinois method.
    fn root(
        &mut self,
        flows: &[Flow],
        from: &[f64],
        span: f64,
        test: &Comparison,
        target: f64,
    ) -> f64 {
        let mut values = std::mem::take(&mut self.scratch);
        let mut miss = |this: &mut Self, time: f64| {
            this.work += 20 + 4 * effort(this.task, flows);
            this.advanced(flows, from, time, &mut values);
            (time, test.value.evaluate(&values) - target)
        };
        let (mut old, mut new) = (miss(self, 0.0), miss(self, span));
        for _ in 0..60 {
            if new.1.abs() <= test.threshold.abs() / 64.0 || (old.1 * new.1 > 0.0) || new.1.is_nan()
            {
                break;
            }
            let next = miss(self, (old.0 * new.1 - new.0 * old.1) / (new.1 - old.1));
            old = if next.1 * new.1 < 0.0 { new } else { (old.0, old.1 / 2.0) };
            new = next;
        }
        self.scratch = values;
        new.0
    }
}
