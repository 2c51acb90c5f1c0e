//! The two plots. Each is drawn on a white card, so that it reads the same on a dark page.

use anyhow::Result;
use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use ribbon_compare::keys::count_label;

use crate::contender::Who;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

const INK: RGBColor = RGBColor(0x24, 0x29, 0x2f);
const GRID: RGBColor = RGBColor(0xe4, 0xe7, 0xeb);
const AXIS: RGBColor = RGBColor(0x8c, 0x95, 0x9f);
const LABEL_SIZE: i32 = 16;
const OVERHEAD_AXIS: &str = "space above the lower bound";

pub struct Point {
    pub who: Who,
    /// In percent.
    pub overhead: f64,
    /// Nanoseconds per key.
    pub build: f64,
    pub query: f64,
}

pub struct Curve {
    pub who: Who,
    /// Key count and overhead in percent.
    pub points: Vec<(f64, f64)>,
}

/// Hues that stay apart for readers with colour blindness. Labels stand at the data besides.
fn colour(who: Who) -> RGBColor {
    match who {
        Who::Ours(ours) if ours.settings.compact => RGBColor(0x2a, 0x8f, 0xc9),
        Who::Ours(_) => RGBColor(0x00, 0x4c, 0x99),
        Who::RocksBloom => RGBColor(0xc8, 0x50, 0x00),
        Who::RocksRibbon => RGBColor(0xa8, 0x47, 0x8a),
        Who::Xorf => RGBColor(0x00, 0x82, 0x5e),
        Who::FastBloom => RGBColor(0x9a, 0x73, 0x00),
        Who::Pleat => RGBColor(0x57, 0x60, 0x6a),
    }
}

fn text(size: i32, colour: RGBColor) -> TextStyle<'static> {
    ("sans-serif", size).into_font().color(&colour)
}

fn label(who: Who) -> TextStyle<'static> {
    let font = ("sans-serif", LABEL_SIZE).into_font();
    let font = match who {
        Who::Ours(_) => font.style(FontStyle::Bold),
        _ => font,
    };
    font.color(&colour(who))
        .pos(Pos::new(HPos::Left, VPos::Center))
}

fn percent(value: &f64) -> String {
    format!("{}%", (value * 100.0).round() / 100.0)
}

fn card(size: (u32, u32), title: &str, draw: impl Fn(&Area) -> Result<()>) -> Result<String> {
    let mut svg = String::new();
    {
        let root = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        root.fill(&WHITE)?;
        root.draw_text(title, &text(20, INK), (18, 16))?;
        draw(&root.margin(46, 10, 10, 16))?;
        root.present()?;
    }
    Ok(svg)
}

/// Finds each label a height near its point's at which it covers no other label or point.
/// Takes and returns pixels.
fn label_heights(points: &[(i32, i32)]) -> Vec<i32> {
    const LINE: i32 = 15;
    const WIDTH: i32 = 125;
    let mut heights: Vec<i32> = Vec::new();
    for (index, &(x, y)) in points.iter().enumerate() {
        let clear = |height: &i32| {
            let near = |other_x: i32, other_y: i32| {
                (other_x - x).abs() < WIDTH && (other_y - height).abs() < LINE
            };
            let on_label = points.iter().zip(&heights).any(|(p, &h)| near(p.0, h));
            let on_point = points.iter().enumerate().any(|(other, p)| {
                other != index && p.0 > x + 4 && near(p.0, p.1) && (p.1 - height).abs() < LINE - 4
            });
            !on_label && !on_point
        };
        let mut nearest_first = (0..4 * LINE).flat_map(|shift| [y - shift, y + shift]);
        heights.push(nearest_first.find(clear).unwrap_or(y));
    }
    heights
}

fn scatter(area: &Area, axis: &str, points: &[Point], nanos: fn(&Point) -> f64) -> Result<()> {
    let slowest = points.iter().map(nanos).fold(0.0, f64::max);
    let least = points.iter().map(|p| p.overhead).fold(0.1, f64::min);
    let mut chart = ChartBuilder::on(area)
        .margin(6)
        .x_label_area_size(46)
        .y_label_area_size(56)
        .build_cartesian_2d((0.6 * least..990.0).log_scale(), 0.0..1.1 * slowest)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .bold_line_style(GRID)
        .axis_style(AXIS)
        .label_style(text(LABEL_SIZE, INK))
        .x_labels(5)
        .x_label_formatter(&percent)
        .x_desc(OVERHEAD_AXIS)
        .y_labels(7)
        .y_label_formatter(&|nanos| format!("{nanos:.0}"))
        .y_desc(axis)
        .draw()?;

    let at = |point: &Point| (point.overhead, nanos(point));
    let pixels: Vec<_> = points.iter().map(|p| chart.backend_coord(&at(p))).collect();
    for ((point, pixel), height) in points.iter().zip(&pixels).zip(label_heights(&pixels)) {
        let style = label(point.who);
        chart.plotting_area().draw(
            &(EmptyElement::at(at(point))
                + Circle::new((0, 0), 5, colour(point.who).filled())
                + Text::new(point.who.name(), (9, height - pixel.1), style)),
        )?;
    }
    Ok(())
}

pub fn space_speed(points: &[Point], keys: &str) -> Result<String> {
    let title = format!("Space against speed at {keys} keys (lower left is better)");
    card((960, 420), &title, |area| {
        let panels = area.split_evenly((1, 2));
        scatter(&panels[0], "build, ns per key", points, |p| p.build)?;
        scatter(&panels[1], "query, ns", points, |p| p.query)
    })
}

pub fn overhead(curves: &[Curve]) -> Result<String> {
    let all = || curves.iter().flat_map(|curve| &curve.points);
    let range = |of: fn(&(f64, f64)) -> f64| {
        let least = all().map(of).fold(f64::INFINITY, f64::min);
        (least, all().map(of).fold(0.0, f64::max))
    };
    let ((fewest, most), (lowest, highest)) = (range(|p| p.0), range(|p| p.1));
    let title = "Overhead against key count, headers included";
    card((860, 480), title, |area| {
        let mut chart = ChartBuilder::on(area)
            .margin(6)
            .margin_right(150)
            .x_label_area_size(46)
            .y_label_area_size(70)
            .build_cartesian_2d(
                (fewest..most).log_scale(),
                (0.7 * lowest..1.3 * highest).log_scale(),
            )?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(GRID)
            .axis_style(AXIS)
            .label_style(text(LABEL_SIZE, INK))
            .x_label_formatter(&|keys| count_label(keys.round() as usize))
            .x_desc("keys")
            .y_labels(6)
            .y_label_formatter(&percent)
            .y_desc(OVERHEAD_AXIS)
            .draw()?;

        let end = |curve: &Curve| curve.points[curve.points.len() - 1];
        let ends = curves.iter().map(|curve| chart.backend_coord(&end(curve)));
        let ends: Vec<_> = ends.collect();
        for ((curve, pixel), height) in curves.iter().zip(&ends).zip(label_heights(&ends)) {
            let line = colour(curve.who).stroke_width(2);
            chart.draw_series(LineSeries::new(curve.points.iter().copied(), line))?;
            let style = label(curve.who);
            let name = Text::new(curve.who.name(), (8, height - pixel.1), style);
            chart
                .plotting_area()
                .draw(&(EmptyElement::at(end(curve)) + name))?;
        }
        Ok(())
    })
}
