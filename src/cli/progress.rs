//! The one line that a long run shows on a terminal.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::api::{Progress, Stage};

pub(super) const SHOWN_AFTER: Duration = Duration::from_secs(1);

pub(super) struct ProgressLine {
    quiet: bool,
    bar: Option<ProgressBar>,
}

impl ProgressLine {
    pub fn new(quiet: bool) -> Self {
        Self { quiet, bar: None }
    }

    pub fn show(&mut self, progress: &Progress, resident: u64) {
        if self.quiet || !std::io::stderr().is_terminal() {
            return;
        }
        let bar = self.bar.get_or_insert_with(|| {
            let style = ProgressStyle::with_template("{wide_msg}").expect("the template is sound");
            ProgressBar::new_spinner().with_style(style)
        });
        bar.set_message(describe(progress, resident));
    }

    /// Makes room for other output.
    pub fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

fn describe(progress: &Progress, resident: u64) -> String {
    let stage = match progress.stage {
        Stage::Reading => "reading",
        Stage::Grounding => "grounding",
        Stage::Searching => "searching",
        Stage::Validating => "validating",
    };
    let seconds = progress.elapsed.as_secs_f64();
    let mut parts = vec![stage.to_owned(), format!("{seconds:.1} s")];
    if progress.states_evaluated > 0 {
        parts.push(format!("{:.0} states/s", progress.states_evaluated as f64 / seconds));
    }
    let short = |value: f64| (value * 1e3).round() / 1e3;
    match progress.best_value {
        Some(value) => parts.push(format!("best {}", short(value))),
        None => parts.extend(progress.best_estimate.map(|steps| format!("best estimate {steps}"))),
    }
    parts.extend(progress.bound.map(|bound| format!("bound {}", short(bound))));
    parts.extend(progress.gap().map(|gap| format!("gap {:.1}%", gap * 100.0)));
    parts.push(format!("{} MB", resident >> 20));
    parts.join(" | ")
}
