//! Finds the name that a misspelt one was meant to be.

/// Longer names get no suggestion, since comparing two takes quadratic time.
const LONGEST: usize = 100;
/// The search gives up after comparing this many pairs of characters.
const MOST_WORK: usize = 2_000_000;

/// The first of the closest candidates, if one is close enough. Letter case is ignored.
pub(crate) fn nearest<'a>(
    name: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > LONGEST {
        return None;
    }
    let name = name.to_lowercase();
    let allowed = name.chars().count().div_ceil(3);
    let mut work = 0;
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(name.len()) <= allowed)
        .take_while(|candidate| {
            work += candidate.len() * name.len();
            work <= MOST_WORK
        })
        .map(|candidate| (strsim::osa_distance(&name, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn only_a_close_name_is_suggested() {
        let names = ["truck", "Track-1", "package"];
        assert_eq!(nearest("trcuk", names), Some("truck"));
        assert_eq!(nearest("TRACK_1", names), Some("Track-1"));
        assert_eq!(nearest("depot", names), None);
    }
}
