//! The validator's numbers: exact fractions, in machine words where they fit, and floats only
//! where exactness is impossible. Whatever a float takes part in is a float, and whatever
//! a number that depends on the plan's printed times takes part in depends on them too.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

use num_integer::Integer;
use num_traits::ToPrimitive;

use crate::model::{Binary, Number, Relation, Unary, decimal, decimal_places, to_f64};

/// Floats this close, relative to the larger of them and 1, are equal.
const TOLERANCE: f64 = 1e-9;

/// A fraction that outgrows this many bits becomes a float, or repeated squaring would fill memory.
pub(super) const EXACT_BITS: u64 = 8192;

/// `==` is identity of form. `order` compares values.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Num {
    /// In lowest terms, with a positive denominator.
    Small(i64, i64),
    /// Never a value that `Small` can hold.
    Big(Rc<Number>),
    Float(f64),
    /// A value of another kind that depends on printed times, and the tolerance that it is given.
    Timed(Rc<(Num, f64)>),
}

use Num::{Big, Float, Small, Timed};

impl From<i64> for Num {
    fn from(value: i64) -> Self {
        Small(value, 1)
    }
}

impl From<&Number> for Num {
    fn from(number: &Number) -> Self {
        match (number.numer().to_i64(), number.denom().to_i64()) {
            (Some(numerator), Some(denominator)) => Small(numerator, denominator),
            _ => Big(Rc::new(number.clone())),
        }
    }
}

impl Num {
    pub const ZERO: Self = Small(0, 1);

    /// The denominator is positive.
    fn fraction(numerator: i128, denominator: i128) -> Self {
        match (i64::try_from(numerator), i64::try_from(denominator)) {
            (Ok(n), Ok(1)) => Small(n, 1),
            (Ok(n), Ok(d)) => {
                let common = (n % d).gcd(&d);
                Small(n / common, d / common)
            }
            _ => Self::from(&Number::new(numerator.into(), denominator.into())),
        }
    }

    /// The same value, on which `=`, `<=` and `>=` hold within the tolerance.
    pub fn timed(&self, tolerance: f64) -> Self {
        Timed(Rc::new((self.plain().clone(), tolerance)))
    }

    /// The value without its tolerance.
    pub fn plain(&self) -> &Self {
        if let Timed(timed) = self { &timed.0 } else { self }
    }

    fn tolerance(&self, other: &Self) -> Option<f64> {
        match (self, other) {
            (Timed(timed), _) | (_, Timed(timed)) => Some(timed.1),
            _ => None,
        }
    }

    /// The result of an operation on two plain values, with the tolerance of either.
    fn combined(&self, other: &Self, operation: impl FnOnce(&Self, &Self) -> Self) -> Self {
        let result = operation(self.plain(), other.plain());
        self.tolerance(other).map(|tolerance| result.timed(tolerance)).unwrap_or(result)
    }

    /// A float gives the decimal that prints it.
    pub fn to_number(&self) -> Number {
        match self {
            Small(n, d) => Number::new_raw((*n).into(), (*d).into()),
            Big(number) => Number::clone(number),
            Timed(timed) => timed.0.to_number(),
            Float(x) => {
                let scale = Number::from_integer(1_000_000_000_000_i64.into());
                (Number::from_float(*x).unwrap_or_default() * &scale).round() / scale
            }
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Small(n, d) => *n as f64 / *d as f64,
            Big(number) => to_f64(number),
            Float(x) => *x,
            Timed(timed) => timed.0.to_f64(),
        }
    }

    pub fn to_integer(&self) -> Option<i64> {
        match self.plain() {
            Small(n, 1) => Some(*n),
            Float(x) if self.order(&Float(x.round())).is_eq() => x.round().to_i64(),
            _ => None,
        }
    }

    pub fn is_exact(&self) -> bool {
        !matches!(self.plain(), Float(_))
    }

    pub fn is_zero(&self) -> bool {
        matches!(self.plain(), Small(0, _) | Float(0.0))
    }

    pub fn abs(&self) -> Self {
        if self.to_f64().is_sign_negative() { -self } else { self.clone() }
    }

    /// The number as it is kept when fractions may have `bits` bits. `None` if it is not finite.
    pub fn kept(self, bits: u64) -> Option<Self> {
        match &self {
            Big(x) if x.numer().bits().max(x.denom().bits()) > bits => Float(to_f64(x)).kept(bits),
            Float(x) if !x.is_finite() => None,
            Timed(timed) => timed.0.clone().kept(bits).map(|kept| kept.timed(timed.1)),
            _ => Some(self),
        }
    }

