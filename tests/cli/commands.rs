//! Each command's output and exit codes. The limits' codes are in `limits.rs`, and that of a panic
//! is tested in `src/cli/emergency.rs`.

use crate::common::*;

#[test]
fn the_examples_are_solved_and_their_plans_are_valid() {
    for files in [&[DOMAIN, PROBLEM][..], &["examples/rover/rover.anml"]] {
        let solved = t2p(&[&["solve", "--strict"], files].concat()).exits(0);
        assert_eq!(solved.stderr, "");
        let judged = t2p_reading(&[&["validate"], files, &["-"]].concat(), &solved.stdout).exits(0);
        assert!(judged.stdout.starts_with("Plan valid\nMakespan: "), "{judged:?}");
    }
}

#[test]
fn steps_keep_their_spelling_and_only_durative_ones_have_a_duration() {
    let run = t2p(&["solve", TEA]).exits(0);
    let [boil, serve] = run.steps()[..] else { panic!("{run:?}") };
    assert!(boil.starts_with("0.000: (Boil Kettle1) [3.333"), "{boil}");
    assert!(serve.starts_with("3.33") && serve.ends_with(": (serve Kettle1)"), "{serve}");
}

#[test]
fn a_hybrid_plan_states_its_step_and_its_end() {
    let run = t2p(&["solve", BATH, "--delta", "0.5"]).exits(0);
    assert!(run.stdout.ends_with("; Delta: 0.5\n; End: 12.000\n0.000: (open-tap)\n"), "{run:?}");
    t2p_reading(&["validate", BATH, "-"], &run.stdout).exits(0);
}

#[test]
fn one_thread_repeats_exactly() {
    let solve = || t2p(&["solve", DOMAIN, PROBLEM, "--threads", "1"]).exits(0).stdout;
    assert_eq!(solve(), solve());
}

#[test]
fn statistics_go_to_standard_error() {
    let run = t2p(&["solve", TEA, "--stats"]).exits(0).says("states evaluated: ");
    assert_eq!(run.says("transitions: ").steps().len(), 2);
}

#[test]
fn a_proof_is_exit_10_and_no_proof_is_exit_14() {
    let no_water = read(TEA).replace("(:init (cold Kettle1))", "(:init)");
    assert_eq!(t2p_reading(&["solve", "-"], &no_water).exits(10).says("unsolvable").stdout, "");
    t2p(&["solve", ECHO, "--search", "wa", "--delta", "1"]).exits(14).says("no plan found");
}

#[test]
fn bad_input_is_exit_2_with_its_place() {
    let misspelt = read(TEA).replace("(:goal (served))", "(:goal (servd))");
    for command in ["solve", "check"] {
        let run = t2p_reading(&[command, "-"], &misspelt).exits(2);
        assert_eq!(run.says("<stdin>:16:").says("(:goal (servd))").stdout, "");
    }
    t2p(&["check", "no such.pddl"]).exits(2).says("cannot read no such.pddl");
    t2p_reading(&["validate", TEA, "-"], "0: (brew kettle1) [1]").exits(2).says("brew");
}

#[test]
fn bad_usage_is_exit_2_with_its_cause() {
    for (flags, cause) in [
        (&["--epsilon", "0"][..], "epsilon must be a positive"),
        (&["--delta", "-1"], "delta must be a positive"),
        (&["--delta", "1/3"], "finite decimal"),
        (&["--delta", "0,5"], "decimal comma"),
        (&["--threads", "0"], "threads must be"),
        (&["--weight", "2"], "needs `--search wa`"),
        (&["--search", "wa", "--weight", "nan"], "weight must be"),
        (&["--search", "dfs"], "auto, lg, wa"),
        (&["--time-limit", "-3"], "positive number of seconds"),
        (&["--memory-limit", "2G"], "megabytes"),
        (&["--gap", "2"], "2% is 0.02"),
        (&["--first", "--optimal"], "cannot be used with"),
        (&["--time", "continuous", "--delta", "1"], "has no step"),
        (&["--tolerance", "-1"], "0 or more"),
        (&["-", "-"], "only once"),
    ] {
        t2p(&[&["solve", TEA], flags].concat()).exits(2).says(cause);
    }
    t2p(&["validate", TEA]).exits(2).says("and then the plan");
    t2p(&["slove", TEA]).exits(2).says("'solve'");
    t2p(&[]).exits(2).says("Usage");
}

