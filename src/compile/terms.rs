//! Makes formulas and effects plain.
//!
//! An object fluent `f(x)` becomes a predicate `f(x, value)`, and a nested term becomes a fresh
//! variable that this predicate ties to the term's value.

use crate::model::{
    Atom, Change, Effect, Expr, Fluent, FluentId, Formula, InitialValue, ObjectId, Problem, Range,
    Rate, Relation, Signature, Term, Type, TypeId, Value, VarId, Variable, integer,
};
use crate::syntax::Span;

pub(super) struct Compiler<'a> {
    pub problem: &'a Problem,
    pub signature: Signature,
    pub init: Vec<InitialValue>,
    /// By fluent: whether it is an object fluent that may lack a value.
    partial: Vec<bool>,
    /// The type of all integer objects, and the static function that gives their values.
    integers: Option<(TypeId, FluentId)>,
}

/// The fresh variables that stand for nested terms, and the conditions that tie them.
#[derive(Default)]
struct Ties {
    next: u32,
    variables: Vec<Variable>,
    conditions: Vec<Formula>,
    may_fail: bool,
}

impl Ties {
    fn fresh(&mut self, ty: TypeId) -> Term {
        let id = VarId(self.next);
        self.next += 1;
        self.variables.push(Variable { name: format!("value{}", id.0), id, ty });
        Term::Var(id)
    }

    fn close(self, body: Formula) -> Formula {
        if self.variables.is_empty() {
            return body;
        }
        let body = Formula::all(self.conditions.into_iter().chain([body]));
        Formula::Exists(self.variables, Box::new(body))
    }
}

fn effects(problem: &Problem) -> impl Iterator<Item = &Effect> {
    (problem.actions.iter().flat_map(|action| &action.effects).map(|timed| &timed.effect))
        .chain(problem.events.iter().flat_map(|event| &event.effects))
        .chain(problem.timed_effects.iter().map(|(_, effect)| effect))
}

/// The fluents that effects or rates change, sorted.
pub(super) fn changed_fluents(problem: &Problem) -> Vec<FluentId> {
    let rates = (problem.actions.iter().flat_map(|action| &action.rates))
        .chain(problem.processes.iter().flat_map(|process| &process.rates));
    let mut changed: Vec<FluentId> = (effects(problem).map(|effect| effect.target.fluent))
        .chain(rates.map(|rate| rate.target.fluent))
        .collect();
    changed.sort_unstable();
    changed.dedup();
    changed
}

fn after(variables: &[Variable]) -> u32 {
    variables.iter().map(|variable| variable.id.0 + 1).max().unwrap_or(0)
}

fn after_quantifiers(formula: &Formula) -> u32 {
    match formula {
        Formula::Atom(_) | Formula::Equal(..) | Formula::Compare(..) => 0,
        Formula::Not(inner) => after_quantifiers(inner),
        Formula::And(parts) | Formula::Or(parts) => {
            parts.iter().map(after_quantifiers).max().unwrap_or(0)
        }
        Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
            after(variables).max(after_quantifiers(body))
        }
    }
}

