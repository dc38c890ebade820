//! The planner's default search against brute force over the oracle.

use std::time::{Duration, Instant};

use super::brute_force::with_hard_goal;
use super::random::sample;
use super::{Tally, describe, has_zero_duration, note_features};
use crate::budget::Budget;
use crate::planner::{Ending, Settings, plan};

/// Only keeps a faulty search from hanging the test.
const PATIENCE: Duration = Duration::from_secs(60);

#[test]
fn the_default_search_finds_a_plan_whenever_brute_force_does() {
    let mut tally = Tally::default();
    for (sample, witness) in (0..200).map(sample).filter_map(with_hard_goal) {
        let problem = &sample.problem;
        let budget = Budget::new(Instant::now(), Some(PATIENCE), None, Default::default());
        match plan(problem, &Settings::default(), &budget, &|_| ()).ending {
            Ending::Solved(_) => note_features(&mut tally, problem, &witness),
            // The search holds a step that takes no time to its `over all` condition, though the
            // semantics do not. It may miss such a plan, but must not call that a proof.
            Ending::Exhausted(_) if has_zero_duration(&witness) => {}
            ending => panic!("{ending:?}\n{}{}", sample.text, describe(problem, &witness)),
        }
    }
    tally.assert_at_least(3);
}
