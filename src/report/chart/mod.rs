//! A plan as a Gantt chart: an SVG file, or one page that can zoom.
//!
//! Both hold the same drawing. Its x coordinates are percentages of the time axis, so the page
//! zooms by making it wider. Users' names reach either only through [`escape`].

mod draw;
mod layout;

use draw::{Drawing, PLOT_WIDTH, escape};
use layout::Layout;
pub(crate) use layout::Subject;

const DRAWING_STYLE: &str = include_str!("drawing.css");
const MARGIN: usize = 16;
const LINE_HEIGHT: usize = 18;
const AXIS_HEIGHT: usize = 24;

pub(crate) fn svg(subject: &Subject) -> String {
    let layout = Layout::new(subject);
    let Drawing { names, names_width, ticks, grid, plot, height } = Drawing::new(&layout);
    let left = MARGIN + names_width;
    let width = left + PLOT_WIDTH + 2 * MARGIN;
    let columns = ((width - 2 * MARGIN) as f64 / draw::CHARACTER_WIDTH) as usize;

    let mut y = MARGIN + 12;
    let mut header =
        format!(r#"<text class="heading" x="{MARGIN}" y="{y}">{}</text>"#, escape(&layout.title));
    let failure = layout.failure.iter().map(|(_, message)| ("failure", *message));
    for (class, text) in [("note", layout.summary.as_str())].into_iter().chain(failure) {
        for line in wrap(text, columns) {
            y += LINE_HEIGHT;
            header +=
                &format!(r#"<text class="{class}" x="{MARGIN}" y="{y}">{}</text>"#, escape(&line));
        }
    }
    // A line's worth, so that the first entry of the legend starts a line.
    let mut used = columns;
    for (index, action) in layout.actions.iter().enumerate() {
        let length = action.chars().count() + 5;
        if used + length > columns {
            (used, y) = (0, y + LINE_HEIGHT);
        }
        let x = MARGIN + (used as f64 * draw::CHARACTER_WIDTH) as usize;
        header += &format!(r#"<g transform="translate({x} {y})">{}</g>"#, draw::key(index, action));
        used += length;
    }

    let (axis_top, top) = (y + 8, y + 8 + AXIS_HEIGHT);
    let total = top + height + MARGIN;
    format!(
        r##"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{total}" viewBox="0 0 {width} {total}">
<style>{DRAWING_STYLE}</style>
<rect width="100%" height="100%" fill="#fff"/>
{header}
<svg x="{MARGIN}" y="{top}" width="{names_width}" height="{height}">{names}</svg>
<svg x="{left}" y="{axis_top}" width="{PLOT_WIDTH}" height="{AXIS_HEIGHT}" overflow="visible">{ticks}</svg>
<svg x="{left}" y="{top}" width="{PLOT_WIDTH}" height="{height}" overflow="visible">{grid}
{plot}</svg>
</svg>
"##
    )
}

pub(crate) fn page(subject: &Subject) -> String {
    let layout = Layout::new(subject);
    let Drawing { names, names_width, ticks, grid, plot, height } = Drawing::new(&layout);
    let (title, summary, horizon) =
        (escape(&layout.title), escape(&layout.summary), layout.horizon);
    let failure = layout.failure.map_or(String::new(), |(_, message)| escape(message));
    let key = |(index, action): (usize, &&str)| {
        let width = (action.chars().count() + 5) as f64 * draw::CHARACTER_WIDTH;
        let key = draw::key(index, action);
        format!(
            r#"<svg width="{width:.0}" height="16"><g transform="translate(0 12)">{key}</g></svg>"#
        )
    };
    let legend: String = layout.actions.iter().enumerate().map(key).collect();
    let (style, script) = (include_str!("page.css"), include_str!("page.js"));
    format!(
        r#"<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>{title}</title>
<style>{DRAWING_STYLE}{style}</style>
<header>
<nav><span>Ctrl + wheel zooms</span><button id="out" aria-label="Zoom out">&minus;</button><button id="in" aria-label="Zoom in">+</button><button id="fit">Fit</button></nav>
<h1>{title}</h1>
<p>{summary}</p>
<p id="failure">{failure}</p>
<div id="legend">{legend}</div>
</header>
<main id="view"><div id="sheet">
<div id="corner"></div>
<div id="top"><svg id="axis" height="{AXIS_HEIGHT}">{ticks}</svg></div>
<svg id="names" width="{names_width}" height="{height}">{names}</svg>
<svg id="plot" height="{height}" data-horizon="{horizon:e}"><g id="grid">{grid}</g>
{plot}</svg>
</div></main>
<div id="details" hidden></div>
<script>{script}</script>
</html>
"#
    )
}

/// Breaks the text at spaces, into lines of at most `columns` characters where it can.
fn wrap(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.chars().count() + word.chars().count() < columns => {
                line.extend([" ", word]);
            }
            _ => lines.push(word.to_owned()),
        }
    }
    lines
}
