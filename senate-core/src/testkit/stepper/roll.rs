//! Ballots and rolls, as a test sees them.

use std::{collections::BTreeMap, fmt};

use super::{ledger::amounts_in_words, name_book::NameBook};
use crate::{
    election::{Ballot, Certificate, Roll},
    model::{
        Amount, FastMap, FirstFew, NodeId, Printable, Scope, debug_as_display, list_some, rounded,
    },
    protocol::sitting::RoundKind,
};

const LINES_SHOWN: usize = 10;

/// What a ballot bids on one node or link.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct VoteView {
    /// The node, or the link's two ends joined by `~`.
    pub node: String,
    /// The share of the ballot's utility that it bids here. A second vote on a node may be capped.
    pub vote: f64,
    /// What it would take, for each resource that it takes any of.
    pub demand: BTreeMap<String, Amount>,
}

/// One orchestrator's whole bid. It prints as, for example, `web, ballot 1: 5 on edge for cpu 2`.
#[derive(Clone, PartialEq)]
#[non_exhaustive]
pub struct BallotView {
    /// Its author.
    pub tenant: String,
    /// Which of its author's ballots in the sitting it is, from 1.
    pub number: u32,
    /// The global utility of the whole embedding.
    pub utility: f64,
    /// In the order of the nodes. A ballot with none is a withdrawal.
    pub votes: Vec<VoteView>,
    /// The seated tenants that would have to make room for it.
    pub displaces: Vec<String>,
}

/// One ballot's loss of one node or link. It prints as, for example, `web lost edge to game`.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct DefeatView {
    /// The tenant that was outvoted.
    pub tenant: String,
    /// Where it was outvoted.
    pub node: String,
    /// The tenants that win there once the recount is over.
    pub winners: Vec<String>,
    /// Whether the ballot had won other nodes, and the recount struck it from those.
    pub is_struck: bool,
}

/// The newest ballot that one orchestrator knows from each member of its sitting, and who wins on them.
///
/// In lockstep this is the result of the last round that has reached the orchestrator. In eager pace it is
/// an election on all the ballots that have reached it. Once the orchestrator has seen the sitting end, it
/// is the certified roll. An orchestrator that has not sat, or whose sitting was voided, has an empty one.
/// A member of a committee knows only that committee's ballots.
///
/// ```
/// # use senate_core::{Family, Settings, testkit::Stepper};
/// # let mut stepper = Stepper::new(&Family::Paper.generate(8, 1)?, &Settings::paper())?;
/// stepper.step_round()?;
/// let roll = stepper.roll("o0")?;
/// assert_eq!(roll.ballots.len(), 8, "{roll}");
/// for defeat in &roll.defeats {
///     assert!(!roll.winners.contains(&defeat.tenant), "{defeat}");
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct RollView {
    /// The sitting, counted from 1.
    pub sitting: Option<u64>,
    /// While the sitting lasts, the round that the orchestrator has last answered, or its logical time in
    /// eager pace.
    pub round: Option<u32>,
    /// In lockstep, what that round is for.
    pub round_kind: Option<RoundKind>,
    /// Whether the sitting has ended on this roll.
    pub is_certified: bool,
    /// In the order in which the tenants arrived.
    pub ballots: Vec<BallotView>,
    /// The tenants whose ballots win every node that they bid on.
    pub winners: Vec<String>,
    /// Who was outvoted, on which node, and by whom.
    pub defeats: Vec<DefeatView>,
}

impl BallotView {
    /// `scope` says which nodes the ballot's numbers stand for.
    pub(super) fn new(ballot: &Ballot, scope: &Scope, names: &NameBook) -> Self {
        let mut votes = Vec::new();
        for (vote, demand) in ballot.entries() {
            let node = scope.global(vote.node);
            votes.push(VoteView {
                node: names.node_name(node),
                vote: vote.worth.to_f64(),
                demand: names.demand(node, demand),
            });
        }
        Self {
            tenant: names.tenant_name(ballot.author),
            number: ballot.sequence,
            utility: ballot.total.to_f64(),
            votes,
            displaces: ballot.displaces.iter().map(|&id| names.tenant_name(id)).collect(),
        }
    }

