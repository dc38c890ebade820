//! The one number by which a state may be simply better than another that is otherwise the same.
//!
//! Whatever can be done from the worse can be done from the better, so the worse need not be searched.

use super::{Engine, Move, Policy, State};
use crate::ground::{Clock, Effect, Task, Test, TestKind, Value, Var, flatten};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Merit {
    /// No condition is ever hurt by more of this variable, or with `false` by less.
    Plenty(Var, bool),
    /// Timed literals only take things away, so it is never too early.
    Earliness,
}

impl Merit {
    pub fn new(task: &Task, policy: Policy) -> Option<Self> {
        let is_plain = !task.hybrid
            && task.axioms.is_empty()
            && task.events.is_empty()
            && task.all_processes().next().is_none();
        match policy {
            Policy::RunToEnd if is_plain && task.timeline.is_none() => plenty(task),
            Policy::FixedStep(_) if is_plain => only_closes(task).then_some(Self::Earliness),
            _ => None,
        }
    }
}

impl Engine<'_> {
    /// Where it is never too early, an idle step leads nowhere new, so time passes to the next timed literal.
    pub fn skip_idle_steps(&self, state: &State, moves: &mut [Move]) {
        if self.space.merit == Some(Merit::Earliness)
            && state.running.len() == 1
            && state.locks.is_empty()
            && self.task.is_on_timeline(state.running[0].next)
        {
            moves.iter_mut().filter(|step| step.is_wait()).for_each(|step| *step = Move::JUMP);
        }
    }
}

/// Visits each literal and comparison, with whether it decides on an effect.
fn each_test(task: &Task, mut visit: impl FnMut(Test, bool)) {
    let asked = task.transitions.iter().flat_map(|mark| [&mark.precondition, mark.invariant()]);
    let constraints = task.constraints.iter().map(|constraint| &constraint.condition[..]);
    for tests in asked.chain(constraints).chain([&task.goal[..]]) {
        task.each_leaf(tests, &mut |test| visit(test, false));
    }
    for mark in &task.transitions {
        for (tests, _) in flatten(&mark.effects).chain(flatten(mark.monitors())) {
            task.each_leaf(tests, &mut |test| visit(test, true));
        }
    }
}

fn only_closes(task: &Task) -> bool {
    let Some(timeline) = task.timeline else { return false };
    let mut is_closed = vec![false; task.facts()];
    for mark in task.marks(task.activity(timeline)) {
        if !mark.precondition.is_empty() || mark.guard.is_some() {
            return false;
        }
        for effect in &mark.effects {
            let Effect::Clear(fact) = effect else { return false };
            is_closed[fact.index()] = true;
        }
    }
    let is_opened =
        |effect: &Effect| matches!(effect, Effect::Set(fact) if is_closed[fact.index()]);
    let mut only_closes = !task.all_effects().any(is_opened);
    each_test(task, |test, decides| {
        let literal = test.as_literal().filter(|(fact, _)| is_closed[fact.index()]);
        only_closes &= literal.is_none_or(|(_, value)| value && !decides);
    });
    only_closes
}

/// Of the variables that are only added to and compared, always in one sense, the most changed.
fn plenty(task: &Task) -> Option<Merit> {
    // By variable: whether less of it, and more of it, can make a difference for the better.
    let mut helps: Vec<_> = task.initial_values.iter().map(|value| [value.is_nan(); 2]).collect();
    each_test(task, |test, decides| {
        let TestKind::Comparison(index) = test.kind() else { return };
        match &task.comparisons[index].value {
            Value::Linear(row, _) if !decides => row.iter().for_each(|&(var, factor)| {
                helps[var.index()][usize::from(factor > 0.0)] = true;
            }),
            other => other.variables().for_each(|var| helps[var.index()] = [true; 2]),
        }
    });
    let (mut changes, mut read) = (vec![0_usize; helps.len()], Vec::new());
    for effect in task.all_effects() {
        if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect {
            changes[var.index()] += 1;
            read.push(value);
        }
    }
    for activity in &task.activities {
        if let Clock::Computed(bounds) = &activity.clock {
            read.extend(bounds.iter().map(|bound| bound.1));
        }
    }
    for var in read.into_iter().flat_map(|value| task.value(value).variables()) {
        helps[var.index()] = [true; 2];
    }
    let one_way = (1..helps.len()).filter(|&var| helps[var][0] != helps[var][1]);
    let var = one_way.max_by_key(|&var| changes[var])?;
    Some(Merit::Plenty(Var(var as u32), helps[var][1]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ground::ground_text;

    fn merit(policy: Policy, schemas: &str, init: &str) -> Option<Merit> {
        let task = ground_text(&format!(
            "(define (domain d) (:predicates (open) (done)) (:functions (cash))
               (:durative-action earn :parameters () :duration (= ?duration 1)
                 :condition (at start (open)) :effect (at end (increase (cash) 2)))
               (:action buy :parameters () :precondition (>= (cash) 5)
                 :effect (and (done) (decrease (cash) 5))) {schemas})
             (define (problem p) (:domain d) (:init (open) (= (cash) 0) {init}) (:goal (done)))"
        ));
        Merit::new(&task, policy)
    }

    #[test]
    fn more_is_better_only_if_nothing_wants_less() {
        assert_eq!(merit(Policy::RunToEnd, "", ""), Some(Merit::Plenty(Var(1), true)));
        for beg in [
            ":precondition (< (cash) 1) :effect (done)",
            ":effect (when (>= (cash) 1) (done))",
            ":effect (decrease (cash) (* 2 (cash)))",
        ] {
            let beg = format!("(:action beg :parameters () {beg})");
            assert_eq!(merit(Policy::RunToEnd, &beg, ""), None, "{beg}");
        }
    }

    #[test]
    fn earlier_is_better_only_if_nothing_is_worth_waiting_for() {
        let (steps, closes) = (Policy::FixedStep(1_000_000), "(at 9 (not (open)))");
        assert_eq!(merit(steps, "", closes), Some(Merit::Earliness));
        assert_eq!(merit(steps, "", "(at 9 (not (open))) (at 12 (open))"), None);
        let leave = "(:action leave :parameters () :precondition (not (open)) :effect (done))";
        assert_eq!(merit(steps, leave, closes), None);
    }
}
