//! The constraints between a plan's happenings under which it keeps its effect.
//!
//! Happenings that clash keep their order, epsilon apart, so each reads and writes what it did.
//! `watches` adds what conditions over intervals need. A schedule is given by how far each step
//! lies from its time in the plan, so an arc's weight is its slack there.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use num_integer::Integer;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{reduce::Forest, watches};
use crate::lists::Lists;
use crate::model::{Number, Plan, Problem};
use crate::validate::Rules;
use crate::validate::log::{Cause, Key, Log, Point};

/// A multiple of a unit that divides every time in the plan.
pub(super) type Ticks = i128;

/// Later than any time, with room for a few sums.
pub(super) const NEVER: Ticks = Ticks::MAX / 8;
/// Where slack is negative, a cycle is assumed once each step has been moved this often.
const MOVES_EACH: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Because {
    Fluent(Key),
    /// Processes and events.
    Dynamics,
    SelfOverlap,
}

/// The entry `to` comes at least `gap` after the entry `from`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub from: usize,
    pub to: usize,
    pub gap: Ticks,
    pub because: Because,
}

#[derive(Clone, Copy, PartialEq)]
enum Access {
    Read,
    Increase,
    Assign,
}

/// The accesses to one fluent that may come in any order, and those just before them.
#[derive(Default)]
struct Turn {
    access: Option<Access>,
    current: Vec<usize>,
    previous: Vec<usize>,
    count: usize,
}

/// A write that changes its fluent.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub entry: usize,
    pub write: usize,
    /// Changes of different turns are already in order.
    pub turn: usize,
}

pub(crate) struct Network<'a> {
    pub(super) log: &'a Log,
    pub(super) plan: &'a Plan,
    per_unit: Ticks,
    pub(super) epsilon: Ticks,
    /// By entry.
    pub(super) times: Vec<Ticks>,
    pub(super) arcs: Vec<Arc>,
    /// By step, its first entry and its last.
    pub(super) ends: Vec<[usize; 2]>,
    /// By entry: whether it takes part.
    pub(super) is_kept: Vec<bool>,
    /// Each of the first entries comes before each of the second.
    bundles: Vec<(Vec<usize>, Vec<usize>, Key)>,
    pins: Vec<Arc>,
}

impl<'a> Network<'a> {
    /// The log must reach the plan's end. `None` if its times have more than some 35 digits.
    pub fn new(problem: &Problem, plan: &'a Plan, log: &'a Log, rules: &Rules) -> Option<Self> {
        Self::among(problem, plan, log, rules, |cause| {
            !matches!(cause, Cause::Events | Cause::Flow)
        })
    }

    /// The network of only some of the happenings.
    pub fn among(
        problem: &Problem,
        plan: &'a Plan,
        log: &'a Log,
        rules: &Rules,
        keep: impl Fn(Cause) -> bool,
    ) -> Option<Self> {
        let is_kept: Vec<_> = log.entries.iter().map(|entry| keep(entry.cause)).collect();
        let kept = || log.entries.iter().zip(&is_kept);
        let times = kept().filter(|pair| *pair.1).map(|(entry, _)| &entry.time);
        let per_unit = times.chain([&rules.epsilon]).try_fold(1, |unit: Ticks, time| {
            let parts = time.denom().to_i128()?;
            if unit % parts == 0 { Some(unit) } else { unit.checked_mul(parts / unit.gcd(&parts)) }
        })?;
        let ticks = |time: &Number| {
            let ticks = time.numer().to_i128()?.checked_mul(per_unit / time.denom().to_i128()?);
            ticks.filter(|&ticks| ticks < NEVER / 2)
        };
        let times =
            kept().map(|(entry, &is_kept)| if is_kept { ticks(&entry.time) } else { Some(0) });
        let mut ends = vec![[0; 2]; plan.steps.len()];
        for (index, entry) in log.entries.iter().enumerate() {
            match entry.cause {
                Cause::Step(step, Point::Start) => ends[step] = [index; 2],
                Cause::Step(step, _) => ends[step][1] = index,
                _ => {}
            }
        }
        let mut network = Self {
            log,
            plan,
            per_unit,
            epsilon: ticks(&rules.epsilon)?,
            times: times.collect::<Option<_>>()?,
            arcs: Vec::new(),
            ends,
            is_kept,
            bundles: Vec::new(),
            pins: Vec::new(),
        };
        if problem.is_hybrid() {
            network.pin_all();
        } else {
            let changes = network.order_clashes();
            watches::protect(&mut network, &changes);
            if rules.forbid_self_overlap {
                network.order_repeats();
            }
        }
        network.unbundle();
        network.add_pins();
        Some(network)
    }

