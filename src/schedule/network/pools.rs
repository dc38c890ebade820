//! Runs the users of a capacity side by side, and keeps apart the marks that nothing orders.
//!
//! Each unit of a capacity is handed from one user's end to the next one's start, so the load
//! stays within the capacity however the times move later (Policella and others, 2007).

use super::*;
use crate::structure::Kind;

/// After this many rounds of keeping marks apart, the network gives up.
const MAX_ROUNDS: usize = 200;

/// Units of a capacity that are free from a node on, or from the beginning.
#[derive(Clone, Copy)]
pub(super) struct Holding {
    node: u32,
    units: u32,
}

pub(super) fn fresh_pools(sharing: Option<&Sharing>) -> Vec<Vec<Holding>> {
    let resources = sharing.into_iter().flat_map(|sharing| &sharing.resources.list);
    resources.map(|resource| vec![Holding { node: NONE, units: resource.capacity }]).collect()
}

impl Network<'_> {
    /// When the holding is free for a start. That of a run which has yet to end comes last.
    fn free_at(&self, holding: &Holding, gap: Ticks) -> Ticks {
        match holding.node {
            NONE => 0,
            node if self.pending.iter().any(|&next| self.rest_of_run(next).contains(&node)) => {
                FOREVER
            }
            node => self.time(node) + gap,
        }
    }

    /// Orders a start after the ends that make room for it: the latest of those that cost no wait.
    pub(super) fn claim(&mut self, start: u32) -> Option<()> {
        let Some(Sharing { resources, .. }) = self.sharing else { return Some(()) };
        let claims = resources.claims[self.transition(start).activity.index()].iter();
        let claims = claims.filter_map(|claim| {
            let resource = &resources.list[claim.resource as usize];
            let gap = if resource.is_read_at_start { self.calendar.epsilon } else { 0 };
            (resource.kind == Kind::Capacity).then_some((claim.resource as usize, claim.units, gap))
        });
        let claims: smallvec::SmallVec<[_; 4]> = claims.collect();
        let mut time = self.time(start);
        for &(resource, units, gap) in &claims {
            let mut pool = std::mem::take(&mut self.pools[resource]);
            pool.sort_unstable_by_key(|holding| (self.free_at(holding, gap), holding.node));
            self.work += 8 * pool.len() as u64;
            let mut sum = 0;
            let last = pool.iter().find(|holding| {
                sum += holding.units;
                sum >= units
            });
            let ready = last.map(|last| self.free_at(last, gap));
            self.pools[resource] = pool;
            time = time.max(ready?);
        }
        for (resource, units, gap) in claims {
            let mut at = self.pools[resource].partition_point(|h| self.free_at(h, gap) <= time);
            let (mut missing, mut before) = (units, smallvec::SmallVec::<[u32; 4]>::new());
            while missing > 0 {
                at = at.checked_sub(1)?;
                let Holding { node, units } = self.pools[resource][at];
                self.hand_over(resource, node, -i64::from(units.min(missing)));
                missing -= units.min(missing);
                before.extend((node != NONE).then_some(node));
            }
            self.hand_over(resource, *self.rest_of_run(start).end(), units.into());
            before.into_iter().try_for_each(|end| self.link(end, start, gap))?;
        }
        Some(())
    }

    fn hand_over(&mut self, resource: usize, node: u32, units: i64) {
        self.changes.push(Change::Held(resource as u32, node, units));
        adjust(&mut self.pools[resource], node, units);
    }

    /// Moves marks that clash, and that nothing orders, epsilon apart. The times are a plan only
    /// after this. `false` if they cannot be.
    pub fn keep_apart(&mut self) -> bool {
        let Some(sharing) = self.sharing else { return true };
        let mut nodes: Vec<_> = (0..self.nodes.len() as u32).collect();
        // By slot and kind of access, the latest node so far.
        let mut latest = rustc_hash::FxHashMap::<Slot, [u32; 3]>::default();
        for _ in 0..MAX_ROUNDS {
            nodes.sort_by_key(|&node| (self.time(node), node));
            latest.clear();
            let edges = self.edges.len();
            for &node in &nodes {
                for lock in &self.transition(node).locks {
                    self.work += 3;
                    if !sharing.is_loose[lock.slot().index()]
                        || self.calendar.has_windows(lock.slot())
                    {
                        continue;
                    }
                    let (own, others) =
                        (lock.access(), latest.entry(lock.slot()).or_insert([NONE; 3]));
                    for access in [Access::Read, Access::Increase, Access::Assign] {
                        let other = others[access as usize];
                        if other != NONE
                            && (access != own || own == Access::Assign)
                            && !self.part(other, node)
                        {
                            return false;
                        }
                    }
                    let last = &mut others[own as usize];
                    if *last == NONE || self.time(*last) <= self.time(node) {
                        *last = node;
                    }
                }
            }
            if self.edges.len() == edges {
                return true;
            }
        }
        false
    }

    /// Puts the second node epsilon after the first if it is not yet, or failing that before it.
    fn part(&mut self, first: u32, second: u32) -> bool {
        let gap = self.gap(first.min(second), first.max(second));
        if gap == 0 || self.time(second) >= self.time(first) + gap {
            return true;
        }
        if self.nodes[first as usize].pinned && self.nodes[second as usize].pinned {
            return true;
        }
        let before = self.checkpoint();
        [(first, second), (second, first)].into_iter().any(|(from, to)| {
            self.restore(before);
            self.unchecked.clear();
            self.link(from, to, gap).and_then(|()| self.fit_windows()).is_some()
        })
    }

    /// By node: whether the makespan would grow if it came later.
    pub fn critical(&self) -> Vec<bool> {
        let is_last = |node: &Node| !node.pinned && node.time == self.makespan;
        let mut critical: Vec<_> = self.nodes.iter().map(is_last).collect();
        critical.resize(self.nodes.len() + self.hubs.len(), false);
        let place =
            |id: u32| if id < HUB { id as usize } else { self.nodes.len() + (id ^ HUB) as usize };
        for Edge { from, to, gap, .. } in self.edges.iter().rev().chain(self.edges.iter().rev()) {
            critical[place(*from)] |=
                critical[place(*to)] && self.time(*from) + gap == self.time(*to);
        }
        critical.truncate(self.nodes.len());
        critical
    }
}

/// Adds units to a node's holding, which is there only while it has some.
pub(super) fn adjust(pool: &mut Vec<Holding>, node: u32, units: i64) {
    let at = pool.iter().position(|holding| holding.node == node).unwrap_or(pool.len());
    pool.extend((at == pool.len()).then_some(Holding { node, units: 0 }));
    pool[at].units = (i64::from(pool[at].units) + units) as u32;
    if pool[at].units == 0 {
        pool.remove(at);
    }
}
