//! Finds happenings that clash: they lie less than epsilon apart, and one reads what the other
//! writes, or one assigns what the other assigns or increases.

use rustc_hash::FxHashMap;

use super::agenda::{Happening, What};
use super::num::Num;
use super::state::Ground;
use crate::model::{Pattern, Signature};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Access {
    Read,
    Assign,
    Increase,
}

impl Access {
    const ALL: [Self; 3] = [Self::Read, Self::Assign, Self::Increase];

    pub fn verb(self) -> &'static str {
        match self {
            Self::Read => "reads",
            Self::Assign => "sets",
            Self::Increase => "changes",
        }
    }
}

/// For each fluent and kind of access: the latest happening, the latest other one of its step, and
/// the latest of any other step. If any earlier happening clashes with a new one, one of these does.
#[derive(Default)]
pub(super) struct Accesses {
    latest: FxHashMap<Ground, [[Option<usize>; 3]; 3]>,
    /// Where there are derived predicates: the patterns read and the fluents written, in order.
    patterns: Vec<(usize, Pattern)>,
    writes: Vec<(usize, (Ground, Access))>,
}

/// The entries that lie close enough to `agenda[index]` to clash with it.
fn near<'e, T>(
    entries: &'e [(usize, T)],
    agenda: &'e [Happening],
    index: usize,
    epsilon: &Num,
) -> impl Iterator<Item = &'e (usize, T)> + use<'e, T> {
    let first =
        entries.partition_point(|entry| !are_close(&agenda[entry.0], &agenda[index], epsilon));
    entries[first..].iter()
}

fn is_one_step(a: &Happening, b: &Happening) -> bool {
    match (&a.what, &b.what) {
        (What::Timed(_), What::Timed(_)) => true,
        (What::Step(i, _), What::Step(j, _)) => i == j,
        _ => false,
    }
}

/// Timed effects never clash with each other, and the places of one step only at one instant.
fn allied(a: &Happening, b: &Happening) -> bool {
    is_one_step(a, b)
        && match (&a.what, &b.what) {
            (What::Step(_, here), What::Step(_, there)) => here == there || a.time != b.time,
            _ => true,
        }
}

pub(super) fn are_close(earlier: &Happening, later: &Happening, epsilon: &Num) -> bool {
    (&later.time - &earlier.time).below(epsilon)
}

impl Accesses {
    /// Notes a read of all that a pattern matches, and gives an earlier write that it clashes with.
    pub fn record_pattern(
        &mut self,
        agenda: &[Happening],
        index: usize,
        pattern: Pattern,
        epsilon: &Num,
        signature: &Signature,
    ) -> Option<(usize, (Ground, Access))> {
        let clash = near(&self.writes, agenda, index, epsilon).find(|(earlier, (fluent, _))| {
            pattern.matches(fluent.fluent, &fluent.arguments, signature)
                && !allied(&agenda[*earlier], &agenda[index])
        });
        self.patterns.push((index, pattern));
        clash.cloned()
    }

    /// Notes a write, and gives an earlier read of a pattern that it clashes with.
    pub fn record_for_patterns(
        &mut self,
        agenda: &[Happening],
        index: usize,
        (fluent, access): (&Ground, Access),
        epsilon: &Num,
        signature: &Signature,
    ) -> Option<(usize, Access)> {
        self.writes.push((index, (fluent.clone(), access)));
        let clash = near(&self.patterns, agenda, index, epsilon).find(|(earlier, pattern)| {
            pattern.matches(fluent.fluent, &fluent.arguments, signature)
                && !allied(&agenda[*earlier], &agenda[index])
        });
        clash.map(|&(earlier, _)| (earlier, Access::Read))
    }

    /// Notes an access by `agenda[index]`, and gives an earlier one that it clashes with.
    pub fn record(
        &mut self,
        agenda: &[Happening],
        index: usize,
        fluent: &Ground,
        access: Access,
        epsilon: &Num,
    ) -> Option<(usize, Access)> {
        let (latest, this) = (self.latest.entry(fluent.clone()).or_default(), &agenda[index]);
        for other in Access::ALL {
            if other != access || access == Access::Assign {
                for &earlier in latest[other as usize].iter().flatten() {
                    let that = &agenda[earlier];
                    if !allied(that, this) && are_close(that, this, epsilon) {
                        return Some((earlier, other));
                    }
                }
            }
        }
        let [last, own, other] = &mut latest[access as usize];
        if let Some(replaced) = last.replace(index).filter(|&replaced| replaced != index) {
            *(if is_one_step(&agenda[replaced], this) { own } else { other }) = Some(replaced);
        }
        None
    }
}
