//! The open lists. An entry stands for all the successors of a state that are yet to be tried,
//! so the lists grow with the states evaluated and not with the branching factor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use super::tree::MoveLists;
use crate::engine::{Move, StateId};

/// The turns that the helpful queues gain whenever the best estimate improves.
const BOOST: i64 = 30;
/// Flags a cursor that counts through the engine's moves, and is no place in a stored list.
const GENERATED: u32 = 1 << 31;

/// The key, then the older state first, then the cursor.
type Item = Reverse<(u32, StateId, u32)>;

#[derive(Default)]
struct Queue {
    items: BinaryHeap<Item>,
    turns: i64,
    /// The moves of the state that was last on top.
    generated: (Option<StateId>, Vec<Move>),
}

#[derive(Clone, Copy)]
pub(super) enum Lane {
    Helpful,
    All,
    NovelHelpful,
    Novel,
    NovelPair,
}

#[derive(Default)]
pub(super) struct Open {
    queues: [Queue; 5],
    helpful: MoveLists,
    /// With eager evaluation, the state whose successors are being made, and those left.
    expanding: Option<(StateId, Vec<Move>)>,
}

impl Open {
    pub fn push_all(&mut self, lane: Lane, key: u32, id: StateId) {
        self.queues[lane as usize].items.push(Reverse((key, id, GENERATED)));
    }

    pub fn push_moves(&mut self, lanes: &[Lane], key: u32, id: StateId, moves: &[Move]) {
        if !moves.is_empty() {
            let cursor = self.helpful.push(moves);

            lanes.iter().for_each(|&lane| {
                self.queues[lane as usize].items.push(Reverse((key, id, cursor)))
            });
        }
    }

    pub fn boost(&mut self) {
        self.queues[Lane::Helpful as usize].turns -= BOOST;
        self.queues[Lane::NovelHelpful as usize].turns -= BOOST;
    }

    /// The next move to try. If `eager`, all of a state's moves come before any other's.
    pub fn pop(
        &mut self,
        eager: bool,
        mut generate: impl FnMut(StateId, &mut Vec<Move>),
    ) -> Option<(StateId, Move)> {
        loop {
            if let Some((id, moves)) = &mut self.expanding
                && let Some(step) = moves.pop()
            {
                return Some((*id, step));
            }
            let queue = self
                .queues
                .iter_mut()
                .filter(|queue| !queue.items.is_empty())
                .min_by_key(|queue| queue.turns)?;
            let mut top = queue.items.peek_mut()?;
            let Reverse((_, id, cursor)) = *top;
            let (step, next) = if cursor & GENERATED == 0 {
                let (step, next) = self.helpful.get(cursor);
                (Some(step), next)
            } else if eager {
                let (owner, moves) = self.expanding.get_or_insert((id, Vec::new()));
                *owner = id;
                generate(id, moves);
                moves.reverse();
                (None, None)
            } else {
                let (owner, moves) = &mut queue.generated;
                if owner.replace(id) != Some(id) {
                    generate(id, moves);
                }
                let at = (cursor & !GENERATED) as usize;
                (moves.get(at).copied(), (at + 1 < moves.len()).then_some(cursor + 1))
            };
            match next {
                Some(next) => top.0.2 = next,
                None => _ = PeekMut::pop(top),
            }
            if let Some(step) = step {
                queue.turns += 1;
                return Some((id, step));
            }
        }
    }

    pub fn bytes(&self) -> usize {
        self.helpful.bytes()
            + self.queues.iter().map(|queue| size_of::<Item>() * queue.items.len()).sum::<usize>()
    }
}
