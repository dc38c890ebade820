//! Makes a plan one that can be carried out, keeping as many of its steps as it can.
//!
//! The step at fault is put off past the next fixed happening that concerns it, with all that
//! waits for it. Failing that, steps are planned that give it what it needs. Failing that, it goes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Planned, Repair};
use crate::budget::Stop;
use crate::execute::{Binding, Network, Residual, finish_of};
use crate::model::{Atom, Formula, Number, Plan, Term, TimePoint, Timing, decimal_places, integer};
use crate::planner::Ending;
use crate::syntax::Span;
use crate::validate::Failure;
use crate::validate::log::{Cause, Entry, Key, Kind, Log, sketch};

/// The steps that all rounds together may validate. After that the plan is cut where it fails.
const MOST_STEPS_JUDGED: usize = 500_000;
const LEAST_ROUNDS: usize = 32;
/// How often one step is put off, which is how many windows it tries.
const MOST_DELAYS: usize = 8;
/// Each search for missing steps grounds the problem, so only so many may find nothing, or be made.
const MOST_MISSES: usize = 8;
const MOST_SEARCHES: usize = 64;
/// The states that each may evaluate.
const BRIDGE_EFFORT: u64 = 2_000;

#[derive(Clone)]
struct Patient {
    planned: Planned,
    id: usize,
    /// Its floor, raised by delays.
    not_before: Number,
    delays: usize,
    is_bridged: bool,
}

struct Mender<'r, 'a> {
    repair: &'r mut Repair<'a>,
    /// In order of time.
    steps: Vec<Patient>,
    next_id: usize,
    /// The step that is being put off, and the plan as it was before that.
    undo: Option<(usize, Vec<Patient>)>,
    searches: usize,
    misses: usize,
}

impl Repair<'_> {
    /// The result fails only if a running step needs help that the plan no longer gives.
    pub(super) fn mend(&mut self, steps: Vec<Planned>) -> Result<Vec<Planned>, Stop> {
        let rounds = LEAST_ROUNDS.max(MOST_STEPS_JUDGED / (steps.len() + 100));
        let (past, undo) = (self.past, None);
        let mut mender =
            Mender { repair: self, steps: Vec::new(), next_id: 0, undo, searches: 0, misses: 0 };
        mender.steps = steps.into_iter().map(|planned| mender.admit(planned)).collect();
        for round in 0.. {
            let plan = mender.plan();
            let judgement = mender.repair.judge(&mender.repair.bare, &plan)?;
            let Err(failure) = judgement.verdict else { break };
            let can_move = round < rounds && !mender.repair.problem.is_hybrid();
            if !(can_move && mender.treat(&plan, &failure, &judgement.log)?) {
                let first = failure.steps.iter().copied().filter(|&step| step >= past).min();
                let before = plan.steps.partition_point(|step| step.time < failure.time);
                let kept = first.unwrap_or(before).min(plan.steps.len().saturating_sub(1));
                if plan.steps.len() == past {
                    break;
                }
                mender.steps.truncate(kept.max(past));
            }
        }
        Ok(mender.planned(mender.steps.len()))
    }
}

impl Mender<'_, '_> {
    fn admit(&mut self, planned: Planned) -> Patient {
        self.next_id += 1;
        let not_before = planned.step.time.clone();
        Patient { planned, id: self.next_id, not_before, delays: 0, is_bridged: false }
    }

    fn planned(&self, count: usize) -> Vec<Planned> {
        self.steps[..count].iter().map(|patient| patient.planned.clone()).collect()
    }

    fn plan(&self) -> Plan {
        self.repair.plan_of(&self.planned(self.steps.len()))
    }

    fn is_open(&self, entry: &Entry) -> bool {
        entry.step().is_some_and(|step| step >= self.repair.past)
    }

    fn sketch(&self, plan: &Plan) -> Result<Result<Log, Failure>, Stop> {
        sketch(&self.repair.bare, plan, &self.repair.rules, self.repair.budget)
    }

