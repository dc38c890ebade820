//! The least that it costs to travel to the jobs.
//!
//! A *traveller* is a state variable that is in one place at a time, or on its way. The jobs that
//! need it somewhere are done in some order, so each has a successor: an assignment problem. If they
//! draw on a stock, each also pays its share of a trip from and to a place that refills it.

use rustc_hash::FxHashMap;

use super::earliest::durations;
use super::jobs::{Jobs, Mode};
use crate::ground::{ActivityId, Effect, Fact, Task, Test, TestKind, Value, Var, flatten};
use crate::structure::{Footprints, Variables, literal_of};

const NEVER: f64 = f64::INFINITY;

struct Traveller {
    places: usize,
    start: usize,
    goal: Option<usize>,
    /// From each place to each: the least cost, and the least time in ticks.
    ways: Vec<[f64; 2]>,
}

impl Traveller {
    fn way(&self, from: usize, to: usize) -> [f64; 2] {
        self.ways[from * self.places + to]
    }

    fn home(&self, from: usize) -> f64 {
        self.goal.map_or(0.0, |goal| self.way(from, goal)[0])
    }

    fn shorten(&mut self, from: usize, to: usize, way: [f64; 2]) {
        let known = &mut self.ways[from * self.places + to];
        *known = [known[0].min(way[0]), known[1].min(way[1])];
    }

    fn close(&mut self) {
        let places = self.places;
        for (by, from) in (0..places * places).map(|at| (at / places, at % places)) {
            let first = self.way(from, by);
            for to in 0..self.places {
                let second = self.way(by, to);
                self.shorten(from, to, [first[0] + second[0], first[1] + second[1]]);
            }
        }
    }
}

/// One way to do a job. Times are in ticks.
struct Stop {
    activity: ActivityId,
    traveller: usize,
    place: usize,
    /// The earliest time at which the traveller can leave, and the latest at which it can come.
    leaves: f64,
    closes: f64,
}

/// By variable. Only one whose every change takes its value away at a start, and gives one back, travels.
fn travellers(task: &Task, variables: &Variables, work: u64) -> Vec<Option<Traveller>> {
    let mut left = work;
    let mut new = |values: &[Fact]| {
        let places = values.len();
        left = left.checked_sub((places as u64).saturating_pow(3))?;
        let mut traveller = Traveller {
            places,
            start: values.iter().position(|value| task.initial_facts.contains(value))?,
            goal: values.iter().position(|&value| task.goal.contains(&Test::literal(value, true))),
            ways: vec![[NEVER; 2]; places * places],
        };
        (0..places).for_each(|place| traveller.shorten(place, place, [0.0; 2]));
        Some(traveller)
    };
    let mut all: Vec<_> =
        (0..variables.values.len()).map(|at| new(&variables.values[at])).collect();
    for activity in &task.activities {
        let (marks, mut changes) = (task.marks(activity), Vec::new());
        for (at, mark) in marks.iter().enumerate() {
            let literals =
                mark.effects.iter().filter_map(|effect| literal_of(effect)?.as_literal());
            changes.extend(literals.filter_map(|(fact, sets)| {
                variables
                    .of(fact)
                    .map(|(variable, place)| (variable as usize, sets, at, place as usize, fact))
            }));
        }
        changes.sort_unstable();
        let groups = || changes.chunk_by(|a, b| a.0 == b.0);
        let cost = activity.cost.max(0.0) / groups().count() as f64;
        for group in groups() {
            match (group, &mut all[group[0].0]) {
                (&[(_, false, 0, from, left), (_, true, at, to, _)], Some(traveller))
                    if marks[0].precondition.contains(&Test::literal(left, true)) =>
                {
                    let time = marks[at].at.due(durations(activity)).lower.max(0);
                    traveller.shorten(from, to, [cost, time as f64]);
                }
                (_, traveller) => *traveller = None,
            }
        }
    }
    all.iter_mut().flatten().for_each(Traveller::close);
    all
}

struct Tours<'a> {
    task: &'a Task,
    variables: Variables,
    travellers: Vec<Option<Traveller>>,
}

