//! The PDDL+ problem while it is spelt out, and the machinery that all its activities share:
//! `ok`, `oc`, `gc` and the locks.
//!
//! Objects, types and the IR's fluents keep their ids. Objects, fluents and transitions get legal
//! and distinct names, the user's before the generated ones.

use super::grid::Grid;
use super::names::{Names, legal};
use super::statics::{Statics, timeline_can_spoil_goal};
use crate::compile::formulas::{holds, increase, number, set, terms, value, variables};
use crate::compile::ir::Ir;
use crate::compile::locks::Locks;
use crate::model::{
    Action, Atom, Effect, Event, Expr, Fluent, FluentId, Formula, InitialValue, Language, Problem,
    Range, Relation, TimePoint, TimedCondition, TimedEffect, Timing, Value, Variable, integer,
};
use crate::syntax::Span;

/// What a PDDL+ action stands for, with the index of the model's action.
#[derive(Clone, Debug)]
pub(super) enum Role {
    Instant(usize),
    /// With the duration, if an event ends the action.
    Start(usize, Option<Expr>),
    End(usize),
    /// Chooses a duration ahead of the start, or waives a preference.
    Bookkeeping,
}

/// A problem with only instantaneous actions, events and processes.
pub(crate) struct Spelled {
    pub problem: Problem,
    /// One for each action.
    pub(super) roles: Vec<Role>,
    pub grid: Grid,
    pub(super) statics: Statics,
}

/// A precondition and effects, to become an action or an event.
#[derive(Default)]
pub(super) struct Transition {
    pub precondition: Vec<Formula>,
    pub effects: Vec<Effect>,
}

impl Transition {
    pub fn and(mut self, other: Self) -> Self {
        self.precondition.extend(other.precondition);
        self.effects.extend(other.effects);
        self
    }
}

pub(super) struct Speller<'a> {
    pub ir: &'a Ir,
    pub out: Spelled,
    fluent_names: Names,
    pub transition_names: Names,
    pub locks: Locks,
    /// Whether there is a timeline whose end the goal has to wait for.
    pub awaits_timeline: bool,
    /// What others add to the event that opens each instant after the first.
    pub opening: Transition,
    /// The fluents that all activities share, each declared when it is first needed.
    shared: Vec<(&'static str, Atom)>,
}

impl<'a> Speller<'a> {
    pub fn new(source: &Problem, ir: &'a Ir, grid: Grid) -> Self {
        let mut signature = ir.signature.clone();
        Names::default().claim(signature.objects.iter_mut().map(|object| &mut object.name));
        let mut fluent_names = Names::default();
        fluent_names.claim(signature.fluents.iter_mut().map(|fluent| &mut fluent.name));
        let problem = Problem {
            domain_name: legal(&source.domain_name),
            name: legal(&source.name),
            signature,
            axioms: ir.axioms.clone(),
            init: ir.init.clone(),
            goal: ir.goal.clone(),
            metric: ir.metric.clone(),
            stepped: true,
            ..Problem::empty(Language::Pddl)
        };
        Self {
            ir,
            out: Spelled { problem, roles: Vec::new(), grid, statics: Statics::new(ir) },
            fluent_names,
            transition_names: Names::default(),
            locks: Locks::default(),
            awaits_timeline: timeline_can_spoil_goal(ir),
            opening: Transition::default(),
            shared: Vec::new(),
        }
    }

    /// Declares a fluent, and applies it to the parameters.
    pub fn declare(&mut self, name: &str, parameters: &[Variable], range: Range) -> Atom {
        let (fluents, span) = (&mut self.out.problem.signature.fluents, Span::default());
        let fluent = FluentId(fluents.len() as u32);
        let types = parameters.iter().map(|parameter| parameter.ty).collect();
        fluents.push(Fluent {
            name: self.fluent_names.fresh(name),
            parameters: types,
            range,
            span,
        });
        Atom { fluent, arguments: terms(parameters), span }
    }

    /// Declares a fluent without parameters, with its initial value.
    pub fn declare_with(&mut self, name: &str, value: Value) -> Atom {
        let range = if value == Value::True { Range::Boolean } else { Range::NUMBER };
        let atom = self.declare(name, &[], range);
        let fluent = atom.fluent;
        self.out.problem.init.push(InitialValue { fluent, arguments: Vec::new(), value });
        atom
    }

