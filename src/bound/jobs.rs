//! The jobs that every plan must do, as a scheduling problem that no plan can beat.
//!
//! A job is the set of activities that give a needed literal, and stands for the first of their runs
//! to end. What all of them need is needed too. Jobs share no activity, so they are different runs.

use num_integer::Integer;
use rustc_hash::FxHashMap;

use super::earliest::{Earliest, durations};
use crate::ground::{ActivityId, Bounds, FOREVER, Task, Test, Ticks, flatten};
use crate::lists::Lists;
use crate::schedule::{Calendar, Operator};
use crate::structure::{Claim, Resources, literal_of};

/// Times are made coarser until no horizon has more units than this.
const MAX_UNITS: Ticks = 1 << 24;

/// Times are in the project's units, rounded down, which keeps every constraint.
#[derive(Debug)]
pub(super) struct Mode<'a> {
    pub activity: ActivityId,
    pub duration: i64,
    /// When it may start.
    pub windows: Vec<Bounds>,
    pub claims: &'a [Claim],
}

#[derive(Debug)]
pub(super) struct Job<'a> {
    pub modes: Vec<Mode<'a>>,
    /// The jobs that end before it starts. They come before it in the list.
    pub after: Vec<usize>,
    /// The least time before it, of it, and after it.
    pub head: i64,
    pub duration: i64,
    pub tail: i64,
}

#[derive(Debug)]
pub(super) struct Jobs<'a> {
    pub list: Vec<Job<'a>>,
    pub resources: &'a Resources,
    /// The ticks in one of its units.
    pub unit: Ticks,
}

struct Finder<'t> {
    task: &'t Task,
    /// By literal, the activities that may give it.
    givers: Lists<ActivityId>,
    is_free: Vec<bool>,
    /// By literal: its job, once that is settled, if it has one.
    known: FxHashMap<Test, Option<usize>>,
    /// By activity.
    owners: Vec<Option<usize>>,
    jobs: Vec<(Vec<ActivityId>, Vec<usize>)>,
    /// The jobs, each after those that it waits for.
    order: Vec<usize>,
}

fn place(literal: Test) -> Option<usize> {
    literal.as_literal().map(|(fact, value)| 2 * fact.index() + usize::from(value))
}

impl<'t> Finder<'t> {
    fn new(task: &'t Task, earliest: &Earliest) -> Self {
        let mut is_free: Vec<_> = (0..2 * task.facts()).map(|literal| literal % 2 == 0).collect();
        task.initial_facts
            .iter()
            .for_each(|fact| is_free.swap(2 * fact.index(), 2 * fact.index() + 1));
        task.axioms.iter().for_each(|axiom| is_free[2 * axiom.head.index()..][..2].fill(true));
        let mut givers = Vec::new();
        for mark in
            task.transitions.iter().filter(|mark| earliest.starts[mark.activity.index()] < FOREVER)
        {
            let given =
                |effects| flatten(effects).filter_map(|(_, effect)| place(literal_of(effect)?));
            given(mark.monitors()).for_each(|literal| is_free[literal] = true);
            for literal in given(&mark.effects) {
                is_free[literal] |= task.is_timeline(mark.activity);
                givers.push((literal, mark.activity));
            }
        }
        givers.sort_unstable();
        givers.dedup();
        Self {
            task,
            givers: Lists::grouped(2 * task.facts(), givers.iter().copied()),
            is_free,
            known: FxHashMap::default(),
            owners: vec![None; task.activities.len()],
            jobs: Vec::new(),
            order: Vec::new(),
        }
    }

