//! Continuous change between two instants, in a problem without processes and events.
//!
//! Constant rates are integrated exactly, and linear invariants are then judged on the whole
//! interval. Other rates are integrated in floats, and other invariants are judged at samples.

use std::collections::BTreeMap;

use super::eval::{Scope, defined};
use super::monitor::Monitor;
use super::num::Num;
use super::reads::Reads;
use super::run::{Judged, Run};
use super::state::{Ground, Held, State};
use crate::budget::Stop;
use crate::model::{Binary, Expr, Formula, Unary};

/// What is not linear is looked at this often in an interval, at least.
const SAMPLES: i64 = 64;

/// The error allowed in one Runge-Kutta step, relative to the larger of the value and 1.
const STEP_ERROR: f64 = 1e-12;

/// After this many steps in one interval, accuracy gives way so that the integration ends.
const CAREFUL_STEPS: u32 = 20_000;

type Slopes = BTreeMap<Ground, Num>;
type Point = BTreeMap<Ground, f64>;

impl Run<'_> {
    /// Lets time pass up to the next instant.
    pub fn flow_until(&mut self, end: &Num) -> Judged<()> {
        if self.flowing.is_empty() {
            self.now = end.clone();
            return Ok(());
        }
        let slopes = self.slopes()?;
        if self.rates_read(&slopes)? {
            self.integrate(slopes, end)
        } else {
            self.glide(&slopes, end)
        }
    }

    /// Adds the active rates of the steps under way.
    pub fn gather_step_rates(&self, slopes: &mut Vec<(Ground, Num)>) -> Judged<()> {
        self.flowing.iter().try_for_each(|&step| {
            let rates = &self.problem.actions[self.plan.steps[step].action].rates;
            self.state.gather_rates(rates, &mut self.scope(step), slopes).map_err(|halt| {
                let what = format!("a continuous effect of {} is undefined", self.step_name(step));
                self.halted(halt, &[step], &what)
            })
        })
    }

    fn slopes(&self) -> Judged<Slopes> {
        let (mut rates, mut slopes) = (Vec::new(), Slopes::new());
        self.gather_step_rates(&mut rates)?;
        for (target, rate) in rates {
            slopes.entry(target).and_modify(|sum| *sum = &*sum + &rate).or_insert(rate);
        }
        Ok(slopes)
    }

    /// Whether some rate, or its condition, reads a fluent that moves.
    fn rates_read(&self, slopes: &Slopes) -> Result<bool, Stop> {
        let mut reads = Reads::new(&self.state);
        for &step in &self.flowing {
            for rate in &self.problem.actions[self.plan.steps[step].action].rates {
                self.state.each_binding(&rate.variables, &mut self.scope(step), |scope| {
                    reads.formula(&rate.condition, scope)?;
                    reads.expr(&rate.rate, scope)
                })?;
            }
        }
        Ok(reads.finish()?.iter().any(|read| slopes.get(read).is_some_and(|s| !s.is_zero())))
    }

    fn place(&mut self, fluent: &Ground, value: Num) -> Judged<()> {
        let value = self.state.kept(value).map_err(|halt| {
            let steps: Vec<_> = self.flowing.iter().copied().collect();
            self.halted(halt, &steps, &format!("{} diverges", self.state.name(fluent)))
        })?;
        self.state.set(fluent.clone(), Some(Held::Number(value)));
        Ok(())
    }

    /// An invariant's interval is open at its end, so a value may reach a strict bound just there.
    fn check_in_flow(&mut self, monitors: &mut [Monitor]) -> Judged<()> {
        let now = self.now.clone();
        monitors.iter_mut().filter(|m| m.outlasts(&now)).try_for_each(|m| self.check(m))
    }

    /// Moves at constant rates. A linear invariant can change its truth only where the sides of
    /// one of its comparisons cross, so it is judged there and between.
    fn glide(&mut self, slopes: &Slopes, end: &Num) -> Judged<()> {
        let (start, moving): (_, Vec<_>) = (self.now.clone(), slopes.keys().cloned().collect());
        let origins: Vec<_> = moving.iter().filter_map(|f| self.state.number(f).cloned()).collect();
        let seek = |run: &mut Self, time: &Num| {
            slopes.iter().zip(&origins).try_for_each(|((fluent, slope), origin)| {
                run.state.tick()?;
                run.place(fluent, origin + &(slope * &(time - &start)))
            })
        };
        let mut monitors = self.invariants.reading(&moving, &start);
        let before = Gaps::of(&self.state, slopes, &mut monitors)?;
        seek(self, end)?;
        let after = Gaps::of(&self.state, slopes, &mut monitors)?;
        let mut fractions = before.crossings(&after);
        if !before.linear {
            fractions.extend((1..SAMPLES).map(|i| &Num::from(i) / &Num::from(SAMPLES)));
        }
        fractions.push(Num::from(1));
        fractions.sort_by(|a, b| a.to_f64().total_cmp(&b.to_f64()));
        fractions.dedup();
        for fraction in fractions {
            let last = fraction == Num::from(1);
            let time = if last { end.clone() } else { &start + &(&fraction * &(end - &start)) };
            let middle = (!monitors.is_empty()).then(|| &(&self.now + &time) / &Num::from(2));
            for time in middle.into_iter().chain([time]) {
                seek(self, &time)?;
                self.advance(time);
                self.check_in_flow(&mut monitors)?;
            }
        }
        Ok(())
    }

    /// Moves by Runge-Kutta steps, each halved until two half steps agree with it.
    fn integrate(&mut self, mut steady: Slopes, end: &Num) -> Judged<()> {
        let (start, length) = (self.now.clone(), (end - &self.now).to_f64());
        let origins: Slopes = steady
            .keys()
            .filter_map(|f| Some((f.clone(), self.state.number(f)?.clone())))
            .collect();
        let mut point: Point = origins.iter().map(|(f, x)| (f.clone(), x.to_f64())).collect();
        let longest = length / SAMPLES as f64;
        let (mut done, mut step, mut count) = (0.0, longest, 0);
        while done < length {
            count += 1;
            let shortest = longest * if count < CAREFUL_STEPS { 1e-10 } else { 1e-2 };
            let last = step.max(shortest) * 1.001 >= length - done;
            let h = if last { length - done } else { step.max(shortest) };
            let whole = self.runge_kutta(&mut point, h, &mut steady)?;
            let mut half = self.runge_kutta(&mut point, h / 2.0, &mut steady)?;
            let halves = self.runge_kutta(&mut half, h / 2.0, &mut steady)?;
            let agree = (halves.iter()).all(|(f, x)| {
                whole.get(f).is_some_and(|y| (x - y).abs() <= 15.0 * STEP_ERROR * x.abs().max(1.0))
            });
            if !agree && h > 1.01 * shortest {
                step = h / 2.0;
                continue;
            }
            (point, step) = (halves, (h * 1.5).min(longest));
            done = if last { length } else { done + h };
            let time = if last { end.clone() } else { &start + &Num::Float(done) };
            for (fluent, &value) in &point {
                // A fluent whose rate has stayed one exact number stays exact.
                let exact = steady.get(fluent).map(|s| &origins[fluent] + &(s * &(&time - &start)));
                self.place(fluent, exact.unwrap_or(Num::Float(value)))?;
            }
            self.advance(time);
            let moving: Vec<_> = point.keys().cloned().collect();
            let mut monitors = self.invariants.reading(&moving, &start);
            self.check_in_flow(&mut monitors)?;
        }
        Ok(())
    }

    /// One classical step from `from`, which gains the fluents that begin to move within it.
    fn runge_kutta(&mut self, from: &mut Point, h: f64, steady: &mut Slopes) -> Judged<Point> {
        let (mut slopes, mut sum) = (Slopes::new(), Point::new());
        for (lead, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
            for (fluent, value) in from.iter() {
                let slope = slopes.get(fluent).map_or(0.0, Num::to_f64);
                self.place(fluent, Num::Float(value + lead * h * slope))?;
            }
            slopes = self.slopes()?;
            steady.retain(|fluent, slope| slope.is_exact() && slopes.get(fluent) == Some(slope));
            for (fluent, slope) in &slopes {
                let value = self.state.number(fluent).map_or(f64::NAN, Num::to_f64);
                from.entry(fluent.clone()).or_insert(value);
                *sum.entry(fluent.clone()).or_default() += weight * slope.to_f64();
            }
        }
        let moved = |f: &Ground, x: f64| x + h / 6.0 * sum.get(f).copied().unwrap_or(0.0);
        Ok(from.iter().map(|(fluent, &x)| (fluent.clone(), moved(fluent, x))).collect())
    }
}

