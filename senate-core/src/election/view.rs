//! The ballots that have reached one member in eager pace.
//!
//! Every member has one, so it keeps only the ballots, which are shared, and the load on each node. Who wins
//! depends only on the ballots that a chain of oversubscribed nodes ties together. So an election is held on a
//! passing roll of those around the member's own nodes, and only if one of them has changed.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Ballot, BallotBody, Roll, Row, roll::shift_load};
use crate::model::{Grid, NodeId};

#[derive(Clone, Debug)]
struct NodeState {
    id: NodeId,
    voters: SmallVec<[Row; 10]>,
    is_oversubscribed: bool,
    /// The last election that had a ballot for this node, and the last that had all of them.
    seen_in: u32,
    covered_in: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct View {
    capacity: Arc<Grid>,
    ballots: Vec<Option<Ballot>>,
    missing: usize,
    /// For each node, one more than its position among those that are voted on, or 0.
    positions: Vec<u32>,
    nodes: Vec<NodeState>,
    /// All demand on each resource of each of those.
    load: Vec<u128>,
    excess_nodes: usize,
    election: u32,
    /// Whether a ballot has come or gone that may change the result of the last election.
    is_outdated: bool,
}

impl View {
    pub(crate) fn new(rows: usize, nodes: usize, capacity: Arc<Grid>) -> Self {
        Self {
            ballots: vec![None; rows],
            missing: rows,
            positions: vec![0; nodes],
            nodes: Vec::with_capacity(nodes.min(rows)),
            load: Vec::with_capacity(nodes.min(rows) * capacity.width()),
            excess_nodes: 0,
            election: 0,
            is_outdated: true,
            capacity,
        }
    }

    /// Keeps `ballot` if it is newer than its author's last (Algorithm 5), and says whether it was.
    pub(crate) fn merge(&mut self, ballot: &Ballot) -> bool {
        let known = &mut self.ballots[ballot.row.index()];
        if known.as_ref().is_some_and(|known| known.sequence >= ballot.sequence) {
            return false;
        }
        match known.replace(ballot.clone()) {
            Some(replaced) => self.shift(&replaced, false),
            None => self.missing -= 1,
        }
        self.shift(ballot, true);
        true
    }

    fn shift(&mut self, ballot: &BallotBody, adding: bool) {
        for (vote, demand) in ballot.entries() {
            let position = &mut self.positions[vote.node.index()];
            if *position == 0 {
                self.nodes.push(NodeState { id: vote.node, voters: SmallVec::new(), is_oversubscribed: false, seen_in: 0, covered_in: 0 });
                self.load.resize(self.nodes.len() * demand.len(), 0);
                *position = self.nodes.len() as u32;
            }
            let at = *position as usize - 1;
            let (node, load) = (&mut self.nodes[at], &mut self.load[at * demand.len()..]);
            let is_over = shift_load(load, demand, self.capacity.row(vote.node.index()), adding);
            let was_over = std::mem::replace(&mut node.is_oversubscribed, is_over);
            self.excess_nodes = self.excess_nodes + usize::from(is_over) - usize::from(was_over);
            self.is_outdated |= node.seen_in == self.election && (is_over || was_over);
            if adding {
                node.voters.push(ballot.row);
            } else if let Some(at) = node.voters.iter().position(|&row| row == ballot.row) {
                node.voters.swap_remove(at);
            }
        }
    }

    /// For a node that has been voted on.
    fn position(&self, node: NodeId) -> usize {
        self.positions[node.index()] as usize - 1
    }

    pub(crate) fn ballot(&self, row: Row) -> Option<&Ballot> {
        self.ballots[row.index()].as_ref()
    }

    pub(crate) fn ballots(&self) -> impl Iterator<Item = &Ballot> + Clone {
        self.ballots.iter().flatten()
    }

    /// Whether every member has a ballot and every bid wins.
    pub(crate) fn is_unanimous(&self) -> bool {
        self.missing == 0 && self.excess_nodes == 0
    }

    /// Whether the row wants an oversubscribed node. If not, it wins.
    pub(crate) fn is_contested(&self, row: Row) -> bool {
        let mut votes = self.ballot(row).into_iter().flat_map(|ballot| &ballot.votes);
        votes.any(|vote| self.nodes[self.position(vote.node)].is_oversubscribed)
    }

    /// Starts an election, for an empty roll. False if that would end as the last did.
    pub(crate) fn call_election(&mut self) -> bool {
        self.election += u32::from(self.is_outdated);
        self.is_outdated
    }

    /// For an election whose result the member's own new ballot has overtaken.
    pub(crate) fn void_election(&mut self) {
        self.is_outdated = true;
    }

    /// Adds to the election's roll all ballots that bear on who wins these nodes, which have been voted on.
    pub(crate) fn cover(&mut self, nodes: impl Iterator<Item = NodeId>, roll: &mut Roll) {
        let mut open: Vec<_> = nodes.map(|node| self.position(node)).collect();
        open.iter().for_each(|&at| self.nodes[at].covered_in = self.election);
        while let Some(at) = open.pop() {
            for voter in 0..self.nodes[at].voters.len() {
                let ballot = self.ballots[self.nodes[at].voters[voter].index()].as_ref();
                let Some(ballot) = ballot.filter(|ballot| roll.merge(ballot)) else { continue };
                for vote in &ballot.votes {
                    let other = self.positions[vote.node.index()] as usize - 1;
                    let node = &mut self.nodes[other];
                    node.seen_in = self.election;
                    if node.is_oversubscribed && node.covered_in != self.election {
                        node.covered_in = self.election;
                        open.push(other);
                    }
                }
            }
            roll.include(self.nodes[at].id);
        }
        self.is_outdated = false;
    }
}
