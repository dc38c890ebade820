//! The paper's discrete PDDL+ semantics, word for word, on a plain problem.
//!
//! Nothing is grounded ahead, indexed or skipped, and all numbers are exact.

use std::collections::{BTreeMap, BTreeSet};

use num_traits::Zero;

use crate::model::{
    Atom, Binary, Change, Effect, Expr, FluentId, Formula, Number, ObjectId, Problem, Relation,
    Term, Unary, Value, VarId, Variable,
};

pub(super) type Key = (FluentId, Vec<ObjectId>);
type Binding = BTreeMap<VarId, ObjectId>;

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct State {
    pub facts: BTreeSet<Key>,
    pub values: BTreeMap<Key, Number>,
}

/// When events fire.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Reading {
    /// At the start of each step, and after each action.
    Paper,
    /// Only just before and just after time passes.
    Enhsp,
}

/// An index into the problem's actions, with arguments.
pub(super) type Call = (usize, Vec<ObjectId>);

#[derive(Clone, Copy)]
pub(super) struct Simulator<'a> {
    pub problem: &'a Problem,
    pub delta: &'a Number,
    pub reading: Reading,
}

fn object(term: &Term, binding: &Binding) -> ObjectId {
    match term {
        Term::Var(id) => binding[id],
        Term::Object(object) => *object,
        nested => panic!("{nested:?} is not plain"),
    }
}

fn key(atom: &Atom, binding: &Binding) -> Key {
    (atom.fluent, atom.arguments.iter().map(|term| object(term, binding)).collect())
}

fn evaluate(expr: &Expr, state: &State, binding: &Binding) -> Option<Number> {
    let value = |operand| evaluate(operand, state, binding);
    match expr {
        Expr::Number(number) => Some(number.clone()),
        Expr::Fluent(atom) => state.values.get(&key(atom, binding)).cloned(),
        Expr::Unary(Unary::Negate, x) => Some(-value(x)?),
        Expr::Binary(Binary::Add, x, y) => Some(value(x)? + value(y)?),
        Expr::Binary(Binary::Subtract, x, y) => Some(value(x)? - value(y)?),
        Expr::Binary(Binary::Multiply, x, y) => Some(value(x)? * value(y)?),
        Expr::Binary(Binary::Divide, x, y) => Some(value(x)? / value(y).filter(|y| !y.is_zero())?),
        Expr::Binary(Binary::Max, x, y) => Some(value(x)?.max(value(y)?)),
        other => panic!("{other:?} is not rational arithmetic"),
    }
}

