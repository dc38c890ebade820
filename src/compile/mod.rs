//! The paper's compilation: from the model to the PDDL+ IR.
//!
//! Each action becomes an activity, whose marks are the paper's start action and end event or
//! action. The result is lifted, and linear in the size of the model.
//!
//! PDDL 3, which the paper does not have, is lowered first, by [`trajectory`].
//!
//! The paper's section "Compile Temporal Planning into PDDL+", in its order. The IR declares each
//! definition, and the function of `export` in the last column spells it out.
//!
//! | Definition | Declared by | Spelt out by |
//! |---|---|---|
//! | The fluents *ok*, *oc*, *gc*, with their initial values | [`ir::Ir`] | `machinery`: `ok`, `oc`, `gc` |
//! | Running flags *r* and clocks *c* | [`ir::Clock`] | `activity`: `start_action` |
//! | The locks *rl*, *al*, *il* | [`ir::Ir::locks`] | `machinery`: `declare_locks` |
//! | The goal | [`ir::Ir::goal`] | `machinery`: `goal` |
//! | The lock precondition λ | [`locks::accesses`] | [`locks::Locks::lock_precondition`] |
//! | The lock effects L | [`locks::accesses`] | [`locks::Locks::lock_effects`] |
//! | The instantaneous action | The only [`ir::Mark`] | `activity`: `instantaneous_action` |
//! | The start action | The first mark | `activity`: `start_action` |
//! | The end action, for a flexible duration | The last mark | `activity`: `end_action_or_event` |
//! | The process of a clock | [`ir::Activity`] | `activity`: `clock_process` |
//! | The process of *gc* | [`ir::Ir::locks`] | `time`: `lock_event` |
//! | The end event, for a fixed duration | The last mark | `activity`: `end_action_or_event` |
//! | The over-all event | [`ir::Guard`] | `guards`: `watch`, as a process and an event |
//! | The expiry events | [`ir::Clock`] | `activity`: `expiry_events` |
//! | The event that resets the locks | [`ir::Ir::locks`] | `time`: `lock_event` |
//! | The temporal plan of a compiled one | | `decode`: `temporal_plan` |

mod activity;
pub(crate) mod export;
mod formulas;
pub(crate) mod ir;
mod locks;
mod terms;
mod timeline;
mod trajectory;

use crate::model::{
    Atom, Axiom, Constraint, Event, Expr, FluentId, Formula, Metric, Problem, Process, Range,
    Relation, Term, VarId, Variable,
};
use ir::{Ir, Monitor};
use terms::Compiler;
use trajectory::{Lowered, Style};

/// The IR to search on.
pub(crate) fn compile(problem: &Problem) -> Ir {
    compile_in(if problem.is_hybrid() { Style::Events } else { Style::Marks }, problem)
}

fn compile_in(style: Style, source: &Problem) -> Ir {
    if source.trajectory.is_empty() {
        return compile_lowered(source, &[]);
    }
    let Lowered { problem, monitors, clock } = trajectory::lower(source, style);
    let fluents = |problem: &Problem| FluentId(problem.signature.fluents.len() as u32);
    Ir {
        actions: source.actions.len(),
        flags: fluents(source)..fluents(&problem),
        clock: clock.map(|clock| (clock, source.trajectory.times().cloned().collect())),
        ..compile_lowered(&problem, &monitors)
    }
}

fn compile_lowered(problem: &Problem, monitors: &[Monitor]) -> Ir {
    let mut compiler = Compiler::new(problem);
    let monitors = monitors.iter().map(|monitor| compiler.monitor(monitor)).collect();
    let activities = problem.actions.iter().map(|action| compiler.activity(action)).collect();
    let timed = compiler.timeline();
    let events = problem.events.iter().map(|event| compiler.event(event)).collect();
    let processes = problem.processes.iter().map(|process| compiler.process(process)).collect();
    let axioms = (problem.axioms.iter())
        .map(|axiom| Axiom {
            body: compiler.formula(&axiom.body, &axiom.parameters),
            ..axiom.clone()
        })
        .collect();
    let constraints = (problem.constraints.iter())
        .map(|constraint| Constraint {
            formula: compiler.formula(&constraint.formula, &[]),
            ..constraint.clone()
        })
        .chain(timed.constraints)
        .chain(bounds(problem))
        .collect();
    let goal = Formula::all([compiler.formula(&problem.goal, &[]), timed.goal]);
    let metric = problem.metric.as_ref().and_then(|metric| {
        let expression = compiler.plain_expr(&metric.expression)?;
        Some(Metric { expression, ..*metric })
    });
    Ir {
        signature: compiler.signature,
        init: compiler.init,
        activities,
        actions: problem.actions.len(),
        timeline: timed.activity,
        events,
        processes,
        axioms,
        constraints,
        monitors,
        flags: FluentId(0)..FluentId(0),
        clock: None,
        goal,
        metric,
        locks: !problem.is_hybrid(),
    }
}

impl Compiler<'_> {
    fn event(&mut self, event: &Event) -> Event {
        let mut precondition = vec![self.formula(&event.precondition, &event.parameters)];
        let mut effects = Vec::new();
        for effect in &event.effects {
            self.effect(effect, &event.parameters, &mut precondition, &mut effects);
        }
        Event { precondition: Formula::all(precondition), effects, ..event.clone() }
    }

    fn monitor(&mut self, monitor: &Monitor) -> Monitor {
        let mut plain = monitor.clone();
        let conditions = plain.updates.iter_mut().map(|update| &mut update.condition);
        for formula in conditions.chain(&mut plain.subjects).chain([&mut plain.demand]) {
            *formula = self.formula(formula, &monitor.variables);
        }
        plain
    }

    fn process(&mut self, process: &Process) -> Process {
        Process {
            precondition: self.formula(&process.precondition, &process.parameters),
            rates: process.rates.iter().map(|rate| self.rate(rate, &process.parameters)).collect(),
            ..process.clone()
        }
    }
}

/// A constraint for each bounded numeric fluent that something changes.
fn bounds(problem: &Problem) -> impl Iterator<Item = Constraint> {
    terms::changed_fluents(problem).into_iter().filter_map(|id| {
        let fluent = problem.signature.fluent(id);
        let Range::Number { lower, upper } = &fluent.range else { return None };
        let variables: Vec<_> = (fluent.parameters.iter().zip(0..))
            .map(|(&ty, place)| Variable { name: format!("x{place}"), id: VarId(place), ty })
            .collect();
        let arguments = variables.iter().map(|variable| Term::Var(variable.id)).collect();
        let value = Expr::Fluent(Atom { fluent: id, arguments, span: fluent.span });
        let limits: Vec<_> = [(Relation::AtLeast, lower), (Relation::AtMost, upper)]
            .into_iter()
            .filter_map(|(relation, bound)| {
                Some(Formula::compare(relation, value.clone(), Expr::Number(bound.clone()?)))
            })
            .collect();
        (!limits.is_empty()).then(|| Constraint {
            name: format!("bounds-of-{}", fluent.name),
            exempts_undefined: true,
            formula: Formula::forall(variables, Formula::all(limits)),
        })
    })
}
