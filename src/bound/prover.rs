//! Raises the bound on a task's metric, a turn at a time, towards the best plan's value.

use super::clauses::{Answer, Clauses};
use super::cuts::{fixed_cost, landmarks};
use super::earliest::Earliest;
use super::exhaust::{Exhaustion, Finding, with_stopwatch};
use super::jobs::Jobs;
use super::load::least_makespan;
use super::tours::least_travel;
use crate::budget::Budget;
use crate::engine::{Engine, Fluids, Move, Policy, Space};
use crate::ground::{FOREVER, Objective, Task, Ticks, TransitionId};
use crate::schedule::{Calendar, Network, Ordering};
use crate::structure::Resources;

/// The work of one turn of the exhaustive search.
const SLICE: u64 = 300_000;
/// Values that differ by less than this share of their size are the same sum in another order.
pub(crate) const NOISE: f64 = 1e-12;

/// What a prover borrows.
pub(crate) struct Basis<'a> {
    task: &'a Task,
    resources: &'a Resources,
    offset: f64,
    calendar: Calendar,
    /// The makespan of a known plan, or what its value would buy of makespan.
    horizon: Ticks,
    watched: Option<Task>,
}

impl<'a> Basis<'a> {
    /// `None` if nothing can be claimed of the task. `value` is that of some plan, and `searches`
    /// allows the exhaustive search, which knows no self-overlap.
    pub fn new(
        task: &'a Task,
        resources: &'a Resources,
        value: f64,
        searches: bool,
    ) -> Option<Self> {
        let Objective::Additive(offset) = task.objective else { return None };
        // Without time, the makespan is nothing but separations.
        let has_time = task.timeline.is_some()
            || task.activities.iter().any(|activity| activity.start != activity.end);
        // A waiver that gains can be taken where nothing is violated, so its plans are not the model's.
        let rewards_waiver = (task.activities.iter())
            .any(|activity| task.ir.is_bookkeeping(activity.origin.schema) && activity.cost < 0.0);
        let is_plain = task.doubt.is_none()
            && !task.hybrid
            && !Fluids::are_free(task)
            && task.events.is_empty()
            && !rewards_waiver;
        (is_plain && (has_time || task.time_cost == 0.0)).then_some(())?;
        let gains: f64 = task.activities.iter().map(|activity| activity.cost.min(0.0)).sum();
        let units =
            if task.time_cost > 0.0 { (value - offset - gains) / task.time_cost } else { 0.0 };
        let horizon = ((units * task.time.per_unit as f64).ceil() as Ticks).min(FOREVER / 2) + 1;
        let watched = searches.then(|| with_stopwatch(task, horizon)).flatten();
        Some(Self {
            task,
            resources,
            offset,
            calendar: Calendar::separating(task, 0),
            horizon,
            watched,
        })
    }

    /// The space that the exhaustive search needs, if the task suits it.
    pub fn space(&self) -> Option<Space<'_>> {
        Some(Space::new(self.watched.as_ref()?, &self.calendar, Policy::Unlocked))
    }

    /// The value that the moves would have if happenings that clash needed no time between them.
    pub fn unseparated(&self, space: &Space, moves: &[Move]) -> Option<f64> {
        let (task, mut engine) = (self.task, Engine::new(space));
        let mut state = engine.initial()?;
        moves.iter().all(|&step| engine.apply(step, &mut state)).then_some(())?;
        let ordering =
            if space.policy.uses_network() { Ordering::Loose } else { Ordering::Partial };
        let mut network = Network::new(task, &self.calendar, ordering);
        network.extend(&engine.happenings).then_some(())?;
        let starts = engine.happenings.iter().filter(|happening| task.is_start(happening.mark));
        let cost: f64 = starts.map(|start| task.activity_of(start.mark).cost).sum();
        Some(self.offset + cost + task.time_cost * task.time.units(network.makespan()))
    }
}

pub(crate) struct Prover<'a> {
    basis: &'a Basis<'a>,
    /// No plan costs less, nor ends sooner, nor has a lower value.
    cost: f64,
    makespan: Ticks,
    value: f64,
    jobs: Option<Jobs<'a>>,
    clauses: Option<Clauses>,
    /// The least makespan, in the jobs' units, into which they are known to fit.
    fits: i64,
    exhaustion: Option<Exhaustion<'a>>,
    turns: u64,
    pub work: u64,
}

