//! Huge pages only for runs that are large enough to gain from them.
//!
//! The allocator asks Linux for 2 MB pages, which double the resident size of a small run. A large
//! search needs them, since it exits far sooner with fewer pages to give back.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// The resident size from which huge pages are used.
pub(super) const HUGE_FROM: u64 = 64 << 20;

static POSTPONED: AtomicBool = AtomicBool::new(false);

/// Turns huge pages off for now. It allocates nothing, so it can run before `main`.
pub extern "C" fn postpone_huge_pages() {
    POSTPONED.store(set_disabled(true), Relaxed);
}

/// Undoes [`postpone_huge_pages`].
pub(super) fn allow_huge_pages() {
    if POSTPONED.swap(false, Relaxed) {
        set_disabled(false);
    }
}

/// Whether this changed the setting.
#[cfg(target_os = "linux")]
fn set_disabled(disabled: bool) -> bool {
    let zero: libc::c_ulong = 0;
    // SAFETY: these two requests take only numbers.
    let ask =
        |request, value: libc::c_ulong| unsafe { libc::prctl(request, value, zero, zero, zero) };
    let was_disabled = ask(libc::PR_GET_THP_DISABLE, zero) != 0;
    was_disabled != disabled && ask(libc::PR_SET_THP_DISABLE, disabled.into()) == 0
}

#[cfg(not(target_os = "linux"))]
fn set_disabled(_: bool) -> bool {
    false
}
