//! How each stored state was reached, in 8 bytes for most of them.

use crate::engine::{Move, StateId};

const COUNTED: u32 = 1 << 31;
const LAST: u32 = 1 << 30;

/// Lists of moves. A move that is applied once takes one word, and any other two.
#[derive(Default)]
pub(super) struct MoveLists(Vec<u32>);

impl MoveLists {
    /// Stores a list that is not empty, and returns where it begins.
    pub fn push(&mut self, moves: &[Move]) -> u32 {
        let start = self.0.len() as u32;
        for (at, step) in moves.iter().enumerate() {
            let flags = if step.count == 1 { 0 } else { COUNTED }
                | if at + 1 == moves.len() { LAST } else { 0 };
            self.0.push(step.operator | flags);
            self.0.extend((step.count != 1).then_some(step.count));
        }
        start
    }

    /// The move at a place, and the place of the next in its list.
    pub fn get(&self, at: u32) -> (Move, Option<u32>) {
        let word = self.0[at as usize];
        let (count, size) = if word & COUNTED == 0 { (1, 1) } else { (self.0[at as usize + 1], 2) };
        (Move { operator: word & (LAST - 1), count }, (word & LAST == 0).then_some(at + size))
    }

    pub fn bytes(&self) -> usize {
        4 * self.0.len()
    }
}

#[derive(Default)]
pub(super) struct Tree {
    /// The parent, and either an operator applied once or, flagged, a place in `chains`.
    links: Vec<(StateId, u32)>,
    chains: MoveLists,
}

impl Tree {
    /// Records the next state. The first has no moves.
    pub fn push(&mut self, parent: StateId, moves: &[Move]) {
        let link = match moves {
            [] => 0,
            [Move { operator, count: 1 }] => *operator,
            _ => COUNTED | self.chains.push(moves),
        };
        self.links.push((parent, link));
    }

    pub fn parent(&self, id: StateId) -> StateId {
        self.links[id.index()].0
    }

    /// The moves from its parent to a state other than the first.
    pub fn moves(&self, id: StateId) -> impl Iterator<Item = Move> {
        let link = self.links[id.index()].1;
        let first = if link & COUNTED == 0 {
            (Move::once(link), None)
        } else {
            self.chains.get(link & !COUNTED)
        };
        std::iter::successors(Some(first), |(_, next)| next.map(|at| self.chains.get(at)))
            .map(|(step, _)| step)
    }

    pub fn path(&self, id: StateId) -> Vec<Move> {
        let ancestors = std::iter::successors(Some(id), |&id| Some(self.parent(id)));
        let ids: Vec<_> = ancestors.take_while(|&id| id != StateId::FIRST).collect();
        ids.into_iter().rev().flat_map(|id| self.moves(id)).collect()
    }

    pub fn bytes(&self) -> usize {
        8 * self.links.len() + self.chains.bytes()
    }
}
