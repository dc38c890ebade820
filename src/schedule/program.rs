//! The linear program over the times of an order of happenings (after COLIN and POPF).
//!
//! Its unknowns are the shifts of the free times from those in hand. Gaps keep the order, and rows
//! keep the numeric conditions.

mod round;

use microlp::{ComparisonOp, OptimizationDirection, Problem, Variable};

use super::Form;
use crate::ground::{Ticks, TimeScale};

/// A row may be this far below 0, which is well inside the validator's tolerance.
const SLACK: f64 = 2e-7;
/// A strict row is at least this far above 0.
const CLEARANCE: f64 = 2e-9;
/// How far a strict comparison keeps from its boundary if it can. VAL blurs them by 0.0001.
const STRICT_MARGIN: f64 = 2e-4;
/// How far, in time, a value rests from an invariant's boundary if it can. VAL has no tolerance
/// there, and takes happenings within 0.0001 for one.
const RESTING_MARGIN: f64 = 4e-4;
/// How far a curve keeps from a boundary if it can, since others integrate it differently.
const CURVED_MARGIN: f64 = 1e-3;

// What a unit of time costs in each part of the objective, beside 1 for the aim.
const BROKEN: f64 = 1e3;
const MARGIN: f64 = 30.0;
const PULL: f64 = 1e-4;

/// A time: one of the free ones, or 0, and a fixed distance from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    pub free: Option<u32>,
    pub offset: Ticks,
}

/// `to` is at least `least` after `from`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub from: Moment,
    pub to: Moment,
    pub least: Ticks,
}

/// How a row has to be at least 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Need {
    Closed,
    /// Closed, and of a value that has not moved since its invariant's last row.
    Resting,
    Strict,
    /// Strict, but at the end of an open interval, where it may touch 0.
    Open,
    /// It keeps an event or a process as it is. The validator finds their times for itself.
    Side,
    /// It is about where an event's or a process's condition turns.
    Boundary,
    /// It includes this much of what a printed duration may miss its bound by.
    Leeway(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub form: Form,
    pub need: Need,
    pub is_curved: bool,
    /// Whether it is about what has yet to happen, and so only to be come near to.
    pub is_wish: bool,
    /// The comparison that it stands for.
    pub comparison: Option<u32>,
}

impl Row {
    fn margin(&self) -> f64 {
        match self.need {
            Need::Boundary => 0.0,
            Need::Leeway(leeway) => leeway,
            _ if self.is_curved => CURVED_MARGIN,
            Need::Closed => 0.0,
            Need::Resting => RESTING_MARGIN * self.form.steepest(),
            Need::Strict | Need::Open | Need::Side => STRICT_MARGIN,
        }
    }

    pub fn holds(&self) -> bool {
        self.form.value >= if self.need == Need::Strict { CLEARANCE } else { -SLACK }
    }

    /// The least value that the program gives it, where it has to hold.
    fn floor(&self) -> f64 {
        if self.need == Need::Strict { 2.0 * SLACK } else { 0.0 }
    }

    /// Turns its value into time.
    fn scale(&self) -> f64 {
        1.0 / self.form.steepest().max(1e-9)
    }
}

/// What the times are chosen for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    /// The objective, and then to be early. No time moves further than this.
    Best(f64),
    /// To mend the rows of curves, whose tangents hold only nearby, with moves of at most this.
    Mend(f64),
}

#[derive(Clone, Debug)]
pub(crate) struct Program {
    pub scale: TimeScale,
    pub times: Vec<f64>,
    /// The free times that no plan prints.
    pub unprinted: Vec<u32>,
    pub gaps: Vec<Gap>,
    pub rows: Vec<Row>,
    pub objective: Form,
    /// Whether some form is only a tangent.
    pub is_curved: bool,
}

impl Program {
    pub fn new(scale: TimeScale, times: Vec<f64>) -> Self {
        let (unprinted, gaps, rows) = Default::default();
        Self { scale, times, unprinted, gaps, rows, objective: Form::default(), is_curved: false }
    }

    pub fn time(&self, moment: Moment) -> f64 {
        moment.free.map_or(0.0, |free| self.times[free as usize]) + self.scale.units(moment.offset)
    }

    pub fn form(&self, moment: Moment) -> Form {
        Form {
            value: self.time(moment),
            slopes: moment.free.map(|free| (free, 1.0)).into_iter().collect(),
        }
    }

    /// By how much the gap is wider than it has to be.
    pub fn spare(&self, gap: &Gap) -> Form {
        let mut spare = self.form(gap.to).plus(-1.0, &self.form(gap.from));
        spare.value -= self.scale.units(gap.least);
        spare
    }

    /// Whether the times in hand keep the gaps and the rows, wishes aside.
    pub fn holds(&self) -> bool {
        self.rows.iter().all(|row| row.is_wish || row.holds())
            && self.gaps.iter().all(|gap| self.spare(gap).value >= -SLACK)
    }

