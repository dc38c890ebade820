//! The paper's two theorems, on random problems, with the validator as the judge.

use fastrand::Rng;

use super::random::sample;
use super::simulator::{Call, Reading, Simulator};
use super::{
    Tally, describe, has_zero_duration, is_ok, note_features, pick, simulator, spell_whole, step,
};
use crate::budget::Budget;
use crate::compile::export::Spelled;
use crate::model::{Effect, Number, Plan, Problem, integer};
use crate::validate::{Rules, validate};

/// No action starts later, and every time constant is shorter.
const HORIZON: i64 = 4;

fn judge(problem: &Problem, plan: &Plan) -> Result<(), String> {
    let rules = Rules { forbid_self_overlap: true, ..Rules::default() };
    let judgement = validate(problem, plan, &rules, &Budget::default()).expect("no limit is set");
    judgement.verdict.map(drop).map_err(|failure| failure.message)
}

/// A random plan of the compiled problem, if this walk reaches the goal.
fn walk(simulator: Simulator, rng: &mut Rng) -> Option<Plan> {
    let (calls, mut state, mut plan) = (simulator.calls(), simulator.initial(), Plan::default());
    let starts_until = rng.i64(0..HORIZON);
    for time in 0..3 * HORIZON {
        for _ in 0..calls.len() + 2 {
            let call = pick(rng, &calls);
            let ends = simulator.problem.actions[call.0].name.starts_with("end-");
            if (ends || time <= starts_until && rng.u8(..3) > 0)
                && let Some(next) = simulator.act(&state, call)
            {
                plan.steps.push(step(integer(time), call.clone(), None));
                state = next;
            }
        }
        if time >= starts_until && simulator.is_goal(&state) {
            return Some(plan);
        }
        state = simulator.wait(&state).filter(|state| is_ok(simulator.problem, state))?;
    }
    None
}

/// Judges the temporal plan of each random compiled plan, after `tamper` has had the compilation.
fn soundness(reading: Reading, tamper: impl Fn(&mut Problem)) -> Result<Tally, String> {
    let mut tally = Tally::default();
    for seed in 0..300 {
        let (sample, mut rng) = (sample(seed), Rng::with_seed(seed));
        let mut spelled = spell_whole(&sample.problem);
        tamper(&mut spelled.problem);
        for compiled in (0..8).filter_map(|_| walk(simulator(&spelled, reading), &mut rng)) {
            let plan = spelled.temporal_plan(&sample.problem, &compiled).expect("all runs end");
            judge(&sample.problem, &plan).map_err(|why| {
                format!("{}{}{why}", sample.text, describe(&sample.problem, &plan))
            })?;
            note_features(&mut tally, &sample.problem, &plan);
        }
    }
    Ok(tally)
}

#[test]
fn each_compiled_plan_maps_to_a_valid_temporal_plan() {
    for reading in [Reading::Paper, Reading::Enhsp] {
        let tally =
            soundness(reading, |_| ()).unwrap_or_else(|fault| panic!("{reading:?}\n{fault}"));
        tally.assert_at_least(5);
    }
}

/// Drops the initial values of, and the effects on, the predicates with this in their name.
fn never_set(problem: &mut Problem, part: &str) {
    let signature = &problem.signature;
    let stays = |fluent| !signature.fluent(fluent).name.contains(part);
    let kept = |effect: &Effect| stays(effect.target.fluent);
    problem.init.retain(|entry| stays(entry.fluent));
    problem.actions.iter_mut().for_each(|a| a.effects.retain(|timed| kept(&timed.effect)));
    problem.events.iter_mut().for_each(|event| event.effects.retain(kept));
}

