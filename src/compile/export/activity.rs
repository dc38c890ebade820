//! Spells out one activity: its start, its running flag and clock, the events on that clock, and
//! its end.
//!
//! An event that is due but blocked, by its condition or by a lock, misses its time for good, and
//! an expiry event then loses `ok`.

use super::duration::looks_ahead;
use super::grid::shifted;
use super::machinery::{Role, Speller, Transition};
use super::time::rate;
use crate::compile::formulas::{WithDuration, assign, holds, number, set, value};
use crate::compile::ir::{Activity, Clock};
use crate::compile::locks::{accesses, always_clash};
use crate::model::{Atom, Expr, Range, Rate, Relation, TimePoint, Value, integer};

/// The fluents and times of one durative activity.
pub(super) struct Run<'a> {
    pub activity: &'a Activity,
    pub name: &'a str,
    pub running: Atom,
    clock: Atom,
    /// By mark: the flag that an intermediate one raises.
    pub passed: Vec<Option<Atom>>,
    /// What `?duration` means. It is the clock if the duration is not known before the end.
    pub duration: Expr,
}

impl<'a> Speller<'a> {
    /// The mark's own precondition and effects, with `ok` and its locks.
    fn happening(&mut self, activity: &Activity, index: usize, duration: &Expr) -> Transition {
        let (mark, accesses) = (&activity.marks[index], accesses(self.ir, activity, index));
        let precondition = [mark.precondition.clone(), holds(&self.ok())];
        let precondition = precondition.into_iter().chain(self.locks.lock_precondition(&accesses));
        let unchecked = self.unchecked().map(|unchecked| set(&unchecked, true));
        let effects = [mark.effects.clone(), self.locks.lock_effects(&accesses)].concat();
        let with = WithDuration(duration);
        Transition {
            precondition: precondition.map(|part| with.formula(&part)).collect(),
            effects: effects.iter().map(|effect| with.effect(effect)).chain(unchecked).collect(),
        }
    }

    /// `timed` is whether the problem has any machinery at all.
    pub(super) fn activity(&mut self, index: usize, name: &str, timed: bool) {
        let activity = &self.ir.activities[index];
        let parameters = &activity.parameters;
        if parameters.iter().any(|variable| self.ir.signature.members(variable.ty).is_empty()) {
            return;
        }
        match &activity.clock {
            Clock::None => self.instantaneous_action(index, name, timed),
            Clock::Fixed(duration) => {
                self.start_action(index, name, &[(Relation::Equal, duration.clone())])
            }
            Clock::Flexible(bounds) => self.start_action(index, name, bounds),
        }
    }

    fn instantaneous_action(&mut self, index: usize, name: &str, timed: bool) {
        let activity = &self.ir.activities[index];
        let body = if timed {
            self.happening(activity, 0, &number(0))
        } else {
            let mark = &activity.marks[0];
            let precondition = vec![mark.precondition.clone()];
            Transition { precondition, effects: mark.effects.clone() }
        };
        let role = if index < self.ir.actions { Role::Instant(index) } else { Role::Bookkeeping };
        self.action(name.to_owned(), &activity.parameters, role, body);
    }

    /// The running flag, the clock and the start action, and then the run that follows.
    fn start_action(&mut self, index: usize, name: &str, bounds: &[(Relation, Expr)]) {
        let activity = &self.ir.activities[index];
        let (parameters, last) = (&activity.parameters, activity.marks.len() - 1);
        let running = self.declare(&format!("running-{name}"), parameters, Range::Boolean);
        let clock = self.declare(&format!("clock-{name}"), parameters, Range::NUMBER);
        let mut start = Transition {
            precondition: vec![holds(&running).negated()],
            effects: vec![set(&running, true), assign(&clock, number(0)), self.count_open(1)],
        };
        let mut end = Transition { effects: vec![self.count_open(-1)], ..Transition::default() };
        let fixed = matches!(activity.clock, Clock::Fixed(_));
        // The duration as the start and as later marks know it, and the bounds on the clock.
        let (at_start, duration, limits) = if !fixed && looks_ahead(activity) {
            let dial = value(&self.dial(index, name, &running, bounds, &mut start, &mut end));
            (dial.clone(), dial.clone(), vec![(Relation::Equal, dial)])
        } else {
            let limits = self.latch(activity, name, bounds, &mut start);
            match fixed {
                true => (bounds[0].1.clone(), limits[0].1.clone(), limits),
                false => (value(&clock), value(&clock), limits),
            }
        };
        // No run starts at the instant that another ends. Often the locks see to that.
        let [first, second] = [0, last].map(|mark| accesses(self.ir, activity, mark));
        if !self.ir.locks || !always_clash(&first, &second) {
            let ended = self.declare(&format!("just-ended-{name}"), parameters, Range::Boolean);
            start.precondition.push(holds(&ended).negated());
            end.effects.push(set(&ended, true));
            self.release_with_time(ended.fluent);
        }
        // A plan has to state a duration that cannot be told from the initial state.
        let ends_itself = fixed && self.out.statics.is_static(&at_start);
        let body = self.happening(activity, 0, &at_start).and(start);
        let start_name = self.name(&format!("start-{name}"));
        self.action(
            start_name,
            parameters,
            Role::Start(index, ends_itself.then_some(at_start)),
            body,
        );

        let run = Run { activity, name, running, clock, passed: vec![None], duration };
        self.run(run, &limits, end, (!ends_itself).then_some(Role::End(index)));
    }

