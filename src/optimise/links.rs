//! What each operator needs and gives, and so which steps of a plan are there for which.

use crate::engine::{Move, Space};
use crate::ground::{Task, Test, TestKind, Value, Var};
use crate::lists::Lists;
use crate::structure::{Change, Footprints, Structure};

pub(super) struct Links {
    /// By operator.
    pub prints: Footprints,
    /// By [`index`] of a literal, and then by variable and direction: the operators that help.
    givers: Lists<u32>,
    /// By operator: the route and the place at which it has to be.
    pub places: Vec<Option<(u32, u32)>>,
    /// By operator: a bit for each thing that it touches. Operators with none in common commute.
    pub touches: Vec<u64>,
    literals: usize,
}

/// Numbers the tests of a task densely.
#[inline]
pub(super) fn index(task: &Task, test: Test) -> usize {
    match test.kind() {
        TestKind::Literal(fact, value) => 2 * fact.index() + usize::from(value),
        TestKind::Comparison(index) => 2 * task.facts() + index,
        TestKind::Any(index) => 2 * task.facts() + task.comparisons.len() + index,
    }
}

pub(super) fn count_tests(task: &Task) -> usize {
    2 * task.facts() + task.comparisons.len() + task.disjunctions.len()
}

pub(super) fn negation(test: Test) -> Option<Test> {
    test.as_literal().map(|(fact, value)| Test::literal(fact, !value))
}

/// Whether the change may lower its variable, and whether it may raise it.
fn directions(task: &Task, change: &Change) -> [bool; 2] {
    match *task.value(change.value) {
        Value::Constant(by) if !change.assigns => [by < 0.0, by > 0.0],
        _ => [true; 2],
    }
}

/// Visits each variable with the way in which it has to go for the comparison to come true.
fn each_wish(task: &Task, comparison: usize, mut visit: impl FnMut(Var, bool)) {
    match &task.comparisons[comparison].value {
        Value::Linear(row, _) => row.iter().for_each(|&(var, factor)| visit(var, factor > 0.0)),
        other => other
            .variables()
            .for_each(|var| [false, true].into_iter().for_each(|up| visit(var, up))),
    }
}

impl Links {
    pub fn new(space: &Space, structure: &Structure) -> Self {
        let (task, literals) = (space.task, 2 * space.task.facts());
        let marks = space.operators.iter().map(|o| o.first.index()..o.last.index() + 1);
        let prints = Footprints::new(task, marks);
        let (mut givers, mut places, mut touches) = (Vec::new(), Vec::new(), Vec::new());
        for operator in 0..space.operators.len() {
            let given = prints.gives[operator].iter().chain(&prints.may_give[operator]);
            givers.extend(given.clone().map(|&test| (index(task, test), operator as u32)));
            let mut bits = 0;
            let mut touch =
                |thing: usize| bits |= 1 << (thing.wrapping_mul(0x9E37_79B9) >> 16 & 63);
            for change in &prints.changes[operator] {
                touch(literals + change.var.index());
                if !structure.resources.has_var(task, change.var) {
                    let ways = (0..2).filter(|&way| directions(task, change)[way]);
                    givers.extend(
                        ways.map(|way| (literals + 2 * change.var.index() + way, operator as u32)),
                    );
                }
            }
            let needs = &prints.needs[operator];
            for (fact, _) in needs.iter().chain(given).filter_map(|test| test.as_literal()) {
                touch(structure.routes.of(fact).map_or(fact.index(), |of| !(of.0 as usize)));
            }
            places.push(needs.iter().find_map(|&need| structure.routes.asked(need)));
            touches.push(bits);
        }
        let givers = Lists::grouped(literals + 2 * task.var_slots.len(), givers.iter().copied());
        Self { prints, givers, places, touches, literals }
    }

    #[inline]
    pub fn needs(&self, step: Move) -> &[Test] {
        if step.is_wait() { &[] } else { &self.prints.needs[step.operator as usize] }
    }

    #[inline]
    pub fn gives(&self, step: Move) -> &[Test] {
        if step.is_wait() { &[] } else { &self.prints.gives[step.operator as usize] }
    }

    #[inline]
    pub fn place(&self, step: Move) -> Option<(u32, u32)> {
        *self.places.get(step.operator as usize)?
    }

    pub fn givers(&self, task: &Task, literal: Test) -> &[u32] {
        &self.givers[index(task, literal)]
    }