impl Tours<'_> {
    /// The traveller with most places among those that the tests ask for, and its place.
    fn asked<'t>(&self, tests: impl Iterator<Item = &'t Test>) -> Option<(usize, usize)> {
        let asked = tests.filter_map(|&test| self.variables.asked(test));
        let places = |variable: u32| Some(self.travellers[variable as usize].as_ref()?.places);
        let (variable, place) =
            asked.filter(|a| places(a.0).is_some()).max_by_key(|a| places(a.0))?;
        Some((variable as usize, place as usize))
    }

    fn traveller(&self, stop: &Stop) -> &Traveller {
        self.travellers[stop.traveller].as_ref().expect("stops are of travellers")
    }

    /// What holds throughout an activity that takes time and has no marks inside.
    fn held(&self, id: ActivityId) -> &[Test] {
        let activity = self.task.activity(id);
        match self.task.marks(activity) {
            [_, end] if durations(activity).lower > 0 => end.invariant(),
            _ => &[],
        }
    }

    fn stop(&self, mode: &Mode, unit: f64) -> Option<Stop> {
        let (held, start) = (self.held(mode.activity), self.task.activity(mode.activity).start);
        let (traveller, place) =
            self.asked(self.task.transition(start).precondition.iter().chain(held))?;
        let stays = self.asked(held.iter()) == Some((traveller, place));
        let opens = mode.windows.first().map_or(0, |window| window.lower);
        Some(Stop {
            activity: mode.activity,
            traveller,
            place,
            leaves: (opens + if stays { mode.duration } else { 0 }) as f64 * unit,
            closes: mode.windows.last().map_or(NEVER, |window| (window.upper as f64 + 1.0) * unit),
        })
    }

    /// Each job, and each traveller's start, is followed by another job or by that traveller's end.
    fn assignment(&self, jobs: &[Vec<Stop>]) -> Option<f64> {
        let mut used: Vec<_> = jobs.iter().flatten().map(|stop| stop.traveller).collect();
        used.sort_unstable();
        used.dedup();
        let size = jobs.len() + used.len();
        let mut costs = vec![NEVER; size * size];
        let mut offer = |from: usize, to: usize, cost: f64| {
            costs[from * size + to] = cost.min(costs[from * size + to]);
        };
        for (own, &number) in (jobs.len()..).zip(&used) {
            let traveller = self.travellers[number].as_ref()?;
            let stops = jobs
                .iter()
                .enumerate()
                .flat_map(|(job, all)| all.iter().map(move |stop| (job, stop)));
            let stops: Vec<_> = stops.filter(|(_, stop)| stop.traveller == number).collect();
            let origins = stops.iter().map(|(job, stop)| (*job, stop.place, stop.leaves));
            for (from, place, leaves) in origins.chain([(own, traveller.start, 0.0)]) {
                offer(from, own, traveller.home(place));
                for &(to, stop) in stops.iter().filter(|(to, _)| *to != from) {
                    let [cost, time] = traveller.way(place, stop.place);
                    offer(from, to, if leaves + time <= stop.closes { cost } else { NEVER });
                }
            }
        }
        // The solver takes only finite costs, and to lower one is safe.
        let dearest = costs.iter().copied().filter(|cost| cost.is_finite()).fold(0.0, f64::max);
        costs.iter_mut().for_each(|cost| *cost = cost.min(4.0 * dearest));
        let (rows, columns) = lsap::solve(size, size, &costs, false).ok()?;
        Some(rows.iter().zip(columns).map(|(row, column)| costs[row * size + column]).sum())
    }

    /// The stock that the start draws on, having made sure that there is enough, and how much.
    fn draw(&self, stop: &Stop) -> Option<(Var, f64)> {
        let start = self.task.transition(self.task.activity(stop.activity).start);
        start.effects.iter().find_map(|effect| {
            let &Effect::Increase(var, value) = effect else { return None };
            let &Value::Constant(change) = self.task.value(value) else { return None };
            let is_checked = start.precondition.iter().any(|test| {
                let TestKind::Comparison(index) = test.kind() else { return false };
                matches!(&self.task.comparisons[index].value,
                    Value::Linear(row, constant) if row[..] == [(var, 1.0)] && *constant <= change)
            });
            (change < 0.0 && is_checked).then_some((var, -change))
        })
    }

    /// The most that a stock holds, and the places where a trip with it can begin, if only its
    /// traveller's stops there raise it.
    fn depots(&self, stock: Var, traveller: usize) -> Option<(f64, Vec<usize>)> {
        let (mut most, mut depots) = (self.task.initial_values[stock.index()], Vec::new());
        for mark in &self.task.transitions {
            for (_, effect) in flatten(&mark.effects) {
                let (Effect::Assign(var, value) | Effect::Increase(var, value)) = *effect else {
                    continue;
                };
                match (effect, self.task.value(value)) {
                    _ if var != stock => {}
                    (Effect::Increase(..), &Value::Constant(change)) if change <= 0.0 => {}
                    (Effect::Assign(..), &Value::Constant(level)) => {
                        let asked =
                            self.asked(mark.precondition.iter().chain(self.held(mark.activity)));
                        depots.push(asked.filter(|asked| asked.0 == traveller)?.1);
                        most = most.max(level);
                    }
                    _ => return None,
                }
            }
        }
        (most > 0.0 && self.task.all_processes().next().is_none()).then_some((most, depots))
    }

    /// A trip is as dear as the way to any of its jobs and on, and their shares of the stock add up to 1 at most.
    fn trips(&self, jobs: &[Vec<Stop>]) -> f64 {
        // By traveller, the first stock that it was seen with.
        let mut stocks = FxHashMap::default();
        let mut share = |stop: &Stop| {
            let ((var, amount), traveller) = (self.draw(stop)?, self.traveller(stop));
            let (stock, depots) = stocks
                .entry(stop.traveller)
                .or_insert_with(|| (var, self.depots(var, stop.traveller)));
            let (most, depots) = depots.as_ref().filter(|_| *stock == var)?;
            let from = depots.iter().chain([&traveller.start]);
            let out = from.map(|&depot| traveller.way(depot, stop.place)[0]).fold(NEVER, f64::min);
            let back = depots.iter().map(|&depot| traveller.way(stop.place, depot)[0]);
            Some((out + back.fold(traveller.home(stop.place), f64::min)) * amount / most)
        };
        let least = |stops: &Vec<Stop>| {
            stops.iter().map(|stop| share(stop).unwrap_or(0.0)).fold(NEVER, f64::min)
        };
        jobs.iter().map(least).filter(|cost| cost.is_finite()).sum()
    }
}

