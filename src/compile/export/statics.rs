//! What is known of an IR's fluents before any plan: which change, and the values of the rest.

use num_traits::{Signed, ToPrimitive, Zero};
use rustc_hash::FxHashMap;

use crate::compile::formulas::{Part, meets, walk, walk_expr};
use crate::compile::ir::{GuardKind, Ir};
use crate::model::{
    Binary, Change, Effect, Expr, FluentId, Formula, Number, ObjectId, Range, Term, Unary, Value,
    to_f64,
};

#[derive(Clone, Default)]
pub(super) struct Facts {
    pub changes: bool,
    /// Whether a continuous effect changes it.
    pub flows: bool,
    /// Whether it is numeric and some instance starts without a value.
    pub partial: bool,
    pub initial: FxHashMap<Vec<ObjectId>, Number>,
}

/// By fluent.
pub(super) struct Statics(Vec<Facts>);

pub(super) fn effects(ir: &Ir) -> impl Iterator<Item = &Effect> {
    let monitors =
        ir.all_activities().flat_map(|a| &a.guards).filter_map(|guard| match &guard.kind {
            GuardKind::Monitor(effect) => Some(effect),
            GuardKind::Invariant(_) => None,
        });
    (ir.all_activities().flat_map(|activity| &activity.marks).flat_map(|mark| &mark.effects))
        .chain(ir.events.iter().flat_map(|event| &event.effects))
        .chain(monitors)
        .chain(ir.monitors.iter().flat_map(|monitor| &monitor.updates))
}

/// False if there is no timeline, or if all it does is to give constant values to fluents that
/// only actions read. What is left of it after the plan's last happening then changes no verdict.
pub(super) fn timeline_can_spoil_goal(ir: &Ir) -> bool {
    let Some(timeline) = &ir.timeline else { return false };
    let mut in_goal = vec![false; ir.signature.fluents.len()];
    ir.goal.each_atom(&mut |atom| in_goal[atom.fluent.index()] = true);
    let is_harmless = |effect: &Effect| {
        effect.condition.is_true()
            && matches!(effect.change, Change::Set(_) | Change::Assign(Expr::Number(_)))
            && !in_goal[effect.target.fluent.index()]
    };
    let harmless = ir.locks
        && ir.axioms.is_empty()
        && ir.constraints.is_empty()
        && ir.monitors.is_empty()
        && timeline.guards.is_empty()
        && (timeline.marks.iter())
            .all(|mark| mark.precondition.is_true() && mark.effects.iter().all(is_harmless));
    !harmless
}

impl Statics {
    pub fn new(ir: &Ir) -> Self {
        let mut facts = vec![Facts::default(); ir.signature.fluents.len()];
        for entry in &ir.init {
            if let Value::Number(value) = &entry.value {
                facts[entry.fluent.index()].initial.insert(entry.arguments.clone(), value.clone());
            }
        }
        for (facts, fluent) in facts.iter_mut().zip(&ir.signature.fluents) {
            let sizes = fluent.parameters.iter().map(|&ty| ir.signature.members(ty).len());
            facts.partial = fluent.range != Range::Boolean
                && facts.initial.len() < sizes.fold(1, usize::saturating_mul);
        }
        for effect in effects(ir) {
            facts[effect.target.fluent.index()].changes = true;
        }
        let rates = ir.all_activities().flat_map(|activity| &activity.rates);
        for rate in rates.chain(ir.processes.iter().flat_map(|process| &process.rates)) {
            let facts = &mut facts[rate.target.fluent.index()];
            (facts.changes, facts.flows) = (true, true);
        }
        Self(facts)
    }

    pub fn of(&self, fluent: FluentId) -> &Facts {
        &self.0[fluent.index()]
    }

    /// Whether the part is a fluent of the IR that passes the test.
    fn is(&self, part: Part, test: fn(&Facts) -> bool) -> bool {
        matches!(part, Part::Atom(atom) if self.0.get(atom.fluent.index()).is_some_and(test))
    }

    pub fn is_static(&self, expr: &Expr) -> bool {
        !meets(|visit| walk_expr(expr, &[], visit), |part| self.is(part, |facts| facts.changes))
    }

    pub fn flows(&self, formula: &Formula) -> bool {
        meets(|visit| walk(formula, &[], visit), |part| self.is(part, |facts| facts.flows))
    }

    pub fn may_be_undefined(&self, formula: &Formula) -> bool {
        let partial = |part: Part| match part {
            Part::Expr(Expr::Binary(Binary::Divide, _, divisor)) => {
                !matches!(&**divisor, Expr::Number(divisor) if !divisor.is_zero())
            }
            Part::Expr(Expr::Binary(operator, ..)) => *operator == Binary::Power,
            Part::Expr(Expr::Unary(operator, _)) => !matches!(operator, Unary::Negate | Unary::Abs),
            _ => self.is(part, |facts| facts.partial),
        };
        meets(|visit| walk(formula, &[], visit), partial)
    }

    /// The value in the initial state, with the variables numbered by their place in `binding`.
    pub fn evaluate(&self, expr: &Expr, binding: &[ObjectId]) -> Option<Number> {
        match expr {
            Expr::Number(number) => Some(number.clone()),
            Expr::Fluent(atom) => {
                let arguments = atom.arguments.iter().map(|term| match term {
                    Term::Var(id) => binding.get(id.index()).copied(),
                    Term::Object(object) => Some(*object),
                    Term::Fluent(_) | Term::Integer(_) => None,
                });
                self.of(atom.fluent).initial.get(&arguments.collect::<Option<Vec<_>>>()?).cloned()
            }
            Expr::Unary(operator, operand) => {
                let x = self.evaluate(operand, binding)?;
                match operator {
                    Unary::Negate => Some(-x),
                    Unary::Abs => Some(x.abs()),
                    _ => Number::from_float(operator.apply(to_f64(&x))),
                }
            }
            Expr::Binary(operator, left, right) => {
                let (x, y) = (self.evaluate(left, binding)?, self.evaluate(right, binding)?);
                match (operator, y.to_u8().filter(|_| y.is_integer())) {
                    (Binary::Add, _) => Some(x + y),
                    (Binary::Subtract, _) => Some(x - y),
                    (Binary::Multiply, _) => Some(x * y),
                    (Binary::Divide, _) => (!y.is_zero()).then(|| x / y),
                    (Binary::Min, _) => Some(x.min(y)),
                    (Binary::Max, _) => Some(x.max(y)),
                    (Binary::Power, Some(power @ ..=4)) => Some(x.pow(power.into())),
                    _ => Number::from_float(operator.apply(to_f64(&x), to_f64(&y))),
                }
            }
            Expr::Value(_) | Expr::Duration | Expr::TotalTime => None,
        }
    }
}
