//! The commands and their flags. The doc comments are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueEnum};

use crate::report::{Rational, Semantics};

const OVERVIEW: &str = "\
Examples:
  t2p solve domain.pddl problem.pddl
  t2p solve model.anml --time-limit 10 --gantt plan.html
  t2p validate domain.pddl problem.pddl plan.txt
  t2p domain.pddl problem.pddl        (as POPF is called, and with its output)

Exit codes:
   0  a plan was found, the plan is valid, or the files are sound
   1  a fault in t2p
   2  bad input or usage, or a failed write
  10  proved unsolvable, or the plan is invalid
  11  time limit
  12  memory limit
  13  a feature that t2p leaves out, or a ground problem past the size limit
  14  no plan and no proof";

const SOLVE_EXAMPLES: &str = "\
Examples:
  t2p solve domain.pddl problem.pddl
  t2p solve model.anml --format json
  t2p solve domain.pddl problem.pddl --anytime --time-limit 60 -o best.plan
  t2p solve domain.pddl changed.pddl --from old.plan --now 12.5
  t2p solve domain.pddl problem.pddl --search wa --weight 4 --delta 1 --stats";

const CHECK_EXAMPLES: &str = "\
Examples:
  t2p check domain.pddl
  t2p check domain.pddl problem.pddl --strict";

const VALIDATE_EXAMPLES: &str = "\
Examples:
  t2p validate domain.pddl problem.pddl plan.txt --gantt plan.html
  t2p validate domain.pddl problem.pddl plan.txt --state-at 12.5 > now.pddl
  other-planner domain.pddl problem.pddl | t2p validate domain.pddl problem.pddl -";

const COMPILE_EXAMPLES: &str = "\
Example:
  t2p compile domain.pddl problem.pddl --out-dir plus
  t2p solve plus/domain.pddl plus/problem.pddl -o plus/plan.txt
  t2p decode domain.pddl problem.pddl plus/plan.txt";

const COMPLETIONS_EXAMPLES: &str = "\
Example:
  source <(t2p completions bash)";

