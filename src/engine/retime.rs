//! From a search's moves to plans whose times are solved for.

use super::timing::{Ending, Point, Timing, Trace, slide};
use super::{Engine, Space, State};
use crate::ground::{Ticks, TransitionId};
use crate::model::{Number, Plan, Problem};
use crate::schedule::{Decimals, steps};

/// The program of a longer order than this takes too long, so the network's times stand.
const MAX_POINTS: usize = 2000;
/// How many roundings are offered to the validator, and how many steps are tried as the last.
const MAX_ROUNDINGS: usize = 8;
const MAX_CLOSERS: usize = 16;

/// An order of points, with a time for each and then one for the end.
pub(super) struct Draft {
    points: Vec<Point>,
    times: Vec<f64>,
}

impl Draft {
    /// Of moves that an engine has just replayed, under a policy that keeps their times.
    pub fn replayed(space: &Space, engine: &Engine, state: &State) -> Option<Self> {
        let time = space.task.time;
        if space.policy.solves_times() {
            let points: Vec<_> = state.course.marks.iter().copied().map(Point::Mark).collect();
            let trace = Timing::new(space, &points, Ending::Open)
                .stretch(&state.course.times, &state.course.choices)?;
            return Some(Self::traced(points, &trace));
        }
        let triggers = &space.fluids.as_ref()?.triggers;
        let crossings =
            engine.crossings.iter().flatten().filter(|c| triggers[c.comparison as usize]);
        let crossings =
            crossings.map(|c| (2 * c.after, Point::Crossing(c.comparison, c.holds), c.time));
        let marks = engine
            .happenings
            .iter()
            .enumerate()
            .map(|(at, h)| (2 * at + 1, Point::Mark(h.mark), h.time));
        let mut all: Vec<_> = crossings.chain(marks).collect();
        all.sort_by_key(|point| point.0);
        let times =
            all.iter().map(|point| point.2).chain([engine.now]).map(|ticks| time.units(ticks));
        Some(Self {
            times: times.collect(),
            points: all.into_iter().map(|point| point.1).collect(),
        })
    }

    /// Of marks at the network's times. An instant has ends, then timed literals, then starts.
    pub fn scheduled(space: &Space, marks: &[(TransitionId, Ticks)]) -> Self {
        let (task, mut marks) = (space.task, marks.to_vec());
        marks.sort_by_key(|&(mark, time)| match (task.is_on_timeline(mark), task.is_start(mark)) {
            (true, true) => (time, 0),
            (false, false) => (time, 1),
            (true, false) => (time, 2),
            (false, true) => (time, 3),
        });
        let times = marks.iter().chain(marks.last()).map(|mark| task.time.units(mark.1));
        let times = times.chain(marks.is_empty().then_some(0.0)).collect();
        Self { points: marks.iter().map(|mark| Point::Mark(mark.0)).collect(), times }
    }

    fn traced(points: Vec<Point>, trace: &Trace) -> Self {
        let moments = trace.moments.iter().chain([&trace.end]);
        Self { points, times: moments.map(|&moment| trace.program.time(moment)).collect() }
    }

    fn best(self, space: &Space, ending: Ending, work: &mut u64) -> Option<(Vec<Point>, Trace)> {
        let mut timing = Timing::new(space, &self.points, ending);
        let trace = timing.best(&self.times);
        *work += timing.work();
        Some(slide(space, self.points, trace?, ending, work))
    }

    /// The plans at the best times, the shortest decimals first.
    pub fn plans(self, problem: &Problem, space: &Space, last: &State) -> Vec<Plan> {
        let timed =
            (self.points.len() <= MAX_POINTS).then(|| self.best(space, Ending::Waits, &mut 0));
        let Some((points, trace)) = timed.flatten() else { return Vec::new() };
        let closed = closed(space, &points, &trace, last);
        let plans = closed.into_iter().chain([(points, trace)]).flat_map(|(points, trace)| {
            let roundings = trace.program.roundings().take(MAX_ROUNDINGS);
            roundings
                .map(|decimals| plan(problem, space, &points, &trace, &decimals))
                .collect::<Vec<_>>()
        });
        plans.collect()
    }
}

impl Engine<'_> {
    /// The objective, less the activities' costs, and the makespan, at the best times for the
    /// course that has led to this goal state.
    pub fn solved_value(&mut self, state: &State) -> Option<(f64, f64)> {
        let draft = Draft::replayed(self.space, self, state)?;
        let (points, trace) = draft.best(self.space, Ending::Waits, &mut self.work)?;
        let steps = points.iter().zip(&trace.moments).filter(
            |(point, _)| matches!(point, Point::Mark(mark) if !self.task.is_on_timeline(*mark)),
        );
        let makespan = steps.map(|(_, &moment)| trace.program.time(moment)).fold(0.0, f64::max);
        Some((trace.program.objective.value, makespan))
    }
}

/// Whether the goal is judged only some time after the last mark.
fn waits(points: &[Point], trace: &Trace) -> bool {
    let marks =
        points.iter().zip(&trace.moments).filter(|(point, _)| matches!(point, Point::Mark(_)));
    let last = marks.map(|(_, &moment)| trace.program.time(moment)).fold(0.0, f64::max);
    trace.program.time(trace.end) > last + 1e-7
}

/// For other validators a plan ends with its last step. So a plan that waits is better off with a
/// step at its end: its own last one, or else a further one that does no harm.
fn closed(
    space: &Space,
    points: &[Point],
    trace: &Trace,
    last: &State,
) -> Option<(Vec<Point>, Trace)> {
    waits(points, trace).then_some(())?;
    let (task, engine) = (space.task, Engine::new(space));
    let closers = space.operators.iter().filter(|operator| {
        let activity = task.activity_of(operator.first);
        let is_step = (activity.origin.schema as usize) < task.ir.actions;
        is_step
            && activity.start == activity.end
            && activity.cost <= 0.0
            && engine.looks_applicable(**operator, last)
    });
    let closers = closers.take(MAX_CLOSERS).map(|operator| Some(Point::Mark(operator.first)));
    let allowed = trace.program.objective.value
        + 4.0 * task.time.units(task.time.epsilon) * trace.program.objective.steepest();
    [None].into_iter().chain(closers).find_map(|closer| {
        let mut draft = Draft::traced(points.to_vec(), trace);
        draft.points.extend(closer);
        draft.times.extend(closer.map(|_| trace.program.time(trace.end)));
        draft
            .best(space, Ending::Abrupt, &mut 0)
            .filter(|(_, new)| new.program.objective.value <= allowed)
    })
}

fn plan(
    problem: &Problem,
    space: &Space,
    points: &[Point],
    trace: &Trace,
    decimals: &Decimals,
) -> Plan {
    let task = space.task;
    let marks = points.iter().zip(&trace.moments).filter_map(|(point, &moment)| match point {
        Point::Mark(mark) => Some((*mark, decimals.time(moment))),
        Point::Crossing(..) => None,
    });
    // The decimals may be finer than ticks.
    let per_tick = Number::new(decimals.per_unit.into(), task.time.per_unit.into());
    let mut steps = steps(problem, task, &marks.collect::<Vec<_>>());
    for step in &mut steps {
        step.time /= &per_tick;
        step.duration.iter_mut().for_each(|duration| *duration /= &per_tick);
    }
    let end = task.time.number(decimals.time(trace.end)) / per_tick;
    Plan { steps, end: waits(points, trace).then_some(end), ..Plan::default() }
}
