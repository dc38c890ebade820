//! Notices when nobody wants the answer any more.
//!
//! Clients end a planner's launcher, or are killed themselves, without a signal for the planner.

use super::exit;

pub(super) struct Client {
    /// `None` under `nohup`, which asks for the run to outlive its parent.
    parent: Option<u32>,
}

impl Client {
    pub fn present() -> Self {
        Self { parent: crate::bench::heeds_hang_up().then(std::os::unix::process::parent_id) }
    }

    /// Interrupts the run if its parent has ended, or if it only prints and its reader has left.
    pub fn check(&self, only_prints: bool) {
        if self.parent.is_some_and(|parent| parent != std::os::unix::process::parent_id()) {
            exit::interrupt(libc::SIGHUP);
        } else if only_prints && reader_has_left() {
            exit::interrupt(libc::SIGPIPE);
        }
    }
}

fn reader_has_left() -> bool {
    let mut output = libc::pollfd { fd: libc::STDOUT_FILENO, events: 0, revents: 0 };
    // SAFETY: the pointer is to one live entry, and the call does not wait.
    let ready = unsafe { libc::poll(&mut output, 1, 0) };
    ready > 0 && output.revents & libc::POLLERR != 0
}
