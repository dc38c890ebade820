//! All that the benchmark needs from Linux: cores, locks, signals and the machine's description.

mod process;

use std::fs::File;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::{fs::PermissionsExt, process::CommandExt};
use std::path::Path;
use std::process::Command;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use super::measurement::Machine;
pub(super) use process::measure;

/// The cores that this process may use.
pub(super) fn cores() -> Result<Vec<usize>, String> {
    // SAFETY: all zeros is an empty set, its size goes with it, and every index is within it.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        if libc::sched_getaffinity(0, size_of_val(&set), &mut set) != 0 {
            return Err(format!("cannot list the cores: {}", io::Error::last_os_error()));
        }
        Ok((0..libc::CPU_SETSIZE as usize).filter(|&core| libc::CPU_ISSET(core, &set)).collect())
    }
}

/// False only if another holds the lock: a file system without locks does not stop a campaign.
pub(super) fn try_lock(file: &File) -> bool {
    // SAFETY: the descriptor is open for as long as `file` is borrowed.
    let locked = unsafe { libc::flock(file.as_raw_fd(), libc::LOCK_EX | libc::LOCK_NB) } == 0;
    locked || io::Error::last_os_error().kind() != io::ErrorKind::WouldBlock
}

pub(super) fn is_executable(path: &Path) -> bool {
    path.metadata().is_ok_and(|data| data.is_file() && data.permissions().mode() & 0o111 != 0)
}

/// Puts the command in a process group of its own, where the terminal's signals do not reach.
pub(super) fn detach(command: &mut Command) {
    command.process_group(0);
}

/// Does the work, and calls `interrupt` if the process is asked to end meanwhile.
pub(super) fn interruptible<T>(
    interrupt: impl FnOnce() + Send,
    work: impl FnOnce() -> T,
) -> Result<T, String> {
    let wanted = [SIGINT, SIGTERM].into_iter().chain(super::heeds_hang_up().then_some(SIGHUP));
    let mut signals = Signals::new(wanted).map_err(|e| format!("cannot catch signals: {e}"))?;
    let handle = signals.handle();
    std::thread::scope(|scope| {
        scope.spawn(move || signals.forever().next().map(|_| interrupt()));
        let result = work();
        handle.close();
        Ok(result)
    })
}

pub(super) fn machine() -> Result<Machine, String> {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default().trim().to_owned();
    let field = |text: &str, key: &str| {
        let line = text.lines().find(|line| line.starts_with(key))?;
        Some(line.split_once(':')?.1.trim().to_owned())
    };
    let processors = read("/proc/cpuinfo");
    let kilobytes = field(&read("/proc/meminfo"), "MemTotal")
        .and_then(|value| value.trim_end_matches(" kB").parse::<u64>().ok());
    Ok(Machine {
        host: read("/proc/sys/kernel/hostname"),
        processor: field(&processors, "model name").unwrap_or(std::env::consts::ARCH.into()),
        cores: processors.lines().filter(|line| line.starts_with("processor")).count(),
        memory_mb: kilobytes.unwrap_or(0) / 1024,
        system: format!("Linux {}", read("/proc/sys/kernel/osrelease")),
    })
}
