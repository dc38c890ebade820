//! Runs a draft on the engine and the network, and prices it.
//!
//! Moves along routes are derived as steps need them. A step that lacks something else has it
//! fetched by regression, or is left out, as far as the leeway goes.

use super::Tables;
use super::regress::{Regression, Taste};
use crate::engine::{Engine, Move, State};
use crate::ground::{DURATION, Objective, Test, Ticks};
use crate::schedule::{Checkpoint, Network, Ordering};

/// How often a repair may itself be repaired.
const DEPTH: u32 = 3;
/// How often a comparison is worked towards before it is given up.
const MAX_REPEATS: usize = 64;
/// How many open goals may prove out of reach, and one more for every 16 moves.
const MAX_FAILURES: usize = 1;
/// How many waits may follow the last step of a draft.
const LAST_WAITS: usize = 8;

#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    /// The metric, as something to minimise.
    pub value: f64,
    pub makespan: f64,
    /// The sum of the squared times at which the moves end. It falls as the late ones come earlier.
    pub lateness: f64,
    pub moves: usize,
}

/// What a score is worth to the walk: its value, and what breaks the many ties between values.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Weights {
    pub lateness: f64,
    pub moves: f64,
}

impl Score {
    pub fn energy(&self, weights: Weights) -> f64 {
        self.value + weights.lateness * self.lateness + weights.moves * self.moves as f64
    }
}

#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub moves: Vec<Move>,
    /// The moves that are not derived, and when each begins.
    pub steps: Vec<Move>,
    pub starts: Vec<Ticks>,
    /// The places of the steps that hold the makespan up.
    pub critical: Vec<usize>,
    pub score: Score,
}

/// How far a draft may be from a plan.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Leeway {
    pub repairs: u32,
    pub drops: u32,
    /// Whether its own moves along routes stay.
    pub verbatim: bool,
    /// Whether it is the best that an improver with a walk of its own has found.
    pub is_offer: bool,
    pub taste: Taste,
}

impl Leeway {
    pub fn offer() -> Self {
        Self { is_offer: true, verbatim: true, ..Self::default() }
    }
}

pub(super) struct Rehearsal<'a> {
    pub tables: &'a Tables<'a>,
    pub engine: Engine<'a>,
    pub network: Option<Network<'a>>,
    pub state: State,
    pub moves: Vec<Move>,
    /// By route: where it is, and until when it is needed there.
    pub positions: Vec<(u32, Ticks)>,
    /// Whether the moves along routes are left out of drafts.
    pub derives: bool,
    pub leeway: Leeway,
    /// The work at which it makes no more repairs.
    pub gives_up_at: u64,
    random: fastrand::Rng,
    initial: State,
    spare: State,
    origin: Option<Checkpoint>,
    first_happenings: usize,
    /// By move, the node of its last mark.
    nodes: Vec<u32>,
    cost: f64,
    lateness: f64,
    regression: Regression,
}

impl<'a> Rehearsal<'a> {
    pub fn new(tables: &'a Tables<'a>, seed: u64) -> Option<Self> {
        let (space, task) = (tables.space, tables.space.task);
        let mut engine = Engine::new(space);
        let initial = engine.initial()?;
        let is_timed = task.time_cost != 0.0 || space.needs_network();
        let mut network = (space.policy.uses_network() && is_timed).then(|| space.network());
        network.as_mut().is_none_or(|network| network.extend(&engine.happenings)).then_some(())?;
        Some(Self {
            tables,
            origin: network.as_ref().map(Network::checkpoint),
            first_happenings: engine.happenings.len(),
            engine,
            network,
            state: initial.clone(),
            spare: initial.clone(),
            initial,
            moves: Vec::new(),
            positions: Vec::new(),
            derives: space.policy.uses_network(),
            leeway: Leeway::default(),
            gives_up_at: u64::MAX,
            random: fastrand::Rng::with_seed(seed),
            nodes: Vec::new(),
            cost: 0.0,
            lateness: 0.0,
            regression: Regression::default(),
        })
    }

    pub fn work(&self) -> u64 {
        self.engine.work + self.network.as_ref().map_or(0, |network| network.work)
    }

    pub fn holds_initially(&self, test: Test) -> bool {
        self.engine.passes(test, &self.initial)
    }

    #[inline]
    pub fn holds(&self, test: Test) -> bool {
        self.engine.passes(test, &self.state)
    }

