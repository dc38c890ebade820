//! The smallest changes: one step less, one step more, another count, or the order of time.

use super::Tables;
use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan};
use super::shift::insert;
use crate::engine::Move;
use crate::ground::{Clock, Objective, Value, flatten};

pub(super) struct Omit;

impl Improver for Omit {
    fn share(&self, _: &Plan) -> f64 {
        0.5
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let at = turn.pick()?;
        turn.remove(&[at]);
        let repairs = turn.random.u32(..4);
        Some(turn.leeway(repairs, u32::MAX))
    }
}

/// Adds a step that no goal asks for: a reward, or something that makes other steps cheaper.
pub(super) struct Add {
    tempting: Vec<u32>,
}

impl Add {
    pub fn new(Tables { space, links, .. }: &Tables) -> Self {
        let task = space.task;
        // What a duration, a change or the metric reads may be worth changing for its own sake.
        let (mut variables, mut facts) =
            (vec![false; task.var_slots.len()], vec![false; task.facts()]);
        let mut read =
            |value: &Value| value.variables().for_each(|var| variables[var.index()] = true);
        for activity in &task.activities {
            if let Clock::Computed(bounds) = &activity.clock {
                bounds.iter().for_each(|bound| read(task.value(bound.1)));
            }
        }
        task.all_processes()
            .flat_map(|process| &process.rates)
            .for_each(|rate| read(task.value(rate.1)));
        if let Objective::OfState(metric) = &task.objective {
            task.values.iter().chain([metric]).for_each(read);
            for (condition, _) in task.transitions.iter().flat_map(|mark| flatten(&mark.effects)) {
                task.each_leaf(condition, &mut |test| {
                    _ = test.as_literal().inspect(|l| facts[l.0.index()] = true)
                });
            }
        }
        let tempts = |&operator: &u32| {
            let (first, prints) = (space.operators[operator as usize].first, &links.prints);
            let mut given =
                prints.gives[operator as usize].iter().filter_map(|test| test.as_literal());
            !task.is_on_timeline(first)
                && (task.hybrid
                    || task.activity_of(first).cost < 0.0
                    || prints.changes[operator as usize]
                        .iter()
                        .any(|change| variables[change.var.index()])
                    || given.any(|(fact, _)| facts[fact.index()]))
        };
        Self { tempting: (0..space.operators.len() as u32).filter(tempts).collect() }
    }
}

impl Improver for Add {
    fn share(&self, _: &Plan) -> f64 {
        if self.tempting.is_empty() { 0.0 } else { 1.0 }
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let step = Move::once(*turn.random.choice(&self.tempting)?);
        if turn.random.u32(..3) == 0
            && let Some(at) = turn.pick()
        {
            turn.remove(&[at]);
        }
        let end = turn.draft.len();
        let at =
            [0, end, turn.random.usize(..=end), turn.random.usize(..=end)][turn.random.usize(..4)];
        if turn.random.bool() || insert(turn, &[step], at, end).is_none() {
            turn.draft.insert(at, step);
        }
        Some(turn.leeway(6, u32::MAX))
    }
}

/// Changes the length of a wait, or the duration that a start settles on.
pub(super) struct Recount {
    is_useful: bool,
}

impl Recount {
    pub fn new(Tables { space, .. }: &Tables) -> Self {
        let engine = crate::engine::Engine::new(space);
        let picks = space.task.activities.iter().any(|activity| engine.settles_duration(activity));
        Self { is_useful: picks || space.policy.step().is_some() }
    }
}

impl Improver for Recount {
    fn share(&self, _: &Plan) -> f64 {
        if self.is_useful { 1.0 } else { 0.0 }
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let at = turn.pick()?;
        let count = turn.draft[at].count;
        let change = turn.size(count.clamp(4, 1000) as usize) as u32;
        turn.draft[at].count = match turn.random.u32(..4) {
            0 if turn.draft[at].is_wait() => Move::JUMP.count,
            _ if count == Move::JUMP.count => change,
            1 => count.saturating_add(change),
            _ => count.saturating_sub(change).max(1),
        };
        Some(turn.leeway(2, u32::MAX))
    }
}

/// Orders the steps by their times, which lets each wait for fewer, and makes near places near times.
pub(super) struct Sort;

impl Improver for Sort {
    fn share(&self, _: &Plan) -> f64 {
        0.2
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let mut timed: Vec<_> = turn.current.starts.iter().zip(&turn.current.steps).collect();
        timed.sort_by_key(|&(start, _)| start);
        *turn.draft = timed.into_iter().map(|(_, &step)| step).collect();
        (*turn.draft != turn.current.steps).then_some(Leeway::default())
    }
}
