//! Takes the large parts out of a message, and puts them back. A kind of message that is not named
//! here crosses whole.

use std::{mem::take, sync::Arc};

use serde::{Deserialize, Serialize};

use crate::{
    admission::TurnResult,
    election::{Certificate, Endorsement},
    model::{Catalog, NodeId, SittingNo},
    protocol::{
        message::{Address, Census, Message, Opening, RoundResult, SeatAction, Shared},
        sitting::Returns,
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Attachment {
    Opening(Opening),
    Down(SittingNo, u32, Arc<Returns>),
    Up(SittingNo, u32, Arc<Returns>),
    Certificate(Arc<Certificate>),
    Census(Arc<Census>),
    LostNodes(Arc<[NodeId]>),
    Catalog(Arc<Catalog>),
}

impl Attachment {
    /// Whether both are known to hold the same, without a look inside.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Opening(a), Self::Opening(b)) => Arc::ptr_eq(&a.sitting, &b.sitting),
            (Self::Down(_, round, a), Self::Down(_, other_round, b)) => {
                round == other_round && Arc::ptr_eq(a, b)
            }
            // A member answers each round once, and only one member's answers are compared.
            (Self::Up(sitting, round, _), Self::Up(other_sitting, other_round, _)) => {
                sitting == other_sitting && round == other_round
            }
            (Self::Certificate(a), Self::Certificate(b)) => Arc::ptr_eq(a, b),
            (Self::Census(a), Self::Census(b)) => Arc::ptr_eq(a, b),
            (Self::LostNodes(a), Self::LostNodes(b)) => Arc::ptr_eq(a, b),
            (Self::Catalog(a), Self::Catalog(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    /// The sitting that it is part of, if any.
    pub(super) fn sitting(&self) -> Option<SittingNo> {
        match self {
            Self::Opening(opening) => Some(opening.sitting.number),
            Self::Down(sitting, ..) | Self::Up(sitting, ..) => Some(*sitting),
            Self::Certificate(certificate) => Some(certificate.sitting),
            _ => None,
        }
    }

    /// Tells apart the committees of one sitting. `member` is the one on this host that sends or gets the
    /// attachment. A round does not name its committee, but it enters and leaves a host at one member.
    pub(super) fn committee(&self, member: Address) -> Option<Address> {
        match self {
            Self::Opening(opening) => opening.sitting.roster.first().copied().map(Address::Tenant),
            Self::Down(..) | Self::Up(..) => Some(member),
            Self::Certificate(certificate) => {
                certificate.endorsements.first().map(|first| Address::Tenant(first.by))
            }
            _ => None,
        }
    }

    pub(super) fn is_up(&self) -> bool {
        matches!(self, Self::Up(..))
    }

    pub(super) fn returns_mut(&mut self) -> Option<&mut Arc<Returns>> {
        match self {
            Self::Down(.., returns) | Self::Up(.., returns) => Some(returns),
            _ => None,
        }
    }

    pub(super) fn endorsements(&self) -> &[Endorsement] {
        match self {
            Self::Down(.., returns) | Self::Up(.., returns) => &returns.lists().endorsements,
            Self::Certificate(certificate) => &certificate.endorsements,
            _ => &[],
        }
    }
}

/// The certificate in what `detach` leaves of a message.
pub(super) fn certificate_in(rest: Option<&Message>) -> Option<&Certificate> {
    match rest? {
        Message::Order(_, order) => match &order.action {
            SeatAction::Yield(certificate) => Some(certificate),
            _ => None,
        },
        Message::Report(_, report) => match &report.status.turn {
            Some(TurnResult::Displaces(certificate)) => Some(certificate),
            _ => None,
        },
        _ => None,
    }
}

/// Splits a message into its small rest, if it has one, and its attachments.
pub(super) fn detach(mut message: Message) -> (Option<Message>, Vec<Attachment>) {
    let attachment = match &mut message {
        Message::Open(opening) => {
            // The catalogue outlasts many sittings, so it has a digest of its own.
            let catalog = take(&mut opening.shared).catalog;
            let mut attachments = vec![Attachment::Opening(opening.clone())];
            if let Some(catalog) = catalog {
                attachments.push(Attachment::Catalog(catalog));
            }
            return (None, attachments);
        }
        Message::Down { sitting, round, result } => {
            return (None, vec![Attachment::Down(*sitting, *round, result.returns.clone())]);
        }
        Message::Up { sitting, round, returns } => {
            return (None, vec![Attachment::Up(*sitting, *round, Arc::new(take(&mut **returns)))]);
        }
        Message::Certified(certificate) => {
            return (None, vec![Attachment::Certificate(certificate.clone())]);
        }
        Message::Catalog(catalog) => return (None, vec![Attachment::Catalog(catalog.clone())]),

        Message::Reserve(reservation) => {
            reservation.certificate.take().map(Attachment::Certificate)
        }
        Message::Vouched(status) => status.catalog.take().map(Attachment::Catalog),
        Message::Order(_, order) if !order.lost.is_empty() => {
            Some(Attachment::LostNodes(take(&mut order.lost)))
        }
        Message::Census(census, ..)
            if !census.dropped.is_empty() || !census.priorities.is_empty() =>
        {
            let without_lists =
                Arc::new(Census { dropped: Vec::new(), priorities: Vec::new(), ..**census });
            Some(Attachment::Census(std::mem::replace(census, without_lists)))
        }
        _ => None,
    };
    (Some(message), Vec::from_iter(attachment))
}

/// The reverse of `detach`. It returns `None` for parts that do not belong together.
pub(super) fn reattach(rest: Option<Message>, attachments: Vec<Attachment>) -> Option<Message> {
    let mut attachments = attachments.into_iter();
    let mut message = match rest {
        Some(rest) => check_is_small(rest)?,
        None => whole_message(attachments.next()?)?,
    };
    for attachment in attachments {
        match (&mut message, attachment) {
            (Message::Open(opening), Attachment::Catalog(catalog)) => {
                opening.shared.catalog = Some(catalog);
            }
            (Message::Reserve(reservation), Attachment::Certificate(certificate)) => {
                reservation.certificate = Some(certificate);
            }
            (Message::Vouched(status), Attachment::Catalog(catalog)) => {
                status.catalog = Some(catalog);
            }
            (Message::Order(_, order), Attachment::LostNodes(lost)) => order.lost = lost,
            (Message::Census(census, ..), Attachment::Census(whole)) => *census = whole,
            _ => return None,
        }
    }
    Some(message)
}

/// Refuses a rest that holds endorsements where `certificate_in` does not look, since nobody would
/// have checked their signatures. That includes gossip, which hosts never send.
fn check_is_small(rest: Message) -> Option<Message> {
    match detach(rest) {
        (Some(Message::Gossip(_)), _) => None,
        (rest, attachments) if attachments.is_empty() => rest,
        _ => None,
    }
}

fn whole_message(attachment: Attachment) -> Option<Message> {
    match attachment {
        Attachment::Opening(opening) => Some(Message::Open(opening)),
        Attachment::Down(sitting, round, returns) => {
            let result = Arc::new(RoundResult { returns, shared: Shared::default() });
            Some(Message::Down { sitting, round, result })
        }
        Attachment::Up(sitting, round, returns) => {
            Some(Message::Up { sitting, round, returns: Box::new(Arc::unwrap_or_clone(returns)) })
        }
        Attachment::Certificate(certificate) => Some(Message::Certified(certificate)),
        Attachment::Catalog(catalog) => Some(Message::Catalog(catalog)),
        Attachment::Census(_) | Attachment::LostNodes(_) => None,
    }
}
