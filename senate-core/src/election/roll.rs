//! The newest ballot known from each member, and who wins on it.
//!
//! The result depends on the ballots alone. It is kept up to date by work on the nodes that are
//! oversubscribed or whose ballots changed, since everyone wins everywhere else.

use std::{cmp::Reverse, ops::Range, sync::Arc};

use smallvec::SmallVec;

use super::{Ballot, BallotBody, Density, Method, Row};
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
    /// That of the node, in `Roll::node_states`.
    pub(super) position: u32,
    pub(super) won: bool,
    replaced: bool,
}

/// A member's standing in the election.
#[derive(Clone, Debug, Default)]
pub(super) struct Entry {
    pub(super) claims: Range<u32>,
    sequence: Option<u32>,
    pub(super) total: Worth,
    /// How many of its claims have not won.
    pub(super) lacking: u32,
    pub(super) struck: bool,
    /// Whether it is in `Roll::losers`.
    pub(super) listed: bool,
    /// During a recount: whether it is a partial winner that is weaker than all its rivals.
    pub(super) is_weak: bool,
}

#[derive(Clone, Debug)]
pub(super) struct NodeState {
    pub(super) node: NodeId,
    pub(super) claims: SmallVec<[u32; 10]>,
    /// Whether `claims` holds live claims only, in rank order.
    ranked: bool,
    pub(super) oversubscribed: bool,
    /// During a recount: whether it is to be looked at again.
    pub(super) is_due: bool,
    /// Whether it is in `Roll::oversubscribed`.
    listed: bool,
    /// Whether it is in `Roll::stale`.
    stale: bool,
    lowest: Density,
}

#[derive(Clone, Debug)]
pub(crate) struct Roll {
    pub(crate) method: Method,
    pub(super) capacity: Arc<Grid>,
    ballots: Vec<Option<Ballot>>,
    missing: usize,
    pub(super) entries: Vec<Entry>,
    pub(super) claims: Vec<Claim>,
    /// The demand of each claim.
    pub(super) demands: Grid,
    /// Like `load`, only for the nodes that are voted on, in the order of `left`.
    pub(super) node_states: Vec<NodeState>,
    /// All demand on each resource of each node.
    load: Vec<u128>,
    excess_nodes: usize,
    /// By position, as is `stale`.
    oversubscribed: Vec<u32>,
    /// Nodes whose `left` and `lowest` are out of date.
    stale: Vec<u32>,
    /// Every row that lacked a node at some point of the last election.
    pub(super) losers: Vec<Row>,
    pub(super) left: SparseGrid,
}

/// Adds a demand to a node's load or takes it off, and says whether that is then over its capacity.
#[inline]
pub(super) fn shift_load(
    load: &mut [u128],
    demand: &[Amount],
    capacity: &[Amount],
    adding: bool,
) -> bool {
    let mut over = false;
    for ((load, demand), capacity) in load.iter_mut().zip(demand).zip(capacity) {
        *load = if adding { *load + u128::from(demand.0) } else { *load - u128::from(demand.0) };
        over |= *load > u128::from(capacity.0);
    }
    over
}

impl Roll {
    pub(crate) fn new(rows: usize, nodes: usize, capacity: Arc<Grid>, method: Method) -> Self {
        Self {
            method,
            ballots: vec![None; rows],
            missing: rows,
            entries: vec![Entry::default(); rows],
            claims: Vec::new(),
            demands: Grid::zeros(0, capacity.width()),
            node_states: Vec::new(),
            load: Vec::new(),
            excess_nodes: 0,
            oversubscribed: Vec::new(),
            stale: Vec::new(),
            losers: Vec::new(),
            left: SparseGrid::new(nodes, capacity.width()),
            capacity,
        }
    }

    /// Keeps `ballot` if it is newer than its author's last (Algorithm 5), and says whether it was.
    pub(crate) fn merge(&mut self, ballot: &Ballot) -> bool {
        let is_new = self.enter(ballot);
        if is_new && self.ballots[ballot.row.index()].replace(ballot.clone()).is_none() {
            self.missing -= 1;
        }
        is_new
    }

