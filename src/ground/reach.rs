//! Finds the instances of each schema that the delete-free problem can reach.
//!
//! Atoms are taken from a queue one at a time, and each is joined with those taken before it, so
//! every instance is found exactly once.

mod rules;

use rustc_hash::FxHashMap;

use super::exact::{Constant, Node};
use super::join::{Body, Plan, Relations, Step};
use super::schema::{is_static, vanishing_duration};
use super::{Grounder, Halt, MAX_INSTANCES, Slot};
use crate::compile::ir::{Activity, Clock, GuardKind};
use crate::model::{Atom, Change, Effect, Expr, FluentId, Formula, ObjectId, Term, Variable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Schema {
    Activity(u32),
    Event(u32),
    Process(u32),
    Axiom(u32),
}

/// Schemas with where their arguments begin, in the order they were reached.
#[derive(Default)]
pub(super) struct Instances {
    pub list: Vec<(Schema, u32)>,
    pub arguments: Vec<ObjectId>,
}

struct Rule<'a> {
    body: Body<'a>,
    adds: Vec<&'a Effect>,
    /// `None` for a rule that only lets an activity's early effects be reached, on which its own
    /// later conditions may depend.
    schema: Option<Schema>,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unreached,
    Queued,
    Joined,
}

struct Reach {
    relations: Relations,
    status: Vec<Status>,
    queue: Vec<Slot>,
    instances: Instances,
    /// The atom being joined, and its place in the body.
    trigger: Option<(Slot, usize)>,
}

impl Reach {
    fn enqueue(&mut self, atom: Slot) {
        if self.status.len() <= atom.index() {
            self.status.resize(atom.index() + 1, Status::Unreached);
        }
        if self.status[atom.index()] == Status::Unreached {
            self.status[atom.index()] = Status::Queued;
            self.queue.push(atom);
        }
    }

    /// An instance that uses the trigger at several places is found at the first of them.
    fn admits(&self, atom: Slot, place: usize) -> bool {
        self.status.get(atom.index()) == Some(&Status::Joined)
            && self.trigger.is_none_or(|(trigger, at)| trigger != atom || place > at)
    }
}

impl<'a> Grounder<'a> {
    pub(super) fn reach(&mut self) -> Result<Instances, Halt> {
        let rules = self.rules();
        let mut reach = Reach {
            relations: Relations::new(self.usage.len()),
            status: Vec::new(),
            queue: Vec::new(),
            instances: Instances::default(),
            trigger: None,
        };
        for atom in self.atoms.initial_atoms() {
            reach.status.push(Status::Joined);
            reach.relations.insert(atom, &self.atoms);
        }
        // A trigger is found by its fluent and, if it has one, its first constant argument.
        type Key = (FluentId, Option<(usize, ObjectId)>);
        let mut triggers: FxHashMap<Key, Vec<(usize, usize, Option<Plan>)>> = FxHashMap::default();
        for (number, rule) in rules.iter().enumerate() {
            let plan = self.plan(&rule.body, None, &mut reach);
            self.join(rule, &plan.steps, &mut reach);
            for (place, atom) in rule.body.atoms.iter().enumerate() {
                if self.usage[atom.fluent.index()].grows {
                    let constant = atom.arguments.iter().enumerate().find_map(|(at, term)| {
                        if let Term::Object(object) = term { Some((at, *object)) } else { None }
                    });
                    triggers
                        .entry((atom.fluent, constant))
                        .or_default()
                        .push((number, place, None));
                }
            }
        }
        let mut next = 0;
        while next < reach.queue.len() && self.proceed() {
            let atom = reach.queue[next];
            next += 1;
            reach.status[atom.index()] = Status::Joined;
            reach.relations.insert(atom, &self.atoms);
            for at in 0..=self.atoms.arguments(atom).len() {
                let constant = self.atoms.arguments(atom).get(at).map(|&object| (at, object));
                let Some(woken) = triggers.get_mut(&(self.atoms.fluent(atom), constant)) else {
                    continue;
                };
                for (number, place, plan) in woken {
                    let rule = &rules[*number];
                    let plan =
                        plan.get_or_insert_with(|| self.plan(&rule.body, Some(*place), &mut reach));
                    if self.unify(&rule.body, *place, &plan.fresh, atom) {
                        reach.trigger = Some((atom, *place));
                        self.join(rule, &plan.steps, &mut reach);
                    }
                }
            }
        }
        self.checkpoint().map(|()| reach.instances)
    }

