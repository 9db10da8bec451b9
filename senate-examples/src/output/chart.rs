//! Line and bar charts as inline SVG.

use anyhow::Result;
use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::{Unit, figure, page::Figure, printable};

const WIDTH: u32 = 560;
pub(super) const FONT: (&str, u32) = ("sans-serif", 15);

/// Okabe and Ito's colours, which readers with colour blindness can tell apart, and two more.
const PALETTE: [(u8, u8, u8); 9] = [
    (0, 114, 178),
    (213, 94, 0),
    (0, 158, 115),
    (204, 121, 167),
    (230, 159, 0),
    (86, 180, 233),
    (110, 110, 110),
    (120, 80, 170),
    (140, 140, 30),
];

pub(super) fn colour(index: usize) -> RGBColor {
    let (r, g, b) = PALETTE[index % PALETTE.len()];
    RGBColor(r, g, b)
}

pub(super) fn canvas(
    height: u32,
    draw: impl FnOnce(&DrawingArea<SVGBackend<'_>, Shift>) -> Result<()>,
) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
    draw(&area)?;
    area.present()?;
    drop(area);
    Ok(svg)
}

/// The start of a name, to fit beside a mark.
pub(super) fn clip(name: &str, most: usize) -> String {
    let name = printable(name);
    if name.chars().count() <= most {
        name
    } else {
        name.chars().take(most.saturating_sub(1)).chain(['…']).collect()
    }
}

pub struct Series {
    name: String,
    /// Each with the half-length of its error bar.
    points: Vec<(f64, f64, f64)>,
}

impl Series {
    pub fn new(name: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::with_errors(name, points.into_iter().map(|(x, y)| (x, y, 0.0)))
    }

    pub fn with_errors(
        name: impl Into<String>,
        points: impl IntoIterator<Item = (f64, f64, f64)>,
    ) -> Self {
        Self { name: name.into(), points: points.into_iter().collect() }
    }
}

pub struct Chart {
    caption: String,
    x_label: &'static str,
    series: Vec<Series>,
    log_x: bool,
    log_y: bool,
    unit: Unit,
}

/// Maps values to a linear axis, which for a log scale holds their logarithms.
struct Axis {
    log: bool,
    from: f64,
    to: f64,
}

impl Axis {
    fn new(log: bool, values: impl Iterator<Item = f64>) -> Self {
        let places = values
            .map(|value| if log { value.log10() } else { value })
            .filter(|place| place.is_finite());
        let (least, most) = places
            .fold((f64::MAX, f64::MIN), |(least, most), place| (least.min(place), most.max(place)));
        let (least, most) = if least > most { (0.0, 1.0) } else { (least, most) };
        let margin = 0.04 * if most > least { most - least } else { most.abs().max(1.0) };
        Self {
            log,
            from: if !log && least >= 0.0 { (least - margin).max(0.0) } else { least - margin },
            to: most + margin,
        }
    }

    fn place(&self, value: f64) -> f64 {
        if self.log { value.max(f64::MIN_POSITIVE).log10() } else { value }.max(self.from)
    }

    /// Round values: on a log scale 1, 2 and 5 times a power of ten, or fewer if those are many.
    fn ticks(&self) -> Vec<f64> {
        let span = self.to - self.from;
        if !self.log || span < 0.7 {
            let (from, to) = (self.value(self.from), self.value(self.to));
            let ticks = plotters::coord::types::RangedCoordf64::from(from..to).key_points(7);
            return ticks.into_iter().map(|value| self.place(value)).collect();
        }
        let multiples: &[f64] = if span < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades =
            (self.from.floor() as i32..=self.to.ceil() as i32).step_by(1 + span as usize / 9);
        let ticks = decades.flat_map(|decade| {
            multiples.iter().map(move |multiple| f64::from(decade) + multiple.log10())
        });
        ticks.filter(|tick| (self.from..=self.to).contains(tick)).collect()
    }

    fn value(&self, place: f64) -> f64 {
        if self.log { 10_f64.powf(place) } else { place }
    }
}

fn tick_label(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Seconds if (1e-12..0.9999e-3).contains(&value) => return figure(value * 1e6) + " µs",
        Unit::Seconds if (1e-12..0.9999).contains(&value) => return figure(value * 1e3) + " ms",
        Unit::Seconds => return figure(value) + " s",
        Unit::Bytes => return tick_label(value, Unit::Plain) + "B",
        Unit::Share => return figure(100.0 * value) + "%",
        Unit::Plain | Unit::Count => {}
    }
    let unit = [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(size, _)| value.abs() >= 0.9999 * size);
    unit.map_or_else(|| figure(value), |(size, suffix)| figure(value / size) + suffix)
}

impl Chart {
    pub fn new(
        caption: impl Into<String>,
        x_label: &'static str,
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        let series = series.into_iter().filter(|series| !series.points.is_empty()).collect();
        Self {
            caption: caption.into(),
            x_label,
            series,
            log_x: false,
            log_y: false,
            unit: Unit::Plain,
        }
    }

    pub fn log_x(self) -> Self {
        Self { log_x: true, ..self }
    }

