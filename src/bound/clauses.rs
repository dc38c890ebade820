//! Asks a clause-learning solver whether the jobs fit into a makespan.

use aries_solver::backtrack::Backtrack;
use aries_solver::prelude::*;
use aries_solver::solver::search::SearchControl;
use aries_solver::solver::search::combinators::CombinatorExt;
use aries_solver::solver::search::conflicts::ConflictBasedBrancher;
use aries_solver::solver::search::lexical::Lexical;

use super::jobs::{Job, Jobs, Mode};
use crate::ground::ActivityId;
use crate::structure::Kind;

/// The most pairs of jobs that may compete. More would take longer to post than to be of use.
const MAX_PAIRS: usize = 12_000;
/// The conflicts of one question. What they teach is kept for the next.
const CONFLICTS: u64 = 150;
/// The work of one change to a domain.
const UPDATE: u64 = 40;

pub(super) enum Answer {
    /// The activities in the order of their starts.
    Fits(Vec<ActivityId>),
    DoesNotFit,
    Unknown,
}

struct Placed {
    start: Var,
    end: VarCst,
    /// By mode.
    chosen: Vec<(Lit, ActivityId)>,
}

pub(super) struct Clauses {
    solver: Solver<String>,
    makespan: Var,
    placed: Vec<Placed>,
    pub work: u64,
}

/// The fewest units of the resource that the job takes for some time.
fn least_units(job: &Job, resource: u32) -> u32 {
    let units = |mode: &Mode| {
        mode.claims.iter().find(|claim| claim.resource == resource).map_or(0, |claim| claim.units)
    };
    if job.duration == 0 { 0 } else { job.modes.iter().map(units).min().unwrap_or(0) }
}

struct Builder<'j> {
    jobs: &'j Jobs<'j>,
    model: Model,
    placed: Vec<Placed>,
    choices: Vec<Lit>,
    /// By job, and by earlier job: whether it waits for that one, however indirectly.
    follows: Vec<Vec<bool>>,
}

impl Clauses {
    /// `None` if the jobs are too many, or share nothing.
    pub fn new(jobs: &Jobs, horizon: i64) -> Option<Self> {
        let mut users = vec![Vec::new(); jobs.resources.list.len()];
        for (at, job) in jobs.list.iter().enumerate() {
            job.modes
                .iter()
                .flat_map(|mode| mode.claims)
                .for_each(|claim| users[claim.resource as usize].push(at));
        }
        users.iter_mut().for_each(Vec::dedup);
        (users.iter().all(|users| users.len().pow(2) <= 2 * MAX_PAIRS) && jobs.list.len() <= 2000)
            .then_some(())?;
        let mut pairs: Vec<_> = users
            .iter()
            .flat_map(|users| {
                (0..users.len()).flat_map(move |b| users[..b].iter().map(move |&a| (a, users[b])))
            })
            .collect();
        pairs.sort_unstable();
        pairs.dedup();
        (1..=MAX_PAIRS).contains(&pairs.len()).then_some(())?;

        let mut model = Model::new();
        let horizon = IntCst::try_from(horizon).ok()?;
        let makespan = model.new_variable(0, horizon);
        let mut builder =
            Builder { jobs, model, placed: Vec::new(), choices: Vec::new(), follows: Vec::new() };
        jobs.list.iter().for_each(|job| builder.place(job, makespan, horizon));
        pairs.iter().for_each(|&(a, b)| builder.exclude(a, b));
        users.iter().zip(0..).for_each(|(users, resource)| builder.limit(resource, users));

        let Builder { model, placed, choices, .. } = builder;
        let mut solver = Solver::new(model);
        let learner: Box<dyn SearchControl<String> + Send> =
            Box::new(ConflictBasedBrancher::new(choices));
        solver.set_brancher_boxed(learner.and_then(Box::new(Lexical::with_min())));
        Some(Self { solver, makespan, placed, work: 2000 * pairs.len() as u64 })
    }

    /// The makespan is in the jobs' units. With `for_good`, no larger one will be asked about.
    pub fn ask(&mut self, makespan: i64, for_good: bool) -> Answer {
        let within = self.makespan.leq(makespan as IntCst);
        if for_good {
            self.solver.enforce(within);
        }
        let before = self.solver.stats.num_dom_updates + self.solver.stats.num_decisions;
        let limit = SearchLimit::NumConflicts(self.solver.stats.num_conflicts + CONFLICTS);
        let answer = self.solver.solve_with_assumptions(&[within], limit);
        self.solver.reset();
        let updates = self.solver.stats.num_dom_updates + self.solver.stats.num_decisions - before;
        self.work += 10_000 + UPDATE * updates;
        match answer {
            Ok(Ok(solution)) => {
                let chosen = |job: &Placed| {
                    let mode = job.chosen.iter().find(|mode| solution.entails(mode.0))?;
                    Some((solution.lb(job.start), mode.1))
                };
                let mut timed: Vec<_> = self.placed.iter().filter_map(chosen).collect();
                timed.sort_by_key(|&(start, _)| start);
                Answer::Fits(timed.into_iter().map(|(_, activity)| activity).collect())
            }
            Ok(Err(_)) => Answer::DoesNotFit,
            Err(_) => Answer::Unknown,
        }
    }
}

