//! `t2p bench run`: works through the runs that the results file does not have yet.
//!
//! A worker takes a whole problem and runs every planner on it on the same cores, so the two sides
//! of a ratio meet the same conditions. A run that is interrupted leaves no row.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use super::measurement::Machine;
use super::options::Campaign;
use super::planners::{self, Installation, Planner};
use super::results::{self, Journal, Outcome, Row, Status, label};
use super::suite::{self, Instance};
use super::supervisor::Lifelines;
use super::task::Task;
use super::trial::Trial;
use super::{at, cores, system};

struct Entrant {
    planner: Planner,
    installation: Result<Installation, String>,
}

impl Entrant {
    fn version(&self) -> Option<String> {
        self.installation.as_ref().ok()?.version.clone()
    }
}

struct Work<'a> {
    campaign: &'a Campaign,
    queue: Vec<(&'a Instance, Vec<&'a Entrant>)>,
    next: AtomicUsize,
    allowed_cores: Vec<usize>,
    machine: Machine,
    journal: Journal,
    lifelines: Lifelines,
    stopped: Arc<AtomicBool>,
    bar: ProgressBar,
}

pub(super) fn run(campaign: &Campaign) -> Result<(), String> {
    let allowed_cores = system::cores()?;
    let (jobs, each, here) = (campaign.jobs, campaign.cores, allowed_cores.len());
    if jobs.saturating_mul(each) > here {
        return Err(format!("--jobs {jobs} with --cores {each} needs more than the {here} here"));
    }
    for judge in &campaign.judge {
        judge.check_program(&[]).map_err(|why| format!("--judge: {why}"))?;
    }
    let planners = planners::select(campaign.planners_file.as_deref(), &campaign.planners)?;
    let (instances, strays) = suite::discover(&campaign.problems)?;
    strays.iter().for_each(|path| eprintln!("{} has no domain: left out", path.display()));
    let entrants: Vec<_> = planners
        .into_iter()
        .map(|planner| Entrant { installation: planner.find(), planner })
        .collect();
    for Entrant { planner, installation } in &entrants {
        if let Err(why) = installation {
            eprintln!("{} is missing: {why}", planner.entry.name);
        }
    }
    let (journal, rows) = Journal::open(&campaign.output)?;
    check_same_campaign(campaign, &entrants, &rows).map_err(at(&campaign.output))?;

    let queue = remaining(campaign, &instances, &entrants, &rows);
    let runs = queue.iter().map(|(_, entrants)| entrants.len() as u64).sum();
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len}, {eta} left  {wide_msg}");
    let work = Work {
        campaign,
        queue,
        next: AtomicUsize::new(0),
        allowed_cores,
        machine: system::machine()?,
        journal,
        lifelines: Lifelines::new(),
        stopped: Arc::default(),
        bar: ProgressBar::new(runs).with_style(style.map_err(|error| error.to_string())?),
    };
    let finished = system::interruptible(|| work.stop(), || work.share_out())?;
    let (done, file) = (work.bar.position(), campaign.output.display());
    work.bar.finish_and_clear();
    finished?;
    if done < runs {
        return Err(format!("interrupted after {done} of {runs} runs; the same command resumes"));
    }
    super::print(&format!("{done} new runs in {file}; `t2p bench report {file}` sums them up\n"))
}

/// Refuses to mix rows that would not be comparable.
fn check_same_campaign(campaign: &Campaign, all: &[Entrant], rows: &[Row]) -> Result<(), String> {
    let advice = "give another file with -o";
    for row in rows {
        if row.limits != campaign.limits() {
            return Err(format!(
                "its runs had {}, not {}; {advice}",
                row.limits,
                campaign.limits()
            ));
        }
        let name = &row.planner;
        if let Some(entrant) = all.iter().find(|entrant| entrant.planner.entry.name == *name)
            && row.outcome.status != Status::Missing
            && entrant.installation.is_ok()
            && (row.command != entrant.planner.command.text()
                || row.planner_version != entrant.version())
        {
            return Err(format!("its runs of {name} had another command or version; {advice}"));
        }
    }
    Ok(())
}

