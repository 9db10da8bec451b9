//! The ballots that have reached one member in eager pace.
//!
//! Every member has one, so it keeps only the ballots, which are shared, and the load on each node. Who wins
//! depends only on the ballots that a chain of oversubscribed nodes ties together. So an election is held on a
//! passing roll of those around the member's own nodes, and only if one of them has changed.

use std::{collections::VecDeque, sync::Arc};

use smallvec::SmallVec;

use super::{Ballot, BallotBody, Roll, Row, roll::shift_load};
use crate::model::{Grid, NodeId};

/// In a crowd those chains reach across the whole senate, though far ballots hardly ever matter. So once it
/// has this many of the nearest, a member elects as if the rest had not arrived yet.
pub(super) const HORIZON: usize = 128;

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
    /// Whether that election left out ballots beyond the horizon.
    was_cut_short: bool,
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
                self.nodes.push(NodeState {
                    id: vote.node,
                    voters: SmallVec::new(),
                    is_oversubscribed: false,
                    seen_in: 0,
                    covered_in: 0,
                });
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

    fn is_oversubscribed(&self, node: NodeId) -> bool {
        self.positions[node.index()] > 0 && self.nodes[self.position(node)].is_oversubscribed
    }

    /// Whether the row must elect again. If not, it still wins.
    pub(crate) fn needs_election(&self, row: Row) -> bool {
        self.first_contested(row).is_some()
            && (self.is_outdated || (self.was_cut_short && self.must_see_all(row)))
    }

    fn first_contested(&self, row: Row) -> Option<NodeId> {
        self.ballot(row)?
            .votes
            .iter()
            .map(|vote| vote.node)
            .find(|&node| self.is_oversubscribed(node))
    }

    /// Rivals with different horizons could each think that it wins, for ever. So those on the first
    /// oversubscribed node have none: they agree, and one of them yields.
    fn must_see_all(&self, row: Row) -> bool {
        self.first_contested(row)
            .is_some_and(|own| !(0..own.0).any(|node| self.is_oversubscribed(NodeId(node))))
    }

    /// For a member that has cast a new ballot.
    pub(crate) fn void_election(&mut self) {
        self.is_outdated = true;
    }

    /// Fills an empty roll with the ballots that bear on the row, and on the nodes that it has voted on.
    pub(crate) fn fill(&mut self, roll: &mut Roll, row: Row, nodes: impl Iterator<Item = NodeId>) {
        self.election += 1;
        let mut open: VecDeque<_> = nodes.map(|node| self.position(node)).collect();
        open.iter().for_each(|&at| self.nodes[at].covered_in = self.election);
        let (mut own_nodes, mut entered) = (open.len(), 0);
        let mut must_see_all = None;
        while let Some(&at) = open.front()
            && (own_nodes > 0
                || entered < HORIZON
                || *must_see_all.get_or_insert_with(|| self.must_see_all(row)))
        {
            for voter in 0..self.nodes[at].voters.len() {
                let ballot = self.ballots[self.nodes[at].voters[voter].index()].as_ref();
                let Some(ballot) = ballot.filter(|ballot| roll.enter(ballot)) else { continue };
                entered += 1;
                for vote in &ballot.votes {
                    let other = self.positions[vote.node.index()] as usize - 1;
                    let node = &mut self.nodes[other];
                    node.seen_in = self.election;
                    if node.is_oversubscribed && node.covered_in != self.election {
                        node.covered_in = self.election;
                        open.push_back(other);
                    }
                }
            }
            roll.include(self.nodes[at].id);
            open.pop_front();
            own_nodes = own_nodes.saturating_sub(1);
        }
        (self.is_outdated, self.was_cut_short) = (false, !open.is_empty());
    }
}
