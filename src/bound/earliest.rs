//! Lower bounds on when each literal can hold, and on the makespan of any plan that makes it hold.
//!
//! The bounds ignore deletes, numbers and interference, and let actions overlap themselves.

use crate::ground::{Activity, Bounds, Clock, FOREVER, Task, Test, TestKind, Ticks, flatten};
use crate::schedule::{Calendar, Operator};
use crate::structure::literal_of;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Label {
    pub time: Ticks,
    /// An activity that gives it at its start still has to end.
    pub makespan: Ticks,
}

impl Label {
    const NEVER: Self = Self::at(FOREVER);

    const fn at(time: Ticks) -> Self {
        Self { time, makespan: time }
    }

    fn and(self, other: Self) -> Self {
        Self { time: self.time.max(other.time), makespan: self.makespan.max(other.makespan) }
    }

    fn or(self, other: Self) -> Self {
        Self { time: self.time.min(other.time), makespan: self.makespan.min(other.makespan) }
    }
}

pub(super) struct Earliest<'a> {
    task: &'a Task,
    calendar: &'a Calendar,
    /// By fact and value.
    labels: Vec<[Label; 2]>,
    /// By activity.
    pub starts: Vec<Ticks>,
    /// An activity that fits into no window, and the time from which it does not.
    pub late: Option<(&'a Activity, Ticks)>,
    pub work: u64,
    changed: bool,
}

/// The durations that the activity may have in any state.
pub(super) fn durations(activity: &Activity) -> Bounds {
    match activity.clock {
        Clock::None => Bounds::ZERO,
        Clock::Constant(bounds) => bounds,
        Clock::Computed(_) => Bounds { lower: 0, upper: FOREVER },
    }
}

impl<'a> Earliest<'a> {
    pub fn new(task: &'a Task, calendar: &'a Calendar) -> Self {
        let mut earliest = Self {
            task,
            calendar,
            labels: Vec::new(),
            starts: Vec::new(),
            late: None,
            work: 0,
            changed: true,
        };
        let mut holds = vec![false; task.facts()];
        task.initial_facts.iter().for_each(|fact| holds[fact.index()] = true);
        earliest.begin(holds.into_iter(), 0);
        earliest.settle();
        earliest
    }

    /// Starts again from a state, given fact by fact, at this time.
    pub fn begin(&mut self, holds: impl Iterator<Item = bool>, now: Ticks) {
        let now = Label::at(now);
        self.labels.clear();
        self.labels.extend(
            holds.map(|holds| if holds { [Label::NEVER, now] } else { [now, Label::NEVER] }),
        );
        self.task.axioms.iter().for_each(|axiom| self.labels[axiom.head.index()] = [now; 2]);
        self.starts.clear();
        self.starts.resize(self.task.activities.len(), FOREVER);
    }

    /// Notes that the mark may fire at this time, whatever it needs.
    pub fn fire(&mut self, mark: usize, label: Label) {
        let effects = flatten(&self.task.transitions[mark].effects)
            .chain(flatten(self.task.transitions[mark].monitors()));
        for (fact, value) in effects.filter_map(|(_, effect)| literal_of(effect)?.as_literal()) {
            let known = &mut self.labels[fact.index()][usize::from(value)];
            self.changed |= known.or(label) != *known;
            *known = known.or(label);
        }
    }

    pub fn settle(&mut self) {
        self.changed = true;
        while std::mem::take(&mut self.changed) {
            self.late = None;
            self.work += 12 * self.task.transitions.len() as u64;
            (0..self.task.activities.len()).for_each(|activity| self.relax(activity));
        }
    }

    pub fn all(&self, tests: &[Test]) -> Label {
        let label = |test: &Test| match test.kind() {
            TestKind::Literal(fact, value) => self.labels[fact.index()][usize::from(value)],
            TestKind::Comparison(_) => Label::at(0),
            TestKind::Any(index) => self.task.disjunctions[index]
                .iter()
                .map(|tests| self.all(tests))
                .fold(Label::NEVER, Label::or),
        };
        tests.iter().map(label).fold(Label::at(0), Label::and)
    }

    /// Lets the activity's marks fire as early as they can.
    fn relax(&mut self, number: usize) {
        let (task, activity) = (self.task, &self.task.activities[number]);
        let (marks, duration) = (task.marks(activity), durations(activity));
        let mut label = self.all(&marks[0].precondition);
        if label.time >= FOREVER {
            return;
        }
        let Some(mut start) =
            self.calendar.earliest_start(task, Operator::whole(activity), duration, label.time)
        else {
            self.late = self.late.or(Some((activity, label.time)));
            return;
        };
        for (mark, at) in marks.iter().zip(0..) {
            let due = mark.at.due(duration).lower.max(0);
            // What must hold from the start on may be given at that very instant, even by the start.
            if due > 0 {
                let held = self.all(mark.invariant());
                label = label.and(held);
                start = if at == 1 { start.max(held.time) } else { start };
            }
            label =
                label.and(self.all(&mark.precondition)).and(Label::at((start + due).min(FOREVER)));
            label.makespan = if task.is_timeline(mark.activity) {
                0
            } else {
                label.makespan.max(start + duration.lower)
            };
            if label.time >= FOREVER {
                return;
            }
            self.fire(activity.start.index() + at, label);
        }
        self.starts[number] = start;
    }
}
