//! What a read of a derived fact reads: every changing fluent that its rules mention, to any depth.
//!
//! Quantified variables stay open, so the answer is a few patterns however many objects there are.

use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Atom, Axiom, FluentId, Formula, ObjectId, Signature, Term, TypeId};

/// A pattern of more ground fluents than this is better matched than listed.
const FEW: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Argument {
    Object(ObjectId),
    /// Places with one number take one object.
    Open(usize),
}

/// A set of instances of one fluent.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Pattern {
    pub fluent: FluentId,
    /// An open argument is numbered by the first place at which it stands.
    arguments: Vec<Argument>,
    types: Types,
}

/// Each open argument with each type that it must have.
type Types = Vec<(usize, TypeId)>;

fn objects_for(
    open: usize,
    types: &Types,
    signature: &Signature,
) -> impl Iterator<Item = ObjectId> {
    let own = move || types.iter().filter(move |pair| pair.0 == open).map(|pair| pair.1);
    let first = own().next().map_or(&[][..], |ty| signature.members(ty));
    first.iter().copied().filter(move |&object| own().all(|ty| signature.is_member(object, ty)))
}

impl Pattern {
    fn new(fluent: FluentId, arguments: &[Argument], types: &Types) -> Self {
        let place = |open| arguments.iter().position(|&other| other == Argument::Open(open));
        let renumber = |&argument| match argument {
            Argument::Open(open) => place(open).map_or(argument, Argument::Open),
            object => object,
        };
        let mut types: Types =
            types.iter().filter_map(|&(open, ty)| Some((place(open)?, ty))).collect();
        types.sort_unstable();
        types.dedup();
        Self { fluent, arguments: arguments.iter().map(renumber).collect(), types }
    }

    /// The first argument that is an object, with its place.
    pub fn anchor(&self) -> Option<(usize, ObjectId)> {
        self.arguments.iter().enumerate().find_map(|(at, argument)| match *argument {
            Argument::Object(object) => Some((at, object)),
            Argument::Open(_) => None,
        })
    }

    pub fn is_wide(&self, signature: &Signature) -> bool {
        let sizes = self.types.chunk_by(|a, b| a.0 == b.0).map(|types| {
            types.iter().map(|&(_, ty)| signature.members(ty).len()).min().unwrap_or(1)
        });
        sizes.fold(1, usize::saturating_mul) > FEW
    }

    pub fn matches(&self, fluent: FluentId, objects: &[ObjectId], signature: &Signature) -> bool {
        fluent == self.fluent
            && self.arguments.iter().zip(objects).all(|(argument, &object)| match *argument {
                Argument::Object(wanted) => object == wanted,
                Argument::Open(first) => object == objects[first],
            })
            && self.types.iter().all(|&(at, ty)| signature.is_member(objects[at], ty))
    }

    /// Visits the arguments of each instance, until `visit` answers `false`.
    pub fn each_instance(&self, signature: &Signature, visit: &mut dyn FnMut(&[ObjectId]) -> bool) {
        self.complete(&mut Vec::new(), signature, visit);
    }

    fn complete(
        &self,
        objects: &mut Vec<ObjectId>,
        signature: &Signature,
        visit: &mut dyn FnMut(&[ObjectId]) -> bool,
    ) -> bool {
        let at = objects.len();
        let settled = match self.arguments.get(at) {
            None => return visit(objects),
            Some(&Argument::Object(object)) => Some(object),
            Some(&Argument::Open(first)) => objects.get(first).copied(),
        };
        settled.into_iter().chain(objects_for(at, &self.types, signature)).all(|object| {
            objects.truncate(at);
            objects.push(object);
            self.complete(objects, signature, visit)
        })
    }
}

/// The variables in scope in a rule.
struct Scope {
    arguments: Vec<Argument>,
    types: Types,
}

impl Scope {
    fn open(&mut self, ty: TypeId) -> Argument {
        let open = self.types.iter().map(|pair| pair.0 + 1).max().unwrap_or(0);
        self.types.push((open, ty));
        Argument::Open(open)
    }
}

pub(crate) struct Reading<'a> {
    signature: &'a Signature,
    /// By fluent: its rules, and whether it changes or rests on something that does.
    rules: Vec<Vec<&'a Axiom>>,
    changing: Vec<bool>,
    known: FxHashMap<Pattern, Rc<[Pattern]>>,
}

