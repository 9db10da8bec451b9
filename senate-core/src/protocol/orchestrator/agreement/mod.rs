//! How ballots reach the other orchestrators, until all endorse one roll (Algorithms 1 and 5).

mod eager;
mod lockstep;
mod log;

use std::sync::Arc;

pub(crate) use eager::Eager;
pub(crate) use lockstep::Lockstep;

use super::orchestration::Orchestration;
use crate::{
    election::Certificate,
    model::TenantId,
    protocol::{
        Timing,
        message::{Address, Message, Opening, Outbox},
        sitting::{Pace, Sitting},
    },
};

/// Set once the sitting has ended.
type Verdict = Option<Arc<Certificate>>;

#[allow(private_interfaces, reason = "only this module looks inside")]
#[cfg_attr(test, derive(Clone, Debug))]
pub(super) enum Agreement {
    Lockstep(Lockstep),
    Eager(Box<Eager>),
}

impl Agreement {
    pub(super) fn open(
        from: Address,
        opening: Opening,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> (Self, Verdict) {
        match opening.sitting.procedure.pace {
            Pace::Lockstep => {
                let (lockstep, verdict) = Lockstep::open(from, opening, own, out);
                (Self::Lockstep(lockstep), verdict)
            }
            Pace::Eager => {
                let (eager, verdict) = Eager::open(opening.sitting, own, out);
                (Self::Eager(Box::new(eager)), verdict)
            }
        }
    }

    #[inline]
    pub(super) fn handle(
        &mut self,
        from: TenantId,
        message: Message,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> Verdict {
        match self {
            Self::Lockstep(lockstep) => lockstep.handle(from, message, own, out),
            Self::Eager(eager) => eager.handle(from, message, own, out),
        }
    }

    /// Passes the certificate on, and gives the rounds that it took.
    pub(super) fn close(self, certificate: &Arc<Certificate>, out: &mut Outbox) -> u32 {
        let pass_on = |to| out.send(Address::Tenant(to), Message::Certified(certificate.clone()));
        match self {
            Self::Lockstep(lockstep) => {
                lockstep.dependants().for_each(pass_on);
                lockstep.round + 1
            }
            Self::Eager(eager) => {
                eager.dependants().for_each(pass_on);
                eager.time + 1
            }
        }
    }

    pub(super) fn tick(
        &mut self,
        id: TenantId,
        sitting: &Sitting,
        timing: Timing,
        out: &mut Outbox,
    ) {
        match self {
            Self::Lockstep(lockstep) => lockstep.tick(sitting, timing, out),
            Self::Eager(eager) => eager.tick(id, out),
        }
    }
}
