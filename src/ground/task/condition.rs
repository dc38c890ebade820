//! Ground conditions, effects and locks.

use super::*;

/// One conjunct of a condition. Literals sort first, by their fact.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Test(u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TestKind {
    Literal(Fact, bool),
    /// An index into the comparisons.
    Comparison(usize),
    /// An index into the disjunctions.
    Any(usize),
}

impl Test {
    const COMPARISON: u32 = 2 << 30;
    const ANY: u32 = 3 << 30;

    #[inline]
    pub fn literal(fact: Fact, value: bool) -> Self {
        Self(fact.0 << 1 | u32::from(value))
    }

    pub fn comparison(index: usize) -> Self {
        Self(Self::COMPARISON | index as u32)
    }

    pub fn any(index: usize) -> Self {
        Self(Self::ANY | index as u32)
    }

    #[inline]
    pub fn kind(self) -> TestKind {
        match self.0 {
            ..Self::COMPARISON => TestKind::Literal(Fact(self.0 >> 1), self.0 & 1 == 1),
            Self::COMPARISON..Self::ANY => {
                TestKind::Comparison((self.0 - Self::COMPARISON) as usize)
            }
            Self::ANY.. => TestKind::Any((self.0 - Self::ANY) as usize),
        }
    }

    #[inline]
    pub fn as_literal(self) -> Option<(Fact, bool)> {
        if let TestKind::Literal(fact, value) = self.kind() { Some((fact, value)) } else { None }
    }
}

/// A sorted conjunction.
pub(crate) type Condition = Box<[Test]>;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Effect {
    Clear(Fact),
    Set(Fact),
    Assign(Var, ValueId),
    Increase(Var, ValueId),
    When(Box<Conditional>),
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Conditional {
    pub condition: Condition,
    /// None of them is conditional.
    pub effects: Box<[Effect]>,
}

/// Each simple effect with the condition under which it takes place.
pub(crate) fn flatten(effects: &[Effect]) -> impl Iterator<Item = (&[Test], &Effect)> {
    effects.iter().flat_map(|effect| {
        let (condition, inner): (&[Test], _) = match effect {
            Effect::When(when) => (&when.condition, &when.effects[..]),
            simple => (&[], std::slice::from_ref(simple)),
        };
        inner.iter().map(move |effect| (condition, effect))
    })
}

/// The paper's three locks. To both read and increase a fluent takes the assign lock, which
/// clashes with just the same things.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Read,
    Increase,
    Assign,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Lock(u32);

impl Lock {
    pub fn new(slot: Slot, access: Access) -> Self {
        Self(slot.0 << 2 | access as u32)
    }

    #[inline]
    pub fn slot(self) -> Slot {
        Slot(self.0 >> 2)
    }

    #[inline]
    pub fn access(self) -> Access {
        match self.0 & 3 {
            0 => Access::Read,
            1 => Access::Increase,
            _ => Access::Assign,
        }
    }
}
