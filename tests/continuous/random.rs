//! Solves the random linear problems.

use std::env;
use std::process::Command;

use t2p::Ending;

use super::generate::{Planted, planted};
use super::*;

fn setting(name: &str, default: u64) -> u64 {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("bad {name}")))
}

fn attempt(case: &Planted, seconds: u64) -> Ending {
    let problem = read(&format!("{}{}", case.domain, case.problem));
    assert!(accepts(&problem, &case.plan), "{}{}\n{}", case.domain, case.problem, case.plan);
    let mut options = options();
    (options.first, options.limits.time) = (true, Some(Duration::from_secs(seconds)));
    problem.solve(&options).unwrap().ending
}

#[test]
fn the_first_planted_problems_are_solved() {
    for seed in 0..20 {
        assert!(matches!(attempt(&planted(seed), 120), Ending::Solved(_)), "seed {seed}");
    }
}

#[test]
#[ignore = "needs VAL"]
fn full_campaign() {
    let val = env::var_os("VAL").expect("VAL must name VAL's Validate program");
    let (first, count) = (setting("FIRST_SEED", 0), setting("COUNT", 2000));
    let folder = tempfile::tempdir().unwrap();
    let (mut missed, mut refused) = (Vec::new(), Vec::new());
    for seed in first..first + count {
        let case = planted(seed);
        let ending = attempt(&case, setting("SECONDS_EACH", 10));
        if count == 1 {
            println!("{}\n{}\n{}{ending:?}", case.domain, case.problem, case.plan);
        }
        assert!(!matches!(ending, Ending::Unsolvable(_)), "seed {seed}: {ending:?}");
        let Ending::Solved(plan) = ending else {
            missed.push(seed);
            continue;
        };
        let texts =
            [("domain", case.domain), ("problem", case.problem), ("plan", plan.to_string())];
        let files = texts.map(|(name, text)| {
            fs::write(folder.path().join(name), text).unwrap();
            folder.path().join(name)
        });
        let output = Command::new(&val).args(["-t", "0.001"]).args(files).output().unwrap().stdout;
        let is_accepted = String::from_utf8_lossy(&output).contains("Plan valid");
        refused.extend((!is_accepted && !plan.steps.is_empty()).then_some(seed));
    }
    println!("of {count}, missed {missed:?}, and VAL refused {refused:?}");
    assert!(refused.is_empty() && 100 * missed.len() as u64 <= count);
}
