//! How each stored state was reached, in 8 bytes for most of them.

use super::move_lists::{MoveLists, PLACES};
use crate::engine::{Move, StateId};

const CHAIN: u32 = PLACES;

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
            _ => CHAIN | self.chains.push(moves),
        };
        self.links.push((parent, link));
    }

    pub fn parent(&self, id: StateId) -> StateId {
        self.links[id.index()].0
    }

    /// The moves from its parent to a state other than the first.
    pub fn moves(&self, id: StateId) -> impl Iterator<Item = Move> {
        let link = self.links[id.index()].1;
        let first = if link & CHAIN == 0 {
            (Move::once(link), None)
        } else {
            self.chains.get(link & !CHAIN)
        };
        std::iter::successors(Some(first), |(_, next)| next.map(|at| self.chains.get(at)))
            .map(|(step, _)| step)
    }

    pub fn path(&self, id: StateId) -> Vec<Move> {
        let ancestors = std::iter::successors(Some(id), |&id| Some(self.parent(id)));
        let ids: Vec<_> = ancestors.take_while(|&id| id != StateId::FIRST).collect();
        ids.into_iter().rev().flat_map(|id| self.moves(id)).collect()
    }

    pub fn is_full(&self) -> bool {
        self.chains.is_full()
    }

    pub fn bytes(&self) -> usize {
        8 * self.links.len() + self.chains.bytes()
    }
}
