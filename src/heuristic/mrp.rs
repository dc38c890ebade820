//! Walks back from the goal through best achievers: the relaxed plan, its size, its helpful moves.

mod agenda;
mod debts;
mod extract;

use super::achiever::{Cause, NONE, Subgoal};
use super::balance::{Balance, Shortage};
use super::baseline::UNREACHED;
use super::explore::{Cost, Exploration};
use super::numeric::Push;
use super::relaxed::Relaxed;
use crate::engine::{Move, Space, State};
use crate::ground::{FOREVER, Ticks, TransitionId};
use crate::schedule::Network;

/// What a need adds to the estimate if a running activity is about to take it away for good.
const DOOMED: u32 = 5;
/// What a start adds to the estimate if its activity could never end.
const STUCK: u32 = 20;

/// Which goals the relaxed plan is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Focus {
    All,
    /// The cheapest of those that do not hold. The rest are not explored.
    Nearest,
    /// The one with the earliest deadline, and of those the cheapest.
    Urgent,
    /// The first on an agenda that does not hold.
    Agenda,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Guide {
    pub cost: Cost,
    pub focus: Focus,
    /// Whether the relaxed plan also fetches the resources that it would run out of.
    pub balance: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Estimate {
    /// The goals that do not hold; with an agenda, all from the first that does not.
    pub goals: u32,
    pub steps: u32,
}

/// An achiever in the relaxed plan, which lists each after those it needs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PlanStep {
    pub achiever: u32,
    /// Past the last subgoal, if the step only replenishes a resource.
    pub subgoal: Subgoal,
    pub repeats: u32,
    /// Whether it is there for other subgoals too.
    pub shared: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Visit {
    New,
    /// Its achiever's needs have been collected.
    Supported,
    /// Its achiever's needs all hold.
    Ready,
}

/// How an achiever takes part in the relaxed plan.
#[derive(Clone, Copy)]
struct Part {
    /// The evaluation that this describes.
    stamp: u32,
    most: u32,
    step: u32,
}

pub(crate) struct Mrp<'a> {
    exploration: Exploration<'a>,
    focus: Focus,
    /// By goal, the time after which none of its achievers can take place.
    deadlines: Vec<Ticks>,
    is_goal: Vec<bool>,
    agenda: Vec<Subgoal>,
    /// The latest place on the agenda whose goal was found to be out of reach.
    blocked: usize,
    /// So many goals at the head of the agenda are protected.
    protected: usize,
    balance: Option<Balance>,
    /// The achievers in the relaxed plan.
    taken: Vec<u32>,
    stamp: u32,
    visited: Vec<u32>,
    parts: Vec<Part>,
    goals: Vec<(Ticks, u32, Subgoal)>,
    ends: Vec<Subgoal>,
    stack: Vec<(Subgoal, Visit)>,
    steps: u64,
    waiting: u32,
    pub plan: Vec<PlanStep>,
    /// The relaxed plan's moves whose needs all hold, each with its smallest count of repetitions.
    pub helpful: Vec<Move>,
}

impl<'a> Mrp<'a> {
    pub fn new(space: &'a Space<'a>, relaxed: &'a Relaxed, guide: Guide) -> Self {
        let deadline = |&goal: &Subgoal| {
            if !matches!(guide.focus, Focus::Urgent | Focus::Agenda) {
                return 0;
            }
            let operators = relaxed
                .given_by(goal)
                .iter()
                .map(|&a| space.operators.get(relaxed.achievers[a as usize].operator as usize));
            operators
                .map(|operator| {
                    operator.map_or(FOREVER, |&operator| space.calendar.deadline(operator))
                })
                .max()
                .unwrap_or(FOREVER)
        };
        let mut is_goal = vec![false; relaxed.subgoals];
        relaxed.goal.iter().for_each(|&goal| is_goal[goal as usize] = true);
        Self {
            exploration: Exploration::new(space, relaxed, guide.cost),
            agenda: Vec::new(),
            blocked: 0,
            protected: 0,
            balance: (guide.balance && !relaxed.numeric.forms.is_empty())
                .then(|| Balance::new(relaxed)),
            taken: Vec::new(),
            focus: guide.focus,
            deadlines: relaxed.goal.iter().map(deadline).collect(),
            is_goal,
            stamp: 0,
            visited: vec![0; relaxed.subgoals],
            parts: vec![Part { stamp: 0, most: 0, step: NONE }; relaxed.achievers.len()],
            goals: Vec::new(),
            ends: Vec::new(),
            stack: Vec::new(),
            steps: 0,
            waiting: 0,
            plan: Vec::new(),
            helpful: Vec::new(),
        }
    }

    pub fn work(&self) -> u64 {
        self.exploration.work
    }

