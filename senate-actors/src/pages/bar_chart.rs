//! Horizontal bars, each with a name before it and a remark after it.

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::canvas::{Canvas, Drawn, Figure, anchored, clip, colour, to_svg};

const ROW_HEIGHT: i32 = 24;
/// Where a full bar starts and ends.
const LEFT: i32 = 110;
const RIGHT: i32 = 490;
const EMPTY: RGBColor = RGBColor(238, 240, 243);
const LETTER_WIDTH: usize = 7;
/// A label that would be cut to fewer letters is left out.
const FEWEST_LETTERS: usize = 8;

pub(super) struct Bar {
    pub(super) name: String,
    pub(super) segments: Vec<BarSegment>,
    pub(super) remark: String,
}

pub(super) struct BarSegment {
    /// A number in the palette.
    pub(super) colour: usize,
    pub(super) label: String,
    /// The segment's share of the full width.
    pub(super) share: f64,
}

pub(super) fn bar_chart(caption: &str, bars: &[Bar]) -> Figure {
    let svg = to_svg(bars.len() as u32 * ROW_HEIGHT as u32 + 8, &|canvas| {
        for (row, bar) in bars.iter().enumerate() {
            draw_bar(canvas, bar, row as i32 * ROW_HEIGHT + 6)?;
        }
        Ok(())
    });
    Figure { caption: caption.into(), svg, legend: Vec::new() }
}

fn position(share: f64) -> i32 {
    LEFT + (share.min(1.0) * f64::from(RIGHT - LEFT)).round() as i32
}

fn draw_bar(canvas: &Canvas<'_>, bar: &Bar, top: i32) -> Drawn {
    let middle = top + 10;
    let bottom = top + 20;
    let style = |across| anchored(across, VPos::Center);
    canvas.draw_text(&clip(&bar.name, 15), &style(HPos::Right), (LEFT - 6, middle))?;
    canvas.draw_text(&bar.remark, &style(HPos::Left), (RIGHT + 6, middle))?;
    canvas.draw(&Rectangle::new([(LEFT, top), (RIGHT, bottom)], EMPTY.filled()))?;
    let mut filled = 0.0;
    for segment in &bar.segments {
        let from = position(filled);
        filled += segment.share;
        let to = position(filled);
        if to > from {
            let gap = if to - from > 3 { 1 } else { 0 };
            let corners = [(from, top), (to - gap, bottom)];
            canvas.draw(&Rectangle::new(corners, colour(segment.colour).filled()))?;
        }
        let letters = (to - from) as usize / LETTER_WIDTH;
        if letters >= segment.label.chars().count().min(FEWEST_LETTERS) {
            let label = clip(&segment.label, letters);
            let centre = ((from + to) / 2, middle);
            canvas.draw_text(&label, &style(HPos::Center).color(&WHITE), centre)?;
        }
    }
    Ok(())
}
