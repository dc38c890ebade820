//! Exact numbers and their decimal form.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, ToPrimitive, Zero};

pub(crate) type Number = num_rational::BigRational;

pub(crate) fn integer(value: i64) -> Number {
    Number::from_integer(value.into())
}

pub(crate) fn to_f64(number: &Number) -> f64 {
    number.to_f64().unwrap_or(f64::NAN)
}

/// How many decimal places write the number exactly, if any count does.
pub(crate) fn decimal_places(number: &Number) -> Option<usize> {
    let mut rest = number.denom().clone();
    let mut strip = |factor: u32| {
        let (factor, mut count) = (BigInt::from(factor), 0);
        while rest.is_multiple_of(&factor) {
            rest /= &factor;
            count += 1;
        }
        count
    };
    let places = strip(2).max(strip(5));
    rest.is_one().then_some(places)
}

/// The number in plain decimals, with at least `least` places. It is exact if the number has a
/// finite decimal form, and rounded to nine places otherwise.
pub(crate) fn decimal(number: &Number, least: usize) -> String {
    let places = decimal_places(number).unwrap_or(9).max(least);
    let scaled = (number * BigInt::from(10).pow(places as u32)).round().to_integer();
    let digits = format!("{:0>width$}", scaled.abs().to_string(), width = places + 1);
    let (whole, fraction) = digits.split_at(digits.len() - places);
    let sign = if scaled < BigInt::zero() { "-" } else { "" };
    if places == 0 { format!("{sign}{whole}") } else { format!("{sign}{whole}.{fraction}") }
}
