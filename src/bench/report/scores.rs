//! The arithmetic of the report: the competition's scores, and averages of ratios.

use crate::bench::results::{Objective, Outcome};

/// The run's time, if the planner is credited with a plan.
pub(super) fn solved_in(run: &Outcome) -> Option<f64> {
    run.seconds.filter(|_| run.status.credited())
}

/// The agile track's score since IPC 2018: 1 within a second, falling to 0 at the limit.
pub(super) fn time_score(run: &Outcome, limit: f64) -> f64 {
    match solved_in(run) {
        None => 0.0,
        Some(seconds) if seconds <= 1.0 => 1.0,
        Some(seconds) => (1.0 - seconds.ln() / limit.ln()).clamp(0.0, 1.0),
    }
}

/// What turns a value of the run's objective into a cost, of which less is better.
pub(super) fn sign(run: &Outcome) -> f64 {
    if run.objective == Some(Objective::MaximizeMetric) { -1.0 } else { 1.0 }
}

pub(super) fn cost(run: &Outcome) -> Option<f64> {
    Some(run.value()? * sign(run))
}

/// How many times worse one cost is than another, if both are on one side of zero.
pub(super) fn excess(own: f64, best: f64) -> Option<f64> {
    match own == best {
        true => Some(1.0),
        false => (own * best > 0.0).then(|| if own > 0.0 { own / best } else { best / own }),
    }
}

/// From 0 to 1, which a cost has if it is no worse than the best.
pub(super) fn quality(own: f64, best: f64) -> f64 {
    excess(own, best.min(own)).map_or(0.0, f64::recip)
}

/// The satisficing track's score: the best cost among the rivals, who include the run, over its own.
pub(super) fn quality_score<'a>(run: &Outcome, rivals: impl Iterator<Item = &'a Outcome>) -> f64 {
    cost(run).map_or(0.0, |own| quality(own, rivals.filter_map(cost).fold(own, f64::min)))
}

/// States evaluated a second, from the start of the process to when the count was printed.
pub(super) fn rate(run: &Outcome) -> Option<f64> {
    Some(run.evaluated? as f64 / run.evaluated_seconds?)
}

pub(super) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub(super) fn geometric_mean(values: &[f64]) -> f64 {
    mean(&values.iter().map(|value| value.ln()).collect::<Vec<_>>()).exp()
}

pub(super) fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    mean(&sorted[sorted.len().saturating_sub(1) / 2..(sorted.len() / 2 + 1).min(sorted.len())])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::results::Status;

    #[test]
    fn quality_follows_the_direction_and_the_sign_of_the_metric() {
        let score = |objective, own: f64, rival: f64| {
            let run = |metric| Outcome {
                status: Status::Solved,
                objective: Some(objective),
                metric: Some(metric),
                ..Outcome::default()
            };
            quality_score(&run(own), [run(rival)].iter())
        };
        assert_eq!(score(Objective::MinimizeMetric, 8.0, 2.0), 0.25);
        assert_eq!(score(Objective::MinimizeMetric, 2.0, 8.0), 1.0);
        assert_eq!(score(Objective::MinimizeMetric, 0.0, 0.0), 1.0);
        assert_eq!(score(Objective::MinimizeMetric, 3.0, 0.0), 0.0);
        assert_eq!(score(Objective::MinimizeMetric, 3.0, -1.0), 0.0);
        assert_eq!(score(Objective::MaximizeMetric, 2.0, 8.0), 0.25);
        assert_eq!(score(Objective::MaximizeMetric, -8.0, -2.0), 0.25);
    }

    #[test]
    fn averages() {
        assert_eq!(median(&[9.0, 1.0, 2.0]), 2.0);
        assert_eq!(median(&[9.0, 1.0, 2.0, 4.0]), 3.0);
        assert!((geometric_mean(&[2.0, 8.0]) - 4.0).abs() < 1e-12);
    }
}
