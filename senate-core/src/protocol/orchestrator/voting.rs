//! From a tenant's embedding to a ballot (Algorithm 3 and equation 4).

use smallvec::SmallVec;

use super::verdict::PendingVerdict;
use crate::{
    bidding::Embedder,
    election::{BallotBody, Density, Roll, Vote, euclidean_norm},
    heuristic::{Conditions, Prices, Purpose, Room, Scored},
    model::{Amount, Amounts, Embedding, Footprint, NodeId, Site, TenantId, Worth, subtract},
    protocol::sitting::Sitting,
};

/// The weight of the Euclidean norm beside the price, so that unpriced demand still ranks.
const WEIGHT_OF_SIZE: f64 = 1e-4;

/// One number for each node of a ballot.
type ByNode = SmallVec<[f64; 6]>;

/// The tenant's side of an orchestrator, which outlasts sittings.
#[repr(C)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Voting {
    pub(super) id: TenantId,
    /// The standing seat of a tenant that embeds again.
    pub(super) seat: Option<Box<Embedding>>,
    /// Nodes whose hook has refused it.
    pub(super) barred: Vec<NodeId>,
    pub(super) embedder: Embedder,
    pub(super) verdict: PendingVerdict,
}

/// The state of a sitting, in either pace.
pub(super) struct SittingView<'a> {
    pub(super) sitting: &'a Sitting,
    pub(super) roll: &'a Roll,
    pub(super) prices: &'a Prices,
    /// The size of a polled price, or zero where the polls have set none.
    pub(super) price_scale: f64,
    /// Logical time.
    pub(super) time: u32,
}

impl<'a> SittingView<'a> {
    pub(super) fn outlook(
        &self,
        purpose: Purpose,
        room: Room<'a>,
        lost: &'a [NodeId],
    ) -> Outlook<'a> {
        Outlook { purpose, sitting: self.sitting, room, prices: self.prices, lost }
    }
}

/// What the sitting offers a tenant in one call of its heuristic.
pub(super) struct Outlook<'a> {
    pub(super) purpose: Purpose,
    pub(super) sitting: &'a Sitting,
    pub(super) room: Room<'a>,
    pub(super) prices: &'a Prices,
    /// The nodes on which it has been outvoted.
    pub(super) lost: &'a [NodeId],
}

impl<'a> Outlook<'a> {
    #[inline]
    pub(super) fn of_all_room(purpose: Purpose, sitting: &'a Sitting, prices: &'a Prices) -> Self {
        Self { purpose, sitting, room: sitting.room(), prices, lost: &[] }
    }
}

impl Voting {
    pub(super) fn new(id: TenantId, embedder: Embedder) -> Self {
        Self { id, seat: None, barred: Vec::new(), embedder, verdict: PendingVerdict::default() }
    }

    /// Calls on the embedder with the outlook's room, plus the standing seat and less the barred nodes.
    #[inline]
    pub(super) fn ask<T>(
        &mut self,
        outlook: Outlook<'_>,
        call: impl FnOnce(&mut Embedder, &Conditions<'_>) -> T,
    ) -> T {
        let Outlook { purpose, sitting, mut room, prices, lost } = outlook;
        self.adjust_room(&mut room, sitting);
        let current = self.seat.as_deref();
        // Prices are for newcomers: a tenant that embeds again has been admitted.
        let pays = current.is_none() && !sitting.floor.is_free();
        let conditions = Conditions {
            purpose,
            room,
            prices,
            lost,
            current,
            floor: if pays { Some(&sitting.floor) } else { None },
            is_alone: sitting.roster.len() == 1,
            displaces: false,
        };
        call(&mut self.embedder, &conditions)
    }

    fn adjust_room(&self, room: &mut Room<'_>, sitting: &Sitting) {
        if let Some(seat) = &self.seat {
            for (node, held) in &Footprint::of_embedding(&self.embedder.catalog, seat).0 {
                room.widen(*node, held);
            }
        }
        for &node in self.barred.iter().chain(sitting.kind.barred_nodes()) {
            room.exceptions.set(node, None);
        }
    }

    /// Writes the votes for `choice` into an empty ballot. Equation 4 caps those on the nodes
    /// that `voted_before` picks. A ballot has the sitting's local numbers.
    pub(super) fn fill(
        &mut self,
        ballot: &mut BallotBody,
        choice: &Scored,
        view: &SittingView<'_>,
        voted_before: impl Fn(NodeId) -> bool,
    ) {
        let demands = self.demand(&choice.embedding).0;
        let is_priced = view.price_scale > 0.0;
        let norms: ByNode =
            demands.iter().map(|(node, demand)| norm_of(demand, *node, view)).collect();
        // The utility is spread over the nodes by these weights. A link has no value of its own.
        let weights = if is_priced || !choice.embedding.load().is_empty() {
            norms.clone()
        } else {
            self.values_by_node(&choice.embedding, &demands)
        };
        let all_weight: f64 = weights.iter().sum();
        for (index, (node, demand)) in demands.iter().enumerate() {
            let node = &view.sitting.scope().local_of_own(*node);
            let norm = norms[index];
            let share = if all_weight > 0.0 {
                weights[index] / all_weight
            } else {
                1.0 / norms.len() as f64
            };
            let utility = choice.score * share;
            // Spread by price, a ballot has one density. Rounding must not give it several.
            let uncapped = if is_priced && norm > 0.0 {
                Density::new(choice.score, all_weight)
            } else {
                Density::new(utility, norm)
            };
            let is_capped = norm > 0.0 && voted_before(*node);
            let density =
                if is_capped { uncapped.min(view.roll.lowest_winner(*node)) } else { uncapped };
            let worth =
                Worth::new(if density < uncapped { density.to_f64() * norm } else { utility });
            ballot.votes.push(Vote { node: *node, worth, density, uncapped });
            ballot.demands.extend_from_slice(demand);
        }
        ballot.total = Worth::new(choice.score);
    }

    /// What the embedding needs on each node beyond the standing seat.
    pub(super) fn demand(&self, embedding: &Embedding) -> Footprint {
        let mut demand = Footprint::of_embedding(&self.embedder.catalog, embedding);
        if let Some(seat) = &self.seat {
            let held = Footprint::of_embedding(&self.embedder.catalog, seat);
            for (node, demand) in &mut demand.0 {
                subtract(demand, held.on(*node).unwrap_or(&[]));
            }
        }
        demand
    }

    fn values_by_node(&mut self, embedding: &Embedding, nodes: &[(NodeId, Amounts)]) -> ByNode {
        let values = self.embedder.values(embedding).unwrap_or_default();
        let value_on = |node: NodeId| -> f64 {
            let valued = embedding.placements().iter().zip(&values);
            valued.filter(|(placement, _)| placement.node == node).map(|(_, value)| value).sum()
        };
        nodes.iter().map(|(node, _)| value_on(*node)).collect()
    }
}

/// The size of a demand on a node: its price after polls, and otherwise the paper's Euclidean norm.
fn norm_of(demand: &[Amount], node: NodeId, view: &SittingView<'_>) -> f64 {
    let length = euclidean_norm(
        demand,
        view.sitting.free.grid.row(view.sitting.scope().local_of_own(node).index()),
    );
    if view.price_scale > 0.0 {
        view.prices.of_demand_at(Site::Node(node), demand)
            + WEIGHT_OF_SIZE * view.price_scale * length
    } else {
        length
    }
}
