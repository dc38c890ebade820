//! Types as sets of objects: which lies within which, and their unions.
//!
//! Named types come first and unions after them. `close_types` fills in the members once all named
//! types and all objects are declared.

use rustc_hash::{FxHashMap, FxHashSet};

use super::reader::Reader;
use super::report::Bend;
use crate::model::{ObjectId, ROOT, Type, TypeId};
use crate::syntax::limits::{MAX_ERRORS, MAX_TYPE_PAIRS};
use crate::syntax::{Diagnostic, Span, nearest};

/// How many values of one type fit where another is wanted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    All,
    Some,
    None,
}

#[derive(Default)]
pub(super) struct Hierarchy {
    /// For each type, its subtypes. Those of a union are its alternatives.
    children: Vec<Vec<TypeId>>,
    /// For each named type, the types that it is declared under, and where it first stands.
    parents: Vec<Vec<TypeId>>,
    places: Vec<Span>,
    /// The types that stand anywhere but after a dash in `:types`.
    pub mentioned: FxHashSet<TypeId>,
    unions: FxHashMap<Vec<TypeId>, TypeId>,
    fits: FxHashMap<(TypeId, TypeId), Fit>,
    /// Work that could grow with the square of the text.
    pairs: usize,
    /// An error about types has been reported, so a mismatch may be no fault of its own.
    pub damaged: bool,
}

/// The types in `pending`, and all that the edges lead to from them.
fn closure(mut pending: Vec<TypeId>, edges: &[Vec<TypeId>]) -> FxHashSet<TypeId> {
    let mut found = FxHashSet::from_iter(pending.iter().copied());
    while let Some(ty) = pending.pop() {
        pending.extend(edges[ty.index()].iter().filter(|&&next| found.insert(next)));
    }
    found
}

impl Hierarchy {
    pub fn add_subtype(&mut self, child: TypeId, parent: TypeId) {
        // The root holds every object whatever is said of it.
        if child != parent && parent != ROOT {
            self.children[parent.index()].push(child);
            self.parents[child.index()].push(parent);
        }
    }

    /// The named types that make up a type.
    fn parts(&self, ty: TypeId) -> Vec<TypeId> {
        if ty.index() < self.places.len() { vec![ty] } else { self.children[ty.index()].clone() }
    }
}

