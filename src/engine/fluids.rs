//! The variables whose values depend on a plan's times: *fluids*.
//!
//! A fluid is straight if its rates read no fluid. The others, with the fluids that their rates
//! read or that they are compared with, form *bodies*, each of which is integrated as one.

mod durations;

use rustc_hash::FxHashMap;

use crate::ground::{
    ActivityId, Clock, DURATION, Effect, Process, Slot, Task, Test, TestKind, Value, Var,
};
use crate::lists::Lists;
use crate::model::Relation;

/// A condition of the problem that is in force all the time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Law {
    Event(usize),
    Process(usize),
    Constraint(usize),
}

pub(crate) struct Fluids {
    is_fluid: Vec<bool>,
    /// By variable: its body, if it is in one.
    pub(super) body: Vec<Option<u32>>,
    pub(super) bodies: usize,
    /// By comparison: whether it reads a fluid, and whether an event or a process reads it.
    pub(super) compared: Vec<bool>,
    pub(super) triggers: Vec<bool>,
    /// Each law with the slots that it reads, and by slot the laws that read it.
    pub(super) laws: Vec<(Law, Vec<Slot>)>,
    pub(super) laws_of: Lists<u32>,
    /// The bounds of the constant durations that ticks only come near to.
    pub(super) unrounded: FxHashMap<ActivityId, Vec<(Relation, f64)>>,
}

impl Law {
    pub fn tests(self, task: &Task) -> &[Test] {
        match self {
            Self::Event(at) => &task.events[at].precondition,
            Self::Process(at) => &task.processes[at].precondition,
            Self::Constraint(at) => &task.constraints[at].condition,
        }
    }
}

/// The slots that the tests read. A derived fact stands for all that axioms read.
fn slots_of(task: &Task, tests: &[Test]) -> Vec<Slot> {
    let (mut slots, mut is_derived) = (Vec::new(), false);
    let mut note = |test: Test| match test.kind() {
        TestKind::Literal(fact, _) => slots.push(task.fact_slots[fact.index()]),
        TestKind::Comparison(index) => {
            let variables = task.comparisons[index].value.variables();
            slots.extend(
                variables.filter(|&var| var != DURATION).map(|var| task.var_slots[var.index()]),
            );
        }
        TestKind::Any(_) => {}
    };
    task.each_leaf(tests, &mut |test| {
        let fact = test.as_literal().map(|literal| literal.0);
        is_derived |= task.axioms.iter().any(|axiom| Some(axiom.head) == fact);
        note(test);
    });
    for axiom in task.axioms.iter().filter(|_| is_derived) {
        task.each_leaf(&axiom.body, &mut note);
    }
    slots
}

/// The slots that decide whether, and how fast, the process runs.
pub(super) fn inputs_of(task: &Task, process: &Process) -> Vec<Slot> {
    let read = process.rates.iter().flat_map(|&(_, rate)| task.value(rate).variables());
    let read = read.filter(|&var| var != DURATION).map(|var| task.var_slots[var.index()]);
    slots_of(task, &process.precondition).into_iter().chain(read).collect()
}

/// Sets of variables that grow by being joined.
struct Groups(Vec<usize>);

impl Groups {
    fn root(&mut self, var: Var) -> usize {
        let mut at = var.index();
        while self.0[at] != at {
            self.0[at] = self.0[self.0[at]];
            at = self.0[at];
        }
        at
    }
}

impl Fluids {
    /// Whether some value can be changed by choosing other times for the same steps.
    pub fn are_free(task: &Task) -> bool {
        let settles = task.activities.iter().any(|a| a.commits && a.clock.is_flexible());
        task.all_processes().next().is_some() || (settles && Self::reads_duration(task))
    }

    /// Whether something reads a duration that is not a constant.
    pub fn reads_duration(task: &Task) -> bool {
        let values = task.values.iter().chain(task.comparisons.iter().map(|test| &test.value));
        values.flat_map(Value::variables).any(|var| var == DURATION)
    }

