//! Cuts the nodes into districts. Each is a fair sample of every pool, and keeps together the nodes
//! that ballots name together.
//!
//! The nodes are laid on a circle, with each pool spread evenly around it. A district is an arc, as a
//! committee is.
//!
//! Districts are what is left of dividing inside one sitting. They cut only the search, and anew in every
//! pass, so they cost no tenant a node. That is why they can also serve a sitting that must stay whole.

use std::sync::Arc;

use super::{awards::Awards, tuning::TUNING};
use crate::{
    election::{OpenBallot, Row},
    graph::{Adjacency, angles_on_circle},
    model::{Catalog, NodeId, Random, mix},
};

#[derive(Clone, Debug, Default)]
pub(super) struct District {
    pub(super) nodes: Vec<NodeId>,
    /// Those with a part here, and the unseated who may try here. They are in order.
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Copy, Debug)]
struct NodeOnCircle {
    node: NodeId,
    /// From 0 to 1.
    angle: f64,
}

/// Where a node is in this pass.
#[derive(Clone, Copy, Debug)]
struct NodeAddress {
    district: u32,
    position: u32,
}

#[derive(Clone, Debug)]
pub(super) struct Districts {
    /// The nodes that ballots may use.
    circle: Vec<NodeOnCircle>,
    /// For each node. One that is not on the circle has a district that does not exist.
    addresses: Vec<NodeAddress>,
    districts: Vec<District>,
}

impl Districts {
    /// They are empty until they are drawn. `open` says of each node whether it takes placements.
    pub(super) fn new(awards: &Awards, catalog: &Catalog, open: &[bool]) -> Self {
        let mut circle = Vec::new();
        let mut random = Random::new(0);
        for group in node_groups(awards.ballots(), catalog, open) {
            let angles = angles_on_circle(std::iter::repeat_n(1.0, group.len()), random.unit());
            for (node, angle) in group.into_iter().zip(angles) {
                circle.push(NodeOnCircle { node, angle });
            }
        }
        let count = district_count(awards, &circle, open.len());
        Self {
            circle,
            addresses: vec![NodeAddress { district: u32::MAX, position: 0 }; open.len()],
            districts: vec![District::default(); count],
        }
    }

    pub(super) fn count(&self) -> usize {
        self.districts.len()
    }

    pub(super) fn get(&self, district: usize) -> &District {
        &self.districts[district]
    }

    /// The node's position among those of the district, if it is there.
    pub(super) fn position_in(&self, district: usize, node: NodeId) -> Option<u32> {
        let address = self.addresses[node.index()];
        (address.district as usize == district).then_some(address.position)
    }

    /// Shares out the nodes and the rows for a pass.
    pub(super) fn draw(&mut self, pass: u32, awards: &Awards, catalog: &Catalog) {
        let count = self.count();
        let mut random = Random::new(mix(1, pass.into()));
        self.districts.fill(District::default());
        let turn = f64::from(pass) * TUNING.border_shift;
        for &NodeOnCircle { node, angle } in &self.circle {
            self.districts[(angle * count as f64 + turn) as usize % count].nodes.push(node);
        }
        for (number, district) in (0..).zip(&mut self.districts) {
            random.shuffle(&mut district.nodes);
            for (position, node) in (0..).zip(&district.nodes) {
                self.addresses[node.index()] = NodeAddress { district: number, position };
            }
        }
        for row in awards.rows() {
            if let Some(bid) = awards.seat_of(row) {
                for spot in awards.spots_of(bid) {
                    self.join(row, spot.node);
                }
            } else if let Some(node) = node_to_try(row, pass, awards, catalog, &mut random) {
                self.join(row, node);
            }
        }
    }

    /// Adds the row to the district of the node, once.
    fn join(&mut self, row: Row, node: NodeId) {
        let district = self.addresses[node.index()].district;
        if let Some(district) = self.districts.get_mut(district as usize)
            && district.rows.last() != Some(&row)
        {
            district.rows.push(row);
        }
    }
}

