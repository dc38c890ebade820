//! Anneals a fleet's tours: removes strings of nearby jobs, and inserts each where it is cheapest,
//! overlooking a place now and then (Christiaens and Vanden Berghe 2020).
//!
//! It starts from empty tours, so it also finds plans where windows are too tight for the search.

mod insert;

use super::Tables;
use super::fleet::{Fleet, NO_JOB};
use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan, Rehearsal, Weights};
use super::tour::Tour;
use crate::budget::Budget;
use crate::engine::Move;

/// The work of one turn.
const SLICE: u64 = 150_000;
/// The jobs removed in a usual round, and the most in one string.
const REMOVED: f64 = 10.0;
const LONGEST_STRING: f64 = 10.0;
/// What the sum of the tours' ends counts beside the makespan, which alone would see only one tour.
const BUSYNESS: f64 = 0.4;
/// A cycle ends at this part of the temperature at which it began.
const COOLING: f64 = 0.02;
const NOWHERE: u32 = u32::MAX;

#[derive(Clone)]
struct Solution {
    tours: Vec<Tour>,
    /// By job.
    vehicles: Vec<u32>,
}

struct Annealer<'a> {
    fleet: &'a Fleet,
    current: Solution,
    trial: Solution,
    best: Solution,
    /// The vehicles whose tours differ between `current` and `trial`.
    touched: Vec<u32>,
    /// The goals left out and the value, of the best; the same with the energy, of the current.
    least: (usize, f64),
    energy: (usize, f64),
    /// By job, once it is needed: all jobs, the nearest first.
    neighbours: Vec<Vec<u32>>,
    /// By job: the rounds for which it has been left out.
    absences: Vec<u32>,
    round: u64,
    cycle: u64,
    heat: f64,
    random: fastrand::Rng,
    work: u64,
}

pub(super) struct Strings<'a> {
    tables: &'a Tables<'a>,
    annealer: Option<Annealer<'a>>,
    share: f64,
}

impl<'a> Strings<'a> {
    /// Its share while its tours are the best plan, and the least once they are not.
    const LEADING: f64 = 100.0;
    const TRAILING: f64 = 0.2;

    pub fn new(tables: &'a Tables<'a>) -> Self {
        Self { tables, annealer: None, share: Self::LEADING }
    }
}

impl Improver for Strings<'_> {
    fn share(&self, _: &Plan) -> f64 {
        self.share
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        self.annealer =
            self.annealer.take().or_else(|| Annealer::new(self.tables, turn.random.fork()));
        let Some(annealer) = &mut self.annealer else {
            self.share = 0.0;
            return None;
        };
        let before = annealer.work;
        let has_gained = annealer.run(SLICE);
        turn.work += annealer.work - before;
        let task = self.tables.space.task;
        let offset = if let crate::ground::Objective::Additive(offset) = task.objective {
            offset
        } else {
            0.0
        };
        let (value, best) = (annealer.least.1, turn.best.score.value - offset);
        // Tours that are much cheaper than the best plan leave out something that matters.
        let is_true = annealer.least.0 == 0
            && annealer.fleet.is_whole
            && (value - best).abs() <= 0.02 * best.abs();
        self.share = if is_true { Self::LEADING } else { (0.8 * self.share).max(Self::TRAILING) };
        has_gained.then(|| *turn.draft = annealer.moves(self.tables))?;
        let repairs = if annealer.fleet.is_whole { 4 } else { 4 + 2 * task.goal.len() as u32 };
        Some(Leeway { is_offer: true, ..turn.leeway(repairs, repairs) })
    }
}

/// A plan from nothing, if the task is a fleet and this much work finds one.
pub(crate) fn construct(
    tables: &Tables,
    work: u64,
    seed: u64,
    budget: &Budget,
) -> Option<Vec<Move>> {
    let mut annealer =
        Annealer::new(tables, fastrand::Rng::with_seed(seed)).filter(|a| a.fleet.is_whole)?;
    let mut rehearsal = Rehearsal::new(tables, seed)?;
    while annealer.work + rehearsal.work() < work && budget.check().is_ok() {
        if annealer.run(SLICE)
            && rehearsal
                .run(&annealer.moves(tables), Leeway::default(), Weights::default(), f64::INFINITY)
                .is_some()
        {
            return Some(rehearsal.moves);
        }
    }
    None
}

impl<'a> Annealer<'a> {
    fn new(tables: &'a Tables<'a>, random: fastrand::Rng) -> Option<Self> {
        let fleet = tables.fleet()?;
        let tours = (0..fleet.vehicles.len()).map(|vehicle| Tour::new(fleet, vehicle));
        let empty = Solution {
            tours: tours.collect::<Option<_>>()?,
            vehicles: vec![NOWHERE; fleet.jobs.len()],
        };
        let worst = (usize::MAX, f64::INFINITY);
        Some(Self {
            fleet,
            current: empty.clone(),
            trial: empty.clone(),
            best: empty,
            touched: Vec::new(),
            least: worst,
            energy: worst,
            neighbours: vec![Vec::new(); fleet.jobs.len()],
            absences: vec![0; fleet.jobs.len()],
            round: 0,
            cycle: 2 * fleet.jobs.len() as u64,
            heat: 0.0,
            random,
            work: 0,
        })
    }

