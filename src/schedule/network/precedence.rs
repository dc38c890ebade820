//! Which earlier and later marks a happening has to be ordered against.

use super::*;

/// A use that would get more edges than this from one slot gets them through a hub.
const MAX_EDGES: usize = 32;

/// Whether the mark surely falsifies the invariant that holds until `guarded` fires.
fn breaks(mark: &Transition, guarded: &Transition) -> bool {
    guarded.invariant().iter().map_while(|test| test.as_literal()).any(|(fact, value)| {
        mark.effects.contains(&if value { Effect::Clear(fact) } else { Effect::Set(fact) })
    })
}

impl Network<'_> {
    /// Orders what a run has yet to do after a node that has just fired.
    pub(super) fn order_before_run(&mut self, node: u32, next: u32) -> Option<()> {
        let (fired, awaited) = (self.transition(node), self.transition(next));
        self.work += 4;
        if next == node + 1 && self.rest_of_run(node).contains(&next) {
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
                return self.link(node, later, self.calendar.epsilon);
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

    pub(super) fn watch(&mut self, node: u32, slots: &[Slot]) -> Option<()> {
        slots.iter().try_for_each(|&slot| {
            if self.calendar.has_windows(slot) || self.sharing.is_some_and(|s| s.is_pooled(slot)) {
                Some(())
            } else {
                self.record(node, slot.index(), None)
            }
        })
    }

    /// Marks of one run need no gap between them.
    pub(super) fn gap(&self, from: u32, to: u32) -> Ticks {
        let marks = (self.nodes[from as usize].mark.0, self.nodes[to as usize].mark.0);
        let one_run = to > from
            && marks.1.wrapping_sub(marks.0) == to - from
            && self.transition(from).activity == self.transition(to).activity;
        if one_run { 0 } else { self.calendar.epsilon }
    }

    /// Orders a use after a slot's reads, or after its writes, from the newest entry to the oldest.
    fn follow(&mut self, node: u32, kind: Use, newest: u32, oldest: u32) -> Option<()> {
        let is_write = |kind| matches!(kind, Some(Access::Assign | Access::Increase));
        let (mut entries, mut next) = (smallvec::SmallVec::<[usize; MAX_EDGES]>::new(), newest);
        while next >= oldest {
            let entry = &self.log[next as usize - 1];
            entries.extend((entry.node != node).then_some(next as usize - 1));
            next = match entry {
                _ if entry.hub != NONE => 0,
                _ if is_write(entry.kind) => entry.before.write,
                _ => entry.before.read,
            };
        }
        // A hub of reads lies a gap after them. Watches need no gap, so one of writes does not.
        let epsilon = self.task.time.epsilon;
        if entries.len() >= MAX_EDGES {
            let (hub, mark) = (HUB | self.hubs.len() as u32, self.nodes[node as usize].mark);
            self.hubs.push(Node { time: 0, mark, edges: NONE, pinned: false });
            self.changes.push(Change::Hub(entries[0]));
            for &at in &entries {
                match self.log[at] {
                    Entry { hub: NONE, node, kind: Some(Access::Read), .. } => {
                        self.link(node, hub, epsilon)?
                    }
                    Entry { hub: NONE, node, .. } => self.link(node, hub, 0)?,
                    Entry { hub: older, .. } => self.link(older, hub, 0)?,
                }
            }
            self.log[entries[0]].hub = hub;
            entries.truncate(1);
        }
        entries.into_iter().try_for_each(|at| {
            let Entry { node: other, kind: theirs, hub, .. } = self.log[at];
            match (hub, kind, theirs) {
                (NONE, Some(_), Some(_)) => self.link(other, node, self.gap(other, node)),
                (NONE, ..) => self.link(other, node, 0),
                _ => self.link(
                    hub,
                    node,
                    if kind.is_some() && is_write(theirs) { epsilon } else { 0 },
                ),
            }
        })
    }

    /// Orders a use of a slot after the uses that it conflicts with, back to the last assignment.
    pub(super) fn record(&mut self, node: u32, slot: usize, kind: Use) -> Option<()> {
        let before = self.heads[slot];
        let writes = matches!(kind, Some(Access::Assign | Access::Increase));
        if writes {
            self.follow(node, kind, before.read, before.assignment + 1)?;
        }
        let write = if kind == Some(Access::Increase) { before.assignment } else { before.write };
        self.follow(node, kind, write, before.assignment.max(1))?;
        self.log.push(Entry { node, slot: slot as u32, kind, before, hub: NONE });
        let (heads, newest) = (&mut self.heads[slot], self.log.len() as u32);
        *(if writes { &mut heads.write } else { &mut heads.read }) = newest;
        if kind == Some(Access::Assign) {
            heads.assignment = newest;
        }
        Some(())
    }
}
