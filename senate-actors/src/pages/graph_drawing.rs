//! A graph as a picture.

use std::f64::consts::TAU;

use plotters::{
    prelude::*,
    style::text_anchor::{HPos, VPos},
};

use super::canvas::{anchored, clip, to_svg};

/// More vertices would make a blot, so a larger graph is shown around one vertex.
const MAX_SHOWN: usize = 150;
const MAX_NAMED: usize = 40;

pub(super) struct DrawnVertex<'a> {
    pub(super) name: &'a str,
    pub(super) colour: RGBColor,
}

pub(super) struct DrawnEdge {
    pub(super) ends: [usize; 2],
    pub(super) style: ShapeStyle,
}

pub(super) struct GraphDrawing {
    pub(super) svg: String,
    pub(super) vertices_shown: usize,
}

/// Later edges lie over earlier ones.
pub(super) fn draw_graph(
    vertices: &[DrawnVertex<'_>],
    edges: &[DrawnEdge],
    centre: usize,
) -> GraphDrawing {
    let shown = neighbourhood(vertices.len(), edges, centre);
    let mut new_numbers = vec![None; vertices.len()];
    for (number, &vertex) in shown.iter().enumerate() {
        new_numbers[vertex] = Some(number);
    }
    let mut shown_edges = Vec::new();
    for edge in edges {
        if let [Some(a), Some(b)] = edge.ends.map(|end| new_numbers[end]) {
            shown_edges.push(DrawnEdge { ends: [a, b], style: edge.style });
        }
    }
    let mut pixels = Vec::new();
    for [x, y] in lay_out(shown.len(), &shown_edges) {
        pixels.push((55 + (x * 450.0) as i32, 28 + (y * 355.0) as i32));
    }
    let is_named = shown.len() <= MAX_NAMED;
    let radius = if is_named { 7 } else { 4 };
    let svg = to_svg(400, &|canvas| {
        for edge in &shown_edges {
            canvas.draw(&PathElement::new(edge.ends.map(|end| pixels[end]), edge.style))?;
        }
        for (&vertex, &(x, y)) in shown.iter().zip(&pixels) {
            let DrawnVertex { name, colour } = &vertices[vertex];
            canvas.draw(&Circle::new((x, y), radius, colour.filled()))?;
            if is_named {
                let style = anchored(HPos::Center, VPos::Bottom);
                canvas.draw_text(&clip(name, 15), &style, (x, y - 9))?;
            }
        }
        Ok(())
    });
    GraphDrawing { svg, vertices_shown: shown.len() }
}

/// The vertices to show: all of a small graph, or else those that a breadth-first search reaches first.
fn neighbourhood(vertices: usize, edges: &[DrawnEdge], centre: usize) -> Vec<usize> {
    if vertices <= MAX_SHOWN {
        return (0..vertices).collect();
    }
    let mut neighbours = vec![Vec::new(); vertices];
    for &DrawnEdge { ends: [a, b], .. } in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut shown = vec![centre];
    let mut next = 0;
    while next < shown.len() {
        for &neighbour in &neighbours[shown[next]] {
            if shown.len() < MAX_SHOWN && !shown.contains(&neighbour) {
                shown.push(neighbour);
            }
        }
        next += 1;
    }
    shown
}

/// Places the vertices in the unit square by Fruchterman and Reingold's springs, starting from a circle.
fn lay_out(vertices: usize, edges: &[DrawnEdge]) -> Vec<[f64; 2]> {
    const STEPS: u32 = 200;
    let mut points = Vec::new();
    for vertex in 0..vertices {
        let (x, y) = (TAU * vertex as f64 / vertices as f64).sin_cos();
        points.push([x, y]);
    }
    let ideal = 1.5 / (vertices as f64).sqrt();
    for step in 0..STEPS {
        let mut forces = vec![[0.0; 2]; vertices];
        for b in 0..vertices {
            for a in 0..b {
                push_apart(&points, &mut forces, [a, b], |distance| ideal * ideal / distance);
            }
        }
        for edge in edges {
            push_apart(&points, &mut forces, edge.ends, |distance| -distance * distance / ideal);
        }
        let longest_move = 0.2 * f64::from(STEPS - step) / f64::from(STEPS);
        for (point, [x, y]) in points.iter_mut().zip(forces) {
            let damping = (longest_move / x.hypot(y)).min(0.5);
            point[0] += x * damping;
            point[1] += y * damping;
        }
    }
    scale_into_unit_square(&mut points);
    points
}

/// Adds a force between two vertices. A negative strength pulls them together.
fn push_apart(
    points: &[[f64; 2]],
    forces: &mut [[f64; 2]],
    [a, b]: [usize; 2],
    strength: impl Fn(f64) -> f64,
) {
    let offset = [points[a][0] - points[b][0], points[a][1] - points[b][1]];
    let distance = offset[0].hypot(offset[1]).max(1e-6);
    let size = strength(distance) / distance;
    for axis in [0, 1] {
        forces[a][axis] += offset[axis] * size;
        forces[b][axis] -= offset[axis] * size;
    }
}

fn scale_into_unit_square(points: &mut [[f64; 2]]) {
    for axis in [0, 1] {
        let least = points.iter().map(|point| point[axis]).fold(f64::MAX, f64::min);
        let most = points.iter().map(|point| point[axis]).fold(f64::MIN, f64::max);
        let span = most - least;
        for point in points.iter_mut() {
            point[axis] = if span > 1e-3 { (point[axis] - least) / span } else { 0.5 };
        }
    }
}
