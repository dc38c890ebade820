//! A plan seen as a project: tasks with precedences, each in one of several modes, on resources.
//!
//! Every clash between two steps that is not over a resource becomes a precedence, so any schedule
//! of the project is the same plan in another order. Separations are left to the network.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::Tables;
use super::rehearsal::Plan;
use crate::engine::Move;
use crate::ground::{Access, ActivityId, Bounds, Ticks};
use crate::lists::Lists;
use crate::schedule::Operator;
use crate::structure::{Claim, Kind, usual_duration};

/// The most modes of one task that are looked at.
const MAX_MODES: usize = 256;

#[derive(Clone, Debug)]
pub(super) struct Mode {
    pub step: Move,
    pub duration: Ticks,
    pub cost: f64,
    /// On the project's own numbers for resources.
    pub claims: SmallVec<[Claim; 4]>,
    pub spends: SmallVec<[Claim; 2]>,
    /// When it may start, or nothing if at any time.
    pub windows: Vec<Bounds>,
}

/// The other task, and whether the later waits for the earlier's end or only for its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Arc {
    pub task: u32,
    pub from_end: bool,
}

#[derive(Debug)]
pub(super) struct Project {
    /// By task. The first is that of the plan, and tasks are in the plan's order.
    pub modes: Vec<Vec<Mode>>,
    pub before: Lists<Arc>,
    pub after: Lists<Arc>,
    pub capacities: Vec<u32>,
    /// Whether resources are all that its steps compete for, so that its best is likely the task's.
    pub is_whole: bool,
}

/// The latest users of a slot: those that share it now, and those that they had to wait for.
#[derive(Default)]
struct Users {
    access: Option<Access>,
    present: Vec<Arc>,
    past: Vec<Arc>,
}

/// Each arc with the task that it leads to.
fn precedences(tables: &Tables, activities: &[ActivityId]) -> Vec<(usize, Arc)> {
    let (space, task) = (tables.space, tables.space.task);
    let sharing = space.calendar.sharing(task);
    let (mut users, mut arcs) = (FxHashMap::<usize, Users>::default(), Vec::new());
    for (at, &id) in activities.iter().enumerate() {
        let mut uses = vec![(task.slots + id.index(), Access::Assign, true)];
        for (mark, number) in task.activity(id).marks().zip(0..) {
            let locks = sharing.ordering[mark].iter().map(|lock| (lock.slot(), lock.access()));
            let watches = task.transitions[mark].watched().iter().map(|&slot| (slot, Access::Read));
            let ordinary = locks.chain(watches).filter(|&(slot, _)| {
                sharing.resources.at(slot).is_none() && !space.calendar.has_windows(slot)
            });
            uses.extend(ordinary.map(|(slot, access)| (slot.index(), access, number > 0)));
        }
        uses.sort_by_key(|used| used.0);
        for same in uses.chunk_by(|a, b| a.0 == b.0) {
            let access = if same.iter().all(|used| used.1 == same[0].1) {
                same[0].1
            } else {
                Access::Assign
            };
            let users = users.entry(same[0].0).or_default();
            if users.access.replace(access) != Some(access) || access == Access::Assign {
                users.past = std::mem::take(&mut users.present);
            }
            arcs.extend(users.past.iter().map(|&arc| (at, arc)));
            users.present.push(Arc { task: at as u32, from_end: same.iter().any(|used| used.2) });
        }
    }
    arcs.sort_unstable_by_key(|&(at, arc)| (at, arc.task, !arc.from_end));
    arcs.dedup_by_key(|&mut (at, arc)| (at, arc.task));
    arcs
}

