//! Tries to keep some preferences that the plan violates, perhaps at the price of others.
//!
//! It picks targets among the plan's waivers, keeps a beginning of the plan, and searches on from
//! there. The other waivers are paid for already, so the search has little more to achieve than
//! the plan did. Every further waiver has a toll, which the relaxed plan goes out of its way to avoid.

use super::Tables;
use super::eliminate;
use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan};
use super::waivers::Waivers;
use crate::engine::{Engine, Move};
use crate::heuristic::{Cost, Focus, Guide, Relaxed};
use crate::search::{Order, Progress, Recipe, Search, Toll};

/// Beside 1 for a plain improver. The others seldom find a way to keep a preference.
const SHARE: f64 = 24.0;
/// The shortest search may evaluate this many states, and one more for each move of the plan.
const LEAST_EVALUATIONS: usize = 20;
/// The most work in one turn.
const SLICE: u64 = 20_000;
/// The most work in removing useless steps from a plan.
const ELIMINATION: u64 = 100_000;
/// The toll, in steps, that nothing else outweighs.
const PROHIBITIVE: f64 = 2_000.0;

/// What a gain adds to a bidder's merit, and what each search leaves of it.
const REWARD: f64 = 2.0;
const MEMORY: f64 = 0.97;

struct Bidder<'a> {
    recipe: Recipe,
    search: Option<Search<'a>>,
    /// Its part of the work. It rises with each gain, and then sinks back to 1.
    merit: f64,
    /// Its work, divided by its merit at the time.
    clock: f64,
}

pub(super) struct Bargain<'a> {
    tables: &'a Tables<'a>,
    waivers: Waivers,
    bidders: Vec<Bidder<'a>>,
    /// The searches so far.
    rounds: u64,
    /// The bidder at work, and the count of evaluations at which it gives up.
    busy: Option<(usize, u64)>,
    /// The latest bidder, and the value that it set out to beat.
    latest: (usize, f64),
}

struct Opening {
    moves: Vec<Move>,
    /// How many of the plan's moves they follow.
    cut: usize,
    targets: Vec<Move>,
    /// What the targets cost.
    stake: f64,
}

/// 1, 1, 2, 1, 1, 2, 4, ...: lengths of restarts that give each power of two the same total.
fn luby(mut round: u64) -> u64 {
    while !(round + 1).is_power_of_two() {
        round -= (1 << round.ilog2()) - 1;
    }
    round.div_ceil(2)
}

impl<'a> Bargain<'a> {
    pub fn new(tables: &'a Tables<'a>) -> Self {
        let (space, task) = (tables.space, tables.space.task);
        let recipe = |cost, focus, lookahead| Recipe {
            policy: space.policy,
            guide: Guide { cost, focus, balance: true },
            order: Order::Alternating,
            lookahead,
            restarts: false,
        };
        let has_deadlines = space.policy.uses_network() && task.calendar > 0;
        let costs = [Cost::Steps].into_iter().chain(has_deadlines.then_some(Cost::Time));
        let recipes = costs.flat_map(|cost| {
            [
                (Focus::All, true),
                (Focus::All, false),
                (Focus::Agenda, true),
                (Focus::Agenda, false),
                (Focus::Nearest, true),
            ]
            .map(|(focus, lookahead)| recipe(cost, focus, lookahead))
        });
        Self {
            tables,
            waivers: Waivers::new(space),
            bidders: recipes
                .map(|recipe| Bidder { recipe, search: None, merit: 1.0, clock: 0.0 })
                .collect(),
            rounds: 0,
            busy: None,
            latest: (0, 0.0),
        }
    }

    fn price(&self, step: Move) -> f64 {
        let space = self.tables.space;
        let first = space.operators.get(step.operator as usize).map(|operator| operator.first);
        let start = first.filter(|&first| space.task.is_start(first));
        start.map_or(0.0, |start| space.task.activity_of(start).cost.max(0.0))
    }