    /// The earliest times from these on that keep the gaps.
    pub fn earliest(&self, mut times: Vec<f64>) -> Option<Vec<f64>> {
        for _ in 0..times.len() + 2 {
            let mut moved = false;
            for Gap { from, to, least } in &self.gaps {
                let at = |moment: &Moment| moment.free.map_or(0.0, |free| times[free as usize]);
                let due = at(from) + self.scale.units(from.offset + least - to.offset);
                if at(to) < due - 1e-9_f64.max(due * 1e-15) {
                    times[to.free? as usize] = due;
                    moved = true;
                }
            }
            if !moved {
                return Some(times);
            }
        }
        None
    }

    /// How far rows with these values are from holding, as [`Aim::Mend`] weighs it.
    pub fn shortfall(&self, values: impl Iterator<Item = f64>) -> f64 {
        let weigh = |(row, value): (&Row, f64)| {
            let weight = if row.is_wish { 1.0 } else { BROKEN };
            let scale = if row.form.is_constant() { 1.0 } else { row.scale() };
            weight * scale * (row.floor() - value).max(0.0)
        };
        self.rows.iter().zip(values).map(weigh).sum()
    }

    /// The work that solving it takes, roughly.
    pub fn work(&self) -> u64 {
        let terms: usize = self.rows.iter().map(|row| row.form.slopes.len()).sum();
        (4000 + (terms + 2 * self.gaps.len()) * (150 + 2 * self.times.len())) as u64
    }

    /// The shifts of the times, unless no times will do.
    pub fn solve(&self, aim: Aim) -> Option<Vec<f64>> {
        match self.solve_for(aim, &self.objective) {
            Err(microlp::Error::Unbounded) => self.solve_for(aim, &Form::default()).ok(),
            solved => solved.ok(),
        }
    }

    fn solve_for(&self, aim: Aim, objective: &Form) -> Result<Vec<f64>, microlp::Error> {
        let mut lp = Problem::new(OptimizationDirection::Minimize);
        let (Aim::Best(reach) | Aim::Mend(reach)) = aim;
        let mends = matches!(aim, Aim::Mend(_));
        let pull = PULL / self.times.len().max(1) as f64;
        let mut costs = vec![pull; self.times.len()];
        for &(time, slope) in objective.slopes.iter().filter(|_| !mends) {
            costs[time as usize] += slope / objective.steepest();
        }
        // To mend, each shift is a move forwards less one backwards, and both cost.
        let shifts: Vec<(Variable, Option<Variable>)> = (self.times.iter().zip(costs))
            .map(|(&time, cost)| match mends {
                true => {
                    (lp.add_var(cost, (0.0, reach)), Some(lp.add_var(cost, (0.0, reach.min(time)))))
                }
                false => (lp.add_var(cost, (-reach.min(time), reach)), None),
            })
            .collect();
        let terms = |form: &Form, scale: f64| -> Vec<(Variable, f64)> {
            let significant = form.slopes.iter().filter(|slope| (slope.1 * scale).abs() > 1e-9);
            let parts = significant.flat_map(|&(time, slope)| {
                let (on, back) = shifts[time as usize];
                [(on, slope * scale)].into_iter().chain(back.map(|back| (back, -slope * scale)))
            });
            parts.collect()
        };
        for spare in self.gaps.iter().map(|gap| self.spare(gap)) {
            if !spare.is_constant() {
                lp.add_constraint(terms(&spare, 1.0), ComparisonOp::Ge, -spare.value);
            } else if spare.value < -SLACK {
                return Err(microlp::Error::Infeasible);
            }
        }
        for row in &self.rows {
            let (scale, is_firm) = (row.scale(), !(row.is_wish || mends));
            if row.form.is_constant() {
                if is_firm && !row.holds() {
                    return Err(microlp::Error::Infeasible);
                }
                continue;
            }
            let mut terms = terms(&row.form, scale);
            let wants_margin = !(row.is_wish || mends) || matches!(row.need, Need::Leeway(_));
            let margin = if wants_margin { row.margin() } else { 0.0 };
            if margin > 0.0 {
                terms.push((lp.add_var(MARGIN, (0.0, margin * scale)), 1.0));
            }
            if !is_firm {
                let weight = if row.is_wish { 1.0 } else { BROKEN };
                terms.push((lp.add_var(weight, (0.0, f64::INFINITY)), 1.0));
            }
            let least = row.floor() + margin - row.form.value;
            lp.add_constraint(terms, ComparisonOp::Ge, least * scale);
        }
        let solution = lp.solve()?.into_solution().map_err(|_| microlp::Error::Infeasible)?;
        let value = |variable| solution.var_value(variable);
        Ok(shifts.into_iter().map(|(on, back)| value(on) - back.map_or(0.0, value)).collect())
    }

    pub fn shifted(&self, shifts: &[f64]) -> Vec<f64> {
        self.times.iter().zip(shifts).map(|(time, shift)| (time + shift).max(0.0)).collect()
    }
}

pub(crate) use round::Decimals;
