//! The report's plots, as SVG. Time axes are logarithmic.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use super::best::Best;
use super::grid::{Grid, Runs, distinct};
use super::scores::{self, solved_in};
use crate::bench::results::Outcome;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), Box<dyn Error>>;

const FONT: (&str, u32) = ("sans-serif", 17);
const LEGEND_WIDTH: u32 = 200;
const HEIGHT: u32 = 520;
/// Okabe and Ito's colours, which colour-blind readers can tell apart, less the yellow.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A series' mark at a pixel. Shapes repeat at another period than colours, so 28 series differ.
fn mark(area: &Area, series: usize, (x, y): (i32, i32)) -> Drawn {
    let style = colour(series).stroke_width(2);
    match series % 4 {
        0 => area.draw(&Circle::new((x, y), 4, style)),
        1 => area.draw(&Cross::new((x, y), 4, style)),
        2 => area.draw(&TriangleMarker::new((x, y), 5, style)),
        _ => area.draw(&Rectangle::new([(x - 3, y - 3), (x + 4, y + 4)], style)),
    }?;
    Ok(())
}

fn colour(series: usize) -> RGBColor {
    COLOURS[series % COLOURS.len()]
}

/// A picture with the series' names to the right of the plot, where they hide nothing.
fn picture(
    width: u32,
    names: &[&str],
    plot: impl FnOnce(&Area) -> Drawn,
) -> Result<String, String> {
    let mut svg = String::new();
    let draw = |svg: &mut String| -> Drawn {
        let size = (width + LEGEND_WIDTH, HEIGHT);
        let root = SVGBackend::with_string(svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        let (left, legend) = root.split_horizontally(width);
        plot(&left)?;
        for (series, &name) in names.iter().enumerate() {
            let y = 30 + 22 * series as i32;
            mark(&legend, series, (8, y))?;
            legend.draw(&Text::new(name, (22, y - 6), FONT))?;
        }
        Ok(root.present()?)
    };
    draw(&mut svg).map_err(|error| format!("cannot draw a plot: {error}"))?;
    Ok(svg)
}

/// The power of ten below the fastest run, at least one below the limit.
fn earliest(times: impl Iterator<Item = f64>, limit: f64) -> f64 {
    10_f64.powf(times.fold(limit / 10.0, f64::min).max(1e-6).log10().floor())
}

fn plain_label(number: &f64) -> String {
    ((number * 1e6).round() / 1e6).to_string()
}

/// For each planner, a level that jumps at the given times and lasts to the limit.
struct Stairs {
    series: Vec<Vec<(f64, f64)>>,
    levels: Range<f64>,
    title: String,
    /// A level to draw dashed.
    reference: Option<f64>,
}

impl Stairs {
    fn draw(self, grid: &Grid) -> Result<String, String> {
        let limit = grid.time_limit;
        let first = earliest(self.series.iter().flatten().map(|&(time, _)| time), limit);
        picture(680, &grid.planners, |area| {
            let mut chart = ChartBuilder::on(area)
                .margin(20)
                .x_label_area_size(55)
                .y_label_area_size(75)
                .build_cartesian_2d((first..limit).log_scale(), self.levels)?;
            chart
                .configure_mesh()
                .light_line_style(TRANSPARENT)
                .label_style(FONT)
                .x_label_formatter(&plain_label)
                .y_label_formatter(&plain_label)
                .x_desc("seconds")
                .y_desc(self.title)
                .draw()?;
            if let Some(level) = self.reference {
                let line = [(first, level), (limit, level)];
                chart.draw_series(DashedLineSeries::new(line, 6, 4, BLACK.into()))?;
            }
            for (planner, jumps) in self.series.iter().enumerate() {
                let Some(&(_, last)) = jumps.last() else { continue };
                let inside = jumps.iter().map(|&(time, level)| (time.clamp(first, limit), level));
                let corners: Vec<_> = inside.chain([(limit, last)]).collect();
                let line = corners.windows(2).flat_map(|pair| [pair[0], (pair[1].0, pair[0].1)]);
                chart.draw_series(LineSeries::new(line, colour(planner).stroke_width(2)))?;
                for corner in corners.iter().rev().step_by(jumps.len() / 12 + 1) {
                    mark(area, planner, chart.backend_coord(corner))?;
                }
            }
            Ok(())
        })
    }
}

/// The running total of gains at their times, from 0.
fn totals(mut gains: Vec<(f64, f64)>, limit: f64) -> Vec<(f64, f64)> {
    gains.sort_by(|a, b| a.0.total_cmp(&b.0));
    let zero = (gains.first().map_or(limit, |&(time, _)| time), 0.0);
    let add = |total: &mut f64, (time, gain)| {
        *total += gain;
        Some((time, *total))
    };
    [zero].into_iter().chain(gains).scan(0.0, add).collect()
}

/// How many problems each planner solves within each time.
pub(super) fn cactus(grid: &Grid) -> Result<String, String> {
    let solved = |planner| {
        let times = grid.runs(planner).filter_map(solved_in);
        totals(times.map(|time| (time, 1.0)).collect(), grid.time_limit)
    };
    let stairs = Stairs {
        series: (0..grid.planners.len()).map(solved).collect(),
        levels: 0.0..grid.problems.len().max(1) as f64,
        title: format!("problems solved, of {}", grid.problems.len()),
        reference: None,
    };
    stairs.draw(grid)
}

/// When the run had a valid plan of each value.
fn history(run: &Outcome) -> Vec<(f64, f64)> {
    match &run.improvements[..] {
        [] => run.seconds.zip(run.value()).into_iter().collect(),
        known => known.to_vec(),
    }
}

/// The mean quality of the plans that each planner has by each time.
pub(super) fn quality(grid: &Grid, best: &Best) -> Result<String, String> {
    let mean = |planner: usize| {
        let mut gains = Vec::new();
        for (&name, runs) in &grid.problems {
            let Some((run, least)) = runs[planner].zip(best.least_cost((name, runs))) else {
                continue;
            };
            let mut before = 0.0;
            for (time, value) in history(run) {
                let share = scores::quality(value * scores::sign(run), least);
                gains.push((time, (share - before) / grid.problems.len() as f64));
                before = share;
            }
        }
        totals(gains, grid.time_limit)
    };
    let stairs = Stairs {
        series: (0..grid.planners.len()).map(mean).collect(),
        levels: 0.0..1.0,
        title: "mean of best value over own; 0 without a plan".to_owned(),
        reference: None,
    };
    stairs.draw(grid)
}

/// The value of each planner's plan for one problem against time, with the best known dashed.
pub(super) fn values(grid: &Grid, (name, runs): Runs, best: &Best) -> Result<String, String> {
    let series: Vec<_> = runs.iter().map(|run| run.map(history).unwrap_or_default()).collect();
    let reference = best.get(name);
    let all = || series.iter().flatten().map(|&(_, value)| value).chain(reference);
    let (low, high) = (all().fold(f64::MAX, f64::min), all().fold(f64::MIN, f64::max));
    let margin = ((high - low) / 20.0).max(high.abs() / 1e3).max(1e-3);
    let (levels, title) = (low - margin..high + margin, format!("value on {name}"));
    Stairs { series, levels, title, reference }.draw(grid)
}

/// A mark for each problem that either planner solves. A run without a plan lies beyond the limit.
pub(super) fn scatter(grid: &Grid, a: usize, b: usize) -> Result<String, String> {
    let limit = grid.time_limit;
    let solved = |pair: &[&Outcome; 2]| pair.iter().any(|run| run.status.credited());
    let points: Vec<_> = grid.paired(a, b).filter(|(_, pair)| solved(pair)).collect();
    let by_suite = distinct(points.iter().map(|(name, _)| &name.suite)).len() > 1;
    let groups: Vec<_> = points
        .iter()
        .map(|(name, _)| if by_suite { &*name.suite } else { &*name.domain })
        .collect();
    let names = distinct(groups.iter().copied());
    let first = earliest(points.iter().flat_map(|(_, pair)| *pair).filter_map(solved_in), limit);
    let margin = (limit / first).powf(0.04);
    let (unsolved, last) = (limit * margin, limit * margin * margin);
    let place = |run| solved_in(run).map_or(unsolved, |time| time.clamp(first, limit));
    picture(HEIGHT + 20, &names, |area| {
        let axis = || (first..last).log_scale();
        let mut chart = ChartBuilder::on(area)
            .margin(20)
            .x_label_area_size(55)
            .y_label_area_size(75)
            .build_cartesian_2d(axis(), axis())?;
        let title = |planner: usize| {
            format!("{}: seconds (past the dashes: no plan)", grid.planners[planner])
        };
        chart
            .configure_mesh()
            .light_line_style(TRANSPARENT)
            .label_style(FONT)
            .x_label_formatter(&plain_label)
            .y_label_formatter(&plain_label)
            .x_desc(title(b))
            .y_desc(title(a))
            .draw()?;
        chart.draw_series(LineSeries::new([(first, first), (limit, limit)], BLACK.mix(0.6)))?;
        let edge = [(first, limit), (limit, limit), (limit, first)];
        chart.draw_series(DashedLineSeries::new(edge, 6, 4, BLACK.into()))?;
        for ((_, [run_a, run_b]), group) in points.iter().zip(&groups) {
            let series = names.iter().position(|name| name == group).unwrap_or(0);
            mark(area, series, chart.backend_coord(&(place(run_b), place(run_a))))?;
        }
        Ok(())
    })
}
