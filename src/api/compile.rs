//! The way to other PDDL+ planners, and back.

use super::validate::interval;
use super::{Problem, Source, ValidateOptions, Verdict};
use crate::compile::export;
use crate::model::{self, Number};
use crate::report::{Error, Rational};
use crate::stack;

/// How [`Problem::compile`] compiles.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CompileOptions {
    /// The least time between two happenings that interfere; 0.001 by default.
    pub epsilon: Rational,
}

/// A problem as plain, lifted PDDL+.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Compiled {
    /// The text of the domain.
    pub domain: String,
    /// The text of the problem.
    pub problem: String,
    /// The time step that keeps the problem's constants on the grid.
    pub delta: Rational,
}

impl Default for CompileOptions {
    fn default() -> Self {
        Self { epsilon: ValidateOptions::default().epsilon }
    }
}

impl Problem {
    /// Turns durative actions into processes and events, for any PDDL+ planner to solve.
    ///
    /// ```
    /// use t2p::{CompileOptions, Problem, SolveOptions, Source, ValidateOptions, Verdict};
    ///
    /// let problem = Problem::from_texts(["
    ///     fluent boolean hot;
    ///     action boil() { duration := 3; [end] hot := true; };
    ///     [start] hot := false;
    ///     [end] hot;"])?;
    /// let compiled = problem.compile(&CompileOptions::default())?;
    ///
    /// let mut options = SolveOptions::default();
    /// options.delta = Some(compiled.delta);
    /// let outcome = Problem::from_texts([compiled.domain, compiled.problem])?.solve(&options)?;
    ///
    /// let plan = Source::new("plan", outcome.plan().unwrap().to_string());
    /// let verdict = problem.decode(plan, &ValidateOptions::default())?;
    /// let Verdict::Valid(plan) = verdict else { panic!("{verdict:?}") };
    /// assert_eq!(plan.steps[0].duration, Some(3.into()));
    /// # Ok::<(), t2p::Error>(())
    /// ```
    pub fn compile(&self, options: &CompileOptions) -> Result<Compiled, Error> {
        let epsilon = interval("epsilon", &options.epsilon)?;
        let export = stack::deep(|| export::export(self.model(), &epsilon))
            .map_err(|refusal| Error::located(&[refusal], &self.sources))?;
        let delta = Rational(export.delta);
        Ok(Compiled { domain: export.domain, problem: export.problem, delta })
    }

    /// Maps a plan for the [compiled](Self::compile) problem back to this one, and judges it.
    /// The epsilon must be the one that it was compiled with.
    pub fn decode(&self, plan: Source, options: &ValidateOptions) -> Result<Verdict, Error> {
        stack::deep(|| self.judge(options, || self.decode_plan(plan, &options.epsilon.0)))
    }

    pub(crate) fn decode_plan(&self, plan: Source, epsilon: &Number) -> Result<model::Plan, Error> {
        self.read_beside(plan, |sources, file| export::decode(self.model(), sources, file, epsilon))
    }
}
