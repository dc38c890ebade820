//! Turns durations and time points into ticks, and notes each one that ticks cannot hold.

use super::*;
use crate::ground::{Ticks, ValueId};
use crate::model::to_f64;

impl Grounder<'_> {
    /// Points too late to hold keep their order at the end of time, where few plans meet them.
    pub(super) fn offsets(&mut self, activity: &ir::Activity) -> Vec<Offset> {
        let time = self.options.time;
        let mut offsets = Vec::with_capacity(activity.marks.len());
        for (number, mark) in activity.marks.iter().enumerate() {
            let (TimePoint::AfterStart(at) | TimePoint::BeforeEnd(at)) = &mark.at;
            let latest = MAX_TICKS - 4 * time.epsilon * (activity.marks.len() - number) as Ticks;
            let ticks = time.ticks(at).unwrap_or_else(|| {
                self.note_overlong(format!("the time {} in the {}", to_f64(at), activity.name));
                latest
            });
            if time.number(ticks) != *at {
                self.doubt = Some("a time point was rounded");
            }
            offsets.push(match mark.at {
                TimePoint::AfterStart(_) => Offset::AfterStart(ticks),
                TimePoint::BeforeEnd(_) => Offset::BeforeEnd(ticks),
            });
        }
        offsets
    }

    /// The ticks of the timeline's marks that lie a little off their true times.
    pub(super) fn rounded_ticks(&self, timeline: &ir::Activity, offsets: &[Offset]) -> Vec<Ticks> {
        let rounded = |(mark, offset): (&ir::Mark, &Offset)| match (&mark.at, *offset) {
            (TimePoint::AfterStart(at), Offset::AfterStart(ticks)) => {
                (self.options.time.number(ticks) != *at).then_some(ticks)
            }
            _ => None,
        };
        timeline.marks.iter().zip(offsets).filter_map(rounded).collect()
    }

    /// The timeline lasts until its last mark, however that was rounded.
    pub(super) fn timeline_clock(offsets: &[Offset]) -> Clock {
        let last = offsets.iter().map(|offset| offset.due(Bounds::ZERO).lower).max();
        Clock::Constant(Bounds::exactly(last.unwrap_or(0)))
    }

    fn note_overlong(&mut self, what: String) {
        let longest = MAX_TICKS / self.options.time.per_unit;
        self.doubt = Some("a time was too long to hold");
        self.overlong.get_or_insert_with(|| {
            format!("a plan may need {what}, but t2p holds no time beyond {longest}")
        });
    }

    /// The clock for these bounds, or `None` if no duration that ticks can hold meets them.
    pub(in crate::ground) fn clock(
        &mut self,
        bounds: &[(Relation, ValueId)],
        name: impl Fn(&Self) -> String,
    ) -> Option<Clock> {
        let time = self.options.time;
        let (mut constants, mut whole) = (SmallVec::<[_; 2]>::new(), true);
        for &(relation, value) in bounds {
            match self.expressions.node(value) {
                Node::Constant(constant) => {
                    whole &= constant.denominator().is_some_and(|d| time.per_unit % d == 0);
                    constants.push((relation, constant.float()));
                }
                Node::Undefined => return None,
                _ => return Some(Clock::Computed(bounds.into())),
            }
        }
        let is_overlong = |&&(relation, value): &&(Relation, f64)| {
            !matches!(relation, Relation::AtMost | Relation::Less) && value > time.units(MAX_TICKS)
        };
        if let Some((_, value)) = constants.iter().find(is_overlong) {
            self.note_overlong(format!("the duration {value} of {}", name(self)));
            return None;
        }
        let (bounds, exact) = Bounds::meeting(constants.into_iter(), &time);
        if !(exact && whole) {
            self.doubt = Some("a duration was rounded");
        }
        bounds.map(Clock::Constant)
    }
}
