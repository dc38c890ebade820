//! Groups the comparisons into forms, and works out each achiever's push on each form.

use std::collections::BTreeMap;

use ordered_float::OrderedFloat;
use rustc_hash::FxHashMap;

use super::Relaxed;
use crate::ground::{DURATION, Sense, Task, Value, Var};
use crate::heuristic::achiever::{Change, Draft, Subgoal};
use crate::heuristic::numeric::{Drain, Numeric, Push};
use crate::lists::Lists;

/// How many times over a push that depends on the state may itself become a subgoal.
const MAX_DEPTH: u32 = 2;
/// The pushes that the relaxed task may have, and more for each achiever. Beyond that, it takes the
/// comparisons of several variables for granted, unless they are goals.
const MAX_PUSHES: (usize, usize) = (200_000, 100);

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

struct Analysis<'a> {
    task: &'a Task,
    relaxed: &'a mut Relaxed,
    forms: Forms,
    /// By comparison: its form, and the least value of the form that meets it.
    level_of: Vec<(usize, f64)>,
    /// The subgoal that a form plus a constant is positive.
    enablers: FxHashMap<(usize, OrderedFloat<f64>), Subgoal>,
    pushes: Vec<(usize, (u32, Push))>,
    drains: Vec<(usize, Drain)>,
}

/// May add subgoals and achievers to the relaxed task.
pub(super) fn analyse(task: &Task, relaxed: &mut Relaxed) -> Numeric {
    let changed =
        relaxed.changes.pairs().map(|(achiever, change)| (change.var.index(), achiever as u32));
    let changers = Lists::grouped(task.var_slots.len(), changed);
    let mut analysis = Analysis {
        task,
        relaxed,
        forms: Forms::default(),
        level_of: vec![(usize::MAX, 0.0); task.comparisons.len()],
        enablers: FxHashMap::default(),
        pushes: Vec::new(),
        drains: Vec::new(),
    };
    analysis.group_comparisons(&changers);
    let mut next = 0;
    while let Some((form, depth)) = analysis.forms.values.get(next).cloned() {
        let mut achievers: Vec<_> =
            form.variables().flat_map(|var| &changers[var.index()]).copied().collect();
        achievers.sort_unstable();
        achievers.dedup();
        for achiever in achievers {
            if let Some((owner, push)) = analysis.push(achiever, next, &form, depth) {
                analysis.pushes.push((owner as usize, (next as u32, push)));
            }
        }
        next += 1;
    }
    analysis.finish()
}

