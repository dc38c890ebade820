//! Tabu search where each resource takes one task at a time.
//!
//! A move takes a task of a critical path to the end of its block, or an end of the block inside it
//! (N7: Zhang and others 2007), or to another resource (Mastrolilli and Gambardella 2000). Each is
//! estimated from heads and tails, and only the best is made.

mod graph;

use super::improver::{Improver, Turn};
use super::project::{Project, Standing};
use super::rehearsal::{Leeway, Plan};
use crate::ground::Ticks;
use graph::{Graph, NO_RESOURCE};

/// For how many moves one stays tabu, drawn anew for each run. Longer leaves a valley sooner, and misses more in it.
const TENURES: std::ops::RangeInclusive<u32> = 2..=9;
/// The work of one turn.
const SLICE: u64 = 200_000;
/// The moves without a gain after which the search goes back to a good schedule.
const PATIENCE: u32 = 6000;
/// Pairs of tasks share this many entries of the tabu list.
const TABLE: usize = 1 << 18;
/// A task is moved at most this far within its block, which bounds the work of one move.
const REACH: usize = 40;

#[derive(Default)]
pub(super) struct Tabu {
    standing: Standing,
    search: Option<Search>,
}

#[derive(Clone, Copy, Debug)]
struct Relocation {
    task: u32,
    mode: u32,
    from: u32,
    to: u32,
    previous: u32,
    /// The tasks of the path that it passes, and whether it goes forwards.
    passed: (usize, usize, bool),
}

/// The best move that is allowed, and one at random in case none is.
struct Choice {
    best: Option<(Ticks, Relocation)>,
    ties: u32,
    any: Option<Relocation>,
    count: u32,
}

struct Search {
    project: Project,
    graph: Graph,
    /// The schedule that it goes back to, and the best since it last did.
    anchor: Graph,
    recent: Graph,
    least: Ticks,
    /// By [`Search::entry`], the move until which it is forbidden.
    forbidden: Vec<u32>,
    moves: u32,
    idle: u32,
    tenure: u32,
    /// A critical path: each task, with the resource on which it waits for the one before.
    path: Vec<(u32, u32)>,
    /// By task of the path, `Graph::ready` and `Graph::rest` without its block's resource.
    margins: Vec<(Ticks, Ticks)>,
    random: fastrand::Rng,
    work: u64,
}

impl Improver for Tabu {
    fn share(&self, best: &Plan) -> f64 {
        self.standing.share(best)
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        if self.standing.is_behind(turn.best) {
            let project = Project::new(turn.tables, turn.best);
            turn.work += project.as_ref().map_or(20 * turn.best.moves.len() as u64, Project::work);
            let project = project.filter(|project| {
                project.is_disjunctive() && turn.tables.space.task.time_cost > 0.0
            });
            self.standing.renew(turn.best, project.as_ref());
            self.search = project.map(|project| Search::new(project, turn.random.fork()));
        }
        let search = self.search.as_mut()?;
        let (before, mut found) = (search.work, None);
        while search.work < before + SLICE {
            if !search.step() {
                // The critical path offers no move, so nothing beats it.
                self.standing.patience = 0;
                break;
            } else if search.graph.makespan < search.least {
                (search.least, found) = (search.graph.makespan, Some(search.graph.clone()));
                search.work += 2 * search.project.len() as u64;
            }
        }
        turn.work += search.work - before;
        self.standing.idle = if found.is_some() { 0 } else { self.standing.idle + SLICE };
        let found = found?;
        let step = |task: u32| {
            search.project.modes[task as usize][found.modes[task as usize] as usize].step
        };
        *turn.draft = found.sequence().into_iter().map(step).collect();
        Some(Leeway::offer())
    }

    fn learn(&mut self, value: Option<f64>) {
        self.standing.learn(value);
        // It knows no deadlines, and one that it misses it will miss again.
        self.standing.share *= if value.is_none() { 0.5 } else { 1.0 };
    }
}

impl Search {
    fn new(project: Project, random: fastrand::Rng) -> Self {
        let graph = Graph::new(&project);
        let entries = (2 * project.len().pow(2)).next_power_of_two().min(TABLE);
        Self {
            anchor: graph.clone(),
            recent: graph.clone(),
            least: graph.makespan,
            forbidden: vec![0; entries],
            moves: 0,
            idle: 0,
            tenure: TENURES.start().midpoint(*TENURES.end()),
            path: Vec::new(),
            margins: Vec::new(),
            random,
            work: 0,
            graph,
            project,
        }
    }

    /// For a task's coming before another, or, past the number of tasks, its taking a mode.
    #[inline]
    fn entry(&self, task: u32, other: u32) -> usize {
        (task as usize * (2 * self.project.len() + 1) + other as usize) & (self.forbidden.len() - 1)
    }

    #[inline]
    fn is_forbidden(&self, task: u32, other: u32) -> bool {
        self.forbidden[self.entry(task, other)] > self.moves
    }

