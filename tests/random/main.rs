//! The planner and the validator on seeded random problems. `docs/validation.md` tells how to run
//! the two campaigns that need VAL.

mod case;
mod differential;
mod generate;
mod steps;
mod tools;
mod tree;
mod trial;
mod val;

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use case::Case;
use tools::{Tools, setting};
use trial::{Note, Trial};

/// Prints the count of each note and up to `shown` small examples of it, and fails on a fault.
fn campaign(trial: &Trial, seeds: Range<u64>, shown: usize) {
    let notes: Vec<_> =
        seeds.into_par_iter().map(|seed| (seed, trial.run(&Case::new(seed)))).collect();
    let mut kinds: BTreeMap<Note, Vec<(u64, String)>> = BTreeMap::new();
    for (seed, notes) in notes {
        notes
            .into_iter()
            .for_each(|(note, detail)| kinds.entry(note).or_default().push((seed, detail)));
    }
    for (note, found) in &kinds {
        let seeds: Vec<_> = found.iter().map(|(seed, _)| seed).take(12).collect();
        println!("{note:?}: {} (seeds {seeds:?})", found.len());
    }
    for (note, found) in kinds.range(Note::PlantedPlanTimedOut..) {
        for (seed, detail) in found.iter().take(shown) {
            println!("{}", trial.minimised(Case::new(*seed), *note, detail.clone()));
        }
    }
    let faults: Vec<_> =
        kinds.range(Note::Crash..).map(|(note, found)| (note, &found[0])).collect();
    assert!(faults.is_empty(), "the first fault of each kind, with its seed: {faults:#?}");
}

#[test]
fn the_planner_gives_no_wrong_answer_on_a_slice() {
    campaign(&Trial { tools: &Tools::own(), seconds: 0.25 }, 0..120, 0);
}

#[test]
fn the_slice_covers_the_language_and_half_of_it_has_a_planted_plan() {
    let cases: Vec<_> = (0..120).map(|seed| Case::new(seed).plain()).collect();
    assert_eq!(cases.iter().filter(|case| case.planted.is_some() && case.is_sound()).count(), 60);
    let all: String = cases.iter().flat_map(|case| [&*case.domain, &case.problem]).collect();
    let words = "(or ,(imply ,(exists ,(forall ,(when (at start,(when (over all,(either ,(scale-,#t,\
                 (* ?duration,(<= ?duration,(= ?duration (len,(:derived,(holder),(at 1 ,(:action ";
    for word in words.split(',') {
        assert!(all.contains(word), "no problem has {word}");
    }
    assert_eq!(Case::new(6).plain().domain, cases[6].domain);
}

#[test]
#[ignore = "needs VAL, and some minutes"]
fn full_campaign() {
    let trial = Trial { tools: &Tools::from_environment(), seconds: setting("SECONDS_EACH", 0.2) };
    let first = setting("FIRST_SEED", 0);
    campaign(&trial, first..first + setting("COUNT", 10_000), setting("EXAMPLES", 1));
}
