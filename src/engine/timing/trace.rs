//! Runs an order of points at given times, and writes down what any times for it have to meet.
//!
//! Facts and plain variables change through the engine. Where the value of a fluid decides
//! something, the choice is noted, and a row holds the times to it.

mod conditions;
mod ending;
mod ranges;
mod rates;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::levels::Levels;
use super::order::{Order, Use};
use super::{Ending, Guess, Point, Trace};
use crate::engine::{Engine, Fluids, State};
use crate::ground::{
    Access, Activity, ActivityId, Bounds, Clock, DURATION, Effect, FOREVER, Offset, Slot, Task,
    Ticks, TransitionId, Value, Var,
};
use crate::model::Relation;
use crate::schedule::{Form, Gap, Moment, Need, Program, Row};
use conditions::{Owner, Standing};
use ranges::Ranges;

/// Events are taken to fire for ever after this many firings at one point.
const MAX_FIRINGS: usize = 1000;
/// The part of epsilon by which a duration may miss a bound that is no decimal.
const LEEWAY: f64 = 0.9;

const ORIGIN: Moment = Moment { free: None, offset: 0 };

#[derive(Clone)]
struct Run {
    /// The point that started it.
    number: usize,
    next: TransitionId,
    start: Moment,
    end: Moment,
    /// Bounds on its duration.
    range: (f64, f64),
}

pub(super) struct Tracer<'t, 'a> {
    engine: &'t mut Engine<'a>,
    task: &'a Task,
    fluids: &'a Fluids,
    guess: Guess<'t>,
    choices: &'t mut Vec<u32>,
    chosen: usize,
    state: State,
    levels: Levels<'a>,
    ranges: Ranges,
    order: Order,
    program: Program,
    runs: Vec<Run>,
    standing: Vec<Standing>,
    /// The verdicts of the comparisons that armed events and processes wait on.
    sides: FxHashMap<u32, bool>,
    /// By point: its time, and the run that it is a mark of.
    points: Vec<(Moment, Option<usize>)>,
    /// The time of the point in hand, and the duration of its run.
    now: Form,
    duration: Form,
    /// The bodies that have been brought up to it.
    advanced: SmallVec<[u32; 4]>,
    /// The first point that is only a wish.
    wishes_from: usize,
}

impl<'t, 'a> Tracer<'t, 'a> {
    pub fn new(
        engine: &'t mut Engine<'a>,
        guess: Guess<'t>,
        choices: &'t mut Vec<u32>,
    ) -> Option<Self> {
        let (task, fluids) = (engine.task, engine.space.fluids.as_ref()?);
        let facts = vec![0; task.facts().div_ceil(64)];
        let mut state = State { facts, values: task.initial_values.clone(), ..State::default() };
        task.initial_facts.iter().for_each(|&fact| state.set(fact));
        engine.derive(&mut state);
        engine.work += 200 + 8 * (state.values.len() + fluids.laws.len()) as u64;
        Some(Self {
            engine,
            task,
            fluids,
            guess,
            choices,
            chosen: 0,
            state,
            levels: Levels::new(task, fluids),
            ranges: Ranges::new(task),
            order: Order::default(),
            program: Program::new(task.time, Vec::new()),
            runs: Vec::new(),
            standing: (0..fluids.laws.len())
                .map(|law| Standing::new(Owner::Law(law), Vec::new()))
                .collect(),
            sides: FxHashMap::default(),
            points: Vec::new(),
            now: Form::default(),
            duration: Form::default(),
            advanced: SmallVec::new(),
            wishes_from: usize::MAX,
        })
    }

    pub fn run(mut self, points: &[Point], ending: Ending) -> Option<Trace> {
        self.arrive(ORIGIN, None);
        self.settle()?;
        for (at, &point) in points.iter().enumerate() {
            match point {
                Point::Mark(mark) => {
                    let end = Point::Mark(self.task.activity_of(mark).end);
                    let end = points[at..].iter().position(|&later| later == end);
                    self.mark(mark, end.map(|later| at + later))?;
                }
                Point::Crossing(comparison, holds) => self.cross(comparison, holds)?,
            }
        }
        let moments = self.points[1..].iter().map(|point| point.0).collect();
        let reached = (ending == Ending::Open).then(|| self.reached());
        let end = self.finish(ending)?;
        self.engine.work += self.levels.work + 20 * self.program.rows.len() as u64;
        self.program.is_curved = self.levels.is_curved;
        Some(Trace { program: self.program, moments, end, reached })
    }

