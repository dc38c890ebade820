//! The earliest times of a sequence of happenings, kept up as it grows and shrinks.
//!
//! Two happenings keep their order only where it matters: epsilon apart if they clash, and
//! possibly together if one writes what the other's invariant reads. So any solution has the same
//! effect as the sequence. An activity's marks all get their nodes at its start, and those yet to
//! fire are ordered after what has fired, which finds a missed deadline early.

use super::{Calendar, Happening};
use crate::ground::{Access, Effect, FOREVER, Slot, Task, Ticks, Transition, TransitionId};
use crate::lists::Lists;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ordering {
    /// Only what has to be ordered is.
    Partial,
    /// Every happening comes epsilon after the one before, unless it is glued to it.
    Serial,
}

struct Node {
    time: Ticks,
    mark: TransitionId,
    edges: u32,
    /// A mark of the timeline, which cannot move.
    pinned: bool,
}

/// `to` is at least `gap` after `from`.
struct Edge {
    from: u32,
    to: u32,
    gap: Ticks,
    next: u32,
}

/// `None` is a watch: an invariant's read, which needs no gap.
type Use = Option<Access>;

/// The latest entries of the log for one slot, counted from 1.
#[derive(Clone, Copy, Default)]
struct Heads {
    read: u32,
    write: u32,
    assignment: u32,
}

struct Entry {
    node: u32,
    slot: u32,
    kind: Use,
    before: Heads,
}

enum Change {
    Time(u32, Ticks),
    Started,
    Advanced(usize),
    Ended(usize, u32),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Checkpoint {
    nodes: usize,
    edges: usize,
    log: usize,
    changes: usize,
    last: u32,
    makespan: Ticks,
}

pub(crate) struct Network<'a> {
    task: &'a Task,
    calendar: &'a Calendar,
    ordering: Ordering,
    /// For each slot, the constraints that read it.
    constraints: Lists<u32>,
    nodes: Vec<Node>,
    edges: Vec<Edge>,
    /// By slot, and then by activity, whose runs must not overlap.
    heads: Vec<Heads>,
    log: Vec<Entry>,
    /// The node of the next mark of each running activity.
    pending: Vec<u32>,
    changes: Vec<Change>,
    last: u32,
    makespan: Ticks,
    queue: std::collections::VecDeque<u32>,
    /// Nodes with windows whose time has yet to be checked.
    unchecked: Vec<u32>,
    pub work: u64,
}

impl<'a> Network<'a> {
    pub fn new(task: &'a Task, calendar: &'a Calendar, ordering: Ordering) -> Self {
        let watchers = task.constraints.iter().zip(0..).flat_map(|(constraint, number)| {
            constraint.watched.iter().map(move |slot| (slot.index(), number))
        });
        Self {
            task,
            calendar,
            ordering,
            constraints: Lists::grouped(
                if task.constraints.is_empty() { 0 } else { task.slots },
                watchers,
            ),
            nodes: Vec::new(),
            edges: Vec::new(),
            heads: vec![Heads::default(); task.slots + task.activities.len()],
            log: Vec::new(),
            pending: Vec::new(),
            changes: Vec::new(),
            last: NONE,
            makespan: 0,
            queue: std::collections::VecDeque::new(),
            unchecked: Vec::new(),
            work: 0,
        }
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint {
            nodes: self.nodes.len(),
            edges: self.edges.len(),
            log: self.log.len(),
            changes: self.changes.len(),
            last: self.last,
            makespan: self.makespan,
        }
    }

    pub fn restore(&mut self, to: Checkpoint) {
        for change in self.changes.drain(to.changes..).rev() {
            match change {
                Change::Time(node, time) => self.nodes[node as usize].time = time,
                Change::Started => _ = self.pending.pop(),
                Change::Advanced(place) => self.pending[place] -= 1,
                Change::Ended(place, node) => self.pending.insert(place, node),
            }
        }
        self.log
            .drain(to.log..)
            .rev()
            .for_each(|entry| self.heads[entry.slot as usize] = entry.before);
        self.edges
            .drain(to.edges..)
            .rev()
            .for_each(|edge| self.nodes[edge.from as usize].edges = edge.next);
        self.nodes.truncate(to.nodes);
        (self.last, self.makespan) = (to.last, to.makespan);
    }

