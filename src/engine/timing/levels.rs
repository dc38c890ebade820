//! The values of the fluids along a trace, as forms.
//!
//! A straight fluid is a form plus its rate times the time, so changes of its rate commute. A body
//! is integrated from point to point, and its slopes are found by trying nearby starts.

use smallvec::SmallVec;

use crate::engine::Fluids;
use crate::engine::integrate::{Flow, discrepancy, runge_kutta};
use crate::ground::{DURATION, Task, Value, Var};
use crate::schedule::Form;

/// A lasting condition on a body is judged at this many times between two points.
const SAMPLES: usize = 8;
/// The relative error of an integration, and the most steps that it may take for each sample.
const ERROR: f64 = 1e-9;
const MAX_STEPS: usize = 512;

/// A rate in force, with the duration of its activity.
#[derive(Clone)]
pub(super) struct Stream {
    pub flow: Flow,
    pub duration: Form,
}

#[derive(Clone, Default)]
pub(super) struct Body {
    /// The time up to which it has been integrated, and the values and rates from then on.
    pub time: Form,
    pub values: Vec<f64>,
    pub streams: Vec<Stream>,
}

pub(super) struct Levels<'a> {
    task: &'a Task,
    fluids: &'a Fluids,
    /// By variable. For a straight fluid, its value less its rate times the time.
    forms: Vec<Form>,
    pub rates: Vec<f64>,
    pub bodies: Vec<Body>,
    /// Whether some form is only a tangent.
    pub is_curved: bool,
    pub work: u64,
}

/// The slope of a function at a point, and whether it bends there.
fn slope_of(mut function: impl FnMut(f64) -> f64, at: f64, value: f64) -> (f64, bool) {
    let step = 1e-4 * at.abs().max(1.0);
    let (above, below) = (function(at + step), function(at - step));
    let slopes = [(above - below) / 2.0, above - value, value - below];
    let bends = (above + below - 2.0 * value).abs() > 1e-13 * value.abs().max(above.abs()).max(1.0);
    (slopes.into_iter().find(|slope| slope.is_finite()).unwrap_or(0.0) / step, bends)
}

impl<'a> Levels<'a> {
    pub fn new(task: &'a Task, fluids: &'a Fluids) -> Self {
        Self {
            task,
            fluids,
            forms: task.initial_values.iter().copied().map(Form::constant).collect(),
            rates: vec![0.0; task.initial_values.len()],
            bodies: vec![Body::default(); fluids.bodies],
            is_curved: false,
            work: 0,
        }
    }

    /// A body has to have been brought up to this time.
    pub fn at(&self, var: Var, now: &Form) -> Form {
        self.forms[var.index()].clone().plus(self.rates[var.index()], now)
    }

    pub fn assign(&mut self, var: Var, value: Form, now: &Form) {
        self.forms[var.index()] = value.plus(-self.rates[var.index()], now);
    }

    pub fn increase(&mut self, var: Var, amount: &Form) {
        self.forms[var.index()] = std::mem::take(&mut self.forms[var.index()]).plus(1.0, amount);
    }

    /// Changes the rate of a straight fluid.
    pub fn steer(&mut self, var: Var, rate: f64, now: &Form) {
        let change = rate - std::mem::replace(&mut self.rates[var.index()], rate);
        self.forms[var.index()] = std::mem::take(&mut self.forms[var.index()]).plus(-change, now);
    }

    /// The expression's form, given those of the fluids in it. Their values are put in `values`.
    pub fn evaluate(&mut self, value: &Value, values: &mut [f64], inputs: &[(Var, Form)]) -> Form {
        inputs.iter().for_each(|(var, form)| values[var.index()] = form.value);
        let mut result = Form::constant(value.evaluate(values));
        let moving = || inputs.iter().filter(|input| !input.1.is_constant());
        for (var, form) in moving() {
            self.work += 4 + form.slopes.len() as u64;
            let slope = if let Value::Linear(row, _) = value {
                row.iter().find(|term| term.0 == *var).map_or(0.0, |term| term.1)
            } else {
                let moved = |input| {
                    values[var.index()] = input;
                    value.evaluate(values)
                };
                let (slope, bends) = slope_of(moved, form.value, result.value);
                values[var.index()] = form.value;
                self.is_curved |= bends || moving().count() > 1;
                slope
            };
            result.lean(slope, form);
        }
        result
    }

