//! Puts the problem together from a document's items: goals, timed effects and the metric.

use rustc_hash::FxHashSet;

use super::Reader;
use super::assignment::Write;
use super::statement::{Condition, Context};
use super::time::Time;
use crate::model::{
    Action, Constraint, Direction, Effect, Expr, Formula, Language, Metric, Number, Problem,
    TimePoint, TimedCondition, Timing,
};
use crate::syntax::Diagnostic;
use crate::syntax::anml::tree::{Annotation, Item, Kind};

impl<'a> Reader<'a> {
    /// What could be read. It is the whole problem only if nothing but warnings was reported.
    pub(super) fn problem(&mut self, items: &[Item<'a>]) -> Problem {
        let mut initial = self.declarations(items);
        let mut context = Context::default();
        let statements = items.iter().filter_map(|item| match item {
            Item::Statement(node) => Some(node),
            _ => None,
        });
        self.statements(statements, &mut context);
        let mut timed_effects = Vec::new();
        for write in context.clauses.writes {
            if write.is_initial() {
                initial.push(write);
            } else {
                self.timed_effect(write, &mut timed_effects);
            }
        }
        timed_effects.sort_by(|a, b| a.0.cmp(&b.0));
        self.initialise(initial);
        self.has_goal = !context.clauses.conditions.is_empty();
        let (goal, timed_goals, constraints) = self.goals(context.clauses.conditions);
        Problem {
            language: Language::Anml,
            domain_name: "anml".to_owned(),
            name: "anml".to_owned(),
            actions: self.actions(items),
            metric: self.annotations(items),
            events: Vec::new(),
            processes: Vec::new(),
            axioms: Vec::new(),
            constraints,
            init: self.take_initial_values(),
            timed_effects,
            timed_goals,
            goal,
            trajectory: Default::default(),
            stepped: false,
            signature: std::mem::take(&mut self.signature),
        }
    }

    /// Fills the signature, and returns the defaults that the declarations give.
    fn declarations(&mut self, items: &[Item<'a>]) -> Vec<Write> {
        let chains = items.iter().filter_map(|item| match item {
            Item::Type(chain) => Some(&chain[..]),
            _ => None,
        });
        self.declare_types(&chains.collect::<Vec<_>>());
        for item in items {
            if let Item::Instances(ty, names) = item {
                self.declare_objects(*ty, names);
            }
        }
        let mut defaults = Vec::new();
        for item in items {
            if let Item::Fluent(fluent) = item {
                defaults.extend(self.declare_fluent(fluent).zip(fluent.default.as_ref()));
            }
        }
        defaults.into_iter().filter_map(|(id, value)| self.declared_default(id, value)).collect()
    }

    fn actions(&mut self, items: &[Item<'a>]) -> Vec<Action> {
        let (mut actions, mut names) = (Vec::new(), FxHashSet::default());
        for item in items {
            let Item::Action(action) = item else { continue };
            if !names.insert(action.name.text) {
                let message = format!("the action `{}` is declared twice", action.name.text);
                self.report(Diagnostic::error(action.name.span, message));
            }
            actions.extend(self.action(action));
        }
        actions
    }

    fn timed_effect(&mut self, write: Write, effects: &mut Vec<(Number, Effect)>) -> Option<()> {
        let TimePoint::AfterStart(time) = write.at.clone() else {
            let error =
                Diagnostic::error(write.span, "nothing can be assigned at the end of the plan");
            return self.fail(error.with_help("a goal compares with `==`"));
        };
        if let Some(guard) = write.earlier.first() {
            return self.leave_out(guard.span, "timed effects with a condition at another time");
        }
        effects.extend(self.effects(write)?.into_iter().map(|effect| (time.clone(), effect)));
        Some(())
    }

    fn goals(
        &mut self,
        conditions: Vec<Condition>,
    ) -> (Formula, Vec<TimedCondition>, Vec<Constraint>) {
        let (mut goals, mut timed, mut constraints) = (Vec::new(), Vec::new(), Vec::new());
        let at_end = Timing::At(TimePoint::end());
        for condition in conditions {
            match &condition.time {
                Some(Time::Point(at)) if *at == TimePoint::end() => goals.push(condition.formula),
                Some(Time::Interval { from, to, closed: [true, _] })
                    if *from == TimePoint::start() && *to == TimePoint::end() =>
                {
                    let name = format!("invariant-{}", constraints.len() + 1);
                    let Condition { formula, .. } = condition;
                    constraints.push(Constraint::new(name, formula));
                }
                // An interval that reaches the end of the plan takes in the last state already.
                Some(time) => {
                    let timings = time.timings().into_iter().filter(|timing| *timing != at_end);
                    timed.extend(timings.map(|timing| condition.at(timing)));
                }
                None => self.report(
                    Diagnostic::error(condition.span, "this condition has no time").with_help(
                        "a goal starts with `[end]`, and an initial value is given with `:=`",
                    ),
                ),
            }
        }
        (Formula::all(goals), timed, constraints)
    }

    fn annotations(&mut self, items: &[Item<'a>]) -> Option<Metric> {
        let mut metric = None;
        for item in items {
            match item {
                Item::Annotation(annotation) if annotation.key == "metric" => {
                    match (&metric, self.metric(annotation)) {
                        (None, read) => metric = read,
                        (Some(old), Some(new))
                            if (old.direction, &old.expression)
                                != (new.direction, &new.expression) =>
                        {
                            self.leave_out::<()>(annotation.span, "problems with two metrics");
                        }
                        _ => {}
                    }
                }
                Item::Annotation(annotation) => self.ignore(annotation),
                _ => {}
            }
        }
        metric
    }

    fn metric(&mut self, annotation: &Annotation<'a>) -> Option<Metric> {
        let parts = annotation.values.split_first().map(|(first, rest)| (&first.kind, rest));
        let (direction, expression) = match parts {
            Some((Kind::Text("minimize-makespan"), [])) => (Direction::Minimize, Expr::TotalTime),
            Some((Kind::Text("minimize"), [value])) => (Direction::Minimize, self.number(value)?),
            Some((Kind::Text("maximize"), [value])) => (Direction::Maximize, self.number(value)?),
            _ => {
                let help = r#"write `"minimize-makespan"`, or `"minimize"` or `"maximize"` and an expression"#;
                let refusal =
                    Diagnostic::unsupported(annotation.span, "t2p leaves out this metric");
                return self.fail(refusal.with_help(help));
            }
        };
        Some(Metric { direction, expression })
    }

    pub(super) fn ignore(&mut self, annotation: &Annotation) {
        let message =
            format!("the annotation `{}` means nothing here, and is ignored", annotation.key);
        self.report(Diagnostic::warning(annotation.span, message));
    }
}
