//! The ballots that have reached one member in eager pace.
//!
//! Every member has a view, so a view keeps only the ballots, which are shared, and the load on each
//! node. Who wins depends only on the ballots that a chain of oversubscribed nodes ties together. So
//! a member elects on a temporary roll of the ballots around its own nodes, and only if one of them
//! has changed.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;

use super::{
    ballot::{Ballot, BallotBody, Row},
    claims::LoadChange,
    roll::Roll,
};
use crate::model::{Grid, NodeId};

/// In a crowd those chains reach across the whole senate, though far ballots hardly ever matter. So
/// once it has this many of the nearest, a member elects as if the rest had not arrived yet.
pub(super) const HORIZON: usize = 128;

#[derive(Clone, Debug)]
struct VotedNode {
    id: NodeId,
    voters: SmallVec<[Row; 10]>,
    is_oversubscribed: bool,
    /// The last election that had a ballot for this node.
    seen_in: u32,
    /// The last election that set out to have all the ballots for this node.
    covered_in: u32,
}

#[derive(Clone, Debug)]
pub(crate) struct View {
    capacity: Arc<Grid>,
    ballots: Vec<Option<Ballot>>,
    missing_ballots: usize,
    /// For each node, one more than its position in `nodes`, or 0 if nobody has voted on it.
    positions: Vec<u32>,
    nodes: Vec<VotedNode>,
    /// All demand on each resource of each of `nodes`.
    load: Vec<u128>,
    oversubscribed_nodes: usize,
    /// The number of the last election.
    election: u32,
    /// Whether a ballot has come or gone that may change the result of the last election.
    is_outdated: bool,
    /// Whether that election left out ballots beyond the horizon.
    was_cut_short: bool,
}

impl View {
    pub(crate) fn new(rows: usize, nodes: usize, capacity: Arc<Grid>) -> Self {
        Self {
            ballots: vec![None; rows],
            missing_ballots: rows,
            positions: vec![0; nodes],
            nodes: Vec::with_capacity(nodes.min(rows)),
            load: Vec::with_capacity(nodes.min(rows) * capacity.width()),
            oversubscribed_nodes: 0,
            election: 0,
            is_outdated: true,
            was_cut_short: false,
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
            Some(replaced) => self.change_load(&replaced, LoadChange::Remove),
            None => self.missing_ballots -= 1,
        }
        self.change_load(ballot, LoadChange::Add);
        true
    }

    fn change_load(&mut self, ballot: &BallotBody, change: LoadChange) {
        for (vote, demand) in ballot.entries() {
            if self.positions[vote.node.index()] == 0 {
                self.add_node(vote.node);
            }
            let position = self.position(vote.node);
            let load = &mut self.load[position * demand.len()..];
            let is_over = change.apply(load, demand, self.capacity.row(vote.node.index()));
            let node = &mut self.nodes[position];
            let was_over = node.is_oversubscribed;
            node.is_oversubscribed = is_over;
            self.oversubscribed_nodes += usize::from(is_over);
            self.oversubscribed_nodes -= usize::from(was_over);
            self.is_outdated |= node.seen_in == self.election && (is_over || was_over);
            if change == LoadChange::Add {
                node.voters.push(ballot.row);
            } else if let Some(at) = node.voters.iter().position(|&row| row == ballot.row) {
                node.voters.swap_remove(at);
            }
        }
    }

    fn add_node(&mut self, id: NodeId) {
        self.nodes.push(VotedNode {
            id,
            voters: SmallVec::new(),
            is_oversubscribed: false,
            seen_in: 0,
            covered_in: 0,
        });
        self.load.resize(self.nodes.len() * self.capacity.width(), 0);
        self.positions[id.index()] = self.nodes.len() as u32;
    }

    /// The node must have been voted on.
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
        self.missing_ballots == 0 && self.oversubscribed_nodes == 0
    }

    fn is_oversubscribed(&self, node: NodeId) -> bool {
        self.positions[node.index()] > 0 && self.nodes[self.position(node)].is_oversubscribed
    }

    /// Whether the row must elect again. If not, it still wins.
    pub(crate) fn needs_election(&self, row: Row) -> bool {
        self.first_contested(row).is_some()
            && (self.is_outdated || (self.was_cut_short && self.must_see_all(row)))
    }

    fn first_contested(&self, row: Row) -> Option<NodeId> {
        let mut nodes = self.ballot(row)?.votes.iter().map(|vote| vote.node);
        nodes.find(|&node| self.is_oversubscribed(node))
    }

    /// Rivals with different horizons could each think that it wins, for ever. So those on the first
    /// oversubscribed node have no horizon: they agree, and one of them yields.
    fn must_see_all(&self, row: Row) -> bool {
        let Some(own) = self.first_contested(row) else { return false };
        !(0..own.0).any(|node| self.is_oversubscribed(NodeId(node)))
    }

    /// A member calls this when it has cast a new ballot.
    pub(crate) fn void_election(&mut self) {
        self.is_outdated = true;
    }

    /// Fills an empty roll with the ballots that bear on the row, the nearest first. `nodes` are
    /// those that the row has voted on.
    pub(crate) fn fill(&mut self, roll: &mut Roll, row: Row, nodes: impl Iterator<Item = NodeId>) {
        self.election += 1;
        let mut queue = VecDeque::new();
        for node in nodes {
            let position = self.position(node);
            self.nodes[position].covered_in = self.election;
            queue.push_back(position);
        }
        let mut entered = 0;
        for _ in 0..queue.len() {
            entered += self.enter_next_node(roll, &mut queue);
        }
        while !queue.is_empty() && entered < HORIZON {
            entered += self.enter_next_node(roll, &mut queue);
        }
        if !queue.is_empty() && self.must_see_all(row) {
            while !queue.is_empty() {
                self.enter_next_node(roll, &mut queue);
            }
        }
        self.is_outdated = false;
        self.was_cut_short = !queue.is_empty();
    }

    /// Enters the ballots on the first node of the queue, and queues the oversubscribed nodes that
    /// they lead to. Returns how many of them were new to the roll.
    fn enter_next_node(&mut self, roll: &mut Roll, queue: &mut VecDeque<usize>) -> usize {
        let Some(position) = queue.pop_front() else { return 0 };
        let mut entered = 0;
        for voter in 0..self.nodes[position].voters.len() {
            let row = self.nodes[position].voters[voter];
            let Some(ballot) = &self.ballots[row.index()] else { continue };
            if !roll.merge_votes(ballot) {
                continue;
            }
            entered += 1;
            for vote in &ballot.votes {
                let other = self.position(vote.node);
                let node = &mut self.nodes[other];
                node.seen_in = self.election;
                if node.is_oversubscribed && node.covered_in != self.election {
                    node.covered_in = self.election;
                    queue.push_back(other);
                }
            }
        }
        roll.include(self.nodes[position].id);
        entered
    }
}
