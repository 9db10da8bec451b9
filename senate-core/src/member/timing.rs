//! How long silence is tolerated, in ticks.
//!
//! A tick comes only once every message that is due has been handled, so a slow machine is never
//! mistaken for a silent member. With no fault injected nothing can be lost, and no tick comes.

/// Renewals and probes go out on every tick with a number that this divides.
const SLOW_BEAT: u32 = 4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// Unanswered tries after which a peer counts as silent.
    pub(crate) patience: u32,
}

impl Timing {
    /// Patient enough that loss alone outlasts it about once in 10^12 waits.
    pub(crate) fn for_loss(loss: f64) -> Self {
        let round_trip_fails = 1.0 - (1.0 - loss) * (1.0 - loss);
        let (mut tries, mut all_fail) = (0, 1.0);
        while all_fail > 1e-12 && tries < 2_000 {
            (tries, all_fail) = (tries + 1, all_fail * round_trip_fails);
        }
        Self { patience: tries + 4 }
    }

    /// Ticks that a lease outlives its last renewal.
    pub(crate) fn lease(self) -> u32 {
        self.patience * SLOW_BEAT
    }
}

/// Counts ticks, for what is done only now and then.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Beat(u32);

impl Beat {
    pub(crate) fn tick(&mut self) -> bool {
        self.0 = (self.0 + 1) % SLOW_BEAT;
        self.0 == 0
    }
}