    /// Integrates the body up to now. Gives, for each of the `watched` values, its forms at even
    /// distances from the first time after the start to the last before now.
    pub fn advance(
        &mut self,
        body: usize,
        now: &Form,
        watched: &[&Value],
    ) -> Option<Vec<Vec<Form>>> {
        let span = now.clone().plus(-1.0, &self.bodies[body].time);
        self.bodies[body].time = now.clone();
        if self.bodies[body].streams.is_empty() || (span.is_constant() && span.value == 0.0) {
            return Some(Vec::new());
        }
        self.is_curved = true;
        let Body { mut values, streams, .. } = self.bodies[body].clone();
        let task = self.task;
        let flows: Vec<_> = streams.iter().map(|stream| stream.flow).collect();
        let in_body = |var: &Var| self.fluids.body[var.index()] == Some(body as u32);
        let members: Vec<_> = (0..values.len() as u32).map(Var).filter(in_body).collect();
        members.iter().for_each(|var| values[var.index()] = self.forms[var.index()].value);
        let samples = if watched.is_empty() { 1 } else { SAMPLES };
        let (steps, path) = self.accurate_path(&flows, &values, span.value, samples)?;

        // How the path responds to each start value that its rates read, and to each duration.
        let reads = |flow: &Flow, var| task.value(flow.rate).variables().any(|read| read == var);
        let mut responses = Vec::new();
        for &var in &members {
            let form = self.forms[var.index()].clone();
            if !form.is_constant() && flows.iter().any(|flow| reads(flow, var)) {
                let (mut start, nudge) = (values.clone(), 1e-7 * form.value.abs().max(1.0));
                start[var.index()] += nudge;
                responses.push((
                    Some(var),
                    form,
                    nudge,
                    self.path(&flows, &start, span.value, samples, steps),
                ));
            }
        }
        for (at, stream) in streams.iter().enumerate().filter(|(_, s)| reads(&s.flow, DURATION)) {
            let (mut flows, nudge) = (flows.clone(), 1e-7 * stream.flow.duration.max(1e-3));
            flows[at].duration += nudge;
            let path = self.path(&flows, &values, span.value, samples, steps);
            responses.push((None, stream.duration.clone(), nudge, path));
        }
        let form_at = |forms: &[Form], sample: usize, var: Var| {
            let (mut there, value) = (path[sample].clone(), path[sample][var.index()]);
            let mut form = Form::constant(value);
            if responses.iter().all(|response| response.0 != Some(var)) {
                form.lean(1.0, &forms[var.index()]);
            }
            for (_, input, nudge, path) in &responses {
                let slope = (path[sample][var.index()] - value) / nudge;
                form.lean(if slope.is_finite() { slope } else { 0.0 }, input);
            }
            let own = flows.iter().filter(|flow| flow.var == var);
            let rate: f64 = own.map(|flow| flow.slope(task, &mut there)).sum();
            form.lean(rate * (sample + 1) as f64 / samples as f64, &span);
            form
        };
        let mut inside = Vec::new();
        for value in watched {
            let read: SmallVec<[Var; 4]> = members
                .iter()
                .copied()
                .filter(|&var| value.variables().any(|v| v == var))
                .collect();
            let forms = (0..samples - 1).map(|sample| {
                let inputs: Vec<_> =
                    read.iter().map(|&var| (var, form_at(&self.forms, sample, var))).collect();
                self.evaluate(value, &mut path[sample].clone(), &inputs)
            });
            inside.push(forms.collect());
        }
        for &var in &members {
            if flows.iter().any(|flow| flow.var == var) {
                self.forms[var.index()] = form_at(&self.forms, samples - 1, var);
            }
        }
        Some(inside)
    }

    /// The path in as few steps for each sample as agree with half as many.
    fn accurate_path(
        &mut self,
        flows: &[Flow],
        start: &[f64],
        span: f64,
        samples: usize,
    ) -> Option<(usize, Vec<Vec<f64>>)> {
        let (mut steps, mut rough) = (1, self.path(flows, start, span, samples, 1));
        while steps < MAX_STEPS * SAMPLES / samples {
            let fine = self.path(flows, start, span, samples, 2 * steps);
            let error =
                fine.iter().zip(&rough).map(|(a, b)| discrepancy(flows, a, b)).fold(0.0, f64::max);
            if error <= ERROR {
                return Some((steps, rough));
            }
            (steps, rough) = (2 * steps, fine);
        }
        None
    }

    /// The values at the end of each of so many equal parts of the span.
    fn path(
        &mut self,
        flows: &[Flow],
        start: &[f64],
        span: f64,
        parts: usize,
        steps: usize,
    ) -> Vec<Vec<f64>> {
        self.work += (parts * (20 + steps * 25 * flows.len())) as u64;
        let (mut values, step) = (start.to_vec(), span / (parts * steps) as f64);
        let part = |_| {
            (0..steps).for_each(|_| runge_kutta(self.task, flows, &mut values, step));
            values.clone()
        };
        (0..parts).map(part).collect()
    }
}
