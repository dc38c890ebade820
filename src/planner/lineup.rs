//! Which searches run on a task, and with what share of the work.

use super::{Settings, Strategy, step};
use crate::engine::{Policy, Space};
use crate::ground::{Task, Ticks};
use crate::heuristic::{Cost, Focus, Guide};
use crate::model::Problem;
use crate::search::{Entry, Order, Recipe};
use crate::syntax::Diagnostic;

#[derive(Default)]
struct Lineup(Vec<Entry>);

impl Lineup {
    fn add(&mut self, share: u32, recipe: Recipe) -> usize {
        self.add_after(None, share, recipe)
    }

    fn add_after(&mut self, after: Option<usize>, share: u32, recipe: Recipe) -> usize {
        self.0.push(Entry { recipe, share, after });
        self.0.len() - 1
    }

    /// The recipe on each step in turn, the next starting when one runs dry.
    fn refine(&mut self, mut after: Option<usize>, share: u32, recipe: Recipe, steps: &[Ticks]) {
        for &step in steps {
            after = Some(self.add_after(
                after,
                share,
                Recipe { policy: Policy::FixedStep(step), ..recipe },
            ));
        }
    }
}

fn greedy(policy: Policy, cost: Cost, focus: Focus) -> Recipe {
    Recipe {
        policy,
        guide: Guide { cost, focus, balance: true },
        order: Order::Alternating,
        lookahead: false,
        restarts: false,
    }
}

fn diving(policy: Policy, cost: Cost, focus: Focus) -> Recipe {
    Recipe { lookahead: true, ..greedy(policy, cost, focus) }
}

pub(super) fn first_plan(
    problem: &Problem,
    task: &Task,
    settings: &Settings,
) -> Result<Vec<Entry>, Diagnostic> {
    let given =
        settings.delta.as_ref().map(|delta| step::given(problem, task, delta)).transpose()?;
    let timeless = !problem.is_temporal() && !task.hybrid;
    let steps = match given {
        Some(step) => vec![step],
        None => step::refinements(
            task,
            step::coarsest(task, if task.hybrid { task.time.per_unit } else { 0 }),
        ),
    };
    let mut lineup = Lineup::default();

    let order = match settings.strategy {
        Strategy::LazyGreedy => Order::Focus,
        Strategy::WeightedAStar(weight) => Order::Weighted(weight),
        Strategy::Auto => {
            if timeless {
                without_time(&mut lineup, task);
            } else if task.hybrid || given.is_some() {
                on_grid(&mut lineup, &steps);
            } else {
                temporal(&mut lineup, task, &steps);
            }
            return Ok(lineup.0);
        }
    };
    let recipe = Recipe { order, ..greedy(Policy::RunToEnd, Cost::Depth, Focus::All) };
    let recipe = plain(recipe);
    if timeless {
        lineup.add(1, recipe);
    } else if task.hybrid || given.is_some() {
        lineup.refine(None, 1, recipe, &steps);
    } else {
        let first = lineup.add(1, Recipe { policy: Policy::NextHappening(steps[0]), ..recipe });
        lineup.refine(Some(first), 1, recipe, &steps);
    }
    Ok(lineup.0)
}

fn restarting(policy: Policy, cost: Cost, focus: Focus) -> Recipe {
    Recipe { restarts: true, ..diving(policy, cost, focus) }
}

/// The quick searches, for a policy that leaves timing to the network.
fn quick(lineup: &mut Lineup, task: &Task, policy: Policy) {
    let deadlines = task.calendar > 0;
    lineup.add(16, diving(policy, Cost::Steps, Focus::All));
    if deadlines {
        lineup.add(16, diving(policy, Cost::Time, Focus::Urgent));
    }
    lineup.add(if deadlines { 4 } else { 12 }, diving(policy, Cost::Steps, Focus::Nearest));
    lineup.add(
        12,
        restarting(policy, if deadlines { Cost::Time } else { Cost::Steps }, Focus::Agenda),
    );
    lineup.add(12, plain(greedy(policy, Cost::Steps, Focus::All)));
    lineup.add(8, restarting(policy, if deadlines { Cost::Time } else { Cost::Price }, Focus::All));
    lineup.add(8, restarting(policy, Cost::Depth, Focus::All));
    let timeless = task.activities.iter().all(|activity| activity.start == activity.end);
    let (cost, focus) =
        if timeless { (Cost::Steps, Focus::Agenda) } else { (Cost::Time, Focus::All) };
    lineup.add(8, Recipe { restarts: true, ..greedy(policy, cost, focus) });
}

/// Without the balance of resources, which misleads where the plan is to make a profit.
fn plain(recipe: Recipe) -> Recipe {
    Recipe { guide: Guide { balance: false, ..recipe.guide }, ..recipe }
}

fn without_time(lineup: &mut Lineup, task: &Task) {
    quick(lineup, task, Policy::RunToEnd);
    if task.var_slots.len() > 1 {
        let recipe = plain(greedy(Policy::RunToEnd, Cost::Depth, Focus::All));
        lineup.add(8, Recipe { order: Order::Weighted(4.0), ..recipe });
    }
}

/// A space with processes is often infinite, so a finer step cannot wait for a coarse one to run dry.
fn on_grid(lineup: &mut Lineup, steps: &[Ticks]) {
    let (coarse, fine) = steps.split_at(steps.len().min(2));
    let policy = Policy::FixedStep(steps[0]);
    let steady = plain(greedy(policy, Cost::Steps, Focus::All));
    for recipe in [Recipe { lookahead: true, ..steady }, steady] {
        lineup.refine(None, 16, recipe, coarse);
    }
    for recipe in [Recipe { lookahead: true, ..steady }, steady] {
        lineup.refine(None, 12, recipe, fine);
    }
    lineup.refine(
        None,
        8,
        Recipe { order: Order::Weighted(4.0), ..plain(greedy(policy, Cost::Depth, Focus::All)) },
        steps,
    );
    lineup.refine(None, 8, restarting(policy, Cost::Steps, Focus::Agenda), coarse);
}

fn temporal(lineup: &mut Lineup, task: &Task, steps: &[Ticks]) {
    let envelopes = Space::has_envelopes(task);
    if envelopes {
        lineup.add(8, diving(Policy::RunToEnd, Cost::Steps, Focus::All));
    }
    quick(lineup, task, if envelopes { Policy::Envelopes } else { Policy::RunToEnd });
    let steady = |policy| plain(greedy(policy, Cost::Steps, Focus::All));
    let complete = lineup.add(if envelopes { 6 } else { 1 }, steady(Policy::Complete));
    lineup.add_after(Some(complete), 8, steady(Policy::Unlocked));
    // Zones cannot follow continuous effects, or choose a duration that effects depend on.
    let on_ticks = task.activities.iter().any(|activity| {
        !activity.processes.is_empty() || (activity.commits && activity.clock.is_flexible())
    });
    lineup.add(
        if on_ticks { 12 } else { 1 },
        Recipe { lookahead: true, ..steady(Policy::NextHappening(steps[0])) },
    );
    if on_ticks {
        on_grid(lineup, steps);
    }
}