    /// The latest time of any mark of an action, fired or not.
    pub fn makespan(&self) -> Ticks {
        self.makespan
    }

    /// Each mark with its time. The marks of a run are consecutive.
    pub fn times(&self) -> impl Iterator<Item = (TransitionId, Ticks)> {
        self.nodes.iter().map(|node| (node.mark, node.time))
    }

    /// The next mark of each running activity, with its time.
    pub fn pending(&self) -> impl Iterator<Item = (TransitionId, Ticks)> {
        self.pending.iter().map(|&node| (self.nodes[node as usize].mark, self.time(node)))
    }

    /// When the slot was last written.
    #[inline]
    pub fn written(&self, slot: Slot) -> Ticks {
        self.time_of_entry(self.heads[slot.index()].write)
    }

    /// When the slot was last read or written.
    #[inline]
    pub fn used(&self, slot: Slot) -> Ticks {
        self.written(slot).max(self.time_of_entry(self.heads[slot.index()].read))
    }

    fn time_of_entry(&self, entry: u32) -> Ticks {
        if entry == 0 { 0 } else { self.time(self.log[entry as usize - 1].node) }
    }

    /// How much time is used up: of each running activity, and before any deadline. Of two paths
    /// to one state, that with less is taken to be the better.
    pub fn lateness(&self) -> Ticks {
        let now = if self.last == NONE { 0 } else { self.time(self.last) };
        let inside = self.pending.iter().filter(|&&node| !self.nodes[node as usize].pinned);
        let used: Ticks = inside.map(|&node| (now - self.time(node - 1)).max(0)).sum();
        used + if self.task.timeline.is_some() { self.makespan } else { 0 }
    }

    #[inline]
    fn time(&self, node: u32) -> Ticks {
        self.nodes[node as usize].time
    }

