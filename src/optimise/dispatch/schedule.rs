//! Serial schedule generation, forwards and backwards, over a profile of each resource's load.

use crate::ground::{FOREVER, Ticks};
use crate::optimise::project::{Mode, Project};

/// What a tick past a deadline, or a unit over a budget, counts in makespans.
const PENALTY: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Genome {
    /// Any order will do: a task brings forward those that it waits for.
    pub order: Vec<u32>,
    pub modes: Vec<u32>,
    /// By task: whether it takes whichever mode is best when its turn comes.
    pub is_free: Vec<bool>,
    /// Its price, and the sum of its times, which tells schedules apart.
    pub fitness: (f64, f64),
}

impl Genome {
    pub fn new(order: Vec<u32>, modes: Vec<u32>) -> Self {
        Self { order, is_free: vec![false; modes.len()], modes, fitness: (f64::INFINITY, 0.0) }
    }
}

/// The spare units from each time on. It begins at 0 and ends with all of them for ever.
struct Profile(Vec<(Ticks, u32)>);

impl Profile {
    #[inline]
    fn segment(&self, time: Ticks) -> usize {
        self.0.partition_point(|segment| segment.0 <= time) - 1
    }

    #[inline]
    fn earliest(&self, mut start: Ticks, duration: Ticks, units: u32, work: &mut u64) -> Ticks {
        let mut at = self.segment(start);
        while self.0[at].0 < start + duration {
            if self.0[at].1 < units {
                start = self.0[at + 1].0;
            }
            (at, *work) = (at + 1, *work + 1);
        }
        start
    }

    #[inline]
    fn take(&mut self, start: Ticks, end: Ticks, units: u32) {
        let mut at = self.segment(start);
        if self.0[at].0 < start {
            at += 1;
            self.0.insert(at, (start, self.0[at - 1].1));
        }
        while self.0[at].0 < end {
            if self.0[at + 1].0 > end {
                self.0.insert(at + 1, (end, self.0[at].1));
            }
            self.0[at].1 -= units;
            at += 1;
        }
    }
}

pub(super) struct Scheduler {
    /// By task: the least time from its start to the end of the project.
    pub tails: Vec<Ticks>,
    pub work: u64,
    /// The price of a tick.
    time_cost: f64,
    profiles: Vec<Profile>,
    /// By resource, what the modes leave of its budget.
    left: Vec<i64>,
    /// By task. Backwards, time runs from the project's end, and a task begins with its own end.
    spans: Vec<Option<(Ticks, Ticks)>>,
    placed: Vec<u32>,
    late: Ticks,
}

impl Scheduler {
    pub fn new(project: &Project, time_cost: f64) -> Self {
        let mut tails = vec![0; project.len()];
        for task in (0..project.len()).rev() {
            let own = project.modes[task].iter().map(|mode| mode.duration).min().unwrap_or(0);
            let later = project.after[task]
                .iter()
                .map(|arc| tails[arc.task as usize] + if arc.from_end { own } else { 0 });
            tails[task] = later.fold(own, Ticks::max);
        }
        // A deadline makes a task as urgent as a long tail does.
        let deadline = |task: usize| {
            project.modes[task][0].windows.last().map(|w| w.upper).filter(|&t| t < FOREVER / 2)
        };
        let horizon = (0..project.len()).filter_map(deadline).max().unwrap_or(0);
        (0..project.len())
            .for_each(|task| tails[task] += deadline(task).map_or(0, |time| horizon - time));
        let profiles = project.capacities.iter().map(|_| Profile(Vec::new())).collect();
        Self {
            tails,
            work: 0,
            time_cost,
            profiles,
            left: Vec::new(),
            spans: Vec::new(),
            placed: Vec::new(),
            late: 0,
        }
    }

    /// Schedules the genome, and gives it the order, modes and fitness of the result.
    pub fn justify(&mut self, project: &Project, genome: &mut Genome) {
        self.pass::<true>(project, genome);
        let mut other = genome.clone();
        self.pass::<false>(project, &mut other);
        self.pass::<true>(project, &mut other);
        if other.fitness.0 <= genome.fitness.0 {
            *genome = other;
        }
    }