    /// The route along which the move does nothing but move.
    #[inline]
    fn route_of(&self, step: Move) -> Option<u32> {
        let operator = self.tables.space.operators.get(step.operator as usize)?;
        self.tables.structure.routes.moved_by(self.engine.task.transition(operator.first).activity)
    }

    pub fn is_derived(&self, step: Move) -> bool {
        let routes = &self.tables.structure.routes.list;
        self.derives && self.route_of(step).is_some_and(|route| !routes[route as usize].has_choices)
    }

    pub fn begin(&mut self, leeway: Leeway) {
        self.leeway = leeway;
        self.state.copy_from(&self.initial);
        self.engine.happenings.truncate(self.first_happenings);
        if let Some((network, origin)) = self.network.as_mut().zip(self.origin) {
            network.restore(origin);
        }
        self.moves.clear();
        self.nodes.clear();
        self.positions.clear();
        self.positions
            .extend(self.tables.structure.routes.list.iter().map(|route| (route.start, 0)));
        let task = self.engine.task;
        self.cost = task.timeline.map_or(0.0, |timeline| task.activity(timeline).cost);
        (self.lateness, self.engine.now) = (0.0, 0);
    }

    /// The score of the plan that the draft comes to, unless its energy would pass the ceiling.
    pub fn run(
        &mut self,
        draft: &[Move],
        leeway: Leeway,
        weights: Weights,
        ceiling: f64,
    ) -> Option<Score> {
        self.begin(leeway);
        let task = self.engine.task;
        let floor = task.least_value().unwrap_or(f64::NEG_INFINITY);
        let is_hopeless = |this: &Self| {
            let makespan = this.network.as_ref().map_or(0, Network::makespan);
            let value = floor + this.cost + task.time_cost * task.time.units(makespan);
            value + weights.lateness * this.lateness > ceiling
        };
        for &step in draft {
            (self.follow(step) && !is_hopeless(self)).then_some(())?;
        }
        self.finish(is_hopeless)?;
        self.score().filter(|score| score.energy(weights) <= ceiling)
    }

    /// Takes a step of a draft, or leaves it out. `false` if the leeway is used up.
    pub fn follow(&mut self, step: Move) -> bool {
        if self.route_of(step).is_some() && self.tables.space.policy.uses_network() {
            // Nothing goes to a place only to leave it.
            _ = (self.leeway.verbatim || !self.is_derived(step)) && self.attempt(step);
            return true;
        }
        let is_lost = !self.take(step, DEPTH) && self.is_start(step);
        !is_lost || self.leeway.drops.checked_sub(1).map(|left| self.leeway.drops = left).is_some()
    }

    fn is_start(&self, step: Move) -> bool {
        let operator = self.tables.space.operators.get(step.operator as usize);
        operator.is_some_and(|operator| self.engine.task.is_start(operator.first))
    }

    /// Fetches what the step needs, and applies it.
    fn take(&mut self, step: Move, depth: u32) -> bool {
        let Tables { links, structure, space, .. } = self.tables;
        if !space.policy.uses_network() {
            return self.attempt(step);
        }
        let first = space.operators[step.operator as usize].first;
        if !space.task.is_start(first) && self.state.running.iter().all(|run| run.next != first) {
            return false;
        }
        // Fetching one need may undo another, and places come last since most repairs move.
        for _ in 0..DEPTH {
            let known = self.moves.len();
            for is_place in [false, true] {
                for &need in links.needs(step) {
                    if !self.holds(need)
                        && structure.routes.asked(need).is_some() == is_place
                        && !self.achieve(need, depth)
                    {
                        return false;
                    }
                }
                if !is_place && self.moves.len() == known && links.place(step).is_none() {
                    return self.attempt(step);
                }
            }
            if links.needs(step).iter().all(|&need| self.holds(need)) {
                return self.attempt(step);
            }
        }
        false
    }

    /// Makes the test hold by further moves.
    pub fn achieve(&mut self, test: Test, depth: u32) -> bool {
        let is_at = |this: &mut Self, (route, place)| {
            (0..2).any(|_| this.travel(route, place, depth) && this.holds(test))
        };
        if self.tables.structure.routes.asked(test).is_some_and(|asked| is_at(self, asked)) {
            return true;
        } else if depth == 0 || self.leeway.repairs == 0 {
            return false;
        }
        self.leeway.repairs -= 1;
        let rounds = if test.as_literal().is_some() { 1 } else { MAX_REPEATS };
        for _ in 0..rounds {
            let Some((_, operators)) = self.regress(test) else { return false };
            if !self.take_all(&operators, depth - 1) || self.holds(test) {
                break;
            }
        }
        self.holds(test)
    }

