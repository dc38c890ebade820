//! Proves that no numbers of firings of the marks add up to a condition (the state equation).
//!
//! Each fact and linear quantity gives a row: what the marks can at most add to it, times how often
//! they fire, must reach what is wanted. A linear program looks for weights under which no mark
//! gains and the condition asks for a gain. They count only once checked in exact arithmetic.

use std::collections::BTreeMap;
use std::time::Duration;

use microlp::{ComparisonOp, OptimizationDirection, Problem};
use num_integer::Integer;
use num_traits::{Signed, Zero};
use rustc_hash::FxHashMap;

use super::ranges::{Ranges, linear};
use crate::ground::{Effect, Fact, Slot, Task, Test, TestKind, Value, Var, flatten};
use crate::model::Number;

/// Whole numbers beyond this size are left out, since a float may have rounded them.
const LARGEST: f64 = 1e14;

/// The gains of the marks, weighted by their counts, come to at least `demand`.
#[derive(Clone, Default)]
struct Row {
    gains: Vec<(usize, i128)>,
    demand: i128,
    /// The fluent that it is about.
    slot: Option<Slot>,
}

/// One increase by a mark, in units of the variable's grid, and whether it is unconditional.
type Increase = (usize, i128, bool);

pub(super) struct Counts<'a> {
    task: &'a Task,
    ranges: &'a Ranges<'a>,
    /// By literal, the row that says that it is at least false.
    literals: BTreeMap<(Fact, bool), Row>,
    /// By variable; `None` if they are not all known.
    increases: Vec<Option<Vec<Increase>>>,
}

/// The tests that cannot hold together, and the fluents whose counts show it.
pub(super) struct Refutation {
    pub tests: Vec<Test>,
    pub slots: Vec<Slot>,
}

/// The simplest fraction, with a denominator up to `most`, that `fits`.
fn fraction(value: f64, most: f64, fits: impl Fn(f64) -> bool) -> Option<(i128, i128)> {
    let (mut rest, mut before, mut now) = (value, (0.0, 1.0), (1.0, 0.0));
    while now.1 <= most && rest.is_finite() {
        let whole = rest.floor();
        (before, now) = (now, (whole * now.0 + before.0, whole * now.1 + before.1));
        if now.1 <= most && fits(now.0 / now.1) {
            return Some((now.0 as i128, now.1 as i128));
        }
        rest = 1.0 / (rest - whole);
    }
    None
}

impl<'a> Counts<'a> {
    pub fn new(task: &'a Task, ranges: &'a Ranges<'a>) -> Self {
        let known =
            |var: usize| (!ranges.wild_variables[var] && task.scales[var] > 0.0).then(Vec::new);
        let mut increases: Vec<_> = (0..task.var_slots.len()).map(known).collect();
        let mut literals = BTreeMap::new();
        for fact in (0..task.facts() as u32).map(Fact).filter(|it| !ranges.wild_facts[it.index()]) {
            let initially = task.initial_facts.binary_search(&fact).is_ok();
            for value in [false, true] {
                let (demand, slot) =
                    (-i128::from(initially == value), Some(task.fact_slots[fact.index()]));
                literals.insert((fact, value), Row { gains: Vec::new(), demand, slot });
            }
        }
        for (number, mark) in task.transitions.iter().enumerate() {
            let mut writes = BTreeMap::new();
            for (condition, effect) in flatten(&mark.effects) {
                match *effect {
                    Effect::Set(fact) => {
                        *writes.entry((fact, true)).or_default() |= condition.is_empty()
                    }
                    Effect::Clear(fact) => {
                        *writes.entry((fact, false)).or_default() |= condition.is_empty()
                    }
                    Effect::Increase(var, value) => {
                        let list = &mut increases[var.index()];
                        match (*task.value(value)).clone() {
                            Value::Constant(amount)
                                if (amount * task.scales[var.index()]).abs() < LARGEST =>
                            {
                                let units = (amount * task.scales[var.index()]).round() as i128;
                                list.iter_mut()
                                    .for_each(|it| it.push((number, units, condition.is_empty())));
                            }
                            _ => *list = None,
                        }
                    }
                    _ => {}
                }
            }
            // Under locks no other writer shares the mark's instant, so its invariant still holds.
            let needs = |fact, value| {
                let test = Test::literal(fact, value);
                mark.precondition.contains(&test)
                    || (!task.hybrid && mark.invariant().contains(&test))
            };
            for (&(fact, value), &sure) in &writes {
                let mut gain = |value, gain| {
                    literals
                        .get_mut(&(fact, value))
                        .map(|row: &mut Row| row.gains.push((number, gain)))
                };
                if !needs(fact, value) {
                    gain(value, 1);
                }
                if sure && needs(fact, !value) && !writes.contains_key(&(fact, !value)) {
                    gain(!value, -1);
                }
            }
        }
        Self { task, ranges, literals, increases }
    }

