//! The effects of one happening: all are worked out in the state before it, then applied at once.

use super::eval::{Eval, Halt, Scope};
use super::num::Num;
use super::state::{Ground, Held, State, same};
use crate::model::{Change, Effect, Range, Rate};

#[derive(Clone, Debug)]
pub(super) enum Write {
    Assign(Option<Held>),
    Increase(Num),
}

pub(super) type Writes = Vec<(Ground, Write)>;

impl State<'_> {
    /// Adds the writes of the effect's instances that fire and that `allowed` lets through.
    pub fn gather(
        &self,
        effect: &Effect,
        scope: &mut Scope,
        allowed: impl Fn(&Scope) -> bool,
        writes: &mut Writes,
    ) -> Eval<()> {
        self.each_binding(&effect.variables, scope, |scope| {
            if self.truth(&effect.condition, scope)? && allowed(scope) {
                writes.push((self.ground(&effect.target, scope)?, self.write(effect, scope)?));
            }
            Ok(())
        })
    }

    fn write(&self, effect: &Effect, scope: &Scope) -> Eval<Write> {
        Ok(match &effect.change {
            Change::Set(truth) => Write::Assign(truth.then_some(Held::True)),
            Change::Assign(expr) => Write::Assign(Some(Held::Number(self.expr(expr, scope)?))),
            Change::Increase(expr) => Write::Increase(self.expr(expr, scope)?),
            Change::Point(None) => Write::Assign(None),
            Change::Point(Some(term)) => {
                let object = match self.problem.signature.fluent(effect.target.fluent).range {
                    Range::Object(ty) => self.typed_term(term, ty, scope)?,
                    _ => self.term(term, scope)?,
                };
                Write::Assign(Some(Held::Object(object)))
            }
        })
    }

    /// Adds the rates that are active, as increases per unit of time.
    pub fn gather_rates(
        &self,
        rates: &[Rate],
        scope: &mut Scope,
        slopes: &mut Vec<(Ground, Num)>,
    ) -> Eval<()> {
        rates.iter().try_for_each(|rate| {
            self.each_binding(&rate.variables, scope, |scope| {
                if self.truth(&rate.condition, scope)? {
                    let target = self.ground(&rate.target, scope)?;
                    if self.number(&target).is_none() {
                        return Err(Halt::Undefined(target));
                    }
                    slopes.push((target, self.expr(&rate.rate, scope)?));
                }
                Ok(())
            })
        })
    }

    /// Leaves one write for each fluent.
    pub fn merge(&self, mut writes: Writes) -> Eval<Writes> {
        writes.sort_by(|a, b| a.0.cmp(&b.0));
        let mut merged = Writes::with_capacity(writes.len());
        for (target, write) in writes {
            self.tick()?;
            let Some((_, first)) = merged.last_mut().filter(|last| last.0 == target) else {
                merged.push((target, write));
                continue;
            };
            let is_fact = self.problem.signature.fluent(target.fluent).range == Range::Boolean;
            let conflict = |what| Halt::Because(format!("{} {what}", self.name(&target)));
            match (first, write) {
                (Write::Increase(sum), Write::Increase(more)) => *sum = self.kept(&*sum + &more)?,
                (Write::Assign(a), Write::Assign(b)) if is_fact => *a = a.take().or(b),
                (Write::Assign(a), Write::Assign(b)) if same(a.as_ref(), b.as_ref()) => {}
                (Write::Assign(_), Write::Assign(_)) => return Err(conflict("gets two values")),
                _ => return Err(conflict("is both assigned and increased")),
            }
        }
        Ok(merged)
    }

    pub fn apply(&mut self, merged: Writes) -> Eval<()> {
        for (target, write) in merged {
            self.tick()?;
            match write {
                Write::Assign(held) => self.set(target, held),
                Write::Increase(amount) => self.increase(target, &amount)?,
            }
        }
        Ok(())
    }

    pub fn increase(&mut self, target: Ground, amount: &Num) -> Eval<()> {
        let Some(value) = self.number(&target) else { return Err(Halt::Undefined(target)) };
        let sum = (value + amount).kept(self.exact_bits).ok_or_else(|| {
            Halt::Because(format!("{} is no longer a finite number", self.name(&target)))
        })?;
        self.set(target, Some(Held::Number(sum)));
        Ok(())
    }
}
