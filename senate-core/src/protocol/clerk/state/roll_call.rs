//! An idle clerk would never miss a member that holds nothing. So once in each lease it asks them all
//! whether they are there.

use std::collections::BTreeSet;

use crate::protocol::{
    message::{Address, Tick},
    timing::Timing,
};

#[derive(Default)]
#[cfg_attr(test, derive(Clone, Debug))]
pub(crate) struct RollCall {
    idle_ticks: Tick,
    unanswered: BTreeSet<Address>,
}

impl RollCall {
    /// Lets an idle tick pass, and gives those to probe now. `everyone` is asked as a roll call starts.
    pub(crate) fn tick(
        &mut self,
        timing: Timing,
        everyone: &dyn Fn() -> Vec<Address>,
    ) -> Vec<Address> {
        self.idle_ticks += 1;
        let Some(waited) = self.idle_ticks.checked_sub(timing.lease) else { return Vec::new() };
        if waited == 0 {
            self.unanswered.extend(everyone());
        } else if waited < timing.unease() {
            return Vec::new();
        }
        self.unanswered.iter().copied().collect()
    }

    pub(crate) fn note_answer(&mut self, member: Address) {
        self.unanswered.remove(&member);
    }

    /// Ends the roll call if all have answered or the patience has run out, and gives those who have not.
    pub(crate) fn take_silent(&mut self, timing: Timing, patience: Tick) -> BTreeSet<Address> {
        let Some(waited) = self.idle_ticks.checked_sub(timing.lease) else {
            return BTreeSet::new();
        };
        if !self.unanswered.is_empty() && waited <= patience {
            return BTreeSet::new();
        }
        std::mem::take(self).unanswered
    }
}
