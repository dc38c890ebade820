//! The rules by which POPF's clients read a planner's output, as `docs/integrations.md` lists them.

use crate::common::*;

/// A step as all three clients take it: plain decimals, one space after the colon, a duration, and
/// nothing after that.
fn step(line: &str) -> Option<(f64, &str, f64)> {
    let plain = |text: &str| text.parse().ok().filter(|_| !text.contains(['e', ' ']));
    let (time, rest) = line.split_once(": (")?;
    let (call, duration) = rest.strip_suffix(']')?.split_once(") [")?;
    Some((plain(time)?, call, plain(duration)?))
}

/// After the line with `Solution Found`, every line is a comment or a step.
fn plansys2(output: &str) -> Option<Vec<(f64, &str, f64)>> {
    let mut lines = output.lines();
    lines.find(|line| line.contains("Solution Found"))?;
    Some(lines.filter(|line| !line.starts_with(';')).map(|line| step(line).unwrap()).collect())
}

/// The lines after the last `; Time`, up to one of fewer than two characters.
fn rosplan(output: &str) -> Option<Vec<(f64, &str, f64)>> {
    let (_, found) = output.split_once(";;;; Solution Found")?;
    let lines = found.rsplit_once("; Time")?.1.lines().skip(1);
    Some(lines.take_while(|line| line.len() >= 2).map(|line| step(line).unwrap()).collect())
}

#[test]
fn plansys2_and_rosplan_read_every_step() {
    let run = t2p(&[TEA]).exits(0);
    let plan = plansys2(&run.stdout).unwrap();
    let calls: Vec<_> = plan.iter().map(|&(_, call, duration)| (call, duration > 3.3)).collect();
    assert_eq!(calls, [("boil kettle1", true), ("serve kettle1", false)]);
    assert_eq!(rosplan(&run.stdout), Some(plan));
    t2p_reading(&["validate", TEA, "-"], &run.stdout).exits(0);
}

#[test]
fn plansys2_checks_a_domain_with_its_void_problem() {
    let run = t2p_reading(&[DOMAIN, "-"], "(define (problem void) (:domain plansys2))").exits(0);
    assert_eq!(plansys2(&run.stdout), Some(vec![]));
    assert_eq!(run.stderr, "");
    assert!(run.stdout.starts_with("; Warning (<stdin>:1: "), "{run:?}");
}

#[test]
fn no_client_finds_a_plan_where_there_is_none() {
    let run = t2p_reading(&["-"], &read(TEA).replace("(cold Kettle1)", "")).exits(10);
    assert_eq!((plansys2(&run.stdout), rosplan(&run.stdout)), (None, None));
}

#[test]
fn rosplan_keeps_the_last_plan_when_its_timeout_comes() {
    let mut child = command(&["-n", IMPROVABLE]).spawn().unwrap();
    let mut stdout = std::io::BufReader::new(child.stdout.take().unwrap());
    let mut output = String::new();
    while !output.contains("; Cost: 20.000") {
        assert_ne!(std::io::BufRead::read_line(&mut stdout, &mut output).unwrap(), 0, "{output}");
    }
    signal(&child, libc::SIGTERM);
    output += &std::io::read_to_string(stdout).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert_eq!(rosplan(&output).unwrap().last().unwrap().1, "walk-on");
}

#[test]
fn each_plan_of_an_anytime_run_is_ended_at_once_and_no_line_is_blank() {
    let mut child = command(&["-n", IMPROVABLE]).spawn().unwrap();
    let mut lines = std::io::BufRead::lines(await_line(&mut child, "; Time")).map(Result::unwrap);
    assert_eq!(lines.find(|line| step(line).is_none()).as_deref(), Some(";"));
    signal(&child, libc::SIGTERM);
    assert!(lines.all(|line| !line.is_empty()));
    child.wait().unwrap();
}

#[test]
fn anml_names_keep_their_case() {
    let model = "fluent boolean p; action Go() { [start] p := true; }; [end] p;";
    assert_eq!(t2p_reading(&["-"], model).exits(0).steps(), ["0.000: (Go) [0.000]"]);
}

/// Starts t2p under a shell that stays its parent, and kills the shell once t2p is at work.
fn orphan(prefix: &str, limit: &str) -> String {
    let flags = format!("--anytime --threads 1 --format json --time-limit {limit}");
    let script = format!(r#"{prefix} "$0" solve {IMPROVABLE} {flags}; true"#);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_t2p")]).stdout(std::process::Stdio::piped());
    let mut shell = heeding_hang_up(&mut shell).spawn().unwrap();
    let rest = await_line(&mut shell, "solved");
    shell.kill().unwrap();
    shell.wait().unwrap();
    std::io::read_to_string(rest).unwrap().lines().last().unwrap().to_owned()
}

#[test]
fn a_run_ends_with_its_parent_unless_it_is_under_nohup() {
    let seconds = |line: String| {
        let last: serde_json::Value = line.parse().unwrap();
        assert_eq!(last["final"], true);
        last["statistics"]["total_seconds"].as_f64().unwrap()
    };
    assert!(seconds(orphan("", "50")) < 50.0);
    assert!(seconds(orphan("trap '' HUP;", "1")) >= 1.0);
}

#[test]
fn a_search_ends_when_nobody_will_read_its_plan() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    run(command(&[ENDLESS, "--threads", "1"]).stdout(writer)).exits(128 + libc::SIGPIPE);
}

#[test]
fn vs_code_reads_one_plan_with_its_figures() {
    let run = t2p(&["solve", "--format", "popf", DOMAIN, PROBLEM]).exits(0);
    let figure = |name| run.stdout.lines().find_map(|l| l.strip_prefix(name)?.parse::<f64>().ok());
    assert!(figure("; States evaluated: ").is_some() && figure("; Cost: ") >= Some(21.0));
    // Any other line would end the plan.
    assert!(run.stdout.lines().skip_while(|l| step(l).is_none()).all(|l| step(l).is_some()));
    assert!(run.steps().len() >= 9 && run.stderr.is_empty(), "{run:?}");
}

#[test]
fn popf_flags_are_accepted_or_refused_by_name() {
    let run = t2p(&["-h", "-E", "-T", "-v1", "-L", "--time-limit", "30", TEA]).exits(0);
    assert_eq!(plansys2(&run.stdout).unwrap().len(), 2);
    for flag in ["-r", "-citation", "-Z"] {
        t2p(&[flag, TEA]).exits(2).says(flag);
    }
    assert_eq!(t2p(&[TEA, "--format", "json"]).exits(0).json()["status"], "solved");
}
