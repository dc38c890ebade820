//! Says why a goal is out of reach of the relaxed problem.

use super::exact::Node;
use super::prune::Reachable;
use super::{Dynamics, Effect, Grounder, Halt, Slot, Test, TestKind, flatten};
use crate::compile::ir::{Activity, Clock, GuardKind};
use crate::model::{Atom, Change, Expr, Formula, ObjectId, Range, Term};

impl Grounder<'_> {
    pub(super) fn unreachable(&self, reason: String) -> Halt {
        if let Some(overlong) = &self.overlong {
            return Halt::TooLarge(overlong.clone());
        }
        let inexact = self.expressions.inexact.then_some("some numbers are not exact");
        Halt::Unreachable { reason, doubt: self.doubt.or(inexact) }
    }

    /// For a goal that static facts or values alone make false.
    pub(super) fn false_goal(&mut self) -> Halt {
        let parts = self.ir.goal.conjuncts();
        let reason = match parts.iter().find(|part| self.condition([*part]).is_none()) {
            Some(part) => format!("the goal {}, and nothing changes that", self.fault(part)),
            None => "the goal contradicts itself".into(),
        };
        self.unreachable(reason)
    }

    pub(super) fn unreachable_goal(
        &mut self,
        goal: Test,
        dynamics: &Dynamics,
        reachable: &Reachable,
    ) -> Halt {
        let mut reason = format!("nothing can achieve the goal {}", self.describe(goal));
        if let Some((fact, value)) = goal.as_literal() {
            let wanted = if value { Effect::Set(fact) } else { Effect::Clear(fact) };
            let ground = dynamics
                .activities
                .iter()
                .skip(usize::from(dynamics.timeline.is_some()))
                .find_map(|activity| {
                    let marks = dynamics.marks(activity);
                    marks
                        .iter()
                        .flat_map(|mark| flatten(&mark.effects))
                        .find(|(_, effect)| **effect == wanted)?;
                    let mut tests = marks
                        .iter()
                        .flat_map(|mark| mark.invariant().iter().chain(&mark.precondition));
                    let blocked = *tests.find(|&&test| !self.can_hold(test, reachable))?;
                    let name = &self.ir.activities[activity.origin.schema as usize].name;
                    Some(format!("`{name}` needs {}, which never holds", self.describe(blocked)))
                });
            if let Some(cause) =
                ground.or_else(|| self.blocked_schema(Slot(fact.0), value, reachable))
            {
                reason += &format!(": {cause}");
            }
        }
        self.unreachable(reason)
    }

    fn describe(&self, test: Test) -> String {
        let name = |atom| self.atoms.describe(Slot(atom), &self.ir.signature);
        match test.kind() {
            TestKind::Literal(fact, true) => name(fact.0),
            TestKind::Literal(fact, false) => format!("(not {})", name(fact.0)),
            TestKind::Comparison(index) => {
                let mut names = Vec::new();
                self.expressions.each_variable(self.tests.comparisons[index].0, |var| {
                    let unset = self.atoms.initial(Slot(var.0)).is_none();
                    names.push(name(var.0) + if unset { " (which has no value)" } else { "" });
                });
                format!("condition on {}", names.join(" and "))
            }
            TestKind::Any(index) => {
                let first = self.tests.disjunctions[index][0][0];
                format!("(or {} ...)", self.describe(first))
            }
        }
    }

    /// What is wrong with a formula that never holds under the current binding.
    fn fault(&mut self, formula: &Formula) -> String {
        let signature = &self.ir.signature;
        let mut atoms = Vec::new();
        if !has_quantifier(formula) {
            formula.each_atom(&mut |atom| atoms.push(atom));
        }
        let numeric = |atom: &Atom| signature.fluent(atom.fluent).range != Range::Boolean;
        let unset = atoms.iter().find(|atom| numeric(atom) && self.find(atom).is_none());
        match (unset, formula) {
            (Some(atom), _) => format!("reads {}, which has no value", self.written(atom)),
            (None, Formula::Atom(atom)) => format!("needs {}, which is false", self.written(atom)),
            (None, _) if atoms.is_empty() => "has a condition that is false".into(),
            (None, _) => format!("has a condition on {} that is false", self.written(atoms[0])),
        }
    }

    fn written(&self, atom: &Atom) -> String {
        let arguments: Vec<_> = atom.arguments.iter().map(|term| self.object(term)).collect();
        self.ir.signature.call(&self.ir.signature.fluent(atom.fluent).name, &arguments)
    }

    /// Looks at one instance of an action that could give the atom its value, and finds what stops it.
    fn blocked_schema(&mut self, goal: Slot, value: bool, reachable: &Reachable) -> Option<String> {
        let ir = self.ir;
        ir.activities.iter().find_map(|activity| {
            let effect = activity.marks.iter().flat_map(|mark| &mark.effects).find(|effect| {
                effect.target.fluent == self.atoms.fluent(goal)
                    && matches!(effect.change, Change::Set(set) if set == value)
            })?;
            let first = |ty| ir.signature.members(ty).first().copied();
            self.binding = activity
                .parameters
                .iter()
                .map(|p| first(p.ty))
                .collect::<Option<Vec<ObjectId>>>()?;
            for (term, object) in
                effect.target.arguments.iter().zip(self.atoms.arguments(goal).to_vec())
            {
                match term {
                    Term::Var(id) => self.bind(id.index(), object),
                    constant => (self.object(constant) == object).then_some(())?,
                }
            }
            let call =
                ir.signature.call(&activity.name, &self.binding[..activity.parameters.len()]);
            Some(format!("{call} {}", self.blocked_instance(activity, reachable)?))
        })
    }

    fn blocked_instance(&mut self, activity: &Activity, reachable: &Reachable) -> Option<String> {
        let invariants = activity.guards.iter().filter_map(|guard| match &guard.kind {
            GuardKind::Invariant(formula) => Some(formula),
            GuardKind::Monitor(_) => None,
        });
        let conditions = activity.marks.iter().map(|mark| &mark.precondition).chain(invariants);
        for part in conditions.flat_map(Formula::conjuncts) {
            let never = match part {
                Formula::Atom(atom) => !self.find(atom).is_some_and(|slot| {
                    self.atoms.initial(slot).is_some() || reachable.changes(slot)
                }),
                _ => self.condition([part]).is_none(),
            };
            if never {
                return Some(self.fault(part));
            }
        }
        let Clock::Fixed(duration) = &activity.clock else { return None };
        let value = self.expr(duration);
        let read =
            Formula::compare(crate::model::Relation::Equal, duration.clone(), Expr::Duration);
        (self.expressions.node(value) == Node::Undefined).then(|| self.fault(&read))
    }
}

fn has_quantifier(formula: &Formula) -> bool {
    match formula {
        Formula::Exists(..) | Formula::Forall(..) => true,
        Formula::Not(inner) => has_quantifier(inner),
        Formula::And(parts) | Formula::Or(parts) => parts.iter().any(has_quantifier),
        _ => false,
    }
}