impl Builder<'_> {
    fn choice(&mut self) -> Lit {
        let choice = self.model.new_variable(0, 1).geq(1);
        self.choices.push(choice);
        choice
    }

    fn place(&mut self, job: &Job, makespan: Var, horizon: IntCst) {
        let time = |time: i64| time.min(i64::from(horizon) + 1) as IntCst;
        let start = self.model.new_variable(0, horizon);
        let is_fixed = job.modes.iter().all(|mode| mode.duration == job.duration);
        let end = if is_fixed {
            start + time(job.duration)
        } else {
            self.model.new_variable(0, horizon).into()
        };
        let mut chosen = Vec::new();
        for mode in &job.modes {
            let is_chosen = if job.modes.len() == 1 { Lit::TRUE } else { self.choice() };
            if !is_fixed {
                self.model.enforce_if(is_chosen, leq(start + time(mode.duration), end));
            }
            // Before the first window, between two, and after the last, it cannot start.
            let closes =
                [-1].into_iter().chain(mode.windows.iter().map(|window| time(window.upper)));
            let opens = mode.windows.iter().map(|window| time(window.lower)).chain([horizon + 1]);
            for (closes, opens) in closes.zip(opens) {
                self.model.enforce(or([!is_chosen, start.leq(closes), start.geq(opens)]));
            }
            chosen.push((is_chosen, mode.activity));
        }
        self.model.enforce(or(chosen.iter().map(|mode| mode.0).collect::<Vec<_>>()));
        if !is_fixed {
            self.model.enforce(leq(start + time(job.duration), end));
        }
        self.model.enforce(leq(end, makespan));
        let mut follows = vec![false; self.placed.len()];
        for &other in &job.after {
            self.model.enforce(leq(self.placed[other].end, start));
            follows.iter_mut().zip(&self.follows[other]).for_each(|(own, theirs)| *own |= theirs);
            follows[other] = true;
        }
        self.follows.push(follows);
        self.placed.push(Placed { start, end, chosen });
    }

    fn clash(&self, a: &Mode, b: &Mode) -> bool {
        let is_over = |resource: u32, units: u32| {
            let resource = &self.jobs.resources.list[resource as usize];
            resource.kind != Kind::Budget && units > resource.capacity
        };
        let mut shared = a.claims.iter().flat_map(|x| b.claims.iter().map(move |y| (x, y)));
        a.duration > 0
            && b.duration > 0
            && shared
                .any(|(x, y)| x.resource == y.resource && is_over(x.resource, x.units + y.units))
    }

    /// Keeps a job and a later one of the list apart, in the modes in which they cannot overlap.
    fn exclude(&mut self, a: usize, b: usize) {
        let (first, second) = (&self.jobs.list[a].modes, &self.jobs.list[b].modes);
        let modes = (0..first.len()).flat_map(|x| (0..second.len()).map(move |y| (x, y)));
        let clashes: Vec<_> = modes.filter(|&(x, y)| self.clash(&first[x], &second[y])).collect();
        if clashes.is_empty() || self.follows[b][a] {
            return;
        }
        let before = self.choice();
        let after =
            if clashes.len() == first.len() * second.len() { !before } else { self.choice() };
        let (a, b) = (&self.placed[a], &self.placed[b]);
        self.model.enforce_if(before, leq(a.end, b.start));
        self.model.enforce_if(after, leq(b.end, a.start));
        for (x, y) in clashes.into_iter().filter(|_| after != !before) {
            self.model.enforce(or([!a.chosen[x].0, !b.chosen[y].0, before, after]));
        }
    }

    /// Keeps the load within the capacity: in all for a budget, and otherwise at each user's start.
    fn limit(&mut self, resource: u32, users: &[usize]) {
        let (jobs, own) = (&self.jobs.list, self.jobs.resources.list[resource as usize]);
        // Sums of larger numbers might overflow, and to leave a limit out is safe.
        if own.kind == Kind::Lock || own.capacity > 1 << 18 {
            return;
        }
        let weigh = |model: &mut Model, holds: Lit, units: u32| {
            bool2int(holds, model) * units.min(own.capacity + 1) as IntCst
        };
        if own.kind == Kind::Budget {
            let mut spent = LinSum::zero();
            for (mode, chosen) in users
                .iter()
                .flat_map(|&user| jobs[user].modes.iter().zip(&self.placed[user].chosen))
            {
                for claim in mode.claims.iter().filter(|claim| claim.resource == resource) {
                    spent += weigh(&mut self.model, chosen.0, claim.units);
                }
            }
            return self.model.enforce(leq(spent, own.capacity as IntCst));
        }
        let users: Vec<_> = users
            .iter()
            .map(|&user| (user, least_units(&jobs[user], resource)))
            .filter(|user| user.1 > 0)
            .collect();
        for &(job, units) in &users {
            let mut load = LinSum::zero();
            for &(other, theirs) in &users {
                if other != job
                    && !self.follows[job.max(other)][job.min(other)]
                    && units + theirs <= own.capacity
                {
                    let has_begun =
                        self.model.reify(leq(self.placed[other].start, self.placed[job].start));
                    let has_ended =
                        self.model.reify(leq(self.placed[other].end, self.placed[job].start));
                    let runs = self.model.reify(and([has_begun, !has_ended]));
                    self.choices.extend([has_begun, has_ended]);
                    load += weigh(&mut self.model, runs, theirs);
                }
            }
            self.model
                .enforce(leq(load, own.capacity as IntCst - units.min(own.capacity) as IntCst));
        }
    }
}
