//! Dispatches a project's tasks from a priority list, each at the earliest time that it fits, and
//! breeds the lists (Kolisch 1996; Hartmann 1998). Each schedule is justified to the right and to
//! the left again, which closes its gaps (Valls, Ballestín and Quintanilla 2005).

mod schedule;

use super::improver::{Improver, Turn};
use super::project::{Project, Standing};
use super::rehearsal::{Leeway, Plan};
use schedule::{Genome, Scheduler};

/// The work of one turn.
const SLICE: u64 = 150_000;
/// The first population. Each that has converged is followed by a larger one.
const FIRST_POPULATION: usize = 16;
const MAX_POPULATION: usize = 400;
/// A population has converged after this many children for each member without a gain.
const GENERATIONS: usize = 25;

#[derive(Default)]
pub(super) struct Dispatch {
    standing: Standing,
    breeder: Option<Breeder>,
}

struct Breeder {
    project: Project,
    scheduler: Scheduler,
    population: Vec<Genome>,
    size: usize,
    /// The children since the population's best last improved.
    barren: usize,
    best: (f64, f64),
}

impl Improver for Dispatch {
    fn share(&self, best: &Plan) -> f64 {
        self.standing.share(best)
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        if self.standing.is_behind(turn.best) {
            let project = Project::new(turn.tables, turn.best);
            turn.work += project.as_ref().map_or(20 * turn.best.moves.len() as u64, Project::work);
            self.standing.renew(turn.best, project.as_ref());
            // Where each resource has a plain sequence, this only gives tabu search its start.
            if project
                .as_ref()
                .is_some_and(|project| project.is_disjunctive() && project.is_plain())
            {
                (self.standing.share, self.standing.patience) = (0.5, SLICE);
            }
            let task = turn.tables.space.task;
            let time_cost = task.time_cost.max(1e-9) * task.time.units(1);
            self.breeder = project.map(|project| Breeder::new(project, time_cost));
        }
        let breeder = self.breeder.as_mut()?;
        let (before, mut found) = (breeder.scheduler.work, None);
        while breeder.scheduler.work < before + SLICE {
            found = breeder.breed(turn.random).or(found);
        }
        turn.work += breeder.scheduler.work - before;
        self.standing.idle = if found.is_some() { 0 } else { self.standing.idle + SLICE };
        let Genome { order, modes, .. } = found?;
        let step =
            |&task: &u32| breeder.project.modes[task as usize][modes[task as usize] as usize].step;
        *turn.draft = order.iter().map(step).collect();
        Some(Leeway::offer())
    }

    fn learn(&mut self, value: Option<f64>) {
        self.standing.learn(value);
    }
}

impl Breeder {
    fn new(project: Project, time_cost: f64) -> Self {
        let scheduler = Scheduler::new(&project, time_cost);
        let best = (f64::INFINITY, f64::INFINITY);
        Self { project, scheduler, population: Vec::new(), size: FIRST_POPULATION, barren: 0, best }
    }

    /// Makes one schedule, and returns it if it is the best so far.
    fn breed(&mut self, random: &mut fastrand::Rng) -> Option<Genome> {
        if self.barren > GENERATIONS * self.size {
            (self.barren, self.size) = (0, (self.size * 3 / 2).min(MAX_POPULATION));
            self.population.clear();
        }
        let mut child = if self.population.len() < self.size {
            self.sample(random)
        } else {
            self.cross(random)
        };
        self.scheduler.justify(&self.project, &mut child);
        let fitness = child.fitness;
        let leader =
            self.population.iter().map(|member| member.fitness.0).fold(f64::INFINITY, f64::min);
        self.barren = if fitness.0 < leader { 0 } else { self.barren + 1 };
        let found = (fitness.0 < self.best.0).then(|| child.clone());
        self.best.0 = self.best.0.min(fitness.0);
        self.admit(child, random);
        found
    }

    /// A child competes with the most like it of a few members, which keeps the population varied.
    fn admit(&mut self, child: Genome, random: &mut fastrand::Rng) {
        if self.population.len() < self.size {
            return self.population.push(child);
        } else if self.population.iter().any(|member| member.fitness == child.fitness) {
            return;
        }
        let drawn = [0; 3].map(|_| random.usize(..self.size));
        let fitness = |at: usize| self.population[at].fitness;
        let worst = drawn.into_iter().reduce(|a, b| if fitness(a) > fitness(b) { a } else { b });
        if let Some(worst) = worst.filter(|&worst| child.fitness.0 <= fitness(worst).0) {
            self.population[worst] = child;
        }
    }

    /// The plan as it is, and then lists that put the tasks with the longest tails first.
    fn sample(&mut self, random: &mut fastrand::Rng) -> Genome {
        let count = self.project.len();
        let mut genome = Genome::new((0..count as u32).collect(), vec![0; count]);
        if self.best.0.is_finite() {
            let noise = if self.population.len() <= 1 && self.size == FIRST_POPULATION {
                0.0
            } else {
                random.f64()
            };
            let keys: Vec<_> = self
                .scheduler
                .tails
                .iter()
                .map(|&tail| -(tail as f64) * (1.0 + noise * random.f64()))
                .collect();
            genome.order.sort_by(|&a, &b| keys[a as usize].total_cmp(&keys[b as usize]));
            genome.is_free.fill(true);
        }
        genome
    }

    fn cross(&mut self, random: &mut fastrand::Rng) -> Genome {
        let count = self.project.len();
        let [mother, father] = [0; 2].map(|_| &self.population[random.usize(..self.size)]);
        let (first, second) = (random.usize(..=count), random.usize(..=count));
        let mut child = Genome::new(Vec::with_capacity(count), mother.modes.clone());
        let mut is_taken = vec![false; count];
        for (parent, until) in
            [(mother, first.min(second)), (father, first.max(second)), (mother, count)]
        {
            for &task in &parent.order {
                if child.order.len() < until
                    && !std::mem::replace(&mut is_taken[task as usize], true)
                {
                    child.order.push(task);
                    child.modes[task as usize] = parent.modes[task as usize];
                }
            }
        }
        for _ in 0..random.usize(1..=2 + count / 30) {
            let from = random.usize(..count);
            let task = child.order.remove(from);
            let reach = 2 + count / 4;
            child
                .order
                .insert(random.usize(from.saturating_sub(reach)..count.min(from + reach)), task);
            let other = random.usize(..count);
            child.is_free[task as usize] = true;
            if random.bool() {
                child.modes[other] = random.u32(..self.project.modes[other].len() as u32);
            }
        }
        child
    }
}
