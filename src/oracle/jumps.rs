//! A jump of the engine against the single steps that it replaces.

use fastrand::Rng;

use super::engine::{after, moves, with_engine};
use super::random::{Sample, hybrid_sample, sample};
use super::{Tally, pick};
use crate::engine::{Engine, Move, State};
use crate::model::Number;

const LONGEST: u32 = 40;

/// Everything but the latch for `?duration`, with undefined values comparable.
fn contents(state: &State) -> impl PartialEq + std::fmt::Debug {
    let values: Vec<_> = state.values[1..].iter().map(|x| (!x.is_nan()).then_some(*x)).collect();
    (state.facts.clone(), values, state.running.clone(), state.locks.clone())
}

fn compare(engine: &mut Engine, state: &State, tally: &mut Tally) -> Result<(), String> {
    let tick = engine.space.policy.step().expect("the step is fixed");
    engine.now = 0;
    let jumped = after(engine, state, Move { operator: Move::WAIT, count: LONGEST });
    // A step is cut short where a run of half an epsilon ends.
    let steps = if jumped.is_some() { (engine.now + tick - 1) / tick } else { LONGEST.into() };
    let stepped = (0..steps)
        .try_fold(state.clone(), |state, _| after(engine, &state, Move::once(Move::WAIT)));
    let long = jumped.is_some() && steps > 2;
    tally.note("long jump", long);
    tally.note("jump cut short", long && steps < LONGEST.into());
    tally.note(
        "jump with change",
        long && jumped.as_ref().is_some_and(|next| {
            next.values.iter().zip(&state.values).skip(1).any(|(new, old)| (new - old).abs() > 0.0)
        }),
    );
    let (jumped, stepped) = (jumped.as_ref().map(contents), stepped.as_ref().map(contents));
    match jumped == stepped {
        true => Ok(()),
        false => Err(format!(
            "from {state:?}\na jump gives {jumped:?}\nbut {steps} steps give {stepped:?}"
        )),
    }
}

fn jump_along_walks(samples: impl Iterator<Item = Sample>) {
    let (mut rng, mut tally) = (Rng::with_seed(0), Tally::default());
    for sample in samples {
        with_engine(&sample.problem, &Number::new(1.into(), 4.into()), |engine, _| {
            let mut state = engine.initial();
            for _ in 0..20 {
                let Some(here) = state else { break };
                if let Err(fault) = compare(engine, &here, &mut tally) {
                    panic!("{}{fault}", sample.text);
                }
                let step = *pick(&mut rng, &moves(engine, &here));
                state = after(engine, &here, step);
            }
        });
    }
    tally.assert_at_least(50);
}

#[test]
fn a_jump_equals_its_steps_on_temporal_problems() {
    let flowing = (0..600).map(sample).filter(|sample| sample.text.contains("#t"));
    // The goal keeps the grounder from dropping the fluents as irrelevant.
    jump_along_walks(flowing.map(|mut sample| {
        sample.set_goal("(>= (level) -3) (<= (level) 5) (>= (x) -9) (or (p1) (p2) (q a))");
        sample
    }));
}

#[test]
fn a_jump_equals_its_steps_on_pddl_plus() {
    jump_along_walks((0..300).map(hybrid_sample));
}
