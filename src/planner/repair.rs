//! Starting from a plan: keeping its past, mending its future and reaching the goal from there.
//!
//! It all happens on the model. `mend` makes the plan one that can be carried out, and the planner
//! is then asked about what is left after all of it, or failing that after less of it.

mod mend;

use std::sync::{Mutex, PoisonError};

use num_traits::{Signed, Zero};

use super::{Ending, Outcome, Settings, Solution, Statistics};
use crate::budget::{Budget, Stop};
use crate::execute::{Network, Residual, bare, finish_of, mark_at};
use crate::model::{
    Direction, Expr, Number, Plan, Problem, Semantics, Step, decimal, decimal_places, to_f64,
};
use crate::validate::{Failure, Judgement, Rules, validate};

/// The states that the first try at each way to go on may evaluate. Less gives up too soon on the
/// way that keeps the most, and more delays the others where that one is a dead end.
const FIRST_EFFORT: u64 = 2_000;
/// Each round gives them this many times more.
const GROWTH: u64 = 4;
/// After these rounds only the past is kept.
const THRIFTY_ROUNDS: u32 = 3;

/// A step of the plan in hand.
#[derive(Clone)]
struct Planned {
    step: Step,
    /// A kept step never moves before its old time, nor a new one before now.
    floor: Number,
}

/// A way to go on: so many steps stay, and nothing new starts before the time.
#[derive(Clone, PartialEq)]
struct Cut {
    steps: usize,
    opening: Number,
}

struct Repair<'a> {
    problem: &'a Problem,
    /// The problem without its goals.
    bare: Problem,
    settings: &'a Settings,
    rules: Rules,
    budget: &'a Budget,
    now: Number,
    /// How many steps start before now.
    past: usize,
    /// The plan without its steps.
    frame: Plan,
    statistics: Statistics,
    warnings: Vec<String>,
}

/// As [`super::plan`], from a plan whose steps before `now` stay as they are. The error is where
/// those fail.
pub(crate) fn repair(
    problem: &Problem,
    settings: &Settings,
    (given, now): (&Plan, &Number),
    budget: &Budget,
    on_plan: &(dyn Fn(&Solution) + Sync),
) -> Result<Outcome, Failure> {
    let mut frame = Plan { steps: Vec::new(), ..given.clone() };
    if problem.is_hybrid() {
        let has_step = given.delta.is_some() || settings.delta.is_some() || problem.stepped;
        let guess = if has_step { Semantics::Discrete } else { Semantics::Continuous };
        frame.semantics = Some(settings.time.or(given.semantics).unwrap_or(guess));
        frame.delta = frame.delta.or(settings.delta.clone()).or(Some(given.coarsest_step()));
        frame.end = Some(given.last_time());
    }
    let mut repair = Repair {
        problem,
        bare: bare(problem),
        settings,
        rules: Rules { now: now.clone(), ..settings.rules() },
        budget,
        now: now.clone(),
        past: given.steps.partition_point(|step| step.time < *now),
        frame,
        statistics: Statistics::default(),
        warnings: Vec::new(),
    };
    let ending = repair.run(given, on_plan).unwrap_or_else(|stop| Ok(Ending::Stopped(stop)))?;
    let Repair { statistics, warnings, .. } = repair;
    let outcome = Outcome { ending, statistics, warnings, explanation: None };
    // An explanation speaks of the problem from time 0.
    Ok(if now.is_zero() {
        super::why::explain(problem, settings, budget, outcome)
    } else {
        outcome
    })
}

