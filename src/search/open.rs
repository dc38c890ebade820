//! The open lists. An entry stands for all the successors of a state that are yet to be tried,
//! or for all its helpful ones, so the lists grow with the states evaluated and not with the
//! branching factor.
//!
//! A state has at most one entry of each kind, in the queue for its novelty. Lanes take turns,
//! and each draws on several queues, so no lane makes a successor that another has made.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::move_lists::MoveLists;
use super::novelty::Width;
use super::recipe::Order;
use crate::engine::{Move, StateId};

/// The turns that the helpful lanes gain whenever the best estimate improves.
const BOOST: i64 = 30;

/// The queues of all successors are numbered by [`Width`]; those of helpful ones follow.
const NOVEL_HELPFUL: usize = 3;
const HELPFUL: usize = 4;

/// Some queues, and whether their lane is boosted.
type Lane = (&'static [usize], bool);

const ALTERNATING: &[Lane] = &[
    (&[NOVEL_HELPFUL, HELPFUL], true),
    (&[Width::One as usize, Width::Two as usize, Width::More as usize], false),
    (&[NOVEL_HELPFUL], true),
    (&[Width::One as usize], false),
    (&[Width::Two as usize], false),
];
const SINGLE: &[Lane] = &[(&[HELPFUL, Width::More as usize], false)];

/// The key, then the state or the place of its list of helpful moves. Both put the older first.
type Rank = (u32, u32);

#[derive(Default)]
struct Queue {
    waiting: BinaryHeap<Reverse<Rank>>,
    /// The entries that have given some of their moves, each with its cursor. The least is last.
    begun: Vec<(Rank, u32)>,
    /// The moves of the state that was last on top.
    generated: (Option<StateId>, Vec<Move>),
}

impl Queue {
    fn least(&self) -> Option<Rank> {
        let waiting = self.waiting.peek().map(|rank| rank.0);
        waiting.into_iter().chain(self.begun.last().map(|entry| entry.0)).min()
    }

    /// Takes out the least entry, whose rank this is, and returns its cursor if it has begun.
    fn take(&mut self, least: Rank) -> Option<u32> {
        let begun = self.begun.pop_if(|entry| entry.0 == least);
        if begun.is_none() {
            self.waiting.pop();
        }
        begun.map(|entry| entry.1)
    }
}

pub(super) struct Open {
    queues: [Queue; 5],
    lanes: &'static [Lane],
    turns: [i64; ALTERNATING.len()],
    /// Whether all of a state's moves come before any other's.
    eager: bool,
    /// Each list comes after the number of its state.
    helpful: MoveLists,
    /// With eager evaluation, the state whose successors are being made, and those left.
    expanding: (StateId, Vec<Move>),
}

impl Open {
    pub fn new(order: Order) -> Self {
        Self {
            queues: Default::default(),
            lanes: if order == Order::Alternating { ALTERNATING } else { SINGLE },
            turns: Default::default(),
            eager: matches!(order, Order::Weighted(_)),
            helpful: MoveLists::default(),
            expanding: (StateId::FIRST, Vec::new()),
        }
    }

    pub fn push_all(&mut self, width: Width, key: u32, id: StateId) {
        self.queues[width as usize].waiting.push(Reverse((key, id.0)));
    }

    pub fn push_helpful(&mut self, width: Width, key: u32, id: StateId, moves: &[Move]) {
        if !moves.is_empty() {
            let place = self.helpful.push_number(id.0);
            self.helpful.push(moves);
            let queue = if width == Width::One { NOVEL_HELPFUL } else { HELPFUL };
            self.queues[queue].waiting.push(Reverse((key, place)));
        }
    }

    pub fn boost(&mut self) {
        for (turns, (_, boosted)) in self.turns.iter_mut().zip(self.lanes) {
            *turns -= BOOST * i64::from(*boosted);
        }
    }

    /// The lane whose turn it is, the queue that has its least entry, and that entry.
    fn choose(&self) -> Option<(usize, usize, Rank)> {
        let is_empty = |queue: &Queue| queue.waiting.is_empty() && queue.begun.is_empty();
        let lane = (0..self.lanes.len())
            .filter(|&lane| !self.lanes[lane].0.iter().all(|&at| is_empty(&self.queues[at])))
            .min_by_key(|&lane| self.turns[lane])?;
        let tops = self.lanes[lane].0.iter().filter_map(|&at| Some((self.queues[at].least()?, at)));
        // In the single lane, a tie goes to the helpful move.
        let single = self.lanes.len() == 1;
        let (rank, queue) =
            tops.min_by_key(|(rank, _)| (rank.0, if single { 0 } else { rank.1 }))?;
        Some((lane, queue, rank))
    }

    /// The next move to try.
    pub fn pop(
        &mut self,
        mut generate: impl FnMut(StateId, &mut Vec<Move>),
    ) -> Option<(StateId, Move)> {
        loop {
            if let Some(step) = self.expanding.1.pop() {
                return Some((self.expanding.0, step));
            }
            let (lane, number, rank) = self.choose()?;
            let queue = &mut self.queues[number];
            let cursor = queue.take(rank);
            let (id, step, next) = if number >= NOVEL_HELPFUL {
                let (id, first) = self.helpful.number(rank.1);
                let (step, next) = self.helpful.get(cursor.unwrap_or(first));
                (StateId(id), step, next)
            } else if self.eager {
                self.expanding.0 = StateId(rank.1);
                generate(self.expanding.0, &mut self.expanding.1);
                self.expanding.1.reverse();
                continue;
            } else {
                let (id, at, (owner, moves)) =
                    (StateId(rank.1), cursor.unwrap_or(0), &mut queue.generated);
                if owner.replace(id) != Some(id) {
                    generate(id, moves);
                }
                let Some(&step) = moves.get(at as usize) else { continue };
                (id, step, (at as usize + 1 < moves.len()).then_some(at + 1))
            };
            queue.begun.extend(next.map(|next| (rank, next)));
            self.turns[lane] += 1;
            return Some((id, step));
        }
    }

    /// The least key of all entries.
    pub fn least_key(&self) -> u32 {
        self.queues.iter().filter_map(Queue::least).min().map_or(u32::MAX, |rank| rank.0)
    }

    /// Gives up the second best state whose successors are all yet to be made, if its key is wanted.
    pub fn spare(&mut self, is_wanted: impl FnOnce(u32) -> bool) -> Option<(u32, StateId)> {
        let waiting = &mut self.queues[Width::More as usize].waiting;
        let best = waiting.pop()?;
        // The first state is every search's own.
        let is_spare = |&Reverse((key, id)): &Reverse<Rank>| id > 0 && is_wanted(key);
        let second = waiting.peek().is_some_and(is_spare).then(|| waiting.pop()).flatten();
        waiting.push(best);
        second.map(|Reverse((key, id))| (key, StateId(id)))
    }

    pub fn is_full(&self) -> bool {
        self.helpful.is_full()
    }

    pub fn bytes(&self) -> usize {
        let entries =
            |queue: &Queue| size_of::<Rank>() * queue.waiting.len() + size_of_val(&queue.begun[..]);
        self.helpful.bytes() + self.queues.iter().map(entries).sum::<usize>()
    }
}
