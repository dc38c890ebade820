//! The disjunctive graph of a project: a sequence on each resource, and each task's head and tail.
//!
//! A topological order is kept up as tasks move, so that only what lies past a change is timed anew.

use crate::ground::Ticks;
use crate::optimise::project::Project;

/// A task's place in the sequence of one resource. The task after the last stands for none.
#[derive(Clone, Copy, Debug)]
pub(super) struct Seat {
    pub resource: u32,
    pub previous: u32,
    pub next: u32,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Times {
    pub release: Ticks,
    pub duration: Ticks,
    pub end: Ticks,
    /// From its start to the end of the project.
    pub tail: Ticks,
}

#[derive(Clone, Debug)]
pub(super) struct Graph {
    pub modes: Vec<u32>,
    pub times: Vec<Times>,
    pub makespan: Ticks,
    pub firsts: Vec<u32>,
    /// `width` for each task; unused ones are on no resource.
    seats: Vec<Seat>,
    width: usize,
    order: Vec<u32>,
    ranks: Vec<u32>,
    marked: Vec<bool>,
    deferred: Vec<u32>,
}

pub(super) const NO_RESOURCE: u32 = u32::MAX;

impl Graph {
    /// Each resource takes its tasks in the order of the plan.
    pub fn new(project: &Project) -> Self {
        let none = project.len() as u32;
        let width =
            project.modes.iter().flatten().map(|mode| mode.claims.len()).max().unwrap_or(0).max(1);
        let mut graph = Self {
            modes: vec![0; project.len()],
            times: vec![Times::default(); project.len() + 1],
            makespan: 0,
            firsts: vec![none; project.capacities.len()],
            seats: vec![
                Seat { resource: NO_RESOURCE, previous: none, next: none };
                width * project.len()
            ],
            width,
            order: (0..none).collect(),
            ranks: (0..=none).collect(),
            marked: vec![false; project.len() + 1],
            deferred: Vec::new(),
        };
        let mut lasts = graph.firsts.clone();
        for task in 0..none {
            graph.set_mode(project, task, 0);
            for claim in &project.modes[task as usize][0].claims {
                let last = std::mem::replace(&mut lasts[claim.resource as usize], task);
                graph.seat(task, claim.resource, last);
            }
        }
        graph.retime(project, 0, project.len() - 1);
        graph
    }

    #[inline]
    pub fn none(&self) -> u32 {
        self.order.len() as u32
    }

    #[inline]
    pub fn seats(&self, task: u32) -> &[Seat] {
        &self.seats[task as usize * self.width..][..self.width]
    }

    #[inline]
    fn seat_index(&self, task: u32, resource: u32) -> usize {
        let own = self.seats(task).iter().position(|seat| seat.resource == resource);
        task as usize * self.width + own.expect("the task has a seat on the resource")
    }

    #[inline]
    pub fn seat_on(&self, task: u32, resource: u32) -> Seat {
        self.seats[self.seat_index(task, resource)]
    }

    #[inline]
    pub fn of(&self, task: u32) -> Times {
        self.times[task as usize]
    }

    #[inline]
    pub fn head(&self, task: u32) -> Ticks {
        self.of(task).end - self.of(task).duration
    }

    fn set_mode(&mut self, project: &Project, task: u32, number: u32) {
        let (mode, times) =
            (&project.modes[task as usize][number as usize], &mut self.times[task as usize]);
        self.modes[task as usize] = number;
        (times.duration, times.release) =
            (mode.duration, mode.windows.first().map_or(0, |window| window.lower));
    }

    fn join(&mut self, resource: u32, previous: u32, next: u32) {
        if previous == self.none() {
            self.firsts[resource as usize] = next;
        } else {
            let at = self.seat_index(previous, resource);
            self.seats[at].next = next;
        }
        if next != self.none() {
            let at = self.seat_index(next, resource);
            self.seats[at].previous = previous;
        }
    }

    /// The task that follows `previous` on the resource, or with none the first.
    #[inline]
    pub fn after(&self, resource: u32, previous: u32) -> u32 {
        if previous == self.none() {
            self.firsts[resource as usize]
        } else {
            self.seat_on(previous, resource).next
        }
    }

    fn seat(&mut self, task: u32, resource: u32, previous: u32) -> u32 {
        let (at, next) = (self.seat_index(task, NO_RESOURCE), self.after(resource, previous));
        self.seats[at].resource = resource;
        self.join(resource, previous, task);
        self.join(resource, task, next);
        next
    }

