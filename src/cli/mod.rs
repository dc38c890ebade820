//! The command line: the only part of t2p that prints or exits.
//!
//! A command works on a deep-stack thread while the main thread is its watchdog. Whichever of the
//! two has the answer first gives it through the one `Session` and ends the process, so nothing
//! is ever freed or joined.

mod arguments;
#[cfg(unix)]
mod client;
mod commands;
mod drawing;
mod emergency;
mod exit;
mod files;
mod machine;
mod pages;
mod popf;
mod printer;
mod progress;
mod session;
mod watchdog;

use clap::{CommandFactory, Parser};

pub use emergency::allocation_failed;
pub use pages::postpone_huge_pages;

use crate::report::{Answer, Error, Status};
use arguments::{Arguments, Command, Format};
use printer::Printer;
use session::Session;
use watchdog::supervise;

/// Runs the command that the process was given.
pub fn main() -> ! {
    emergency::catch_panics();
    let words = popf::translate(std::env::args_os().collect()).unwrap_or_else(|e| end(Err(e)));
    match Arguments::parse_from(words).command {
        Command::Solve(command) => {
            let printer = Printer::for_solve(&command);
            let only_prints = command.output.is_none() && command.gantt.is_none();
            let session = Session { only_prints, ..Session::new(&command.run, printer) };
            supervise(session, |s| commands::solve(&command, s))
        }
        Command::Check(command) => {
            let printer = Printer::new(command.format.into(), command.run.quiet);
            supervise(Session::new(&command.run, printer), |s| commands::check(&command, s))
        }
        Command::Validate(command) => {
            let printer = Printer::new(command.format.into(), command.run.quiet);
            supervise(Session::new(&command.run, printer), |s| commands::validate(&command, s))
        }
        Command::Compile(command) => {
            let printer = Printer::new(Format::Text, command.run.quiet);
            supervise(Session::new(&command.run, printer), |s| commands::compile(&command, s))
        }
        Command::Decode(command) => {
            let printer = Printer::new(command.format.into(), command.run.quiet);
            let printer = printer.keeping(command.output.as_deref());
            supervise(Session::new(&command.run, printer), |s| commands::decode(&command, s))
        }
        #[cfg(unix)]
        Command::Bench(arguments) => {
            // The planners that it starts would inherit the setting.
            pages::allow_huge_pages();
            end(crate::bench::run(arguments).map_err(Error::new))
        }
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "t2p", &mut script);
            end(files::print(&script).map(drop))
        }
    }
}

/// Ends a command that runs without a session.
fn end(result: Result<(), Error>) -> ! {
    let answer = result.map_or_else(Answer::from, |()| Answer::new(Status::Ok));
    exit::with(Printer::new(Format::Text, false).conclude(answer))
}
