//! How long silence is tolerated, in ticks of each member's own clock.
//!
//! A lease is `SHORTEST_LEASE` ticks or more, and the rest are shares of it. They hold for clocks that
//! are off by up to `DRIFT`, and nobody is taken for silent while a message takes at most a tenth of it.

use crate::protocol::message::Tick;

/// How far a member's clock may run fast or slow.
pub(crate) const DRIFT: f64 = 0.1;
const SHORTEST_LEASE: Tick = 48;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// How long a node keeps a lease after its last renewal.
    pub(crate) lease: Tick,
}

impl Timing {
    /// With so many ticks, and so tries, to a lease that loss alone outlasts any wait about once in 10^12.
    pub(crate) fn for_loss(loss: f64) -> Self {
        let round_trip_fails = 1.0 - (1.0 - loss) * (1.0 - loss);
        let (mut tries, mut all_fail) = (0, 1.0);
        while all_fail > 1e-12 && tries < 2_000 {
            (tries, all_fail) = (tries + 1, all_fail * round_trip_fails);
        }
        Self { lease: SHORTEST_LEASE.max((tries + 8) * 8 / 3) }
    }

    /// How long an owner trusts a renewal, from when it sent it. On the slowest clock that is 0.84 of a
    /// lease, and a node on the fastest keeps it for 0.9.
    pub(super) fn trust(self) -> Tick {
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