    fn point(&self) -> usize {
        self.points.len() - 1
    }

    fn is_wish(&self) -> bool {
        self.point() >= self.wishes_from
    }

    /// What was chosen here before, or else what `choose` does now.
    fn choice(&mut self, choose: impl FnOnce(&mut Self) -> u32) -> u32 {
        if self.chosen == self.choices.len() {
            let choice = choose(self);
            self.choices.push(choice);
        }
        self.chosen += 1;
        self.choices[self.chosen - 1]
    }

    /// A new free time, for the point at this place of the order.
    fn free_time(&mut self, place: Option<usize>) -> Moment {
        let times = &self.program.times;
        let time = match self.guess {
            Guess::Free(known, spread) => known.get(times.len()).copied().unwrap_or_else(|| {
                let moments = self.points.iter().map(|point| self.program.time(point.0));
                if spread == 0.0 {
                    0.0
                } else {
                    moments.chain(times.last().copied()).fold(0.0, f64::max) + spread
                }
            }),
            Guess::Points(known) => known[place.unwrap_or(known.len() - 1)],
        };
        self.program.times.push(time);
        Moment { free: Some(self.program.times.len() as u32 - 1), offset: 0 }
    }

    fn gap(&mut self, from: Moment, to: Moment, least: Ticks) {
        if from.free != to.free || to.offset - from.offset < least {
            self.program.gaps.push(Gap { from, to, least });
        }
    }

    fn arrive(&mut self, moment: Moment, run: Option<usize>) {
        self.engine.work += 60;
        self.points.push((moment, run));
        self.now = self.program.form(moment);
        self.advanced.clear();
    }

    /// Completes the point in hand: its events, its rates, what lasts from it on, and its gaps.
    fn settle(&mut self) -> Option<()> {
        for _ in 0..MAX_FIRINGS {
            let Some(event) = self.enabled_event()? else {
                self.steer()?;
                self.renew()?;
                self.keep_order();
                return Some(());
            };
            let slots = &self.fluids.laws[event].1;
            slots.iter().for_each(|&slot| self.touch(slot, Use::Lock(Access::Read)));
            self.apply(&self.task.events[event].effects, true)?;
        }
        None
    }

    fn keep_order(&mut self) {
        let (to, run) = self.points[self.point()];
        let mut earlier = std::mem::take(&mut self.order.earlier);
        earlier.sort_unstable_by_key(|&(point, clashes)| (point, !clashes));
        earlier.dedup_by_key(|earlier| earlier.0);
        for (point, clashes) in earlier {
            let (from, their_run) = self.points[point];
            let is_apart = clashes && point > 0 && (run.is_none() || run != their_run);
            let is_blurred =
                |at: Moment| at.free.is_none() && self.task.rounded_ticks.contains(&at.offset);
            let blur = Ticks::from(from.free != to.free && (is_blurred(from) || is_blurred(to)));
            let least = blur + if is_apart { self.task.time.epsilon } else { 0 };
            if point < self.wishes_from || self.fluids.bodies > 0 {
                self.gap(from, to, least);
            } else {
                // What has yet to happen may do so in another order.
                self.row(self.program.spare(&Gap { from, to, least }), Need::Closed, None);
            }
        }
    }

    fn touch(&mut self, slot: Slot, kind: Use) {
        self.order.record(self.point(), slot.index(), kind);
    }

    fn row(&mut self, form: Form, need: Need, comparison: Option<u32>) {
        let in_body = |var: Var| self.fluids.body[var.index()].is_some();
        let read = comparison.map(|at| self.task.comparisons[at as usize].value.variables());
        let is_curved = self.levels.is_curved && read.is_some_and(|mut read| read.any(in_body));
        self.program.rows.push(Row { form, need, is_curved, is_wish: self.is_wish(), comparison });
    }

    /// The expression's form at the point in hand.
    fn form(&mut self, value: &Value) -> Option<Form> {
        let mut inputs: SmallVec<[(Var, Form); 2]> = SmallVec::new();
        for var in value.variables().filter(|&var| self.fluids.is_fluid(var)) {
            if inputs.iter().all(|input| input.0 != var) {
                self.bring_up(var)?;
                let level = || self.levels.at(var, &self.now);
                inputs.push((var, if var == DURATION { self.duration.clone() } else { level() }));
            }
        }
        Some(self.levels.evaluate(value, &mut self.state.values, &inputs))
    }