    /// Perturbs the costs. The goal at which a search got `stuck` goes to the head of the agenda;
    /// without one the agenda is shuffled.
    pub fn vary(&mut self, seed: u64, stuck: Option<Estimate>) {
        let mut random = fastrand::Rng::with_seed(seed);
        self.protect(0);
        self.exploration.perturb(&mut random);
        let place = stuck.and_then(|stuck| self.agenda.len().checked_sub(stuck.goals as usize));
        let blocked = std::mem::take(&mut self.blocked);
        match place
            .map(|place| place.max(blocked))
            .filter(|&place| place > 0 && place < self.agenda.len())
        {
            Some(place) => self.agenda[..=place].rotate_right(1),
            None => random.shuffle(&mut self.agenda),
        }
    }

    pub fn shun(&mut self, operators: &[u32]) {
        self.exploration.shun(operators);
    }

    /// Until the costs are next perturbed, counts each operator as so many more steps.
    pub fn surcharge(&mut self, steps: impl Fn(usize) -> u32) {
        self.exploration.surcharge(steps);
    }

    /// Puts the goals on the agenda in the order of their ranks.
    pub fn set_agenda(&mut self, rank: impl Fn(crate::ground::Test) -> usize) {
        let relaxed = self.exploration.relaxed;
        self.protect(0);
        self.agenda.clone_from(&relaxed.goal);
        self.agenda.sort_by_cached_key(|&goal| relaxed.test(goal).map(&rank));
    }

    fn holds(&self, subgoal: Subgoal) -> bool {
        let label = self.exploration.labels[subgoal as usize];
        label.achiever == NONE && label.cost != UNREACHED
    }

    /// `None` if the goal is out of reach even of the relaxed task.
    pub fn evaluate(&mut self, state: &State, network: Option<&Network>) -> Option<Estimate> {
        let relaxed = self.exploration.relaxed;

        if self.focus == Focus::Agenda {
            let holds = |&goal: &Subgoal| {
                let literal = relaxed.test(goal).and_then(|test| test.as_literal());
                literal.is_none_or(|(fact, value)| state.has(fact) == value)
            };
            self.protect(self.agenda.iter().take_while(|goal| holds(goal)).count());
        }
        self.exploration.begin(state, network);
        self.stamp += 1;
        (self.steps, self.waiting) = (0, 0);
        self.plan.clear();
        self.taken.clear();
        self.helpful.clear();
        self.goals.clear();
        self.ends.clear();

        let mut open = relaxed.goal.iter().filter(|&&goal| !self.holds(goal)).count();
        if self.focus == Focus::Nearest && open > 0 {
            let nearest = loop {
                let subgoal = self.exploration.advance(UNREACHED)?;
                if self.is_goal[subgoal as usize] && !self.holds(subgoal) {
                    break subgoal;
                }
            };
            self.goals.push((0, 0, nearest));
        } else if self.focus == Focus::Agenda && open > 0 {
            if self.agenda.is_empty() {
                self.agenda = self.first_agenda();
            }
            let place = self.agenda.iter().position(|&goal| !self.holds(goal))?;
            if self.exploration.cost(self.agenda[place]) == UNREACHED {
                self.blocked = self.blocked.max(place);
                return None;
            }
            self.goals.push((0, 0, self.agenda[place]));
            open = self.agenda.len() - place;
        } else {
            for (at, &goal) in relaxed.goal.iter().enumerate() {
                if !self.holds(goal) {
                    let cost =
                        Some(self.exploration.cost(goal)).filter(|&cost| cost != UNREACHED)?;
                    self.goals.push((self.deadlines[at], cost, goal));
                }
            }
            self.goals.sort_unstable();
            self.goals.truncate(if self.focus == Focus::All { open } else { 1 });
        }
        // What is running has to end, so those needs come first. The timeline ends by itself, and to
        // count its marks would make a deadline's passing look like progress.
        let task = self.exploration.space.task;
        for run in &state.running {
            let end = self.end_of(run.next);
            (self.exploration.cost(end) != UNREACHED).then_some(())?;
            if open == 0 || !task.is_on_timeline(run.next) {
                self.collect(end);
            }
        }
        for at in 0..self.goals.len() {
            self.collect(self.goals[at].2);
            while let Some(end) = self.ends.pop() {
                if self.exploration.cost(end) == UNREACHED {
                    self.steps += u64::from(STUCK);
                } else {
                    self.collect(end);
                }
            }
        }
        if let Some(balance) = &mut self.balance {
            let plan =
                self.taken.iter().map(|&achiever| (achiever, self.parts[achiever as usize].most));
            for shortage in balance.shortages(relaxed, state, plan) {
                self.replenish(&shortage);
            }
        }
        for run in state.running.iter().filter(|run| !task.is_on_timeline(run.next)) {
            for lost in relaxed.doomed(task, run.next) {
                let needers =
                    self.plan.iter().filter(|step| relaxed.needs(step.achiever).contains(&lost));
                self.steps += u64::from(DOOMED) * needers.count() as u64;
            }
        }
        if self.exploration.space.policy.solves_times() {
            self.weigh_debts(state);
        }
        self.exploration.work += 12 * self.plan.len() as u64;
        let steps = (self.steps + u64::from(self.waiting)).min(u32::MAX.into()) as u32;
        Some(Estimate { goals: open as u32, steps })
    }
}
