//! Spreads a linear metric over the activities.

use super::*;
use crate::model::Unary;

/// What the activities' costs leave out of the metric.
#[derive(Clone, Copy, Debug)]
pub(in crate::ground) struct Prices {
    pub time_cost: f64,
    /// The metric of the empty plan, if the costs and the makespan are all else that it counts.
    pub offset: Option<f64>,
    /// Whether some activity lowers it.
    pub rewards: bool,
}

impl Grounder<'_> {
    /// The metric as something to minimise.
    pub(in crate::ground) fn metric(&mut self) -> Option<ValueId> {
        let metric = self.ir.metric.as_ref()?;
        let value = self.expr(&metric.expression);
        Some(match metric.direction {
            Direction::Minimize => value,
            Direction::Maximize => self.expressions.add(Node::Unary(Unary::Negate, value)),
        })
    }

    /// Gives each activity its cost.
    pub(in crate::ground) fn price(&mut self, dynamics: &mut Dynamics) -> Prices {
        let mut prices = Prices { time_cost: 1.0, offset: Some(0.0), rewards: false };
        let Some(metric) = self.metric() else { return prices };
        let Some(row) = self.expressions.linear(metric) else {
            return Prices { offset: None, ..prices };
        };
        let weight = |var| row.terms.get(&var).map_or(0.0, |factor| factor.float());
        prices.time_cost = weight(None);
        let mut whole = prices.time_cost >= 0.0;
        let counts = |effect: &Effect| match *effect {
            Effect::Increase(var, _) | Effect::Assign(var, _) => weight(Some(var)) != 0.0,
            _ => false,
        };
        if row.terms.keys().any(Option::is_some) {
            let mut rates = dynamics.all_processes().flat_map(|process| &process.rates);
            whole &= rates.all(|&(var, _)| weight(Some(var)) == 0.0);
            drop(rates);
            let unasked = (dynamics.events.iter().map(|event| &event.effects[..]))
                .chain(dynamics.transitions.iter().map(Transition::monitors));
            whole &= !unasked.flat_map(flatten).any(|(_, effect)| counts(effect));
            for mark in &dynamics.transitions {
                let activity = &mut dynamics.activities[mark.activity.index()];
                for (condition, effect) in flatten(&mark.effects).filter(|pair| counts(pair.1)) {
                    if let (&Effect::Increase(var, change), []) = (effect, condition)
                        && let Some(change) = self.constant_in(change, activity)
                    {
                        activity.cost += weight(Some(var)) * change;
                    } else {
                        whole = false;
                    }
                }
            }
        }
        let initial = |var: Var| self.atoms.initial(Slot(var.0)).map_or(0.0, Constant::float);
        let initially: f64 =
            row.terms.keys().flatten().map(|&var| weight(Some(var)) * initial(var)).sum();
        prices.offset = whole.then_some(row.constant.float() + initially);
        prices.rewards = dynamics.activities.iter().any(|activity| activity.cost < 0.0);
        prices
    }

    /// The value of an expression that reads nothing but the activity's fixed duration.
    fn constant_in(&self, value: ValueId, activity: &Activity) -> Option<f64> {
        if let Node::Constant(constant) = self.expressions.node(value) {
            return Some(constant.float());
        }
        let Clock::Constant(bounds) = activity.clock else { return None };
        let row = self.expressions.linear(value).filter(|row| row.terms.len() == 1)?;
        let factor = row.terms.get(&None).filter(|_| bounds.is_fixed())?.float();
        Some(row.constant.float() + factor * self.options.time.units(bounds.lower))
    }
}

impl Assembler<'_, '_> {
    pub fn objective(&mut self, prices: Prices) -> Objective {
        let kept = self.grounder.options.keep_metric;
        match (prices.offset, self.grounder.metric()) {
            (Some(offset), _) if kept || !prices.rewards => Objective::Additive(offset),
            (_, Some(metric)) if kept => {
                self.duration = None;
                let metric = self.renumber(metric);
                let row = self.grounder.expressions.linear(metric);
                Objective::OfState(self.grounder.flatten(metric, row))
            }
            _ => Objective::Dropped,
        }
    }
}
