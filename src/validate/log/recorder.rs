//! Writes the log while a plan runs.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::clauses::{Clause, Splitter};
use super::{Cause, Entry, Key, Kind, Log, Point, Watch, Write};
use crate::budget::{Budget, Stop};
use crate::model::{
    Action, FluentId, Number, Plan, Problem, Range, Relation, Semantics, TimePoint, Timing, Value,
};
use crate::validate::agenda::{Happening, Place, What, duration};
use crate::validate::effects::{self, Writes};
use crate::validate::eval::{Eval, Scope, defined};
use crate::validate::num::Num;
use crate::validate::reads::Reads;
use crate::validate::run::{Fault, Run};
use crate::validate::state::{Cursor, Ground, Held, State};
use crate::validate::{Failure, Rules};

#[derive(Default)]
pub(in crate::validate) struct Recorder {
    log: Log,
    keys: FxHashMap<Ground, Key>,
    /// The watches that have yet to close, with their times, by step. Timed goals have no step.
    open: FxHashMap<Option<usize>, Vec<(usize, Num)>>,
    /// The watches that read every instance of a fluent.
    wide: Vec<(usize, FluentId)>,
    cursor: Cursor,
    /// The continuous change that has no entry yet, and the time that it has come to.
    flow: BTreeMap<Key, Write>,
    flowed_to: Option<Num>,
    notes_needs: bool,
}

fn value(held: Option<&Held>) -> Option<Value> {
    held.map(|held| match held {
        Held::True => Value::True,
        Held::Number(number) => Value::Number(number.to_number()),
        Held::Object(object) => Value::Object(*object),
    })
}

impl Recorder {
    pub fn new(state: &State) -> Result<Self, Stop> {
        let mut recorder = Self::default();
        recorder.push(&Num::ZERO, Cause::Mark, Vec::new());
        let scope = &mut Scope::default();
        for constraint in &state.problem.constraints {
            let mut splitter = Splitter { state, clauses: Vec::new() };
            splitter.split(&constraint.formula, true, scope)?;
            recorder.watch_always(splitter.clauses, state.holds(&constraint.formula, scope)?);
        }
        for rule in &state.problem.trajectory.rules {
            let mut splitter = Splitter { state, clauses: Vec::new() };
            state.each_binding(&rule.variables, scope, |scope| {
                splitter.rule(&rule.modality, scope)
            })?;
            recorder.watch_always(splitter.clauses, true);
        }
        Ok(recorder)
    }

    fn watch_always(&mut self, clauses: Vec<Clause>, sees_start: bool) {
        let first = self.log.watches.len();
        self.watch(clauses, None);
        self.log.watches[first..].iter_mut().for_each(|watch| watch.sees_start = sees_start);
    }

    fn key(&mut self, ground: &Ground) -> Key {
        self.keys.get(ground).copied().unwrap_or_else(|| {
            self.keys.insert(ground.clone(), self.log.fluents.len());
            self.log.fluents.push((ground.fluent, ground.arguments.to_vec()));
            self.log.fluents.len() - 1
        })
    }

    fn push(&mut self, time: &Num, cause: Cause, writes: Vec<Write>) {
        let (time, reads, needs) = (time.to_number(), Vec::new(), Vec::new());
        self.log.entries.push(Entry { time, cause, reads, writes, needs });
    }

    fn entry(&mut self) -> &mut Entry {
        self.log.entries.last_mut().expect("the first entry marks time 0")
    }

    /// Opens watches at the latest entry.
    fn watch(&mut self, clauses: Vec<Clause>, until: Option<Num>) {
        let (from, owner) = (self.log.entries.len() - 1, self.entry().step());
        for Clause { fluents, symbols, kind } in clauses {
            let index = self.log.watches.len();
            let keys = fluents.iter().map(|fluent| self.key(fluent)).collect();
            self.log.watches.push(Watch { from, to: None, keys, kind, sees_start: false });
            self.wide.extend(symbols.into_iter().map(|symbol| (index, symbol)));
            self.open.entry(owner).or_default().extend(until.clone().map(|until| (index, until)));
        }
    }

    fn close_watches(&mut self, now: &Num) {
        let (here, owner) = (self.log.entries.len() - 1, self.entry().step());
        if let Some(open) = self.open.get_mut(&owner) {
            for (watch, _) in open.extract_if(.., |(_, until)| until == now) {
                self.log.watches[watch].to = Some(here);
            }
        }
    }

    /// Notes the changes that no happening made: of events if the times are one, and else of flows.
    pub fn record(&mut self, state: &State, from: &Num, to: &Num) {
        let mut writes = Vec::new();
        for (fluent, before) in state.held_at(std::mem::replace(&mut self.cursor, state.cursor())) {
            let mut preferences = state.problem.trajectory.preferences.iter();
            if preferences.any(|preference| preference.counter == fluent.fluent) {
                continue;
            }
            let (before, after) = (value(before.as_ref()), value(state.get(&fluent)));
            writes.push(Write { key: self.key(&fluent), is_increase: false, before, after });
        }
        if writes.is_empty() {
        } else if from == to {
            self.end_flow();
            self.push(to, Cause::Events, writes);
        } else {
            self.flowed_to = Some(to.clone());
            for write in writes {
                self.flow.entry(write.key).or_insert_with(|| write.clone()).after =
                    write.after.clone();
            }
        }
    }