    fn enter(&mut self, run: &Run) {
        self.duration = self.program.form(run.end).plus(-1.0, &self.program.form(run.start));
        self.ranges.bounds[DURATION.index()] = run.range;
    }

    fn moment_of(run: &Run, offset: Offset) -> Moment {
        match offset {
            Offset::AfterStart(ticks) => Moment { offset: run.start.offset + ticks, ..run.start },
            Offset::BeforeEnd(ticks) => Moment { offset: run.end.offset - ticks, ..run.end },
        }
    }

    /// `end` is the place in the order of the end of the mark's run.
    fn mark(&mut self, mark: TransitionId, end: Option<usize>) -> Option<()> {
        let task = self.task;
        let (transition, activity) = (task.transition(mark), task.activity_of(mark));
        let run = if mark == activity.start {
            self.start(transition.activity, end)?
        } else {
            let run = self.runs.remove(self.runs.iter().position(|run| run.next == mark)?);
            self.arrive(Self::moment_of(&run, transition.at), Some(run.number));
            self.close(&run, mark == activity.end)?;
            run
        };
        self.enter(&run);
        for lock in &transition.locks {
            self.touch(lock.slot(), Use::Lock(lock.access()));
        }
        if mark == activity.start || mark == activity.end {
            let slot = task.slots + self.fluids.bodies + transition.activity.index();
            self.order.record(self.point(), slot, Use::Lock(Access::Assign));
        }
        self.require(&transition.precondition)?;
        self.apply(&transition.effects, false)?;
        if mark != activity.end {
            self.open(Run { next: TransitionId(mark.0 + 1), ..run });
        }
        self.settle()
    }

    fn start(&mut self, id: ActivityId, end: Option<usize>) -> Option<Run> {
        let (activity, number) = (self.task.activity(id), self.points.len());
        self.runs.iter().all(|run| self.task.transition(run.next).activity != id).then_some(())?;
        let start =
            if self.task.is_timeline(id) { ORIGIN } else { self.free_time(Some(number - 1)) };
        self.arrive(start, Some(number));
        let (mut bounds, loose) = self.limits(id, activity)?;
        let (first, last) =
            (self.task.transition(activity.start), self.task.transition(activity.end));
        if bounds.upper == 0 && activity.start != activity.end && first.clashes_with(last) {
            bounds = self.task.time.moment();
        }
        let end = match bounds.is_fixed() {
            true => Moment { offset: start.offset + bounds.lower, ..start },
            false => self.free_time(end),
        };
        self.gap(start, end, bounds.lower);
        if bounds.upper < FOREVER {
            self.gap(end, start, -bounds.upper);
        }
        let time = self.task.time;
        let mut range = (time.units(bounds.lower), time.units(bounds.upper));
        let duration = self.program.form(end).plus(-1.0, &self.now);
        for (relation, bound, (low, high)) in loose {
            let is_strict = !relation.admits(std::cmp::Ordering::Equal);
            let leeway = if is_strict { 0.0 } else { LEEWAY * time.units(time.epsilon) };
            let need = if is_strict { Need::Strict } else { Need::Leeway(leeway) };
            let excess = duration.clone().plus(-1.0, &bound);
            if !matches!(relation, Relation::AtMost | Relation::Less) {
                self.row(Form::constant(leeway).plus(1.0, &excess), need, None);
                range.0 = range.0.max(low - leeway);
            }
            if !matches!(relation, Relation::AtLeast | Relation::Greater) {
                self.row(Form::constant(leeway).plus(-1.0, &excess), need, None);
                range.1 = range.1.min(high + leeway);
            }
        }
        let run = Run { number, next: activity.start, start, end, range };
        for pair in self.task.marks(activity).windows(2).filter(|_| activity.marks().len() > 2) {
            self.gap(Self::moment_of(&run, pair[0].at), Self::moment_of(&run, pair[1].at), 0);
        }
        Some(run)
    }

