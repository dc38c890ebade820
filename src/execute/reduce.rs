//! Drops the arcs that follow from the others.
//!
//! An arc follows if another path between its ends has no more slack. A path may run through a
//! step from its start to its end, but never back: an order that only the planned lengths make
//! needless is kept, since steps overrun.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::network::{Arc, NEVER, Network, Ticks};
use crate::lists::Lists;

/// Each entry of a step below its latest predecessor. It answers most questions about far ends at
/// once, where a search would cross the whole plan.
pub(super) struct Forest {
    /// The arc that leads to each entry, if it is one and not the step itself.
    arcs: Vec<Option<usize>>,
    /// The slack from the root.
    depths: Vec<Ticks>,
    /// An entry's descendants are those whose numbers lie in its range, which its own opens.
    ranges: Vec<std::ops::Range<usize>>,
}

/// Each point of a step with the point before it.
fn inner_links(network: &Network) -> Vec<(usize, usize)> {
    let mut latest = vec![None; network.plan.steps.len()];
    let link = |entry| Some((latest[network.owner(entry)?].replace(entry)?, entry));
    (0..network.times.len()).filter(|&entry| network.is_kept[entry]).filter_map(link).collect()
}

fn joins_steps(network: &Network, arc: &Arc) -> bool {
    network.owner(arc.from).is_some() && network.owner(arc.to).is_some()
}

impl Forest {
    pub fn new(network: &Network) -> Self {
        let count = network.times.len();
        let (mut parents, mut arcs) = (vec![None; count], vec![None; count]);
        for (index, arc) in network.arcs.iter().enumerate() {
            let is_forward = arc.from < arc.to && joins_steps(network, arc);
            if is_forward && parents[arc.to] < Some((arc.from, Reverse(network.slack(arc)))) {
                parents[arc.to] = Some((arc.from, Reverse(network.slack(arc))));
                arcs[arc.to] = Some(index);
            }
        }
        for (from, to) in inner_links(network) {
            if parents[to].is_none_or(|(parent, slack)| parent < from || slack.0 > 0) {
                (parents[to], arcs[to]) = (Some((from, Reverse(0))), None);
            }
        }
        let mut sizes = vec![1; count];
        for entry in (0..count).rev() {
            parents[entry].iter().for_each(|&(parent, _)| sizes[parent] += sizes[entry]);
        }
        // The next free number below each entry, and last among the roots.
        let mut free = vec![0; count + 1];
        let (mut depths, mut ranges) = (vec![0; count], Vec::with_capacity(count));
        for entry in 0..count {
            let (parent, Reverse(slack)) = parents[entry].unwrap_or((count, Reverse(0)));
            depths[entry] = depths.get(parent).map_or(0, |depth| depth + slack);
            ranges.push(free[parent]..free[parent] + sizes[entry]);
            (free[entry], free[parent]) = (free[parent] + 1, free[parent] + sizes[entry]);
        }
        Self { arcs, depths, ranges }
    }

    fn leads(&self, from: usize, to: usize) -> bool {
        self.ranges[from].contains(&self.ranges[to].start)
    }

    /// Leaves out entries that lead to another of them.
    pub fn last_of(&self, mut entries: Vec<usize>) -> Vec<usize> {
        entries.sort_unstable_by_key(|&entry| Reverse(self.ranges[entry].start));
        entries.dedup_by(|entry, kept| self.leads(*entry, *kept));
        entries
    }

    /// Leaves out entries that another of them leads to.
    pub fn first_of(&self, mut entries: Vec<usize>) -> Vec<usize> {
        entries.sort_unstable_by_key(|&entry| self.ranges[entry].start);
        entries.dedup_by(|entry, kept| self.leads(*kept, *entry));
        entries
    }
}

/// How a search first came to an entry.
#[derive(Clone, Copy)]
struct Visit {
    source: usize,
    slack: Ticks,
    /// The entry by which the path left the source.
    gate: usize,
    /// The arc, if the path is that alone.
    arc: Option<usize>,
}

/// The arcs between steps that no others imply. The plan must keep them all.
pub(super) fn reduce(network: &Network) -> Vec<Arc> {
    let forest = Forest::new(network);
    let is_implied = |index, arc: &Arc| {
        forest.arcs[arc.to] != Some(index)
            && forest.leads(arc.from, arc.to)
            && forest.depths[arc.to] - forest.depths[arc.from] <= network.slack(arc)
    };
    let all = network.arcs.iter().enumerate();
    let all = all.filter(|&(index, arc)| joins_steps(network, arc) && !is_implied(index, arc));
    let arcs: Vec<_> = all.map(|(_, arc)| *arc).collect();

    // A negative gap is half of a pin, and pins form a tree.
    let forward = arcs.iter().enumerate().filter(|(_, arc)| arc.gap >= 0);
    let inner = inner_links(network);
    let links = (forward.map(|(index, arc)| (arc.from, (arc.to, network.slack(arc), Some(index)))))
        .chain(inner.iter().map(|&(from, to)| (from, (to, 0, None))));
    let next = Lists::grouped(network.times.len(), links);

    let mut is_needed = vec![true; arcs.len()];
    let unseen = Visit { source: usize::MAX, slack: NEVER, gate: 0, arc: None };
    let (mut visits, mut queue) = (vec![unseen; network.times.len()], BinaryHeap::new());
    for source in (0..next.len()).filter(|&source| next[source].len() > 1) {
        let direct = || next[source].iter().filter(|link| link.2.is_some());
        let most = direct().map(|link| link.1).max().unwrap_or(0);
        let horizon = direct().map(|link| network.times[link.0]).max().unwrap_or(0);
        visits[source] = Visit { source, slack: -1, ..unseen };
        // On a tie `None` comes first, so a longer path wins over the arc.
        queue.extend(next[source].iter().map(|&(to, slack, arc)| Reverse((slack, arc, to, to))));
        while let Some(Reverse((slack, arc, entry, gate))) = queue.pop() {
            let first = visits[entry];
            if first.source == source {
                let ties = arc.is_none() && first.slack == slack && first.gate != gate;
                arc.or(first.arc.filter(|_| ties))
                    .into_iter()
                    .for_each(|arc| is_needed[arc] = false);
                continue;
            }
            visits[entry] = Visit { source, slack, gate, arc };
            for &(to, more, arc) in &next[entry] {
                let is_near = slack + more <= most && network.times[to] <= horizon;
                if is_near && arc.is_none_or(|arc| is_needed[arc]) {
                    queue.push(Reverse((slack + more, None, to, gate)));
                }
            }
        }
    }
    arcs.into_iter().zip(is_needed).filter(|pair| pair.1).map(|pair| pair.0).collect()
}
