//! Runs programs on files.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Tools {
    t2p: PathBuf,
    pub val: Option<PathBuf>,
}

/// How a run ended. A signal gives no code.
pub struct Ran {
    pub code: Option<i32>,
    pub output: String,
    pub errors: String,
}

pub fn setting<T: std::str::FromStr>(name: &str, default: T) -> T {
    env::var(name).map_or(default, |text| text.parse().unwrap_or_else(|_| panic!("bad {name}")))
}

impl Tools {
    pub fn own() -> Self {
        Self { t2p: env!("CARGO_BIN_EXE_t2p").into(), val: None }
    }

    pub fn from_environment() -> Self {
        let val = PathBuf::from(env::var_os("VAL").expect("VAL must name VAL's Validate program"));
        Self { t2p: setting("T2P", Self::own().t2p), val: Some(val) }
    }

    pub fn t2p(&self, command: &str, files: &[&Path], flags: &str) -> Ran {
        let mut t2p = Command::new(&self.t2p);
        run(t2p.arg(command).args(files).args(flags.split_whitespace()))
    }
}

pub fn run(command: &mut Command) -> Ran {
    let output = command.stdin(Stdio::null()).output().expect("the program starts");
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Ran { code: output.status.code(), output: text(&output.stdout), errors: text(&output.stderr) }
}

pub fn write(folder: &Path, name: &str, text: &str) -> PathBuf {
    let path = folder.join(name);
    std::fs::write(&path, text).unwrap();
    path
}
