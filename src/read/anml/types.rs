//! Types: the declared hierarchy, and the built-in ones with their bounds.
//!
//! A parameter ranges over objects, so each Boolean or integer that one can take gets an object.

use std::iter::successors;

use num_traits::{One, ToPrimitive};
use rustc_hash::FxHashMap;

use super::Reader;
use crate::model::{Number, Object, ObjectId, ROOT, Range, Type, TypeId};
use crate::syntax::anml::tree::{self, Ends, Interval, Kind, Name, Node};
use crate::syntax::limits::MAX_NESTING;
use crate::syntax::{Diagnostic, Span};

const BUILT_IN: [&str; 4] = ["boolean", "integer", "float", "rational"];

/// What the objects of a type stand for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Sort {
    Objects {
        parent: Option<TypeId>,
    },
    /// Its members are `false` and `true`, in that order.
    Booleans,
    Integers(i64, i64),
}

#[derive(Default)]
pub(super) struct Types<'a> {
    named: FxHashMap<&'a str, TypeId>,
    /// By type.
    sorts: Vec<Sort>,
    built_in: FxHashMap<Sort, TypeId>,
    pub integers: FxHashMap<i64, ObjectId>,
}

impl Types<'_> {
    pub fn sort(&self, ty: TypeId) -> Sort {
        self.sorts[ty.index()]
    }

    /// The type, its parent, and so on up to the root.
    fn lineage(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        successors(Some(ty), |&ty| match self.sort(ty) {
            Sort::Objects { parent } => parent,
            _ => None,
        })
        .take(MAX_NESTING + 1)
    }

    pub fn is_subtype(&self, ty: TypeId, of: TypeId) -> bool {
        self.lineage(ty).any(|ancestor| ancestor == of)
    }
}

impl<'a> Reader<'a> {
    fn add_type(&mut self, name: String, sort: Sort, members: Vec<ObjectId>) -> TypeId {
        self.signature.types.push(Type { name, members });
        self.types.sorts.push(sort);
        TypeId(self.types.sorts.len() as u32 - 1)
    }

    pub(super) fn add_object(&mut self, name: String, integer: Option<i64>) -> ObjectId {
        self.signature.objects.push(Object { name, integer });
        ObjectId(self.signature.objects.len() as u32 - 1)
    }

    /// Makes the newest object a member of the type and of those above it.
    pub(super) fn enrol(&mut self, object: ObjectId, ty: TypeId, span: Span) -> Option<()> {
        self.spend(self.types.lineage(ty).count(), span)?;
        for ancestor in self.types.lineage(ty) {
            self.signature.types[ancestor.index()].members.push(object);
        }
        Some(())
    }

