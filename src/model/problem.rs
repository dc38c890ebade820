//! A whole planning problem.

use super::{
    Action, Effect, Event, Expr, FluentId, Formula, Number, ObjectId, Process, Signature,
    TimedCondition, Trajectory, Variable,
};

#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub language: Language,
    pub domain_name: String,
    pub name: String,
    pub signature: Signature,
    pub actions: Vec<Action>,
    pub events: Vec<Event>,
    pub processes: Vec<Process>,
    /// Sorted by stratum.
    pub axioms: Vec<Axiom>,
    pub constraints: Vec<Constraint>,
    /// Each ground fluent at most once. Facts left out are false, and functions undefined.
    pub init: Vec<InitialValue>,
    /// Timed literals and fluents, sorted by time.
    pub timed_effects: Vec<(Number, Effect)>,
    /// Conditions at absolute times. `TimePoint::end()` may close a `Between`, and is then the
    /// end of the plan, whose last state counts too.
    pub timed_goals: Vec<TimedCondition>,
    pub goal: Formula,
    pub trajectory: Trajectory,
    pub metric: Option<Metric>,
    /// Whether it was written for discrete time, as t2p's own export is.
    pub stepped: bool,
}

/// PDDL ignores letter case, and ANML does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Language {
    Pddl,
    Anml,
}

#[derive(Clone, Debug)]
pub(crate) struct InitialValue {
    pub fluent: FluentId,
    pub arguments: Vec<ObjectId>,
    pub value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    True,
    Number(Number),
    Object(ObjectId),
}

/// A rule for a derived predicate: `head(parameters)` holds if `body` does.
#[derive(Clone, Debug)]
pub(crate) struct Axiom {
    pub head: FluentId,
    pub parameters: Vec<Variable>,
    pub body: Formula,
    /// The body negates only derived predicates of lower strata.
    pub stratum: u32,
}

/// A condition on every state of a plan: ENHSP's `:constraint`, with its parameters quantified.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub name: String,
    pub formula: Formula,
    /// Whether an instance with no value is exempt, as it is from a numeric fluent's bounds.
    pub exempts_undefined: bool,
}

impl Constraint {
    pub fn new(name: String, formula: Formula) -> Self {
        Self { name, formula, exempts_undefined: false }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Metric {
    pub direction: Direction,
    pub expression: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Minimize,
    Maximize,
}

/// How the files of t2p's export begin.
pub(crate) const EXPORT_HEADER: &str = "; Discrete PDDL+, compiled by t2p for the time step";

impl Problem {
    pub fn empty(language: Language) -> Self {
        Self {
            language,
            domain_name: String::new(),
            name: String::new(),
            signature: Signature::default(),
            actions: Vec::new(),
            events: Vec::new(),
            processes: Vec::new(),
            axioms: Vec::new(),
            constraints: Vec::new(),
            init: Vec::new(),
            timed_effects: Vec::new(),
            timed_goals: Vec::new(),
            goal: Formula::TRUE,
            trajectory: Trajectory::default(),
            metric: None,
            stepped: false,
        }
    }

    /// Whether it has processes or events, and so the discrete PDDL+ semantics.
    pub fn is_hybrid(&self) -> bool {
        !self.processes.is_empty() || !self.events.is_empty()
    }

    /// Whether it has durative actions, timed effects, timed goals or rules that name a time.
    pub fn is_temporal(&self) -> bool {
        self.actions.iter().any(|action| action.duration.is_some())
            || !self.timed_effects.is_empty()
            || !self.timed_goals.is_empty()
            || self.trajectory.times().next().is_some()
    }
}
