//! Makes the limits hold in every stage, also in one that does not poll its budget in time.
//!
//! At a limit or a signal the work is cancelled and has a moment to report by itself. After that,
//! or as soon as its memory grows further, the watchdog gives the answer in its place.

use std::thread::sleep;
use std::time::Duration;

#[cfg(unix)]
use super::client::Client;
use super::session::{self, Session};
use super::{emergency, exit, machine, pages, progress};
use crate::api::{Limit, Progress};
use crate::budget::resident_bytes;
use crate::report::{Answer, Error, Status};
use crate::stack;

const LONGEST_NAP: Duration = Duration::from_millis(10);
const SHORTEST_NAP: Duration = Duration::from_micros(250);
/// How long cancelled work has to report by itself.
const GRACE: Duration = Duration::from_millis(80);
/// How long a signal waits for a write that is stuck, as on a pipe that nobody reads.
const STUCK: Duration = Duration::from_secs(1);
/// How long a search goes on for the sake of its exit code alone, if nobody will read its plan.
#[cfg(unix)]
const UNREAD: Duration = Duration::from_secs(1);
/// How often the machine's free memory and the client are looked at, and progress shown.
const REFRESH: Duration = Duration::from_millis(100);
/// More bytes a second than a process can touch; it sets how long a nap is safe.
const FASTEST_GROWTH: f64 = 16e9;

/// Runs a command under the watchdog, and ends the process with its answer.
pub(super) fn supervise(
    session: Session,
    command: impl FnOnce(&Session) -> Result<Answer, Error> + Send,
) -> ! {
    exit::catch_signals();
    std::thread::scope(|scope| {
        let work = || session.finish(command(&session).unwrap_or_else(Answer::from));
        match stack::spawn::<()>(scope, work) {
            Ok(_) => watch(&session),
            Err(_) => session.finish(emergency::out_of_memory()),
        }
    })
}

fn watch(session: &Session) -> ! {
    let mut memory_limit = session.limits.memory;
    let mut next_refresh = Duration::ZERO;
    let mut overdue_since = None;
    #[cfg(unix)]
    let client = Client::present();
    // A run that is over by now never pays for being watched.
    sleep(memory_limit.map_or(LONGEST_NAP, |limit| nap(limit, 0)));
    loop {
        let (now, resident) = (session.budget.elapsed(), resident_bytes());
        if resident >= pages::HUGE_FROM {
            pages::allow_huge_pages();
        }
        if now >= next_refresh {
            next_refresh = now + REFRESH;
            memory_limit = session.limits.memory.or_else(|| machine::memory_limit(resident));
            #[cfg(unix)]
            client.check(session.only_prints && now >= UNREAD);
            if now >= progress::SHOWN_AFTER
                && let Ok(mut printer) = session.printer.try_lock()
            {
                printer.progress.show(&Progress::new(&session.budget), resident);
            }
        }
        let limit = memory_limit.unwrap_or(u64::MAX);
        let emergency = emergency::pending();
        let is_urgent = emergency.is_some() || resident > limit.saturating_add(limit / 50);
        if let Some(answer) = emergency.or_else(|| overdue(session, resident, limit)) {
            session.overdue.get_or_init(|| answer);
            session.limits.cancel.cancel();
            overdue_since.get_or_insert(now);
        }
        if let Some(since) = overdue_since {
            if (is_urgent || now >= since + GRACE)
                && let Ok(mut printer) = session.printer.try_lock()
            {
                session.finish_with(&mut printer, session.stopped(Limit::Cancelled));
            }
            if exit::interrupted() && now >= since + STUCK {
                exit::with(Status::Interrupted);
            }
        }
        sleep(nap(limit, resident));
    }
}

fn overdue(session: &Session, resident: u64, memory_limit: u64) -> Option<Answer> {
    if exit::interrupted() {
        Some(session.stopped(Limit::Cancelled))
    } else if session.limits.time.is_some_and(|limit| session.budget.elapsed() >= limit) {
        Some(session.stopped(Limit::Time))
    } else {
        (resident > memory_limit).then(|| session::memory_limit(memory_limit))
    }
}

fn nap(memory_limit: u64, resident: u64) -> Duration {
    let room = memory_limit.saturating_sub(resident) as f64 + memory_limit as f64 / 20.0;
    Duration::from_secs_f64(room / FASTEST_GROWTH).clamp(SHORTEST_NAP, LONGEST_NAP)
}
