//! What the user says about a campaign, and the same said back as command-line words.

use std::ffi::OsString;
use std::path::PathBuf;

use super::command::Template;
use super::measurement::Limits;

#[derive(clap::Args, Clone, Debug)]
pub(super) struct Campaign {
    /// Folders of problems, or single problems
    #[arg(required = true, value_name = "PROBLEMS")]
    pub problems: Vec<PathBuf>,
    /// The results file; the runs that it already has are not repeated
    #[arg(short, long, value_name = "FILE", default_value = "results.jsonl")]
    pub output: PathBuf,
    /// The planners to run [default: all but the anytime ones]
    #[arg(short, long, value_name = "NAME,...", value_delimiter = ',')]
    pub planners: Vec<String>,
    /// A TOML file with more planners
    #[arg(long, value_name = "FILE")]
    pub planners_file: Option<PathBuf>,
    /// Wall time for each run
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    pub time_limit: f64,
    /// Resident memory for each run
    #[arg(long, value_name = "MB", default_value = "8000", value_parser = positive)]
    pub memory_limit: usize,
    /// Cores for each run
    #[arg(long, value_name = "N", default_value = "1", value_parser = positive)]
    pub cores: usize,
    /// Runs side by side
    #[arg(short, long, value_name = "N", default_value = "1", value_parser = positive)]
    pub jobs: usize,
    /// An outside judge's command, with {domain}, {problem} and {plan}; of several, one must accept
    #[arg(long, value_name = "COMMAND", value_parser = judge)]
    pub judge: Vec<Template>,
    /// What a judge prints when it accepts a plan
    #[arg(long, value_name = "TEXT", default_value = "Plan valid")]
    pub judge_accepts: String,
    /// Keep what each run printed in this folder
    #[arg(long, value_name = "DIR")]
    pub logs: Option<PathBuf>,
    /// Run only every Nth problem, from the Kth
    #[arg(long, value_name = "K/N", value_parser = shard)]
    pub shard: Option<(usize, usize)>,
}

impl Campaign {
    pub fn limits(&self) -> Limits {
        Limits { seconds: self.time_limit, memory_mb: self.memory_limit, cores: self.cores }
    }

    /// The options and problems as `run` takes them, less `--output` and `--shard`.
    pub fn words(&self) -> Vec<OsString> {
        let mut words = Vec::new();
        let mut option = |name: &str, value: OsString| {
            let mut word = OsString::from(format!("--{name}="));
            word.push(value);
            words.push(word);
        };
        if !self.planners.is_empty() {
            option("planners", self.planners.join(",").into());
        }
        for (name, path) in [("planners-file", &self.planners_file), ("logs", &self.logs)] {
            if let Some(path) = path {
                option(name, path.into());
            }
        }
        option("time-limit", self.time_limit.to_string().into());
        option("memory-limit", self.memory_limit.to_string().into());
        option("cores", self.cores.to_string().into());
        option("jobs", self.jobs.to_string().into());
        for judge in &self.judge {
            option("judge", judge.text().into());
        }
        if !self.judge.is_empty() {
            option("judge-accepts", self.judge_accepts.as_str().into());
        }
        words.push("--".into());
        words.extend(self.problems.iter().map(OsString::from));
        words
    }
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    let in_range = |seconds: &f64| *seconds > 0.0 && *seconds <= 1e7;
    text.parse().ok().filter(in_range).ok_or("expected a number above 0 and at most 10000000")
}

pub(super) fn positive(text: &str) -> Result<usize, &'static str> {
    let in_range = |count: &usize| (1..=100_000_000).contains(count);
    text.parse().ok().filter(in_range).ok_or("expected a whole number from 1 to 100000000")
}

fn judge(text: &str) -> Result<Template, String> {
    let template = Template::new(text, &["domain", "problem", "plan"])?;
    if template.uses("plan") { Ok(template) } else { Err("the command has no {plan}".into()) }
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    text.split_once('/')
        .and_then(|(index, count)| Some((positive(index).ok()?, positive(count).ok()?)))
        .filter(|(index, count)| index <= count)
        .ok_or("expected K/N with K from 1 to N, such as 2/8")
}
