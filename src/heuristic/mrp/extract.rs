//! Collects the relaxed plan by following best achievers back from a subgoal.

use super::*;

impl Mrp<'_> {
    /// Adds the cheapest way to make up a shortage, or charges for the uses that go without.
    pub(super) fn replenish(&mut self, shortage: &Shortage) {
        let relaxed = self.exploration.relaxed;
        let offers = relaxed.numeric.fillers[shortage.form as usize].iter().filter_map(
            |&(achiever, push)| {
                let gain = match push {
                    Push::To(result) => result - shortage.floor,
                    Push::By(gain) => gain,
                    _ => return None,
                };
                relaxed.relevant[achiever as usize].then_some(())?;
                let repeats = (shortage.amount / gain).ceil().min(1e6) as u32;
                let mut costs =
                    relaxed.needs(achiever).iter().map(|&need| self.exploration.cost(need));
                let cost = costs.try_fold(0_u32, |sum, cost| {
                    (cost != UNREACHED).then(|| sum.saturating_add(cost))
                })?;
                (gain > 0.0).then(|| {
                    (
                        cost.saturating_add(
                            repeats.saturating_mul(self.exploration.weight(achiever)),
                        ),
                        achiever,
                        repeats,
                    )
                })
            },
        );
        let Some((_, achiever, repeats)) = offers.min() else {
            self.steps += 2 * (shortage.amount / shortage.portion).ceil().min(1e6) as u64;
            return;
        };
        relaxed.needs(achiever).iter().for_each(|&need| self.collect(need));
        let part = self.parts[relaxed.achievers[achiever as usize].main as usize];
        let ready = relaxed.needs(achiever).iter().all(|&need| self.holds(need));
        self.take(
            NONE,
            achiever,
            Some(repeats + if part.stamp == self.stamp { part.most } else { 0 }),
            ready,
        );
    }

    /// The subgoal that the mark's activity has ended.
    pub(super) fn end_of(&self, mark: TransitionId) -> Subgoal {
        let space = self.exploration.space;
        let end = space.task.activity_of(mark).end;
        self.exploration.relaxed.first_applied
            + space.operators.partition_point(|operator| operator.last < end) as u32
    }

    pub(super) fn collect(&mut self, goal: Subgoal) {
        let relaxed = self.exploration.relaxed;
        self.stack.push((goal, Visit::New));
        while let Some((subgoal, visit)) = self.stack.pop() {
            let achiever = self.exploration.labels[subgoal as usize].achiever;
            if visit != Visit::New {
                let outright =
                    relaxed.test(subgoal).is_some_and(|test| test.as_literal().is_some())
                        || relaxed.gives[achiever as usize].contains(&subgoal);
                let repeats = (!outright).then(|| self.exploration.repeats(subgoal));
                self.take(subgoal, achiever, repeats, visit == Visit::Ready);
            } else if achiever != NONE
                && std::mem::replace(&mut self.visited[subgoal as usize], self.stamp) != self.stamp
            {
                self.stack.push((subgoal, Visit::Supported));
                // The dearest need is met first, so that its means do not undo the cheap ones.
                let from = self.stack.len();
                let labels = &self.exploration.labels;
                let open = relaxed
                    .needs(achiever)
                    .iter()
                    .filter(|&&need| labels[need as usize].achiever != NONE);
                self.stack.extend(open.map(|&need| (need, Visit::New)));
                if self.stack.len() > from + 1 && self.exploration.kind != Cost::Depth {
                    self.stack[from..]
                        .sort_unstable_by_key(|&(need, _)| labels[need as usize].cost);
                }
                self.stack[from - 1].1 =
                    if self.stack.len() == from { Visit::Ready } else { Visit::Supported };
            }
        }
    }

    /// `repeats` is given for a numeric subgoal. `ready` says that all the achiever's needs hold.
    pub(super) fn take(
        &mut self,
        subgoal: Subgoal,
        achiever: u32,
        repeats: Option<u32>,
        ready: bool,
    ) {
        let (relaxed, space) = (self.exploration.relaxed, self.exploration.space);
        let about = relaxed.achievers[achiever as usize];
        if about.cause == Cause::Free {
            return;
        }
        let (numeric, repeats) = (repeats.is_some(), repeats.unwrap_or(1));

        let part = &mut self.parts[about.main as usize];
        if part.stamp != self.stamp {
            *part = Part { stamp: self.stamp, most: 0, step: NONE };
            self.taken.push(about.main);
            if let Some(&operator) = space.operators.get(about.operator as usize)
                && space.task.activity_of(operator.last).end != operator.last
                && !space.task.is_on_timeline(operator.last)
            {
                self.ends.push(self.end_of(operator.first));
            }
        }
        // One wait advances every process, so h^mrp proper charges time once. Summing the waits
        // instead keeps a slope in every dimension.
        let part = &mut self.parts[about.main as usize];
        if about.cause == Cause::Process && self.exploration.kind != Cost::Depth {
            self.steps += u64::from(repeats);
        } else if about.cause == Cause::Process {
            self.waiting = self.waiting.max(repeats);
        } else {
            // An event or a later mark disables itself, so each repetition takes a step to renew it.
            let is_start = (space.operators.get(about.operator as usize))
                .is_some_and(|operator| space.task.is_start(operator.first));
            let renewals = if is_start { 0 } else { repeats.saturating_sub(part.most.max(1)) };
            self.steps += u64::from(repeats.saturating_sub(part.most)) + u64::from(renewals);
        }
        part.most = part.most.max(repeats);
        let Some(mut step) = relaxed.move_of(achiever) else { return };
        if numeric || part.step == NONE {
            part.step = if numeric { part.step } else { self.plan.len() as u32 };
            self.plan.push(PlanStep { achiever, subgoal, repeats, shared: false });
        } else {
            self.plan[part.step as usize].shared = true;
        }
        if ready {
            if step != Move::JUMP {
                step.count = repeats;
            }
            match self.helpful.iter_mut().find(|known| known.operator == step.operator) {
                Some(known) => known.count = known.count.min(step.count),
                None => self.helpful.push(step),
            }
        }
    }
}
