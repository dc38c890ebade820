//! Rewrites conditions, effects and clocks over the facts and variables that the task keeps.

use super::*;

impl Assembler<'_, '_> {
    pub fn dynamics(&mut self, dynamics: &mut Dynamics) -> Result<(), Halt> {
        let mut keep = Vec::with_capacity(dynamics.activities.len());
        for activity in &mut dynamics.activities {
            let marks = &mut dynamics.transitions[activity.marks()];
            keep.push(self.grounder.proceed() && self.activity(activity, marks).is_some());
        }
        self.grounder.checkpoint()?;
        self.duration = None;
        dynamics.events.retain_mut(|event| {
            self.effects(&mut event.effects);
            self.condition(&mut event.precondition).is_some()
        });
        dynamics.processes.retain_mut(|process| self.process(process));
        dynamics.axioms.retain_mut(|axiom| {
            let head = self.numbers[axiom.head.index()];
            head.map(|head| axiom.head = Fact(head)).and(self.condition(&mut axiom.body)).is_some()
        });
        let possible = (dynamics.constraints.iter_mut().map(|c| &mut c.condition))
            .chain([&mut dynamics.goal])
            .all(|condition| self.condition(condition).is_some());
        if !possible || dynamics.timeline.is_some_and(|id| !keep[id.index()]) {
            return Err(self.grounder.unreachable("a goal or a constraint can never hold".into()));
        }
        dynamics.constraints.retain(|constraint| !constraint.condition.is_empty());
        dynamics.retain_activities(&keep);
        Ok(())
    }

    fn activity(&mut self, activity: &mut Activity, marks: &mut [Transition]) -> Option<()> {
        self.duration = None;
        if let Clock::Computed(bounds) = &activity.clock {
            let bounds: Vec<_> =
                bounds.iter().map(|&(r, bound)| (r, self.renumber(bound))).collect();
            let schema = activity.origin.schema as usize;
            activity.clock =
                self.grounder.clock(&bounds, |this| this.ir.activities[schema].name.clone())?;
            if let Clock::Computed(bounds) = &mut activity.clock {
                bounds.iter_mut().for_each(|(_, bound)| *bound = self.keep(*bound));
            }
        }
        if let Clock::Constant(bounds) = activity.clock
            && bounds.is_fixed()
        {
            self.duration =
                Some(Constant::ratio(bounds.lower, self.grounder.options.time.per_unit));
        }
        self.read_duration = false;
        if !activity.processes.is_empty() {
            let mut processes = std::mem::take(&mut activity.processes).into_vec();
            processes.retain_mut(|process| self.process(process));
            activity.processes = processes.into();
        }
        for mark in marks {
            self.condition(&mut mark.precondition)?;
            self.effects(&mut mark.effects);
            if let Some(guard) = &mut mark.guard {
                self.condition(&mut guard.invariant)?;
                self.effects(&mut guard.monitors);
            }
            activity.commits |= matches!(mark.at, Offset::BeforeEnd(1..));
        }
        activity.commits |= self.read_duration;
        Some(())
    }

    /// The exact expression over the task's variables.
    pub fn renumber(&mut self, value: ValueId) -> ValueId {
        let value = self.add_bases(value);
        let (atoms, numbers, duration) = (&self.grounder.atoms, &self.numbers, self.duration);
        let read_duration = std::cell::Cell::new(false);
        let renumbered = self.grounder.expressions.substitute(value, &|node| match node {
            Node::Var(var) => match numbers[var.index()] {
                Some(number) => Node::Var(Var(number)),
                None => atoms.initial(Slot(var.0)).map_or(Node::Undefined, Node::Constant),
            },
            _ => {
                read_duration.set(duration.is_none());
                duration.map_or(Node::Duration, Node::Constant)
            }
        });
        self.read_duration |= read_duration.get();
        renumbered
    }

    fn keep(&mut self, source: ValueId) -> ValueId {
        *self.value_ids.entry(source).or_insert_with(|| {
            self.sources.push(source);
            ValueId(self.sources.len() as u32 - 1)
        })
    }

    fn value(&mut self, value: ValueId) -> ValueId {
        let source = self.renumber(value);
        self.keep(source)
    }

    /// Rewrites the condition. `None` if it never holds.
    fn condition(&mut self, condition: &mut Condition) -> Option<()> {
        let mut tests = Vec::with_capacity(condition.len());
        for test in &*condition {
            let possible = match test.kind() {
                TestKind::Literal(fact, value) => match self.numbers[fact.index()] {
                    Some(number) => {
                        tests.push(Test::literal(Fact(number), value));
                        true
                    }
                    None => self.grounder.atoms.initial(Slot(fact.0)).is_some() == value,
                },
                TestKind::Comparison(index) => {
                    let (value, sense) = self.grounder.tests.comparisons[index];
                    let value = self.renumber(value);
                    match self.grounder.expressions.node(value) {
                        Node::Constant(constant) => meets(constant, sense),
                        Node::Undefined => sense == Sense::NotNegative,
                        _ => {
                            tests.push(self.tests.comparison(value, sense));
                            true
                        }
                    }
                }
                TestKind::Any(index) => {
                    let mut alternatives = self.grounder.tests.disjunctions[index].to_vec();
                    alternatives.retain_mut(|alternative| self.condition(alternative).is_some());
                    self.tests.any(alternatives, &mut tests)
                }
            };
            possible.then_some(())?;
        }
        conjunction(tests).map(|tests| *condition = tests)
    }

    fn effects(&mut self, effects: &mut Box<[Effect]>) {
        let mut kept = Vec::with_capacity(effects.len());
        for effect in std::mem::take(effects) {
            let number = |atom: u32| self.numbers[atom as usize];
            match effect {
                Effect::Clear(fact) => kept.extend(number(fact.0).map(|n| Effect::Clear(Fact(n)))),
                Effect::Set(fact) => kept.extend(number(fact.0).map(|n| Effect::Set(Fact(n)))),
                Effect::Assign(var, value) => kept.extend(number(var.0).map(|n| {
                    let value = self.with_base(value, crate::model::Binary::Subtract, var);
                    Effect::Assign(Var(n), self.value(value))
                })),
                Effect::Increase(var, value) => {
                    kept.extend(number(var.0).map(|n| Effect::Increase(Var(n), self.value(value))))
                }
                Effect::When(when) => {
                    let Conditional { mut condition, mut effects } = *when;
                    self.effects(&mut effects);
                    if effects.is_empty() || self.condition(&mut condition).is_none() {
                        continue;
                    }
                    if condition.is_empty() {
                        kept.extend(effects);
                    } else {
                        kept.push(Effect::When(Box::new(Conditional { condition, effects })));
                    }
                }
            }
        }
        kept.sort_unstable();
        // Setting a fact wins over clearing it.
        let sets = kept.partition_point(|effect| matches!(effect, Effect::Clear(_)));
        for at in (0..sets).rev() {
            if matches!(kept[at], Effect::Clear(fact) if kept.binary_search(&Effect::Set(fact)).is_ok())
            {
                kept.remove(at);
            }
        }
        *effects = kept.into();
    }

    /// Rewrites the process, and says whether anything is left of it.
    fn process(&mut self, process: &mut Process) -> bool {
        let rates = process
            .rates
            .iter()
            .filter_map(|&(var, rate)| Some((Var(self.numbers[var.index()]?), self.value(rate))));
        process.rates = rates.collect();
        !process.rates.is_empty() && self.condition(&mut process.precondition).is_some()
    }
}
