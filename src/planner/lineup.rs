//! Which searches run on a task, and with what share of the work.
//!
//! A table's rows start in their order, so the first is the one that easy problems pay for.

use super::{Settings, Strategy, step};
use crate::engine::Policy::{
    self, Complete, FixedStep, Flowing, NextHappening, RunToEnd, Solved, SolvedApart, Unlocked,
};
use crate::engine::{Fluids, Space};
use crate::ground::{Effect, Task, Ticks};
use crate::heuristic::Cost::{self, Depth, Price, Steps, Time};
use crate::heuristic::Focus::{self, Agenda, All, Nearest, Urgent};
use crate::heuristic::Guide;
use crate::model::{Problem, Semantics};
use crate::search::{Entry, Order, Recipe};
use crate::syntax::Diagnostic;

/// The paper's weight for WA*.
const PAPER_WEIGHT: f64 = 4.0;

/// One search of a portfolio. Each of its recipes starts when the one before has run dry.
struct Row {
    name: &'static str,
    /// Its part of the work, relative to the other rows'. With 0 it is left out.
    share: u32,
    recipes: Vec<Recipe>,
    /// The row that has to run dry first.
    after: Option<&'static str>,
}

fn row(name: &'static str, share: u32, recipe: Recipe) -> Row {
    Row { name, share, recipes: vec![recipe], after: None }
}

impl Row {
    fn only_if(self, wanted: bool) -> Self {
        Self { share: if wanted { self.share } else { 0 }, ..self }
    }

    fn after(self, name: &'static str) -> Self {
        Self { after: Some(name), ..self }
    }

    /// Its recipe on each time step in turn.
    fn on_steps(self, steps: &[Ticks]) -> Self {
        let flows = matches!(self.recipes[0].policy, Flowing(_));
        let on = |&step| Recipe {
            policy: if flows { Flowing(step) } else { FixedStep(step) },
            ..self.recipes[0]
        };
        Self { recipes: steps.iter().map(on).collect(), ..self }
    }
}

fn greedy(policy: Policy, cost: Cost, focus: Focus) -> Recipe {
    let guide = Guide { cost, focus, balance: true };
    Recipe { policy, guide, order: Order::Alternating, lookahead: false, restarts: false }
}

/// Without the balance of resources, which misleads where the plan is to make a profit.
fn plain(policy: Policy, cost: Cost) -> Recipe {
    Recipe { guide: Guide { cost, focus: All, balance: false }, ..greedy(policy, cost, All) }
}

fn weighted(policy: Policy) -> Recipe {
    Recipe { order: Order::Weighted(PAPER_WEIGHT), ..plain(policy, Depth) }
}

fn diving(recipe: Recipe) -> Recipe {
    Recipe { lookahead: true, ..recipe }
}

fn restarting(recipe: Recipe) -> Recipe {
    Recipe { restarts: true, ..recipe }
}

/// The quick searches, for a policy that leaves timing to the network.
fn quick(task: &Task, policy: Policy) -> Vec<Row> {
    let deadlines = task.calendar > 0;
    let instantaneous = task.activities.iter().all(|activity| activity.start == activity.end);
    let dive = |cost, focus| diving(greedy(policy, cost, focus));
    let or_time = |cost| if deadlines { Time } else { cost };
    let careful =
        if instantaneous { greedy(policy, Steps, Agenda) } else { greedy(policy, Time, All) };
    vec![
        // Most problems, in a few evaluations.
        row("dive", 16, dive(Steps, All)),
        // Goals whose windows close soon.
        row("urgent", 16, restarting(dive(Time, Urgent))).only_if(deadlines),
        // Many goals that hardly interact.
        row("nearest", if deadlines { 4 } else { 12 }, dive(Steps, Nearest)),
        // Goals that have to be reached in some order.
        row("agenda", 12, restarting(dive(or_time(Steps), Agenda))),
        // Dead ends that look-ahead runs into.
        row("steady", if deadlines { 4 } else { 12 }, plain(policy, Steps)),
        // Plans that run out of time or money.
        row("thrifty", if deadlines { 24 } else { 8 }, restarting(dive(or_time(Price), All))),
        // Relaxed plans that summed costs mislead.
        row("shallow", if deadlines { 4 } else { 8 }, restarting(dive(Depth, All))),
        // Plateaus that only another start leaves.
        row("careful", 8, restarting(careful)),
    ]
}

