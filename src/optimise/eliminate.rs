//! Greedy action elimination: leave a move out, with every later one that then fails, and keep
//! the result if it still reaches the goal.

use rustc_hash::FxHashMap;

use crate::engine::{Engine, Move, Space, State};
use crate::ground::{Effect, Test, flatten};

/// The pass is quadratic, so it ends after `effort` units of work.
pub(crate) fn eliminate(space: &Space, mut moves: Vec<Move>, effort: u64) -> Vec<Move> {
    let mut engine = Engine::new(space);
    let Some(mut prefix) = engine.initial() else { return moves };
    let (mut state, mut spare, mut kept) = (prefix.clone(), prefix.clone(), Vec::new());
    let mut essential = essential(&engine, &prefix, &moves);
    let mut at = 0;
    while at < moves.len() && engine.work < effort {
        let (known, start) = (engine.happenings.len(), engine.now);
        kept.clear();
        let shorter = !essential[at] && {
            state.copy_from(&prefix);
            (at + 1..moves.len()).all(|later| {
                let applied = attempt(&mut engine, moves[later], &mut state, &mut spare);
                kept.extend(applied.then_some((moves[later], essential[later])));
                applied || !essential[later]
            }) && engine.is_goal(&state)
                && (!space.needs_network() || fits(&mut engine))
        };
        engine.happenings.truncate(known);
        engine.now = start;
        if shorter {
            moves.splice(at.., kept.iter().map(|kept| kept.0));
            essential.splice(at.., kept.iter().map(|kept| kept.1));
        } else {
            engine.apply(moves[at], &mut prefix);
            at += 1;
        }
    }
    moves
}

/// By move: whether it alone gives a literal that the goal, or another such move, needs.
fn essential(engine: &Engine, initial: &State, moves: &[Move]) -> Vec<bool> {
    let (task, mut essential) = (engine.task, vec![false; moves.len()]);
    if engine.space.policy.step().is_some() || !task.axioms.is_empty() {
        return essential;
    }
    let marks = |at: usize| {
        engine.space.operators[moves[at].operator as usize]
            .marks()
            .map(|mark| task.transition(mark))
    };
    // For each literal, the first two moves that may give it.
    let mut givers: FxHashMap<Test, [usize; 2]> = FxHashMap::default();
    for at in 0..moves.len() {
        for (_, effect) in marks(at).flat_map(|mark| flatten(&mark.effects)) {
            if let Effect::Set(fact) | Effect::Clear(fact) = *effect {
                let literal = Test::literal(fact, matches!(effect, Effect::Set(_)));
                givers
                    .entry(literal)
                    .and_modify(|both| both[1] = both[1].min(at))
                    .or_insert([at, usize::MAX]);
            }
        }
    }
    let need = |tests: &[Test], before: usize, essential: &mut [bool]| {
        for &[first, second] in tests
            .iter()
            .filter(|&&test| !engine.passes(test, initial))
            .filter_map(|test| givers.get(test))
        {
            essential[first] |= second > before;
        }
    };
    need(&task.goal, moves.len(), &mut essential);
    for at in (0..moves.len()).rev() {
        for mark in marks(at).filter(|_| essential[at]).collect::<Vec<_>>() {
            need(&mark.precondition, at, &mut essential);
        }
    }
    essential
}

fn attempt(engine: &mut Engine, step: Move, state: &mut State, spare: &mut State) -> bool {
    let operator = engine.space.operators.get(step.operator as usize);
    engine.work += 4;
    if operator.is_some_and(|&operator| !engine.looks_applicable(operator, state)) {
        return false;
    }
    let known = engine.happenings.len();
    spare.copy_from(state);
    engine.work += (state.facts.len() + state.values.len()) as u64 / 4;
    let applied = engine.apply(step, spare);
    if applied {
        std::mem::swap(state, spare);
    } else {
        engine.happenings.truncate(known);
    }
    applied
}

fn fits(engine: &mut Engine) -> bool {
    let mut network = engine.space.network();
    let fits = network.extend(&engine.happenings);
    engine.work += network.work + engine.task.activities.len() as u64 / 4;
    fits
}
