//! Exit codes, and the signals that they can stand for.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, LazyLock};

use signal_hook::consts::{SIGINT, SIGTERM};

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

/// From now on SIGINT and SIGTERM only make [`interrupted`] true.
pub(super) fn catch_signals() {
    for signal in [SIGINT, SIGTERM] {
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

pub(super) fn interrupted() -> bool {
    SIGNAL.load(SeqCst) != 0
}
