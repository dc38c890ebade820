//! Picks plans, counts and signs out of what a planner printed.

use super::measurement::{Cut, Measurement};
use super::planners::{Entry, Sign};
use super::results::Status;

/// A finished run, with its standard output and standard error.
pub(super) struct Output {
    pub measurement: Measurement,
    pub streams: [String; 2],
}

/// Whether the line is `(action ...)`, or starts with a time: a step, a wait or a plan's end.
fn is_step(line: &str) -> bool {
    match line.split_once(':') {
        Some((time, rest)) if time.trim().parse::<f64>().is_ok() => {
            rest.trim_start().starts_with(['(', '-', '@'])
        }
        _ => line.strip_prefix('(').and_then(|rest| rest.split_once(')')).is_some_and(|parts| {
            let (call, rest) = (parts.0, parts.1.trim_start());
            // OPTIC and POPF mark a goal in their progress with `(G)`.
            call != "G"
                && !call.contains(['|', '('])
                && (rest.is_empty() || rest.starts_with(['[', ';']))
        }),
    }
}

/// Each run of steps, with the comments that touch it. Any other line, comments too, ends a plan.
pub(super) fn plans(text: &str) -> Vec<&str> {
    let mut ranges: Vec<std::ops::Range<usize>> = Vec::new();
    // Where the present run of comments began, and whether the last plan is still being extended.
    let (mut offset, mut comments, mut touching) = (0, None, false);
    for line in text.split_inclusive('\n') {
        let (start, end) = (offset, offset + line.len());
        offset = end;
        if line.trim_start().starts_with(';') {
            comments.get_or_insert(start);
        } else if !is_step(line.trim()) {
            (comments, touching) = (None, false);
        } else if comments.is_some() || !touching {
            let start = comments.take().unwrap_or(start);
            if let Some(last) = ranges.last_mut() {
                last.end = last.end.min(start);
            }
            ranges.push(start..end);
            touching = true;
        }
        if touching && let Some(last) = ranges.last_mut() {
            last.end = end;
        }
    }
    ranges.into_iter().map(|range| &text[range]).collect()
}

/// The last count in the text that fits the pattern, and where it ends.
fn last_count(text: &str, pattern: &str) -> Option<(u64, usize)> {
    let (before, after) = pattern.split_once("{n}")?;
    let digit = |c: char| c.is_ascii_digit();
    if before.is_empty() {
        return text.rmatch_indices(after).find_map(|(end, _)| {
            Some((text[text[..end].trim_end_matches(digit).len()..end].parse().ok()?, end))
        });
    }
    text.rmatch_indices(before).find_map(|(at, _)| {
        let start = at + before.len();
        let end = text.len() - text[start..].trim_start_matches(digit).len();
        text[end..].starts_with(after).then_some((text[start..end].parse().ok()?, end))
    })
}

impl Output {
    /// The largest of the last counts of evaluated states, and when it was printed.
    pub fn evaluated(&self, entry: &Entry) -> Option<(u64, f64)> {
        let counts = entry.evaluated.iter().flat_map(|pattern| {
            (0..2).filter_map(move |stream| {
                Some((last_count(&self.streams[stream], pattern)?, stream))
            })
        });
        let ((count, end), stream) = counts.max()?;
        Some((count, self.measurement.time_of(stream, end)))
    }

    /// When the planner first said that it has a plan.
    pub fn found(&self, entry: &Entry) -> Option<f64> {
        let times = entry.found.iter().flat_map(|text| {
            (0..2).filter_map(move |stream| {
                let end = self.streams[stream].find(text)? + text.len();
                Some(self.measurement.time_of(stream, end))
            })
        });
        times.reduce(f64::min)
    }

    fn shows(&self, sign: &Sign) -> bool {
        match sign {
            Sign::ExitCode(code) => self.measurement.exit_code == Some(*code),
            Sign::Text(text) => self.streams.iter().any(|stream| stream.contains(text)),
        }
    }

