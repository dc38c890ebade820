//! PDDL 3: rules for the sequence of states that a plan passes through, and preferences.

use super::{FluentId, Formula, Number, TimedCondition, Variable};

#[derive(Clone, Debug, Default)]
pub(crate) struct Trajectory {
    /// The hard constraints.
    pub rules: Vec<Rule>,
    pub preferences: Vec<Preference>,
}

/// A modal operator, for all `variables`.
#[derive(Clone, Debug)]
pub(crate) struct Rule {
    pub variables: Vec<Variable>,
    pub modality: Modality,
    /// As written, on one line and cut short.
    pub text: String,
}

/// The states are the initial one and the last of each instant. Each is in force until the next.
#[derive(Clone, Debug)]
pub(crate) enum Modality {
    AtEnd(Formula),
    Always(Formula),
    Sometime(Formula),
    /// At this time at the latest.
    Within(Number, Formula),
    /// In at most one unbroken run of states.
    AtMostOnce(Formula),
    /// Whenever the first holds, the second does then or later.
    SometimeAfter(Formula, Formula),
    /// Whenever the first holds, the second has held in an earlier state.
    SometimeBefore(Formula, Formula),
    /// Whenever the first holds, the second does then or at most this much later.
    AlwaysWithin(Number, Formula, Formula),
    /// From the first time up to, but not including, the second. `hold-after` has no second.
    HoldDuring(Number, Option<Number>, Formula),
}

/// One preference for each binding of `variables`.
#[derive(Clone, Debug)]
pub(crate) struct Preference {
    pub name: Option<String>,
    /// What `is-violated` reads: a function that starts at 0, which only the metric reads. Those
    /// of one name share it, and so do all that have none.
    pub counter: FluentId,
    pub variables: Vec<Variable>,
    pub wish: Wish,
}

#[derive(Clone, Debug)]
pub(crate) enum Wish {
    /// Violated once if any of these is broken. A soft goal is `at end`.
    Rules(Vec<Rule>),
    /// Violated once by each step of the action that fails any of these. The action's parameters
    /// come before the preference's variables.
    Conditions { action: usize, conditions: Vec<TimedCondition>, text: String },
}

/// A time that a rule names, for a chart.
#[derive(Clone, Debug)]
pub(crate) struct Deadline {
    pub time: Number,
    pub label: String,
    pub soft: bool,
}

impl Modality {
    pub fn formulas(&self) -> Vec<&Formula> {
        match self {
            Self::AtEnd(only)
            | Self::Always(only)
            | Self::Sometime(only)
            | Self::Within(_, only)
            | Self::AtMostOnce(only)
            | Self::HoldDuring(_, _, only) => vec![only],
            Self::SometimeAfter(first, second)
            | Self::SometimeBefore(first, second)
            | Self::AlwaysWithin(_, first, second) => vec![first, second],
        }
    }

    /// The times and lengths of time that it names.
    pub fn times(&self) -> Vec<&Number> {
        match self {
            Self::Within(time, _) | Self::AlwaysWithin(time, ..) => vec![time],
            Self::HoldDuring(from, until, _) => [from].into_iter().chain(until).collect(),
            _ => Vec::new(),
        }
    }
}

impl Preference {
    pub fn rules(&self) -> &[Rule] {
        match &self.wish {
            Wish::Rules(rules) => rules,
            Wish::Conditions { .. } => &[],
        }
    }
}

impl Trajectory {
    pub fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.preferences.is_empty()
    }

    /// Every rule, with the index of its preference if it is soft.
    pub fn all_rules(&self) -> impl Iterator<Item = (&Rule, Option<usize>)> {
        let soft = self.preferences.iter().enumerate().flat_map(|(index, preference)| {
            preference.rules().iter().map(move |rule| (rule, Some(index)))
        });
        self.rules.iter().map(|rule| (rule, None)).chain(soft)
    }

    /// The variables of a rule's preference, if it has one, and then its own.
    pub fn variables(&self, rule: &Rule, preference: Option<usize>) -> Vec<Variable> {
        let outer = preference.map(|index| &self.preferences[index].variables[..]);
        [outer.unwrap_or_default(), &rule.variables].concat()
    }

    pub fn times(&self) -> impl Iterator<Item = &Number> {
        self.all_rules().flat_map(|(rule, _)| rule.modality.times())
    }

    /// The time of each `within`, and the ends of each `hold-during` and `hold-after`, in order.
    pub fn deadlines(&self) -> Vec<Deadline> {
        let mut deadlines: Vec<_> = (self.all_rules())
            .filter(|(rule, _)| !matches!(rule.modality, Modality::AlwaysWithin(..)))
            .flat_map(|(rule, preference)| {
                rule.modality.times().into_iter().map(move |time| Deadline {
                    time: time.clone(),
                    label: rule.text.clone(),
                    soft: preference.is_some(),
                })
            })
            .collect();
        deadlines.sort_by(|a, b| a.time.cmp(&b.time));
        deadlines
    }
}
