//! Conditions in a trace: those of one instant, and those that *stand* from point to point.
//!
//! A standing condition gets rows before and after each point that changes what it reads, and such
//! points keep their order. Between them it is linear, or else sampled.

use super::*;
use crate::engine::fluids::{Law, inputs_of};
use crate::ground::{Sense, Test, TestKind};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    /// An index into the laws.
    Law(usize),
    /// The number of a run, for its invariant and the conditions of its rates.
    Run(usize),
}

/// A comparison on fluids, and the verdict that it is held to.
#[derive(Clone, Copy)]
pub(super) struct Pledge {
    pub comparison: u32,
    pub holds: bool,
    pub need: Need,
}

pub(super) struct Standing {
    owner: Owner,
    /// What a run's condition reads.
    slots: Vec<Slot>,
    pub pledges: Vec<Pledge>,
    /// Whether the point in hand has ended its stretch.
    is_disturbed: bool,
}

impl Standing {
    pub fn new(owner: Owner, slots: Vec<Slot>) -> Self {
        Self { owner, slots, pledges: Vec::new(), is_disturbed: true }
    }
}

impl<'a> Tracer<'_, 'a> {
    /// The verdict of a test that no choice of times can change.
    fn settled(&self, test: Test) -> Option<bool> {
        match test.kind() {
            TestKind::Literal(fact, value) => Some(self.state.has(fact) == value),
            TestKind::Comparison(index) if self.fluids.compared[index] => None,
            TestKind::Comparison(index) => {
                Some(self.task.comparisons[index].holds(&self.state.values))
            }
            TestKind::Any(index) => {
                let mut any = Some(false);
                for tests in &self.task.disjunctions[index] {
                    match self.all_settled(tests) {
                        Some(true) => return Some(true),
                        verdict => any = any.and(verdict),
                    }
                }
                any
            }
        }
    }

    pub(super) fn all_settled(&self, tests: &[Test]) -> Option<bool> {
        let mut all = Some(true);
        for &test in tests {
            match self.settled(test) {
                Some(false) => return Some(false),
                verdict => all = all.and(verdict),
            }
        }
        all
    }

    /// How far the tests are from holding at the times in hand.
    fn distance(&mut self, tests: &[Test]) -> f64 {
        let task = self.task;
        let distance = |&test: &Test| match (self.settled(test), test.kind()) {
            (None, TestKind::Comparison(index)) => {
                let comparison = &task.comparisons[index];
                let best = self.ranges.of(&comparison.value, &self.state.values).1;
                let value = self.form(&comparison.value).map_or(f64::NAN, |form| form.value);
                let out_of_reach = if best >= comparison.threshold { 0.0 } else { 1e15 };
                (comparison.threshold - value).max(0.0) + out_of_reach
            }
            (None, TestKind::Any(index)) => task.disjunctions[index]
                .iter()
                .map(|tests| self.distance(tests))
                .fold(f64::INFINITY, f64::min),
            (Some(true), _) => 0.0,
            _ => f64::INFINITY,
        };
        tests.iter().map(distance).sum()
    }

    /// Adds the pledges under which the tests hold. Of alternatives it takes the nearest.
    fn pledge(&mut self, tests: &[Test], lasts: bool, pledges: &mut Vec<Pledge>) -> Option<()> {
        for &test in tests {
            match (self.settled(test), test.kind()) {
                (None, TestKind::Comparison(index)) => {
                    let need = match self.task.comparisons[index].sense {
                        Sense::Positive if lasts => Need::Open,
                        Sense::Positive => Need::Strict,
                        _ => Need::Closed,
                    };
                    pledges.push(Pledge { comparison: index as u32, holds: true, need });
                }
                (None, TestKind::Any(index)) => {
                    let alternatives = &self.task.disjunctions[index];
                    // Every trace has to read the same values here, whatever it chooses.
                    let distances: Vec<_> =
                        alternatives.iter().map(|tests| self.distance(tests)).collect();
                    let nearest = (0..distances.len())
                        .min_by(|&a, &b| distances[a].total_cmp(&distances[b]))?;
                    let choice = self.choice(|_| nearest as u32);
                    self.pledge(&alternatives[choice as usize], lasts, pledges)?;
                }
                // What the very next mark would break is a debt too, though no times can pay it.
                (Some(false), TestKind::Comparison(index)) if self.point() == self.wishes_from => {
                    let lack = self.task.comparisons[index].value.evaluate(&self.state.values);
                    self.row(Form::constant(lack.min(0.0)), Need::Strict, Some(index as u32));
                }
                (verdict, _) => (verdict == Some(true) || self.is_wish()).then_some(())?,
            }
        }
        Some(())
    }

    fn honour(&mut self, Pledge { comparison, holds, need }: Pledge) -> Option<()> {
        let test = &self.task.comparisons[comparison as usize];
        let form = self.form(&test.value)?;
        if form.value.is_nan() || test.sense == Sense::Defined {
            let verdict = form.value.is_nan() == (test.sense == Sense::NotNegative);
            return (verdict == holds || self.is_wish()).then_some(());
        } else if !holds {
            self.row(Form::default().plus(-1.0, &form), need, None);
            return Some(());
        }
        self.ranges.clip(&test.value);
        self.row(form, need, Some(comparison));
        Some(())
    }

    pub(super) fn require(&mut self, tests: &[Test]) -> Option<()> {
        let mut pledges = Vec::new();
        self.pledge(tests, false, &mut pledges)?;
        pledges.into_iter().try_for_each(|pledge| self.honour(pledge))
    }

    /// Whether the tests hold at the times in hand, to which rows then keep. An event's or a
    /// process's condition `lasts`: it changes only at a crossing, or by an effect.
    pub(super) fn decide(&mut self, tests: &[Test], lasts: bool) -> Option<bool> {
        if let Some(verdict) = self.all_settled(tests) {
            return Some(verdict);
        }
        let mut all = true;
        for &test in tests {
            all &= match (self.settled(test), test.kind()) {
                (None, TestKind::Comparison(index)) => self.side(index as u32, lasts)?,
                (None, TestKind::Any(index)) => {
                    let mut alternatives = self.task.disjunctions[index].iter();
                    alternatives
                        .try_fold(false, |any, tests| Some(self.decide(tests, lasts)? || any))?
                }
                (verdict, _) => verdict == Some(true),
            };
        }
        Some(all)
    }

    fn side(&mut self, comparison: u32, lasts: bool) -> Option<bool> {
        if let Some(&holds) = self.sides.get(&comparison).filter(|_| lasts) {
            return Some(holds);
        }
        let test = &self.task.comparisons[comparison as usize];
        self.form(&test.value)?;
        let holds = self.choice(|this| test.holds(&this.state.values).into()) == 1;
        let need = match (test.sense == Sense::Positive) == holds {
            true if lasts => Need::Side,
            true => Need::Strict,
            false => Need::Closed,
        };
        self.honour(Pledge { comparison, holds, need })?;
        if lasts {
            self.sides.insert(comparison, holds);
        }
        Some(holds)
    }

    /// Adds pledges for the sides of the comparisons that an armed condition waits on.
    fn keep_sides(&mut self, tests: &[Test], pledges: &mut Vec<Pledge>) -> Option<()> {
        if self.all_settled(tests).is_none() {
            self.decide(tests, true)?;
            self.task.each_leaf(tests, &mut |test| {
                if let TestKind::Comparison(index) = test.kind()
                    && let Some(&holds) = self.sides.get(&(index as u32))
                {
                    let is_strict =
                        (self.task.comparisons[index].sense == Sense::Positive) == holds;
                    let need = if is_strict { Need::Side } else { Need::Boundary };
                    pledges.push(Pledge { comparison: index as u32, holds, need });
                }
            });
        }
        Some(())
    }

    /// The first event that the point in hand has set off.
    pub(super) fn enabled_event(&mut self) -> Option<Option<usize>> {
        for (at, event) in self.task.events.iter().enumerate() {
            if self.standing[at].is_disturbed && self.decide(&event.precondition, true)? {
                return Some(Some(at));
            }
        }
        Some(None)
    }

    /// Ends the stretch of each standing condition that reads the slot, which is about to change.
    pub(super) fn disturb(&mut self, slot: Slot) -> Option<()> {
        let fluids = self.fluids;
        fluids.laws_of[slot.index()].iter().try_for_each(|&law| self.interrupt(law as usize))?;
        for at in fluids.laws.len()..self.standing.len() {
            if self.standing[at].slots.contains(&slot) {
                self.interrupt(at)?;
            }
        }
        Some(())
    }

    fn interrupt(&mut self, at: usize) -> Option<()> {
        if std::mem::replace(&mut self.standing[at].is_disturbed, true) {
            return Some(());
        }
        let outer = (self.duration.clone(), self.ranges.bounds[DURATION.index()]);
        if let Some(run) = self.run_of(self.standing[at].owner) {
            self.enter(&run);
        }
        let known = self.program.rows.len();
        self.standing[at].pledges.clone().into_iter().try_for_each(|pledge| self.honour(pledge))?;
        self.note_rests(known);
        (self.duration, self.ranges.bounds[DURATION.index()]) = outer;
        Some(())
    }

    /// Marks the rows from this one on whose values are what they were when last compared.
    fn note_rests(&mut self, first: usize) {
        let (earlier, rows) = self.program.rows.split_at_mut(first);
        for row in rows.iter_mut().filter(|row| row.need == Need::Closed) {
            let last = earlier.iter().rfind(|earlier| earlier.comparison == row.comparison);
            let change = last.map(|last| row.form.clone().plus(-1.0, &last.form));
            if change.is_some_and(|change| change.value.abs().max(change.steepest()) < 1e-9) {
                row.need = Need::Resting;
            }
        }
    }

    fn run_of(&self, owner: Owner) -> Option<Run> {
        self.runs.iter().find(|run| Owner::Run(run.number) == owner).cloned()
    }

    fn watch(&mut self, at: usize) {
        let (point, standing) = (self.point(), &self.standing[at]);
        let slots = match standing.owner {
            Owner::Law(law) => &self.fluids.laws[law].1,
            Owner::Run(_) => &standing.slots,
        };
        slots.iter().for_each(|slot| self.order.record(point, slot.index(), Use::Watch));
    }

    /// Lets the run wait for its next mark.
    pub(super) fn open(&mut self, run: Run) {
        let (task, next) = (self.task, self.task.transition(run.next));
        let inputs = task.activity(next.activity).processes.iter().flat_map(|p| inputs_of(task, p));
        let slots = next.watched().iter().copied().chain(inputs).collect();
        self.standing.push(Standing::new(Owner::Run(run.number), slots));
        self.runs.push(run);
    }

    /// Ends the run's wait, and with `ends` the run.
    pub(super) fn close(&mut self, run: &Run, ends: bool) -> Option<()> {
        let at =
            self.standing.iter().position(|standing| standing.owner == Owner::Run(run.number))?;
        if ends {
            self.ranges.end(run.number, run.range.0);
        }
        self.enter(run);
        self.interrupt(at)?;
        self.watch(at);
        self.standing.remove(at);
        Some(())
    }

    /// Ends every stretch, at the end of the plan.
    pub(super) fn interrupt_all(&mut self) -> Option<()> {
        (0..self.standing.len()).try_for_each(|at| self.interrupt(at))
    }

    /// Begins a new stretch of each condition that the point in hand has disturbed.
    pub(super) fn renew(&mut self) -> Option<()> {
        let task = self.task;
        for at in 0..self.standing.len() {
            if !self.standing[at].is_disturbed {
                continue;
            }
            let (owner, mut pledges) = (self.standing[at].owner, Vec::new());
            self.standing[at].pledges.clear();
            if let Some(run) = self.run_of(owner) {
                let next = task.transition(run.next);
                self.enter(&run);
                self.pledge(next.invariant(), true, &mut pledges)?;
                for process in &task.activity(next.activity).processes {
                    self.keep_sides(&process.precondition, &mut pledges)?;
                }
                self.apply(next.monitors(), false)?;
            } else if let Owner::Law(law) = owner {
                match self.fluids.laws[law].0 {
                    law @ Law::Constraint(_) => {
                        self.pledge(law.tests(task), false, &mut pledges)?
                    }
                    law => self.keep_sides(law.tests(task), &mut pledges)?,
                }
            }
            pledges.iter().try_for_each(|&pledge| self.honour(pledge))?;
            self.watch(at);
            (self.standing[at].pledges, self.standing[at].is_disturbed) = (pledges, false);
        }
        let pledges = self.standing.iter().flat_map(|standing| &standing.pledges);
        let is_side = |pledge: &&Pledge| matches!(pledge.need, Need::Side | Need::Boundary);
        self.sides.retain(|&side, _| pledges.clone().filter(is_side).any(|p| p.comparison == side));
        Some(())
    }
}
