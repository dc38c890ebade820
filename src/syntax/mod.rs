//! From bytes to spanned syntax trees.

pub(crate) mod anml;
mod decode;
mod diagnostic;
pub(crate) mod limits;
mod number;
pub(crate) mod pddl;
mod render;
mod source;
mod suggest;

pub(crate) use diagnostic::{Diagnostic, Severity};
pub(crate) use number::{is_number, is_typographic_dash, parse_number};
pub(crate) use render::excerpt;
pub(crate) use source::{FileId, Sources, Span};
pub(crate) use suggest::nearest;
