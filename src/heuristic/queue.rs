//! A priority queue for keys that never fall below the last one taken.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

const BUCKETS: usize = 4096;
const END: u32 = u32::MAX;

/// Small keys, the common case, go into buckets; the rest into a heap.
pub(super) struct Queue {
    heads: Box<[u32; BUCKETS]>,
    filled: [u64; BUCKETS / 64],
    /// The first word of `filled` that may be non-zero.
    lowest: usize,
    /// An item, and the next entry of its bucket.
    entries: Vec<(u32, u32)>,
    heap: BinaryHeap<Reverse<u64>>,
}

impl Queue {
    pub fn new() -> Self {
        let heads = Box::new([END; BUCKETS]);
        Self {
            heads,
            filled: [0; BUCKETS / 64],
            lowest: 0,
            entries: Vec::new(),
            heap: BinaryHeap::new(),
        }
    }

    pub fn clear(&mut self) {
        crate::engine::ones(self.filled.iter().copied(), |key| self.heads[key] = END);
        (self.filled, self.lowest) = ([0; BUCKETS / 64], 0);
        self.entries.clear();
        self.heap.clear();
    }

    #[inline]
    pub fn push(&mut self, key: u32, item: u32) {
        if let Some(head) = self.heads.get_mut(key as usize) {
            self.entries.push((item, std::mem::replace(head, self.entries.len() as u32)));
            self.filled[key as usize / 64] |= 1 << (key % 64);
        } else {
            self.heap.push(Reverse(u64::from(key) << 32 | u64::from(item)));
        }
    }

    /// Takes an item with the least key, if that is below `limit`.
    #[inline]
    pub fn pop_below(&mut self, limit: u32) -> Option<(u32, u32)> {
        while let Some(word) = self.filled.get_mut(self.lowest) {
            if *word != 0 {
                let key = self.lowest * 64 + word.trailing_zeros() as usize;
                if key as u32 >= limit {
                    return None;
                }
                let (item, next) = self.entries[self.heads[key] as usize];
                self.heads[key] = next;
                if next == END {
                    *word &= *word - 1;
                }
                return Some((key as u32, item));
            }
            if self.lowest * 64 + 64 > limit as usize {
                return None;
            }
            self.lowest += 1;
        }
        let Reverse(entry) = *self.heap.peek().filter(|entry| ((entry.0 >> 32) as u32) < limit)?;
        self.heap.pop();
        Some(((entry >> 32) as u32, entry as u32))
    }
}
