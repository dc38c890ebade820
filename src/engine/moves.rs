//! The moves from a state, and what each does.

use super::state::Run;
use super::{Engine, Policy, State};
use crate::ground::{Bounds, Clock, DURATION, TransitionId};
use crate::schedule::{Happening, Operator};

/// The most runs of one activity that a state holds, where they may overlap.
const MAX_RUNS: usize = 64;

impl super::Space<'_> {
    /// Whether an activity may start while it runs. The search for a proof needs finitely many states.
    pub(super) fn overlaps(&self) -> bool {
        self.task.self_overlap && self.policy.step().is_none() && self.policy != Policy::Unlocked
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Move {
    /// An index into the space's operators, or [`Move::WAIT`].
    pub operator: u32,
    /// For a wait, the most steps that it takes. For a start that settles its duration, which of
    /// those on offer, from 1. Otherwise how many times the operator is applied.
    pub count: u32,
}

impl Move {
    pub const WAIT: u32 = (1 << 30) - 1;
    /// The doubt that a start leaves when it is refused because its activity is running.
    pub const SELF_OVERLAP: &'static str = "an action might have to overlap itself";
    /// Waits until something changes.
    pub const JUMP: Self = Self { operator: Self::WAIT, count: u32::MAX };
    /// Waits just long enough to release the locks.
    pub const RELEASE: Self = Self { operator: Self::WAIT, count: 0 };

    pub const fn once(operator: u32) -> Self {
        Self { operator, count: 1 }
    }

    pub fn is_wait(self) -> bool {
        self.operator == Self::WAIT
    }
}

impl Engine<'_> {
    /// `None` if `ok` is lost before anything can be done.
    pub fn initial(&mut self) -> Option<State> {
        let task = self.task;
        let mut state = State {
            facts: vec![0; task.facts().div_ceil(64)],
            values: task.initial_values.clone(),
            ..State::default()
        };
        state.zone.bounds.extend(self.space.policy.uses_zones().then_some(0));
        task.initial_facts.iter().for_each(|&fact| state.set(fact));
        self.now = 0;
        self.happenings.clear();
        self.derive(&mut state);
        if self.space.policy.solves_times() {
            return self.begin_course(&mut state).then_some(state);
        }
        // The timeline, if there is one, is the first activity.
        let started =
            task.timeline.is_none() || self.apply_operator(self.space.operators[0], 1, &mut state);
        (started && self.complete_events(&mut state)).then_some(state)
    }

    pub fn is_goal(&mut self, state: &State) -> bool {
        state.running.is_empty()
            && state.course.debts.is_empty()
            && self.holds(&self.task.goal, state)
            && self.constraints_hold(state)
    }

    /// The moves that may be applicable; `apply` has the last word.
    pub fn moves(&mut self, state: &mut State, out: &mut Vec<Move>) {
        let space = self.space;
        out.clear();
        let mut blocked = false;
        space.starts.candidates(state, &mut self.candidates);
        self.work += 8 + self.candidates.len() as u64;
        for at in 0..self.candidates.len() {
            let number = self.candidates[at];
            let operator = space.operators[number as usize];
            let activity = self.task.activity_of(operator.first);
            if !self.looks_applicable(operator, state) {
                continue;
            } else if self.is_locked_out(operator.first, state) {
                blocked = true;
            } else if self.settles_duration(activity) {
                let choices =
                    self.duration(activity, state).map_or(0, |bounds| self.choices(bounds));
                out.extend((1..=choices).map(|count| Move { operator: number, count }));
            } else {
                out.push(Move::once(number));
            }
        }
        for run in &state.running {
            let chosen = space.policy.step().is_none() || self.is_chosen(run);
            blocked |= chosen;
            out.extend(space.operator_at(run.next).filter(|_| chosen).map(Move::once));
        }
        self.waits(blocked, state, out);
    }

    /// A quick test that most inapplicable operators fail.
    #[inline]
    pub fn looks_applicable(&self, operator: Operator, state: &State) -> bool {
        let first = self.task.transition(operator.first);
        let activity = self.task.activity(first.activity);
        if operator.first != activity.start {
            return state.running.iter().any(|run| run.next == operator.first)
                && (activity.commits || self.holds(&first.precondition, state));
        }
        activity.commits
            || self.holds(&first.precondition, state)
                && (operator.first == operator.last
                    || !first.effects.is_empty()
                    || self.holds(
                        self.task.transition(TransitionId(operator.first.0 + 1)).invariant(),
                        state,
                    ))
    }

    /// Whether the mark has to wait for the locks to be released.
    pub fn is_locked_out(&self, mark: TransitionId, state: &State) -> bool {
        self.space.policy.step().is_some() && !self.lock_precondition(mark, state)
    }

    /// Whether the next mark of the run is an action that may be taken now, and not an event.
    fn is_chosen(&self, run: &Run) -> bool {
        let due = self.task.transition(run.next).at.due(run.duration);
        !due.is_fixed() && run.clock >= due.lower
    }

    /// Applies the move, and adds the marks that it fires to `happenings`.
    pub fn apply(&mut self, step: Move, state: &mut State) -> bool {
        if self.space.policy.solves_times() {
            return self.extend_course(step, state);
        } else if step.is_wait() {
            return self.wait(step.count, state);
        }
        let operator = self.space.operators[step.operator as usize];
        if step.count == 1 || self.settles_duration(self.task.activity_of(operator.first)) {
            return self.apply_operator(operator, step.count, state);
        }
        (0..step.count).all(|round| {
            (round == 0 || !self.is_locked_out(operator.first, state) || self.wait(0, state))
                && self.apply_operator(operator, 1, state)
        })
    }

    fn apply_operator(&mut self, operator: Operator, choice: u32, state: &mut State) -> bool {
        let activity = self.task.activity_of(operator.first);
        // Runs of one activity lie newest first, and of those at one mark the oldest moves on.
        let (place, run) = if operator.first == activity.start {
            let place = state.running.partition_point(|run| run.next < activity.start);
            let own = state.running[place..].iter().take_while(|run| run.next <= activity.end);
            let most = if self.space.overlaps() { MAX_RUNS } else { 1 };
            match own.count() {
                0 => {}
                runs if runs < most => self.doubt = Some("runs of one action ended in order"),
                _ => {
                    self.doubt = Some(Move::SELF_OVERLAP);
                    return false;
                }
            }
            (place, None)
        } else {
            let after = state.running.partition_point(|run| run.next <= operator.first);
            (after.saturating_sub(1), state.running[..after].last().copied())
        };
        let policy = self.space.policy;
        let duration = match run {
            Some(run)
                if run.next == operator.first
                    && (policy.step().is_none() || self.is_chosen(&run)) =>
            {
                Some(run.duration)
            }
            None if operator.first == activity.start => match self.duration(activity, state) {
                Some(bounds) if self.settles_duration(activity) => self.choose(bounds, choice),
                bounds => bounds,
            },
            _ => None,
        };
        let Some(mut duration) = duration else { return false };
        // Ends that clash need instants of their own.
        if duration.upper == 0
            && run.is_none()
            && activity.start != activity.end
            && !self.task.hybrid
            && self.task.transition(activity.start).clashes_with(self.task.transition(activity.end))
        {
            self.doubt = Some("the two ends of an action that takes no time were kept apart");
            // Effects that read the duration would then miss the value that it was computed for.
            if activity.commits && matches!(activity.clock, Clock::Computed(_)) {
                return false;
            }
            duration = self.task.time.moment();
        }
        operator.marks().all(|mark| match policy {
            Policy::RunToEnd | Policy::Envelopes => {
                (mark == operator.first
                    || activity.processes.is_empty()
                    || self.flow_to(mark, duration, state))
                    && self.fire(self.happening(mark, duration, false), place, state)
                    && self.may_rest(state)
                    && self.run_monitors(state)
            }
            Policy::Complete | Policy::Unlocked => {
                let glued = !self.may_rest(state);
                let happening = self.happening(mark, duration, glued);
                self.advance_zone(happening, place, state)
                    && self.fire(happening, place, state)
                    && self.run_monitors(state)
            }
            Policy::Solved | Policy::SolvedApart => unreachable!("a course has its own moves"),
            Policy::NextHappening(_) | Policy::FixedStep(_) | Policy::Flowing(_) => {
                self.fire_locked(mark, duration, place, state)
                    && self.fire_due_marks(state)
                    && self.complete_events(state)
            }
        })
    }

    fn happening(&self, mark: TransitionId, duration: Bounds, glued: bool) -> Happening {
        Happening { mark, duration, time: self.now, glued }
    }

    /// Fires a mark under the paper's locks.
    pub(super) fn fire_locked(
        &mut self,
        mark: TransitionId,
        duration: Bounds,
        place: usize,
        state: &mut State,
    ) -> bool {
        if self.task.hybrid {
            return self.fire(self.happening(mark, duration, false), place, state);
        }
        let glued = !state.locks.is_empty() && !self.may_rest(state);
        let free = self.lock_precondition(mark, state);
        Self::lock_effects(mark, state);
        free && self.fire(self.happening(mark, duration, glued), place, state)
    }

    /// Checks a mark's precondition, applies its effects, and moves its activity's run on. The run
    /// is, or is to be, at `place` in the list.
    fn fire(&mut self, happening: Happening, place: usize, state: &mut State) -> bool {
        let Happening { mark, duration, .. } = happening;
        let transition = self.task.transition(mark);
        let activity = self.task.activity(transition.activity);
        self.latch(duration, state);
        if state.values[DURATION.index()] >= self.task.exact_below[DURATION.index()] {
            self.doubt = Some("a duration is too long to be exact");
        }
        self.work += 4 + transition.precondition.len() as u64;
        if !self.holds(&transition.precondition, state)
            || !self.apply_effects(&transition.effects, state)
        {
            return false;
        }
        let next = TransitionId(mark.0 + 1);
        match (mark == activity.start, mark == activity.end) {
            (true, true) => {}
            (true, false) => state.running.insert(place, Run { next, clock: 0, duration }),
            (false, false) => state.running[place].next = next,
            (false, true) => _ = state.running.remove(place),
        }
        self.happenings.push(happening);
        true
    }
}
