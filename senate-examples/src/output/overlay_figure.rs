//! The overlay as a picture.

use anyhow::Result;
use plotters::prelude::*;
use senate_actors::{Outcome, Scenario};

use super::{
    chart::colour,
    drawing::{Edge, Vertex, draw},
    page::Figure,
};

pub(super) fn overlay_figure(scenario: &Scenario, outcome: &Outcome) -> Result<Figure> {
    let is_seated = |name| outcome.tenant(name).is_some_and(|tenant| tenant.is_seated());
    let names: Vec<_> = scenario
        .tenants()
        .map(|name| Vertex { name, colour: colour(usize::from(!is_seated(name))) })
        .collect();
    let links: Vec<_> = scenario
        .links()
        .map(|ends| Edge { ends: ends.into(), style: RGBColor(190, 196, 204).into() })
        .collect();
    let (svg, shown) = draw(&names, &links, 0)?;
    let part = if shown < names.len() {
        format!("; the {shown} nearest the first are shown")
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
