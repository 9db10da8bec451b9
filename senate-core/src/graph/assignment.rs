//! How orchestrators take the vertices of a graph file.

use super::{Adjacency, Graph};
use crate::model::Names;

/// A link between two orchestrators.
pub(super) struct TimedLink {
    pub(super) ends: (u32, u32),
    /// In milliseconds.
    pub(super) latency: f64,
}

/// How far the names in a graph are those of the orchestrators.
pub(super) enum NameMatch {
    /// The ids or the labels are exactly their names. This has each vertex's orchestrator.
    Exact(Vec<u32>),
    /// This many of their names are in the graph, but the two lists differ.
    Partial(usize),
}

pub(super) fn match_names(graph: &Graph, tenants: &Names) -> NameMatch {
    let mut most_named = 0;
    for name_of in [Graph::id, Graph::label] {
        let mut owners = Vec::new();
        let mut is_named = vec![false; tenants.len()];
        for vertex in 0..graph.len() {
            if let Some(tenant) = tenants.find(name_of(graph, vertex)) {
                owners.push(tenant as u32);
                is_named[tenant] = true;
            }
        }
        let named = is_named.iter().filter(|&&is_named| is_named).count();
        if named == graph.len() && named == tenants.len() {
            return NameMatch::Exact(owners);
        }
        most_named = most_named.max(named);
    }
    NameMatch::Partial(most_named)
}

/// Turns the links of a connected graph into links between `members` orchestrators, which take its
/// vertices in order. `latency` is that of the link between two vertices.
pub(super) fn assign_by_position(
    vertices: usize,
    links: &[(u32, u32)],
    members: usize,
    latency: &dyn Fn(u32, u32) -> f64,
) -> Vec<TimedLink> {
    if members == 0 {
        return Vec::new();
    }
    // A spare vertex belongs to the nearest one that is taken.
    let mut owners = vec![0; vertices];
    let mut latency_to_owner = vec![0.0; vertices];
    let taken = 0..members.min(vertices) as u32;
    let reached = Adjacency::from_links(vertices, links).explore(taken, &mut vec![false; vertices]);
    for (vertex, parent) in reached {
        owners[vertex as usize] = if vertex == parent { vertex } else { owners[parent as usize] };
        latency_to_owner[vertex as usize] =
            latency_to_owner[parent as usize] + latency(vertex, parent);
    }
    let mut assigned = Vec::new();
    for &(a, b) in links {
        assigned.push(TimedLink {
            ends: (owners[a as usize], owners[b as usize]),
            latency: latency_to_owner[a as usize] + latency(a, b) + latency_to_owner[b as usize],
        });
    }
    // Spare orchestrators link to the vertices in turn.
    for member in vertices..members {
        let ends = ((member % vertices) as u32, member as u32);
        assigned.push(TimedLink { ends, latency: 0.0 });
    }
    assigned
}
