//! What can be told of a problem cheaply, for `t2p check`.

use std::time::Duration;

use super::prover::{prove, summary};
use super::{options, survey};
use crate::budget::Budget;
use crate::compile::compile;
use crate::ground::{self, Blame};
use crate::model::{Change, Problem};
use crate::syntax::Diagnostic;

/// After this long, whatever needs the ground problem is left unsaid.
const PATIENCE: Duration = Duration::from_millis(500);

/// Warns of functions with no value, goals out of reach, and actions that can never apply.
pub(crate) fn warnings(problem: &Problem, budget: &Budget) -> Vec<Diagnostic> {
    let (mut warnings, budget) = (unset_functions(problem), budget.within(PATIENCE));
    let Some(survey) = survey(problem, true, &budget) else { return warnings };
    let cause = |blame: &Blame| {
        blame.chain.iter().map(|link| &link.text[..]).collect::<Vec<_>>().join("; ")
    };
    for blame in &survey.goals {
        let message = format!("nothing can achieve the goal {}", blame.subject.text);
        warnings.push(Diagnostic::warning(blame.subject.span, message).with_help(cause(blame)));
    }
    for (action, blame) in &survey.actions {
        let message = format!("the action `{}` can never apply", blame.subject.text);
        warnings.push(
            Diagnostic::warning(problem.actions[*action].span, message).with_help(cause(blame)),
        );
    }
    if survey.goals.is_empty()
        && let Some(task) =
            options().and_then(|it| ground::ground(compile(problem), it, &budget).ok())
        && let Some(proof) = prove(&task, &budget)
    {
        let span = proof.chain.last().map(|link| link.span).unwrap_or_default();
        warnings
            .push(Diagnostic::warning(span, "the problem has no plan").with_help(summary(&proof)));
    }
    warnings
}

/// The functions that are increased or decreased, though no instance ever gets a value.
fn unset_functions(problem: &Problem) -> Vec<Diagnostic> {
    let effects =
        (problem.actions.iter().flat_map(|action| &action.effects).map(|timed| &timed.effect))
            .chain(problem.events.iter().flat_map(|event| &event.effects))
            .chain(problem.timed_effects.iter().map(|(_, effect)| effect));
    let rates = (problem.actions.iter().flat_map(|action| &action.rates))
        .chain(problem.processes.iter().flat_map(|process| &process.rates));
    let mut settled = vec![false; problem.signature.fluents.len()];
    problem.init.iter().for_each(|entry| settled[entry.fluent.index()] = true);
    let (increases, others): (Vec<_>, Vec<_>) =
        effects.partition(|effect| matches!(effect.change, Change::Increase(_)));
    others.iter().for_each(|effect| settled[effect.target.fluent.index()] = true);
    let targets =
        increases.iter().map(|effect| &effect.target).chain(rates.map(|rate| &rate.target));
    let has_instances = |fluent| {
        problem
            .signature
            .fluent(fluent)
            .parameters
            .iter()
            .all(|&ty| !problem.signature.members(ty).is_empty())
    };
    targets
        .filter(|target| {
            has_instances(target.fluent)
                && !std::mem::replace(&mut settled[target.fluent.index()], true)
        })
        .map(|target| {
            let name = &problem.signature.fluent(target.fluent).name;
            Diagnostic::warning(
                target.span,
                format!("`{name}` is changed here, but is never given a value"),
            )
            .with_help("this effect cannot take place until the initial state gives it one")
        })
        .collect()
}