impl<'a> Prover<'a> {
    /// Works out the bounds that need no search, with at most about this much work for the costs.
    pub fn new(
        basis: &'a Basis<'a>,
        space: Option<&'a Space<'a>>,
        work: u64,
        budget: &Budget,
    ) -> Option<Self> {
        let Basis { task, resources, calendar, horizon, .. } = basis;
        let (fixed, mut makespan, mut jobs) = (fixed_cost(task)?, 0, None);
        let mut spent = landmarks(task, work, || budget.check().is_ok());
        if task.time_cost > 0.0 || spent > 0.0 {
            let earliest = Earliest::new(task, calendar);
            let found = Jobs::new(task, calendar, resources, &earliest, *horizon);
            if spent > 0.0 {
                spent = spent.max(least_travel(task, &found, work));
            }
            if task.time_cost > 0.0 {
                let load = least_makespan(&found).saturating_mul(found.unit);
                (makespan, jobs) = (earliest.all(&task.goal).makespan.max(load), Some(found));
            }
        }
        let exhaustion = space.and_then(Exhaustion::new);
        let value = f64::NEG_INFINITY;
        Some(Self {
            basis,
            cost: fixed + spent,
            makespan,
            value,
            jobs,
            clauses: None,
            fits: i64::MAX,
            exhaustion,
            turns: 0,
            work: 0,
        })
    }

    pub fn bound(&self) -> f64 {
        let task = self.basis.task;
        self.value
            .max(self.basis.offset + self.cost + task.time_cost * task.time.units(self.makespan))
    }

    pub fn is_idle(&self) -> bool {
        self.jobs.is_none() && self.exhaustion.is_none()
    }

    /// Works on the gap to `best`, a value without separations, with so many bytes for states.
    /// Returns the marks of what may be a better plan, if it came upon one.
    pub fn take_turn(&mut self, best: f64, room: usize) -> Option<Vec<TransitionId>> {
        self.turns += 1;
        let searched = self.exhaustion.as_ref().map(Exhaustion::work);
        let asked =
            self.jobs.as_ref().map(|_| self.clauses.as_ref().map_or(0, |clauses| clauses.work));
        // Where there are clauses they prove far more, so the search gets a tenth.
        if asked.is_some_and(|asked| searched.is_none_or(|searched| asked < 10 * searched)) {
            self.ask(best)
        } else {
            self.search(best, room)
        }
    }

    fn search(&mut self, best: f64, room: usize) -> Option<Vec<TransitionId>> {
        let (search, offset) = (self.exhaustion.as_mut()?, self.basis.offset);
        let before = search.work();
        let finding = search.run(SLICE, best - offset - NOISE * best.abs(), room);
        self.work += search.work() - before;
        self.value = self.value.max(if matches!(finding, Finding::Exhausted) {
            best
        } else {
            offset + search.least
        });
        self.exhaustion.take_if(|_| !matches!(finding, Finding::Paused));
        if let Finding::Best(marks) = finding { Some(marks) } else { None }
    }

    fn ask(&mut self, best: f64) -> Option<Vec<TransitionId>> {
        let (task, jobs) = (self.basis.task, self.jobs.as_ref()?);
        let allowed =
            (best - self.basis.offset - self.cost) / task.time_cost * task.time.per_unit as f64;
        // The jobs have to fit into this many units for any plan to be better.
        let most = (((allowed.round() as Ticks).min(self.basis.horizon) - 1) / jobs.unit)
            .min(self.fits - 1);
        let least = self.makespan / jobs.unit;
        let known = self.clauses.take();
        self.clauses =
            (least <= most).then(|| known.or_else(|| Clauses::new(jobs, most))).flatten();
        let Some(clauses) = &mut self.clauses else {
            self.jobs = None;
            return None;
        };
        // Most questions are for the proof, and the rest for a bound that is within reach.
        let asked = if self.turns.is_multiple_of(4) { least + (most - least) / 8 } else { most };
        let before = clauses.work;
        let answer = clauses.ask(asked, asked == most);
        self.work += clauses.work - before;
        match answer {
            Answer::DoesNotFit => self.makespan = self.makespan.max((asked + 1) * jobs.unit),
            Answer::Unknown => {}
            Answer::Fits(activities) => {
                self.fits = asked;
                let marks = activities.iter().flat_map(|&id| task.activity(id).marks());
                return Some(marks.map(|mark| TransitionId(mark as u32)).collect());
            }
        }
        None
    }
}
