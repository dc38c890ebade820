//! Which of a mark's locks say something about order, and which only keep marks apart.
//!
//! Interference counts every fluent that a mark mentions. But a mention whose value cannot matter,
//! and a claim on a capacity, only forbid two marks to share an instant. Either may come first.

use crate::ground::{Access, Clock, Effect, Lock, Slot, Task, Test, TestKind, Transition, flatten};
use crate::lists::Lists;
use crate::structure::{Kind, Resources};

#[derive(Debug)]
pub(crate) struct Sharing {
    pub resources: Resources,
    /// By mark, the locks that order it.
    pub ordering: Lists<Lock>,
    /// By slot: whether some lock on it does not order its mark.
    pub is_loose: Vec<bool>,
}

/// Visits the slots whose values decide whether the mark applies, and what it does.
fn each_read(task: &Task, mark: &Transition, visit: &mut impl FnMut(Slot)) {
    let mut test = |test: Test| match test.kind() {
        TestKind::Literal(fact, _) => visit(task.fact_slots[fact.index()]),
        TestKind::Comparison(index) => {
            task.comparisons[index]
                .value
                .variables()
                .for_each(|v| visit(task.var_slots[v.index()]));
        }
        TestKind::Any(_) => {}
    };
    task.each_leaf(&mark.precondition, &mut test);
    flatten(&mark.effects).for_each(|(condition, _)| task.each_leaf(condition, &mut test));
    let values = flatten(&mark.effects).filter_map(|(_, effect)| match *effect {
        Effect::Assign(_, value) | Effect::Increase(_, value) => Some(value),
        _ => None,
    });
    let bounds = match &task.activity(mark.activity).clock {
        Clock::Computed(bounds) => &bounds[..],
        _ => &[],
    };
    for value in values.chain(bounds.iter().map(|bound| bound.1)) {
        task.value(value).variables().for_each(|var| visit(task.var_slots[var.index()]));
    }
}

impl Sharing {
    pub fn new(task: &Task) -> Self {
        let resources = Resources::new(task);
        let mut is_kept = vec![false; task.slots];
        task.fact_slots.iter().chain(&task.var_slots).for_each(|slot| is_kept[slot.index()] = true);
        let is_numeric = |slot| {
            task.ir.signature.fluent(task.atoms.fluent(slot)).range != crate::model::Range::Boolean
        };
        let (mut ordering, mut is_loose) = (Lists::default(), vec![false; task.slots]);
        let mut read_by = vec![u32::MAX; task.slots];
        for (mark, number) in task.transitions.iter().zip(0..) {
            each_read(task, mark, &mut |slot| read_by[slot.index()] = number);
            ordering.push(mark.locks.iter().copied().filter(|lock| {
                let slot = lock.slot();
                let orders = match (resources.at(slot), lock.access()) {
                    (Some(resource), _) if resource.kind != Kind::Lock => false,
                    // A number outside the state may still be in the metric.
                    _ if !is_kept[slot.index()] => is_numeric(slot) || task.atoms.is_proxy(slot),
                    // A derived fact stands for all that it rests on.
                    (_, Access::Read) => read_by[slot.index()] == number || !task.axioms.is_empty(),
                    _ => true,
                };
                is_loose[slot.index()] |= !orders;
                orders
            }));
        }
        Self { resources, ordering, is_loose }
    }

    pub fn has_capacities(&self) -> bool {
        self.resources.list.iter().any(|resource| resource.kind == Kind::Capacity)
    }

    /// Whether the slot's users are kept within its capacity, and in no order.
    #[inline]
    pub fn is_pooled(&self, slot: Slot) -> bool {
        self.is_loose[slot.index()] && self.resources.at(slot).is_some_and(|r| r.kind != Kind::Lock)
    }
}
