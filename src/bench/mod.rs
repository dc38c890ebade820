//! `t2p bench`: runs planners over folders of problems, checks their plans and reports.
//!
//! This is part of the command line, so it prints. The results file is the only thing that one
//! subcommand hands to the next.

mod campaign;
mod cluster;
mod command;
mod cores;
mod measurement;
mod options;
mod output;
mod planners;
mod report;
mod results;
mod suite;
mod supervisor;
#[cfg_attr(not(target_os = "linux"), path = "system/elsewhere.rs")]
mod system;
mod task;
mod trial;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args, Debug)]
pub(crate) struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand, Debug)]
enum Command {
    /// Run planners over folders of problems, or resume doing so
    Run(options::Campaign),
    /// Make tables and plots from results files
    Report(report::Options),
    /// List the planners, and whether each is installed
    Planners {
        /// A TOML file with more planners
        #[arg(long, value_name = "FILE")]
        planners_file: Option<PathBuf>,
    },
    /// Print a campaign as a Slurm job array or a GNU parallel job list
    Jobs(cluster::Options),
    /// Join results files, such as those of a campaign's shards
    Merge {
        #[arg(required = true, value_name = "RESULTS")]
        files: Vec<PathBuf>,
        /// The file to write
        #[arg(short, long, value_name = "FILE")]
        output: PathBuf,
    },
    /// Measure one process on behalf of `run`
    #[command(hide = true)]
    Supervise,
}

pub(crate) fn run(arguments: Arguments) -> Result<(), String> {
    match arguments.command {
        Command::Run(campaign) => campaign::run(&campaign),
        Command::Report(options) => print(&report::write(&options)?),
        Command::Planners { planners_file } => print(&planners::list(planners_file.as_deref())?),
        Command::Jobs(options) => print(&cluster::jobs(&options)?),
        Command::Merge { files, output } => results::merge(&files, &output),
        Command::Supervise => supervisor::serve(),
    }
}

/// `nohup` asks for a hang-up to be ignored, and a handler would undo that.
pub(crate) fn heeds_hang_up() -> bool {
    // SAFETY: with no new action, the call only writes the present one into `action`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action);
        action.sa_sigaction != libc::SIG_IGN
    }
}

fn print(text: &str) -> Result<(), String> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}"))
        }
        _ => Ok(()),
    }
}

/// Puts the file's name before an error's cause.
fn at<E: Display>(path: &Path) -> impl Fn(E) -> String {
    move |error| format!("{}: {error}", path.display())
}

fn own_path() -> Result<PathBuf, String> {
    std::env::current_exe().map_err(|error| format!("cannot find t2p's own binary: {error}"))
}
