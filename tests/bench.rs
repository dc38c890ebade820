//! `t2p bench` as a user runs it, with shell scripts for planners.
#![cfg(target_os = "linux")]

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

const DOMAIN: &str = "(define (domain oven) (:requirements :durative-actions)
  (:predicates (hot) (baked))
  (:durative-action heat :parameters () :duration (= ?duration 2)
    :condition (and) :effect (at end (hot)))
  (:durative-action bake :parameters () :duration (= ?duration 3)
    :condition (at start (hot)) :effect (at end (baked))))";
const PROBLEM: &str = "(define (problem loaf) (:domain oven) (:init) (:goal (baked)))";
const GOOD: &str = "echo '0: (heat) [2]'; echo '3: (bake) [3]'";
const SLOW: &str = "echo '0: (heat) [2]'; echo '9: (bake) [3]'";
const BAD: &str = "echo '0: (heat) [2]'; echo '1: (bake) [3]'";

struct Lab(tempfile::TempDir);

impl Lab {
    /// Each planner is a name, a script, and further keys of its entry.
    fn new(problems: usize, planners: &[(&str, &str, &str)]) -> Self {
        let lab = Self(tempfile::Builder::new().prefix("it's a lab").tempdir().unwrap());
        lab.write("suite/oven/domain.pddl", DOMAIN);
        (1..=problems).for_each(|n| lab.write(&format!("suite/oven/p{n}.pddl"), PROBLEM));
        let mut file = String::new();
        for (name, script, keys) in planners {
            lab.write(&format!("{name}.sh"), script);
            let command = format!("sh {name}.sh {{domain}} {{problem}}");
            file += &format!("[[planner]]\nname = '{name}'\ncommand = '{command}'\n{keys}\n");
        }
        lab.write("planners.toml", &file);
        lab
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    fn start(&self, program: &str, words: &[String]) -> Child {
        let mut command = Command::new(program);
        // A temporary folder of its own keeps the tests from waiting for each other's cores.
        command.args(words).current_dir(self.0.path()).env("TMPDIR", self.0.path());
        command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn spawn(&self, line: &str) -> Child {
        self.start(env!("CARGO_BIN_EXE_t2p"), &shlex::split(&format!("bench {line}")).unwrap())
    }

    /// Standard output on success, and standard error on failure.
    fn bench(&self, line: &str) -> Result<String, String> {
        let output = self.spawn(line).wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        if output.status.success() { Ok(text(output.stdout)) } else { Err(text(output.stderr)) }
    }

    fn run(&self, options: &str) -> Vec<Value> {
        self.bench(&format!("{RUN} {options}")).unwrap();
        self.rows()
    }

    fn rows(&self) -> Vec<Value> {
        self.read("results.jsonl").lines().map(|line| line.parse().unwrap()).collect()
    }

    fn is_alive(&self, id_file: &str) -> bool {
        Path::new("/proc")
            .join(self.read(id_file).trim().parse::<u32>().unwrap().to_string())
            .exists()
    }
}

const RUN: &str = "run suite --planners-file planners.toml";

fn column(rows: &[Value], field: &str) -> Value {
    rows.iter().map(|row| row[field].clone()).collect()
}

fn eventually(condition: impl Fn() -> bool) {
    let met = (0..3000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        condition()
    });
    assert!(met);
}

#[test]
fn each_way_for_a_run_to_end_has_its_status() {
    let lab = Lab::new(
        1,
        &[
            ("good", &format!("echo seen 42 >&2; {GOOD}"), "evaluated = ['seen {n}']"),
            ("bad", BAD, "found = ['heat']"),
            ("garbled", "echo '0: (fry) [2]'", ""),
            ("shy", "echo Got it; echo '0: (heat) [2]'; exit 1", "found = ['Got it']"),
            ("picky", "exit 13", "unsupported = [13]"),
            ("stuck", "echo no way", "no-plan = ['no way']"),
            ("broken", "echo Error: oops >&2; echo bye; exit 3", ""),
            ("silent", "", ""),
            ("absent", "", "locate = 'echo /no/such/planner.jar'"),
            ("foreign", GOOD, "languages = ['anml']"),
        ],
    );
    let rows = lab.run("-p good,bad,garbled,shy,picky,stuck,broken,silent,absent,foreign");
    let expected =
        "solved invalid invalid unprinted unsupported no-plan failed failed missing unsupported";
    assert_eq!(column(&rows, "status"), expected.split(' ').collect::<Value>());
    let good = &rows[0];
    assert_eq!(json!([good["makespan"], good["steps"], good["evaluated"]]), json!([6.0, 2, 42]));
    assert_eq!(
        json!([good["suite"], good["domain"], good["instance"]]),
        json!(["suite", "oven", "p1"])
    );
    assert_eq!(rows[6]["note"], "exit code 3: Error: oops");
}

#[test]
fn plans_may_be_empty_or_in_a_file_and_a_judge_sees_them() {
    let lab = Lab::new(
        1,
        &[("filer", &format!("({GOOD}) > \"$3\""), "options = '{plan}'"), ("idle", "", "")],
    );
    lab.write("suite/oven/p2.pddl", &PROBLEM.replace("(:init)", "(:init (baked))"));
    let rows =
        lab.run("-p filer,idle --judge 'grep -o bake {plan}' --judge-accepts bake --logs logs");
    assert_eq!(column(&rows, "status"), json!(["solved", "failed", "solved", "solved"]));
    assert_eq!(column(&rows, "judge"), json!(["accepted", null, "accepted", "not-accepted"]));
    let crash = "-p filer -o other.jsonl --judge \"sh -c 'kill $$' {plan}\"";
    lab.run(crash);
    assert!(lab.read("other.jsonl").contains("\"judge\":\"crashed\""));
    assert_eq!(lab.read("logs/suite/oven/p1/filer.plan"), "0: (heat) [2]\n3: (bake) [3]\n");
}

#[test]
fn the_time_limit_ends_the_whole_group_and_only_an_anytime_plan_counts_then() {
    let lab = Lab::new(
        1,
        &[
            ("deaf", "trap '' TERM; sleep 60 & echo $! > child; wait", ""),
            ("late", &format!("plan() {{ {GOOD}; exit; }}; trap plan TERM; sleep 60 & wait"), ""),
            (
                "keen",
                &format!("{SLOW}; echo; {GOOD}; echo; printf '0: (he'; sleep 60"),
                "anytime = true",
            ),
            ("cut", &format!("{SLOW}; echo; echo '0: (heat) [2]'; sleep 60"), "anytime = true"),
        ],
    );
    let rows = lab.run("-p deaf,late,keen,cut --time-limit 1");
    assert_eq!(column(&rows, "status"), json!(["timeout", "timeout", "solved", "solved"]));
    assert_eq!(column(&rows, "makespan"), json!([null, null, 6.0, 12.0]));
    assert!(!lab.is_alive("child"));
}

#[test]
fn a_run_is_pinned_and_the_memory_of_its_group_is_limited() {
    let pinned = format!("grep Cpus_allowed_list /proc/self/status > cores; {GOOD}");
    let hog = "dd if=/dev/zero bs=30M count=1 | sleep 60 &";
    let lab = Lab::new(1, &[("pinned", &pinned, ""), ("hogs", &format!("{hog} {hog} wait"), "")]);
    let rows = lab.run("-p pinned,hogs --memory-limit 50 --time-limit 30");
    assert_eq!(column(&rows, "status"), json!(["solved", "out-of-memory"]));
    assert!(lab.read("cores").split_whitespace().nth(1).unwrap().parse::<u32>().is_ok());
    assert!(rows[1]["peak_memory_mb"].as_f64().unwrap() > 50.0);
}

#[test]
fn an_interrupted_campaign_ends_its_planner_and_resumes() {
    let script = format!(
        "case $2 in *p2.pddl) [ -e go ] || {{ sleep 60 & echo $! > child; wait; }};; esac
         echo >> calls; {GOOD}"
    );
    for signal in [libc::SIGINT, libc::SIGKILL] {
        let lab = Lab::new(3, &[("waiter", &script, "")]);
        let campaign = lab.spawn(&format!("{RUN} -p waiter --time-limit 50"));
        eventually(|| lab.read("child").ends_with('\n'));
        assert!(lab.bench(&format!("{RUN} -p waiter")).unwrap_err().contains("another campaign"));
        // SAFETY: the process is a child of this one, and has not been waited for.
        unsafe { libc::kill(campaign.id() as i32, signal) };
        assert!(!campaign.wait_with_output().unwrap().status.success());
        eventually(|| !lab.is_alive("child"));
        assert_eq!(column(&lab.rows(), "instance"), json!(["p1"]));

        lab.write("go", "");
        lab.write("results.jsonl", &(lab.read("results.jsonl") + "{\"format\":1,\"plan"));
        let rows = lab.run("-p waiter --time-limit 50");
        assert_eq!(column(&rows, "instance"), json!(["p1", "p2", "p3"]));
        assert_eq!(lab.read("calls").len(), 3);
    }
}

#[test]
fn resuming_retries_a_missing_planner_and_refuses_other_conditions() {
    let lab = Lab::new(1, &[("new", GOOD, "locate = 'echo jar'\nversion = 'cat {located}'")]);
    lab.run("-p new");
    assert_eq!(column(&lab.run("-p new"), "status"), json!(["missing"]));
    lab.write("jar", "1.0");
    assert_eq!(column(&lab.run("-p new"), "status"), json!(["missing", "solved"]));
    assert!(!lab.bench("report results.jsonl").unwrap().contains("missing"));
    let error = |options| lab.bench(&format!("{RUN} {options}")).unwrap_err();
    assert!(error("-p new --time-limit 5").contains("its runs had 10 s"));
    lab.write("jar", "2.0");
    assert!(error("-p new").contains("another command or version"));
    assert!(error("-p nwe").contains("there is no planner `nwe`"));
    assert!(error("-p new -o suite/oven/p1.pddl").contains("p1.pddl:1: not a row"));
    assert_eq!(lab.read("suite/oven/p1.pddl"), PROBLEM);
}

#[test]
fn the_shards_of_either_format_merge_into_the_whole_campaign() {
    for format in ["parallel", "slurm"] {
        let lab = Lab::new(3, &[("good", GOOD, "")]);
        let options =
            "suite --planners-file planners.toml -p good --judge 'echo Plan valid {plan}'";
        let jobs = lab.bench(&format!("jobs --format {format} --shards 2 {options}")).unwrap();
        let scripts = match format {
            "parallel" => jobs.lines().map(str::to_owned).collect(),
            _ => [1, 2].map(|task| format!("SLURM_ARRAY_TASK_ID={task}\n{jobs}")).to_vec(),
        };
        for script in scripts {
            assert!(lab.start("sh", &["-c".into(), script]).wait().unwrap().success());
        }
        for _ in 0..2 {
            lab.bench("merge results.shard-1.jsonl results.shard-2.jsonl -o results.jsonl")
                .unwrap();
            assert_eq!(column(&lab.rows(), "instance"), json!(["p1", "p3", "p2"]));
        }
        assert_eq!(column(&lab.rows(), "judge"), json!(vec!["accepted"; 3]));
    }
}

#[test]
fn the_ready_entries_for_t2p_solve_a_problem() {
    let rows =
        Lab::new(1, &[]).run("-p t2p,t2p-lg,t2p-wa,t2p-wa-export,t2p-anytime --time-limit 2");
    assert_eq!(column(&rows, "status"), json!(vec!["solved"; 5]), "{rows:#?}");
    assert!(rows.iter().all(|row| row["evaluated"].is_u64() && row["planner_version"].is_string()));
}

#[test]
fn an_anytime_run_keeps_its_improvements_and_is_set_against_the_best_known() {
    let wait = "echo; sleep 0.4";
    let keen = format!("{SLOW}; {wait}; {BAD}; {wait}; {GOOD}");
    let lab = Lab::new(2, &[("keen", &keen, "anytime = true"), ("slow", SLOW, "")]);
    let rows = lab.run("-p keen,slow");
    let values = rows[0]["improvements"].as_array().unwrap().iter().map(|point| point[1].clone());
    assert_eq!(values.collect::<Value>(), json!([12.0, 6.0]));

    lab.write("best.csv", "domain,instance,best,source\noven,p1,6,a\noven,p2,3,b\nkiln,p1,1,c\n");
    let markdown = lab.bench("report results.jsonl --best best.csv").unwrap();
    assert!(markdown.contains("## Distance from the best known values"));
    let distances = lab.read("report/distances.csv");
    assert!(distances.contains("suite,oven,keen,2,2,1.414,2.000,1,0,0.750\n"), "{distances}");
    assert!(distances.contains("suite,oven,slow,2,2,2.828,4.000,0,0,0.375\n"), "{distances}");
    assert!(lab.read("report/quality.svg").contains("<polyline"));
    assert!(lab.read("report/value-suite_oven_p1.svg").contains("value on suite/oven/p1"));

    for (table, cause) in
        [("domain,instance\n", "`best`"), ("domain,instance,best\na,b,c", "line: 2")]
    {
        lab.write("bad.csv", table);
        assert!(lab.bench("report results.jsonl --best bad.csv").unwrap_err().contains(cause));
    }
}

#[test]
fn a_planner_may_be_held_to_its_own_epsilon() {
    let close = "echo '0: (heat) [2]'; echo '2.0003: (bake) [3]'";
    let lab = Lab::new(1, &[("usual", close, ""), ("fine", close, "epsilon = 0.0001")]);
    assert_eq!(column(&lab.run("-p usual,fine"), "status"), json!(["invalid", "solved"]));
}

/// It has every key and placeholder of its format, and must never change.
const PLANNERS_1: &str = include_str!("fixtures/planners-format-1.toml");

#[test]
fn a_planners_file_of_format_1_runs() {
    let lab = Lab::new(1, &[]);
    lab.write("planners.toml", PLANNERS_1);
    lab.write("planner.sh", &format!("echo seen 7; ({GOOD}) > \"$1\""));
    let rows = lab.run("-p scripted,compiled");
    assert_eq!(column(&rows, "status"), json!(["solved", "solved"]), "{rows:#?}");
    assert_eq!(json!([rows[0]["evaluated"], rows[0]["planner_version"]]), json!([7, "planner.sh"]));
}

/// The file is made up, with round numbers, and must never change.
const FORMAT_1: &str = include_str!("fixtures/results-format-1.jsonl");

#[test]
fn results_of_format_1_give_the_figures_worked_out_on_paper() {
    let lab = Lab::new(0, &[]);
    lab.write("results.jsonl", FORMAT_1);
    let markdown = lab.bench("report results.jsonl").unwrap();
    assert_eq!(markdown, lab.read("report/report.md"));
    let squeezed =
        markdown.split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    for line in [
        "| one | (all) | 3 | 3 | 2 +1 |",
        "| gone | missing: not installed |",
        "| b | two/z/p1 | invalid |",
    ] {
        assert!(squeezed.contains(line), "{line}\n{markdown}");
    }
    assert!(
        lab.read("report/coverage.csv")
            .ends_with("(all),(all),a,8,8,3,0,1\n(all),(all),b,8,8,2,1,0\n")
    );
    assert!(lab.read("report/scores.csv").contains("one,a,3,3.00,2.50\none,b,3,1.50,1.25\n"));
    assert_eq!(
        lab.read("report/pairs.csv"),
        "A,B,figure,value,problems
a,b,\"time A/B, geometric mean\",0.100,3
a,b,\"time A/B, where B takes 0.1 s or more\",0.0316,2
a,b,\"peak memory A/B, median\",0.250,3
a,b,\"states a second A/B, geometric mean\",10.0,3
a,b,\"states a second A/B, where B counts for 2 s or more\",100,3
a,b,\"quality of A, mean\",0.750,2
a,b,\"quality of B, mean\",0.625,2
"
    );
    assert!(lab.read("report/cactus.svg").contains("problems solved, of 8"));
    assert!(lab.read("report/scatter-a-vs-b.svg").contains("<circle"));

    lab.write("newer.jsonl", &FORMAT_1.replace("\"format\":1", "\"format\":2"));
    assert!(lab.bench("report newer.jsonl").unwrap_err().contains("reads format 1, not 2"));
    lab.write(
        "longer.jsonl",
        &FORMAT_1.replace("\"seconds\":100.0,\"memory", "\"seconds\":5,\"memory"),
    );
    assert!(lab.bench("report results.jsonl longer.jsonl").unwrap_err().contains("do not go with"));
}