    /// Whether it found better tours that leave no goal out.
    fn run(&mut self, work: u64) -> bool {
        let (until, before) = (self.work + work, self.least);
        while self.work < until {
            self.round += 1;
            if self.round > self.cycle {
                self.begin_cycle();
            }
            let is_possible = self.ruin();
            if is_possible {
                self.recreate();
            }
            let (from, to) = if is_possible && self.accepts() {
                (&self.trial, &mut self.current)
            } else {
                (&self.current, &mut self.trial)
            };
            self.touched
                .drain(..)
                .for_each(|at| to.tours[at as usize].copy_from(&from.tours[at as usize]));
            to.vehicles.clone_from(&from.vehicles);
        }
        self.least < before && self.least.0 == 0
    }

    fn begin_cycle(&mut self) {
        (self.round, self.cycle) = (0, self.cycle * 2);
        (self.current, self.trial) = (self.best.clone(), self.best.clone());
        let (value, busyness) = self.price();
        self.energy = (self.least.0, value + busyness);
        let legs = self.best.tours.iter().flat_map(|tour| tour.stops.iter().zip(&tour.cursors));
        let travel: f64 = legs
            .map(|(&stop, from)| {
                self.fleet
                    .leg(from.place, &self.fleet.stops[stop as usize])
                    .price(BUSYNESS * self.fleet.time_cost)
            })
            .sum();
        // A short cycle has no time to come back from a high temperature.
        let jobs = self.fleet.jobs.len() as f64;
        self.heat = travel / jobs * (self.cycle as f64 / (200.0 * jobs)).sqrt().min(1.0);
    }

    /// The value of the trial, and what its tours' being long adds to its energy.
    fn price(&self) -> (f64, f64) {
        let ends = self.trial.tours.iter().map(Tour::end);
        let makespan = ends.clone().fold(0.0, |most, end| end.time.max(most));
        let (cost, busy) = ends.fold((0.0, 0.0), |sum, end| (sum.0 + end.cost, sum.1 + end.time));
        (cost + self.fleet.time_cost * makespan, BUSYNESS * self.fleet.time_cost * busy)
    }

    fn accepts(&mut self) -> bool {
        let is_missing = |solution: &Solution, job: usize| {
            solution.vehicles[job] == NOWHERE && !self.fleet.jobs[job].is_optional
        };
        let jobs = 0..self.fleet.jobs.len();
        let missing = jobs.clone().filter(|&job| is_missing(&self.trial, job)).count();
        let (value, busyness) = self.price();
        self.work += (self.trial.tours.len() + jobs.len()) as u64;
        if (missing, value + 1e-9 * value.abs()) < self.least {
            (self.least, self.best) = ((missing, value), self.trial.clone());
        }
        let temperature = self.heat * COOLING.powf(self.round as f64 / self.cycle as f64);
        let ceiling = self.energy.1 - temperature * (1.0 - self.random.f64()).ln();
        let mut is_taken = (missing, value + busyness) < (self.energy.0, ceiling);
        if self.energy.0 > 0 {
            // Until all fit, it is better to leave out those that have seldom been left out.
            let weigh = |solution| {
                jobs.clone()
                    .filter(|&job| is_missing(solution, job))
                    .map(|job| u64::from(self.absences[job]))
                    .sum::<u64>()
            };
            let (new, old) = (weigh(&self.trial), weigh(&self.current));
            is_taken = missing < self.energy.0 || new < old || (new == old && is_taken);
            jobs.filter(|&job| self.trial.vehicles[job] == NOWHERE)
                .for_each(|job| self.absences[job] += 1);
        }
        if is_taken {
            self.energy = (missing, value + busyness);
        }
        is_taken
    }

    fn touch(&mut self, vehicle: u32) {
        if !self.touched.contains(&vehicle) {
            self.touched.push(vehicle);
        }
    }

