//! The time step of the export, and how a clock is compared with a time on it.
//!
//! Where the step is a power of two and divides every time constant, even a float clock is exact,
//! and the comparisons are the paper's. Otherwise a time stands for a window one epsilon wide
//! around it, which holds at most one point of any grid that is not finer than epsilon.

use num_integer::Integer;
use num_traits::{One, Signed, Zero};

use super::statics::{Statics, effects};
use crate::compile::formulas::{Part, walk_expr};
use crate::compile::ir::{Clock, Ir};
use crate::model::{
    Binary, Change, Expr, FluentId, Formula, Number, ObjectId, Relation, Term, TimePoint, Unary,
    Variable, decimal_places, integer,
};

/// A static duration is evaluated for each binding of its variables, up to this many.
const MOST_BINDINGS: usize = 250_000;

#[derive(Clone, Debug)]
pub(crate) struct Grid {
    /// Exact, so perhaps no finite decimal.
    pub step: Number,
    /// Half the width of the window, or zero.
    pub slack: Number,
}

fn gcd(a: &Number, b: &Number) -> Number {
    Number::new(a.numer().gcd(b.numer()), a.denom().lcm(b.denom()))
}

/// The nearest multiple of the unit; of two, the lower.
fn nearest(time: &Number, unit: &Number) -> Number {
    (time / unit - Number::new(1.into(), 2.into())).ceil() * unit
}

/// Finds a number of which every value of an expression is a multiple.
struct Grains<'a> {
    ir: &'a Ir,
    statics: Statics,
    /// The fluents whose writers are being followed.
    open: Vec<FluentId>,
}

impl Grains<'_> {
    fn of(&mut self, expr: &Expr, scope: &[Variable]) -> Option<Number> {
        if let Some(grain) = self.enumerated(expr, scope) {
            return Some(grain);
        }
        match expr {
            Expr::Fluent(atom) => self.of_fluent(atom.fluent),
            Expr::Unary(Unary::Negate | Unary::Abs, operand) => self.of(operand, scope),
            Expr::Binary(Binary::Add | Binary::Subtract | Binary::Min | Binary::Max, a, b) => {
                Some(gcd(&self.of(a, scope)?, &self.of(b, scope)?))
            }
            Expr::Binary(Binary::Multiply, a, b) => Some(self.of(a, scope)? * self.of(b, scope)?),
            Expr::Binary(Binary::Divide, a, b) => {
                let inverse = Expr::binary(Binary::Divide, Expr::Number(integer(1)), (**b).clone());
                Some(self.of(a, scope)? * self.enumerated(&inverse, scope)?)
            }
            _ => None,
        }
    }

    fn of_fluent(&mut self, fluent: FluentId) -> Option<Number> {
        let facts = self.statics.of(fluent);
        if facts.flows {
            return None;
        }
        let mut grain = facts.initial.values().fold(Number::zero(), |a, b| gcd(&a, b));
        if !self.open.contains(&fluent) {
            self.open.push(fluent);
            for effect in effects(self.ir).filter(|effect| effect.target.fluent == fluent) {
                if let Change::Assign(value) | Change::Increase(value) = &effect.change {
                    grain = gcd(&grain, &self.of(value, &[])?);
                }
            }
        }
        Some(grain)
    }

    /// The exact answer, for a static expression over few enough bindings of the scope.
    fn enumerated(&self, expr: &Expr, scope: &[Variable]) -> Option<Number> {
        let (mut used, mut plain) = (Vec::new(), self.statics.is_static(expr));
        walk_expr(expr, &[], &mut |part, _| match part {
            Part::Atom(atom) => used.extend(atom.arguments.iter().filter_map(|term| match term {
                Term::Var(id) => Some(id.index()),
                _ => None,
            })),
            Part::Expr(Expr::Duration) => plain = false,
            _ => {}
        });
        used.sort_unstable();
        used.dedup();
        let domains = used.iter().map(|&at| Some(self.ir.signature.members(scope.get(at)?.ty)));
        let domains: Vec<_> = domains.collect::<Option<_>>()?;
        let count = domains.iter().map(|domain| domain.len()).fold(1, usize::saturating_mul);
        if !plain || count > MOST_BINDINGS {
            return None;
        }
        let (mut grain, mut binding) = (Number::zero(), vec![ObjectId(0); scope.len()]);
        for mut rest in 0..count {
            for (&at, domain) in used.iter().zip(&domains) {
                binding[at] = domain[rest % domain.len()];
                rest /= domain.len();
            }
            if let Some(value) = self.statics.evaluate(expr, &binding) {
                // Past this the grain is of no use, and its digits would grow without end.
                if grain.denom().bits() > 128 {
                    break;
                }
                grain = gcd(&grain, &value);
            }
        }
        Some(grain)
    }

    fn of_problem(&mut self) -> Option<Number> {
        let times = self.ir.clock.iter().flat_map(|(_, times)| times);
        let mut grain = times.fold(Number::zero(), |grain, time| gcd(&grain, time));
        for activity in self.ir.all_activities() {
            let bounds = match &activity.clock {
                Clock::None => Vec::new(),
                Clock::Fixed(duration) => vec![duration],
                Clock::Flexible(bounds) => bounds.iter().map(|(_, bound)| bound).collect(),
            };
            for bound in bounds {
                grain = gcd(&grain, &self.of(bound, &activity.parameters)?);
            }
            for mark in &activity.marks {
                let (TimePoint::AfterStart(offset) | TimePoint::BeforeEnd(offset)) = &mark.at;
                grain = gcd(&grain, offset);
            }
        }
        Some(grain)
    }
}

