//! What moves from one instant on, as ground differential equations, and the comparisons that the
//! movement may turn.

use rustc_hash::{FxHashMap, FxHashSet};

use super::polynomial::Polynomial;
use crate::budget::Stop;
use crate::model::{Binary, Expr, Formula, Unary};
use crate::validate::eval::{Eval, Scope, defined};
use crate::validate::num::Num;
use crate::validate::state::{Ground, State};

/// Past this degree a closed form is given up.
const MAX_DEGREE: usize = 12;

/// An expression over the moving fluents.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Term {
    Fixed(Num),
    Moving(usize),
    Unary(Unary, Box<Term>),
    Binary(Binary, Box<Term>, Box<Term>),
}

impl Term {
    pub fn binary(operator: Binary, left: Self, right: Self) -> Self {
        match (&left, &right) {
            (Self::Fixed(a), Self::Fixed(b)) => Self::Fixed(a.binary(operator, b)),
            _ => Self::Binary(operator, left.into(), right.into()),
        }
    }

    pub fn float(&self, values: &[f64]) -> f64 {
        match self {
            Self::Fixed(value) => value.to_f64(),
            Self::Moving(place) => values[*place],
            Self::Unary(operator, operand) => operator.apply(operand.float(values)),
            Self::Binary(operator, left, right) => {
                operator.apply(left.float(values), right.float(values))
            }
        }
    }

    /// Its course when the fluents take these, if that is a polynomial.
    pub fn polynomial(&self, courses: &[Polynomial]) -> Option<Polynomial> {
        let fixed = |course: &Polynomial| (course.degree() == 0).then(|| course.coefficient(0));
        let course = match self {
            Self::Fixed(value) => Polynomial::constant(value.clone()),
            Self::Moving(place) => courses[*place].clone(),
            Self::Unary(Unary::Negate, operand) => {
                operand.polynomial(courses)?.times(&Polynomial::constant(Num::from(-1)))
            }
            Self::Unary(operator, operand) => {
                Polynomial::constant(fixed(&operand.polynomial(courses)?)?.unary(*operator))
            }
            Self::Binary(operator, left, right) => {
                let (left, right) = (left.polynomial(courses)?, right.polynomial(courses)?);
                let one = Num::from(1);
                match (operator, fixed(&left)) {
                    (Binary::Add | Binary::Subtract, _) => {
                        left.zip(&right, |a, b| a.binary(*operator, b))
                    }
                    (Binary::Multiply, _) => left.times(&right),
                    (_, Some(left)) => {
                        Polynomial::constant(left.binary(*operator, &fixed(&right)?))
                    }
                    (Binary::Divide, _) => {
                        left.times(&Polynomial::constant(&one / &fixed(&right)?))
                    }
                    (Binary::Power, _) => {
                        let small = |power: &i64| (0..=MAX_DEGREE as i64).contains(power);
                        let power = fixed(&right)?.to_integer().filter(small)?;
                        (0..power).fold(Polynomial::constant(one), |all, _| all.times(&left))
                    }
                    _ => return None,
                }
            }
        };
        (course.degree() <= MAX_DEGREE && course.is_finite()).then_some(course)
    }
}

/// The two sides of a comparison.
pub(super) type Sides = [Term; 2];

#[derive(Default)]
pub(super) struct System {
    pub fluents: Vec<Ground>,
    pub origins: Vec<Num>,
    pub rates: Vec<Term>,
    places: FxHashMap<Ground, usize>,
}

impl System {
    /// The fluent's place, which it is given if it has none.
    pub fn enrol(&mut self, fluent: Ground, value: &Num) -> usize {
        *self.places.entry(fluent).or_insert_with_key(|fluent| {
            self.fluents.push(fluent.clone());
            self.origins.push(value.plain().clone());
            self.rates.push(Term::Fixed(Num::ZERO));
            self.fluents.len() - 1
        })
    }

    pub fn term(&self, state: &State, expr: &Expr, scope: &Scope) -> Eval<Term> {
        let term = |expr| self.term(state, expr, scope);
        let moving = match expr {
            Expr::Fluent(atom) => {
                self.places.get(&state.ground(atom, scope)?).map(|&place| Term::Moving(place))
            }
            Expr::Unary(operator, operand) => Some(match term(operand)? {
                Term::Fixed(value) => Term::Fixed(value.unary(*operator)),
                operand => Term::Unary(*operator, operand.into()),
            }),
            Expr::Binary(operator, left, right) => {
                Some(Term::binary(*operator, term(left)?, term(right)?))
            }
            _ => None,
        };
        moving.map_or_else(|| Ok(Term::Fixed(state.expr(expr, scope)?.plain().clone())), Ok)
    }

    /// Each fluent's course, if all are polynomials. Picard's iteration then comes to rest on them.
    pub fn closed_form(&self) -> Option<Vec<Polynomial>> {
        let mut courses: Vec<_> = self.origins.iter().cloned().map(Polynomial::constant).collect();
        for _ in 0..MAX_DEGREE + 2 {
            let next = (self.rates.iter().zip(&self.origins))
                .map(|(rate, origin)| Some(rate.polynomial(&courses)?.integral(origin)))
                .collect::<Option<Vec<_>>>()?;
            if next == courses {
                return Some(courses);
            }
            courses = next;
        }
        None
    }
}

/// Collects the ground comparisons that read a moving fluent.
pub(super) struct Comparisons<'s, 'a> {
    state: &'s State<'a>,
    system: &'s System,
    expanded: FxHashSet<Ground>,
    unexpanded: Vec<Ground>,
    pub found: Vec<Sides>,
}

impl<'s, 'a> Comparisons<'s, 'a> {
    pub fn new(state: &'s State<'a>, system: &'s System) -> Self {
        Self { state, system, expanded: FxHashSet::default(), unexpanded: vec![], found: vec![] }
    }

    /// Adds those of the formula, and of the derived predicates that it rests on.
    pub fn add(&mut self, formula: &Formula, scope: &mut Scope) -> Result<(), Stop> {
        self.visit(formula, scope)?;
        while let Some(fact) = self.unexpanded.pop() {
            for axiom in self.state.rules_for(&fact) {
                self.visit(&axiom.body, &mut Scope::of(&fact.arguments))?;
            }
        }
        Ok(())
    }

    fn visit(&mut self, formula: &Formula, scope: &mut Scope) -> Result<(), Stop> {
        let state = self.state;
        match formula {
            Formula::Atom(atom) if state.is_derived(atom.fluent) => {
                let fact = defined(state.ground(atom, scope))?;
                self.unexpanded.extend(fact.filter(|fact| self.expanded.insert(fact.clone())));
            }
            Formula::Compare(_, left, right) => {
                let side = |expr| defined(self.system.term(state, expr, scope));
                match (side(left)?, side(right)?) {
                    (Some(Term::Fixed(_)), Some(Term::Fixed(_))) => {}
                    (Some(left), Some(right)) => self.found.push([left, right]),
                    _ => {}
                }
            }
            Formula::Not(body) => self.visit(body, scope)?,
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.visit(part, scope))?;
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                state.each_binding(variables, scope, |scope| self.visit(body, scope))?;
            }
            _ => {}
        }
        Ok(())
    }
}
