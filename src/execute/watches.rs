//! The arcs that keep conditions over intervals true, and continuous change as it is.

use std::collections::VecDeque;

use num_traits::{Signed, Zero};

use super::network::{Because, Change, NEVER, Network};
use crate::model::{Number, Value};
use crate::validate::log::{Key, Kind, Watch};

pub(super) fn protect(network: &mut Network, changes: &[Vec<Change>]) {
    let log = network.log;
    let watches: Vec<_> = log.watches.iter().filter(|watch| network.is_kept[watch.from]).collect();
    let mut flows = vec![false; log.fluents.len()];
    for watch in &watches {
        if let Kind::Flow(targets) = watch.kind {
            watch.keys[..targets].iter().for_each(|&key| flows[key] = true);
        }
    }
    let mut reservoirs: Vec<[Option<Option<Reservoir>>; 2]> = Vec::new();
    reservoirs.resize_with(log.fluents.len(), Default::default);
    for watch in &watches {
        if let (Kind::Threshold { limit, is_upper, is_strict }, &[key]) =
            (&watch.kind, &watch.keys[..])
            && !flows[key]
            && let Some(reservoir) = reservoirs[key][usize::from(*is_upper)]
                .get_or_insert_with(|| Reservoir::new(network, &changes[key], *is_upper))
            && reservoir.covers(if *is_upper { -limit } else { limit.clone() }, *is_strict)
        {
            continue;
        }
        keep_states(network, watch, changes);
    }
    for (key, sides) in reservoirs.into_iter().enumerate() {
        sides.into_iter().flatten().flatten().for_each(|reservoir| reservoir.chain(network, key));
    }
    if flows.contains(&true) {
        pin_flows(network, &watches, &flows);
    }
}

/// Lets the watch meet no state that it does not meet in the plan.
fn keep_states(network: &mut Network, watch: &Watch, changes: &[Vec<Change>]) {
    let opens = if watch.sees_start { -1 } else { network.times[watch.from] };
    let closes = watch.to.map_or(NEVER, |to| network.times[to]);
    let mut inside = Vec::new();
    for &key in &watch.keys {
        let (all, because) = (&changes[key], Because::Fluent(key));
        let first = all.partition_point(|change| network.times[change.entry] <= opens);
        let last = all.partition_point(|change| network.times[change.entry] < closes);
        let same_turn = |a: &Change, b: &Change| a.turn == b.turn;
        for change in all[..first].chunk_by(same_turn).next_back().unwrap_or_default() {
            network.link(change.entry, watch.from, 0, because);
        }
        for change in all[last..].chunk_by(same_turn).next().unwrap_or_default() {
            watch.to.into_iter().for_each(|to| network.link(to, change.entry, 0, because));
        }
        inside.extend(all[first..last].iter().map(|change| (change.entry, because)));
    }
    inside.sort_by_key(|&(entry, _)| entry);
    if let Kind::Fenced(by, from) = &watch.kind {
        fence(network, &inside, by, from.as_ref());
    }
    let is_clocked = matches!(watch.kind, Kind::Clocked);
    let needs_each = matches!(watch.kind, Kind::Witnesses | Kind::Fenced(..));
    if let Some((&(_, first), &(_, last))) = inside.first().zip(inside.last())
        && (is_clocked || needs_each && !watch.sees_start)
    {
        inside.insert(0, (watch.from, first));
        inside.extend(watch.to.map(|to| (to, last)));
    }
    for pair in inside.windows(2) {
        let ((from, _), (to, because)) = (pair[0], pair[1]);
        if is_clocked || network.times[from] == network.times[to] {
            network.pin(from, to, because);
        } else if needs_each {
            network.part(from, to, because);
        } else {
            network.link(from, to, 0, because);
        }
    }
}

/// Keeps the last of the changes up to `by` from coming later, and the first from `from` on from
/// coming earlier. The first entry marks time 0.
fn fence(network: &mut Network, changes: &[(usize, Because)], by: &Number, from: Option<&Number>) {
    let time = |change: &&(usize, Because)| &network.log.entries[change.0].time;
    let last = changes.iter().rfind(|change| time(change) <= by);
    let first = changes.iter().find(|change| from.is_some_and(|from| time(change) >= from));
    if let Some((&(entry, because), gap)) = last.zip(network.ticks(-by)) {
        network.link(entry, 0, gap, because);
    }
    if let Some((&(entry, because), gap)) =
        first.zip(from.and_then(|from| network.ticks(from.clone())))
    {
        network.link(0, entry, gap, because);
    }
}