    fn opening(&self, turn: &mut Turn) -> Opening {
        let moves = &turn.current.moves;
        let mut targets: Vec<_> = (0..moves.len())
            .filter(|&at| self.waivers.contains(moves[at]))
            .map(|at| (turn.random.f64().ln() / self.price(moves[at]).max(1e-9), at))
            .collect();
        // The dearer, the likelier.
        targets.sort_by(|a, b| b.0.total_cmp(&a.0));
        targets.truncate(turn.size(targets.len()));
        let stake = targets.iter().map(|&(_, at)| self.price(moves[at])).sum();
        let first = targets.iter().map(|&(_, at)| at).min().unwrap_or(moves.len());
        let cut = match turn.random.u32(..6) {
            0 | 1 => 0,
            2 => moves.len(),
            3 => turn.random.usize(..=moves.len()),
            _ => turn.random.usize(..=first),
        };
        let stays = |&(at, &step): &(usize, &Move)| match self.waivers.contains(step) {
            true => targets.iter().all(|target| target.1 != at),
            false => at < cut,
        };
        let kept = moves.iter().enumerate().filter(stays).map(|(_, &step)| step);
        // Preferences may exclude each other in ways that no relaxed plan sees.
        let (mut opening, mut spare) = (Vec::new(), stake);
        for _ in 0..turn.random.usize(..3) * turn.size(4) {
            if let Some(step) = self.waivers.pick_for_goal(turn.random)
                && self.price(step) <= spare
                && !moves.contains(&step)
            {
                spare -= self.price(step);
                opening.push(step);
            }
        }
        opening.extend(kept);
        let targets = targets.iter().map(|&(_, at)| moves[at]).collect();
        Opening { moves: opening, cut, targets, stake }
    }

    /// By goal, its place on the agenda: as in the plan, but with the targets somewhere after the
    /// cut, and now and then another goal out of its turn.
    fn ranks(&self, turn: &mut Turn, opening: &Opening) -> Vec<usize> {
        let (space, moves) = (self.tables.space, &turn.current.moves);
        let (goals, mut engine) = (&space.task.goal, Engine::new(space));
        let mut ranks = vec![0; goals.len()];
        let Some(mut state) = engine.initial() else { return ranks };
        for (at, &step) in moves.iter().enumerate() {
            for (rank, &goal) in ranks.iter_mut().zip(goals) {
                *rank = if engine.passes(goal, &state) { *rank } else { at + 1 };
            }
            engine.apply(step, &mut state);
        }
        turn.work += engine.work + (moves.len() * goals.len()) as u64;
        let (shuffled, latest) =
            (turn.random.usize(..3), turn.random.usize(opening.cut..=moves.len()));
        for (rank, &goal) in ranks.iter_mut().zip(goals) {
            let waiver = self.waivers.of_goal(space, goal);
            if waiver.is_some_and(|waiver| opening.targets.contains(&waiver))
                || turn.random.usize(..goals.len()) < shuffled
            {
                *rank = turn.random.usize(opening.cut..=latest);
            }
            // Reaching a hard goal in just any way might spoil a soft one that the same move served.
            *rank = 2 * *rank + usize::from(waiver.is_none());
        }
        ranks
    }

    fn tolls(&self, turn: &mut Turn, cost: Cost) -> Vec<Toll> {
        let usual = self.waivers.usual_cost;
        let is_firm = cost == Cost::Time || turn.random.bool();
        let steps = if is_firm { PROHIBITIVE } else { 2_f64.powf(2.0 + 5.0 * turn.random.f64()) };
        let thrift = if cost == Cost::Time { 0.0 } else { [0.0, 2.0, 8.0][turn.random.usize(..3)] };
        let operators = (0..self.tables.space.operators.len() as u32).map(Move::once);
        let toll = |step| {
            let (cost, on_request) = (self.price(step), self.waivers.contains(step));
            let steps = match on_request {
                true if usual == 0.0 => steps,
                true => steps * cost / usual * (1.0 + 0.3 * turn.random.f64()),
                false => thrift * cost / turn.unit,
            };
            Toll { cost, steps: steps.min(30.0 * PROHIBITIVE) as u32, on_request }
        };
        turn.work += 4 * self.tables.space.operators.len() as u64;
        operators.map(toll).collect()
    }