    fn end_flow(&mut self) {
        if let Some(time) = self.flowed_to.take() {
            let writes = std::mem::take(&mut self.flow).into_values().collect();
            self.push(&time, Cause::Flow, writes);
        }
    }

    pub fn finish(mut self, state: &State, now: &Num) -> Log {
        self.record(state, now, now);
        self.end_flow();
        let mut log = self.log;
        let mut instances = FxHashMap::<_, Vec<Key>>::default();
        for (key, &(fluent, _)) in log.fluents.iter().enumerate() {
            if !self.wide.is_empty() {
                instances.entry(fluent).or_default().push(key);
            }
            let Range::Number { lower, upper } = &state.problem.signature.fluent(fluent).range
            else {
                continue;
            };
            for (limit, is_upper) in [(lower, false), (upper, true)] {
                log.watches.extend(limit.clone().map(|limit| {
                    let kind = Kind::Threshold { limit, is_upper, is_strict: false };
                    Watch { from: 0, to: None, keys: vec![key], kind, sees_start: false }
                }));
            }
        }
        for (watch, fluent) in self.wide {
            log.watches[watch].keys.extend(instances.get(&fluent).into_iter().flatten());
        }
        log
    }
}

impl Run<'_> {
    /// Opens the happening's entry, in the state before it.
    pub(in crate::validate) fn log_happening(&mut self, happening: &Happening) -> Result<(), Stop> {
        let Some(mut recorder) = self.recorder.take() else { return Ok(()) };
        let noted = self.note(&mut recorder, happening);
        self.recorder = Some(recorder);
        noted
    }

    /// Applies the writes of the happening whose entry is open.
    pub(in crate::validate) fn apply_logged(&mut self, writes: Writes) -> Eval<()> {
        let Some(recorder) = &mut self.recorder else { return self.state.apply(writes) };
        let mut noted = Vec::with_capacity(writes.len());
        for (fluent, write) in &writes {
            let is_increase = !matches!(write, effects::Write::Assign(_));
            let before = value(self.state.get(fluent));
            noted.push(Write { key: recorder.key(fluent), is_increase, before, after: None });
        }
        let applied = self.state.apply(writes);
        for write in &mut noted {
            let (fluent, arguments) = &recorder.log.fluents[write.key];
            let fluent = Ground { fluent: *fluent, arguments: arguments[..].into() };
            write.after = value(self.state.get(&fluent));
        }
        (recorder.entry().writes, recorder.cursor) = (noted, self.state.cursor());
        applied
    }

    fn note(&self, recorder: &mut Recorder, happening: &Happening) -> Result<(), Stop> {
        recorder.record(&self.state, &self.now, &self.now);
        recorder.end_flow();
        let cause = match &happening.what {
            What::Goal(_) | What::Mark => Cause::Mark,
            What::Timed(_) => Cause::Timed,
            What::Step(step, place) => Cause::Step(*step, self.point(*step, place)),
        };
        recorder.push(&happening.time, cause, Vec::new());
        recorder.close_watches(&happening.time);
        let mut reads = self.reads(happening)?.finish()?;
        match &happening.what {
            What::Step(step, place) => self.note_step(recorder, *step, place)?,
            What::Goal(goal) => {
                let (goal, scope) = (&self.problem.timed_goals[*goal], &mut Scope::default());
                let mut splitter = Splitter { state: &self.state, clauses: Vec::new() };
                splitter.split(&goal.formula, true, scope)?;
                match &goal.timing {
                    Timing::At(_) => {
                        reads.extend(splitter.clauses.into_iter().flat_map(|c| c.fluents))
                    }
                    Timing::Between(_, TimePoint::BeforeEnd(_)) => {
                        recorder.watch(splitter.clauses, None)
                    }
                    Timing::Between(_, TimePoint::AfterStart(time))
                        if self.now.below(&time.into()) =>
                    {
                        recorder.watch(splitter.clauses, Some(time.into()));
                    }
                    Timing::Between(..) => {}
                }
            }
            _ => {}
        }
        recorder.entry().reads = reads.iter().map(|fluent| recorder.key(fluent)).collect();
        Ok(())
    }

    fn point(&self, step: usize, place: &Place) -> Point {
        let length = duration(&self.plan.steps[step]);
        match length.filter(|_| *place != Place::START) {
            None => Point::Start,
            Some(length) if place.offset == length => Point::End,
            Some(_) => Point::Inside,
        }
    }

    fn note_step(&self, recorder: &mut Recorder, step: usize, place: &Place) -> Result<(), Stop> {
        let action = &self.problem.actions[self.plan.steps[step].action];
        let (scope, state) = (&mut self.scope(step), &self.state);
        let length = duration(&self.plan.steps[step]);
        let place_of = |point| Place::of(point, length.as_ref());
        // When an interval that opens here closes, unless it is empty.
        let until = |timing: &'_ Timing| {
            let Timing::Between(from, to) = timing else { return None };
            let [from, to] = [from, to].map(|point| Place::of(point, length.as_ref()));
            let opens = from == *place && place.offset.below(&to.offset);
            opens.then(|| &self.now + &(&to.offset - &place.offset))
        };
        for condition in &action.conditions {
            let mut splitter = Splitter { state, clauses: Vec::new() };
            if let Some(until) = until(&condition.timing) {
                splitter.split(&condition.formula, true, scope)?;
                recorder.watch(splitter.clauses, Some(until));
            } else if recorder.notes_needs
                && matches!(&condition.timing, Timing::At(point) if place_of(point) == *place)
            {
                splitter.split(&condition.formula, true, scope)?;
                for clause in splitter.clauses {
                    if let (Kind::Literal(wanted), [fact]) = (clause.kind, &clause.fluents[..]) {
                        let key = recorder.key(fact);
                        recorder.entry().needs.push((key, wanted));
                    }
                }
            }
        }
        for timed in &action.effects {
            for guard in &timed.earlier {
                let Some(until) = until(&guard.timing) else { continue };
                let mut splitter = Splitter { state, clauses: Vec::new() };
                splitter.whole(&timed.effect.variables, &guard.formula, scope, Kind::Witnesses)?;
                recorder.watch(splitter.clauses, Some(until));
            }
        }
        if let Some(length) = length.as_ref().filter(|_| *place == Place::START) {
            let misfit = self.nearest_duration(action, length, scope)?;
            recorder.log.misfits.extend(misfit.map(|nearest| (step, nearest)));
            if !action.rates.is_empty() && !length.is_zero() {
                recorder.watch(vec![self.flow(action, scope)?], Some(&self.now + length));
            }
        }
        Ok(())
    }

    /// `None` if the duration keeps its bounds, or is a rounding of one.
    fn nearest_duration(
        &self,
        action: &Action,
        length: &Num,
        scope: &Scope,
    ) -> Result<Option<Number>, Stop> {
        for (relation, bound) in action.duration.iter().flatten() {
            let Some(bound) = defined(self.state.expr(bound, scope))? else { continue };
            let nearest = match relation {
                _ if length.is(*relation, &bound) => continue,
                Relation::Less => &bound - &self.epsilon,
                Relation::Greater => &bound + &self.epsilon,
                _ if (length - &bound).abs().below(&self.epsilon) => continue,
                _ => bound,
            };
            return Ok(Some(nearest.to_number()));
        }
        Ok(None)
    }

    fn flow(&self, action: &Action, scope: &mut Scope) -> Result<Clause, Stop> {
        let (mut fluents, mut reads) = (Vec::new(), Reads::new(&self.state));
        for rate in &action.rates {
            self.state.each_binding(&rate.variables, scope, |scope| {
                fluents.extend(defined(self.state.ground(&rate.target, scope))?);
                reads.formula(&rate.condition, scope)?;
                reads.expr(&rate.rate, scope)
            })?;
        }
        let kind = Kind::Flow(fluents.len());
        fluents.extend(reads.finish()?);
        Ok(Clause { fluents, symbols: Vec::new(), kind })
    }
}