    pub fn new(task: &Task) -> Self {
        let is_fluid = Self::find(task);
        let reads = |value: &Value| value.variables().any(|var| is_fluid[var.index()]);
        let compared = task.comparisons.iter().map(|test| reads(&test.value)).collect();
        let mut laws = Vec::new();
        for (at, event) in task.events.iter().enumerate() {
            laws.push((Law::Event(at), slots_of(task, &event.precondition)));
        }
        for (at, process) in task.processes.iter().enumerate() {
            laws.push((Law::Process(at), inputs_of(task, process)));
        }
        for (at, constraint) in task.constraints.iter().enumerate() {
            laws.push((Law::Constraint(at), constraint.watched.to_vec()));
        }
        let mut triggers = vec![false; task.comparisons.len()];
        let events = task.events.iter().map(|event| &event.precondition);
        for tests in events.chain(task.all_processes().map(|process| &process.precondition)) {
            task.each_leaf(tests, &mut |test| {
                if let TestKind::Comparison(index) = test.kind() {
                    triggers[index] = true;
                }
            });
        }
        let readers = (laws.iter().zip(0..))
            .flat_map(|((_, slots), law)| slots.iter().map(move |slot| (slot.index(), law)));
        let (body, bodies) = Self::group(task, &is_fluid);
        let laws_of = Lists::grouped(task.slots, readers);
        let unrounded = durations::unrounded(task);
        Self { is_fluid, body, bodies, compared, triggers, laws, laws_of, unrounded }
    }

    fn find(task: &Task) -> Vec<bool> {
        let mut is_fluid = vec![false; task.var_slots.len()];
        is_fluid[DURATION.index()] = true;
        let rates = task.all_processes().flat_map(|process| &process.rates);
        rates.for_each(|(var, _)| is_fluid[var.index()] = true);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for effect in task.all_effects() {
                if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect
                    && !is_fluid[var.index()]
                    && task.value(value).variables().any(|read| is_fluid[read.index()])
                {
                    (is_fluid[var.index()], changed) = (true, true);
                }
            }
        }
        is_fluid
    }

    fn group(task: &Task, is_fluid: &[bool]) -> (Vec<Option<u32>>, usize) {
        let fluids = |value: &Value| -> Vec<Var> {
            value.variables().filter(|&var| is_fluid[var.index()] && var != DURATION).collect()
        };
        let mut groups = Groups((0..is_fluid.len()).collect());
        let mut is_curved = vec![false; is_fluid.len()];
        // Says whether that changed anything.
        let mut join = |members: &[Var], curves: bool| {
            let roots: Vec<_> = members.iter().map(|&var| groups.root(var)).collect();
            let joins = (curves || roots.iter().any(|&root| is_curved[root]))
                && roots.iter().any(|&root| root != roots[0] || !is_curved[root]);
            for &root in roots.iter().filter(|_| joins) {
                (groups.0[root], is_curved[root]) = (roots[0], true);
            }
            joins
        };
        for &(var, rate) in task.all_processes().flat_map(|process| &process.rates) {
            if task.value(rate).variables().any(|read| is_fluid[read.index()]) {
                join(&[fluids(task.value(rate)), vec![var]].concat(), true);
            }
        }
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for comparison in &task.comparisons {
                let bends = matches!(comparison.value, Value::Program(_));
                changed |= join(&fluids(&comparison.value), bends);
            }
        }
        let mut numbers = FxHashMap::default();
        let body = (0..is_fluid.len() as u32).map(|var| {
            let (root, next) = (groups.root(Var(var)), numbers.len() as u32);
            is_curved[root].then(|| *numbers.entry(root).or_insert(next))
        });
        (body.collect(), numbers.len())
    }

    pub fn is_fluid(&self, var: Var) -> bool {
        self.is_fluid[var.index()]
    }

    /// Whether some condition or duration depends on the plan's times.
    pub fn matter(&self, task: &Task) -> bool {
        let limits = task.activities.iter().flat_map(|activity| match &activity.clock {
            Clock::Computed(bounds) => &bounds[..],
            _ => &[],
        });
        self.compared.contains(&true)
            || limits
                .flat_map(|limit| task.value(limit.1).variables())
                .any(|var| self.is_fluid(var))
    }
}
