//! The ground fluents that conditions and effects read: all that are written in them, whatever
//! their values. Fluents that nothing changes are left out, since nothing can clash on them.

use rustc_hash::FxHashSet;

use super::eval::{Scope, defined};
use super::state::{Ground, State};
use crate::budget::Stop;
use crate::model::{Atom, Change, Effect, Expr, Formula, Variable};

pub(super) struct Reads<'s, 'a> {
    state: &'s State<'a>,
    found: Vec<Ground>,
    derived: FxHashSet<Ground>,
    unexpanded: Vec<Ground>,
}

impl<'s, 'a> Reads<'s, 'a> {
    pub fn new(state: &'s State<'a>) -> Self {
        Self { state, found: Vec::new(), derived: FxHashSet::default(), unexpanded: Vec::new() }
    }

    /// The fluents, perhaps repeated. A derived predicate stands for those it rests on.
    pub fn finish(mut self) -> Result<Vec<Ground>, Stop> {
        while let Some(fact) = self.unexpanded.pop() {
            for axiom in self.state.rules_for(&fact) {
                self.formula(&axiom.body, &mut Scope::of(&fact.arguments))?;
            }
        }
        Ok(self.found)
    }

    pub fn formula(&mut self, formula: &Formula, scope: &mut Scope) -> Result<(), Stop> {
        match formula {
            Formula::Not(body) => self.formula(body, scope),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().try_for_each(|part| self.formula(part, scope))
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                self.quantified(variables, body, scope)
            }
            _ => self.atoms(scope, |mut visit| formula.each_atom(&mut visit)),
        }
    }

    pub fn quantified(
        &mut self,
        variables: &[Variable],
        body: &Formula,
        scope: &mut Scope,
    ) -> Result<(), Stop> {
        let (state, mut changing) = (self.state, false);
        body.each_atom(&mut |atom| changing |= state.changing[atom.fluent.index()]);
        if !changing {
            return Ok(());
        }
        state.each_binding(variables, scope, |scope| self.formula(body, scope))
    }

    pub fn expr(&mut self, expr: &Expr, scope: &Scope) -> Result<(), Stop> {
        self.atoms(scope, |mut visit| expr.each_atom(&mut visit))
    }

    /// An effect reads its condition, its right side and its target's arguments, fire or not.
    pub fn effect(&mut self, effect: &Effect, scope: &mut Scope) -> Result<(), Stop> {
        self.state.each_binding(&effect.variables, scope, |scope| {
            self.formula(&effect.condition, scope)?;
            self.atoms(scope, |mut visit| {
                effect.target.arguments.iter().for_each(|term| term.each_atom(&mut visit));
                match &effect.change {
                    Change::Assign(expr) | Change::Increase(expr) => expr.each_atom(&mut visit),
                    Change::Point(Some(term)) => term.each_atom(&mut visit),
                    Change::Set(_) | Change::Point(None) => {}
                }
            })
        })
    }

    fn atoms(
        &mut self,
        scope: &Scope,
        walk: impl FnOnce(&mut dyn FnMut(&Atom)),
    ) -> Result<(), Stop> {
        let mut result = Ok(());
        walk(&mut |atom| result = result.and_then(|()| self.atom(atom, scope)));
        result
    }

    fn atom(&mut self, atom: &Atom, scope: &Scope) -> Result<(), Stop> {
        if self.state.changing[atom.fluent.index()]
            && let Some(ground) = defined(self.state.ground(atom, scope))?
        {
            if !self.state.is_derived(atom.fluent) {
                self.found.push(ground);
            } else if self.derived.insert(ground.clone()) {
                self.unexpanded.push(ground);
            }
        }
        Ok(())
    }
}