/// A number that is only increased and decreased, signed so that more is safer.
///
/// A limit that it keeps throughout the plan is a capacity. Each withdrawal then waits only for the
/// deposits whose units it takes, as in the chaining of Policella, Smith, Cesta and Oddi (2004).
struct Reservoir {
    initial: Number,
    /// Entries with their amounts. Within an instant the deposits come first.
    amounts: Vec<(usize, Number)>,
    lowest: Number,
    /// The highest limit that it has to keep.
    limit: Option<Number>,
}

impl Reservoir {
    fn new(network: &Network, changes: &[Change], is_upper: bool) -> Option<Self> {
        let signed = |value: &Option<Value>| match value {
            Some(Value::Number(number)) => Some(if is_upper { -number } else { number.clone() }),
            _ => None,
        };
        let write = |change: &Change| &network.log.entries[change.entry].writes[change.write];
        let initial = signed(&write(changes.first()?).before)?;
        let (mut amounts, mut lowest) = (Vec::new(), initial.clone());
        for instant in changes.chunk_by(|a, b| network.times[a.entry] == network.times[b.entry]) {
            for change in instant {
                let write = Some(write(change)).filter(|write| write.is_increase)?;
                amounts.push((change.entry, signed(&write.after)? - signed(&write.before)?));
            }
            lowest = lowest.min(signed(&write(instant.last()?).after)?);
        }
        amounts.sort_by_key(|(entry, amount)| (network.times[*entry], amount.is_negative()));
        Some(Self { initial, amounts, lowest, limit: None })
    }

    /// Takes the limit on, if the plan never breaks it.
    fn covers(&mut self, limit: Number, is_strict: bool) -> bool {
        let holds = if is_strict { self.lowest > limit } else { self.lowest >= limit };
        if holds {
            // Any limit above a strict one will do, and half way leaves most of the room.
            let limit = if is_strict {
                (limit + &self.lowest) / Number::from_integer(2.into())
            } else {
                limit
            };
            self.limit = self.limit.take().max(Some(limit));
        }
        holds
    }

    fn chain(self, network: &mut Network, key: Key) {
        let Some(limit) = self.limit else { return };
        let mut units = VecDeque::from([(None, self.initial - limit)]);
        for (entry, amount) in self.amounts {
            if amount.is_positive() {
                units.push_back((Some(entry), amount));
                continue;
            }
            let mut wanted = -amount;
            while let Some((source, left)) = units.front_mut().filter(|_| !wanted.is_zero()) {
                source.iter().for_each(|&from| network.link(from, entry, 0, Because::Fluent(key)));
                if *left > wanted {
                    *left -= std::mem::take(&mut wanted);
                } else {
                    wanted -= &*left;
                    units.pop_front();
                }
            }
        }
    }
}

/// Pins together all that overlaps on a fluent that flows, and keeps those groups in order.
fn pin_flows(network: &mut Network, watches: &[&Watch], flows: &[bool]) {
    // By fluent, the first and last entry of each use.
    let mut uses = vec![Vec::new(); flows.len()];
    for watch in watches.iter().filter(|watch| watch.keys.iter().any(|&key| flows[key])) {
        let to = watch.to.unwrap_or(usize::MAX);
        watch.keys.iter().for_each(|&key| uses[key].push((watch.from, to)));
    }
    for (index, entry) in network.log.entries.iter().enumerate() {
        let reads = entry.reads.iter().copied().filter(|&key| flows[key]);
        for key in reads.chain(entry.changes().map(|write| write.key)) {
            if network.is_kept[index] && !uses[key].is_empty() {
                uses[key].push((index, index));
            }
        }
    }
    for (key, uses) in uses.iter_mut().enumerate() {
        uses.sort_unstable();
        let Some((&(mut first, mut last), rest)) = uses.split_first() else { continue };
        for &(from, to) in rest {
            if from <= last {
                network.pin(first, from, Because::Fluent(key));
            } else {
                network.link(last, from, 0, Because::Fluent(key));
                first = from;
            }
            last = last.max(to);
        }
    }
}
