//! Spreads a linear metric over the activities.

use super::*;

impl Grounder<'_> {
    /// Gives each activity its cost. Returns that of a unit of makespan, and whether the costs are
    /// the whole metric.
    pub(super) fn price(&mut self, dynamics: &mut Dynamics) -> (f32, bool) {
        let Some(metric) = &self.ir.metric else { return (1.0, true) };
        let value = self.expr(&metric.expression);
        let Some(row) = self.expressions.linear(value) else { return (1.0, false) };
        let sign = if metric.direction == Direction::Minimize { 1.0 } else { -1.0 };
        let weight = |var| row.terms.get(&var).map_or(0.0, |factor| sign * factor.float());
        let mut whole = weight(None) >= 0.0 && self.ir.locks;
        if row.terms.keys().any(Option::is_some) {
            whole &= dynamics.all_processes().next().is_none();
            for mark in &dynamics.transitions {
                for (condition, effect) in flatten(&mark.effects) {
                    let (Effect::Increase(var, change) | Effect::Assign(var, change)) = *effect
                    else {
                        continue;
                    };
                    match (effect, self.expressions.node(change)) {
                        (Effect::Increase(..), Node::Constant(change)) if condition.is_empty() => {
                            dynamics.activities[mark.activity.index()].cost +=
                                (weight(Some(var)) * change.float()) as f32;
                        }
                        _ => whole &= weight(Some(var)) == 0.0,
                    }
                }
            }
        }
        (
            weight(None) as f32,
            whole && dynamics.activities.iter().all(|activity| activity.cost >= 0.0),
        )
    }
}
