//! The exact number of the public interface.

use std::fmt;
use std::str::FromStr;

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::Error;
use crate::model::{self, Number};
use crate::syntax::{Sources, Span, parse_number};

/// An exact number. It is read from a decimal or a fraction, and displayed as a whole number or a
/// fraction in lowest terms.
///
/// ```
/// let step: t2p::Rational = "0.25".parse()?;
/// assert_eq!(step.to_string(), "1/4");
/// assert_eq!(step.to_f64(), 0.25);
/// # Ok::<(), t2p::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Rational(pub(crate) Number);

impl Rational {
    /// The nearest float.
    pub fn to_f64(&self) -> f64 {
        // One division rounds rightly while both sides are exact as floats.
        let small = |part: &BigInt| part.to_i64().filter(|part| part.unsigned_abs() < 1 << 53);
        match (small(self.0.numer()), small(self.0.denom())) {
            (Some(above), Some(below)) => above as f64 / below as f64,
            _ => model::to_f64(&self.0),
        }
    }

    /// The number as plans write it.
    pub(crate) fn decimal(&self) -> String {
        model::decimal(&self.0, 3)
    }
}

impl From<i64> for Rational {
    fn from(value: i64) -> Self {
        Self(model::integer(value))
    }
}

impl FromStr for Rational {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let (above, below) = text.split_once('/').unwrap_or((text, "1"));
        let read = |part| {
            parse_number(part, Span::default())
                .map_err(|refusal| Error::located(&[refusal], &Sources::default()))
        };
        let (above, below) = (read(above)?, read(below)?);
        if below.is_zero() {
            return Err(Error::new("a fraction's denominator cannot be zero"));
        }
        Ok(Self(above / below))
    }
}

impl fmt::Display for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Debug for Rational {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::Rational;

    #[test]
    fn reads_decimals_and_fractions_exactly() {
        let cases = [("1e-3", "1/1000"), (".5", "1/2"), ("5.", "5"), ("+2", "2"), ("-.1", "-1/10")];
        for (text, exact) in cases.into_iter().chain([("10/4", "5/2"), ("2.5E2", "250")]) {
            assert_eq!(text.parse::<Rational>().unwrap().to_string(), exact);
        }
        for text in ["", ".", "0,5", "1/0", ".-5", "1e", "1e999999999", "nan", "1.2.3"] {
            assert!(text.parse::<Rational>().is_err(), "{text}");
        }
    }
}
