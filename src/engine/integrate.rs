//! Runge-Kutta steps over a fixed set of rates.

use smallvec::SmallVec;

use crate::ground::{DURATION, Task, Value, ValueId, Var};

/// A rate that is in force.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Flow {
    pub var: Var,
    pub rate: ValueId,
    /// That of the activity whose rate it is.
    pub duration: f64,
}

type Row = SmallVec<[f64; 16]>;

impl Flow {
    pub fn slope(&self, task: &Task, values: &mut [f64]) -> f64 {
        values[DURATION.index()] = self.duration;
        task.value(self.rate).evaluate(values)
    }
}

/// The work of evaluating each rate once.
pub(super) fn effort(task: &Task, flows: &[Flow]) -> u64 {
    let length = |flow: &Flow| match task.value(flow.rate) {
        Value::Program(program) => program.len() as u64,
        _ => 0,
    };
    flows.iter().map(|flow| 3 + length(flow)).sum()
}

/// One classical step. It is exact for polynomials up to the fourth degree.
pub(super) fn runge_kutta(task: &Task, flows: &[Flow], values: &mut [f64], span: f64) {
    let origins: Row = flows.iter().map(|flow| values[flow.var.index()]).collect();
    let (mut means, mut slopes): (Row, Row) =
        (origins.iter().map(|_| 0.0).collect(), origins.clone());
    let place = |values: &mut [f64], slopes: &[f64], time: f64| {
        flows.iter().zip(&origins).for_each(|(flow, &origin)| values[flow.var.index()] = origin);
        flows.iter().zip(slopes).for_each(|(flow, slope)| values[flow.var.index()] += slope * time);
    };
    for (weight, lead) in [(1.0, 0.5), (2.0, 0.5), (2.0, 1.0), (1.0, 0.0)] {
        for (at, flow) in flows.iter().enumerate() {
            slopes[at] = flow.slope(task, values);
            means[at] += weight * slopes[at];
        }
        place(values, &slopes, lead * span);
    }
    means.iter_mut().for_each(|mean| *mean /= 6.0);
    place(values, &means, span);
}

/// The largest difference in a moving variable, relative to the larger of it and 1. It is infinite
/// if one has no value.
pub(super) fn discrepancy(flows: &[Flow], a: &[f64], b: &[f64]) -> f64 {
    flows.iter().fold(0.0, |most, flow| {
        let (a, b) = (a[flow.var.index()], b[flow.var.index()]);
        let relative = (a - b).abs() / a.abs().max(1.0);
        if relative.is_nan() { f64::INFINITY } else { relative.max(most) }
    })
}
