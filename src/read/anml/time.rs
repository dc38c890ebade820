//! The time points and intervals that statements are qualified with.

use num_traits::{Signed, Zero};

use super::Reader;
use crate::model::{Number, TimePoint, Timing};
use crate::syntax::anml::tree::{Ends, Interval, Kind, Node};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Time {
    Point(TimePoint),
    Interval { from: TimePoint, to: TimePoint, closed: [bool; 2] },
}

impl Time {
    /// When a condition with this time is judged.
    pub fn timings(&self) -> Vec<Timing> {
        match self {
            Self::Point(at) => vec![Timing::At(at.clone())],
            Self::Interval { from, to, closed } => {
                let first = closed[0].then(|| Timing::At(from.clone()));
                let last = closed[1].then(|| Timing::At(to.clone()));
                let between = Timing::Between(from.clone(), to.clone());
                first.into_iter().chain([between]).chain(last).collect()
            }
        }
    }

    pub fn last(&self) -> &TimePoint {
        match self {
            Self::Point(last) | Self::Interval { to: last, .. } => last,
        }
    }
}

/// Whether `first` is after `second` in every run that takes time.
pub(super) fn is_after(first: &TimePoint, second: &TimePoint) -> bool {
    use TimePoint::{AfterStart, BeforeEnd};
    match (first, second) {
        (AfterStart(first), AfterStart(second)) => first > second,
        (BeforeEnd(first), BeforeEnd(second)) => first < second,
        (BeforeEnd(first), AfterStart(second)) => first.is_zero() && second.is_zero(),
        (AfterStart(_), BeforeEnd(_)) => false,
    }
}

/// A time as a sum: how often it counts `start` and `end`, and the rest.
#[derive(Default)]
struct Sum {
    starts: i64,
    ends: i64,
    offset: Number,
}

impl<'a> Reader<'a> {
    pub(super) fn time(&mut self, interval: &Interval<'a>, in_action: bool) -> Option<Time> {
        let closed = interval.closed;
        let (from, to) = match &interval.ends {
            Ends::Point(at) => return self.point(at, in_action).map(Time::Point),
            Ends::All => (TimePoint::start(), TimePoint::end()),
            Ends::Pair(from, to) => {
                let (from, to) = (self.point(from, in_action), self.point(to, in_action));
                (from?, to?)
            }
        };
        if from == to && closed == [true; 2] {
            Some(Time::Point(from))
        } else if from == to || is_after(&from, &to) || from == TimePoint::end() {
            self.error(interval.span, "this interval holds no time")
        } else {
            Some(Time::Interval { from, to, closed })
        }
    }

    fn point(&mut self, node: &Node<'a>, in_action: bool) -> Option<TimePoint> {
        let mut sum = Sum::default();
        self.add_time(node, false, &mut sum)?;
        let Sum { starts, ends, offset } = sum;
        match (starts, ends) {
            (0, 0) if in_action => {
                self.error(node.span, "a time in an action counts from `start` or from `end`")
            }
            (0 | 1, 0) if offset.is_negative() => self.leave_out(node.span, "times before `start`"),
            (0 | 1, 0) => Some(TimePoint::AfterStart(offset)),
            (0, 1) if offset.is_positive() => self.leave_out(node.span, "times after `end`"),
            (0, 1) if !in_action && offset.is_negative() => {
                self.leave_out(node.span, "times that count back from the end of the plan")
            }
            (0, 1) => Some(TimePoint::BeforeEnd(-offset)),
            _ => self.error(node.span, "a time has the form `start + 1` or `end - 1`"),
        }
    }

    fn add_time(&mut self, node: &Node<'a>, minus: bool, sum: &mut Sum) -> Option<()> {
        let sign = if minus { -1 } else { 1 };
        match (&node.kind, node.word()) {
            (_, Some("start")) => sum.starts += sign,
            (_, Some("end")) => sum.ends += sign,
            (Kind::Sum(parts), _) => {
                for (subtracted, part) in parts {
                    self.add_time(part, minus != *subtracted, sum)?;
                }
            }
            _ => {
                let value = self.constant(node, "times that depend on a parameter or a fluent")?;
                sum.offset += if minus { -value } else { value };
                // Adding fractions costs more as their common denominator grows.
                self.spend(sum.offset.denom().bits() as usize, node.span)?;
            }
        }
        Some(())
    }
}
