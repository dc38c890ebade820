//! Best-first search of all that can happen without separations, for small tasks.
//!
//! It runs under the unlocked policy, whose zones hold every timing of a sequence of marks. One more
//! activity, the stopwatch, runs from the beginning, so that its clock is the time. The least price
//! of any open state is a bound, and that of the first goal is the optimum.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ordered_float::OrderedFloat;

use super::earliest::{Earliest, Label};
use crate::engine::{Engine, Move, Registry, Space, State, StateId};
use crate::ground::{
    Activity, ActivityId, Bounds, Clock, FOREVER, Offset, Origin, Slot, Task, Ticks, Transition,
    TransitionId,
};

/// A task with more marks than this is not tried.
const MAX_MARKS: usize = 4000;

/// The task with the stopwatch as its last activity, and the cost so far as its last variable.
pub(super) fn with_stopwatch(task: &Task, horizon: Ticks) -> Option<Task> {
    let is_plain = task.timeline.is_none() && task.constraints.is_empty() && !task.rewards;
    (is_plain && task.transitions.len() <= MAX_MARKS && horizon < FOREVER / 4).then_some(())?;
    let mut task = task.clone();
    let (activity, start) =
        (ActivityId(task.activities.len() as u32), TransitionId(task.transitions.len() as u32));
    for at in [Offset::AfterStart(0), Offset::BeforeEnd(0)] {
        let (precondition, effects, locks) = Default::default();
        task.dynamics.transitions.push(Transition {
            activity,
            at,
            precondition,
            effects,
            locks,
            guard: None,
        });
    }
    task.dynamics.activities.push(Activity {
        origin: Origin::TIMELINE,
        clock: Clock::Constant(Bounds { lower: 0, upper: horizon }),
        start,
        end: TransitionId(start.0 + 1),
        commits: false,
        cost: 0.0,
        processes: Box::new([]),
    });
    task.var_slots.push(Slot(0));
    task.initial_values.push(0.0);
    task.scales.push(0.0);
    task.exact_below.push(f64::INFINITY);
    Some(task)
}

/// A move from a stored state that has yet to be looked at: its least price, the newest first,
/// and then the state and the move. A jump stands for the plan's end.
type Open = Reverse<(OrderedFloat<f64>, Reverse<u32>, u32, u32, u32)>;

pub(super) struct Exhaustion<'a> {
    engine: Engine<'a>,
    earliest: Earliest<'a>,
    registry: Registry<'a>,
    /// By stored state: its parent, the move from there, and the cost so far.
    paths: Vec<(u32, Move, f64)>,
    open: BinaryHeap<Open>,
    state: State,
    moves: Vec<Move>,
    /// No plan has a lower price.
    pub least: f64,
}

pub(super) enum Finding {
    Paused,
    /// The marks of a best plan, if separations allow it.
    Best(Vec<TransitionId>),
    /// Nothing is cheaper than the ceiling.
    Exhausted,
    GivenUp,
}

impl<'a> Exhaustion<'a> {
    /// The space is unlocked, and of a task with a stopwatch.
    pub fn new(space: &'a Space<'a>) -> Option<Self> {
        let mut engine = Engine::new(space);
        let mut state = engine.initial()?;
        if space.task.time_cost > 0.0 {
            engine.apply(Move::once(space.operators.len() as u32 - 2), &mut state).then_some(())?;
        }
        let mut search = Self {
            engine,
            earliest: Earliest::new(space.task, space.calendar),
            registry: Registry::new(space),
            paths: Vec::new(),
            open: BinaryHeap::new(),
            state,
            moves: Vec::new(),
            least: 0.0,
        };
        search.store(0, Move::JUMP, 0.0, f64::INFINITY);
        Some(search)
    }

    pub fn work(&self) -> u64 {
        self.engine.work + self.earliest.work
    }

    fn bytes(&self) -> usize {
        let states = self.registry.packed_bytes() + self.registry.index_bytes();
        states + size_of_val(&self.paths[..]) + size_of_val(self.open.as_slice())
    }

