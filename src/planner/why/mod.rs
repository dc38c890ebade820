//! Why there is no plan: proofs that end a search, root causes, conflicting goals and mends.
//!
//! The proofs (`prover`) work on the ground task, cover plans with self-overlap, and are not tried
//! on a task with a doubt. All else only explains an ending, and is checked by planning again.

mod conflict;
mod counts;
mod earliest;
mod mend;
mod pairs;
mod prover;
mod ranges;
#[cfg(test)]
mod tests;
mod warnings;
mod wording;

pub(super) use prover::Prover;
pub(crate) use warnings::warnings;

use std::time::Duration;

use super::{Ending, Outcome, Settings, Strategy};
use crate::budget::Budget;
use crate::compile::compile;
use crate::ground::{self, Blame, Explanation, Survey, TimeScale};
use crate::model::Problem;

/// What explaining may take, beyond twice the time that the answer took.
const PATIENCE: Duration = Duration::from_millis(900);

/// Plans for variations of a problem that has no plan.
struct Trials {
    settings: Settings,
    budget: Budget,
    /// The time for one variation.
    each: Duration,
}

impl Trials {
    fn plan(&self, problem: &Problem) -> Ending {
        super::attempt(problem, &self.settings, &self.budget.within(self.each), &|_| ()).ending
    }

    /// The first goal that the relaxed problem cannot reach.
    fn blame(&self, problem: &Problem) -> Option<Blame> {
        survey(problem, false, &self.budget)?.goals.into_iter().next()
    }
}

fn options() -> Option<ground::Options> {
    let time = TimeScale::new(&Settings::default().epsilon, None)?;
    Some(ground::Options { time, keep_metric: false })
}

fn survey(problem: &Problem, whole: bool, budget: &Budget) -> Option<Survey> {
    ground::survey(compile(problem), options()?, whole, budget)
}

/// Adds the root cause and a mend, or the goals that conflict, to an outcome without a plan.
pub(super) fn explain(
    problem: &Problem,
    settings: &Settings,
    budget: &Budget,
    mut outcome: Outcome,
) -> Outcome {
    let is_proved = matches!(outcome.ending, Ending::Unsolvable(_));
    let (Ending::Unsolvable(reason) | Ending::Exhausted(reason)) = &mut outcome.ending else {
        return outcome;
    };
    let patience = PATIENCE + 2 * budget.elapsed();
    let settings = Settings {
        strategy: Strategy::Auto,
        threads: 1,
        anytime: false,
        first: true,
        optimal: false,
        gap: None,
        ..settings.clone()
    };
    let trials = Trials { settings, budget: budget.within(patience), each: patience / 3 };
    if let Some(blame) = trials.blame(problem) {
        let root = blame.chain.last().map_or("", |link| &link.text);
        let doubt = reason.find("; that is no proof").map_or("", |at| &reason[at..]);
        *reason = format!("nothing can achieve the goal {}: {root}{doubt}", blame.subject.text);
        outcome.explanation = Some(Explanation {
            cause: blame.cause,
            mend: mend::find(problem, &blame, &trials),
            goals: vec![blame.subject.text],
            minimal: false,
            chain: blame.chain,
        });
    } else if is_proved {
        let known = Explanation { cause: "conflict", ..Explanation::default() };
        conflict::narrow(problem, &trials, outcome.explanation.get_or_insert(known));
    }
    outcome
}
