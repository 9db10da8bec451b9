//! The votes of a roll, indexed both by member and by node, and which of them have won.

use std::{cmp::Reverse, ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::ballot::{BallotBody, Density, Row};
use crate::model::{Amount, Grid, NodeId, SparseGrid, Worth, subtract};

/// One vote of one ballot.
#[derive(Clone, Debug)]
pub(super) struct Claim {
    pub(super) worth: Worth,
    density: Density,
    uncapped: Density,
    cast: u32,
    pub(super) row: Row,
    pub(super) node: NodeId,
    /// The node's position in `Claims::nodes`.
    pub(super) position: u32,
    pub(super) won: bool,
    /// Whether its author has cast a newer ballot.
    replaced: bool,
}

/// A member's standing in the election.
#[derive(Clone, Debug, Default)]
pub(super) struct Voter {
    pub(super) claims: Range<u32>,
    sequence: Option<u32>,
    pub(super) total: Worth,
    /// How many of its claims have not won.
    pub(super) lacking: u32,
    pub(super) struck: bool,
    in_losers: bool,
    /// During a recount: whether it is a partial winner that is weaker than all its rivals.
    pub(super) is_weak: bool,
}

#[derive(Clone, Debug)]
pub(super) struct ClaimedNode {
    pub(super) id: NodeId,
    pub(super) claims: SmallVec<[u32; 10]>,
    /// Whether `claims` holds live claims only, in rank order.
    is_ranked: bool,
    pub(super) is_oversubscribed: bool,
    /// During a recount: whether it is already listed to be looked at again.
    pub(super) is_due: bool,
    in_contested: bool,
    in_stale: bool,
    pub(super) lowest_winner: Density,
}

#[derive(Clone, Debug)]
pub(super) struct Claims {
    pub(super) capacity: Arc<Grid>,
    /// By row.
    pub(super) voters: Vec<Voter>,
    pub(super) all: Vec<Claim>,
    /// The demand of each claim.
    pub(super) demands: Grid,
    /// Only the nodes that are voted on. `load` and `left` have them in the same order.
    pub(super) nodes: Vec<ClaimedNode>,
    /// All demand on each resource of each node.
    load: Vec<u128>,
    /// What the winners leave on each node.
    pub(super) left: SparseGrid,
    pub(super) oversubscribed_nodes: usize,
    /// The positions of all oversubscribed nodes, and of some that were.
    contested: Vec<u32>,
    /// The positions of the nodes whose `left` and `lowest_winner` are out of date.
    stale: Vec<u32>,
    /// Every row that lacked a node at some point of the last election.
    pub(super) losers: Vec<Row>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum LoadChange {
    Add,
    Remove,
}

impl LoadChange {
    /// Changes a node's load by a demand, and says whether the load is then over the capacity.
    #[inline]
    pub(super) fn apply(self, load: &mut [u128], demand: &[Amount], capacity: &[Amount]) -> bool {
        let mut is_over = false;
        for ((load, demand), capacity) in load.iter_mut().zip(demand).zip(capacity) {
            match self {
                Self::Add => *load += u128::from(demand.0),
                Self::Remove => *load -= u128::from(demand.0),
            }
            is_over |= *load > u128::from(capacity.0);
        }
        is_over
    }
}

impl Claims {
    pub(super) fn new(rows: usize, nodes: usize, capacity: Arc<Grid>) -> Self {
        Self {
            voters: vec![Voter::default(); rows],
            all: Vec::new(),
            demands: Grid::zeros(0, capacity.width()),
            nodes: Vec::new(),
            load: Vec::new(),
            left: SparseGrid::new(nodes, capacity.width()),
            oversubscribed_nodes: 0,
            contested: Vec::new(),
            stale: Vec::new(),
            losers: Vec::new(),
            capacity,
        }
    }

    /// Puts the ballot's votes in place of its author's last, if it is newer. Says whether it was.
    pub(super) fn enter(&mut self, ballot: &BallotBody) -> bool {
        let row = ballot.row;
        if self.voters[row.index()].sequence >= Some(ballot.sequence) {
            return false;
        }
        for claim in self.of(row) {
            self.all[claim].replaced = true;
            self.change_load(claim, LoadChange::Remove);
        }
        let first = self.all.len() as u32;
        for (vote, demand) in ballot.entries() {
            let claim = self.all.len();
            let position = self.include(vote.node);
            self.all.push(Claim {
                worth: vote.worth,
                density: vote.density,
                uncapped: vote.uncapped,
                cast: ballot.cast,
                row,
                node: vote.node,
                position: position as u32,
                won: true,
                replaced: false,
            });
            self.demands.push(demand);
            self.nodes[position].claims.push(claim as u32);
            self.change_load(claim, LoadChange::Add);
        }
        let voter = &mut self.voters[row.index()];
        *voter = Voter {
            claims: first..self.all.len() as u32,
            sequence: Some(ballot.sequence),
            total: ballot.total,
            in_losers: voter.in_losers,
            ..Voter::default()
        };
        true
    }

    /// The positions of the row's claims.
    #[inline]
    pub(super) fn of(&self, row: Row) -> Range<usize> {
        let claims = &self.voters[row.index()].claims;
        claims.start as usize..claims.end as usize
    }

    /// Starts to track the node if it is new, and gives its position.
    #[inline]
    pub(super) fn include(&mut self, node: NodeId) -> usize {
        match self.left.position(node) {
            Some(position) => position,
            None => self.add_node(node),
        }
    }

    fn add_node(&mut self, id: NodeId) -> usize {
        self.nodes.push(ClaimedNode {
            id,
            claims: SmallVec::new(),
            is_ranked: true,
            is_oversubscribed: false,
            is_due: false,
            in_contested: false,
            in_stale: false,
            lowest_winner: Density::INFINITE,
        });
        self.load.resize(self.load.len() + self.capacity.width(), 0);
        self.left.push(id, self.capacity.row(id.index()))
    }

    /// All demand on each resource of the node. `None` if nobody has voted on it.
    pub(super) fn load_on(&self, node: NodeId) -> Option<&[u128]> {
        let width = self.capacity.width();
        Some(&self.load[self.left.position(node)? * width..][..width])
    }

    fn change_load(&mut self, claim: usize, change: LoadChange) {
        let Claim { node, position, .. } = self.all[claim];
        let demand = self.demands.row(claim);
        let load = &mut self.load[position as usize * demand.len()..];
        let is_over = change.apply(load, demand, self.capacity.row(node.index()));
        let node = &mut self.nodes[position as usize];
        self.oversubscribed_nodes += usize::from(is_over);
        self.oversubscribed_nodes -= usize::from(node.is_oversubscribed);
        node.is_oversubscribed = is_over;
        node.is_ranked = false;
        if is_over && !node.in_contested {
            node.in_contested = true;
            self.contested.push(position);
        }
        self.mark_stale(position);
    }

    #[inline]
    pub(super) fn mark_stale(&mut self, position: u32) {
        let node = &mut self.nodes[position as usize];
        if !node.in_stale {
            node.in_stale = true;
            self.stale.push(position);
        }
    }

    /// Turns a claim that has won into one that has lost, or the other way round.
    pub(super) fn reverse_result(&mut self, claim: usize) {
        let claim = &mut self.all[claim];
        claim.won = !claim.won;
        let voter = &mut self.voters[claim.row.index()];
        if claim.won {
            voter.lacking -= 1;
        } else {
            voter.lacking += 1;
        }
        if !voter.in_losers {
            voter.in_losers = true;
            self.losers.push(claim.row);
        }
    }

    /// Makes the row a winner on all its nodes.
    pub(super) fn make_winner(&mut self, row: Row) {
        let voter = &mut self.voters[row.index()];
        voter.lacking = 0;
        voter.struck = false;
        for claim in self.of(row) {
            self.all[claim].won = true;
            self.mark_stale(self.all[claim].position);
        }
    }

    /// Takes back the results of the last election, so that every claim wins.
    pub(super) fn forget_losses(&mut self) {
        while let Some(row) = self.losers.pop() {
            self.voters[row.index()].in_losers = false;
            self.make_winner(row);
        }
    }

    /// Ranks the claims on each oversubscribed node, and gives the positions of those nodes.
    pub(super) fn rank_contested(&mut self) -> Vec<u32> {
        for &position in &self.contested {
            let node = &mut self.nodes[position as usize];
            node.in_contested = node.is_oversubscribed;
            if node.is_oversubscribed && !node.is_ranked {
                node.is_ranked = true;
                node.claims.retain(|&mut claim| !self.all[claim as usize].replaced);
                node.claims.sort_by_key(|&claim| {
                    let claim = &self.all[claim as usize];
                    (Reverse(claim.density), claim.cast, Reverse(claim.uncapped), claim.row)
                });
            }
        }
        self.contested.retain(|&position| self.nodes[position as usize].in_contested);
        self.contested.clone()
    }

    /// Brings `left` and `lowest_winner` up to date.
    pub(super) fn refresh(&mut self) {
        while let Some(position) = self.stale.pop() {
            let node = &mut self.nodes[position as usize];
            node.in_stale = false;
            node.lowest_winner = Density::INFINITE;
            node.claims.retain(|&mut claim| !self.all[claim as usize].replaced);
            let left = self.left.rows.row_mut(position as usize);
            left.copy_from_slice(self.capacity.row(node.id.index()));
            for &index in &node.claims {
                let claim = &self.all[index as usize];
                if claim.won && self.voters[claim.row.index()].lacking == 0 {
                    subtract(left, self.demands.row(index as usize));
                    node.lowest_winner = node.lowest_winner.min(claim.density);
                }
            }
        }
    }
}
