//! Carries out one happening: its duration, its conditions, its clashes and its effects.

use num_traits::Zero;

use super::agenda::{Happening, Place, What, duration};
use super::effects::{Write, Writes};
use super::eval::{Eval, Scope};
use super::interference::{Access, are_close};
use super::monitor::{Monitor, Purpose};
use super::num::Num;
use super::reads::Reads;
use super::run::{Judged, Run, clock};
use super::state::Ground;
use crate::budget::Stop;
use crate::model::{Action, Relation, TimePoint, TimedCondition, Timing};

/// One place of one step.
struct Snap<'a> {
    step: usize,
    action: &'a Action,
    place: Place,
    duration: Option<Num>,
}

impl Snap<'_> {
    fn is_at(&self, point: &TimePoint) -> bool {
        Place::of(point, self.duration.as_ref()) == self.place
    }

    fn reads(&self, condition: &TimedCondition) -> bool {
        matches!(&condition.timing, Timing::At(point) if self.is_at(point))
    }

    /// If the condition's interval opens here, how long it lasts.
    fn opens(&self, condition: &TimedCondition) -> Option<Num> {
        let Timing::Between(from, to) = &condition.timing else { return None };
        self.is_at(from).then(|| &Place::of(to, self.duration.as_ref()).offset - &self.place.offset)
    }
}

impl<'a> Run<'a> {
    pub fn happen(&mut self, agenda: &[Happening], index: usize) -> Judged<()> {
        self.state.tick()?;
        let happening = &agenda[index];
        self.log_happening(happening)?;
        let neighbours = &agenda[index.saturating_sub(1)..agenda.len().min(index + 2)];
        let may_clash = self.separates
            && neighbours.windows(2).any(|pair| are_close(&pair[0], &pair[1], &self.epsilon));
        if may_clash {
            let (fluents, patterns) = self.reads(happening)?.finish_briefly()?;
            for fluent in fluents {
                self.access(agenda, index, &fluent, Access::Read)?;
            }
            for pattern in patterns {
                let signature = &self.problem.signature;
                let clash =
                    self.accesses.record_pattern(agenda, index, pattern, &self.epsilon, signature);
                if let Some((earlier, (fluent, other))) = clash {
                    return self.clash(
                        (&agenda[earlier], other),
                        (happening, Access::Read),
                        &fluent,
                    );
                }
            }
        }
        let mut writes = Writes::new();
        let gathered = match &happening.what {
            What::Mark => return Ok(()),
            What::Goal(goal) => return self.timed_goal(&self.problem.timed_goals[*goal]),
            What::Timed(range) => {
                self.problem.timed_effects[range.clone()].iter().try_for_each(|(_, effect)| {
                    self.state.gather(effect, &mut Scope::default(), |_| true, &mut writes)
                })
            }
            What::Step(step, place) => {
                let snap = self.snap(*step, place);
                self.check_conditions(&snap, happening)?;
                self.gather_effects(&snap, &mut writes)
            }
        };
        let failed = |run: &Self, halt| {
            let what = format!("{} cannot take effect", run.name(happening));
            run.halted(halt, step_of(happening).as_slice(), &what)
        };
        let writes =
            gathered.and_then(|()| self.state.merge(writes)).map_err(|halt| failed(self, halt))?;
        for (fluent, write) in writes.iter().filter(|_| may_clash) {
            let assigns = matches!(write, Write::Assign(_));
            let access = if assigns { Access::Assign } else { Access::Increase };
            self.access(agenda, index, fluent, access)?;
        }
        self.apply_logged(writes).map_err(|halt| failed(self, halt))
    }

