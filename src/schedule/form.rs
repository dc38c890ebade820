//! A number as a function of a schedule's free times.

use smallvec::SmallVec;

/// A slope this small, relative to the terms that it is the sum of, is what rounding left of 0.
const RESIDUE: f64 = 1e-12;

/// Its value at the times in hand, and its slope by each of them. That is exact where change is
/// linear, and a tangent elsewhere.
#[derive(Clone, Debug, Default)]
pub(crate) struct Form {
    pub value: f64,
    /// Sorted by time, and never 0.
    pub slopes: SmallVec<[(u32, f64); 2]>,
}

impl Form {
    pub fn constant(value: f64) -> Self {
        Self { value, slopes: SmallVec::new() }
    }

    pub fn is_constant(&self) -> bool {
        self.slopes.is_empty()
    }

    /// Adds a multiple of the other's slopes, and leaves the value.
    pub fn lean(&mut self, factor: f64, other: &Self) {
        for &(time, slope) in other.slopes.iter().filter(|_| factor != 0.0) {
            let more = factor * slope;
            match self.slopes.binary_search_by_key(&time, |slope| slope.0) {
                Ok(at) if (self.slopes[at].1 + more).abs() <= RESIDUE * more.abs() => {
                    self.slopes.remove(at);
                }
                Ok(at) => self.slopes[at].1 += more,
                Err(at) => self.slopes.insert(at, (time, more)),
            }
        }
    }

    pub fn plus(mut self, factor: f64, other: &Self) -> Self {
        self.value += factor * other.value;
        self.lean(factor, other);
        self
    }

    pub fn steepest(&self) -> f64 {
        self.slopes.iter().fold(0.0, |most, slope| slope.1.abs().max(most))
    }

    /// Its value once each time has moved by so much.
    pub fn after(&self, shifts: &[f64]) -> f64 {
        self.slopes
            .iter()
            .fold(self.value, |sum, &(time, slope)| sum + slope * shifts[time as usize])
    }
}
