//! From bytes to spanned syntax trees.

mod diagnostic;
mod source;

pub(crate) use diagnostic::{Diagnostic, Severity};
pub(crate) use source::{FileId, Sources, Span};
