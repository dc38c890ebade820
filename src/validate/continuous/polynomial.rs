//! Polynomials in time, with exact coefficients where the plan's numbers are exact.

use crate::validate::num::Num;

/// A polynomial whose extremum is this near to 0 touches it.
const TOUCH: f64 = 1e-9;

/// The coefficients from the constant up. The last is not 0.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Polynomial(Vec<Num>);

impl Polynomial {
    fn new(mut coefficients: Vec<Num>) -> Self {
        while coefficients.last().is_some_and(Num::is_zero) {
            coefficients.pop();
        }
        Self(coefficients)
    }

    pub fn constant(value: Num) -> Self {
        Self::new(vec![value])
    }

    pub fn degree(&self) -> usize {
        self.0.len().saturating_sub(1)
    }

    pub fn is_finite(&self) -> bool {
        self.0.iter().all(|coefficient| coefficient.to_f64().is_finite())
    }

    pub fn coefficient(&self, power: usize) -> Num {
        self.0.get(power).cloned().unwrap_or(Num::ZERO)
    }

    pub fn at(&self, time: &Num) -> Num {
        let mut terms = self.0.iter().rev();
        let leading = terms.next().cloned().unwrap_or(Num::ZERO);
        terms.fold(leading, |sum, coefficient| &(&sum * time) + coefficient)
    }

    /// Combines the coefficients of each power.
    pub fn zip(&self, other: &Self, combine: impl Fn(&Num, &Num) -> Num) -> Self {
        let powers = 0..self.0.len().max(other.0.len());
        Self::new(powers.map(|n| combine(&self.coefficient(n), &other.coefficient(n))).collect())
    }

    pub fn times(&self, other: &Self) -> Self {
        let mut product = vec![Num::ZERO; self.0.len() + other.0.len()];
        for (i, a) in self.0.iter().enumerate() {
            for (j, b) in other.0.iter().enumerate() {
                product[i + j] = &product[i + j] + &(a * b);
            }
        }
        Self::new(product)
    }

    pub fn integral(&self, origin: &Num) -> Self {
        let raised = self.0.iter().zip(1..).map(|(coefficient, n)| coefficient / &Num::from(n));
        Self::new([origin.clone()].into_iter().chain(raised).collect())
    }

    /// The first time strictly between 0 and `limit` at which it crosses or touches 0. With
    /// `from_zero` its value at 0 is taken to be 0, whatever rounding has left there.
    pub fn first_root(&self, limit: &Num, from_zero: bool) -> Option<Num> {
        let later = self.0.iter().skip(usize::from(from_zero)).skip_while(|c| c.is_zero());
        let root = match &later.cloned().collect::<Vec<_>>()[..] {
            [] | [_] => return None,
            [constant, slope] => -&(constant / slope),
            curved => {
                let floats: Vec<_> = curved.iter().map(Num::to_f64).collect();
                self.exact_root(*roots(&floats, limit.to_f64()).first()?)
            }
        };
        (root.to_f64() > 0.0 && root.below(limit)).then_some(root)
    }

    /// A root that is a short decimal stays exact.
    fn exact_root(&self, near: f64) -> Num {
        let short = &Num::from((near * 1e6).round() as i64) / &Num::from(1_000_000);
        let value = self.at(&short);
        let is_root = value.is_exact() && value.is_zero() && !short.is_zero();
        if is_root { short } else { Num::Float(near) }
    }
}

/// The roots between 0 and `limit`, in order. Between two roots of its derivative a polynomial has
/// at most one, which bisection finds.
fn roots(coefficients: &[f64], limit: f64) -> Vec<f64> {
    if coefficients.len() < 2 {
        return Vec::new();
    }
    let at = |time: f64| coefficients.iter().rev().fold(0.0, |sum, c| sum * time + c);
    let derivative: Vec<_> = coefficients[1..].iter().zip(1..).map(|(c, n)| c * n as f64).collect();
    let (mut found, mut from) = (Vec::new(), 0.0);
    for to in roots(&derivative, limit).into_iter().chain([limit]) {
        if at(from) * at(to) < 0.0 {
            found.push(bisect(from, to, |time| at(time) * at(from) <= 0.0));
        } else if to < limit && at(to).abs() <= TOUCH {
            found.push(to);
        }
        from = to;
    }
    found
}

/// The least float after `before` that has `passed`, as `after` has.
pub(super) fn bisect(mut before: f64, mut after: f64, mut passed: impl FnMut(f64) -> bool) -> f64 {
    loop {
        let middle = before.midpoint(after);
        if middle <= before || middle >= after {
            return after;
        }
        *(if passed(middle) { &mut after } else { &mut before }) = middle;
    }
}
