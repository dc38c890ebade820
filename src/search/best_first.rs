//! The search loop. It runs in slices of work, so that a portfolio can interleave several.

mod hand;

use super::crew::Crew;
use super::lookahead::Lookahead;
use super::novelty::{Novelty, Width};
use super::open::Open;
use super::recipe::{Order, Recipe};
use super::tolls::{Toll, Tolls};
use super::tree::Tree;
use super::walker::Walker;
use crate::engine::{Move, Policy, Registry, Space, State, StateId};
use crate::heuristic::{Cost, Estimate, Focus, Mrp, Relaxed};
use crate::schedule::Network;
use hand::Hand;

/// How many look-aheads in a row may fail to lower the estimate before the dive ends.
const DIVE_PATIENCE: u32 = 4;
/// The evaluations without progress before the first restart. Each restart adds a tenth.
const RESTART_PATIENCE: u64 = 100;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counts {
    pub evaluated: u64,
    pub expanded: u64,
    pub stored: u64,
    pub packed_bytes: u64,
    pub stored_bytes: u64,
}

pub(crate) enum Progress {
    Paused,
    /// The moves to a goal state. The search can go on.
    Goal(Vec<Move>),
    Exhausted,
}

pub(crate) struct Search<'a> {
    recipe: Recipe,
    hand: Option<Hand<'a>>,
    /// Sets its restarts apart from those of other searches with this recipe.
    pub(super) seed: u64,
    pub(super) walker: Walker<'a>,
    heuristic: Mrp<'a>,
    lookahead: Option<Lookahead<'a>>,
    relaxed: &'a Relaxed,
    tolls: Option<Tolls>,
    novelty: Novelty,
    registry: Registry<'a>,
    tree: Tree,
    open: Open,
    /// By state, the moves on its path. Kept only for weighted A*.
    depths: Vec<u32>,
    initial: Option<State>,
    /// The moves from the initial state to the first stored one.
    prefix: Vec<Move>,
    /// A state is dropped if its makespan alone is priced above this.
    bound: f64,
    /// The count of evaluations at which to restart, unless there is progress, and the wait between.
    restart_at: u64,
    patience: u64,
    /// Look-ahead may be what leads into the trap, so every other restart does without.
    restarts: u64,
    /// The state in hand, which `chain` leads to from `parent`.
    state: State,
    parent: StateId,
    chain: Vec<Move>,
    in_hand: bool,
    /// The least key in the current series of look-aheads, and the failures since.
    dive: (u32, u32),
    helpful: Vec<Move>,
    pub best: Option<(u32, Estimate)>,
    /// The parts of the goal that hold in none of the states visited.
    pub(super) unmet: Vec<crate::ground::Test>,
    evaluated: u64,
    expanded: u64,
    own_work: u64,
}

impl<'a> Search<'a> {
    /// With `timed` it keeps track of the makespan, whether or not the recipe needs it.
    pub fn new(space: &'a Space<'a>, relaxed: &'a Relaxed, recipe: Recipe, timed: bool) -> Self {
        let (walker, initial) = Walker::new(space, timed || recipe.guide.cost == Cost::Time);
        Self {
            recipe,
            hand: None,
            seed: 0,
            walker,
            heuristic: Mrp::new(space, relaxed, recipe.guide),
            lookahead: recipe
                .lookahead
                .then(|| Lookahead::new(relaxed, recipe.guide.focus != Focus::All)),
            relaxed,
            tolls: None,
            novelty: Novelty::default(),
            registry: Registry::new(space),
            tree: Tree::default(),
            open: Open::new(recipe.order),
            depths: Vec::new(),
            in_hand: initial.is_some(),
            state: initial.clone().unwrap_or_default(),
            initial,
            prefix: Vec::new(),
            bound: f64::INFINITY,
            restart_at: u64::MAX,
            patience: RESTART_PATIENCE,
            restarts: 0,
            parent: StateId::FIRST,
            chain: Vec::new(),
            dive: (u32::MAX, 0),
            helpful: Vec::new(),
            best: None,
            unmet: space.task.goal.to_vec(),
            evaluated: 0,
            expanded: 0,
            own_work: relaxed.work(),
        }
    }

    pub fn work(&self) -> u64 {
        self.own_work + self.walker.work() + self.heuristic.work()
    }

    pub fn counts(&self) -> Counts {
        let packed = self.registry.packed_bytes();
        let others = self.registry.index_bytes()
            + self.tree.bytes()
            + self.open.bytes()
            + self.novelty.bytes()
            + 4 * self.depths.len()
            + self.hand.as_ref().map_or(0, |_| Crew::BYTES * self.registry.len());
        Counts {
            evaluated: self.evaluated,
            expanded: self.expanded,
            stored: self.registry.len() as u64,
            packed_bytes: packed as u64,
            stored_bytes: (packed + others) as u64,
        }
    }

