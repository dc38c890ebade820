//! The values of terms, expressions and formulas in a state.
//!
//! Logic is three-valued: a comparison that reads an undefined value is unknown, and so is a
//! connective or quantifier that its known parts do not settle.

mod quantifier;

pub(super) use quantifier::Neighbours;

use smallvec::{SmallVec, smallvec};

use super::num::Num;
use super::state::{Ground, Held, Objects, State};
use crate::budget::Stop;
use crate::model::{Atom, Binary, Expr, Formula, ObjectId, Term, TypeId, VarId, Variable};

/// What the variables of a schema stand for.
#[derive(Clone, Debug, Default)]
pub(super) struct Scope {
    pub objects: Objects,
    /// An action's duration, or in a metric the makespan.
    pub time: Option<Num>,
}

/// Why there is no value.
#[derive(Debug)]
pub(super) enum Halt {
    Stopped(Stop),
    Undefined(Ground),
    /// Any other cause, in words.
    Because(String),
}

pub(super) type Eval<T> = Result<T, Halt>;

impl From<Stop> for Halt {
    fn from(stop: Stop) -> Self {
        Self::Stopped(stop)
    }
}

/// The value if there is one. Only the budget is an error.
pub(super) fn defined<T>(result: Eval<T>) -> Result<Option<T>, Stop> {
    match result {
        Ok(value) => Ok(Some(value)),
        Err(Halt::Stopped(stop)) => Err(stop),
        Err(_) => Ok(None),
    }
}

impl Scope {
    pub fn of(objects: &[ObjectId]) -> Self {
        Self { objects: Objects::from_slice(objects), time: None }
    }

    pub fn bind(&mut self, variable: VarId, object: ObjectId) {
        if self.objects.len() <= variable.index() {
            self.objects.resize(variable.index() + 1, object);
        }
        self.objects[variable.index()] = object;
    }

    pub fn values(&self, variables: &[Variable]) -> Objects {
        variables.iter().map(|variable| self.objects[variable.id.index()]).collect()
    }
}

