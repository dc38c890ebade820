//! Better orders for the same happenings. Two that the best times put at one instant can as well
//! change places, and the program for that order may do better still. So flows come to run side
//! by side, and a step moves past a change of tariff.

use super::{Ending, Guess, Point, Timing, Trace};
use crate::engine::Space;

/// Sliding ends after this much work.
const EFFORT: u64 = 20_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Start,
    Later,
    Timeline,
    Crossing,
}

/// Which kinds go ahead of which, in each kind of round.
const ROUNDS: [(&[Kind], &[Kind]); 3] = [
    (&[Kind::Start], &[Kind::Later]),
    (&[Kind::Timeline], &[Kind::Start, Kind::Later]),
    (&[Kind::Start, Kind::Later], &[Kind::Timeline]),
];

/// The best order found from this one, and its trace.
pub(in crate::engine) fn slide(
    space: &Space,
    mut points: Vec<Point>,
    mut best: Trace,
    ending: Ending,
    spent: &mut u64,
) -> (Vec<Point>, Trace) {
    let (mut work, mut idle) = (0, 0);
    for round in ROUNDS.iter().cycle() {
        if idle == ROUNDS.len() || work > EFFORT {
            break;
        }
        idle += 1;
        let Some((order, times)) = reorder(space, &points, &best, round, ending, &mut work) else {
            continue;
        };
        let mut timing = Timing::new(space, &order, ending);
        let (trace, old) = (timing.best(&times), best.program.objective.value);
        work += timing.work();
        if let Some(trace) =
            trace.filter(|new| new.program.objective.value < old - 1e-6 * old.abs().max(1.0))
        {
            (points, best, idle) = (order, trace, 0);
        }
    }
    *spent += work;
    (points, best)
}

/// The points in order of time, with each mover ahead of those at its instant that let it pass.
fn reorder(
    space: &Space,
    points: &[Point],
    trace: &Trace,
    (movers, passed): &(&[Kind], &[Kind]),
    ending: Ending,
    work: &mut u64,
) -> Option<(Vec<Point>, Vec<f64>)> {
    let task = space.task;
    let kind = |point| match point {
        Point::Crossing(..) => Kind::Crossing,
        Point::Mark(mark) if task.is_on_timeline(mark) => Kind::Timeline,
        Point::Mark(mark) if task.is_start(mark) => Kind::Start,
        Point::Mark(_) => Kind::Later,
    };
    let times = trace.moments.iter().map(|&moment| trace.program.time(moment));
    let mut timed: Vec<_> = points.iter().copied().zip(times).collect();
    timed.sort_by_key(|&(_, time)| (time * 1e7).round() as i64);
    let (mut order, mut times): (Vec<_>, Vec<_>) = timed.into_iter().unzip();
    times.push(trace.program.time(trace.end));
    let (near, mut changed) = (1.5 * task.time.units(task.time.epsilon), false);
    for from in 1..order.len() {
        let mut at = from;
        while at > 0
            && movers.contains(&kind(order[at]))
            && times[at] - times[at - 1] < near
            && *work < EFFORT
        {
            let passes = passed.contains(&kind(order[at - 1]));
            // It may pass its like on the way to one that it is meant to.
            let is_like =
                movers.contains(&kind(order[at - 1])) && kind(order[at]) != Kind::Timeline;
            let mut ahead = (0..at).rev().take_while(|&other| times[at] - times[other] < near);
            if !(passes || (is_like && ahead.any(|other| passed.contains(&kind(order[other]))))) {
                break;
            }
            order.swap(at - 1, at);
            times.swap(at - 1, at);
            let mut timing = Timing::new(space, &order, ending);
            let runs = timing.trace(Guess::Points(&times)).is_some();
            *work += timing.work();
            if !runs {
                order.swap(at - 1, at);
                times.swap(at - 1, at);
                break;
            }
            (at, changed) = (at - 1, changed || passes);
        }
    }
    changed.then_some((order, times))
}
