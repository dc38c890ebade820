//! State variables: sets of facts of which exactly one holds whenever none of their writers runs.

use smallvec::SmallVec;

use super::Footprints;
use crate::ground::{Fact, Task, Test, flatten};
use crate::lists::Lists;

const NONE: u32 = u32::MAX;

type Facts = SmallVec<[Fact; 4]>;

#[derive(Debug)]
pub(crate) struct Variables {
    /// By variable, in the order of the facts' arguments.
    pub values: Lists<Fact>,
    /// By fact: its variable, and its place among the values.
    places: Vec<(u32, u32)>,
}

/// The facts that an activity needs and deletes, and those that it adds.
fn exchange(prints: &Footprints, activity: usize) -> (Facts, Facts) {
    let given = || prints.gives[activity].iter().filter_map(|test| test.as_literal());
    let is_needed = |fact| prints.needs[activity].binary_search(&Test::literal(fact, true)).is_ok();
    (
        given().filter(|&(fact, value)| !value && is_needed(fact)).map(|given| given.0).collect(),
        given().filter(|given| given.1).map(|given| given.0).collect(),
    )
}

fn root(parents: &mut [u32], mut fact: u32) -> u32 {
    while parents[fact as usize] != fact {
        parents[fact as usize] = parents[parents[fact as usize] as usize];
        fact = parents[fact as usize];
    }
    fact
}

/// Joins each deleted fact with the added one that most likely takes its place.
fn guess(task: &Task, prints: &Footprints) -> Vec<u32> {
    let mut ways = vec![[false; 2]; task.facts()];
    for (fact, value) in prints.gives.pairs().filter_map(|(_, test)| test.as_literal()) {
        ways[fact.index()][usize::from(value)] = true;
    }
    let name = |fact: Fact| {
        let slot = task.fact_slots[fact.index()];
        (task.atoms.fluent(slot), task.atoms.arguments(slot))
    };
    let differ_in_one = |a: Fact, b: Fact| {
        let (a, b) = (name(a), name(b));
        a.0 == b.0 && a.1.iter().zip(b.1).filter(|(a, b)| a != b).count() == 1
    };
    let mut parents: Vec<_> = (0..task.facts() as u32).collect();
    let mut join = |a: Fact, b: Fact| {
        let a = root(&mut parents, a.0);
        parents[a as usize] = root(&mut parents, b.0);
    };
    for activity in 0..prints.gives.len() {
        let (mut lost, mut gained) = exchange(prints, activity);
        lost.retain(|&mut old| {
            let like = gained.iter().position(|&new| differ_in_one(old, new));
            like.map(|at| join(old, gained.swap_remove(at))).is_none()
        });
        if lost.len() > 1 || gained.len() > 1 {
            // A flag that goes only one way rides along with the change.
            lost.retain(|fact| ways[fact.index()] == [true; 2]);
            gained.retain(|fact| ways[fact.index()] == [true; 2]);
        }
        if let (&[old], &[new]) = (&lost[..], &gained[..]) {
            join(old, new);
        }
    }
    (0..task.facts() as u32).map(|fact| root(&mut parents, fact)).collect()
}

impl Variables {
    /// `prints` are by activity.
    pub fn new(task: &Task, prints: &Footprints) -> Self {
        let groups = guess(task, prints);
        let group = |fact: Fact| groups[fact.index()] as usize;
        let mut initial = vec![0_u32; task.facts()];
        task.initial_facts.iter().for_each(|&fact| initial[group(fact)] += 1);
        let mut sound: Vec<_> = initial.iter().map(|&count| count == 1).collect();
        let unasked = (task.events.iter().map(|event| &event.effects[..]))
            .chain(task.transitions.iter().map(|mark| mark.monitors()));
        let unasked = unasked.flat_map(flatten).filter_map(|(_, effect)| super::literal_of(effect));
        for test in unasked.chain(prints.may_give.pairs().map(|pair| pair.1)) {
            test.as_literal().inspect(|&(fact, _)| sound[group(fact)] = false);
        }
        task.axioms.iter().for_each(|axiom| sound[group(axiom.head)] = false);
        for activity in 0..prints.gives.len() {
            let (lost, gained) = exchange(prints, activity);
            let count = |facts: &Facts, of| facts.iter().filter(|&&fact| group(fact) == of).count();
            for (fact, _) in prints.gives[activity].iter().filter_map(|test| test.as_literal()) {
                sound[group(fact)] &=
                    count(&lost, group(fact)) == 1 && count(&gained, group(fact)) == 1;
            }
        }

        let mut facts: Vec<_> =
            (0..task.facts() as u32).map(Fact).filter(|&fact| sound[group(fact)]).collect();
        facts.sort_by_key(|&fact| {
            (group(fact), task.atoms.arguments(task.fact_slots[fact.index()]))
        });
        let mut found = Self { values: Lists::default(), places: vec![(NONE, 0); task.facts()] };
        for values in facts.chunk_by(|&a, &b| group(a) == group(b)).filter(|all| all.len() > 1) {
            for (fact, place) in values.iter().zip(0..) {
                found.places[fact.index()] = (found.values.len() as u32, place);
            }
            found.values.push(values.iter().copied());
        }
        found
    }

    /// The variable and the value that a test asks for.
    #[inline]
    pub fn asked(&self, test: Test) -> Option<(u32, u32)> {
        self.of(test.as_literal().filter(|literal| literal.1)?.0)
    }

    #[inline]
    pub fn of(&self, fact: Fact) -> Option<(u32, u32)> {
        Some(self.places[fact.index()]).filter(|place| place.0 != NONE)
    }
}
