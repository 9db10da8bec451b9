//! How a test holds, drops and releases messages.

use super::{
    Stepper,
    barriers::{Barrier, Direction},
    member::MemberName,
};
use crate::model::ScenarioError;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Ways {
    One,
    Both,
}

/// Holding and dropping messages.
///
/// A member is given by its name, as [`MemberName`] describes. A later call for the same two members replaces
/// an earlier one. It covers the tenant that has the name at the time of the call, and no later namesake.
impl Stepper {
    /// Keeps back the messages between two members, in both directions, until they are released. That covers
    /// the messages already in flight.
    ///
    /// # Errors
    ///
    /// It fails if a name is no member's or is several members', or if both names are one member's.
    pub fn hold(
        &mut self,
        a: impl Into<MemberName>,
        b: impl Into<MemberName>,
    ) -> Result<(), ScenarioError> {
        self.set_barrier(&a.into(), &b.into(), Ways::Both, Some(Barrier::Hold))
    }

    /// [`hold`](Self::hold), for one direction only.
    ///
    /// # Errors
    ///
    /// It fails as `hold` does.
    pub fn hold_one_way(
        &mut self,
        from: impl Into<MemberName>,
        to: impl Into<MemberName>,
    ) -> Result<(), ScenarioError> {
        self.set_barrier(&from.into(), &to.into(), Ways::One, Some(Barrier::Hold))
    }

    /// Loses the messages between two members, in both directions, until they are released. That covers the
    /// messages already in flight, held or not. It starts the timers, so that members send again.
    ///
    /// To lose only what is in flight now, call [`release`](Self::release) straight afterwards.
    ///
    /// # Errors
    ///
    /// It fails as [`hold`](Self::hold) does.
    pub fn drop_messages(
        &mut self,
        a: impl Into<MemberName>,
        b: impl Into<MemberName>,
    ) -> Result<(), ScenarioError> {
        self.set_barrier(&a.into(), &b.into(), Ways::Both, Some(Barrier::Drop))
    }

    /// [`drop_messages`](Self::drop_messages), for one direction only.
    ///
    /// # Errors
    ///
    /// It fails as [`hold`](Self::hold) does.
    pub fn drop_one_way(
        &mut self,
        from: impl Into<MemberName>,
        to: impl Into<MemberName>,
    ) -> Result<(), ScenarioError> {
        self.set_barrier(&from.into(), &to.into(), Ways::One, Some(Barrier::Drop))
    }

    /// Ends any hold or drop between two members. The next steps deliver the held messages, in an order drawn
    /// from the seed.
    ///
    /// # Errors
    ///
    /// It fails as [`hold`](Self::hold) does.
    pub fn release(
        &mut self,
        a: impl Into<MemberName>,
        b: impl Into<MemberName>,
    ) -> Result<(), ScenarioError> {
        self.set_barrier(&a.into(), &b.into(), Ways::Both, None)
    }

    /// Ends every hold and drop.
    pub fn release_all(&mut self) {
        self.barriers.lower_all(&mut self.sim);
        self.patience.note_interference(self.sim.network.now());
    }

    fn set_barrier(
        &mut self,
        from: &MemberName,
        to: &MemberName,
        ways: Ways,
        barrier: Option<Barrier>,
    ) -> Result<(), ScenarioError> {
        let (from, to) = self.direction(from, to)?;
        let both = [(from, to), (to, from)];
        let directions = if ways == Ways::Both { &both[..] } else { &both[..1] };
        for &direction in directions {
            match barrier {
                Some(barrier) => self.barriers.raise(direction, barrier, &mut self.sim),
                None => self.barriers.lower(direction, &mut self.sim),
            }
        }
        if barrier == Some(Barrier::Drop) {
            self.sim.expect_faults();
        }
        self.patience.note_interference(self.sim.network.now());
        Ok(())
    }

    fn direction(&self, from: &MemberName, to: &MemberName) -> Result<Direction, ScenarioError> {
        let sender = self.names.member(from)?;
        let receiver = self.names.member(to)?;
        if sender == receiver {
            let member = self.names.member_name(sender);
            return Err(ScenarioError::new(format!("name two members, and not {member:?} twice")));
        }
        Ok((sender, receiver))
    }
}