impl Project {
    /// `None` unless the plan is of whole activities, and some of them share a resource.
    pub fn new(tables: &Tables, plan: &Plan) -> Option<Self> {
        let (space, structure, task) = (tables.space, tables.structure, tables.space.task);
        let whole = |id: ActivityId| {
            let activity = task.activity(id);
            space
                .operator_at(activity.start)
                .filter(|&at| space.operators[at as usize].last == activity.end)
        };
        let activity =
            |step: &Move| task.transition(space.operators[step.operator as usize].first).activity;
        let activities: Vec<_> = plan.moves.iter().map(activity).collect();
        (activities.iter().all(|&id| whole(id).is_some()) && task.time_cost >= 0.0).then_some(())?;
        let is_claimed = |id: &&ActivityId| !structure.resources.claims[id.index()].is_empty();
        let claimants = activities.iter().filter(is_claimed).count();
        (claimants > 1).then_some(())?;

        let (mut numbers, mut capacities) = (FxHashMap::default(), Vec::new());
        let mut mode = |id: ActivityId, step: Move| {
            let activity = task.activity(id);
            let duration = usual_duration(task, activity);
            let windows = space.calendar.start_windows(
                task,
                Operator::whole(activity),
                Bounds::exactly(duration),
            );
            let (mut claims, mut spends) = (SmallVec::new(), SmallVec::new());
            for claim in &structure.resources.claims[id.index()] {
                let own = &structure.resources.list[claim.resource as usize];
                let resource = *numbers.entry(claim.resource).or_insert_with(|| {
                    capacities.push(own.capacity);
                    capacities.len() as u32 - 1
                });
                (claim.units <= own.capacity).then_some(())?;
                let claim = Claim { resource, ..*claim };
                if own.kind == Kind::Budget { spends.push(claim) } else { claims.push(claim) }
            }
            Some(Mode {
                step,
                duration,
                cost: activity.cost,
                claims,
                spends,
                windows: windows.unwrap_or_default(),
            })
        };
        let mut modes = Vec::new();
        for (&id, &step) in activities.iter().zip(&plan.moves) {
            let mut all = vec![mode(id, step)?];
            let others = structure.alternatives.of(id).iter().filter(|&&other| other != id);
            all.extend(
                others.take(MAX_MODES).filter_map(|&other| mode(other, Move::once(whole(other)?))),
            );
            modes.push(all);
        }
        let arcs = precedences(tables, &activities);
        let reversed =
            arcs.iter().map(|&(at, arc)| (arc.task as usize, Arc { task: at as u32, ..arc }));
        let has_routes = plan.moves.iter().any(|&step| tables.links.place(step).is_some());
        let mut project = Self {
            before: Lists::grouped(modes.len(), arcs.iter().copied()),
            after: Lists::grouped(modes.len(), reversed),
            is_whole: !has_routes && 10 * claimants >= 8 * modes.len(),
            modes,
            capacities,
        };
        project.drop_idle_resources();
        Some(project)
    }

    /// Drops the resources whose users all follow one another anyway, such as a job's own lock.
    fn drop_idle_resources(&mut self) {
        let (mut last, mut is_contested) =
            (vec![None; self.capacities.len()], vec![false; self.capacities.len()]);
        for (modes, task) in self.modes.iter().zip(0..) {
            for claim in modes.iter().flat_map(|mode| &mode.claims) {
                let earlier =
                    last[claim.resource as usize].replace(task).filter(|&other| other != task);
                let follows = |task_before| {
                    self.before[task as usize].contains(&Arc { task: task_before, from_end: true })
                };
                is_contested[claim.resource as usize] |= !earlier.is_none_or(follows);
            }
        }
        for mode in self.modes.iter_mut().flatten() {
            mode.claims.retain(|claim| is_contested[claim.resource as usize]);
        }
    }

    pub fn len(&self) -> usize {
        self.modes.len()
    }

    /// The work that went into building it.
    pub fn work(&self) -> u64 {
        self.modes.iter().map(|modes| 300 + 60 * modes.len() as u64).sum()
    }

    /// Whether no two tasks can share a resource at one time, so that each has a plain sequence.
    pub fn is_disjunctive(&self) -> bool {
        let is_alone = |claim: &Claim| {
            2 * u64::from(claim.units) > self.capacities[claim.resource as usize].into()
        };
        self.modes.iter().flatten().all(|mode| mode.claims.iter().all(is_alone))
    }

    /// Whether the makespan is all that the order and the modes decide.
    pub fn is_plain(&self) -> bool {
        let is_open = |mode: &Mode| {
            mode.windows.iter().all(|window| window.upper >= crate::ground::FOREVER / 2)
        };
        self.modes.iter().all(|modes| {
            modes
                .iter()
                .all(|mode| mode.cost == modes[0].cost && mode.spends.is_empty() && is_open(mode))
        })
    }
}

/// Keeps an improver's own picture of the best plan, and renews it when another has beaten that.
#[derive(Debug)]
pub(super) struct Standing {
    /// The value of the best plan that the picture knows of.
    value: f64,
    /// The work since its own last gain, and the most that it is allowed before it rests.
    pub idle: u64,
    pub patience: u64,
    pub share: f64,
}

impl Default for Standing {
    fn default() -> Self {
        Self { value: f64::INFINITY, idle: 0, patience: 0, share: 1.0 }
    }
}

impl Standing {
    /// The share of an improver whose picture is the whole problem.
    const WHOLE: f64 = 100.0;

    pub fn is_behind(&self, best: &Plan) -> bool {
        best.score.value < self.value - 1e-3 * best.score.value.abs()
    }

    pub fn share(&self, best: &Plan) -> f64 {
        if self.idle < self.patience {
            self.share
        } else if self.is_behind(best) {
            self.share.max(0.5)
        } else {
            0.0
        }
    }

    pub fn renew(&mut self, best: &Plan, project: Option<&Project>) {
        let is_whole = project.is_some_and(|project| project.is_whole);
        let size = project.map_or(0, |project| project.len() as u64);
        *self = Self {
            value: best.score.value,
            idle: 0,
            patience: if is_whole { u64::MAX } else { 3000 * size },
            share: if is_whole { Self::WHOLE } else { 1.0 },
        };
    }

    pub fn learn(&mut self, value: Option<f64>) {
        self.value = self.value.min(value.unwrap_or(f64::INFINITY));
    }
}
