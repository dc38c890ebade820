//! What is given times: marks, alone as they fire or in the runs that make one move.

use crate::ground::{Activity, Bounds, Ticks, TransitionId};

/// Consecutive marks of one activity that are applied as one move.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Operator {
    pub first: TransitionId,
    pub last: TransitionId,
}

impl Operator {
    pub fn whole(activity: &Activity) -> Self {
        Self { first: activity.start, last: activity.end }
    }

    pub fn single(mark: TransitionId) -> Self {
        Self { first: mark, last: mark }
    }

    pub fn marks(self) -> impl Iterator<Item = TransitionId> + Clone {
        (self.first.0..self.last.0 + 1).map(TransitionId)
    }
}

/// A mark that has fired.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Happening {
    pub mark: TransitionId,
    pub duration: Bounds,
    /// Meaningful only when clocks are ticks.
    pub time: Ticks,
    /// Whether it must share its instant with the happening before it.
    pub glued: bool,
}
