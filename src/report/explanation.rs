//! Why there is no plan.

use std::fmt;

use super::Location;
use crate::ground;
use crate::syntax::Sources;

/// Why there is no plan. It is displayed as the indented lines below `t2p solve`'s message.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Explanation {
    /// A word for programs, such as `missing-fact`.
    pub cause: String,
    /// The goals that cannot be met together, or that were never reached.
    pub goals: Vec<String>,
    /// Whether a plan was found for all those goals but any one.
    pub minimal: bool,
    /// From a goal down to the root.
    pub chain: Vec<Link>,
    /// A change to the problem with which a plan was found.
    pub mend: Option<String>,
}

/// One step of an [`Explanation`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// What is needed, or missing.
    pub text: String,
    /// Where the input says so.
    pub location: Option<Location>,
}

impl Explanation {
    pub(crate) fn new(explanation: ground::Explanation, sources: &Sources) -> Self {
        let ground::Explanation { cause, goals, minimal, chain, mend } = explanation;
        let link =
            |ground::Link { text, span }| Link { text, location: Location::of(span, sources) };
        let chain = chain.into_iter().map(link).collect();
        Self { cause: cause.to_owned(), goals, minimal, chain, mend }
    }
}

impl fmt::Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for Link { text, location } in &self.chain {
            match location {
                Some(Location { file, line, column }) => {
                    writeln!(f, "  {file}:{line}:{column}: {text}")?
                }
                None => writeln!(f, "  {text}")?,
            }
        }
        self.mend.iter().try_for_each(|mend| writeln!(f, "  help: {mend}"))
    }
}
