//! The planner against plans found by trial, and the validator against VAL, on random problems.

use std::ops::Range;
use std::process::Command;

use fastrand::Rng;
use t2p::{Ending, Problem, Source, ValidateOptions, Verdict};

use crate::generate::Case;
use crate::{judge, metric, options};

const TRIALS: usize = 300;

/// The least metric of some random plans, none of which has an action overlap itself.
fn best_by_trial(case: &Case, problem: &Problem, seed: u64) -> Option<f64> {
    let (mut random, mut rules) = (Rng::with_seed(seed), ValidateOptions::default());
    rules.forbid_self_overlap = true;
    let plans = (0..TRIALS).map(|_| case.plan(&mut random));
    let values =
        plans.filter_map(|plan| match problem.validate(Source::new("plan", plan), &rules) {
            Ok(Verdict::Valid(plan)) => Some(metric(&plan)),
            _ => None,
        });
    values.min_by(f64::total_cmp)
}

/// Fails on a wrong answer. Gives the counts of problems with a known plan, of those that the
/// planner solved, of those that it solved at least as well, and of those that it proved optimal.
fn campaign(seeds: Range<u64>, seconds: f64) -> [usize; 4] {
    let (mut counts, mut options) = ([0; 4], options(seconds));
    options.anytime = true;
    for seed in seeds {
        let mut case = Case::new(seed);
        if seed % 2 == 1 {
            case.problem = case.problem.replace("minimize", "minimize (+ (total-time)") + ")";
        }
        let problem = Problem::from_texts([&case.domain, &case.problem]).unwrap();
        let shown = format!("seed {seed}\n{}\n{}", case.domain, case.problem);
        let Some(known) = best_by_trial(&case, &problem, seed) else { continue };
        let outcome = problem.solve(&options).unwrap();
        assert!(!matches!(outcome.ending, Ending::Unsolvable(_)), "{:?} {shown}", outcome.ending);
        let found = outcome.plan().map(metric);
        let bound = outcome.plan().and_then(|plan| plan.bound.as_ref()).map(|bound| bound.to_f64());
        assert!(bound.is_none_or(|bound| bound <= known), "the bound {bound:?} is beaten: {shown}");
        // Separations are no part of a proof.
        let is_as_good = found.is_some_and(|found| found < known + 0.1);
        let is_proved = outcome.plan().is_some_and(|plan| plan.optimal);
        assert!(is_as_good || !is_proved, "{found:?} is not optimal: {shown}");
        let results = [true, found.is_some(), is_as_good, is_proved];
        if !is_as_good {
            println!("seed {seed}: {found:?} against {known}; {:?}", outcome.warnings);
        }
        counts = std::array::from_fn(|at| counts[at] + usize::from(results[at]));
    }
    counts
}

#[test]
fn no_known_plan_is_denied_or_beats_a_bound() {
    let [known, .., proved] = campaign(0..80, 0.2);
    assert!(known > 30 && proved > 5, "{known} {proved}");
}

#[test]
#[ignore = "takes a few minutes"]
fn full_campaign() {
    println!("known, solved, as good, proved: {:?}", campaign(0..6000, 0.1));
}

/// What VAL is known to judge otherwise; `docs/validation.md` tells how.
fn val_differs(case: &Case) -> bool {
    case.problem.contains("(hold-") || case.domain.contains("(preference c (over all")
}

#[test]
#[ignore = "needs VAL"]
fn verdicts_agree_with_val() {
    let val = std::env::var("VAL").expect("VAL names the program Validate");
    let folder = tempfile::tempdir().unwrap();
    let (mut compared, mut differences) = (0, Vec::new());
    for (seed, case) in (0..4000).map(|seed| (seed, Case::new(seed))) {
        let problem = Problem::from_texts([&case.domain, &case.problem]).unwrap();
        let plan = case.plan(&mut Rng::with_seed(seed));
        let own = judge(&problem, &plan);
        // The rules of PDDL 2.1 have a campaign of their own.
        let is_for_rules = own.as_ref().err().is_none_or(|why| why.contains("the constraint"));
        if val_differs(&case) || !is_for_rules || plan.is_empty() {
            continue;
        }
        let files =
            [("d", &case.domain), ("p", &case.problem), ("plan", &plan)].map(|(name, text)| {
                let path = folder.path().join(name);
                std::fs::write(&path, text).unwrap();
                path
            });
        let output = Command::new(&val).args(["-t", "0.001"]).args(files).output().unwrap();
        let output = String::from_utf8_lossy(&output.stdout);
        let value =
            output.split("Final value: ").nth(1).and_then(|rest| rest.split_whitespace().next());
        let theirs: Option<f64> = value.and_then(|value| value.parse().ok());
        compared += 1;
        if own.as_ref().ok().map(metric) != theirs {
            differences.push(seed);
            println!(
                "seed {seed}: {own:?} against {output}\n{}\n{}\n{plan}",
                case.domain, case.problem
            );
        }
    }
    assert!(differences.is_empty(), "of {compared}: {differences:?}");
    println!("{compared} verdicts agree");
}