fn timeless(task: &Task) -> Vec<Row> {
    let mut rows = quick(task, RunToEnd);
    // Numbers that a greedy search overshoots.
    rows.push(row("weighted", 8, weighted(RunToEnd)).only_if(task.var_slots.len() > 1));
    rows
}

/// A space with processes is often infinite, so a finer step cannot wait for a coarse one to end.
fn on_grid(policy: fn(Ticks) -> Policy, steps: &[Ticks]) -> Vec<Row> {
    let (coarse, fine) = steps.split_at(steps.len().min(2));
    let policy = policy(steps[0]);
    let steady = plain(policy, Steps);
    vec![
        // Long waits.
        row("coarse dive", 16, diving(steady)).on_steps(coarse),
        // Dynamics that look-ahead misjudges.
        row("coarse steady", 16, steady).on_steps(coarse),
        // The same two, for targets that the coarse steps jump over.
        row("fine dive", 12, diving(steady)).on_steps(fine),
        row("fine steady", 12, steady).on_steps(fine),
        // Control problems, where a greedy search drifts for ever.
        row("weighted", 8, weighted(policy)).on_steps(steps),
        // Goals that have to be reached in some order.
        row("coarse agenda", 8, restarting(diving(greedy(policy, Steps, Agenda)))).on_steps(coarse),
    ]
}

/// The searches that solve for times and durations.
fn solving(task: &Task, share: u32) -> Vec<Row> {
    let splits =
        task.activities.iter().skip(usize::from(task.timeline.is_some())).any(|a| a.start != a.end);
    vec![
        // Most problems with linear change.
        row("solved dive", share, diving(greedy(Solved, Steps, All))),
        // Activities that need help while they run.
        row("solved apart", share, diving(plain(SolvedApart, Steps))),
        // Short plans behind debts that look-ahead only adds to.
        row(
            "solved weighted",
            share,
            Recipe { order: Order::Weighted(2.0), ..greedy(SolvedApart, Steps, All) },
        ),
        // Choices that only another start undoes.
        row("solved restarts", share / 2, restarting(diving(greedy(Solved, Steps, All))))
            .only_if(splits),
    ]
}

fn temporal(task: &Task, steps: &[Ticks]) -> Vec<Row> {
    let envelopes = Space::has_envelopes(task);
    // Zones cannot follow continuous effects, or choose a duration that effects depend on.
    let on_ticks = task.activities.iter().any(|activity| {
        !activity.processes.is_empty() || (activity.commits && activity.clock.is_flexible())
    });
    // Activities that could overlap and need not.
    let whole = row("whole", 8, diving(greedy(RunToEnd, Steps, All))).only_if(envelopes);
    let flows = task.all_processes().next().is_some();
    let is_free = Fluids::are_free(task);
    let is_fluid = (is_free || Fluids::reads_duration(task)) && Fluids::new(task).matter(task);
    let mut rows = solving(task, if is_free && is_fluid { 48 } else { 0 });
    rows.push(whole);
    rows.extend(quick(task, if envelopes { Policy::Envelopes } else { RunToEnd }));
    let by_happenings = diving(plain(NextHappening(steps[0]), Steps));
    rows.extend([
        // Concurrency that the quick policies miss.
        row("complete", if envelopes { 6 } else { 1 }, plain(Complete, Steps)),
        // The proof that there is no plan at any epsilon.
        row("proof", 8, plain(Unlocked, Steps)).after("complete"),
        // Continuous effects, and tight packing.
        row("happenings", if on_ticks { 12 } else { 1 }, by_happenings),
    ]);
    let grid = on_grid(if flows { Flowing } else { FixedStep }, steps);
    rows.extend(grid.into_iter().map(|row| row.only_if(on_ticks)));
    // Durations that are no decimals, and conditions that timed fluents move.
    let timed = task
        .timeline
        .iter()
        .flat_map(|&id| task.marks(task.activity(id)))
        .flat_map(|mark| &mark.effects);
    let has_timed_fluents =
        timed.into_iter().any(|effect| matches!(effect, Effect::Assign(..) | Effect::Increase(..)));
    let share = if has_timed_fluents { 16 } else { 4 * u32::from(is_fluid) };
    rows.extend(solving(task, if is_free && is_fluid { 0 } else { share }));
    rows
}

