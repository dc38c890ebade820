//! Folds the monitors of PDDL 3 into the marks that can change what they watch.
//!
//! Such a mark updates the monitor's flags by conditional effects. If it could break the monitor's
//! demand, it gets the precondition that the demand will hold after it, or has been waived. It also
//! takes a lock of the monitor's, so that any schedule passes through the states that the sequence
//! did, as far as the monitor can tell. Other marks are left alone.

mod regress;
mod touch;

use super::formulas::conjunction;
use super::{
    Access, Condition, Conditional, Constraint, Dynamics, Effect, Fact, Grounder, Halt, Lock, Slot,
    Test,
};
use crate::compile::ir::{Monitor, Transients};
use crate::model::{Atom, Change, Formula};
use touch::{Touch, Writers};

/// One ground monitor. A condition that is `None` never holds.
struct Instance<'a> {
    monitor: &'a Monitor,
    /// Conditional effects, each with the marks that may falsify its condition.
    updates: Vec<(Conditional, Vec<Touch>)>,
    demand: Option<Condition>,
    /// The marks that may change the demand, and those that may change any subject.
    demanded_of: Vec<Touch>,
    touches: Vec<Touch>,
    /// What the subjects read, down to what derived facts rest on.
    slots: Vec<Slot>,
    waived: Option<Test>,
    lock: Option<Slot>,
    /// Whether no instant can hold two marks that change one subject.
    tight: bool,
}

impl<'a> Grounder<'a> {
    pub(super) fn attach_monitors(&mut self, dynamics: &mut Dynamics) -> Result<(), Halt> {
        if !self.ir.locks || self.ir.flags.is_empty() {
            return Ok(());
        }
        let (ir, writers) = (self.ir, Writers::new(self, dynamics));
        let (mut instances, mut goal) = (Vec::new(), dynamics.goal.to_vec());
        for monitor in &ir.monitors {
            let mut possible = true;
            self.for_all(&monitor.variables, &mut |this| {
                possible &= this.instance(monitor, dynamics, &writers, &mut goal, &mut instances);
            });
            self.checkpoint()?;
            if !possible {
                // The initial state is exact, whatever is in doubt about the later ones.
                let reason = format!("the initial state breaks the constraint {}", monitor.text);
                return Err(Halt::Unreachable { reason, doubt: None });
            }
        }
        let needs_instants = may_need_shared_instants(&instances, dynamics.transitions.len());
        let mut additions = vec![Additions::default(); dynamics.transitions.len()];
        for instance in &instances {
            let hidden = instance.slots.iter().any(|&slot| writers.is_opaque(slot));
            let is_loose = needs_instants && instance.is_loose_invariant();
            let as_constraint = instance.waived.is_none()
                && (hidden || is_loose)
                && instance.demand.as_ref().is_some_and(|demand| !demand.is_empty());
            if let Some(condition) = instance.demand.clone().filter(|_| as_constraint) {
                dynamics
                    .constraints
                    .push(Constraint { condition, watched: instance.slots[..].into() });
                if instance.monitor.transients == Transients::Judged {
                    continue;
                }
            }
            if is_loose {
                self.doubt = Some(ONE_AT_A_TIME);
            }
            self.attach(instance, hidden, dynamics, &mut additions, &mut goal);
            self.checkpoint()?;
        }
        let contradiction = || self.unreachable("the goal contradicts a constraint".into());
        dynamics.goal = conjunction(goal).ok_or_else(contradiction)?;
        self.free_bookkeeping(dynamics);
        let mut possible = vec![true; dynamics.activities.len()];
        for (mark, added) in dynamics.transitions.iter_mut().zip(additions) {
            possible[mark.activity.index()] &= added.apply_to(mark).is_some();
        }
        if dynamics.timeline.is_some_and(|timeline| !possible[timeline.index()]) {
            return Err(self.unreachable("a timed effect breaks a constraint".into()));
        }
        dynamics.retain_activities(&possible);
        Ok(())
    }

    fn raised(&mut self, flag: &Atom) -> Test {
        Test::literal(Fact(self.intern(flag).0), true)
    }

