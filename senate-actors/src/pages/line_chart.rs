//! Line charts.

use plotters::{
    coord::types::RangedCoordf64,
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::{
    canvas::{Canvas, Drawn, Figure, LegendEntry, WIDTH, anchored, colour, to_svg},
    text::printable,
    units::{Unit, short_number},
};

const HEIGHT: u32 = 320;
const GRID: RGBColor = RGBColor(226, 229, 234);
/// A line with more points has no dots on them.
const MAX_DOTS: usize = 30;
/// An axis that went further would overflow in the search for its ticks.
const LARGEST_VALUE: f64 = 1e300;

#[derive(Clone, Copy, Debug)]
struct ChartPoint {
    x: f64,
    y: f64,
    /// Half the length of the error bar.
    error: f64,
}

/// One line of a [`Chart`], which joins its points in the order in which they are added. It needs the feature
/// `pages`.
#[derive(Clone, Debug)]
pub struct Series {
    name: String,
    points: Vec<ChartPoint>,
}

impl Series {
    /// A line with no points yet. The chart's legend shows its name.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), points: Vec::new() }
    }

    /// Adds a point. One that cannot be drawn is left out: it has a value that is NaN, or is beyond ±10^300.
    pub fn push(&mut self, x: f64, y: f64) {
        self.push_with_error(x, y, 0.0);
    }

    /// Like [`push`](Self::push), with a bar from `y - error` to `y + error`.
    pub fn push_with_error(&mut self, x: f64, y: f64, error: f64) {
        if [x, y, error].iter().all(|value| value.abs() <= LARGEST_VALUE) {
            self.points.push(ChartPoint { x, y, error });
        }
    }
}

/// Maps values to places on a linear axis. On a log scale, a value's place is its logarithm.
struct Axis {
    is_log: bool,
    from: f64,
    to: f64,
}

impl Axis {
    fn new(is_log: bool, values: &[f64]) -> Self {
        let mut least = f64::MAX;
        let mut most = f64::MIN;
        for &value in values {
            let place = if is_log { value.log10() } else { value };
            if place.is_finite() {
                least = least.min(place);
                most = most.max(place);
            }
        }
        if least > most {
            least = 0.0;
            most = 1.0;
        }
        // Values that differ only by rounding count as equal, since no ticks could be found between them.
        let rounding = 1e-12 * if is_log { 1.0 } else { least.abs().max(most.abs()) };
        let span = if most - least > rounding { most - least } else { most.abs().max(1.0) };
        let margin = 0.04 * span;
        let mut from = least - margin;
        if !is_log && least >= 0.0 {
            from = from.max(0.0);
        }
        Self { is_log, from, to: most + margin }
    }

    fn place(&self, value: f64) -> f64 {
        let place = if self.is_log { value.max(f64::MIN_POSITIVE).log10() } else { value };
        place.max(self.from)
    }

    fn value(&self, place: f64) -> f64 {
        if self.is_log { 10_f64.powf(place) } else { place }
    }

    /// The places of round values. A log scale has 1, 2 and 5 times each power of ten, or fewer if those are many.
    fn ticks(&self) -> Vec<f64> {
        let span = self.to - self.from;
        if !self.is_log || span < 0.7 {
            let values = RangedCoordf64::from(self.value(self.from)..self.value(self.to));
            return values.key_points(7).into_iter().map(|value| self.place(value)).collect();
        }
        let multiples: &[f64] = if span < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let decades = self.from.floor() as i32..=self.to.ceil() as i32;
        let mut ticks = Vec::new();
        for decade in decades.step_by(1 + span as usize / 9) {
            for multiple in multiples {
                let tick = f64::from(decade) + multiple.log10();
                if (self.from..=self.to).contains(&tick) {
                    ticks.push(tick);
                }
            }
        }
        ticks
    }
}

/// The limits lie just below the powers of ten, since a tick that has been a logarithm is inexact.
fn tick_label(value: f64, unit: Unit) -> String {
    match unit {
        Unit::Seconds if (1e-12..0.9999e-3).contains(&value) => short_number(value * 1e6) + " µs",
        Unit::Seconds if (1e-12..0.9999).contains(&value) => short_number(value * 1e3) + " ms",
        Unit::Seconds => short_number(value) + " s",
        Unit::Bytes => with_metric_prefix(value) + "B",
        Unit::Share => short_number(100.0 * value) + "%",
        Unit::Plain | Unit::Count => with_metric_prefix(value),
    }
}