    /// Prices leave out the task's constant. It gives up once it holds `room` bytes.
    pub fn run(&mut self, work: u64, ceiling: f64, room: usize) -> Finding {
        let until = self.work() + work;
        while self.work() < until {
            if self.engine.doubt.is_some() || self.bytes() > room || self.registry.is_full() {
                return Finding::GivenUp;
            }
            let Some(Reverse((OrderedFloat(price), _, parent, operator, count))) =
                self.open.pop().filter(|open| open.0.0.0 < ceiling)
            else {
                return Finding::Exhausted;
            };
            self.least = self.least.max(price);
            let step = Move { operator, count };
            if step == Move::JUMP {
                return Finding::Best(self.marks(parent));
            }
            self.registry.load(StateId(parent), &mut self.state);
            self.engine.apply(step, &mut self.state);
            self.store(parent, step, self.paths[parent as usize].2 + self.cost(step), ceiling);
        }
        Finding::Paused
    }

    fn cost(&self, step: Move) -> f64 {
        let (task, first) =
            (self.engine.task, self.engine.space.operators[step.operator as usize].first);
        if task.is_start(first) { task.activity_of(first).cost } else { 0.0 }
    }

    fn marks(&self, mut state: u32) -> Vec<TransitionId> {
        let mut marks = Vec::new();
        while state > 0 {
            let (parent, step, _) = self.paths[state as usize];
            marks.push(self.engine.space.operators[step.operator as usize].first);
            state = parent;
        }
        marks.reverse();
        marks
    }

    /// Stores the state in hand, unless one as good is there, and opens its moves.
    fn store(&mut self, parent: u32, step: Move, cost: f64, ceiling: f64) {
        let (space, task) = (self.engine.space, self.engine.task);
        // Without time, states come in the order of their costs, so the first visit is the cheapest.
        let is_timed = task.time_cost > 0.0;
        self.state.values[task.var_slots.len() - 1] = if is_timed { cost } else { 0.0 };
        let Some(StateId(id)) = self.registry.insert(&self.state, 0) else { return };
        self.paths.push((parent, step, cost));
        self.engine.work += 200;
        let price =
            |cost: f64, makespan| OrderedFloat(cost + task.time_cost * task.time.units(makespan));
        let makespan = if is_timed { self.least_makespan() } else { 0 };
        if makespan >= FOREVER || price(cost, makespan).0 >= ceiling {
            return;
        }
        let mut next = self.state.clone();
        next.running.truncate(next.running.len() - usize::from(is_timed));
        if self.engine.is_goal(&next) {
            self.open.push(Reverse((
                price(cost, makespan),
                Reverse(id),
                id,
                Move::JUMP.operator,
                Move::JUMP.count,
            )));
        }
        self.engine.moves(&mut self.state, &mut self.moves);
        for at in 0..self.moves.len() {
            let (step, first) =
                (self.moves[at], space.operators[self.moves[at].operator as usize].first);
            let activity = task.transition(first).activity;
            let is_running = || {
                self.state.running.iter().any(|run| task.transition(run.next).activity == activity)
            };
            if activity.index() + 1 == task.activities.len()
                || (task.is_start(first) && is_running())
            {
                continue;
            }
            next.copy_from(&self.state);
            self.engine.happenings.clear();
            if self.engine.apply(step, &mut next) {
                let now = if is_timed { next.least_lead(next.running.len(), 0) } else { 0 };
                let price = price(cost + self.cost(step), makespan.max(now));
                self.open.extend((price.0 < ceiling).then_some(Reverse((
                    price,
                    Reverse(id),
                    id,
                    step.operator,
                    step.count,
                ))));
            }
        }
    }

    /// Of any plan through the state in hand.
    fn least_makespan(&mut self) -> Ticks {
        let (task, state, watch) = (self.engine.task, &self.state, self.state.running.len());
        let now = state.least_lead(watch, 0);
        self.earliest
            .begin((0..task.facts() as u32).map(|fact| state.has(crate::ground::Fact(fact))), now);
        let mut makespan = now;
        for (run, clock) in state.running[..watch - 1].iter().zip(1..) {
            for mark in run.next.index()..=task.activity_of(run.next).end.index() {
                let time = now.max(
                    state.least_lead(watch, clock)
                        + task.transitions[mark].at.due(run.duration).lower,
                );
                self.earliest.fire(mark, Label { time, makespan: time });
                makespan = makespan.max(time);
            }
        }
        self.earliest.settle();
        makespan.max(self.earliest.all(&task.goal).makespan)
    }
}
