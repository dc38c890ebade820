//! The engine's fixed-step states against the oracle's, along random walks.

use fastrand::Rng;

use super::brute_force::{idle_states, with_hard_goal};
use super::random::{Sample, hybrid_sample, sample};
use super::simulator::{Call, Reading, Simulator, State};
use super::{Tally, key_name, pick, simulator, spell_whole};
use crate::budget::Budget;
use crate::compile::compile;
use crate::engine::{self, Engine, Move, Policy, Space};
use crate::ground::{self, Fact, Task, TimeScale, TransitionId};
use crate::model::{Number, ObjectId, Problem, Signature, to_f64};
use crate::planner::Settings;
use crate::schedule::Calendar;

const WALK: usize = 16;

/// Runs `test` on an engine with this fixed step, unless grounding shows the goal out of reach.
pub(super) fn with_engine(
    problem: &Problem,
    delta: &Number,
    test: impl FnOnce(&mut Engine, &Signature),
) {
    let time = TimeScale::new(&Settings::default().epsilon, Some(delta)).expect("a plain step");
    let (ir, options) = (compile(problem), ground::Options { time, keep_metric: false });
    let Ok(task) = ground::ground(ir.clone(), options, &Budget::default()) else { return };
    let (calendar, step) = (Calendar::new(&task), time.ticks(delta).expect("a plain step"));
    let space = Space::new(&task, &calendar, Policy::FixedStep(step));
    test(&mut Engine::new(&space), &ir.signature);
}

/// The state after the move, with the marks that it fired in `engine.happenings`.
pub(super) fn after(
    engine: &mut Engine,
    state: &engine::State,
    step: Move,
) -> Option<engine::State> {
    let mut next = state.clone();
    engine.happenings.clear();
    engine.apply(step, &mut next).then_some(next)
}

pub(super) fn moves(engine: &mut Engine, state: &engine::State) -> Vec<Move> {
    let mut moves = Vec::new();
    engine.moves(&mut state.clone(), &mut moves);
    moves
}

/// One problem as the engine and as the oracle have it.
struct Pair<'a> {
    source: &'a Problem,
    task: &'a Task,
    /// The IR's, which the task's slots refer to.
    signature: &'a Signature,
    oracle: Simulator<'a>,
}