    /// Makes one change. `false` if no step that has yet to start is at fault.
    fn treat(&mut self, plan: &Plan, failure: &Failure, judged: &Log) -> Result<bool, Stop> {
        let past = self.repair.past;
        let log = match self.sketch(plan)? {
            Ok(log) => log,
            Err(Failure { steps, .. }) => {
                let malformed = steps.first().filter(|&&step| step >= past);
                return Ok(malformed.map(|&step| self.steps.remove(step)).is_some());
            }
        };
        // The sketch sees all wrong durations at once, but knows nothing of flows.
        let flows = self.repair.problem.actions.iter().any(|action| !action.rates.is_empty());
        let has_misfit = judged.misfits.iter().any(|&(step, _)| step >= past);
        let misfits = if has_misfit && !flows { &log.misfits } else { &judged.misfits };
        let misfits = misfits.iter().filter(|&&(step, _)| step >= past);
        let lengths: Vec<_> =
            misfits.map(|(step, length)| (*step, self.printable(length))).collect();
        if self.retime(plan, &log, &lengths) {
            return Ok(true);
        }
        let Some(culprit) = self.culprit(&log, failure) else { return Ok(false) };
        let id = self.steps[culprit].id;
        if self.steps[culprit].delays < MOST_DELAYS
            && let Some(time) = self.next_chance(&log, culprit, &failure.time)
        {
            if self.undo.as_ref().is_none_or(|(owner, _)| *owner != id) {
                self.undo = Some((id, self.steps.clone()));
            }
            self.steps[culprit].delays += 1;
            self.steps[culprit].not_before = time;
            self.retime(plan, &log, &[]);
        } else if let Some((_, before)) = self.undo.take().filter(|(owner, _)| *owner == id) {
            self.steps = before;
            let patient = self.steps.iter_mut().find(|patient| patient.id == id);
            patient.into_iter().for_each(|patient| patient.delays = MOST_DELAYS);
        } else if std::mem::replace(&mut self.steps[culprit].is_bridged, true)
            || !self.bridge(&log, culprit)?
        {
            self.steps.remove(culprit);
        }
        Ok(true)
    }

    /// The duration, rounded by less than epsilon if it has no finite decimal form.
    fn printable(&self, length: &Number) -> Number {
        let places = decimal_places(&self.repair.rules.epsilon).unwrap_or(0).max(3);
        let scale = integer(10).pow(places as i32);
        decimal_places(length).map_or((length * &scale).round() / scale, |_| length.clone())
    }

    /// Gives the future steps their earliest times in their present order. `false` if none moves.
    fn retime(&mut self, plan: &Plan, log: &Log, lengths: &[(usize, Number)]) -> bool {
        let (past, rules) = (self.repair.past, self.repair.network_rules());
        let is_open = |cause| matches!(cause, Cause::Step(step, _) if step >= past);
        let floors: Vec<_> = self.steps.iter().map(|patient| patient.not_before.clone()).collect();
        let times = Network::among(&self.repair.bare, plan, log, &rules, is_open)
            .and_then(|network| network.earliest(&floors, lengths))
            .filter(|times| times.iter().all(|time| decimal_places(time).is_some()));
        for (index, patient) in self.steps.iter_mut().enumerate() {
            let time = &mut patient.planned.step.time;
            *time =
                times.as_ref().map_or((&*time).max(&floors[index]), |times| &times[index]).clone();
        }
        for (step, length) in lengths {
            self.steps[*step].planned.step.duration = Some(length.clone());
        }
        self.steps.sort_by(|a, b| a.planned.step.time.cmp(&b.planned.step.time));
        !self.steps.iter().map(|patient| &patient.planned.step).eq(&plan.steps)
    }

    /// The future step that fails, or else the last one that changed what a past step needs.
    fn culprit(&self, log: &Log, failure: &Failure) -> Option<usize> {
        if let Some(&step) = failure.steps.iter().max().filter(|&&step| step >= self.repair.past) {
            return Some(step);
        }
        let needed = failure.steps.first().map(|&step| Footprint::of(log, step).reads);
        let harms = |entry: &&Entry| {
            let mut written = entry.changes().map(|write| write.key);
            written.any(|key| needed.as_ref().is_none_or(|needed| needed.contains(&key)))
        };
        let earlier = log.entries.iter().rev().filter(|entry| entry.time <= failure.time);
        earlier.filter(|entry| self.is_open(entry)).find(harms)?.step()
    }

    /// The time just after the next fixed happening that concerns the step.
    fn next_chance(&self, log: &Log, step: usize, failed: &Number) -> Option<Number> {
        let Footprint { reads, writes } = Footprint::of(log, step);
        let guards =
            log.watches.iter().filter(|watch| watch.keys.iter().any(|key| writes.contains(key)));
        let releases: FxHashSet<_> = guards.filter_map(|watch| watch.to).collect();
        let concerns = |&(index, entry): &(usize, &Entry)| {
            releases.contains(&index)
                || entry.reads.iter().any(|key| writes.contains(key))
                || entry
                    .writes
                    .iter()
                    .any(|write| reads.contains(&write.key) || writes.contains(&write.key))
        };
        let fixed = log.entries.iter().enumerate().filter(|(_, entry)| !self.is_open(entry));
        let mut chances =
            fixed.filter(concerns).map(|(_, entry)| &entry.time + &self.repair.rules.epsilon);
        chances.find(|time| time > failed && decimal_places(time).is_some())
    }