impl State<'_> {
    /// Calls `visit` under each binding of the variables, until it answers `true`, and tells
    /// whether it did. The scope then keeps that binding.
    pub fn any_binding<E: From<Stop>>(
        &self,
        variables: &[Variable],
        scope: &mut Scope,
        mut visit: impl FnMut(&mut Scope) -> Result<bool, E>,
    ) -> Result<bool, E> {
        let members = |variable: &Variable| self.problem.signature.members(variable.ty);
        if variables.iter().any(|variable| members(variable).is_empty()) {
            return Ok(false);
        }
        let mut places: SmallVec<[usize; 4]> = smallvec![0; variables.len()];
        loop {
            self.tick()?;
            for (variable, &place) in variables.iter().zip(&places) {
                scope.bind(variable.id, members(variable)[place]);
            }
            if visit(scope)? {
                return Ok(true);
            }
            let has_next = |&i: &usize| places[i] + 1 < members(&variables[i]).len();
            let Some(next) = (0..variables.len()).rfind(has_next) else { return Ok(false) };
            places[next] += 1;
            places[next + 1..].fill(0);
        }
    }

    pub fn each_binding<E: From<Stop>>(
        &self,
        variables: &[Variable],
        scope: &mut Scope,
        mut visit: impl FnMut(&mut Scope) -> Result<(), E>,
    ) -> Result<(), E> {
        self.any_binding(variables, scope, |scope| visit(scope).map(|()| false)).map(drop)
    }

    pub fn term(&self, term: &Term, scope: &Scope) -> Eval<ObjectId> {
        match term {
            Term::Var(variable) => Ok(scope.objects[variable.index()]),
            Term::Object(object) => Ok(*object),
            Term::Fluent(atom) => {
                let ground = self.ground(atom, scope)?;
                match self.get(&ground) {
                    Some(Held::Object(object)) => Ok(*object),
                    _ => Err(Halt::Undefined(ground)),
                }
            }
            Term::Integer(expr) => {
                let value = self.expr(expr, scope)?;
                (value.to_integer().and_then(|integer| self.integers.get(&integer).copied()))
                    .ok_or_else(|| Halt::Because(format!("the argument {value} is out of range")))
            }
        }
    }

    /// A term in a place of this type. The model vouches only for variables and constants.
    pub fn typed_term(&self, term: &Term, ty: TypeId, scope: &Scope) -> Eval<ObjectId> {
        let (object, signature) = (self.term(term, scope)?, &self.problem.signature);
        if term.is_plain() || signature.is_member(object, ty) {
            return Ok(object);
        }
        let (object, ty) = (&signature.object(object).name, &signature.types[ty.index()].name);
        Err(Halt::Because(format!("{object} is not of type {ty}")))
    }

    pub fn ground(&self, atom: &Atom, scope: &Scope) -> Eval<Ground> {
        let types = &self.problem.signature.fluent(atom.fluent).parameters;
        let mut arguments = Objects::new();
        for (term, &ty) in atom.arguments.iter().zip(types) {
            arguments.push(match term {
                Term::Var(variable) => scope.objects[variable.index()],
                _ => self.typed_term(term, ty, scope)?,
            });
        }
        Ok(Ground { fluent: atom.fluent, arguments })
    }

    pub fn expr(&self, expr: &Expr, scope: &Scope) -> Eval<Num> {
        let because = |why: &str| Halt::Because(why.to_owned());
        match expr {
            Expr::Number(number) => Ok(number.into()),
            Expr::Fluent(atom) => {
                let ground = self.ground(atom, scope)?;
                self.number(&ground).cloned().ok_or(Halt::Undefined(ground))
            }
            Expr::Value(term) => {
                let object = self.problem.signature.object(self.term(term, scope)?);
                object.integer.map(Num::from).ok_or_else(|| because("an object is not a number"))
            }
            Expr::Duration | Expr::TotalTime => {
                scope.time.clone().ok_or_else(|| because("there is no duration"))
            }
            Expr::Unary(operator, operand) => {
                self.kept(self.expr(operand, scope)?.unary(*operator))
            }
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.expr(left, scope)?, self.expr(right, scope)?);
                if *operator == Binary::Divide && right.is_zero() {
                    return Err(because("it divides by zero"));
                }
                self.kept(left.binary(*operator, &right))
            }
        }
    }

    /// The result of a calculation, as the state keeps it.
    pub fn kept(&self, value: Num) -> Eval<Num> {
        if matches!(value, Num::Big(_)) {
            self.tick()?;
        }
        (value.kept(self.exact_bits))
            .ok_or_else(|| Halt::Because("a result is not a finite number".to_owned()))
    }

    pub fn truth(&self, formula: &Formula, scope: &mut Scope) -> Eval<bool> {
        match formula {
            Formula::Atom(atom) => Ok(self.fact(self.ground(atom, scope)?)?),
            Formula::Equal(left, right) => Ok(self.term(left, scope)? == self.term(right, scope)?),
            Formula::Compare(relation, left, right) => {
                Ok(self.expr(left, scope)?.is(*relation, &self.expr(right, scope)?))
            }
            Formula::Not(body) => Ok(!self.truth(body, scope)?),
            Formula::And(parts) => Ok(!self.some_part_is(false, parts, scope)?),
            Formula::Or(parts) => self.some_part_is(true, parts, scope),
            Formula::Exists(variables, body) => self.some_instance_is(true, variables, body, scope),
            Formula::Forall(variables, body) => {
                Ok(!self.some_instance_is(false, variables, body, scope)?)
            }
        }
    }

    pub fn fact(&self, ground: Ground) -> Result<bool, Stop> {
        if self.is_derived(ground.fluent) {
            self.derive(ground)
        } else {
            Ok(self.get(&ground).is_some())
        }
    }

    /// Whether a whole condition holds. One without a value does not.
    pub fn holds(&self, condition: &Formula, scope: &mut Scope) -> Result<bool, Stop> {
        for part in condition.conjuncts() {
            if defined(self.truth(part, scope))? != Some(true) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn some_part_is(&self, wanted: bool, parts: &[Formula], scope: &mut Scope) -> Eval<bool> {
        let mut unknown = None;
        for part in parts {
            if settles(self.truth(part, scope), wanted, &mut unknown)? {
                return Ok(true);
            }
        }
        unknown.map_or(Ok(false), Err)
    }
}

/// Whether a part has the wanted truth value. If it has none, the first such cause is kept.
fn settles(truth: Eval<bool>, wanted: bool, unknown: &mut Option<Halt>) -> Result<bool, Stop> {
    match truth {
        Ok(truth) => Ok(truth == wanted),
        Err(Halt::Stopped(stop)) => Err(stop),
        Err(cause) => {
            unknown.get_or_insert(cause);
            Ok(false)
        }
    }
}
