//! Plans as text, and small changes to them.

use fastrand::Rng;

#[derive(Clone, Debug)]
pub struct Step {
    pub time: f64,
    pub call: String,
    pub duration: Option<f64>,
}

impl Step {
    pub fn scaled(&self, scale: f64) -> Self {
        Self { time: self.time * scale, duration: self.duration.map(|d| d * scale), ..self.clone() }
    }

    fn parse(line: &str) -> Option<Self> {
        let (time, rest) = line.split_once(':')?;
        let (call, rest) = rest.split_at(rest.find(')')? + 1);
        let duration = rest.trim_matches([' ', '[', ']']).parse().ok();
        Some(Self { time: time.trim().parse().ok()?, call: call.trim().to_owned(), duration })
    }
}

pub fn parse_plan(text: &str) -> Vec<Step> {
    text.lines().filter_map(Step::parse).collect()
}

pub fn plan_text(plan: &[Step]) -> String {
    let mut plan = plan.to_vec();
    plan.sort_by(|a, b| a.time.total_cmp(&b.time));
    let line = |step: &Step| {
        let duration = step.duration.map(|d| format!(" [{d:.6}]")).unwrap_or_default();
        format!("{:.6}: {}{duration}\n", step.time, step.call)
    };
    plan.iter().map(line).collect()
}

/// The plan with one step dropped, moved or stretched. Half the moves land on another happening.
pub fn mutated(plan: &[Step], rng: &mut Rng) -> Vec<Step> {
    let (mut plan, index) = (plan.to_vec(), rng.usize(..plan.len()));
    let other = plan[rng.usize(..plan.len())].clone();
    let amount =
        [0.002, 0.01, 0.25, 1.0, 3.0][rng.usize(..5)] * if rng.bool() { 1.0 } else { -1.0 };
    let step = &mut plan[index];
    match (rng.u8(..4), step.duration) {
        (0, _) => drop(plan.remove(index)),
        (1, Some(duration)) if duration > 0.0 => step.duration = Some((duration + amount).abs()),
        (2, _) => step.time = other.time + other.duration.filter(|_| rng.bool()).unwrap_or(0.0),
        _ => step.time = (step.time + amount).abs(),
    }
    plan
}
