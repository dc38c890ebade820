//! Where times are solved for, a comparison may be within the ranges and still out of reach of any
//! times, given the others. The relaxed plan then fetches more of what it lacks.

use super::*;

/// Without the balance a step counts this much, so that all debts together count for less. A debt
/// shows only once its activity has started, and must not make that start look like a setback.
const STEP: u64 = 256;
/// What each doubling of a debt counts.
const DOUBLING: f64 = 16.0;

impl Mrp<'_> {
    pub(super) fn weigh_debts(&mut self, state: &State) {
        let (relaxed, space) = (self.exploration.relaxed, self.exploration.space);
        let later = self.taken.iter().filter(|&&achiever| {
            let operator =
                space.operators.get(relaxed.achievers[achiever as usize].operator as usize);
            operator.is_some_and(|operator| !space.task.is_start(operator.first))
        });
        let later = (later.count() as u64).min(self.steps);
        let (starts, mut owed) = (self.steps - later, 0.0);
        for &(comparison, amount) in &state.course.debts {
            let form = relaxed.numeric.form_of[comparison as usize];
            owed += DOUBLING * (amount.max(0.0) + 1.0).log2() + 2.0;
            if form < relaxed.numeric.forms.len()
                && self.holds(relaxed.first_comparison + comparison)
            {
                self.fetch(form, amount);
            }
        }
        self.steps = match self.balance {
            Some(_) => self.steps + (owed / DOUBLING).ceil() as u64,
            None => STEP * starts + later + (owed as u64).min(STEP - 1),
        };
    }

    /// Adds the cheapest achiever that may raise the form.
    fn fetch(&mut self, form: usize, amount: f64) {
        let relaxed = self.exploration.relaxed;
        let offers = relaxed.numeric.fillers[form].iter().filter_map(|&(achiever, push)| {
            let is_move =
                relaxed.relevant[achiever as usize] && relaxed.move_of(achiever).is_some();
            is_move.then_some(())?;
            let mut costs = relaxed.needs(achiever).iter().map(|&need| self.exploration.cost(need));
            let cost = costs.try_fold(0_u32, |sum, cost| {
                (cost != UNREACHED).then(|| sum.saturating_add(cost))
            })?;
            let (repeats, is_unsure) = match push {
                Push::By(gain) => ((amount / gain).ceil().clamp(1.0, 1e3) as u32, false),
                _ => (1, true),
            };
            let about = relaxed.achievers[achiever as usize];
            let operator = self.exploration.space.operators[about.operator as usize];
            let is_taken = self.parts[about.main as usize].stamp == self.stamp;
            let is_start = self.exploration.space.task.is_start(operator.first);
            let penalty = u32::from(is_taken) + 2 * u32::from(!is_start) + u32::from(is_unsure);
            Some((cost.saturating_add(repeats + penalty), achiever, repeats))
        });
        let mut offers: Vec<_> = offers.collect();
        offers.sort_unstable();
        let Some(&(least, achiever, repeats)) = offers.first() else { return };
        relaxed.needs(achiever).iter().for_each(|&need| self.collect(need));
        let is_ready =
            |this: &Self, achiever| relaxed.needs(achiever).iter().all(|&need| this.holds(need));
        self.take(NONE, achiever, Some(repeats), is_ready(self, achiever));
        // Only the program can tell which of its equals helps.
        for &(_, other, _) in offers.iter().take_while(|offer| offer.0 == least) {
            let step = relaxed.move_of(other).filter(|_| is_ready(self, other));
            let step = step
                .filter(|step| self.helpful.iter().all(|known| known.operator != step.operator));
            self.helpful.extend(step);
        }
    }
}
