//! Takes a condition apart into the smallest parts that must each hold, and tells their kinds.

use super::Kind;
use crate::budget::Stop;
use crate::model::{Binary, Expr, FluentId, Formula, Modality, Relation, Term, Unary, Variable};
use crate::validate::eval::{Scope, defined};
use crate::validate::num::Num;
use crate::validate::reads::Reads;
use crate::validate::state::{Ground, State};

pub(super) struct Clause {
    pub fluents: Vec<Ground>,
    /// The fluents of which it may come to read any instance, since their arguments change.
    pub symbols: Vec<FluentId>,
    pub kind: Kind,
}

/// `slope * fluent + constant`.
struct Linear {
    fluent: Option<Ground>,
    slope: Num,
    constant: Num,
}

pub(super) struct Splitter<'s, 'a> {
    pub state: &'s State<'a>,
    pub clauses: Vec<Clause>,
}

impl Splitter<'_, '_> {
    /// Adds the clauses that keep the formula's truth at `wanted`.
    pub fn split(
        &mut self,
        formula: &Formula,
        wanted: bool,
        scope: &mut Scope,
    ) -> Result<(), Stop> {
        let state = self.state;
        match (formula, wanted) {
            _ if self.is_static(formula) => return Ok(()),
            (Formula::Not(body), _) => return self.split(body, !wanted, scope),
            (Formula::And(parts), true) | (Formula::Or(parts), false) => {
                return parts.iter().try_for_each(|part| self.split(part, wanted, scope));
            }
            (Formula::Forall(variables, body), true)
            | (Formula::Exists(variables, body), false) => {
                return state
                    .each_binding(variables, scope, |scope| self.split(body, wanted, scope));
            }
            (Formula::And(parts) | Formula::Or(parts), _) => {
                let (fixed, open): (Vec<_>, _) =
                    parts.iter().partition(|part| self.is_static(part));
                for part in fixed {
                    if defined(state.truth(part, scope))? == Some(wanted) {
                        return Ok(());
                    }
                }
                if let [only] = open[..] {
                    return self.split(only, wanted, scope);
                }
            }
            (Formula::Atom(atom), _) if formula.is_total() && !state.is_derived(atom.fluent) => {
                let fluents = Vec::from_iter(defined(state.ground(atom, scope))?);
                let kind = Kind::Literal(wanted);
                self.clauses.push(Clause { fluents, symbols: Vec::new(), kind });
                return Ok(());
            }
            (Formula::Compare(relation, left, right), _) => {
                if let Some(clause) = self.threshold(*relation, [left, right], wanted, scope) {
                    self.clauses.push(clause);
                    return Ok(());
                }
            }
            _ => {}
        }
        self.whole(&[], formula, scope, Kind::Holds)
    }

    /// Adds the clauses of one instance of a trajectory constraint.
    pub fn rule(&mut self, modality: &Modality, scope: &mut Scope) -> Result<(), Stop> {
        let kind = match modality {
            Modality::AtEnd(_) => return Ok(()),
            Modality::Always(formula) => return self.split(formula, true, scope),
            Modality::Within(time, _) => Kind::Fenced(time.clone(), None),
            Modality::HoldDuring(from, until, _) => Kind::Fenced(from.clone(), until.clone()),
            Modality::AlwaysWithin(..) => Kind::Clocked,
            _ => Kind::Witnesses,
        };
        let both = Formula::And(modality.formulas().into_iter().cloned().collect());
        self.whole(&[], &both, scope, kind)
    }

    /// Adds the formula's instances as one clause.
    pub fn whole(
        &mut self,
        variables: &[Variable],
        formula: &Formula,
        scope: &mut Scope,
        kind: Kind,
    ) -> Result<(), Stop> {
        let (mut reads, mut symbols) = (Reads::new(self.state), Vec::new());
        reads.quantified(variables, formula, scope)?;
        formula.each_atom(&mut |atom| {
            symbols.extend((!atom.arguments.iter().all(Term::is_plain)).then_some(atom.fluent));
        });
        self.clauses.push(Clause { fluents: reads.finish()?, symbols, kind });
        Ok(())
    }

    fn is_static(&self, formula: &Formula) -> bool {
        let mut changes = false;
        formula.each_atom(&mut |atom| changes |= self.state.changing[atom.fluent.index()]);
        !changes
    }

    fn threshold(
        &self,
        relation: Relation,
        [left, right]: [&Expr; 2],
        wanted: bool,
        scope: &Scope,
    ) -> Option<Clause> {
        let difference = self.linear(right, scope)?.times(&Num::from(-1));
        let Linear { fluent, slope, constant } = difference.plus(self.linear(left, scope)?)?;
        if relation == Relation::Equal || slope.is_zero() {
            return None;
        }
        let is_below = matches!(relation, Relation::Less | Relation::AtMost) == wanted;
        let kind = Kind::Threshold {
            limit: -(&constant / &slope).to_number(),
            is_upper: is_below != slope.below(&Num::ZERO),
            is_strict: matches!(relation, Relation::Less | Relation::Greater) == wanted,
        };
        Some(Clause { fluents: vec![fluent?], symbols: Vec::new(), kind })
    }

    /// `None` unless the expression is linear in at most one fluent that changes.
    fn linear(&self, expr: &Expr, scope: &Scope) -> Option<Linear> {
        let mut changes = false;
        expr.each_atom(&mut |atom| changes |= self.state.changing[atom.fluent.index()]);
        match expr {
            _ if !changes => {
                let constant = self.state.expr(expr, scope).ok().filter(Num::is_exact)?;
                Some(Linear { fluent: None, slope: Num::ZERO, constant })
            }
            Expr::Fluent(atom) if atom.arguments.iter().all(Term::is_plain) => {
                let fluent = Some(self.state.ground(atom, scope).ok()?);
                Some(Linear { fluent, slope: Num::from(1), constant: Num::ZERO })
            }
            Expr::Unary(Unary::Negate, operand) => {
                Some(self.linear(operand, scope)?.times(&Num::from(-1)))
            }
            Expr::Binary(operator, left, right) => {
                let (left, right) = (self.linear(left, scope)?, self.linear(right, scope)?);
                match operator {
                    Binary::Add => left.plus(right),
                    Binary::Subtract => left.plus(right.times(&Num::from(-1))),
                    Binary::Multiply if left.fluent.is_none() => Some(right.times(&left.constant)),
                    Binary::Multiply if right.fluent.is_none() => Some(left.times(&right.constant)),
                    _ => None,
                }
            }
            _ => None,
        }
    }
}

impl Linear {
    fn times(self, factor: &Num) -> Self {
        Self { slope: &self.slope * factor, constant: &self.constant * factor, ..self }
    }

    fn plus(self, other: Self) -> Option<Self> {
        let (slope, constant) = (&self.slope + &other.slope, &self.constant + &other.constant);
        match (self.fluent, other.fluent) {
            (Some(one), Some(other)) if one != other => None,
            (one, other) => Some(Self { fluent: one.or(other), slope, constant }),
        }
    }
}
