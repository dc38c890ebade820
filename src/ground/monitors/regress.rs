//! Logic on ground conditions: negation, the initial state, and what must hold before effects for
//! a condition to hold after them. A condition that is `None` never holds.

use super::touch::Writers;
use crate::ground::exact::Node;
use crate::ground::formulas::{conjunction, meets};
use crate::ground::{
    Condition, Effect, Fact, Grounder, Sense, Slot, Test, TestKind, ValueId, Var, flatten,
};
use crate::model::{Binary, Unary};

impl Grounder<'_> {
    pub(super) fn either(
        &mut self,
        alternatives: impl IntoIterator<Item = Option<Condition>>,
    ) -> Option<Condition> {
        let mut flat = Vec::new();
        for alternative in alternatives.into_iter().flatten() {
            match alternative.first().map(|test| test.kind()) {
                Some(TestKind::Any(index)) if alternative.len() == 1 => {
                    flat.extend(self.tests.disjunctions[index].iter().cloned());
                }
                _ => flat.push(alternative),
            }
        }
        let mut tests = Vec::new();
        self.tests.any(flat, &mut tests).then(|| tests.into())
    }

    fn compared(&mut self, value: ValueId, sense: Sense) -> Option<Condition> {
        match self.expressions.node(value) {
            Node::Constant(constant) => meets(constant, sense).then(Condition::default),
            Node::Undefined => None,
            _ => Some([self.tests.comparison(value, sense)].into()),
        }
    }

    /// The condition with each literal and comparison replaced.
    fn rewrite(
        &mut self,
        tests: &[Test],
        leaf: &mut dyn FnMut(&mut Self, Test) -> Option<Condition>,
    ) -> Option<Condition> {
        let mut all = Vec::new();
        for &test in tests {
            all.extend(match test.kind() {
                TestKind::Any(index) => {
                    let alternatives = self.tests.disjunctions[index].clone();
                    let each: Vec<_> =
                        alternatives.iter().map(|all| self.rewrite(all, leaf)).collect();
                    self.either(each)?
                }
                _ => leaf(self, test)?,
            });
        }
        conjunction(all)
    }

    pub(super) fn negate(&mut self, tests: &[Test]) -> Option<Condition> {
        let mut failures = Vec::new();
        for test in tests {
            failures.push(match test.kind() {
                TestKind::Literal(fact, value) => Some([Test::literal(fact, !value)].into()),
                TestKind::Comparison(index) => {
                    let (value, sense) = self.tests.comparisons[index];
                    let opposite = self.expressions.add(Node::Unary(Unary::Negate, value));
                    match sense {
                        Sense::Positive => self.compared(opposite, Sense::NonNegative),
                        Sense::NonNegative => self.compared(opposite, Sense::Positive),
                        _ => None,
                    }
                }
                TestKind::Any(index) => {
                    let alternatives = self.tests.disjunctions[index].clone();
                    let each: Option<Vec<_>> =
                        alternatives.iter().map(|all| self.negate(all)).collect();
                    each.and_then(|each| conjunction(each.concat()))
                }
            });
        }
        self.either(failures)
    }

    /// What is left to ask of a state that is known to pass some tests.
    pub(super) fn given(&mut self, tests: &[Test], known: &[Test]) -> Option<Condition> {
        self.rewrite(tests, &mut |_, test| {
            let is_known = |test| known.binary_search(&test).is_ok();
            match test.as_literal() {
                Some((fact, value)) if is_known(Test::literal(fact, !value)) => None,
                _ if is_known(test) => Some(Condition::default()),
                _ => Some([test].into()),
            }
        })
    }

    /// What makes the tests hold after the effects, in a state that passes the `known` tests. No
    /// conditional effect may change a number that they read.
    pub(super) fn regress(
        &mut self,
        tests: &[Test],
        effects: &[Effect],
        known: &[Test],
    ) -> Option<Condition> {
        let before = self.rewrite(tests, &mut |this, test| match test.kind() {
            TestKind::Literal(fact, value) => this.regress_literal(fact, value, effects),
            TestKind::Comparison(index) => this.regress_comparison(index, effects),
            TestKind::Any(_) => unreachable!("only leaves are rewritten"),
        })?;
        self.given(&before, known)
    }

    fn regress_literal(
        &mut self,
        fact: Fact,
        value: bool,
        effects: &[Effect],
    ) -> Option<Condition> {
        let unchanged = Condition::from([Test::literal(fact, value)]);
        let [set, cleared] = [Effect::Set(fact), Effect::Clear(fact)].map(|wanted| {
            let causes = flatten(effects).filter(|(_, effect)| **effect == wanted);
            self.either(causes.map(|(condition, _)| Some(condition.into())))
        });
        let mut unless = |cause: &Option<Condition>, tests: Option<Condition>| match cause {
            Some(cause) => conjunction([self.negate(cause)?, tests?].concat()),
            None => tests,
        };
        // Setting wins over clearing.
        if value {
            let kept = unless(&cleared, Some(unchanged));
            self.either([set, kept])
        } else {
            let not_set = unless(&set, Some(Condition::default()))?;
            conjunction([not_set, self.either([cleared, Some(unchanged)])?].concat())
        }
    }

    fn regress_comparison(&mut self, index: usize, effects: &[Effect]) -> Option<Condition> {
        let (value, sense) = self.tests.comparisons[index];
        let mut changed: Vec<(Var, ValueId)> = Vec::new();
        for effect in effects {
            let (Effect::Assign(var, by) | Effect::Increase(var, by)) = *effect else { continue };
            let so_far = changed.iter().rfind(|known| known.0 == var).map(|known| known.1);
            let so_far = so_far.unwrap_or_else(|| self.expressions.add(Node::Var(var)));
            let increases = matches!(effect, Effect::Increase(..));
            let sum = Node::Binary(Binary::Add, so_far, by);
            changed.push((var, if increases { self.expressions.add(sum) } else { by }));
        }
        let changed: Vec<_> = changed
            .iter()
            .map(|&(var, new)| (Node::Var(var), self.expressions.node(new)))
            .collect();
        let after = self.expressions.substitute(value, &|node| {
            changed.iter().rfind(|(old, _)| *old == node).map_or(node, |&(_, new)| new)
        });
        self.compared(after, sense)
    }

    pub(super) fn holds_initially(&mut self, tests: &[Test], writers: &Writers) -> bool {
        let decided = self.rewrite(tests, &mut |this, test| match test.kind() {
            TestKind::Literal(fact, value) => {
                let slot = Slot(fact.0);
                let holds =
                    this.atoms.initial(slot).is_some() || writers.derived_initially.contains(&slot);
                (holds == value).then(Condition::default)
            }
            TestKind::Comparison(index) => {
                let ((value, sense), atoms) = (this.tests.comparisons[index], &this.atoms);
                let initially = this.expressions.substitute(value, &|node| match node {
                    Node::Var(var) => {
                        atoms.initial(Slot(var.0)).map_or(Node::Undefined, Node::Constant)
                    }
                    other => other,
                });
                this.compared(initially, sense)
            }
            TestKind::Any(_) => unreachable!("only leaves are rewritten"),
        });
        decided.is_some()
    }

    pub(super) fn may_lack_value(&self, tests: &[Test]) -> bool {
        tests.iter().any(|test| match test.kind() {
            TestKind::Literal(..) => false,
            TestKind::Comparison(index) => self.may_be_undefined(self.tests.comparisons[index].0),
            TestKind::Any(index) => {
                self.tests.disjunctions[index].iter().any(|all| self.may_lack_value(all))
            }
        })
    }
}