    fn unseat(&mut self, task: u32, resource: u32) -> Seat {
        let (at, none) = (self.seat_index(task, resource), self.none());
        let seat = std::mem::replace(
            &mut self.seats[at],
            Seat { resource: NO_RESOURCE, previous: none, next: none },
        );
        self.join(resource, seat.previous, seat.next);
        seat
    }

    /// The task's earliest start, if it had no place on this resource.
    #[inline]
    pub fn ready(&self, project: &Project, task: u32, but: u32) -> Ticks {
        let mut ready = self.of(task).release;
        for arc in &project.before[task as usize] {
            ready =
                ready.max(if arc.from_end { self.of(arc.task).end } else { self.head(arc.task) });
        }
        let others = self.seats(task).iter().filter(|seat| seat.resource != but);
        others.fold(ready, |ready, seat| ready.max(self.of(seat.previous).end))
    }

    /// The time that must follow the task's end, if it had no place on this resource.
    #[inline]
    pub fn rest(&self, project: &Project, task: u32, but: u32) -> Ticks {
        let mut rest = 0;
        for arc in &project.after[task as usize] {
            rest = rest.max(
                self.of(arc.task).tail - if arc.from_end { 0 } else { self.of(task).duration },
            );
        }
        let others = self.seats(task).iter().filter(|seat| seat.resource != but);
        others.fold(rest, |rest, seat| rest.max(self.of(seat.next).tail))
    }

    /// Heads from one rank on, and tails from another back. Returns the tasks timed.
    fn retime(&mut self, project: &Project, from: usize, back_from: usize) -> usize {
        for rank in from..self.order.len() {
            let task = self.order[rank];
            self.times[task as usize].end =
                self.ready(project, task, NO_RESOURCE) + self.of(task).duration;
        }
        for rank in (0..=back_from).rev() {
            let task = self.order[rank];
            self.times[task as usize].tail =
                self.rest(project, task, NO_RESOURCE) + self.of(task).duration;
        }
        self.makespan = self.times.iter().map(|times| times.end).max().unwrap_or(0);
        self.order.len() - from + back_from
    }

    /// Makes the order agree with a new arc. `false`, and no change, if that closes a cycle.
    fn reorder(&mut self, project: &Project, from: u32, to: u32) -> bool {
        let (low, high) = (self.ranks[to as usize] as usize, self.ranks[from as usize] as usize);
        if from == self.none() || low > high {
            return true;
        }
        self.deferred.clear();
        for rank in low..=high {
            let task = self.order[rank];
            let follows = task == to
                || self.seats(task).iter().any(|seat| self.marked[seat.previous as usize])
                || project.before[task as usize].iter().any(|arc| self.marked[arc.task as usize]);
            self.marked[task as usize] = follows;
            self.deferred.extend(follows.then_some(task));
        }
        let is_acyclic = !self.marked[from as usize];
        if is_acyclic {
            let mut kept = low;
            for rank in low..=high {
                self.order[kept] = self.order[rank];
                kept += usize::from(!self.marked[self.order[rank] as usize]);
            }
            self.order[kept..=high].copy_from_slice(&self.deferred);
            (low..=high).for_each(|rank| self.ranks[self.order[rank] as usize] = rank as u32);
        }
        self.deferred.iter().for_each(|&task| self.marked[task as usize] = false);
        is_acyclic
    }

    /// Takes the task from one resource to just after `previous` on another, or on the same, in
    /// this mode. Returns the tasks timed anew, or `None`, and changes nothing, if that is a cycle.
    pub fn relocate(
        &mut self,
        project: &Project,
        task: u32,
        mode: u32,
        from: u32,
        to: u32,
        previous: u32,
    ) -> Option<usize> {
        let old = self.unseat(task, from);
        let next = self.seat(task, to, previous);
        if !(self.reorder(project, previous, task) && self.reorder(project, task, next)) {
            self.unseat(task, to);
            self.seat(task, from, old.previous);
            return None;
        }
        self.set_mode(project, task, mode);
        let rank = |other: u32| {
            self.ranks[if other == self.none() { task } else { other } as usize] as usize
        };
        Some(self.retime(
            project,
            rank(task).min(rank(old.next)),
            rank(task).max(rank(old.previous)),
        ))
    }

    /// The tasks in order of time.
    pub fn sequence(&self) -> Vec<u32> {
        let mut sequence = self.order.clone();
        sequence.sort_by_key(|&task| self.head(task));
        sequence
    }
}