impl Simulator<'_> {
    /// Every way to extend the binding to these variables.
    fn bindings(&self, variables: &[Variable], binding: &Binding) -> Vec<Binding> {
        let Some((first, rest)) = variables.split_first() else { return vec![binding.clone()] };
        let mut all = Vec::new();
        for &object in self.problem.signature.members(first.ty) {
            let mut binding = binding.clone();
            binding.insert(first.id, object);
            all.extend(self.bindings(rest, &binding));
        }
        all
    }

    /// `None` is unknown.
    fn truth(&self, formula: &Formula, state: &State, binding: &Binding) -> Option<bool> {
        let parts: Vec<Option<bool>> = match formula {
            Formula::Atom(atom) => return Some(state.facts.contains(&key(atom, binding))),
            Formula::Equal(a, b) => return Some(object(a, binding) == object(b, binding)),
            Formula::Not(inner) => return Some(!self.truth(inner, state, binding)?),
            Formula::Compare(relation, left, right) => {
                let (x, y) = (evaluate(left, state, binding)?, evaluate(right, state, binding)?);
                return Some(match relation {
                    Relation::Less => x < y,
                    Relation::AtMost => x <= y,
                    Relation::Equal => x == y,
                    Relation::AtLeast => x >= y,
                    Relation::Greater => x > y,
                });
            }
            Formula::And(parts) | Formula::Or(parts) => {
                parts.iter().map(|part| self.truth(part, state, binding)).collect()
            }
            Formula::Forall(variables, body) | Formula::Exists(variables, body) => {
                let all = self.bindings(variables, binding);
                all.iter().map(|binding| self.truth(body, state, binding)).collect()
            }
        };
        let universal = matches!(formula, Formula::And(_) | Formula::Forall(..));
        if parts.contains(&Some(!universal)) {
            return Some(!universal);
        }
        (!parts.contains(&None)).then_some(universal)
    }

    fn holds(&self, formula: &Formula, state: &State, binding: &Binding) -> bool {
        (formula.conjuncts().iter()).all(|part| self.truth(part, state, binding) == Some(true))
    }

    /// `None` if an effect reads an undefined value, or two effects disagree on a number.
    fn apply<'e>(
        &self,
        effects: impl IntoIterator<Item = &'e Effect>,
        state: &State,
        binding: &Binding,
    ) -> Option<State> {
        let mut next = state.clone();
        let (mut added, mut assigned, mut increased) = (Vec::new(), BTreeMap::new(), Vec::new());
        for effect in effects {
            for binding in self.bindings(&effect.variables, binding) {
                if !self.truth(&effect.condition, state, &binding)? {
                    continue;
                }
                let target = key(&effect.target, &binding);
                match &effect.change {
                    Change::Set(true) => added.push(target),
                    Change::Set(false) => drop(next.facts.remove(&target)),
                    Change::Assign(value) => {
                        let value = evaluate(value, state, &binding)?;
                        if *assigned.entry(target).or_insert_with(|| value.clone()) != value {
                            return None;
                        }
                    }
                    Change::Increase(by) => {
                        increased.push((target, evaluate(by, state, &binding)?))
                    }
                    Change::Point(_) => panic!("a plain problem has no object fluents"),
                }
            }
        }
        for (target, by) in increased {
            *next.values.get_mut(&target).filter(|_| !assigned.contains_key(&target))? += by;
        }
        next.facts.extend(added);
        next.values.extend(assigned);
        Some(next)
    }

    /// The paper's event completion.
    pub fn complete_events(&self, mut state: State) -> State {
        for _ in 0..1000 {
            let fired = self.problem.events.iter().find_map(|event| {
                (self.bindings(&event.parameters, &Binding::new()).iter())
                    .filter(|binding| self.holds(&event.precondition, &state, binding))
                    .find_map(|binding| self.apply(&event.effects, &state, binding))
            });
            match fired {
                Some(next) => state = next,
                None => return state,
            }
        }
        panic!("events fire for ever");
    }

    /// One Euler step of all active processes.
    fn integrate_processes(&self, state: &State) -> Option<State> {
        let mut next = state.clone();
        for process in &self.problem.processes {
            for binding in self.bindings(&process.parameters, &Binding::new()) {
                if self.holds(&process.precondition, state, &binding) {
                    for rate in &process.rates {
                        let change = evaluate(&rate.rate, state, &binding)? * self.delta;
                        *next.values.get_mut(&key(&rate.target, &binding))? += change;
                    }
                }
            }
        }
        Some(next)
    }

    fn settle(&self, state: State) -> State {
        match self.reading {
            Reading::Paper => self.complete_events(state),
            Reading::Enhsp => state,
        }
    }

    pub fn initial(&self) -> State {
        let mut state = State::default();
        for entry in &self.problem.init {
            let key = (entry.fluent, entry.arguments.clone());
            match &entry.value {
                Value::Number(value) => drop(state.values.insert(key, value.clone())),
                _ => drop(state.facts.insert(key)),
            }
        }
        self.settle(state)
    }

    /// Every ground action.
    pub fn calls(&self) -> Vec<Call> {
        let actions = self.problem.actions.iter().enumerate();
        let calls = actions.flat_map(|(index, action)| {
            (self.bindings(&action.parameters, &Binding::new()).into_iter())
                .map(move |binding| (index, binding.into_values().collect()))
        });
        calls.collect()
    }

    /// `None` if the action is not applicable.
    pub fn act(&self, state: &State, (action, arguments): &Call) -> Option<State> {
        let action = &self.problem.actions[*action];
        let binding =
            action.parameters.iter().map(|p| p.id).zip(arguments.iter().copied()).collect();
        if !action.conditions.iter().all(|timed| self.holds(&timed.formula, state, &binding)) {
            return None;
        }
        let effects = action.effects.iter().map(|timed| &timed.effect);
        Some(self.settle(self.apply(effects, state, &binding)?))
    }

    /// Lets one step of time pass. `None` if a rate is undefined.
    pub fn wait(&self, state: &State) -> Option<State> {
        let next = match self.reading {
            Reading::Paper => self.integrate_processes(state),
            Reading::Enhsp => self.integrate_processes(&self.complete_events(state.clone())),
        };
        Some(self.complete_events(next?))
    }

    pub fn is_goal(&self, state: &State) -> bool {
        self.holds(&self.problem.goal, state, &Binding::new())
    }
}
