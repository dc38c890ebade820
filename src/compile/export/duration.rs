//! Durations that the paper's clock cannot stand for alone: those read from the state, and
//! those needed before the end.

use num_traits::Zero;

use super::machinery::{Role, Speller, Transition};
use crate::compile::formulas::{
    Part, Visitor, assign, holds, increase, meets, number, set, value, walk, walk_expr, walk_reads,
};
use crate::compile::ir::{Activity, Clock, GuardKind, Mark};
use crate::model::{Atom, Expr, Formula, Number, Range, Relation, TimePoint};

/// Whether a flexible activity needs its duration before it ends.
pub(super) fn looks_ahead(activity: &Activity) -> bool {
    let before_end = &activity.marks[..activity.marks.len() - 1];
    let walk_all = |visit: &mut Visitor| {
        before_end.iter().for_each(|m| walk_reads(&m.precondition, &m.effects, &[], visit));
        for guard in &activity.guards {
            match &guard.kind {
                GuardKind::Invariant(formula) => walk(formula, &[], visit),
                GuardKind::Monitor(effect) => walk(&effect.condition, &[], visit),
            }
        }
        for rate in &activity.rates {
            walk(&rate.condition, &[], visit);
            walk_expr(&rate.rate, &[], visit);
        }
    };
    before_end.iter().any(|mark| matches!(mark.at, TimePoint::BeforeEnd(_)))
        || meets(walk_all, |part| matches!(part, Part::Expr(Expr::Duration)))
}

/// Makes one happening of the marks that a literal duration puts at one time.
pub(super) fn merge_coincident_marks(activity: &mut Activity) {
    let Clock::Fixed(Expr::Number(duration)) = &activity.clock else { return };
    let offset = |mark: &Mark| match &mark.at {
        TimePoint::AfterStart(offset) => offset.clone(),
        TimePoint::BeforeEnd(offset) => duration - offset,
    };
    let offsets: Vec<_> = activity.marks.iter().map(offset).collect();
    if duration.is_zero() || offsets.iter().any(|at| !(&Number::zero()..=duration).contains(&at)) {
        return;
    }
    let mut times = offsets.clone();
    times.sort();
    times.dedup();
    let place = |mark: usize| times.partition_point(|time| *time < offsets[mark]);
    let empty = |time: &Number| Mark {
        at: TimePoint::AfterStart(time.clone()),
        precondition: Formula::TRUE,
        effects: Vec::new(),
    };
    let mut merged: Vec<_> = times.iter().map(empty).collect();
    for (index, mark) in activity.marks.drain(..).enumerate() {
        let into = &mut merged[place(index)];
        into.precondition = Formula::all([into.precondition.clone(), mark.precondition]);
        into.effects.extend(mark.effects);
    }
    activity.marks = merged;
    for guard in &mut activity.guards {
        (guard.from, guard.to) = (place(guard.from), place(guard.to));
    }
}

impl Speller<'_> {
    /// The bounds, with each one that can change copied to a fluent at the start.
    pub(super) fn latch(
        &mut self,
        activity: &Activity,
        name: &str,
        bounds: &[(Relation, Expr)],
        start: &mut Transition,
    ) -> Vec<(Relation, Expr)> {
        let mut limits = bounds.to_vec();
        for (relation, bound) in &mut limits {
            let upper = !matches!(relation, Relation::AtLeast | Relation::Greater);
            if upper && !matches!(bound, Expr::Number(_)) {
                start.precondition.push(Formula::compare(
                    Relation::AtLeast,
                    bound.clone(),
                    number(0),
                ));
            }
            if !self.out.statics.is_static(bound) {
                let prefix = match relation {
                    Relation::Equal => "duration",
                    _ if upper => "longest",
                    _ => "shortest",
                };
                let latch =
                    self.declare(&format!("{prefix}-{name}"), &activity.parameters, Range::NUMBER);
                start.effects.push(assign(&latch, std::mem::replace(bound, value(&latch))));
            }
        }
        limits
    }

    /// A fluent that holds the duration of the next run, and the two actions that set it.
    pub(super) fn dial(
        &mut self,
        index: usize,
        name: &str,
        running: &Atom,
        bounds: &[(Relation, Expr)],
        start: &mut Transition,
        end: &mut Transition,
    ) -> Atom {
        let parameters = &self.ir.activities[index].parameters;
        let dial = self.declare(&format!("duration-{name}"), parameters, Range::NUMBER);
        let chosen = self.declare(&format!("prepared-{name}"), parameters, Range::Boolean);
        let mut longer = vec![holds(&self.ok()), holds(&chosen), holds(running).negated()];
        start.precondition.push(holds(&chosen));
        end.effects.push(set(&chosen, false));
        for (relation, bound) in bounds {
            start.precondition.push(self.out.grid.compare(*relation, &value(&dial), bound));
            if !matches!(relation, Relation::AtLeast | Relation::Greater)
                && self.out.statics.is_static(bound)
            {
                longer.push(self.out.grid.compare(Relation::Less, &value(&dial), bound));
            }
        }
        let prepare = Transition {
            precondition: vec![holds(&self.ok()), holds(&chosen).negated()],
            effects: vec![set(&chosen, true), assign(&dial, number(0))],
        };
        let step = Expr::Number(self.out.grid.delta());
        let lengthen = Transition { precondition: longer, effects: vec![increase(&dial, step)] };
        for (verb, body) in [("prepare", prepare), ("lengthen", lengthen)] {
            let name = self.name(&format!("{verb}-{name}"));
            self.action(name, parameters, Role::Bookkeeping, body);
        }
        dial
    }
}
