//! Turns an action into an activity: a mark for each of its time points, guards between them.

use std::cmp::Ordering;

use num_traits::Zero;

use super::terms::Compiler;
use crate::compile::ir::{Activity, Clock, Guard, GuardKind, Mark};
use crate::model::{
    Action, Atom, Change, Effect, Expr, Formula, Range, Relation, Term, TimePoint, TimedCondition,
    TimedEffect, Timing, Variable,
};

/// An activity's marks and guards while they are collected.
pub(super) struct Marks<'a> {
    scope: &'a [Variable],
    points: Vec<TimePoint>,
    preconditions: Vec<Vec<Formula>>,
    effects: Vec<Vec<Effect>>,
    guards: Vec<Guard>,
}

fn chronological(a: &TimePoint, b: &TimePoint) -> Ordering {
    match (a, b) {
        (TimePoint::BeforeEnd(a), TimePoint::BeforeEnd(b)) => b.cmp(a),
        _ => a.cmp(b),
    }
}

pub(super) fn points_of(condition: &TimedCondition) -> [TimePoint; 2] {
    match &condition.timing {
        Timing::At(at) => [at.clone(), at.clone()],
        Timing::Between(from, to) => [from.clone(), to.clone()],
    }
}

impl<'a> Marks<'a> {
    pub fn new(scope: &'a [Variable], mut points: Vec<TimePoint>) -> Self {
        points.push(TimePoint::start());
        points.sort_by(chronological);
        points.dedup();
        let (preconditions, effects) = (vec![vec![]; points.len()], vec![vec![]; points.len()]);
        Self { scope, points, preconditions, effects, guards: Vec::new() }
    }

    fn index(&self, point: &TimePoint) -> usize {
        (self.points.binary_search_by(|other| chronological(other, point)))
            .expect("every point was collected")
    }

    pub fn require(&mut self, compiler: &mut Compiler, condition: &TimedCondition) {
        let formula = compiler.formula(&condition.formula, self.scope);
        let [from, to] = points_of(condition).map(|point| self.index(&point));
        match condition.timing {
            Timing::At(_) => self.preconditions[from].push(formula),
            Timing::Between(..) if formula.is_true() => {}
            Timing::Between(..) => {
                self.guards.push(Guard { from, to, kind: GuardKind::Invariant(formula) });
            }
        }
    }

    pub fn cause(&mut self, compiler: &mut Compiler, at: &TimePoint, effect: &Effect) {
        let at = self.index(at);
        compiler.effect(effect, self.scope, &mut self.preconditions[at], &mut self.effects[at]);
    }

    /// Each earlier condition of the effect is remembered in a latch, which the effect reads and
    /// clears.
    fn cause_latched(&mut self, compiler: &mut Compiler, name: &str, timed: &TimedEffect) {
        let variables = &timed.effect.variables;
        let scope = [self.scope, variables].concat();
        let mut condition = vec![timed.effect.condition.clone()];
        for earlier in &timed.earlier {
            let types = scope.iter().map(|variable| variable.ty).collect();
            let latch = Atom {
                fluent: compiler.declare(&format!("held-{name}"), types, Range::Boolean),
                arguments: scope.iter().map(|variable| Term::Var(variable.id)).collect(),
                span: earlier.span,
            };
            let set = |condition, value| Effect {
                variables: variables.clone(),
                condition,
                target: latch.clone(),
                change: Change::Set(value),
            };
            match &earlier.timing {
                Timing::At(at) => self.cause(compiler, at, &set(earlier.formula.clone(), true)),
                Timing::Between(from, to) => {
                    self.cause(compiler, from, &set(Formula::TRUE, true));
                    let broken = compiler.formula(&earlier.formula.clone().negated(), &scope);
                    let kind = GuardKind::Monitor(set(broken, false));
                    self.guards.push(Guard { from: self.index(from), to: self.index(to), kind });
                }
            }
            self.cause(compiler, &timed.at, &set(Formula::TRUE, false));
            condition.push(Formula::Atom(latch));
        }
        let effect = Effect { condition: Formula::all(condition), ..timed.effect.clone() };
        self.cause(compiler, &timed.at, &effect);
    }

    /// An interval that is known to cover no time is not guarded.
    pub fn finish(mut self, name: String, clock: Clock) -> Activity {
        if let Clock::Fixed(Expr::Number(duration)) = &clock {
            let time = |mark: usize| match &self.points[mark] {
                TimePoint::AfterStart(at) => at.clone(),
                TimePoint::BeforeEnd(by) => duration - by,
            };
            self.guards.retain(|guard| time(guard.from) < time(guard.to));
        }
        let marks = (self.points.into_iter().zip(self.preconditions).zip(self.effects))
            .map(|((at, precondition), effects)| Mark {
                at,
                precondition: Formula::all(precondition),
                effects,
            })
            .collect();
        let parameters = self.scope.to_vec();
        Activity { name, parameters, clock, marks, guards: self.guards, rates: Vec::new() }
    }
}

impl Compiler<'_> {
    pub(super) fn activity(&mut self, action: &Action) -> Activity {
        // A nested term in the duration becomes a further parameter, tied at the start.
        let mut parameters = action.parameters.clone();
        let mut ties = Vec::new();
        let mut bounds = Vec::new();
        for (relation, bound) in action.duration.iter().flatten() {
            let (bound, variables, conditions) = self.tied_expr(bound, parameters.len() as u32);
            parameters.extend(variables);
            ties.extend(conditions);
            bounds.push((*relation, bound));
        }
        let clock = match &bounds[..] {
            _ if action.duration.is_none() => Clock::None,
            [(Relation::Equal, duration)] => Clock::Fixed(duration.clone()),
            [(Relation::AtLeast, a), (Relation::AtMost, b)]
            | [(Relation::AtMost, a), (Relation::AtLeast, b)]
                if a == b =>
            {
                Clock::Fixed(a.clone())
            }
            _ => Clock::Flexible(bounds),
        };

        let earlier = action.effects.iter().flat_map(|effect| &effect.earlier);
        let points = (action.conditions.iter().chain(earlier).flat_map(points_of))
            .chain(action.effects.iter().map(|effect| effect.at.clone()))
            .chain(action.duration.is_some().then(TimePoint::end))
            .collect();
        let mut marks = Marks::new(&parameters, points);
        marks.preconditions[0] = ties;
        for condition in &action.conditions {
            marks.require(self, condition);
        }
        // A latch would make the two ends of a run that takes no time interfere.
        let takes_no_time =
            matches!(&clock, Clock::Fixed(Expr::Number(length)) if length.is_zero());
        for effect in &action.effects {
            if takes_no_time {
                marks.cause(self, &effect.at, &effect.at_once());
            } else {
                marks.cause_latched(self, &action.name, effect);
            }
        }
        let rates = action.rates.iter().map(|rate| self.rate(rate, &parameters)).collect();
        Activity { rates, ..marks.finish(action.name.clone(), clock) }
    }
}