impl Repair<'_> {
    fn run(
        &mut self,
        given: &Plan,
        on_plan: &(dyn Fn(&Solution) + Sync),
    ) -> Result<Result<Ending, Failure>, Stop> {
        let kept = |step: &Step| Planned { step: step.clone(), floor: step.time.clone() };
        let steps: Vec<_> = given.steps.iter().map(kept).collect();
        let threat = match self.judge_past(&steps[..self.past])? {
            Some(failure)
                if failure.time < self.now
                    || failure.time == self.now && !failure.steps.is_empty() =>
            {
                return Ok(Err(failure));
            }
            later => later.filter(|failure| !failure.steps.is_empty()),
        };
        let steps = self.mend(steps)?;
        let first = match self.finish(&steps, self.plan_of(&steps))? {
            Some(solution) => solution,
            None => match self.complete(&steps)? {
                Ending::Solved(solution) => *solution,
                ending => return Ok(Ok(self.explained(ending, threat))),
            },
        };
        self.budget.record_value(to_f64(first.value()));
        on_plan(&first);
        let best = if self.settings.anytime { self.improve(first, on_plan) } else { first };
        Ok(Ok(Ending::Solved(Box::new(best))))
    }

    fn plan_of(&self, steps: &[Planned]) -> Plan {
        let steps = steps.iter().map(|planned| planned.step.clone()).collect();
        let mut plan = Plan { steps, ..self.frame.clone() };
        plan.end = plan.end.is_some().then(|| plan.last_time());
        plan
    }

    fn judge(&self, problem: &Problem, plan: &Plan) -> Result<Judgement, Stop> {
        validate(problem, plan, &Rules { log: true, ..self.rules.clone() }, self.budget)
    }

    /// What goes wrong first if nothing more is done. The goal is not judged before now.
    fn judge_past(&mut self, past: &[Planned]) -> Result<Option<Failure>, Stop> {
        if self.now.is_zero() {
            return Ok(None);
        }
        let (mut marked, plan) = (self.problem.clone(), Plan { end: None, ..self.plan_of(past) });
        marked.timed_goals.push(mark_at(&self.now));
        let judgement = self.judge(&marked, &plan)?;
        self.warnings.extend(judgement.log.overruns(self.problem, &plan, &self.now));
        Ok(judgement.verdict.err())
    }

    fn explained(&self, ending: Ending, threat: Option<Failure>) -> Ending {
        let now = decimal(&self.now, 0);
        let say = |why: String| match &threat {
            _ if self.now.is_zero() => why,
            Some(failure) => {
                format!("a step that is running at time {now} fails: {}", failure.message)
            }
            None => format!("counting from time {now}, {why}"),
        };
        match ending {
            Ending::Unsolvable(why) => Ending::Unsolvable(say(why)),
            Ending::Exhausted(why) => Ending::Exhausted(say(why)),
            other => other,
        }
    }

    /// The plan, if it is valid, with each step as early as its floor allows. It begins with `steps`.
    fn finish(&self, steps: &[Planned], plan: Plan) -> Result<Option<Solution>, Stop> {
        let Judgement { verdict: Ok(valid), log, .. } = self.judge(self.problem, &plan)? else {
            return Ok(None);
        };
        if let Some(times) = self.earliest(self.problem, steps, &plan, &log) {
            let mut early = plan.clone();
            early.steps.iter_mut().zip(times).for_each(|(step, time)| step.time = time);
            early.steps.sort_by(|a, b| a.time.cmp(&b.time));
            if early != plan
                && let Ok(valid) = validate(self.problem, &early, &self.rules, self.budget)?.verdict
            {
                return Ok(Some(Solution::new(early, valid)));
            }
        }
        Ok(Some(Solution::new(plan, valid)))
    }

    /// The earliest times of a valid plan that begins with `steps`.
    fn earliest(
        &self,
        problem: &Problem,
        steps: &[Planned],
        plan: &Plan,
        log: &crate::validate::log::Log,
    ) -> Option<Vec<Number>> {
        let floors = steps.iter().map(|planned| &planned.floor).chain(std::iter::repeat(&self.now));
        let floors: Vec<_> = floors.take(plan.steps.len()).cloned().collect();
        if floors.iter().eq(plan.steps.iter().map(|step| &step.time)) {
            return None;
        }
        let times =
            Network::new(problem, plan, log, &self.network_rules())?.earliest(&floors, &[])?;
        times.iter().all(|time| decimal_places(time).is_some()).then_some(times)
    }

    fn network_rules(&self) -> Rules {
        Rules { forbid_self_overlap: !self.settings.self_overlap, ..self.rules.clone() }
    }

    /// The way to go on once these steps have all ended, which leaves the planner the least to do.
    fn after(&self, steps: &[Planned]) -> Cut {
        let last =
            steps.iter().map(|planned| finish_of(&planned.step)).fold(self.now.clone(), Ord::max);
        let is_start = steps.is_empty() && last.is_zero();
        Cut {
            steps: steps.len(),
            opening: if is_start { last } else { last + &self.rules.epsilon },
        }
    }

    /// Tries the ways to go on in turn, with more effort each round. The last loses no plan.
    fn complete(&mut self, steps: &[Planned]) -> Result<Ending, Stop> {
        let exact = Cut { steps: self.past, opening: self.now.clone() };
        let counts = [steps.len(), (self.past + steps.len()) / 2, self.past];
        let mut cuts = Vec::from(counts.map(|count| self.after(&steps[..count])));
        cuts.push(exact.clone());
        cuts.dedup();
        let mut verdict = None;
        for round in 0.. {
            cuts.retain(|cut| round < THRIFTY_ROUNDS || cut.steps == self.past);
            let effort = FIRST_EFFORT.saturating_mul(GROWTH.saturating_pow(round));
            for cut in cuts.clone() {
                let effort = if cuts.len() == 1 { u64::MAX } else { effort };
                let ending = self.go_on(&steps[..cut.steps], &cut.opening, effort)?;
                match ending {
                    Ending::Solved(_) => return Ok(ending),
                    Ending::Unsolvable(_) if cut == exact => return Ok(ending),
                    Ending::Stopped(_) => continue,
                    _ if cut == exact => verdict = Some(ending),
                    _ => {}
                }
                cuts.retain(|other| *other != cut);
            }
            if verdict.is_some() && (cuts.is_empty() || round >= THRIFTY_ROUNDS) {
                break;
            }
        }
        Ok(verdict.expect("the loop ends only with a verdict"))
    }

    /// Plans for what is left after the steps. It is `Stopped` only if the effort was too little.
    fn go_on(&mut self, steps: &[Planned], opening: &Number, effort: u64) -> Result<Ending, Stop> {
        let fixed = self.plan_of(steps);
        let Some(mut rest) =
            Residual::new(self.problem, &fixed, opening, &self.rules, self.budget)?
        else {
            return Ok(Ending::Exhausted(
                "the steps that are running cannot be carried out".into(),
            ));
        };
        let mut ending = self.search(&rest.problem, self.settings.first, effort)?;
        if let Ending::Solved(tail) = &ending
            && !self.settings.self_overlap
            && overlaps(&fixed, &rest.join(&fixed, &tail.plan))
        {
            rest.forbid_overlap(&fixed);
            rest.is_exact = false;
            ending = self.search(&rest.problem, self.settings.first, effort)?;
        }
        Ok(match ending {
            Ending::Solved(tail) => match self.finish(steps, rest.join(&fixed, &tail.plan))? {
                Some(whole) => Ending::Solved(Box::new(whole)),
                None => Ending::Exhausted("the validator turned a plan down".into()),
            },
            Ending::Unsolvable(why) if !rest.is_exact && !opening.is_zero() => Ending::Exhausted(
                format!("{why}; that is no proof, since not every way to go on was open"),
            ),
            other => other,
        })
    }

    /// The settings for a part of the plan, which has to hold in the semantics of the rest.
    fn part_settings(&self) -> Settings {
        let on_steps = self.frame.semantics == Some(Semantics::Discrete);
        let delta = if on_steps { &self.frame.delta } else { &self.settings.delta }.clone();
        Settings { delta, time: self.frame.semantics, ..self.settings.clone() }
    }

    fn search(&mut self, problem: &Problem, first: bool, effort: u64) -> Result<Ending, Stop> {
        let settings =
            Settings { first, anytime: false, optimal: false, gap: None, ..self.part_settings() };
        let outcome = super::attempt(problem, &settings, &self.budget.part(effort), &|_| ());
        self.statistics = outcome.statistics;
        if let Ending::Stopped(_) = outcome.ending {
            self.budget.check()?;
        }
        Ok(outcome.ending)
    }

    /// Gives the optimiser all that has not started.
    fn improve(&mut self, first: Solution, on_plan: &(dyn Fn(&Solution) + Sync)) -> Solution {
        let (past, future) = first.plan.steps.split_at(self.past);
        let fixed = Plan { steps: past.to_vec(), ..first.plan.clone() };
        let Ok(Some(mut rest)) =
            Residual::new(self.problem, &fixed, &self.now, &self.rules, self.budget)
        else {
            return first;
        };
        if !self.settings.self_overlap {
            rest.forbid_overlap(&fixed);
        }
        let earlier =
            future.iter().map(|step| Step { time: &step.time - &rest.origin, ..step.clone() });
        let start = Plan { steps: earlier.collect(), ..first.plan.clone() };
        let start = start.steps.iter().all(|step| !step.time.is_negative()).then_some(start);
        let settings = Settings { start, ..self.part_settings() };

        let best = Mutex::new(first);
        let take = |part: &Solution| {
            let plan = rest.join(&fixed, &part.plan);
            let judged = validate(self.problem, &plan, &self.rules, &Budget::default());
            let Ok(Judgement { verdict: Ok(valid), .. }) = judged else { return };
            let whole = Solution::new(plan, valid);
            let mut best = best.lock().unwrap_or_else(PoisonError::into_inner);
            let is_better = whole.cost(self.problem) < best.cost(self.problem);
            if is_better {
                *best = whole;
            }
            if let Some(bound) = self.whole_bound(&rest, part) {
                self.budget.record_bound(to_f64(&bound));
                (best.bound, best.optimal) = (Some(bound), part.optimal);
            }
            if is_better {
                self.budget.record_value(to_f64(best.value()));
                on_plan(&best);
            }
        };
        let outcome = super::attempt(&rest.problem, &settings, &self.budget.part(u64::MAX), &take);
        if let Ending::Solved(last) = &outcome.ending {
            take(last);
        }
        self.statistics = outcome.statistics;
        best.into_inner().unwrap_or_else(PoisonError::into_inner)
    }

    /// What a bound on the rest says of the whole, given its past.
    fn whole_bound(&self, rest: &Residual, part: &Solution) -> Option<Number> {
        let (bound, metric) = (part.bound.as_ref()?, self.problem.metric.as_ref());
        let is_makespan = metric.is_none_or(|metric| {
            metric.direction == Direction::Minimize && metric.expression == Expr::TotalTime
        });
        match metric {
            _ if self.now.is_zero() => Some(bound.clone()),
            _ if !rest.is_exact || !self.problem.trajectory.is_empty() => None,
            _ if is_makespan => bound.is_positive().then(|| bound + &rest.origin),
            Some(metric) if !reads_time(&metric.expression) => Some(bound.clone()),
            _ => None,
        }
    }
}

fn reads_time(expr: &Expr) -> bool {
    match expr {
        Expr::Unary(_, operand) => reads_time(operand),
        Expr::Binary(_, left, right) => reads_time(left) || reads_time(right),
        other => *other == Expr::TotalTime,
    }
}

/// Whether a step after the fixed ones runs the ground action of one of them at the same time.
fn overlaps(fixed: &Plan, whole: &Plan) -> bool {
    let new = &whole.steps[fixed.steps.len()..];
    let Some(first) = new.first() else { return false };
    let running = fixed.steps.iter().map(|step| (step, finish_of(step)));
    running.filter(|(step, end)| step.duration.is_some() && *end >= first.time).any(|(old, end)| {
        let meanwhile = new.iter().take_while(|step| step.time <= end);
        meanwhile
            .into_iter()
            .any(|step| step.action == old.action && step.arguments == old.arguments)
    })
}