/// A planner that was missing is tried again once it is installed.
fn remaining<'a>(
    campaign: &Campaign,
    instances: &'a [Instance],
    entrants: &'a [Entrant],
    rows: &[Row],
) -> Vec<(&'a Instance, Vec<&'a Entrant>)> {
    let done: HashMap<_, _> =
        rows.iter().map(|row| ((&row.planner, &row.problem), row.outcome.status)).collect();
    let (shard, shards) = campaign.shard.unwrap_or((1, 1));
    let due = |instance: &'a Instance| {
        let is_due = |entrant: &&'a Entrant| {
            done.get(&(&entrant.planner.entry.name, &instance.name))
                .is_none_or(|&status| status == Status::Missing && entrant.installation.is_ok())
        };
        let due: Vec<_> = entrants.iter().filter(is_due).collect();
        (!due.is_empty()).then_some((instance, due))
    };
    instances.iter().skip(shard - 1).step_by(shards).filter_map(due).collect()
}

impl Work<'_> {
    fn stop(&self) {
        self.stopped.store(true, SeqCst);
        self.lifelines.cut();
    }

    fn share_out(&self) -> Result<(), String> {
        std::thread::scope(|scope| {
            let start = |_| crate::stack::spawn(scope, || self.work().inspect_err(|_| self.stop()));
            let workers: Vec<_> = (0..self.campaign.jobs).map(start).collect();
            let results = workers.into_iter().map(|worker| {
                let worker = worker.map_err(|error| format!("cannot start a thread: {error}"))?;
                worker.join().unwrap_or_else(|_| Err("a worker of the campaign crashed".into()))
            });
            results.fold(Ok(()), Result::and)
        })
    }

    fn work(&self) -> Result<(), String> {
        let Some(claim) = self.await_cores()? else { return Ok(()) };
        while let Some((instance, entrants)) = self.queue.get(self.next.fetch_add(1, SeqCst)) {
            let folder = tempfile::tempdir().map_err(at(&std::env::temp_dir()))?;
            let task = Task::new(instance, folder.path(), &self.stopped);
            for entrant in entrants {
                let (campaign, planner) = (self.campaign, &entrant.planner);
                self.bar.set_message(format!("{} on {}", planner.entry.name, instance.name));
                let (lifelines, cores) = (&self.lifelines, &claim.cores);
                let outcome = match &entrant.installation {
                    Ok(found) => {
                        Trial { campaign, lifelines, cores, task: &task, planner }.run(found)
                    }
                    Err(why) => Ok(Outcome::noted(Status::Missing, why.clone())),
                };
                if self.stopped.load(SeqCst) {
                    return Ok(());
                }
                self.record(instance, entrant, outcome?)?;
            }
        }
        Ok(())
    }

    /// `None` if the work ends first.
    fn await_cores(&self) -> Result<Option<cores::Claim>, String> {
        let mut told = false;
        while !self.stopped.load(SeqCst) && self.next.load(SeqCst) < self.queue.len() {
            if let Some(claim) = cores::claim(&self.allowed_cores, self.campaign.cores)? {
                return Ok(Some(claim));
            }
            if !std::mem::replace(&mut told, true) {
                self.bar.suspend(|| eprintln!("waiting for cores that another campaign holds"));
            }
            // Uneven pauses, or two claimants could keep taking half the cores each.
            std::thread::sleep(Duration::from_millis(fastrand::u64(100..300)));
        }
        Ok(None)
    }

    fn record(
        &self,
        instance: &Instance,
        entrant: &Entrant,
        outcome: Outcome,
    ) -> Result<(), String> {
        let (planner, name) = (&entrant.planner, &instance.name);
        if self.bar.is_hidden() && outcome.status != Status::Missing {
            let time = outcome.seconds.map_or(String::new(), |seconds| format!(", {seconds:.3} s"));
            eprintln!("{} on {name}: {}{time}", planner.entry.name, label(outcome.status));
        }
        self.journal.append(&Row {
            format: results::FORMAT,
            planner: planner.entry.name.clone(),
            problem: name.clone(),
            outcome,
            limits: self.campaign.limits(),
            command: planner.command.text().into(),
            planner_version: entrant.version(),
            t2p_version: env!("CARGO_PKG_VERSION").into(),
            machine: self.machine.clone(),
        })?;
        self.bar.inc(1);
        Ok(())
    }
}