impl Pair<'_> {
    /// The name and arguments of the mark's action; none for the timeline.
    fn action_of(&self, mark: TransitionId) -> Option<(&str, &[ObjectId])> {
        let origin = self.task.activity_of(mark).origin;
        let action = self.source.actions.get(origin.schema as usize)?;
        Some((&action.name, self.task.arguments(origin, action.parameters.len())))
    }

    fn call(&self, prefix: &str, mark: TransitionId) -> Option<Call> {
        let (name, arguments) = self.action_of(mark)?;
        let mut actions = self.oracle.problem.actions.iter();
        let index = actions.position(|action| action.name.strip_prefix(prefix) == Some(name))?;
        Some((index, arguments.to_vec()))
    }

    /// Takes the oracle's actions that begin a run of this duration, where that is known.
    fn begin(&self, mark: TransitionId, duration: usize, state: &State) -> Option<State> {
        let prefixes = [vec!["", "prepare-"], vec!["lengthen-"; duration], vec!["start-"]].concat();
        let mut calls = prefixes.into_iter().filter_map(|prefix| self.call(prefix, mark));
        calls.try_fold(state.clone(), |state, call| self.oracle.act(&state, &call))
    }

    /// Makes the engine's last move on the oracle.
    fn mirror(&self, engine: &Engine, step: Move, state: &State) -> Option<State> {
        let mut state = if step.is_wait() { self.oracle.wait(state)? } else { state.clone() };
        for happening in &engine.happenings {
            let (mark, activity) = (happening.mark, self.task.activity_of(happening.mark));
            let duration = self.task.time.units(happening.duration.lower) as usize;
            if mark == activity.start {
                state = self.begin(mark, duration, &state)?;
            } else if let Some(end) = self.call("end-", mark).filter(|_| mark == activity.end) {
                state = self.oracle.act(&state, &end)?;
            }
        }
        Some(state)
    }

    /// The first fluent, running flag or clock on which the two states differ.
    fn difference(&self, ours: &engine::State, theirs: &State) -> Option<String> {
        let spelled = &self.oracle.problem.signature;
        let name = |key| key_name(spelled, key);
        let has = |wanted: &str| theirs.facts.iter().any(|key| name(key) == wanted);
        let value = |wanted: &str| {
            theirs
                .values
                .iter()
                .find(|(key, _)| name(key) == wanted)
                .map(|(_, value)| to_f64(value))
        };
        let describe = |slot| self.task.describe(slot, self.signature);
        let facts = (self.task.fact_slots.iter().zip(0..))
            .map(|(&slot, at)| (describe(slot), ours.has(Fact(at))));
        let mut facts: Vec<_> = facts.collect();
        let values = self.task.var_slots.iter().zip(&ours.values).skip(1);
        let mut values: Vec<_> =
            values.map(|(&slot, &x)| (describe(slot), (!x.is_nan()).then_some(x))).collect();
        for run in &ours.running {
            let (action, arguments) = self.action_of(run.next).unwrap_or(("timeline", &[]));
            facts.push((spelled.call(&format!("running-{action}"), arguments), true));
            values.push((
                spelled.call(&format!("clock-{action}"), arguments),
                Some(self.task.time.units(run.clock)),
            ));
        }
        if !self.source.is_hybrid() {
            facts.push(("(ok)".into(), true));
            values.push(("(oc)".into(), Some(ours.running.len() as f64)));
        }
        let fact =
            facts.into_iter().find(|(name, truth)| has(name) != *truth).map(|(name, _)| name);
        fact.or(values.into_iter().find(|(name, x)| value(name) != *x).map(|(name, _)| name))
    }

    /// Whether the oracle can go on from this state to one where nothing is running.
    fn is_alive(&self, state: Option<State>) -> bool {
        state.is_some_and(|state| {
            self.source.is_hybrid() || !idle_states(self.oracle, state, 60).is_empty()
        })
    }

    /// A move that the oracle survives and the engine does not make. `made` has the marks that
    /// the engine can fire next, and `None` if it can wait.
    fn missed(
        &self,
        made: &[Option<TransitionId>],
        ours: &engine::State,
        theirs: &State,
    ) -> Option<String> {
        if !made.contains(&None) && self.is_alive(self.oracle.wait(theirs)) {
            return Some("a wait".into());
        }
        let starts = self.task.activities.iter().map(|activity| activity.start);
        let refused = starts
            .chain(ours.running.iter().filter(|run| !run.duration.is_fixed()).map(|run| run.next));
        let mut refused = refused.filter(|&mark| !made.contains(&Some(mark)));
        let missed = refused.find(|&mark| match self.task.activity_of(mark) {
            _ if self.action_of(mark).is_none() => false,
            activity if mark == activity.start => {
                (0..4).any(|duration| self.is_alive(self.begin(mark, duration, theirs)))
            }
            _ => {
                self.is_alive(self.call("end-", mark).and_then(|end| self.oracle.act(theirs, &end)))
            }
        });
        missed.map(|mark| format!("{mark:?} of {:?}", self.action_of(mark)))
    }

    /// Compares every move from each state of one walk. `Err` has the difference and the way to it.
    fn walk(&self, engine: &mut Engine, rng: &mut Rng, tally: &mut Tally) -> Result<(), String> {
        // The engine takes the lock of a conditional effect even where it does not take place.
        let mut effects = self.source.actions.iter().flat_map(|action| &action.effects);
        let conditional =
            effects.any(|timed| !timed.effect.condition.is_true() || !timed.earlier.is_empty());
        let both_ways = self.source.is_hybrid() || !conditional;
        let (mut theirs, mut way) = (self.oracle.initial(), String::new());
        let Some(mut ours) = engine.initial() else {
            return if self.is_alive(Some(theirs)) {
                Err("dead from the start".into())
            } else {
                Ok(())
            };
        };
        for _ in 0..WALK {
            let (mut successors, mut made) = (Vec::new(), Vec::new());
            for step in moves(engine, &ours) {
                let Some(next) = after(engine, &ours, step) else {
                    continue;
                };
                let mark =
                    (!step.is_wait()).then(|| engine.space.operators[step.operator as usize].first);
                let label =
                    format!("{:?} {}\n", mark.map(|mark| (mark, self.action_of(mark))), step.count);
                let mirrored = (self.mirror(engine, step, &theirs))
                    .ok_or_else(|| format!("{way}{label}is a move of the engine alone"))?;
                if let Some(fluent) = self.difference(&next, &mirrored) {
                    return Err(format!("{way}{label}leaves {fluent} different"));
                }
                made.push(mark);
                successors.push((next, mirrored, label));
            }
            if let Some(missed) = both_ways.then(|| self.missed(&made, &ours, &theirs)).flatten() {
                return Err(format!("{way}{missed} is a move of the oracle alone"));
            }
            if engine.is_goal(&ours) != self.oracle.is_goal(&theirs) {
                return Err(format!("{way}reaches the goal of only one"));
            }
            self.count(engine, &ours, tally);
            if successors.is_empty() {
                break;
            }
            let (next, mirrored, label) = pick(rng, &successors).clone();
            (ours, theirs, way) = (next, mirrored, way + &label);
        }
        Ok(())
    }

    fn count(&self, engine: &Engine, state: &engine::State, tally: &mut Tally) {
        let mut starts = self.task.activities.iter().map(|activity| activity.start);
        let runs = || state.running.iter();
        tally.note("state", true);
        if !self.source.is_hybrid() {
            tally.note("lock", starts.any(|start| engine.is_locked_out(start, state)));
            tally.note(
                "guard",
                runs().any(|run| !self.task.transition(run.next).invariant().is_empty()),
            );
            tally.note("timeline", runs().any(|run| self.action_of(run.next).is_none()));
            tally.note("flexible", runs().any(|run| !run.duration.is_fixed()));
        }
    }
}