    /// The same for its votes alone, which is all that an election needs.
    #[inline]
    pub(super) fn enter(&mut self, ballot: &BallotBody) -> bool {
        let (row, sequence) = (ballot.row, Some(ballot.sequence));
        if self.entries[row.index()].sequence >= sequence {
            return false;
        }
        for claim in self.entries[row.index()].claims.clone() {
            self.claims[claim as usize].replaced = true;
            self.shift_load(claim, false);
        }
        let first = self.claims.len() as u32;
        for (vote, demand) in ballot.entries() {
            let (claim, at) = (self.claims.len() as u32, self.include(vote.node));
            self.claims.push(Claim {
                worth: vote.worth,
                density: vote.density,
                uncapped: vote.uncapped,
                cast: ballot.cast,
                row,
                node: vote.node,
                position: at as u32,
                won: true,
                replaced: false,
            });
            self.demands.push(demand);
            self.node_states[at].claims.push(claim);
            self.shift_load(claim, true);
        }
        let entry = &mut self.entries[row.index()];
        let claims = first..self.claims.len() as u32;
        *entry = Entry {
            claims,
            sequence,
            total: ballot.total,
            listed: entry.listed,
            ..Entry::default()
        };
        true
    }

    /// Has `left` cover the node, and gives its position.
    #[inline]
    pub(super) fn include(&mut self, node: NodeId) -> usize {
        self.left.position(node).unwrap_or_else(|| self.add_node(node))
    }

    fn add_node(&mut self, node: NodeId) -> usize {
        let state = NodeState {
            node,
            claims: SmallVec::new(),
            ranked: true,
            oversubscribed: false,
            is_due: false,
            listed: false,
            stale: false,
            lowest: Density::INFINITE,
        };
        self.node_states.push(state);
        self.load.extend(std::iter::repeat_n(0, self.capacity.width()));
        self.left.push(node, self.capacity.row(node.index()))
    }

    fn shift_load(&mut self, claim: u32, adding: bool) {
        let Claim { node, position, .. } = self.claims[claim as usize];
        let at = position as usize;
        let (demand, capacity) =
            (self.demands.row(claim as usize), self.capacity.row(node.index()));
        let over = shift_load(&mut self.load[at * demand.len()..], demand, capacity, adding);
        let state = &mut self.node_states[at];
        self.excess_nodes =
            self.excess_nodes + usize::from(over) - usize::from(state.oversubscribed);
        (state.oversubscribed, state.ranked) = (over, false);
        if over && !std::mem::replace(&mut state.listed, true) {
            self.oversubscribed.push(position);
        }
        self.touch(position);
    }

    #[inline]
    pub(super) fn touch(&mut self, position: u32) {
        if !std::mem::replace(&mut self.node_states[position as usize].stale, true) {
            self.stale.push(position);
        }
    }

    /// Runs the election with its recount, and returns how many times it recounted.
    pub(crate) fn elect(&mut self) -> u32 {
        let _span = tracing::debug_span!("election", contested = self.excess_nodes).entered();
        while let Some(row) = self.losers.pop() {
            self.entries[row.index()].listed = false;
            self.restore(row);
        }
        let mut contested = std::mem::take(&mut self.oversubscribed);
        contested.retain(|&at| {
            let state = &mut self.node_states[at as usize];
            state.listed = state.oversubscribed;
            state.listed
        });
        contested.iter().for_each(|&at| self.rank(at as usize));
        let recounts = self.count(&contested);
        self.oversubscribed = contested;
        self.refresh();
        self.seat_struck();
        self.refresh();
        recounts
    }

    /// Makes the row a winner everywhere.
    pub(super) fn restore(&mut self, row: Row) {
        let entry = &mut self.entries[row.index()];
        (entry.lacking, entry.struck) = (0, false);
        for claim in entry.claims.clone() {
            self.claims[claim as usize].won = true;
            self.touch(self.claims[claim as usize].position);
        }
    }

    fn rank(&mut self, at: usize) {
        let (state, claims) = (&mut self.node_states[at], &self.claims);
        if !std::mem::replace(&mut state.ranked, true) {
            state.claims.retain(|&mut claim| !claims[claim as usize].replaced);
            state.claims.sort_by_key(|&claim| {
                let claim = &claims[claim as usize];
                (Reverse(claim.density), claim.cast, Reverse(claim.uncapped), claim.row)
            });
        }
    }

