//! How ballots reach the other orchestrators, until all endorse one roll (Algorithms 1 and 5).
//!
//! A step returns the certificate once the sitting has ended.

mod eager;
mod lockstep;
mod log;

use std::sync::Arc;

pub(crate) use eager::Eager;
pub(crate) use lockstep::Lockstep;

use super::orchestration::Orchestration;
use crate::{
    election::{Certificate, View},
    model::TenantId,
    protocol::{
        Timing,
        message::{Address, Message, Opening, Outbox},
        sitting::{Minutes, Pace, Sitting, Tally},
    },
};

#[cfg_attr(test, derive(Clone, Debug))]
pub(super) enum Agreement {
    Lockstep(Box<Lockstep>),
    Eager(Box<Eager>),
}

impl Agreement {
    pub(super) fn open(
        from: Address,
        opening: Opening,
        own: &mut Orchestration,
        out: &mut Outbox,
    ) -> (Self, Option<Arc<Certificate>>) {
        match opening.sitting.procedure.pace {
            Pace::Lockstep => {
                let (lockstep, certificate) = Lockstep::open(from, opening, own, out);
                (Self::Lockstep(Box::new(lockstep)), certificate)
            }
            Pace::Eager => {
                let (eager, certificate) = Eager::open(opening.sitting.into_inner(), own, out);
                (Self::Eager(Box::new(eager)), certificate)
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
    ) -> Option<Arc<Certificate>> {
        match self {
            Self::Lockstep(lockstep) => lockstep.handle(from, message, own, out),
            Self::Eager(eager) => eager.handle(from, message, own, out),
        }
    }

    /// The round that the member has reached, or its logical time in eager pace.
    pub(super) fn round(&self) -> u32 {
        match self {
            Self::Lockstep(lockstep) => lockstep.round,
            Self::Eager(eager) => eager.time,
        }
    }

    /// The tally, if the member keeps one of its own.
    pub(super) fn tally(&self) -> Option<&Arc<Tally>> {
        match self {
            Self::Lockstep(lockstep) => lockstep.tally.as_ref(),
            Self::Eager(_) => None,
        }
    }

    /// In eager pace, the ballots that have reached the member.
    pub(super) fn view(&self) -> Option<&View> {
        match self {
            Self::Lockstep(_) => None,
            Self::Eager(eager) => Some(&eager.log.view),
        }
    }

    /// Only the root of a committee in lockstep has them.
    pub(super) fn minutes(&self) -> Option<Box<Minutes>> {
        match self {
            Self::Lockstep(lockstep) if lockstep.is_root() => lockstep.tally.as_ref()?.minutes(),
            _ => None,
        }
    }

    /// Passes the certificate on, and gives the rounds that it took.
    pub(super) fn close(self, certificate: &Arc<Certificate>, out: &mut Outbox) -> u32 {
        match self {
            Self::Lockstep(lockstep) => {
                for child in lockstep.dependants() {
                    out.send(Address::Tenant(child), Message::Certified(certificate.clone()));
                }
                lockstep.round + 1
            }
            Self::Eager(eager) => {
                for neighbour in eager.dependants() {
                    out.send(Address::Tenant(neighbour), Message::Certified(certificate.clone()));
                }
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