fn entries(rows: Vec<Row>) -> Vec<Entry> {
    let (mut entries, mut lasts) = (Vec::new(), Vec::new());
    for Row { name, share, recipes, after } in rows.into_iter().filter(|row| row.share > 0) {
        let mut after =
            lasts.iter().find(|&&(name, _)| Some(name) == after).map(|&(_, place)| place);
        for recipe in recipes {
            entries.push(Entry { recipe, share, after, hands: 1 });
            after = Some(entries.len() - 1);
        }
        lasts.extend(after.map(|place| (name, place)));
    }
    entries
}

/// Finds work for every thread. The paper's searches run alone, and take all. Threads beyond a
/// portfolio's size go to its restarts in turn, where each tries other costs.
fn employ(entries: &mut [Entry], settings: &Settings) {
    if settings.strategy != Strategy::Auto {
        return entries.iter_mut().for_each(|entry| entry.hands = settings.threads.max(1));
    }
    let first = entries.iter().filter(|entry| entry.after.is_none()).count();
    let spare = settings.threads.saturating_sub(first);
    let mut restarting: Vec<_> =
        entries.iter_mut().filter(|entry| entry.recipe.restarts && entry.after.is_none()).collect();
    let count = restarting.len();
    for (place, entry) in restarting.iter_mut().enumerate() {
        entry.hands += (spare + count - 1 - place) / count;
    }
}

/// `time` is the one semantics to search a PDDL+ task in; without it, both are searched.
pub(super) fn first_plan(
    problem: &Problem,
    task: &Task,
    settings: &Settings,
    time: Option<Semantics>,
) -> Result<Vec<Entry>, Diagnostic> {
    let given =
        settings.delta.as_ref().map(|delta| step::given(problem, task, delta)).transpose()?;
    let has_time = problem.is_temporal() || task.hybrid;
    let stepped = task.hybrid || given.is_some();
    let longest = if task.hybrid { task.time.per_unit } else { 0 };
    let steps = given
        .map_or_else(|| step::refinements(task, step::coarsest(task, longest)), |step| vec![step]);
    let of_paper = |order| {
        let recipe = |policy| Recipe { order, ..plain(policy, Depth) };
        let flows = task.hybrid && time == Some(Semantics::Continuous);
        let on_steps =
            row("steps", 1, recipe(if flows { Flowing(0) } else { RunToEnd })).on_steps(&steps);
        match (has_time, stepped) {
            (false, _) => vec![row("timeless", 1, recipe(RunToEnd))],
            (true, true) => vec![on_steps],
            (true, false) => vec![
                row("happenings", 1, recipe(NextHappening(steps[0]))),
                on_steps.after("happenings"),
            ],
        }
    };
    let mut entries = entries(match settings.strategy {
        Strategy::LazyGreedy => of_paper(Order::Focus),
        Strategy::WeightedAStar(weight) => of_paper(Order::Weighted(weight)),
        Strategy::Auto if !has_time => timeless(task),
        Strategy::Auto if task.hybrid && time != Some(Semantics::Discrete) => {
            let discrete =
                on_grid(FixedStep, &steps).into_iter().map(|row| row.only_if(time.is_none()));
            solving(task, 12).into_iter().chain(on_grid(Flowing, &steps)).chain(discrete).collect()
        }
        Strategy::Auto if stepped => on_grid(FixedStep, &steps),
        Strategy::Auto => temporal(task, &steps),
    });
    employ(&mut entries, settings);
    Ok(entries)
}
