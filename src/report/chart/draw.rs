//! Turns a layout into SVG elements, row by row from the top.

use super::layout::{Bar, Layout};
use crate::validate::Series;

/// The width of the time axis before any zoom.
pub(super) const PLOT_WIDTH: usize = 800;
/// The advance of the monospaced font that `drawing.css` sets.
pub(super) const CHARACTER_WIDTH: f64 = 6.7;
const LONGEST_NAME: usize = 30;
const ROW_HEIGHT: usize = 24;
const SERIES_HEIGHT: usize = 56;
const SERIES_PADDING: f64 = 9.0;
const COLOURS: [&str; 10] = [
    "#f6b26b", "#8fc1ea", "#9fd6a0", "#cdb0e6", "#f3dd7a", "#86d5d0", "#f2b3cf", "#c9b79c",
    "#c3d97e", "#b9c2cc",
];

/// The parts that a file or a page puts together.
#[derive(Default)]
pub(super) struct Drawing {
    /// The column of names, left of the plot.
    pub names: String,
    pub names_width: usize,
    /// The numbers of the time axis, above the plot.
    pub ticks: String,
    pub grid: String,
    pub plot: String,
    pub height: usize,
}

impl Drawing {
    pub fn new(layout: &Layout) -> Self {
        let names = layout.lanes.iter().map(|lane| lane.name);
        let names = names.chain(layout.series.iter().map(|series| series.name.as_str()));
        let longest = names.map(|name| name.chars().count()).max().unwrap_or(0);
        let names_width = (longest.clamp(9, LONGEST_NAME) as f64 * CHARACTER_WIDTH) as usize + 16;
        let mut pen = Pen { drawing: Self { names_width, ..Self::default() }, end: layout.horizon };

        pen.axis();
        layout.bands.iter().for_each(|(name, marks)| pen.marks(name, marks));
        for lane in &layout.lanes {
            pen.band("lane", lane.name);
            lane.rows.iter().for_each(|row| pen.row(row));
        }
        layout.series.iter().for_each(|series| pen.series(series));
        pen.rule();
        if let Some((time, message)) = layout.failure {
            let line = upright("fails", pen.percent(time));
            pen.drawing.plot += &format!("<g>{}{line}</g>\n", title(message));
        }
        pen.drawing
    }
}

struct Pen {
    drawing: Drawing,
    /// The time at the right edge.
    end: f64,
}

impl Pen {
    fn percent(&self, time: f64) -> f64 {
        ((time / self.end).clamp(0.0, 1.0) * 1e8).round() / 1e6
    }

