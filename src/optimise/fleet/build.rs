//! Finds the fleet in the task, working back from each goal to the activities that reach it.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::{Fleet, Job, NO_JOB, STOCKS, Stop, Vehicle, Way};
use crate::engine::{Engine, Move, State};
use crate::ground::{ActivityId, Bounds, Effect, Objective, Task, Test, TestKind, Value, Var};
use crate::optimise::Tables;
use crate::optimise::links::negation;
use crate::schedule::Operator;
use crate::structure::{Leg, single_variable, usual_duration};

/// The most stops of one job, and the most windows of one stop.
const MAX_STOPS: usize = 3;
const MAX_WINDOWS: usize = 8;
/// The most ways in which one vehicle may do one job.
const MAX_WAYS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
enum Stock {
    Number(Var),
    /// A fact that a job takes at its first stop and gives back at its last, such as an empty hand.
    Borrowed(Test),
}

struct Builder<'a> {
    tables: &'a Tables<'a>,
    task: &'a Task,
    engine: Engine<'a>,
    initial: State,
    fleet: Fleet,
    /// By variable: the one route whose activities change it.
    owners: Vec<Option<u32>>,
    /// By route. Vehicles have the numbers of their routes.
    stocks: Vec<[Option<Stock>; STOCKS]>,
    /// By map and place, where the legs to it begin.
    columns: FxHashMap<(usize, u32), usize>,
}

impl Fleet {
    /// `None` if the metric is no sum of costs, or too few goals are jobs.
    pub fn new(tables: &Tables) -> Option<Self> {
        let (space, routes) = (tables.space, &tables.structure.routes);
        let task = space.task;
        (!routes.list.is_empty() && !matches!(task.objective, Objective::OfState(_)))
            .then_some(())?;
        let mut engine = Engine::new(space);
        let mut builder = Builder {
            tables,
            task,
            initial: engine.initial()?,
            engine,
            fleet: Self { time_cost: task.time_cost.max(0.0), is_whole: true, ..Self::default() },
            owners: owners(tables),
            stocks: routes
                .list
                .iter()
                .map(|route| {
                    std::array::from_fn(|at| route.fuel.filter(|_| at == 0).map(Stock::Number))
                })
                .collect(),
            columns: FxHashMap::default(),
        };
        (0..routes.list.len() as u32).for_each(|route| builder.vehicle(route));
        let (mut seen, mut missed) = (Vec::new(), 0);
        for &goal in task.goal.iter().filter(|&&goal| routes.asked(goal).is_none()) {
            let givers =
                if goal.as_literal().is_some() { tables.links.givers(task, goal) } else { &[] };
            if !builder.holds(goal) && (givers.is_empty() || !seen.contains(&givers)) {
                seen.push(givers);
                missed += usize::from(!builder.job(givers, false));
            }
        }
        builder.rewards();
        builder.refills();
        let fleet = Self { is_whole: missed == 0, ..builder.fleet };
        (fleet.jobs.len() > 2 * missed + 1).then_some(fleet)
    }
}

fn owners(Tables { space, links, .. }: &Tables) -> Vec<Option<u32>> {
    let mut owners = vec![None; space.task.var_slots.len()];
    for (operator, change) in links.prints.changes.pairs() {
        let route = links.places[operator].map(|place| place.0);
        let owner = owners[change.var.index()].get_or_insert(route);
        *owner = owner.filter(|_| *owner == route);
    }
    owners.into_iter().map(Option::flatten).collect()
}

