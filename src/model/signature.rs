//! The vocabulary of a problem: its types, objects and fluents, with names spelt as declared.

use super::Number;
use crate::syntax::Span;

/// Declares an index into one table.
macro_rules! id {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub(crate) struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
pub(crate) use id;

id!(TypeId);
id!(ObjectId);
id!(FluentId);

/// The type that holds every object that is not an integer.
pub(crate) const ROOT: TypeId = TypeId(0);

#[derive(Clone, Debug, Default)]
pub(crate) struct Signature {
    /// The first is [`ROOT`].
    pub types: Vec<Type>,
    pub objects: Vec<Object>,
    pub fluents: Vec<Fluent>,
}

/// A set of objects. An `either` type and a bounded integer parameter's range are types too.
#[derive(Clone, Debug)]
pub(crate) struct Type {
    pub name: String,
    /// Sorted, with the objects of every subtype.
    pub members: Vec<ObjectId>,
}

#[derive(Clone, Debug)]
pub(crate) struct Object {
    pub name: String,
    /// The value, if this object stands for an integer argument. One object stands for each.
    pub integer: Option<i64>,
}

/// A predicate or a function.
#[derive(Clone, Debug)]
pub(crate) struct Fluent {
    pub name: String,
    pub parameters: Vec<TypeId>,
    pub range: Range,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Range {
    Boolean,
    /// No state of a plan may hold a value outside the bounds.
    Number {
        lower: Option<Number>,
        upper: Option<Number>,
    },
    Object(TypeId),
}

impl Range {
    pub const NUMBER: Self = Self::Number { lower: None, upper: None };
}

impl Signature {
    pub fn members(&self, ty: TypeId) -> &[ObjectId] {
        &self.types[ty.index()].members
    }

    pub fn is_member(&self, object: ObjectId, ty: TypeId) -> bool {
        self.members(ty).binary_search(&object).is_ok()
    }

    pub fn fluent(&self, fluent: FluentId) -> &Fluent {
        &self.fluents[fluent.index()]
    }

    pub fn object(&self, object: ObjectId) -> &Object {
        &self.objects[object.index()]
    }

    /// `(name a b)`: a ground action or fluent as plans and messages write it.
    pub fn call(&self, name: &str, arguments: &[ObjectId]) -> String {
        let arguments: String =
            arguments.iter().flat_map(|&object| [" ", &self.object(object).name]).collect();
        format!("({name}{arguments})")
    }
}