    fn take_all(&mut self, operators: &[u32], depth: u32) -> bool {
        operators.iter().all(|&operator| self.take(Move::once(operator), depth))
    }

    fn regress(&mut self, test: Test) -> Option<(f64, Vec<u32>)> {
        if self.work() > self.gives_up_at {
            self.leeway.repairs = 0;
            return None;
        }
        let mut regression = std::mem::take(&mut self.regression);
        let found = regression.plan(self, test);
        self.engine.work += std::mem::take(&mut regression.work);
        self.regression = regression;
        found
    }

    fn travel(&mut self, route: u32, place: u32, depth: u32) -> bool {
        let Tables { space, structure, .. } = self.tables;
        structure.routes.path(route, self.positions[route as usize].0, place).all(|activity| {
            let activity = space.task.activity(activity);
            let Some(first) = space.operator_at(activity.start) else { return false };
            let parts = (first..).zip(&space.operators[first as usize..]);
            parts.take_while(|(_, part)| part.last <= activity.end).all(|(number, _)| {
                let step = Move::once(number);
                self.attempt(step)
                    || (depth > 0 && self.leeway.repairs > 0 && self.take(step, depth - 1))
            })
        })
    }

    /// Applies a move if it can be, and otherwise changes nothing.
    fn attempt(&mut self, step: Move) -> bool {
        let (task, known, now) = (self.engine.task, self.engine.happenings.len(), self.engine.now);
        self.spare.copy_from(&self.state);
        self.engine.work += 24 + (self.state.facts.len() + self.state.values.len()) as u64 / 4;
        let mut applied = self.engine.apply(step, &mut self.spare);
        if applied && let Some(network) = &mut self.network {
            let before = network.checkpoint();
            applied = network.extend(&self.engine.happenings[known..]);
            if !applied {
                network.restore(before);
            }
        }
        if !applied {
            self.engine.happenings.truncate(known);
            self.engine.now = now;
            return false;
        }
        std::mem::swap(&mut self.state, &mut self.spare);
        self.moves.push(step);
        let starts = self.engine.happenings[known..].iter().filter(|h| task.is_start(h.mark));
        self.cost += starts.map(|start| task.activity_of(start.mark).cost).sum::<f64>();
        let mut end = 0;
        if let Some(network) = &self.network {
            let node = network.latest();
            end = network.time_of(node);
            self.nodes.push(node);
            let is_timed =
                self.engine.happenings.last().is_some_and(|h| task.is_on_timeline(h.mark));
            self.lateness += if is_timed { 0.0 } else { task.time.units(end).powi(2) };
        }
        let Tables { links, structure, .. } = self.tables;
        if let Some((route, _)) = links.place(step) {
            let free = &mut self.positions[route as usize].1;
            *free = end.max(*free);
        }
        for (route, place) in links.gives(step).iter().filter_map(|&t| structure.routes.asked(t)) {
            self.positions[route as usize].0 = place;
        }
        true
    }

    /// Ends what is running, the timeline only if `all`. `false` if something cannot end.
    fn end_runs(&mut self, all: bool) -> bool {
        let space = self.tables.space;
        loop {
            let runs = self.state.running.iter().rev().map(|run| run.next);
            let runs: Vec<_> =
                runs.filter(|&next| all || !space.task.is_on_timeline(next)).collect();
            let mut ends = runs.iter().filter_map(|&next| space.operator_at(next));
            if !ends.any(|operator| self.take(Move::once(operator), DEPTH)) {
                return runs.is_empty();
            }
        }
    }

