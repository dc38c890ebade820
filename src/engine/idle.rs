//! Variables whose value cannot matter while some fact is false, such as the clock of something
//! that is not running. Zeroing them makes states that differ in nothing else one state.

use super::State;
use crate::ground::{Effect, Fact, Task, Test, TestKind, Var, flatten};

#[derive(Debug, Default)]
pub(super) struct Idle(Vec<(Var, Fact)>);

impl Idle {
    /// A fact idles a variable if all that reads the variable needs the fact, and all that sets
    /// the fact assigns the variable. Activities have clocks of their own, so only PDDL+ is looked at.
    pub fn new(task: &Task) -> Self {
        if !task.hybrid || task.activities.iter().any(|activity| activity.start != activity.end) {
            return Self::default();
        }
        // By variable: the facts that every reader so far needs.
        let mut guards: Vec<Option<Vec<Fact>>> = vec![None; task.var_slots.len()];
        let mut read = |var: Var, needs: &[Test]| {
            let facts = needs
                .iter()
                .filter_map(|test| test.as_literal())
                .filter(|literal| literal.1)
                .map(|literal| literal.0);
            guards[var.index()]
                .get_or_insert_with(|| facts.collect())
                .retain(|&fact| needs.contains(&Test::literal(fact, true)));
        };
        let changers = || {
            let marks =
                task.transitions.iter().map(|mark| (&mark.precondition[..], &mark.effects[..]));
            marks.chain(
                task.events.iter().map(|event| (&event.precondition[..], &event.effects[..])),
            )
        };
        let mut conditions: Vec<(&[Test], &[Test])> = vec![(&task.goal, &[])];
        conditions
            .extend(task.constraints.iter().map(|constraint| (&constraint.condition[..], &[][..])));
        conditions.extend(task.axioms.iter().map(|axiom| (&axiom.body[..], &[][..])));
        for (needs, effects) in changers() {
            conditions.push((needs, needs));
            for (condition, effect) in flatten(effects) {
                conditions.push((condition, needs));
                if let Effect::Assign(_, value) | Effect::Increase(_, value) = *effect {
                    task.value(value).variables().for_each(|var| read(var, needs));
                }
            }
        }
        for process in &task.processes {
            conditions.push((&process.precondition, &process.precondition));
            // A change counts as a read, since where a jump stops depends on the changing values.
            let reads = process
                .rates
                .iter()
                .flat_map(|&(var, rate)| task.value(rate).variables().chain([var]));
            reads.for_each(|var| read(var, &process.precondition));
        }
        for (tests, needs) in conditions {
            task.each_leaf(tests, &mut |test| {
                if let TestKind::Comparison(index) = test.kind() {
                    task.comparisons[index].value.variables().for_each(|var| read(var, needs));
                }
            });
        }
        let mut setters = vec![Vec::new(); task.facts()];
        for (_, effects) in changers() {
            for (_, effect) in flatten(effects) {
                if let Effect::Set(fact) = effect {
                    setters[fact.index()].push(effects);
                }
            }
        }
        task.axioms.iter().for_each(|axiom| setters[axiom.head.index()].push(&[]));
        let resets = |var: Var, fact: &Fact| {
            let assigns = |effects: &&[Effect]| {
                effects
                    .iter()
                    .any(|effect| matches!(*effect, Effect::Assign(same, _) if same == var))
            };
            !setters[fact.index()].is_empty() && setters[fact.index()].iter().all(assigns)
        };
        let idled = guards.into_iter().zip((0..).map(Var)).filter_map(|(facts, var)| {
            Some((var, facts?.into_iter().find(|fact| resets(var, fact))?))
        });
        Self(idled.collect())
    }

    pub fn forget(&self, state: &mut State) {
        for &(var, fact) in &self.0 {
            if !state.has(fact) && !state.values[var.index()].is_nan() {
                state.values[var.index()] = 0.0;
            }
        }
    }
}
