//! Exit codes, and the signals that they can stand for.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

#[cfg(unix)]
use crate::bench::heeds_hang_up;
use crate::report::Status;

/// The number of the signal that asked the run to end, or 0.
static SIGNAL: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

/// Ends the process at once, without running destructors or the allocator's own clean-up.
pub(super) fn with(status: Status) -> ! {
    signal_hook::low_level::exit(match status {
        Status::Solved | Status::Valid | Status::Ok => 0,
        Status::InternalError => 1,
        Status::Error => 2,
        Status::Unsolvable | Status::Invalid => 10,
        Status::TimeLimit => 11,
        Status::MemoryLimit => 12,
        Status::Unsupported => 13,
        Status::NoPlan => 14,
        Status::Interrupted => 128 + SIGNAL.load(SeqCst) as i32,
    })
}

/// From now on the signals that ask a run to end only make [`interrupted`] true.
pub(super) fn catch_signals() {
    let signals = [libc::SIGINT, libc::SIGTERM].into_iter();
    #[cfg(unix)]
    let signals = signals.chain([libc::SIGXCPU]).chain(heeds_hang_up().then_some(libc::SIGHUP));
    for signal in signals {
        // If this fails the signal keeps its default effect, which also ends the run.
        let _ = signal_hook::flag::register_usize(signal, SIGNAL.clone(), signal as usize);
    }
    // A write past `ulimit -f` should fail like any other, and not kill the process.
    // SAFETY: ignoring a signal installs no handler.
    #[cfg(unix)]
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN)
    };
}

/// Ends the run as this signal would, unless one has come.
#[cfg(unix)]
pub(super) fn interrupt(signal: i32) {
    let _ = SIGNAL.compare_exchange(0, signal as usize, SeqCst, SeqCst);
}

pub(super) fn interrupted() -> bool {
    SIGNAL.load(SeqCst) != 0
}
