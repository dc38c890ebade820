//! Declarations of types and objects, and the typed lists that they are written in.

use rustc_hash::FxHashSet;

use super::reader::Reader;
use super::report::Bend;
use super::requirements::Feature;
use crate::model::{Object, ObjectId, ROOT, TypeId};
use crate::syntax::pddl::{Node, Word};
use crate::syntax::{Diagnostic, nearest};

/// Each object with each type that it is declared under, but for the root.
pub(super) type Declared = FxHashSet<(ObjectId, TypeId)>;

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

    fn declare_type(&mut self, node: &Node) -> Option<TypeId> {
        let symbol = self.name(node, "the name of a type")?;
        self.uses(Feature::Typing, node.span);
        self.types.get(symbol).or_else(|| {
            let ty = self.add_named_type(self.text(node), node.span);
            self.types.set(symbol, Some(ty));
            Some(ty)
        })
    }

    pub(super) fn declare_types(&mut self, nodes: &'a [Node]) {
        for (names, parent) in self.typed_groups(nodes) {
            let children = self.each(names, Self::declare_type).unwrap_or_default();
            self.hierarchy.mentioned.extend(&children);
            for parent in parent.map_or(&[][..], |parent| self.alternatives(parent)) {
                let Some(parent) = self.declare_type(parent) else { continue };
                if self.count_pairs(children.len()) {
                    children.iter().for_each(|&child| self.hierarchy.add_subtype(child, parent));
                }
            }
        }
    }

    /// Declares the types that constants and `fluents` agree on, unless they look misspelt.
    pub(super) fn assume_types(&mut self, constants: &'a [Node], fluents: &[&[Node]]) {
        let tree = self.tree;
        for ty in self.typed_groups(constants).into_iter().filter_map(|(_, ty)| ty) {
            let (name, types) = (self.text(ty), &self.problem.signature.types);
            let is_use =
                |pair: &[Node]| pair[0].word() == Some(Word::Minus) && pair[1].name() == ty.name();
            let mut declarations =
                fluents.iter().copied().flatten().filter_map(|node| tree.items(node));
            if ty.name().is_none() || ty.word().is_some() || self.types.of(ty).is_some() {
                continue;
            }
            if !self.report.has_room_for(Bend::UndeclaredType)
                || nearest(name, types.iter().map(|ty| ty.name.as_str())).is_some()
                || !declarations.any(|items| items.windows(2).any(is_use))
            {
                return;
            }
            self.declare_type(ty);
            self.report.bend(Bend::UndeclaredType, ty.name(), || {
                Diagnostic::warning(ty.span, format!("`{name}` is not among the `:types`"))
                    .with_help("read as a type of its own")
            });
        }
    }

    fn named_type(&mut self, node: &Node) -> Option<TypeId> {
        self.uses(Feature::Typing, node.span);
        self.hierarchy.mentioned.extend(self.types.of(node));
        self.types.of(node).or_else(|| {
            self.hierarchy.damaged = true;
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

    pub(super) fn declare_objects(&mut self, nodes: &'a [Node]) {
        for (names, ty) in self.typed_groups(nodes) {
            let types = ty.map_or(&[][..], |ty| self.alternatives(ty));
            let types = self.each(types, Self::named_type).unwrap_or_default();
            if self.count_pairs(names.len() * types.len()) {
                self.each(names, |reader, name| reader.declare_object(name, &types));
            }
        }
    }

    fn declare_object(&mut self, node: &Node, types: &[TypeId]) -> Option<()> {
        let (symbol, name) = (self.name(node, "the name of an object")?, self.text(node));
        let signature = &mut self.problem.signature;
        let object = if let Some(object) = self.objects.get(symbol) {
            let has = |&ty: &TypeId| ty == ROOT || self.declared.contains(&(object, ty));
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
            self.declared.insert((object, ty));
        }
        Some(())
    }
}