    /// Each chain is a type followed by its ancestors.
    pub(super) fn declare_types(&mut self, chains: &[&[Name<'a>]]) {
        self.add_type("object".to_owned(), Sort::Objects { parent: None }, Vec::new());
        self.types.named.insert("object", ROOT);
        for name in chains.iter().map(|chain| chain[0]) {
            if BUILT_IN.contains(&name.text) {
                self.error::<()>(name.span, format!("`{}` is a built-in type", name.text));
            } else if !self.types.named.contains_key(name.text) {
                let sort = Sort::Objects { parent: Some(ROOT) };
                let ty = self.add_type(name.text.to_owned(), sort, Vec::new());
                self.types.named.insert(name.text, ty);
            }
        }
        for pair in chains.iter().flat_map(|chain| chain.windows(2)) {
            self.set_parent(pair[0], pair[1]);
        }
        for name in chains.iter().map(|chain| chain[0]) {
            if self.types.named.get(name.text).is_some_and(|&ty| !self.types.is_subtype(ty, ROOT)) {
                let message = format!("types nest deeper than the limit of {MAX_NESTING} levels");
                return self.report(Diagnostic::error(name.span, message));
            }
        }
    }

    fn set_parent(&mut self, child: Name<'a>, parent: Name<'a>) -> Option<()> {
        let (below, above) = (self.object_type(child)?, self.object_type(parent)?);
        if self.types.is_subtype(above, below) {
            return self.error(parent.span, format!("`{}` would be its own subtype", child.text));
        }
        match &mut self.types.sorts[below.index()] {
            Sort::Objects { parent: Some(old) } if *old == ROOT || *old == above => *old = above,
            _ if above == ROOT => {}
            _ => return self.leave_out(parent.span, "types with two parents"),
        }
        Some(())
    }

    pub(super) fn object_type(&mut self, name: Name<'a>) -> Option<TypeId> {
        if let Some(&ty) = self.types.named.get(name.text) {
            return Some(ty);
        }
        if BUILT_IN.contains(&name.text) {
            return self.error(name.span, format!("`{}` is not a type of objects", name.text));
        }
        self.unknown("type", name, |reader| {
            reader.types.named.keys().copied().chain(BUILT_IN).collect()
        })
    }

    /// The values of a fluent of this type.
    pub(super) fn range(&mut self, ty: &tree::Type<'a>) -> Option<Range> {
        match (ty.name.text, &ty.bounds) {
            ("integer" | "float" | "rational", None) => Some(Range::NUMBER),
            (name @ ("integer" | "float" | "rational"), Some(bounds)) => {
                self.bounds(bounds, name == "integer")
            }
            ("boolean", None) => Some(Range::Boolean),
            (_, None) => self.object_type(ty.name).map(Range::Object),
            (name, Some(bounds)) => {
                if name != "boolean" {
                    self.object_type(ty.name)?;
                }
                self.error(bounds.span, "only a type of numbers has bounds")
            }
        }
    }

    fn bounds(&mut self, bounds: &Interval<'a>, whole: bool) -> Option<Range> {
        let Ends::Pair(from, to) = &bounds.ends else {
            return self.error(bounds.span, "bounds are two numbers, as in `[0, 10]`");
        };
        let lower = self.bound(from, true, bounds.closed[0], whole);
        let (lower, upper) = (lower?, self.bound(to, false, bounds.closed[1], whole)?);
        if lower.as_ref().zip(upper.as_ref()).is_some_and(|(lower, upper)| lower > upper) {
            return self.error(bounds.span, "no number lies within these bounds");
        }
        Some(Range::Number { lower, upper })
    }

    /// The closed bound, or `Some(None)` for an infinite one.
    fn bound(
        &mut self,
        node: &Node<'a>,
        lower: bool,
        closed: bool,
        whole: bool,
    ) -> Option<Option<Number>> {
        let (negative, magnitude) = match &node.kind {
            Kind::Sum(parts) if parts.len() == 1 => (parts[0].0, &parts[0].1),
            _ => (false, node),
        };
        if magnitude.word() == Some("infinity") && negative == lower {
            return Some(None);
        }
        let value = self.constant(node, "bounds that are not written as numbers")?;
        Some(Some(match (closed, whole) {
            (_, true) if !value.is_integer() => {
                return self.error(node.span, "the bounds of an integer are whole numbers");
            }
            (true, _) => value,
            (false, true) if lower => value + Number::one(),
            (false, true) => value - Number::one(),
            (false, false) => return self.leave_out(node.span, "open bounds on a `float`"),
        }))
    }

    /// The objects that a parameter of this type ranges over.
    pub(super) fn parameter_type(&mut self, ty: &tree::Type<'a>) -> Option<TypeId> {
        let span = ty.name.span;
        let sort = match self.range(ty)? {
            Range::Object(ty) => return Some(ty),
            Range::Boolean => Sort::Booleans,
            Range::Number { lower: Some(lower), upper: Some(upper) }
                if ty.name.text == "integer" =>
            {
                let Some((lower, upper)) = lower.to_i64().zip(upper.to_i64()) else {
                    return self.leave_out(span, "integer parameters of more than 64 bits");
                };
                Sort::Integers(lower, upper)
            }
            Range::Number { .. } => {
                let message = "t2p leaves out parameters with infinitely many values";
                let help = "give it bounds, as in `integer [0, 10]`";
                return self.fail(Diagnostic::unsupported(span, message).with_help(help));
            }
        };
        if let Some(&known) = self.types.built_in.get(&sort) {
            return Some(known);
        }
        let ty = match sort {
            Sort::Integers(lower, upper) => self.add_integers(lower, upper, span)?,
            _ => {
                let members = ["false", "true"].map(|name| self.add_object(name.to_owned(), None));
                self.signature.types[ROOT.index()].members.extend(members);
                self.add_type("boolean".to_owned(), sort, members.to_vec())
            }
        };
        self.types.built_in.insert(sort, ty);
        Some(ty)
    }

    fn add_integers(&mut self, lower: i64, upper: i64, span: Span) -> Option<TypeId> {
        self.spend(usize::try_from(upper.abs_diff(lower)).unwrap_or(usize::MAX), span)?;
        let mut members = Vec::new();
        for value in lower..=upper {
            let known = self.types.integers.get(&value).copied();
            let object = known.unwrap_or_else(|| self.add_object(value.to_string(), Some(value)));
            self.types.integers.insert(value, object);
            members.push(object);
        }
        members.sort_unstable();
        let name = format!("integer [{lower}, {upper}]");
        Some(self.add_type(name, Sort::Integers(lower, upper), members))
    }

    pub(super) fn type_name(&self, ty: TypeId) -> &str {
        &self.signature.types[ty.index()].name
    }
}
