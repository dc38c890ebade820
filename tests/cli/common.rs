//! Runs the binary, in the repository's root.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Output, Stdio};

use serde_json::Value;
use tempfile::TempDir;

pub const DOMAIN: &str = "examples/workshop/domain.pddl";
pub const PROBLEM: &str = "examples/workshop/problem.pddl";
pub const BATH: &str = "tests/cli/problems/bath.pddl";
pub const ECHO: &str = "tests/cli/problems/echo.pddl";
pub const ENDLESS: &str = "tests/cli/problems/endless.pddl";
pub const IMPROVABLE: &str = "tests/cli/problems/improvable.pddl";
pub const TEA: &str = "tests/cli/problems/tea.pddl";
pub const TEA_PLAN: &str = "0: (boil kettle1) [3.333333333]\n4: (serve kettle1)\n";

#[derive(Debug)]
pub struct Run {
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Run {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{self:#?}");
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no `{words}` in {self:#?}");
        self
    }

    pub fn steps(&self) -> Vec<&str> {
        self.stdout.lines().filter(|line| !line.starts_with(';')).collect()
    }

    pub fn json(&self) -> Value {
        assert_eq!(self.stdout.lines().count(), 1, "{self:#?}");
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Every stream is a pipe. A run that never ends is killed after a minute of processor time.
pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_t2p"));
    command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    restrict(heeding_hang_up(&mut command), libc::RLIMIT_CPU as i32, 60);
    command
}

/// Undoes a `nohup` that the tests may be under.
pub fn heeding_hang_up(command: &mut Command) -> &mut Command {
    // SAFETY: one system call, which is safe between fork and exec.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    }
}

/// Does what `ulimit` does.
pub fn restrict(command: &mut Command, resource: i32, limit: u64) -> &mut Command {
    let limit = libc::rlimit { rlim_cur: limit, rlim_max: limit };
    // SAFETY: one system call, which is safe between fork and exec.
    unsafe {
        command.pre_exec(move || match libc::setrlimit(resource as _, &limit) {
            0 => Ok(()),
            _ => Err(std::io::Error::last_os_error()),
        })
    }
}

pub fn run(command: &mut Command) -> Run {
    command.output().unwrap().into()
}

pub fn t2p(arguments: &[&str]) -> Run {
    run(&mut command(arguments))
}

pub fn t2p_reading(arguments: &[&str], input: &str) -> Run {
    let mut child = command(arguments).spawn().unwrap();
    // A run that is refused early never reads, and its own checks then say so.
    let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
    child.wait_with_output().unwrap().into()
}

/// Reads standard output until a line holds `words`. The pipe stays open while the result lives.
pub fn await_line(child: &mut Child, words: &str) -> BufReader<ChildStdout> {
    let mut stdout = BufReader::new(child.stdout.take().unwrap());
    assert!((&mut stdout).lines().any(|line| line.unwrap().contains(words)), "no `{words}`");
    stdout
}

pub fn signal(child: &Child, signal: i32) {
    // SAFETY: the child has not been waited for, so the id is still its own.
    assert_eq!(unsafe { libc::kill(child.id() as i32, signal) }, 0);
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(path).unwrap()
}

/// A folder that goes when the test ends.
pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    pub fn write(&self, name: &str, text: &str) -> String {
        std::fs::write(self.path(name), text).unwrap();
        self.path(name)
    }

    pub fn file_count(&self) -> usize {
        std::fs::read_dir(self.0.path()).unwrap().count()
    }
}
