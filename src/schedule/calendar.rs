//! The times at which each mark may fire, as far as timed literals alone decide it.
//!
//! A fact that only timed literals change is a set of windows. The network moves a mark into a
//! window, so the search need not interleave those literals with its actions.

use std::sync::{Arc, OnceLock};

use rustc_hash::FxHashMap;

use super::{Operator, Sharing};
use crate::ground::{Bounds, Effect, FOREVER, Slot, Task, Test, Ticks, TransitionId};

/// Sorted, disjoint, closed intervals.
type Windows = Vec<Bounds>;

const ALWAYS: Bounds = Bounds { lower: 0, upper: FOREVER };

#[derive(Debug)]
struct Limits {
    /// When the mark may fire.
    instants: Arc<[Bounds]>,
    /// The time from the mark before it to this one must lie within one of these.
    spans: Arc<[Bounds]>,
}

#[derive(Debug, Default)]
pub(crate) struct Calendar {
    /// The least time between two marks that clash.
    pub(super) epsilon: Ticks,
    /// By mark; empty if there are no windows at all.
    limits: Vec<Option<Box<Limits>>>,
    /// By mark of the timeline: whether the windows say all there is to say about it.
    covered: Vec<bool>,
    /// For each slot that has windows, when it may be written.
    writes: FxHashMap<Slot, Vec<Bounds>>,
    sharing: OnceLock<Sharing>,
}

fn intersect(a: &[Bounds], b: &[Bounds]) -> Windows {
    let (mut both, mut i, mut j) = (Vec::new(), 0, 0);
    while let (Some(x), Some(y)) = (a.get(i), b.get(j)) {
        let window = Bounds { lower: x.lower.max(y.lower), upper: x.upper.min(y.upper) };
        both.extend((window.lower <= window.upper).then_some(window));
        if x.upper < y.upper { i += 1 } else { j += 1 }
    }
    both
}

/// The times at least `gap` away from all of these.
fn between(times: &[Bounds], gap: Ticks) -> Windows {
    let from = [0].into_iter().chain(times.iter().map(|time| time.upper + gap));
    let to = times.iter().map(|time| time.lower - gap).chain([FOREVER]);
    from.zip(to).map(|(lower, upper)| Bounds { lower, upper }).collect()
}

fn first_open(windows: &[Bounds], time: Ticks) -> Option<Bounds> {
    windows.get(windows.partition_point(|window| window.upper < time)).copied()
}

impl Calendar {
    pub fn new(task: &Task) -> Self {
        Self::separating(task, task.time.epsilon)
    }

    /// With another separation than the task's. With 0 its times are only bounds.
    pub fn separating(task: &Task, epsilon: Ticks) -> Self {
        let mut calendar = Self { epsilon, ..Self::default() };
        let Some(timeline) = task.timeline.map(|id| task.activity(id)) else { return calendar };
        let timed = task.marks(timeline);
        // By fact and value, the intervals during which it has that value.
        let mut holds = vec![[vec![ALWAYS], vec![]]; task.calendar];
        task.initial_facts
            .iter()
            .filter(|fact| fact.index() < task.calendar)
            .for_each(|fact| holds[fact.index()].swap(0, 1));
        calendar.writes =
            task.fact_slots[..task.calendar].iter().map(|&slot| (slot, Vec::new())).collect();
        for mark in timed {
            let (time, blur) = (mark.at.due(Self::length(task)).lower, task.blur(mark));
            let time = Bounds { lower: time - blur, upper: time + blur };
            for effect in &mark.effects {
                if let Effect::Set(fact) | Effect::Clear(fact) = *effect
                    && let Some(windows) = holds.get_mut(fact.index())
                {
                    let value = usize::from(matches!(effect, Effect::Set(_)));
                    if let Some(open) =
                        windows[1 - value].last_mut().filter(|open| open.upper == FOREVER)
                    {
                        open.upper = time.lower;
                        windows[value].push(Bounds { lower: time.upper, upper: FOREVER });
                    }
                }
            }
            for lock in &mark.locks {
                calendar.writes.entry(lock.slot()).and_modify(|times| times.push(time));
            }
        }

        let mut shared = vec![false; task.slots];
        for mark in &task.transitions[timed.len()..] {
            mark.locks
                .iter()
                .map(|lock| lock.slot())
                .chain(mark.watched().iter().copied())
                .for_each(|slot| shared[slot.index()] = true);
        }
        calendar.covered = (timed.iter().enumerate())
            .map(|(at, mark)| {
                let on_calendar = |effect: &Effect| matches!(effect, Effect::Set(fact) | Effect::Clear(fact) if fact.index() < task.calendar);
                mark.precondition.is_empty()
                    && mark.guard.is_none()
                    && timed.get(at + 1).is_none_or(|next| next.guard.is_none())
                    && mark.effects.iter().all(on_calendar)
                    && mark.locks.iter().all(|lock| calendar.has_windows(lock.slot()) || !shared[lock.slot().index()])
            })
            .collect();

        if task.calendar > 0 {
            calendar.limits = calendar.limits_of_marks(task, &holds, timed.len());
        }
        calendar
    }