    /// The literals that must have been given by the time the activity starts.
    fn needs(&self, id: ActivityId) -> impl Iterator<Item = Test> + use<'t> {
        let activity = self.task.activity(id);
        let marks = self.task.marks(activity);
        let held = marks.get(1).filter(|next| next.at.due(durations(activity)).lower > 0);
        let tests =
            marks[0].precondition.iter().chain(held.into_iter().flat_map(|next| next.invariant()));
        tests.copied().filter(|test| test.as_literal().is_some())
    }

    fn is_given_only_at_ends(&self, literal: Test, job: usize) -> bool {
        self.jobs[job].0.iter().all(|&id| {
            let marks = self.task.marks(self.task.activity(id));
            let early = marks[..marks.len() - 1].iter().flat_map(|mark| flatten(&mark.effects));
            early.into_iter().all(|(_, effect)| literal_of(effect) != Some(literal))
        })
    }

    fn job(&mut self, literal: Test) -> Option<usize> {
        let at = place(literal).filter(|&at| !self.is_free[at])?;
        if let Some(&known) = self.known.get(&literal) {
            return known;
        }
        let givers = self.givers[at].to_vec();
        let job = match self.owners[givers.first()?.index()] {
            Some(owner) => (self.jobs[owner].0 == givers).then_some(owner),
            None => {
                givers.iter().all(|id| self.owners[id.index()].is_none()).then_some(self.jobs.len())
            }
        };
        self.known.insert(literal, job);
        if job != Some(self.jobs.len()) {
            return job;
        }
        let mut common: Vec<_> = self.needs(givers[0]).collect();
        for &id in &givers {
            self.owners[id.index()] = job;
            common.retain(|&need| self.needs(id).any(|other| other == need));
        }
        self.jobs.push((givers, Vec::new()));
        for need in common {
            let before = self.job(need).filter(|&before| self.is_given_only_at_ends(need, before));
            self.jobs[job?].1.extend(before);
        }
        self.order.extend(job);
        job
    }
}

impl<'a> Jobs<'a> {
    /// The calendar is without separations. No time past the horizon matters.
    pub fn new(
        task: &Task,
        calendar: &Calendar,
        resources: &'a Resources,
        earliest: &Earliest,
        horizon: Ticks,
    ) -> Self {
        let mut finder = Finder::new(task, earliest);
        task.goal.iter().for_each(|&goal| _ = finder.job(goal));
        let mode = |&id: &ActivityId| {
            let (activity, from) = (task.activity(id), earliest.starts[id.index()]);
            let duration = durations(activity);
            let windows = duration
                .is_fixed()
                .then(|| calendar.start_windows(task, Operator::whole(activity), duration));
            let mut windows =
                windows.flatten().unwrap_or(vec![Bounds { lower: 0, upper: FOREVER }]);
            windows.retain(|window| window.upper >= from);
            windows.iter_mut().for_each(|window| window.lower = window.lower.max(from));
            Mode {
                activity: id,
                duration: duration.lower,
                windows,
                claims: &resources.claims[id.index()],
            }
        };
        let mut places = vec![None; finder.jobs.len()];
        let mut list = Vec::new();
        for &job in &finder.order {
            let (activities, before) = &finder.jobs[job];
            let after = before.iter().filter_map(|&other| places[other]).collect();
            places[job] = Some(list.len());
            list.push(Job {
                modes: activities.iter().map(mode).collect(),
                after,
                head: 0,
                duration: 0,
                tail: 0,
            });
        }
        let modes = || list.iter().flat_map(|job| &job.modes);
        let times = modes()
            .flat_map(|mode| mode.windows.iter().map(|window| window.lower).chain([mode.duration]));
        let unit = times.fold(0, |unit: Ticks, time| unit.gcd(&time)).max(1);
        let mut jobs = Self { list, resources, unit: unit * (1 + horizon / unit / MAX_UNITS) };
        jobs.rescale();
        jobs
    }

    /// Puts all times in units, and works out heads and tails.
    fn rescale(&mut self) {
        for at in 0..self.list.len() {
            let ends = self.list[at]
                .after
                .iter()
                .map(|&other| self.list[other].head + self.list[other].duration);
            let (ready, job) = (ends.max().unwrap_or(0), &mut self.list[at]);
            for mode in &mut job.modes {
                mode.duration /= self.unit;
                mode.windows.iter_mut().for_each(|w| {
                    *w = Bounds { lower: w.lower / self.unit, upper: w.upper / self.unit }
                });
            }
            let opens =
                job.modes.iter().filter_map(|mode| mode.windows.first()).map(|window| window.lower);
            job.head = ready.max(opens.min().unwrap_or(0));
            job.duration = job.modes.iter().map(|mode| mode.duration).min().unwrap_or(0);
        }
        for at in (0..self.list.len()).rev() {
            let tail = self.list[at].duration + self.list[at].tail;
            for other in self.list[at].after.clone() {
                self.list[other].tail = tail.max(self.list[other].tail);
            }
        }
    }
}