    /// Adds the instance under the current binding, unless it is settled from the start. False if
    /// no plan can satisfy it.
    fn instance(
        &mut self,
        monitor: &'a Monitor,
        dynamics: &Dynamics,
        writers: &Writers,
        goal: &mut Vec<Test>,
        instances: &mut Vec<Instance<'a>>,
    ) -> bool {
        self.reads.clear();
        let mut demand = self.condition([&monitor.demand]);
        if monitor.transients == Transients::Judged && demand.as_deref() == Some(&[]) {
            return true;
        }
        let waived = monitor.waived.as_ref().map(|flag| self.raised(flag));
        if !demand.as_ref().is_some_and(|demand| self.holds_initially(demand, writers)) {
            let Some(grace) = monitor.grace.as_ref().map(|flag| self.raised(flag)) else {
                goal.extend(waived);
                return waived.is_some();
            };
            goal.extend(
                self.either([Some([grace].into()), waived.map(|test| [test].into())])
                    .iter()
                    .flatten(),
            );
            let resting = self.negate(&[grace]);
            demand = self.either([demand, resting]);
        }
        let subjects: Vec<_> =
            monitor.subjects.iter().map(|formula| self.subject(formula)).collect();
        let mut slots: Vec<_> =
            subjects.iter().flat_map(|tests| self.leanings(tests, writers)).map(|l| l.0).collect();
        slots.sort_unstable();
        slots.dedup();
        let by_subject: Vec<_> =
            subjects.iter().map(|tests| self.touches(tests, writers)).collect();
        let tight = by_subject.iter().all(|touches| touch::all_clash(touches, dynamics));
        let all_can_fail = by_subject.iter().all(|touches| touches.iter().any(|touch| touch.hurts));
        let touches = touch::merged(by_subject.concat());
        let exact = match monitor.transients {
            Transients::Harmless | Transients::Judged => true,
            Transients::Remembered => tight,
            Transients::Answered => tight && !all_can_fail,
        };
        if !exact {
            self.doubt = Some(ONE_AT_A_TIME);
        }
        let mut updates = Vec::new();
        for update in &monitor.updates {
            let Some(condition) = self.condition([&update.condition]) else { continue };
            let (fact, touches) =
                (Fact(self.intern(&update.target).0), self.touches(&condition, writers));
            let sets = matches!(update.change, Change::Set(true));
            let effects = [if sets { Effect::Set(fact) } else { Effect::Clear(fact) }].into();
            updates.push((Conditional { condition, effects }, touches));
        }
        instances.push(Instance {
            monitor,
            updates,
            demanded_of: self.touches(demand.as_deref().unwrap_or_default(), writers),
            demand,
            touches,
            slots,
            waived,
            lock: monitor
                .lock
                .as_ref()
                .filter(|_| !tight || subjects.len() > 1)
                .map(|l| self.intern(l)),
            tight,
        });
        true
    }

    /// The tests of a subject; none if it is constant.
    fn subject(&mut self, formula: &Formula) -> Condition {
        let tests = self.condition([formula]).unwrap_or_default();
        if self.may_lack_value(&tests) {
            self.doubt = Some("a constraint reads a value that may be undefined");
        }
        tests
    }