/// The log that a plan would have if every condition held, which shows how the steps of an invalid
/// plan depend on each other. Nothing flows and no event fires. It fails only on a malformed step.
pub(crate) fn sketch(
    problem: &Problem,
    plan: &Plan,
    rules: &Rules,
    budget: &Budget,
) -> Result<Result<Log, Failure>, Stop> {
    let rules = Rules { log: true, ..rules.clone() };
    let mut run = Run::new(problem, plan, &rules, Semantics::Continuous, budget)?;
    run.recorder.iter_mut().for_each(|recorder| recorder.notes_needs = true);
    let agenda = match run.agenda() {
        Ok(agenda) => agenda,
        Err(Fault::Invalid(failure)) => return Ok(Err(*failure)),
        Err(Fault::Stopped(stop)) => return Err(stop),
    };
    for happening in &agenda {
        run.now = happening.time.clone();
        run.log_happening(happening)?;
        let (effects, mut scope): (Vec<_>, _) = match &happening.what {
            What::Timed(range) => {
                let timed = problem.timed_effects[range.clone()].iter();
                (timed.map(|(_, effect)| effect).collect(), Scope::default())
            }
            What::Step(step, place) => {
                let (scope, length) = (run.scope(*step), duration(&plan.steps[*step]));
                let all = problem.actions[plan.steps[*step].action].effects.iter();
                let due = all.filter(|timed| Place::of(&timed.at, length.as_ref()) == *place);
                (due.map(|timed| &timed.effect).collect(), scope)
            }
            What::Goal(_) | What::Mark => continue,
        };
        let mut writes = Writes::new();
        for effect in effects {
            defined(run.state.gather(effect, &mut scope, |_| true, &mut writes))?;
        }
        let writes = defined(run.state.merge(writes))?.unwrap_or_default();
        defined(run.apply_logged(writes))?;
    }
    Ok(Ok(run.recorder.take().unwrap_or_default().finish(&run.state, &run.now)))
}
