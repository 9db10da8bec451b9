//! What all pictures share: their width, font and colours.

use std::io;

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::text::printable;

pub(super) const WIDTH: u32 = 560;

/// Okabe and Ito's colours, which readers with colour blindness can tell apart, and two more.
const PALETTE: [RGBColor; 9] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(110, 110, 110),
    RGBColor(120, 80, 170),
    RGBColor(140, 140, 30),
];

/// The number of the palette's grey.
pub(super) const GREY: usize = 6;

pub(super) type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
pub(super) type Drawn = Result<(), DrawingAreaErrorKind<io::Error>>;

/// A picture, with the colour and name of each thing in it.
pub(super) struct Figure {
    pub(super) caption: String,
    pub(super) svg: String,
    pub(super) legend: Vec<LegendEntry>,
}

pub(super) struct LegendEntry {
    pub(super) colour: RGBColor,
    pub(super) name: String,
}

pub(super) fn colour(number: usize) -> RGBColor {
    PALETTE[number % PALETTE.len()]
}

/// The style of text that is anchored at this point of its box.
pub(super) fn anchored(across: HPos, down: VPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", 15)).pos(Pos::new(across, down))
}

/// Gives what `draw` draws as inline SVG.
pub(super) fn to_svg(height: u32, draw: &dyn Fn(&Canvas<'_>) -> Drawn) -> String {
    let mut svg = String::new();
    let canvas = SVGBackend::with_string(&mut svg, (WIDTH, height)).into_drawing_area();
    let drawn = draw(&canvas).and_then(|()| canvas.present());
    drawn.expect("only a file or a font can fail, and this canvas uses neither");
    drop(canvas);
    svg
}

/// The start of a name, to fit beside a mark.
pub(super) fn clip(name: &str, letters: usize) -> String {
    let name = printable(name);
    if name.chars().count() <= letters {
        return name;
    }
    let start: String = name.chars().take(letters.saturating_sub(1)).collect();
    start + "…"
}
