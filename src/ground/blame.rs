//! Why there is no plan, as data.

#![allow(dead_code)]

use crate::syntax::Span;

#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    /// A word for programs, such as `missing-fact`.
    pub cause: &'static str,
    /// The goals that cannot be met together, or that were never reached.
    pub goals: Vec<String>,
    /// Whether a plan was found for all those goals but any one.
    pub minimal: bool,
    /// From a goal down to the root.
    pub chain: Vec<Link>,
    /// A change to the problem, with which a plan was found and validated.
    pub mend: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Link {
    pub text: String,
    pub span: Span,
}
