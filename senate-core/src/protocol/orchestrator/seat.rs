//! An embedding with a lease on each of its nodes, and how long those can be trusted.

use std::sync::Arc;

use smallvec::SmallVec;

use crate::{
    model::{Embedding, NodeId, SittingNo},
    protocol::message::{Address, Message, Outbox, Tick},
};

pub(super) type Nodes = SmallVec<[NodeId; 4]>;

#[derive(Clone, Debug)]
pub(crate) struct Seat {
    pub(crate) sitting: SittingNo,
    pub(crate) embedding: Arc<Embedding>,
    /// When it first asked its nodes to reserve or, later, to commit. Either starts a lease anew.
    pub(super) since: Tick,
    /// For each node, when the last renewal that it granted was sent. It is empty until time passes.
    renewed: Vec<(NodeId, Tick)>,
}

impl Seat {
    pub(super) fn new(sitting: SittingNo, embedding: Embedding, now: Tick) -> Self {
        Self { sitting, embedding: Arc::new(embedding), since: now, renewed: Vec::new() }
    }

    /// With the rows of its links.
    pub(super) fn nodes(&self) -> Nodes {
        let mut nodes: Nodes = self.embedding.placements().iter().map(|p| p.node).collect();
        nodes.extend(self.embedding.load().iter().map(|(link, _)| *link));
        nodes.sort_unstable();
        nodes.dedup();
        nodes
    }

    /// Asks for each lease that is at least so old. It gives the node with the oldest, and that age.
    pub(super) fn renew(
        &mut self,
        now: Tick,
        from_age: Tick,
        out: &mut Outbox,
    ) -> Option<(NodeId, Tick)> {
        if self.renewed.is_empty() {
            self.renewed = self.nodes().into_iter().map(|node| (node, self.since)).collect();
        }
        let ages =
            self.renewed.iter().map(|&(node, renewed)| (node, now - renewed.max(self.since)));
        let due = ages.filter(|(_, age)| *age >= from_age);
        due.inspect(|(node, _)| out.send(Address::Node(*node), Message::Renew(self.sitting, now)))
            .max_by_key(|(_, age)| *age)
    }

    pub(super) fn confirm(&mut self, node: NodeId, sent: Tick) {
        self.renewed.iter_mut().filter(|it| it.0 == node).for_each(|it| it.1 = it.1.max(sent));
    }

    pub(super) fn is_confirmed_since(&self, time: Tick) -> bool {
        self.since >= time || self.renewed.iter().all(|(_, renewed)| *renewed >= time)
    }
}