impl Builder<'_> {
    fn holds(&self, test: Test) -> bool {
        self.engine.passes(test, &self.initial)
    }

    fn activity(&self, operator: u32) -> ActivityId {
        self.task.transition(self.tables.space.operators[operator as usize].first).activity
    }

    /// The route, and the places at which the operator finds and leaves it, if it is a whole activity.
    fn trip(&self, operator: u32) -> Option<(u32, u32, u32)> {
        let (links, routes) = (&self.tables.links, &self.tables.structure.routes);
        let (marks, activity) = (
            self.tables.space.operators[operator as usize],
            self.task.activity(self.activity(operator)),
        );
        (marks.first == activity.start && marks.last == activity.end).then_some(())?;
        let (route, from) = links.places[operator as usize]?;
        let mut places =
            links.gives(Move::once(operator)).iter().filter_map(|&test| routes.asked(test));
        Some((route, from, places.find(|place| place.0 == route).map_or(from, |place| place.1)))
    }

    fn column(&mut self, route: u32, place: u32) -> usize {
        let (routes, legs) = (&self.tables.structure.routes, &mut self.fleet.legs);
        *self.columns.entry((routes.list[route as usize].map, place)).or_insert_with(|| {
            let first = legs.len();
            legs.extend(&routes.towards(route, place).legs);
            first
        })
    }

    fn vehicle(&mut self, number: u32) {
        let (task, calendar, routes) =
            (self.task, self.tables.space.calendar, &self.tables.structure.routes);
        let route = &routes.list[number as usize];
        let mut home = Stop {
            place: route.start,
            legs: self.fleet.legs.len(),
            time: 0.0,
            cost: 0.0,
            opens: 0.0,
            closes: f64::INFINITY,
            low: [f32::NEG_INFINITY; STOCKS],
            high: [f32::INFINITY; STOCKS],
            keeps: [1.0; STOCKS],
            adds: [0.0; STOCKS],
            job: NO_JOB,
            activities: SmallVec::new(),
        };
        match task.goal.iter().filter_map(|&goal| routes.asked(goal)).find(|goal| goal.0 == number)
        {
            Some((_, place)) => (home.place, home.legs) = (place, self.column(number, place)),
            None => self.fleet.legs.extend(route.places.iter().map(|_| Leg::default())),
        }
        let mut levels = [0.0; STOCKS];
        levels[0] = route.fuel.map_or(0.0, |fuel| task.initial_values[fuel.index()] as f32);
        let vehicle = Vehicle {
            start: route.start,
            leaves: 0.0,
            levels,
            home: self.fleet.stops.len() as u32,
            refills: Vec::new(),
        };
        self.fleet.vehicles.push(vehicle);
        self.fleet.places.push(route.places.len() as u32);
        // One move stands for all in what it asks of the fuel and the calendar.
        if let Some(&id) = route.moves.first() {
            let (mut sample, whole) = (home.clone(), Operator::whole(task.activity(id)));
            self.note_stocks(number, id, &mut sample);
            (home.low[0], home.high[0]) =
                (sample.low[0] + sample.adds[0], sample.high[0] + sample.adds[0]);
            home.closes = task.time.units(calendar.deadline(whole));
            let leaves = calendar.earliest_start(task, whole, Bounds::ZERO, 0);
            self.fleet.vehicles[number as usize].leaves = task.time.units(leaves.unwrap_or(0));
        }
        self.fleet.stops.push(home);
    }

    fn stock(&mut self, route: u32, stock: Stock) -> Option<usize> {
        let stocks = &mut self.stocks[route as usize];
        if let Some(known) = stocks.iter().position(|&known| known == Some(stock)) {
            return Some(known);
        }
        let level = match stock {
            Stock::Number(var) if self.owners[var.index()] == Some(route) => {
                self.task.initial_values[var.index()]
            }
            Stock::Number(_) => return None,
            Stock::Borrowed(_) => 1.0,
        };
        let free = (1..STOCKS).find(|&at| stocks[at].is_none())?;
        stocks[free] = Some(stock);
        self.fleet.vehicles[route as usize].levels[free] = level as f32;
        Some(free)
    }

    fn note_stocks(&mut self, route: u32, id: ActivityId, stop: &mut Stop) {
        let task = self.task;
        for mark in task.marks(task.activity(id)) {
            for test in mark.invariant().iter().chain(&mark.precondition) {
                if let TestKind::Comparison(index) = test.kind()
                    && let Some((var, factor, constant)) = single_variable(task, index)
                    && let Some(at) =
                        self.stock(route, Stock::Number(var)).filter(|&at| stop.keeps[at] == 1.0)
                {
                    let limit = ((task.comparisons[index].threshold - constant) / factor) as f32
                        - stop.adds[at];
                    if factor > 0.0 {
                        stop.low[at] = stop.low[at].max(limit)
                    } else {
                        stop.high[at] = stop.high[at].min(limit)
                    }
                }
            }
            for effect in &mark.effects {
                if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect
                    && let Some(at) = self.stock(route, Stock::Number(var))
                {
                    let (own, constant) = match task.value(value) {
                        Value::Linear(row, constant) if row.len() == 1 && row[0].0 == var => {
                            (row[0].1, *constant)
                        }
                        other => (0.0, other.evaluate(&task.initial_values)),
                    };
                    let factor =
                        own as f32 + f32::from(u8::from(matches!(effect, Effect::Increase(..))));
                    (stop.keeps[at], stop.adds[at]) =
                        (factor * stop.keeps[at], factor * stop.adds[at] + constant as f32);
                }
            }
        }
    }

    /// The stop for operators that all leave the route at one place: one for each of its windows.
    fn stops(&mut self, operators: &[u32], job: u32) -> Vec<Stop> {
        let (task, id) = (self.task, self.activity(operators[0]));
        let Some((route, from, place)) = self.trip(operators[0]) else { return Vec::new() };
        let home = &self.fleet.stops[self.fleet.vehicles[route as usize].home as usize];
        let Leg { time, cost, .. } = Leg::of(task, id.index());
        let mut stop = Stop { place, time, cost, job, activities: smallvec![id], ..home.clone() };
        self.note_stocks(route, id, &mut stop);
        if let [_] = operators {
            stop.legs = self.column(route, from);
        } else {
            self.enter_from_anywhere(route, operators, &mut stop);
        }
        let duration = usual_duration(task, task.activity(id));
        let whole = Operator::whole(task.activity(id));
        let Some(windows) =
            self.tables.space.calendar.start_windows(task, whole, Bounds::exactly(duration))
        else {
            return vec![stop];
        };
        let end = |start| task.time.units(start + duration + task.time.epsilon);
        let within = |window: &Bounds| Stop {
            opens: end(window.lower),
            closes: end(window.upper),
            ..stop.clone()
        };
        windows.iter().take(MAX_WINDOWS).map(within).collect()
    }

    /// Where driving and serving are one activity, the leg to the stop is that activity.
    fn enter_from_anywhere(&mut self, route: u32, operators: &[u32], stop: &mut Stop) {
        let (places, routes) =
            (self.fleet.places[route as usize] as usize, &self.tables.structure.routes);
        let mut entries = vec![(Leg::NEVER, stop.activities[0]); places];
        let (time_cost, mut direct) = (self.fleet.time_cost, Vec::new());
        for &operator in operators {
            let id = self.activity(operator);
            direct.extend(
                self.trip(operator).map(|trip| (trip.1, Leg::of(self.task, id.index()), id)),
            );
        }
        for &(from, leg, id) in &direct {
            if leg.price(time_cost) < entries[from as usize].0.price(time_cost) {
                entries[from as usize] = (leg, id);
            }
        }
        for (from, entry) in
            entries.iter_mut().enumerate().filter(|(_, entry)| !entry.0.is_possible())
        {
            let ways = direct
                .iter()
                .map(|&(via, leg, id)| (routes.towards(route, via).legs[from].then(leg), id));
            *entry = ways
                .min_by(|a, b| a.0.price(time_cost).total_cmp(&b.0.price(time_cost)))
                .unwrap_or(*entry);
        }
        (stop.legs, stop.time, stop.cost) = (self.fleet.legs.len(), 0.0, 0.0);
        self.fleet.legs.extend(entries.iter().map(|entry| entry.0));
        stop.activities = entries.iter().map(|entry| entry.1).collect();
    }

    /// The literals that the operator needs, and that neither hold at first nor are places.
    fn lacks(&self, operator: u32) -> SmallVec<[Test; 2]> {
        let needs = self.tables.links.needs(Move::once(operator)).iter().copied();
        let is_literal = |need: &Test| {
            need.as_literal().is_some() && self.tables.structure.routes.asked(*need).is_none()
        };
        needs.filter(is_literal).filter(|&need| !self.holds(need)).collect()
    }

    /// The shortest run of operators on one route that leads from the initial state to this one.
    fn chain(&self, route: u32, last: u32, most: usize) -> Option<Vec<u32>> {
        match self.lacks(last)[..] {
            [] => Some(vec![last]),
            [lack] if most > 1 => {
                let givers = self.tables.links.givers(self.task, lack).iter();
                let givers =
                    givers.filter(|&&giver| self.trip(giver).is_some_and(|trip| trip.0 == route));
                let chain = (1..most).find_map(|most| {
                    givers.clone().find_map(|&giver| self.chain(route, giver, most))
                });
                Some([chain?, vec![last]].concat())
            }
            _ => None,
        }
    }

    /// Adds the job that any one of these operators completes. `false` if no vehicle can do it.
    fn job(&mut self, givers: &[u32], is_optional: bool) -> bool {
        let mut trips: Vec<_> =
            givers.iter().filter_map(|&giver| Some((self.trip(giver)?, giver))).collect();
        trips.sort_by_key(|&((route, from, to), _)| (route, to, from == to));
        let same = |a: &((u32, u32, u32), u32), b: &((u32, u32, u32), u32)| {
            (a.0.0, a.0.2) == (b.0.0, b.0.2) && a.0.1 != a.0.2 && b.0.1 != b.0.2
        };
        let mut ways: Vec<Way> = Vec::new();
        for group in trips.chunk_by(same) {
            let (vehicle, operators) =
                (group[0].0.0, group.iter().map(|trip| trip.1).collect::<Vec<_>>());
            if ways.iter().rev().take_while(|way| way.vehicle == vehicle).count() < MAX_WAYS
                && let Some(chain) = self.chain(vehicle, operators[0], MAX_STOPS)
            {
                ways.extend(self.ways(vehicle, &chain, &operators));
            }
        }
        let is_possible = !ways.is_empty();
        self.fleet.jobs.extend(is_possible.then_some(Job { ways, is_optional }));
        is_possible
    }

    /// `lasts` are all the operators that may stand for the chain's last.
    fn ways(&mut self, vehicle: u32, chain: &[u32], lasts: &[u32]) -> Vec<Way> {
        let (links, job, end) = (&self.tables.links, self.fleet.jobs.len() as u32, chain.len() - 1);
        let (first, last) = (Move::once(chain[0]), Move::once(chain[end]));
        let is_borrowed = |need: &&Test| {
            negation(**need).is_some_and(|lost| links.gives(first).contains(&lost))
                && links.gives(last).contains(need)
        };
        let borrowed = links.needs(first).iter().find(is_borrowed);
        let borrowed = borrowed.and_then(|&fact| self.stock(vehicle, Stock::Borrowed(fact)));
        let mut ways = vec![Way { vehicle, stops: SmallVec::new() }];
        for at in 0..=end {
            let mut stops = self.stops(if at == end { lasts } else { &chain[at..=at] }, job);
            for (stop, stock) in stops.iter_mut().zip(borrowed.iter().cycle()) {
                if at == 0 {
                    (stop.low[*stock], stop.adds[*stock]) = (0.5, -1.0);
                } else if at == end {
                    stop.adds[*stock] = 1.0;
                }
            }
            let numbers =
                self.fleet.stops.len() as u32..(self.fleet.stops.len() + stops.len()) as u32;
            self.fleet.stops.extend(stops);
            let longer = |way: &Way, stop| Way {
                vehicle,
                stops: way.stops.iter().copied().chain([stop]).collect(),
            };
            ways = ways
                .iter()
                .flat_map(|way| numbers.clone().map(move |stop| longer(way, stop)))
                .take(MAX_WAYS)
                .collect();
        }
        ways
    }

    /// A job for each set of rewarded operators that use up the same fact.
    fn rewards(&mut self) {
        let (task, links, routes) = (self.task, &self.tables.links, &self.tables.structure.routes);
        let mut rewarded = Vec::new();
        for operator in 0..self.tables.space.operators.len() as u32 {
            let step = Move::once(operator);
            if task.activity(self.activity(operator)).cost < 0.0
                && !links
                    .gives(step)
                    .iter()
                    .any(|given| task.goal.contains(given) && routes.asked(*given).is_none())
            {
                let is_spent = |need: &&Test| {
                    negation(**need).is_some_and(|lost| {
                        links.gives(step).contains(&lost) && links.givers(task, **need).is_empty()
                    })
                };
                rewarded.extend(
                    links
                        .needs(step)
                        .iter()
                        .rfind(|need| is_spent(need) && routes.asked(**need).is_none())
                        .map(|&token| (token, operator)),
                );
            }
        }
        rewarded.sort_unstable();
        for same in rewarded.chunk_by(|a, b| a.0 == b.0) {
            self.job(&same.iter().map(|pair| pair.1).collect::<Vec<_>>(), true);
        }
    }

    /// Operators that change a vehicle's stock, and no fact.
    fn refills(&mut self) {
        let links = &self.tables.links;
        for operator in 0..self.tables.space.operators.len() as u32 {
            let changes = &links.prints.changes[operator as usize];
            if links.gives(Move::once(operator)).is_empty()
                && let Some((route, ..)) = self.trip(operator).filter(|_| !changes.is_empty())
                && changes.iter().any(|change| {
                    self.stocks[route as usize].contains(&Some(Stock::Number(change.var)))
                })
                && self.lacks(operator).is_empty()
            {
                for stop in self.stops(&[operator], NO_JOB) {
                    self.fleet.vehicles[route as usize].refills.push(self.fleet.stops.len() as u32);
                    self.fleet.stops.push(stop);
                }
            }
        }
    }
}
