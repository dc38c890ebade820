//! Runs the proofs, cheapest first, once a search has gone on for a while.

use std::sync::Mutex;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::Ending;
use super::counts::{Counts, Refutation};
use super::earliest::{Earliest, Refuted, achievers};
use super::pairs::Pairs;
use super::ranges::Ranges;
use super::wording::{condition, fluent, listed, name};
use crate::budget::Budget;
use crate::ground::{Activity, Effect, Explanation, Link, Task, Test};
use crate::schedule::Calendar;

/// The work of the searches before the first try, and more for each mark. Easy problems never pay.
const FIRST_TRY: u64 = 3_000_000;
const WORK_PER_MARK: u64 = 2000;
/// A try takes at most this part of the time so far, and one that was cut short is repeated after
/// so many times the work.
const SHARE: u32 = 8;
const LEAST_TIME: Duration = Duration::from_millis(100);
/// The linear program is tried on tasks of up to so many marks, for the goal and so many activities.
const MOST_MARKS: usize = 5000;
const MOST_SUSPECTS: usize = 24;

pub(in crate::planner) struct Prover<'a> {
    task: &'a Task,
    budget: &'a Budget,
    /// The work at which to try next, and the proof.
    state: Mutex<(u64, Option<Explanation>)>,
}

impl<'a> Prover<'a> {
    pub fn new(task: &'a Task, budget: &'a Budget) -> Self {
        let due = FIRST_TRY + WORK_PER_MARK * task.transitions.len() as u64;
        Self { task, budget, state: Mutex::new((due, None)) }
    }

    /// Whether it is proved that there is no plan, now that the searches have done so much work.
    pub fn try_after(&self, work: u64) -> bool {
        let Ok(mut state) = self.state.try_lock() else { return false };
        if work >= state.0 {
            let budget = self.budget.within(LEAST_TIME.max(self.budget.elapsed() / SHARE));
            let proof = prove(self.task, &budget);
            let was_cut = proof.is_none() && budget.check().is_err();
            *state = (if was_cut { work.saturating_mul(SHARE.into()) } else { u64::MAX }, proof);
        }
        state.1.is_some()
    }

    /// The ending in the light of the proofs. `unmet` has the goals that no search has seen hold.
    pub fn conclude(&self, ending: Ending, unmet: &[Test]) -> (Ending, Option<Explanation>) {
        let known = self.state.lock().ok().and_then(|mut state| state.1.take());
        let proof = match ending {
            Ending::Solved(_) | Ending::Refused(_) => return (ending, None),
            Ending::Stopped(_) => known,
            _ => known.or_else(|| {
                prove(self.task, &self.budget.within(super::PATIENCE / 2 + self.budget.elapsed()))
            }),
        };
        if let Some(proof) = proof {
            return (Ending::Unsolvable(summary(&proof)), Some(proof));
        }
        let explanation =
            (!matches!(ending, Ending::Unsolvable(_))).then(|| self.never_reached(unmet));
        (ending, explanation.flatten())
    }

    fn never_reached(&self, unmet: &[Test]) -> Option<Explanation> {
        /// Wording a goal takes a pass over all of them, and the time is already up.
        const MOST_NAMED: usize = 50;
        let links: Vec<_> =
            unmet.iter().take(MOST_NAMED).map(|&goal| condition(self.task, None, goal)).collect();
        let mut goals: Vec<_> = links.iter().map(|link| link.text.clone()).collect();
        goals.dedup();
        let text = match unmet.len() {
            count @ MOST_NAMED.. => {
                format!("the search never reached {count} goals, such as {}", goals[0])
            }
            _ => format!("the search never reached {}", listed(&goals)),
        };
        let chain = vec![Link { text, span: links.first()?.span }];
        Some(Explanation { cause: "never-reached", goals, chain, ..Explanation::default() })
    }
}

pub(super) fn summary(proof: &Explanation) -> String {
    let root = proof.chain.last().map_or("", |link| &link.text);
    if proof.cause == "deadline" {
        format!("a deadline cannot be met: {root}")
    } else {
        root.into()
    }
}

