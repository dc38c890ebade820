//! Panics and failed allocations.
//!
//! The thread that meets one may hold any lock, so it only raises a flag and waits for the
//! watchdog to end the run in good order. If that does not happen, it exits without allocating.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::{exit, files};
use crate::report::{Answer, Status};

const WAIT_FOR_WATCHDOG: Duration = Duration::from_secs(1);
const OUT_OF_MEMORY: &str = "memory limit reached: the system gives no more memory";

static PANIC: OnceLock<String> = OnceLock::new();
static ALLOCATION_FAILED: AtomicBool = AtomicBool::new(false);

pub(super) fn catch_panics() {
    std::panic::set_hook(Box::new(|panic| {
        let payload = panic.payload();
        let cause = payload.downcast_ref::<String>().map(String::as_str);
        let cause = cause.or(payload.downcast_ref::<&str>().copied()).unwrap_or("no cause given");
        let place = panic.location().map_or(String::new(), |place| format!(" ({place})"));
        let message = format!("internal error: {cause}{place}; please report it with the input");
        last_resort(Status::InternalError, PANIC.get_or_init(|| message))
    }));
}

/// Ends the run as the memory limit does. It neither allocates nor unwinds.
#[cold]
pub fn allocation_failed() -> ! {
    ALLOCATION_FAILED.store(true, SeqCst);
    last_resort(Status::MemoryLimit, OUT_OF_MEMORY)
}

/// The answer to give, if some thread has met an emergency.
pub(super) fn pending() -> Option<Answer> {
    match PANIC.get() {
        Some(message) => Some(Answer::saying(Status::InternalError, message)),
        None => ALLOCATION_FAILED.load(SeqCst).then(out_of_memory),
    }
}

pub(super) fn out_of_memory() -> Answer {
    Answer::saying(Status::MemoryLimit, OUT_OF_MEMORY)
}

fn last_resort(status: Status, message: &str) -> ! {
    std::thread::sleep(WAIT_FOR_WATCHDOG);
    files::tell(message);
    exit::with(status)
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    use super::super::arguments::{Format, Run};
    use super::super::{Printer, Session, supervise};

    const IS_CHILD: &str = "T2P_TEST_PANIC";

    /// No input is known to cause a panic, so the test runs itself again and makes one.
    #[test]
    fn a_panic_is_exit_1_with_a_short_message() {
        if std::env::var_os(IS_CHILD).is_some() {
            super::catch_panics();
            let run = Run { time_limit: None, memory_limit: None, strict: false, quiet: false };
            let session = Session::new(&run, Printer::new(Format::Json, false));
            supervise(session, |_| panic!("planted"));
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.arg("a_panic_is_exit_1").env(IS_CHILD, "1").output().unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|b| String::from_utf8(b).unwrap());
        assert_eq!(output.status.code(), Some(1));
        assert!(stdout.contains(r#""status":"internal_error""#), "{stdout}");
        assert!(stderr.starts_with("internal error: planted (src"), "{stderr}");
        assert_eq!(stderr.lines().count(), 1);
    }
}
