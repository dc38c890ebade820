//! Compares the validator's verdicts with VAL's, on plans with one step changed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use fastrand::Rng;
use rayon::prelude::*;

use crate::case::Case;
use crate::steps::{mutated, parse_plan, plan_text};
use crate::tools::{Tools, setting, write};
use crate::val::{self, Agreement};

const UNEXPLAINED: &str = "differ";

/// `PLANS` names a file whose lines each give a domain, a problem and a plan, split by tabs.
/// Without it, the plans are those planted in random problems.
#[test]
#[ignore = "needs VAL"]
fn verdicts_agree_with_val() {
    let tools = Tools::from_environment();
    let list = std::env::var_os("PLANS").map(|path| std::fs::read_to_string(path).unwrap());
    let listed: Vec<Vec<PathBuf>> = list
        .iter()
        .flat_map(|list| list.lines())
        .map(|l| l.split('\t').map(Into::into).collect())
        .collect();
    let judge = |seed: u64| {
        let folder = tempfile::tempdir().unwrap();
        let (domain, problem, plan, source) = if listed.is_empty() {
            let case = Case::new(2 * seed).plain();
            let file = |name, text| write(folder.path(), name, text);
            let source = format!("{}\n{}", case.domain, case.problem);
            (
                file("d.pddl", &case.domain),
                file("p.pddl", &case.problem),
                case.planted.unwrap(),
                source,
            )
        } else {
            let files = &listed[seed as usize % listed.len()];
            let plan = std::fs::read_to_string(&files[2]).unwrap();
            (files[0].clone(), files[1].clone(), plan, files[2].display().to_string())
        };
        let plan = plan_text(&mutated(&parse_plan(&plan), &mut Rng::with_seed(seed)));
        let (kind, detail) =
            compare(&tools, &[&domain, &problem, &write(folder.path(), "plan", &plan)]);
        if kind == UNEXPLAINED {
            println!(
                "## seed {seed}\n{source}\n{}{detail}\n",
                if listed.is_empty() { &plan } else { "" }
            );
        }
        kind
    };
    let mut counts = BTreeMap::new();
    for kind in (0..setting("COUNT", 1000)).into_par_iter().map(judge).collect::<Vec<_>>() {
        *counts.entry(kind).or_insert(0) += 1;
    }
    println!("{counts:#?}");
    assert!(!counts.contains_key(UNEXPLAINED));
}

fn compare(tools: &Tools, files: &[&Path; 3]) -> (&'static str, String) {
    let own = tools.t2p("validate", files, "");
    let message = own.output + &own.errors;
    let failure = match own.code {
        Some(0) if message.contains("holds only on time steps") => return ("discrete", message),
        Some(0) => None,
        Some(10) => Some(message.as_str()),
        _ => return (UNEXPLAINED, message),
    };
    match val::compare(tools.val.as_ref().unwrap(), files, 0.001, failure) {
        Agreement::Same if failure.is_none() => ("both valid", message),
        Agreement::Same => ("both invalid", message),
        Agreement::NoOpinion => ("VAL cannot judge", message),
        Agreement::Known(reason) => (reason, message),
        Agreement::Differs(account) => (UNEXPLAINED, message + &account),
    }
}