    /// Removes a string from each of a few trips near one job. `false` if that breaks a tour.
    fn ruin(&mut self) -> bool {
        let (fleet, seed) = (self.fleet, self.random.usize(..self.fleet.jobs.len()));
        if self.neighbours[seed].is_empty() {
            let mut jobs: Vec<_> = (0..fleet.jobs.len() as u32).collect();
            jobs.sort_by_cached_key(|&job| {
                (
                    job as usize != seed,
                    ordered_float::OrderedFloat(
                        fleet.distance(&fleet.jobs[seed], &fleet.jobs[job as usize]),
                    ),
                )
            });
            self.work += 20 * jobs.len() as u64;
            self.neighbours[seed] = jobs;
        }
        let job_at = |stop: &u32| fleet.stops[*stop as usize].job;
        let trips = self.current.tours.iter().filter(|tour| tour.stops.len() > 1);
        let trips = trips
            .map(|tour| tour.stops.iter().filter(|stop| job_at(stop) == NO_JOB).count())
            .sum::<usize>();
        let longest = LONGEST_STRING.min(fleet.jobs.len() as f64 / trips.max(1) as f64);
        let strings = 1 + (self.random.f64() * (4.0 * REMOVED / (1.0 + longest) - 1.0)) as usize;
        let mut ruined = Vec::new();
        for &job in &self.neighbours[seed] {
            let vehicle = self.trial.vehicles[job as usize];
            let Some(Tour { stops, .. }) = self.current.tours.get(vehicle as usize) else {
                continue;
            };
            let Some(at) = stops.iter().position(|stop| job_at(stop) == job) else { continue };
            let first = stops[..at]
                .iter()
                .rposition(|stop| job_at(stop) == NO_JOB)
                .map_or(0, |refill| refill + 1);
            self.work += 10 + at as u64;
            // A long trip may lose several strings, or a lone vehicle would lose only one.
            let part = (vehicle, first, (at - first) / (2 * LONGEST_STRING as usize));
            if ruined.contains(&part) {
                continue;
            }
            let end =
                first + stops[first..].iter().take_while(|stop| job_at(stop) != NO_JOB).count();
            let length = self.random.usize(1..=(end - first).min(longest.ceil() as usize));
            let spared = if length > 1 && self.random.bool() {
                self.random.usize(..=(end - first - length).min(10))
            } else {
                0
            };
            let span = length + spared;
            let from =
                self.random.usize((at + 1).saturating_sub(span).max(first)..=at.min(end - span));
            let gap = from + self.random.usize(..=length);
            for at in (from..gap).chain(gap + spared..from + span) {
                self.trial.vehicles[job_at(&stops[at]) as usize] = NOWHERE;
            }
            ruined.push(part);
            if ruined.len() == strings {
                break;
            }
        }
        ruined.into_iter().for_each(|(vehicle, ..)| self.touch(vehicle));
        (0..self.touched.len()).all(|at| self.close_up(self.touched[at] as usize))
    }

    /// Takes the removed jobs' stops out of a tour, and then the refills that it can do without.
    fn close_up(&mut self, vehicle: usize) -> bool {
        let (fleet, Solution { tours, vehicles }) = (self.fleet, &mut self.trial);
        let tour = &mut tours[vehicle];
        tour.stops.retain(|&stop| {
            vehicles.get(fleet.stops[stop as usize].job as usize) != Some(&NOWHERE)
        });
        self.work += 10 * tour.stops.len() as u64;
        let mut is_possible = tour.refresh(fleet, 0);
        for at in (0..tour.stops.len() - 1).rev() {
            if is_possible
                && fleet.stops[tour.stops[at] as usize].job == NO_JOB
                && tour.rejoin(fleet, tour.cursors[at], at + 1).is_some()
            {
                tour.stops.remove(at);
                is_possible = tour.refresh(fleet, at);
                self.work += 8 * tour.stops.len() as u64;
            }
        }
        is_possible
    }

    fn recreate(&mut self) {
        let fleet = self.fleet;
        let mut absent: Vec<_> =
            (0..fleet.jobs.len()).filter(|&job| self.trial.vehicles[job] == NOWHERE).collect();
        self.random.shuffle(&mut absent);
        let order = self.random.u32(..13);
        absent.sort_by_cached_key(|&job| {
            let way = &fleet.jobs[job].ways[0];
            let stop = &fleet.stops[way.stops[0] as usize];
            let distance =
                fleet.leg(fleet.vehicles[way.vehicle as usize].start, stop).price(fleet.time_cost);
            let key = match order {
                0..4 => 0.0,
                4..8 => -f64::from(stop.adds.iter().map(|add| add.abs()).sum::<f32>()),
                8..10 => -distance,
                10 => distance,
                11 => stop.closes - stop.opens,
                _ => stop.closes,
            };
            (fleet.jobs[job].is_optional, ordered_float::OrderedFloat(key))
        });
        absent.into_iter().for_each(|job| self.insert(job));
    }

    /// The best tours' stops in order of time. The rehearsal adds the moves between them.
    fn moves(&self, tables: &Tables) -> Vec<Move> {
        let mut timed = Vec::new();
        for Tour { stops, cursors, .. } in &self.best.tours {
            for (&stop, pair) in stops.iter().zip(cursors.windows(2)) {
                let stop = &self.fleet.stops[stop as usize];
                let from = if stop.activities.len() > 1 { pair[0].place as usize } else { 0 };
                let start =
                    stop.activities.get(from).map(|&id| tables.space.task.activity(id).start);
                let operator = start.and_then(|start| tables.space.operator_at(start));
                timed.extend(
                    operator.map(|operator| (pair[1].time - stop.time, Move::once(operator))),
                );
            }
        }
        timed.sort_by(|a, b| a.0.total_cmp(&b.0));
        timed.into_iter().map(|(_, step)| step).collect()
    }
}
