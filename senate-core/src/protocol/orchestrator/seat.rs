//! An embedding with a lease on each of its nodes, and how long those can be trusted.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    heuristic::{Origin, Scored},
    model::{Embedding, NodeId, SittingNo},
    protocol::{
        message::{Address, IdleLease, Message, Outbox, Tick},
        timing::Timing,
    },
};

pub(super) type Nodes = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub(super) struct Seat {
    pub(super) sitting: SittingNo,
    pub(super) embedding: Arc<Embedding>,
    pub(super) origin: Origin,
    /// When it first asked its nodes to reserve or, later, to commit. Either starts a lease anew.
    pub(super) since: Tick,
    /// For each node, when the last renewal that it granted was sent. It is empty until time passes.
    renewed: Vec<(NodeId, Tick)>,
}

impl Seat {
    pub(super) fn new(sitting: SittingNo, won: Scored, now: Tick) -> Self {
        Self {
            sitting,
            embedding: Arc::new(won.embedding),
            origin: won.origin,
            since: now,
            renewed: Vec::new(),
        }
    }

    pub(super) fn nodes(&self) -> Nodes {
        self.embedding.rows()
    }

    /// Renews the leases that are due, and gives a node whose lease can no longer be trusted.
    pub(super) fn keep(&mut self, now: Tick, timing: Timing, out: &mut Outbox) -> Option<NodeId> {
        self.renew(now, timing.renewal(), out);
        let &(node, oldest) =
            self.renewed.iter().max_by_key(|(_, renewed)| self.age(*renewed, now))?;
        if self.age(oldest, now) >= timing.trust() { Some(node) } else { None }
    }

    /// Asks for a renewal of each lease that is at least so old.
    pub(super) fn renew(&mut self, now: Tick, from_age: Tick, out: &mut Outbox) {
        if self.renewed.is_empty() {
            self.renewed = self.nodes().into_iter().map(|node| (node, self.since)).collect();
        }
        for &(node, renewed) in &self.renewed {
            if self.age(renewed, now) >= from_age {
                out.send(Address::Node(node), Message::Renew(self.sitting, now));
            }
        }
    }

    fn age(&self, renewed: Tick, now: Tick) -> Tick {
        now - renewed.max(self.since)
    }

    /// The node has granted the renewal that was sent at this time.
    pub(super) fn note_renewal(&mut self, node: NodeId, sitting: SittingNo, sent: Tick) {
        if sitting == self.sitting
            && let Some((_, renewed)) = self.renewed.iter_mut().find(|(other, _)| *other == node)
        {
            *renewed = sent.max(*renewed);
        }
    }

    /// For a seat that has just been kept.
    pub(super) fn idle_leases(&self, now: Tick) -> Vec<IdleLease> {
        let idle = |&(node, renewed): &(NodeId, Tick)| IdleLease {
            peer: Address::Node(node),
            sitting: self.sitting,
            renewed: renewed.max(self.since),
            age: self.age(renewed, now),
        };
        self.renewed.iter().map(idle).collect()
    }

    pub(super) fn is_confirmed_since(&self, time: Tick) -> bool {
        self.since >= time || self.renewed.iter().all(|(_, renewed)| *renewed >= time)
    }
}
