//! Cuts the ground problem down to what can happen, and then to what can matter.
//!
//! Both passes sweep to a fixpoint. Instances come in the order they were reached, so few sweeps
//! are needed: forwards for the first, backwards for the second.

mod relevance;

use super::exact::Node;
use super::formulas::meets;
use super::{
    ActivityId, Clock, Dynamics, Effect, Grounder, Halt, Process, Sense, Slot, Test, TestKind,
    TransitionId, ValueId, Var, flatten,
};
pub(super) use relevance::Relevant;

/// What can happen to an atom. A fact falls when it is cleared and rises when it is set.
const FALLS: u8 = 1;
const RISES: u8 = 2;
const EITHER: u8 = FALLS | RISES;

fn towards(value: bool) -> u8 {
    if value { RISES } else { FALLS }
}

pub(super) struct Reachable {
    moves: Vec<u8>,
    /// For each comparison: whether it holds initially, and the moves that can make it hold.
    comparisons: Vec<(bool, Vec<(Var, u8)>)>,
    changed: bool,
}

impl Reachable {
    pub fn changes(&self, atom: Slot) -> bool {
        self.moves.get(atom.index()).is_some_and(|&moves| moves != 0)
    }

    pub fn can_become(&self, atom: Slot, value: bool) -> bool {
        self.moves[atom.index()] & towards(value) != 0
    }

    fn allow(&mut self, atom: u32, moves: u8) {
        self.changed |= self.moves[atom as usize] & moves != moves;
        self.moves[atom as usize] |= moves;
    }
}

