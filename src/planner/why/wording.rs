//! Parts of the ground task in the words, and at the places, of the files.

use crate::ground::{Activity, Link, Slot, Task, Test, TestKind, Words, conditions};
use crate::model::{Formula, ObjectId};
use crate::syntax::Span;

/// A list names this many things.
const MOST_LISTED: usize = 8;

/// "a, b and c", cut short if it is long.
pub(super) fn listed(items: &[String]) -> String {
    match items {
        [] | [_] => items.concat(),
        [most @ .., last] if items.len() <= MOST_LISTED => {
            format!("{} and {last}", most.join(", "))
        }
        _ => format!("{} and {} more", items[..MOST_LISTED].join(", "), items.len() - MOST_LISTED),
    }
}

pub(super) fn fluent(task: &Task, slot: Slot) -> String {
    task.describe(slot, &task.ir.signature)
}

pub(super) fn name(task: &Task, activity: &Activity) -> String {
    match task.ir.activities.get(activity.origin.schema as usize) {
        Some(schema) => task
            .ir
            .signature
            .call(&schema.name, task.arguments(activity.origin, schema.parameters.len())),
        None => "a timed effect".into(),
    }
}

/// One test of an activity, or else of the goal.
pub(super) fn condition(task: &Task, activity: Option<&Activity>, test: Test) -> Link {
    let schema =
        activity.and_then(|it| Some((it, task.ir.activities.get(it.origin.schema as usize)?)));
    let (parts, binding): (Vec<_>, &[ObjectId]) = match schema {
        Some((it, schema)) => {
            (conditions(schema).collect(), task.arguments(it.origin, schema.parameters.len()))
        }
        None => (task.ir.goal.conjuncts().iter().collect(), &[]),
    };
    let mut slots = Vec::new();
    task.each_leaf(&[test], &mut |leaf| match leaf.kind() {
        TestKind::Literal(fact, _) => slots.push(task.fact_slots[fact.index()]),
        TestKind::Comparison(index) => {
            let variables = task.comparisons[index].value.variables().filter(|var| var.0 > 0);
            slots.extend(variables.map(|var| task.var_slots[var.index()]));
        }
        TestKind::Any(_) => {}
    });
    let names: Vec<_> = slots.iter().map(|&slot| fluent(task, slot)).collect();
    let words = Words::new(&task.ir.signature, binding);
    let place = |part: &Formula| {
        let (mut span, fluent) = (None, slots.first().map(|&slot| task.atoms.fluent(slot)));
        part.each_atom(&mut |atom| {
            span = span.or((Some(atom.fluent) == fluent).then_some(atom.span))
        });
        span
    };
    let near: Vec<(String, Span)> = parts
        .iter()
        .filter_map(|part| Some((place(part)?, part)))
        .map(|(span, part)| (words.formula(part), span))
        .collect();
    let written: Vec<_> =
        near.iter().filter(|part| names.iter().all(|name| part.0.contains(name))).collect();
    let text = match test.as_literal() {
        Some((_, true)) => names.concat(),
        Some((_, false)) => format!("(not {})", names.concat()),
        None if written.len() == 1 => written[0].0.clone(),
        None => format!("a condition on {}", listed(&names)),
    };
    Link {
        text,
        span: written.first().copied().or(near.first()).map(|part| part.1).unwrap_or_default(),
    }
}
