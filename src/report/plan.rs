//! A judged plan with its names spelt out, and its text form.

use std::fmt;
use std::sync::Arc;

use num_traits::Signed;

use super::{Dispatch, Rational, Repair};
use crate::budget;
use crate::model::{self, Number, Problem};
use crate::validate::{self, Valid};

/// A bound with no short decimal form is shown to this many places, rounded away from the plan.
const BOUND_PLACES: u32 = 6;

/// A plan that the validator has accepted. It is displayed as `t2p solve` prints it.
///
/// Two plans are equal if their steps and times are, whatever is known of their bounds.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// In order of time.
    pub steps: Vec<Step>,
    /// The time of the last happening.
    pub makespan: Rational,
    /// The value of the problem's metric, if it has one and the value is defined.
    pub metric: Option<Rational>,
    /// The time step of a PDDL+ plan.
    pub delta: Option<Rational>,
    /// When a PDDL+ plan ends, which may be after its last step.
    pub end: Option<Rational>,
    /// What no plan's metric can be better than, or its makespan if there is no metric.
    pub bound: Option<Rational>,
    /// Whether it is proved that nothing but its separations keeps the plan from the best.
    pub optimal: bool,
    /// The semantics in which a PDDL+ plan holds.
    pub semantics: Option<Semantics>,
    /// The preferences that it violates, in order of time.
    pub violations: Vec<Violation>,
    /// How it differs from the plan that the search started from, if there was one.
    pub repair: Option<Repair>,
    pub(crate) dispatch: Option<Arc<Dispatch>>,
    pub(super) ignores_case: bool,
}

/// How time passes in a problem with processes or events.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Semantics {
    /// Processes are integrated, and an event fires at the first instant that its condition holds.
    Continuous,
    /// Time passes in fixed steps.
    Discrete,
}

/// One action of a plan. It is displayed as `0.000: (name arguments) [duration]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Step {
    /// When it starts.
    pub time: Rational,
    /// The action's name, spelt as declared.
    pub action: String,
    /// The objects' names, spelt as declared.
    pub arguments: Vec<String>,
    /// The exact duration, which is displayed rounded if it has no finite decimal form; the
    /// plan's times follow the displayed one. `None` for an instantaneous action.
    pub duration: Option<Rational>,
    printed_duration: Option<Rational>,
}

/// One violation of a preference. It is displayed on one line.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation {
    /// The preference's name, if it has one.
    pub name: Option<String>,
    /// The rule or condition, with the objects that its variables stand for.
    pub description: String,
    /// When it is violated.
    pub time: Rational,
    /// The index of the step whose condition it is.
    pub step: Option<usize>,
    /// How much better the metric would be without it, if the metric has a value.
    pub cost: Option<Rational>,
    line: String,
}

/// Why a plan is invalid.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// When it fails.
    pub time: Rational,
    /// The steps at fault: none for the goal, two for a clash.
    pub steps: Vec<Step>,
    /// The whole account, with the time, the steps and the values.
    pub message: String,
}

impl Plan {
    pub(crate) fn new(problem: &Problem, plan: &model::Plan, valid: &Valid) -> Self {
        let mut steps: Vec<_> = plan.steps.iter().map(|step| Step::new(problem, step)).collect();
        for (step, exact) in steps.iter_mut().zip(&valid.exact_durations) {
            if let Some(exact) = exact {
                step.duration = Some(Rational(exact.clone()));
            }
        }
        Self {
            steps,
            makespan: Rational(valid.makespan.clone()),
            metric: valid.metric.clone().map(Rational),
            delta: plan.delta.clone().map(Rational),
            end: plan.end.clone().map(Rational),
            bound: None,
            optimal: false,
            semantics: valid.semantics.map(|semantics| match semantics {
                model::Semantics::Continuous => Semantics::Continuous,
                model::Semantics::Discrete => Semantics::Discrete,
            }),
            violations: valid.violations.iter().map(Violation::new).collect(),
            repair: None,
            dispatch: None,
            ignores_case: problem.language == model::Language::Pddl,
        }
    }

    /// The distance from the plan's value to its bound, as a share of the larger in size. It is 0
    /// for an optimal plan.
    pub fn gap(&self) -> Option<f64> {
        let gap = |bound: &Rational| budget::gap(self.value().to_f64(), bound.to_f64());
        if self.optimal { Some(0.0) } else { self.bound.as_ref().map(gap) }
    }

    /// Which steps wait for which, if the options asked for the orderings.
    pub fn dispatch(&self) -> Option<&Dispatch> {
        self.dispatch.as_deref()
    }

    /// The metric, or the makespan if there is none.
    pub(super) fn value(&self) -> &Rational {
        self.metric.as_ref().unwrap_or(&self.makespan)
    }

    /// Takes a bound that was proved after the plan was found, if it is the nearer one.
    pub(crate) fn tighten(&mut self, bound: f64) {
        // The shortest decimal undoes the conversion to a float, while that kept enough digits.
        let Some(bound) = bound.to_string().parse::<Rational>().ok().filter(|_| bound.abs() < 1e9)
        else {
            return;
        };
        let bound = Rational(self.rounded_away(&bound.0));
        let distance = |bound: &Rational| (&bound.0 - &self.value().0).abs();
        if self.bound.as_ref().is_none_or(|known| distance(&bound) < distance(known)) {
            self.bound = Some(bound);
        }
    }

