//! Input that has not been decoded yet.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::report::Error;
use crate::syntax::limits::MAX_FILE_BYTES;
use crate::syntax::{FileId, Sources};

/// A domain, a problem or a plan, as bytes in any encoding that t2p reads.
#[derive(Clone, Debug)]
pub struct Source {
    name: String,
    bytes: Vec<u8>,
}

impl Source {
    /// Takes text or bytes. Messages will call them `name`.
    pub fn new(name: impl Into<String>, contents: impl Into<Vec<u8>>) -> Self {
        Self { name: name.into(), bytes: contents.into() }
    }

    /// Reads a file or a named pipe.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let name = path.as_ref().display().to_string();
        let file = File::open(path).map_err(|error| unreadable(&name, error))?;
        let size = file.metadata().map_or(0, |metadata| metadata.len());
        Self::from_reader(name, file, size)
    }

    /// Reads no further than the size limit. `size` is the length if it is known, and else 0.
    pub(crate) fn from_reader(name: String, reader: impl Read, size: u64) -> Result<Self, Error> {
        let limit = MAX_FILE_BYTES as u64;
        if size <= limit {
            let mut bytes = Vec::with_capacity(size as usize);
            reader.take(limit + 1).read_to_end(&mut bytes).map_err(|e| unreadable(&name, e))?;
            if bytes.len() <= MAX_FILE_BYTES {
                return Ok(Self { name, bytes });
            }
        }
        Err(Error::new(format!("{name} is past the size limit of {} MB", limit >> 20)))
    }

    pub(super) fn add_to(self, sources: &mut Sources) -> Result<FileId, Error> {
        sources.add(&self.name, self.bytes).map_err(|refusal| Error::located(&[refusal], sources))
    }
}

fn unreadable(name: &str, error: io::Error) -> Error {
    Error::new(format!("cannot read {name}: {error}"))
}
