//! Asks VAL, and tells the known reasons for a different verdict from new ones.

use std::fs::read_to_string;
use std::path::Path;
use std::process::Command;

use crate::steps::parse_plan;
use crate::tools::{run, write};
use crate::tree::Tree;

pub enum Agreement {
    Same,
    /// VAL crashed, or could not read the files.
    NoOpinion,
    /// For one of the reasons that `docs/validation.md` lists.
    Known(&'static str),
    /// With VAL's account.
    Differs(String),
}

/// VAL's verdict, with its account of a failure.
fn ask(program: &Path, files: &[&Path; 3], epsilon: f64) -> Option<Result<(), String>> {
    let mut command = Command::new("timeout");
    command.arg("20").arg(program).args(["-v", "-t", &epsilon.to_string()]).args(files);
    let output = run(&mut command).output;
    if output.contains("Plan valid") {
        return Some(Ok(()));
    }
    let last = &output[output.rfind("Checking next happening").unwrap_or(0)..];
    let account: Vec<_> = last.lines().filter(|line| !line.is_empty()).take(16).collect();
    (output.contains("Plan failed") || output.contains("Plan invalid"))
        .then(|| Err(account.join("\n")))
}

/// `failure` is t2p's message, if it holds the plan invalid.
pub fn compare(
    program: &Path,
    files: &[&Path; 3],
    epsilon: f64,
    failure: Option<&str>,
) -> Agreement {
    let Some(verdict) = ask(program, files, epsilon) else { return Agreement::NoOpinion };
    if verdict.is_ok() == failure.is_none() {
        return Agreement::Same;
    }
    let folder = tempfile::tempdir().unwrap();
    let sharp = |name, file| write(folder.path(), name, &sharpened(&read_to_string(file).unwrap()));
    let second =
        ask(program, &[&sharp("d.pddl", files[0]), &sharp("p.pddl", files[1]), files[2]], epsilon);
    if second.as_ref().is_some_and(|second| second.is_ok() == failure.is_none()) {
        return Agreement::Known("strict comparison");
    }
    let plan = read_to_string(files[2]).unwrap();
    let account = second.unwrap_or(verdict).err().unwrap_or_default();
    let reason = match failure {
        Some(failure) => stricter(failure, &read_to_string(files[0]).unwrap()),
        None => more_lenient(&account, &read_to_string(files[0]).unwrap(), &plan, epsilon),
    };
    reason.map_or(Agreement::Differs(account), Agreement::Known)
}

/// VAL takes `(> a b)` to hold where the sides are equal. This is a text that it reads as meant.
fn sharpened(text: &str) -> String {
    let mut sharpen = |tree: Tree| match (&tree, tree.head()) {
        (Tree::List(items), sign @ ("<" | ">")) if items.len() == 3 => {
            let shift = if sign == ">" { "+" } else { "-" };
            Tree::parse(&format!("({sign}= {} ({shift} {} 0.00011))", items[1], items[2]))
        }
        _ => tree,
    };
    Tree::parse(text).map(&mut sharpen).to_string()
}

/// Why t2p may refuse a plan that VAL accepts.
fn stricter(failure: &str, domain: &str) -> Option<&'static str> {
    if failure.contains("that clash") && !failure.contains("at the same time") {
        Some("closer than epsilon")
    } else if failure.contains("that clash") && failure.matches(" sets ").count() == 2 {
        Some("one fact set twice")
    } else if failure.contains(" reads ") && is_in_a_when(failure, domain) {
        Some("read by an effect that does not fire")
    } else if failure.contains("has no value") || failure.contains("divides by zero") {
        Some("undefined value")
    } else {
        None
    }
}

/// Whether a conditional effect mentions the fluent of a clash.
fn is_in_a_when(clash: &str, domain: &str) -> bool {
    let fluent = clash.split(", which").next().and_then(|start| start.rsplit('(').next());
    let name = fluent.and_then(|fluent| fluent.split([' ', ')']).next()).unwrap_or_default();
    let mut found = false;
    Tree::parse(domain).map(&mut |tree| {
        found |=
            tree.head() == "when" && tree.to_string().split([' ', '(', ')']).any(|w| w == name);
        tree
    });
    found
}

/// Why t2p may accept a plan that VAL refuses.
fn more_lenient(account: &str, domain: &str, plan: &str, epsilon: f64) -> Option<&'static str> {
    let has_merged_ends = epsilon >= 0.005 && plan.contains("[0.0005]");
    let mut instant = parse_plan(plan).into_iter().filter(|step| step.duration == Some(0.0));
    let is_blamed =
        |call: &str| account.contains(&format!("in:\nInvariant for {}", call.to_lowercase()));
    // VAL names no second party when the condition of such an effect clashes with its own start.
    let blames_a_guard = |line: &str| {
        let is_alone = line.contains(") - start") && !line.contains(" and ");
        line.starts_with("Mutex violation")
            && (account.contains("conditional effect monitor")
                || is_alone && domain.contains("(when (at start"))
    };
    if has_merged_ends || instant.any(|step| is_blamed(&step.call)) {
        Some("step of no duration")
    } else if account.lines().any(blames_a_guard)
        || account.contains("Violation in conditional effect")
    {
        Some("conditional effect as a happening of its own")
    } else if account.lines().skip(1).find(|l| !l.starts_with("WARNING"))
        == Some("Plan failed to execute")
    {
        Some("one fact written twice in a happening")
    } else {
        None
    }
}
