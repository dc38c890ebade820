//! Anneals over plans, giving each improver work in proportion to what it has lately gained.
//!
//! Nobody knows how long a run will be, so the walk cools in cycles that grow ever longer.

use super::Tables;
use super::bargain::Bargain;
use super::dispatch::Dispatch;
use super::hurry::Hurry;
use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan, Rehearsal, Weights};
use super::reopen::{Rebuild, Reopen, Replace};
use super::replan::Replan;
use super::shift::Shift;
use super::strings::Strings;
use super::tabu::Tabu;
use super::tweak::{Add, Omit, Recount, Sort};
use crate::engine::Move;

/// The work of the first cycle, and how much longer each next one is.
const FIRST_CYCLE: u64 = 3_000_000;
const CYCLE_GROWTH: f64 = 1.5;
/// The first temperature of a cycle, in prices of a usual step. More roams further, and settles later.
const HEAT: f64 = 3.0;
/// A cycle ends at this part of the temperature at which it began.
const COOLING: f64 = 0.03;
/// How much more work an improver gets if all recent gains are its own.
const REWARD: f64 = 12.0;
/// Gains and the work for them are forgotten over this part of the walk so far.
const MEMORY: f64 = 0.3;
/// The work that any draft may take, that for each move, and the part of the walk so far.
const ALLOWANCE: (u64, u64, u64) = (200_000, 2_000, 40);

struct Member<'a> {
    improver: Box<dyn Improver + 'a>,
    /// Its work, divided by its weight at the time.
    clock: f64,
    /// Its recent gains, and the work that they took.
    gain: f64,
    work: f64,
}

pub(crate) struct Walk<'a> {
    tables: &'a Tables<'a>,
    rehearsal: Rehearsal<'a>,
    members: Vec<Member<'a>>,
    random: fastrand::Rng,
    current: Plan,
    best: Plan,
    draft: Vec<Move>,
    weights: Weights,
    /// The price of a usual step.
    unit: f64,
    /// The work at which the cycle began, its length, and its first temperature.
    cycle: (u64, u64, f64),
    /// The least energy of the cycle.
    record: f64,
    own_work: u64,
    /// The work at the latest gain that was more than separations.
    pub gained_at: u64,
    pub evaluated: u64,
}

fn improvers<'a>(tables: &'a Tables<'a>) -> Vec<Box<dyn Improver + 'a>> {
    let mut all: Vec<Box<dyn Improver>> = Vec::new();
    if tables.space.policy.uses_network() {
        all.push(Box::new(Strings::new(tables)));
        all.push(Box::new(Dispatch::default()));
        all.push(Box::new(Tabu::default()));
        all.push(Box::new(Hurry));
        all.push(Box::new(Rebuild));
        all.push(Box::new(Replace));
        all.push(Box::new(Reopen { most: 4.0 }));
        all.push(Box::new(Sort));
    }
    all.push(Box::new(Shift));
    all.push(Box::new(Omit));
    all.push(Box::new(Add::new(tables)));
    all.push(Box::new(Recount::new(tables)));
    all.push(Box::new(Bargain::new(tables)));
    all.push(Box::new(Replan::new(tables, false)));
    all.push(Box::new(Replan::new(tables, true)));
    all
}