    /// Begins again, with perturbed costs, from where those of the moves that apply lead.
    pub fn restart(&mut self, moves: &[Move], seed: u64, bound: Option<f64>) {
        let Some(initial) = &self.initial else { return };
        let stuck = self.best.take().filter(|_| self.recipe.restarts);
        self.heuristic.vary(seed, stuck.map(|(_, estimate)| estimate));
        self.registry = Registry::new(self.walker.engine.space);
        (self.tree, self.novelty) = Default::default();
        self.open = Open::new(self.recipe.order);
        self.depths.clear();
        self.tolls = None;
        self.chain.clear();
        self.state.copy_from(initial);
        self.walker.reset();
        self.prefix.clear();
        self.prefix
            .extend(moves.iter().filter(|&&step| self.walker.attempt(step, &mut self.state)));
        (self.in_hand, self.parent, self.dive) = (true, StateId::FIRST, (u32::MAX, 0));
        (self.bound, self.restart_at) = (bound.unwrap_or(f64::INFINITY), u64::MAX);
    }

    /// Until the next restart, relaxed plans take these operators only where nothing else will do.
    pub fn shun(&mut self, operators: &[u32]) {
        self.heuristic.shun(operators);
    }

    /// Until the next restart, minds a toll on each operator, and drops paths beyond the budget.
    pub fn charge(&mut self, tolls: Vec<Toll>, budget: f64) {
        self.heuristic.surcharge(|operator| tolls[operator].steps);
        self.tolls = Some(Tolls::new(tolls, budget, &self.prefix));
    }

    pub fn set_agenda(&mut self, rank: impl Fn(crate::ground::Test) -> usize) {
        self.heuristic.set_agenda(rank);
    }

    pub fn run(&mut self, work: u64) -> Progress {
        let until = self.work() + work;
        while self.work() < until {
            if self.registry.is_full() || self.tree.is_full() || self.open.is_full() {
                self.walker.engine.doubt =
                    Some("the search stored as many states as it can number");
                return Progress::Exhausted;
            }
            if std::mem::take(&mut self.in_hand) {
                if let Some(path) = self.visit() {
                    return Progress::Goal(path);
                }
            } else if self.evaluated >= self.restart_at {
                self.try_again();
            } else if !self.exchange()
                && !self.generate()
                && let Some(progress) = self.run_dry()
            {
                return progress;
            }
        }
        Progress::Paused
    }

    /// Restarts by itself. What has to fit into an envelope is a packing problem, in which the most
    /// steps at first are seldom the most in all, so dives then pack in an order of its own.
    fn try_again(&mut self) {
        let seed = self.seed ^ self.evaluated;
        self.patience += self.patience / 10;
        self.restart(&[], seed, None);
        self.restarts += 1;
        let packs = self.recipe.policy == Policy::Envelopes && self.restarts.is_multiple_of(2);
        self.lookahead.iter_mut().for_each(|dive| dive.pack(packs.then_some(seed << 24)));
    }

    /// Tries the next move from the open lists. False if there is none.
    fn generate(&mut self) -> bool {
        let next = self.open.pop(|id, moves| {
            self.expanded += 1;
            self.registry.load(id, &mut self.state);
            self.walker.engine.moves(&mut self.state, moves);
            self.tolls.iter().for_each(|tolls| moves.retain(|&step| tolls.is_offered(step)));
            self.walker.engine.drop_mirror_images(&self.state, moves);
            self.walker.engine.skip_idle_steps(&self.state, moves);
        });
        let packer = self.lookahead.as_mut().filter(|dive| dive.is_packing());
        let Some((parent, step)) = next else {
            // Packing leaves states out.
            self.restart_at = if packer.is_some() { 0 } else { self.restart_at };
            return packer.is_some();
        };
        self.own_work += 40 + (self.state.facts.len() + self.state.values.len()) as u64;
        self.registry.load(parent, &mut self.state);
        self.walker.go_to(parent, &self.tree, &self.registry);
        self.in_hand = self.walker.apply(step, &mut self.state);
        (self.parent, self.dive) = (parent, (u32::MAX, 0));
        self.chain.clear();
        self.chain.push(step);
        if let Some(packer) = packer.filter(|_| self.in_hand) {
            packer.moves.clear();
            packer.fill(&mut self.walker, &mut self.state);
            self.chain.extend(&packer.moves);
        }
        true
    }