    /// Plans steps to go before this one. They restore all that the rest of the plan needs if they
    /// can, and else what this step does.
    fn bridge(&mut self, log: &Log, culprit: usize) -> Result<bool, Stop> {
        let before = self.planned(culprit);
        let (fixed, opening) = (self.repair.plan_of(&before), self.repair.after(&before).opening);
        let is_allowed = |this: &Self| this.misses < MOST_MISSES && this.searches < MOST_SEARCHES;
        if !is_allowed(self) {
            return Ok(false);
        }
        let Repair { bare, rules, budget, .. } = &*self.repair;
        let Some(mut rest) = Residual::new(bare, &fixed, &opening, rules, budget)? else {
            return Ok(false);
        };
        let step = &self.steps[culprit].planned.step;
        let at_start = bare.actions[step.action].conditions.iter();
        let at_start =
            at_start.filter(|condition| condition.timing == Timing::At(TimePoint::start()));
        let own: Vec<_> =
            at_start.map(|condition| Binding(step).formula(&condition.formula)).collect();
        let mut goals =
            vec![open_needs(log, culprit..usize::MAX), open_needs(log, culprit..culprit + 1)];
        goals.dedup();
        for needs in goals {
            rest.problem.goal = Formula::all(own.iter().cloned().chain(needs));
            self.searches += 1;
            if let Ending::Solved(found) = self.repair.search(&rest.problem, true, BRIDGE_EFFORT)? {
                return self.insert(&before, rest.join(&fixed, &found.plan));
            }
        }
        self.misses += 1;
        Ok(false)
    }

    /// Takes the steps that the plan has beyond `before`, and puts all others after them.
    fn insert(&mut self, before: &[Planned], plan: Plan) -> Result<bool, Stop> {
        let judgement = self.repair.judge(&self.repair.bare, &plan)?;
        if judgement.verdict.is_err() {
            return Ok(false);
        }
        let early = self.repair.earliest(&self.repair.bare, before, &plan, &judgement.log);
        let last = plan.steps.iter().map(finish_of).fold(self.repair.now.clone(), Ord::max);
        let mut later = self.steps.split_off(before.len());
        let wait = last + &self.repair.rules.epsilon - &later[0].planned.step.time;
        if wait > Number::default() {
            later.iter_mut().for_each(|patient| patient.planned.step.time += &wait);
        }
        for (index, step) in plan.steps.into_iter().enumerate().skip(before.len()) {
            let mut patient = self.admit(Planned { step, floor: self.repair.now.clone() });
            early.iter().for_each(|times| patient.not_before = times[index].clone());
            patient.is_bridged = true;
            self.steps.push(patient);
        }
        self.steps.extend(later);
        Ok(true)
    }
}

struct Footprint {
    reads: FxHashSet<Key>,
    writes: FxHashSet<Key>,
}

impl Footprint {
    fn of(log: &Log, step: usize) -> Self {
        let entries = || log.entries.iter().filter(|entry| entry.step() == Some(step));
        let watches =
            log.watches.iter().filter(|watch| log.entries[watch.from].step() == Some(step));
        let reads =
            entries().flat_map(|entry| &entry.reads).chain(watches.flat_map(|watch| &watch.keys));
        let writes = entries().flat_map(|entry| &entry.writes).map(|write| write.key);
        Self { reads: reads.copied().collect(), writes: writes.collect() }
    }
}

/// The literals that the steps need and do not supply themselves, but for those of timed effects.
fn open_needs(log: &Log, steps: std::ops::Range<usize>) -> Vec<Formula> {
    let mut kept = FxHashMap::<usize, Vec<_>>::default();
    for watch in &log.watches {
        if let (Kind::Literal(wanted), &[key]) = (&watch.kind, &watch.keys[..]) {
            kept.entry(watch.from).or_default().push((key, *wanted));
        }
    }
    let timed = log.entries.iter().filter(|entry| entry.cause == Cause::Timed);
    let ahead =
        log.entries.iter().find(|entry| entry.step() == Some(steps.start)).map(|entry| &entry.time);
    let timed = timed.filter(|entry| Some(&entry.time) > ahead).flat_map(|entry| &entry.writes);
    let mut settled: FxHashSet<_> = timed.map(|write| write.key).collect();
    let mut needs = Vec::new();
    for (index, entry) in log.entries.iter().enumerate() {
        if entry.step().is_some_and(|step| steps.contains(&step)) {
            needs.extend(entry.needs.iter().filter(|need| settled.insert(need.0)));
            settled.extend(entry.writes.iter().map(|write| write.key));
            needs.extend(
                kept.get(&index).into_iter().flatten().filter(|need| settled.insert(need.0)),
            );
        }
    }
    let literal = |(key, wanted): (Key, bool)| {
        let (fluent, arguments) = &log.fluents[key];
        let arguments = arguments.iter().map(|&object| Term::Object(object)).collect();
        let atom = Formula::Atom(Atom { fluent: *fluent, arguments, span: Span::default() });
        if wanted { atom } else { atom.negated() }
    };
    needs.into_iter().map(literal).collect()
}
