//! One vehicle's stops, with what holds after each and what the rest of the tour asks before each.
//! So a change at one place is judged without going over the others.

use super::fleet::{Fleet, Levels, STOCKS, Stop};

/// A vehicle on its way.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cursor {
    pub place: u32,
    pub time: f64,
    pub cost: f64,
    levels: Levels,
}

/// What a stop and all after it ask of the vehicle's arrival, and what they then come to.
#[derive(Clone, Copy, Debug)]
struct Demand {
    latest: f64,
    low: Levels,
    high: Levels,
    cost: f64,
    /// The tour ends this long after the arrival, but no earlier than `floor`.
    rest: f64,
    floor: f64,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Tour {
    /// The last is the vehicle's home.
    pub stops: Vec<u32>,
    /// The vehicle as it sets out for each stop, and at the end.
    pub cursors: Vec<Cursor>,
    demands: Vec<Demand>,
}

#[inline]
fn within(levels: &Levels, low: &Levels, high: &Levels) -> bool {
    (0..STOCKS).fold(true, |all, at| all & (low[at] <= levels[at]) & (levels[at] <= high[at]))
}

impl Cursor {
    #[inline]
    fn arrive(mut self, fleet: &Fleet, stop: &Stop) -> Self {
        let leg = fleet.leg(self.place, stop);
        (self.time, self.cost) = (self.time + leg.time, self.cost + leg.cost);
        self.levels[0] -= leg.burn as f32;
        self
    }

    /// The vehicle after the stop, unless it cannot make it.
    #[inline]
    pub fn visit(self, fleet: &Fleet, stop: u32) -> Option<Self> {
        let stop = &fleet.stops[stop as usize];
        let Self { time, cost, levels, .. } = self.arrive(fleet, stop);
        let time = (time + stop.time).max(stop.opens);
        (time <= stop.closes && time.is_finite() && within(&levels, &stop.low, &stop.high)).then(
            || Self {
                place: stop.place,
                time,
                cost: cost + stop.cost,
                levels: std::array::from_fn(|at| levels[at] * stop.keeps[at] + stop.adds[at]),
            },
        )
    }
}

impl Tour {
    pub fn new(fleet: &Fleet, vehicle: usize) -> Option<Self> {
        let vehicle = &fleet.vehicles[vehicle];
        let start = Cursor {
            place: vehicle.start,
            time: vehicle.leaves,
            cost: 0.0,
            levels: vehicle.levels,
        };
        let mut tour =
            Self { stops: vec![vehicle.home], cursors: vec![start], demands: Vec::new() };
        tour.refresh(fleet, 0).then_some(tour)
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.stops.clone_from(&other.stops);
        self.cursors.clone_from(&other.cursors);
        self.demands.clone_from(&other.demands);
    }

    pub fn end(&self) -> Cursor {
        self.cursors[self.stops.len()]
    }

    /// To be called after the stops from this place on have changed. `false` if they cannot be made.
    pub fn refresh(&mut self, fleet: &Fleet, from: usize) -> bool {
        self.cursors.truncate(from + 1);
        let mut cursor = self.cursors[from];
        for &stop in &self.stops[from..] {
            let Some(next) = cursor.visit(fleet, stop) else { return false };
            self.cursors.push(next);
            cursor = next;
        }
        let (low, high) = ([f32::NEG_INFINITY; STOCKS], [f32::INFINITY; STOCKS]);
        let mut demand =
            Demand { latest: f64::INFINITY, low, high, cost: 0.0, rest: 0.0, floor: 0.0 };
        self.demands.resize(self.stops.len(), demand);
        for at in (0..self.stops.len()).rev() {
            let stop = &fleet.stops[self.stops[at] as usize];
            let before = |after: &Levels, own: &Levels, tighter: fn(f32, f32) -> f32| {
                std::array::from_fn(|at| {
                    if stop.keeps[at] == 1.0 {
                        tighter(own[at], after[at] - stop.adds[at])
                    } else {
                        own[at]
                    }
                })
            };
            demand = Demand {
                latest: demand.latest.min(stop.closes) - stop.time,
                low: before(&demand.low, &stop.low, |a, b| if a > b { a } else { b }),
                high: before(&demand.high, &stop.high, |a, b| if a < b { a } else { b }),
                cost: demand.cost + stop.cost,
                rest: demand.rest + stop.time,
                floor: demand.floor.max(stop.opens + demand.rest),
            };
            self.demands[at] = demand;
            let leg = fleet.leg(self.cursors[at].place, stop);
            (demand.latest, demand.rest) = (demand.latest - leg.time, demand.rest + leg.time);
            demand.cost += leg.cost;
            demand.low[0] += leg.burn as f32;
            demand.high[0] += leg.burn as f32;
        }
        true
    }

    /// The cost and the end of the tour, if the vehicle goes from `cursor` to the stop at `at`.
    #[inline]
    pub fn rejoin(&self, fleet: &Fleet, cursor: Cursor, at: usize) -> Option<(f64, f64)> {
        let (demand, arrival) =
            (&self.demands[at], cursor.arrive(fleet, &fleet.stops[self.stops[at] as usize]));
        (arrival.time <= demand.latest
            && arrival.time.is_finite()
            && within(&arrival.levels, &demand.low, &demand.high))
        .then(|| (arrival.cost + demand.cost, (arrival.time + demand.rest).max(demand.floor)))
    }
}