    /// Makes one move. `false` if there is none.
    fn step(&mut self) -> bool {
        (self.moves, self.idle) = (self.moves + 1, self.idle + 1);
        if self.idle > PATIENCE {
            self.go_back();
        }
        self.find_path();
        let mut choice = Choice { best: None, ties: 0, any: None, count: 0 };
        let mut first = 0;
        while first < self.path.len() {
            let resource = self.path.get(first + 1).map_or(NO_RESOURCE, |next| next.1);
            let more = self.path[first + 1..].iter().take_while(|next| next.1 == resource).count();
            if resource != NO_RESOURCE {
                self.within_block(first, first + more, resource, &mut choice);
            }
            first += if resource == NO_RESOURCE { 1 } else { more };
        }
        (0..self.path.len()).for_each(|at| self.across_resources(self.path[at].0, &mut choice));
        let is_shaken = self.idle <= 3
            && self.moves > PATIENCE
            && self.graph.makespan >= self.least
            && self.recent.makespan == Ticks::MAX;
        let Some(chosen) = choice.best.filter(|_| !is_shaken).map(|best| best.1).or(choice.any)
        else {
            self.idle = PATIENCE;
            return self.graph.makespan > self.least;
        };
        self.make(chosen);
        if self.graph.makespan < self.recent.makespan && !is_shaken {
            self.recent.clone_from(&self.graph);
            self.idle = 0;
        }
        true
    }

    /// The anchor drifts to schedules that are a little worse, so that the search is not caught.
    fn go_back(&mut self) {
        let slack = 0.004 * self.least as f64 * -self.random.f64().ln();
        if self.recent.makespan <= self.anchor.makespan.max(self.least + slack as Ticks) {
            self.anchor.clone_from(&self.recent);
        }
        self.graph.clone_from(&self.anchor);
        (self.recent.makespan, self.idle) = (Ticks::MAX, 0);
        self.moves = PATIENCE + 1;
        self.forbidden.fill(0);
        self.tenure = self.random.u32(TENURES);
    }

    fn make(&mut self, Relocation { task, mode, from, to, previous, passed }: Relocation) {
        let old_mode = self.graph.modes[task as usize];
        let timed = self.graph.relocate(&self.project, task, mode, from, to, previous);
        self.work += 20 + 4 * timed.unwrap_or(0) as u64;
        let until = self.moves + self.tenure + self.random.u32(..=self.tenure);
        // A move that closed a cycle is itself forbidden, in place of its undoing.
        let is_made = timed.is_some();
        if from != to {
            let entry = self.entry(task, self.graph.none() + if is_made { old_mode } else { mode });
            self.forbidden[entry] = until + self.path.len() as u32 / 2;
        }
        for at in passed.0..passed.1 {
            let other = self.path[at].0;
            let entry =
                if passed.2 == is_made { self.entry(task, other) } else { self.entry(other, task) };
            self.forbidden[entry] = until;
        }
    }

    fn find_path(&mut self) {
        let (graph, random) = (&self.graph, &mut self.random);
        let mut draw = |chosen: &mut (u32, Option<(u32, u32)>), candidate| {
            chosen.0 += 1;
            if chosen.0 == 1 || random.u32(..chosen.0) == 0 {
                chosen.1 = Some(candidate);
            }
        };
        let mut chosen = (0, None);
        (0..graph.none())
            .filter(|&task| graph.of(task).end == graph.makespan)
            .for_each(|task| draw(&mut chosen, (task, 0)));
        self.path.clear();
        while let Some((task, _)) = std::mem::take(&mut chosen).1 {
            let head = graph.head(task);
            for arc in &self.project.before[task as usize] {
                if head == if arc.from_end { graph.of(arc.task).end } else { graph.head(arc.task) }
                {
                    draw(&mut chosen, (arc.task, NO_RESOURCE));
                }
            }
            for seat in graph.seats(task).iter().filter(|seat| seat.previous != graph.none()) {
                let is_bound = || {
                    self.project.before[task as usize].iter().any(|arc| arc.task == seat.previous)
                };
                if graph.of(seat.previous).end == head && !is_bound() {
                    draw(&mut chosen, (seat.previous, seat.resource));
                }
            }
            self.path.push((task, chosen.1.map_or(NO_RESOURCE, |before| before.1)));
        }
        self.path.reverse();
        self.work += 8 * self.path.len() as u64 + u64::from(graph.none()) / 2;
    }

    fn offer(
        &mut self,
        choice: &mut Choice,
        estimate: Ticks,
        is_forbidden: bool,
        relocation: Relocation,
    ) {
        choice.count += 1;
        if self.random.u32(..choice.count) == 0 {
            choice.any = Some(relocation);
        }
        if is_forbidden && estimate >= self.recent.makespan.min(self.anchor.makespan) {
            return;
        }
        let least = choice.best.map_or(Ticks::MAX, |best| best.0);
        choice.ties = if estimate < least { 1 } else { choice.ties + u32::from(estimate == least) };
        if estimate < least || (estimate == least && self.random.u32(..choice.ties) == 0) {
            choice.best = Some((estimate, relocation));
        }
    }

