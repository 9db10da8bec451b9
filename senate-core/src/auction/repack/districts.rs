//! Cuts the nodes into districts. Each is a fair sample of every pool, and keeps together the nodes
//! that ballots name together.

use std::sync::Arc;

use super::Repacking;
use crate::{
    election::{OpenBallot, Row},
    graph::Adjacency,
    model::{Catalog, NodeId, Random, mix},
};

/// Districts number the root of the parts over this, so both they and their size grow.
const GRAIN: usize = 128;
/// A district has at least this many nodes, and twice the parts of the longest ballot.
const FEWEST_NODES: usize = 32;
/// A bid whose nodes lie in several districts can be seated in none. Where ballots tie all parts of
/// the infrastructure together, there are fewer districts, so that at most this share is cut.
const MOST_CUT: f64 = 0.2;
/// Each pass moves the borders on by this share of a district, which takes long to repeat.
const TURN: f64 = 0.382;

#[derive(Clone, Debug, Default)]
pub(super) struct District {
    pub(super) nodes: Vec<NodeId>,
    /// Those with a part here, and the unseated who may try here. In order.
    pub(super) rows: Vec<Row>,
}

#[derive(Clone, Debug)]
pub(super) struct Map {
    pub(super) districts: usize,
    /// The nodes that ballots may use, each with its place on a circle from 0 to 1. A district is
    /// an arc of it.
    circle: Vec<(NodeId, f64)>,
    /// For each node, its district in this pass and its position there.
    pub(super) places: Vec<(u32, u32)>,
}

impl Map {
    pub(super) fn new(
        bids: &[Arc<OpenBallot>],
        parts: usize,
        catalog: &Catalog,
        open: &[bool],
    ) -> Self {
        let (pools, nodes) = (catalog.pools(), open.len());
        // Bids are the vertices after the nodes.
        let (mut ties, mut pooled) = (Vec::new(), vec![false; pools.len()]);
        let mut wanted = vec![false; nodes];
        for (vertex, bid) in (nodes as u32..).zip(bids) {
            for (at, option) in bid.options.iter().enumerate() {
                let hosts = bid.hosts(option);
                // The two best options of each part tie enough together.
                if at < 2 || bid.options[at - 2].part != option.part {
                    ties.extend(hosts.named().iter().map(|node| (node.0, vertex)));
                }
                hosts.named().iter().for_each(|node| wanted[node.index()] = true);
                if let Some(class) = hosts.class() {
                    class.pools.iter().for_each(|pool| pooled[pool.index()] = true);
                }
            }
        }
        let arcs = ties.iter().flat_map(|&(node, bid)| [(node, bid), (bid, node)]);
        let ties = Adjacency::from_arcs(nodes + bids.len(), arcs);
        // A stratum for each pool that is asked for as a whole, and one for the other nodes.
        let (mut strata, mut seen) = (vec![Vec::new(); pools.len() + 1], vec![false; ties.len()]);
        for start in 0..nodes as u32 {
            for (vertex, _) in ties.explore(Some(start).filter(|&s| !seen[s as usize]), &mut seen) {
                let node = NodeId(vertex);
                if open.get(node.index()) != Some(&true) {
                    continue;
                }
                if pooled[pools.of(node).index()] {
                    strata[pools.of(node).index()].push(node);
                } else if wanted[node.index()] {
                    strata[pools.len()].push(node);
                }
            }
        }
        let (mut circle, mut random) = (Vec::new(), Random::new(0));
        for stratum in strata {
            let (phase, size) = (random.unit(), stratum.len() as f64);
            circle.extend(
                (0..).zip(stratum).map(|(at, node)| (node, (f64::from(at) + phase) / size)),
            );
        }
        let longest = bids.iter().map(|bid| bid.voted.len()).max().unwrap_or(0);
        let most = (parts / GRAIN).isqrt().min(circle.len() / FEWEST_NODES.max(2 * longest));
        // A power of two shares out evenly among the usual numbers of cores.
        let (mut districts, spans) = (1 << most.max(1).ilog2(), spans(bids, &circle, nodes));
        let cut =
            |districts: usize| spans.iter().map(|s| (s * districts as f64).min(1.0)).sum::<f64>();
        while districts > 1 && cut(districts) > MOST_CUT * bids.len() as f64 {
            districts /= 2;
        }
        Self { districts, circle, places: vec![(u32::MAX, 0); nodes] }
    }
}

/// For each bid, the share of the circle over which the few nodes that it names lie.
fn spans(bids: &[Arc<OpenBallot>], circle: &[(NodeId, f64)], nodes: usize) -> Vec<f64> {
    let mut places = vec![0.0; nodes];
    circle.iter().for_each(|&(node, place)| places[node.index()] = place);
    let span = |bid: &Arc<OpenBallot>| {
        let few =
            bid.options.iter().map(|it| bid.hosts(it)).filter(|it| it.named().len() < FEWEST_NODES);
        let (least, most) = few.fold((1.0, 0.0), |span, hosts| {
            let places = hosts.named().iter().map(|node| places[node.index()]);
            places.fold(span, |(least, most), place| (place.min(least), place.max(most)))
        });
        (most - least).max(0.0)
    };
    bids.iter().map(span).collect()
}

impl Repacking {
    pub(super) fn draw_districts(&mut self, catalog: &Catalog) -> Vec<District> {
        let (count, mut random) = (self.map.districts, Random::new(mix(1, self.pass.into())));
        let mut districts = vec![District::default(); count];
        let turn = f64::from(self.pass) * TURN;
        for &(node, place) in &self.map.circle {
            districts[(place * count as f64 + turn) as usize % count].nodes.push(node);
        }
        for (number, district) in (0..).zip(&mut districts) {
            random.shuffle(&mut district.nodes);
            for (position, node) in (0..).zip(&district.nodes) {
                self.map.places[node.index()] = (number, position);
            }
        }
        for row in (0..self.seats.len() as u32).map(Row) {
            let mut join = |node: NodeId| {
                let district = districts.get_mut(self.map.places[node.index()].0 as usize);
                if let Some(district) = district.filter(|d| d.rows.last() != Some(&row)) {
                    district.rows.push(row);
                }
            };
            match self.seats[row.index()] {
                Some(bid) => self.spots_of(bid).iter().for_each(|spot| join(spot.node)),
                None => self.home(row, catalog, &mut random).into_iter().for_each(join),
            }
        }
        districts
    }

    /// A node whose district an unseated row tries: first one that it fits, and later any of its own.
    fn home(&self, row: Row, catalog: &Catalog, random: &mut Random) -> Option<NodeId> {
        let own = self.bids_of(row);
        let bid = own.clone().nth(self.pass as usize % own.len().max(1))?;
        let ballot = &self.bids[bid as usize];
        let hosts = ballot.hosts(&ballot.options[random.below(ballot.options.len())]);
        let nodes = match hosts.class() {
            _ if self.pass == 0 => &ballot.voted[..1],
            Some(class) if !class.pools.is_empty() => {
                catalog.pools().members(class.pools[random.below(class.pools.len())])
            }
            _ => hosts.named(),
        };
        nodes.get(random.below(nodes.len())).copied()
    }
}
