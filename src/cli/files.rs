//! Reading the named inputs, and writing so that no file is ever left half done.

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::api::Source;
use crate::report::Error;

/// As many as Linux follows.
const MAX_LINKS: usize = 40;

fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Reads each file, where `-` is standard input.
pub(super) fn read(paths: &[PathBuf]) -> Result<Vec<Source>, Error> {
    if paths.iter().filter(|path| is_dash(path)).count() > 1 {
        return Err(Error::new("standard input (`-`) can be read only once"));
    }
    let read = |path: &PathBuf| match is_dash(path) {
        true => Source::from_reader("<stdin>".into(), io::stdin().lock(), 0),
        false => Source::read(path),
    };
    paths.iter().map(read).collect()
}

/// Writes to standard output. Gives `false` if its reader has left, which is no error.
pub(super) fn print(bytes: &[u8]) -> Result<bool, Error> {
    let mut stdout = io::stdout().lock();
    match stdout.write_all(bytes).and_then(|()| stdout.flush()) {
        Ok(()) => Ok(true),
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(false),
        Err(error) => Err(unwritable(Path::new("standard output"), error)),
    }
}

/// Writes a line to standard error, where a failure has nowhere to be reported.
pub(super) fn tell(line: &str) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub(super) fn is_standard_output(path: &Path) -> bool {
    is_dash(path) || is_same_file(path, Path::new("/dev/stdout"))
}

/// Refuses, before any long work, a place that cannot be written or that holds an input.
pub(super) fn check_writable(path: &Path, inputs: &[PathBuf]) -> Result<(), Error> {
    if path.is_dir() {
        Err(unwritable(path, "it is a folder"))
    } else if !folder_of(path).is_dir() {
        Err(unwritable(path, "its folder does not exist"))
    } else if path.is_file() && inputs.iter().any(|input| is_same_file(path, input)) {
        Err(unwritable(path, "it is one of the input files"))
    } else {
        Ok(())
    }
}

/// Replaces a file atomically, also through symbolic links. A pipe or a device is written in place.
pub(super) fn write(path: &Path, text: &str) -> Result<(), Error> {
    if is_standard_output(path) {
        return print(text.as_bytes()).map(drop);
    }
    let written = regular_file(path).and_then(|file| match file {
        Some(file) => replace(&file, text),
        None => OpenOptions::new().append(true).open(path)?.write_all(text.as_bytes()),
    });
    written.map_err(|error| unwritable(path, error))
}

pub(super) fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write {}: {cause}", path.display()))
}

/// The regular file, present or not, at the end of the path's links. `None` for anything else,
/// and for a descriptor that is already open, which a rename would leave behind.
fn regular_file(path: &Path) -> io::Result<Option<PathBuf>> {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let folder = folder_of(&path).canonicalize()?;
        if folder.starts_with("/proc") || folder == Path::new("/dev/fd") {
            return Ok(None);
        }
        match fs::read_link(&path) {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok((path.is_file() || !path.exists()).then_some(path)),
        }
    }
    Err(io::Error::other("too many symbolic links"))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    // Made as any new file is, so that the umask decides who may read it.
    let create = |name: &Path| OpenOptions::new().write(true).create_new(true).open(name);
    let draft = tempfile::Builder::new().prefix(".t2p-").make_in(folder_of(path), create)?;
    let (mut file, draft) = draft.into_parts();
    if let Ok(before) = fs::metadata(path) {
        // Some file systems have no permissions to keep.
        let _ = file.set_permissions(before.permissions());
    }
    file.write_all(text.as_bytes())?;
    close(file)?;
    draft.persist(path).map_err(|failure| failure.error)
}

/// A network file system may report a full disk only now, which dropping the file would hide.
/// Syncing would show it too, but can wait on a busy disk for longer than the time limit allows.
#[cfg(unix)]
fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor has no other owner.
    match unsafe { libc::close(std::os::fd::IntoRawFd::into_raw_fd(file)) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(not(unix))]
fn close(file: File) -> io::Result<()> {
    file.sync_data()
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        fs::metadata(path).ok().map(|metadata| (metadata.dev(), metadata.ino()))
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    identity(one).is_some_and(|one| Some(one) == identity(other))
}