    /// The nodes and links that it bids on.
    pub fn nodes(&self) -> Vec<&str> {
        self.votes.iter().map(|vote| vote.node.as_str()).collect()
    }
}

impl RollView {
    /// The roll must have been elected on. The caller fills in the sitting and the round.
    pub(super) fn of_election(roll: &Roll, scope: &Scope, names: &NameBook) -> Self {
        let mut view = Self::default();
        let mut winners_on = FastMap::<NodeId, Vec<String>>::default();
        for ballot in roll.ballots() {
            view.ballots.push(BallotView::new(ballot, scope, names));
            if ballot.votes.is_empty() || roll.is_outvoted(ballot.row) {
                continue;
            }
            let tenant = names.tenant_name(ballot.author);
            for vote in &ballot.votes {
                winners_on.entry(vote.node).or_default().push(tenant.clone());
            }
            view.winners.push(tenant);
        }
        for ballot in roll.ballots() {
            for node in roll.lost(ballot.row) {
                view.defeats.push(DefeatView {
                    tenant: names.tenant_name(ballot.author),
                    node: names.node_name(scope.global(node)),
                    winners: winners_on.get(&node).cloned().unwrap_or_default(),
                    is_struck: roll.is_struck(ballot.row),
                });
            }
        }
        view
    }

    pub(super) fn of_certificate(certificate: &Certificate, names: &NameBook) -> Self {
        let sitting = Some(certificate.sitting.0);
        let mut view = Self { sitting, is_certified: true, ..Self::default() };
        for ballot in certificate.roll() {
            view.ballots.push(BallotView::new(ballot, &certificate.scope, names));
            if !ballot.votes.is_empty() {
                view.winners.push(names.tenant_name(ballot.author));
            }
        }
        view
    }
}

impl fmt::Display for VoteView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let demand = amounts_in_words(&self.demand);
        write!(f, "{} on {} for {}", rounded(self.vote), Printable(&self.node), Printable(demand))
    }
}

impl fmt::Display for BallotView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, ballot {}: ", Printable(&self.tenant), self.number)?;
        if self.votes.is_empty() {
            return f.write_str("withdrawn");
        }
        f.write_str(&list_some(&self.votes))?;
        if !self.displaces.is_empty() {
            write!(f, "; displaces {}", Printable(list_some(&self.displaces)))?;
        }
        Ok(())
    }
}

impl fmt::Display for DefeatView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} lost {}", Printable(&self.tenant), Printable(&self.node))?;
        if !self.winners.is_empty() {
            write!(f, " to {}", Printable(list_some(&self.winners)))?;
        }
        if self.is_struck { f.write_str(", and was struck in the recount") } else { Ok(()) }
    }
}

impl fmt::Display for RollView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(sitting) = self.sitting else { return f.write_str("no sitting") };
        write!(f, "sitting {sitting}")?;
        if let Some(round) = self.round {
            write!(f, ", round {round}")?;
        }
        if let Some(kind) = self.round_kind {
            write!(f, " ({kind})")?;
        }
        if self.is_certified {
            f.write_str(", certified")?;
        }
        if self.ballots.is_empty() {
            return f.write_str(": no ballots");
        }
        write!(f, "\nballots:{}", FirstFew::new(self.ballots.iter(), LINES_SHOWN))?;
        if !self.winners.is_empty() {
            write!(f, "\nwinners: {}", Printable(list_some(&self.winners)))?;
        }
        if !self.defeats.is_empty() {
            write!(f, "\ndefeats:{}", FirstFew::new(self.defeats.iter(), LINES_SHOWN))?;
        }
        Ok(())
    }
}

debug_as_display!(VoteView, BallotView, DefeatView, RollView);