fn with_metric_prefix(value: f64) -> String {
    for (size, prefix) in [(1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k")] {
        if value.abs() >= 0.9999 * size {
            return short_number(value / size) + prefix;
        }
    }
    short_number(value)
}

/// A line chart, for [`Page::chart`](super::Page::chart). It needs the feature `pages`.
///
/// ```
/// use senate_actors::pages::{Chart, Page, Series, Unit};
///
/// let mut times = Series::new("my heuristic");
/// times.push(100.0, 0.004);
/// times.push_with_error(1000.0, 0.05, 0.01);
/// let chart = Chart::new("Time to agree", "tenants", vec![times]).log_x().y_unit(Unit::Seconds);
///
/// let mut page = Page::new("My experiment");
/// page.chart(&chart);
/// assert!(page.to_string().contains("40 ms"));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chart {
    caption: String,
    x_label: String,
    series: Vec<Series>,
    log_x: bool,
    log_y: bool,
    y_unit: Unit,
}

impl Chart {
    /// A chart with linear axes. A series that has no points is left out.
    pub fn new(caption: &str, x_label: &str, mut series: Vec<Series>) -> Self {
        series.retain(|series| !series.points.is_empty());
        Self {
            caption: caption.into(),
            x_label: printable(x_label),
            series,
            log_x: false,
            log_y: false,
            y_unit: Unit::Plain,
        }
    }

    /// Gives the horizontal axis a log scale. A value of 0 or less is drawn at its start.
    pub fn log_x(self) -> Self {
        Self { log_x: true, ..self }
    }

    /// Gives the vertical axis a log scale. A value of 0 or less is drawn at its start.
    pub fn log_y(self) -> Self {
        Self { log_y: true, ..self }
    }

    /// Sets the unit in which the vertical axis is labelled.
    pub fn y_unit(self, y_unit: Unit) -> Self {
        Self { y_unit, ..self }
    }

    pub(super) fn draw(&self) -> Figure {
        let mut x_values = Vec::new();
        let mut y_values = Vec::new();
        let mut legend = Vec::new();
        for (number, series) in self.series.iter().enumerate() {
            for point in &series.points {
                x_values.push(point.x);
                y_values.extend([point.y - point.error, point.y, point.y + point.error]);
            }
            legend.push(LegendEntry { colour: colour(number), name: series.name.clone() });
        }
        let x = Axis::new(self.log_x, &x_values);
        let y = Axis::new(self.log_y, &y_values);
        let svg = to_svg(HEIGHT, &|canvas| self.draw_on(canvas, &x, &y));
        Figure { caption: self.caption.clone(), svg, legend }
    }

    fn draw_on(&self, canvas: &Canvas<'_>, x: &Axis, y: &Axis) -> Drawn {
        let mut frame = ChartBuilder::on(canvas);
        frame.margin(10).margin_right(24).margin_left(66).margin_bottom(46);
        let chart = frame.build_cartesian_2d(x.from..x.to, y.from..y.to)?;
        let plot = chart.plotting_area();
        for tick in x.ticks() {
            plot.draw(&PathElement::new(vec![(tick, y.from), (tick, y.to)], GRID))?;
            let (left, top) = plot.map_coordinate(&(tick, y.from));
            let label = tick_label(x.value(tick), Unit::Plain);
            canvas.draw_text(&label, &anchored(HPos::Center, VPos::Top), (left, top + 6))?;
        }
        for tick in y.ticks() {
            plot.draw(&PathElement::new(vec![(x.from, tick), (x.to, tick)], GRID))?;
            let (left, top) = plot.map_coordinate(&(x.from, tick));
            let label = tick_label(y.value(tick), self.y_unit);
            canvas.draw_text(&label, &anchored(HPos::Right, VPos::Center), (left - 6, top))?;
        }
        let axes = vec![(x.from, y.to), (x.from, y.from), (x.to, y.from)];
        plot.draw(&PathElement::new(axes, BLACK))?;
        let below_axis = (WIDTH as i32 / 2 + 20, HEIGHT as i32 - 4);
        canvas.draw_text(&self.x_label, &anchored(HPos::Center, VPos::Bottom), below_axis)?;

        for (number, Series { points, .. }) in self.series.iter().enumerate() {
            let colour = colour(number);
            let places: Vec<_> =
                points.iter().map(|point| (x.place(point.x), y.place(point.y))).collect();
            plot.draw(&PathElement::new(places.clone(), colour.stroke_width(2)))?;
            if places.len() <= MAX_DOTS {
                for place in places {
                    plot.draw(&Circle::new(place, 3, colour.filled()))?;
                }
            }
            for point in points.iter().filter(|point| point.error > 0.0) {
                let low = y.place(point.y - point.error);
                let high = y.place(point.y + point.error);
                let mean = y.place(point.y);
                plot.draw(&ErrorBar::new_vertical(x.place(point.x), low, mean, high, colour, 6))?;
            }
        }
        Ok(())
    }
}
