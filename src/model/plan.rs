//! A plan for a model.

use num_integer::Integer;
use num_traits::One;

use super::{Number, ObjectId};
use crate::syntax::Span;

/// How time passes in a problem with processes or events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Semantics {
    /// After Fox and Long: processes are integrated, and events fire at the first instant they can.
    Continuous,
    /// The paper's: one Euler step for each time step.
    Discrete,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Plan {
    /// In order of time. In a PDDL+ plan the order within an instant counts.
    pub steps: Vec<Step>,
    /// The semantics that a PDDL+ plan states.
    pub semantics: Option<Semantics>,
    /// The time step of a PDDL+ plan. In continuous time, a number that divides all its times.
    pub delta: Option<Number>,
    /// When a PDDL+ plan ends, which may be after its last step.
    pub end: Option<Number>,
}

impl Plan {
    /// The largest number that divides 1 and every time and duration.
    pub fn coarsest_step(&self) -> Number {
        let durations = self.steps.iter().filter_map(|step| step.duration.as_ref());
        let times = self.steps.iter().map(|step| &step.time).chain(durations).chain(&self.end);
        Number::from_integer(times.fold(One::one(), |parts, time| time.denom().lcm(&parts))).recip()
    }

    /// The same steps, as a PDDL+ plan that states continuous time and its end.
    pub fn in_continuous_time(self) -> Self {
        let plan =
            Self { semantics: Some(Semantics::Continuous), end: Some(self.last_time()), ..self };
        Self { delta: Some(plan.coarsest_step()), ..plan }
    }

    /// Its stated end, or the end of its last step if that is later.
    pub fn last_time(&self) -> Number {
        let ends = self.steps.iter().map(|s| &s.time + s.duration.clone().unwrap_or_default());
        ends.chain(self.end.clone()).max().unwrap_or_default()
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Step {
    pub time: Number,
    /// An index into the problem's actions.
    pub action: usize,
    pub arguments: Vec<ObjectId>,
    /// As printed, so a finite decimal. `None` for an instantaneous action.
    pub duration: Option<Number>,
    /// Where the step stands in a plan file.
    pub span: Span,
}