    /// Leaves the tasks in the order of their starts in true time. Backwards it goes by their ends.
    fn pass<const FORWARDS: bool>(&mut self, project: &Project, genome: &mut Genome) {
        if !FORWARDS {
            genome.order.sort_by_key(|&task| self.spans[task as usize].map(|span| -span.1));
        }
        for (profile, &capacity) in self.profiles.iter_mut().zip(&project.capacities) {
            profile.0.clear();
            profile.0.extend([(0, capacity), (Ticks::MAX, capacity)]);
        }
        self.left.clear();
        self.left.extend(project.capacities.iter().map(|&capacity| i64::from(capacity)));
        let mode = |genome: &Genome, task: usize| &project.modes[task][genome.modes[task] as usize];
        (0..project.len()).for_each(|task| self.spend(mode(genome, task), 1));
        self.spans.clear();
        self.spans.resize(project.len(), None);
        self.placed.clear();
        self.late = 0;
        (0..project.len())
            .for_each(|at| self.place::<FORWARDS>(project, genome, genome.order[at] as usize));

        std::mem::swap(&mut genome.order, &mut self.placed);
        let span = |task: u32| self.spans[task as usize].unwrap_or_default();
        genome.order.sort_by_key(|&task| if FORWARDS { span(task).0 } else { -span(task).1 });
        let ends = genome.order.iter().map(|&task| span(task).1);
        let makespan = ends.clone().max().unwrap_or(0);
        let cost: f64 = (0..project.len()).map(|task| mode(genome, task).cost).sum();
        let price = cost + self.time_cost * makespan as f64;
        let over = (self.left.iter().zip(&project.capacities))
            .map(|(&left, &all)| (-left).max(0) as f64 / f64::from(all.max(1)));
        let breach = over.sum::<f64>() + self.late as f64 / makespan.max(1) as f64;
        let penalty = if breach > 0.0 { (0.1 + PENALTY * breach) * price.abs() } else { 0.0 };
        genome.fitness = (price + penalty, ends.map(|end| end as f64).sum());
        self.work += 40 * project.len() as u64;
    }

    fn spend(&mut self, mode: &Mode, times: i64) {
        mode.spends
            .iter()
            .for_each(|claim| self.left[claim.resource as usize] -= times * i64::from(claim.units));
    }

    fn place<const FORWARDS: bool>(&mut self, project: &Project, genome: &mut Genome, task: usize) {
        if self.spans[task].is_some() {
            return;
        }
        let (modes, mut ready) = (&project.modes[task], 0);
        for arc in if FORWARDS { &project.before[task] } else { &project.after[task] } {
            if self.spans[arc.task as usize].is_none() {
                self.place::<FORWARDS>(project, genome, arc.task as usize);
            }
            let (start, end) = self.spans[arc.task as usize].unwrap_or_default();
            let early =
                if FORWARDS { start } else { end - modes[genome.modes[task] as usize].duration };
            ready = ready.max(if arc.from_end { end } else { early });
            self.work += 1;
        }
        if std::mem::take(&mut genome.is_free[task]) && modes.len() > 1 {
            self.spend(&modes[genome.modes[task] as usize], -1);
            let rate = |(mode, number): (&Mode, u32)| {
                let over: i64 = mode
                    .spends
                    .iter()
                    .map(|claim| {
                        (i64::from(claim.units) - self.left[claim.resource as usize]).max(0)
                    })
                    .sum();
                let (start, late) = self.fit::<FORWARDS>(mode, ready);
                // Its own length counts twice, since others have to wait for it too.
                (
                    (over, late, mode.cost + self.time_cost * (start + 2 * mode.duration) as f64),
                    number,
                )
            };
            let best = modes.iter().zip(0..).map(rate).reduce(|a, b| if b.0 < a.0 { b } else { a });
            genome.modes[task] = best.map_or(0, |best| best.1);
            self.spend(&modes[genome.modes[task] as usize], 1);
        }
        let mode = &modes[genome.modes[task] as usize];
        let (start, late) = self.fit::<FORWARDS>(mode, ready);
        for claim in mode.claims.iter().filter(|_| mode.duration > 0) {
            self.profiles[claim.resource as usize].take(start, start + mode.duration, claim.units);
        }
        self.late += late;
        self.spans[task] = Some((start, start + mode.duration));
        self.placed.push(task as u32);
    }

    /// The earliest start from `start` on, and how far that is past the last window.
    #[inline]
    fn fit<const FORWARDS: bool>(&mut self, mode: &Mode, mut start: Ticks) -> (Ticks, Ticks) {
        let windows = if FORWARDS { &mode.windows[..] } else { &[] };
        let claims = if mode.duration > 0 { &mode.claims[..] } else { &[] };
        // Each of the claims and the windows in turn, until all of them agree.
        let (mut at, mut agreed, checks) = (0, 0, claims.len() + usize::from(!windows.is_empty()));
        while agreed < checks {
            self.work += 8;
            let earliest = match claims.get(at) {
                Some(claim) => self.profiles[claim.resource as usize].earliest(
                    start,
                    mode.duration,
                    claim.units,
                    &mut self.work,
                ),
                None => windows
                    .iter()
                    .find(|window| window.upper >= start)
                    .map_or(start, |w| w.lower.max(start)),
            };
            agreed = if earliest > start { 1 } else { agreed + 1 };
            (start, at) = (earliest, if at + 1 == checks { 0 } else { at + 1 });
        }
        (start, windows.last().map_or(0, |last| (start - last.upper).max(0)))
    }
}
