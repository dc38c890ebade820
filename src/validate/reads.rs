//! The ground fluents that conditions and effects read: all that are written in them, whatever
//! their values. Fluents that nothing changes are left out, since nothing can clash on them.

use super::eval::{Scope, defined};
use super::state::{Ground, State};
use crate::budget::Stop;
use crate::model::{Atom, Change, Effect, Expr, Formula, Pattern, Variable};

pub(super) struct Reads<'s, 'a> {
    state: &'s State<'a>,
    found: Vec<Ground>,
    derived: Vec<Ground>,
}

impl<'s, 'a> Reads<'s, 'a> {
    pub fn new(state: &'s State<'a>) -> Self {
        Self { state, found: Vec::new(), derived: Vec::new() }
    }

    /// The fluents, perhaps repeated. A derived predicate stands for those it rests on.
    pub fn finish(self) -> Result<Vec<Ground>, Stop> {
        Ok(self.list(|_| true)?.0)
    }

    /// The same, but wide patterns beneath derived predicates stay patterns.
    pub fn finish_briefly(self) -> Result<(Vec<Ground>, Vec<Pattern>), Stop> {
        let signature = &self.state.problem.signature;
        self.list(|pattern| !pattern.is_wide(signature))
    }

    fn list(
        mut self,
        expands: impl Fn(&Pattern) -> bool,
    ) -> Result<(Vec<Ground>, Vec<Pattern>), Stop> {
        let (state, mut patterns) = (self.state, Vec::new());
        for fact in &self.derived {
            state.tick()?;
            patterns.extend_from_slice(
                &state.reading.borrow_mut().beneath(fact.fluent, &fact.arguments),
            );
        }
        patterns.sort_unstable();
        patterns.dedup();
        let mut going = Ok(());
        for pattern in patterns.extract_if(.., |pattern| expands(pattern)) {
            pattern.each_instance(&state.problem.signature, &mut |arguments| {
                self.found.push(Ground { fluent: pattern.fluent, arguments: arguments.into() });
                going = state.tick();
                going.is_ok()
            });
            going?;
        }
        Ok((self.found, patterns))
    }

    pub fn formula(&mut self, formula: &Formula, scope: &mut Scope) -> Result<(), Stop> {
        self.quantified(&[], formula, scope)
    }

    /// Each atom is read under every binding of just those variables that it mentions.
    pub fn quantified(
        &mut self,
        variables: &[Variable],
        body: &Formula,
        scope: &mut Scope,
    ) -> Result<(), Stop> {
        let (state, mut result) = (self.state, Ok(()));
        match body {
            _ if variables.iter().any(|it| state.problem.signature.members(it.ty).is_empty()) => {}
            Formula::Not(body) => result = self.quantified(variables, body, scope),
            Formula::And(parts) | Formula::Or(parts) => {
                result = parts.iter().try_for_each(|part| self.quantified(variables, part, scope));
            }
            Formula::Exists(more, body) | Formula::Forall(more, body) => {
                result = self.quantified(&[variables, more].concat(), body, scope);
            }
            leaf => leaf.each_atom(&mut |atom| {
                if result.is_ok() && state.changing[atom.fluent.index()] {
                    result = state.each_binding(&atom.mentioned(variables), scope, |scope| {
                        self.atom(atom, scope)
                    });
                }
            }),
        }
        result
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
            } else {
                self.derived.push(ground);
            }
        }
        Ok(())
    }
}