impl<'a> Walk<'a> {
    /// `None` if the moves are no plan in this space.
    pub fn new(tables: &'a Tables<'a>, moves: &[Move], seed: u64) -> Option<Self> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut rehearsal = Rehearsal::new(tables, random.u64(..))?;
        rehearsal.derives = rehearsal.derives
            && rehearsal.run(moves, Leeway::default(), Weights::default(), f64::INFINITY).is_some();
        let best = verbatim(&mut rehearsal, moves)?;
        let member = |improver| Member { improver, clock: 0.0, gain: 0.0, work: 0.0 };
        let mut walk = Self {
            tables,
            rehearsal,
            members: improvers(tables).into_iter().map(member).collect(),
            random,
            current: best.clone(),
            best,
            draft: Vec::new(),
            weights: Weights::default(),
            unit: 1.0,
            cycle: (0, 0, 0.0),
            record: f64::INFINITY,
            own_work: 0,
            gained_at: 0,
            evaluated: 0,
        };
        walk.begin_cycle();
        Some(walk)
    }

    pub fn work(&self) -> u64 {
        self.own_work + self.rehearsal.work()
    }

    /// The best moves, and the metric that they come to but for some separations.
    pub fn best(&self) -> (&[Move], f64) {
        (&self.best.moves, self.best.score.value)
    }

    /// Goes on from another plan: a better one from elsewhere, or the last that proved valid.
    pub fn adopt(&mut self, moves: &[Move]) {
        if let Some(plan) = verbatim(&mut self.rehearsal, moves) {
            (self.current, self.best) = (plan.clone(), plan);
        }
    }

    /// Tries a draft from elsewhere, mending what it lacks.
    pub fn suggest(&mut self, moves: Vec<Move>) {
        let repairs = moves.len() as u32;
        self.draft = moves;
        self.rehearsal.gives_up_at = self.rehearsal.work() + self.allowance();
        self.consider(Leeway { repairs, is_offer: true, ..Leeway::default() }, None);
        self.rehearsal.gives_up_at = u64::MAX;
    }

    fn allowance(&self) -> u64 {
        ALLOWANCE.0 + ALLOWANCE.1 * self.best.moves.len() as u64 + self.work() / ALLOWANCE.2
    }

    pub fn run(&mut self, work: u64) {
        let until = self.work() + work;
        while self.work() < until {
            if self.work() >= self.cycle.0 + self.cycle.1 {
                self.begin_cycle();
            }
            self.take_turn();
        }
    }

    /// Scales the energy to the best plan, whose value may have fallen a long way.
    fn rescale(&mut self) {
        let (space, score) = (self.tables.space, self.best.score);
        let task = space.task;
        let operators =
            self.best.moves.iter().filter_map(|step| space.operators.get(step.operator as usize));
        let costs: f64 =
            operators.map(|operator| task.activity_of(operator.first).cost.abs()).sum();
        let mut size = costs + task.time_cost.abs() * score.makespan;
        if !matches!(task.objective, crate::ground::Objective::Additive(_)) || size == 0.0 {
            size = size.max(score.value.abs()).max(1e-3);
        }
        let moves = score.moves.max(1) as f64;
        self.unit = size / moves;
        let time = task.time_cost.max(0.0) * score.makespan;
        self.weights = Weights {
            lateness: time / moves / score.makespan.max(1e-9).powi(2),
            moves: 1e-2 * self.unit,
        };
        self.record = self.current.score.energy(self.weights);
    }

    fn begin_cycle(&mut self) {
        self.current.clone_from(&self.best);
        self.rescale();
        let length = ((self.cycle.1 as f64 * CYCLE_GROWTH) as u64).max(FIRST_CYCLE);
        // A walk has to be long, for the plan's size, to come back from a high temperature.
        let sweeps = length as f64 / (100.0 * (self.best.score.moves.max(1) as f64).powi(2));
        let heat = HEAT * (sweeps / 100.0).sqrt().min(2.0) * 4_f64.powf(self.random.f64() - 0.5);
        self.cycle = (self.work(), length, heat);
    }

    fn take_turn(&mut self) {
        let shares: smallvec::SmallVec<[f64; 16]> =
            self.members.iter().map(|member| member.improver.share(&self.best)).collect();
        let awake = (0..shares.len()).filter(|&at| shares[at] > 0.0);
        let Some(place) =
            awake.min_by(|&a, &b| self.members[a].clock.total_cmp(&self.members[b].clock))
        else {
            return;
        };
        let (before, now) = (self.work(), self.members[place].clock);
        self.members.iter_mut().for_each(|member| member.clock = member.clock.max(now));

        self.rehearsal.gives_up_at = self.rehearsal.work() + self.allowance();
        self.draft.clone_from(&self.current.steps);
        let mut turn = Turn {
            tables: self.tables,
            current: &self.current,
            best: &self.best,
            rehearsal: &mut self.rehearsal,
            random: &mut self.random,
            draft: &mut self.draft,
            unit: self.unit,
            work: 100 + self.current.steps.len() as u64,
            evaluated: 0,
        };
        let leeway = self.members[place].improver.draft(&mut turn);
        self.own_work += turn.work;
        self.evaluated += turn.evaluated;
        if let Some(leeway) = leeway {
            let value = self.consider(leeway, Some(place));
            self.members[place].improver.learn(value);
        }
        self.rehearsal.gives_up_at = u64::MAX;
        let work = self.work() - before;
        let fading = (-(work as f64) / (MEMORY * (before + FIRST_CYCLE) as f64)).exp();
        self.members[place].work += work as f64;
        for member in &mut self.members {
            (member.gain, member.work) = (fading * member.gain, fading * member.work);
        }
        // With next to no gains, all are as good as each other again.
        let rate = |member: &Member| member.gain / (member.work + 1e5);
        let rates = self.members.iter().map(rate).sum::<f64>()
            + 0.01 * self.unit / (before + FIRST_CYCLE) as f64;
        let member = &mut self.members[place];
        member.clock += work as f64 / (shares[place] * (1.0 + REWARD * rate(member) / rates));
    }

    /// Rehearses the draft. Returns the value of its plan, if that is taken.
    fn consider(&mut self, leeway: Leeway, author: Option<usize>) -> Option<f64> {
        let (began, length, heat) = self.cycle;
        let temperature =
            heat * self.unit * COOLING.powf((self.work() - began) as f64 / length as f64);
        let now = self.current.score.energy(self.weights);
        // An improver with a walk of its own offers only its best, whatever the ties say.
        let ceiling = if leeway.is_offer {
            f64::INFINITY
        } else {
            now - temperature * (1.0 - self.random.f64()).ln()
        };
        let score = self.rehearsal.run(&self.draft, leeway, self.weights, ceiling)?;
        let (energy, gain) = (score.energy(self.weights), self.best.score.value - score.value);
        let tolerance = 1e-13 * score.value.abs();
        let is_best = gain > tolerance
            || (gain >= -tolerance && energy < self.best.score.energy(self.weights));
        if !is_best && leeway.is_offer && energy > now {
            return Some(score.value);
        }
        let plan = self.rehearsal.plan(score);
        if is_best {
            self.rehearsal
                .network
                .as_mut()
                .is_none_or(|network| network.keep_apart())
                .then_some(())?;
            self.best.clone_from(&plan);
        }
        self.current = plan;
        let task = self.tables.space.task;
        let is_gain = gain
            > (3.0 * task.time_cost * task.time.units(task.time.epsilon))
                .min(0.1 * self.unit)
                .max(tolerance);
        if let Some(author) = author {
            self.members[author].gain += gain.max(0.3 * (self.record - energy)).max(0.0);
        }
        self.record = self.record.min(energy);
        if is_gain {
            self.gained_at = self.work();
            if gain > 2.0 * self.unit {
                self.rescale();
            }
        }
        Some(score.value)
    }
}

/// The metric of the moves but for some separations, or `None` if they are no plan in this space.
pub(crate) fn value(tables: &Tables, moves: &[Move]) -> Option<f64> {
    Some(verbatim(&mut Rehearsal::new(tables, 0)?, moves)?.score.value)
}

fn verbatim(rehearsal: &mut Rehearsal, moves: &[Move]) -> Option<Plan> {
    let leeway = Leeway { verbatim: true, ..Leeway::default() };
    let score = rehearsal.run(moves, leeway, Weights::default(), f64::INFINITY)?;
    Some(rehearsal.plan(score))
}
