//! Runs a relaxed plan in the real state as far as it goes, after Vidal's YAHSP.
//!
//! Steps that spoil nothing which the rest of the plan needs go first. When no step applies,
//! another achiever of one of their subgoals may stand in.

use super::walker::Walker;
use crate::engine::{Move, State};
use crate::ground::{Effect, Ticks};
use crate::heuristic::{PlanStep, Relaxed};

/// The most applications of one step of the relaxed plan.
const MAX_REPEATS: u32 = 10_000;
/// A step that the network has refused so often is given up, since time only moves on.
const MAX_REFUSALS: u32 = 8;

#[derive(Clone, Copy, PartialEq)]
enum Pass {
    Harmless,
    /// A harmless achiever stands in for a step that could be taken, but does harm.
    Substitute,
    Any,
    Repair,
}

pub(super) struct Lookahead<'a> {
    relaxed: &'a Relaxed,
    /// By subgoal, how many of the remaining steps need it.
    demand: Vec<u32>,
    passes: &'static [Pass],
    /// Each with the times that it looked ready and was refused.
    remaining: Vec<(PlanStep, u32)>,
    refusals: u32,
    packing: Option<u64>,
    fillers: Vec<(Ticks, PlanStep)>,
    pub moves: Vec<Move>,
}

impl<'a> Lookahead<'a> {
    /// Looking for substitutes pays only in the short relaxed plan of a single goal.
    pub fn new(relaxed: &'a Relaxed, substitutes: bool) -> Self {
        Self {
            relaxed,
            passes: match substitutes {
                true => &[Pass::Harmless, Pass::Substitute, Pass::Any, Pass::Repair],
                false => &[Pass::Harmless, Pass::Any, Pass::Repair],
            },
            refusals: 0,
            packing: None,
            fillers: Vec::new(),
            demand: vec![0; relaxed.subgoals()],
            remaining: Vec::new(),
            moves: Vec::new(),
        }
    }

    /// Advances the state, and leaves the moves that it took in `moves`.
    pub fn run(&mut self, plan: &[PlanStep], walker: &mut Walker, state: &mut State) {
        self.moves.clear();
        self.remaining.clear();
        self.remaining.extend(plan.iter().map(|&step| (step, 0)));
        for step in plan {
            self.relaxed
                .needs(step.achiever)
                .iter()
                .for_each(|&need| self.demand[need as usize] += 1);
        }
        if let Some(seed) = self.packing.filter(|_| !self.is_packing()) {
            self.list_fillers(plan, seed);
        }
        while self.passes.iter().any(|&pass| self.sweep(pass, walker, state)) {}
        while let Some((step, _)) = self.remaining.pop() {
            self.release(step);
        }
    }

    fn release(&mut self, step: PlanStep) {
        self.relaxed.needs(step.achiever).iter().for_each(|&need| self.demand[need as usize] -= 1);
    }

    /// Takes all the harmless steps, or one of another kind. True if any is gone.
    fn sweep(&mut self, pass: Pass, walker: &mut Walker, state: &mut State) -> bool {
        let (mut kept, count) = (0, self.remaining.len());
        for at in 0..count {
            let step;
            (step, self.refusals) = self.remaining[at];
            let done = (pass == Pass::Harmless || kept == at) && self.refusals < MAX_REFUSALS && {
                walker.engine.work += 4;
                (!step.shared && self.is_met(step, walker, state))
                    || match pass {
                        Pass::Substitute => {
                            !step.shared
                                && self.is_ready(step.achiever, walker, state)
                                && self.repair(step, pass, walker, state)
                        }
                        Pass::Repair => self.repair(step, pass, walker, state),
                        _ => self.take(step, pass, walker, state),
                    }
            };
            if done {
                self.release(step);
                self.fill(walker, state);
            } else {
                self.remaining[kept] = (step, self.refusals);
                kept += 1;
            }
        }
        self.remaining.truncate(kept);
        kept < count
    }

    fn is_met(&self, step: PlanStep, walker: &Walker, state: &State) -> bool {
        self.relaxed.test(step.subgoal).is_some_and(|test| walker.engine.passes(test, state))
    }

    fn is_ready(&self, achiever: u32, walker: &Walker, state: &State) -> bool {
        let mut tests =
            self.relaxed.needs(achiever).iter().filter_map(|&need| self.relaxed.test(need));
        tests.all(|test| walker.engine.passes(test, state))
    }

    fn take(&mut self, step: PlanStep, pass: Pass, walker: &mut Walker, state: &mut State) -> bool {
        let Some(next) = self.relaxed.move_of(step.achiever) else { return true };
        if !self.is_ready(step.achiever, walker, state)
            || self.ruins(step.achiever, next, walker)
            || (pass == Pass::Harmless && self.harms(step.achiever, next, walker, state))
        {
            return false;
        }
        if next.is_wait() {
            return self.attempt(
                if next == Move::JUMP { next } else { Move { count: step.repeats, ..next } },
                walker,
                state,
            );
        }
        self.repeat(next, step, walker, state)
    }

