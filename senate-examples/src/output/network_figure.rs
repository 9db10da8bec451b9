//! The network as a picture, with each link's use.

use anyhow::Result;
use plotters::prelude::*;
use senate_actors::{LinkOutcome, NodeId, Outcome};

use super::{
    drawing::{Edge, Vertex, draw},
    page::Figure,
    run_text::share_in_use,
};

const DOWN: RGBColor = RGBColor(240, 200, 232);
/// Each kind of link, with its colour and width.
const KINDS: [(&str, RGBColor, u32); 6] = [
    ("down", DOWN, 1),
    ("idle", RGBColor(205, 210, 216), 1),
    ("in use, no limit", RGBColor(90, 170, 130), 2),
    ("under 50%", RGBColor(86, 150, 210), 2),
    ("50 to 90%", RGBColor(230, 159, 0), 3),
    ("over 90%", RGBColor(200, 50, 30), 4),
];

fn kind(link: &LinkOutcome<'_>) -> usize {
    match share_in_use(link) {
        _ if !link.is_up() => 0,
        _ if link.used().thousandths() == 0 => 1,
        None => 2,
        Some(..0.5) => 3,
        Some(..=0.9) => 4,
        Some(_) => 5,
    }
}

pub(super) fn network_figure(outcome: &Outcome) -> Result<Figure> {
    let ids: Vec<NodeId> = outcome.catalog().nodes().collect();
    let nodes: Vec<_> = outcome
        .nodes()
        .map(|node| Vertex {
            name: node.name(),
            colour: if node.is_up() { RGBColor(70, 78, 90) } else { DOWN },
        })
        .collect();
    let mut links: Vec<_> = outcome.links().collect();
    links.sort_by_key(kind);
    let edge = |link: &LinkOutcome<'_>| {
        let ((_, colour, width), ends) =
            (KINDS[kind(link)], outcome.catalog().link_ends(link.id())?);
        Some(Edge {
            ends: ends.map(|end| ids.partition_point(|&id| id < end)),
            style: colour.stroke_width(width),
        })
    };
    let edges: Vec<_> = links.iter().filter_map(edge).collect();
    let (svg, shown) = draw(&nodes, &edges, edges.last().map_or(0, |busiest| busiest.ends[0]))?;
    let part = if shown < nodes.len() {
        format!("; the {shown} around one of the fullest are shown")
    } else {
        String::new()
    };
    let present = (0..KINDS.len()).filter(|&at| links.iter().any(|link| kind(link) == at));
    Ok(Figure {
        caption: format!(
            "Bandwidth in use on {} links between {} nodes{part}",
            links.len(),
            nodes.len()
        ),
        svg,
        legend: present.map(|at| (KINDS[at].1.rgb(), KINDS[at].0.into())).collect(),
    })
}
