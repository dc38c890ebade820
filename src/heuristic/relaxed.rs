//! The delete-free task: subgoals, and the achievers that lead from some to others.

use std::sync::OnceLock;

use super::mutex::Mutexes;
use super::numeric::{Change, Numeric};
use crate::engine::{Engine, Move, Operator, Space};
use crate::ground::{
    Bounds, DURATION, Effect, FOREVER, Fact, Process, Task, Test, TestKind, Ticks, TransitionId,
};
use crate::lists::Lists;

/// A literal, a comparison, a disjunction, or that an operator of a split activity has been applied.
pub(crate) type Subgoal = u32;

pub(super) const NONE: u32 = u32::MAX;

/// What makes an achiever take place.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Cause {
    Operator,
    /// An event on a clock, which one waits for.
    Clock,
    /// A process; its repetitions are steps of time.
    Process,
    Event,
    /// An axiom, or an alternative of a disjunction.
    Free,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Achiever {
    pub cause: Cause,
    /// The operator behind it, or `NONE`.
    pub operator: u32,
    /// The achiever that it is a conditional effect or variant of; otherwise itself.
    pub main: u32,
}

pub(crate) struct Relaxed {
    pub(super) achievers: Vec<Achiever>,
    pub(super) needs: Lists<Subgoal>,
    pub(super) gives: Lists<Subgoal>,
    pub(super) changes: Lists<Change>,
    pub(super) numeric: Numeric,
    /// By subgoal, the achievers that need it.
    pub(super) needed_by: Lists<u32>,
    /// By achiever: whether the goal can depend on it.
    pub(super) relevant: Vec<bool>,
    pub(super) goal: Vec<Subgoal>,
    /// The facts whose being false, and being true, is some subgoal.
    pub(super) wanted: [Vec<u64>; 2],
    /// By operator: how long it takes, and how much later the next one of its activity can come.
    pub(super) lengths: Vec<(Ticks, Ticks)>,
    pub(super) first_comparison: Subgoal,
    first_disjunction: Subgoal,
    pub(super) first_applied: Subgoal,
    pub(super) subgoals: usize,
    /// By literal: whether anything gives it.
    attainable: Vec<bool>,
    pub(super) mutexes: Option<Mutexes>,
    given_by: OnceLock<Lists<u32>>,
}

/// An achiever while it is put together from consecutive marks.
#[derive(Default)]
pub(super) struct Draft {
    pub needs: Vec<Subgoal>,
    pub gives: Vec<Subgoal>,
    pub changes: Vec<Change>,
}

impl Relaxed {
    /// With `mutexes`, operators and states that pairs of facts show to be useless are left out.
    pub fn new(space: &Space, mutexes: bool) -> Self {
        let task = space.task;
        let first_comparison = 2 * task.facts() as u32;
        let first_disjunction = first_comparison + task.comparisons.len() as u32;
        let first_applied = first_disjunction + task.disjunctions.len() as u32;
        let mut relaxed = Self {
            achievers: Vec::new(),
            needs: Lists::default(),
            gives: Lists::default(),
            changes: Lists::default(),
            numeric: Numeric::default(),
            needed_by: Lists::default(),
            relevant: Vec::new(),
            goal: Vec::new(),
            wanted: [0, 1].map(|_| vec![0; task.facts().div_ceil(64)]),
            lengths: Vec::new(),
            first_comparison,
            first_disjunction,
            first_applied,
            subgoals: first_applied as usize
                + if space.interleaves { space.operators.len() } else { 0 },
            attainable: vec![false; first_comparison as usize],
            mutexes: mutexes.then(|| Mutexes::new(space)).flatten(),
            given_by: OnceLock::new(),
        };
        let mut builder =
            Builder { space, task, relaxed: &mut relaxed, derived: vec![false; task.facts()] };
        task.axioms.iter().for_each(|axiom| builder.derived[axiom.head.index()] = true);
        builder.build();
        let applied = first_applied..relaxed.subgoals as u32;
        relaxed.numeric = Numeric::new(task, &mut relaxed);

        relaxed.keep_relevant(applied);
        relaxed
    }