    /// The row for a linear sum that has to rise by `rise`, which is known to within `error`.
    fn sum(&self, terms: &[(Var, f64)], rise: f64, error: f64) -> Option<Row> {
        let (mut weights, mut scale) = (Vec::new(), 1_i128);
        for &(var, factor) in terms {
            let increases =
                self.increases[var.index()].as_ref().filter(|_| factor.abs() <= 1024.0)?;
            let (numerator, denominator) = fraction(factor, 1e4, |near| near == factor)?;
            let denominator = denominator * self.task.scales[var.index()] as i128;
            scale = Some(scale.lcm(&denominator)).filter(|&scale| scale as f64 <= LARGEST)?;
            weights.push((increases, numerator, denominator));
        }
        let mut gains = BTreeMap::new();
        for (increases, numerator, denominator) in weights {
            for &(mark, units, sure) in increases {
                let gain = units * numerator * (scale / denominator);
                *gains.entry(mark).or_insert(0) += if sure { gain } else { gain.max(0) };
            }
        }
        let demand = ((rise - error) * scale as f64 - 1e-6).ceil();
        (demand.abs() < LARGEST).then_some(())?;
        // Counts are whole, so the sum moves in multiples of what divides all gains.
        let unit = gains.values().fold(0, |unit: i128, gain| unit.gcd(gain)).max(1);
        Some(Row {
            gains: gains.into_iter().map(|(mark, gain)| (mark, gain / unit)).collect(),
            demand: Integer::div_ceil(&(demand as i128), &unit),
            slot: terms.first().map(|term| self.task.var_slots[term.0.index()]),
        })
    }

    fn wanted(&self, test: Test) -> Option<Row> {
        match test.kind() {
            TestKind::Literal(fact, value) => self
                .literals
                .get(&(fact, value))
                .map(|row| Row { demand: row.demand + 1, ..row.clone() }),
            TestKind::Comparison(index) => {
                let (comparison, initial) =
                    (&self.task.comparisons[index], &self.task.initial_values);
                let (terms, constant) = linear(comparison)?;
                let size: f64 =
                    terms.iter().map(|&(var, factor)| (factor * initial[var.index()]).abs()).sum();
                let rise = comparison.threshold - comparison.value.evaluate(initial);
                self.sum(terms, rise, (size + constant.abs()) * 1e-13)
            }
            TestKind::Any(_) => None,
        }
    }

