//! The graph of what is needed and out of reach, built backwards on demand.

use rustc_hash::FxHashMap;

use super::{Lack, Words, conditions};
use crate::compile::ir::Activity;
use crate::ground::exact::Node as Expression;
use crate::ground::formulas::meets;
use crate::ground::prune::Reachable;
use crate::ground::schema::variables;
use crate::ground::{Grounder, Slot, Test, TestKind};
use crate::model::{Atom, Change, Effect, Formula, Term, Variable};
use crate::syntax::Span;

/// An instance that lacks more than this many things is not looked at.
const MOST_NEEDS: usize = 5;
/// The instances kept of one schema for one need, and the bindings tried to find them.
const MOST_WAYS: usize = 12;
const MOST_BINDINGS: usize = 50_000;

pub(super) enum Kind {
    Fluent(Slot, Lack),
    /// A comparison, with the functions that it reads.
    Comparison(Vec<Slot>),
    Action,
}

pub(super) struct Node {
    pub kind: Kind,
    pub text: String,
    /// `None` until they have been looked for.
    pub ways: Option<Vec<Way>>,
}

/// A node, and where it is asked for.
pub(super) type Need = (usize, Span);

/// An instance of a schema that would meet a need, with what it lacks itself.
#[derive(Clone)]
pub(super) struct Way {
    pub name: String,
    pub needs: Vec<Need>,
}

pub(super) struct Graph<'a> {
    pub grounder: Grounder<'a>,
    pub nodes: Vec<Node>,
    reachable: &'a Reachable,
    /// How many comparisons the analysis of reachability covers.
    analysed: usize,
    numbers: FxHashMap<String, usize>,
}

/// An action, event, process or rule, partly bound.
struct Schema<'a> {
    name: String,
    parameters: &'a [Variable],
    conditions: Vec<&'a Formula>,
}

/// The search for the instances of a schema that lack exactly `lacking` things.
struct Trial<'s, 'a> {
    schema: &'s Schema<'a>,
    free: Vec<&'a Variable>,
    /// For each count of bound variables, the conditions that can be judged from then on.
    stages: Vec<Vec<&'a Formula>>,
    lacking: usize,
    bindings: usize,
    ways: Vec<Way>,
}

impl<'a> Graph<'a> {
    pub fn new(grounder: Grounder<'a>, reachable: &'a Reachable) -> Self {
        let analysed = grounder.tests.comparisons.len();
        Self { grounder, nodes: Vec::new(), reachable, analysed, numbers: FxHashMap::default() }
    }

    /// The parts of the goals that cannot hold.
    pub fn unmet(&mut self, goals: &[Formula]) -> Vec<Need> {
        let mut needs = Vec::new();
        goals.iter().for_each(|goal| _ = self.needs(goal, true, &mut needs));
        needs
    }

    /// A node for applying any instance of the activity, if one comes near enough to tell.
    pub fn action(&mut self, activity: &'a Activity) -> Option<Need> {
        let ways = self.nearest(&Self::of_activity(activity), activity.parameters.iter().collect());
        let text = activity.name.clone();
        (!ways.is_empty()).then(|| {
            self.nodes.push(Node { kind: Kind::Action, text, ways: Some(ways) });
            (self.nodes.len() - 1, Span::default())
        })
    }

    fn of_activity(activity: &'a Activity) -> Schema<'a> {
        let (name, parameters) = (activity.name.clone(), &activity.parameters[..]);
        Schema { name, parameters, conditions: conditions(activity).collect() }
    }

    fn note(&mut self, kind: Kind, text: String, span: Span, out: &mut Vec<Need>) {
        let node = *self.numbers.entry(text).or_insert_with_key(|text| {
            self.nodes.push(Node { kind, text: text.clone(), ways: None });
            self.nodes.len() - 1
        });
        if !out.iter().rev().take(4 * MOST_NEEDS).any(|need| need.0 == node) {
            out.push((node, span));
        }
    }

    fn words(&self) -> Words<'a> {
        Words::new(&self.grounder.ir.signature, &self.grounder.binding)
    }