    fn begin(&mut self, turn: &mut Turn) -> (usize, u64) {
        let clock = |&place: &usize| self.bidders[place].clock;
        let place =
            (0..self.bidders.len()).min_by(|a, b| clock(a).total_cmp(&clock(b))).unwrap_or(0);
        let merit = &mut self.bidders[place].merit;
        *merit = (*merit * MEMORY).max(1.0);
        self.latest = (place, turn.current.score.value);
        let (space, recipe) = (self.tables.space, self.bidders[place].recipe);
        let (opening, tolls) = (self.opening(turn), self.tolls(turn, recipe.guide.cost));
        let spent: f64 =
            turn.current.moves.iter().map(|&m| self.price(m) * f64::from(m.count)).sum();
        let time = space.task.time_cost * turn.current.score.makespan;
        let slack = turn.random.f64() * (turn.unit + 0.2 * opening.stake);
        let budget = space.task.least_value().map_or(f64::INFINITY, |_| spent + time + slack);

        let ranks = (recipe.guide.focus == Focus::Agenda).then(|| self.ranks(turn, &opening));
        let relaxed = self.tables.relaxed.get_or_init(|| Relaxed::new(space));
        let search = &mut self.bidders[place].search;
        let before = search.as_ref().map_or(0, Search::work);
        let search = search.get_or_insert_with(|| Search::new(space, relaxed, recipe, false));
        search.restart(&opening.moves, turn.random.u64(1..), Some(budget));
        search.charge(tolls, budget);
        if let Some(ranks) = ranks {
            search
                .set_agenda(|goal| space.task.goal.binary_search(&goal).map_or(0, |at| ranks[at]));
        }
        turn.work += search.work() - before;
        self.rounds += 1;
        let allowance = LEAST_EVALUATIONS + turn.current.moves.len();
        (place, search.counts().evaluated + allowance as u64 * luby(self.rounds))
    }
}

impl Improver for Bargain<'_> {
    fn share(&self, _: &Plan) -> f64 {
        if self.waivers.is_empty() { 0.0 } else { SHARE }
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let (place, until) = self.busy.take().unwrap_or_else(|| self.begin(turn));
        let Bidder { search: Some(search), merit, clock, .. } = &mut self.bidders[place] else {
            return None;
        };
        let (work, evaluated) = (search.work(), search.counts().evaluated);
        let progress = search.run(SLICE);
        turn.work += search.work() - work;
        turn.evaluated += search.counts().evaluated - evaluated;
        *clock += (search.work() - work) as f64 / *merit;
        match progress {
            Progress::Goal(moves) => {
                let space = self.tables.space;
                let mut moves = super::translate(space, &moves, space)?;
                moves = self.waivers.pay_late(space, &moves, &mut turn.work).unwrap_or(moves);
                if space.task.least_value().is_some() {
                    let effort = (10 * (moves.len() as u64).pow(2)).min(ELIMINATION);
                    turn.work += effort;
                    moves = eliminate(space, moves, 2 * effort);
                }
                *turn.draft = moves;
                return Some(Leeway { verbatim: true, ..Leeway::default() });
            }
            Progress::Paused if search.counts().evaluated < until => {
                self.busy = Some((place, until))
            }
            _ => {}
        }
        None
    }

    fn learn(&mut self, value: Option<f64>) {
        let (place, before) = self.latest;
        self.bidders[place].merit +=
            if value.is_some_and(|value| value < before) { REWARD } else { 0.0 };
    }
}
