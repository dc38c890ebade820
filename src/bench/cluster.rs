//! Writes a campaign out as shards, each a `t2p bench run` with a results file of its own.
//!
//! The jobs name the binary and the working folder in full, so the machines must share those paths.

use std::ffi::OsStr;

use super::options::{Campaign, positive};
use super::{at, own_path, planners, suite};

/// What a run may take beyond its limit, for being stopped, validated and judged.
const SPARE_SECONDS: f64 = 10.0;
/// What a shard's own process may take beside its runs.
const SPARE_MB: usize = 1000;

#[derive(clap::Args, Debug)]
pub(super) struct Options {
    /// What to print
    #[arg(long, value_enum)]
    format: Format,
    /// How many jobs to part the problems among
    #[arg(long, value_name = "N", value_parser = positive, conflicts_with = "shard")]
    shards: usize,
    #[command(flatten)]
    campaign: Campaign,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug)]
enum Format {
    /// A script for sbatch
    Slurm,
    /// One command a line, for GNU parallel
    Parallel,
}

fn quote(word: impl AsRef<OsStr>) -> Result<String, String> {
    let word = word.as_ref();
    let text = word.to_str().filter(|text| !text.contains(char::is_control));
    let quoted = text.and_then(|text| shlex::try_quote(text).ok());
    quoted.map(Into::into).ok_or(format!("{} cannot be written in a job", word.display()))
}

pub(super) fn jobs(options: &Options) -> Result<String, String> {
    let campaign = &options.campaign;
    let planners = planners::select(campaign.planners_file.as_deref(), &campaign.planners)?.len();
    let problems = suite::discover(&campaign.problems)?.0.len();
    let shards = options.shards.min(problems);
    let folder = quote(std::env::current_dir().map_err(at(".".as_ref()))?)?;
    let program = quote(own_path()?)?;
    let stem = quote(campaign.output.with_extension(""))?;
    let rest = campaign.words().iter().map(quote).collect::<Result<Vec<_>, _>>()?.join(" ");
    let line = |shard: &str| {
        let part = format!("--shard {shard}/{shards} --output={stem}.shard-{shard}.jsonl");
        format!("cd {folder} && exec {program} bench run {part} {rest}\n")
    };
    Ok(match options.format {
        Format::Parallel => (1..=shards).map(|shard| line(&shard.to_string())).collect(),
        Format::Slurm => {
            let runs = problems.div_ceil(shards).div_ceil(campaign.jobs) * planners;
            let minutes = (runs as f64 * (campaign.time_limit + SPARE_SECONDS) / 60.0).ceil() + 5.0;
            let cores = campaign.jobs * campaign.cores;
            let memory = campaign.jobs * campaign.memory_limit + SPARE_MB;
            format!(
                "#!/bin/sh\n\
                 #SBATCH --job-name=t2p-bench\n\
                 #SBATCH --array=1-{shards}\n\
                 #SBATCH --ntasks=1\n\
                 #SBATCH --cpus-per-task={cores}\n\
                 #SBATCH --mem={memory}M\n\
                 #SBATCH --time={minutes}\n{}",
                line("${SLURM_ARRAY_TASK_ID}")
            )
        }
    })
}
