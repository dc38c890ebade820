//! Runs the recursive stages on a stack that holds the deepest input the readers accept.

use std::cell::Cell;
use std::sync::Mutex;
use std::thread::{Builder, Scope, ScopedJoinHandle};

/// Only the pages that are used take memory.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static IS_DEEP: Cell<bool> = const { Cell::new(false) };
}

/// The size of a deep stack. A small address space has to hold the heap too.
pub(crate) fn bytes() -> usize {
    address_space().map_or(STACK_BYTES, |space| STACK_BYTES.min(space / 8))
}

/// Starts `work` on a new thread with a deep stack.
pub(crate) fn spawn<'scope, T: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> T + Send + 'scope,
) -> std::io::Result<ScopedJoinHandle<'scope, T>> {
    Builder::new().name("t2p".into()).stack_size(bytes()).spawn_scoped(scope, || {
        IS_DEEP.set(true);
        work()
    })
}

/// Waits for a thread, and passes its panic on.
pub(crate) fn join<T>(thread: ScopedJoinHandle<'_, T>) -> T {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

/// Does `work` on a deep stack, or on this one if the system gives no more threads.
pub(crate) fn deep<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    if IS_DEEP.get() {
        return work();
    }
    let slot = Mutex::new(Some(work));
    let run = || slot.lock().ok().and_then(|mut work| work.take()).expect("it runs once")();
    std::thread::scope(|scope| spawn(scope, run).map_or_else(|_| run(), join))
}

/// The limit that `ulimit -v` sets, in bytes.
pub(crate) fn address_space() -> Option<usize> {
    #[cfg(unix)]
    {
        let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
        // SAFETY: the pointer is to a live value of the right type.
        let known = unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) } == 0;
        if known && limit.rlim_cur != libc::RLIM_INFINITY {
            return usize::try_from(limit.rlim_cur).ok();
        }
    }
    None
}
