//! What a search does as one hand of a crew.

use super::{Progress, Search};
use crate::engine::StateId;
use crate::search::crew::{Crew, Gift, Relief};

/// The work between two visits to the board, and more for each move of the path that was given.
const EXCHANGE: (u64, u64) = (60_000, 200);

pub(super) struct Hand<'a> {
    pub crew: &'a Crew,
    is_busy: bool,
    /// Whether the state in hand was given, and so is claimed and counted already.
    pub holds_gift: bool,
    exchange_at: u64,
}

impl<'a> Search<'a> {
    /// Makes a new search one of a crew's hands. Its policy must keep no network.
    pub(in crate::search) fn join(&mut self, crew: &'a Crew, is_first: bool) {
        debug_assert!(self.walker.network.is_none());
        if !is_first && std::mem::take(&mut self.in_hand) {
            // The paths of gifts begin here.
            self.store();
        }
        self.hand = Some(Hand { crew, is_busy: is_first, holds_gift: false, exchange_at: 0 });
    }

    fn receive(&mut self, gift: Gift) {
        (self.state, self.chain) = (gift.state, gift.path);
        (self.in_hand, self.parent) = (true, StateId::FIRST);
        self.hand.iter_mut().for_each(|hand| (hand.is_busy, hand.holds_gift) = (true, true));
    }

    /// Now and then takes a state that beats its own, or else leaves its second best for the others.
    /// True if it took one.
    pub(super) fn exchange(&mut self) -> bool {
        let work = self.work();
        let Some(hand) = self.hand.as_mut().filter(|hand| hand.is_busy && work >= hand.exchange_at)
        else {
            return false;
        };
        let crew = hand.crew;
        hand.exchange_at = work + EXCHANGE.0;
        if let Some(gift) = crew.take_below(self.open.least_key()) {
            self.receive(gift);
            return true;
        }
        if let Some((key, id)) = self.open.spare(|key| crew.wants(key)) {
            let (mut state, path) = (self.state.clone(), self.tree.path(id));
            self.registry.load(id, &mut state);
            hand.exchange_at += EXCHANGE.1 * path.len() as u64;
            crew.give(key, Gift { state, path });
        }
        false
    }

    /// What to report when the open lists are empty, or `None` if another hand has given a state.
    pub(super) fn run_dry(&mut self) -> Option<Progress> {
        let Some(hand) = &mut self.hand else { return Some(Progress::Exhausted) };
        match hand.crew.relieve(std::mem::take(&mut hand.is_busy), self.walker.engine.doubt) {
            Relief::Take(gift) => {
                self.receive(*gift);
                None
            }
            Relief::Wait => {
                // So that hands with states get their turn, should there be too few threads.
                self.own_work += EXCHANGE.0;
                Some(Progress::Paused)
            }
            Relief::Stop(doubt) => {
                self.walker.engine.doubt = doubt;
                Some(Progress::Exhausted)
            }
        }
    }
}