impl<'a> Compiler<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let mut signature = problem.signature.clone();
        let mut init = problem.init.clone();
        let mut given = vec![0_usize; signature.fluents.len()];
        for entry in &mut init {
            if let Value::Object(object) = entry.value {
                entry.arguments.push(object);
                entry.value = Value::True;
                given[entry.fluent.index()] += 1;
            }
        }
        let mut partial = vec![false; given.len()];
        for (index, fluent) in signature.fluents.iter_mut().enumerate() {
            if let Range::Object(ty) = fluent.range {
                let sizes = fluent.parameters.iter().map(|&ty| problem.signature.members(ty).len());
                partial[index] = given[index] < sizes.fold(1, usize::saturating_mul);
                fluent.parameters.push(ty);
                fluent.range = Range::Boolean;
            } else if fluent.range != Range::Boolean {
                fluent.range = Range::NUMBER;
            }
        }
        for effect in effects(problem) {
            partial[effect.target.fluent.index()] |= matches!(effect.change, Change::Point(None));
        }
        Self { problem, signature, init, partial, integers: None }
    }

    /// Declares a fluent of the compiler's own, under a name that is not taken.
    pub fn declare(&mut self, name: &str, parameters: Vec<TypeId>, range: Range) -> FluentId {
        let fluents = &mut self.signature.fluents;
        let mut name = format!("{name}-{}", fluents.len());
        while self.problem.signature.fluents.iter().any(|f| f.name.eq_ignore_ascii_case(&name)) {
            name.push('_');
        }
        fluents.push(Fluent { name, parameters, range, span: Span::default() });
        FluentId(fluents.len() as u32 - 1)
    }

    fn integers(&mut self) -> (TypeId, FluentId) {
        if let Some(declared) = self.integers {
            return declared;
        }
        let numbered: Vec<_> = (self.signature.objects.iter().zip(0..))
            .filter_map(|(object, id)| Some((ObjectId(id), object.integer?)))
            .collect();
        let ty = TypeId(self.signature.types.len() as u32);
        let members = numbered.iter().map(|&(object, _)| object).collect();
        self.signature.types.push(Type { name: "integer".into(), members });
        let fluent = self.declare("integer-value", vec![ty], Range::NUMBER);
        self.init.extend(numbered.into_iter().map(|(object, value)| InitialValue {
            fluent,
            arguments: vec![object],
            value: Value::Number(integer(value)),
        }));
        *self.integers.insert((ty, fluent))
    }

    fn value_of(&mut self, term: Term) -> Expr {
        let fluent = self.integers().1;
        Expr::Fluent(Atom { fluent, arguments: vec![term], span: Span::default() })
    }

    fn range_of(&self, fluent: FluentId) -> TypeId {
        *self.signature.fluent(fluent).parameters.last().expect("an object fluent has a value")
    }

    fn term(&mut self, term: &Term, expected: Option<TypeId>, ties: &mut Ties) -> Term {
        match term {
            Term::Var(_) | Term::Object(_) => term.clone(),
            Term::Fluent(atom) => {
                let mut atom = self.atom(atom, ties);
                let value = ties.fresh(self.range_of(atom.fluent));
                ties.may_fail |= self.partial[atom.fluent.index()];
                atom.arguments.push(value.clone());
                ties.conditions.push(Formula::Atom(atom));
                value
            }
            Term::Integer(expr) => {
                let expr = self.expr(expr, ties);
                let value = ties.fresh(expected.unwrap_or_else(|| self.integers().0));
                ties.may_fail = true;
                let named = self.value_of(value.clone());
                ties.conditions.push(Formula::compare(Relation::Equal, named, expr));
                value
            }
        }
    }

    fn atom(&mut self, atom: &Atom, ties: &mut Ties) -> Atom {
        let types = self.signature.fluent(atom.fluent).parameters.clone();
        let arguments = atom.arguments.iter().zip(types);
        Atom { arguments: arguments.map(|(t, ty)| self.term(t, Some(ty), ties)).collect(), ..*atom }
    }

    fn expr(&mut self, expr: &Expr, ties: &mut Ties) -> Expr {
        match expr {
            Expr::Number(_) | Expr::Duration | Expr::TotalTime => expr.clone(),
            Expr::Fluent(atom) => Expr::Fluent(self.atom(atom, ties)),
            Expr::Value(term) => {
                let term = self.term(term, None, ties);
                self.value_of(term)
            }
            Expr::Unary(operator, operand) => Expr::unary(*operator, self.expr(operand, ties)),
            Expr::Binary(operator, left, right) => {
                Expr::binary(*operator, self.expr(left, ties), self.expr(right, ties))
            }
        }
    }

    /// The expression made plain, if it has no nested term.
    pub fn plain_expr(&mut self, expr: &Expr) -> Option<Expr> {
        let mut ties = Ties::default();
        let expr = self.expr(expr, &mut ties);
        ties.variables.is_empty().then_some(expr)
    }

    /// The expression made plain over further parameters, with the conditions that tie those.
    /// `first` is the number of the first of them.
    pub fn tied_expr(&mut self, expr: &Expr, first: u32) -> (Expr, Vec<Variable>, Vec<Formula>) {
        let mut ties = Ties { next: first, ..Ties::default() };
        let expr = self.expr(expr, &mut ties);
        (expr, ties.variables, ties.conditions)
    }

    pub fn formula(&mut self, formula: &Formula, scope: &[Variable]) -> Formula {
        self.signed(formula, true, after(scope))
    }

    /// Negations move to the leaves, since a leaf with an undefined term is false either way.
    fn signed(&mut self, formula: &Formula, positive: bool, next: u32) -> Formula {
        let mut ties = Ties { next, ..Ties::default() };
        let leaf = match formula {
            Formula::Not(inner) => return self.signed(inner, !positive, next),
            Formula::And(parts) | Formula::Or(parts) => {
                let parts = parts.iter().map(|part| self.signed(part, positive, next));
                let conjunction = matches!(formula, Formula::And(_)) == positive;
                return if conjunction {
                    Formula::all(parts)
                } else {
                    Formula::Or(parts.collect())
                };
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                let body = self.signed(body, positive, next.max(after(variables)));
                let universal = matches!(formula, Formula::Forall(..)) == positive;
                let quantifier = if universal { Formula::forall } else { Formula::exists };
                return quantifier(variables.clone(), body);
            }
            Formula::Atom(atom) => Formula::Atom(self.atom(atom, &mut ties)),
            Formula::Equal(Term::Fluent(atom), other)
            | Formula::Equal(other, Term::Fluent(atom))
                if positive || !self.partial[atom.fluent.index()] =>
            {
                let mut atom = self.atom(atom, &mut ties);
                atom.arguments.push(self.term(other, None, &mut ties));
                Formula::Atom(atom)
            }
            Formula::Equal(left, right) => {
                Formula::Equal(self.term(left, None, &mut ties), self.term(right, None, &mut ties))
            }
            Formula::Compare(relation, left, right) => {
                Formula::compare(*relation, self.expr(left, &mut ties), self.expr(right, &mut ties))
            }
        };
        ties.close(if positive { leaf } else { leaf.negated() })
    }

    /// Adds the plain form of an effect, and the precondition that its terms have values.
    pub fn effect(
        &mut self,
        effect: &Effect,
        scope: &[Variable],
        precondition: &mut Vec<Formula>,
        effects: &mut Vec<Effect>,
    ) {
        let outer = after(scope).max(after(&effect.variables));
        let condition = self.signed(&effect.condition, true, outer);
        let mut ties = Ties { next: outer.max(after_quantifiers(&condition)), ..Ties::default() };
        let mut push = |ties: &Ties, target, change| {
            effects.push(Effect {
                variables: [&effect.variables[..], &ties.variables].concat(),
                condition: Formula::all([&condition].into_iter().chain(&ties.conditions).cloned()),
                target,
                change,
            });
        };
        let mut target = self.atom(&effect.target, &mut ties);
        let change = match &effect.change {
            Change::Set(value) => Some(Change::Set(*value)),
            Change::Assign(value) => Some(Change::Assign(self.expr(value, &mut ties))),
            Change::Increase(value) => Some(Change::Increase(self.expr(value, &mut ties))),
            Change::Point(value) => {
                let range = self.range_of(target.fluent);
                let mut old = target.clone();
                old.arguments.push(ties.fresh(range));
                push(&ties, old, Change::Set(false));
                ties.variables.pop();
                value.as_ref().map(|value| {
                    target.arguments.push(self.term(value, Some(range), &mut ties));
                    Change::Set(true)
                })
            }
        };
        if let Some(change) = change {
            push(&ties, target, change);
        }
        if ties.may_fail {
            let defined = Formula::Or(vec![condition.negated(), ties.close(Formula::TRUE)]);
            precondition.push(Formula::forall(effect.variables.clone(), defined));
        }
    }

    pub fn rate(&mut self, rate: &Rate, scope: &[Variable]) -> Rate {
        let outer = after(scope).max(after(&rate.variables));
        let condition = self.signed(&rate.condition, true, outer);
        let mut ties = Ties { next: outer.max(after_quantifiers(&condition)), ..Ties::default() };
        let (target, value) =
            (self.atom(&rate.target, &mut ties), self.expr(&rate.rate, &mut ties));
        Rate {
            variables: [&rate.variables[..], &ties.variables].concat(),
            condition: Formula::all([condition].into_iter().chain(ties.conditions)),
            target,
            rate: value,
        }
    }
}
