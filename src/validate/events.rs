//! Event completion: events fire one at a time until none is enabled.
//!
//! Where several are enabled together, the completion is undone and run again in other orders,
//! which must all end in the same state.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use super::Firing;
use super::effects::Writes;
use super::eval::Scope;
use super::explain::listed;
use super::run::{Judged, Run};
use super::state::{Cursor, Entry, same};
use super::triggers::{Instance, Triggers};

/// Events are taken to fire for ever once one completion has repeated this many firings.
const MAX_REPEATS: usize = 100_000;

/// With up to this many events enabled together, each is tried first. With more, only two are.
const MAX_ORDERS: usize = 6;

/// Which of the enabled events fires next.
#[derive(Clone, Copy)]
enum Order {
    Nth(usize),
    Last,
}

/// The events that were enabled beside another, and the most that were enabled at once.
#[derive(Default)]
struct Rivals {
    events: BTreeSet<Instance>,
    most: usize,
}

impl Run<'_> {
    pub fn complete_events(&mut self, events: &mut Triggers) -> Judged<()> {
        let (start, mut rivals) = (self.state.cursor(), Rivals::default());
        self.fire_all(events, Order::Nth(0), &mut rivals)?;
        let fired = self.firings.len();
        if rivals.most > 1 {
            let between = if rivals.most <= MAX_ORDERS { 1..rivals.most - 1 } else { 0..0 };
            for order in between.map(Order::Nth).chain([Order::Last]) {
                let undoing = self.state.cursor();
                for (fluent, held) in self.state.held_at(start) {
                    self.state.set(fluent, held);
                }
                self.fire_all(events, order, &mut rivals)?;
                self.compare_with(undoing, &rivals)?;
            }
        }
        self.firings.truncate(fired);
        self.check_constraints()
    }

    /// Fails unless the state is as it was at the cursor.
    fn compare_with(&self, cursor: Cursor, rivals: &Rivals) -> Judged<()> {
        let differs = |(fluent, held): &Entry| !same(held.as_ref(), self.state.get(fluent));
        let Some((fluent, held)) = self.state.held_at(cursor).into_iter().find(differs) else {
            return Ok(());
        };
        let what = format!(
            "the order of the events {} changes the result: \
             {} after one order, and {} after another",
            self.event_names(rivals.events.iter()),
            self.state.describe(&fluent, held.as_ref()),
            self.state.describe(&fluent, self.state.get(&fluent)),
        );
        Err(self.failure(&[], what))
    }

    fn fire_all(&mut self, events: &mut Triggers, order: Order, rivals: &mut Rivals) -> Judged<()> {
        let (mut counts, mut repeats) = (FxHashMap::<Instance, usize>::default(), 0);
        loop {
            events.refresh(&self.state)?;
            let enabled = &events.active;
            let next = match order {
                Order::Nth(n) => enabled.iter().nth(n).or(enabled.last()),
                Order::Last => enabled.last(),
            };
            let Some(event) = next else { return Ok(()) };
            if enabled.len() > 1 {
                rivals.most = rivals.most.max(enabled.len());
                rivals.events.insert(event.clone());
            }
            let mut before = self.state.cursor();
            self.fire(event)?;
            let count = counts.entry(event.clone()).and_modify(|count| *count += 1).or_insert(1);
            repeats += usize::from(*count > 1);
            let idle = self.state.changes(&mut before).is_empty();
            if idle || repeats > MAX_REPEATS {
                let often = counts.values().max().map_or(0, |most| most / 10);
                let looping: BTreeSet<_> = (counts.iter())
                    .filter(|&(other, &count)| other == event || (!idle && count > often.max(1)))
                    .map(|(event, _)| event)
                    .collect();
                let (noun, verb) =
                    if looping.len() == 1 { ("event", "fires") } else { ("events", "fire") };
                let names = self.event_names(looping.into_iter());
                return Err(self.failure(&[], format!("the {noun} {names} {verb} for ever")));
            }
        }
    }

    pub fn fire(&mut self, event: &Instance) -> Judged<()> {
        self.state.tick()?;
        if self.rules.trace {
            let name = self.event_names([event].into_iter());
            self.firings.push(Firing { time: self.now.to_f64(), name });
        }
        let (scope, mut writes) = (&mut Scope::of(&event.1), Writes::new());
        (self.problem.events[event.0].effects.iter())
            .try_for_each(|effect| self.state.gather(effect, scope, |_| true, &mut writes))
            .and_then(|()| self.state.merge(writes))
            .and_then(|writes| self.state.apply(writes))
            .map_err(|halt| {
                let name = self.event_names([event].into_iter());
                self.halted(halt, &[], &format!("the event {name} cannot take effect"))
            })
    }

    pub fn event_names<'e>(&self, events: impl Iterator<Item = &'e Instance>) -> String {
        let name = |(index, arguments): &Instance| {
            self.problem.signature.call(&self.problem.events[*index].name, arguments)
        };
        listed(events.map(name).collect())
    }
}