/// With at most about this much work.
pub(super) fn least_travel(task: &Task, jobs: &Jobs, work: u64) -> f64 {
    let variables = Variables::new(task, &Footprints::of_activities(task));
    let tours = Tours { task, travellers: travellers(task, &variables, work), variables };
    let stops = |job: &super::jobs::Job| {
        job.modes.iter().map(|mode| tours.stop(mode, jobs.unit as f64)).collect::<Option<Vec<_>>>()
    };
    // A job that one traveller can do in several places would be a free way between them.
    let is_fixed = |stops: &Vec<Stop>| {
        let mut places = FxHashMap::default();
        stops.iter().all(|stop| *places.entry(stop.traveller).or_insert(stop.place) == stop.place)
    };
    let jobs: Vec<_> = jobs.list.iter().filter_map(stops).filter(is_fixed).collect();
    let pairs = jobs.len() * jobs.iter().map(|stops| stops.len().max(jobs.len())).sum::<usize>();
    if jobs.is_empty() || pairs as u64 > work {
        return 0.0;
    }
    let least = tours.assignment(&jobs).unwrap_or(0.0).max(tours.trips(&jobs));
    let is_whole = task.activities.iter().all(|activity| activity.cost.fract() == 0.0);
    if is_whole { (least * (1.0 - 1e-9)).ceil() } else { least }
}

#[cfg(test)]
mod tests;
