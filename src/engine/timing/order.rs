//! Which points of an order have to keep it: those that use one slot in ways that conflict.

use rustc_hash::FxHashMap;

use crate::ground::Access;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Use {
    /// By a happening itself. Two of these that conflict are epsilon apart.
    Lock(Access),
    /// A read by what lasts, such as an invariant.
    Watch,
    /// A change of its rate. Like increases, these commute.
    Steer,
    /// Conflicts with every use, and needs no gap.
    Hold,
}

impl Use {
    fn conflicts(self, other: Self) -> bool {
        let reads = |kind| matches!(kind, Self::Lock(Access::Read) | Self::Watch);
        let adds = |kind| matches!(kind, Self::Lock(Access::Increase) | Self::Steer);
        !(reads(self) && reads(other) || adds(self) && adds(other))
    }
}

#[derive(Default)]
pub(super) struct Order {
    uses: FxHashMap<usize, Vec<(usize, Use)>>,
    /// The points that the one in hand has to follow, each with whether they clash.
    pub earlier: Vec<(usize, bool)>,
}

impl Order {
    pub fn record(&mut self, point: usize, slot: usize, kind: Use) {
        let uses = self.uses.entry(slot).or_default();
        if uses.iter().rev().take_while(|used| used.0 == point).any(|used| used.1 == kind) {
            return;
        }
        let mut conflicted = false;
        for &(other, theirs) in uses.iter().rev().filter(|used| used.0 != point) {
            if kind.conflicts(theirs) {
                self.earlier.push((other, matches!((kind, theirs), (Use::Lock(_), Use::Lock(_)))));
                conflicted = true;
            }
            // That use comes before this one, and after all that this one would have to follow.
            if conflicted && (theirs == kind || theirs == Use::Lock(Access::Assign)) {
                break;
            }
        }
        uses.push((point, kind));
    }
}
