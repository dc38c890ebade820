//! The earliest times of a sequence of happenings, kept up as it grows and shrinks.
//!
//! Two happenings keep their order only where it matters: epsilon apart if they clash, and
//! possibly together if one writes what the other's invariant reads. So any solution has the same
//! effect as the sequence. An activity's marks all get their nodes at its start, and those yet to
//! fire are ordered after what has fired, which finds a missed deadline early.

mod pools;
mod precedence;
mod propagate;

use super::{Calendar, Happening, Sharing};
use crate::ground::{Access, Effect, FOREVER, Slot, Task, Ticks, Transition, TransitionId};
use crate::lists::Lists;

const NONE: u32 = u32::MAX;
/// Marks the id of a hub: a node that is no mark, and comes after many uses of one slot. It takes
/// the place of an edge from each of those uses to each later one.
const HUB: u32 = 1 << 31;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ordering {
    /// Only what has to be ordered is. The rest is kept apart by [`Network::keep_apart`].
    Loose,
    /// All that clashes keeps its order.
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
    /// The hub after this entry and all of its kind that a later use has to follow, if it has one.
    hub: u32,
}

enum Change {
    Time(u32, Ticks),
    /// This entry of the log got the newest hub.
    Hub(usize),
    Started,
    Advanced(usize),
    Ended(usize, u32),
    /// Units of a resource were added to a node's holding.
    Held(u32, u32, i64),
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
    /// Only if the ordering is loose; and by resource, who holds its units last.
    sharing: Option<&'a Sharing>,
    pools: Vec<Vec<pools::Holding>>,
    /// For each slot, the constraints that read it.
    constraints: Lists<u32>,
    nodes: Vec<Node>,
    hubs: Vec<Node>,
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
        let sharing = (ordering == Ordering::Loose).then(|| calendar.sharing(task));
        Self {
            task,
            calendar,
            ordering,
            sharing,
            pools: pools::fresh_pools(sharing),
            constraints: Lists::grouped(
                if task.constraints.is_empty() { 0 } else { task.slots },
                watchers,
            ),
            nodes: Vec::new(),
            hubs: Vec::new(),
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
        while self.edges.len() > to.edges
            && let Some(edge) = self.edges.pop()
        {
            self.node_mut(edge.from).edges = edge.next;
        }
        while self.changes.len() > to.changes
            && let Some(change) = self.changes.pop()
        {
            match change {
                Change::Hub(entry) => {
                    self.log[entry].hub = NONE;
                    self.hubs.pop();
                }
                Change::Time(node, time) => self.node_mut(node).time = time,
                Change::Started => _ = self.pending.pop(),
                Change::Advanced(place) => self.pending[place] -= 1,
                Change::Ended(place, node) => self.pending.insert(place, node),
                Change::Held(resource, node, units) => {
                    pools::adjust(&mut self.pools[resource as usize], node, -units)
                }
            }
        }
        self.log
            .drain(to.log..)
            .rev()
            .for_each(|entry| self.heads[entry.slot as usize] = entry.before);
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

    /// The node of the latest happening that was ordered, and the time of a node.
    pub fn latest(&self) -> u32 {
        self.last
    }

    pub fn time_of(&self, node: u32) -> Ticks {
        self.nodes.get(node as usize).map_or(0, |node| node.time)
    }

    /// When the slot was last written.
    #[inline]
    pub fn written(&self, slot: Slot) -> Ticks {
        let entry = self.heads[slot.index()].write;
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
        self.node(node).time
    }

    #[inline]
    fn node(&self, id: u32) -> &Node {
        self.nodes.get(id as usize).unwrap_or_else(|| &self.hubs[(id ^ HUB) as usize])
    }

    #[inline]
    fn node_mut(&mut self, id: u32) -> &mut Node {
        self.nodes.get_mut(id as usize).unwrap_or_else(|| &mut self.hubs[(id ^ HUB) as usize])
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

        for lock in
            self.sharing.map_or(&transition.locks[..], |sharing| &sharing.ordering[mark.index()])
        {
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
        if (mark == activity.start || mark == activity.end) && !task.self_overlap {
            self.record(node, task.slots + transition.activity.index(), Some(Access::Assign))?;
        }
        if mark == activity.start && mark != activity.end {
            self.claim(node)?;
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
        // Of several runs of one activity, the oldest goes first.
        let place = (self.pending.iter().position(|&node| self.nodes[node as usize].mark == mark))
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
}
