//! Packed states, each stored once.
//!
//! A state is a run of 64-bit words in a chunked arena, so that growing never copies. It costs its
//! words, 4 bytes for where they lie, and about 8 in the hash set of ids. Its first words are its
//! key. The rest, a zone with its locks or one word of lateness or demerit, may be subsumed by
//! a state with that key.

use std::hash::Hasher;

use hashbrown::HashTable;
use rustc_hash::FxHasher;

use super::dominance::Merit;
use super::state::Run;
use super::{Space, State};
use crate::ground::{Bounds, Clock, Ticks, TransitionId};

const CHUNK_BITS: u32 = 13;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct StateId(pub u32);

impl StateId {
    pub const FIRST: Self = Self(0);

    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

pub(crate) struct Registry<'a> {
    space: &'a Space<'a>,
    /// The words of facts and values. If the state has more, a header with two counts follows:
    /// the further words of the key, and the runs.
    fixed: usize,
    has_header: bool,
    chunks: Vec<Vec<u64>>,
    /// The words in all chunks. It is asked for at every state, and the chunks may be many.
    packed: usize,
    places: Vec<u32>,
    table: HashTable<StateId>,
    buffer: Vec<u64>,
}

fn hash(words: &[u64]) -> u64 {
    let mut hasher = FxHasher::default();
    // Floats differ in their high bits, which a multiplication alone would not spread.
    words.iter().for_each(|&word| hasher.write_u64(word ^ (word >> 32)));
    hasher.finish()
}

/// Makes a float's bits a word that is the smaller the better the value, and back.
fn demerit(bits: u64, is_packed: bool, more_is_better: bool) -> u64 {
    let turn = if more_is_better { u64::MAX } else { 0 };
    let is_negative = if is_packed { (bits ^ turn) >> 63 == 0 } else { bits >> 63 == 1 };
    bits ^ turn ^ if is_negative { u64::MAX } else { 1 << 63 }
}

