//! The rates in force along a trace.

use super::conditions::Pledge;
use super::*;
use crate::engine::integrate::Flow;
use crate::engine::timing::levels::Stream;
use crate::ground::Process;

impl<'a> Tracer<'_, 'a> {
    /// Integrates the variable's body, if it has one, up to the point in hand.
    pub(super) fn bring_up(&mut self, var: Var) -> Option<()> {
        self.fluids.body[var.index()].map_or(Some(()), |body| self.advance(body))
    }

    fn advance(&mut self, body: u32) -> Option<()> {
        if self.advanced.contains(&body) {
            return Some(());
        }
        self.advanced.push(body);
        let (task, fluids) = (self.task, self.fluids);
        self.order.record(self.point(), task.slots + body as usize, Use::Hold);
        let value = |pledge: &Pledge| &task.comparisons[pledge.comparison as usize].value;
        let streams = &self.levels.bodies[body as usize].streams;
        let moves = |var: Var| streams.iter().any(|stream| stream.flow.var == var);
        let bends = |var: Var| {
            let rates = streams.iter().filter(|stream| stream.flow.var == var);
            rates.flat_map(|stream| task.value(stream.flow.rate).variables()).any(moves)
        };
        let is_sampled = |pledge: &Pledge| {
            let is_linear = matches!(value(pledge), Value::Linear(..));
            value(pledge).variables().any(|var| if is_linear { bends(var) } else { moves(var) })
                && value(pledge)
                    .variables()
                    .all(|var| !fluids.is_fluid(var) || fluids.body[var.index()] == Some(body))
        };
        let pledges = self.standing.iter().flat_map(|standing| &standing.pledges);
        let pledges: Vec<_> = pledges.copied().filter(is_sampled).collect();
        let watched: Vec<_> = pledges.iter().map(value).collect();
        let inside = self.levels.advance(body as usize, &self.now, &watched)?;
        for (pledge, forms) in pledges.into_iter().zip(inside) {
            let sign = if pledge.holds { 1.0 } else { -1.0 };
            let values: Vec<_> = forms.iter().map(|form| sign * form.value).collect();
            for (at, form) in forms.iter().enumerate() {
                // Beside its lowest sample a curve sags further, as far as a parabola tells.
                let around =
                    values[at.saturating_sub(1).min(values.len() - 3)..].first_chunk::<3>();
                let [before, middle, after] = *around?;
                let (bend, tilt) = (before + after - 2.0 * middle, after - before);
                let is_lowest = bend > 0.0 && tilt.abs() <= bend && middle == values[at];
                let sag = if is_lowest { tilt * tilt / (8.0 * bend) } else { 0.0 };
                let row = Form::constant(-sag).plus(sign, form);
                row.value.is_finite().then_some(())?;
                self.row(row, pledge.need, pledge.holds.then_some(pledge.comparison));
            }
        }
        Some(())
    }

    /// The rates in force from the point in hand on, each with its run.
    fn streams(&mut self) -> Option<Vec<(Stream, Option<Run>)>> {
        let (task, mut streams) = (self.task, Vec::new());
        let mut take = |this: &mut Self, process: &'a Process, run: Option<&Run>| {
            this.engine.work += 4;
            if this.decide(&process.precondition, true)? {
                for &(var, rate) in &process.rates {
                    let flow = Flow { var, rate, duration: this.duration.value };
                    streams.push((Stream { flow, duration: this.duration.clone() }, run.cloned()));
                }
            }
            Some(())
        };
        task.processes.iter().try_for_each(|process| take(self, process, None))?;
        for at in 0..self.runs.len() {
            let run = self.runs[at].clone();
            for process in &task.activity_of(run.next).processes {
                self.enter(&run);
                take(self, process, Some(&run))?;
            }
        }
        Some(streams)
    }

    /// Brings the rates up to date, after the effects of the point in hand.
    pub(super) fn steer(&mut self) -> Option<()> {
        let (task, fluids) = (self.task, self.fluids);
        let streams = self.streams()?;
        self.engine.work += (20 * streams.len() + self.levels.rates.len() / 4) as u64;
        let mut rates = vec![0.0; self.levels.rates.len()];
        let mut open = Vec::new();
        for (Stream { flow, .. }, run) in &streams {
            let is_steady = task.value(flow.rate).variables().all(|var| !fluids.is_fluid(var));
            let rate = is_steady.then(|| flow.slope(task, &mut self.state.values));
            let level = self.levels.at(flow.var, &self.now).value;
            (rate.unwrap_or(0.0) + level).is_finite().then_some(())?;
            if fluids.body[flow.var.index()].is_none() {
                rates[flow.var.index()] += rate?;
            }
            open.push((flow.var, rate, run.as_ref().map(|run| (run.number, run.range.1))));
        }
        for (var, rate) in (0..).map(Var).zip(rates) {
            if rate != self.levels.rates[var.index()] {
                self.disturb(task.var_slots[var.index()])?;
                self.levels.steer(var, rate, &self.now);
            }
        }
        // Rates commute, but each start and end of one keeps its place among the reads.
        for var in self.ranges.steer(&open, self.point()) {
            self.disturb(task.var_slots[var.index()])?;
            self.touch(task.var_slots[var.index()], Use::Steer);
        }
        for body in 0..fluids.bodies as u32 {
            let own = streams
                .iter()
                .filter(|(stream, _)| fluids.body[stream.flow.var.index()] == Some(body));
            let own: Vec<_> = own.map(|(stream, _)| stream.clone()).collect();
            let old = &self.levels.bodies[body as usize];
            let key = |stream: &Stream| (stream.flow.var, stream.flow.rate);
            let mut inputs = own.iter().flat_map(|stream| task.value(stream.flow.rate).variables());
            let differs = |var: Var| {
                !fluids.is_fluid(var) && old.values[var.index()] != self.state.values[var.index()]
            };
            if !old.streams.iter().map(key).eq(own.iter().map(key)) || inputs.any(differs) {
                self.advance(body)?;
            }
            if self.advanced.contains(&body) {
                let body = &mut self.levels.bodies[body as usize];
                body.values.clone_from(&self.state.values);
                body.streams = own;
            }
        }
        Some(())
    }
}
