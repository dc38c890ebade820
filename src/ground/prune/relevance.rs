//! The backward pass: which changes can help to reach the goal.

use super::*;

/// For each atom, the moves that can help to reach the goal.
pub(in crate::ground) struct Relevant {
    wanted: Vec<u8>,
    seen_comparisons: Vec<u8>,
    seen_disjunctions: Vec<u8>,
    changed: bool,
}

impl Relevant {
    pub fn matters(&self, atom: Slot) -> bool {
        self.wanted[atom.index()] != 0
    }

    fn want(&mut self, atom: u32, moves: u8) {
        self.changed |= self.wanted[atom as usize] & moves != moves;
        self.wanted[atom as usize] |= moves;
    }
}

impl Grounder<'_> {
    /// Wants the tests to hold and, if `both`, to fail as well.
    fn want(&self, tests: &[Test], both: bool, reachable: &Reachable, relevant: &mut Relevant) {
        let ways = if both { EITHER } else { RISES };
        let first_sight = |seen: &mut u8| std::mem::replace(seen, *seen | ways) & ways != ways;
        for test in tests {
            match test.kind() {
                TestKind::Literal(fact, value) => {
                    relevant.want(fact.0, if both { EITHER } else { towards(value) })
                }
                TestKind::Comparison(index)
                    if first_sight(&mut relevant.seen_comparisons[index]) =>
                {
                    for &(var, moves) in &reachable.comparisons[index].1 {
                        relevant.want(var.0, if both { EITHER } else { moves });
                    }
                }
                TestKind::Any(index) if first_sight(&mut relevant.seen_disjunctions[index]) => {
                    for alternative in &self.tests.disjunctions[index] {
                        self.want(alternative, both, reachable, relevant);
                    }
                }
                _ => {}
            }
        }
    }

    /// A variable that nothing reads is still kept if changing it can fail.
    fn want_change(&self, var: Var, value: ValueId, increases: bool, relevant: &mut Relevant) {
        let unset = increases && self.atoms.initial(Slot(var.0)).is_none();
        if unset || self.may_be_undefined(value) {
            relevant.want(var.0, EITHER);
        }
        if relevant.matters(Slot(var.0)) {
            self.expressions.each_variable(value, |read| relevant.want(read.0, EITHER));
        }
    }

    fn want_effects(&self, effects: &[Effect], reachable: &Reachable, relevant: &mut Relevant) {
        for (condition, effect) in flatten(effects) {
            if let Effect::Assign(var, value) | Effect::Increase(var, value) = *effect {
                let increases = matches!(effect, Effect::Increase(..));
                self.want_change(var, value, increases, relevant);
                let on_same = |other: &Effect| matches!(other, Effect::Assign(v, _) | Effect::Increase(v, _) if *v == var);
                if !increases
                    && !relevant.matters(Slot(var.0))
                    && flatten(effects).filter(|(_, other)| on_same(other)).nth(1).is_some()
                {
                    relevant.want(var.0, EITHER);
                }
            }
            if !condition.is_empty() && relevant.matters(Slot(self.moves(effect).0)) {
                self.want(condition, true, reachable, relevant);
            }
        }
    }

    fn want_process(&self, process: &Process, reachable: &Reachable, relevant: &mut Relevant) {
        process.rates.iter().for_each(|&(var, rate)| self.want_change(var, rate, true, relevant));
        if process.rates.iter().any(|&(var, _)| relevant.matters(Slot(var.0))) {
            self.want(&process.precondition, true, reachable, relevant);
        }
    }

    pub(in crate::ground) fn prune_irrelevant(
        &mut self,
        dynamics: &mut Dynamics,
        reachable: &Reachable,
        is_additive: bool,
    ) -> Result<Relevant, Halt> {
        let metric = (self.options.keep_metric && !is_additive).then(|| self.metric()).flatten();
        let mut relevant = Relevant {
            wanted: vec![0; self.atoms.len()],
            seen_comparisons: vec![0; self.tests.comparisons.len()],
            seen_disjunctions: vec![0; self.tests.disjunctions.len()],
            changed: true,
        };
        if let Some(metric) = metric {
            self.expressions.each_variable(metric, |var| relevant.want(var.0, EITHER));
        }
        self.want(&dynamics.goal, false, reachable, &mut relevant);
        for constraint in &dynamics.constraints {
            self.want(&constraint.condition, false, reachable, &mut relevant);
        }
        let mut useful = vec![false; dynamics.activities.len()];
        while std::mem::take(&mut relevant.changed) {
            self.checkpoint()?;
            for (number, activity) in dynamics.activities.iter().enumerate().rev() {
                let marks = dynamics.marks(activity);
                let helps = |(atom, moves): (u32, u8)| relevant.wanted[atom as usize] & moves != 0;
                if !useful[number] {
                    let mut rates = activity.processes.iter().flat_map(|process| &process.rates);
                    useful[number] = dynamics.is_timeline(ActivityId(number as u32))
                        || (self.options.keep_metric && activity.cost < 0.0)
                        || marks
                            .iter()
                            .flat_map(|mark| flatten(&mark.effects))
                            .any(|(_, effect)| helps(self.moves(effect)))
                        || rates.any(|&(var, rate)| helps((var.0, self.direction(rate))));
                    if !useful[number] {
                        continue;
                    }
                    for mark in marks {
                        self.want(&mark.precondition, false, reachable, &mut relevant);
                        self.want(mark.invariant(), false, reachable, &mut relevant);
                    }
                    if let Clock::Computed(bounds) = &activity.clock {
                        for &(_, bound) in bounds {
                            self.expressions
                                .each_variable(bound, |var| relevant.want(var.0, EITHER));
                        }
                    }
                }
                for mark in marks {
                    // Effects are sorted, so the last one tells whether there are only facts.
                    if !matches!(
                        mark.effects.last(),
                        None | Some(Effect::Set(_) | Effect::Clear(_))
                    ) {
                        self.want_effects(&mark.effects, reachable, &mut relevant);
                    }
                    self.want_effects(mark.monitors(), reachable, &mut relevant);
                }
                activity
                    .processes
                    .iter()
                    .for_each(|process| self.want_process(process, reachable, &mut relevant));
            }
            // An event can spoil a plan, even by firing for ever, so all of them matter.
            for event in &dynamics.events {
                self.want(&event.precondition, true, reachable, &mut relevant);
                self.want_effects(&event.effects, reachable, &mut relevant);
            }
            dynamics
                .processes
                .iter()
                .for_each(|process| self.want_process(process, reachable, &mut relevant));
            for axiom in dynamics.axioms.iter().rev() {
                if relevant.matters(Slot(axiom.head.0)) {
                    self.want(&axiom.body, true, reachable, &mut relevant);
                }
            }
        }
        dynamics.retain_activities(&useful);
        dynamics.axioms.retain(|axiom| relevant.matters(Slot(axiom.head.0)));
        Ok(relevant)
    }
}
