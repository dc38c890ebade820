//! Decides what the searches' findings amount to: a plan, a proof, or neither.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Ending, Settings, Solution, Statistics, deadline};
use crate::budget::{Budget, Stage, Stop};
use crate::engine::{Calendar, Move, Policy, Space};
use crate::ground::Task;
use crate::heuristic::Cost;
use crate::model::{Direction, Number, Problem};
use crate::schedule;
use crate::search::{Candidate, Dry, Verdict};
use crate::validate::{Rules, validate};

pub(super) struct Judge<'a> {
    pub problem: &'a Problem,
    pub task: &'a Task,
    pub calendar: &'a Calendar,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    on_plan: &'a (dyn Fn(&Solution) + Sync),
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    best: Option<(Solution, String)>,
    proof: Option<String>,
    /// Why the last search that could have given a proof did not.
    doubt: Option<&'static str>,
    /// Why the validator turned down the first candidate that it did.
    refusal: Option<String>,
    deadlines_checked: bool,
    /// Whether a search of the complete policy has run dry.
    complete: bool,
}

impl<'a> Judge<'a> {
    pub fn new(
        problem: &'a Problem,
        task: &'a Task,
        calendar: &'a Calendar,
        settings: &'a Settings,
        budget: &'a Budget,
        on_plan: &'a (dyn Fn(&Solution) + Sync),
    ) -> Self {
        Self { problem, task, calendar, settings, budget, on_plan, findings: Mutex::default() }
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Lower is better: the metric if it has a value, and then the makespan.
    fn rank(&self, solution: &Solution) -> (bool, Option<Number>, Number) {
        let maximises = self
            .problem
            .metric
            .as_ref()
            .is_some_and(|metric| metric.direction == Direction::Maximize);
        let metric =
            solution.valid.metric.clone().map(|value| if maximises { -value } else { value });
        (metric.is_none(), metric, solution.valid.makespan.clone())
    }

    /// The first of the moves' plans that the validator accepts.
    fn check(&self, space: &Space, moves: &[Move]) -> Option<Solution> {
        let rules = Rules { epsilon: self.settings.epsilon.clone(), ..Rules::default() };
        let mut refusal = None;
        let solution = schedule::plans(self.problem, space, moves).find_map(|plan| {
            let verdict = validate(self.problem, &plan, &rules, self.budget).ok()?.verdict;
            verdict
                .map_err(|failure| refusal = Some(failure.message))
                .ok()
                .map(|valid| Solution { plan, valid })
        });
        if solution.is_none() {
            let known = &mut self.findings().refusal;
            *known = known.take().or(refusal);
        }
        solution
    }

    pub fn on_goal(&self, Candidate { space, recipe, moves }: Candidate) -> Verdict {
        if space.policy == Policy::Unlocked {
            self.findings().doubt = Some("there may be a plan with a smaller epsilon");
            return Verdict::Abandon;
        }
        self.budget.enter(Stage::Validating);
        let shorter = schedule::eliminate(space, moves.clone());
        let solution = self
            .check(space, &shorter)
            .or_else(|| (shorter != moves).then(|| self.check(space, &moves))?);
        self.budget.enter(Stage::Searching);
        let Some(solution) = solution else { return Verdict::Continue };
        let mut findings = self.findings();
        if findings
            .best
            .as_ref()
            .is_none_or(|(best, _)| self.settings.anytime && self.rank(&solution) < self.rank(best))
        {
            (self.on_plan)(&solution);
            findings.best = Some((solution, recipe.to_string()));
        }
        Verdict::Finish
    }

    pub fn on_dry(&self, Dry { recipe, doubt, met_goal }: Dry) -> Verdict {
        let mut findings = self.findings();
        if !std::mem::replace(&mut findings.deadlines_checked, true) {
            findings.proof = deadline::missed(self.problem, self.task, self.calendar);
        }
        // Without time, one policy sees every state; with it, only the one that ignores epsilon does.
        let timeless = !self.problem.is_temporal() && !self.task.hybrid;
        let sees_all = recipe.guide.cost != Cost::Time
            && if timeless {
                recipe.policy == Policy::RunToEnd && self.task.constraints.is_empty()
            } else {
                recipe.policy == Policy::Unlocked
            };
        if sees_all {
            findings.doubt = self
                .task
                .doubt
                .or(doubt)
                .or(met_goal.then_some("the validator turned a plan down"));
            if findings.doubt.is_none() {
                findings.proof.get_or_insert("no reachable state meets the goal".into());
            }
        }
        findings.complete |= recipe.policy == Policy::Complete
            && !met_goal
            && !self.task.activities.iter().any(|a| a.commits || !a.processes.is_empty());
        let settled = findings.complete && recipe.policy == Policy::Unlocked;
        if findings.proof.is_some() || settled { Verdict::Finish } else { Verdict::Continue }
    }

    pub fn conclude(
        self,
        stop: Option<Stop>,
        statistics: &mut Statistics,
        warnings: &mut Vec<String>,
    ) -> Ending {
        let findings = self.findings.into_inner().unwrap_or_else(PoisonError::into_inner);
        if let Some((solution, search)) = findings.best {
            statistics.found_by = Some(search);
            return Ending::Solved(solution);
        }
        warnings
            .extend(findings.refusal.map(|why| format!("a candidate plan was turned down: {why}")));
        match (findings.proof, stop, findings.doubt) {
            (Some(proof), ..) => Ending::Unsolvable(proof),
            (_, Some(stop), _) => Ending::Stopped(stop),
            (.., Some(doubt)) => Ending::Exhausted(format!(
                "the search ran out of states; that is no proof, since {doubt}"
            )),
            _ => Ending::Exhausted("the search ran out of states on its grid of time".into()),
        }
    }
}
