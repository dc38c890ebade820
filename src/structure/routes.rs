//! Routes: state variables, such as a vehicle's place or a machine's set-up, that are changed to
//! give other steps the value they need. Their moves follow from the order of those steps.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::OnceLock;

use ordered_float::OrderedFloat;

use super::{Footprints, Variables};
use crate::ground::{ActivityId, Fact, Task, Test, TestKind, Value, Var};
use crate::lists::Lists;

const NONE: u32 = u32::MAX;
/// What a unit of time is worth where the metric ignores it, so that ties go to the quicker way.
const HASTE: f64 = 1e-7;

/// A move, or the sum of several.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Leg {
    /// With a separation after each move.
    pub time: f64,
    pub cost: f64,
    /// What it takes from the route's fuel.
    pub burn: f64,
}

impl Leg {
    pub const NEVER: Self = Self { time: f64::INFINITY, cost: f64::INFINITY, burn: 0.0 };

    pub fn then(self, next: Self) -> Self {
        Self {
            time: self.time + next.time,
            cost: self.cost + next.cost,
            burn: self.burn + next.burn,
        }
    }

    pub fn is_possible(self) -> bool {
        self.time.is_finite()
    }

    pub fn price(self, time_cost: f64) -> f64 {
        self.cost + time_cost.max(HASTE) * self.time
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Road {
    to: u32,
    from: u32,
    leg: Leg,
}

/// The cheapest ways from each place to one of them.
#[derive(Debug)]
pub(crate) struct Ways {
    pub legs: Vec<Leg>,
    first_roads: Vec<u32>,
}

/// Roads, which routes that are alike share.
#[derive(Debug)]
struct Map {
    /// Sorted by where they lead.
    roads: Vec<Road>,
    towards: Vec<OnceLock<Ways>>,
}

#[derive(Debug)]
pub(crate) struct Route {
    pub places: Vec<Fact>,
    pub start: u32,
    pub map: usize,
    /// The activity of each of the map's roads. It does nothing but move.
    pub moves: Vec<ActivityId>,
    /// The number that its moves use up, if there is one.
    pub fuel: Option<Var>,
    /// Whether two moves between the same places burn differently, so the cheaper may not do.
    pub has_choices: bool,
}

#[derive(Debug)]
pub(crate) struct Routes {
    pub list: Vec<Route>,
    maps: Vec<Map>,
    /// By fact: its route, and its place on it.
    places: Vec<(u32, u32)>,
    /// By activity: the route that it does nothing but move along.
    moved: Vec<u32>,
    time_cost: f64,
}

/// An activity that changes a state variable.
#[derive(Clone, Copy)]
struct Shift {
    activity: usize,
    from: u32,
    to: u32,
}

/// Whether some value can be left and come back to.
fn has_cycle(values: usize, shifts: &[Shift]) -> bool {
    let onward = Lists::grouped(values, shifts.iter().map(|s| (s.from as usize, s.to as usize)));
    let mut inward = vec![0_u32; values];
    shifts.iter().for_each(|shift| inward[shift.to as usize] += 1);
    let mut open: Vec<_> = (0..values).filter(|&value| inward[value] == 0).collect();
    while let Some(value) = open.pop() {
        for &next in &onward[value] {
            inward[next] -= 1;
            open.extend((inward[next] == 0).then_some(next));
        }
    }
    inward.iter().any(|&count| count > 0)
}

impl Routes {
    /// `prints` are by activity.
    pub fn new(task: &Task, prints: &Footprints, variables: &Variables) -> Self {
        let mut shifts = Vec::new();
        let mut changes = vec![false; task.facts()];
        for (activity, test) in prints.gives.pairs() {
            test.as_literal().inspect(|(fact, _)| changes[fact.index()] = true);
            let Some((variable, to)) = variables.asked(test) else { continue };
            let mut needs = prints.needs[activity].iter().filter_map(|&need| variables.asked(need));
            let from = needs.find(|need| need.0 == variable).map(|need| need.1);
            shifts.extend(from.map(|from| (variable as usize, Shift { activity, from, to })));
        }
        let shifts = Lists::grouped(variables.values.len(), shifts.iter().copied());
        let circles: Vec<_> = (0..shifts.len())
            .map(|variable| has_cycle(variables.values[variable].len(), &shifts[variable]))
            .collect();
        let variable_of = |test: &Test| variables.of(test.as_literal()?.0).map(|of| of.0 as usize);

        let mut routes = Self {
            list: Vec::new(),
            maps: Vec::new(),
            places: vec![(NONE, 0); task.facts()],
            moved: vec![NONE; task.activities.len()],
            time_cost: task.time_cost,
        };
        for variable in (0..shifts.len()).filter(|&variable| circles[variable]) {
            let is_own = |test: &Test| variable_of(test) == Some(variable);
            // A parcel changes place too, but only ever by way of something that carries it.
            let is_carried = |shift: &Shift| {
                let mut others = prints.needs[shift.activity].iter().filter_map(variable_of);
                others.any(|other| other != variable && circles[other])
            };
            let is_steady = |test: &Test| match test.kind() {
                TestKind::Literal(fact, _) => !changes[fact.index()],
                kind => matches!(kind, TestKind::Comparison(_)),
            };
            let only_moves = |shift: &&Shift| {
                prints.needs[shift.activity].iter().all(|test| is_own(test) || is_steady(test))
                    && prints.gives[shift.activity].iter().all(is_own)
                    && prints.may_give[shift.activity].is_empty()
                    && task.activities[shift.activity].cost >= 0.0
            };
            if !shifts[variable].iter().all(is_carried) {
                let moves = shifts[variable].iter().filter(only_moves);
                routes.add(task, prints, &variables.values[variable], moves);
            }
        }
        routes
    }

    fn add<'s>(
        &mut self,
        task: &Task,
        prints: &Footprints,
        places: &[Fact],
        moves: impl Iterator<Item = &'s Shift>,
    ) {
        let (number, mut fuel) = (self.list.len() as u32, None);
        let mut roads = Vec::new();
        for &Shift { activity, from, to } in moves {
            let mut leg = Leg::of(task, activity);
            for change in prints.changes[activity].iter().filter(|change| !change.assigns) {
                if let Value::Constant(by) = *task.value(change.value)
                    && *fuel.get_or_insert(change.var) == change.var
                {
                    leg.burn -= by;
                }
            }
            self.moved[activity] = number;
            roads.push((Road { to, from, leg }, ActivityId(activity as u32)));
        }
        roads.sort_by_key(|(road, _)| (road.to, road.from));
        let (roads, moves): (Vec<_>, _) = roads.into_iter().unzip();
        let is_alike = |map: &Map| map.towards.len() == places.len() && map.roads == roads;
        let map = self.maps.iter().rposition(is_alike).unwrap_or(self.maps.len());
        if map == self.maps.len() {
            self.maps
                .push(Map { roads, towards: places.iter().map(|_| OnceLock::new()).collect() });
        }
        for (fact, place) in places.iter().zip(0..) {
            self.places[fact.index()] = (number, place);
        }
        let is_initial = |fact: &Fact| task.initial_facts.binary_search(fact).is_ok();
        let start = places.iter().position(is_initial).unwrap_or(0) as u32;
        let is_choice = |pair: &[Road]| {
            (pair[0].to, pair[0].from) == (pair[1].to, pair[1].from)
                && pair[0].leg.burn != pair[1].leg.burn
        };
        let has_choices = self.maps[map].roads.windows(2).any(is_choice);
        self.list.push(Route { places: places.to_vec(), start, map, moves, fuel, has_choices });
    }

    /// The route and the place that a test asks for.
    #[inline]
    pub fn asked(&self, test: Test) -> Option<(u32, u32)> {
        self.of(test.as_literal().filter(|literal| literal.1)?.0)
    }

    #[inline]
    pub fn of(&self, fact: Fact) -> Option<(u32, u32)> {
        Some(self.places[fact.index()]).filter(|place| place.0 != NONE)
    }

    /// The route along which the activity does nothing but move.
    #[inline]
    pub fn moved_by(&self, activity: ActivityId) -> Option<u32> {
        Some(self.moved[activity.index()]).filter(|&route| route != NONE)
    }

    #[inline]
    pub fn towards(&self, route: u32, place: u32) -> &Ways {
        let map = &self.maps[self.list[route as usize].map];
        map.towards[place as usize].get_or_init(|| map.cheapest_ways(place, self.time_cost))
    }

    /// The moves of the cheapest way, which are none if there is no way.
    pub fn path(&self, route: u32, mut from: u32, to: u32) -> impl Iterator<Item = ActivityId> {
        let (ways, route) = (self.towards(route, to), &self.list[route as usize]);
        std::iter::from_fn(move || {
            let road = ways.first_roads[from as usize] as usize;
            from = self.maps[route.map].roads.get(road)?.to;
            Some(route.moves[road])
        })
    }
}

impl Leg {
    /// One run of an activity, as long as it would take in the initial state.
    pub fn of(task: &Task, activity: usize) -> Self {
        let activity = &task.activities[activity];
        let time = task.time.units(super::usual_duration(task, activity) + task.time.epsilon);
        Self { time, cost: activity.cost, burn: 0.0 }
    }
}

impl Map {
    fn cheapest_ways(&self, target: u32, time_cost: f64) -> Ways {
        let places = self.towards.len();
        let mut ways = Ways { legs: vec![Leg::NEVER; places], first_roads: vec![NONE; places] };
        let mut prices = vec![f64::INFINITY; places];
        (ways.legs[target as usize], prices[target as usize]) = (Leg::default(), 0.0);
        let mut open = BinaryHeap::from([Reverse((OrderedFloat(0.0), target))]);
        while let Some(Reverse((OrderedFloat(price), place))) = open.pop() {
            if price > prices[place as usize] {
                continue;
            }
            let first = self.roads.partition_point(|road| road.to < place);
            let inward = self.roads[first..].iter().take_while(|road| road.to == place);
            for (road, number) in inward.zip(first as u32..) {
                let (price, from) = (price + road.leg.price(time_cost), road.from as usize);
                if price < prices[from] {
                    ways.legs[from] = road.leg.then(ways.legs[place as usize]);
                    (prices[from], ways.first_roads[from]) = (price, number);
                    open.push(Reverse((OrderedFloat(price), road.from)));
                }
            }
        }
        ways
    }
}