    pub(super) fn number(&self, ticks: Ticks) -> Number {
        let common = match (i64::try_from(ticks), i64::try_from(self.per_unit)) {
            (Ok(ticks), Ok(per_unit)) => ticks.gcd(&per_unit).into(),
            _ => ticks.gcd(&self.per_unit),
        };
        Number::new_raw((ticks / common).into(), (self.per_unit / common).into())
    }

    /// Rounded up.
    pub(super) fn ticks(&self, time: Number) -> Option<Ticks> {
        let ticks = (time * Number::from_integer(self.per_unit.into())).ceil().to_integer();
        ticks.to_i128().filter(|ticks| ticks.abs() < NEVER / 2)
    }

    pub(super) fn owner(&self, entry: usize) -> Option<usize> {
        self.log.entries[entry].step()
    }

    pub(super) fn slack(&self, arc: &Arc) -> Ticks {
        self.times[arc.to] - self.times[arc.from] - arc.gap
    }

    /// Nothing is needed within one step, or between two fixed times.
    pub(super) fn link(&mut self, from: usize, to: usize, gap: Ticks, because: Because) {
        if self.owner(from) != self.owner(to) {
            self.arcs.push(Arc { from, to, gap, because });
        }
    }

    /// Keeps two entries as far apart as they are.
    pub(super) fn pin(&mut self, from: usize, to: usize, because: Because) {
        self.pins.push(Arc { from, to, gap: self.times[to] - self.times[from], because });
    }

    /// Keeps two entries in order and, if they are, apart.
    pub(super) fn part(&mut self, from: usize, to: usize, because: Because) {
        self.link(from, to, self.epsilon.min(self.times[to] - self.times[from]), because);
    }

    fn pin_all(&mut self) {
        let starts = self.ends.iter().map(|ends| ends[0]).filter(|&start| self.is_kept[start]);
        let chain: Vec<_> = self.is_kept[0].then_some(0).into_iter().chain(starts).collect();
        chain.windows(2).for_each(|pair| self.pin(pair[0], pair[1], Because::Dynamics));
    }

    /// Gives the changes of each fluent.
    fn order_clashes(&mut self) -> Vec<Vec<Change>> {
        let log = self.log;
        let mut turns: Vec<_> = log.fluents.iter().map(|_| Turn::default()).collect();
        let mut changes = vec![Vec::new(); log.fluents.len()];
        let mut accesses = Vec::new();
        for (index, entry) in log.entries.iter().enumerate() {
            if !self.is_kept[index] {
                continue;
            }
            accesses.extend(entry.reads.iter().map(|&key| (key, Access::Read)));
            accesses.extend(entry.writes.iter().map(|write| {
                (write.key, if write.is_increase { Access::Increase } else { Access::Assign })
            }));
            accesses.sort_unstable_by_key(|&(key, _)| key);
            for same in accesses.chunk_by(|a, b| a.0 == b.0) {
                // To read and increase at once clashes with everything, as an assignment does.
                let (key, first) = same[0];
                let access = if same.iter().all(|a| a.1 == first) { first } else { Access::Assign };
                let turn = &mut turns[key];
                if turn.access.replace(access) != Some(access) || access == Access::Assign {
                    self.end_turn(turn, key);
                }
                turn.current.push(index);
            }
            accesses.clear();
            for (place, write) in entry.writes.iter().enumerate() {
                let change = Change { entry: index, write: place, turn: turns[write.key].count };
                changes[write.key].extend((write.before != write.after).then_some(change));
            }
        }
        turns.iter_mut().enumerate().for_each(|(key, turn)| self.end_turn(turn, key));
        changes
    }

    fn end_turn(&mut self, turn: &mut Turn, key: Key) {
        if turn.previous.len().min(turn.current.len()) > 2 {
            self.bundles.push((turn.previous.clone(), turn.current.clone(), key));
        } else {
            self.separate(&turn.previous, &turn.current, key);
        }
        std::mem::swap(&mut turn.previous, &mut turn.current);
        turn.current.clear();
        turn.count += 1;
    }

    fn separate(&mut self, earlier: &[usize], later: &[usize], key: Key) {
        for (&from, &to) in earlier.iter().flat_map(|from| later.iter().map(move |to| (from, to))) {
            if [from, to].iter().any(|&entry| self.log.entries[entry].cause == Cause::Mark) {
                self.part(from, to, Because::Fluent(key));
            } else {
                self.link(from, to, self.epsilon, Because::Fluent(key));
            }
        }
    }

