//! Decides what the searches' findings amount to: a plan, a proof, or neither.

use std::sync::{Mutex, MutexGuard, PoisonError};

use super::{Ending, Settings, Solution, Statistics, certify};
use crate::budget::{self, Budget, Stage, Stop};
use crate::engine::{Move, Policy, Space};
use crate::ground::Task;
use crate::heuristic::Cost;
use crate::model::{Direction, Problem, to_f64};
use crate::schedule::Calendar;
use crate::search::{Candidate, Dry, Recipe, Verdict};
use crate::syntax::{Diagnostic, Span, parse_number};
use crate::validate::validate;
use crate::{bound, engine, optimise};

/// The work that removing useless steps may take, beyond half that of the search.
const LEAST_ELIMINATION: u64 = 1_000_000;

pub(super) struct Judge<'a> {
    pub problem: &'a Problem,
    pub task: &'a Task,
    pub calendar: &'a Calendar,
    pub settings: &'a Settings,
    pub budget: &'a Budget,
    on_plan: &'a (dyn Fn(&Solution) + Sync),
    findings: Mutex<Findings>,
}

struct Best {
    solution: Solution,
    /// The search that found the first plan, and that plan.
    finder: Recipe,
    moves: Vec<Move>,
    /// The least value, without its separations, of a valid plan so far.
    unseparated: Option<f64>,
}

#[derive(Default)]
struct Findings {
    best: Option<Best>,
    /// No plan has a lower value.
    bound: Option<f64>,
    proof: Option<String>,
    /// Why the last search that could have given a proof did not.
    doubt: Option<&'static str>,
    /// Why the validator turned down the first candidate that it did.
    refusal: Option<String>,
    deadlines_checked: bool,
    /// Whether a search that ran dry had a start blocked because its action was running.
    blocked_itself: bool,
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

    fn maximises(&self) -> bool {
        self.problem.metric.as_ref().is_some_and(|metric| metric.direction == Direction::Maximize)
    }

    pub fn best_moves(&self) -> Option<(Recipe, Vec<Move>)> {
        self.findings().best.as_ref().map(|best| (best.finder, best.moves.clone()))
    }

    /// Keeps and announces a valid plan if it is the first.
    pub fn keep(&self, solution: Solution, finder: Recipe, moves: Vec<Move>) {
        let mut findings = self.findings();
        if findings.best.is_none() {
            let value = to_f64(&solution.cost(self.problem));
            let basis = self
                .settings
                .anytime
                .then(|| certify::basis(self, self.task, self.calendar, value))
                .flatten();
            findings.bound = basis
                .and_then(|basis| Some(bound::Prover::new(&basis, None, 0, self.budget)?.bound()));
            findings.best = Some(Best { solution, finder, moves, unseparated: None });
            self.announce(&mut findings, false);
        }
    }

    /// Keeps and announces a valid plan if it is better than the best. It comes with its value
    /// without separations, if that is known.
    pub fn improve(&self, solution: Solution, unseparated: Option<f64>) {
        let mut findings = self.findings();
        let Some(best) = &mut findings.best else { return };
        best.unseparated = best.unseparated.into_iter().chain(unseparated).reduce(f64::min);
        if solution.cost(self.problem) < best.solution.cost(self.problem) {
            best.solution = solution;
            self.announce(&mut findings, false);
        } else {
            self.certify(&mut findings);
        }
    }

    pub fn unseparated(&self) -> Option<f64> {
        let findings = self.findings();
        let best = findings.best.as_ref()?;
        Some(best.unseparated.unwrap_or_else(|| to_f64(&best.solution.cost(self.problem))))
    }

    /// Notes that no plan has a lower value.
    pub fn raise_bound(&self, bound: f64) {
        let mut findings = self.findings();
        if findings.bound.is_none_or(|known| bound > known) {
            findings.bound = Some(bound);
            self.certify(&mut findings);
        }
    }

    /// Whether the best plan is optimal, or within the gap that the user asked for.
    pub fn is_good_enough(&self) -> bool {
        let findings = self.findings();
        findings.best.as_ref().zip(findings.bound).is_some_and(|(best, bound)| {
            let is_near =
                |most| budget::gap(to_f64(&best.solution.cost(self.problem)), bound) <= most;
            best.solution.optimal || self.settings.gap.is_some_and(is_near)
        })
    }