impl Grid {
    /// The coarsest grid that holds 1 and every time constant. If that is finer than epsilon, the
    /// step is epsilon and the constants are rounded to it.
    pub fn coarsest(ir: &Ir, epsilon: &Number) -> Self {
        let grain = Grains { ir, statics: Statics::new(ir), open: Vec::new() }.of_problem();
        let step = grain.map(|grain| gcd(&grain, &Number::one())).filter(|step| step >= epsilon);
        match step {
            Some(step) if step.denom().magnitude().count_ones() == 1 => {
                Self { step, slack: Number::zero() }
            }
            _ => {
                Self { step: step.unwrap_or_else(|| epsilon.clone()), slack: epsilon / integer(2) }
            }
        }
    }

    /// The step as a planner is told it.
    pub fn delta(&self) -> Number {
        match decimal_places(&self.step) {
            Some(_) => self.step.clone(),
            None => nearest(&self.step, &Number::new(1.into(), 1_000_000_000.into())),
        }
    }

    /// The point of the grid whose window holds this time, or else the time itself.
    pub(super) fn snap(&self, time: &Number) -> Number {
        let point = nearest(time, &self.step);
        if (&point - time).abs() <= self.slack { point } else { time.clone() }
    }

    /// `clock RELATION time`, where equal means inside the time's window.
    pub(super) fn compare(&self, relation: Relation, clock: &Expr, time: &Expr) -> Formula {
        let compare =
            |relation, by: Number| Formula::compare(relation, clock.clone(), shifted(time, by));
        let (early, late) = (-&self.slack, self.slack.clone());
        match relation {
            _ if self.slack.is_zero() => compare(relation, late),
            Relation::Less => compare(Relation::Less, early),
            Relation::AtLeast => compare(Relation::AtLeast, early),
            Relation::AtMost => compare(Relation::Less, late),
            Relation::Greater => compare(Relation::AtLeast, late),
            Relation::Equal => {
                Formula::all([compare(Relation::AtLeast, early), compare(Relation::Less, late)])
            }
        }
    }
}

pub(super) fn shifted(time: &Expr, by: Number) -> Expr {
    match time {
        Expr::Number(time) => Expr::Number(time + by),
        _ if by.is_zero() => time.clone(),
        _ if by.is_negative() => Expr::binary(Binary::Subtract, time.clone(), Expr::Number(-by)),
        _ => Expr::binary(Binary::Add, time.clone(), Expr::Number(by)),
    }
}
