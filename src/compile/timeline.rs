//! Turns timed literals, fluents and goals into events on one clock that starts with the plan.

use num_traits::Zero;

use super::activity::{Marks, points_of};
use super::terms::Compiler;
use crate::compile::ir::{Activity, Clock};
use crate::model::{
    Atom, Change, Constraint, Effect, Expr, Formula, Number, Range, TimePoint, Timing,
};

pub(super) struct Timeline {
    pub activity: Option<Activity>,
    /// The timed goals that last to the end of the plan, which may be after the last event.
    pub constraints: Vec<Constraint>,
    pub goal: Formula,
}

impl Compiler<'_> {
    pub(super) fn timeline(&mut self) -> Timeline {
        let problem = self.problem;
        let points: Vec<_> = (problem.timed_goals.iter().flat_map(points_of))
            .chain(problem.timed_effects.iter().map(|(at, _)| TimePoint::AfterStart(at.clone())))
            .filter(|point| matches!(point, TimePoint::AfterStart(_)))
            .collect();
        let last = points.iter().max().cloned();
        let mut marks = Marks::new(&[], points);
        for (at, effect) in &problem.timed_effects {
            marks.cause(self, &TimePoint::AfterStart(at.clone()), effect);
        }
        let (mut constraints, mut goal) = (Vec::new(), Vec::new());
        for timed in &problem.timed_goals {
            match &timed.timing {
                Timing::At(TimePoint::BeforeEnd(_))
                | Timing::Between(TimePoint::BeforeEnd(_), _) => {
                    goal.push(self.formula(&timed.formula, &[]));
                }
                Timing::Between(from, TimePoint::BeforeEnd(_)) => {
                    let fluent = self.declare("goal-in-force", Vec::new(), Range::Boolean);
                    let flag = Atom { fluent, arguments: Vec::new(), span: timed.span };
                    marks.cause(self, from, &Effect::plain(flag.clone(), Change::Set(true)));
                    let formula = self.formula(&timed.formula, &[]);
                    constraints.push(Constraint::new(
                        format!("timed-goal-{}", constraints.len() + 1),
                        Formula::Or(vec![Formula::Atom(flag).negated(), formula]),
                    ));
                }
                _ => marks.require(self, timed),
            }
        }
        let activity = last.map(|last| {
            let length = if let TimePoint::AfterStart(at) = last { at } else { Number::zero() };
            marks.finish("timeline".into(), Clock::Fixed(Expr::Number(length)))
        });
        Timeline { activity, constraints, goal: Formula::all(goal) }
    }
}