    /// Why there is no plan, if a limit or the planner says.
    pub fn excuse(&self, entry: &Entry) -> Option<Status> {
        let signs = [
            (&entry.out_of_memory, Status::OutOfMemory),
            (&entry.timeout, Status::Timeout),
            (&entry.unsupported, Status::Unsupported),
            (&entry.no_plan, Status::NoPlan),
        ];
        match self.measurement.cut {
            Some(Cut::Time) => Some(Status::Timeout),
            Some(Cut::Memory) => Some(Status::OutOfMemory),
            _ => signs
                .into_iter()
                .find(|(signs, _)| signs.iter().any(|sign| self.shows(sign)))
                .map(|(_, status)| status),
        }
    }

    /// A line on how the run ended.
    pub fn complaint(&self) -> String {
        let how = match &self.measurement {
            Measurement { cut: Some(Cut::Output), .. } => "it printed too much".into(),
            Measurement { signal: Some(signal), .. } => format!("signal {signal}"),
            Measurement { exit_code, .. } => format!("exit code {}", exit_code.unwrap_or(-1)),
        };
        let telling = |line: &&str| {
            let line = line.to_lowercase();
            ["error", "exception", "panicked", "unfortunately"].iter().any(|w| line.contains(w))
        };
        let lines = || self.streams.iter().flat_map(|s| s.lines()).filter(|l| !l.trim().is_empty());
        match lines().find(telling).or_else(|| lines().next_back()) {
            Some(line) => format!("{how}: {}", line.trim()),
            None => how,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bench::planners::select;

    fn entry(name: &str) -> Entry {
        select(None, &[name.into()]).unwrap().remove(0).entry
    }

    fn output(out: &str, error: &str, exit_code: i32) -> Output {
        let measurement =
            Measurement { seconds: 9.0, exit_code: Some(exit_code), ..Measurement::default() };
        Output { measurement, streams: [out.into(), error.into()] }
    }

    #[test]
    fn comments_part_the_plans_of_an_anytime_planner() {
        let text = "; cost 2\n0: (a) [1]\n1: (b) [1]\n; cost 1\n0: (c) [1]\n; delta 1\n\n; bye\n";
        assert_eq!(
            plans(text),
            ["; cost 2\n0: (a) [1]\n1: (b) [1]\n", "; cost 1\n0: (c) [1]\n; delta 1\n"]
        );
        assert_eq!(plans("searching\n(a x)\n(b)\ndone"), ["(a x)\n(b)\n"]);
    }

    #[test]
    fn optic_is_understood() {
        let plan = ";;;; Solution Found\n; States evaluated: 12\n; Cost: 5.000\n; Time 0.01\n\
                    0.000: (a x)  [5.000]\n";
        let text = format!("b (2.000 | 5.000)\n(G)\n; States evaluated so far: 11\n\n{plan}");
        assert_eq!(plans(&text), [plan]);
        let optic = entry("optic");
        assert_eq!(output(&text, "", 0).evaluated(&optic), Some((12, 9.0)));
        let refusal = "A problem has been encountered, and the planner has to terminate.\n";
        assert_eq!(output("", refusal, 0).excuse(&optic), Some(Status::Unsupported));
        assert_eq!(output(";; Problem unsolvable!\n", "", 1).excuse(&optic), Some(Status::NoPlan));
        assert_eq!(output("", "", 139).excuse(&optic), None);
    }

    #[test]
    fn a_count_from_a_progress_line_keeps_its_own_time() {
        let progress = "f(n) = 4.0 (Expanded Nodes: 2, Evaluated States: 30, Time: 0.029)\n";
        let mut cut_short = output(&format!("{progress} g(n)= 2.0 h(n)=7.0\n"), "", 143);
        cut_short.measurement.growth = vec![(0.5, [9, 0]), (2.0, [66, 0]), (8.0, [87, 0])];
        assert_eq!(cut_short.evaluated(&entry("enhsp-wa")), Some((30, 2.0)));
        let kairos = "(18 expanded, 20 evaluated)\nkairos: 18 expanded, 21 evaluated, 1 plans\n";
        assert_eq!(output("", kairos, 0).evaluated(&entry("kairos")), Some((21, 9.0)));
    }
}
