//! Runs one process group under limits. Only a supervisor calls this: it pins the calling process.
//!
//! The clock is read by a thread that blocks until the planner ends, so the time does not depend on
//! how often the limits are looked at. The group is signalled only while its leader is unreaped,
//! so its id cannot have passed to another process.

use std::fs::File;
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::{Duration, Instant};

use crate::bench::measurement::{Cut, Job, Measurement};

/// How often memory and output are looked at.
const TICK: Duration = Duration::from_millis(50);
/// From SIGTERM at the time limit to SIGKILL, for a planner to print its last plan and its counts.
const GRACE: Duration = Duration::from_secs(1);
const MOST_OUTPUT: u64 = 256 << 20;

enum Event {
    Exited(Instant),
    Abandoned,
}

/// `until_abandoned` returns when nobody wants the run any more.
pub(in crate::bench) fn measure(job: &Job, until_abandoned: fn()) -> io::Result<Measurement> {
    let (program, arguments) = job.words.split_first().ok_or(io::ErrorKind::InvalidInput)?;
    let streams = [File::create(&job.streams[0])?, File::create(&job.streams[1])?];
    let mut command = Command::new(program);
    command.args(arguments).process_group(0).stdin(Stdio::null());
    command.stdout(streams[0].try_clone()?).stderr(streams[1].try_clone()?);
    // SAFETY: the hook makes one system call, which is safe after a fork. Having a hook also makes
    // this a true fork, after which the child's peak starts from a few pages and not from ours.
    unsafe {
        command.pre_exec(|| check(libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL)));
    }
    pin_and_adopt(&job.cores)?;

    let (sender, events) = channel();
    let abandoned = sender.clone();
    let started = Instant::now();
    let group = command.spawn()?.id() as libc::pid_t;
    let mut measurement = std::thread::scope(|scope| {
        let streams = &streams;
        let watcher = scope.spawn(move || watch(job, group, started, streams, &events));
        std::thread::spawn(move || {
            until_abandoned();
            abandoned.send(Event::Abandoned)
        });
        await_exit(group);
        _ = sender.send(Event::Exited(Instant::now()));
        watcher.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    signal(group, libc::SIGKILL);
    reap(group, &mut measurement);
    if measurement.peak_bytes > memory_limit(job) {
        measurement.cut.get_or_insert(Cut::Memory);
    }
    if measurement.seconds > job.limits.seconds {
        measurement.cut.get_or_insert(Cut::Time);
    }
    Ok(measurement)
}

fn check(result: libc::c_int) -> io::Result<()> {
    if result == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

fn memory_limit(job: &Job) -> u64 {
    (job.limits.memory_mb as u64) << 20
}

/// The planner inherits the cores, and its orphans become children of this process.
fn pin_and_adopt(cores: &[usize]) -> io::Result<()> {
    // SAFETY: all zeros is an empty set, its size goes with it, and `CPU_SET` checks its index.
    unsafe {
        let mut set: libc::cpu_set_t = std::mem::zeroed();
        cores.iter().for_each(|&core| libc::CPU_SET(core, &mut set));
        check(libc::sched_setaffinity(0, size_of_val(&set), &set))?;
        check(libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1))
    }
}

fn signal(group: libc::pid_t, signal: libc::c_int) {
    // SAFETY: the call takes no pointers.
    unsafe { libc::killpg(group, signal) };
}

/// Blocks until the process has ended, and leaves it unreaped.
fn await_exit(id: libc::pid_t) {
    // SAFETY: all zeros is a valid `siginfo_t`, and the call only writes to it.
    let wait = || unsafe {
        let mut info: libc::siginfo_t = std::mem::zeroed();
        check(libc::waitid(libc::P_PID, id as _, &mut info, libc::WEXITED | libc::WNOWAIT))
    };
    while wait().is_err_and(|error| error.kind() == io::ErrorKind::Interrupted) {}
}

/// Waits for the whole group, and takes the kernel's exact peak for each of its processes.
fn reap(group: libc::pid_t, measurement: &mut Measurement) {
    loop {
        // SAFETY: all zeros is a valid `rusage`, and the call only writes to it and to `status`.
        let (id, status, usage) = unsafe {
            let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
            (libc::wait4(-group, &mut status, 0, &mut usage), status, usage)
        };
        if id < 0 && io::Error::last_os_error().kind() != io::ErrorKind::Interrupted {
            return;
        }
        measurement.peak_bytes = measurement.peak_bytes.max(usage.ru_maxrss as u64 * 1024);
        if id == group {
            let status = ExitStatus::from_raw(status);
            (measurement.exit_code, measurement.signal) = (status.code(), status.signal());
        }
    }
}

/// Enforces the limits until the leader has ended.
fn watch(
    job: &Job,
    group: libc::pid_t,
    started: Instant,
    streams: &[File; 2],
    events: &Receiver<Event>,
) -> Measurement {
    let limit = Duration::from_secs_f64(job.limits.seconds);
    let mut measurement = Measurement::default();
    loop {
        let left = limit.saturating_sub(started.elapsed());
        let pause = if measurement.cut.is_none() { left.min(TICK) } else { TICK };
        let abandoned = match events.recv_timeout(pause) {
            Ok(Event::Exited(at)) => {
                return Measurement { seconds: (at - started).as_secs_f64(), ..measurement };
            }
            event => event.is_ok(),
        };
        let lengths = streams.each_ref().map(|file| file.metadata().map_or(0, |data| data.len()));
        let elapsed = started.elapsed();
        if measurement.growth.last().is_none_or(|(_, last)| *last != lengths) {
            measurement.growth.push((elapsed.as_secs_f64(), lengths));
        }
        if elapsed >= limit && measurement.cut.is_none() {
            measurement.cut = Some(Cut::Time);
            signal(group, libc::SIGTERM);
        }
        measurement.peak_bytes = measurement.peak_bytes.max(resident_bytes(group));
        let reasons = [
            (abandoned, Cut::Abandoned),
            (measurement.peak_bytes > memory_limit(job), Cut::Memory),
            (lengths[0] + lengths[1] > MOST_OUTPUT, Cut::Output),
            (elapsed >= limit + GRACE, Cut::Time),
        ];
        if let Some(&(_, cut)) = reasons.iter().find(|(holds, _)| *holds) {
            measurement.cut.get_or_insert(cut);
            signal(group, libc::SIGKILL);
        }
    }
}

/// The resident memory of a group. A limit on address space would not do: Java reserves far more
/// than it uses.
fn resident_bytes(group: libc::pid_t) -> u64 {
    let processes = std::fs::read_dir("/proc").into_iter().flatten().flatten();
    let pages = processes.filter_map(|process| {
        let id = process.file_name().to_str()?.parse().ok()?;
        // SAFETY: the call takes no pointers.
        (unsafe { libc::getpgid(id) } == group).then_some(())?;
        let sizes = std::fs::read_to_string(process.path().join("statm")).ok()?;
        sizes.split(' ').nth(1)?.parse::<u64>().ok()
    });
    // SAFETY: the call takes no pointers.
    pages.sum::<u64>() * unsafe { libc::sysconf(libc::_SC_PAGESIZE) } as u64
}
