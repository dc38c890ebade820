//! The makespan that the jobs' longest chain, and their load on each group of resources, force.

use super::jobs::{Job, Jobs, Mode};
use crate::structure::Kind;

/// The most jobs of one group whose heads are tried as the start of its busy time.
const MAX_HEADS: usize = 200;

/// In the jobs' units.
pub(super) fn least_makespan(jobs: &Jobs) -> i64 {
    let is_timed = |resource: &u32| jobs.resources.list[*resource as usize].kind != Kind::Budget;
    let claimed = |job: &Job| {
        let claims = job.modes.iter().flat_map(|mode| mode.claims);
        let mut group: Vec<_> = claims.map(|claim| claim.resource).filter(is_timed).collect();
        group.sort_unstable();
        group.dedup();
        group
    };
    let mut users = vec![Vec::new(); jobs.resources.list.len()];
    let mut groups = Vec::new();
    for job in &jobs.list {
        let mut group = claimed(job);
        group.iter().for_each(|&resource| users[resource as usize].push(job));
        groups.extend(group.iter().map(|&resource| vec![resource]));
        // Those that it chooses among, without those that it takes in any case.
        group.retain(|&resource| {
            job.modes.iter().any(|mode| mode.claims.iter().all(|claim| claim.resource != resource))
        });
        groups.push(group);
    }
    let mut choices: Vec<_> =
        groups.iter().filter(|group| group.len() > 1).flatten().copied().collect();
    choices.sort_unstable();
    choices.dedup();
    groups.push(choices);
    groups.sort_unstable();
    groups.dedup();
    let chains = jobs.list.iter().map(|job| job.head + job.duration + job.tail);
    let loads = groups.iter().map(|group| {
        let mut members: Vec<_> =
            group.iter().flat_map(|&resource| users[resource as usize].iter().copied()).collect();
        members.sort_unstable_by_key(|&job| std::ptr::from_ref(job));
        members.dedup_by_key(|job| std::ptr::from_ref(*job));
        of_group(jobs, group, &members)
    });
    chains.chain(loads).max().unwrap_or(0)
}

/// For each head and tail: those two, and between them all the jobs that cannot lie outside.
fn of_group(jobs: &Jobs, group: &[u32], members: &[&Job]) -> i64 {
    let capacity: i128 =
        group.iter().map(|&at| i128::from(jobs.resources.list[at as usize].capacity)).sum();
    let energy = |mode: &Mode| {
        let claims =
            mode.claims.iter().filter(|claim| group.binary_search(&claim.resource).is_ok());
        claims.map(|claim| i128::from(claim.units) * i128::from(mode.duration)).sum::<i128>()
    };
    let mut loads: Vec<_> = members
        .iter()
        .map(|job| (job.tail, job.head, job.modes.iter().map(energy).min().unwrap_or(0)))
        .collect();
    loads.retain(|load| load.2 > 0 && capacity > 0);
    loads.sort_unstable_by(|a, b| b.cmp(a));
    let mut heads: Vec<_> = loads.iter().map(|load| load.1).collect();
    heads.sort_unstable();
    heads.dedup();
    let mut least = 0;
    for &from in heads.iter().take(MAX_HEADS) {
        let mut sum = 0;
        for &(tail, _, energy) in loads.iter().filter(|load| load.1 >= from) {
            sum += energy;
            least = least.max(from + ((sum + capacity - 1) / capacity) as i64 + tail);
        }
    }
    least
}
