//! The limits and signals that `docs/limits.md` promises, stage by stage.

use std::io::Write;
use std::process::Child;
use std::time::{Duration, Instant};

use crate::common::*;

/// An action with six parameters over 60 objects, and a goal over every instance.
fn vast(scratch: &Scratch, goal: &str) -> String {
    let objects: String = (0..60).map(|n| format!(" o{n}")).collect();
    let all = "?a ?b ?c ?d ?e ?f";
    let text = format!(
        "(define (domain vast) (:requirements :adl) (:predicates (done {all}))
           (:action do :parameters ({all}) :effect (done {all})))
         (define (problem all) (:domain vast) (:objects{objects}) (:init)
           (:goal (forall ({all}) {})))",
        goal.replace("ALL", all)
    );
    scratch.write("vast.pddl", &text)
}

/// The exit code and the peak resident size in MB. Standard input stays open, and silent.
fn measure(child: Child) -> (i32, f64) {
    // SAFETY: all zeros are a valid `rusage`, and both pointers are to live values.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        assert!(libc::wait4(child.id() as i32, &mut status, 0, &mut usage) > 0);
        (status, usage)
    };
    assert!(libc::WIFEXITED(status), "killed by signal {}", libc::WTERMSIG(status));
    (libc::WEXITSTATUS(status), usage.ru_maxrss as f64 / 1024.0)
}

/// A busy machine can hold any one run up, so the best of three counts.
fn holds(arguments: &[&str], codes: &[i32], is_within: impl Fn(Duration, f64) -> bool) {
    let mut seen = Vec::new();
    for _ in 0..3 {
        let started = Instant::now();
        let (code, megabytes) = measure(command(arguments).spawn().unwrap());
        let time = started.elapsed();
        assert!(codes.contains(&code), "{arguments:?} gave {code}");
        if is_within(time, megabytes) {
            return;
        }
        seen.push((time, megabytes));
    }
    panic!("{arguments:?} took {seen:?}");
}

fn time_limit_holds(arguments: &[&str], codes: &[i32]) {
    let arguments = [arguments, &["--time-limit", "0.3"]].concat();
    holds(&arguments, codes, |time, _| time < Duration::from_millis(600));
}

fn memory_limit_holds(arguments: &[&str], codes: &[i32]) {
    holds(&[arguments, &["--memory-limit", "64"]].concat(), codes, |_, peak| peak <= 64.0 * 1.1);
}

#[test]
fn limits_hold_while_reading() {
    time_limit_holds(&["solve", "-"], &[11]);
    memory_limit_holds(&["check", "/dev/zero"], &[12]);
}

#[test]
fn limits_hold_while_grounding() {
    let scratch = Scratch::new();
    let problem = vast(&scratch, "(done ALL)");
    time_limit_holds(&["solve", &problem], &[11, 13]);
    memory_limit_holds(&["solve", &problem], &[12, 13]);
}

#[test]
fn limits_hold_while_searching() {
    time_limit_holds(&["solve", ENDLESS], &[11]);
    memory_limit_holds(&["solve", ENDLESS], &[12]);
}

#[test]
fn the_time_limit_holds_while_validating() {
    let scratch = Scratch::new();
    let problem = vast(&scratch, "(not (done ALL))");
    time_limit_holds(&["validate", &problem, &scratch.write("plan", "")], &[11]);
}

#[test]
fn statistics_are_printed_at_a_limit_in_any_stage() {
    let mut child = command(&["solve", "-", "--stats", "--time-limit", "0.05"]).spawn().unwrap();
    let _open = child.stdin.take();
    Run::from(child.wait_with_output().unwrap()).exits(11).says("states evaluated: 0\n");
    t2p(&["solve", ENDLESS, "--stats", "--memory-limit", "1"]).exits(12).says("states evaluated: ");
}

#[test]
fn a_failed_allocation_is_exit_12() {
    let mut check = command(&["check", "/dev/zero", "--memory-limit", "9999", "--format", "json"]);
    let run = run(restrict(&mut check, libc::RLIMIT_AS as i32, 200 << 20));
    assert_eq!(run.exits(12).says("no more memory").json()["status"], "memory_limit");
}

#[test]
fn a_small_address_space_is_enough_for_a_small_problem() {
    let mut solve = command(&["solve", DOMAIN, PROBLEM]);
    run(restrict(&mut solve, libc::RLIMIT_AS as i32, 400 << 20)).exits(0);
}

#[test]
fn a_signal_ends_a_run_that_has_no_plan() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU] {
        let mut child = command(&["solve", "-"]).spawn().unwrap();
        // More than a pipe holds, so the write returns only when t2p is reading.
        let mut stdin = child.stdin.take().unwrap();
        stdin.write_all(&[b' '; 1 << 20]).unwrap();
        signal(&child, number);
        Run::from(child.wait_with_output().unwrap()).exits(128 + number).says("interrupted");
    }
}

#[test]
fn a_signal_keeps_the_best_plan() {
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGXCPU, libc::SIGKILL] {
        let scratch = Scratch::new();
        let best = scratch.path("best");
        let mut child = command(&["solve", IMPROVABLE, "--anytime", "-o", &best]).spawn().unwrap();
        let _open = await_line(&mut child, "; Metric: 20.000");
        signal(&child, number);
        assert_eq!(child.wait().unwrap().code(), (number != libc::SIGKILL).then_some(0));
        assert!(t2p(&["validate", IMPROVABLE, &best]).exits(0).stdout.contains("Metric: 20.000"));
    }
}

#[test]
fn a_limit_keeps_the_best_plan() {
    let run = t2p(&["solve", IMPROVABLE, "--anytime", "--time-limit", "1"]).exits(0);
    let metrics = run.stdout.lines().filter_map(|line| line.strip_prefix("; Metric: "));
    let metrics: Vec<f64> = metrics.map(|metric| metric.parse().unwrap()).collect();
    assert!(!metrics.is_empty() && metrics.is_sorted_by(|a, b| a > b), "{run:?}");
    assert_eq!(run.stderr, "");
}

#[test]
fn only_the_last_plan_is_printed_by_default_and_when_proving() {
    for flags in [&[][..], &["--optimal", "--time-limit", "1"]] {
        let run = t2p(&[&["solve", IMPROVABLE], flags].concat()).exits(0);
        assert!(run.stdout.starts_with("; Makespan: "), "{run:?}");
        assert_eq!(run.stdout.matches("; Metric: ").count(), 1);
    }
}

#[test]
fn huge_pages_wait_until_a_run_is_large() {
    let has_them =
        |process: &str| read(&format!("/proc/{process}/status")).contains("THP_enabled:\t1");
    let mut child = command(&["check", "-"]).spawn().unwrap();
    let (id, mut stdin) = (child.id().to_string(), child.stdin.take().unwrap());
    let mut feed = || stdin.write_all(&[b' '; 1 << 20]).unwrap();
    feed();
    assert!(!has_them(&id));
    let expected = has_them("self");
    assert!((0..200).any(|_| {
        feed();
        has_them(&id) == expected
    }));
    child.kill().unwrap();
    child.wait().unwrap();
}
