//! Keeps every node at its earliest time as edges are added.

use super::*;

impl Network<'_> {
    #[inline]
    pub(super) fn link(&mut self, from: u32, to: u32, gap: Ticks) -> Option<()> {
        self.work += 2;
        let gap = if self.task.rounded_ticks.is_empty() { gap } else { gap + self.blur(from, to) };
        let next = self.node(from).edges;
        if self.edges.get(next as usize).is_some_and(|edge| edge.to == to && edge.gap >= gap) {
            return Some(());
        }
        self.node_mut(from).edges = self.edges.len() as u32;
        self.edges.push(Edge { from, to, gap, next });
        self.delay(to, self.time(from) + gap, from)
    }

    fn blur(&self, from: u32, to: u32) -> Ticks {
        match (self.node(from).pinned, self.node(to).pinned) {
            (true, false) => self.task.blur(self.transition(from)),
            (false, true) => self.task.blur(self.transition(to)),
            _ => 0,
        }
    }

    /// Moves a node to `time` or later, and all that must follow it. If that moves `cause`, the
    /// newest edge has closed a cycle that no times satisfy.
    fn delay(&mut self, node: u32, time: Ticks, cause: u32) -> Option<()> {
        self.queue.clear();
        self.raise(node, time, cause)?;
        while let Some(from) = self.queue.pop_front() {
            let mut edge = self.node(from).edges;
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
        let &Node { time: before, mark, pinned, .. } = self.node(id);
        if time > before {
            (id != cause && !pinned && time < FOREVER).then_some(())?;
            self.node_mut(id).time = time;
            self.changes.push(Change::Time(id, before));
            self.queue.push_back(id);
            if id < HUB {
                self.makespan = self.makespan.max(time);
                self.unchecked.extend(self.calendar.restricts(mark).then_some(id));
            }
        }
        Some(())
    }

    pub(super) fn fit_windows(&mut self) -> Option<()> {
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
