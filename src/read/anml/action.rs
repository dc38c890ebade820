//! Actions: their durations, conditions and effects.

use num_traits::Zero;

use super::Reader;
use super::assignment::Write;
use super::statement::{Clauses, Context};
use super::time::Time;
use crate::model::{Action, Effect, Expr, Relation, TimePoint, TimedEffect, Timing};
use crate::syntax::anml::tree;
use crate::syntax::{Diagnostic, Span};

/// Each time point that the action names, with its place.
fn points(action: &Action) -> Vec<(&TimePoint, Span)> {
    let earlier = action.effects.iter().flat_map(|effect| &effect.earlier);
    let mut points: Vec<_> = action.effects.iter().map(|e| (&e.at, e.effect.target.span)).collect();
    for condition in action.conditions.iter().chain(earlier) {
        match &condition.timing {
            Timing::At(at) => points.push((at, condition.span)),
            Timing::Between(from, to) => points.extend([from, to].map(|at| (at, condition.span))),
        }
    }
    points
}

/// unified-planning writes a fixed duration as two equal bounds.
fn merge_bounds(bounds: Vec<(Relation, Expr)>) -> Vec<(Relation, Expr)> {
    use Relation::{AtLeast, AtMost};
    match &bounds[..] {
        [(AtLeast, lower), (AtMost, upper)] | [(AtMost, upper), (AtLeast, lower)]
            if lower == upper =>
        {
            vec![(Relation::Equal, lower.clone())]
        }
        _ => bounds,
    }
}

/// An action that takes no time is one happening, and nothing lies between its start and end.
fn collapse(action: &mut Action) {
    action.conditions.retain(|condition| matches!(condition.timing, Timing::At(_)));
    for condition in &mut action.conditions {
        condition.timing = Timing::At(TimePoint::start());
    }
    for timed in &mut action.effects {
        *timed =
            TimedEffect { at: TimePoint::start(), earlier: Vec::new(), effect: timed.at_once() };
    }
}

impl<'a> Reader<'a> {
    pub(super) fn action(&mut self, source: &tree::Action<'a>) -> Option<Action> {
        // unified-planning marks the actions that have no duration, which the body shows too.
        for annotation in source.annotations.iter().filter(|a| a.key != "InstantaneousAction") {
            self.ignore(annotation);
        }
        self.bind(&source.parameters)?;
        let mut context = Context::of_action(source.parameters.len());
        self.scope.reads_duration = None;
        let read = self.statements(&source.body, &mut context);
        let parameters = self.scope.since(0);
        self.scope.variables.clear();

        let Clauses { conditions, writes, duration } = context.clauses;
        let mut action = Action {
            name: source.name.text.to_owned(),
            parameters: parameters?,
            duration: (!duration.is_empty()).then(|| merge_bounds(duration)),
            conditions: Vec::new(),
            effects: Vec::new(),
            rates: Vec::new(),
            span: source.name.span,
        };
        for condition in conditions {
            let time = condition.time.clone().unwrap_or(Time::Point(TimePoint::start()));
            action.conditions.extend(time.timings().into_iter().map(|at| condition.at(at)));
        }
        for mut write in writes {
            let (at, earlier) = (write.at.clone(), std::mem::take(&mut write.earlier));
            let timed = |effect| TimedEffect { at: at.clone(), earlier: earlier.clone(), effect };
            action.effects.extend(self.effects(write).into_iter().flatten().map(timed));
        }
        // The duration may be in a statement that was refused.
        read.filter(|()| source.whole)?;
        self.fit_duration(&mut action).map(|()| action)
    }

    pub(super) fn effects(&mut self, write: Write) -> Option<Vec<Effect>> {
        let fluent = write.target.fluent;
        if self.declared[fluent.index()].constant {
            let message =
                format!("the constant `{}` cannot change", self.signature.fluent(fluent).name);
            return self
                .fail(Diagnostic::error(write.span, message).with_help("declare it a `fluent`"));
        }
        Some(write.effects())
    }

    fn fit_duration(&mut self, action: &mut Action) -> Option<()> {
        let points = points(action);
        let offset = |point: &TimePoint| match point {
            TimePoint::AfterStart(offset) | TimePoint::BeforeEnd(offset) => offset.clone(),
        };
        let Some(bounds) = &action.duration else {
            let inside =
                points.iter().find(|point| !offset(point.0).is_zero()).map(|point| point.1);
            if let Some(span) = inside.or(self.scope.reads_duration) {
                let message = format!("this needs a duration, and `{}` has none", action.name);
                return self
                    .fail(Diagnostic::error(span, message).with_help("add `duration := 1;`"));
            }
            if points.iter().any(|point| *point.0 == TimePoint::end()) {
                let message = format!("`{}` has no duration, so it ends as it starts", action.name);
                self.report(Diagnostic::warning(action.span, message));
                collapse(action);
            }
            return Some(());
        };
        let longest = bounds.iter().filter_map(|bound| match bound {
            (Relation::Less | Relation::AtMost | Relation::Equal, Expr::Number(most)) => Some(most),
            _ => None,
        });
        let longest = longest.min();
        let beyond =
            |at: &TimePoint| !offset(at).is_zero() && longest.is_some_and(|l| offset(at) > *l);
        if let Some(&(_, span)) = points.iter().find(|point| beyond(point.0)) {
            return self.leave_out(span, "times outside the duration of their action");
        }
        if longest.is_some_and(Zero::is_zero) {
            collapse(action);
        }
        Some(())
    }
}
