//! The ground PDDL+ task.
//!
//! It keeps only the fluents that can change and that matter, but its locks name every fluent
//! that a transition mentions, because interference counts what is written.

mod condition;

pub(crate) use condition::*;
use std::ops::Range;

use super::{Bounds, Comparison, Ticks, TimeScale, Value};
use crate::compile::ir::Ir;
use crate::model::{ObjectId, Relation, id};

id!(Fact);
id!(
    /// A numeric fluent.
    Var
);
id!(
    /// A ground fluent of any kind, as something to lock.
    Slot
);
id!(ValueId);
id!(ActivityId);
id!(TransitionId);

/// Holds the duration of the activity whose transition is being applied. It is not stored.
pub(crate) const DURATION: Var = Var(0);

/// Where a mark lies in its activity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Offset {
    AfterStart(Ticks),
    BeforeEnd(Ticks),
}

impl Offset {
    /// The range of clock values at which the mark may fire.
    #[inline]
    pub fn due(self, duration: Bounds) -> Bounds {
        match self {
            Self::AfterStart(at) => Bounds::exactly(at),
            Self::BeforeEnd(by) => {
                Bounds { lower: duration.lower - by, upper: duration.upper - by }
            }
        }
    }
}

/// A ground mark.
#[derive(Clone, Debug)]
pub(crate) struct Transition {
    pub activity: ActivityId,
    pub at: Offset,
    pub precondition: Condition,
    /// Sorted, so facts are cleared before they are set.
    pub effects: Box<[Effect]>,
    /// Sorted, one for each slot.
    pub locks: Box<[Lock]>,
    /// What must hold while the activity waits for this mark.
    pub guard: Option<Box<Guard>>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Guard {
    pub invariant: Condition,
    pub monitors: Box<[Effect]>,
    /// The sorted slots that the invariant and the monitors read.
    pub watched: Box<[Slot]>,
}

impl Transition {
    #[inline]
    pub fn invariant(&self) -> &[Test] {
        self.guard.as_ref().map_or(&[], |guard| &guard.invariant)
    }

    pub fn monitors(&self) -> &[Effect] {
        self.guard.as_ref().map_or(&[], |guard| &guard.monitors)
    }

    pub fn watched(&self) -> &[Slot] {
        self.guard.as_ref().map_or(&[], |guard| &guard.watched)
    }

