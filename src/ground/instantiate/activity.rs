//! Writes out one activity: its clock, its marks in order of time, and the guards between them.

use super::*;

/// One lock for each slot: two kinds of access together clash with all that assigning does.
pub(super) fn merge_locks(mut locks: Vec<Lock>) -> Box<[Lock]> {
    locks.sort_unstable();
    locks.dedup_by(|next, kept| {
        let same = next.slot() == kept.slot();
        if same && next != kept {
            *kept = Lock::new(kept.slot(), Access::Assign);
        }
        same
    });
    locks.into()
}

impl Grounder<'_> {
    pub(super) fn activity(
        &mut self,
        activity: &ir::Activity,
        offsets: &[Offset],
        origin: Origin,
        out: &mut Dynamics,
    ) -> Option<()> {
        let name = |this: &Self| {
            this.ir.signature.call(&activity.name, &this.binding[..activity.parameters.len()])
        };
        let is_timeline = origin.schema == Origin::TIMELINE.schema;
        let clock = match &activity.clock {
            _ if is_timeline => Self::timeline_clock(offsets),
            ir::Clock::None => Clock::None,
            ir::Clock::Fixed(duration) => {
                let duration = self.expr(duration);
                self.clock(&[(Relation::Equal, duration)], name)?
            }
            ir::Clock::Flexible(bounds) => {
                let bounds: Vec<_> =
                    bounds.iter().map(|(r, bound)| (*r, self.expr(bound))).collect();
                self.clock(&bounds, name)?
            }
        };
        let (first, instant) =
            (out.transitions.len(), matches!(clock, Clock::Constant(Bounds::ZERO)));
        self.write_out(activity, offsets, origin, clock, out)?;
        // Ends that clash need instants of their own, which the rule for rounded durations allows.
        if let [start, end] = &out.transitions[first..]
            && instant
            && !is_timeline
            && self.ir.locks
            && start.clashes_with(end)
        {
            self.doubt = Some("the two ends of an action that takes no time were kept apart");
            out.transitions.truncate(first);
            out.activities.pop();
            let clock = Clock::Constant(self.options.time.moment());
            self.write_out(activity, offsets, origin, clock, out)?;
        }
        Some(())
    }

    fn write_out(
        &mut self,
        activity: &ir::Activity,
        offsets: &[Offset],
        origin: Origin,
        clock: Clock,
        out: &mut Dynamics,
    ) -> Option<()> {
        let is_timeline = origin.schema == Origin::TIMELINE.schema;
        let order = self.order_marks(offsets, &clock, is_timeline)?;
        let (id, start) = (ActivityId(out.activities.len() as u32), out.transitions.len());
        let mut passed: SmallVec<[bool; 8]> = offsets.iter().map(|_| false).collect();
        // A run that takes no time has no interval to guard.
        let instant = matches!(clock, Clock::Constant(Bounds::ZERO));
        let mut effects = Vec::new();
        for group in order.chunk_by(|a, b| a.0 == b.0) {
            let marks = || group.iter().map(|&(_, mark)| &activity.marks[mark]);
            let mut tests = self.condition(marks().map(|mark| &mark.precondition))?.into_vec();
            let mut locks = Vec::new();
            let lifted = marks().flat_map(|mark| &mark.effects);
            self.effects(lifted, &mut tests, &mut effects, &mut locks)?;
            locks.extend(self.take_reads().iter().map(|&slot| Lock::new(slot, Access::Read)));
            let open = activity
                .guards
                .iter()
                .filter(|guard| !instant && passed[guard.from] && !passed[guard.to]);
            let guard = self.guard(open)?;
            group.iter().for_each(|&(_, mark)| passed[mark] = true);
            out.transitions.push(Transition {
                activity: id,
                at: group[0].0,
                precondition: conjunction(tests)?,
                effects: effects.drain(..).collect(),
                locks: merge_locks(locks),
                guard,
            });
        }
        let mut processes = Vec::new();
        self.processes(&Formula::TRUE, &activity.rates, &mut processes);
        out.activities.push(Activity {
            origin,
            clock,
            start: TransitionId(start as u32),
            end: TransitionId(out.transitions.len() as u32 - 1),
            commits: false,
            cost: 0.0,
            processes: processes.into(),
        });
        Some(())
    }

    /// The marks in order of time. With a known duration every offset counts from the start, so
    /// that marks which coincide can become one.
    fn order_marks(
        &mut self,
        offsets: &[Offset],
        clock: &Clock,
        is_timeline: bool,
    ) -> Option<SmallVec<[(Offset, usize); 4]>> {
        let mut order: SmallVec<[(Offset, usize); 4]> = offsets.iter().copied().zip(0..).collect();
        match clock {
            _ if order.len() <= 2 || is_timeline => {}
            Clock::Constant(duration) if duration.is_fixed() => {
                for (offset, _) in &mut order {
                    let at = offset.due(*duration).lower;
                    *offset =
                        (0..=duration.lower).contains(&at).then_some(Offset::AfterStart(at))?;
                }
                order.sort_by_key(|(offset, _)| offset.due(*duration).lower);
            }
            _ => self.doubt = Some("intermediate points were kept in one order"),
        }
        Some(order)
    }

    /// `None` if the invariant never holds.
    fn guard<'g>(
        &mut self,
        guards: impl Iterator<Item = &'g ir::Guard> + Clone,
    ) -> Option<Option<Box<Guard>>> {
        let invariants = guards.clone().filter_map(|guard| match &guard.kind {
            GuardKind::Invariant(formula) => Some(formula),
            GuardKind::Monitor(_) => None,
        });
        let mut tests = self.condition(invariants)?.into_vec();
        let lifted = guards.filter_map(|guard| match &guard.kind {
            GuardKind::Monitor(effect) => Some(effect),
            GuardKind::Invariant(_) => None,
        });
        let mut monitors = Vec::new();
        self.effects(lifted, &mut tests, &mut monitors, &mut Vec::new())?;
        let (invariant, watched) = (conjunction(tests)?, self.take_reads()[..].into());
        let guard = Guard { invariant, monitors: monitors.into(), watched };
        Some((!guard.invariant.is_empty() || !guard.monitors.is_empty()).then(|| Box::new(guard)))
    }
}
