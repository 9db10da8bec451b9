//! A tenant's traffic, and the paths that it takes.

use smallvec::SmallVec;

use super::{Amount, Catalog, LinkId, NodeId, Placement};

/// Sums of latencies differ by their rounding.
const SLACK: f64 = 1e-12;

/// One end of a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Endpoint {
    /// Wherever the service at this place in the bundle runs, counting from 0.
    Slot(usize),
    /// A fixed node.
    Node(NodeId),
}

impl Endpoint {
    /// Its node, if that is known by now.
    pub(crate) fn node(self, node_of: impl Fn(usize) -> Option<NodeId>) -> Option<NodeId> {
        match self {
            Self::Slot(slot) => node_of(slot),
            Self::Node(node) => Some(node),
        }
    }
}

/// A [`Flow`](crate::Flow) with ids for names, as a heuristic sees it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct FlowRequest {
    /// Where its path starts.
    pub from: Endpoint,
    /// Where its path ends.
    pub to: Endpoint,
    /// What it takes on every link of its path.
    pub bandwidth: Amount,
    /// In milliseconds; infinite if it has no limit.
    pub max_latency: f64,
}

impl FlowRequest {
    pub(crate) fn slots_needed(&self) -> usize {
        let needed = |end| if let Endpoint::Slot(slot) = end { slot.saturating_add(1) } else { 0 };
        needed(self.from).max(needed(self.to))
    }
}

/// All of one tenant's flows.
#[derive(Clone, Debug)]
pub(crate) struct FlowSet {
    pub(crate) flows: Vec<FlowRequest>,
    /// The limit on the latency of all flows together.
    pub(crate) max_latency: f64,
    /// The utility lost for each millisecond of each flow.
    pub(crate) latency_cost: f64,
}

pub(crate) fn check_latency(latency: f64) -> Result<f64, String> {
    if !(0.0..=1e9).contains(&latency) {
        return Err(format!("it must be from 0 to 10^9 milliseconds, not {latency}"));
    }
    // This turns -0 into 0.
    Ok(latency.abs())
}

#[inline]
pub(crate) fn is_within(latency: f64, limit: f64) -> bool {
    latency <= limit + SLACK * limit.max(100.0)
}

/// The nodes that a flow passes, both ends included. Two ends on one node make a path of that node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path(pub(crate) SmallVec<[NodeId; 6]>);

impl Path {
    /// A path of one's own choice. It is checked along with the embedding.
    pub fn new(nodes: impl IntoIterator<Item = NodeId>) -> Self {
        Self(nodes.into_iter().collect())
    }

    /// From the flow's start to its end.
    pub fn nodes(&self) -> &[NodeId] {
        &self.0
    }

    /// The links between them, as far as there are any.
    pub fn links<'a>(&'a self, catalog: &'a Catalog) -> impl Iterator<Item = LinkId> + 'a {
        self.0.windows(2).map_while(|hop| catalog.link_between(hop[0], hop[1]))
    }

    /// In milliseconds.
    pub fn latency(&self, catalog: &Catalog) -> f64 {
        self.links(catalog).fold(0.0, |sum, link| sum + catalog.latency(link))
    }
}

/// A path for each flow.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Routes {
    pub(crate) paths: Vec<Path>,
    /// The bandwidth on each link's row, in order. `None` until the paths have been checked, and their
    /// latency paid for.
    pub(crate) load: Option<Vec<(NodeId, Amount)>>,
    /// The embedding's utility before that.
    pub(crate) gross_utility: f64,
}

impl FlowSet {
    pub(crate) fn has_fixed_end(&self) -> bool {
        self.flows
            .iter()
            .flat_map(|flow| [flow.from, flow.to])
            .any(|end| matches!(end, Endpoint::Node(_)))
    }

    pub(crate) fn has_limits(&self) -> bool {
        self.max_latency.is_finite() || self.flows.iter().any(|flow| flow.max_latency.is_finite())
    }

    /// Checks the paths for all but room on their links. It also returns the latency of all flows together.
    pub(crate) fn routes(
        &self,
        catalog: &Catalog,
        placements: &[Placement],
        paths: Vec<Path>,
    ) -> Result<(Routes, f64), String> {
        if paths.len() != self.flows.len() {
            return Err(format!("it routed {} of {} flows", paths.len(), self.flows.len()));
        }
        let node_of = |slot: usize| Some(placements.get(slot)?.node);
        let mut load = Vec::new();
        let mut total = 0.0;
        for (number, (flow, path)) in (1..).zip(self.flows.iter().zip(&paths)) {
            let mut hops = 0;
            let mut latency = 0.0;
            for link in path.links(catalog) {
                let link = catalog.link(link);
                load.push((link.row, flow.bandwidth));
                hops += 1;
                latency += link.latency;
            }
            let joins_ends = path.0.first().copied() == flow.from.node(node_of)
                && path.0.last().copied() == flow.to.node(node_of);
            let is_unbroken = hops + 1 == path.0.len();
            if !joins_ends || !is_unbroken {
                return Err(format!("the route of flow {number} is no path between its ends"));
            }
            total += latency;
            if !is_within(latency, flow.max_latency) || !is_within(total, self.max_latency) {
                return Err(format!("the route of flow {number} breaks a limit on latency"));
            }
        }
        sum_by_row(&mut load);
        Ok((Routes { paths, load: Some(load), gross_utility: 0.0 }, total))
    }
}

/// Sorts the load, and leaves one entry for each link.
fn sum_by_row(load: &mut Vec<(NodeId, Amount)>) {
    load.sort_unstable();
    let mut kept = 0;
    for next in 0..load.len() {
        let (row, bandwidth) = load[next];
        if kept > 0 && load[kept - 1].0 == row {
            let sum = &mut load[kept - 1].1;
            sum.0 = sum.0.saturating_add(bandwidth.0);
        } else {
            load[kept] = (row, bandwidth);
            kept += 1;
        }
    }
    load.truncate(kept);
}