    /// Whether the two may not share an instant.
    pub fn clashes_with(&self, other: &Self) -> bool {
        let (mut ours, mut theirs) = (&self.locks[..], &other.locks[..]);
        while let ([a, our_rest @ ..], [b, their_rest @ ..]) = (ours, theirs) {
            if a.slot() == b.slot() && (a != b || a.access() == Access::Assign) {
                return true;
            }
            if a < b { ours = our_rest } else { theirs = their_rest }
        }
        false
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Clock {
    None,
    Constant(Bounds),
    /// Bounds `duration RELATION value`, read from the state at the start.
    Computed(Box<[(Relation, ValueId)]>),
}

impl Clock {
    pub fn is_flexible(&self) -> bool {
        match self {
            Self::None => false,
            Self::Constant(bounds) => !bounds.is_fixed(),
            Self::Computed(bounds) => bounds.iter().all(|bound| bound.0 != Relation::Equal),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Activity {
    pub origin: Origin,
    pub clock: Clock,
    /// Its marks are the transitions from `start` to `end`, in order of time.
    pub start: TransitionId,
    pub end: TransitionId,
    /// Whether something before the end depends on the duration, so the start must settle it.
    pub commits: bool,
    /// What it adds to a linear metric that is to be minimised, as far as that is constant.
    pub cost: f64,
    pub processes: Box<[Process]>,
}

impl Activity {
    pub fn marks(&self) -> Range<usize> {
        self.start.index()..self.end.index() + 1
    }
}

/// The schema that something is an instance of, and where its arguments begin.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub schema: u32,
    pub arguments: u32,
}

impl Origin {
    pub const TIMELINE: Self = Self { schema: u32::MAX, arguments: 0 };
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub origin: Origin,
    pub precondition: Condition,
    pub effects: Box<[Effect]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub precondition: Condition,
    /// Changes per unit of time.
    pub rates: Box<[(Var, ValueId)]>,
    /// The slots that it reads or changes.
    pub slots: Box<[Slot]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Axiom {
    pub head: Fact,
    pub body: Condition,
    pub stratum: u32,
}

/// A condition on every state.
#[derive(Clone, Debug)]
pub(crate) struct Constraint {
    pub condition: Condition,
    pub watched: Box<[Slot]>,
}

/// Everything that reads or changes the state.
#[derive(Clone, Debug, Default)]
pub(crate) struct Dynamics {
    pub activities: Vec<Activity>,
    pub transitions: Vec<Transition>,
    pub timeline: Option<ActivityId>,
    /// The sorted times of the timeline's marks that were rounded to a tick.
    pub rounded_ticks: Vec<Ticks>,
    pub events: Vec<Event>,
    pub processes: Vec<Process>,
    /// Sorted by stratum.
    pub axioms: Vec<Axiom>,
    pub constraints: Vec<Constraint>,
    pub goal: Condition,
    pub arguments: Vec<ObjectId>,
}

/// The metric, as something to minimise. Without one it is the makespan.
#[derive(Clone, Debug)]
pub(crate) enum Objective {
    /// This constant, the activities' costs, and the price of the makespan.
    Additive(f64),
    /// A value of the last state, in which [`DURATION`] is the makespan. Costs are only a guide.
    OfState(Value),
    /// The task lacks fluents or activities that the metric depends on.
    Dropped,
}

#[derive(Clone, Debug)]
pub(crate) struct Task {
    pub dynamics: Dynamics,
    pub time: TimeScale,
    /// Whether it has the discrete semantics of PDDL+, and so no locks.
    pub hybrid: bool,
    /// The slot of each fact. The first `calendar` facts change only by timed literals, and are
    /// read only as conjuncts of marks' conditions.
    pub fact_slots: Vec<Slot>,
    pub calendar: usize,
    pub var_slots: Vec<Slot>,
    pub slots: usize,
    pub initial_facts: Vec<Fact>,
    /// NaN is undefined. A large variable is counted from a base, here and in every state.
    pub initial_values: Vec<f64>,
    /// For each variable, a number whose product with it is always whole, or 0 if none is known.
    pub scales: Vec<f64>,
    /// For each variable, the size from which arithmetic on it may round.
    pub exact_below: Vec<f64>,
    pub values: Vec<Value>,
    pub comparisons: Vec<Comparison>,
    pub disjunctions: Vec<Box<[Condition]>>,
    /// What a unit of makespan adds to the metric, beside the activities' costs.
    pub time_cost: f64,
    pub objective: Objective,
    /// Whether some activity has a negative cost.
    pub rewards: bool,
    /// Why the task may lack a plan that the model has. With a doubt, nothing is proved.
    pub doubt: Option<&'static str>,
    /// The refusal to give if no plan is found, when a time was too long to hold.
    pub overlong: Option<String>,
    /// Whether a plan may run one activity several times at once.
    pub self_overlap: bool,
    pub atoms: super::Atoms,
    /// What it was ground from.
    pub ir: std::sync::Arc<Ir>,
}

impl std::ops::Deref for Task {
    type Target = Dynamics;

    fn deref(&self) -> &Dynamics {
        &self.dynamics
    }
}

impl Dynamics {
    #[inline]
    pub fn transition(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.index()]
    }

    #[inline]
    pub fn activity(&self, id: ActivityId) -> &Activity {
        &self.activities[id.index()]
    }

    #[inline]
    pub fn activity_of(&self, id: TransitionId) -> &Activity {
        self.activity(self.transition(id).activity)
    }

    pub fn marks(&self, activity: &Activity) -> &[Transition] {
        &self.transitions[activity.marks()]
    }

    pub fn is_timeline(&self, activity: ActivityId) -> bool {
        self.timeline == Some(activity)
    }

    #[inline]
    pub fn is_start(&self, mark: TransitionId) -> bool {
        self.activity_of(mark).start == mark
    }

    pub fn is_on_timeline(&self, mark: TransitionId) -> bool {
        self.is_timeline(self.transition(mark).activity)
    }

    /// How far a mark of the timeline may lie from its tick. Other marks keep that much further away.
    pub fn blur(&self, mark: &Transition) -> Ticks {
        let rounded = |at| self.rounded_ticks.binary_search(&at).is_ok();
        Ticks::from(matches!(mark.at, Offset::AfterStart(at) if rounded(at)))
    }

    pub fn arguments(&self, origin: Origin, count: usize) -> &[ObjectId] {
        &self.arguments[origin.arguments as usize..][..count]
    }

    /// The processes of the problem and of every activity.
    pub fn all_processes(&self) -> impl Iterator<Item = &Process> {
        self.processes.iter().chain(self.activities.iter().flat_map(|a| &a.processes))
    }

    /// Every simple effect of a mark or an event.
    pub fn all_effects(&self) -> impl Iterator<Item = &Effect> {
        (self.transitions.iter().map(|transition| &transition.effects))
            .chain(self.events.iter().map(|event| &event.effects))
            .flat_map(|effects| flatten(effects).map(|(_, effect)| effect))
    }
}

impl Task {
    /// The value of the empty plan, if every step and every delay can only add to it.
    pub fn least_value(&self) -> Option<f64> {
        if let Objective::Additive(offset) = self.objective {
            (!self.rewards).then_some(offset)
        } else {
            None
        }
    }

    pub fn facts(&self) -> usize {
        self.fact_slots.len()
    }

    #[inline]
    pub fn value(&self, id: ValueId) -> &Value {
        &self.values[id.index()]
    }

    /// Visits the literals and comparisons of a condition.
    pub fn each_leaf(&self, tests: &[Test], visit: &mut impl FnMut(Test)) {
        for &test in tests {
            match test.kind() {
                TestKind::Any(index) => {
                    self.disjunctions[index].iter().for_each(|tests| self.each_leaf(tests, visit))
                }
                _ => visit(test),
            }
        }
    }

    /// The ground fluent behind a slot, as a plan would write it.
    pub fn describe(&self, slot: Slot, signature: &crate::model::Signature) -> String {
        self.atoms.describe(slot, signature)
    }
}
