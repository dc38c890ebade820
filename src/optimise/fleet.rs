//! The task seen as a fleet: jobs, each done by a few stops of one vehicle, whose stocks and
//! windows are its own affair. What vehicles share with one another is left to the rehearsal.

mod build;

use smallvec::SmallVec;

use crate::ground::ActivityId;
use crate::structure::Leg;

/// The most stocks of one vehicle that are followed. The first is its fuel.
pub(super) const STOCKS: usize = 4;
pub(super) const NO_JOB: u32 = u32::MAX;

pub(super) type Levels = [f32; STOCKS];

/// An activity at a place, or the activities that lead to one place from different others.
#[derive(Clone, Debug)]
pub(super) struct Stop {
    /// Where the vehicle is afterwards.
    pub place: u32,
    /// Where the legs to it begin in the fleet's, one for each place.
    pub legs: usize,
    pub time: f64,
    pub cost: f64,
    /// The times between which it may end.
    pub opens: f64,
    pub closes: f64,
    /// The levels that it needs on arrival. Each is then multiplied by `keeps`, and `adds` added.
    pub low: Levels,
    pub high: Levels,
    pub keeps: Levels,
    pub adds: Levels,
    pub job: u32,
    /// The activity, or one for each place that the vehicle may come from.
    pub activities: SmallVec<[ActivityId; 1]>,
}

#[derive(Clone, Debug)]
pub(super) struct Vehicle {
    pub start: u32,
    pub leaves: f64,
    pub levels: Levels,
    /// The stop that ends every tour.
    pub home: u32,
    /// The stops that serve only to set a stock right.
    pub refills: Vec<u32>,
}

/// One way to do a job.
#[derive(Clone, Debug)]
pub(super) struct Way {
    pub vehicle: u32,
    pub stops: SmallVec<[u32; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct Job {
    pub ways: Vec<Way>,
    /// A reward, where others are goals.
    pub is_optional: bool,
}

#[derive(Debug, Default)]
pub(super) struct Fleet {
    pub vehicles: Vec<Vehicle>,
    pub jobs: Vec<Job>,
    pub stops: Vec<Stop>,
    pub legs: Vec<Leg>,
    /// By vehicle, its number of places.
    pub places: Vec<u32>,
    pub time_cost: f64,
    /// Whether every goal is a job or a place.
    pub is_whole: bool,
}

impl Fleet {
    #[inline]
    pub fn leg(&self, from: u32, to: &Stop) -> Leg {
        self.legs[to.legs + from as usize]
    }

    /// How far one job is from another, as the first vehicle of each sees it.
    pub fn distance(&self, from: &Job, to: &Job) -> f64 {
        let (from, to) = (&from.ways[0], &to.ways[0]);
        let ends = |way: &Way| {
            [way.stops[0], way.stops[way.stops.len() - 1]].map(|at| &self.stops[at as usize])
        };
        let pairs = ends(from).into_iter().zip(ends(to));
        let apart = |(from, stop): (&Stop, &Stop)| {
            if from.place < self.places[to.vehicle as usize] {
                self.leg(from.place, stop)
            } else {
                Leg::NEVER
            }
        };
        pairs.map(|pair| apart(pair).price(self.time_cost)).sum()
    }
}
