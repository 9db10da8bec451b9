//! The overlay as a picture.

use plotters::prelude::*;
use senate_core::{Outcome, Scenario};

use super::{
    canvas::{Figure, LegendEntry, colour},
    graph_drawing::{DrawnEdge, DrawnVertex, GraphDrawing, draw_graph},
};

const LINK: RGBColor = RGBColor(190, 196, 204);

pub(super) fn overlay_figure(scenario: &Scenario, outcome: &Outcome) -> Figure {
    let seated = colour(0);
    let unseated = colour(1);
    let mut tenants = Vec::new();
    for name in scenario.tenants() {
        let is_seated = outcome.tenant(name).is_some_and(|tenant| tenant.is_seated());
        tenants.push(DrawnVertex { name, colour: if is_seated { seated } else { unseated } });
    }
    let links: Vec<_> =
        scenario.links().map(|ends| DrawnEdge { ends: ends.into(), style: LINK.into() }).collect();
    let GraphDrawing { svg, vertices_shown } = draw_graph(&tenants, &links, 0);
    let mut caption =
        format!("{} orchestrators and {} links at the start", tenants.len(), links.len());
    if vertices_shown < tenants.len() {
        caption += &format!("; the {vertices_shown} nearest the first are shown");
    }
    let legend = vec![
        LegendEntry { colour: seated, name: "seated".into() },
        LegendEntry { colour: unseated, name: "unseated".into() },
    ];
    Figure { caption, svg, legend }
}