    fn refresh(&mut self) {
        while let Some(at) = self.stale.pop().map(|at| at as usize) {
            let (state, left) = (&mut self.node_states[at], self.left.rows.row_mut(at));
            left.copy_from_slice(self.capacity.row(state.node.index()));
            (state.stale, state.lowest) = (false, Density::INFINITE);
            state.claims.retain(|&mut index| {
                let claim = &self.claims[index as usize];
                if !claim.replaced && claim.won && self.entries[claim.row.index()].lacking == 0 {
                    subtract(left, self.demands.row(index as usize));
                    state.lowest = state.lowest.min(claim.density);
                }
                !claim.replaced
            });
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.ballots.len()
    }

    pub(crate) fn ballot(&self, row: Row) -> Option<&Ballot> {
        self.ballots[row.index()].as_ref()
    }

    pub(crate) fn ballots(&self) -> impl Iterator<Item = &Ballot> {
        self.ballots.iter().flatten()
    }

    /// Whether every member has a ballot and every bid wins. It needs no election.
    pub(crate) fn is_unanimous(&self) -> bool {
        self.missing == 0 && self.excess_nodes == 0
    }

    /// Whether `ballot`, in place of its author's last, would oversubscribe none of its nodes.
    pub(crate) fn has_room_for(&self, ballot: &BallotBody) -> bool {
        let last = self.ballot(ballot.row);
        ballot.entries().all(|(vote, demand)| {
            let held = last.and_then(|last| last.demand_on(vote.node));
            let load = self.left.position(vote.node).map(|at| &self.load[at * demand.len()..]);
            self.capacity.row(vote.node.index()).iter().enumerate().all(|(resource, capacity)| {
                let held = held.map_or(0, |held| held[resource].0);
                load.map_or(0, |load| load[resource]) - u128::from(held)
                    + u128::from(demand[resource].0)
                    <= capacity.0.into()
            })
        })
    }

    /// The global utility that the row bids.
    pub(crate) fn total(&self, row: Row) -> Worth {
        self.entries[row.index()].total
    }

    pub(super) fn claims_of(&self, row: Row) -> impl Iterator<Item = &Claim> {
        let claims = &self.entries[row.index()].claims;
        self.claims[claims.start as usize..claims.end as usize].iter()
    }
}

/// The result of the last `elect`.
impl Roll {
    pub(crate) fn is_outvoted(&self, row: Row) -> bool {
        self.entries[row.index()].lacking > 0
    }

    pub(crate) fn outvoted(&self) -> impl Iterator<Item = Row> {
        self.losers.iter().copied().filter(|&row| self.is_outvoted(row))
    }

    /// The nodes that the row lost, or lacked when it was struck.
    pub(crate) fn lost(&self, row: Row) -> impl Iterator<Item = NodeId> {
        self.claims_of(row).filter(|claim| !claim.won).map(|claim| claim.node)
    }

    pub(crate) fn is_struck(&self, row: Row) -> bool {
        self.entries[row.index()].struck
    }

    /// What the winners leave on the nodes that are voted on.
    pub(crate) fn left(&self) -> &SparseGrid {
        &self.left
    }

    pub(crate) fn left_on_all(&self) -> Grid {
        let mut all = Grid::zeros(0, self.capacity.width());
        (0..self.left.nodes()).for_each(|node| all.push(self.left_on(NodeId::new(node))));
        all
    }

    pub(crate) fn left_on(&self, node: NodeId) -> &[Amount] {
        self.left.get(node).unwrap_or_else(|| self.capacity.row(node.index()))
    }

    pub(crate) fn lowest_winner(&self, node: NodeId) -> Density {
        self.left.position(node).map_or(Density::INFINITE, |at| self.node_states[at].lowest)
    }

    pub(crate) fn winners_total(&self) -> Worth {
        self.entries.iter().filter(|entry| entry.lacking == 0).map(|entry| entry.total).sum()
    }
}