    /// Stores the state in hand with the way to it, unless it is known.
    fn store(&mut self) -> Option<StateId> {
        self.walker.engine.space.forget_idle(&mut self.state);
        let lateness = self.walker.network.as_ref().map_or(0, Network::lateness);
        let id = self.registry.insert_if(&self.state, lateness, |words, is_new| {
            self.hand.as_mut().map_or(is_new, |hand| {
                std::mem::take(&mut hand.holds_gift) || (is_new && hand.crew.claim(words))
            })
        })?;
        self.tree.push(self.parent, &self.chain);
        self.walker.arrive(id);
        if let Order::Weighted(_) = self.recipe.order {
            let cost = |step: &Move| if step.is_wait() { 1 } else { step.count };
            self.depths.push(
                self.depths
                    .get(self.parent.index())
                    .map_or(0, |depth| depth.saturating_add(self.chain.iter().map(cost).sum())),
            );
        }
        Some(id)
    }

    /// Stores and evaluates the state in hand, and queues its successors. Returns the path to it
    /// if it is a goal.
    fn visit(&mut self) -> Option<Vec<Move>> {
        let task = self.walker.engine.task;
        if self.walker.network.as_ref().is_some_and(|network| {
            task.time_cost * task.time.units(network.makespan()) > self.bound
        }) {
            return None;
        }
        let is_gift = self.hand.as_ref().is_some_and(|hand| hand.holds_gift);
        let id = self.store()?;
        self.unmet.retain(|&goal| !self.walker.engine.passes(goal, &self.state));
        self.tolls
            .as_mut()
            .is_none_or(|tolls| tolls.arrive(self.parent, &self.chain))
            .then_some(())?;
        if !is_gift && self.walker.engine.is_goal(&self.state) {
            // If its plan is turned down, others may lie beyond it.
            self.open.push_all(Width::More, u32::MAX, id);
            return Some([self.prefix.clone(), self.tree.path(id)].concat());
        }
        self.evaluated += u64::from(!is_gift);
        self.own_work += 60;
        let estimate = self.heuristic.evaluate(&self.state, self.walker.network.as_ref())?;
        let key = self.key(id, estimate);
        self.enqueue(id, key);
        if self.best.is_none_or(|(best, _)| key < best) {
            self.best = Some((key, estimate));
            self.open.boost();
            if self.recipe.restarts {
                self.restart_at = self.evaluated + self.patience;
            }
        }
        self.dive = if key < self.dive.0 { (key, 0) } else { (self.dive.0, self.dive.1 + 1) };
        if let Some(lookahead) = self
            .lookahead
            .as_mut()
            .filter(|_| self.restarts.is_multiple_of(2) && self.dive.1 <= DIVE_PATIENCE)
        {
            lookahead.run(&self.heuristic.plan, &mut self.walker, &mut self.state);
            self.in_hand = !lookahead.moves.is_empty();
            self.chain.clone_from(&lookahead.moves);
            self.parent = id;
        }
        None
    }

    fn key(&self, id: StateId, estimate: Estimate) -> u32 {
        match (self.recipe.order, self.recipe.guide.focus) {
            // The bits of a float that is not negative are in the order of its value.
            (Order::Weighted(weight), _) => {
                ((f64::from(self.depths[id.index()]) + weight * f64::from(estimate.steps)) as f32)
                    .to_bits()
            }
            (_, Focus::All) => {
                let tolls = |tolls: &Tolls| tolls.steps(id, self.relaxed, &self.heuristic.plan);
                estimate.steps.saturating_add(self.tolls.as_ref().map_or(0, tolls))
            }
            _ => estimate.goals.min(0xFFFF) << 16 | estimate.steps.min(0xFFFF),
        }
    }

    fn enqueue(&mut self, id: StateId, key: u32) {
        let engine = &mut self.walker.engine;
        let eager = matches!(self.recipe.order, Order::Weighted(_));
        self.helpful.clear();
        for &step in &self.heuristic.helpful {
            let operator = engine.space.operators.get(step.operator as usize);
            if operator.is_some_and(|operator| engine.is_locked_out(operator.first, &self.state)) {
                self.helpful.extend(
                    (!eager && !self.helpful.contains(&Move::RELEASE)).then_some(Move::RELEASE),
                );
                continue;
            }
            // A jump comes before the single step that it repeats.
            self.helpful.extend((step.count > 1).then_some(step));
            self.helpful
                .extend((!eager && step != Move::JUMP).then_some(Move::once(step.operator)));
        }
        engine.prefer_first_images(&self.state, &mut self.helpful);
        let (width, bonus) = match self.recipe.order {
            Order::Focus | Order::Weighted(_) => (Width::More, 1),
            Order::Alternating | Order::Tours => {
                (self.novelty.see(engine.task, &self.state, key, &mut self.own_work), 0)
            }
        };
        self.open.push_all(width, key, id);
        self.open.push_helpful(width, key.saturating_sub(bonus), id, &self.helpful);
    }
}
