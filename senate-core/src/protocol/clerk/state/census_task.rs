//! A census under way.

use std::{collections::BTreeMap, sync::Arc};

use super::{absences::Absences, attendance::Attendance};
use crate::{
    model::NodeId,
    protocol::message::{Address, Balance, Census, Message, NodeChange, Outbox, Tick},
};

#[cfg_attr(test, derive(Clone, Debug))]
struct AskedNode {
    node: NodeId,
    is_awaited: bool,
    balance: Option<Box<Balance>>,
}

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct CensusTask {
    census: Arc<Census>,
    changes: BTreeMap<NodeId, NodeChange>,
    /// In node order.
    asked: Vec<AskedNode>,
    awaited: usize,
    silence: Tick,
}

impl CensusTask {
    /// `nodes` are in order. A lost node is awaited only if it has a change, which invites it back.
    pub(crate) fn new(
        census: Census,
        nodes: &[NodeId],
        changes: BTreeMap<NodeId, NodeChange>,
        absences: &Absences,
    ) -> Self {
        let mut asked = Vec::with_capacity(nodes.len());
        let mut awaited = 0;
        for &node in nodes {
            let is_awaited = !absences.contains(Address::Node(node)) || changes.contains_key(&node);
            awaited += usize::from(is_awaited);
            asked.push(AskedNode { node, is_awaited, balance: None });
        }
        Self { census: Arc::new(census), changes, asked, awaited, silence: 0 }
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.awaited == 0
    }

    pub(crate) fn awaited(&self) -> impl Iterator<Item = NodeId> {
        self.asked.iter().filter(|asked| asked.is_awaited).map(|asked| asked.node)
    }

    pub(crate) fn ask_awaited(&self, attendance: &Attendance, out: &mut Outbox) {
        for node in self.awaited() {
            self.send(node, attendance, out);
        }
    }

    /// For a node that has ignored the census, since it was addressed to an earlier incarnation.
    pub(crate) fn ask_again(&mut self, node: NodeId, attendance: &Attendance, out: &mut Outbox) {
        self.silence = 0;
        if self.find(node).is_some_and(|asked| asked.is_awaited) {
            self.send(node, attendance, out);
        }
    }

    fn send(&self, node: NodeId, attendance: &Attendance, out: &mut Outbox) {
        let change = self.changes.get(&node).cloned().map(Box::new);
        let to = Address::Node(node);
        out.send(to, Message::Census(self.census.clone(), attendance.incarnation(to), change));
    }

    /// Lets a tick pass, and says for how many it has waited.
    pub(crate) fn tick(&mut self) -> Tick {
        self.silence += 1;
        self.silence
    }

    pub(crate) fn take_balance(&mut self, node: NodeId, balance: Box<Balance>) {
        if let Some(asked) = self.find(node)
            && asked.is_awaited
        {
            asked.is_awaited = false;
            asked.balance = Some(balance);
            self.awaited -= 1;
        }
    }

    /// Whatever the node has answered no longer counts.
    pub(crate) fn give_up_on(&mut self, node: NodeId) {
        let Some(asked) = self.find(node) else { return };
        asked.balance = None;
        if std::mem::take(&mut asked.is_awaited) {
            self.awaited -= 1;
        }
    }

    fn find(&mut self, node: NodeId) -> Option<&mut AskedNode> {
        let position = self.asked.binary_search_by_key(&node, |asked| asked.node).ok()?;
        Some(&mut self.asked[position])
    }

    /// In node order, so that nothing depends on the order in which they came. A lost node has none.
    pub(crate) fn into_balances(self) -> Vec<(NodeId, Option<Box<Balance>>)> {
        self.asked.into_iter().map(|asked| (asked.node, asked.balance)).collect()
    }
}
