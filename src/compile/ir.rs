//! The lifted PDDL+ problem that every search runs on.
//!
//! The paper's machinery is declared here, not spelt out. An [`Activity`] declares a running flag,
//! a clock, the process that drives the clock, the events that watch it, and its share of `ok` and
//! `oc`; [`Ir::locks`] declares the three locks of every fluent, and `gc`. The engine implements
//! these directly, and `export` spells them out as plain PDDL+.
//!
//! Formulas here are plain: every term is a variable or an object, and there is no object fluent,
//! `Expr::Value` or `Change::Point`.

use crate::model::{
    Atom, Axiom, Constraint, Effect, Event, Expr, FluentId, Formula, InitialValue, Metric, Number,
    Process, Rate, Relation, Signature, TimePoint, Variable,
};

#[derive(Clone, Debug)]
pub(crate) struct Ir {
    /// The model's, with the same ids, and the compiler's own fluents after them. An object
    /// fluent has become a predicate with its value as one more argument. The bounds of numeric
    /// fluents have moved to `constraints`.
    pub signature: Signature,
    pub init: Vec<InitialValue>,
    /// One for each of the model's actions, in the same order; then the bookkeeping of PDDL 3.
    pub activities: Vec<Activity>,
    /// How many of them are the model's.
    pub actions: usize,
    /// Timed literals, fluents and goals: an activity that runs from time 0, whose marks are all
    /// events at `TimePoint::AfterStart`, the first of them at 0. The goal waits for the last.
    pub timeline: Option<Activity>,
    pub events: Vec<Event>,
    pub processes: Vec<Process>,
    pub axioms: Vec<Axiom>,
    pub constraints: Vec<Constraint>,
    pub monitors: Vec<Monitor>,
    /// The fluents that PDDL 3 has added.
    pub flags: std::ops::Range<FluentId>,
    /// For the export: the time of the state that monitors look at, and the times they name.
    pub clock: Option<(Atom, Vec<Number>)>,
    pub goal: Formula,
    pub metric: Option<Metric>,
    /// Whether marks take the paper's locks. They do unless the input was PDDL+, whose actions
    /// follow one another within an instant.
    pub locks: bool,
}

impl Ir {
    /// Whether the activity with this number stands for no step of a plan, and is not the timeline.
    pub fn is_bookkeeping(&self, schema: u32) -> bool {
        (self.actions..self.activities.len()).contains(&(schema as usize))
    }

    /// The actions' activities, then the timeline.
    pub fn all_activities(&self) -> impl Iterator<Item = &Activity> {
        self.activities.iter().chain(&self.timeline)
    }
}

/// The transitions that stand for one action, and the clock they share.
#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub name: String,
    /// The action's, then one for each nested term in its duration.
    pub parameters: Vec<Variable>,
    pub clock: Clock,
    /// The start, which is a PDDL+ action; then the intermediate points, those after the start
    /// before those before the end, each group in order of time; then the end. Marks after the
    /// start are events on the clock, but the end of a flexible activity is an action.
    pub marks: Vec<Mark>,
    pub guards: Vec<Guard>,
    /// The process guarded by the running flag.
    pub rates: Vec<Rate>,
}

/// Expressions are read, and latched, at the start.
#[derive(Clone, Debug)]
pub(crate) enum Clock {
    /// An instantaneous action: one mark, and no running flag.
    None,
    Fixed(Expr),
    /// Bounds `duration RELATION expression`.
    Flexible(Vec<(Relation, Expr)>),
}

/// A PDDL+ action or event at one point of an activity.
#[derive(Clone, Debug)]
pub(crate) struct Mark {
    pub at: TimePoint,
    /// If it is false when an event falls due, `ok` is lost.
    pub precondition: Formula,
    pub effects: Vec<Effect>,
}

/// A condition on the last state of each instant from one mark up to, but not including, another.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    /// Indices into the activity's marks.
    pub from: usize,
    pub to: usize,
    pub kind: GuardKind,
}

#[derive(Clone, Debug)]
pub(crate) enum GuardKind {
    /// `ok` is lost unless this holds.
    Invariant(Formula),
    /// Takes place, without locks, where its condition holds. It clears the latch of a
    /// conditional effect whose `over all` condition has failed.
    Monitor(Effect),
}

/// For all `variables`, the automaton of one rule of PDDL 3. It sees the initial state and the last
/// state of each instant. What it asks of the plan's end is in the goal.
#[derive(Clone, Debug)]
pub(crate) struct Monitor {
    pub name: String,
    /// The rule as written.
    pub text: String,
    pub variables: Vec<Variable>,
    /// The formulas whose truth it follows.
    pub subjects: Vec<Formula>,
    /// Conditional effects on its flags. They take place as a state is left.
    pub updates: Vec<Effect>,
    /// What every state has to satisfy, unless `waived` holds.
    pub demand: Formula,
    pub waived: Option<Atom>,
    /// If the initial state fails the demand, the monitor rests until this holds, as it must.
    pub grace: Option<Atom>,
    /// Stands for the order of the happenings that change its subjects.
    pub lock: Option<Atom>,
    pub transients: Transients,
}

/// What a monitor makes of the states between the happenings of one instant. A plan does not pass
/// through them, but a search that takes those happenings one at a time does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transients {
    /// They can only help.
    Harmless,
    /// Each is judged by itself.
    Judged,
    /// They do no harm if no subject changes twice in an instant.
    Remembered,
    /// The same, unless both subjects turn false in one.
    Answered,
}