    /// An activity that runs from time 0, so that its first mark too is an event.
    pub(super) fn timeline(&mut self) {
        let Some(activity) = &self.ir.timeline else { return };
        let Clock::Fixed(duration) = &activity.clock else { return };
        let first = &activity.marks[0];
        let idle_start = first.precondition.is_true() && first.effects.is_empty();
        let run = Run {
            activity,
            name: "timeline",
            running: self.declare_with("running-timeline", Value::True),
            clock: self.declare_with("clock-timeline", Value::Number(integer(0))),
            passed: if idle_start && activity.marks.len() > 1 { vec![None] } else { Vec::new() },
            duration: duration.clone(),
        };
        let effects = self.awaits_timeline.then(|| self.count_open(-1)).into_iter().collect();
        let end = Transition { effects, ..Transition::default() };
        self.run(run, &[(Relation::Equal, duration.clone())], end, None);
    }

    /// Everything after the marks that `run.passed` covers. The end is an action if it has a role.
    fn run(
        &mut self,
        mut run: Run,
        limits: &[(Relation, Expr)],
        mut end: Transition,
        role: Option<Role>,
    ) {
        let (activity, name) = (run.activity, run.name);
        let (parameters, last) = (&activity.parameters, activity.marks.len() - 1);
        let (grid, clock, running) =
            (self.out.grid.clone(), value(&run.clock), holds(&run.running));
        let opened = self.gc_is(Relation::Equal);
        for index in run.passed.len()..last {
            let passed =
                self.declare(&format!("passed-{name}-{index}"), parameters, Range::Boolean);
            let time = match &activity.marks[index].at {
                TimePoint::AfterStart(offset) => Expr::Number(offset.clone()),
                TimePoint::BeforeEnd(offset) => shifted(&run.duration, -offset),
            };
            let pending = |relation| {
                vec![
                    running.clone(),
                    holds(&passed).negated(),
                    grid.compare(relation, &clock, &time),
                ]
            };
            let due = Transition {
                precondition: [pending(Relation::Equal), vec![opened.clone()]].concat(),
                effects: vec![set(&passed, true)],
            };
            let body = self.happening(activity, index, &run.duration).and(due);
            self.event(&format!("pass-{name}-{index}"), parameters, body);
            self.abort(&format!("expire-{name}-{index}"), parameters, pending(Relation::Greater));
            end.precondition.push(holds(&passed));
            end.effects.push(set(&passed, false));
            run.passed.push(Some(passed));
        }

        self.expiry_events(&run, limits);
        self.end_action_or_event(&run, limits, end, role);
        self.clock_process(&run);
        self.guards(&run);
    }

    /// Loses `ok` once the clock has passed an upper limit.
    fn expiry_events(&mut self, run: &Run, limits: &[(Relation, Expr)]) {
        for (relation, limit) in limits {
            let beyond = match relation {
                Relation::Equal | Relation::AtMost => Relation::Greater,
                Relation::Less => Relation::AtLeast,
                Relation::AtLeast | Relation::Greater => continue,
            };
            let late = self.out.grid.compare(beyond, &value(&run.clock), limit);
            let name = format!("expire-{}", run.name);
            self.abort(&name, &run.activity.parameters, vec![holds(&run.running), late]);
        }
    }

    fn end_action_or_event(
        &mut self,
        run: &Run,
        limits: &[(Relation, Expr)],
        mut end: Transition,
        role: Option<Role>,
    ) {
        let (activity, clock) = (run.activity, value(&run.clock));
        end.precondition.extend([holds(&run.running), self.gc_is(Relation::Equal)]);
        for (relation, limit) in limits {
            end.precondition.push(self.out.grid.compare(*relation, &clock, limit));
        }
        end.effects.push(set(&run.running, false));
        let end = self.happening(activity, activity.marks.len() - 1, &run.duration).and(end);
        let name = format!("end-{}", run.name);
        if let Some(role) = role {
            let name = self.name(&name);
            self.action(name, &activity.parameters, role, end);
        } else {
            self.event(&name, &activity.parameters, end);
        }
    }

    /// Drives the clock and the continuous effects while the activity runs.
    fn clock_process(&mut self, run: &Run) {
        let with = WithDuration(&run.duration);
        let mut rates = vec![rate(&run.clock, 1)];
        rates.extend(run.activity.rates.iter().map(|rate| Rate {
            condition: with.formula(&rate.condition),
            rate: with.expr(&rate.rate),
            ..rate.clone()
        }));
        let name = format!("run-{}", run.name);
        self.timed_process(&name, &run.activity.parameters, holds(&run.running), rates);
    }
}
