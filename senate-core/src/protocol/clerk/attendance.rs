//! What the clerk knows of its members' lives, and of how long their answers take.

use std::collections::{BTreeMap, BTreeSet};

use crate::protocol::{
    Timing,
    message::{Address, Incarnation, Tick},
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) struct Attendance {
    pub(super) now: Tick,
    timing: Timing,
    /// The longest that a probe and its answer have taken of late.
    round_trip: Tick,
    /// Only those that are not the first.
    incarnations: BTreeMap<Address, Incarnation>,
    /// Members that a new clerk has had no report or balance from.
    pub(super) unheard: BTreeSet<Address>,
    /// Until it hears from anyone, the first clerk takes the network for dead, and not all its members.
    pub(super) has_heard: bool,
    /// Whether it has seen the ticket of a later clerk.
    pub(super) is_deposed: bool,
    /// How long it has had no task, and who has not yet answered the roll call of that time.
    pub(super) idle: Tick,
    pub(super) uncalled: BTreeSet<Address>,
}

impl Attendance {
    pub(super) fn new(timing: Timing) -> Self {
        let (incarnations, unheard, uncalled) = Default::default();
        Self {
            now: 0,
            timing,
            round_trip: 0,
            incarnations,
            unheard,
            has_heard: false,
            is_deposed: false,
            idle: 0,
            uncalled,
        }
    }

    pub(super) fn tick(&mut self) {
        self.now += 1;
        if self.now.is_multiple_of(self.timing.lease) {
            self.round_trip = self.round_trip * 3 / 4;
        }
    }

    pub(super) fn time_probe(&mut self, sent: Tick) {
        self.round_trip = self.round_trip.max(self.now.saturating_sub(sent));
    }

    /// It grows with the delay seen. Beyond a lease that is of no use, since no seat could be kept.
    pub(super) fn patience(&self) -> Tick {
        self.round_trip.saturating_mul(2).clamp(self.timing.patience(), self.timing.lease)
    }

    #[inline]
    pub(super) fn incarnation(&self, member: Address) -> Incarnation {
        self.incarnations.get(&member).copied().unwrap_or_default()
    }

    pub(super) fn record(&mut self, member: Address, incarnation: Incarnation) {
        self.incarnations.insert(member, incarnation);
    }

    pub(super) fn forget(&mut self, member: Address) {
        self.incarnations.remove(&member);
        self.unheard.remove(&member);
    }
}