    /// What holds of the counts at any point of a plan or, if `finished`, at its end.
    fn laws(&self, finished: bool) -> Vec<Row> {
        let task = self.task;
        let mut rows: Vec<_> = self.literals.values().cloned().collect();
        for (var, limits) in (0..).map(Var).zip(&self.ranges.limits) {
            let initial = task.initial_values[var.index()];
            for (limit, sign) in limits.iter().zip([1.0, -1.0]).filter(|side| side.0.is_finite()) {
                rows.extend(self.sum(
                    &[(var, sign)],
                    sign * (limit - initial),
                    (limit.abs() + initial.abs()) * 1e-13,
                ));
            }
        }
        rows.retain(|row| row.gains.iter().any(|gain| gain.1 < 0));
        for mark in task.activities.iter().flat_map(|activity| activity.marks().skip(1)) {
            for sign in [1, -1].into_iter().take(1 + usize::from(finished)) {
                rows.push(Row { gains: vec![(mark - 1, sign), (mark, -sign)], ..Row::default() });
            }
        }
        let once =
            |id| Row { gains: vec![(task.activity(id).start.index(), -1)], demand: -1, slot: None };
        rows.extend(task.timeline.map(once));
        rows
    }

    /// Tries to show that the tests never hold together, if only the marks that are `alive` fire.
    pub fn refute(
        &self,
        tests: &[Test],
        finished: bool,
        alive: &[bool],
        time: Duration,
    ) -> Option<Refutation> {
        let (tests, mut rows): (Vec<_>, Vec<_>) =
            tests.iter().filter_map(|&test| Some((test, self.wanted(test)?))).unzip();
        rows.iter().any(|row| row.demand > 0).then_some(())?;
        rows.extend(self.laws(finished));
        rows.iter_mut().for_each(|row| row.gains.retain(|gain| alive[gain.0] && gain.1 != 0));
        let weights = weights(&rows, time)?;
        let used = |at: &usize| weights[*at].is_positive();
        let mut slots: Vec<_> =
            (0..rows.len()).filter(used).filter_map(|at| rows[at].slot).collect();
        slots.sort_unstable();
        slots.dedup();
        let tests: Vec<_> = (0..tests.len()).filter(used).map(|at| tests[at]).collect();
        (!tests.is_empty()).then_some(Refutation { tests, slots })
    }
}

/// Weights for the rows under which no mark gains and the demands sum to more than 0.
fn weights(rows: &[Row], time: Duration) -> Option<Vec<Number>> {
    let mut program = Problem::new(OptimizationDirection::Minimize);
    program.set_time_limit(time);
    let variables: Vec<_> =
        rows.iter().map(|_| program.add_var(1.0, (0.0, f64::INFINITY))).collect();
    let mut columns: BTreeMap<usize, Vec<_>> = BTreeMap::new();
    for (row, &variable) in rows.iter().zip(&variables) {
        row.gains.iter().for_each(|&(mark, gain)| {
            columns.entry(mark).or_default().push((variable, gain as f64))
        });
    }
    columns.into_values().for_each(|column| program.add_constraint(column, ComparisonOp::Le, 0.0));
    let demands = variables.iter().zip(rows).filter(|it| it.1.demand != 0);
    program.add_constraint(
        demands.map(|(&variable, row)| (variable, row.demand as f64)).collect::<Vec<_>>(),
        ComparisonOp::Ge,
        1.0,
    );
    let solution = program.solve().ok()?.into_solution().ok()?;

    let values: Vec<_> =
        variables.iter().map(|&variable| solution.var_value(variable).max(0.0)).collect();
    let largest = values.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
    let exact = |value: f64| {
        fraction(value, 1e9, |near| (near - value).abs() <= 1e-11)
            .map(|(n, d)| Number::new(n.into(), d.into()))
    };
    let weights: Vec<_> =
        values.iter().map(|value| exact(value / largest)).collect::<Option<_>>()?;
    let (mut gains, mut demand) = (FxHashMap::<_, Number>::default(), Number::zero());
    for (row, weight) in rows.iter().zip(&weights).filter(|it| !it.1.is_zero()) {
        let weighted = |amount: i128| weight * Number::from_integer(amount.into());
        demand += weighted(row.demand);
        row.gains
            .iter()
            .for_each(|&(mark, gain)| *gains.entry(mark).or_default() += weighted(gain));
    }
    (demand.is_positive() && !gains.values().any(Signed::is_positive)).then_some(weights)
}
