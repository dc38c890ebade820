//! What ends a call early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::budget::{Budget, Stop};

/// Bounds on one call. The default has none.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// Wall time, from the start of the call.
    pub time: Option<Duration>,
    /// The resident size of the whole process, in bytes.
    pub memory: Option<u64>,
    /// Keep a clone of it to end the call from elsewhere.
    pub cancel: Cancel,
}

/// A handle that ends calls from another thread or from an observer. Its clones are one handle.
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

/// The limit that ended a call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// [`Limits::time`].
    Time,
    /// [`Limits::memory`].
    Memory,
    /// [`Limits::cancel`].
    Cancelled,
}

impl Cancel {
    /// Ends every call that has this handle, now or later.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Limits {
    pub(crate) fn start(&self) -> Budget {
        Budget::new(Instant::now(), self.time, self.memory, self.cancel.0.clone())
    }
}

impl Limit {
    pub(crate) fn new(stop: Stop) -> Self {
        match stop {
            Stop::Time => Self::Time,
            Stop::Memory => Self::Memory,
            Stop::Cancelled => Self::Cancelled,
        }
    }
}