    /// Gives the best plan the bound, in the metric's own sense and without a float's last digits.
    fn certify(&self, findings: &mut Findings) {
        let Findings { best: Some(best), bound: Some(bound), .. } = findings else { return };
        let Ok(tidy) = parse_number(&format!("{bound:.11e}"), Span::default()) else { return };
        let (value, solution) = (best.solution.cost(self.problem), &mut best.solution);
        if self.problem.metric.is_some() && solution.valid.metric.is_none() {
            return;
        }
        let meets = |value: f64| *bound >= value - bound::NOISE * value.abs().max(1.0);
        solution.optimal = meets(to_f64(&value)) || best.unseparated.is_some_and(meets);
        let tidy = tidy.min(value);
        let shown = solution.bound.insert(if self.maximises() { -tidy } else { tidy });
        self.budget.record_bound(to_f64(shown));
    }

    /// With `last` no better plan will come, and nobody has to wait for memory to be freed.
    fn announce(&self, findings: &mut Findings, last: bool) {
        self.certify(findings);
        let Some(Best { solution, .. }) = &findings.best else { return };
        self.budget.record_value(to_f64(solution.value()));
        (self.on_plan)(&Solution { last, ..solution.clone() });
    }

    pub fn announce_last(&self) {
        self.announce(&mut self.findings(), true);
    }

    /// The first of the moves' plans that the validator accepts.
    pub fn check(&self, space: &Space, moves: &[Move], budget: &Budget) -> Option<Solution> {
        let rules = self.settings.rules();
        let mut refusal = None;
        let solution = engine::plans(self.problem, space, moves).find_map(|plan| {
            let verdict = validate(self.problem, &plan, &rules, budget).ok()?.verdict;
            verdict
                .map_err(|failure| refusal = Some(failure.message))
                .ok()
                .map(|valid| Solution::new(plan, valid))
        });
        if solution.is_none() {
            let known = &mut self.findings().refusal;
            *known = known.take().or(refusal);
        }
        solution
    }

    pub fn on_goal(&self, Candidate { space, recipe, moves, work }: Candidate) -> Verdict {
        if space.policy == Policy::Unlocked {
            let mut findings = self.findings();
            findings.doubt = Some("happenings that clash were kept epsilon apart");
            return if findings.complete { Verdict::Finish } else { Verdict::Abandon };
        }
        self.budget.enter(Stage::Validating);
        let shorter = optimise::eliminate(space, moves.clone(), LEAST_ELIMINATION + work / 2);
        let whole = (shorter != moves).then_some(moves);
        let found = [shorter]
            .into_iter()
            .chain(whole)
            .find_map(|moves| Some((self.check(space, &moves, self.budget)?, moves)));
        self.budget.enter(Stage::Searching);
        let Some((solution, moves)) = found else { return Verdict::Continue };
        self.keep(solution, recipe, moves);
        Verdict::Finish
    }

    pub fn on_dry(&self, Dry { recipe, doubt, met_goal }: Dry) -> Verdict {
        let mut findings = self.findings();
        if !std::mem::replace(&mut findings.deadlines_checked, true) {
            findings.proof = bound::missed(self.problem, self.task, self.calendar);
        }
        findings.blocked_itself |= doubt == Some(Move::SELF_OVERLAP);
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
            && !self
                .task
                .activities
                .iter()
                .any(|a| (a.commits && a.clock.is_flexible()) || !a.processes.is_empty());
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
        if let Some(Best { solution, finder, .. }) = findings.best {
            statistics.found_by = Some(finder.to_string());
            return Ending::Solved(Box::new(solution));
        }
        warnings
            .extend(findings.refusal.map(|why| format!("a candidate plan was turned down: {why}")));
        let mut ran_dry = String::from("the search ran out of states");
        match findings.doubt {
            Some(doubt) => ran_dry += &format!("; that is no proof, since {doubt}"),
            None => ran_dry += " on its grid of time",
        }
        if findings.blocked_itself && !self.settings.self_overlap {
            ran_dry += "; `--self-overlap` lets one action run several times at once";
        }
        match (findings.proof, stop, &self.task.overlong) {
            (Some(proof), ..) => Ending::Unsolvable(proof),
            (_, Some(stop), _) => Ending::Stopped(stop),
            (.., Some(overlong)) => {
                Ending::Refused(Diagnostic::unsupported(Span::default(), overlong.clone()))
            }
            _ => Ending::Exhausted(ran_dry),
        }
    }
}