impl Analysis<'_> {
    fn group_comparisons(&mut self, changers: &Lists<u32>) {
        let (relaxed, forms) = (&*self.relaxed, &mut self.forms);
        let mut needed = vec![false; relaxed.subgoals];
        let needs = relaxed.needs.pairs().map(|(_, subgoal)| subgoal);
        needs.chain(relaxed.goal.iter().copied()).for_each(|need| needed[need as usize] = true);
        let mut rows = rustc_hash::FxHashSet::<Vec<Var>>::default();
        rows.extend(self.task.comparisons.iter().map(|test| test.value.variables().collect()));
        let pushes: usize = rows.iter().flatten().map(|var| changers[var.index()].len()).sum();
        let is_crowded = pushes > MAX_PUSHES.0 + MAX_PUSHES.1 * relaxed.achievers.len();
        for (index, comparison) in self.task.comparisons.iter().enumerate() {
            let subgoal = relaxed.first_comparison + index as u32;
            if !needed[subgoal as usize] {
                continue;
            }
            let (form, constant) = match &comparison.value {
                Value::Linear(row, _)
                    if is_crowded && row.len() > 1 && !relaxed.goal.contains(&subgoal) =>
                {
                    (forms.linear(&[], 0), f64::INFINITY)
                }
                Value::Linear(row, constant) if comparison.sense != Sense::Defined => {
                    (forms.linear(row, 0), *constant)
                }
                other => {
                    forms.values.push((other.clone(), MAX_DEPTH));
                    (forms.values.len() - 1, 0.0)
                }
            };
            self.level_of[index] = (form, comparison.threshold - constant);
            forms.levels.push((form, (comparison.threshold - constant, subgoal)));
        }
    }

    /// The push on form `number`, with the achiever or its variant that gives it. A drain has none.
    fn push(
        &mut self,
        achiever: u32,
        number: usize,
        form: &Value,
        depth: u32,
    ) -> Option<(u32, Push)> {
        let (task, changes) = (self.task, &self.relaxed.changes[achiever as usize]);
        let reads = |change: &Change| form.variables().any(|var| var == change.var);
        let assigns = changes.iter().any(|change| change.factor.is_none() && reads(change));
        let unknown = Some((achiever, Push::Unknown { assigns }));
        let Value::Linear(own, _) = form else { return unknown };
        let Some((row, constant)) = effect_on(task, own, changes) else { return unknown };
        let unset = form.variables().any(|var| task.initial_values[var.index()].is_nan());
        let cancels = row.iter().copied().eq(own.iter().map(|&(var, factor)| (var, -factor)));
        if assigns && cancels {
            Some((achiever, Push::To(constant)))
        } else if row.is_empty() && !(assigns && unset) {
            if constant < 0.0 {
                self.drain(achiever, number, -constant);
            }
            (constant > 0.0).then_some((achiever, Push::By(constant)))
        } else if !assigns && depth < MAX_DEPTH && row[0].0 != DURATION {
            let gain = self.forms.linear(&row, depth + 1);
            Some((self.enabled_variant(achiever, gain, constant), Push::Enabled))
        } else {
            unknown
        }
    }

    fn drain(&mut self, achiever: u32, form: usize, amount: f64) {
        let first = self.relaxed.first_comparison;
        let floor = (self.relaxed.needs(achiever).iter())
            .filter_map(|need| self.level_of.get(need.wrapping_sub(first) as usize))
            .filter(|level| level.0 == form)
            .map(|level| level.1 - amount)
            .fold(f64::INFINITY, f64::min);
        self.drains.push((achiever as usize, Drain { form: form as u32, amount, floor }));
    }

    /// Adds a copy of the achiever that also needs the form `gain` plus the constant to be positive.
    fn enabled_variant(&mut self, achiever: u32, gain: usize, constant: f64) -> u32 {
        let relaxed = &mut *self.relaxed;
        let enabler = *self.enablers.entry((gain, OrderedFloat(constant))).or_insert_with(|| {
            let subgoal = relaxed.subgoals as Subgoal;
            relaxed.subgoals += 1;
            self.forms.levels.push((gain, (1e-12 - constant, subgoal)));
            subgoal
        });
        let needs = relaxed.needs(achiever).iter().copied().chain([enabler]).collect();
        let changes = relaxed.changes[achiever as usize].to_vec();
        let like = relaxed.achievers[achiever as usize];
        relaxed.add(like, &mut Draft { needs, gives: Vec::new(), changes })
    }

    fn finish(self) -> Numeric {
        let Self { relaxed, mut forms, level_of, pushes, drains, .. } = self;
        forms.levels.sort_by(|a, b| a.1.0.total_cmp(&b.1.0));
        let fillers = (pushes.iter())
            .map(|&(achiever, (form, push))| (form as usize, (achiever as u32, push)));
        Numeric {
            gauged: Vec::new(),
            form_of: level_of.into_iter().map(|level| level.0).collect(),
            fillers: Lists::grouped(forms.values.len(), fillers),
            drains: Lists::grouped(relaxed.achievers.len(), drains.iter().copied()),
            levels: Lists::grouped(forms.values.len(), forms.levels.iter().copied()),
            forms: forms.values.into_iter().map(|(value, _)| value).collect(),
            pushes: Lists::grouped(relaxed.achievers.len(), pushes.iter().copied()),
        }
    }
}
