//! Looks for a few changes to the initial state with which there is a plan.

use super::wording::listed;
use super::{Ending, Trials};
use crate::ground::{Blame, Lack, Root};
use crate::model::{InitialValue, Language, Number, Problem, Range, Value, decimal, integer};

/// A mend of more changes than this is no hint.
const MOST_CHANGES: usize = 4;

/// A change to one ground fluent. Without a value, its fact goes.
#[derive(Clone)]
struct Edit(Root, Option<Value>);

/// The values to try for a function: one that a like function has, then plain ones.
fn guesses(problem: &Problem, root: &Root) -> Vec<Number> {
    let sibling = problem.init.iter().find_map(|entry| match &entry.value {
        Value::Number(number) if entry.fluent == root.fluent => Some(number.clone()),
        _ => None,
    });
    let changes = (problem.actions.iter().flat_map(|action| &action.effects))
        .any(|timed| timed.effect.target.fluent == root.fluent);
    let plain = if changes { [0, 100, 10_000] } else { [1, 0, 1000] };
    sibling.into_iter().chain(plain.map(integer)).collect()
}

/// `None` for a fluent that the initial state cannot give.
fn edit(problem: &Problem, mut root: Root, guess: usize) -> Option<Edit> {
    let range = &problem.signature.fluents.get(root.fluent.index())?.range;
    let value = match (root.lack, range) {
        _ if problem.axioms.iter().any(|axiom| axiom.head == root.fluent) => return None,
        (Lack::Truth(true), Range::Object(_)) => Some(Value::Object(root.arguments.pop()?)),
        (Lack::Truth(truth), Range::Boolean) => truth.then_some(Value::True),
        (Lack::Value, _) => Some(Value::Number(guesses(problem, &root).get(guess)?.clone())),
        _ => return None,
    };
    Some(Edit(root, value))
}

fn edited(problem: &Problem, edits: &[Edit]) -> Problem {
    let mut problem = problem.clone();
    for Edit(Root { fluent, arguments, .. }, value) in edits.iter().cloned() {
        problem.init.retain(|entry| entry.fluent != fluent || entry.arguments != arguments);
        problem.init.extend(value.map(|value| InitialValue { fluent, arguments, value }));
    }
    problem
}

/// Mends one root after another, until the relaxed problem reaches the goal.
fn edits(problem: &Problem, first: &Blame, guess: usize, trials: &Trials) -> Option<Vec<Edit>> {
    let (mut edits, mut next) = (Vec::new(), Some(first.clone()));
    while let Some(Blame { root, chain, .. }) = next {
        let root = root?;
        // To put a goal into the initial state mends nothing.
        let is_goal = chain.len() == 1 && root.lack != Lack::Value;
        (!is_goal && edits.len() < MOST_CHANGES).then_some(())?;
        edits.push(edit(problem, root, guess)?);
        next = trials.blame(&edited(problem, &edits));
    }
    Some(edits)
}

pub(super) fn find(problem: &Problem, blame: &Blame, trials: &Trials) -> Option<String> {
    let works = |edits: &[Edit]| matches!(trials.plan(&edited(problem, edits)), Ending::Solved(_));
    let mut guesses =
        (0..4).filter_map(|guess| Some((guess, edits(problem, blame, guess, trials)?)));
    let has_values = |edits: &[Edit]| edits.iter().any(|edit| edit.0.lack == Lack::Value);
    let (_, mut edits) =
        guesses.find(|(guess, edits)| (*guess == 0 || has_values(edits)) && works(edits))?;
    for at in (0..edits.len() - 1).rev() {
        let fewer = [&edits[..at], &edits[at + 1..]].concat();
        if works(&fewer) {
            edits = fewer;
        }
    }
    Some(advice(problem, &edits))
}

fn advice(problem: &Problem, edits: &[Edit]) -> String {
    let signature = &problem.signature;
    let (mut added, mut removed) = (Vec::new(), Vec::new());
    for Edit(root, value) in edits {
        let name = &signature.fluent(root.fluent).name;
        let shown = value.as_ref().map(|value| match value {
            Value::True => "true".to_owned(),
            Value::Number(number) => decimal(number, 0),
            Value::Object(object) => signature.object(*object).name.clone(),
        });
        let call = signature.call(name, &root.arguments);
        match (problem.language, value, shown) {
            (Language::Anml, _, shown) => {
                let names: Vec<_> =
                    root.arguments.iter().map(|&it| &signature.object(it).name[..]).collect();
                let list = if names.is_empty() {
                    String::new()
                } else {
                    format!("({})", names.join(", "))
                };
                added.push(format!("`{name}{list} := {}`", shown.as_deref().unwrap_or("false")));
            }
            (_, Some(Value::True), _) => added.push(format!("`{call}`")),
            (_, _, Some(shown)) => added.push(format!("`(= {call} {shown})`")),
            _ => removed.push(format!("`{call}`")),
        }
    }
    let mut parts = Vec::new();
    if problem.language == Language::Anml {
        parts.push(format!("starting with {}", listed(&added)));
    } else if !added.is_empty() {
        parts.push(format!("adding {} to `:init`", listed(&added)));
    }
    parts.extend(
        (!removed.is_empty()).then(|| format!("removing {} from `:init`", listed(&removed))),
    );
    format!("{} would give a plan", parts.join(" and "))
}
