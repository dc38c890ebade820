//! What each achiever does to each comparison.
//!
//! Comparisons that differ only in their constant share a form, so an achiever has one push for
//! all of them, and only those that do not hold yet are looked at.

use std::collections::BTreeMap;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use super::relaxed::{Achiever, Draft, Relaxed, Subgoal};
use crate::ground::{DURATION, Sense, Task, Value, ValueId, Var};
use crate::lists::Lists;

/// How many times over a push that depends on the state may itself become a subgoal.
const MAX_DEPTH: u32 = 2;

#[derive(Clone, Copy, Debug)]
pub(super) struct Change {
    pub var: Var,
    pub value: ValueId,
    /// An increase by the value times this, or `None` for an assignment.
    pub factor: Option<f64>,
}

impl Change {
    pub fn increase(var: Var, value: ValueId, factor: f64) -> Self {
        Self { var, value, factor: Some(factor) }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Push {
    /// Adds this positive amount.
    By(f64),
    /// Makes the form this constant.
    To(f64),
    /// Adds an amount that depends on the state, and that a subgoal of the achiever makes positive.
    Enabled,
    /// Changes the form in a way that has to be tried out. It cannot be repeated if it `assigns`.
    Unknown { assigns: bool },
}

/// A constant amount that an achiever takes from a form.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drain {
    pub form: u32,
    pub amount: f64,
    /// The least that its own needs let it leave; infinite if they say nothing of the form.
    pub floor: f64,
}

#[derive(Default)]
pub(super) struct Numeric {
    pub forms: Vec<Value>,
    /// The forms that have levels.
    pub gauged: Vec<usize>,
    /// By form: the least value that meets each of its subgoals, in rising order.
    pub levels: Lists<(f64, Subgoal)>,
    /// By achiever.
    pub pushes: Lists<(u32, Push)>,
    pub drains: Lists<Drain>,
    /// By form, the achievers that raise it by, or to, a constant.
    pub fillers: Lists<(u32, Push)>,
}

type Row = Vec<(Var, OrderedFloat<f64>)>;

#[derive(Default)]
struct Forms {
    values: Vec<(Value, u32)>,
    by_row: FxHashMap<Row, usize>,
    levels: Vec<(usize, (f64, Subgoal))>,
}

impl Forms {
    fn linear(&mut self, row: &[(Var, f64)], depth: u32) -> usize {
        *self
            .by_row
            .entry(row.iter().map(|&(var, factor)| (var, factor.into())).collect())
            .or_insert_with(|| {
                self.values.push((Value::Linear(row.into(), 0.0), depth));
                self.values.len() - 1
            })
    }
}

/// What the changes add to a linear form, as a row and a constant, if that is linear.
fn effect_on(
    task: &Task,
    form: &[(Var, f64)],
    changes: &[Change],
) -> Option<(Vec<(Var, f64)>, f64)> {
    let (mut row, mut constant) = (BTreeMap::new(), 0.0);
    for change in changes {
        let Some(&(_, weight)) = form.iter().find(|term| term.0 == change.var) else { continue };
        let factor = weight * change.factor.unwrap_or(1.0);
        match task.value(change.value) {
            Value::Constant(amount) => constant += factor * amount,
            Value::Linear(terms, amount) => {
                constant += factor * amount;
                terms.iter().for_each(|&(var, own)| *row.entry(var).or_insert(0.0) += factor * own);
            }
            Value::Program(_) => return None,
        }
        if change.factor.is_none() {
            // A second change of an assigned variable would have to be composed with this one.
            (changes.iter().filter(|other| other.var == change.var).count() == 1).then_some(())?;
            *row.entry(change.var).or_insert(0.0) -= weight;
        }
    }
    Some((row.into_iter().filter(|term| term.1 != 0.0).collect(), constant))
}

impl Numeric {
    /// May add subgoals and achievers to the relaxed task.
    pub fn new(task: &Task, relaxed: &mut Relaxed) -> Self {
        let mut forms = Forms::default();
        let mut needed = vec![false; task.comparisons.len()];
        for subgoal in
            relaxed.needs.pairs().map(|(_, subgoal)| subgoal).chain(relaxed.goal.iter().copied())
        {
            if let Some(flag) =
                needed.get_mut(subgoal.wrapping_sub(relaxed.first_comparison) as usize)
            {
                *flag = true;
            }
        }
        for (index, comparison) in
            task.comparisons.iter().enumerate().filter(|&(index, _)| needed[index])
        {
            let (form, constant) = match &comparison.value {
                Value::Linear(row, constant) if comparison.sense != Sense::Defined => {
                    (forms.linear(row, 0), *constant)
                }
                other => {
                    forms.values.push((other.clone(), MAX_DEPTH));
                    (forms.values.len() - 1, 0.0)
                }
            };
            forms.levels.push((
                form,
                (comparison.threshold - constant, relaxed.first_comparison + index as u32),
            ));
        }
        let changed =
            relaxed.changes.pairs().map(|(achiever, change)| (change.var.index(), achiever as u32));
        let changers = Lists::grouped(task.var_slots.len(), changed);
        let (mut pushes, mut enablers) = (Vec::new(), FxHashMap::default());
        let mut level_of = vec![(usize::MAX, 0.0); task.comparisons.len()];
        forms.levels.iter().for_each(|&(form, (level, subgoal))| {
            level_of[(subgoal - relaxed.first_comparison) as usize] = (form, level)
        });
        let (mut next, mut drains) = (0, Vec::new());
        while let Some((form, depth)) = forms.values.get(next).cloned() {
            let mut achievers: Vec<_> =
                form.variables().flat_map(|var| &changers[var.index()]).copied().collect();
            achievers.sort_unstable();
            achievers.dedup();
            for achiever in achievers {
                let changes = &relaxed.changes[achiever as usize];
                let assigns = changes.iter().any(|change| {
                    change.factor.is_none() && form.variables().any(|var| var == change.var)
                });
                let unset = form.variables().any(|var| task.initial_values[var.index()].is_nan());
                let linear = if let Value::Linear(row, _) = &form {
                    effect_on(task, row, changes).map(|effect| (row, effect))
                } else {
                    None
                };
                let (owner, push) = match linear {
                    Some((own, (row, constant)))
                        if row.len() == own.len()
                            && row.iter().zip(own).all(|(a, b)| a.0 == b.0 && a.1 == -b.1)
                            && assigns =>
                    {
                        (achiever, Push::To(constant))
                    }
                    Some((_, (row, constant))) if row.is_empty() && !(assigns && unset) => {
                        if constant <= 0.0 {
                            let needs = relaxed.needs(achiever).iter().filter_map(|need| {
                                level_of.get(need.wrapping_sub(relaxed.first_comparison) as usize)
                            });
                            let floor = needs
                                .filter(|level| level.0 == next)
                                .map(|level| level.1 + constant)
                                .fold(f64::INFINITY, f64::min);
                            drains.extend((constant < 0.0).then_some((
                                achiever as usize,
                                Drain { form: next as u32, amount: -constant, floor },
                            )));
                            continue;
                        }
                        (achiever, Push::By(constant))
                    }
                    Some((_, (row, constant)))
                        if !assigns && depth < MAX_DEPTH && row[0].0 != DURATION =>
                    {
                        let gain = forms.linear(&row, depth + 1);
                        let enabler =
                            *enablers.entry((gain, OrderedFloat(constant))).or_insert_with(|| {
                                relaxed.subgoals += 1;
                                forms
                                    .levels
                                    .push((gain, (1e-12 - constant, relaxed.subgoals as u32 - 1)));
                                relaxed.subgoals as u32 - 1
                            });
                        let needs =
                            relaxed.needs(achiever).iter().copied().chain([enabler]).collect();
                        let mut variant =
                            Draft { needs, gives: Vec::new(), changes: changes.to_vec() };
                        let like: Achiever = relaxed.achievers[achiever as usize];
                        (relaxed.add(like, &mut variant), Push::Enabled)
                    }
                    _ => (achiever, Push::Unknown { assigns }),
                };
                pushes.push((owner as usize, (next as u32, push)));
            }
            next += 1;
        }
        forms.levels.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let constant =
            pushes.iter().filter(|(_, (_, push))| matches!(push, Push::By(_) | Push::To(_)));
        Self {
            gauged: Vec::new(),
            fillers: Lists::grouped(
                forms.values.len(),
                constant.map(|&(achiever, (form, push))| (form as usize, (achiever as u32, push))),
            ),
            drains: Lists::grouped(relaxed.achievers.len(), drains.iter().copied()),
            levels: Lists::grouped(forms.values.len(), forms.levels.iter().copied()),
            forms: forms.values.into_iter().map(|(value, _)| value).collect(),
            pushes: Lists::grouped(relaxed.achievers.len(), pushes.iter().copied()),
        }
    }
}
