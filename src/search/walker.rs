//! The engine and the network together: applies moves, and keeps the network on one path.

use super::tree::Tree;
use crate::engine::{Engine, Move, Registry, Space, State, StateId};
use crate::schedule::{Checkpoint, Network};

pub(super) struct Walker<'a> {
    pub engine: Engine<'a>,
    pub network: Option<Network<'a>>,
    /// The stored states on the network's path, with the network as it was at each. Ids rise.
    trail: Vec<(StateId, Checkpoint)>,
    /// The network at the initial state.
    origin: Option<Checkpoint>,
    detour: Vec<StateId>,
    spare: State,
}

impl<'a> Walker<'a> {
    /// The walker at the initial state, unless that is a dead end. It keeps a network if the
    /// policy needs one or `timed` asks for one.
    pub fn new(space: &'a Space<'a>, timed: bool) -> (Self, Option<State>) {
        let mut engine = Engine::new(space);
        let timed = space.needs_network() || (timed && space.policy.uses_network());
        let mut network = timed.then(|| space.network());
        let initial = engine
            .initial()
            .filter(|_| network.as_mut().is_none_or(|network| network.extend(&engine.happenings)));
        let spare = initial.clone().unwrap_or_default();
        let origin = network.as_ref().map(Network::checkpoint);
        (Self { engine, network, origin, trail: Vec::new(), detour: Vec::new(), spare }, initial)
    }

    pub fn work(&self) -> u64 {
        self.engine.work + self.network.as_ref().map_or(0, |network| network.work)
    }

    /// Applies a move. On failure the state is spoilt, and the network needs `go_to`.
    pub fn apply(&mut self, step: Move, state: &mut State) -> bool {
        self.engine.happenings.clear();
        self.engine.now = 0;
        self.engine.apply(step, state)
            && self.network.as_mut().is_none_or(|network| network.extend(&self.engine.happenings))
    }

    /// Applies a move if it can be, and otherwise changes nothing.
    pub fn attempt(&mut self, step: Move, state: &mut State) -> bool {
        let mut next = std::mem::take(&mut self.spare);
        next.copy_from(state);
        self.engine.work += 4 + (state.facts.len() + state.values.len()) as u64 / 4;
        let before = self.network.as_ref().map(Network::checkpoint);
        let applied = self.apply(step, &mut next);
        if applied {
            std::mem::swap(state, &mut next);
        } else if let Some((network, before)) = self.network.as_mut().zip(before) {
            network.restore(before);
        }
        self.spare = next;
        applied
    }

    /// Goes back to the initial state, and forgets all stored ones.
    pub fn reset(&mut self) {
        self.trail.clear();
        if let Some((network, origin)) = self.network.as_mut().zip(self.origin) {
            network.restore(origin);
        }
    }

    /// Notes that the network now ends at this newly stored state.
    pub fn arrive(&mut self, id: StateId) {
        self.trail.extend(self.network.as_ref().map(|network| (id, network.checkpoint())));
    }

    /// Makes the network that of the path to a stored state: back to the nearest ancestor that it
    /// has, then forwards again.
    pub fn go_to(&mut self, id: StateId, tree: &Tree, registry: &Registry) {
        let Some(network) = &mut self.network else { return };
        let mut ancestor = id;
        while let Some(&(last, checkpoint)) = self.trail.last() {
            if last == ancestor {
                network.restore(checkpoint);
                break;
            } else if last > ancestor {
                self.trail.pop();
            } else {
                self.detour.push(ancestor);
                ancestor = tree.parent(ancestor);
            }
        }
        if self.detour.is_empty() {
            return;
        }
        let mut state = std::mem::take(&mut self.spare);
        registry.load(ancestor, &mut state);
        while let Some(next) = self.detour.pop() {
            let replayed = tree.moves(next).all(|step| self.apply(step, &mut state));
            debug_assert!(replayed, "a stored path is applicable");
            self.arrive(next);
        }
        self.spare = state;
    }
}
