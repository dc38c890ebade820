//! Picks the root of a need, and puts the chain down to it into words.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::needs::{Graph, Kind, Need, Way};
use super::{Blame, Lack, Link};

/// How many needs are expanded for one chain.
const MOST_EXPANDED: usize = 300;

/// The nodes that one leads to, nearest first, each with the step by which it was found: the place
/// of the node before it, and the way and the need that lead from there.
type Tree<'w> = Vec<(usize, Option<(usize, &'w Way, Need)>)>;

fn tree<'w>(start: usize, ways: &impl Fn(usize) -> Vec<&'w Way>) -> Tree<'w> {
    let (mut found, mut next) = (vec![(start, None)], 0);
    while let Some(&(node, _)) = found.get(next) {
        for way in ways(node) {
            for &need in &way.needs {
                if found.iter().all(|known| known.0 != need.0) {
                    found.push((need.0, Some((next, way, need))));
                }
            }
        }
        next += 1;
    }
    found
}

impl Graph<'_> {
    fn ways(&self, node: usize) -> &[Way] {
        self.nodes[node].ways.as_deref().unwrap_or_default()
    }

    /// Whether nothing at all could meet the need.
    fn is_leaf(&self, node: usize) -> bool {
        self.nodes[node].ways.as_ref().is_some_and(Vec::is_empty)
    }

    /// The nodes below this one, expanded as far as the limit allows.
    fn grow(&mut self, start: usize) -> Vec<usize> {
        let (mut found, mut next) = (vec![start], 0);
        while next < found.len().min(MOST_EXPANDED) {
            self.expand(found[next]);
            for need in self.ways(found[next]).iter().flat_map(|way| &way.needs) {
                found.extend((!found.contains(&need.0)).then_some(need.0));
            }
            next += 1;
        }
        found.truncate(next);
        found
    }

    /// For each node that leaves alone would meet, the way through the fewest and nearest of them.
    fn cheapest(&self, nodes: &[usize]) -> FxHashMap<usize, (u64, Option<&Way>)> {
        let leaf_cost =
            |node: usize| if let Kind::Fluent(..) = self.nodes[node].kind { 100 } else { 120 };
        let leaves = nodes.iter().filter(|&&node| self.is_leaf(node));
        let mut costs: FxHashMap<_, (u64, _)> =
            leaves.map(|&node| (node, (leaf_cost(node), None))).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &node in nodes.iter().rev() {
                for way in self.ways(node) {
                    let add =
                        |sum: u64, need: &Need| Some(sum.saturating_add(costs.get(&need.0)?.0));
                    let Some(cost) = way.needs.iter().try_fold(1, add) else { continue };
                    if !matches!(costs.entry(node), Entry::Occupied(known) if known.get().0 <= cost)
                    {
                        costs.insert(node, (cost, Some(way)));
                        changed = true;
                    }
                }
            }
        }
        costs
    }

    pub fn blame(&mut self, (start, span): Need) -> Blame {
        let nodes = self.grow(start);
        let costs = self.cheapest(&nodes);
        let (found, root) = if costs.contains_key(&start) {
            let found = tree(start, &|node| costs[&node].1.into_iter().collect());
            let root = found.iter().position(|step| self.is_leaf(step.0));
            (found, root)
        } else {
            // Needs wait for each other. The root lies in a circle that waits for nothing else.
            let ways = |node| {
                let inner = |way: &&Way| way.needs.iter().all(|need| !self.is_leaf(need.0));
                let ways: Vec<_> = self.ways(node).iter().filter(inner).collect();
                // What a way lacks is beside the point if it also waits for the node itself.
                let leads_back = |need: &Need| {
                    tree(need.0, &|node| self.ways(node).iter().collect())
                        .iter()
                        .any(|step| step.0 == node)
                };
                let mut others = self.ways(node).iter().filter(|_| ways.is_empty()).take(3);
                let open = others.find(|way| !way.needs.iter().any(leads_back));
                if ways.is_empty() { open.into_iter().collect() } else { ways }
            };
            let found = tree(start, &ways);
            let expanded = (0..found.len()).filter(|&at| self.nodes[found[at].0].ways.is_some());
            let root = expanded
                .take(MOST_EXPANDED / 4)
                .min_by_key(|&at| (tree(found[at].0, &ways).len(), at == 0));
            (found, root)
        };
        let (mut at, mut chain) = (root.unwrap_or(0), Vec::new());
        let root = found[at].0;
        while let (_, Some((before, way, (need, span)))) = found[at] {
            chain
                .push(Link { text: format!("{} needs {}", way.name, self.nodes[need].text), span });
            at = before;
        }
        let subject = Link { text: self.nodes[start].text.clone(), span };
        if !matches!(self.nodes[start].kind, Kind::Action) {
            chain.push(Link { text: format!("the goal needs {}", subject.text), span });
        }
        let (cause, why) = self.verdict(root);
        match chain.first_mut() {
            Some(last) => last.text += &why,
            None => chain.push(Link { text: format!("{}{why}", subject.text), span }),
        }
        chain.reverse();
        let root = match self.nodes[root].kind {
            Kind::Fluent(slot, lack) => Some(self.grounder.root(slot, lack)),
            _ => None,
        };
        Blame { subject, cause, chain, root }
    }

    /// The cause, and the clause that ends the chain.
    fn verdict(&self, root: usize) -> (&'static str, String) {
        let nothing = |what: &str| match self.is_leaf(root) {
            true => format!("nothing {what}"),
            false => format!("whatever {what} cannot happen first"),
        };
        match &self.nodes[root].kind {
            Kind::Fluent(_, Lack::Truth(true)) => (
                "missing-fact",
                format!(", which is not in the initial state, and {}", nothing("adds it")),
            ),
            Kind::Fluent(_, Lack::Truth(false)) => (
                "unwanted-fact",
                format!(", but the fact is in the initial state, and {}", nothing("deletes it")),
            ),
            Kind::Fluent(_, Lack::Value) => (
                "unset-function",
                format!(", which has no value at the start, and {}", nothing("assigns it")),
            ),
            Kind::Comparison(slots) => {
                let value = |&slot| {
                    Some(format!(
                        "{} = {}",
                        self.name(slot),
                        self.grounder.atoms.initial(slot)?.float()
                    ))
                };
                let values: Vec<_> = slots.iter().filter_map(value).collect();
                (
                    "false-condition",
                    format!(", but {}, and {}", values.join(" and "), nothing("makes it hold")),
                )
            }
            Kind::Action => ("false-condition", " has no instance that applies".into()),
        }
    }
}