    /// Adds the needs of the formula, or of its negation, under the current binding. False if no
    /// initial state could make it hold.
    fn needs(&mut self, formula: &Formula, positive: bool, out: &mut Vec<Need>) -> bool {
        let (bound, parts): (&[Variable], _) = match formula {
            Formula::Atom(atom) => {
                let slot = self.grounder.intern(atom);
                let possible = self.grounder.atoms.initial(slot).is_some() == positive
                    || self.reachable.changes(slot) && self.reachable.can_become(slot, positive)
                    || self.grounder.ir.flags.contains(&atom.fluent);
                if !possible {
                    let name = self.name(slot);
                    let text = if positive { name } else { format!("(not {name})") };
                    self.note(Kind::Fluent(slot, Lack::Truth(positive)), text, atom.span, out);
                }
                return true;
            }
            Formula::Equal(left, right) => {
                return (self.grounder.object(left) == self.grounder.object(right)) == positive;
            }
            Formula::Compare(..) => return self.comparison(formula, positive, out),
            Formula::Not(inner) => return self.needs(inner, !positive, out),
            Formula::And(parts) | Formula::Or(parts) => (&[], &parts[..]),
            Formula::Exists(bound, body) | Formula::Forall(bound, body) => {
                (bound, std::slice::from_ref(&**body))
            }
        };
        let mut possible = true;
        if matches!(formula, Formula::And(_) | Formula::Forall(..)) == positive {
            self.for_all(bound, &mut |this| {
                parts.iter().for_each(|part| possible &= this.needs(part, positive, out));
            });
            return possible;
        }
        // Of several alternatives, the one that lacks least stands for all.
        let mut best: Option<Vec<Need>> = None;
        self.for_all(bound, &mut |this| {
            for part in parts {
                let (mut needs, least) = (Vec::new(), best.as_ref().map_or(usize::MAX, Vec::len));
                if least > 0 && this.needs(part, positive, &mut needs) && needs.len() < least {
                    best = Some(needs);
                }
            }
        });
        best.map(|needs| out.extend(needs)).is_some()
    }

    fn for_all(&mut self, bound: &[Variable], visit: &mut dyn FnMut(&mut Self)) {
        let Some((first, rest)) = bound.split_first() else { return visit(self) };
        let outer = self.grounder.binding.clone();
        for &object in self.grounder.ir.signature.members(first.ty) {
            if !self.grounder.proceed() {
                break;
            }
            self.grounder.bind(first.id.index(), object);
            self.for_all(rest, visit);
        }
        self.grounder.binding = outer;
    }

    pub fn name(&self, slot: Slot) -> String {
        self.grounder.atoms.describe(slot, &self.grounder.ir.signature)
    }

    fn comparison(&mut self, formula: &Formula, positive: bool, out: &mut Vec<Need>) -> bool {
        let (mut atoms, mut slots, mut defined) = (Vec::new(), Vec::new(), true);
        formula.each_atom(&mut |atom| atoms.push(atom));
        for atom in &atoms {
            let slot = self.grounder.intern(atom);
            let assigned =
                self.grounder.usage[atom.fluent.index()].grows && self.reachable.changes(slot);
            if self.grounder.atoms.initial(slot).is_none() && !assigned {
                let text = format!("a value for {}", self.name(slot));
                self.note(Kind::Fluent(slot, Lack::Value), text, atom.span, out);
                defined = false;
            }
            slots.extend((!slots.contains(&slot)).then_some(slot));
        }
        let signed = if positive { formula.clone() } else { formula.clone().negated() };
        let tests = self.grounder.condition([&signed]);
        self.grounder.reads.clear();
        if defined && !tests.is_some_and(|tests| tests.iter().all(|&test| self.may_hold(test))) {
            let Some(first) = atoms.first() else { return false };
            self.note(Kind::Comparison(slots), self.words().formula(&signed), first.span, out);
        }
        true
    }

    fn may_hold(&mut self, test: Test) -> bool {
        let TestKind::Comparison(index) = test.kind() else { return true };
        if index < self.analysed {
            return self.grounder.can_hold(test, self.reachable);
        }
        let Grounder { atoms, expressions, tests, .. } = &mut self.grounder;
        let (value, sense) = tests.comparisons[index];
        let value = expressions.substitute(value, &|node| match node {
            Expression::Var(var) if !self.reachable.changes(Slot(var.0)) => {
                atoms.initial(Slot(var.0)).map_or(node, Expression::Constant)
            }
            _ => node,
        });
        !matches!(expressions.node(value), Expression::Constant(value) if !meets(value, sense))
    }

