//! Policies: which moves are offered, and how clocks are kept.

use super::dominance::Merit;
use super::envelope::Needs;
use super::fluids::Fluids;
use super::idle::Idle;
use super::index::Index;
use super::mirror::Symmetry;
use crate::ground::{ActivityId, Task, TestKind, Ticks, TransitionId};
use crate::lists::Lists;
use crate::schedule::{Calendar, Network, Operator, Ordering};
use crate::structure::borrows;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Policy {
    /// Each activity runs to its end in one move. Times come from the network.
    RunToEnd,
    /// The same, but other moves may come inside an activity that offers or awaits something
    /// while it runs.
    Envelopes,
    /// Every mark is a move, and a zone holds all the clock values that are possible.
    Complete,
    /// As `Complete` without locks. It has every plan for any epsilon, so it serves proofs.
    Unlocked,
    /// Clocks are ticks, and time passes until something changes. Processes move by this step.
    NextHappening(Ticks),
    /// Clocks are ticks, and time passes by this step.
    FixedStep(Ticks),
    /// Clocks are ticks, and time is continuous: it passes by this step, or up to the next root.
    Flowing(Ticks),
    /// The moves of `Envelopes`, with times and durations that are solved for.
    Solved,
    /// The same, with every mark a move.
    SolvedApart,
}

impl Policy {
    /// The step, if clocks are kept as ticks.
    pub fn step(self) -> Option<Ticks> {
        match self {
            Self::NextHappening(step) | Self::FixedStep(step) | Self::Flowing(step) => Some(step),
            _ => None,
        }
    }

    pub fn uses_network(self) -> bool {
        matches!(self, Self::RunToEnd | Self::Envelopes)
    }

    pub fn solves_times(self) -> bool {
        matches!(self, Self::Solved | Self::SolvedApart)
    }

    /// Whether it has the paper's discrete time, in a task with processes.
    pub fn is_discrete(self) -> bool {
        matches!(self, Self::NextHappening(_) | Self::FixedStep(_))
    }

    pub fn uses_zones(self) -> bool {
        matches!(self, Self::Complete | Self::Unlocked)
    }
}

/// A task's moves under one policy.
pub(crate) struct Space<'a> {
    pub task: &'a Task,
    pub calendar: &'a Calendar,
    pub policy: Policy,
    /// How the network orders its moves.
    pub ordering: Ordering,
    /// Sorted by their marks.
    pub operators: Vec<Operator>,
    /// Whether anything is ever left running after a move.
    pub interleaves: bool,
    /// Whether the policy leaves some activities out.
    pub partial: bool,
    /// Literals on the facts below this number are left to the network.
    pub unread_facts: usize,
    /// Present if the times of a plan are solved for.
    pub fluids: Option<Fluids>,
    idle: Idle,
    pub(super) merit: Option<Merit>,
    /// Only where clocks are ticks or times are solved for. Twins are told by a hash, so no proof rests on them.
    pub(super) symmetry: Option<Symmetry>,
    pub(super) starts: Index,
    pub(super) events: Index,
    pub(super) processes: Index,
    /// The comparisons that read each variable, where there are processes.
    pub(super) readers: Lists<u32>,
    /// By comparison: whether an action or the goal reads it.
    pub(super) decisive: Vec<bool>,
}

