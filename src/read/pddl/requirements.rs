//! Compares the features that the files use with the flags they declare.
//!
//! Flags never change how a file is read.

use super::reader::Reader;
use super::report::Bend;
use crate::syntax::pddl::Section;
use crate::syntax::{Diagnostic, Span, nearest};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Feature {
    Typing,
    Negation,
    Disjunction,
    Equality,
    Existential,
    Universal,
    ConditionalEffects,
    Numbers,
    ObjectFluents,
    DurativeActions,
    DurationInequalities,
    ContinuousEffects,
    Derived,
    TimedLiterals,
    Processes,
    Preferences,
    Constraints,
}

/// For each feature in order, the flags that allow it, with its own flag first.
const FLAGS: [&[&str]; 17] = [
    &[":typing", ":adl", ":ucpop"],
    &[":negative-preconditions", ":disjunctive-preconditions", ":adl", ":ucpop"],
    &[":disjunctive-preconditions", ":adl", ":ucpop"],
    &[":equality", ":adl", ":ucpop"],
    &[":existential-preconditions", ":quantified-preconditions", ":adl", ":ucpop"],
    &[":universal-preconditions", ":quantified-preconditions", ":adl", ":ucpop"],
    &[":conditional-effects", ":adl", ":ucpop"],
    &[":numeric-fluents", ":fluents", ":action-costs"],
    &[":object-fluents", ":fluents"],
    &[":durative-actions", ":timed-initial-literals"],
    &[":duration-inequalities"],
    &[":continuous-effects", ":time"],
    &[":derived-predicates"],
    &[":timed-initial-literals", ":timed-initial-fluents", ":timed-initial-effects"],
    &[":time", ":processes", ":events"],
    &[":preferences", ":goal-utilities"],
    &[":constraints"],
];

/// Flags that allow nothing more here. What is left out is refused where it is used.
const OTHER_FLAGS: [&str; 8] = [
    ":strips",
    ":hierarchy",
    ":method-preconditions",
    ":non-deterministic",
    ":probabilistic-effects",
    ":domain-axioms",
    ":safety-constraints",
    ":expression-evaluation",
];

#[derive(Default)]
pub(super) struct Requirements {
    declared: [bool; FLAGS.len()],
    first_use: [Option<Span>; FLAGS.len()],
}

impl Reader<'_> {
    pub(super) fn uses(&mut self, feature: Feature, span: Span) {
        self.requirements.first_use[feature as usize].get_or_insert(span);
    }

    pub(super) fn declare_requirements(&mut self, section: &Section) {
        let known = || FLAGS.iter().copied().flatten().chain(&OTHER_FLAGS).copied();
        for field in std::iter::once(&section.head).chain(&section.fields) {
            if let Some(node) = self.tree.forms(field.values).first() {
                self.expected::<()>(node, "a flag such as `:typing`");
            }
        }
        for field in &section.fields {
            let flag = self.tree.text(field.span).to_lowercase();
            for (declared, flags) in self.requirements.declared.iter_mut().zip(FLAGS) {
                *declared |= flags.contains(&flag.as_str());
            }
            if known().all(|known| known != flag) {
                self.report.bend(Bend::Requirement, Some(field.key), || {
                    Diagnostic::warning(
                        field.span,
                        format!("unknown requirement `{flag}` is ignored"),
                    )
                    .suggesting(nearest(&flag, known()))
                });
            }
        }
    }

    pub(super) fn check_requirements(&mut self) {
        let Requirements { declared, first_use } = self.requirements;
        let mut missing: Vec<_> = (0..FLAGS.len())
            .filter(|&feature| !declared[feature])
            .filter_map(|feature| Some((first_use[feature]?, format!("`{}`", FLAGS[feature][0]))))
            .collect();
        missing.sort();
        let Some(&(span, _)) = missing.first() else { return };
        let flags = missing.into_iter().map(|(_, flag)| flag).collect::<Vec<_>>().join(", ");
        self.report.bend(Bend::Requirement, None, || {
            Diagnostic::warning(span, format!("`:requirements` lacks {flags}"))
                .with_help("read as if every feature in use were declared")
        });
    }
}
