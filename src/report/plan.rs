//! A judged plan with its names spelt out, and its text form.

use std::fmt;

use num_traits::Signed;

use super::Rational;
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
    pub(super) ignores_case: bool,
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
            ignores_case: problem.language == model::Language::Pddl,
        }
    }

    /// The distance from the plan's value to its bound, as a share of the larger in size. It is 0
    /// for an optimal plan.
    pub fn gap(&self) -> Option<f64> {
        let gap = |bound: &Rational| budget::gap(self.value().to_f64(), bound.to_f64());
        if self.optimal { Some(0.0) } else { self.bound.as_ref().map(gap) }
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

    /// The comment lines without which a PDDL+ plan cannot be judged.
    pub(super) fn timing_comments(&self) -> String {
        let delta = self.delta.iter().map(|d| format!("; Delta: {}\n", model::decimal(&d.0, 0)));
        delta.chain(self.end.iter().map(|end| format!("; End: {}\n", end.decimal()))).collect()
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
        f.write_str(&self.bound_comments())?;
        f.write_str(&self.timing_comments())?;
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