    /// Finds the ways to meet a need, if that has not been done.
    pub fn expand(&mut self, node: usize) {
        let (slots, lack) = match &self.nodes[node] {
            Node { kind: Kind::Fluent(slot, lack), ways: None, .. } => (vec![*slot], Some(*lack)),
            Node { kind: Kind::Comparison(slots), ways: None, .. } => (slots.clone(), None),
            _ => return,
        };
        let helps = |effect: &&Effect| match (&effect.change, lack) {
            (Change::Set(value), Some(Lack::Truth(wanted))) => *value == wanted,
            (Change::Assign(_), _) | (Change::Increase(_), None) => true,
            _ => false,
        };
        let (ir, mut ways) = (self.grounder.ir, Vec::new());
        for slot in slots {
            let mut try_all = |this: &mut Self,
                               schema: &dyn Fn() -> Schema<'a>,
                               effects: &'a [Effect]| {
                for Effect { variables, condition, target, .. } in effects.iter().filter(helps) {
                    ways.extend(this.through(slot, target, variables, condition, schema));
                }
            };
            for activity in &ir.activities[..ir.actions] {
                for mark in &activity.marks {
                    try_all(self, &|| Self::of_activity(activity), &mark.effects);
                }
            }
            for event in &ir.events {
                let (name, parameters) = (&event.name, &event.parameters[..]);
                let conditions = || event.precondition.conjuncts().iter().collect();
                let schema = || Schema { name: name.clone(), parameters, conditions: conditions() };
                try_all(self, &schema, &event.effects);
            }
            for process in ir.processes.iter().filter(|_| lack.is_none()) {
                let (name, parameters) = (&process.name, &process.parameters[..]);
                let conditions = || process.precondition.conjuncts().iter().collect();
                let schema = || Schema { name: name.clone(), parameters, conditions: conditions() };
                for rate in &process.rates {
                    ways.extend(self.through(
                        slot,
                        &rate.target,
                        &rate.variables,
                        &rate.condition,
                        &schema,
                    ));
                }
            }
            for axiom in ir.axioms.iter().filter(|_| lack == Some(Lack::Truth(true))) {
                let arguments = axiom.parameters.iter().map(|it| Term::Var(it.id)).collect();
                let head = Atom { fluent: axiom.head, arguments, span: Span::default() };
                let name = &ir.signature.fluent(axiom.head).name;
                let parameters = &axiom.parameters[..];
                let schema = || Schema { name: name.clone(), parameters, conditions: Vec::new() };
                ways.extend(self.through(slot, &head, &[], &axiom.body, &schema));
            }
        }
        self.nodes[node].ways = Some(ways);
    }

    /// The ways in which one effect of a schema could write the slot.
    fn through(
        &mut self,
        slot: Slot,
        target: &Atom,
        quantified: &'a [Variable],
        condition: &'a Formula,
        schema: &dyn Fn() -> Schema<'a>,
    ) -> Vec<Way> {
        if target.fluent != self.grounder.atoms.fluent(slot) {
            return Vec::new();
        }
        let mut schema = schema();
        schema.conditions.extend(condition.conjuncts());
        let mut free: Vec<_> = schema.parameters.iter().chain(quantified).collect();
        for (term, object) in
            target.arguments.iter().zip(self.grounder.atoms.arguments(slot).to_vec())
        {
            let fits = match free.iter().position(|variable| *term == Term::Var(variable.id)) {
                Some(place) => {
                    let variable = free.remove(place);
                    self.grounder.bind(variable.id.index(), object);
                    self.grounder.ir.signature.is_member(object, variable.ty)
                }
                None => self.grounder.object(term) == object,
            };
            if !fits {
                return Vec::new();
            }
        }
        self.nearest(&schema, free)
    }

    /// The instances that lack least, and those that lack one thing more.
    fn nearest(&mut self, schema: &Schema<'a>, mut free: Vec<&'a Variable>) -> Vec<Way> {
        let mentioned: Vec<_> = schema.conditions.iter().map(|part| variables(part)).collect();
        free.sort_by_key(|it| {
            mentioned.iter().position(|ids| ids.contains(&it.id)).unwrap_or(usize::MAX)
        });
        let mut stages = vec![Vec::new(); free.len() + 1];
        for (&part, ids) in schema.conditions.iter().zip(&mentioned) {
            stages[free.iter().rposition(|it| ids.contains(&it.id)).map_or(0, |at| at + 1)]
                .push(part);
        }
        let mut trial = Trial { schema, free, stages, lacking: 0, bindings: 0, ways: Vec::new() };
        while trial.lacking < MOST_NEEDS {
            let is_last = !trial.ways.is_empty();
            (trial.lacking, trial.bindings) = (trial.lacking + 1, 0);
            self.descend(&mut trial, 0, Vec::new());
            if is_last {
                break;
            }
        }
        trial.ways
    }

    fn descend(&mut self, trial: &mut Trial<'_, 'a>, depth: usize, mut needs: Vec<Need>) {
        trial.bindings += 1;
        if trial.bindings > MOST_BINDINGS || trial.ways.len() >= MOST_WAYS {
            return;
        }
        for part in &trial.stages[depth] {
            // What a quantifier lacks may be a great deal, and then counts as little.
            let known = needs.len();
            let possible = self.needs(part, true, &mut needs);
            needs.truncate(known + 2);
            if !possible || needs.len() > trial.lacking {
                return;
            }
        }
        if let Some(&variable) = trial.free.get(depth) {
            let bound = std::slice::from_ref(variable);
            self.for_all(bound, &mut |this| this.descend(trial, depth + 1, needs.clone()));
        } else if needs.len() == trial.lacking {
            let arguments = &self.grounder.binding[..trial.schema.parameters.len()];
            let name = self.grounder.ir.signature.call(&trial.schema.name, arguments);
            trial.ways.push(Way { name, needs });
        }
    }
}
