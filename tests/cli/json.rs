//! The object that `docs/json.md` promises.

use serde_json::{Value, json};

use crate::common::*;

#[test]
fn a_plan_has_exact_times_beside_floats() {
    let answer = t2p(&["solve", TEA, "--format", "json"]).exits(0).json();
    assert_eq!((&answer["version"], &answer["status"]), (&json!(1), &json!("solved")));
    let boil = json!({
        "time": 0.0, "time_exact": "0", "action": "Boil", "arguments": ["Kettle1"],
        "duration": 10.0 / 3.0, "duration_exact": "10/3",
        "earliest_start": 0.0, "earliest_start_exact": "0", "slack": 0.0, "slack_exact": "0",
        "latest_start": null, "latest_start_exact": null,
    });
    assert_eq!(answer["plan"][0], boil);
    assert_eq!(answer["plan"][1].get("duration"), Some(&Value::Null));
    assert_eq!(answer["makespan_exact"], answer["plan"][1]["time_exact"]);
    assert_eq!(answer["plan_text"], t2p(&["solve", TEA]).stdout);
    assert!(answer["statistics"]["transitions"].as_u64().unwrap() > 0);
}

#[test]
fn every_field_is_documented() {
    let manual = read("docs/json.md");
    let answer = t2p(&["solve", TEA, "--format", "json"]).json();
    for object in [&answer, &answer["statistics"]] {
        for field in object.as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{}`", field.trim_end_matches("_exact"))), "{field}");
        }
    }
}

#[test]
fn an_invalid_plan_has_its_failure() {
    let run = t2p_reading(&["validate", TEA, "-", "--format", "json"], "2.5: (serve kettle1)");
    let answer = run.exits(10).json();
    assert_eq!((&answer["status"], &answer["plan"]), (&json!("invalid"), &Value::Null));
    assert_eq!(answer["failure"]["time_exact"], "5/2");
    assert_eq!(answer["failure"]["steps"][0]["action"], "serve");
    assert!(answer["message"].as_str().unwrap().contains("(hot Kettle1)"));
}

#[test]
fn diagnostics_have_their_places() {
    let check = |text: &str| t2p_reading(&["check", "-", "--format", "json"], text);
    let warned = check(&read(TEA).replace("(:domain kitchen)", "(:domain galley)")).exits(0);
    assert_eq!(warned.stderr, "");
    assert_eq!(warned.json()["status"], "ok");
    assert_eq!(warned.json()["diagnostics"][0]["severity"], "warning");

    let refused = check(&read(TEA).replace("(:goal (served))", "(:goal (servd))")).exits(2).json();
    let error = &refused["diagnostics"][0];
    assert_eq!((&refused["status"], &error["severity"]), (&json!("error"), &json!("error")));
    assert_eq!((&error["file"], &error["line"]), (&json!("<stdin>"), &json!(16)));
    assert!(error["help"].as_str().unwrap().contains("served"));
}

#[test]
fn a_limit_still_gives_an_object() {
    let answer =
        t2p(&["solve", ENDLESS, "--format", "json", "--time-limit", ".1"]).exits(11).json();
    assert_eq!((&answer["status"], &answer["plan"]), (&json!("time_limit"), &Value::Null));
    assert!(answer["statistics"]["states_evaluated"].is_u64());
}

#[test]
fn anytime_gives_an_object_a_line_and_only_the_last_is_final() {
    let mut child =
        command(&["solve", IMPROVABLE, "--anytime", "--format", "json"]).spawn().unwrap();
    let rest = await_line(&mut child, r#""final":false"#);
    signal(&child, libc::SIGTERM);
    let parse = |line: &str| serde_json::from_str::<Value>(line).unwrap();
    let mut objects: Vec<_> = std::io::read_to_string(rest).unwrap().lines().map(parse).collect();
    assert_eq!(child.wait().unwrap().code(), Some(0));

    let last = objects.pop().unwrap();
    assert_eq!((&last["status"], &last["final"]), (&json!("solved"), &json!(true)));
    assert!(objects.iter().all(|object| object["final"] == false));
    assert!(last["metric"].as_f64().unwrap() <= 100.0);
}
