//! One call of the planner, with its options checked, and its results with names spelt out.

use std::sync::{Arc, Mutex, PoisonError};

use super::inspect::instant;
use super::{Ending, Limit, Outcome, Problem, SolveOptions};
use crate::budget::Budget;
use crate::model;
use crate::planner::{self, Settings, Solution};
use crate::report::{
    Diagnostic, Dispatch, Error, Explanation, Failure, Plan, Rational, Repair, Statistics,
};
use crate::validate::{Rules, validate};

pub(crate) struct Request<'a> {
    pub problem: &'a Problem,
    pub settings: Settings,
    /// Those that its plans hold under.
    pub rules: Rules,
    from: Option<model::Plan>,
    wants_orderings: bool,
    /// The last plan whose orderings were worked out. The planner gives its best plan twice.
    latest: Mutex<Option<(model::Plan, Arc<Dispatch>)>>,
}

impl<'a> Request<'a> {
    pub fn new(problem: &'a Problem, options: &SolveOptions) -> Result<Self, Error> {
        let settings = options.settings()?;
        let now = options.now.as_ref().map(|now| instant("now", now)).transpose()?;
        if now.is_some() && options.from.is_none() {
            return Err(Error::new("`now` needs a plan to start `from`"));
        }
        Ok(Self {
            problem,
            rules: Rules { now: now.unwrap_or_default(), ..settings.rules() },
            settings,
            from: options.from.clone().map(|plan| problem.read_plan(plan)).transpose()?,
            wants_orderings: options.orderings,
            latest: Mutex::default(),
        })
    }

    pub fn run(
        &self,
        budget: &Budget,
        on_plan: &(dyn Fn(&Solution) + Sync),
    ) -> Result<Outcome, Error> {
        let (model, settings) = (self.problem.model(), &self.settings);
        let outcome = match &self.from {
            None => planner::plan(model, settings, budget, on_plan),
            Some(from) => {
                match planner::repair(model, settings, (from, &self.rules.now), budget, on_plan) {
                    Ok(outcome) => outcome,
                    Err(failure) => {
                        let ending = Ending::InvalidPast(Failure::new(model, from, &failure));
                        let statistics = Statistics::new(budget, None);
                        return Ok(Outcome {
                            ending,
                            statistics,
                            warnings: Vec::new(),
                            explanation: None,
                        });
                    }
                }
            }
        };
        Ok(Outcome {
            ending: self.ending(outcome.ending)?,
            statistics: Statistics::new(budget, Some(outcome.statistics)),
            warnings: outcome.warnings.into_iter().map(Diagnostic::warning).collect(),
            explanation: outcome
                .explanation
                .map(|why| Explanation::new(why, &self.problem.sources)),
        })
    }

    pub fn ending(&self, ending: planner::Ending) -> Result<Ending, Error> {
        Ok(match ending {
            planner::Ending::Solved(solution) => Ending::Solved(Box::new(self.spell(&solution))),
            planner::Ending::Unsolvable(reason) => Ending::Unsolvable(reason),
            planner::Ending::Exhausted(tried) => Ending::NoPlan(tried),
            planner::Ending::Stopped(stop) => Ending::Stopped(Limit::new(stop)),
            planner::Ending::Refused(why) => {
                return Err(Error::located(&[why], &self.problem.sources));
            }
        })
    }

    pub fn spell(&self, solution: &Solution) -> Plan {
        let mut plan = Plan::new(self.problem.model(), &solution.plan, &solution.valid);
        plan.bound = solution.bound.clone().map(Rational);
        plan.optimal = solution.optimal;
        plan.repair = self.from.as_ref().map(|from| Repair::new(from, &solution.plan));
        plan.dispatch = self.wants_orderings.then(|| self.dispatch(&solution.plan)).flatten();
        plan
    }

    /// It takes no limit, since a plan that has been found is given out whole.
    fn dispatch(&self, plan: &model::Plan) -> Option<Arc<Dispatch>> {
        let mut latest = self.latest.lock().unwrap_or_else(PoisonError::into_inner);
        if latest.as_ref().is_none_or(|(known, _)| known != plan) {
            let (model, rules) = (self.problem.model(), Rules { log: true, ..self.rules.clone() });
            let judgement = validate(model, plan, &rules, &Budget::default()).ok()?;
            let dispatch = Dispatch::of(model, plan, &judgement, &rules)?;
            *latest = Some((plan.clone(), Arc::new(dispatch)));
        }
        latest.as_ref().map(|(_, dispatch)| dispatch.clone())
    }
}
