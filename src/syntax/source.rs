//! The decoded text of a run's files, and places in it.

use super::Diagnostic;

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
    files: Vec<(String, String)>,
}

impl Sources {
    /// Decodes a file and keeps it under the name that messages will use.
    pub fn add(&mut self, name: &str, bytes: Vec<u8>) -> Result<FileId, Diagnostic> {
        let text = String::from_utf8(bytes)
            .map_err(|_| Diagnostic::error(Span::default(), format!("{name} is not UTF-8")))?;
        self.files.push((name.to_owned(), text));
        Ok(FileId(self.files.len() as u32 - 1))
    }

    pub fn name(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].0
    }

    pub fn text(&self, file: FileId) -> &str {
        &self.files[file.0 as usize].1
    }

    /// The file's name, line and column, both from 1. `None` for the default span.
    pub fn locate(&self, span: Span) -> Option<(&str, usize, usize)> {
        if span == Span::default() {
            return None;
        }
        let before = self.text(span.file).get(..span.start as usize)?;
        let line = before.rsplit('\n').next()?;
        Some((self.name(span.file), before.matches('\n').count() + 1, line.chars().count() + 1))
    }
}
