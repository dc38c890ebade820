//! Inputs and outputs of every kind, and writes that fail.

use std::fs::{self, File};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use crate::common::*;

fn named_pipe(scratch: &Scratch) -> String {
    let path = scratch.path("pipe");
    assert!(Command::new("mkfifo").arg(&path).status().unwrap().success());
    path
}

#[test]
fn inputs_may_be_pipes_in_any_order_with_spaces_in_their_names() {
    let solve = |files: &[&str], input: &str| {
        t2p_reading(&[&["solve", "--threads", "1"], files].concat(), input).exits(0).stdout
    };
    let plan = solve(&[DOMAIN, PROBLEM], "");
    let scratch = Scratch::new();
    assert_eq!(solve(&[&scratch.write("my problem.pddl", &read(PROBLEM)), DOMAIN], ""), plan);
    assert_eq!(solve(&[DOMAIN, "-"], &read(PROBLEM)), plan);
    assert_eq!(solve(&["/dev/stdin"], &(read(DOMAIN) + &read(PROBLEM))), plan);
}

#[test]
fn a_file_past_the_size_limit_is_refused_unread() {
    let scratch = Scratch::new();
    let huge = scratch.path("huge.pddl");
    File::create(&huge).unwrap().set_len(1 << 32).unwrap();
    // Reading it would reach the memory limit first.
    t2p(&["check", &huge, "--memory-limit", "100"]).exits(2).says("huge.pddl is past the size");
    t2p(&["check", "/dev/zero"]).exits(2).says("size limit of 256 MB");
}

#[test]
fn an_empty_file_and_a_folder_are_named() {
    let scratch = Scratch::new();
    t2p(&["solve", DOMAIN, &scratch.write("empty.pddl", "")]).exits(2).says("empty.pddl");
    t2p(&["solve", DOMAIN, "examples"]).exits(2).says("cannot read examples");
}

#[test]
fn deep_nesting_overflows_no_stack() {
    let nested = |depth| {
        let goal = format!("(:goal {}(served){})", "(not ".repeat(depth), ")".repeat(depth));
        t2p_reading(&["solve", "-"], &read(TEA).replace("(:goal (served))", &goal))
    };
    assert_eq!(nested(990).exits(0).steps().len(), 2);
    nested(200_000).exits(2).says("1000");
}

#[test]
fn the_output_file_is_replaced_through_its_link_and_keeps_its_permissions() {
    let scratch = Scratch::new();
    let (file, link) = (scratch.write("plan", "before"), scratch.path("link"));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
    symlink("plan", &link).unwrap();
    let reader = File::open(&file).unwrap();

    let run = t2p(&["solve", TEA, "-o", &link]).exits(0);
    assert_eq!(read(&file), run.stdout);
    assert_eq!(std::io::read_to_string(reader).unwrap(), "before");
    assert_eq!(fs::metadata(&file).unwrap().permissions().mode() & 0o777, 0o640);
    assert!(fs::symlink_metadata(&link).unwrap().is_symlink());
    assert_eq!(scratch.file_count(), 2);
}

#[test]
fn the_output_may_be_a_pipe_or_standard_output() {
    for name in ["/dev/stdout", "-"] {
        assert_eq!(t2p(&["solve", TEA, "-o", name]).exits(0).steps().len(), 2);
    }
    t2p(&["solve", TEA, "-o", "/dev/stderr"]).exits(0).says("(serve Kettle1)");

    let scratch = Scratch::new();
    let pipe = named_pipe(&scratch);
    let child = command(&["solve", TEA, "-o", &pipe]).spawn().unwrap();
    assert_eq!(read(&pipe), Run::from(child.wait_with_output().unwrap()).exits(0).stdout);
}

#[test]
fn a_failed_write_is_an_error_that_loses_neither_plan() {
    let scratch = Scratch::new();
    let file = scratch.write("plan", "before");
    for flags in [&[][..], &["--anytime"]] {
        let mut solve = command(&[&["solve", TEA, "-o", &file], flags].concat());
        let run = run(restrict(&mut solve, libc::RLIMIT_FSIZE as i32, 10));
        assert_eq!(run.exits(2).says("cannot write").steps().len(), 2);
        assert_eq!((read(&file).as_str(), scratch.file_count()), ("before", 1));
    }
    let full = File::options().write(true).open("/dev/full").unwrap();
    run(command(&["solve", TEA]).stdout(full)).exits(2).says("cannot write standard output");
}

#[test]
fn a_run_without_a_plan_leaves_the_file_alone() {
    let scratch = Scratch::new();
    let file = scratch.write("plan", "before");
    t2p(&["solve", ENDLESS, "-o", &file, "--time-limit", "0.05"]).exits(11);
    assert_eq!(read(&file), "before");
}

#[test]
fn a_bad_place_is_refused_before_the_search() {
    let scratch = Scratch::new();
    let input = scratch.write("domain.pddl", &read(ENDLESS));
    t2p(&["solve", &input, "-o", &scratch.path("no/plan")]).exits(2).says("does not exist");
    t2p(&["solve", &input, "--gantt", &scratch.path("")]).exits(2).says("is a folder");
    t2p(&["solve", &input, "-o", &input]).exits(2).says("input files");
    t2p(&["compile", &input, "--out-dir", &scratch.path("")]).exits(2).says("input files");
    assert_eq!(read(&input), read(ENDLESS));
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    for arguments in [&["solve", IMPROVABLE, "--anytime"][..], &["completions", "bash"]] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(run(command(arguments).stdout(writer)).exits(0).stderr, "");
    }
}
