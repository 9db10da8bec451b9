//! The network as a picture, with each link's use.

use plotters::prelude::*;
use senate_core::{LinkOutcome, NodeId, Outcome};

use super::{
    canvas::{Figure, LegendEntry},
    graph_drawing::{DrawnEdge, DrawnVertex, GraphDrawing, draw_graph},
    run_text::share_in_use,
};

const UP: RGBColor = RGBColor(70, 78, 90);
const DOWN: RGBColor = RGBColor(240, 200, 232);

#[derive(PartialEq)]
struct LinkStyle {
    name: &'static str,
    colour: RGBColor,
    width: u32,
}

const FAILED: LinkStyle = LinkStyle { name: "down", colour: DOWN, width: 1 };
const IDLE: LinkStyle = LinkStyle { name: "idle", colour: RGBColor(205, 210, 216), width: 1 };
const UNLIMITED: LinkStyle =
    LinkStyle { name: "in use, no limit", colour: RGBColor(90, 170, 130), width: 2 };
const LIGHT: LinkStyle = LinkStyle { name: "under 50%", colour: RGBColor(86, 150, 210), width: 2 };
const BUSY: LinkStyle = LinkStyle { name: "50 to 90%", colour: RGBColor(230, 159, 0), width: 3 };
const FULL: LinkStyle = LinkStyle { name: "over 90%", colour: RGBColor(200, 50, 30), width: 4 };

fn style_of(link: &LinkOutcome<'_>) -> LinkStyle {
    if !link.is_up() {
        return FAILED;
    }
    if link.used().thousandths() == 0 {
        return IDLE;
    }
    match share_in_use(link) {
        None => UNLIMITED,
        Some(..0.5) => LIGHT,
        Some(..=0.9) => BUSY,
        Some(_) => FULL,
    }
}

pub(super) fn network_figure(outcome: &Outcome) -> Figure {
    let ids: Vec<NodeId> = outcome.catalog().nodes().collect();
    let mut nodes = Vec::new();
    for node in outcome.nodes() {
        nodes.push(DrawnVertex { name: node.name(), colour: if node.is_up() { UP } else { DOWN } });
    }
    let mut edges = Vec::new();
    let mut legend = Vec::new();
    // The fullest links come last, and so lie on top.
    for style in [FAILED, IDLE, UNLIMITED, LIGHT, BUSY, FULL] {
        let edges_before = edges.len();
        for link in outcome.links().filter(|link| style_of(link) == style) {
            if let Some(ends) = outcome.catalog().link_ends(link.id()) {
                let ends = ends.map(|end| ids.partition_point(|&id| id < end));
                edges.push(DrawnEdge { ends, style: style.colour.stroke_width(style.width) });
            }
        }
        if edges.len() > edges_before {
            legend.push(LegendEntry { colour: style.colour, name: style.name.into() });
        }
    }
    let centre = edges.last().map_or(0, |fullest| fullest.ends[0]);
    let GraphDrawing { svg, vertices_shown } = draw_graph(&nodes, &edges, centre);
    let mut caption =
        format!("Bandwidth in use on {} links between {} nodes", edges.len(), nodes.len());
    if vertices_shown < nodes.len() {
        caption += &format!("; the {vertices_shown} around one of the fullest are shown");
    }
    Figure { caption, svg, legend }
}
