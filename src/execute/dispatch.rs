//! Which steps of a valid plan wait for which, and how far each may move.

use super::network::{Because, NEVER, Network, Ticks};
use super::reduce::reduce;
use crate::model::{Number, Plan, Problem};
use crate::validate::Rules;
use crate::validate::log::{Cause, Log, Point};

/// Any schedule with the plan's durations that keeps the orderings and the windows is valid.
pub(crate) struct Dispatch {
    pub orderings: Vec<Ordering>,
    /// By step.
    pub windows: Vec<Window>,
}

/// Each side is a step, and whether it is its end.
pub(crate) struct Ordering {
    pub before: (usize, bool),
    pub after: (usize, bool),
    pub gap: Number,
    pub because: String,
}

pub(crate) struct Window {
    /// What fixed times ask of this step itself.
    pub earliest: Number,
    /// What they ask of it and of all that waits for it.
    pub latest: Option<Number>,
    /// How much later it may start before the makespan grows, or a latest start is missed.
    pub slack: Number,
}

pub(crate) fn dispatch(
    problem: &Problem,
    plan: &Plan,
    log: &Log,
    rules: &Rules,
) -> Option<Dispatch> {
    let network = Network::new(problem, plan, log, rules)?;
    // A point inside a step is told from its start.
    let anchor = |entry: usize| match log.entries[entry].cause {
        Cause::Step(step, Point::End) => Some(((step, true), 0)),
        Cause::Step(step, _) => {
            Some(((step, false), network.times[entry] - network.times[network.ends[step][0]]))
        }
        _ => None,
    };
    let mut arcs = reduce(&network);
    arcs.sort_by_key(|arc| (network.owner(arc.to), arc.to, arc.from));
    let (mut orderings, mut backwards) = (Vec::with_capacity(arcs.len()), Vec::new());
    for arc in &arcs {
        let ((before, since), (after, until)) = (anchor(arc.from)?, anchor(arc.to)?);
        let because = match arc.because {
            Because::Fluent(key) => log.name(problem, key),
            Because::Dynamics => "processes and events".to_owned(),
            Because::SelfOverlap => "one run of an action at a time".to_owned(),
        };
        orderings.push(Ordering {
            before,
            after,
            gap: network.number(arc.gap + since - until),
            because,
        });
        backwards.push((after.0, before.0, network.slack(arc)));
    }
    Some(Dispatch { orderings, windows: windows(&network, &backwards)? })
}

fn windows(network: &Network, backwards: &[(usize, usize, Ticks)]) -> Option<Vec<Window>> {
    let times = |end: usize| network.ends.iter().map(move |ends| network.times[ends[end]]);
    let (mut earlier, mut later) = (Vec::from_iter(times(0)), vec![NEVER; network.ends.len()]);
    for arc in &network.arcs {
        match (network.owner(arc.from), network.owner(arc.to)) {
            (None, Some(step)) => earlier[step] = earlier[step].min(network.slack(arc)),
            (Some(step), None) => later[step] = later[step].min(network.slack(arc)),
            _ => {}
        }
    }
    let later = Network::spread(later, backwards)?;
    let makespan = times(1).max().unwrap_or(0);
    let slack = times(1).zip(&later).map(|(end, &later)| later.min(makespan - end));
    let slack = Network::spread(slack.collect(), backwards)?;
    let window = |(step, start): (usize, Ticks)| Window {
        earliest: network.number(start - earlier[step]),
        latest: (later[step] < NEVER).then(|| network.number(start + later[step])),
        slack: network.number(slack[step]),
    };
    Some(times(0).enumerate().map(window).collect())
}