    pub fn find_shared(&self, name: &str) -> Option<Atom> {
        self.shared.iter().find(|(other, _)| *other == name).map(|(_, atom)| atom.clone())
    }

    pub fn shared(&mut self, name: &'static str, initial: Value) -> Atom {
        self.find_shared(name).unwrap_or_else(|| {
            let atom = self.declare_with(name, initial);
            self.shared.push((name, atom.clone()));
            atom
        })
    }

    /// True until the plan breaks a rule.
    pub fn ok(&mut self) -> Atom {
        self.shared("ok", Value::True)
    }

    /// Counts the open activities.
    pub fn oc(&mut self) -> Atom {
        self.shared("oc", Value::Number(integer(self.awaits_timeline.into())))
    }

    /// Positive from the passing of time until the next instant is opened.
    pub fn gc(&mut self) -> Atom {
        self.shared("gc", Value::Number(integer(0)))
    }

    /// `gc RELATION 0`.
    pub fn gc_is(&mut self, relation: Relation) -> Formula {
        Formula::compare(relation, value(&self.gc()), number(0))
    }

    pub fn count_open(&mut self, change: i64) -> Effect {
        increase(&self.oc(), number(change))
    }

    /// The machinery's share of the goal: `ok` holds, and nothing is running.
    pub fn goal(&mut self) {
        let (ok, oc) = (self.ok(), self.oc());
        self.require_in_goal(holds(&ok));
        self.require_in_goal(Formula::compare(Relation::Equal, value(&oc), number(0)));
    }

    pub fn require_in_goal(&mut self, condition: Formula) {
        let goal = &mut self.out.problem.goal;
        *goal = Formula::all([std::mem::replace(goal, Formula::TRUE), condition]);
    }

    /// Makes every instance of the predicate false when time passes.
    pub fn release_with_time(&mut self, fluent: FluentId) {
        let variables = variables(&self.out.problem.signature.fluent(fluent).parameters);
        let atom = Atom { fluent, arguments: terms(&variables), span: Span::default() };
        self.opening.effects.push(Effect { variables, ..set(&atom, false) });
    }

    pub fn declare_locks(&mut self) {
        let ir = self.ir;
        self.locks = Locks::new(ir, |prefix, fluent| {
            let Fluent { name, parameters, .. } = self.out.problem.signature.fluent(fluent).clone();
            self.declare(&format!("{prefix}-{name}"), &variables(&parameters), Range::Boolean)
                .fluent
        });
        for lock in self.locks.predicates() {
            self.release_with_time(lock);
        }
    }

    /// A fresh name for a transition.
    pub fn name(&mut self, wanted: &str) -> String {
        self.transition_names.fresh(wanted)
    }

    pub fn action(&mut self, name: String, parameters: &[Variable], role: Role, body: Transition) {
        let (at, span) = (TimePoint::start(), Span::default());
        let formula = Formula::all(body.precondition);
        self.out.roles.push(role);
        self.out.problem.actions.push(Action {
            name,
            parameters: parameters.to_vec(),
            duration: None,
            conditions: vec![TimedCondition { timing: Timing::At(at.clone()), formula, span }],
            effects: (body.effects.into_iter())
                .map(|effect| TimedEffect { at: at.clone(), earlier: Vec::new(), effect })
                .collect(),
            rates: Vec::new(),
            span,
        });
    }

    pub fn event(&mut self, wanted: &str, parameters: &[Variable], body: Transition) {
        let name = self.name(wanted);
        self.out.problem.events.push(Event {
            name,
            parameters: parameters.to_vec(),
            precondition: Formula::all(body.precondition),
            effects: body.effects,
        });
    }

    /// The event that loses `ok` where the condition holds.
    pub fn abort(&mut self, wanted: &str, parameters: &[Variable], condition: Vec<Formula>) {
        let ok = self.ok();
        let precondition = [vec![holds(&ok)], condition].concat();
        self.event(wanted, parameters, Transition { precondition, effects: vec![set(&ok, false)] });
    }
}