    /// Drops the subgoals and achievers that the goal cannot depend on, and indexes the rest.
    fn keep_relevant(&mut self, applied: std::ops::Range<Subgoal>) {
        let mut needed: Vec<_> =
            (0..self.subgoals as u32).map(|subgoal| applied.contains(&subgoal)).collect();
        self.goal.iter().for_each(|&goal| needed[goal as usize] = true);
        let mut pushed = vec![false; self.numeric.forms.len()];
        self.relevant = vec![false; self.achievers.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (form, pushed) in pushed.iter_mut().enumerate() {
                *pushed = *pushed
                    || self.numeric.levels[form].iter().any(|level| needed[level.1 as usize]);
            }
            for achiever in (0..self.achievers.len()).rev() {
                if !self.relevant[achiever]
                    && (self.gives[achiever].iter().any(|&given| needed[given as usize])
                        || self.numeric.pushes[achiever].iter().any(|push| pushed[push.0 as usize]))
                {
                    self.relevant[achiever] = true;
                    self.needs[achiever].iter().for_each(|&need| {
                        changed |= !std::mem::replace(&mut needed[need as usize], true)
                    });
                }
            }
        }
        self.gives.retain(|given| needed[given as usize]);
        self.numeric.levels.retain(|level| needed[level.1 as usize]);
        self.numeric.pushes.retain(|push| pushed[push.0 as usize]);
        self.numeric.gauged = (0..pushed.len()).filter(|&form| pushed[form]).collect();
        let needs = self.needs.pairs().filter(|&(achiever, _)| self.relevant[achiever]);
        self.needed_by = Lists::grouped(
            self.subgoals,
            needs.map(|(achiever, subgoal)| (subgoal as usize, achiever as u32)),
        );
        for literal in (0..self.first_comparison as usize).filter(|&literal| needed[literal]) {
            self.wanted[literal % 2][literal / 128] |= 1 << (literal / 2 % 64);
        }
    }

    /// Adds an achiever; `main` is `NONE` for one that stands alone.
    pub(super) fn add(&mut self, mut achiever: Achiever, draft: &mut Draft) -> u32 {
        let number = self.achievers.len() as u32;
        achiever.main = achiever.main.min(number);
        self.achievers.push(achiever);
        for &given in draft.gives.iter().filter(|&&given| given < self.first_comparison) {
            self.attainable[given as usize] = true;
        }
        draft.needs.sort_unstable();
        draft.needs.dedup();
        self.needs.push(draft.needs.iter().copied());
        self.gives
            .push(draft.gives.drain(..).filter(|given| draft.needs.binary_search(given).is_err()));
        self.changes.push(draft.changes.drain(..));
        number
    }

    pub fn size(&self) -> usize {
        self.achievers.len() + self.subgoals
    }

    pub fn subgoals(&self) -> usize {
        self.subgoals
    }

    /// The work that went into building it.
    pub fn work(&self) -> u64 {
        20 * self.size() as u64 + self.mutexes.as_ref().map_or(0, |mutexes| mutexes.work)
    }

    /// The literals that the marks from this one to its activity's end take away for good.
    pub fn doomed<'t>(
        &'t self,
        task: &'t Task,
        from: TransitionId,
    ) -> impl Iterator<Item = Subgoal> + 't {
        let marks = &task.transitions[from.index()..=task.activity_of(from).end.index()];
        marks.iter().flat_map(|mark| &mark.effects).filter_map(|effect| {
            let (Effect::Set(fact) | Effect::Clear(fact)) = *effect else { return None };
            Some(Self::literal(fact, matches!(effect, Effect::Clear(_))))
                .filter(|&lost| !self.attainable[lost as usize])
        })
    }

    pub fn needs(&self, achiever: u32) -> &[Subgoal] {
        &self.needs[achiever as usize]
    }

    pub fn literal(fact: Fact, value: bool) -> Subgoal {
        2 * fact.0 + u32::from(value)
    }

    /// The test that a subgoal stands for, if the engine can judge it.
    pub fn test(&self, subgoal: Subgoal) -> Option<Test> {
        if subgoal < self.first_comparison {
            Some(Test::literal(Fact(subgoal / 2), subgoal % 2 == 1))
        } else if subgoal < self.first_disjunction {
            Some(Test::comparison((subgoal - self.first_comparison) as usize))
        } else {
            (subgoal < self.first_applied)
                .then(|| Test::any((subgoal - self.first_disjunction) as usize))
        }
    }

    /// The move that brings an achiever about.
    pub fn move_of(&self, achiever: u32) -> Option<Move> {
        let achiever = self.achievers[achiever as usize];
        match achiever.cause {
            Cause::Operator => Some(Move::once(achiever.operator)),
            Cause::Clock => Some(Move::JUMP),
            Cause::Process => Some(Move::once(Move::WAIT)),
            Cause::Event | Cause::Free => None,
        }
    }

    /// The achievers that give a subgoal outright.
    pub fn given_by(&self, subgoal: Subgoal) -> &[u32] {
        if subgoal == NONE {
            return &[];
        }
        let given =
            || self.gives.pairs().map(|(achiever, subgoal)| (subgoal as usize, achiever as u32));
        &self.given_by.get_or_init(|| Lists::grouped(self.subgoals, given()))[subgoal as usize]
    }
}