    fn axis(&mut self) {
        let power = 10f64.powf((self.end / 10.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * power);
        let step = steps.into_iter().find(|step| self.end / step <= 10.0).unwrap_or(10.0 * power);
        for tick in 0..=(self.end / step + 1e-9) as u32 {
            let time = f64::from(tick) * step;
            let (x, label) = (self.percent(time), short(time));
            self.drawing.ticks += &format!(r#"<text class="tick" x="{x}%" y="17">{label}</text>"#);
            self.drawing.grid += &upright("grid", x);
        }
    }

    fn rule(&mut self) {
        let y = self.drawing.height;
        let line = format!(r#"<line class="rule" x2="100%" y1="{y}" y2="{y}"/>"#) + "\n";
        self.drawing.names += &line;
        self.drawing.plot += &line;
    }

    /// Starts a new horizontal band, and names it.
    fn band(&mut self, class: &str, name: &str) {
        self.rule();
        let (y, text) = (self.drawing.height + 16, escape(&fit(name, LONGEST_NAME)));
        self.drawing.names +=
            &format!(r#"<g>{}<text class="{class}" y="{y}">{text}</text></g>"#, title(name));
    }

    /// A band of labelled lines, if there are any. Its name is also their class.
    fn marks(&mut self, name: &str, marks: &[(f64, String)]) {
        if marks.is_empty() {
            return;
        }
        self.band("note", name);
        for (index, (time, details)) in marks.iter().enumerate() {
            let next = marks.get(index + 1).map_or(self.end, |&(next, _)| next);
            let label = self.label(details.lines().next().unwrap_or_default(), *time, next, 9);
            let shape = self.point(*time, r#"d="M-6-6h12l-6 12z""#);
            let line = upright(name, self.percent(*time));
            self.drawing.plot +=
                &format!("{line}<g class=\"mark\">{}{shape}{label}</g>\n", title(details));
        }
        self.drawing.height += ROW_HEIGHT;
    }

    fn row(&mut self, bars: &[Bar]) {
        for (index, bar) in bars.iter().enumerate() {
            let (shape, label) = if bar.end > bar.start {
                let (x, y) = (self.percent(bar.start), self.drawing.height + 3);
                // Never nothing, which would not be drawn.
                let width = self.percent(bar.end - bar.start).max(1e-4);
                let size = format!(r#"width="{width}%" height="{}""#, ROW_HEIGHT - 6);
                let shape = format!(r#"<rect x="{x}%" y="{y}" {size} rx="2"/>"#);
                (shape, self.label(&bar.label, bar.start, bar.end, 4))
            } else {
                let next = bars.get(index + 1).map_or(self.end, |next| next.start);
                let shape = self.point(bar.start, r#"d="M0-7l6 7-6 7-6-7z""#);
                (shape, self.label(&bar.label, bar.start, next, 9))
            };
            let class = if bar.is_at_fault { "step at-fault" } else { "step" };
            let (fill, title) = (colour(bar.action), title(&bar.details));
            let waits: Vec<_> = bar.waits_for.iter().map(usize::to_string).collect();
            let critical = if bar.is_critical { r#" data-critical="""# } else { "" };
            let data =
                format!(r#"data-step="{}" data-waits="{}"{critical}"#, bar.step, waits.join(" "));
            self.drawing.plot +=
                &format!("<g class=\"{class}\" fill=\"{fill}\" {data}>{title}{shape}{label}</g>\n");
        }
        self.drawing.height += ROW_HEIGHT;
    }

    /// A shape of fixed size, centred on a time in the current row.
    fn point(&self, time: f64, path: &str) -> String {
        let (x, y) = (self.percent(time), self.drawing.height + ROW_HEIGHT / 2);
        format!(r#"<svg x="{x}%" y="{y}" overflow="visible"><path {path}/></svg>"#)
    }

    /// As much of the text as fits between two times. The page fits it again at each zoom.
    fn label(&self, text: &str, from: f64, to: f64, indent: u32) -> String {
        let (x, room, y) = (self.percent(from), self.percent(to - from), self.drawing.height + 16);
        let pixels = room / 100.0 * PLOT_WIDTH as f64 - 2.0 * f64::from(indent);
        let shown = escape(&fit(text, (pixels / CHARACTER_WIDTH) as usize));
        let data = format!(r#"data-label="{}" data-room="{room}""#, escape(text));
        format!(r#"<text x="{x}%" dx="{indent}" y="{y}" {data}>{shown}</text>"#)
    }

    fn series(&mut self, series: &Series) {
        let mut points = series.points.clone();
        points.retain(|(time, value)| time.is_finite() && value.is_finite());
        let values = || points.iter().map(|&(_, value)| value);
        let (Some(low), Some(high)) = (values().reduce(f64::min), values().reduce(f64::max)) else {
            return;
        };
        let place = |&(time, value): &(f64, f64)| {
            let fall = if high > low { (high - value) / (high - low) } else { 0.5 };
            let y = SERIES_PADDING + fall * (SERIES_HEIGHT as f64 - 2.0 * SERIES_PADDING);
            // A point far past the edge is drawn nearer, where it is still out of sight.
            format!("{:.4},{y:.1}", (time / self.end).min(100.0) * PLOT_WIDTH as f64)
        };
        let mut line: Vec<_> = points.iter().map(place).collect();
        line.dedup();

        self.band("fluent", &series.name);
        let (y, range) = (self.drawing.height, format!("{} to {}", short(low), short(high)));
        self.drawing.names += &format!(r#"<text class="note" y="{}">{range}</text>"#, y + 32);
        self.drawing.plot += &format!(
            r#"<g class="series">{}<svg y="{y}" width="100%" height="{SERIES_HEIGHT}" viewBox="0 0 {PLOT_WIDTH} {SERIES_HEIGHT}" preserveAspectRatio="none"><polyline points="{}"/></svg></g>"#,
            title(&format!("{}\n{range}", series.name)),
            line.join(" "),
        );
        self.drawing.height += SERIES_HEIGHT;
    }
}

/// An entry of the legend, on the baseline at the origin.
pub(super) fn key(action: usize, name: &str) -> String {
    let (fill, name) = (colour(action), escape(name));
    format!(
        r#"<rect y="-10" width="12" height="12" rx="2" fill="{fill}"/><text x="16">{name}</text>"#
    )
}

fn colour(action: usize) -> &'static str {
    COLOURS[action % COLOURS.len()]
}

fn upright(class: &str, x: f64) -> String {
    format!(r#"<line class="{class}" x1="{x}%" x2="{x}%" y2="100%"/>"#)
}

fn title(text: &str) -> String {
    format!("<title>{}</title>", escape(text))
}

/// The text, or its start and an ellipsis, or nothing where too little of it would be left.
fn fit(text: &str, columns: usize) -> String {
    match columns {
        _ if text.chars().count() <= columns => text.to_owned(),
        0..4 => String::new(),
        _ => text.chars().take(columns - 1).chain(['…']).collect(),
    }
}

/// The number to six significant digits.
fn short(number: f64) -> String {
    let rounded = format!("{number:.5e}").parse().unwrap_or(number);
    let is_plain = rounded == 0.0 || (1e-4..1e9).contains(&rounded.abs());
    if is_plain { format!("{rounded}") } else { format!("{rounded:e}") }
}

/// Makes any text safe inside an element or a quoted attribute, in both XML and HTML.
pub(super) fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\0'..='\t' | '\u{b}'..='\u{1f}' | '\u{fffe}' | '\u{ffff}' => safe.push(' '),
            other => safe.push(other),
        }
    }
    safe
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn markup_in_a_name_stays_text() {
        assert_eq!(escape("<b a=\"1\">&\u{1b}é"), "&lt;b a=&quot;1&quot;&gt;&amp; é");
    }

    #[test]
    fn numbers_are_short() {
        assert_eq!([0.1 + 0.2, 0.0, 1234567.0, 3e20].map(short), ["0.3", "0", "1234570", "3e20"]);
    }
}