    fn plan(&self, body: &Body<'a>, trigger: Option<usize>, reach: &mut Reach) -> Plan<'a> {
        let grows = |fluent: FluentId| trigger.is_some() && self.usage[fluent.index()].grows;
        reach.relations.plan(body, trigger, grows, &self.ir.signature, &self.atoms)
    }

    fn unify(&mut self, body: &Body, place: usize, fresh: &[bool], atom: Slot) -> bool {
        body.atoms[place].arguments.iter().zip(fresh).enumerate().all(|(at, (term, &fresh))| {
            let object = self.atoms.arguments(atom)[at];
            match term {
                Term::Var(id) if fresh => {
                    self.bind(id.index(), object);
                    self.ir.signature.is_member(object, body.parameters[id.index()].ty)
                }
                _ => self.object(term) == object,
            }
        })
    }

    fn join(&mut self, rule: &Rule, mut steps: &[Step], reach: &mut Reach) {
        while let [step, rest @ ..] = steps {
            steps = rest;
            match step {
                Step::Check(place) => {
                    if !self
                        .find(rule.body.atoms[*place])
                        .is_some_and(|atom| reach.admits(atom, *place))
                    {
                        return;
                    }
                }
                Step::Filter(filter) => {
                    if self.condition([*filter]).is_none() {
                        return;
                    }
                }
                Step::Enumerate(parameter) => {
                    let parameter = std::slice::from_ref(*parameter);
                    return self.for_all(parameter, &mut |this| this.join(rule, rest, reach));
                }
                Step::Scan { place, index, fresh } => {
                    let terms = &rule.body.atoms[*place].arguments;
                    let table = &reach.relations.indexes[*index];
                    let key = table.key.iter().map(|&at| self.object(&terms[at]));
                    let Some(list) = table.list(key) else { return };
                    for at in 0..table.lists[list].len() {
                        let atom = reach.relations.indexes[*index].lists[list][at];
                        if !self.proceed() {
                            break;
                        }
                        if reach.admits(atom, *place) && self.unify(&rule.body, *place, fresh, atom)
                        {
                            self.join(rule, rest, reach);
                        }
                    }
                    return;
                }
            }
        }
        self.fire(rule, reach);
    }

    fn fire(&mut self, rule: &Rule, reach: &mut Reach) {
        if let Some((duration, zero)) = rule.body.duration {
            let value = self.expr(duration);
            if (self.expressions.node(value) == Node::Constant(Constant::ZERO)) != zero {
                return;
            }
        }
        let arguments = &self.binding[..rule.body.parameters.len()];
        if let Some(schema) = rule.schema {
            reach.instances.list.push((schema, reach.instances.arguments.len() as u32));
            reach.instances.arguments.extend(arguments);
            if let Schema::Axiom(clause) = schema {
                reach.enqueue(self.head_of(&self.clauses[clause as usize]));
            }
            if reach.instances.list.len() > MAX_INSTANCES {
                self.too_large(format!("more than {MAX_INSTANCES} ground actions"));
            }
        }
        for effect in &rule.adds {
            self.for_all(&effect.variables, &mut |this| {
                if effect.condition.is_true() || this.condition([&effect.condition]).is_some() {
                    reach.enqueue(this.intern(&effect.target));
                }
            });
            self.reads.clear();
        }
    }
}
