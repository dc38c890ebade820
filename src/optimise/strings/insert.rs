//! Puts one job where it is cheapest, with a refill beside it if it fits nowhere without.

use smallvec::SmallVec;

use super::{Annealer, BUSYNESS};
use crate::optimise::fleet::Fleet;
use crate::optimise::tour::{Cursor, Tour};

/// One place in this many is overlooked.
const BLINK: u8 = 100;
/// One insertion in this many looks at refills although the job fits without.
const CURIOSITY: u8 = 16;

/// Stops, each with the place in the tour before which it goes.
type Placing = SmallVec<[(usize, u32); 4]>;

struct Scan<'s> {
    fleet: &'s Fleet,
    tour: &'s Tour,
    vehicle: u32,
    makespan: f64,
    random: &'s mut fastrand::Rng,
    placing: Placing,
    best: &'s mut (f64, u32, Placing),
    work: &'s mut u64,
}

impl Scan<'_> {
    /// Tries the stops at every place from `at` on. The vehicle is at `cursor`, bound for that place.
    fn place(&mut self, stops: &[u32], mut cursor: Cursor, first: usize, is_adjacent: bool) {
        let (fleet, tour) = (self.fleet, self.tour);
        let Some((&stop, rest)) = stops.split_first() else { return self.rate(cursor, first) };
        let is_first = self.placing.is_empty();
        for at in first..tour.stops.len() {
            *self.work += 6;
            if cursor.time > fleet.stops[stop as usize].closes {
                break;
            } else if let Some(after) = cursor.visit(fleet, stop) {
                self.placing.push((at, stop));
                if rest.is_empty() {
                    self.rate(after, at)
                } else {
                    self.place(rest, after, at, is_adjacent)
                }
                self.placing.pop();
            }
            let next = if is_first {
                Some(tour.cursors[at + 1])
            } else {
                cursor.visit(fleet, tour.stops[at]).filter(|_| !is_adjacent)
            };
            let Some(next) = next else { break };
            cursor = next;
        }
    }

    #[inline]
    fn rate(&mut self, cursor: Cursor, at: usize) {
        *self.work += 4;
        let Some((cost, end)) = self.tour.rejoin(self.fleet, cursor, at) else { return };
        let old = self.tour.end();
        let time = (end - self.makespan).max(0.0) + BUSYNESS * (end - old.time);
        let price = cost - old.cost + self.fleet.time_cost * time;
        if price < self.best.0 && self.random.u8(..BLINK) > 0 {
            *self.best = (price, self.vehicle, self.placing.clone());
        }
    }
}

impl Annealer<'_> {
    pub(super) fn insert(&mut self, number: usize) {
        let (fleet, job) = (self.fleet, &self.fleet.jobs[number]);
        let tours = &self.trial.tours;
        let makespan = if fleet.time_cost > 0.0 {
            tours.iter().fold(0.0, |most, tour| tour.end().time.max(most))
        } else {
            0.0
        };
        // A reward may be taken at a small loss, since it may pay with the next.
        let most =
            if job.is_optional { self.heat * self.random.f64().powi(4) } else { f64::INFINITY };
        let mut best = (most, 0, Placing::new());
        for with_refills in [false, true] {
            if with_refills && !best.2.is_empty() && self.random.u8(..CURIOSITY) > 0 {
                break;
            }
            for way in &job.ways {
                let (vehicle, tour) = (way.vehicle, &tours[way.vehicle as usize]);
                let (random, work) = (&mut self.random, &mut self.work);
                let mut scan = Scan {
                    fleet,
                    tour,
                    vehicle,
                    makespan,
                    random,
                    placing: Placing::new(),
                    best: &mut best,
                    work,
                };
                if !with_refills {
                    scan.place(&way.stops, tour.cursors[0], 0, false);
                    continue;
                }
                for &refill in &fleet.vehicles[vehicle as usize].refills {
                    for (before, after) in [(true, false), (false, true), (true, true)] {
                        let around = |wanted: bool| wanted.then_some(refill);
                        let stops: SmallVec<[u32; 5]> = around(before)
                            .into_iter()
                            .chain(way.stops.iter().copied())
                            .chain(around(after))
                            .collect();
                        if !(before && after) || scan.best.2.is_empty() {
                            scan.place(&stops, tour.cursors[0], 0, true);
                        }
                    }
                }
            }
        }
        let (_, vehicle, placing) = best;
        let Some(&(first, _)) = placing.first() else { return };
        self.touch(vehicle);
        let tour = &mut self.trial.tours[vehicle as usize];
        placing.iter().rev().for_each(|&(at, stop)| tour.stops.insert(at, stop));
        self.work += 30 + 8 * tour.stops.len() as u64;
        if tour.refresh(fleet, first) {
            self.trial.vehicles[number] = vehicle;
        } else {
            // The demands are only an estimate where a stop scales a stock, or by rounding.
            placing.iter().for_each(|&(at, _)| _ = tour.stops.remove(at));
            tour.refresh(fleet, first);
        }
    }
}
