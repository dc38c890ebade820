//! Conditions on the last state of an instant: `over all`, monitors and constraints.
//!
//! An event would see the states between the happenings of one instant; a process sees only the
//! last. So a process raises `breach` where a condition fails, and an event then loses `ok`.

use super::activity::Run;
use super::machinery::{Speller, Transition};
use super::time::rate;
use crate::compile::formulas::{
    WithDuration, holds, map_comparisons, negation, number, set, value,
};
use crate::compile::ir::{GuardKind, Monitor};
use crate::model::{Atom, Effect, Expr, Formula, Range, Relation, Value, Variable, integer};

/// A condition that must hold for all `parameters` while `active` does.
struct Watch<'a> {
    name: &'a str,
    parameters: &'a [Variable],
    active: Formula,
    condition: &'a Formula,
    /// Whether an undefined value breaks the condition.
    strict: bool,
}

/// What is left of a condition in the limit: strict comparisons become weak.
fn closure(condition: &Formula) -> Formula {
    map_comparisons(condition, &|relation, left, right| {
        let relation = match relation {
            Relation::Less => Relation::AtMost,
            Relation::Greater => Relation::AtLeast,
            weak => weak,
        };
        Formula::compare(relation, left.clone(), right.clone())
    })
}

impl Speller<'_> {
    fn breach(&mut self) -> Atom {
        self.find_shared("breach").unwrap_or_else(|| {
            let breach = self.shared("breach", Value::Number(integer(0)));
            let raised = self.out.grid.compare(Relation::Greater, &value(&breach), &number(0));
            self.abort("abort-on-breach", &[], vec![raised]);
            breach
        })
    }

    /// The flag that a happening raises and the passing of time clears. The goal waits for that if
    /// there are constraints, so that the last state too is checked, or if it does not await the
    /// timeline, so that a timed literal which the last happening has locked out loses `ok`.
    pub(super) fn unchecked(&mut self) -> Option<Atom> {
        let skips_timeline = self.ir.timeline.is_some() && !self.awaits_timeline;
        let watches = !self.ir.constraints.is_empty() || !self.ir.monitors.is_empty();
        (self.ir.locks && (skips_timeline || watches))
            .then(|| self.shared("unchecked", Value::True))
    }

    fn watch(&mut self, Watch { name, parameters, active, condition, strict }: Watch) {
        let (ok, breach) = (self.ok(), self.breach());
        // A failed comparison and its negation are both false on an undefined value. There, one
        // process raises `breach` regardless, and another undoes that while the condition holds.
        let processes = if strict && self.out.statics.may_be_undefined(condition) {
            vec![("doubt", Formula::TRUE, 1), ("uphold", condition.clone(), -1)]
        } else {
            vec![("violate", negation(condition), 1)]
        };
        for (verb, when, change) in processes {
            let (name, active) = (format!("{verb}-{name}"), Formula::all([active.clone(), when]));
            self.timed_process(&name, parameters, active, vec![rate(&breach, change)]);
        }
        // Continuous change can break the condition during the last step before its interval ends.
        if self.out.statics.flows(condition) {
            let lose = Effect { condition: negation(&closure(condition)), ..set(&ok, false) };
            self.inspect(name, parameters, active, vec![lose]);
        }
    }

    /// An event with these effects, on the state that the passing of time leaves. The next instant
    /// does not open before it has fired wherever `active` holds.
    fn inspect(
        &mut self,
        name: &str,
        parameters: &[Variable],
        active: Formula,
        mut effects: Vec<Effect>,
    ) {
        let inspected = self.declare(&format!("inspected-{name}"), parameters, Range::Boolean);
        self.release_with_time(inspected.fluent);
        let pending = Formula::all([active, holds(&inspected).negated()]);
        self.opening.precondition.push(Formula::forall(parameters.to_vec(), negation(&pending)));
        let precondition = vec![holds(&self.ok()), self.gc_is(Relation::Greater), pending];
        effects.insert(0, set(&inspected, true));
        self.event(&format!("inspect-{name}"), parameters, Transition { precondition, effects });
    }

    pub(super) fn guards(&mut self, run: &Run) {
        let (parameters, with) = (&run.activity.parameters, WithDuration(&run.duration));
        let last = run.activity.marks.len() - 1;
        for guard in run.activity.guards.iter().filter(|guard| guard.from != last && guard.to != 0)
        {
            let passed = |mark: usize| run.passed.get(mark)?.as_ref().map(holds);
            let active = [
                Some(holds(&run.running)),
                passed(guard.from),
                passed(guard.to).map(Formula::negated),
            ];
            let active = Formula::all(active.into_iter().flatten());
            match &guard.kind {
                GuardKind::Invariant(condition) => {
                    let condition = &with.formula(condition);
                    self.watch(Watch {
                        name: run.name,
                        parameters,
                        active,
                        condition,
                        strict: true,
                    });
                }
                GuardKind::Monitor(effect) => {
                    self.inspect(run.name, parameters, active, vec![with.effect(effect)]);
                }
            }
        }
    }

    /// Each monitor of PDDL 3 looks at the initial state, and then inspects every instant.
    pub(super) fn monitors(&mut self) {
        let ir = self.ir;
        if let Some((clock, _)) = &ir.clock {
            self.out.problem.goal = self.on_grid(clock, &self.out.problem.goal);
        }
        for Monitor { name, variables, updates, .. } in &ir.monitors {
            let mut updates = updates.clone();
            for (update, (clock, _)) in updates.iter_mut().zip(ir.clock.iter().cycle()) {
                update.condition = self.on_grid(clock, &update.condition);
            }
            let primed = self.declare(&format!("primed-{name}"), variables, Range::Boolean);
            let first = Transition {
                precondition: vec![holds(&self.ok()), holds(&primed).negated()],
                effects: [vec![set(&primed, true)], updates.clone()].concat(),
            };
            self.event(&format!("prime-{name}"), variables, first);
            self.inspect(name, variables, Formula::TRUE, updates);
        }
    }

    /// The formula, with the clock compared as every other clock is.
    fn on_grid(&self, clock: &Atom, formula: &Formula) -> Formula {
        map_comparisons(formula, &|relation, left, right| match left {
            Expr::Fluent(atom) if atom == clock => self.out.grid.compare(relation, left, right),
            _ => Formula::compare(relation, left.clone(), right.clone()),
        })
    }

    pub(super) fn constraints(&mut self) {
        let Some(unchecked) = self.unchecked() else { return };
        self.release_with_time(unchecked.fluent);
        self.require_in_goal(holds(&unchecked).negated());
        for constraint in &self.ir.constraints {
            let (parameters, condition) = match &constraint.formula {
                Formula::Forall(variables, body) => (&variables[..], &**body),
                formula => (&[][..], formula),
            };
            let (name, strict) = (&constraint.name, !constraint.exempts_undefined);
            self.watch(Watch { name, parameters, active: Formula::TRUE, condition, strict });
        }
    }
}