#[test]
fn a_feature_left_out_is_exit_13() {
    let wish = read(TEA).replace(
        "(:goal (served))",
        "(:goal (served)) (:constraints (always (sometime (served))))",
    );
    t2p_reading(&["solve", "-"], &wish).exits(13).says("nested modal operators");
}

#[test]
fn warnings_can_be_hidden_or_made_errors() {
    let bent = read(TEA).replace("(:domain kitchen)", "(:domain galley)");
    let warned = t2p_reading(&["check", "-"], &bent).exits(0).says("galley");
    assert_eq!(warned.stdout, "No errors, 1 warning\n");
    assert_eq!(t2p_reading(&["solve", "-", "--quiet"], &bent).exits(0).stderr, "");
    t2p_reading(&["solve", "-", "--strict"], &bent).exits(2).says("galley");
}

#[test]
fn a_domain_alone_can_be_checked_but_not_solved() {
    assert_eq!(t2p(&["check", DOMAIN]).exits(0).stdout, "No errors\n");
    t2p(&["solve", DOMAIN]).exits(2).says("problem");
}

#[test]
fn the_rules_of_validation_can_be_set() {
    let run = t2p_reading(&["validate", TEA, "-", "--epsilon", "1"], TEA_PLAN).exits(10);
    assert!(run.stdout.starts_with("Plan invalid\n") && run.stdout.contains("(serve Kettle1)"));
    t2p_reading(&["validate", TEA, "-"], TEA_PLAN).exits(0);

    let twice = "0: (shout) [3]\n1: (shout) [3]\n";
    t2p_reading(&["validate", ECHO, "-"], twice).exits(0);
    t2p_reading(&["validate", ECHO, "-", "--forbid-self-overlap"], twice).exits(10);

    let bath = "; End: 12\n0: (open-tap)\n";
    let run = t2p_reading(&["validate", BATH, "-", "--delta", "0.25", "--format", "json"], bath);
    assert_eq!(run.exits(0).json()["plan"][0]["action"], "open-tap");
}

#[test]
fn a_compiled_problem_is_solved_and_decoded() {
    let scratch = Scratch::new();
    let rounded = scratch.write("tea.pddl", &read(TEA).replace("(/ 10 3)", "3"));
    let compiled = t2p(&["compile", &rounded, "--out-dir", &scratch.path("a/b")]).exits(0);
    let delta = compiled.stdout.split("--delta ").nth(1).unwrap().trim_end_matches([')', '\n']);
    let [domain, problem] = ["a/b/domain.pddl", "a/b/problem.pddl"].map(|name| scratch.path(name));
    let solved = t2p(&["solve", &domain, &problem, "--delta", delta]).exits(0);

    let kept = scratch.path("plan");
    let decoded = t2p_reading(&["decode", &rounded, "-", "-o", &kept], &solved.stdout).exits(0);
    assert!(decoded.steps()[0].ends_with("(Boil Kettle1) [3.000]"), "{decoded:?}");
    assert_eq!(read(&kept), decoded.stdout);
    let invalid = t2p_reading(&["decode", &rounded, "-"], "; Delta: 1\n; End: 1\n").exits(10);
    assert_eq!(invalid.says("invalid").stdout, "");
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    for command in ["solve", "check", "validate", "compile", "decode", "completions"] {
        let help = t2p(&[command, "--help"]).exits(0).stdout;
        assert!(help.split("Example").nth(1).unwrap().contains(&format!("t2p {command} ")));
    }
    assert!(t2p(&["-h"]).exits(0).stdout.contains("Exit codes"));
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        assert!(t2p(&["completions", shell]).exits(0).stdout.contains("time-limit"));
    }
}

#[test]
fn the_reference_names_every_flag() {
    let reference = read("docs/commands.md");
    for command in ["solve", "check", "validate", "compile", "decode"] {
        let help = t2p(&[command, "--help"]).stdout;
        let words = help.split(|c: char| !c.is_alphabetic() && c != '-');
        for flag in words.filter(|word| word.starts_with("--")) {
            assert!(reference.contains(flag), "{flag} of {command} is not in docs/commands.md");
        }
    }
}