    pub fn log_y(self) -> Self {
        Self { log_y: true, ..self }
    }

    pub fn unit(self, unit: Unit) -> Self {
        Self { unit, ..self }
    }

    pub fn draw(&self) -> Result<Figure> {
        const GRID: RGBColor = RGBColor(226, 229, 234);
        let points = || self.series.iter().flat_map(|series| &series.points);
        let x = Axis::new(self.log_x, points().map(|point| point.0));
        let y =
            Axis::new(self.log_y, points().flat_map(|&(_, y, error)| [y - error, y, y + error]));
        let svg = canvas(320, |area| {
            let mut frame = ChartBuilder::on(area);
            frame.margin(10).margin_right(24).margin_left(66).margin_bottom(46);
            let mut chart = frame.build_cartesian_2d(x.from..x.to, y.from..y.to)?;
            let label = |across, down| TextStyle::from(FONT).pos(Pos::new(across, down));
            for tick in x.ticks() {
                chart.draw_series([PathElement::new([(tick, y.from), (tick, y.to)], GRID)])?;
                let (left, top) = chart.backend_coord(&(tick, y.from));
                area.draw_text(
                    &tick_label(x.value(tick), Unit::Plain),
                    &label(HPos::Center, VPos::Top),
                    (left, top + 6),
                )?;
            }
            for tick in y.ticks() {
                chart.draw_series([PathElement::new([(x.from, tick), (x.to, tick)], GRID)])?;
                let (left, top) = chart.backend_coord(&(x.from, tick));
                area.draw_text(
                    &tick_label(y.value(tick), self.unit),
                    &label(HPos::Right, VPos::Center),
                    (left - 6, top),
                )?;
            }
            chart.draw_series([PathElement::new(
                [(x.from, y.to), (x.from, y.from), (x.to, y.from)],
                BLACK,
            )])?;
            area.draw_text(
                self.x_label,
                &label(HPos::Center, VPos::Bottom),
                (WIDTH as i32 / 2 + 20, 316),
            )?;
            for (index, Series { points, .. }) in self.series.iter().enumerate() {
                let (colour, places) =
                    (colour(index), points.iter().map(|p| (x.place(p.0), y.place(p.1))));
                chart.draw_series(LineSeries::new(places.clone(), colour.stroke_width(2)))?;
                chart.draw_series(
                    places
                        .filter(|_| points.len() <= 30)
                        .map(|at| Circle::new(at, 3, colour.filled())),
                )?;
                chart.draw_series(points.iter().filter(|point| point.2 > 0.0).map(
                    |&(at, mean, error)| {
                        ErrorBar::new_vertical(
                            x.place(at),
                            y.place(mean - error),
                            y.place(mean),
                            y.place(mean + error),
                            colour,
                            6,
                        )
                    },
                ))?;
            }
            Ok(())
        })?;
        let legend = self
            .series
            .iter()
            .enumerate()
            .map(|(index, series)| (colour(index).rgb(), series.name.clone()));
        Ok(Figure { caption: self.caption.clone(), svg, legend: legend.collect() })
    }

    /// Horizontal bars that are each a stack of (colour, label, share of the full width), with a
    /// name before and a remark after.
    pub fn bars(caption: impl Into<String>, bars: &[Bar]) -> Result<Figure> {
        const ROW: i32 = 24;
        const TRACK: (i32, i32) = (110, 490);
        let svg = canvas(bars.len() as u32 * ROW as u32 + 8, |area| {
            let label = |across| TextStyle::from(FONT).pos(Pos::new(across, VPos::Center));
            let at = |share: f64| {
                TRACK.0 + (share.min(1.0) * f64::from(TRACK.1 - TRACK.0)).round() as i32
            };
            for (row, Bar { name, parts, remark }) in (0..).zip(bars) {
                let (top, middle, bottom) = (row * ROW + 6, row * ROW + 16, row * ROW + ROW + 2);
                area.draw_text(&clip(name, 15), &label(HPos::Right), (TRACK.0 - 6, middle))?;
                area.draw_text(remark, &label(HPos::Left), (TRACK.1 + 6, middle))?;
                area.draw(&Rectangle::new(
                    [(TRACK.0, top), (TRACK.1, bottom)],
                    RGBColor(238, 240, 243).filled(),
                ))?;
                let mut filled = 0.0;
                for (index, owner, share) in parts {
                    let (from, to) = (at(filled), at(filled + share));
                    filled += share;
                    if to > from {
                        area.draw(&Rectangle::new(
                            [(from, top), (to - i32::from(to - from > 3), bottom)],
                            colour(*index).filled(),
                        ))?;
                    }
                    let letters = (to - from) as usize / 7;
                    if letters >= owner.chars().count().min(8) {
                        area.draw_text(
                            &clip(owner, letters),
                            &label(HPos::Center).color(&WHITE),
                            ((from + to) / 2, middle),
                        )?;
                    }
                }
            }
            Ok(())
        })?;
        Ok(Figure { caption: caption.into(), svg, legend: Vec::new() })
    }
}

pub struct Bar {
    pub name: String,
    pub parts: Vec<(usize, String, f64)>,
    pub remark: String,
}