    fn transition(&self, node: u32) -> &'a Transition {
        self.task.transition(self.nodes[node as usize].mark)
    }

    /// The nodes from this one to the end of its run.
    fn rest_of_run(&self, node: u32) -> std::ops::RangeInclusive<u32> {
        let mark = self.nodes[node as usize].mark;
        node..=node + self.task.activity_of(mark).end.0 - mark.0
    }

    /// Adds happenings to the sequence. After `false`, no times fit, and the caller must restore.
    pub fn extend(&mut self, happenings: &[Happening]) -> bool {
        happenings.iter().all(|happening| {
            self.unchecked.clear();
            self.push(happening).and_then(|()| self.fit_windows()).is_some()
        })
    }

    fn push(&mut self, happening: &Happening) -> Option<()> {
        let (task, mark) = (self.task, happening.mark);
        let transition = task.transition(mark);
        let activity = task.activity(transition.activity);
        self.work += 10;
        let node = if mark == activity.start { self.start(happening)? } else { self.advance(mark) };
        if self.calendar.covers(mark) {
            return Some(());
        }
        if self.last != NONE && happening.glued {
            self.link(self.last, node, 0)?;
            self.link(node, self.last, 0)?;
        } else if self.last != NONE && self.ordering == Ordering::Serial {
            self.link(self.last, node, self.gap(self.last, node))?;
        }
        self.last = node;

        for lock in &transition.locks {
            if self.calendar.has_windows(lock.slot()) {
                continue;
            }
            self.record(node, lock.slot().index(), Some(lock.access()))?;
            if lock.access() != Access::Read && self.constraints.len() > 0 {
                for at in 0..self.constraints[lock.slot().index()].len() {
                    let constraint =
                        &task.constraints[self.constraints[lock.slot().index()][at] as usize];
                    self.watch(node, &constraint.watched)?;
                }
            }
        }
        self.watch(node, transition.watched())?;
        if mark != activity.end {
            self.watch(node, self.transition(node + 1).watched())?;
        }
        for slot in activity.processes.iter().flat_map(|process| &process.slots) {
            self.record(node, slot.index(), Some(Access::Assign))?;
        }
        if mark == activity.start || mark == activity.end {
            self.record(node, task.slots + transition.activity.index(), Some(Access::Assign))?;
        }
        (0..self.pending.len()).try_for_each(|at| self.order_before_run(node, self.pending[at]))
    }

    /// Makes the nodes of a new run, and returns the first.
    fn start(&mut self, happening: &Happening) -> Option<u32> {
        let (task, first) = (self.task, self.nodes.len() as u32);
        let id = task.transition(happening.mark).activity;
        let pinned = task.is_timeline(id);
        for mark in task.activity(id).marks().map(|mark| TransitionId(mark as u32)) {
            let (node, due) =
                (self.nodes.len() as u32, task.transition(mark).at.due(happening.duration));
            self.nodes.push(Node { time: due.lower.max(0), mark, edges: NONE, pinned });
            self.unchecked.extend(self.calendar.restricts(mark).then_some(node));
            if pinned {
                continue;
            }
            self.makespan = self.makespan.max(due.lower);
            if node > first {
                self.link(first, node, due.lower)?;
                if node > first + 1 {
                    self.link(node - 1, node, 0)?;
                }
                if due.upper < FOREVER / 2 {
                    self.link(node, first, -due.upper)?;
                }
            }
        }
        if self.nodes.len() as u32 > first + 1 {
            self.pending.push(first + 1);
            self.changes.push(Change::Started);
        }
        Some(first)
    }

    fn advance(&mut self, mark: TransitionId) -> u32 {
        let place = (self.pending.iter().rposition(|&node| self.nodes[node as usize].mark == mark))
            .expect("a mark fires only in a run");
        let node = self.pending[place];
        if mark == self.task.activity_of(mark).end {
            self.pending.remove(place);
            self.changes.push(Change::Ended(place, node));
        } else {
            self.pending[place] += 1;
            self.changes.push(Change::Advanced(place));
        }
        node
    }

    /// Orders what a run has yet to do after a node that has just fired.
    fn order_before_run(&mut self, node: u32, next: u32) -> Option<()> {
        let (fired, awaited) = (self.transition(node), self.transition(next));
        self.work += 4;
        if fired.activity == awaited.activity {
            return self.order_ends(next);
        }
        let writes = |mark: &Transition, slots: &[Slot]| {
            !slots.is_empty()
                && mark.locks.iter().any(|lock| {
                    lock.access() != Access::Read && slots.binary_search(&lock.slot()).is_ok()
                })
        };
        if writes(fired, awaited.watched()) {
            // The writers of a compound invariant keep their order, so that it meets no new state.
            if !awaited.monitors().is_empty()
                || awaited.invariant().last().is_some_and(|test| test.as_literal().is_none())
                || !self.task.axioms.is_empty()
            {
                self.watch(node, awaited.watched())?;
            }
            self.link(node, next, 0)?;
        }
        for later in self.rest_of_run(next) {
            let mark = self.transition(later);
            if self.calendar.covers(self.nodes[later as usize].mark) {
                continue;
            } else if fired.clashes_with(mark)
                && !(self.nodes[later as usize].pinned && self.clash_is_on_calendar(fired, mark))
            {
                return self.link(node, later, self.task.time.epsilon);
            } else if !self.nodes[later as usize].pinned && writes(mark, fired.watched())
                || breaks(mark, fired)
            {
                return self.link(node, later, 0);
            }
        }
        Some(())
    }

    fn clash_is_on_calendar(&self, fired: &Transition, timed: &Transition) -> bool {
        let shared = |slot| timed.locks.binary_search_by_key(&slot, |lock| lock.slot()).is_ok();
        fired
            .locks
            .iter()
            .all(|lock| !shared(lock.slot()) || self.calendar.has_windows(lock.slot()))
    }

    /// A mark that would break the invariant of another run has to wait for that run's next mark.
    fn order_ends(&mut self, ours: u32) -> Option<()> {
        for at in 0..self.pending.len() {
            let theirs = self.pending[at];
            for (guarded, breaker) in [(ours, theirs), (theirs, ours)] {
                if guarded != breaker
                    && !self.nodes[breaker as usize].pinned
                    && breaks(self.transition(breaker), self.transition(guarded))
                {
                    self.link(guarded, breaker, 0)?;
                }
            }
        }
        Some(())
    }

    fn watch(&mut self, node: u32, slots: &[Slot]) -> Option<()> {
        slots.iter().try_for_each(|&slot| {
            if self.calendar.has_windows(slot) {
                Some(())
            } else {
                self.record(node, slot.index(), None)
            }
        })
    }

    /// Marks of one run need no gap between them.
    fn gap(&self, from: u32, to: u32) -> Ticks {
        let marks = (self.nodes[from as usize].mark.0, self.nodes[to as usize].mark.0);
        let one_run = to > from
            && marks.1.wrapping_sub(marks.0) == to - from
            && self.transition(from).activity == self.transition(to).activity;
        if one_run { 0 } else { self.task.time.epsilon }
    }

    /// Orders a use of a slot after the uses that it conflicts with, back to the last assignment.
    fn record(&mut self, node: u32, slot: usize, kind: Use) -> Option<()> {
        let before = self.heads[slot];
        let writes = matches!(kind, Some(Access::Assign | Access::Increase));
        let mut write =
            if kind == Some(Access::Increase) { before.assignment } else { before.write };
        let mut read = if writes { before.read } else { 0 };
        while write >= before.assignment.max(1) || read > before.assignment {
            let from_reads = read > before.assignment;
            let entry = &self.log[if from_reads { read } else { write } as usize - 1];
            if from_reads {
                read = entry.before.read
            } else {
                write = entry.before.write
            }
            let other = entry.node;
            if other != node {
                self.link(
                    other,
                    node,
                    if kind.is_none() || entry.kind.is_none() { 0 } else { self.gap(other, node) },
                )?;
            }
        }
        self.log.push(Entry { node, slot: slot as u32, kind, before });
        let (heads, newest) = (&mut self.heads[slot], self.log.len() as u32);
        *(if writes { &mut heads.write } else { &mut heads.read }) = newest;
        if kind == Some(Access::Assign) {
            heads.assignment = newest;
        }
        Some(())
    }

    #[inline]
    fn link(&mut self, from: u32, to: u32, gap: Ticks) -> Option<()> {
        self.work += 2;
        let next = self.nodes[from as usize].edges;
        if self.edges.get(next as usize).is_some_and(|edge| edge.to == to && edge.gap >= gap) {
            return Some(());
        }
        self.nodes[from as usize].edges = self.edges.len() as u32;
        self.edges.push(Edge { from, to, gap, next });
        self.delay(to, self.time(from) + gap, from)
    }

    /// Moves a node to `time` or later, and all that must follow it. If that moves `cause`, the
    /// newest edge has closed a cycle that no times satisfy.
    fn delay(&mut self, node: u32, time: Ticks, cause: u32) -> Option<()> {
        self.queue.clear();
        self.raise(node, time, cause)?;
        while let Some(from) = self.queue.pop_front() {
            let mut edge = self.nodes[from as usize].edges;
            while let Some(&Edge { to, gap, next, .. }) = self.edges.get(edge as usize) {
                self.work += 1;
                self.raise(to, self.time(from) + gap, cause)?;
                edge = next;
            }
        }
        Some(())
    }

    #[inline]
    fn raise(&mut self, id: u32, time: Ticks, cause: u32) -> Option<()> {
        let node = &mut self.nodes[id as usize];
        if time > node.time {
            (id != cause && !node.pinned && time < FOREVER).then_some(())?;
            self.changes.push(Change::Time(id, std::mem::replace(&mut node.time, time)));
            self.makespan = self.makespan.max(time);
            self.queue.push_back(id);
            self.unchecked.extend(self.calendar.restricts(node.mark).then_some(id));
        }
        Some(())
    }

    fn fit_windows(&mut self) -> Option<()> {
        while let Some(node) = self.unchecked.pop() {
            let (opening, time) =
                self.calendar.next_chance(self.nodes[node as usize].mark, self.time(node))?;
            if opening > 0 {
                self.delay(node - 1, opening, NONE)?;
            }
            self.delay(node, time, NONE)?;
        }
        Some(())
    }
}

/// Whether the mark surely falsifies the invariant that holds until `guarded` fires.
fn breaks(mark: &Transition, guarded: &Transition) -> bool {
    guarded.invariant().iter().map_while(|test| test.as_literal()).any(|(fact, value)| {
        mark.effects.contains(&if value { Effect::Clear(fact) } else { Effect::Set(fact) })
    })
}
