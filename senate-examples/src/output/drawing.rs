//! A graph as a picture.

use std::f64::consts::TAU;

use anyhow::Result;
use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

use super::chart::{FONT, canvas, clip};

/// More would be a blot, so a larger graph is shown around one vertex.
const MOST_SHOWN: usize = 150;
const MOST_NAMED: usize = 40;

pub(super) struct Vertex<'a> {
    pub(super) name: &'a str,
    pub(super) colour: RGBColor,
}

pub(super) struct Edge {
    pub(super) ends: [usize; 2],
    pub(super) style: ShapeStyle,
}

/// The picture, and how many vertices are in it. Later edges lie over earlier ones.
pub(super) fn draw(
    vertices: &[Vertex<'_>],
    edges: &[Edge],
    centre: usize,
) -> Result<(String, usize)> {
    let shown = neighbourhood(vertices.len(), edges, centre);
    let mut places = vec![None; vertices.len()];
    shown.iter().enumerate().for_each(|(place, &vertex)| places[vertex] = Some(place));
    let (links, styles): (Vec<_>, Vec<_>) = edges
        .iter()
        .filter_map(|it| Some(((places[it.ends[0]]?, places[it.ends[1]]?), it.style)))
        .unzip();
    let (points, is_named) = (layout(shown.len(), &links), shown.len() <= MOST_NAMED);
    let svg = canvas(400, |area| {
        let at = |place: usize| {
            (55 + (points[place].0 * 450.0) as i32, 28 + (points[place].1 * 355.0) as i32)
        };
        for (&(a, b), style) in links.iter().zip(styles) {
            area.draw(&PathElement::new([at(a), at(b)], style))?;
        }
        for (place, &vertex) in shown.iter().enumerate() {
            let (Vertex { name, colour }, (x, y)) = (&vertices[vertex], at(place));
            area.draw(&Circle::new((x, y), if is_named { 7 } else { 4 }, colour.filled()))?;
            if is_named {
                let style = TextStyle::from(FONT).pos(Pos::new(HPos::Center, VPos::Bottom));
                area.draw_text(&clip(name, 15), &style, (x, y - 9))?;
            }
        }
        Ok(())
    })?;
    Ok((svg, shown.len()))
}

fn neighbourhood(vertices: usize, edges: &[Edge], centre: usize) -> Vec<usize> {
    if vertices <= MOST_SHOWN {
        return (0..vertices).collect();
    }
    let mut neighbours = vec![Vec::new(); vertices];
    for &Edge { ends: [a, b], .. } in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut shown = vec![centre];
    for next in 0..MOST_SHOWN {
        for &neighbour in shown.get(next).map_or(&[][..], |&vertex| &neighbours[vertex]) {
            if shown.len() < MOST_SHOWN && !shown.contains(&neighbour) {
                shown.push(neighbour);
            }
        }
    }
    shown
}

/// Fruchterman and Reingold's springs, from a circle, scaled into the unit square.
fn layout(vertices: usize, links: &[(usize, usize)]) -> Vec<(f64, f64)> {
    const STEPS: u32 = 200;
    let mut points: Vec<_> =
        (0..vertices).map(|v| (TAU * v as f64 / vertices as f64).sin_cos()).collect();
    let ideal = 1.5 / (vertices as f64).sqrt();
    for step in 0..STEPS {
        let mut forces = vec![(0.0, 0.0); vertices];
        let mut push = |a: usize, b: usize, strength: &dyn Fn(f64) -> f64| {
            let (dx, dy) = (points[a].0 - points[b].0, points[a].1 - points[b].1);
            let distance = dx.hypot(dy).max(1e-6);
            for (vertex, size) in
                [(a, strength(distance) / distance), (b, -strength(distance) / distance)]
            {
                forces[vertex] = (forces[vertex].0 + dx * size, forces[vertex].1 + dy * size);
            }
        };
        (0..vertices)
            .for_each(|b| (0..b).for_each(|a| push(a, b, &|distance| ideal * ideal / distance)));
        links.iter().for_each(|&(a, b)| push(a, b, &|distance| -distance * distance / ideal));
        let most = 0.2 * f64::from(STEPS - step) / f64::from(STEPS);
        for (point, (x, y)) in points.iter_mut().zip(forces) {
            let damping = (most / x.hypot(y)).min(0.5);
            *point = (point.0 + x * damping, point.1 + y * damping);
        }
    }
    let fit = |of: fn(&(f64, f64)) -> f64| {
        let (least, most) = points
            .iter()
            .map(of)
            .fold((f64::MAX, f64::MIN), |(least, most), v| (least.min(v), most.max(v)));
        move |value: f64| if most - least > 1e-3 { (value - least) / (most - least) } else { 0.5 }
    };
    let (across, down) = (fit(|point| point.0), fit(|point| point.1));
    points.iter().map(|&(x, y)| (across(x), down(y))).collect()
}
