//! The progress line, on a real pseudo-terminal.

use std::fs::File;
use std::io::Read;
use std::os::fd::FromRawFd;
use std::ptr::{null, null_mut};

use crate::common::*;

/// What a search of this many seconds shows on a terminal.
fn screen(seconds: &str, flags: &[&str]) -> String {
    let size = libc::winsize { ws_row: 24, ws_col: 100, ws_xpixel: 0, ws_ypixel: 0 };
    // SAFETY: the pointers are to live values, and each new descriptor gets one owner.
    let (mut screen, terminal) = unsafe {
        let (mut screen, mut terminal) = (0, 0);
        assert_eq!(libc::openpty(&mut screen, &mut terminal, null_mut(), null(), &size), 0);
        // The other tests' children must not keep it open.
        libc::fcntl(terminal, libc::F_SETFD, libc::FD_CLOEXEC);
        (File::from_raw_fd(screen), File::from_raw_fd(terminal))
    };
    let arguments =
        [&["solve", ENDLESS, "--threads", "1", "--time-limit", seconds], flags].concat();
    run(command(&arguments).env("TERM", "xterm").env("NO_COLOR", "1").stderr(terminal)).exits(11);
    let mut shown = Vec::new();
    // A terminal that has closed ends in an error, after all that it holds.
    let _ = screen.read_to_end(&mut shown);
    String::from_utf8(shown).unwrap()
}

#[test]
fn a_long_run_shows_progress_without_colour_and_clears_it() {
    let shown = screen("1.5", &[]);
    for part in ["searching | 1.", " states/s | best estimate ", " MB"] {
        assert!(shown.contains(part), "{shown:?}");
    }
    assert!(shown.ends_with("\x1b[2Ktime limit of 1.5 s reached\r\n"), "{shown:?}");
    let mut codes = shown.split("\x1b[").skip(1);
    assert!(codes.all(|code| code.chars().find(char::is_ascii_alphabetic) != Some('m')));
}

#[test]
fn a_short_a_quiet_and_a_piped_run_show_none() {
    assert_eq!(screen("0.2", &[]), "time limit of 0.2 s reached\r\n");
    assert_eq!(screen("1.3", &["--quiet"]), "time limit of 1.3 s reached\r\n");
    let piped = t2p(&["solve", ENDLESS, "--threads", "1", "--time-limit", "1.3"]);
    assert_eq!(piped.stderr, "time limit of 1.3 s reached\n");
}