/// One group for each pool that a ballot asks for as a whole, and one for the other nodes that ballots
/// name. Within a group, nodes that are named together are near each other.
fn node_groups(bids: &[Arc<OpenBallot>], catalog: &Catalog, open: &[bool]) -> Vec<Vec<NodeId>> {
    let pools = catalog.pools();
    let mut is_pool_wanted = vec![false; pools.len()];
    let mut is_node_named = vec![false; open.len()];
    // The bids are the vertices after the nodes, each tied to the nodes that it names.
    let mut ties = Vec::new();
    for (vertex, bid) in (open.len() as u32..).zip(bids) {
        for option in &bid.options {
            let hosts = bid.hosts(option);
            for node in hosts.named() {
                is_node_named[node.index()] = true;
                ties.push((node.0, vertex));
            }
            if let Some(class) = hosts.class() {
                for pool in &class.pools {
                    is_pool_wanted[pool.index()] = true;
                }
            }
        }
    }
    let arcs = ties.iter().flat_map(|&(node, bid)| [(node, bid), (bid, node)]);
    let graph = Adjacency::from_arcs(open.len() + bids.len(), arcs);
    let mut groups = vec![Vec::new(); pools.len() + 1];
    let mut seen = vec![false; graph.len()];
    for start in 0..open.len() {
        if seen[start] {
            continue;
        }
        for (vertex, _) in graph.explore(Some(start as u32), &mut seen) {
            let node = NodeId(vertex);
            if open.get(node.index()) != Some(&true) {
                continue;
            }
            if is_pool_wanted[pools.of(node).index()] {
                groups[pools.of(node).index()].push(node);
            } else if is_node_named[node.index()] {
                groups[pools.len()].push(node);
            }
        }
    }
    groups
}

/// The count is a power of two, which shares out evenly among the usual numbers of cores.
fn district_count(awards: &Awards, circle: &[NodeOnCircle], nodes: usize) -> usize {
    let bids = awards.ballots();
    let longest_bid = bids.iter().map(|bid| bid.voted.len()).max().unwrap_or(0);
    let by_parts = (awards.parts() / TUNING.district_grain).isqrt();
    let by_nodes = circle.len() / TUNING.fewest_district_nodes.max(2 * longest_bid);
    let mut count = 1 << by_parts.min(by_nodes).max(1).ilog2();

    let mut angles = vec![0.0; nodes];
    for on_circle in circle {
        angles[on_circle.node.index()] = on_circle.angle;
    }
    let spans: Vec<_> = bids.iter().map(|bid| span(bid, &angles)).collect();
    while count > 1 {
        let bids_cut: f64 = spans.iter().map(|span| (span * count as f64).min(1.0)).sum();
        if bids_cut <= TUNING.most_bids_cut * bids.len() as f64 {
            break;
        }
        count /= 2;
    }
    count
}

/// The share of the circle over which the nodes that the bid names lie. An option that names many
/// nodes does not count, since it has some in every district.
fn span(bid: &OpenBallot, angles: &[f64]) -> f64 {
    let mut least: f64 = 1.0;
    let mut most: f64 = 0.0;
    for option in &bid.options {
        let hosts = bid.hosts(option);
        if hosts.named().len() < TUNING.fewest_district_nodes {
            for node in hosts.named() {
                least = least.min(angles[node.index()]);
                most = most.max(angles[node.index()]);
            }
        }
    }
    (most - least).max(0.0)
}

/// The node in whose district an unseated row tries its luck. In the first pass that is a node that it
/// voted for, and so fits. Later it is any node that it would take.
fn node_to_try(
    row: Row,
    pass: u32,
    awards: &Awards,
    catalog: &Catalog,
    random: &mut Random,
) -> Option<NodeId> {
    let bids = awards.bids_of(row);
    let turn = pass.checked_rem(bids.len() as u32)?;
    let ballot = awards.ballot(bids.start + turn);
    let hosts = ballot.hosts(&ballot.options[random.below(ballot.options.len())]);
    let nodes = match hosts.class() {
        _ if pass == 0 => &ballot.voted[..1],
        Some(class) if !class.pools.is_empty() => {
            catalog.pools().members(class.pools[random.below(class.pools.len())])
        }
        _ => hosts.named(),
    };
    nodes.get(random.below(nodes.len())).copied()
}