impl<'a> Reading<'a> {
    /// `changes` is asked only of fluents that are not derived.
    pub fn new(
        signature: &'a Signature,
        axioms: &'a [Axiom],
        changes: impl Fn(usize) -> bool,
    ) -> Self {
        let mut rules = vec![Vec::new(); signature.fluents.len()];
        axioms.iter().for_each(|axiom| rules[axiom.head.index()].push(axiom));
        let mut changing: Vec<_> =
            (0..rules.len()).map(|f| rules[f].is_empty() && changes(f)).collect();
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for axiom in axioms {
                let mut rests = false;
                axiom.body.each_atom(&mut |atom| rests |= changing[atom.fluent.index()]);
                grew |= rests && !std::mem::replace(&mut changing[axiom.head.index()], true);
            }
        }
        Self { signature, rules, changing, known: FxHashMap::default() }
    }

    pub fn is_derived(&self, fluent: FluentId) -> bool {
        !self.rules[fluent.index()].is_empty()
    }

    /// The fluents that a derived fact rests on. None of them is derived.
    pub fn beneath(&mut self, fluent: FluentId, objects: &[ObjectId]) -> Rc<[Pattern]> {
        let arguments = objects.iter().map(|&object| Argument::Object(object)).collect();
        self.close(Pattern { fluent, arguments, types: Vec::new() })
    }

    fn close(&mut self, root: Pattern) -> Rc<[Pattern]> {
        if let Some(known) = self.known.get(&root) {
            return known.clone();
        }
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        let mut open = vec![root.clone()];
        while let Some(pattern) = open.pop() {
            if !self.changing[pattern.fluent.index()] || !seen.insert(pattern.clone()) {
            } else if !self.is_derived(pattern.fluent) {
                found.push(pattern);
            } else if root.anchor().is_some() && pattern.anchor().is_none() {
                // Many facts lead to a pattern that names no object, so it is worked out once.
                found.extend_from_slice(&self.close(pattern));
            } else {
                self.unfold(&pattern, &mut open);
            }
        }
        found.sort_unstable();
        found.dedup();
        self.known.entry(root).or_insert(found.into()).clone()
    }

    fn unfold(&self, head: &Pattern, out: &mut Vec<Pattern>) {
        for rule in &self.rules[head.fluent.index()] {
            let mut scope = Scope { arguments: head.arguments.clone(), types: head.types.clone() };
            let mut parameters = rule.parameters.iter().zip(&head.arguments);
            let applies = parameters.all(|(parameter, argument)| match *argument {
                Argument::Object(object) => self.signature.is_member(object, parameter.ty),
                Argument::Open(open) => {
                    scope.types.push((open, parameter.ty));
                    objects_for(open, &scope.types, self.signature).next().is_some()
                }
            });
            if applies {
                self.mentions(&rule.body, &mut scope, out);
            }
        }
    }

    fn mentions(&self, formula: &Formula, scope: &mut Scope, out: &mut Vec<Pattern>) {
        match formula {
            Formula::Not(body) => self.mentions(body, scope, out),
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().for_each(|part| self.mentions(part, scope, out))
            }
            Formula::Exists(variables, body) | Formula::Forall(variables, body) => {
                if variables.iter().any(|variable| self.signature.members(variable.ty).is_empty()) {
                    return;
                }
                for variable in variables {
                    let (place, open) = (variable.id.index(), scope.open(variable.ty));
                    scope.arguments.resize(scope.arguments.len().max(place + 1), open);
                    scope.arguments[place] = open;
                }
                self.mentions(body, scope, out);
            }
            leaf => leaf.each_atom(&mut |atom| {
                if self.changing[atom.fluent.index()] {
                    out.push(self.pattern(atom, scope));
                }
            }),
        }
    }

    /// An argument that depends on the state may be any object.
    fn pattern(&self, atom: &Atom, scope: &mut Scope) -> Pattern {
        let types = &self.signature.fluent(atom.fluent).parameters;
        let arguments: Vec<_> = (atom.arguments.iter().zip(types))
            .map(|(term, &ty)| match term {
                Term::Var(id) => scope.arguments[id.index()],
                Term::Object(object) => Argument::Object(*object),
                Term::Fluent(_) | Term::Integer(_) => scope.open(ty),
            })
            .collect();
        Pattern::new(atom.fluent, &arguments, &scope.types)
    }
}
