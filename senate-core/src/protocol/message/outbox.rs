//! What a state machine hands back to its runtime.

use std::sync::Arc;

use super::{
    Address, Busiest, Counter, Counts, EventKind, Message, RawEvent, Reason, standing::Standing,
};
use crate::{
    heuristic::Prices,
    model::{Amounts, Catalog, Millis, NodeId, SittingNo, TenantId},
    protocol::sitting::{Round, RoundKind, RoundSummary},
};

/// News for the user who runs the senate. No member sees it.
pub enum Note {
    Standing(TenantId, Standing),
    /// For some nodes, what is in use and whether they take placements.
    Ledgers(Vec<(NodeId, (Amounts, bool))>),
    Round(Round),
    Bound(f64),
    /// Those of the last polls, or the standing ones.
    Prices(Arc<Prices>),
    /// Virtual time is in use, and has come to this.
    Clock(Millis),
    /// From a simulation that is about to settle: its seconds so far, and its busiest members.
    Simulated(f64, Busiest),
    Preempted(TenantId),
    Event(RawEvent),
    /// The scenario that the bound was proven for no longer stands.
    Changed(Arc<Catalog>),
    /// A newcomer is on its way. With `keep`, reports still list it once it is released.
    Enrolled {
        id: TenantId,
        name: Arc<str>,
        standing: Standing,
        keep: bool,
    },
    Joined(TenantId),
    Dropped(TenantId),
    Rejoined(TenantId),
    /// The member is gone for good, and its actor can stop.
    Left(TenantId, Reason),
    /// An injected crash has struck.
    Crashed(TenantId),
    /// Nothing is left to do after this many commands.
    Settled {
        commands: u64,
    },
    /// It is at work on the command with this number, or on what has happened since.
    Unsettled {
        command: u64,
    },
    /// The clerk has waited for these in vain.
    Stalled(Vec<Address>),
    /// The run cannot go on.
    Failed(String),
    /// The answer to `Control::Inquire`.
    WaitingFor(Vec<Address>),
}

impl Note {
    /// Whether an orchestrator tells it of a whole sitting, so that every host's journal needs it.
    pub fn is_finding(&self) -> bool {
        matches!(self, Self::Round(_) | Self::Bound(_) | Self::Prices(_))
    }
}

/// Where the transport can lose a message. Members know nothing else about it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Loss {
    #[default]
    Nowhere,
    BetweenHosts,
    Anywhere,
}

#[derive(Default)]
pub struct Outbox {
    pub messages: Vec<(Address, Message)>,
    pub notes: Vec<Note>,
    pub counts: Counts,
    /// Whether anyone listens for events.
    pub observed: bool,
    /// Whether messages can be lost, so that copies must be kept for resending.
    pub lossy: bool,
    /// Whether that is only so between hosts.
    pub is_hosted: bool,
}

impl Outbox {
    pub fn new(loss: Loss) -> Self {
        let mut out = Self::default();
        out.set_loss(loss);
        out
    }

    #[inline]
    pub fn set_loss(&mut self, loss: Loss) {
        self.lossy = loss != Loss::Nowhere;
        self.is_hosted = loss == Loss::BetweenHosts;
    }

    /// Whether a message can be lost, so that its sender must be able to send it again.
    #[inline]
    pub(crate) fn may_lose(&self) -> bool {
        self.lossy
    }

    /// The same for a message whose receiver is known to be on the sender's host.
    #[inline]
    pub(crate) fn may_lose_within_host(&self) -> bool {
        self.lossy && !self.is_hosted
    }

    #[inline]
    pub(crate) fn send(&mut self, to: Address, message: Message) {
        self.messages.push((to, message));
    }

    #[inline]
    pub(crate) fn count(&mut self, counter: Counter) {
        self.counts.add(counter, 1);
    }

    #[inline]
    pub(crate) fn event(&mut self, describe: impl FnOnce() -> RawEvent) {
        if self.observed {
            self.notes.push(Note::Event(describe()));
        }
    }

    /// Only the root of the tree does this, so that a round is told once.
    pub(crate) fn tell_round(&mut self, sitting: SittingNo, summary: RoundSummary) {
        let RoundSummary { number, round, ballots, recounts, trades, polled_prices } = summary;
        let Round { kind, utility, upper_bound, .. } = round;
        tracing::debug!(sitting = sitting.0, round = number, %kind, utility, recounts, "round");
        self.counts.add(Counter::Recounts, recounts.into());
        self.counts.add(Counter::Trades, trades);
        self.event(|| {
            let event = RawEvent::new(EventKind::Round).sitting(sitting).round(number);
            event.utility(utility).detail(format!("{kind}: {ballots} ballots, {recounts} recounts"))
        });
        self.notes.extend(polled_prices.map(Note::Prices));
        if sitting.0 == 1 {
            self.notes.push(Note::Round(round));
        }
        self.notes.extend(upper_bound.filter(|_| kind == RoundKind::Endorse).map(Note::Bound));
    }
}
