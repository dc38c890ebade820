//! Takes statements apart into single conditions, assignments and bounds on the duration, each
//! with the time, the `forall` variables and the `when` conditions around it.

use super::Reader;
use super::assignment::Write;
use super::logic::relation;
use super::time::Time;
use crate::model::{Expr, Formula, Relation, TimePoint, TimedCondition, Timing, Variable};
use crate::syntax::Span;
use crate::syntax::anml::tree::{Assignment, Connective, Ends, Kind, Node, Quantifier};

#[derive(Default)]
pub(super) struct Clauses {
    pub conditions: Vec<Condition>,
    pub writes: Vec<Write>,
    pub duration: Vec<(Relation, Expr)>,
}

pub(super) struct Condition {
    pub time: Option<Time>,
    pub formula: Formula,
    pub span: Span,
}

/// What surrounds a statement.
#[derive(Default)]
pub(super) struct Context<'n, 'a> {
    /// The number of the action's parameters, if in an action.
    pub parameters: Option<usize>,
    pub time: Option<Time>,
    pub guards: Vec<Guard<'n, 'a>>,
    pub clauses: Clauses,
}

/// The condition of a `when`. It is read anew for each assignment under it, since its own
/// variables are numbered after those of the assignment.
pub(super) struct Guard<'n, 'a> {
    pub time: Option<Time>,
    pub node: &'n Node<'a>,
    /// How many variables were in scope.
    pub scope: usize,
}

impl Context<'_, '_> {
    pub fn of_action(parameters: usize) -> Self {
        Self { parameters: Some(parameters), ..Self::default() }
    }
}

impl Condition {
    pub fn at(&self, timing: Timing) -> TimedCondition {
        TimedCondition { timing, formula: self.formula.clone(), span: self.span }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn statements<'n>(
        &mut self,
        nodes: impl IntoIterator<Item = &'n Node<'a>>,
        context: &mut Context<'n, 'a>,
    ) -> Option<()> {
        self.each(nodes, |reader, node| reader.statement(node, context)).map(drop)
    }

    fn statement<'n>(&mut self, node: &'n Node<'a>, context: &mut Context<'n, 'a>) -> Option<()> {
        let in_action = context.parameters.is_some();
        match &node.kind {
            Kind::Block(parts) => self.statements(parts, context),
            Kind::Logic(Connective::And, parts) => {
                self.warn_of_grouping(Connective::And, &parts[0]);
                self.statements(parts, context)
            }
            Kind::Goal(_) if in_action => self.error(node.span, "an action cannot have a `goal`"),
            Kind::Goal(body) => self.goal(body, context),
            Kind::Timed(interval, body) => {
                let time = self.time(interval, in_action)?;
                let outer = context.time.replace(time);
                let read = self.statement(body, context);
                context.time = outer;
                read
            }
            Kind::When(condition, body) => {
                self.push_guard(condition, context)?;
                let read = self.statements(body, context);
                context.guards.pop();
                read
            }
            Kind::Quantified(Quantifier::Forall, parameters, body) if !node.is_expression => {
                let first = self.bind(parameters)?;
                let read = self.statements(body, context);
                self.scope.variables.truncate(first);
                read
            }
            _ => self.simple_statement(node, context),
        }
    }

    fn goal<'n>(&mut self, body: &'n Node<'a>, context: &mut Context<'n, 'a>) -> Option<()> {
        let outer = context.time.clone();
        context.time.get_or_insert(Time::Point(TimePoint::end()));
        let read = self.statement(body, context);
        context.time = outer;
        read
    }

    fn push_guard<'n>(&mut self, node: &'n Node<'a>, context: &mut Context<'n, 'a>) -> Option<()> {
        let (time, node) = match &node.kind {
            Kind::Timed(interval, inner) => {
                (Some(self.time(interval, context.parameters.is_some())?), &**inner)
            }
            _ => (context.time.clone(), node),
        };
        // Its mistakes are reported even if nothing stands under it.
        self.formula(node);
        context.guards.push(Guard { time, node, scope: self.scope.variables.len() });
        Some(())
    }

    fn simple_statement(&mut self, node: &Node<'a>, context: &mut Context<'_, 'a>) -> Option<()> {
        let bounds = self.duration_bounds(node).filter(|_| context.parameters.is_some());
        if let Some(bounds) = bounds {
            if !context.guards.is_empty() || Some(self.scope.variables.len()) != context.parameters
            {
                return self
                    .leave_out(node.span, "bounds on the duration under `when` or `forall`");
            }
            let bounds =
                self.each(bounds, |reader, (how, bound)| Some((how, reader.number(bound)?)));
            context.clauses.duration.extend(bounds?);
            return Some(());
        }
        match &node.kind {
            Kind::Assign(how, pair) => {
                let first = self.scope.variables.len();
                let write = self.write(*how, pair, node.span, context);
                self.scope.variables.truncate(first);
                context.clauses.writes.push(write?);
            }
            Kind::Within(..) => {
                return self.leave_out(node.span, "`:in` on anything but `duration`");
            }
            _ if !context.guards.is_empty() => {
                self.formula(node)?;
                return self.leave_out(node.span, "conditions in the body of a `when`");
            }
            _ => {
                let body = self.formula(node)?;
                let formula = Formula::forall(self.forall_variables(context, node.span)?, body);
                let time = context.time.clone();
                context.clauses.conditions.push(Condition { time, formula, span: node.span });
            }
        }
        Some(())
    }

    pub(super) fn forall_variables(
        &mut self,
        context: &Context,
        span: Span,
    ) -> Option<Vec<Variable>> {
        let variables = self.scope.since(context.parameters.unwrap_or(0))?;
        let size = variables.iter().map(|variable| 1 + variable.name.len() / 64).sum();
        self.spend(size, span).map(|()| variables)
    }

    /// The bounds, if the statement is one on `duration`.
    fn duration_bounds<'n>(&self, node: &'n Node<'a>) -> Option<Vec<(Relation, &'n Node<'a>)>> {
        let is_duration =
            |node: &Node| node.word() == Some("duration") && self.meaning("duration").is_none();
        match &node.kind {
            Kind::Assign(Assignment::Set, pair) if is_duration(&pair[0]) => {
                Some(vec![(Relation::Equal, &pair[1])])
            }
            Kind::Compare(how, pair) if is_duration(&pair[0]) => {
                Some(vec![(relation(*how)?, &pair[1])])
            }
            Kind::Compare(how, pair) if is_duration(&pair[1]) => {
                Some(vec![(relation(*how)?.mirrored(), &pair[0])])
            }
            Kind::Within(target, range) if is_duration(target) => {
                let Ends::Pair(from, to) = &range.ends else { return None };
                let lower = if range.closed[0] { Relation::AtLeast } else { Relation::Greater };
                let upper = if range.closed[1] { Relation::AtMost } else { Relation::Less };
                let upper = (to.word() != Some("infinity")).then_some((upper, to));
                Some([(lower, from)].into_iter().chain(upper).collect())
            }
            _ => None,
        }
    }
}
