//! Looks for better plans near a good one: a large-neighbourhood search.
//!
//! Each round drops some moves of the current plan, and with them every later move that then
//! fails. A short search with perturbed costs completes what is left. The network schedules the
//! new moves as early as they can go, so appending them is as good as inserting them.

use crate::engine::{Move, Space};
use crate::heuristic::{Cost, Focus, Guide, Relaxed};
use crate::search::{Order, Progress, Recipe, Search};

/// After this many rounds without a gain, the walk goes back to its best plan or begins anew.
const PATIENCE: u32 = 300;
const LEAST_WORK: u64 = 100_000;

/// Lower is better: the metric, and a measure that breaks its ties.
pub(crate) type Score = (f64, f64);

pub(crate) struct Improver<'a> {
    /// The searches that complete a plan, each with the work it is allowed.
    searches: Vec<(Search<'a>, u64)>,
    random: fastrand::Rng,
    current: Option<(Vec<Move>, Score)>,
    best: Option<(Vec<Move>, Score)>,
    idle: u32,
}

impl<'a> Improver<'a> {
    pub fn new(space: &'a Space<'a>, relaxed: &'a Relaxed, finder: Recipe, seed: u64) -> Self {
        let timed = space.policy.uses_network() && space.task.time_cost > 0.0;
        let costs: &[Cost] = if timed {
            &[Cost::Time, Cost::Price, Cost::Steps]
        } else {
            &[Cost::Price, Cost::Steps]
        };
        let base =
            Recipe { policy: space.policy, order: Order::Alternating, restarts: false, ..finder };
        let guides = costs.iter().flat_map(|&cost| {
            [Focus::All, Focus::Nearest, Focus::Agenda].map(|focus| Guide {
                cost,
                focus,
                ..base.guide
            })
        });
        let recipes = (guides.map(|guide| Recipe { guide, lookahead: true, ..base }))
            .chain(costs.iter().map(|&cost| Recipe {
                guide: Guide { cost, focus: Focus::All, ..base.guide },
                lookahead: false,
                ..base
            }))
            .chain([Recipe {
                guide: Guide { cost: Cost::Steps, focus: Focus::All, ..base.guide },
                lookahead: false,
                order: Order::Weighted(2.0),
                ..base
            }]);
        let allowance = LEAST_WORK + 200 * relaxed.size() as u64;
        Self {
            searches: recipes
                .map(|recipe| (Search::new(space, relaxed, recipe, true), allowance))
                .collect(),
            random: fastrand::Rng::with_seed(seed),
            current: None,
            best: None,
            idle: 0,
        }
    }

    /// Tells of a plan and its score. It becomes the current one unless it is worse.
    pub fn offer(&mut self, moves: Vec<Move>, score: Score) {
        if self.best.as_ref().is_none_or(|best| score < best.1) {
            self.best = Some((moves.clone(), score));
        }
        if self.current.as_ref().is_none_or(|current| score < current.1) {
            self.idle = 0;
        }
        // Now and then a slightly worse plan is taken, to get out of a hollow.
        let slack = if self.idle > PATIENCE / 4 { 0.03 * self.random.f64().powi(4) } else { 0.0 };
        if self.current.as_ref().is_none_or(|current| {
            score <= current.1 || score.0 < current.1.0 + slack * current.1.0.abs()
        }) {
            self.current = Some((moves, score));
        }
    }

    /// One round: another plan, if one was found, and the states evaluated. `go_on` is polled.
    pub fn round(&mut self, go_on: impl Fn() -> bool) -> (Option<Vec<Move>>, u64) {
        self.idle += 1;
        if self.idle > PATIENCE {
            self.idle = 0;
            self.current = self.best.clone().filter(|_| self.random.u32(..3) > 0);
        }
        let kept = self.loosen();
        let bound = self
            .current
            .as_ref()
            .map(|(_, score)| score.0 + 0.03 * score.0.abs())
            .filter(|_| self.random.bool());
        // Of two searches drawn, that which has needed less work is preferred.
        let drawn = [0, 1].map(|_| self.random.usize(..self.searches.len()));
        let place =
            drawn.into_iter().min_by_key(|&place| self.searches[place].0.work()).unwrap_or(0);
        let (search, allowance) = &mut self.searches[place];
        let (before, until) = (search.counts().evaluated, search.work() + *allowance);
        search.restart(&kept, self.random.u64(1..), bound);
        let found = loop {
            match search.run(LEAST_WORK) {
                Progress::Goal(moves) => break Some(moves),
                Progress::Paused if search.work() < until && go_on() => {}
                Progress::Paused => {
                    *allowance += *allowance / 32;
                    break None;
                }
                Progress::Exhausted => break None,
            }
        };
        (found, search.counts().evaluated - before)
    }

    /// The current plan without its tail, a stretch of it, or a few moves here and there.
    fn loosen(&mut self) -> Vec<Move> {
        let mut moves = self.current.as_ref().map_or(Vec::new(), |(moves, _)| moves.clone());
        let from = self.random.usize(..=moves.len().saturating_sub(1));
        match self.random.u32(..8) {
            0 => moves.truncate(from),
            1 | 2 => _ = moves.drain(from..moves.len().min(from + self.random.usize(1..8))),
            _ => {
                for _ in 0..self.random.usize(1..4).min(moves.len()) {
                    moves.remove(self.random.usize(..moves.len()));
                }
            }
        }
        moves
    }
}
