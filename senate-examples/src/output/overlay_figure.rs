//! The overlay as a picture.

use std::f64::consts::TAU;

use anyhow::Result;
use plotters::{
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};
use senate_actors::{Outcome, Scenario};

use super::{
    chart::{FONT, canvas, clip, colour},
    page::Figure,
};

/// More would be a blot, so a larger overlay is shown around its first orchestrator.
const MOST_SHOWN: usize = 150;
const MOST_NAMED: usize = 30;

pub(super) fn overlay_figure(scenario: &Scenario, outcome: &Outcome) -> Result<Figure> {
    let names: Vec<_> = scenario.tenants().collect();
    let shown = neighbourhood(scenario);
    let place = |member: usize| shown.iter().position(|&other| other == member);
    let links: Vec<_> =
        scenario.links().filter_map(|(a, b)| Some((place(a)?, place(b)?))).collect();
    let points = layout(shown.len(), &links);
    let svg = canvas(400, |area| {
        let at = |vertex: usize| {
            (55 + (points[vertex].0 * 450.0) as i32, 28 + (points[vertex].1 * 355.0) as i32)
        };
        for &(a, b) in &links {
            area.draw(&PathElement::new([at(a), at(b)], RGBColor(190, 196, 204)))?;
        }
        for (vertex, &member) in shown.iter().enumerate() {
            let seated = outcome.tenant(names[member]).is_some_and(|tenant| tenant.is_seated());
            let (named, (x, y)) = (shown.len() <= MOST_NAMED, at(vertex));
            area.draw(&Circle::new(
                (x, y),
                if named { 7 } else { 4 },
                colour(usize::from(!seated)).filled(),
            ))?;
            if named {
                area.draw_text(
                    &clip(names[member], 15),
                    &TextStyle::from(FONT).pos(Pos::new(HPos::Center, VPos::Bottom)),
                    (x, y - 9),
                )?;
            }
        }
        Ok(())
    })?;
    let part = if shown.len() < names.len() {
        format!("; the {} nearest the first are shown", shown.len())
    } else {
        String::new()
    };
    let caption = format!(
        "{} orchestrators and {} links at the start{part}",
        names.len(),
        scenario.links().count()
    );
    Ok(Figure {
        caption,
        svg,
        legend: vec![(colour(0).rgb(), "seated".into()), (colour(1).rgb(), "unseated".into())],
    })
}

fn neighbourhood(scenario: &Scenario) -> Vec<usize> {
    let members = scenario.tenants().len();
    if members <= MOST_SHOWN {
        return (0..members).collect();
    }
    let mut neighbours = vec![Vec::new(); members];
    for (a, b) in scenario.links() {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut shown = vec![0];
    for next in 0..MOST_SHOWN {
        for &neighbour in shown.get(next).map_or(&[][..], |&member| &neighbours[member]) {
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