    /// Visits the operators that may bring the comparison nearer to holding.
    pub fn each_helper(&self, task: &Task, comparison: usize, mut visit: impl FnMut(u32)) {
        each_wish(task, comparison, |var, up| {
            let helpers = &self.givers[self.literals + 2 * var.index() + usize::from(up)];
            helpers.iter().for_each(|&operator| visit(operator));
        });
    }

    /// The literal that the step is most plainly there for, and the next step to need it, which
    /// for the goal is past the end. That is the literal which the fewest steps need.
    pub fn purpose(&self, task: &Task, steps: &[Move], at: usize) -> Option<(Test, usize)> {
        let uses = self.gives(steps[at]).iter().filter_map(|given| {
            let needs = |&step: &Move| self.needs(step).contains(given);
            let for_goal = task.goal.binary_search(given).is_ok();
            let next = steps[at + 1..].iter().position(needs).map(|later| at + 1 + later);
            let count = steps.iter().filter(|step| needs(step)).count();
            Some((count, *given, next.or(for_goal.then_some(steps.len()))?))
        });
        uses.min().map(|(_, literal, next)| (literal, next))
    }

    /// The places of up to `most` steps from `first` on, each there for the next.
    pub fn chain(&self, task: &Task, steps: &[Move], first: usize, most: usize) -> Vec<usize> {
        let next =
            |&at: &usize| Some(self.purpose(task, steps, at)?.1).filter(|&at| at < steps.len());
        let mut chain = vec![first];
        while chain.len() < most
            && let Some(at) = next(&chain[chain.len() - 1])
        {
            chain.push(at);
        }
        chain
    }

    /// By step: whether the goal, or a step that stays, needs something that it gives.
    /// `stays` is told the place of a step and whether it is needed.
    pub fn needed(
        &self,
        space: &Space,
        steps: &[Move],
        stays: impl Fn(usize, bool) -> bool,
    ) -> Vec<bool> {
        let task = space.task;
        let (mut wanted, mut needed) = (vec![false; self.givers.len()], vec![true; steps.len()]);
        let want = |tests: &[Test], wanted: &mut [bool]| {
            task.each_leaf(tests, &mut |test| match test.kind() {
                TestKind::Comparison(index) => each_wish(task, index, |var, up| {
                    wanted[self.literals + 2 * var.index() + usize::from(up)] = true;
                }),
                _ => wanted[index(task, test)] = true,
            });
        };
        want(&task.goal, &mut wanted);
        let mut unfinished = Vec::new();
        for (at, &step) in steps.iter().enumerate().rev().filter(|(_, step)| !step.is_wait()) {
            let number = step.operator as usize;
            let mut given = self.gives(step).iter().chain(&self.prints.may_give[number]);
            let helps = |change: &Change| {
                let wishes = &wanted[self.literals + 2 * change.var.index()..];
                (0..2).any(|way| wishes[way] && directions(task, change)[way])
                    && !self.givers[self.literals + 2 * change.var.index() + usize::from(wishes[1])]
                        .is_empty()
            };
            let awaited = unfinished.iter().position(|&next| next == number + 1);
            let is_needed = awaited.map(|at| unfinished.swap_remove(at)).is_some()
                || given.any(|&test| wanted[index(task, test)])
                || self.prints.changes[number].iter().any(helps);
            // The later marks of a run go with its start.
            let is_start = task.is_start(space.operators[number].first);
            unfinished.extend((is_needed && !is_start).then_some(number));
            needed[at] = is_needed || !is_start;
            if stays(at, needed[at]) {
                self.gives(step).iter().for_each(|&test| wanted[index(task, test)] = false);
                want(self.needs(step), &mut wanted);
            }
        }
        needed
    }

    /// By step: whether it stays once those at `removed` go, with all that was there only for them.
    pub fn survivors(&self, space: &Space, steps: &[Move], removed: &[usize]) -> Vec<bool> {
        let before = self.needed(space, steps, |_, _| true);
        let mut is_removed = vec![false; steps.len()];
        removed.iter().for_each(|&at| is_removed[at] = true);
        let stays = |at: usize, is_needed: bool| !is_removed[at] && (is_needed || !before[at]);
        let after = self.needed(space, steps, stays);
        (0..steps.len()).map(|at| stays(at, after[at])).collect()
    }
}