    fn within_block(&mut self, first: usize, last: usize, resource: u32, choice: &mut Choice) {
        self.margins.resize(self.path.len(), (0, 0));
        for at in first..=last {
            let task = self.path[at].0;
            self.margins[at] = (
                self.graph.ready(&self.project, task, resource),
                self.graph.rest(&self.project, task, resource),
            );
        }
        // Another first task gains nothing at the start of the project, nor another last at its end.
        let opens = self.graph.head(self.path[first].0) > 0;
        let closes = self.graph.of(self.path[last].0).end < self.graph.makespan;
        for at in first..=last {
            if opens && at > first && at - first <= REACH {
                self.consider(first, at, false, resource, choice);
                (at > first + 1).then(|| self.consider(first, at, true, resource, choice));
            }
            if closes && at < last && last - at <= REACH && !(opens && at == first) {
                self.consider(at, last, true, resource, choice);
                (at + 1 < last).then(|| self.consider(at, last, false, resource, choice));
            }
        }
    }

    /// Moves the task at `low` of the path to after that at `high`, or the latter to before the former.
    fn consider(
        &mut self,
        low: usize,
        high: usize,
        forwards: bool,
        resource: u32,
        choice: &mut Choice,
    ) {
        let (graph, early, late) = (&self.graph, self.path[low].0, self.path[high].0);
        // Balas and Vazacopoulos: if the other's path is the longer, no cycle can come of it.
        let is_safe = if forwards {
            graph.of(late).tail >= self.margins[low].1
        } else {
            graph.of(early).end >= self.margins[high].0
        };
        if !is_safe && high > low + 1 {
            return;
        }
        let (before, after) =
            (graph.seat_on(early, resource).previous, graph.seat_on(late, resource).next);
        let (task, passed) = if forwards { (early, low + 1..high + 1) } else { (late, low..high) };
        let sequence = (!forwards)
            .then_some(high)
            .into_iter()
            .chain(passed.clone())
            .chain(forwards.then_some(low));
        let (mut end, mut estimate) = (graph.of(before).end, 0);
        for at in sequence {
            end = end.max(self.margins[at].0) + graph.of(self.path[at].0).duration;
            estimate = estimate.max(end + self.margins[at].1);
        }
        estimate = estimate.max(end + graph.of(after).tail);
        let is_forbidden = self.path[passed.clone()].iter().any(|&(other, _)| {
            if forwards { self.is_forbidden(other, task) } else { self.is_forbidden(task, other) }
        });
        self.work += 12 + 3 * passed.len() as u64;
        let relocation = Relocation {
            task,
            mode: graph.modes[task as usize],
            from: resource,
            to: resource,
            previous: if forwards { late } else { before },
            passed: (passed.start, passed.end, forwards),
        };
        self.offer(choice, estimate, is_forbidden, relocation);
    }

    /// The best place on the resource of each mode that differs from the task's in just that one.
    fn across_resources(&mut self, task: u32, choice: &mut Choice) {
        let current = self.graph.modes[task as usize];
        for number in
            (0..self.project.modes[task as usize].len() as u32).filter(|&number| number != current)
        {
            let (graph, modes) = (&self.graph, &self.project.modes[task as usize]);
            let (old, new) = (&modes[current as usize], &modes[number as usize]);
            let mut left = old.claims.iter().filter(|claim| !new.claims.contains(claim));
            let mut taken = new.claims.iter().filter(|claim| !old.claims.contains(claim));
            let (Some(from), None, Some(to), None) =
                (left.next(), left.next(), taken.next(), taken.next())
            else {
                continue;
            };
            let (from, to) = (from.resource, to.resource);
            if new.cost > old.cost || new.spends != old.spends || from == to {
                continue;
            }
            let (ready, rest) =
                (graph.ready(&self.project, task, from), graph.rest(&self.project, task, from));
            let (mut previous, mut best) = (graph.none(), None);
            loop {
                let next = graph.after(to, previous);
                let times = graph.of(next);
                self.work += 3;
                // It has to come after all that it may wait for, and before all that may wait for it.
                if next == graph.none() || times.end > ready || times.tail <= rest {
                    let estimate =
                        ready.max(graph.of(previous).end) + new.duration + rest.max(times.tail);
                    if best.is_none_or(|(least, _)| estimate < least) {
                        best = Some((estimate, previous));
                    }
                }
                if next == graph.none() || times.tail <= rest {
                    break;
                }
                previous = next;
            }
            let Some((estimate, previous)) = best else { continue };
            let is_forbidden = self.is_forbidden(task, graph.none() + number);
            self.work += 20;
            self.offer(
                choice,
                estimate,
                is_forbidden,
                Relocation { task, mode: number, from, to, previous, passed: (0, 0, true) },
            );
        }
    }
}