    /// Begins a run in which counts are made up by any steps that fit, of lengths in the seed's order.
    pub fn pack(&mut self, seed: Option<u64>) {
        self.packing = seed;
        self.fillers.clear();
    }

    pub fn is_packing(&self) -> bool {
        !self.fillers.is_empty()
    }

    /// Lists the moves that add to the plan's counts, those of one length together.
    fn list_fillers(&mut self, plan: &[PlanStep], seed: u64) {
        for step in plan.iter().filter(|step| step.repeats > 1) {
            let like = |(achiever, length)| (length, PlanStep { achiever, ..*step });
            self.fillers.extend(self.relaxed.adders(step.subgoal).map(like));
        }
        self.fillers.sort_by_key(|filler| fastrand::Rng::with_seed(seed ^ filler.0 as u64).u32(..));
    }

    /// Takes all of them that fit, before the plan goes on and closes what they need.
    pub fn fill(&mut self, walker: &mut Walker, state: &mut State) {
        walker.engine.work += 6 * self.fillers.len() as u64;
        for at in 0..self.fillers.len() {
            let step = self.fillers[at].1;
            if let Some(next) = self.relaxed.move_of(step.achiever)
                && self.is_ready(step.achiever, walker, state)
                && !self.is_met(step, walker, state)
            {
                self.repeat(next, step, walker, state);
            }
        }
    }

    /// Makes the move until the step's subgoal is met. False if it cannot be made at all.
    fn repeat(
        &mut self,
        next: Move,
        step: PlanStep,
        walker: &mut Walker,
        state: &mut State,
    ) -> bool {
        let mut taken = 0;
        while taken < step.repeats.min(MAX_REPEATS)
            && (taken == 0 || !self.is_met(step, walker, state))
            && self.attempt(next, walker, state)
        {
            taken += 1;
        }
        taken > 0
    }

    fn repair(
        &mut self,
        step: PlanStep,
        pass: Pass,
        walker: &mut Walker,
        state: &mut State,
    ) -> bool {
        let relaxed = self.relaxed;
        let others = relaxed.given_by(step.subgoal);
        walker.engine.work += 2 * others.len() as u64;
        others.iter().any(|&other| {
            other != step.achiever
                && self.is_ready(other, walker, state)
                && relaxed.move_of(other).is_some_and(|next| {
                    !next.is_wait()
                        && (pass == Pass::Repair || !self.harms(step.achiever, next, walker, state))
                        && self.attempt(next, walker, state)
                })
        })
    }

    /// Whether the move starts something that takes away, for good, what another step needs.
    fn ruins(&self, achiever: u32, next: Move, walker: &Walker) -> bool {
        let (space, own) = (walker.engine.space, self.relaxed.needs(achiever));
        let start = space
            .operators
            .get(next.operator as usize)
            .filter(|operator| space.task.is_start(operator.first));
        start.is_some_and(|start| {
            self.relaxed
                .doomed(space.task, start.first)
                .any(|lost| self.demand[lost as usize] > u32::from(own.contains(&lost)))
        })
    }

    /// Whether the move undoes a literal that another remaining step needs.
    fn harms(&self, achiever: u32, next: Move, walker: &Walker, state: &State) -> bool {
        let Some(operator) = walker.engine.space.operators.get(next.operator as usize) else {
            return true;
        };
        let effects =
            operator.marks().flat_map(|mark| &walker.engine.task.transition(mark).effects);
        effects.clone().any(|effect| {
            let (Effect::Set(fact) | Effect::Clear(fact)) = *effect else { return false };
            let held = state.has(fact);
            let (lost, restored) = (
                Relaxed::literal(fact, held),
                if held { Effect::Set(fact) } else { Effect::Clear(fact) },
            );
            self.demand[lost as usize] > u32::from(self.relaxed.needs(achiever).contains(&lost))
                && effects
                    .clone()
                    .filter(
                        |other| matches!(other, Effect::Set(f) | Effect::Clear(f) if *f == fact),
                    )
                    .last()
                    != Some(&restored)
        })
    }

    fn attempt(&mut self, next: Move, walker: &mut Walker, state: &mut State) -> bool {
        let space = walker.engine.space;
        let operator = space.operators.get(next.operator as usize);
        if operator.is_some_and(|&operator| !walker.engine.looks_applicable(operator, state)) {
            return false;
        }
        if operator.is_some_and(|operator| walker.engine.is_locked_out(operator.first, state))
            && !self.attempt(Move::RELEASE, walker, state)
        {
            return false;
        }
        if !walker.attempt(next, state) {
            self.refusals += u32::from(walker.network.is_some());
            return false;
        }
        let repeatable = operator.is_some_and(|operator| {
            !walker.engine.settles_duration(space.task.activity_of(operator.first))
        });
        match self.moves.last_mut() {
            Some(last) if repeatable && last.operator == next.operator => last.count += 1,
            _ => self.moves.push(next),
        }
        true
    }
}
