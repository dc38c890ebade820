//! Conditions, effects, axioms and event completion: the one way in which a state changes.
//!
//! A function that returns `false` has lost `ok`, and leaves the state in no particular shape.

use super::{Engine, Mishap, State};
use crate::ground::{Bounds, DURATION, Effect, Test, TestKind, TransitionId, Var};

/// Event completion is taken to be endless after this many firings beyond one for each event.
const MAX_FIRINGS: usize = 10_000;

#[derive(Clone, Copy)]
pub(super) struct Update {
    var: Var,
    value: f64,
    assigns: bool,
}

impl Engine<'_> {
    #[inline]
    pub fn passes(&self, test: Test, state: &State) -> bool {
        match test.kind() {
            TestKind::Literal(fact, value) => {
                state.has(fact) == value || fact.index() < self.space.unread_facts
            }
            TestKind::Comparison(index) => state.admits(&self.task.comparisons[index]),
            TestKind::Any(index) => self.any_holds(index, state),
        }
    }

    fn any_holds(&self, index: usize, state: &State) -> bool {
        self.task.disjunctions[index].iter().any(|tests| self.holds(tests, state))
    }

    #[inline]
    pub fn holds(&self, tests: &[Test], state: &State) -> bool {
        tests.iter().all(|&test| self.passes(test, state))
    }

    /// Makes the duration readable by the conditions and effects of its activity.
    #[inline]
    pub(super) fn latch(&self, duration: Bounds, state: &mut State) {
        state.values[DURATION.index()] = self.task.time.units(duration.lower);
    }

    /// The paper's lock precondition: no mark that clashes with this one fired within epsilon.
    /// An activity may not restart at the instant it ends, but its own marks never clash.
    pub(super) fn lock_precondition(&self, mark: TransitionId, state: &State) -> bool {
        let ours = self.task.transition(mark);
        let activity = self.task.activity(ours.activity);
        state.locks.iter().all(|&(other, _)| {
            let theirs = self.task.transition(other);
            if theirs.activity == ours.activity
                && activity.start != activity.end
                && !self.space.overlaps()
            {
                mark != activity.start
            } else {
                !ours.clashes_with(theirs)
            }
        })
    }

    pub(super) fn lock_effects(mark: TransitionId, state: &mut State) {
        match state.locks.binary_search_by_key(&mark, |lock| lock.0) {
            Ok(at) => state.locks[at].1 = 0,
            Err(at) => state.locks.insert(at, (mark, 0)),
        }
    }

    /// Applies effects all at once: every condition and right side reads the state before them.
    pub(super) fn apply_effects(&mut self, effects: &[Effect], state: &mut State) -> bool {
        self.work += 2 + effects.len() as u64;
        let facts_end = effects
            .iter()
            .rposition(|e| matches!(e, Effect::Set(_) | Effect::Clear(_)))
            .map_or(0, |at| at + 1);
        let (on_facts, others) = effects.split_at(facts_end);
        self.updates.clear();
        self.triggered.clear();
        for (at, effect) in others.iter().enumerate() {
            match effect {
                Effect::When(when) if self.holds(&when.condition, state) => {
                    self.triggered.push(at);
                    when.effects.iter().for_each(|effect| self.evaluate(effect, state));
                }
                effect => self.evaluate(effect, state),
            }
        }
        let triggered = self.triggered.iter().flat_map(|&at| match &others[at] {
            Effect::When(when) => &when.effects[..],
            _ => &[],
        });
        for effect in triggered.clone() {
            if let Effect::Clear(fact) = *effect {
                state.clear(fact);
            }
        }
        for effect in on_facts {
            match *effect {
                Effect::Clear(fact) => state.clear(fact),
                Effect::Set(fact) => state.set(fact),
                _ => {}
            }
        }
        for effect in triggered {
            if let Effect::Set(fact) = *effect {
                state.set(fact);
            }
        }
        let defined = self.updates.is_empty() || self.apply_updates(state);
        self.derive(state);
        defined
    }

    #[inline]
    fn evaluate(&mut self, effect: &Effect, state: &State) {
        if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect {
            let value = self.task.value(value).evaluate(&state.values);
            self.updates.push(Update { var, value, assigns: matches!(effect, Effect::Assign(..)) });
        }
    }

    fn apply_updates(&mut self, state: &mut State) -> bool {
        if self.updates.len() > 1 && self.updates.iter().any(|update| update.assigns) {
            self.updates.sort_by_key(|update| update.var);
            let conflict = |pair: &[Update]| {
                let [a, b] = [pair[0], pair[1]];
                a.var == b.var
                    && (a.assigns != b.assigns || (a.assigns && (a.value - b.value).abs() > 1e-12))
            };
            if self.updates.windows(2).any(conflict) {
                return false;
            }
        }
        (0..self.updates.len()).all(|at| {
            let Update { var, value, assigns } = self.updates[at];
            self.store(var, if assigns { value } else { state.values[var.index()] + value }, state)
        })
    }

    /// Rounds a result to its variable's grid, which makes it exact, and stores it.
    #[inline]
    pub(super) fn store(&mut self, var: Var, value: f64, state: &mut State) -> bool {
        // Adding and taking away 1.5 * 2^52 rounds to a whole number without a library call.
        const ROUNDER: f64 = 6_755_399_441_055_744.0;
        let scale = self.task.scales[var.index()];
        let units = value * if scale == 0.0 { 1e6 } else { scale };
        let whole = (units + ROUNDER) - ROUNDER;
        state.values[var.index()] =
            if value.abs() >= self.task.exact_below[var.index()] || value.is_nan() {
                if !value.is_nan() {
                    self.doubt = Some("some numbers grew too large to be exact");
                }
                value
            } else if scale != 0.0 {
                whole / scale
            } else if (units - whole).abs() <= 1e-7 {
                // A float that is all but a short decimal becomes it, so that equal states meet.
                whole / 1e6
            } else {
                value
            };
        value.is_finite()
    }

    /// Recomputes the derived facts, stratum by stratum.
    #[inline]
    pub(super) fn derive(&mut self, state: &mut State) {
        let axioms = &self.task.axioms;
        axioms.iter().for_each(|axiom| state.clear(axiom.head));
        for stratum in axioms.chunk_by(|a, b| a.stratum == b.stratum) {
            let mut changed = true;
            while std::mem::take(&mut changed) {
                self.work += stratum.len() as u64;
                for axiom in stratum {
                    if !state.has(axiom.head) && self.holds(&axiom.body, state) {
                        state.set(axiom.head);
                        changed = true;
                    }
                }
            }
        }
    }

    /// Fires events until none is enabled.
    pub(super) fn complete_events(&mut self, state: &mut State) -> bool {
        let events = &self.task.events;
        let (mut allowed, mut fired) = (events.len() + MAX_FIRINGS, !events.is_empty());
        while std::mem::take(&mut fired) {
            self.space.events.candidates(state, &mut self.candidates);
            self.work += self.candidates.len() as u64;
            for at in 0..self.candidates.len() {
                let number = self.candidates[at] as usize;
                if self.holds(&events[number].precondition, state) {
                    if allowed == 0 {
                        self.mishap = Some(Mishap::EndlessEvent(number));
                    }
                    if allowed == 0 || !self.apply_effects(&events[number].effects, state) {
                        return false;
                    }
                    (allowed, fired) = (allowed - 1, true);
                }
            }
        }
        !self.task.hybrid || self.constraints_hold(state)
    }

    pub(super) fn constraints_hold(&mut self, state: &State) -> bool {
        self.work += self.task.constraints.len() as u64;
        self.task.constraints.iter().all(|constraint| self.holds(&constraint.condition, state))
    }

    /// Whether this may be the last state of its instant: invariants and constraints hold.
    pub(super) fn may_rest(&mut self, state: &mut State) -> bool {
        self.work += state.running.len() as u64;
        (0..state.running.len()).all(|at| {
            let run = state.running[at];
            self.latch(run.duration, state);
            self.holds(self.task.transition(run.next).invariant(), state)
        }) && self.constraints_hold(state)
    }

    pub(super) fn run_monitors(&mut self, state: &mut State) -> bool {
        (0..state.running.len()).all(|at| {
            let monitors = self.task.transition(state.running[at].next).monitors();
            monitors.is_empty() || self.apply_effects(monitors, state)
        })
    }
}
