//! From PDDL text to its syntax tree.

mod brackets;
mod lexer;
mod tree;
mod words;

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all)]
    grammar,
    "/pddl.rs"
);

use lalrpop_util::ParseError;

use self::lexer::{Lexer, TooDeep};
use self::tree::Builder;
pub(crate) use self::tree::{Definition, Field, Kind, Node, Section, Tree};
use self::words::Words;
pub(crate) use self::words::{Symbol, Word};
use super::limits::{MAX_ERRORS, MAX_NESTING};
use super::{Diagnostic, FileId, Severity, Sources, Span};

/// One tree for all the files, or `None` if one of them has an error.
pub(crate) fn parse<'a>(
    sources: &'a Sources,
    files: &[FileId],
    diagnostics: &mut Vec<Diagnostic>,
) -> Option<Tree<'a>> {
    let (mut tree, mut words) = (Tree::new(sources), Words::new());
    for &file in files {
        let (text, before) = (sources.text(file), tree.definitions.len());
        let mut builder = Builder::new(&mut tree, file);
        let result =
            grammar::FileParser::new().parse(&mut builder, Lexer::new(file, text, &mut words));
        let remark = builder.remark;
        diagnostics.extend(words.faults.drain(..).take(MAX_ERRORS));
        diagnostics.extend(match result {
            Err(error) => Some(explain(error, file, text)),
            Ok(()) if tree.definitions.len() == before => {
                let message = format!("{} holds no `(define ...)`", sources.name(file));
                Some(Diagnostic::error(Span::default(), message))
            }
            Ok(()) => remark,
        });
    }
    tree.symbols = words.count();
    diagnostics.iter().all(|diagnostic| diagnostic.severity == Severity::Warning).then_some(tree)
}

fn explain(error: ParseError<u32, lexer::Token, TooDeep>, file: FileId, text: &str) -> Diagnostic {
    match error {
        ParseError::User { error: TooDeep(start) } => Diagnostic::error(
            Span { file, start, end: start + 1 },
            format!("brackets are nested too deep: the limit on nesting depth is {MAX_NESTING}"),
        ),
        ParseError::UnrecognizedToken { token: (start, token, end), .. }
        | ParseError::ExtraToken { token: (start, token, end) } => {
            brackets::unexpected(token, Span { file, start, end }, text)
        }
        ParseError::UnrecognizedEof { .. } | ParseError::InvalidToken { .. } => {
            brackets::early_end(file, text)
        }
    }
}