impl Reader<'_> {
    fn add_type(&mut self, name: String, children: Vec<TypeId>) -> TypeId {
        self.problem.signature.types.push(Type { name, members: Vec::new() });
        self.hierarchy.children.push(children);
        TypeId(self.hierarchy.children.len() as u32 - 1)
    }

    pub(super) fn add_named_type(&mut self, name: &str, place: Span) -> TypeId {
        self.hierarchy.parents.push(Vec::new());
        self.hierarchy.places.push(place);
        self.add_type(name.into(), Vec::new())
    }

    pub(super) fn type_name(&self, ty: TypeId) -> &str {
        &self.problem.signature.types[ty.index()].name
    }

    pub(super) fn union(&mut self, types: Vec<TypeId>) -> TypeId {
        if !self.count_pairs(0) {
            return ROOT;
        }
        let mut parts: Vec<_> = types.into_iter().flat_map(|ty| self.hierarchy.parts(ty)).collect();
        parts.sort();
        parts.dedup();
        if parts.len() == 1 || parts[0] == ROOT {
            return parts[0];
        }
        if let Some(&known) = self.hierarchy.unions.get(&parts) {
            return known;
        }
        let names: Vec<_> = parts.iter().map(|&part| self.type_name(part)).collect();
        let ty = self.add_type(format!("(either {})", names.join(" ")), parts.clone());
        self.count_pairs(self.type_name(ty).len());
        self.gather_members(ty);
        self.hierarchy.unions.insert(parts, ty);
        ty
    }

    /// Whether the work so far is within the limit.
    pub(super) fn count_pairs(&mut self, pairs: usize) -> bool {
        self.hierarchy.pairs = self.hierarchy.pairs.saturating_add(pairs);
        let within = self.hierarchy.pairs <= MAX_TYPE_PAIRS;
        if !within {
            let message = format!(
                "the hierarchy of types passes the limit of {MAX_TYPE_PAIRS} pairs of an object \
                 or a type and a type above it"
            );
            let place = self.hierarchy.places.get(1).copied().unwrap_or_default();
            self.report.add(Diagnostic::error(place, message));
            self.hierarchy.damaged = true;
        }
        within
    }

    fn gather_members(&mut self, ty: TypeId) {
        let children = self.hierarchy.children[ty.index()].iter();
        if !self
            .count_pairs(children.map(|&child| self.problem.signature.members(child).len()).sum())
        {
            return;
        }
        let types = &mut self.problem.signature.types;
        let mut members = std::mem::take(&mut types[ty.index()].members);
        for child in &self.hierarchy.children[ty.index()] {
            members.extend(&types[child.index()].members);
        }
        members.sort();
        members.dedup();
        types[ty.index()].members = members;
    }

    /// Gives each type the objects of its subtypes.
    pub(super) fn close_types(&mut self) {
        let children = self.hierarchy.children.iter();
        let edges: Vec<Vec<_>> =
            children.map(|types| types.iter().map(|ty| ty.index()).collect()).collect();
        for component in super::graph::components(&edges) {
            let ty = TypeId(component[0] as u32);
            if component.len() > 1 {
                let message = format!("the type `{}` is a subtype of itself", self.type_name(ty));
                self.report.add(Diagnostic::error(self.hierarchy.places[ty.index()], message));
                self.hierarchy.damaged = true;
            }
            self.gather_members(ty);
        }
    }

    /// A supertype needs no declaration, so a misspelt one makes a new type. It gives itself away
    /// by standing nowhere else, and it is surely a slip if the type that was meant is left empty.
    pub(super) fn check_supertypes(&mut self) {
        let (Hierarchy { mentioned, places, parents, .. }, types) =
            (&self.hierarchy, &self.problem.signature.types);
        let named = || (1..places.len() as u32).map(TypeId);
        for lone in named().filter(|ty| !mentioned.contains(ty)).take(MAX_ERRORS) {
            let Type { name, members } = &types[lone.index()];
            let others =
                named().filter(|ty| mentioned.contains(ty) && !parents[ty.index()].contains(&lone));
            let others = others.map(|ty| &types[ty.index()]);
            let Some(near) = nearest(name, others.clone().map(|ty| ty.name.as_str())) else {
                continue;
            };
            let (span, message) =
                (places[lone.index()], format!("the type `{name}` is not declared and not used"));
            if !members.is_empty()
                && others.clone().any(|ty| ty.name == near && ty.members.is_empty())
            {
                self.report.add(Diagnostic::error(span, message).suggesting(Some(near)));
            } else {
                self.report.bend(Bend::LoneType(lone), None, || {
                    Diagnostic::warning(span, message)
                        .with_help(format!("read as a type of its own; did you mean `{near}`?"))
                });
            }
        }
    }

    pub(super) fn fit(&mut self, given: TypeId, wanted: TypeId) -> Fit {
        if given == wanted || wanted == ROOT || self.hierarchy.damaged {
            return Fit::All;
        }
        if let Some(&fit) = self.hierarchy.fits.get(&(given, wanted)) {
            return fit;
        }
        let fit =
            if self.hierarchy.parts(given).into_iter().all(|part| self.is_within(part, wanted)) {
                Fit::All
            } else if given == ROOT || self.overlap(given, wanted) {
                Fit::Some
            } else {
                Fit::None
            };
        self.hierarchy.fits.insert((given, wanted), fit);
        fit
    }

    fn is_within(&mut self, named: TypeId, wanted: TypeId) -> bool {
        let above = closure(vec![named, ROOT], &self.hierarchy.parents);
        let parts = self.hierarchy.parts(wanted);
        self.count_pairs(above.len() + parts.len()) && parts.iter().any(|part| above.contains(part))
    }

    /// Whether two types have a subtype or an object in common.
    fn overlap(&mut self, one: TypeId, other: TypeId) -> bool {
        let [below_one, below_other] =
            [one, other].map(|ty| closure(vec![ty], &self.hierarchy.children));
        self.count_pairs(
            below_one.len() + below_other.len() + self.problem.signature.members(one).len(),
        );
        !below_one.is_disjoint(&below_other)
            || self
                .problem
                .signature
                .members(one)
                .iter()
                .any(|&object| self.has_type(object, other))
    }

    pub(super) fn has_type(&self, object: ObjectId, ty: TypeId) -> bool {
        let members = self.problem.signature.members(ty);
        // Objects of one type are mostly declared together, and then need no search.
        let offset = members.first().and_then(|first| object.index().checked_sub(first.index()));
        offset.and_then(|offset| members.get(offset)) == Some(&object)
            || members.binary_search(&object).is_ok()
            || self.hierarchy.damaged
    }
}
