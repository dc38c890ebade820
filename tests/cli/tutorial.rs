//! Follows `docs/tutorial.md`: saves its files, and runs its commands in a shell.

use std::process::Command;

use crate::common::*;

#[test]
fn every_command_ends_as_the_tutorial_shows() {
    let (tutorial, scratch) = (read("docs/tutorial.md"), Scratch::new());
    let mut commands = 0;
    for pair in tutorial.split("```").collect::<Vec<_>>().chunks_exact(2) {
        let (prose, (language, block)) = (pair[0], pair[1].split_once('\n').unwrap());
        if language == "pddl" {
            scratch.write(prose.rsplit('`').nth(1).unwrap(), block);
            continue;
        }
        let (line, shown) = block.strip_prefix("$ ").unwrap().split_once('\n').unwrap();
        let script = format!(r#"t2p() {{ "$0" "$@"; }}; exec 2>&1; {line}"#);
        let mut shell = Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_t2p")]).current_dir(scratch.path(""));
        let run = run(&mut shell);
        // Up to the first colon or line end: the verdict, without its wording or its figures.
        let verdict = |text: &str| text.split([':', '\n']).next().map(str::to_owned);
        assert_eq!(verdict(&run.stdout), verdict(shown), "{line}: {run:?}");
        commands += 1;
    }
    assert_eq!(commands, tutorial.matches("\n$ ").count());
    assert!(read(&scratch.path("plan.html")).contains("(battery drone1)"));
}
