//! Fuzzes the plan reader, and the validator behind it, on a temporal, a PDDL+ and an ANML problem.

#![no_main]

use std::sync::LazyLock;
use std::time::Duration;

use t2p::{Problem, Source, ValidateOptions};

const TEXTS: [&[&str]; 3] = [
    &[
        include_str!("../../examples/workshop/domain.pddl"),
        include_str!("../../examples/workshop/problem.pddl"),
    ],
    &[include_str!("../seeds/pddl/hybrid.pddl")],
    &[include_str!("../../examples/rover/rover.anml")],
];

static PROBLEMS: LazyLock<[Problem; 3]> = LazyLock::new(|| {
    TEXTS.map(|texts| Problem::from_texts(texts).expect("our own files are sound"))
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut options = ValidateOptions::default();
    // A PDDL+ plan may ask for any number of steps.
    options.limits.time = Some(Duration::from_millis(20));
    for problem in PROBLEMS.iter() {
        if let Err(error) = problem.validate(Source::new("plan", bytes), &options) {
            t2p_fuzz::check_refusal(&error);
        }
    }
});
