//! The order in which an IR is spelt out.

use super::duration::merge_coincident_marks;
use super::grid::Grid;
use super::machinery::{Spelled, Speller};
use crate::compile::ir::{Clock, Ir};
use crate::model::{Event, Problem};

pub(crate) fn spell(problem: &Problem, mut ir: Ir, grid: Grid) -> Spelled {
    ir.activities.iter_mut().for_each(merge_coincident_marks);
    let ir = &ir;
    let mut speller = Speller::new(problem, ir, grid);
    let mut names: Vec<_> = (ir.activities.iter().map(|activity| activity.name.clone()))
        .chain(ir.events.iter().map(|event| event.name.clone()))
        .chain(ir.processes.iter().map(|process| process.name.clone()))
        .collect();
    speller.transition_names.claim(&mut names);
    let (action_names, rest) = names.split_at(ir.activities.len());
    let (event_names, process_names) = rest.split_at(ir.events.len());

    let timed =
        ir.locks || ir.all_activities().any(|activity| !matches!(activity.clock, Clock::None));
    if timed {
        speller.declare_locks();
    }
    for (index, name) in action_names.iter().enumerate() {
        speller.activity(index, name, timed);
    }
    speller.timeline();
    if ir.locks {
        speller.constraints();
        speller.monitors();
    } else {
        speller.out.problem.constraints = ir.constraints.clone();
    }
    if timed {
        speller.lock_event();
        speller.goal();
    }
    for (event, name) in ir.events.iter().zip(event_names) {
        speller.out.problem.events.push(Event { name: name.clone(), ..event.clone() });
    }
    for (process, name) in ir.processes.iter().zip(process_names) {
        speller.user_process(name, process);
    }
    speller.out
}
