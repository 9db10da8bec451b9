//! What a run took.

use serde::{Deserialize, Serialize};

use crate::protocol::message::{Busiest, Counter, Counts};

/// Counts since the senate started.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Stats {
    /// Sittings opened, including any that were voided.
    pub sittings: u64,
    /// The [committees](crate::Settings::committee) that those sittings were divided into; 0 if all sat whole.
    #[serde(default)]
    pub committees: u64,
    /// Lockstep rounds of every kind; in eager pace, the longest chain of messages. Summed over
    /// the sittings that ended; one in committees counts its longest.
    pub rounds: u64,
    /// Ballots cast, including withdrawals and offers to trade up.
    pub ballots: u64,
    /// Bids cast in place of one that was outvoted.
    pub revotes: u64,
    /// Times that false winners were struck and nodes elected again. In eager pace every
    /// orchestrator's own recounts add up.
    pub recounts: u64,
    /// Offers to trade up that were accepted.
    pub trades: u64,
    /// Seats deployed, by who chose them.
    #[serde(default)]
    pub seats: SeatOrigins,
    /// Messages sent by orchestrators, nodes and the clerk; 0 on the `direct` runtime.
    pub messages: u64,
    /// What a network would carry: the size of those messages as frames.
    pub bytes: u64,
    /// Messages lost to injected faults.
    pub lost: u64,
    /// Messages that arrived and were dropped.
    pub rejected: Rejected,
    /// Wall time from before the first actor started until this state settled.
    pub agreement_seconds: f64,
    /// On the `sim` runtime, the virtual time that messages have taken until this state settled: their
    /// [delay](crate::Settings::delay), the [bandwidth](crate::Settings::bandwidth) and the overlay's latencies.
    /// Computing takes none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub network_seconds: Option<f64>,
    /// On the `sim` runtime, the most that any one member has sent and received.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub busiest: Option<Busiest>,
    /// Events on which an [`on_event`](crate::Settings::on_event) callback panicked.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub listener_panics: u64,
}

/// How many seats have had each [`Origin`](crate::Origin).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SeatOrigins {
    /// The heuristic's last answer.
    pub answer: u64,
    /// An earlier answer of the heuristic.
    pub earlier_answer: u64,
    /// Moved by the repacking.
    pub repacking: u64,
    /// Moved back towards the tenant's old seat.
    pub old_seat: u64,
}

impl SeatOrigins {
    /// The share of the seats that were just as a heuristic returned them, at any time. `None` if there
    /// was no seat.
    pub fn own_share(&self) -> Option<f64> {
        let own = self.answer as f64 + self.earlier_answer as f64;
        let all = own + self.repacking as f64 + self.old_seat as f64;
        (all > 0.0).then_some(own / all)
    }
}

/// Messages that were dropped on arrival, by cause.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Rejected {
    /// The tag, version or contents were wrong.
    pub altered: u64,
    /// The frame was shorter than it claimed.
    pub cut_short: u64,
    /// The frame was longer than it claimed, or than any may be.
    pub oversized: u64,
    /// The sender was not admitted, or not one that the receiver listens to.
    pub stranger: u64,
    /// It belonged to an earlier sitting or request.
    pub stale: u64,
}

impl Stats {
    pub(super) fn new(counts: &Counts, agreement_seconds: f64) -> Self {
        Self {
            sittings: counts.get(Counter::Sittings),
            committees: counts.get(Counter::Committees),
            rounds: counts.get(Counter::Rounds),
            ballots: counts.get(Counter::Ballots),
            revotes: counts.get(Counter::Revotes),
            recounts: counts.get(Counter::Recounts),
            trades: counts.get(Counter::Trades),
            seats: SeatOrigins {
                answer: counts.get(Counter::SeatsAsAnswered),
                earlier_answer: counts.get(Counter::SeatsOnEarlierAnswers),
                repacking: counts.get(Counter::SeatsRepacked),
                old_seat: counts.get(Counter::SeatsKept),
            },
            messages: counts.get(Counter::Messages),
            bytes: counts.get(Counter::Bytes),
            lost: counts.get(Counter::Lost),
            rejected: Rejected {
                altered: counts.get(Counter::Altered),
                cut_short: counts.get(Counter::CutShort),
                oversized: counts.get(Counter::Oversized),
                stranger: counts.get(Counter::Stranger),
                stale: counts.get(Counter::Stale),
            },
            agreement_seconds,
            network_seconds: None,
            busiest: None,
            listener_panics: 0,
        }
    }
}

fn is_zero(count: &u64) -> bool {
    *count == 0
}