impl Grounder<'_> {
    fn direction(&self, change: ValueId) -> u8 {
        match self.expressions.node(change) {
            Node::Constant(constant) if constant.float() == 0.0 => 0,
            Node::Constant(constant) => towards(constant.float() > 0.0),
            _ => EITHER,
        }
    }

    fn moves(&self, effect: &Effect) -> (u32, u8) {
        match *effect {
            Effect::Clear(fact) => (fact.0, FALLS),
            Effect::Set(fact) => (fact.0, RISES),
            Effect::Assign(var, _) => (var.0, EITHER),
            Effect::Increase(var, change) => (var.0, self.direction(change)),
            Effect::When(_) => unreachable!("conditional effects are flattened"),
        }
    }

    fn analyse_comparison(&mut self, value: ValueId, sense: Sense) -> (bool, Vec<(Var, u8)>) {
        let mut helps = Vec::new();
        match self.expressions.linear(value) {
            Some(row) => helps.extend(row.terms.iter().filter_map(|(&var, factor)| {
                let defined = self.atoms.initial(Slot(var?.0)).is_some() && sense != Sense::Defined;
                Some((
                    var?,
                    if defined && factor.is_exact() {
                        towards(factor.float() > 0.0)
                    } else {
                        EITHER
                    },
                ))
            })),
            None => self.expressions.each_variable(value, |var| helps.push((var, EITHER))),
        }
        let (atoms, inexact) = (&self.atoms, std::mem::take(&mut self.expressions.inexact));
        let initially = self.expressions.substitute(value, &|node| match node {
            Node::Var(var) => atoms.initial(Slot(var.0)).map_or(Node::Undefined, Node::Constant),
            other => other,
        });
        let rounded = std::mem::replace(&mut self.expressions.inexact, inexact);
        let holds = match self.expressions.node(initially) {
            _ if rounded => true,
            Node::Constant(constant) => meets(constant, sense),
            Node::Undefined => sense == Sense::NotNegative,
            _ => true,
        };
        (holds, helps)
    }

    pub(super) fn can_hold(&self, test: Test, reachable: &Reachable) -> bool {
        match test.kind() {
            TestKind::Literal(fact, value) => {
                self.atoms.initial(Slot(fact.0)).is_some() == value
                    || reachable.can_become(Slot(fact.0), value)
            }
            TestKind::Comparison(index) => {
                let (initially, helps) = &reachable.comparisons[index];
                *initially
                    || helps.iter().any(|&(var, moves)| reachable.moves[var.index()] & moves != 0)
            }
            TestKind::Any(index) => {
                self.tests.disjunctions[index].iter().any(|all| self.all_can_hold(all, reachable))
            }
        }
    }

    fn all_can_hold(&self, tests: &[Test], reachable: &Reachable) -> bool {
        tests.iter().all(|&test| self.can_hold(test, reachable))
    }

    /// Lets the effects take place. True if no conditional one is left waiting.
    fn relax(&self, effects: &[Effect], reachable: &mut Reachable) -> bool {
        let mut complete = true;
        for (condition, effect) in flatten(effects) {
            if self.all_can_hold(condition, reachable) {
                let (atom, moves) = self.moves(effect);
                reachable.allow(atom, moves);
            } else {
                complete = false;
            }
        }
        complete
    }

    fn relax_process(&self, process: &Process, reachable: &mut Reachable) {
        if self.all_can_hold(&process.precondition, reachable) {
            process
                .rates
                .iter()
                .for_each(|&(var, rate)| reachable.allow(var.0, self.direction(rate)));
        }
    }

    /// For each activity that is `alive`, whether its end can be reached.
    fn explore(
        &mut self,
        dynamics: &Dynamics,
        alive: &[bool],
        reachable: &mut Reachable,
    ) -> Result<Vec<bool>, Halt> {
        reachable.moves = vec![0; self.atoms.len()];
        let mut ends = vec![false; alive.len()];
        let mut open: Vec<_> = (0..alive.len()).filter(|&activity| alive[activity]).collect();
        reachable.changed = true;
        while std::mem::take(&mut reachable.changed) {
            self.checkpoint()?;
            open.retain(|&number| {
                let activity = &dynamics.activities[number];
                let mut complete = activity.processes.is_empty();
                for mark in dynamics.marks(activity) {
                    if !self.all_can_hold(mark.invariant(), reachable) {
                        return true;
                    }
                    complete &= self.relax(mark.monitors(), reachable);
                    if !self.all_can_hold(&mark.precondition, reachable) {
                        return true;
                    }
                    complete &= self.relax(&mark.effects, reachable);
                    activity
                        .processes
                        .iter()
                        .for_each(|process| self.relax_process(process, reachable));
                }
                ends[number] = true;
                !complete
            });
            for event in &dynamics.events {
                if self.all_can_hold(&event.precondition, reachable) {
                    self.relax(&event.effects, reachable);
                }
            }
            dynamics.processes.iter().for_each(|process| self.relax_process(process, reachable));
            for axiom in &dynamics.axioms {
                if self.all_can_hold(&axiom.body, reachable) {
                    reachable.allow(axiom.head.0, EITHER);
                }
            }
        }
        Ok(ends)
    }

    pub(super) fn prune_unreachable(&mut self, dynamics: &mut Dynamics) -> Result<Reachable, Halt> {
        let comparisons = (0..self.tests.comparisons.len())
            .map(|index| {
                let (value, sense) = self.tests.comparisons[index];
                self.analyse_comparison(value, sense)
            })
            .collect();
        let mut reachable = Reachable { moves: Vec::new(), comparisons, changed: false };
        // An activity that cannot end cannot be started either, which may put more out of reach.
        let mut alive = vec![true; dynamics.activities.len()];
        loop {
            let ends = self.explore(dynamics, &alive, &mut reachable)?;
            if std::mem::replace(&mut alive, ends) == alive {
                break;
            }
        }
        if let Some(&goal) = dynamics.goal.iter().find(|&&goal| !self.can_hold(goal, &reachable)) {
            return Err(self.unreachable_goal(goal, dynamics, &reachable));
        }
        if dynamics.timeline.is_some_and(|timeline| !alive[timeline.index()]) {
            return Err(self.unreachable("a timed goal can never hold".into()));
        }
        dynamics.retain_activities(&alive);
        dynamics.events.retain(|event| self.all_can_hold(&event.precondition, &reachable));
        dynamics.processes.retain(|process| self.all_can_hold(&process.precondition, &reachable));
        dynamics.axioms.retain(|axiom| self.all_can_hold(&axiom.body, &reachable));
        Ok(reachable)
    }
}

impl Dynamics {
    /// The timeline is the first activity, and must be kept.
    pub(super) fn retain_activities(&mut self, keep: &[bool]) {
        if keep.iter().all(|&kept| kept) {
            return;
        }
        self.transitions.retain(|transition| keep[transition.activity.index()]);
        let mut kept = keep.iter();
        self.activities.retain(|_| kept.next() == Some(&true));
        let mut next = 0;
        for (activity, number) in self.activities.iter_mut().zip(0..) {
            let marks = activity.marks().len() as u32;
            (activity.start, activity.end) = (TransitionId(next), TransitionId(next + marks - 1));
            next += marks;
            self.transitions[activity.marks()]
                .iter_mut()
                .for_each(|mark| mark.activity = ActivityId(number));
        }
    }
}