fn compare(sample: &Sample, oracle: Simulator, seed: u64, tally: &mut Tally) {
    let source = &sample.problem;
    with_engine(source, oracle.delta, |engine, signature| {
        // The paper has no run that takes no time and whose ends clash.
        let moment = engine.task.time.moment();
        let is_moment =
            |clock: &_| matches!(*clock, crate::ground::Clock::Constant(b) if b == moment);
        if engine.task.activities.iter().any(|activity| is_moment(&activity.clock)) {
            return;
        }
        let pair = Pair { source, task: engine.task, signature, oracle };
        if let Err(fault) = pair.walk(engine, &mut Rng::with_seed(seed), tally) {
            panic!("{}{fault}", sample.text);
        }
    });
}

#[test]
fn the_engine_steps_through_a_temporal_problem_as_the_oracle_does() {
    let mut tally = Tally::default();
    for seed in 0..200 {
        let Some((sample, _)) = with_hard_goal(sample(seed)) else { continue };
        let spelled = spell_whole(&sample.problem);
        compare(&sample, simulator(&spelled, Reading::Paper), seed, &mut tally);
    }
    tally.assert_at_least(50);
}

#[test]
fn the_engine_steps_through_pddl_plus_as_the_oracle_does() {
    let (mut tally, delta) = (Tally::default(), Number::new(1.into(), 2.into()));
    for seed in 0..200 {
        let sample = hybrid_sample(seed);
        let oracle = Simulator { problem: &sample.problem, delta: &delta, reading: Reading::Paper };
        compare(&sample, oracle, seed, &mut tally);
    }
    tally.assert_at_least(1000);
}