#[test]
fn soundness_fails_without_any_one_part_of_the_machinery() {
    let parts = ["read-locked", "assign-locked", "increase-locked", "just-ended", "unchecked"];
    for part in parts {
        let never_taken = |problem: &mut Problem| never_set(problem, part);
        assert!(soundness(Reading::Paper, never_taken).is_err(), "{part} is never needed");
    }
    let unwatched = |problem: &mut Problem| problem.events.retain(|e| e.name != "abort-on-breach");
    assert!(soundness(Reading::Paper, unwatched).is_err(), "no invariant is ever broken");
}

/// A few random steps on the grid, valid or not.
fn guess(problem: &Problem, rng: &mut Rng) -> Plan {
    let calls = Simulator { problem, delta: &integer(1), reading: Reading::Paper }.calls();
    let mut plan = Plan::default();
    for _ in 0..6 {
        let call = pick(rng, &calls).clone();
        let duration =
            problem.actions[call.0].duration.as_ref().map(|_| integer(rng.i64(0..HORIZON)));
        let mut longer = plan.clone();
        longer.steps.push(step(integer(rng.i64(0..HORIZON)), call, duration));
        longer.steps.sort_by(|a, b| a.time.cmp(&b.time));
        // Two steps may be valid only together, so an invalid one is sometimes kept.
        if judge(problem, &longer).is_ok() || rng.u8(..12) == 0 {
            plan = longer;
        }
    }
    plan
}

/// The compiled plan of the completeness proof.
fn encode(problem: &Problem, spelled: &Spelled, plan: &Plan) -> Vec<(Number, Call)> {
    let mut compiled = Vec::new();
    for step in &plan.steps {
        let find = |prefix: &str| {
            let name = format!("{prefix}{}", problem.actions[step.action].name);
            let index = spelled.problem.actions.iter().position(|action| action.name == name)?;
            Some((index, step.arguments.clone()))
        };
        let duration = step.duration.clone().unwrap_or_default();
        if let Some(whole) = find("") {
            compiled.push((step.time.clone(), whole));
            continue;
        }
        let lengthen = (0..).take_while(|&count| integer(count) < duration).map(|_| "lengthen-");
        let opening = ["prepare-"].into_iter().chain(lengthen).chain(["start-"]);
        compiled.extend(opening.filter_map(find).map(|call| (step.time.clone(), call)));
        compiled.extend(find("end-").map(|call| (&step.time + duration, call)));
    }
    compiled.sort_by(|a, b| a.0.cmp(&b.0));
    compiled
}

fn reaches_goal(simulator: Simulator, compiled: &[(Number, Call)]) -> Option<bool> {
    let mut state = simulator.initial();
    for time in (0..2 * HORIZON).map(integer) {
        for (_, call) in compiled.iter().filter(|(at, _)| *at == time) {
            state = simulator.act(&state, call)?;
        }
        state = simulator.wait(&state)?;
    }
    Some(simulator.is_goal(&state))
}

#[test]
fn each_valid_temporal_plan_on_the_grid_has_a_compiled_one() {
    let mut tally = Tally::default();
    for seed in 0..300 {
        let (sample, mut rng) = (sample(seed), Rng::with_seed(seed));
        let (problem, spelled) = (&sample.problem, spell_whole(&sample.problem));
        let mut unlocked = spell_whole(problem);
        never_set(&mut unlocked.problem, "-locked-");
        let plans = (0..5).map(|_| guess(problem, &mut rng));
        for plan in plans.filter(|plan| judge(problem, plan).is_ok()) {
            let compiles = |spelled| {
                let compiled = encode(problem, spelled, &plan);
                reaches_goal(simulator(spelled, Reading::Paper), &compiled) == Some(true)
            };
            if compiles(&spelled) {
                note_features(&mut tally, problem, &plan);
            } else {
                // The theorem is about positive durations: as in VAL, the two ends of a step that
                // takes no time may lock each other out.
                let excused = has_zero_duration(&plan) && compiles(&unlocked);
                assert!(excused, "\n{}{}", sample.text, describe(problem, &plan));
            }
        }
    }
    tally.assert_at_least(5);
}
