//! Lower bounds on when each literal can hold, given the windows and what has been refuted; and the
//! shortest chain from a goal that never holds to what stops it.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::ranges::Ranges;
use super::wording::{condition, name};
use crate::budget::Budget;
use crate::ground::{
    Activity, Bounds, Clock, Effect, Explanation, FOREVER, Link, Task, Test, TestKind, Ticks,
    flatten,
};
use crate::model::decimal;
use crate::schedule::{Calendar, Operator};

/// By activity: why it can never run.
pub(super) type Refuted = FxHashMap<usize, (&'static str, Link)>;

#[derive(Clone, Copy)]
enum Block {
    Needs(Test),
    /// No window has room for a start from this time on.
    Window(Ticks),
    Refuted,
}

pub(super) struct Earliest<'a> {
    task: &'a Task,
    calendar: &'a Calendar,
    ranges: &'a Ranges<'a>,
    refuted: &'a Refuted,
    /// By fact and value.
    times: Vec<[Ticks; 2]>,
    /// By activity: what keeps it from its end.
    blocks: Vec<Option<Block>>,
    changed: bool,
}

fn duration(activity: &Activity) -> Bounds {
    if let Clock::Constant(bounds) = activity.clock {
        bounds
    } else {
        Bounds { lower: 0, upper: FOREVER }
    }
}

impl<'a> Earliest<'a> {
    pub fn new(
        task: &'a Task,
        calendar: &'a Calendar,
        ranges: &'a Ranges,
        refuted: &'a Refuted,
        budget: &Budget,
    ) -> Option<Self> {
        let mut times = vec![[0, FOREVER]; task.facts()];
        task.initial_facts.iter().for_each(|fact| times[fact.index()] = [FOREVER, 0]);
        times.iter_mut().zip(&ranges.wild_facts).filter(|it| *it.1).for_each(|it| *it.0 = [0, 0]);
        let mut this =
            Self { task, calendar, ranges, refuted, times, blocks: Vec::new(), changed: true };
        while std::mem::take(&mut this.changed) {
            budget.check().ok()?;
            this.blocks =
                (0..task.activities.len()).map(|number| this.relax(number).err()).collect();
        }
        Some(this)
    }

    fn time(&self, test: Test) -> Ticks {
        match test.kind() {
            TestKind::Literal(fact, value) => self.times[fact.index()][usize::from(value)],
            TestKind::Comparison(index) => FOREVER * Ticks::from(self.ranges.exclude(index)),
            TestKind::Any(index) => {
                let times =
                    self.task.disjunctions[index].iter().filter_map(|tests| self.all(tests).ok());
                times.min().unwrap_or(FOREVER)
            }
        }
    }

    fn all(&self, tests: &[Test]) -> Result<Ticks, Block> {
        tests.iter().try_fold(0, |latest: Ticks, &test| match self.time(test) {
            FOREVER.. => Err(Block::Needs(test)),
            time => Ok(latest.max(time)),
        })
    }

    /// Lets the activity's marks fire as early as they can.
    fn relax(&mut self, number: usize) -> Result<(), Block> {
        let (task, activity) = (self.task, &self.task.activities[number]);
        if self.refuted.contains_key(&number) {
            return Err(Block::Refuted);
        }
        let (marks, duration) = (task.marks(activity), duration(activity));
        let (mut start, mut time) = (0, 0);
        for (at, mark) in marks.iter().enumerate() {
            let (before, invariant) = (self.all(&mark.precondition)?, self.all(mark.invariant())?);
            // The first invariant has to hold from the start on, but may rest on the start's effects.
            if at <= 1 {
                let ready = start.max(if at == 0 { before } else { invariant });
                let fitted =
                    self.calendar.earliest_start(task, Operator::whole(activity), duration, ready);
                let asked = self.all(&marks[0].precondition)?.max(invariant);
                start = fitted.ok_or(Block::Window(asked))?;
            }
            time = time.max(start + mark.at.due(duration).lower).max(before).max(invariant);
            for (_, effect) in flatten(&mark.effects) {
                if let Effect::Set(fact) | Effect::Clear(fact) = effect {
                    let known = &mut self.times[fact.index()]
                        [usize::from(matches!(effect, Effect::Set(_)))];
                    self.changed |= time < *known;
                    *known = time.min(*known);
                }
            }
        }
        Ok(())
    }