impl<'a> Registry<'a> {
    pub fn new(space: &'a Space<'a>) -> Self {
        let task = space.task;
        let has_plenty = matches!(space.merit, Some(Merit::Plenty(..)));
        Self {
            space,
            fixed: task.facts().div_ceil(64) + task.var_slots.len() - 1 - usize::from(has_plenty),
            has_header: space.interleaves
                || space.needs_network()
                || space.policy.solves_times()
                || (!space.policy.uses_network() && !task.hybrid),
            chunks: Vec::new(),
            packed: 0,
            places: Vec::new(),
            table: HashTable::new(),
            buffer: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.places.len()
    }

    /// Whether the ids are running out.
    pub fn is_full(&self) -> bool {
        self.chunks.len() >= (1 << (32 - CHUNK_BITS)) - 1 || self.len() >= 1 << 30
    }

    pub fn packed_bytes(&self) -> usize {
        8 * self.packed
    }

    pub fn index_bytes(&self) -> usize {
        4 * self.places.len() + self.table.allocation_size()
    }

    fn words(chunks: &[Vec<u64>], place: u32) -> &[u64] {
        &chunks[(place >> CHUNK_BITS) as usize][(place & ((1 << CHUNK_BITS) - 1)) as usize..]
    }

    fn key(words: &[u64], fixed: usize, has_header: bool) -> &[u64] {
        &words[..if has_header { fixed + 1 + (words[fixed] & 0xFF_FFFF) as usize } else { fixed }]
    }

    fn pack(&mut self, state: &State, lateness: Ticks) {
        let (space, words) = (self.space, &mut self.buffer);
        words.clear();
        words.extend(&state.facts);
        words.extend(state.values[1..].iter().map(|value| (value + 0.0).to_bits()));
        if let Some(Merit::Plenty(var, more_is_better)) = space.merit {
            let bits = words.remove(state.facts.len() + var.index() - 1);
            words.push(demerit(bits, false, more_is_better));
        }
        if !self.has_header {
            return;
        }
        words.push(0);
        let is_early = |run: &Run| {
            space.merit == Some(Merit::Earliness) && space.task.is_on_timeline(run.next)
        };
        let ticks = space.policy.step().is_some();
        for run in &state.running {
            let usual = matches!(space.task.activity_of(run.next).clock, Clock::Constant(bounds) if bounds == run.duration);
            words.push(u64::from(run.next.0) | u64::from(!usual) << 32);
            words.extend(ticks.then(|| if is_early(run) { 0 } else { run.clock as u64 }));
            words.extend(
                [run.duration.lower as u64, run.duration.upper as u64].iter().filter(|_| !usual),
            );
        }
        let locks = state
            .locks
            .iter()
            .map(|&(mark, age)| u64::from(mark.0) | (age.min(u32::MAX.into()) as u64) << 32);
        words.extend(locks.clone().filter(|_| ticks));
        words.extend(space.policy.solves_times().then(|| state.course.key()));
        words[self.fixed] =
            (words.len() - self.fixed - 1) as u64 | (state.running.len() as u64) << 24;
        if space.policy.uses_zones() {
            words.extend(state.zone.bounds.iter().map(|&bound| bound as u64));
            words.push(state.locks.len() as u64);
            words.extend(locks);
        } else if space.needs_network() {
            words.push(lateness as u64);
        } else if space.policy.solves_times() {
            state.course.pack(words);
        } else {
            words
                .extend(state.running.iter().find(|run| is_early(run)).map(|run| run.clock as u64));
        }
    }

    /// Stores the state, unless one that is at least as good is there.
    pub fn insert(&mut self, state: &State, lateness: Ticks) -> Option<StateId> {
        self.insert_if(state, lateness, |_, is_new| is_new)
    }

    /// Stores the state if `admit` agrees, given its packed words and whether it is new here.
    pub fn insert_if(
        &mut self,
        state: &State,
        lateness: Ticks,
        admit: impl FnOnce(&[u64], bool) -> bool,
    ) -> Option<StateId> {
        self.pack(state, lateness);
        let (fixed, has_header) = (self.fixed, self.has_header);
        let (key, rest) = self.buffer.split_at(Self::key(&self.buffer, fixed, has_header).len());
        let subsumes = |id: &StateId| {
            let Some(old) = Self::words(&self.chunks, self.places[id.index()]).strip_prefix(key)
            else {
                return false;
            };
            if !self.space.policy.uses_zones() {
                return rest.is_empty() || old[0] <= rest[0];
            }
            let cells = state.zone.bounds.len();
            old[..cells].iter().zip(rest).all(|(&old, &new)| old as Ticks >= new as Ticks)
                && old[cells + 1..][..old[cells] as usize]
                    .iter()
                    .all(|lock| rest[cells + 1..].contains(lock))
        };
        let hashed = hash(key);
        if !admit(&self.buffer, self.table.find(hashed, subsumes).is_none()) {
            return None;
        }
        if self.chunks.last().is_none_or(|chunk| chunk.len() + self.buffer.len() >= 1 << CHUNK_BITS)
        {
            let states = ((1 << CHUNK_BITS) / self.buffer.len().max(1)).max(1);
            self.chunks.push(Vec::with_capacity(if has_header {
                self.buffer.len().max(1 << CHUNK_BITS)
            } else {
                states * self.buffer.len()
            }));
        }
        let (id, last) = (StateId(self.places.len() as u32), self.chunks.len() - 1);
        self.places.push((last as u32) << CHUNK_BITS | self.chunks[last].len() as u32);
        self.chunks[last].extend(&self.buffer);
        self.packed += self.buffer.len();
        let words = |id: &StateId| Self::words(&self.chunks, self.places[id.index()]);
        let rehash = |id: &StateId| hash(Self::key(words(id), fixed, has_header));
        if self.space.merit.is_some() {
            // Only the best of a key has to be found again.
            self.table.entry(hashed, |old| words(old).starts_with(key), rehash).insert(id);
            return Some(id);
        } else if self.table.len() == self.table.capacity() {
            // Growing in order of id reads the arena in one sweep, where the table's own order would jump.
            self.table = HashTable::with_capacity((2 * self.table.capacity()).max(3));
            (0..id.0)
                .map(StateId)
                .for_each(|old| _ = self.table.insert_unique(rehash(&old), old, rehash));
        }
        self.table.insert_unique(hashed, id, rehash);
        Some(id)
    }

    /// Unpacks into a state that has the task's shape.
    pub fn load(&self, id: StateId, state: &mut State) {
        let space = self.space;
        let (facts, words) =
            Self::words(&self.chunks, self.places[id.index()]).split_at(state.facts.len());
        state.facts.copy_from_slice(facts);
        let mut words = words.iter().copied();
        let mut next = || words.next().unwrap_or(0);
        state.values[1..].iter_mut().for_each(|value| *value = f64::from_bits(next()));
        if let Some(Merit::Plenty(var, more_is_better)) = space.merit {
            state.values[var.index()..].rotate_right(1);
            let bits = demerit(state.values[var.index()].to_bits(), true, more_is_better);
            state.values[var.index()] = f64::from_bits(bits);
        }
        state.running.clear();
        state.locks.clear();
        if !self.has_header {
            return;
        }
        let (header, ticks) = (next(), space.policy.step().is_some());
        let mut left = header & 0xFF_FFFF;
        for _ in 0..header >> 24 {
            let word = next();
            let (mark, clock) =
                (TransitionId(word as u32), if ticks { next() as Ticks } else { 0 });
            let duration = match space.task.activity_of(mark).clock {
                Clock::Constant(bounds) if word >> 32 == 0 => bounds,
                _ => Bounds { lower: next() as Ticks, upper: next() as Ticks },
            };
            left -= 1 + u64::from(ticks) + 2 * (word >> 32);
            state.running.push(Run { next: mark, clock, duration });
        }
        if space.policy.solves_times() {
            next();
            return state.course.load(next);
        } else if space.policy.uses_zones() {
            state.zone.bounds.clear();
            state
                .zone
                .bounds
                .extend((0..(state.running.len() + 1).pow(2)).map(|_| next() as Ticks));
            left = next();
        }
        state.locks.extend(
            (0..left)
                .map(|_| next())
                .map(|word| (TransitionId(word as u32), (word >> 32) as Ticks)),
        );
        if let Some(run) =
            state.running.first_mut().filter(|_| space.merit == Some(Merit::Earliness))
            && space.task.is_on_timeline(run.next)
        {
            run.clock = next() as Ticks;
        }
    }
}