/// A temporal numeric planner for PDDL 2.1, PDDL+ and ANML
#[derive(Parser)]
#[command(name = "t2p", version, after_help = OVERVIEW, args_override_self = true)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub(super) enum Command {
    /// Find a plan
    #[command(after_help = SOLVE_EXAMPLES)]
    Solve(Solve),
    /// Read and type-check files, without solving
    #[command(after_help = CHECK_EXAMPLES)]
    Check(Check),
    /// Judge a plan from any planner
    #[command(after_help = VALIDATE_EXAMPLES)]
    Validate(Validate),
    /// Write the problem as PDDL+, for other planners
    #[command(after_help = COMPILE_EXAMPLES)]
    Compile(Compile),
    /// Map a plan for that PDDL+ back to a temporal plan
    #[command(after_help = COMPILE_EXAMPLES)]
    Decode(Decode),
    /// Compare planners on folders of problems
    #[cfg(unix)]
    Bench(crate::bench::Arguments),
    /// Print a completion script for a shell
    #[command(after_help = COMPLETIONS_EXAMPLES)]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub(super) struct Solve {
    /// A PDDL domain and problem, or ANML; `-` is standard input
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// Also write the plan to this file, replacing it atomically
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The form of the output; POPF's is for PlanSys2, ROSPlan and VS Code
    #[arg(long, value_enum, default_value = "text")]
    pub format: Format,
    /// Draw the plan as SVG, or as a page if the name ends in .html
    #[arg(long, value_name = "FILE")]
    pub gantt: Option<PathBuf>,
    /// Print statistics to standard error
    #[arg(long)]
    pub stats: bool,
    /// Print the first plan found, without polishing it
    #[arg(long, conflicts_with_all = ["anytime", "optimal", "gap"])]
    pub first: bool,
    /// Print better and better plans, until a proof, a limit or an interrupt
    #[arg(long)]
    pub anytime: bool,
    /// Go on until the plan is proved best, and print only that one
    #[arg(long)]
    pub optimal: bool,
    /// As --anytime, but stop within this share of the bound, such as 0.02
    #[arg(long, value_name = "G", allow_negative_numbers = true)]
    pub gap: Option<f64>,
    /// Start from this plan: repair it, and with --anytime improve it
    #[arg(long, value_name = "PLAN")]
    pub from: Option<PathBuf>,
    /// Keep the steps of that plan that start before T, and start nothing new before T
    #[arg(long, value_name = "T", requires = "from")]
    #[arg(value_parser = number, allow_negative_numbers = true)]
    pub now: Option<Rational>,
    /// Vary the run's random choices
    #[arg(long, value_name = "N", default_value = "0")]
    pub seed: u64,
    /// Let one ground action run several times at once
    #[arg(long)]
    pub self_overlap: bool,
    /// A portfolio (auto), lazy greedy search (lg) or weighted A* (wa)
    #[arg(long, value_enum, default_value = "auto")]
    pub search: SearchName,
    /// The weight of `--search wa` [default: 4]
    #[arg(long, value_name = "W", allow_negative_numbers = true)]
    pub weight: Option<f64>,
    /// Let time pass in fixed steps of this length
    #[arg(long, value_name = "D", value_parser = number, allow_negative_numbers = true)]
    pub delta: Option<Rational>,
    #[command(flatten)]
    pub dynamics: Dynamics,
    #[command(flatten)]
    pub separation: Separation,
    /// With 1, a run repeats exactly [default: the available cores]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub(super) struct Check {
    /// A PDDL domain, with or without a problem, or ANML; `-` is standard input
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    pub format: PlainFormat,
    /// Ground the problem, and list the locks, capacities, routes and tasks found in it
    #[arg(long)]
    pub structure: bool,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub(super) struct Validate {
    /// A PDDL domain and problem, or ANML, and then the plan; `-` is standard input
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    pub format: PlainFormat,
    /// Draw the plan as SVG, or as a page if the name ends in .html
    #[arg(long, value_name = "FILE")]
    pub gantt: Option<PathBuf>,
    /// The time step of a PDDL+ plan that does not state its own
    #[arg(long, value_name = "D", value_parser = number, allow_negative_numbers = true)]
    pub delta: Option<Rational>,
    #[command(flatten)]
    pub dynamics: Dynamics,
    #[command(flatten)]
    pub separation: Separation,
    /// Print what each happening changes
    #[arg(long)]
    pub trace: bool,
    /// Print the problem as it stands at this time, in place of the verdict
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true)]
    pub state_at: Option<Rational>,
    /// Let the steps that start before T last as long as they really took
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true)]
    pub now: Option<Rational>,
    /// Refuse two runs of one ground action at once
    #[arg(long)]
    pub forbid_self_overlap: bool,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub(super) struct Compile {
    /// A PDDL domain and problem, or ANML; `-` is standard input
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// The folder for domain.pddl and problem.pddl, made if it is missing
    #[arg(long, value_name = "DIR")]
    pub out_dir: PathBuf,
    #[command(flatten)]
    pub separation: Separation,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub(super) struct Decode {
    /// The files that were compiled, and then the PDDL+ plan; `-` is standard input
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// Also write the plan to this file, replacing it atomically
    #[arg(short, long, value_name = "FILE")]
    pub output: Option<PathBuf>,
    /// The form of the output
    #[arg(long, value_enum, default_value = "text")]
    pub format: PlainFormat,
    #[command(flatten)]
    pub separation: Separation,
    #[command(flatten)]
    pub run: Run,
}

#[derive(Args)]
pub(super) struct Separation {
    /// The least time between two happenings that interfere
    #[arg(long, value_name = "E", default_value = "0.001")]
    #[arg(value_parser = number, allow_negative_numbers = true)]
    pub epsilon: Rational,
}

#[derive(Args)]
pub(super) struct Dynamics {
    /// The semantics that a PDDL+ plan must hold in [default: either]
    #[arg(long, value_enum)]
    pub time: Option<TimeName>,
    /// Compare values that depend on printed times within this [default: 1e-6]
    #[arg(long, value_name = "T", value_parser = number, allow_negative_numbers = true)]
    pub tolerance: Option<Rational>,
}

/// The flags of every command that reads a problem.
#[derive(Args)]
pub(super) struct Run {
    /// Stop after this much wall time
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    pub time_limit: Option<Duration>,
    /// Stop at this much resident memory [default: 90% of what is free]
    #[arg(long, value_name = "MB", value_parser = megabytes, allow_negative_numbers = true)]
    pub memory_limit: Option<u64>,
    /// Make warnings about the input errors
    #[arg(long)]
    pub strict: bool,
    /// Show neither warnings nor progress
    #[arg(short, long)]
    pub quiet: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum Format {
    Text,
    Json,
    Popf,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum PlainFormat {
    Text,
    Json,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum SearchName {
    Auto,
    Lg,
    Wa,
}

#[derive(Clone, Copy, ValueEnum)]
pub(super) enum TimeName {
    Continuous,
    Discrete,
}

impl From<TimeName> for Semantics {
    fn from(name: TimeName) -> Self {
        match name {
            TimeName::Continuous => Self::Continuous,
            TimeName::Discrete => Self::Discrete,
        }
    }
}

impl From<PlainFormat> for Format {
    fn from(format: PlainFormat) -> Self {
        match format {
            PlainFormat::Text => Self::Text,
            PlainFormat::Json => Self::Json,
        }
    }
}

fn number(text: &str) -> Result<Rational, String> {
    text.parse::<Rational>().map_err(|mut error| error.diagnostics.remove(0).message)
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|&seconds| seconds > 0.0);
    let seconds = seconds.ok_or("expected a positive number of seconds, such as 10 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

fn megabytes(text: &str) -> Result<u64, &'static str> {
    let megabytes = text.parse().ok().filter(|&megabytes| megabytes > 0);
    megabytes.ok_or("expected a positive whole number of megabytes, such as 4096")
}
