//! What members tell the user who runs the senate.

use std::sync::Arc;

use super::{
    address::Address,
    breakdown::Breakdown,
    counts::Busiest,
    event::RawEvent,
    standing::{Reason, Standing},
};
use crate::{
    heuristic::Prices,
    model::{Amounts, Catalog, Millis, NodeId, TenantId},
    protocol::sitting::Round,
};

/// News for the user's journal. No member sees it.
#[derive(Clone)]
#[cfg_attr(feature = "nats", derive(serde::Serialize, serde::Deserialize))]
pub enum Note {
    /// For some nodes, what is in use and whether they take placements.
    Ledgers(Vec<(NodeId, (Amounts, bool))>),
    Round(Round),
    Bound(f64),
    /// Those of the last polls, or the standing ones.
    Prices(Arc<Prices>),
    /// Virtual time is in use, and has come to this.
    Clock(Millis),
    Event(RawEvent),
    /// The scenario that the bound was proven for no longer stands.
    Changed(Arc<Catalog>),
    Joined(TenantId),
    Dropped(TenantId),
    Rejoined(TenantId),
    /// The member is gone for good, and its actor can stop.
    Left(TenantId, Reason),
    /// Nothing is left to do after this many commands.
    Settled {
        commands: u64,
    },
    /// The clerk is at work on the command with this number, or on what has happened since.
    Unsettled {
        command: u64,
    },

    // The rest never leave their process. They must come last, since serde numbers the variants after a
    // skipped one differently when it writes and when it reads.
    #[cfg_attr(feature = "nats", serde(skip))]
    Standing(TenantId, Standing),
    /// From a simulation that is about to settle: its seconds so far, and its busiest members.
    #[cfg_attr(feature = "nats", serde(skip))]
    Simulated(f64, Busiest),
    #[cfg_attr(feature = "nats", serde(skip))]
    Preempted(TenantId),
    /// A newcomer is on its way. With `keep`, reports still list it once it is released.
    #[cfg_attr(feature = "nats", serde(skip))]
    Enrolled {
        id: TenantId,
        name: Arc<str>,
        standing: Standing,
        keep: bool,
    },
    /// An injected crash has struck.
    #[cfg_attr(feature = "nats", serde(skip))]
    Crashed(TenantId),
    /// The clerk has waited for these in vain.
    #[cfg_attr(feature = "nats", serde(skip))]
    Stalled(Vec<Address>),
    /// The run cannot go on.
    #[cfg_attr(feature = "nats", serde(skip))]
    Failed(Breakdown),
    /// The answer to `Control::Inquire`.
    #[cfg_attr(feature = "nats", serde(skip))]
    WaitingFor(Vec<Address>),
}

impl Note {
    /// Whether an orchestrator tells it of a whole sitting, so that every host's journal needs it.
    pub fn is_finding(&self) -> bool {
        matches!(self, Self::Round(_) | Self::Bound(_) | Self::Prices(_))
    }
}
