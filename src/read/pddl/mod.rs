//! From PDDL text to the model: names are resolved, types checked and effects flattened.

mod axioms;
mod conditions;
mod durative;
mod durative_effects;
mod effects;
mod expressions;
mod fluents;
mod graph;
mod hierarchy;
mod init;
mod past;
mod preferences;
mod reader;
mod report;
mod requirements;
mod rules;
mod schemas;
mod scope;
mod sections;
mod terms;
#[cfg(test)]
mod tests;
mod types;

use self::reader::Reader;
use self::sections::Named;
use crate::model::{EXPORT_HEADER, Problem};
use crate::syntax::pddl::{Word, parse};
use crate::syntax::{Diagnostic, FileId, Sources};

/// Reads one domain and one problem, however they are spread over the files. The result is `None`
/// if any diagnostic is more than a warning.
pub(super) fn read(
    sources: &Sources,
    files: &[FileId],
    domain_alone: bool,
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Problem> {
    let tree = parse(sources, files, diagnostics)?;
    let mut reader = Reader::new(&tree);
    if let Some((domain, problem)) = pair(&mut reader, domain_alone) {
        reader.read(domain, problem);
    }
    reader.problem.stepped = files.iter().any(|&f| sources.text(f).starts_with(EXPORT_HEADER));
    reader.report.finish(diagnostics).then_some(reader.problem)
}

fn pair<'a>(reader: &mut Reader<'a>, domain_alone: bool) -> Option<(Named<'a>, Option<Named<'a>>)> {
    let (tree, mut domain, mut problem) = (reader.tree, None, None);
    for definition in &tree.definitions {
        let (slot, kind, name) = match tree.operation(&definition.header) {
            Some((kind @ Word::Domain, [name])) if name.name().is_some() => {
                (&mut domain, kind, name)
            }
            Some((kind @ Word::Problem, [name])) if name.name().is_some() => {
                (&mut problem, kind, name)
            }
            _ => return reader.expected(&definition.header, "`(domain NAME)` or `(problem NAME)`"),
        };
        if slot.replace(Named { name, definition }).is_some() {
            let message =
                format!("this is a second {}; give one domain and one problem", kind.text());
            return reader.report.error(definition.header.span, message);
        }
    }
    match (domain, problem) {
        (Some(domain), None) if !domain_alone => {
            reader.report.error(domain.definition.header.span, "this domain comes with no problem")
        }
        (Some(domain), problem) => Some((domain, problem)),
        (None, problem) => reader
            .report
            .error(problem?.definition.header.span, "this problem comes with no domain"),
    }
}