    /// Reaches the goals that are still open: each time the cheapest of a few, and places last.
    fn finish(&mut self, is_hopeless: impl Fn(&Self) -> bool) -> Option<()> {
        let Tables { space, structure, .. } = self.tables;
        if !space.policy.uses_network() {
            let waits = if space.policy.step().is_some() { LAST_WAITS } else { 0 };
            let mut is_done =
                |last| self.engine.is_goal(&self.state) || last || !self.attempt(Move::JUMP);
            (0..=waits).any(|round| is_done(round == waits));
            return self.engine.is_goal(&self.state).then_some(());
        }
        let (mut open, mut failures) = (Vec::new(), 0);
        for _ in 0..=2 * space.task.goal.len() + self.leeway.repairs as usize {
            open.clear();
            open.extend(space.task.goal.iter().copied().filter(|&goal| !self.holds(goal)));
            self.engine.work += space.task.goal.len() as u64;
            if open.is_empty() && self.state.running.is_empty() {
                break;
            } else if open.is_empty() {
                self.end_runs(true).then_some(())?;
                continue;
            } else if open.iter().all(|&goal| structure.routes.asked(goal).is_some()) {
                open.iter()
                    .all(|&goal| self.holds(goal) || self.achieve(goal, DEPTH))
                    .then_some(())?;
                continue;
            }
            (self.leeway.repairs > 0 && !is_hopeless(self)).then_some(())?;
            open.retain(|&goal| structure.routes.asked(goal).is_none());
            self.random.shuffle(&mut open);
            open.truncate(self.leeway.taste.choice.max(1));
            let plans = open.iter().filter_map(|&goal| self.regress(goal));
            let cheapest = plans.min_by(|a, b| a.0.total_cmp(&b.0));
            self.leeway.repairs = self.leeway.repairs.saturating_sub(1);
            if !cheapest.is_some_and(|(_, operators)| self.take_all(&operators, DEPTH)) {
                failures += 1;
                (failures <= MAX_FAILURES + self.moves.len() / 16).then_some(())?;
                let known = self.moves.len();
                _ = self.end_runs(false) && self.moves.len() == known && self.end_runs(true);
            }
        }
        self.engine.is_goal(&self.state).then_some(())
    }

    fn score(&mut self) -> Option<Score> {
        let Tables { space, .. } = self.tables;
        let task = space.task;
        if space.policy.solves_times() {
            let (value, makespan) = self.engine.solved_value(&self.state)?;
            let value = match task.objective {
                Objective::Additive(offset) => value + offset + self.cost,
                _ => value,
            };
            return Some(Score { value, makespan, lateness: 0.0, moves: self.moves.len() });
        }
        let (mut makespan, mut lateness) = (self.engine.now, self.lateness);
        if let Some(network) = &self.network {
            makespan = network.makespan();
        } else if !space.policy.uses_network() && !task.hybrid {
            let mut network = Network::new(task, space.calendar, Ordering::Partial);
            if network.extend(&self.engine.happenings) {
                makespan = network.makespan();
                let times = network.times().filter(|&(mark, _)| !task.is_on_timeline(mark));
                lateness = times.map(|(_, time)| task.time.units(time).powi(2) / 2.0).sum();
            }
            self.engine.work += network.work + (task.slots + task.activities.len()) as u64 / 4;
        }
        let makespan = task.time.units(makespan);
        let value = match &task.objective {
            Objective::Additive(offset) => offset + self.cost + task.time_cost * makespan,
            Objective::OfState(metric) => {
                self.state.values[DURATION.index()] = makespan;
                metric.evaluate(&self.state.values)
            }
            Objective::Dropped => makespan,
        };
        value.is_finite().then_some(Score { value, makespan, lateness, moves: self.moves.len() })
    }

    /// The plan of the latest run.
    pub fn plan(&mut self, score: Score) -> Plan {
        let space = self.tables.space;
        let (moves, steps, starts) = (self.moves.clone(), Vec::new(), Vec::new());
        let mut plan = Plan { moves, steps, starts, critical: Vec::new(), score };
        let is_critical = self.network.as_ref().map_or(Vec::new(), Network::critical);
        self.engine.work += 20 * self.moves.len() as u64;
        for (at, &step) in
            self.moves.iter().enumerate().filter(|(_, step)| !self.is_derived(**step))
        {
            let mut start = 0;
            if let Some(network) = &self.network {
                let (last, operator) = (self.nodes[at], space.operators[step.operator as usize]);
                let first = last.saturating_sub(operator.last.0 - operator.first.0);
                start = network.time_of(first);
                if is_critical
                    .get(first as usize..=last as usize)
                    .is_some_and(|run| run.contains(&true))
                {
                    plan.critical.push(plan.steps.len());
                }
            }
            plan.steps.push(step);
            plan.starts.push(start);
        }
        plan
    }
}
