//! Greedy action elimination: leave a move out, with every later one that then fails, and keep
//! the result if it still reaches the goal.

use crate::engine::{Engine, Move, Network, Ordering, Space, State};

/// The pass is quadratic, so it ends after this much work: some tens of milliseconds.
const MAX_WORK: u64 = 20_000_000;

pub(crate) fn eliminate(space: &Space, mut moves: Vec<Move>) -> Vec<Move> {
    let mut engine = Engine::new(space);
    let Some(mut prefix) = engine.initial() else { return moves };
    let (mut state, mut spare, mut kept) = (prefix.clone(), prefix.clone(), Vec::new());
    let mut at = 0;
    while at < moves.len() && engine.work < MAX_WORK {
        let known = engine.happenings.len();
        state.copy_from(&prefix);
        kept.clear();
        let start = engine.now;
        kept.extend(
            moves[at + 1..]
                .iter()
                .copied()
                .filter(|&step| attempt(&mut engine, step, &mut state, &mut spare)),
        );
        let shorter = engine.is_goal(&state) && (!space.needs_network() || fits(&mut engine));
        engine.happenings.truncate(known);
        engine.now = start;
        if shorter {
            moves.truncate(at);
            moves.extend(&kept);
        } else {
            engine.apply(moves[at], &mut prefix);
            at += 1;
        }
    }
    moves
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
    let mut network = Network::new(engine.task, engine.space.calendar, Ordering::Partial);
    let fits = network.extend(&engine.happenings);
    engine.work += network.work + engine.task.activities.len() as u64 / 4;
    fits
}