/// A proof that the task has no plan.
pub(super) fn prove(task: &Task, budget: &Budget) -> Option<Explanation> {
    task.doubt.is_none().then_some(())?;
    let (calendar, ranges) = (Calendar::new(task), Ranges::new(task));
    let mut refuted = unset(task, &ranges);
    let earliest = Earliest::new(task, &calendar, &ranges, &refuted, budget)?;
    if let Some(failure) = earliest.failure() {
        return Some(failure);
    }
    let alive = earliest.alive();
    let pairs = Pairs::new(task, &ranges, budget);
    let counts = (task.transitions.len() <= MOST_MARKS).then(|| Counts::new(task, &ranges));
    let started = budget.elapsed();
    let refute = |activity: Option<&Activity>, tests: &[Test], alive: &[bool]| {
        let exclusive = pairs.as_ref().and_then(|pairs| pairs.exclusive(tests));
        let exclusive =
            exclusive.map(|tests| Refutation { tests: tests.to_vec(), slots: Vec::new() });
        let time = LEAST_TIME.max(started / SHARE);
        let refutation = exclusive.or_else(|| {
            budget.check().ok()?;
            counts.as_ref()?.refute(tests, activity.is_none(), alive, time)
        });
        refutation.map(|refutation| word(task, activity, &refutation))
    };
    if let Some(proof) = refute(None, &task.goal, &alive) {
        return Some(proof);
    }
    let known = refuted.len();
    for number in suspects(task, &alive) {
        let activity = &task.activities[number];
        let proof = task
            .marks(activity)
            .iter()
            .find_map(|mark| refute(Some(activity), &mark.precondition, &alive));
        refuted
            .extend(proof.and_then(|mut proof| Some((number, (proof.cause, proof.chain.pop()?)))));
    }
    (refuted.len() > known).then_some(())?;
    let earliest = Earliest::new(task, &calendar, &ranges, &refuted, budget)?;
    earliest.failure().or_else(|| refute(None, &task.goal, &earliest.alive()))
}

/// The activities that increase a variable which never has a value.
fn unset(task: &Task, ranges: &Ranges) -> Refuted {
    let mut refuted = Refuted::default();
    for mark in &task.transitions {
        for effect in &mark.effects {
            if let Effect::Increase(var, _) = *effect
                && !ranges.defined[var.index()]
            {
                let (activity, slot) = (task.activity(mark.activity), task.var_slots[var.index()]);
                let text = format!(
                    "{} changes {}, which has no value",
                    name(task, activity),
                    fluent(task, slot)
                );
                let span = task.ir.signature.fluent(task.atoms.fluent(slot)).span;
                refuted.insert(mark.activity.index(), ("unset-function", Link { text, span }));
            }
        }
    }
    refuted
}

/// The activities nearest to the goal whose conditions might be too much to ask.
fn suspects(task: &Task, alive: &[bool]) -> Vec<usize> {
    let achievers = achievers(task);
    let (mut needs, mut seen, mut found, mut next) =
        (task.goal.to_vec(), FxHashSet::default(), Vec::new(), 0);
    while next < needs.len() && found.len() < MOST_SUSPECTS {
        for &number in achievers.get(&needs[next]).into_iter().flatten() {
            let activity = &task.activities[number];
            if alive[activity.start.index()] && seen.insert(number) {
                let conditions = || task.marks(activity).iter().map(|mark| &mark.precondition);
                needs.extend(conditions().flatten());
                let is_demanding = conditions().any(|tests| {
                    tests.len() > 1 || tests.iter().any(|it| it.as_literal().is_none())
                });
                found.extend(is_demanding.then_some(number));
            }
        }
        next += 1;
    }
    found.truncate(MOST_SUSPECTS);
    found
}

fn word(
    task: &Task,
    activity: Option<&Activity>,
    Refutation { tests, slots }: &Refutation,
) -> Explanation {
    let links: Vec<_> = tests.iter().map(|&test| condition(task, activity, test)).collect();
    let mut goals: Vec<_> = links.iter().map(|link| link.text.clone()).collect();
    goals.dedup();
    let who = activity.map_or("the goal".into(), |activity| name(task, activity));
    let counted: Vec<_> = slots.iter().map(|&slot| fluent(task, slot)).collect();
    let (cause, why) = match &counted[..] {
        [] => ("conflict", "which exclude each other".into()),
        _ => {
            let cause = if goals.len() > 1 { "conflict" } else { "shortfall" };
            (
                cause,
                format!("but the possible changes to {} cannot add up to that", listed(&counted)),
            )
        }
    };
    let link = Link { text: format!("{who} needs {}, {why}", listed(&goals)), span: links[0].span };
    Explanation { cause, goals, chain: vec![link], ..Explanation::default() }
}
