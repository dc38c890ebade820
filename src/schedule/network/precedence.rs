//! Which earlier and later marks a happening has to be ordered against.

use super::*;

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

    /// Orders a use of a slot after the uses that it conflicts with, back to the last assignment.
    pub(super) fn record(&mut self, node: u32, slot: usize, kind: Use) -> Option<()> {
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
}
