//! What can be told about fluents and activities before grounding.

use num_traits::Signed;

use crate::compile::ir::{Activity, Clock, GuardKind, Ir};
use crate::model::{Binary, Change, Expr, Formula, Relation, Term, Value, VarId};

/// How a fluent can change.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Usage {
    pub changes: bool,
    /// Whether an instance can come to be true, or to have a value.
    pub grows: bool,
}

pub(super) fn usage(ir: &Ir) -> Vec<Usage> {
    let mut usage = vec![Usage::default(); ir.signature.fluents.len()];
    let activities = || ir.activities.iter().chain(&ir.timeline);
    let effects = (activities().flat_map(|activity| &activity.marks).flat_map(|m| &m.effects))
        .chain(ir.events.iter().flat_map(|event| &event.effects))
        .chain(ir.monitors.iter().flat_map(|monitor| &monitor.updates));
    for effect in effects {
        let target = &mut usage[effect.target.fluent.index()];
        target.changes = true;
        target.grows |= matches!(effect.change, Change::Set(true) | Change::Assign(_));
    }
    let rates = (activities().flat_map(|activity| &activity.rates))
        .chain(ir.processes.iter().flat_map(|process| &process.rates));
    for rate in rates {
        usage[rate.target.fluent.index()].changes = true;
    }
    for axiom in &ir.axioms {
        usage[axiom.head.index()] = Usage { changes: true, grows: true };
    }
    usage
}

/// By fluent: whether it is static and all its values are positive.
pub(super) fn positive_fluents(ir: &Ir, usage: &[Usage]) -> Vec<bool> {
    let mut positive: Vec<_> = usage.iter().map(|usage| !usage.changes).collect();
    for entry in &ir.init {
        if matches!(&entry.value, Value::Number(number) if !number.is_positive()) {
            positive[entry.fluent.index()] = false;
        }
    }
    positive
}

fn takes_time(activity: &Activity, positive: &[bool]) -> bool {
    match &activity.clock {
        Clock::None => false,
        Clock::Fixed(duration) => is_positive(duration, positive),
        Clock::Flexible(bounds) => bounds.iter().any(|(relation, bound)| {
            !matches!(relation, Relation::Less | Relation::AtMost) && is_positive(bound, positive)
        }),
    }
}

/// The duration of a guarded activity, if it is static and some instances may have it 0.
pub(super) fn vanishing_duration<'a>(
    activity: &'a Activity,
    usage: &[Usage],
    positive: &[bool],
) -> Option<&'a Expr> {
    let Clock::Fixed(duration) = &activity.clock else { return None };
    let mut fixed = true;
    duration.each_atom(&mut |atom| fixed &= !usage[atom.fluent.index()].changes);
    (fixed && !activity.guards.is_empty() && !is_positive(duration, positive)).then_some(duration)
}

/// A run is held to its invariant unless grounding can tell that it takes no time, though the
/// semantics ask nothing of any run that takes none.
pub(super) fn doubt(ir: &Ir, usage: &[Usage], positive: &[bool]) -> Option<&'static str> {
    let doubtful = |activity: &Activity| {
        let unordered =
            activity.marks.len() > 2 && !matches!(activity.clock, Clock::Fixed(Expr::Number(_)));
        let settled = takes_time(activity, positive)
            || vanishing_duration(activity, usage, positive).is_some();
        activity
            .guards
            .iter()
            .any(|guard| matches!(guard.kind, GuardKind::Monitor(_)) || unordered || !settled)
    };
    ir.activities.iter().any(doubtful).then_some("an `over all` condition may cover no time")
}

fn is_positive(expr: &Expr, positive: &[bool]) -> bool {
    match expr {
        Expr::Number(number) => number.is_positive(),
        Expr::Fluent(atom) => positive[atom.fluent.index()],
        Expr::Binary(Binary::Add | Binary::Multiply | Binary::Divide, left, right) => {
            is_positive(left, positive) && is_positive(right, positive)
        }
        _ => false,
    }
}

pub(super) fn is_static(formula: &Formula, usage: &[Usage]) -> bool {
    let mut fixed = true;
    formula.each_atom(&mut |atom| fixed &= !usage[atom.fluent.index()].changes);
    fixed
}

pub(super) fn variables_of(terms: &[Term]) -> impl Iterator<Item = VarId> {
    terms.iter().filter_map(|term| if let Term::Var(id) = term { Some(*id) } else { None })
}

/// The variables that a formula mentions, bound or free.
pub(super) fn variables(formula: &Formula) -> Vec<VarId> {
    let mut found = Vec::new();
    formula.each_atom(&mut |atom| found.extend(variables_of(&atom.arguments)));
    formula.each_leaf(&mut |leaf| {
        if let Formula::Equal(left, right) = leaf {
            found.extend(variables_of(&[left.clone(), right.clone()]));
        }
    });
    found
}
