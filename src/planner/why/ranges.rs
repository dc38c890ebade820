//! The values that each variable stays between, and what changes outside the marks' control.

use crate::ground::{
    Comparison, Effect, Sense, Task, Test, TestKind, Transition, Value, Var, flatten,
};

pub(super) struct Ranges<'a> {
    task: &'a Task,
    /// By fact: whether an event, a monitor or a rule changes it.
    pub wild_facts: Vec<bool>,
    /// By variable: whether it changes other than by the constant increases of marks.
    pub wild_variables: Vec<bool>,
    /// By variable: whether it ever has a value.
    pub defined: Vec<bool>,
    /// By variable, its least and greatest value.
    pub limits: Vec<[f64; 2]>,
}

const ANY: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

/// The row and constant of a comparison that is linear, and fails on an undefined value.
pub(super) fn linear(comparison: &Comparison) -> Option<(&[(Var, f64)], f64)> {
    match (&comparison.value, comparison.sense) {
        (Value::Linear(row, constant), Sense::NonNegative | Sense::Positive) => {
            Some((row, *constant))
        }
        _ => None,
    }
}

impl<'a> Ranges<'a> {
    pub fn new(task: &'a Task) -> Self {
        let start = |&value: &f64| if value.is_nan() { [ANY[1], ANY[0]] } else { [value; 2] };
        let mut ranges = Self {
            task,
            wild_facts: vec![false; task.facts()],
            wild_variables: vec![false; task.var_slots.len()],
            defined: task.initial_values.iter().map(|value| !value.is_nan()).collect(),
            limits: task.initial_values.iter().map(start).collect(),
        };
        ranges.assign(crate::ground::DURATION, ANY);
        task.axioms.iter().for_each(|axiom| ranges.wild_facts[axiom.head.index()] = true);
        task.all_processes().flat_map(|it| &it.rates).for_each(|&(var, _)| ranges.assign(var, ANY));
        let unbidden = task
            .events
            .iter()
            .map(|event| &event.effects[..])
            .chain(task.transitions.iter().map(Transition::monitors));
        for (_, effect) in unbidden.flat_map(flatten) {
            match *effect {
                Effect::Set(fact) | Effect::Clear(fact) => ranges.wild_facts[fact.index()] = true,
                Effect::Assign(var, _) | Effect::Increase(var, _) => ranges.assign(var, ANY),
                Effect::When(_) => {}
            }
        }
        task.transitions.iter().for_each(|mark| ranges.allow(mark));
        ranges
    }

    fn assign(&mut self, var: Var, range: [f64; 2]) {
        self.wild_variables[var.index()] = true;
        self.defined[var.index()] = true;
        self.widen(var, range);
    }

    fn widen(&mut self, var: Var, [least, most]: [f64; 2]) {
        let limits = &mut self.limits[var.index()];
        *limits = [limits[0].min(least), limits[1].max(most)];
    }

    fn allow(&mut self, mark: &Transition) {
        let mut increases = Vec::new();
        for (_, effect) in flatten(&mark.effects) {
            let (Effect::Assign(var, value) | Effect::Increase(var, value)) = *effect else {
                continue;
            };
            match (effect, self.task.value(value)) {
                (Effect::Assign(..), &Value::Constant(value)) => self.assign(var, [value; 2]),
                (_, &Value::Constant(amount)) => increases.push((var, amount)),
                _ => self.assign(var, ANY),
            }
        }
        increases.sort_by_key(|increase| increase.0);
        for group in increases.chunk_by(|a, b| a.0 == b.0) {
            let (var, [least, most]) = (group[0].0, self.admitted(&mark.precondition, group[0].0));
            let [fall, rise] = [f64::min, f64::max]
                .map(|part| group.iter().map(|it| part(it.1, 0.0)).sum::<f64>());
            let least = if fall < 0.0 { least + fall } else { ANY[1] };
            self.widen(var, [least, if rise > 0.0 { most + rise } else { ANY[0] }]);
        }
    }

    /// The values of the variable, on its grid, that the tests let through.
    fn admitted(&self, tests: &[Test], var: Var) -> [f64; 2] {
        let (scale, [mut least, mut most]) = (self.task.scales[var.index()], ANY);
        for test in tests.iter().filter(|_| scale > 0.0) {
            let TestKind::Comparison(index) = test.kind() else { continue };
            let comparison = &self.task.comparisons[index];
            if let Some((&[(only, factor)], constant)) = linear(comparison)
                && only == var
            {
                let units = (comparison.threshold - constant) / factor * scale;
                let slack = 1e-6 + units.abs() * 1e-13;
                if factor > 0.0 {
                    least = least.max((units - slack).ceil() / scale);
                } else if factor < 0.0 {
                    most = most.min((units + slack).floor() / scale);
                }
            }
        }
        [least, most]
    }

    /// Whether the comparison fails throughout the ranges.
    pub fn exclude(&self, index: usize) -> bool {
        let comparison = &self.task.comparisons[index];
        let Some((row, constant)) = linear(comparison) else { return false };
        let terms = row.iter().filter(|term| term.1 != 0.0);
        let best = terms
            .map(|&(var, factor)| factor * self.limits[var.index()][usize::from(factor > 0.0)]);
        let (sum, size) = best
            .fold((constant, constant.abs()), |(sum, size), term| (sum + term, size + term.abs()));
        sum + size * 1e-13 < comparison.threshold
    }
}
