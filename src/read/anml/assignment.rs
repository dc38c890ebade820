//! One assignment, which its place makes an effect or an initial value.

use std::iter::repeat_n;

use super::Reader;
use super::logic::{as_truth, not};
use super::names::Meaning;
use super::statement::{Condition, Context, Guard};
use super::time::{Time, is_after};
use crate::model::{
    Atom, Binary, Change, Effect, Expr, FluentId, Formula, Range, Term, TimePoint, TimedCondition,
    Timing, TypeId, Unary, Variable,
};
use crate::syntax::anml::tree::{Assignment, Kind, Node};
use crate::syntax::{Diagnostic, Span};

pub(super) struct Write {
    pub at: TimePoint,
    pub variables: Vec<Variable>,
    /// How many of the variables were written as `*`.
    pub stars: usize,
    pub condition: Formula,
    pub earlier: Vec<TimedCondition>,
    pub target: Atom,
    pub value: Written,
    /// The size of the target and the value.
    pub size: usize,
    pub span: Span,
}

pub(super) enum Written {
    Truth(Formula),
    Change(Change),
}

impl Write {
    /// One effect, or two if a Boolean takes the value of a formula.
    pub fn effects(self) -> Vec<Effect> {
        let Self { variables, condition, target, value, .. } = self;
        let effect = |extra, change| Effect {
            variables: variables.clone(),
            condition: Formula::all([condition.clone(), extra]),
            target: target.clone(),
            change,
        };
        match value {
            Written::Change(change) => vec![effect(Formula::TRUE, change)],
            Written::Truth(formula) => match as_truth(&formula) {
                Some(value) => vec![effect(Formula::TRUE, Change::Set(value))],
                None => vec![
                    effect(formula.clone(), Change::Set(true)),
                    effect(not(formula), Change::Set(false)),
                ],
            },
        }
    }
}

impl<'a> Reader<'a> {
    /// Leaves a variable in scope for each `*`.
    pub(super) fn write(
        &mut self,
        how: Assignment,
        [target, value]: &[Node<'a>; 2],
        span: Span,
        context: &Context<'_, 'a>,
    ) -> Option<Write> {
        let (scope, before) = (self.scope.variables.len(), self.spent);
        let target = self.target(target);
        self.scope.has_duration = context.parameters.is_some();
        let value = match &target {
            Some(target) => self.written(target.fluent, how, value),
            None => self.typed(value).and(None),
        };
        self.scope.has_duration = false;
        let target = target?;
        let size = self.spent - before;
        let guard_time = || context.guards.iter().rev().find_map(|guard| guard.time.as_ref());
        let at = match context.time.as_ref().or_else(guard_time) {
            None => TimePoint::start(),
            Some(Time::Point(at)) => at.clone(),
            Some(_) => return self.leave_out(span, "assignments over an interval"),
        };
        let (condition, earlier) = self.guards(&at, context)?;
        let variables = self.forall_variables(context, span)?;
        let stars = self.scope.variables.len() - scope;
        Some(Write { at, variables, stars, condition, earlier, target, value: value?, size, span })
    }

    fn target(&mut self, node: &Node<'a>) -> Option<Atom> {
        let Kind::Call(name, arguments) = &node.kind else {
            return self.error(node.span, "only a fluent can be assigned to");
        };
        match (self.meaning(name.text), &arguments[..]) {
            (Some(Meaning::Fluent(fluent)), [any @ Node { kind: Kind::Any, .. }]) => {
                let arity = self.signature.fluent(fluent).parameters.len();
                self.spend(arity, node.span)?;
                self.atom(fluent, repeat_n(any, arity), node.span, Self::target_argument)
            }
            (Some(Meaning::Fluent(fluent)), _) => {
                self.atom(fluent, arguments, node.span, Self::target_argument)
            }
            (Some(Meaning::Spoilt), _) => None,
            (Some(_), _) => self.error(name.span, format!("`{}` is not a fluent", name.text)),
            (None, _) => self.unknown_name(*name),
        }
    }

    fn target_argument(&mut self, node: &Node<'a>, ty: TypeId) -> Option<Term> {
        match node.kind {
            Kind::Any => self.any(ty, node.span),
            _ => self.term(node, ty),
        }
    }

    /// A new variable, with a name that no text can spell.
    pub(super) fn any(&mut self, ty: TypeId, span: Span) -> Option<Term> {
        self.push_variable("*", Some(ty), span).map(Term::Var)
    }

    pub(super) fn written(
        &mut self,
        fluent: FluentId,
        how: Assignment,
        value: &Node<'a>,
    ) -> Option<Written> {
        let change = match (&self.signature.fluent(fluent).range, how) {
            (Range::Boolean, Assignment::Set) => return self.formula(value).map(Written::Truth),
            (&Range::Object(ty), Assignment::Set) => Change::Point(Some(self.term(value, ty)?)),
            (Range::Number { .. }, _) => {
                let number = self.number(value)?;
                self.check_whole(fluent, &number, value.span)?;
                match how {
                    Assignment::Set => Change::Assign(number),
                    Assignment::Increase => Change::Increase(number),
                    Assignment::Decrease => Change::Increase(number.negated()),
                }
            }
            _ => return self.error(value.span, "only a number can be increased or decreased"),
        };
        Some(Written::Change(change))
    }

    fn check_whole(&mut self, fluent: FluentId, value: &Expr, span: Span) -> Option<()> {
        if self.declared[fluent.index()].integer && !self.is_whole(value) {
            let name = &self.signature.fluent(fluent).name;
            if let Expr::Number(value) = value {
                return self.error(span, format!("`{name}` is an integer, and {value} is not"));
            }
            let message = format!("`{name}` is an integer and this may not be; it is not rounded");
            self.report(Diagnostic::warning(span, message));
        }
        Some(())
    }

    fn is_whole(&self, value: &Expr) -> bool {
        match value {
            Expr::Number(value) => value.is_integer(),
            Expr::Fluent(atom) => self.declared[atom.fluent.index()].integer,
            Expr::Value(_) => true,
            Expr::Unary(Unary::Negate, operand) => self.is_whole(operand),
            Expr::Binary(Binary::Add | Binary::Subtract | Binary::Multiply, left, right) => {
                self.is_whole(left) && self.is_whole(right)
            }
            _ => false,
        }
    }

    /// The guards that are judged at `at`, and those that are judged before it.
    fn guards(
        &mut self,
        at: &TimePoint,
        context: &Context<'_, 'a>,
    ) -> Option<(Formula, Vec<TimedCondition>)> {
        let (mut now, mut earlier) = (Vec::new(), Vec::new());
        for Guard { time, node, scope } in &context.guards {
            self.scope.hidden = *scope..self.scope.variables.len();
            let formula = self.formula(node);
            self.scope.hidden = 0..0;
            let time = time.clone().unwrap_or_else(|| Time::Point(at.clone()));
            if is_after(time.last(), at) {
                return self
                    .error(node.span, "this condition is judged after the effect it guards");
            }
            let guard = Condition { time: None, formula: formula?, span: node.span };
            for timing in time.timings() {
                match timing {
                    Timing::At(point) if point == *at => now.push(guard.formula.clone()),
                    timing => earlier.push(guard.at(timing)),
                }
            }
        }
        Some((Formula::all(now), earlier))
    }
}