    /// With `hidden`, the state after a mark cannot be told from the mark. The demand is then made
    /// of the state before each mark that could mend it, and of the last.
    fn attach(
        &mut self,
        instance: &Instance,
        hidden: bool,
        dynamics: &Dynamics,
        additions: &mut [Additions],
        goal: &mut Vec<Test>,
    ) {
        let waived = || instance.waived.map(|test| Condition::from([test]));
        for touch in &instance.touches {
            let (mark, added) =
                (dynamics.transition(touch.mark), &mut additions[touch.mark.index()]);
            if dynamics.is_on_timeline(touch.mark)
                || !dynamics.activity(mark.activity).processes.is_empty()
            {
                self.doubt =
                    Some("a constraint on what time changes was judged only at happenings");
            }
            let (mut updates, mut implied) = (Vec::new(), Vec::new());
            for (update, touches) in &instance.updates {
                // While its condition lasts an update can wait, and a demand allows for it.
                let is_due = touch::find(touches, touch.mark).is_some_and(|touch| touch.hurts);
                let list = if is_due || hidden { &mut updates } else { &mut implied };
                match self.given(&update.condition, &mark.precondition) {
                    None => {}
                    Some(condition) if condition.is_empty() => list.extend(update.effects.clone()),
                    Some(condition) => {
                        let effects = update.effects.clone();
                        list.push(Effect::When(Box::new(Conditional { condition, effects })));
                    }
                }
            }
            let on_demand = touch::find(&instance.demanded_of, touch.mark);
            let may_mend = on_demand.is_some_and(|touch| touch.helps) || !updates.is_empty();
            if if hidden { may_mend } else { on_demand.is_some_and(|touch| touch.hurts) } {
                let effects = [&mark.effects[..], &updates, &implied].concat();
                let effects = if hidden { &[][..] } else { &effects };
                let demand = instance.demand.as_ref();
                let kept =
                    demand.and_then(|tests| self.regress(tests, effects, &mark.precondition));
                // Nothing can be waived before the plan begins.
                let is_first = dynamics.is_on_timeline(touch.mark) && dynamics.is_start(touch.mark);
                if !(is_first && instance.waived.is_some()) {
                    let needed = self.either([kept, waived()]);
                    added.impossible |= needed.is_none();
                    added.tests.extend(needed.iter().flatten());
                }
            }
            added.effects.extend(updates);
            let access = match (touch.helps, touch.hurts) {
                _ if instance.monitor.subjects.len() > 1 => Access::Assign,
                (true, false) => Access::Increase,
                (false, true) => Access::Read,
                _ => Access::Assign,
            };
            added.locks.extend(instance.lock.map(|slot| Lock::new(slot, access)));
        }
        if hidden {
            goal.extend(self.either([instance.demand.clone(), waived()]).iter().flatten());
        }
    }

    /// Bookkeeping is no part of a plan, so it keeps nothing epsilon apart. What it reads still
    /// orders it, as an invariant's reads do.
    fn free_bookkeeping(&self, dynamics: &mut Dynamics) {
        let is_flag = |slot| self.ir.flags.contains(&self.atoms.fluent(slot));
        for activity in &dynamics.activities {
            let is_timeline = activity.origin.schema == super::Origin::TIMELINE.schema;
            for mark in dynamics.transitions[activity.marks()].iter_mut().filter(|_| !is_timeline) {
                let mut locks = std::mem::take(&mut mark.locks).into_vec();
                locks.retain(|lock| !is_flag(lock.slot()));
                if !self.ir.is_bookkeeping(activity.origin.schema) {
                    mark.locks = locks.into();
                    continue;
                }
                locks.retain(|lock| lock.access() == Access::Read);
                if !locks.is_empty() {
                    let watched = locks.iter().map(|lock| lock.slot()).collect();
                    mark.guard.get_or_insert_default().watched = watched;
                }
            }
        }
    }
}

const ONE_AT_A_TIME: &str = "the happenings that a constraint watches were taken one at a time";

impl Instance<'_> {
    fn is_loose_invariant(&self) -> bool {
        self.monitor.transients == Transients::Judged && !self.tight
    }
}

/// Happenings that share an instant can be taken one at a time, with no breach in between, if those
/// that help an invariant can all go before those that hurt one. Tells whether that may fail.
fn may_need_shared_instants(instances: &[Instance], marks: usize) -> bool {
    let mut ways = vec![(false, false); marks];
    for touch in instances.iter().filter(|i| i.is_loose_invariant()).flat_map(|i| &i.touches) {
        let (helps, hurts) = &mut ways[touch.mark.index()];
        (*helps, *hurts) = (*helps || touch.helps, *hurts || touch.hurts);
    }
    ways.contains(&(true, true))
}

/// What the monitors add to one mark.
#[derive(Clone, Default)]
struct Additions {
    tests: Vec<Test>,
    effects: Vec<Effect>,
    locks: Vec<Lock>,
    impossible: bool,
}

impl Additions {
    /// `None` if the mark can then never fire.
    fn apply_to(mut self, mark: &mut super::Transition) -> Option<()> {
        if !self.effects.is_empty() {
            self.effects.extend(std::mem::take(&mut mark.effects));
            self.effects.sort_unstable();
            mark.effects = self.effects.into();
        }
        if !self.locks.is_empty() {
            self.locks.extend(&mark.locks);
            self.locks.sort_unstable();
            mark.locks = self.locks.into();
        }
        if !self.tests.is_empty() {
            self.tests.extend(&mark.precondition);
            mark.precondition = conjunction(self.tests)?;
        }
        (!self.impossible).then_some(())
    }
}