struct Builder<'a> {
    space: &'a Space<'a>,
    task: &'a Task,
    relaxed: &'a mut Relaxed,
    derived: Vec<bool>,
}

impl Builder<'_> {
    fn build(&mut self) {
        let (task, mut draft) = (self.task, Draft::default());
        let mut engine = Engine::new(self.space);
        let initial = engine.initial();
        for (&operator, number) in self.space.operators.iter().zip(0..) {
            if self.relaxed.mutexes.as_ref().is_some_and(|mutexes| !mutexes.useful[number as usize])
            {
                self.relaxed.lengths.push((0, 0));
                continue;
            }
            let activity = task.activity_of(operator.first);
            let duration = initial
                .as_ref()
                .and_then(|state| engine.duration(activity, state))
                .unwrap_or(Bounds::ZERO);
            self.operator(operator, number, duration, &mut draft);
        }

        let alone =
            |builder: &mut Self, tests: &[Test], gives: Option<Subgoal>, effects: &[Effect]| {
                let cause = if gives.is_some() { Cause::Free } else { Cause::Event };
                let free = Achiever { cause, operator: NONE, main: NONE };
                let mut draft = Draft { gives: gives.into_iter().collect(), ..Draft::default() };
                builder.require(tests, &mut draft);
                Self::take_effects(effects, &mut draft);
                let main = builder.relaxed.add(free, &mut draft);
                builder.conditionals(effects, Achiever { main, ..free }, &draft.needs);
            };
        for event in &task.events {
            alone(self, &event.precondition, None, &event.effects);
        }
        for axiom in &task.axioms {
            alone(self, &axiom.body, Some(Relaxed::literal(axiom.head, true)), &[]);
        }
        for (alternatives, subgoal) in
            task.disjunctions.iter().zip(self.relaxed.first_disjunction..)
        {
            alternatives.iter().for_each(|tests| alone(self, tests, Some(subgoal), &[]));
        }
        task.processes.iter().for_each(|process| self.process(process, None));
        let mut draft = Draft::default();
        self.require(&task.goal, &mut draft);
        self.relaxed.goal = draft.needs;
    }

    fn operator(&mut self, operator: Operator, number: u32, duration: Bounds, draft: &mut Draft) {
        let (task, policy) = (self.task, self.space.policy);
        let id = task.transition(operator.first).activity;
        let activity = task.activity(id);
        let due = |mark: u32| task.transition(TransitionId(mark)).at.due(duration);
        let (from, to) = (due(operator.first.0).lower, due(operator.last.0).lower);
        let length = if task.is_timeline(id) { 0 } else { (to - from).max(0) };
        let pause = if operator.last == activity.end {
            0
        } else {
            due(operator.last.0 + 1).lower - from - length
        };
        self.relaxed.lengths.push((length, pause.clamp(0, FOREVER)));

        draft.needs.clear();
        draft.gives.clear();
        draft.changes.clear();
        let applied = self.relaxed.first_applied + number;
        draft.needs.extend((operator.first != activity.start).then(|| applied - 1));
        // Only the network's policies demand an invariant after every single mark.
        let (mut possible, eager) = (true, policy.uses_network());
        for mark in operator.marks().map(|mark| task.transition(mark)) {
            possible &= !eager || self.require(mark.invariant(), draft);
            possible &= self.require(&mark.precondition, draft);
            Self::take_effects(&mark.effects, draft);
        }
        let ahead = (operator.last != activity.end)
            .then(|| task.transition(TransitionId(operator.last.0 + 1)).invariant());
        let mut resting = None;
        match ahead {
            Some(invariant) if eager => possible &= self.require(invariant, draft),
            Some(invariant) if !invariant.is_empty() => {
                let mut later = Draft {
                    gives: draft.gives.clone(),
                    changes: draft.changes.clone(),
                    needs: draft.needs.clone(),
                };
                // Another mark of the same instant may yet mend what this one breaks.
                self.require(invariant, &mut later);
                resting =
                    Some(Draft { needs: later.needs, gives: vec![applied], changes: Vec::new() });
            }
            _ => {}
        }
        if !possible {
            return;
        }
        let whole = operator.first == activity.start && operator.last == activity.end;
        draft
            .gives
            .extend((!whole && self.space.interleaves && resting.is_none()).then_some(applied));
        if whole {
            let rates = activity.processes.iter().flat_map(|process| &process.rates);
            draft.changes.extend(
                rates.map(|&(var, value)| Change::increase(var, value, task.time.units(length))),
            );
        }
        let on_clock = policy.step().is_some()
            && operator.first != activity.start
            && due(operator.first.0).is_fixed();
        let achiever = Achiever {
            cause: if on_clock { Cause::Clock } else { Cause::Operator },
            operator: number,
            main: NONE,
        };
        let main = self.relaxed.add(achiever, draft);
        if let Some(mut resting) = resting {
            self.relaxed.add(Achiever { main, ..achiever }, &mut resting);
        }
        for mark in operator.marks() {
            self.conditionals(
                &task.transition(mark).effects,
                Achiever { main, ..achiever },
                &draft.needs,
            );
        }
        if !whole && operator.first == activity.start {
            activity.processes.iter().for_each(|process| self.process(process, Some(applied)));
        }
    }

    fn process(&mut self, process: &Process, started: Option<Subgoal>) {
        let step =
            self.task.time.units(self.space.policy.step().unwrap_or(self.task.time.per_unit));
        let mut draft = Draft { needs: started.into_iter().collect(), ..Draft::default() };
        self.require(&process.precondition, &mut draft);
        draft
            .changes
            .extend(process.rates.iter().map(|&(var, value)| Change::increase(var, value, step)));
        self.relaxed
            .add(Achiever { cause: Cause::Process, operator: NONE, main: NONE }, &mut draft);
    }

    fn conditionals(&mut self, effects: &[Effect], achiever: Achiever, needs: &[Subgoal]) {
        for effect in effects {
            if let Effect::When(when) = effect {
                let mut draft = Draft { needs: needs.to_vec(), ..Draft::default() };
                self.require(&when.condition, &mut draft);
                Self::take_effects(&when.effects, &mut draft);
                self.relaxed.add(achiever, &mut draft);
            }
        }
    }

    /// Adds the tests that the draft's own earlier effects do not settle. False if those falsify one.
    fn require(&self, tests: &[Test], draft: &mut Draft) -> bool {
        for test in tests {
            let subgoal = match test.kind() {
                TestKind::Literal(fact, value) => {
                    let literal = Relaxed::literal(fact, value);
                    if draft.gives.contains(&(literal ^ 1)) {
                        return false;
                    }
                    let assumed = fact.index() < self.space.unread_facts
                        || (!value && self.derived[fact.index()]);
                    (!assumed && !draft.gives.contains(&literal)).then_some(literal)
                }
                TestKind::Comparison(index) => {
                    let mut read = self.task.comparisons[index].value.variables();
                    let unknown = read.any(|var| {
                        var == DURATION || draft.changes.iter().any(|change| change.var == var)
                    });
                    (!unknown).then_some(self.relaxed.first_comparison + index as u32)
                }
                TestKind::Any(index) => Some(self.relaxed.first_disjunction + index as u32),
            };
            draft.needs.extend(subgoal);
        }
        true
    }

    /// Adds the unconditional effects, which override the draft's earlier ones.
    fn take_effects(effects: &[Effect], draft: &mut Draft) {
        let earlier = !draft.gives.is_empty();
        for effect in effects {
            match *effect {
                Effect::Clear(fact) | Effect::Set(fact) => {
                    let literal = Relaxed::literal(fact, matches!(effect, Effect::Set(_)));
                    if earlier {
                        draft.gives.retain(|&given| given | 1 != literal | 1);
                    }
                    draft.gives.push(literal);
                }
                Effect::Assign(var, value) => {
                    draft.changes.push(Change { var, value, factor: None })
                }
                Effect::Increase(var, value) => {
                    draft.changes.push(Change::increase(var, value, 1.0))
                }
                Effect::When(_) => {}
            }
        }
    }
}
