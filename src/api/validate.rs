//! Judging a plan.

use std::sync::Arc;

use num_traits::Signed;

use super::inspect::instant;
use super::{Limit, Limits, Problem, Source};
use crate::model::{self, Number};
use crate::report::{Dispatch, Error, Failure, Plan, Rational, Semantics};
use crate::stack;
use crate::syntax::{Diagnostic, FileId, Sources};
use crate::validate::{self, Judgement, Rules};

/// How [`Problem::validate`] judges.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValidateOptions {
    /// The least time between two happenings that interfere; 0.001 by default.
    pub epsilon: Rational,
    /// The time step of a PDDL+ plan that does not state its own.
    pub delta: Option<Rational>,
    /// Refuse two runs of one ground action at once, which PDDL 2.1 allows.
    pub forbid_self_overlap: bool,
    /// The semantics that a PDDL+ plan must hold in. By default the one it states, or else either.
    pub time: Option<Semantics>,
    /// Within which values that depend on printed times are compared; 1e-6 by default.
    pub tolerance: Option<Rational>,
    /// Steps that start before this time may state any duration: the one they really took.
    pub now: Option<Rational>,
    /// Work out the plan's [`Dispatch`].
    pub orderings: bool,
    /// When to give up.
    pub limits: Limits,
}

/// The judgement of a plan that could be read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// The plan, with its makespan and metric.
    Valid(Box<Plan>),
    /// The first thing that goes wrong.
    Invalid(Failure),
    /// A limit came before the verdict.
    Stopped(Limit),
}

impl Default for ValidateOptions {
    fn default() -> Self {
        let epsilon = Rational(Rules::default().epsilon);
        Self {
            epsilon,
            delta: None,
            forbid_self_overlap: false,
            time: None,
            tolerance: None,
            now: None,
            orderings: false,
            limits: Limits::default(),
        }
    }
}

impl ValidateOptions {
    pub(crate) fn rules(&self) -> Result<Rules, Error> {
        let tolerance = self.tolerance.as_ref().map(tolerance).transpose()?;
        let now = self.now.as_ref().map(|now| instant("now", now)).transpose()?;
        Ok(Rules {
            epsilon: interval("epsilon", &self.epsilon)?,
            delta: self.delta.as_ref().map(|delta| interval("delta", delta)).transpose()?,
            forbid_self_overlap: self.forbid_self_overlap,
            time: semantics(self.time, self.delta.as_ref())?,
            tolerance: tolerance.unwrap_or(Rules::default().tolerance),
            log: self.orderings || now.is_some(),
            now: now.unwrap_or_default(),
            ..Rules::default()
        })
    }
}

/// A length of time whose multiples can be printed exactly.
pub(super) fn interval(name: &str, value: &Rational) -> Result<Number, Error> {
    if value.0.is_positive() && model::decimal_places(&value.0).is_some() {
        Ok(value.0.clone())
    } else {
        Err(Error::new(format!("{name} must be a positive, finite decimal, and {value} is not")))
    }
}

pub(super) fn tolerance(value: &Rational) -> Result<Number, Error> {
    match value.0.is_negative() {
        true => Err(Error::new(format!("the tolerance must be 0 or more, and {value} is not"))),
        false => Ok(value.0.clone()),
    }
}

pub(super) fn semantics(
    time: Option<Semantics>,
    delta: Option<&Rational>,
) -> Result<Option<model::Semantics>, Error> {
    match (time, delta) {
        (None, _) => Ok(None),
        (Some(Semantics::Discrete), _) => Ok(Some(model::Semantics::Discrete)),
        (Some(Semantics::Continuous), None) => Ok(Some(model::Semantics::Continuous)),
        (Some(Semantics::Continuous), Some(_)) => {
            Err(Error::new("continuous time has no step, so it cannot go with `delta`"))
        }
    }
}

impl Verdict {
    /// A valid plan gets its orderings if the rules are given.
    pub(crate) fn new(
        problem: &Problem,
        plan: &model::Plan,
        judgement: &Judgement,
        rules: Option<&Rules>,
    ) -> Self {
        match &judgement.verdict {
            Ok(valid) => {
                let dispatch =
                    rules.and_then(|rules| Dispatch::of(problem.model(), plan, judgement, rules));
                let mut plan = Plan::new(problem.model(), plan, valid);
                plan.dispatch = dispatch.map(Arc::new);
                Self::Valid(Box::new(plan))
            }
            Err(failure) => Self::Invalid(Failure::new(problem.model(), plan, failure)),
        }
    }
}

impl Problem {
    /// Judges a temporal, sequential or PDDL+ plan, as any of the common planners prints it.
    ///
    /// ```
    /// use t2p::{Problem, Source, ValidateOptions, Verdict};
    ///
    /// let files = ["examples/workshop/domain.pddl", "examples/workshop/problem.pddl"];
    /// let plan = Source::new("plan", "0: (blow robot1 vase furnace) [8]");
    /// let verdict = Problem::from_files(files)?.validate(plan, &ValidateOptions::default())?;
    /// let Verdict::Invalid(failure) = verdict else { panic!("the furnace is cold") };
    /// assert_eq!(failure.steps[0].action, "blow");
    /// # Ok::<(), t2p::Error>(())
    /// ```
    pub fn validate(&self, plan: Source, options: &ValidateOptions) -> Result<Verdict, Error> {
        stack::deep(|| self.judge(options, || self.read_plan(plan)))
    }

    pub(super) fn judge(
        &self,
        options: &ValidateOptions,
        read: impl FnOnce() -> Result<model::Plan, Error>,
    ) -> Result<Verdict, Error> {
        let (budget, rules) = (options.limits.start(), options.rules()?);
        let plan = read()?;
        Ok(match validate::validate(self.model(), &plan, &rules, &budget) {
            Ok(judgement) => {
                Verdict::new(self, &plan, &judgement, options.orderings.then_some(&rules))
            }
            Err(stop) => Verdict::Stopped(Limit::new(stop)),
        })
    }

    pub(crate) fn read_plan(&self, plan: Source) -> Result<model::Plan, Error> {
        self.read_beside(plan, |sources, file| crate::read::read_plan(self.model(), sources, file))
    }

    /// Reads a plan whose diagnostics may also point into the problem's files.
    pub(super) fn read_beside(
        &self,
        plan: Source,
        read: impl FnOnce(&Sources, FileId) -> Result<model::Plan, Vec<Diagnostic>>,
    ) -> Result<model::Plan, Error> {
        let mut sources = self.sources.clone();
        let file = plan.add_to(&mut sources)?;
        read(&sources, file).map_err(|diagnostics| Error::located(&diagnostics, &sources))
    }
}
