//! From ANML text to the model.

use super::Problem;
use crate::syntax::{Diagnostic, FileId, Sources};

/// Reads the files as one text. The problem is `None` if any diagnostic is more than a warning.
pub(super) fn read(
    _sources: &Sources,
    _files: &[FileId],
    _diagnostics: &mut Vec<Diagnostic>,
) -> Option<Problem> {
    None
}
