//! Lists of moves as variable-length integers. Most moves take one or two bytes.

use unsigned_varint::{decode, encode};

use crate::engine::Move;

/// A place is below this, so its top bit is free for a flag.
pub(super) const PLACES: u32 = 1 << 31;

/// Flags below a move's operator: a count follows, and the list ends here.
const COUNTED: u32 = 2;
const LAST: u32 = 1;

#[derive(Default)]
pub(super) struct MoveLists(Vec<u8>);

impl MoveLists {
    /// Stores a number, and returns its place.
    pub fn push_number(&mut self, number: u32) -> u32 {
        let place = self.0.len() as u32;
        self.0.extend(encode::u32(number, &mut encode::u32_buffer()));
        place
    }

    /// The number at a place, and the place after it.
    pub fn number(&self, at: u32) -> (u32, u32) {
        let (number, rest) = decode::u32(&self.0[at as usize..]).expect("a number begins here");
        (number, (self.0.len() - rest.len()) as u32)
    }

    /// Stores a list that is not empty, and returns its place.
    pub fn push(&mut self, moves: &[Move]) -> u32 {
        let place = self.0.len() as u32;
        for (at, step) in moves.iter().enumerate() {
            let (counted, last) = (step.count != 1, at + 1 == moves.len());
            // Adding 1 wraps a wait's operator and a jump's count, the largest of each, round to 0.
            let operator = (step.operator + 1) << 2;
            self.push_number(operator | (COUNTED * u32::from(counted)) | (LAST * u32::from(last)));
            if counted {
                self.push_number(step.count.wrapping_add(1));
            }
        }
        place
    }

    /// The move at a place, and the place of the next in its list.
    pub fn get(&self, at: u32) -> (Move, Option<u32>) {
        let (head, next) = self.number(at);
        let (count, next) = if head & COUNTED == 0 { (2, next) } else { self.number(next) };
        let operator = (head >> 2).wrapping_sub(1) & Move::WAIT;
        (Move { operator, count: count.wrapping_sub(1) }, (head & LAST == 0).then_some(next))
    }

    /// Whether the places are running out.
    pub fn is_full(&self) -> bool {
        self.0.len() >= (PLACES - PLACES / 16) as usize
    }

    pub fn bytes(&self) -> usize {
        self.0.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn moves_come_back_as_they_went_in() {
        let last = Move { operator: Move::WAIT - 1, count: u32::MAX - 1 };
        let moves = [Move::once(0), Move::JUMP, Move::RELEASE, Move::once(Move::WAIT), last];
        let mut lists = MoveLists::default();
        lists.push(&moves[..4]);
        assert_eq!(lists.bytes(), 6);
        let place = lists.push(&moves);
        let read = std::iter::successors(Some(lists.get(place)), |at| Some(lists.get(at.1?)));
        assert_eq!(read.map(|(step, _)| step).collect::<Vec<_>>(), moves);
    }
}