    fn rounded_away(&self, bound: &Number) -> Number {
        let scale = model::integer(10i64.pow(BOUND_PLACES));
        let scaled = bound * &scale;
        (if *bound < self.value().0 { scaled.floor() } else { scaled.ceil() }) / scale
    }

    /// The comment lines that say how good the plan is.
    pub(crate) fn bound_comments(&self) -> String {
        let bound = self.bound.as_ref().map(|bound| match bound == self.value() {
            true => bound.decimal(),
            false => model::decimal(&self.rounded_away(&bound.0), 3),
        });
        let gap = self.gap().map(|gap| match self.optimal {
            true => "0% (optimal)".to_owned(),
            // Rounded up, so that no gap looks like a proof.
            false => format!("{:.2}%", ((gap * 1e4 - 1e-9).ceil() / 100.0).abs()),
        });
        let bound = bound.map(|bound| format!("; Bound: {bound}\n"));
        bound.into_iter().chain(gap.map(|gap| format!("; Gap: {gap}\n"))).collect()
    }

    /// The comment lines that every format has. A PDDL+ plan cannot be judged without the last ones.
    pub(super) fn comments(&self) -> String {
        let repair = self.repair.iter().map(|repair| format!("; Steps: {repair}\n"));
        let semantics = self.semantics.iter().map(|kind| format!("; Semantics: {}\n", kind.name()));
        let end = self.end.iter().map(|end| format!("; End: {}\n", end.decimal()));
        let delta = self.delta.iter().map(|d| format!("; Delta: {}\n", model::decimal(&d.0, 0)));
        [self.bound_comments()]
            .into_iter()
            .chain(repair)
            .chain(semantics)
            .chain(delta)
            .chain(end)
            .collect()
    }
}

impl Semantics {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Continuous => "continuous",
            Self::Discrete => "discrete",
        }
    }
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        self.steps == other.steps
            && (&self.makespan, &self.metric) == (&other.makespan, &other.metric)
            && (&self.delta, &self.end) == (&other.delta, &other.end)
    }
}

impl Eq for Plan {}

impl Step {
    pub(super) fn new(problem: &Problem, step: &model::Step) -> Self {
        let name = |&object| problem.signature.object(object).name.clone();
        let duration = step.duration.clone().map(Rational);
        Self {
            time: Rational(step.time.clone()),
            action: problem.actions[step.action].name.clone(),
            arguments: step.arguments.iter().map(name).collect(),
            printed_duration: duration.clone(),
            duration,
        }
    }
}

impl Violation {
    fn new(violation: &validate::Violation) -> Self {
        Self {
            name: violation.name.clone(),
            description: violation.description.clone(),
            time: Rational(violation.time.clone()),
            step: violation.step,
            cost: violation.cost.clone().map(Rational),
            line: violation.to_string(),
        }
    }
}

impl fmt::Display for Violation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.line)
    }
}

impl Failure {
    pub(crate) fn new(problem: &Problem, plan: &model::Plan, failure: &validate::Failure) -> Self {
        Self {
            time: Rational(failure.time.clone()),
            steps: failure.steps.iter().map(|&at| Step::new(problem, &plan.steps[at])).collect(),
            message: failure.message.clone(),
        }
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "; Makespan: {}", self.makespan.decimal())?;
        if let Some(metric) = &self.metric {
            writeln!(f, "; Metric: {}", metric.decimal())?;
        }
        self.violations.iter().try_for_each(|violation| writeln!(f, "; Violated: {violation}"))?;
        f.write_str(&self.comments())?;
        self.steps.iter().try_for_each(|step| writeln!(f, "{step}"))
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: ({}", self.time.decimal(), self.action)?;
        self.arguments.iter().try_for_each(|argument| write!(f, " {argument}"))?;
        match &self.printed_duration {
            Some(duration) => write!(f, ") [{}]", duration.decimal()),
            None => f.write_str(")"),
        }
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

#[cfg(test)]
mod tests {
    use super::Plan;

    fn comments(metric: &str, bound: &str, later: Option<f64>) -> String {
        let mut plan = Plan {
            steps: Vec::new(),
            makespan: 0.into(),
            metric: metric.parse().ok(),
            delta: None,
            end: None,
            bound: bound.parse().ok(),
            optimal: false,
            semantics: None,
            violations: Vec::new(),
            repair: None,
            dispatch: None,
            ignores_case: true,
        };
        later.into_iter().for_each(|bound| plan.tighten(bound));
        plan.bound_comments()
    }

    #[test]
    fn a_bound_is_never_shown_better_than_it_was_proved() {
        assert_eq!(comments("10", "20/3", None), "; Bound: 6.666666\n; Gap: 33.34%\n");
        assert_eq!(comments("5", "19/3", None), "; Bound: 6.333334\n; Gap: 21.06%\n");
        assert_eq!(comments("100000", "99999.9", None), "; Bound: 99999.900\n; Gap: 0.01%\n");
        assert_eq!(comments("10", "", None), "");
    }

    #[test]
    fn a_later_bound_counts_only_if_it_is_nearer() {
        assert_eq!(comments("25", "10", Some(20.001)), "; Bound: 20.001\n; Gap: 20.00%\n");
        assert_eq!(comments("25", "20", Some(10.0)), "; Bound: 20.000\n; Gap: 20.00%\n");
    }
}
