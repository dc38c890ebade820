//! The end of a trace: what still runs, the goal, and the objective.

use super::*;
use crate::engine::state;
use crate::engine::timing::Reached;
use crate::ground::{Objective, TestKind};

impl Tracer<'_, '_> {
    pub(super) fn reached(&self) -> Reached {
        let (mut state, mut ranges) = (self.state.clone(), self.ranges.bounds.clone());
        let last = self.points.iter().map(|point| self.program.time(point.0)).fold(0.0, f64::max);
        for var in (1..state.values.len() as u32).map(Var).filter(|&var| self.fluids.is_fluid(var))
        {
            let level = self.levels.at(var, &Form::constant(last));
            state.values[var.index()] = (level.value * 1e6).round() / 1e6;
            // Rounding errors must not shut out the value that is in hand.
            let (low, high) = ranges[var.index()];
            ranges[var.index()] = (low.min(level.value), high.max(level.value));
        }
        let duration = |run: &Run| match self.task.activity_of(run.next).clock {
            Clock::Constant(bounds) => bounds,
            _ => Bounds { lower: 0, upper: FOREVER },
        };
        let running = self.runs.iter().map(|run| state::Run {
            next: run.next,
            clock: 0,
            duration: duration(run),
        });
        state.running = running.collect();
        state.running.sort_by_key(|run| run.next);
        Reached { state, ranges, times: self.program.times.len(), choices: self.chosen }
    }

    /// Gives the moment at which the goal is judged.
    pub(super) fn finish(&mut self, ending: Ending) -> Option<Moment> {
        let task = self.task;
        if ending == Ending::Open {
            self.wishes_from = self.points.len();
            while !self.runs.is_empty() {
                let next = self.choice(|this| this.next_run() as u32);
                self.mark(self.runs[next as usize].next, None)?;
            }
        }
        self.runs.is_empty().then_some(())?;
        let points = self.points.clone();
        let is_timed = |run: Option<usize>| task.timeline.is_some() && run == Some(1);
        let steps = || points.iter().filter(|point| point.1.is_some() && !is_timed(point.1));
        let end = match steps().next_back() {
            Some(last) if ending == Ending::Abrupt => last.0,
            _ => self.free_time(None),
        };
        self.arrive(end, None);
        points.iter().for_each(|point| self.gap(point.0, end, 0));
        self.interrupt_all()?;
        if ending == Ending::Open {
            return self.wish_for_goal().map(|()| end);
        }
        self.require(&task.goal)?;
        let makespan = if task.timeline.is_none() { end } else { self.free_time(None) };
        steps().for_each(|step| self.gap(step.0, makespan, 0));
        self.duration = self.program.form(makespan);
        self.program.objective = match &task.objective {
            Objective::OfState(value) => self.form(value).filter(|form| form.value.is_finite()),
            Objective::Additive(_) => Some(Form::default().plus(task.time_cost, &self.duration)),
            Objective::Dropped => None,
        }
        .unwrap_or_else(|| self.duration.clone());
        Some(end)
    }

    /// A comparison that no times can meet is the heuristic's business, and would only pull at them.
    fn wish_for_goal(&mut self) -> Option<()> {
        let task = self.task;
        for test in &task.goal {
            let in_reach = match test.kind() {
                TestKind::Comparison(index) => {
                    let comparison = &task.comparisons[index];
                    self.ranges.of(&comparison.value, &self.state.values).1
                        >= comparison.threshold - 1e-6
                }
                _ => true,
            };
            if in_reach {
                self.require(std::slice::from_ref(test))?;
            }
        }
        Some(())
    }

    /// The run whose next mark is likeliest to come first: the earliest, of those that can fire and
    /// break no other's invariant.
    fn next_run(&self) -> usize {
        let task = self.task;
        let key = |at: usize| {
            let mark = task.transition(self.runs[at].next);
            let others = self.runs.iter().filter(|other| other.number != self.runs[at].number);
            let mut needed = others
                .flat_map(|other| task.transition(other.next).invariant())
                .filter_map(|test| test.as_literal());
            let breaks = needed.any(|(fact, value)| {
                mark.effects.contains(&if value { Effect::Clear(fact) } else { Effect::Set(fact) })
            });
            let time = self.program.time(Self::moment_of(&self.runs[at], mark.at));
            (breaks || self.all_settled(&mark.precondition) == Some(false), (time * 1e6) as i64)
        };
        (0..self.runs.len()).rev().min_by_key(|&at| key(at)).unwrap_or(0)
    }
}