    /// Thousands of increases before thousands of reads mostly stand in chains, of which only the
    /// ends need arcs.
    fn unbundle(&mut self) {
        if self.bundles.is_empty() {
            return;
        }
        let forest = Forest::new(self);
        for (earlier, later, key) in std::mem::take(&mut self.bundles) {
            let is_mark = |&entry: &usize| self.log.entries[entry].cause == Cause::Mark;
            if earlier.iter().chain(&later).any(is_mark) {
                self.separate(&earlier, &later, key);
            } else {
                self.separate(&forest.last_of(earlier), &forest.first_of(later), key);
            }
        }
    }

    fn order_repeats(&mut self) {
        let mut latest = FxHashMap::default();
        for (index, step) in self.plan.steps.iter().enumerate() {
            let [start, end] = self.ends[index];
            if step.duration.is_some()
                && self.is_kept[start]
                && let Some(before) = latest.insert((step.action, &step.arguments), end)
                && self.times[before] < self.times[start]
            {
                self.part(before, start, Because::SelfOverlap);
            }
        }
    }

    /// Pinned steps move as one, so a tree of pins is all that they need among themselves.
    fn add_pins(&mut self) {
        if self.pins.is_empty() {
            return;
        }
        let (log, fixed) = (self.log, self.plan.steps.len());
        let mut leaders: Vec<_> = (0..=fixed).collect();
        let leader = |leaders: &mut [usize], entry: usize| {
            let mut step = log.entries[entry].step().unwrap_or(fixed);
            while leaders[step] != step {
                leaders[step] = leaders[leaders[step]];
                step = leaders[step];
            }
            step
        };
        let mut tree = Vec::new();
        for pin in std::mem::take(&mut self.pins) {
            let [one, other] = [pin.from, pin.to].map(|entry| leader(&mut leaders, entry));
            if one != other {
                leaders[other] = one;
                tree.extend([pin, Arc { from: pin.to, to: pin.from, gap: -pin.gap, ..pin }]);
            }
        }
        self.arcs.retain(|arc| leader(&mut leaders, arc.from) != leader(&mut leaders, arc.to));
        self.arcs.extend(tree);
    }

    /// Lowers each step's room until, for each `(a, b, slack)`, that of `b` is at most `slack` more
    /// than that of `a`. `None` for a negative cycle.
    pub(super) fn spread(
        mut room: Vec<Ticks>,
        arcs: &[(usize, usize, Ticks)],
    ) -> Option<Vec<Ticks>> {
        let next = Lists::grouped(room.len(), arcs.iter().map(|&(a, b, slack)| (a, (b, slack))));
        // Dijkstra's order needs no step twice, but with negative slack the plan's order is better.
        let is_signed = arcs.iter().any(|arc| arc.2 < 0);
        let item = |step, room| Reverse((if is_signed { 0 } else { room }, step, room));
        let bounded = room.iter().enumerate().filter(|(_, room)| **room < NEVER);
        let mut queue: BinaryHeap<_> = bounded.map(|(step, &room)| item(step, room)).collect();
        let mut moves_left = MOVES_EACH * room.len();
        while let Some(Reverse((_, step, known))) = queue.pop() {
            if known > room[step] {
                continue;
            }
            moves_left = moves_left.checked_sub(1)?;
            for &(other, slack) in &next[step] {
                if known + slack < room[other] {
                    room[other] = known + slack;
                    queue.push(item(other, known + slack));
                }
            }
        }
        Some(room)
    }

    /// The earliest start of each step, from its floor on, once the steps in `lengths` last that
    /// long. `None` if there is no such schedule. Latest times are not looked at.
    pub fn earliest(&self, floors: &[Number], lengths: &[(usize, Number)]) -> Option<Vec<Number>> {
        let mut stretch = vec![0; self.times.len()];
        for (step, length) in lengths {
            let before = self.plan.steps[*step].duration.clone().unwrap_or_default();
            stretch[self.ends[*step][1]] = self.ticks(length - before)?;
        }
        let starts = || self.plan.steps.iter().map(|step| &step.time);
        let room = starts().zip(floors).map(|(start, floor)| Some(-self.ticks(floor - start)?));
        let (mut room, mut arcs) = (room.collect::<Option<Vec<_>>>()?, Vec::new());
        for arc in &self.arcs {
            let slack = self.slack(arc) + stretch[arc.to] - stretch[arc.from];
            match (self.owner(arc.from), self.owner(arc.to)) {
                (Some(from), Some(to)) => arcs.push((from, to, slack)),
                (None, Some(to)) => room[to] = room[to].min(slack),
                (_, None) => {}
            }
        }
        let room = Self::spread(room, &arcs)?;
        Some(starts().zip(room).map(|(start, room)| start - self.number(room)).collect())
    }
}
