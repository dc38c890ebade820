//! Legal PDDL names, distinct whatever their letter case.

use rustc_hash::FxHashSet;

/// Words that a PDDL+ reader may take for syntax wherever they stand.
const KEYWORDS: &str = "abs acos all always always-within and asin assign at-most-once atan atan2 \
    cos decrease define domain either end exists exp forall hold-after hold-during imply increase \
    is-violated log max maximize min minimize not number object oneof or over preference problem \
    scale-down scale-up sin sometime sometime-after sometime-before sqrt start tan total-time \
    undefined unknown when within";

/// One namespace.
#[derive(Clone, Default)]
pub(super) struct Names {
    /// In lower case.
    taken: FxHashSet<String>,
}

fn is_name_character(character: char) -> bool {
    character.is_ascii_alphanumeric() || matches!(character, '-' | '_')
}

pub(super) fn legal(name: &str) -> String {
    let words: Vec<_> = name.split(|c| !is_name_character(c)).filter(|w| !w.is_empty()).collect();
    let name = words.join("_");
    if !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
        format!("n{name}")
    } else if KEYWORDS.split(' ').any(|keyword| keyword.eq_ignore_ascii_case(&name)) {
        format!("{name}_")
    } else {
        name
    }
}

impl Names {
    /// Takes a name as near to the wanted one as is legal and free.
    pub fn fresh(&mut self, wanted: &str) -> String {
        let stem = legal(wanted);
        let (mut name, mut count) = (stem.clone(), 1);
        while !self.taken.insert(name.to_ascii_lowercase()) {
            count += 1;
            name = format!("{stem}-{count}");
        }
        name
    }

    /// Takes all these names, and respells those that must be. The others come first, so that no
    /// respelling displaces them.
    pub fn claim<'a>(&mut self, names: impl IntoIterator<Item = &'a mut String>) {
        let unfit: Vec<_> = (names.into_iter())
            .filter(|name| legal(name) != **name || !self.taken.insert(name.to_ascii_lowercase()))
            .collect();
        for name in unfit {
            *name = self.fresh(name);
        }
    }
}
