//! The newest ballot known from each member, and who wins on it.
//!
//! The result depends on the ballots alone. It is kept up to date by work on the nodes that are
//! oversubscribed or whose ballots changed, since everyone wins everywhere else.

use std::sync::Arc;

use super::{
    ballot::{Ballot, BallotBody, Density, Row},
    claims::Claims,
    custom_rule::{CustomRule, RuleFault},
    recount,
    rule::Method,
};
use crate::model::{Amount, Grid, NodeId, Scope, SparseGrid, Worth};

#[derive(Clone, Debug)]
pub(crate) struct Roll {
    pub(crate) method: Method,
    /// By row.
    ballots: Vec<Option<Ballot>>,
    missing_ballots: usize,
    claims: Claims,
    /// How the ballots number the nodes.
    scope: Scope,
}

impl Roll {
    pub(crate) fn new(rows: usize, nodes: usize, capacity: Arc<Grid>, method: Method) -> Self {
        Self {
            method,
            ballots: vec![None; rows],
            missing_ballots: rows,
            claims: Claims::new(rows, nodes, capacity),
            scope: Scope::default(),
        }
    }

    pub(crate) fn numbered_by(self, scope: &Scope) -> Self {
        Self { scope: scope.clone(), ..self }
    }

    /// Keeps `ballot` if it is newer than its author's last (Algorithm 5), and says whether it was.
    pub(crate) fn merge(&mut self, ballot: &Ballot) -> bool {
        if !self.claims.enter(ballot) {
            return false;
        }
        let kept = &mut self.ballots[ballot.row.index()];
        if kept.is_none() {
            self.missing_ballots -= 1;
        }
        *kept = Some(ballot.clone());
        true
    }

    /// Like `merge`, but keeps only the votes, which are all that an election needs.
    pub(super) fn merge_votes(&mut self, ballot: &BallotBody) -> bool {
        self.claims.enter(ballot)
    }

    /// Has `left` cover the node, even if nobody votes on it.
    pub(super) fn include(&mut self, node: NodeId) {
        self.claims.include(node);
    }

    /// Elects by the method's built-in rule, for tests and benchmarks.
    pub(crate) fn elect(&mut self) -> u32 {
        self.elect_with(None).expect("only a user's rule can fail")
    }

    /// Runs the election with its recount, and returns how many times it recounted. A custom rule
    /// takes the place of the method's. If it fails, the roll has no result.
    pub(crate) fn elect_with(
        &mut self,
        custom_rule: Option<&CustomRule>,
    ) -> Result<u32, RuleFault> {
        let contested = self.claims.oversubscribed_nodes;
        let _span = tracing::debug_span!("election", contested).entered();
        recount::elect(&mut self.claims, self.method, custom_rule, &self.scope)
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
        self.missing_ballots == 0 && self.claims.oversubscribed_nodes == 0
    }

    /// Whether `ballot`, in place of its author's last, would oversubscribe none of its nodes.
    pub(crate) fn has_room_for(&self, ballot: &BallotBody) -> bool {
        let last = self.ballot(ballot.row);
        for (vote, demand) in ballot.entries() {
            let held = last.and_then(|last| last.demand_on(vote.node));
            let load = self.claims.load_on(vote.node);
            let capacity = self.claims.capacity.row(vote.node.index());
            for (resource, capacity) in capacity.iter().enumerate() {
                let held = held.map_or(0, |held| held[resource].0);
                let of_others = load.map_or(0, |load| load[resource]) - u128::from(held);
                if of_others + u128::from(demand[resource].0) > u128::from(capacity.0) {
                    return false;
                }
            }
        }
        true
    }

    /// The first node of the row's ballot that is oversubscribed.
    pub(crate) fn first_contested(&self, row: Row) -> Option<NodeId> {
        let claims = &self.claims.all[self.claims.of(row)];
        let mut nodes = claims.iter().map(|claim| &self.claims.nodes[claim.position as usize]);
        nodes.find(|node| node.is_oversubscribed).map(|node| node.id)
    }

    /// The global utility that the row bids.
    pub(crate) fn total(&self, row: Row) -> Worth {
        self.claims.voters[row.index()].total
    }
}

/// The result of the last `elect`.
impl Roll {
    pub(crate) fn is_outvoted(&self, row: Row) -> bool {
        self.claims.voters[row.index()].lacking > 0
    }

    pub(crate) fn outvoted(&self) -> impl Iterator<Item = Row> {
        self.claims.losers.iter().copied().filter(|&row| self.is_outvoted(row))
    }

    /// The nodes that the row lost, or lacked when it was struck.
    pub(crate) fn lost(&self, row: Row) -> impl Iterator<Item = NodeId> {
        let claims = &self.claims.all[self.claims.of(row)];
        claims.iter().filter(|claim| !claim.won).map(|claim| claim.node)
    }

    pub(crate) fn is_struck(&self, row: Row) -> bool {
        self.claims.voters[row.index()].struck
    }

    /// What the winners leave on the nodes that are voted on.
    pub(crate) fn left(&self) -> &SparseGrid {
        &self.claims.left
    }

    pub(crate) fn left_on_all(&self) -> Grid {
        let mut all = Grid::zeros(0, self.claims.capacity.width());
        for node in 0..self.left().nodes() {
            all.push(self.left_on(NodeId::new(node)));
        }
        all
    }

    pub(crate) fn left_on(&self, node: NodeId) -> &[Amount] {
        self.left().get(node).unwrap_or_else(|| self.claims.capacity.row(node.index()))
    }

    pub(crate) fn lowest_winner(&self, node: NodeId) -> Density {
        match self.left().position(node) {
            Some(position) => self.claims.nodes[position].lowest_winner,
            None => Density::INFINITE,
        }
    }

    pub(crate) fn winners_total(&self) -> Worth {
        let winners = self.claims.voters.iter().filter(|voter| voter.lacking == 0);
        winners.map(|voter| voter.total).sum()
    }
}