    fn snap(&self, step: usize, place: &Place) -> Snap<'a> {
        let planned = &self.plan.steps[step];
        let action = &self.problem.actions[planned.action];
        Snap { step, action, place: place.clone(), duration: duration(planned) }
    }

    fn name(&self, happening: &Happening) -> String {
        let What::Step(step, place) = &happening.what else { return "a timed effect".to_owned() };
        let (snap, name) = (self.snap(*step, place), self.step_name(*step));
        match snap.duration {
            None => name,
            Some(_) if *place == Place::START => format!("the start of {name}"),
            Some(_) if snap.is_at(&TimePoint::end()) => format!("the end of {name}"),
            Some(_) => format!("the point {} after the start of {name}", place.offset),
        }
    }

    pub fn reads(&self, happening: &Happening) -> Result<Reads<'_, 'a>, Stop> {
        let mut reads = Reads::new(&self.state);
        match &happening.what {
            What::Goal(_) | What::Mark => {}
            What::Timed(range) => {
                for (_, effect) in &self.problem.timed_effects[range.clone()] {
                    reads.effect(effect, &mut Scope::default())?;
                }
            }
            What::Step(step, place) => {
                let (snap, scope) = (self.snap(*step, place), &mut self.scope(*step));
                if *place == Place::START {
                    for (_, bound) in snap.action.duration.iter().flatten() {
                        reads.expr(bound, scope)?;
                    }
                }
                for condition in snap.action.conditions.iter().filter(|c| snap.reads(c)) {
                    reads.formula(&condition.formula, scope)?;
                }
                for timed in &snap.action.effects {
                    for guard in timed.earlier.iter().filter(|guard| snap.reads(guard)) {
                        reads.quantified(&timed.effect.variables, &guard.formula, scope)?;
                    }
                    if snap.is_at(&timed.at) {
                        reads.effect(&timed.effect, scope)?;
                    }
                }
            }
        }
        Ok(reads)
    }

    fn access(
        &mut self,
        agenda: &[Happening],
        index: usize,
        fluent: &Ground,
        access: Access,
    ) -> Judged<()> {
        self.state.tick()?;
        let mut clash = self.accesses.record(agenda, index, fluent, access, &self.epsilon);
        if clash.is_none() && access != Access::Read && !self.problem.axioms.is_empty() {
            let (write, signature) = ((fluent, access), &self.problem.signature);
            clash =
                self.accesses.record_for_patterns(agenda, index, write, &self.epsilon, signature);
        }
        let Some((earlier, other)) = clash else { return Ok(()) };
        self.clash((&agenda[earlier], other), (&agenda[index], access), fluent)
    }

    fn clash(
        &self,
        (first, other): (&Happening, Access),
        (second, access): (&Happening, Access),
        fluent: &Ground,
    ) -> Judged<()> {
        let when = if first.time == second.time {
            "at the same time".to_owned()
        } else {
            format!("{} earlier", &second.time - &first.time)
        };
        let what = format!(
            "{} {} {}, which {} {} {when}; happenings that clash must be {} apart",
            self.name(second),
            access.verb(),
            self.state.name(fluent),
            self.name(first),
            other.verb(),
            self.epsilon,
        );
        let mut steps: Vec<_> = [first, second].into_iter().filter_map(step_of).collect();
        steps.dedup();
        Err(self.failure(&steps, what))
    }

    fn timed_goal(&mut self, goal: &'a TimedCondition) -> Judged<()> {
        let (formula, scope) = (&goal.formula, Scope::default());
        let mut monitor = Monitor { formula, scope, until: None, purpose: Purpose::Goal };
        match &goal.timing {
            Timing::At(_) => return self.check(&mut monitor),
            Timing::Between(_, TimePoint::AfterStart(time)) => monitor.until = Some(time.into()),
            Timing::Between(_, TimePoint::BeforeEnd(_)) => {}
        }
        self.invariants.open(monitor);
        Ok(())
    }

    fn check_conditions(&mut self, snap: &Snap<'a>, happening: &Happening) -> Judged<()> {
        let (step, scope) = (snap.step, &mut self.scope(snap.step));
        for condition in &snap.action.conditions {
            let formula = &condition.formula;
            if snap.reads(condition) {
                self.require(formula, scope, &[step], || self.name(happening))?;
            } else if let Some(length) = snap.opens(condition) {
                let (until, purpose) = (Some(&self.now + &length), Purpose::Invariant(step));
                self.invariants.open(Monitor { formula, scope: scope.clone(), until, purpose });
            }
        }
        for (effect, timed) in snap.action.effects.iter().enumerate() {
            for guard in timed.earlier.iter().filter(|g| snap.reads(g) || snap.opens(g).is_some()) {
                let until = snap.opens(guard).map(|length| &self.now + &length);
                let (formula, purpose) = (&guard.formula, Purpose::Guard { step, effect });
                let mut monitors = Vec::new();
                self.state.each_binding(&timed.effect.variables, scope, |scope| {
                    let (scope, until) = (scope.clone(), until.clone());
                    monitors.push(Monitor { formula, scope, until, purpose });
                    Judged::Ok(())
                })?;
                for mut monitor in monitors {
                    self.state.tick()?;
                    match until {
                        Some(_) => self.invariants.open(monitor),
                        None => self.check(&mut monitor)?,
                    }
                }
            }
        }
        if let Some(duration) = &snap.duration {
            if snap.place == Place::START {
                self.check_duration(snap, duration, scope)?;
                self.check_overlap(step)?;
                self.flowing.extend((!snap.action.rates.is_empty()).then_some(step));
            } else if snap.is_at(&TimePoint::end()) {
                self.flowing.remove(&step);
            }
        }
        Ok(())
    }

    fn check_duration(&mut self, snap: &Snap, duration: &Num, scope: &Scope) -> Judged<()> {
        let step = snap.step;
        for (relation, expr) in snap.action.duration.iter().flatten() {
            let bound = self.state.expr(expr, scope).map_err(|halt| {
                let what = format!("the duration of {} is undefined", self.step_name(step));
                self.halted(halt, &[step], &what)
            })?;
            if duration.is(*relation, &bound) {
                continue;
            }
            let is_rounding = !matches!(relation, Relation::Less | Relation::Greater)
                && !bound.below(&Num::ZERO)
                && (duration - &bound).abs().below(&self.epsilon);
            if !is_rounding && self.plan.steps[step].time < self.rules.now {
                continue;
            } else if !is_rounding {
                let (name, bound) =
                    (self.step_name(step), self.state.explain_value(expr, &bound, scope));
                let what = format!(
                    "{name} lasts {duration}, but its duration must be {} {bound}",
                    relation.symbol()
                );
                return Err(self.failure(&[step], what));
            }
            self.exact_durations[step] = Some(bound.to_number());
        }
        Ok(())
    }

    fn check_overlap(&mut self, index: usize) -> Judged<()> {
        let step = &self.plan.steps[index];
        if self.rules.forbid_self_overlap
            && let Some(last) = self.latest_runs.insert((step.action, &step.arguments), index)
        {
            let earlier = &self.plan.steps[last];
            let end = &earlier.time + earlier.duration.clone().unwrap_or_else(Zero::zero);
            if step.time <= end {
                let what = format!(
                    "{} overlaps {}, a run of the same action that ends at time {}",
                    self.step_name(index),
                    self.step_name(last),
                    clock(&Num::from(&end))
                );
                return Err(self.failure(&[last, index], what));
            }
        }
        Ok(())
    }

    fn gather_effects(&self, snap: &Snap, writes: &mut Writes) -> Eval<()> {
        let scope = &mut self.scope(snap.step);
        for (index, timed) in snap.action.effects.iter().enumerate() {
            if snap.is_at(&timed.at) {
                let allowed = |scope: &Scope| {
                    let instance = || (snap.step, index, scope.values(&timed.effect.variables));
                    timed.earlier.is_empty() || !self.vetoed.contains(&instance())
                };
                self.state.gather(&timed.effect, scope, allowed, writes)?;
            }
        }
        Ok(())
    }
}

fn step_of(happening: &Happening) -> Option<usize> {
    if let What::Step(step, _) = happening.what { Some(step) } else { None }
}
