//! Files that a release wrote, which must never change. Those of `t2p bench` are in `bench.rs`.

use serde_json::Value;

use crate::common::*;

#[test]
fn stored_plans_are_read_whole() {
    for (problem, kind, field, value) in [
        (TEA, "temporal", "makespan", 3.334),
        (TEA, "popf", "makespan", 3.334),
        (IMPROVABLE, "anytime", "metric", 20.0),
        (BATH, "hybrid", "delta", 0.5),
        (BATH, "hybrid", "end", 12.0),
    ] {
        let plan = format!("tests/fixtures/{kind}-0.1.plan");
        let judged = t2p(&["validate", problem, &plan, "--format", "json"]).exits(0).json();
        assert_eq!(judged[field], value, "{kind}");
    }
}

#[track_caller]
fn assert_keeps_its_fields(old: &Value, new: &Value, path: &str) {
    assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}");
    let fields =
        old.as_object().into_iter().flatten().map(|(name, old)| (name.clone(), old, new.get(name)));
    let items = (0..).zip(old.as_array().into_iter().flatten());
    for (name, old, new) in fields.chain(items.map(|(at, old)| (at.to_string(), old, new.get(at))))
    {
        let path = format!("{path}/{name}");
        assert_keeps_its_fields(old, new.unwrap_or_else(|| panic!("{path} is gone")), &path);
    }
}

#[test]
fn every_field_of_json_version_1_is_still_there() {
    let stored = |name| read(&format!("tests/fixtures/{name}-version-1.json")).parse().unwrap();
    let solved: Value = stored("solved");
    assert_keeps_its_fields(&solved, &t2p(&["solve", TEA, "--format", "json"]).json(), "");
    t2p_reading(&["validate", TEA, "-"], solved["plan_text"].as_str().unwrap()).exits(0);

    let invalid = t2p_reading(&["validate", TEA, "-", "--format", "json"], "2.5: (serve kettle1)");
    assert_keeps_its_fields(&stored("invalid"), &invalid.json(), "");
}