/// The difference between the sides of each ground comparison in some invariants.
struct Gaps {
    gaps: Vec<Option<Num>>,
    /// Whether all are linear in time, and no derived predicate hides another.
    linear: bool,
}

impl Gaps {
    fn of(state: &State, slopes: &Slopes, monitors: &mut [Monitor]) -> Result<Self, Stop> {
        let mut gaps = Self { gaps: Vec::new(), linear: true };
        for monitor in monitors {
            gaps.add(state, slopes, monitor.formula, &mut monitor.scope)?;
        }
        Ok(gaps)
    }

    fn add(
        &mut self,
        state: &State,
        slopes: &Slopes,
        formula: &Formula,
        scope: &mut Scope,
    ) -> Result<(), Stop> {
        match formula {
            Formula::Atom(atom) => self.linear &= !state.is_derived(atom.fluent),
            Formula::Equal(..) => {}
            Formula::Compare(_, left, right) => {
                let moves = |expr: &Expr| {
                    let mut moves = false;
                    expr.each_atom(&mut |atom| {
                        moves |= state.ground(atom, scope).is_ok_and(|f| slopes.contains_key(&f));
                    });
                    moves
                };
                self.linear &= is_linear(left, &moves) && is_linear(right, &moves);
                let sides =
                    defined(state.expr(left, scope))?.zip(defined(state.expr(right, scope))?);
                self.gaps.push(sides.map(|(left, right)| &left - &right));
            }
            Formula::Not(body) => self.add(state, slopes, body, scope)?,
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.add(state, slopes, part, scope))?;
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                state
                    .each_binding(variables, scope, |scope| self.add(state, slopes, body, scope))?;
            }
        }
        Ok(())
    }

    /// The fractions of the way from here to `after` at which a linear gap changes its sign.
    fn crossings(&self, after: &Self) -> Vec<Num> {
        let pairs =
            self.gaps.iter().zip(&after.gaps).filter_map(|(a, b)| a.as_ref().zip(b.as_ref()));
        let sign = |gap: &Num| gap.order(&Num::ZERO) as i8;
        pairs.filter(|(a, b)| sign(a) * sign(b) < 0).map(|(a, b)| a / &(a - b)).collect()
    }
}

fn is_linear(expr: &Expr, moves: &impl Fn(&Expr) -> bool) -> bool {
    let linear = |expr| is_linear(expr, moves);
    match expr {
        Expr::Fluent(_) => true,
        Expr::Unary(Unary::Negate, operand) => linear(operand),
        Expr::Binary(Binary::Add | Binary::Subtract, left, right) => linear(left) && linear(right),
        Expr::Binary(Binary::Multiply, left, right) if !moves(left) => linear(right),
        Expr::Binary(Binary::Multiply | Binary::Divide, left, right) if !moves(right) => {
            linear(left)
        }
        _ => !moves(expr),
    }
}
