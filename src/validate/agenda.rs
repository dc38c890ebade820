//! Lays a plan out as happenings in order of time, among the problem's timed effects and goals.

use std::ops::Range;

use super::num::Num;
use super::run::{Judged, Run};
use crate::model::{Action, Step, TimePoint, Timing};

/// A place within a step. Time points that coincide are one place, but for the start and the end
/// of a step that takes no time.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Place {
    pub offset: Num,
    /// Whether this is the end of a step that takes no time.
    pub second: bool,
}

#[derive(Clone, Debug)]
pub(super) enum What {
    /// A timed goal is judged, or its interval opens.
    Goal(usize),
    /// The interval of a timed goal closes.
    Mark,
    /// The timed effects of one instant.
    Timed(Range<usize>),
    Step(usize, Place),
}

#[derive(Clone, Debug)]
pub(super) struct Happening {
    pub time: Num,
    pub what: What,
}

impl Place {
    pub const START: Self = Self { offset: Num::ZERO, second: false };

    /// A point that a rounded duration leaves just outside its step moves to the nearer end.
    pub fn of(point: &TimePoint, duration: Option<&Num>) -> Self {
        let Some(duration) = duration else { return Self::START };
        let (TimePoint::AfterStart(distance) | TimePoint::BeforeEnd(distance)) = point;
        let distance = std::cmp::min_by(distance.into(), duration.clone(), Num::order);
        match point {
            TimePoint::AfterStart(_) => Self { offset: distance, second: false },
            TimePoint::BeforeEnd(_) => {
                Self { offset: duration - &distance, second: duration.is_zero() }
            }
        }
    }
}

pub(super) fn duration(step: &Step) -> Option<Num> {
    step.duration.as_ref().map(Num::from)
}

fn ends(timing: &Timing) -> [&TimePoint; 2] {
    match timing {
        Timing::At(point) => [point, point],
        Timing::Between(from, to) => [from, to],
    }
}

/// The distinct time points of an action, its start and end among them.
fn time_points(action: &Action) -> Vec<TimePoint> {
    let conditions = action.conditions.iter().chain(action.effects.iter().flat_map(|e| &e.earlier));
    let mut points: Vec<_> = (conditions.flat_map(|condition| ends(&condition.timing)))
        .chain(action.effects.iter().map(|effect| &effect.at))
        .cloned()
        .chain([TimePoint::start(), TimePoint::end()])
        .collect();
    points.sort();
    points.dedup();
    points
}

impl Run<'_> {
    /// Within an instant: timed goals, timed effects, steps under way, then the steps that start.
    pub fn agenda(&self) -> Judged<Vec<Happening>> {
        let mut agenda = Vec::new();
        for (index, goal) in self.problem.timed_goals.iter().enumerate() {
            for (point, what) in ends(&goal.timing).into_iter().zip([What::Goal(index), What::Mark])
            {
                if let TimePoint::AfterStart(time) = point {
                    agenda.push(Happening { time: time.into(), what });
                }
            }
        }
        let mut first = 0;
        for group in self.problem.timed_effects.chunk_by(|a, b| a.0 == b.0) {
            let what = What::Timed(first..first + group.len());
            agenda.push(Happening { time: (&group[0].0).into(), what });
            first += group.len();
        }
        let points: Vec<_> = self.problem.actions.iter().map(time_points).collect();
        for (index, step) in self.plan.steps.iter().enumerate() {
            self.state.tick()?;
            self.check_form(index, &points[step.action])?;
            let (start, duration) = (Num::from(&step.time), duration(step));
            let mut places: Vec<_> =
                points[step.action].iter().map(|p| Place::of(p, duration.as_ref())).collect();
            places.sort_by(|a, b| a.offset.order(&b.offset).then(a.second.cmp(&b.second)));
            places.dedup();
            agenda.extend(places.into_iter().map(|place| Happening {
                time: &start + &place.offset,
                what: What::Step(index, place),
            }));
        }
        let starts = |h: &Happening| matches!(&h.what, What::Step(_, at) if at.offset.is_zero());
        agenda.sort_by(|a, b| a.time.order(&b.time).then_with(|| starts(a).cmp(&starts(b))));
        Ok(agenda)
    }

    /// What can be told of a step without a state.
    fn check_form(&self, index: usize, points: &[TimePoint]) -> Judged<()> {
        let step = &self.plan.steps[index];
        let (action, time) = (&self.problem.actions[step.action], Num::from(&step.time));
        let fail = |why: &str| {
            Err(self.failure_at(&time, &[index], format!("{} {why}", self.step_name(index))))
        };
        let typed = (action.parameters.iter().zip(&step.arguments))
            .all(|(parameter, &object)| self.problem.signature.is_member(object, parameter.ty));
        if !typed || action.parameters.len() != step.arguments.len() {
            return fail("has arguments that do not fit the action's parameters");
        }
        if time.below(&Num::ZERO) {
            return fail("starts before time 0");
        }
        let duration = match (duration(step), &action.duration) {
            (None, None) => return Ok(()),
            (None, Some(_)) => return fail("has no duration"),
            (Some(_), None) => return fail("has a duration, but the action is instantaneous"),
            (Some(duration), Some(_)) => duration,
        };
        if duration.below(&Num::ZERO) {
            return fail("has a negative duration");
        }
        for TimePoint::AfterStart(distance) | TimePoint::BeforeEnd(distance) in points {
            let distance = Num::from(distance);
            if !distance.below(&(&duration + &self.epsilon)) {
                return fail(&format!("lasts {duration}, but has a time point {distance} into it"));
            }
        }
        Ok(())
    }
}