    /// By mark: whether its activity can run to its end.
    pub fn alive(&self) -> Vec<bool> {
        self.task
            .transitions
            .iter()
            .map(|mark| self.blocks[mark.activity.index()].is_none())
            .collect()
    }

    /// The chain for the first goal that never holds.
    pub fn failure(&self) -> Option<Explanation> {
        let Err(Block::Needs(goal)) = self.all(&self.task.goal) else { return None };
        let Link { text: wanted, span } = condition(self.task, None, goal);
        let first = vec![Link { text: format!("the goal needs {wanted}"), span }];
        let (cause, chain) = self.descend(goal, first.clone()).unwrap_or(("conflict", first));
        Some(Explanation { cause, goals: vec![wanted], chain, ..Explanation::default() })
    }

    fn descend(&self, goal: Test, first: Vec<Link>) -> Option<(&'static str, Vec<Link>)> {
        let (task, achievers) = (self.task, achievers(self.task));
        let (mut queue, mut seen) = (VecDeque::from([(goal, first)]), FxHashSet::from_iter([goal]));
        while let Some((test, mut chain)) = queue.pop_front() {
            let mut leaves = Vec::new();
            task.each_leaf(&[test], &mut |leaf| {
                leaves.extend((self.time(leaf) >= FOREVER).then_some(leaf))
            });
            if leaves.iter().any(|leaf| leaf.as_literal().is_none()) {
                chain.last_mut()?.text +=
                    ", but no change that can be made takes the numbers that far";
                return Some(("shortfall", chain));
            }
            for &number in leaves.iter().filter_map(|leaf| achievers.get(leaf)).flatten() {
                let activity = &task.activities[number];
                let (cause, last) = match self.blocks[number] {
                    Some(Block::Needs(need)) if seen.insert(need) => {
                        let Link { text, span } = condition(task, Some(activity), need);
                        let link =
                            Link { text: format!("{} needs {text}", name(task, activity)), span };
                        queue.push_back((need, chain.iter().cloned().chain([link]).collect()));
                        continue;
                    }
                    Some(Block::Window(ready)) => ("deadline", self.too_late(activity, ready)),
                    Some(Block::Refuted) => self.refuted[&number].clone(),
                    _ => continue,
                };
                chain.push(last);
                return Some((cause, chain));
            }
        }
        None
    }

    fn too_late(&self, activity: &Activity, ready: Ticks) -> Link {
        let task = self.task;
        let tests = task
            .marks(activity)
            .iter()
            .flat_map(|mark| mark.precondition.iter().chain(mark.invariant()));
        let timed =
            tests.filter(|test| test.as_literal().is_some_and(|it| it.0.index() < task.calendar));
        let links: Vec<_> = timed.map(|&test| condition(task, Some(activity), test)).collect();
        let mut windows: Vec<_> = links.iter().map(|link| link.text.clone()).collect();
        windows.sort();
        windows.dedup();
        let time = |ticks| decimal(&task.time.number(ticks), 0);
        let (length, closing) =
            (duration(activity).lower, self.calendar.deadline(Operator::whole(activity)));
        let mut text =
            format!("{} fits into no window of {}: ", name(task, activity), windows.join(" and "));
        if ready + length < closing {
            text += &format!(
                "it takes {}, and from time {} on none is that long",
                time(length),
                time(ready)
            );
        } else {
            text += &format!("it cannot start before {}", time(ready));
            if length > 0 {
                text += &format!(" or end before {}", time(ready + length));
            }
            text += &format!(", and the last window closes at {}", time(closing));
        }
        Link { text, span: links.first().map(|link| link.span).unwrap_or_default() }
    }
}

/// By literal, the activities that may make it true.
pub(super) fn achievers(task: &Task) -> FxHashMap<Test, Vec<usize>> {
    let mut achievers: FxHashMap<_, Vec<_>> = FxHashMap::default();
    for mark in &task.transitions {
        for (_, effect) in flatten(&mark.effects) {
            if let Effect::Set(fact) | Effect::Clear(fact) = *effect {
                let literal = Test::literal(fact, matches!(effect, Effect::Set(_)));
                achievers.entry(literal).or_default().push(mark.activity.index());
            }
        }
    }
    achievers
}