impl<'a> Space<'a> {
    pub fn new(task: &'a Task, calendar: &'a Calendar, policy: Policy) -> Self {
        let envelopes =
            matches!(policy, Policy::Envelopes | Policy::Solved).then(|| Needs::new(task));
        let (mut operators, mut partial) = (Vec::new(), false);
        for (activity, id) in task.activities.iter().zip((0..).map(ActivityId)) {
            let whole = Operator::whole(activity);
            let flows = !activity.processes.is_empty();
            let is_envelope =
                || envelopes.as_ref().is_some_and(|needs| needs.is_envelope(task, activity));
            if task.is_timeline(id) && policy.uses_network() {
                operators.extend(calendar.timeline_operators(whole));
            } else if flows && policy.uses_zones() {
                partial = true;
            } else if policy.uses_network() && (flows || !is_envelope())
                || policy == Policy::Solved && !task.is_timeline(id) && !is_envelope()
            {
                operators.push(whole);
            } else {
                operators.extend(whole.marks().map(Operator::single));
            }
        }
        let starts = operators.iter().zip(0..).filter_map(|(operator, number)| {
            let mark = task.transition(operator.first);
            let starts = task.is_start(operator.first) && !task.is_timeline(mark.activity);
            // What only the invariant asks for is the best key there is, unless the start provides it.
            let later = (operator.last != operator.first
                && mark.precondition.is_empty()
                && mark.effects.is_empty())
            .then(|| task.transition(TransitionId(operator.first.0 + 1)).invariant());
            starts.then(|| (number, later.unwrap_or(&mark.precondition)))
        });
        let flows = task.all_processes().next().is_some();
        let is_continuous = policy.solves_times() || matches!(policy, Policy::Flowing(_));
        let is_retimed = is_continuous || (!policy.is_discrete() && Fluids::are_free(task));
        let readers = (task.comparisons.iter().zip(0..).filter(|_| flows))
            .flat_map(|(comparison, number)| {
                comparison.value.variables().map(move |var| (var.index(), number))
            })
            .collect::<Vec<_>>();
        let mut decisive = vec![false; task.comparisons.len()];
        if flows {
            let conditions =
                task.transitions.iter().flat_map(|mark| [&mark.precondition, mark.invariant()]);
            for tests in conditions.chain([&task.goal[..]]) {
                task.each_leaf(tests, &mut |test| {
                    if let TestKind::Comparison(index) = test.kind() {
                        decisive[index] = true;
                    }
                });
            }
        }
        let may_share = policy.uses_network()
            && task.var_slots.len() > 1
            && task.activities.iter().any(|activity| borrows(task, activity));
        let is_loose = may_share && calendar.sharing(task).has_capacities();
        Self {
            task,
            calendar,
            policy,
            ordering: if is_loose { Ordering::Loose } else { Ordering::Partial },
            interleaves: operators
                .iter()
                .any(|operator| task.activity_of(operator.last).end != operator.last),
            partial,
            unread_facts: if policy.uses_network() { task.calendar } else { 0 },
            fluids: is_retimed.then(|| Fluids::new(task)),
            idle: if policy.solves_times() { Idle::default() } else { Idle::new(task) },
            merit: Merit::new(task, policy),
            symmetry: (is_continuous || policy.is_discrete())
                .then(|| Symmetry::new(task, &operators))
                .flatten(),
            starts: Index::new(task, starts),
            events: Index::new(
                task,
                (0..).zip(task.events.iter().map(|event| &event.precondition[..])),
            ),
            processes: Index::new(
                task,
                (0..).zip(task.processes.iter().map(|p| &p.precondition[..])),
            ),
            readers: Lists::grouped(task.var_slots.len(), readers.iter().copied()),
            decisive,
            operators,
        }
    }

    /// The same, with the least ordering that the policy allows, which takes longer to set up.
    pub fn loosened(self) -> Self {
        Self {
            ordering: if self.policy.uses_network() { Ordering::Loose } else { self.ordering },
            ..self
        }
    }

    pub fn network(&self) -> Network<'a> {
        Network::new(self.task, self.calendar, self.ordering)
    }

    /// Zeroes the variables whose values cannot matter in this state.
    pub fn forget_idle(&self, state: &mut super::State) {
        self.idle.forget(state);
    }

    /// The operator that begins with this mark.
    pub fn operator_at(&self, mark: TransitionId) -> Option<u32> {
        self.operators
            .binary_search_by_key(&mark, |operator| operator.first)
            .ok()
            .map(|at| at as u32)
    }

    /// Whether a sequence of moves can fail for its timing alone, and so needs the network.
    pub fn needs_network(&self) -> bool {
        self.policy.uses_network() && (self.interleaves || self.task.timeline.is_some())
    }

    /// Whether some activity is an envelope, so that the policy of that name has more to offer.
    pub fn has_envelopes(task: &Task) -> bool {
        let needs = Needs::new(task);
        task.activities
            .iter()
            .skip(usize::from(task.timeline.is_some()))
            .any(|activity| needs.is_envelope(task, activity))
    }
}
