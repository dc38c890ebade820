//! Writes out each reached instance: its conditions, effects, locks and clock.

mod activity;
mod clock;
mod supports;

pub(super) use supports::Supports;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::exact::Node;
use super::formulas::conjunction;
use super::reach::{Instances, Schema};
use super::{
    Access, Activity, ActivityId, Axiom, Bounds, Clock, Conditional, Constraint, Dynamics, Effect,
    Event, Fact, Grounder, Guard, Halt, Lock, MAX_EXPANSION, MAX_TICKS, Offset, Origin, Process,
    Sense, Slot, Test, TestKind, Transition, TransitionId, Var,
};
use crate::compile::ir::{self, GuardKind};
use crate::model::{self, Change, Formula, ObjectId, Rate, Relation, TimePoint};

impl Grounder<'_> {
    pub(super) fn instantiate(&mut self, instances: &Instances) -> Result<Dynamics, Halt> {
        self.reached = Some(self.atoms.len());
        let ir = self.ir;
        let mut out = Dynamics::default();
        self.axioms(instances, &mut out);
        let offsets: Vec<_> = ir.activities.iter().map(|activity| self.offsets(activity)).collect();
        if let Some(timeline) = &ir.timeline {
            let offsets = self.offsets(timeline);
            out.rounded_ticks = self.rounded_ticks(timeline, &offsets);
            out.timeline = Some(ActivityId(0));
            if self.activity(timeline, &offsets, Origin::TIMELINE, &mut out).is_none() {
                self.checkpoint()?;
                return Err(self.unreachable("a timed goal or effect can never take place".into()));
            }
        }
        for &(schema, from) in &instances.list {
            if !self.proceed() {
                break;
            }
            let arguments = &instances.arguments[from as usize..];
            let origin = |schema| Origin { schema, arguments: from };
            match schema {
                Schema::Activity(number) => {
                    let (activity, known) =
                        (&ir.activities[number as usize], out.transitions.len());
                    self.load(&arguments[..activity.parameters.len()]);
                    let offsets = &offsets[number as usize];
                    if self.activity(activity, offsets, origin(number), &mut out).is_none() {
                        out.transitions.truncate(known);
                    }
                }
                Schema::Event(number) => {
                    let event = &ir.events[number as usize];
                    self.load(&arguments[..event.parameters.len()]);
                    out.events.extend(self.event(event, origin(number)));
                }
                Schema::Process(number) => {
                    let process = &ir.processes[number as usize];
                    self.load(&arguments[..process.parameters.len()]);
                    self.processes(&process.precondition, &process.rates, &mut out.processes);
                }
                Schema::Axiom(_) => {}
            }
        }
        out.arguments.clone_from(&instances.arguments);
        for constraint in &ir.constraints {
            if !self.constraints(&constraint.formula, constraint.exempts_undefined, &mut out) {
                self.checkpoint()?;
                return Err(
                    self.unreachable(format!("the constraint {} never holds", constraint.name))
                );
            }
        }
        self.lock_proxies(&mut out);
        self.reads.clear();
        let goal = self.condition([&ir.goal]);
        self.checkpoint()?;
        out.goal = goal.ok_or_else(|| self.false_goal())?;
        Ok(out)
    }

    fn load(&mut self, arguments: &[ObjectId]) {
        self.binding.clear();
        self.binding.extend(arguments);
        self.reads.clear();
    }

    fn axioms(&mut self, instances: &Instances, out: &mut Dynamics) {
        let mut known = FxHashSet::default();
        for &(schema, from) in &instances.list {
            let Schema::Axiom(number) = schema else { continue };
            if !self.proceed() {
                break;
            }
            let clause = &self.clauses[number as usize];
            self.load(&instances.arguments[from as usize..][..clause.parameters.len()]);
            let head = Fact(self.head_of(clause).0);
            if let Some(body) = self.condition([&clause.body])
                && known.insert((head, body.clone()))
            {
                out.axioms.push(Axiom { head, body, stratum: clause.stratum });
            }
        }
        self.reads.clear();
        out.axioms.sort_by_key(|axiom| axiom.stratum);
    }

    /// The fact that the clause derives under the current binding.
    pub(super) fn head_of(&mut self, clause: &model::Axiom) -> Slot {
        let arity = self.ir.signature.fluent(clause.head).parameters.len();
        self.atoms.intern(clause.head, &self.binding[..arity])
    }

    /// Adds the ground effects and their locks, and what they demand of the state to `tests`.
    /// `None` if they can never take place.
    fn effects<'e>(
        &mut self,
        lifted: impl Iterator<Item = &'e model::Effect>,
        tests: &mut Vec<Test>,
        effects: &mut Vec<Effect>,
        locks: &mut Vec<Lock>,
    ) -> Option<()> {
        effects.clear();
        let (mut conditional, mut known) = (Vec::new(), true);
        for effect in lifted {
            self.for_all(&effect.variables, &mut |this| {
                let mut condition = Vec::new();
                this.met_partial = false;
                let possible = effect.condition.is_true()
                    || this.require(&effect.condition, true, &mut condition);
                known &= !this.met_partial || this.require_known(&effect.condition, tests);
                let slot = this.intern(&effect.target);
                let (ground, access) = match &effect.change {
                    Change::Set(true) => (Effect::Set(Fact(slot.0)), Access::Assign),
                    Change::Set(false) => (Effect::Clear(Fact(slot.0)), Access::Assign),
                    Change::Assign(value) => {
                        (Effect::Assign(Var(slot.0), this.expr(value)), Access::Assign)
                    }
                    Change::Increase(value) => {
                        (Effect::Increase(Var(slot.0), this.expr(value)), Access::Increase)
                    }
                    Change::Point(_) => unreachable!("the IR has no object fluents"),
                };
                locks.extend(possible.then_some(Lock::new(slot, access)));
                if locks.len() > MAX_EXPANSION {
                    this.too_large(format!("an action with more than {MAX_EXPANSION} effects"));
                }
                match possible.then(|| conjunction(condition)).flatten() {
                    Some(condition) if condition.is_empty() => effects.push(ground),
                    Some(condition) => conditional.push((condition, ground)),
                    None => {}
                }
            });
        }
        effects.sort_unstable();
        let undefined = effects.iter().any(|effect| match effect {
            Effect::Assign(_, value) | Effect::Increase(_, value) => {
                self.expressions.node(*value) == Node::Undefined
            }
            _ => false,
        });
        conditional.sort_unstable();
        for group in conditional.chunk_by(|a, b| a.0 == b.0) {
            let inner = group.iter().map(|(_, effect)| effect.clone()).collect();
            effects.push(Effect::When(Box::new(Conditional {
                condition: group[0].0.clone(),
                effects: inner,
            })));
        }
        (known && !undefined).then_some(())
    }

    fn event(&mut self, event: &model::Event, origin: Origin) -> Option<Event> {
        let mut tests = self.condition([&event.precondition])?.into_vec();
        let mut effects = Vec::new();
        // An effect with no value stays, and ends every run in which the event fires.
        self.effects(event.effects.iter(), &mut tests, &mut effects, &mut Vec::new());
        Some(Event { origin, precondition: conjunction(tests)?, effects: effects.into() })
    }

    /// One process for each distinct condition among the rates.
    fn processes(&mut self, precondition: &Formula, rates: &[Rate], out: &mut Vec<Process>) {
        let mut ground = Vec::new();
        for rate in rates {
            self.for_all(&rate.variables, &mut |this| {
                if let Some(condition) = this.condition([precondition, &rate.condition]) {
                    let target = this.intern(&rate.target);
                    this.reads.push(target);
                    ground.push((condition, (Var(target.0), this.expr(&rate.rate))));
                }
            });
        }
        let slots = self.take_reads();
        ground.sort_unstable();
        out.extend(ground.chunk_by(|a, b| a.0 == b.0).map(|group| Process {
            precondition: group[0].0.clone(),
            rates: group.iter().map(|&(_, rate)| rate).collect(),
            slots: slots[..].into(),
        }));
    }

    /// One constraint for each conjunct, so that each watches few slots. False if one never holds.
    fn constraints(
        &mut self,
        formula: &Formula,
        exempts_undefined: bool,
        out: &mut Dynamics,
    ) -> bool {
        if let Formula::Forall(variables, body) = formula {
            let mut possible = true;
            self.for_all(variables, &mut |this| {
                possible &= this.constraints(body, exempts_undefined, out)
            });
            return possible;
        }
        self.reads.clear();
        let Some(mut condition) = self.condition([formula]) else { return false };
        if exempts_undefined {
            for test in &mut condition {
                if let TestKind::Comparison(index) = test.kind() {
                    *test =
                        self.tests.comparison(self.tests.comparisons[index].0, Sense::NotNegative);
                }
            }
        }
        out.constraints.push(Constraint { condition, watched: self.take_reads()[..].into() });
        true
    }
}
