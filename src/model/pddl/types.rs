//! Types and objects.
//!
//! All types are declared first, then all objects, and then `close_types` fills in the members.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reader::{Names, Reader};
use super::report::Bend;
use super::requirements::Feature;
use crate::model::{Object, ObjectId, Signature, Type, TypeId};
use crate::syntax::pddl::{Node, Tree, Word};
use crate::syntax::{Diagnostic, Span};

pub(super) const ROOT: TypeId = TypeId(0);

/// How the values of one type fit where another is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    All,
    Some,
    None,
}

pub(super) struct Types {
    names: Names<TypeId>,
    /// For each type, its subtypes. Those of an `either` type are its alternatives.
    children: Vec<Vec<TypeId>>,
    /// For each named type, where it first stands.
    places: Vec<Span>,
    /// Each object with each type that it is declared under, but for the root.
    declared: FxHashSet<(ObjectId, TypeId)>,
    unions: FxHashMap<Vec<TypeId>, TypeId>,
    fits: FxHashMap<(TypeId, TypeId), Fit>,
    /// A type could not be read, so a mismatch of types may be no fault of its own.
    pub damaged: bool,
}

impl Types {
    pub fn new(tree: &Tree, signature: &mut Signature) -> Self {
        signature.types.push(Type { name: Word::Object.text().into(), members: Vec::new() });
        let mut names = Names::new(tree);
        names.set(Word::Object.symbol(), Some(ROOT));
        Self {
            names,
            children: vec![Vec::new()],
            places: vec![Span::default()],
            declared: FxHashSet::default(),
            unions: FxHashMap::default(),
            fits: FxHashMap::default(),
            damaged: false,
        }
    }

    pub fn is_declared(&self, node: &Node) -> bool {
        self.names.of(node).is_some()
    }

    /// The type and all below it.
    fn descendants(&self, ty: TypeId) -> FxHashSet<TypeId> {
        let (mut found, mut pending) = (FxHashSet::from_iter([ty]), vec![ty]);
        while let Some(ty) = pending.pop() {
            pending.extend(self.children[ty.index()].iter().filter(|&&child| found.insert(child)));
        }
        found
    }
}

impl<'a> Reader<'a> {
    /// Splits `a b - t c` into `a b` with `t`, and `c` with no type.
    pub(super) fn typed_groups(
        &mut self,
        mut rest: &'a [Node],
    ) -> Vec<(&'a [Node], Option<&'a Node>)> {
        let mut groups = Vec::new();
        while let Some(dash) = rest.iter().position(|node| node.word() == Some(Word::Minus)) {
            let ty = rest.get(dash + 1);
            if ty.is_none() {
                self.report.add(Diagnostic::error(rest[dash].span, "a type must follow `-`"));
            }
            groups.push((&rest[..dash], ty));
            rest = rest.get(dash + 2..).unwrap_or_default();
        }
        if !rest.is_empty() {
            groups.push((rest, None));
        }
        groups
    }

