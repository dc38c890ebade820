//! Timed literals that are written as actions.
//!
//! Models for planners without timed literals have a *wrapper*, which other actions wait for,
//! and inside it a chain of *timers* that leaves no slack (Fox, Long and Halsey 2004). Those steps
//! have fixed times, so the planner is given their effects as timed literals. The plan with the
//! steps put back goes to the validator, and no proof or bound is carried over.

use std::sync::{Mutex, PoisonError};

use num_traits::{Signed, Zero};
use rustc_hash::FxHashSet;

use super::{Ending, Outcome, Settings, Solution, Strategy};
use crate::budget::Budget;
use crate::model::{
    Action, Atom, Change, Expr, FluentId, Formula, Number, Plan, Problem, Relation, Step,
    TimePoint, TimedCondition, Timing, integer, to_f64,
};
use crate::syntax::Span;
use crate::validate::validate;

/// The facts of a conjunction, as far as it is one.
fn conjuncts(formula: &Formula) -> Vec<&Atom> {
    match formula {
        Formula::Atom(atom) => vec![atom],
        Formula::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        _ => Vec::new(),
    }
}

fn needs(action: &Action) -> Vec<&Atom> {
    action.conditions.iter().flat_map(|condition| conjuncts(&condition.formula)).collect()
}

fn gives(action: &Action, at: TimePoint) -> Vec<&Atom> {
    let adds = action.effects.iter().filter(|timed| timed.at == at).map(|timed| &timed.effect);
    adds.filter(|effect| matches!(effect.change, Change::Set(true)))
        .map(|add| &add.target)
        .collect()
}

/// Its duration, if it leaves nothing to choose and does the same in every state.
fn fixed_length(action: &Action) -> Option<&Number> {
    let [(Relation::Equal, Expr::Number(length))] = action.duration.as_deref()? else {
        return None;
    };
    let is_plain = action.effects.iter().all(|timed| {
        timed.earlier.is_empty()
            && timed.effect.condition.is_true()
            && matches!(timed.effect.change, Change::Set(_))
    });
    (is_plain && action.parameters.is_empty() && action.rates.is_empty()).then_some(length)
}

/// The steps of this wrapper and its timers, if it is one. `given` has the fluents of `:init`.
fn chain(problem: &Problem, given: &FxHashSet<FluentId>, wrapper: usize) -> Option<Vec<Step>> {
    let actions = &problem.actions;
    let step = |action, time: &Number, length: &Number| Step {
        time: time.clone(),
        action,
        arguments: Vec::new(),
        duration: Some(length.clone()),
        span: Span::default(),
    };
    let (length, mut time) = (fixed_length(&actions[wrapper])?, Number::zero());
    let mut lent = gives(&actions[wrapper], TimePoint::start());
    lent.retain(|fact| !given.contains(&fact.fluent));
    // In a ground domain, this spares nearly every action a pass over all the others.
    let starts_at_once = needs(&actions[wrapper]).iter().all(|need| given.contains(&need.fluent));
    (starts_at_once && !lent.is_empty()).then_some(())?;
    let (mut steps, mut baton) = (vec![step(wrapper, &time, length)], lent.clone());
    let is_used = |steps: &[Step], action| steps.iter().any(|step| step.action == action);
    let goals = conjuncts(&problem.goal);
    while steps.len() == 1 || !goals.iter().any(|goal| baton.contains(goal)) {
        let mut next = actions.iter().enumerate().filter_map(|(place, action)| {
            let (length, needs) = (fixed_length(action)?, needs(action));
            let follows = needs.iter().any(|need| baton.contains(need))
                && needs.iter().all(|need| baton.contains(need) || lent.contains(need));
            (follows && !is_used(&steps, place)).then_some((place, length))
        });
        let (Some((timer, length)), None) = (next.next(), next.next()) else { return None };
        steps.push(step(timer, &time, length));
        time += length;
        baton = gives(&actions[timer], TimePoint::end());
    }
    let is_tight = (length - time).abs() * integer(100) <= *length;
    let others = (0..actions.len()).filter(|&place| !is_used(&steps, place));
    let waits = |&place: &usize| needs(&actions[place]).iter().any(|need| lent.contains(need));
    (is_tight && 2 * others.clone().filter(waits).count() > others.count()).then_some(steps)
}

/// The problem in which these steps' effects come by themselves.
fn with_timed_literals(problem: &Problem, steps: &[Step]) -> Problem {
    let mut timed = problem.clone();
    for step in steps {
        let action = &mut timed.actions[step.action];
        timed.timed_effects.extend(action.effects.drain(..).map(|timed| {
            let time = match timed.at {
                TimePoint::AfterStart(offset) => &step.time + offset,
                TimePoint::BeforeEnd(offset) => crate::execute::finish_of(step) - offset,
            };
            (time, timed.effect)
        }));
        let (timing, formula) = (Timing::At(TimePoint::start()), Formula::Or(Vec::new()));
        action.conditions = vec![TimedCondition { timing, formula, span: action.span }];
    }
    timed.timed_effects.sort_by(|a, b| a.0.cmp(&b.0));
    timed
}

/// `None` if the problem has no timers, or if it takes other times for them to find a plan.
pub(super) fn attempt(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Option<Outcome> {
    (settings.strategy == Strategy::Auto && settings.delta.is_none() && !problem.is_hybrid())
        .then_some(())?;
    let given = problem.init.iter().map(|initial| initial.fluent).collect();
    let fixed = (0..problem.actions.len()).find_map(|wrapper| chain(problem, &given, wrapper))?;
    let best = Mutex::new(None::<Solution>);
    let take = |part: &Solution| {
        let mut plan = Plan { steps: [&fixed[..], &part.plan.steps].concat(), ..part.plan.clone() };
        plan.steps.sort_by(|a, b| a.time.cmp(&b.time));
        let judged = validate(problem, &plan, &settings.rules(), &Budget::default());
        let Some(valid) = judged.ok().and_then(|judged| judged.verdict.ok()) else { return };
        let (whole, mut best) =
            (Solution::new(plan, valid), best.lock().unwrap_or_else(PoisonError::into_inner));
        if best.as_ref().is_none_or(|best| whole.cost(problem) < best.cost(problem)) {
            budget.record_value(to_f64(whole.value()));
            on_plan(best.insert(whole));
        }
    };
    let timed = with_timed_literals(problem, &fixed);
    let outcome = super::attempt(&timed, settings, &budget.part(u64::MAX), &take);
    let ending = match best.into_inner().unwrap_or_else(PoisonError::into_inner) {
        Some(best) => Ending::Solved(Box::new(best)),
        None => Ending::Stopped(budget.check().err()?),
    };
    Some(Outcome { ending, explanation: None, ..outcome })
}
