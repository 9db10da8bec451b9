//! What the clerk knows of its members' lives, and of how long their answers take.

use std::collections::{BTreeMap, BTreeSet};

use crate::protocol::{
    message::{Address, Incarnation, Tick},
    timing::Timing,
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct Attendance {
    now: Tick,
    timing: Timing,
    /// The longest that a probe and its answer have taken of late.
    round_trip: Tick,
    /// Only those that are not the first.
    incarnations: BTreeMap<Address, Incarnation>,
    /// Members that a new clerk has had no report or balance from.
    unheard: BTreeSet<Address>,
    /// Until it hears from anyone, the first clerk takes the network for dead, and not all its members.
    has_heard_anyone: bool,
}

impl Attendance {
    pub(crate) fn new(timing: Timing) -> Self {
        Self {
            now: 0,
            timing,
            round_trip: 0,
            incarnations: BTreeMap::new(),
            unheard: BTreeSet::new(),
            has_heard_anyone: false,
        }
    }

    pub(crate) fn now(&self) -> Tick {
        self.now
    }

    pub(crate) fn timing(&self) -> Timing {
        self.timing
    }

    pub(crate) fn tick(&mut self) {
        self.now += 1;
        // A spell of long delays is forgotten over a few leases.
        if self.now.is_multiple_of(self.timing.lease) {
            self.round_trip = self.round_trip * 3 / 4;
        }
    }

    /// The answer has come to a probe that was sent at this time.
    pub(crate) fn time_probe(&mut self, sent: Tick) {
        self.round_trip = self.round_trip.max(self.now.saturating_sub(sent));
    }

    /// How long a member may be silent. It grows with the delay seen, up to a lease. More is of no use,
    /// since no seat could be kept.
    pub(crate) fn patience(&self) -> Tick {
        self.round_trip.saturating_mul(2).clamp(self.timing.patience(), self.timing.lease)
    }

    pub(crate) fn incarnation(&self, member: Address) -> Incarnation {
        self.incarnations.get(&member).copied().unwrap_or_default()
    }

    pub(crate) fn set_incarnation(&mut self, member: Address, incarnation: Incarnation) {
        self.incarnations.insert(member, incarnation);
    }

    pub(crate) fn has_heard_anyone(&self) -> bool {
        self.has_heard_anyone
    }

    pub(crate) fn note_message(&mut self) {
        self.has_heard_anyone = true;
    }

    /// For a member that a new clerk has inherited.
    pub(crate) fn await_first_answer(&mut self, member: Address) {
        self.unheard.insert(member);
    }

    pub(crate) fn is_unheard(&self, member: Address) -> bool {
        self.unheard.contains(&member)
    }

    /// Says whether this was the first answer of an inherited member.
    pub(crate) fn note_answer(&mut self, member: Address) -> bool {
        self.unheard.remove(&member)
    }

    pub(crate) fn forget(&mut self, member: Address) {
        self.incarnations.remove(&member);
        self.unheard.remove(&member);
    }
}
