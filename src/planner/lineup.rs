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
        guide: Guide { cost, focus },
        order: Order::Alternating,
        lookahead: false,
        seed: 0,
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
    if let Ok(spec) = std::env::var("T2P_X") {
        for part in spec.split(',') {
            let c: Vec<char> = part.chars().collect();
            let policy = match c[0] {
                'r' => Policy::RunToEnd,
                'e' => Policy::Envelopes,
                'c' => Policy::Complete,
                'n' => Policy::NextHappening(steps[0]),
                'q' => {
                    if Space::has_envelopes(task) {
                        Policy::Envelopes
                    } else {
                        Policy::RunToEnd
                    }
                }
                d => Policy::FixedStep(steps[d.to_digit(10).unwrap() as usize]),
            };
            let cost = match c[1] {
                's' => Cost::Steps,
                'd' => Cost::Depth,
                _ => Cost::Time,
            };
            let focus = match c[2] {
                'a' => Focus::All,
                'n' => Focus::Nearest,
                _ => Focus::Urgent,
            };
            let order = if c[3..].contains(&'w') {
                Order::Weighted(4.0)
            } else if c[3..].contains(&'f') {
                Order::Focus
            } else {
                Order::Alternating
            };
            lineup.add(
                1,
                Recipe {
                    order,
                    lookahead: c[3..].contains(&'l'),
                    seed: c[3..].iter().find_map(|c| c.to_digit(10)).unwrap_or(0).into(),
                    ..greedy(policy, cost, focus)
                },
            );
        }
        return Ok(lineup.0);
    }
    let order = match settings.strategy {
        Strategy::LazyGreedy => Order::Focus,
        Strategy::WeightedAStar(weight) => Order::Weighted(weight),
        Strategy::Auto => {
            if timeless {
                without_time(&mut lineup);
            } else if task.hybrid || given.is_some() {
                on_grid(&mut lineup, &steps);
            } else {
                temporal(&mut lineup, task, &steps);
            }
            return Ok(lineup.0);
        }
    };
    let recipe = Recipe { order, ..greedy(Policy::RunToEnd, Cost::Depth, Focus::All) };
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

fn without_time(lineup: &mut Lineup) {
    lineup.add(4, diving(Policy::RunToEnd, Cost::Steps, Focus::All));
    lineup.add(4, diving(Policy::RunToEnd, Cost::Steps, Focus::Nearest));
    lineup.add(4, greedy(Policy::RunToEnd, Cost::Steps, Focus::All));
}

fn on_grid(lineup: &mut Lineup, steps: &[Ticks]) {
    let policy = Policy::FixedStep(steps[0]);
    lineup.refine(None, 4, diving(policy, Cost::Steps, Focus::All), steps);
    lineup.refine(None, 4, greedy(policy, Cost::Steps, Focus::All), steps);
}

fn temporal(lineup: &mut Lineup, task: &Task, steps: &[Ticks]) {
    let quick = if Space::has_envelopes(task) { Policy::Envelopes } else { Policy::RunToEnd };
    lineup.add(4, diving(quick, Cost::Steps, Focus::All));
    lineup.add(4, diving(quick, Cost::Time, Focus::Urgent));
    lineup.add(4, diving(quick, Cost::Steps, Focus::Nearest));
    lineup.add(4, greedy(quick, Cost::Steps, Focus::All));
    let complete = lineup.add(1, greedy(Policy::Complete, Cost::Steps, Focus::All));
    lineup.add_after(Some(complete), 4, greedy(Policy::Unlocked, Cost::Steps, Focus::All));
    let next = lineup.add(1, greedy(Policy::NextHappening(steps[0]), Cost::Steps, Focus::All));
    lineup.refine(Some(next), 1, greedy(quick, Cost::Steps, Focus::All), steps);
}
