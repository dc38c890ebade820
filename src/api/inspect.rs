//! The state along a plan.

use num_traits::Signed;

use super::{Limit, Problem, Source, ValidateOptions, Verdict};
use crate::budget::{Budget, Stop};
use crate::model::{self, Language, Number};
use crate::report::{Error, Happening, Rational, State, happenings};
use crate::syntax::{Diagnostic, Span};
use crate::validate::{self, Rules};
use crate::{execute, stack};

impl Problem {
    /// Judges a plan as [`validate`](Self::validate) does, and lists what each happening changes,
    /// up to the plan's end or its failure.
    pub fn trace(
        &self,
        plan: Source,
        options: &ValidateOptions,
    ) -> Result<(Verdict, Vec<Happening>), Error> {
        let (budget, rules) = (options.limits.start(), Rules { log: true, ..options.rules()? });
        stack::deep(|| {
            let plan = self.read_plan(plan)?;
            Ok(match validate::validate(self.model(), &plan, &rules, &budget) {
                Ok(judgement) => (
                    Verdict::new(self, &plan, &judgement, options.orderings.then_some(&rules)),
                    happenings(self.model(), &plan, &judgement.log),
                ),
                Err(stop) => (Verdict::Stopped(Limit::new(stop)), Vec::new()),
            })
        })
    }

    /// Judges a plan, and writes the PDDL problem as it stands at some time of it. There is no
    /// state if the plan fails before then.
    ///
    /// ```
    /// use t2p::{Problem, Source, ValidateOptions};
    ///
    /// let problem = Problem::from_files(["tests/cli/problems/tea.pddl"])?;
    /// let plan = Source::new("plan", "0: (boil kettle1) [3.333]");
    /// let (_, state) = problem.state_at(plan, &1.into(), &ValidateOptions::default())?;
    /// assert!(state.unwrap().problem.contains("(at 2.333 (hot Kettle1))"));
    /// # Ok::<(), t2p::Error>(())
    /// ```
    pub fn state_at(
        &self,
        plan: Source,
        time: &Rational,
        options: &ValidateOptions,
    ) -> Result<(Verdict, Option<State>), Error> {
        let (budget, rules, time) = (options.limits.start(), options.rules()?, self.moment(time)?);
        stack::deep(|| {
            let plan = self.read_plan(plan)?;
            let judged =
                validate::validate(self.model(), &plan, &rules, &budget).and_then(|judgement| {
                    let verdict =
                        Verdict::new(self, &plan, &judgement, options.orderings.then_some(&rules));
                    Ok((verdict, self.state(&plan, &time, &rules, &budget)?))
                });
            Ok(judged.unwrap_or_else(|stop| (Verdict::Stopped(Limit::new(stop)), None)))
        })
    }

    /// The time, if a state can be written for it.
    pub(crate) fn moment(&self, time: &Rational) -> Result<Number, Error> {
        if self.model().language == Language::Anml {
            let refusal = "a state is written as a PDDL problem, and this model has no PDDL domain";
            return Err(Error::located(
                &[Diagnostic::unsupported(Span::default(), refusal)],
                &self.sources,
            ));
        }
        instant("the time of a state", time)
    }

    pub(crate) fn state(
        &self,
        plan: &model::Plan,
        time: &Number,
        rules: &Rules,
        budget: &Budget,
    ) -> Result<Option<State>, Stop> {
        Ok(execute::snapshot(self.model(), plan, time, rules, budget)?.and_then(|snapshot| {
            let problem = snapshot.text(&self.sources, &self.files)?;
            let omissions = snapshot.omissions.into_iter().collect();
            Some(State { time: Rational(time.clone()), problem, omissions })
        }))
    }
}

/// A time that can be printed exactly.
pub(super) fn instant(name: &str, time: &Rational) -> Result<Number, Error> {
    if time.0.is_negative() || model::decimal_places(&time.0).is_none() {
        return Err(Error::new(format!(
            "{name} must be a finite decimal from 0 on, and {time} is not"
        )));
    }
    Ok(time.0.clone())
}
