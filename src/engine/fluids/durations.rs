//! Recovers the constant durations that grounding rounded, such as 20/3.

use rustc_hash::FxHashMap;

use crate::compile::ir;
use crate::ground::{ActivityId, Clock, Slot, Task};
use crate::model::{Expr, ObjectId, Relation, Term, Value, to_f64};

pub(super) fn unrounded(task: &Task) -> FxHashMap<ActivityId, Vec<(Relation, f64)>> {
    let numbers = task.ir.init.iter().filter_map(|initial| {
        let Value::Number(number) = &initial.value else { return None };
        Some((task.atoms.find(initial.fluent, &initial.arguments)?, to_f64(number)))
    });
    let numbers: FxHashMap<Slot, f64> = numbers.collect();
    let limits = task.activities.iter().zip((0..).map(ActivityId)).filter_map(|(activity, id)| {
        let Clock::Constant(_) = activity.clock else { return None };
        let schema = task.ir.activities.get(activity.origin.schema as usize)?;
        let arguments = task.arguments(activity.origin, schema.parameters.len());
        let value = |expr| constant(task, &numbers, expr, arguments);
        let limits: Vec<_> = match &schema.clock {
            ir::Clock::None => return None,
            ir::Clock::Fixed(duration) => vec![(Relation::Equal, value(duration)?)],
            ir::Clock::Flexible(bounds) => {
                bounds.iter().map(|(r, bound)| Some((*r, value(bound)?))).collect::<Option<_>>()?
            }
        };
        let is_rounded = limits.iter().any(|limit| !task.time.duration(limit.1, f64::round).1);
        is_rounded.then_some((id, limits))
    });
    limits.collect()
}

fn constant(
    task: &Task,
    numbers: &FxHashMap<Slot, f64>,
    expr: &Expr,
    arguments: &[ObjectId],
) -> Option<f64> {
    let value = |expr| constant(task, numbers, expr, arguments);
    match expr {
        Expr::Number(number) => Some(to_f64(number)),
        Expr::Fluent(atom) => {
            let object = |term: &Term| match term {
                Term::Var(id) => arguments.get(id.index()).copied(),
                other => other.as_object(),
            };
            let objects: Vec<_> = atom.arguments.iter().map(object).collect::<Option<_>>()?;
            numbers.get(&task.atoms.find(atom.fluent, &objects)?).copied()
        }
        Expr::Unary(operator, operand) => Some(operator.apply(value(operand)?)),
        Expr::Binary(operator, left, right) => Some(operator.apply(value(left)?, value(right)?)),
        Expr::Value(_) | Expr::Duration | Expr::TotalTime => None,
    }
}
