//! One search on several threads.
//!
//! Each *hand* is a whole search, with states and open lists of its own, so that an evaluation takes
//! no lock. Hands share two things. A set of fingerprints gives each state to the first hand that
//! makes it. On a board they leave good states for each other, so that all stay near the best one.
//! A state is always in one hand's open list or on the board, and so none is lost.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use hashbrown::HashTable;

use crate::engine::{Move, State};

/// Locks on the fingerprints. With many more than threads, two seldom want the same.
const SHARDS: usize = 1024;
/// The longest that a hand without states waits before it looks at the budget again.
const NAP: Duration = Duration::from_millis(2);

/// A state whose successors are yet to be made, and the moves to it.
pub(super) struct Gift {
    pub state: State,
    pub path: Vec<Move>,
}

/// What becomes of a hand that has no states.
pub(super) enum Relief {
    Take(Box<Gift>),
    Wait,
    /// No hand has any. This is said once, with the doubts of all.
    Stop(Option<&'static str>),
}

struct Board {
    /// By key, then by age.
    gifts: BTreeMap<(u32, u64), Gift>,
    given: u64,
    /// The hands that have states.
    busy: usize,
    doubt: Option<&'static str>,
}

/// Each on a cache line of its own.
#[derive(Default)]
#[repr(align(64))]
struct Shard(Mutex<HashTable<u128>>);

pub(super) struct Crew {
    hands: usize,
    seen: Box<[Shard]>,
    board: Mutex<Board>,
    changed: Condvar,
}

impl Crew {
    /// The bytes that it keeps for a state.
    pub const BYTES: usize = 24;

    /// The first hand begins with the initial state, and the others with none.
    pub fn new(hands: usize) -> Self {
        Self {
            hands,
            seen: (0..SHARDS).map(|_| Shard::default()).collect(),
            board: Mutex::new(Board { gifts: BTreeMap::new(), given: 0, busy: 1, doubt: None }),
            changed: Condvar::new(),
        }
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Whether no hand has had this packed state before. Among a billion states, the odds that two
    /// share a fingerprint are 1 in 10^20.
    pub fn claim(&self, words: &[u64]) -> bool {
        let print = xxhash_rust::xxh3::xxh3_128(bytemuck::cast_slice(words));
        let shard = &self.seen[(print >> 64) as usize % SHARDS];
        let mut seen = shard.0.lock().unwrap_or_else(PoisonError::into_inner);
        let is_new = seen.find(print as u64, |&old| old == print).is_none();
        if is_new {
            seen.insert_unique(print as u64, print, |&old| old as u64);
        }
        is_new
    }

    /// Whether the board lacks a state as good as this for each of the other hands.
    pub fn wants(&self, key: u32) -> bool {
        self.board().gifts.keys().nth(self.hands - 2).is_none_or(|&(other, _)| key < other)
    }

    pub fn give(&self, key: u32, gift: Gift) {
        let mut board = self.board();
        board.given += 1;
        let age = board.given;
        board.gifts.insert((key, age), gift);
        self.changed.notify_one();
    }

    /// The best state on the board, for a hand that has states, if it beats this key.
    pub fn take_below(&self, key: u32) -> Option<Gift> {
        self.board().gifts.first_entry().filter(|best| best.key().0 < key).map(|best| best.remove())
    }

    /// Hears that a hand has no states. `was_busy` says whether it had some when last heard of.
    pub fn relieve(&self, was_busy: bool, doubt: Option<&'static str>) -> Relief {
        let mut board = self.board();
        board.doubt = board.doubt.or(doubt);
        board.busy -= usize::from(was_busy);
        if board.gifts.is_empty() {
            if was_busy && board.busy == 0 {
                return Relief::Stop(board.doubt);
            }
            board = self.changed.wait_timeout(board, NAP).unwrap_or_else(PoisonError::into_inner).0;
        }
        let Some((_, gift)) = board.gifts.pop_first() else { return Relief::Wait };
        board.busy += 1;
        Relief::Take(Box::new(gift))
    }
}