    /// Marks that read the same facts share their windows.
    fn limits_of_marks(
        &self,
        task: &Task,
        holds: &[[Windows; 2]],
        timed: usize,
    ) -> Vec<Option<Box<Limits>>> {
        let mut known = FxHashMap::<(Vec<_>, Vec<Slot>), Arc<[Bounds]>>::default();
        // When the literals hold, at least epsilon away from any write to the slots.
        let mut windows = |tests: &[Test], slots: Vec<Slot>| {
            let literals: Vec<_> = (tests.iter().map_while(|test| test.as_literal()))
                .take_while(|(fact, _)| fact.index() < task.calendar)
                .collect();
            let restricts = !literals.is_empty() || !slots.is_empty();
            let shared = known.entry((literals, slots)).or_insert_with_key(|(literals, slots)| {
                let mut open = vec![ALWAYS];
                for &(fact, value) in literals {
                    open = intersect(&open, &holds[fact.index()][usize::from(value)]);
                }
                for slot in slots {
                    open = intersect(&open, &between(&self.writes[slot], self.epsilon));
                }
                open.into()
            });
            (Arc::clone(shared), restricts)
        };
        let limits = task.transitions.iter().enumerate().map(|(number, mark)| {
            let slots = mark.locks.iter().map(|lock| lock.slot());
            let slots = slots.filter(|&slot| number >= timed && self.has_windows(slot)).collect();
            let (instants, at_instants) = windows(&mark.precondition, slots);
            let (spans, over_spans) = windows(mark.invariant(), Vec::new());
            (at_instants || over_spans).then(|| Box::new(Limits { instants, spans }))
        });
        limits.collect()
    }

    /// What else the network knows of the task before any plan. It is worked out when first asked for.
    pub fn sharing(&self, task: &Task) -> &Sharing {
        self.sharing.get_or_init(|| Sharing::new(task))
    }

    /// The duration of the timeline.
    pub fn length(task: &Task) -> Bounds {
        match task.timeline.map(|id| &task.activity(id).clock) {
            Some(crate::ground::Clock::Constant(length)) => *length,
            _ => Bounds::ZERO,
        }
    }

    pub fn has_windows(&self, slot: Slot) -> bool {
        !self.writes.is_empty() && self.writes.contains_key(&slot)
    }

    pub(super) fn covers(&self, mark: TransitionId) -> bool {
        self.covered.get(mark.index()) == Some(&true)
    }

    #[inline]
    pub fn restricts(&self, mark: TransitionId) -> bool {
        self.limits.get(mark.index()).is_some_and(Option::is_some)
    }

    /// The timeline, cut before each mark that the windows do not cover.
    pub fn timeline_operators(&self, whole: Operator) -> Vec<Operator> {
        let mut operators = vec![Operator::single(whole.first)];
        for mark in whole.marks().skip(1) {
            match operators.last_mut() {
                Some(operator) if self.covers(mark) => operator.last = mark,
                _ => operators.push(Operator::single(mark)),
            }
        }
        operators
    }

    /// Lower bounds on the times of the mark before this one and of this one, given that this one
    /// is no earlier than `time`. `None` if it is too late.
    pub(super) fn next_chance(&self, mark: TransitionId, time: Ticks) -> Option<(Ticks, Ticks)> {
        let Some(Some(limits)) = self.limits.get(mark.index()) else { return Some((0, time)) };
        let time = time.max(first_open(&limits.instants, time)?.lower);
        Some((first_open(&limits.spans, time)?.lower, time))
    }

    /// The earliest start, from `start` on, at which consecutive marks all fit their windows.
    pub fn earliest_start(
        &self,
        task: &Task,
        marks: Operator,
        duration: Bounds,
        mut start: Ticks,
    ) -> Option<Ticks> {
        loop {
            let (known, mut before) = (start, Bounds::ZERO);
            for mark in marks.marks() {
                let due = task.transition(mark).at.due(duration);
                let (opening, time) = self.next_chance(mark, start + due.lower)?;
                start = start.max(time - due.upper).max(opening - before.upper);
                before = due;
            }
            if start == known {
                return Some(start);
            }
        }
    }

    /// The times at which consecutive marks may start, or `None` if the calendar says nothing.
    pub fn start_windows(&self, task: &Task, marks: Operator, duration: Bounds) -> Option<Windows> {
        let (mut starts, mut before) = (None, Bounds::ZERO);
        for mark in marks.marks() {
            let due = task.transition(mark).at.due(duration);
            if let Some(Some(limits)) = self.limits.get(mark.index()) {
                let shifted = |windows: &[Bounds], first: Bounds| -> Windows {
                    let shift = |w: &Bounds| Bounds {
                        lower: w.lower - first.upper,
                        upper: w.upper - due.lower,
                    };
                    windows
                        .iter()
                        .map(shift)
                        .filter(|window| window.lower <= window.upper)
                        .collect()
                };
                let own =
                    intersect(&shifted(&limits.instants, due), &shifted(&limits.spans, before));
                starts = Some(intersect(starts.as_deref().unwrap_or(&[ALWAYS]), &own));
            }
            before = due;
        }
        starts
    }

    /// A time after which some of the marks cannot fire.
    pub fn deadline(&self, marks: Operator) -> Ticks {
        let limits = marks.marks().filter_map(|mark| self.limits.get(mark.index())?.as_deref());
        let last = |windows: &[Bounds]| windows.last().map_or(0, |window| window.upper);
        limits
            .map(|limits| last(&limits.instants).min(last(&limits.spans)))
            .min()
            .unwrap_or(FOREVER)
    }
}
