//! Every folder under `tests/cases` gets its expected answer from the binary.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};

fn t2p(command: &str, case: &Path, more: &[&Path]) -> Output {
    let files = ["domain.pddl", "problem.pddl", "problem.anml"].map(|name| case.join(name));
    let flags = fs::read_to_string(case.join("flags")).unwrap_or_default();
    Command::new(env!("CARGO_BIN_EXE_t2p"))
        .arg(command)
        .args(files.iter().filter(|file| file.exists()))
        .args(flags.split_whitespace().filter(|_| command == "solve"))
        .args(more)
        .output()
        .unwrap()
}

#[test]
fn each_case_gets_its_expected_answer() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases");
    let cases: Vec<_> = fs::read_dir(folder)
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.is_dir())
        .collect();
    assert!(cases.len() >= 28);
    for case in cases {
        let expect = fs::read_to_string(case.join("expect")).unwrap();
        let lines: Vec<_> = expect.lines().collect();
        let plan = scratch.path().join("plan");
        let solved = t2p("solve", &case, &[Path::new("-o"), &plan]);
        let (code, errors) =
            (solved.status.code().unwrap(), String::from_utf8_lossy(&solved.stderr));
        assert!(
            lines[0].split(' ').any(|allowed| allowed == code.to_string()),
            "{case:?}: exit {code}\n{errors}"
        );
        assert!(lines.get(2).is_none_or(|word| errors.contains(word)), "{case:?}: {errors}");
        let plans = [
            Some(plan).filter(|_| code == 0),
            Some(case.join("witness.plan")).filter(|path| path.exists()),
        ];
        for plan in plans.into_iter().flatten() {
            assert!(t2p("validate", &case, &[&plan]).status.success(), "{case:?}: {plan:?}");
        }
    }
}
