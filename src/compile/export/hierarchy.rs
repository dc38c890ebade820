//! Rebuilds a tree of PDDL types from the model's sets of objects.
//!
//! A set that nests with the others becomes a type. One that cuts across them, as an `either`
//! can, is written as the nearest type around it, with a static predicate for membership.

use std::cmp::Reverse;

use super::names::Names;
use crate::compile::formulas::{Part, Visitor, body_of, walk, walk_expr, walk_reads};
use crate::model::{Effect, Formula, ObjectId, Problem, Term, TypeId, Variable};

/// A declared type, or `None` for PDDL's `object`.
pub(super) type Node = Option<TypeId>;

pub(super) struct Hierarchy {
    names: Vec<String>,
    /// The declared types, each after its parent, with that parent.
    pub declared: Vec<(TypeId, Node)>,
    /// By type: how it is written.
    pub written: Vec<Node>,
    /// By type: its membership predicate, if it needs one.
    pub tests: Vec<Option<String>>,
    /// By object: its most specific type.
    pub homes: Vec<Node>,
    /// By fluent: parameter types wide enough for each of its uses.
    pub parameters: Vec<Vec<Node>>,
    /// By object: whether the domain names it.
    pub constants: Vec<bool>,
}

fn walk_transition(
    precondition: &Formula,
    effects: &[Effect],
    scope: &[Variable],
    visit: &mut Visitor,
) {
    walk_reads(precondition, effects, scope, visit);
    for effect in effects {
        visit(Part::Atom(&effect.target), &[scope, &effect.variables].concat());
    }
}

fn walk_domain(problem: &Problem, visit: &mut Visitor) {
    for action in &problem.actions {
        let (precondition, effects) = body_of(action);
        walk_transition(&precondition, &effects, &action.parameters, visit);
    }
    for event in &problem.events {
        walk_transition(&event.precondition, &event.effects, &event.parameters, visit);
    }
    for process in &problem.processes {
        walk(&process.precondition, &process.parameters, visit);
        for rate in &process.rates {
            visit(Part::Atom(&rate.target), &process.parameters);
            walk_expr(&rate.rate, &process.parameters, visit);
        }
    }
    problem.axioms.iter().for_each(|axiom| walk(&axiom.body, &axiom.parameters, visit));
    problem.constraints.iter().for_each(|constraint| walk(&constraint.formula, &[], visit));
}

impl Hierarchy {
    pub fn new(problem: &Problem) -> Self {
        let signature = &problem.signature;
        let members = |ty: TypeId| signature.members(ty);
        let shared = |a, b| members(a).iter().filter(|&&o| signature.is_member(o, b)).count();
        let all = (0..signature.types.len() as u32).map(TypeId);
        let is_root = |ty: TypeId| ty.0 == 0 && members(ty).len() == signature.objects.len();
        let mut kept: Vec<TypeId> = Vec::new();
        for ty in all.clone().filter(|&ty| !is_root(ty)) {
            let nests = |&other: &TypeId| {
                [0, members(ty).len(), members(other).len()].contains(&shared(ty, other))
            };
            if kept.iter().all(nests) {
                kept.push(ty);
            }
        }
        kept.sort_by_key(|&ty| Reverse(members(ty).len()));
        let around = |ty: TypeId, among: &[TypeId]| {
            let size = members(ty).len();
            among.iter().rev().copied().find(|&other| size > 0 && shared(ty, other) == size)
        };
        let declared = kept.iter().enumerate().map(|(at, &ty)| (ty, around(ty, &kept[..at])));

        let mut names: Vec<_> = signature.types.iter().map(|ty| ty.name.clone()).collect();
        Names::default().claim(&mut names);
        let mut fluent_names = Names::default();
        for fluent in &signature.fluents {
            fluent_names.fresh(&fluent.name);
        }
        let (written, tests): (Vec<_>, Vec<_>) = all
            .map(|ty| match ty {
                _ if is_root(ty) => (None, None),
                _ if kept.contains(&ty) => (Some(ty), None),
                _ => (
                    around(ty, &kept),
                    Some(fluent_names.fresh(&format!("is-{}", names[ty.index()]))),
                ),
            })
            .unzip();
        let mut homes = vec![None; signature.objects.len()];
        for &ty in &kept {
            members(ty).iter().for_each(|object| homes[object.index()] = Some(ty));
        }
        let parameters = (signature.fluents.iter())
            .map(|fluent| fluent.parameters.iter().map(|ty| written[ty.index()]).collect())
            .collect();
        let (declared, constants) = (declared.collect(), vec![false; homes.len()]);
        let mut hierarchy = Self { names, declared, written, tests, homes, parameters, constants };
        walk_domain(problem, &mut |part, scope| hierarchy.note(problem, part, scope, true));
        walk(&problem.goal, &[], &mut |part, scope| hierarchy.note(problem, part, scope, false));
        hierarchy
    }

    fn note(&mut self, problem: &Problem, part: Part, scope: &[Variable], in_domain: bool) {
        let mut name = |term: &Term| {
            if let Term::Object(ObjectId(object)) = term {
                self.constants[*object as usize] |= in_domain;
            }
        };
        match part {
            Part::Expr(_) => {}
            Part::Equal(left, right) => [left, right].into_iter().for_each(name),
            // The writer leaves out whatever ranges over an empty type.
            _ if scope.iter().any(|v| problem.signature.members(v.ty).is_empty()) => {}
            Part::Atom(atom) => {
                atom.arguments.iter().for_each(&mut name);
                for (place, term) in atom.arguments.iter().enumerate() {
                    let used = match term {
                        Term::Object(object) => self.homes[object.index()],
                        _ => (scope.iter().rfind(|variable| *term == Term::Var(variable.id)))
                            .and_then(|variable| self.written[variable.ty.index()]),
                    };
                    let declared = self.parameters[atom.fluent.index()][place];
                    let wider = (self.ancestors(declared))
                        .find(|&wider| self.ancestors(used).any(|other| other == wider));
                    self.parameters[atom.fluent.index()][place] = wider;
                }
            }
        }
    }

    /// The type itself, then those above it, without `object`.
    fn ancestors(&self, node: Node) -> impl Iterator<Item = TypeId> {
        std::iter::successors(node, |ty| self.declared.iter().find(|(other, _)| other == ty)?.1)
    }

    pub fn name(&self, node: Node) -> &str {
        node.map_or("object", |ty| &self.names[ty.index()])
    }
}
