//! Drops some moves, and lets a short search with perturbed costs complete what is left.
//!
//! It is the slowest way to change a plan, and the only one that works where nothing has structure.

use super::Tables;
use super::eliminate;
use super::improver::{Improver, Turn};
use super::rehearsal::{Leeway, Plan};
use crate::engine::Move;
use crate::heuristic::{Cost, Focus, Guide, Relaxed};
use crate::search::{Order, Progress, Recipe, Search};

/// The least work that a search is allowed, and the most that it does in one turn.
const LEAST_WORK: u64 = 100_000;
/// The work that removing useless steps from its plan may take.
const ELIMINATION: u64 = 200_000;

struct Completer<'a> {
    recipe: Recipe,
    search: Option<Search<'a>>,
    /// The work it is allowed. It grows while that is too little.
    allowance: u64,
}

pub(super) struct Replan<'a> {
    tables: &'a Tables<'a>,
    completers: Vec<Completer<'a>>,
    /// Whether it keeps nothing of the plan, or only a beginning.
    is_anew: bool,
    /// The completer at work, and the work at which it gives up.
    busy: Option<(usize, u64)>,
}

impl<'a> Replan<'a> {
    pub fn new(tables: &'a Tables<'a>, is_anew: bool) -> Self {
        let space = tables.space;
        let is_timed = space.policy.uses_network() && space.task.time_cost > 0.0;
        let costs = &[Cost::Time, Cost::Price, Cost::Steps][usize::from(!is_timed)..];
        let recipe = |cost, focus, lookahead| Recipe {
            policy: space.policy,
            guide: Guide { cost, focus, ..tables.finder.guide },
            order: Order::Alternating,
            lookahead,
            restarts: false,
        };
        let focuses = [Focus::All, Focus::Nearest, Focus::Agenda].into_iter();
        let diving =
            focuses.flat_map(|focus| costs.iter().map(move |&cost| recipe(cost, focus, true)));
        let steady = costs.iter().map(|&cost| recipe(cost, Focus::All, false));
        let weighted =
            Recipe { order: Order::Weighted(2.0), ..recipe(Cost::Steps, Focus::All, false) };
        let allowance = LEAST_WORK + 200 * (space.operators.len() + 2 * space.task.facts()) as u64;
        let allowance = if is_anew { 4 * allowance } else { allowance };
        let completers = diving.chain(steady).chain([weighted]);
        let completers = completers.map(|recipe| Completer { recipe, search: None, allowance });
        Self { tables, completers: completers.collect(), is_anew, busy: None }
    }

    fn begin(&mut self, turn: &mut Turn) -> (usize, u64) {
        // Of two drawn, that which has needed less work is preferred.
        let drawn = [0, 1].map(|_| turn.random.usize(..self.completers.len()));
        let work = |&place: &usize| self.completers[place].search.as_ref().map_or(0, Search::work);
        let untried =
            self.completers.iter().position(|completer| self.is_anew && completer.search.is_none());
        let place = untried.or(drawn.into_iter().min_by_key(work)).unwrap_or(0);
        let (space, before) = (self.tables.space, work(&place));
        let Completer { recipe, search, allowance } = &mut self.completers[place];
        let relaxed = self.tables.relaxed.get_or_init(|| Relaxed::new(space));
        let search = search.get_or_insert_with(|| Search::new(space, relaxed, *recipe, true));
        let limit = space.task.least_value().map(|least| 1.03 * (turn.current.score.value - least));
        // A dear step is most likely to be saved if the search is told to do without it.
        let cost = |step: &&Move| {
            let operator = space.operators.get(step.operator as usize);
            operator.map_or(0.0, |operator| space.task.activity_of(operator.first).cost)
        };
        let drawn = [0; 8].map(|_| turn.random.choice(&turn.current.moves));
        let dear = drawn.into_iter().flatten().max_by(|a, b| cost(a).total_cmp(&cost(b)));
        let dear = dear.filter(|step| cost(step) > 0.0 && turn.random.bool());
        let mut kept = if dear.is_some() && !self.is_anew {
            turn.current.moves.clone()
        } else {
            loosen(turn, self.is_anew)
        };
        kept.retain(|step| Some(step) != dear);
        search.restart(&kept, turn.random.u64(1..), limit.filter(|_| turn.random.bool()));
        search.shun(&dear.map(|step| step.operator).into_iter().collect::<Vec<_>>());
        turn.work += search.work() - before;
        (place, search.work() + *allowance)
    }
}

/// The current plan without its tail, a stretch of it, or a few moves here and there.
fn loosen(turn: &mut Turn, is_anew: bool) -> Vec<Move> {
    let Plan { critical, steps, .. } = turn.current;
    let (mut moves, random) = (turn.current.moves.clone(), &mut *turn.random);
    let from = random.usize(..=moves.len().saturating_sub(1));
    match random.u32(..8) {
        _ if is_anew => moves.truncate(if random.u32(..3) == 0 { from } else { 0 }),
        0 => moves.truncate(from),
        1 | 2 if !critical.is_empty() => {
            let step = steps[critical[random.usize(..critical.len())]];
            moves.retain(|&other| other != step);
        }
        3 | 4 => _ = moves.drain(from..moves.len().min(from + random.usize(1..8))),
        _ => {
            for _ in 0..random.usize(1..4).min(moves.len()) {
                moves.remove(random.usize(..moves.len()));
            }
        }
    }
    moves
}

impl Improver for Replan<'_> {
    fn share(&self, _: &Plan) -> f64 {
        if self.is_anew { 1.5 } else { 2.5 }
    }

    fn draft(&mut self, turn: &mut Turn) -> Option<Leeway> {
        let (place, until) = self.busy.take().unwrap_or_else(|| self.begin(turn));
        let Completer { search: Some(search), allowance, .. } = &mut self.completers[place] else {
            return None;
        };
        let (work, evaluated) = (search.work(), search.counts().evaluated);
        let progress = search.run(LEAST_WORK);
        turn.work += search.work() - work;
        turn.evaluated += search.counts().evaluated - evaluated;
        match progress {
            Progress::Goal(mut moves) => {
                let space = self.tables.space;
                if space.task.least_value().is_some() {
                    turn.work += ELIMINATION.min(10 * (moves.len() as u64).pow(2));
                    moves = eliminate(space, moves, ELIMINATION);
                }
                *turn.draft = super::translate(space, &moves, space)?;
                return Some(Leeway { verbatim: turn.random.bool(), ..Leeway::default() });
            }
            Progress::Paused if search.work() < until => self.busy = Some((place, until)),
            // Its states are kept until its next turn, so the allowance bounds the memory too.
            Progress::Paused => *allowance += (*allowance / 32).min(LEAST_WORK),
            Progress::Exhausted => {}
        }
        None
    }
}