    /// The bounds on the duration that are whole ticks, and the others with their ranges.
    fn limits(&mut self, id: ActivityId, activity: &Activity) -> Option<(Bounds, Vec<Limit>)> {
        let (task, mut limits) = (self.task, Vec::new());
        match (&activity.clock, self.fluids.unrounded.get(&id)) {
            (_, Some(bounds)) => {
                limits.extend(bounds.iter().map(|&(r, x)| (r, Form::constant(x), (x, x))));
            }
            (Clock::None, _) => return Some((Bounds::ZERO, limits)),
            (Clock::Constant(bounds), _) => return Some((*bounds, limits)),
            (Clock::Computed(bounds), _) => {
                for &(relation, value) in bounds {
                    let form =
                        self.form(task.value(value)).filter(|form| form.value.is_finite())?;
                    let range = self.ranges.of(task.value(value), &self.state.values);
                    limits.push((relation, form, range));
                }
            }
        }
        let is_whole = |(_, form, _): &Limit| {
            form.is_constant() && task.time.duration(form.value, f64::round).1
        };
        let (whole, loose): (Vec<_>, Vec<_>) = limits.into_iter().partition(is_whole);
        let whole = whole.iter().map(|(relation, form, _)| (*relation, form.value));
        Some((Bounds::meeting(whole, &task.time).0?, loose))
    }

    /// Applies effects all at once. A mark has taken its locks, and an event takes them here.
    fn apply(&mut self, effects: &'a [Effect], takes_locks: bool) -> Option<()> {
        let task = self.task;
        let mut fired: SmallVec<[&Effect; 8]> = SmallVec::new();
        for effect in effects {
            match effect {
                Effect::When(when) if self.decide(&when.condition, false)? => {
                    fired.extend(&when.effects)
                }
                Effect::When(_) => {}
                simple => fired.push(simple),
            }
        }
        let (mut plain, mut changes) = (Vec::new(), Vec::new());
        for effect in fired {
            let slot = match *effect {
                Effect::Set(fact) | Effect::Clear(fact) => task.fact_slots[fact.index()],
                Effect::Assign(var, _) | Effect::Increase(var, _) => task.var_slots[var.index()],
                Effect::When(_) => continue,
            };
            self.disturb(slot)?;
            if takes_locks {
                self.touch(slot, Use::Lock(Access::Assign));
            }
            let (Effect::Assign(var, value) | Effect::Increase(var, value)) = *effect else {
                plain.push(effect.clone());
                continue;
            };
            for read in
                task.value(value).variables().filter(|&read| takes_locks && read != DURATION)
            {
                self.touch(task.var_slots[read.index()], Use::Lock(Access::Read));
            }
            self.sides.retain(|&side, _| {
                task.comparisons[side as usize].value.variables().all(|read| read != var)
            });
            if self.fluids.is_fluid(var) {
                self.bring_up(var)?;
                let form = self.form(task.value(value))?;
                let range = self.ranges.of(task.value(value), &self.state.values);
                changes.push((var, matches!(effect, Effect::Assign(..)), form, range));
            } else {
                plain.push(effect.clone());
            }
        }
        for (var, assigns, form, range) in changes {
            let range = if form.is_constant() { (form.value, form.value) } else { range };
            self.ranges.change(var, assigns, range);
            if assigns {
                self.levels.assign(var, form, &self.now)
            } else {
                self.levels.increase(var, &form)
            }
            (self.levels.at(var, &self.now).value.is_finite() || self.is_wish()).then_some(())?;
        }
        plain.sort_unstable();
        (self.engine.apply_effects(&plain, &mut self.state) || self.is_wish()).then_some(())?;
        for effect in &plain {
            if let Effect::Assign(var, _) | Effect::Increase(var, _) = *effect {
                let value = self.state.values[var.index()];
                self.ranges.bounds[var.index()] = (value, value);
            }
        }
        Some(())
    }

    fn cross(&mut self, comparison: u32, holds: bool) -> Option<()> {
        let moment = self.free_time(Some(self.point()));
        self.program.unprinted.extend(moment.free);
        self.arrive(moment, None);
        if self.sides.get(&comparison) != Some(&!holds) {
            return Some(());
        }
        let value = &self.task.comparisons[comparison as usize].value;
        for var in value.variables().filter(|&var| self.fluids.is_fluid(var) && var != DURATION) {
            self.disturb(self.task.var_slots[var.index()])?;
            self.touch(self.task.var_slots[var.index()], Use::Hold);
        }
        let form = self.form(value)?;
        self.row(Form::default().plus(-1.0, &form), Need::Boundary, None);
        self.row(form, Need::Boundary, None);
        self.sides.insert(comparison, holds);
        self.settle()
    }
}

/// `duration RELATION form`, and bounds on the form.
type Limit = (Relation, Form, (f64, f64));
