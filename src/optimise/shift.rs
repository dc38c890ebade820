//! Moves a step, with the next few that it is there for, to another place in the order.

use super::improver::{Improver, Turn};
use super::links::negation;
use super::rehearsal::Leeway;
use crate::engine::Move;

pub(super) struct Shift;

impl Improver for Shift {
    fn share(&self, _: &super::rehearsal::Plan) -> f64 {
        2.0
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let (task, links) = (turn.tables.space.task, &turn.tables.links);
        let (first, most) = (turn.pick()?, turn.size(4));
        let chain = links.chain(task, turn.draft, first, most);
        let purpose = links.purpose(task, turn.draft, chain[chain.len() - 1]);
        let until = purpose.map_or(turn.draft.len(), |(_, next)| next) - chain.len();
        let steps: Vec<_> = chain.iter().map(|&at| turn.draft[at]).collect();
        chain.iter().rev().for_each(|&at| _ = turn.draft.remove(at));
        insert(turn, &steps, first, until)?;
        (*turn.draft != turn.current.steps).then_some(())?;
        Some(if turn.random.u32(..4) == 0 { turn.leeway(3, 1) } else { Leeway::default() })
    }
}

/// Puts the steps into the draft in their order, before the step at `until`: each where its route
/// makes the least detour, or else a few rivals away from `origin`.
pub(super) fn insert(
    turn: &mut Turn,
    steps: &[Move],
    mut origin: usize,
    mut until: usize,
) -> Option<()> {
    let links = &turn.tables.links;
    let (mut from, by_route) = (0, turn.random.u32(..3) > 0);
    for (&step, number) in steps.iter().zip(0..) {
        turn.work += 16 * turn.draft.len() as u64;
        let mut places = plausible(turn, step, from, until);
        places.extend((places.is_empty() && number > 0).then_some(from));
        let at = match links.place(step).filter(|_| by_route) {
            Some(stop) => nearest(turn, stop, &places, (steps.len() == 1).then_some(origin))?,
            None if number > 0 && turn.random.bool() => *places.first()?,
            None => hop(turn, step, &places, origin.max(from))?,
        };
        turn.draft.insert(at, step);
        (from, origin) = (at + 1, at + 1);
        // What it takes away has to be back, by the steps that follow it, before it is next needed.
        let is_harmed = |&other: &Move| {
            let mut lost = links.gives(step).iter().filter_map(|&given| negation(given));
            lost.any(|lost| {
                links.needs(other).contains(&lost)
                    && turn.tables.structure.routes.asked(lost).is_none()
            })
        };
        until = turn.draft[from..until + 1]
            .iter()
            .position(is_harmed)
            .map_or(until + 1, |at| from + at);
    }
    Some(())
}

/// The places in the range at which the literals that the step needs hold, routes aside.
fn plausible(turn: &Turn, step: Move, from: usize, until: usize) -> Vec<usize> {
    let (links, routes) = (&turn.tables.links, &turn.tables.structure.routes);
    let needs = links.needs(step).iter().filter(|&&need| routes.asked(need).is_none());
    let mut needs: Vec<_> = needs
        .filter_map(|&need| Some((need, negation(need)?, turn.rehearsal.holds_initially(need))))
        .collect();
    let mut places = Vec::new();
    for at in 0..=until {
        places.extend((at >= from && needs.iter().all(|need| need.2)).then_some(at));
        for &given in turn.draft.get(at).map_or(&[][..], |&other| links.gives(other)) {
            for (need, opposite, holds) in &mut needs {
                *holds = (*holds || given == *need) && given != *opposite;
            }
        }
    }
    places
}

/// One of the places with a small detour, and not between the same two stops as `avoided`.
fn nearest(
    turn: &mut Turn,
    (route, place): (u32, u32),
    places: &[usize],
    avoided: Option<usize>,
) -> Option<usize> {
    let (links, routes) = (&turn.tables.links, &turn.tables.structure.routes);
    let time_cost = turn.tables.space.task.time_cost;
    let price =
        |from: u32, to| routes.towards(route, to).legs[from as usize].price(time_cost).min(1e30);
    let stops = (turn.draft.iter().enumerate()).filter_map(|(at, &step)| {
        Some((at, Some(links.place(step).filter(|stop| stop.0 == route)?.1)))
    });
    let (mut here, mut rest, mut first) = (routes.list[route as usize].start, places, 0);
    let (blink, mut best) = (0.6 * turn.random.f64(), None);
    for (at, next) in stops.chain([(turn.draft.len(), None)]) {
        let between;
        (between, rest) = rest.split_at(rest.partition_point(|&place| place <= at));
        if !between.is_empty() && avoided.is_none_or(|avoided| !(first..=at).contains(&avoided)) {
            let detour = price(here, place)
                + next.map_or(0.0, |next| price(place, next) - price(here, next));
            let key = (turn.random.f64() < blink, detour + 0.1 * turn.unit * turn.random.f64());
            if best.is_none_or(|(least, _)| key < least) {
                best = Some((key, between));
            }
        }
        (here, first) = (next.unwrap_or(here), at + 1);
    }
    turn.random.choice(best?.1).copied()
}

/// The place just past a few of the steps that touch what this one touches.
fn hop(turn: &mut Turn, step: Move, places: &[usize], origin: usize) -> Option<usize> {
    let touches =
        |step: &Move| turn.tables.links.touches.get(step.operator as usize).copied().unwrap_or(!0);
    let rivals = (0..turn.draft.len()).filter(|&at| touches(&turn.draft[at]) & touches(&step) != 0);
    let (first, last) = (*places.first()?, *places.last()?);
    let (earlier, later): (Vec<_>, Vec<_>) =
        rivals.filter(|at| (first..last).contains(at)).partition(|&at| at < origin);
    let nearest = |target: usize| places.iter().copied().min_by_key(|place| place.abs_diff(target));
    if !earlier.is_empty() && (later.is_empty() || turn.random.u32(..5) < 3) {
        nearest(earlier[earlier.len() - turn.size(earlier.len())])
    } else if !later.is_empty() {
        nearest(later[turn.size(later.len()) - 1] + 1)
    } else {
        nearest(origin)
    }
}
