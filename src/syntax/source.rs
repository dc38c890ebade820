//! The decoded text of a run's files, and places in it.

use std::sync::OnceLock;

use super::Diagnostic;
use super::decode::decode;
use super::limits::MAX_FILE_BYTES;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct FileId(pub u32);

/// A range of bytes in a file's decoded text. The default span is no place at all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Sources {
    files: Vec<File>,
}

#[derive(Clone, Debug)]
struct File {
    name: String,
    text: String,
    /// Found when a message first needs them.
    line_starts: OnceLock<Vec<usize>>,
}

impl Sources {
    /// Decodes a file and keeps it under the name that messages will use. An empty file is
    /// accepted here, since it may be a plan.
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<FileId, Diagnostic> {
        let refuse = |why: &str| Diagnostic::error(Span::default(), format!("{name} {why}"));
        if bytes.len() > MAX_FILE_BYTES {
            return Err(refuse(&format!("is past the size limit of {} MB", MAX_FILE_BYTES >> 20)));
        }
        let text = decode(bytes).map_err(refuse)?;
        self.files.push(File { name: name.to_owned(), text, line_starts: OnceLock::new() });
        Ok(FileId(self.files.len() as u32 - 1))
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].name
    }

    /// Lines end in `\n`, and the only other white space is the space and the tab.
    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].text
    }

    /// The file's name, line and column, both from 1. `None` for the default span.
    pub fn locate(&self, span: Span) -> Option<(&str, usize, usize)> {
        let (line, before) = self.line_before(span)?;
        Some((self.name(span.file), line, before.chars().count() + 1))
    }

    /// The number of the line where the span starts, and that line's text up to the span.
    pub(super) fn line_before(&self, span: Span) -> Option<(usize, &str)> {
        let file = self.files.get(span.file.0 as usize).filter(|_| span != Span::default())?;
        let starts = file.line_starts.get_or_init(|| {
            std::iter::once(0).chain(file.text.match_indices('\n').map(|(i, _)| i + 1)).collect()
        });
        let line = starts.partition_point(|&start| start <= span.start as usize);
        Some((line, file.text.get(starts[line - 1]..span.start as usize)?))
    }
}
