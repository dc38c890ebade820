//! Turns operators, events, axioms and processes into achievers.

use super::*;

/// Where times are solved for, what has no bound is taken to last for this many units of time.
const LONG: Ticks = 1_000_000;

pub(super) struct Builder<'a> {
    pub space: &'a Space<'a>,
    pub task: &'a Task,
    pub relaxed: &'a mut Relaxed,
    pub derived: Vec<bool>,
}

impl Builder<'_> {
    pub fn build(&mut self) {
        let (task, mut draft) = (self.task, Draft::default());
        let mut engine = Engine::new(self.space);
        let initial = engine.initial();
        for (&operator, number) in self.space.operators.iter().zip(0..) {
            let activity = task.activity_of(operator.first);
            let duration = initial.as_ref().and_then(|state| engine.duration(activity, state));
            if self.space.policy.solves_times() {
                // A bound that is read from the state may be any other later.
                let is_known = |_: &Bounds| !matches!(activity.clock, Clock::Computed(_));
                let longest = duration.filter(is_known).map_or(FOREVER, |bounds| bounds.upper);
                self.relaxed.longest.push(if longest < FOREVER {
                    longest
                } else {
                    LONG * task.time.per_unit
                });
            }
            let duration = duration.unwrap_or(Bounds::ZERO);
            self.operator(operator, number, duration, &mut draft);
        }

        let alone =
            |builder: &mut Self, tests: &[Test], gives: Option<Subgoal>, effects: &[Effect]| {
                let cause = if gives.is_some() { Cause::Free } else { Cause::Event };
                let free = Achiever { cause, operator: NONE, main: NONE };
                let mut draft = Draft { gives: gives.into_iter().collect(), ..Draft::default() };
                builder.require(tests, &mut draft);
                Self::take_effects(effects, &mut draft);
                let main = builder.relaxed.add(free, &mut draft);
                builder.conditionals(effects, Achiever { main, ..free }, &draft.needs);
            };
        for event in &task.events {
            alone(self, &event.precondition, None, &event.effects);
        }
        for axiom in &task.axioms {
            alone(self, &axiom.body, Some(Relaxed::literal(axiom.head, true)), &[]);
        }
        for (alternatives, subgoal) in
            task.disjunctions.iter().zip(self.relaxed.first_disjunction..)
        {
            alternatives.iter().for_each(|tests| alone(self, tests, Some(subgoal), &[]));
        }
        task.processes.iter().for_each(|process| self.process(process, None));
        let mut draft = Draft::default();
        self.require(&task.goal, &mut draft);
        self.relaxed.goal = draft.needs;
    }

    fn operator(&mut self, operator: Operator, number: u32, duration: Bounds, draft: &mut Draft) {
        let (task, policy) = (self.task, self.space.policy);
        let id = task.transition(operator.first).activity;
        let activity = task.activity(id);
        let due = |mark: u32| task.transition(TransitionId(mark)).at.due(duration);
        let (from, to) = (due(operator.first.0).lower, due(operator.last.0).lower);
        let length = if task.is_timeline(id) { 0 } else { (to - from).max(0) };
        let pause = if operator.last == activity.end {
            0
        } else {
            due(operator.last.0 + 1).lower - from - length
        };
        self.relaxed.lengths.push((length, pause.clamp(0, FOREVER)));

        draft.needs.clear();
        draft.gives.clear();
        draft.changes.clear();
        let applied = self.relaxed.first_applied + number;
        draft.needs.extend((operator.first != activity.start).then(|| applied - 1));
        // Only the network's policies demand an invariant after every single mark.
        let (mut possible, eager) = (true, policy.uses_network());
        for mark in operator.marks().map(|mark| task.transition(mark)) {
            possible &= !eager || self.require(mark.invariant(), draft);
            possible &= self.require(&mark.precondition, draft);
            Self::take_effects(&mark.effects, draft);
        }
        let ahead = (operator.last != activity.end)
            .then(|| task.transition(TransitionId(operator.last.0 + 1)).invariant());
        let mut resting = None;
        match ahead {
            Some(invariant) if eager => possible &= self.require(invariant, draft),
            Some(invariant) if !invariant.is_empty() => {
                let mut later = Draft {
                    gives: draft.gives.clone(),
                    changes: draft.changes.clone(),
                    needs: draft.needs.clone(),
                };
                // Another mark of the same instant may yet mend what this one breaks.
                self.require(invariant, &mut later);
                resting =
                    Some(Draft { needs: later.needs, gives: vec![applied], changes: Vec::new() });
            }
            _ => {}
        }
        // The timeline starts with the plan, and never again.
        if !possible || (task.is_timeline(id) && operator.first == activity.start) {
            return;
        }
        let whole = operator.first == activity.start && operator.last == activity.end;
        draft
            .gives
            .extend((!whole && self.space.interleaves && resting.is_none()).then_some(applied));
        // Where times are solved for, a start brings all that its rates can do within reach.
        let longest =
            self.relaxed.longest.get(number as usize).filter(|_| operator.first == activity.start);
        let flows_for = longest.copied().or(whole.then_some(length));
        if let Some(length) = flows_for {
            let rates = activity.processes.iter().flat_map(|process| &process.rates);
            draft.changes.extend(
                rates.map(|&(var, value)| Change::increase(var, value, task.time.units(length))),
            );
        }
        let on_clock = policy.step().is_some()
            && operator.first != activity.start
            && due(operator.first.0).is_fixed();
        let achiever = Achiever {
            cause: if on_clock { Cause::Clock } else { Cause::Operator },
            operator: number,
            main: NONE,
        };
        let main = self.relaxed.add(achiever, draft);
        if let Some(mut resting) = resting {
            self.relaxed.add(Achiever { main, ..achiever }, &mut resting);
        }
        for mark in operator.marks() {
            self.conditionals(
                &task.transition(mark).effects,
                Achiever { main, ..achiever },
                &draft.needs,
            );
        }
        if flows_for.is_none() && operator.first == activity.start {
            activity.processes.iter().for_each(|process| self.process(process, Some(applied)));
        }
    }

    fn process(&mut self, process: &Process, started: Option<Subgoal>) {
        let (policy, time) = (self.space.policy, self.task.time);
        let (cause, step) = match policy.solves_times() {
            true => (Cause::Event, LONG as f64),
            false => (Cause::Process, time.units(policy.step().unwrap_or(time.per_unit))),
        };
        let mut draft = Draft { needs: started.into_iter().collect(), ..Draft::default() };
        self.require(&process.precondition, &mut draft);
        draft
            .changes
            .extend(process.rates.iter().map(|&(var, value)| Change::increase(var, value, step)));
        self.relaxed.add(Achiever { cause, operator: NONE, main: NONE }, &mut draft);
    }

    fn conditionals(&mut self, effects: &[Effect], achiever: Achiever, needs: &[Subgoal]) {
        for effect in effects {
            if let Effect::When(when) = effect {
                let mut draft = Draft { needs: needs.to_vec(), ..Draft::default() };
                self.require(&when.condition, &mut draft);
                Self::take_effects(&when.effects, &mut draft);
                self.relaxed.add(achiever, &mut draft);
            }
        }
    }

    /// Adds the tests that the draft's own earlier effects do not settle. False if those falsify one.
    fn require(&self, tests: &[Test], draft: &mut Draft) -> bool {
        for test in tests {
            let subgoal = match test.kind() {
                TestKind::Literal(fact, value) => {
                    let literal = Relaxed::literal(fact, value);
                    if draft.gives.contains(&(literal ^ 1)) {
                        return false;
                    }
                    let assumed = fact.index() < self.space.unread_facts
                        || (!value && self.derived[fact.index()]);
                    (!assumed && !draft.gives.contains(&literal)).then_some(literal)
                }
                TestKind::Comparison(index) => {
                    let mut read = self.task.comparisons[index].value.variables();
                    let unknown = read.any(|var| {
                        var == DURATION || draft.changes.iter().any(|change| change.var == var)
                    });
                    (!unknown).then_some(self.relaxed.first_comparison + index as u32)
                }
                TestKind::Any(index) => Some(self.relaxed.first_disjunction + index as u32),
            };
            draft.needs.extend(subgoal);
        }
        true
    }

    /// Adds the unconditional effects, which override the draft's earlier ones.
    fn take_effects(effects: &[Effect], draft: &mut Draft) {
        let earlier = !draft.gives.is_empty();
        for effect in effects {
            match *effect {
                Effect::Clear(fact) | Effect::Set(fact) => {
                    let literal = Relaxed::literal(fact, matches!(effect, Effect::Set(_)));
                    if earlier {
                        draft.gives.retain(|&given| given | 1 != literal | 1);
                    }
                    draft.gives.push(literal);
                }
                Effect::Assign(var, value) => {
                    draft.changes.push(Change { var, value, factor: None })
                }
                Effect::Increase(var, value) => {
                    draft.changes.push(Change::increase(var, value, 1.0))
                }
                Effect::When(_) => {}
            }
        }
    }
}