    /// The names in `t` or `(either t u)`.
    fn alternatives(&self, node: &'a Node) -> &'a [Node] {
        match self.tree.operation(node) {
            Some((Word::Either, names)) if !names.is_empty() => names,
            _ => std::slice::from_ref(node),
        }
    }

    fn new_type(&mut self, name: String, children: Vec<TypeId>, members: Vec<ObjectId>) -> TypeId {
        self.problem.signature.types.push(Type { name, members });
        self.types.children.push(children);
        TypeId(self.types.children.len() as u32 - 1)
    }

    fn declare_type(&mut self, node: &Node) -> Option<TypeId> {
        let symbol = self.name(node, "the name of a type")?;
        self.uses(Feature::Typing, node.span);
        self.types.names.get(symbol).or_else(|| {
            let ty = self.new_type(self.text(node).into(), Vec::new(), Vec::new());
            self.types.places.push(node.span);
            self.types.names.set(symbol, Some(ty));
            Some(ty)
        })
    }

    pub(super) fn declare_types(&mut self, nodes: &'a [Node]) {
        for (names, parent) in self.typed_groups(nodes) {
            let children = self.each(names, Self::declare_type).unwrap_or_default();
            for parent in parent.map_or(&[][..], |parent| self.alternatives(parent)) {
                let Some(parent) = self.declare_type(parent) else { continue };
                // The root holds every object whatever is said of it.
                let proper = children.iter().filter(|&&child| child != parent && parent != ROOT);
                self.types.children[parent.index()].extend(proper);
            }
        }
    }

    fn named_type(&mut self, node: &Node) -> Option<TypeId> {
        self.uses(Feature::Typing, node.span);
        self.types.names.of(node).or_else(|| {
            self.types.damaged = true;
            if self.name(node, "a type")? == Word::Number.symbol() {
                return self.unsupported(node.span, "parameters and objects of type `number`");
            }
            let known = self.problem.signature.types.iter().map(|ty| ty.name.as_str());
            self.report.unknown(node.span, "type", self.tree.text(node.span), known)
        })
    }

    /// The type after a dash. Only for use after `close_types`.
    pub(super) fn resolve_type(&mut self, node: Option<&'a Node>) -> TypeId {
        let Some(node) = node else { return ROOT };
        match self.alternatives(node) {
            [name] => self.named_type(name),
            names => self.each(names, Self::named_type).map(|parts| self.union(parts)),
        }
        .unwrap_or(ROOT)
    }

    /// The named types that make up a type.
    fn parts(&self, ty: TypeId) -> Vec<TypeId> {
        let is_named = ty.index() < self.types.places.len();
        if is_named { vec![ty] } else { self.types.children[ty.index()].clone() }
    }

    pub(super) fn union(&mut self, types: Vec<TypeId>) -> TypeId {
        let mut parts: Vec<_> = types.into_iter().flat_map(|ty| self.parts(ty)).collect();
        parts.sort();
        parts.dedup();
        if parts.len() == 1 || parts[0] == ROOT {
            return parts[0];
        }
        if let Some(&known) = self.types.unions.get(&parts) {
            return known;
        }
        let names: Vec<_> = parts.iter().map(|&part| self.type_name(part)).collect();
        let name = format!("(either {})", names.join(" "));
        let ty = self.new_type(name, parts.clone(), Vec::new());
        self.gather_members(ty);
        self.types.unions.insert(parts, ty);
        ty
    }

    pub(super) fn type_name(&self, ty: TypeId) -> &str {
        &self.problem.signature.types[ty.index()].name
    }

    pub(super) fn declare_objects(&mut self, nodes: &'a [Node]) {
        for (names, ty) in self.typed_groups(nodes) {
            let types = ty.map_or(&[][..], |ty| self.alternatives(ty));
            let types = self.each(types, Self::named_type).unwrap_or_default();
            self.each(names, |reader, name| reader.declare_object(name, &types));
        }
    }

    fn declare_object(&mut self, node: &Node, types: &[TypeId]) -> Option<()> {
        let (symbol, name) = (self.name(node, "the name of an object")?, self.text(node));
        let signature = &mut self.problem.signature;
        let object = if let Some(object) = self.objects.get(symbol) {
            let has = |&ty: &TypeId| ty == ROOT || self.types.declared.contains(&(object, ty));
            let (bend, what, reading) = match types.iter().all(has) {
                true => (Bend::Repeated, "twice", "read as one object"),
                false => (Bend::TwoTypes, "under two types", "read as one object of both types"),
            };
            self.report.bend(bend, Some(symbol), || {
                Diagnostic::warning(node.span, format!("`{name}` is declared {what}"))
                    .with_help(reading)
            });
            object
        } else {
            let object = ObjectId(signature.objects.len() as u32);
            signature.objects.push(Object { name: name.into(), integer: None });
            signature.types[ROOT.index()].members.push(object);
            self.objects.set(symbol, Some(object));
            object
        };
        for &ty in types.iter().filter(|&&ty| ty != ROOT) {
            signature.types[ty.index()].members.push(object);
            self.types.declared.insert((object, ty));
        }
        Some(())
    }

    fn gather_members(&mut self, ty: TypeId) {
        let types = &mut self.problem.signature.types;
        let mut members = std::mem::take(&mut types[ty.index()].members);
        for child in &self.types.children[ty.index()] {
            members.extend(&types[child.index()].members);
        }
        members.sort();
        members.dedup();
        types[ty.index()].members = members;
    }

    /// Gives each type the objects of its subtypes.
    pub(super) fn close_types(&mut self) {
        let children = &self.types.children;
        let edges: Vec<Vec<_>> =
            children.iter().map(|types| types.iter().map(|ty| ty.index()).collect()).collect();
        for component in super::graph::components(&edges) {
            let ty = TypeId(component[0] as u32);
            if component.len() > 1 {
                let message = format!("the type `{}` is a subtype of itself", self.type_name(ty));
                self.report.add(Diagnostic::error(self.types.places[ty.index()], message));
                self.types.damaged = true;
            }
            self.gather_members(ty);
        }
    }

    pub(super) fn fit(&mut self, given: TypeId, wanted: TypeId) -> Fit {
        if given == wanted || wanted == ROOT || self.types.damaged {
            return Fit::All;
        }
        if let Some(&fit) = self.types.fits.get(&(given, wanted)) {
            return fit;
        }
        let (signature, below) = (&self.problem.signature, self.types.descendants(wanted));
        let fit = if below.contains(&ROOT) || self.parts(given).iter().all(|ty| below.contains(ty))
        {
            Fit::All
        } else if given == ROOT
            || !below.is_disjoint(&self.types.descendants(given))
            || signature.members(given).iter().any(|&object| signature.is_member(object, wanted))
        {
            Fit::Some
        } else {
            Fit::None
        };
        self.types.fits.insert((given, wanted), fit);
        fit
    }

    pub(super) fn has_type(&self, object: ObjectId, ty: TypeId) -> bool {
        let members = self.problem.signature.members(ty);
        // Objects of one type are mostly declared together, and then need no search.
        let offset = members.first().and_then(|first| object.index().checked_sub(first.index()));
        offset.and_then(|offset| members.get(offset)) == Some(&object)
            || members.binary_search(&object).is_ok()
            || self.types.damaged
    }
}
