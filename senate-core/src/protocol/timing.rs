//! How long silence is tolerated, in ticks of each member's own clock.
//!
//! A lease is `SHORTEST_LEASE` ticks or more, and the rest are shares of it. They hold for clocks that
//! are off by up to `DRIFT`, and nobody is taken for silent while a message takes at most a tenth of it.

use crate::protocol::message::Tick;

/// How far a member's clock may run fast or slow.
pub(crate) const DRIFT: f64 = 0.1;
const SHORTEST_LEASE: Tick = 48;
/// How often loss alone may outlast a wait.
const TOLERATED_RISK: f64 = 1e-12;
/// Enough for that up to a loss of about 88%.
const MOST_TRIES: Tick = 2_000;
/// What a wait may spend before its first repeat, and on the way of its last.
const TICKS_BEFORE_TRYING: Tick = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// How long a node keeps a lease after its last renewal.
    pub(crate) lease: Tick,
}

impl Timing {
    /// A member tries again at each tick. So the more messages are lost, the more ticks a lease has.
    pub(crate) fn for_loss(loss: f64) -> Self {
        let round_trip_fails = 1.0 - (1.0 - loss) * (1.0 - loss);
        let mut tries = 0;
        let mut all_fail = 1.0;
        while all_fail > TOLERATED_RISK && tries < MOST_TRIES {
            tries += 1;
            all_fail *= round_trip_fails;
        }
        // The shortest wait is the patience, which is 3/8 of a lease.
        Self { lease: SHORTEST_LEASE.max((tries + TICKS_BEFORE_TRYING) * 8 / 3) }
    }

    /// How long an owner trusts a renewal, from when it sent it. On the slowest clock that is 0.84 of a
    /// lease, and a node on the fastest keeps it for 0.9.
    pub(crate) fn trust(self) -> Tick {
        self.lease * 3 / 4
    }

    /// From this age on, an owner asks for a renewal at every tick.
    pub(crate) fn renewal(self) -> Tick {
        self.lease / 6
    }

    /// How long an owner asks a node to reserve or release. By then any lease there has run out.
    pub(super) fn persistence(self) -> Tick {
        self.lease * 5 / 4
    }

    /// The least silence after which a peer counts as gone.
    pub(crate) fn patience(self) -> Tick {
        self.lease * 3 / 8
    }

    /// From this much silence on, a peer is asked at every tick whether it is there.
    pub(crate) fn unease(self) -> Tick {
        (self.lease / 12).clamp(1, 4)
    }
}
