//! Actions, events and processes, and the conditions and effects they are made of.

use num_traits::Zero;

use super::{Atom, Expr, Formula, Number, Relation, Term, Variable};
use crate::syntax::Span;

#[derive(Clone, Debug)]
pub(crate) struct Action {
    pub name: String,
    pub parameters: Vec<Variable>,
    /// Bounds `duration RELATION expression`, read at the start. `None` makes the action
    /// instantaneous, and then all its conditions and effects are at the start.
    pub duration: Option<Vec<(Relation, Expr)>>,
    pub conditions: Vec<TimedCondition>,
    pub effects: Vec<TimedEffect>,
    /// Continuous effects, active from the start to the end.
    pub rates: Vec<Rate>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum TimePoint {
    /// This long after the start; never negative.
    AfterStart(Number),
    /// This long before the end; never negative.
    BeforeEnd(Number),
}

impl TimePoint {
    pub fn start() -> Self {
        Self::AfterStart(Number::zero())
    }

    pub fn end() -> Self {
        Self::BeforeEnd(Number::zero())
    }
}

/// A closed end of an ANML interval is an `At` beside the `Between`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Timing {
    /// Read by the happening at this point, in the state before the instant's effects.
    At(TimePoint),
    /// As `over all`: holds after the effects of each instant from the first point up to but
    /// not including the second.
    Between(TimePoint, TimePoint),
}

#[derive(Clone, Debug)]
pub(crate) struct TimedCondition {
    pub timing: Timing,
    pub formula: Formula,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct TimedEffect {
    pub at: TimePoint,
    /// The parts of a `when` that are judged before `at`, in the scope of the effect's variables.
    pub earlier: Vec<TimedCondition>,
    pub effect: Effect,
}

impl TimedEffect {
    /// The effect in a run that takes no time: all its points are one, and no interval asks anything.
    pub fn at_once(&self) -> Effect {
        let points = self.earlier.iter().filter(|part| matches!(part.timing, Timing::At(_)));
        let parts = points.map(|part| &part.formula).chain([&self.effect.condition]);
        Effect { condition: Formula::all(parts.cloned()), ..self.effect.clone() }
    }
}

/// For all `variables`, when `condition` holds, `target` changes.
///
/// Within one happening every right side is read first. Setting a fact wins over clearing it,
/// and increases add up. Two different values for one fluent, or an assignment beside an
/// increase, make the happening inapplicable.
#[derive(Clone, Debug)]
pub(crate) struct Effect {
    pub variables: Vec<Variable>,
    pub condition: Formula,
    pub target: Atom,
    pub change: Change,
}

impl Effect {
    pub fn plain(target: Atom, change: Change) -> Self {
        Self { variables: Vec::new(), condition: Formula::TRUE, target, change }
    }
}

/// A decrease is an increase by the negation; scaling is an assignment that reads its target.
#[derive(Clone, Debug)]
pub(crate) enum Change {
    Set(bool),
    Assign(Expr),
    Increase(Expr),
    /// Gives an object fluent this value, or makes it undefined.
    Point(Option<Term>),
}

/// For all `variables`, while `condition` holds, `target` grows by `rate` per unit of time.
#[derive(Clone, Debug)]
pub(crate) struct Rate {
    pub variables: Vec<Variable>,
    pub condition: Formula,
    pub target: Atom,
    pub rate: Expr,
}

#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub name: String,
    pub parameters: Vec<Variable>,
    pub precondition: Formula,
    pub effects: Vec<Effect>,
}

#[derive(Clone, Debug)]
pub(crate) struct Process {
    pub name: String,
    pub parameters: Vec<Variable>,
    pub precondition: Formula,
    pub rates: Vec<Rate>,
}