    /// Exact, unless one side is a float.
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (&Small(a, b), &Small(c, d)) => (wide(a) * wide(d)).cmp(&(wide(c) * wide(b))),
            (Timed(_), _) | (_, Timed(_)) => self.plain().order(other.plain()),
            (Float(_), _) | (_, Float(_)) => {
                let (x, y) = (self.to_f64(), other.to_f64());
                let scale = x.abs().max(y.abs()).clamp(1.0, f64::MAX);
                if (x - y).abs() <= TOLERANCE * scale { Ordering::Equal } else { x.total_cmp(&y) }
            }
            _ => self.to_number().cmp(&other.to_number()),
        }
    }

    pub fn is(&self, relation: Relation, other: &Self) -> bool {
        let is_near = |tolerance| (self.plain() - other.plain()).to_f64().abs() <= tolerance;
        relation.admits(self.order(other))
            || (relation.admits(Ordering::Equal) && self.tolerance(other).is_some_and(is_near))
    }

    pub fn below(&self, other: &Self) -> bool {
        self.order(other).is_lt()
    }

    /// Not finite where the function is undefined.
    pub fn unary(&self, operator: Unary) -> Self {
        match operator {
            Unary::Negate => -self,
            Unary::Abs => self.abs(),
            _ => self.combined(self, |x, _| Float(operator.apply(x.to_f64()))),
        }
    }

    /// Not finite where the function is undefined.
    pub fn binary(&self, operator: Binary, other: &Self) -> Self {
        if self.tolerance(other).is_some() {
            return self.combined(other, |a, b| a.binary(operator, b));
        }
        let float = || Float(operator.apply(self.to_f64(), other.to_f64()));
        match operator {
            Binary::Add => self + other,
            Binary::Subtract => self - other,
            Binary::Multiply => self * other,
            Binary::Divide => self / other,
            Binary::Min => (if other.below(self) { other } else { self }).clone(),
            Binary::Max => (if self.below(other) { other } else { self }).clone(),
            Binary::Power => self.exact_power(other).unwrap_or_else(float),
            Binary::Atan2 => float(),
        }
    }

    fn exact_power(&self, exponent: &Self) -> Option<Self> {
        let &Small(exponent, 1) = exponent else { return None };
        if exponent == 2 {
            return Some(self * self);
        }
        let base = (self.is_exact() && !self.is_zero()).then(|| self.to_number())?;
        let bits = base.numer().bits().max(base.denom().bits());
        (bits.checked_mul(exponent.unsigned_abs())? <= EXACT_BITS)
            .then(|| Self::from(&base.pow(exponent as i32)))
    }
}

fn wide(x: i64) -> i128 {
    x.into()
}

/// Products of two words, and sums of two such, fit 128 bits.
macro_rules! operator {
    ($name:ident, $method:ident, |$a:ident, $b:ident, $c:ident, $d:ident| $small:expr) => {
        impl $name for &Num {
            type Output = Num;

            fn $method(self, other: Self) -> Num {
                match (self, other) {
                    (&Small(a, b), &Small(c, d)) => {
                        let ($a, $b, $c, $d) = (wide(a), wide(b), wide(c), wide(d));
                        $small
                    }
                    (Timed(_), _) | (_, Timed(_)) => self.combined(other, |a, b| a.$method(b)),
                    (Float(_), _) | (_, Float(_)) => Float(self.to_f64().$method(other.to_f64())),
                    _ => Num::from(&self.to_number().$method(other.to_number())),
                }
            }
        }
    };
}

operator!(Add, add, |a, b, c, d| Num::fraction(a * d + c * b, b * d));
operator!(Sub, sub, |a, b, c, d| Num::fraction(a * d - c * b, b * d));
operator!(Mul, mul, |a, b, c, d| Num::fraction(a * c, b * d));

impl Div for &Num {
    type Output = Num;

    /// Not finite for a division by zero.
    fn div(self, other: Self) -> Num {
        match (self, other) {
            _ if other.is_zero() => Float(f64::NAN),
            (&Small(a, b), &Small(c, d)) => {
                Num::fraction(wide(a) * wide(d) * wide(c.signum()), wide(b) * wide(c).abs())
            }
            (Timed(_), _) | (_, Timed(_)) => self.combined(other, |a, b| a / b),
            (Float(_), _) | (_, Float(_)) => Float(self.to_f64() / other.to_f64()),
            _ => Num::from(&(self.to_number() / other.to_number())),
        }
    }
}

impl Neg for &Num {
    type Output = Num;

    fn neg(self) -> Num {
        &Num::ZERO - self
    }
}

impl fmt::Display for Num {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Small(n, d) if decimal_places(&self.to_number()).is_none() && *d < 1000 => {
                write!(f, "{n}/{d}")
            }
            Small(..) => f.write_str(&decimal(&self.to_number(), 0)),
            Timed(timed) => timed.0.fmt(f),
            _ => write!(f, "{:?}", self.to_f64()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn word_arithmetic_agrees_with_big_fractions_at_the_edges() {
        let parts = [i64::MIN, i64::MIN + 1, -6, -1, 0, 1, 4, 10, i64::MAX];
        let numbers: Vec<Number> = (parts.iter())
            .flat_map(|&n| [1, 3, 10, i64::MAX].map(|d| Number::new(n.into(), d.into())))
            .collect();
        for (x, y) in numbers.iter().flat_map(|x| numbers.iter().map(move |y| (x, y))) {
            let (a, b) = (Num::from(x), Num::from(y));
            assert_eq!(&a + &b, Num::from(&(x + y)));
            assert_eq!(&a - &b, Num::from(&(x - y)));
            assert_eq!(&(&a * &b) - &a, Num::from(&(x * y - x)));
            assert_eq!(a.order(&b), x.cmp(y));
            assert_eq!((&a / &b).kept(EXACT_BITS), (!b.is_zero()).then(|| Num::from(&(x / y))));
        }
    }

    #[test]
    fn floats_are_compared_with_a_tolerance_and_fractions_are_not() {
        assert!(Num::from(1).below(&Small(1_000_000_000_001, 1_000_000_000_000)));
        assert!(Float(1e6 + 1e-4).is(Relation::Equal, &Num::from(1_000_000)));
        assert!(Num::from(1).below(&Float(1.0 + 1e-8)));
    }
}
