//! The delete-free task: subgoals, and the achievers that lead from some to others.

mod builder;
mod pushes;

use builder::Builder;
use std::sync::OnceLock;

use super::achiever::{Achiever, Cause, Change, Draft, NONE, Subgoal};
use super::numeric::{Numeric, Push};
use crate::engine::{Engine, Move, Space};
use crate::ground::{
    Bounds, Clock, DURATION, Effect, FOREVER, Fact, Process, Task, Test, TestKind, Ticks,
    TransitionId,
};
use crate::lists::Lists;
use crate::schedule::Operator;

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
    /// By operator, where durations are solved for: the longest of its activity.
    pub(super) longest: Vec<Ticks>,
    pub(super) first_comparison: Subgoal,
    first_disjunction: Subgoal,
    pub(super) first_applied: Subgoal,
    pub(super) subgoals: usize,
    /// By literal: whether anything gives it.
    attainable: Vec<bool>,
    given_by: OnceLock<Lists<u32>>,
}

impl Relaxed {
    pub fn new(space: &Space) -> Self {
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
            longest: Vec::new(),
            first_comparison,
            first_disjunction,
            first_applied,
            subgoals: first_applied as usize
                + if space.interleaves { space.operators.len() } else { 0 },
            attainable: vec![false; first_comparison as usize],
            given_by: OnceLock::new(),
        };
        let mut builder =
            Builder { space, task, relaxed: &mut relaxed, derived: vec![false; task.facts()] };
        task.axioms.iter().for_each(|axiom| builder.derived[axiom.head.index()] = true);
        builder.build();
        let applied = first_applied..relaxed.subgoals as u32;
        relaxed.numeric = pushes::analyse(task, &mut relaxed);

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
        20 * self.size() as u64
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

    /// The achievers that leave nothing running and bring a comparison nearer by a constant,
    /// with their lengths.
    pub fn adders(&self, subgoal: Subgoal) -> impl Iterator<Item = (u32, Ticks)> {
        let form = self.numeric.form_of.get(subgoal.wrapping_sub(self.first_comparison) as usize);
        let forms = form.filter(|&&form| form < self.numeric.fillers.len()).into_iter();
        forms.flat_map(|&form| &self.numeric.fillers[form]).filter_map(|&(achiever, push)| {
            let length = self.lengths.get(self.achievers[achiever as usize].operator as usize)?;
            (matches!(push, Push::By(_)) && length.1 == 0).then_some((achiever, length.0))
        })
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
