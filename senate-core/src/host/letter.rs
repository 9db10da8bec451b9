//! A message between members, as it crosses between hosts. Whatever in it may be large is a *parcel*, which
//! the letter only names. So a parcel crosses once, however many letters share it or are sent again.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::{
    election::{Certificate, Endorsement},
    model::{Catalog, Digest, NodeId, SittingNo, Ticket},
    protocol::{
        message::{
            Address, Census, Incarnation, Message, NodeChange, Opening, Order, Reservation,
            RoundResult, Shared, Warrant,
        },
        sitting::{Returns, Sitting},
    },
};

#[derive(Serialize, Deserialize)]
pub(super) struct Letter {
    pub(super) from: Address,
    pub(super) to: Address,
    pub(super) body: Body,
    pub(super) parcels: SmallVec<[Digest; 2]>,
}

/// A message without its parcels.
#[derive(Serialize, Deserialize)]
pub(super) enum Body {
    Whole(Message),
    Open,
    Down(SittingNo, u32),
    Up,
    Certified,
    Reserve(Box<Reservation>),
    Census(Incarnation, Option<Box<NodeChange>>),
    Order(Ticket, Box<Order>),
    Warrant(Box<Warrant>),
    Catalog,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Parcel {
    Sitting(Arc<Sitting>),
    Down(Arc<Returns>),
    Up(SittingNo, u32, Arc<Returns>),
    Certificate(Arc<Certificate>),
    Census(Arc<Census>),
    Lost(Arc<[NodeId]>),
    Catalog(Arc<Catalog>),
}

pub(super) type Parcels = SmallVec<[Parcel; 2]>;

impl Parcel {
    /// Whether both are known to hold the same, without a look inside.
    pub(super) fn is(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Sitting(a), Self::Sitting(b)) => Arc::ptr_eq(a, b),
            (Self::Down(a), Self::Down(b)) => Arc::ptr_eq(a, b),
            // One member of a host answers for all of it.
            (Self::Up(sitting, round, _), Self::Up(other_sitting, other_round, _)) => {
                (sitting, round) == (other_sitting, other_round)
            }
            (Self::Certificate(a), Self::Certificate(b)) => Arc::ptr_eq(a, b),
            (Self::Census(a), Self::Census(b)) => Arc::ptr_eq(a, b),
            (Self::Lost(a), Self::Lost(b)) => Arc::ptr_eq(a, b),
            (Self::Catalog(a), Self::Catalog(b)) => Arc::ptr_eq(a, b),
            _ => false,
        }
    }

    pub(super) fn endorsements(&self) -> &[Endorsement] {
        match self {
            Self::Down(returns) | Self::Up(.., returns) => &returns.lists().endorsements,
            Self::Certificate(certificate) => &certificate.endorsements,
            _ => &[],
        }
    }
}

impl Body {
    pub(super) fn split(message: Message) -> (Self, Parcels) {
        match message {
            Message::Open(Opening { sitting, shared }) => {
                let parcels = [Parcel::Sitting(sitting.into_inner())]
                    .into_iter()
                    .chain(shared.catalog.map(Parcel::Catalog));
                (Self::Open, parcels.collect())
            }
            Message::Down { sitting, round, result } => {
                (Self::Down(sitting, round), smallvec![Parcel::Down(result.returns.clone())])
            }
            Message::Up { sitting, round, returns } => {
                (Self::Up, smallvec![Parcel::Up(sitting, round, returns.into())])
            }
            Message::Certified(certificate) => {
                (Self::Certified, smallvec![Parcel::Certificate(certificate)])
            }
            Message::Reserve(mut asked) => {
                let parcels = asked.certificate.take().map(Parcel::Certificate);
                (Self::Reserve(asked), parcels.into_iter().collect())
            }
            Message::Census(census, incarnation, change) => {
                (Self::Census(incarnation, change), smallvec![Parcel::Census(census)])
            }
            Message::Order(ticket, mut order) => {
                let lost = Some(std::mem::take(&mut order.lost)).filter(|lost| !lost.is_empty());
                (Self::Order(ticket, order), lost.map(Parcel::Lost).into_iter().collect())
            }
            Message::Warrant(mut warrant) => {
                let parcels = warrant.catalog.take().map(Parcel::Catalog);
                (Self::Warrant(warrant), parcels.into_iter().collect())
            }
            Message::Catalog(catalog) => (Self::Catalog, smallvec![Parcel::Catalog(catalog)]),
            small => (Self::Whole(small), Parcels::new()),
        }
    }

    /// Those that are in no parcel.
    pub(super) fn endorsements(&self) -> &[Endorsement] {
        let certificate = match self {
            Self::Order(_, order) => match &order.action {
                crate::protocol::message::SeatAction::Yield(it) => Some(it),
                _ => None,
            },
            Self::Whole(Message::Report(_, report)) => match &report.status.turn {
                Some(crate::admission::TurnResult::Displaces(it)) => Some(it),
                _ => None,
            },
            _ => None,
        };
        certificate.map_or(&[], |certificate| &certificate.endorsements)
    }

    /// `None` unless `split` could have given these. `host` is the sender's.
    pub(super) fn join(self, parcels: Parcels, host: &Arc<str>) -> Option<Message> {
        let mut parcels = parcels.into_iter();
        Some(match (self, parcels.next(), parcels.next()) {
            (Self::Open, Some(Parcel::Sitting(sitting)), Some(Parcel::Catalog(catalog))) => {
                Message::Open(Opening {
                    sitting: crate::model::Measured::new(sitting),
                    shared: Shared { catalog: Some(catalog), tally: None },
                })
            }
            (Self::Down(sitting, round), Some(Parcel::Down(returns)), None) => Message::Down {
                sitting,
                round,
                result: Arc::new(RoundResult { returns, shared: Shared::default() }),
            },
            (Self::Up, Some(Parcel::Up(sitting, round, returns)), None) => {
                Message::Up { sitting, round, returns: Box::new(Arc::unwrap_or_clone(returns)) }
            }
            (Self::Certified, Some(Parcel::Certificate(certificate)), None) => {
                Message::Certified(certificate)
            }
            (Self::Reserve(mut asked), Some(Parcel::Certificate(certificate)), None) => {
                (asked.certificate, asked.host) = (Some(certificate), Some(host.clone()));
                Message::Reserve(asked)
            }
            (Self::Census(incarnation, change), Some(Parcel::Census(census)), None) => {
                Message::Census(census, incarnation, change)
            }
            (Self::Order(ticket, order), None, None) => Message::Order(ticket, order),
            (Self::Order(ticket, order), Some(Parcel::Lost(lost)), None) => {
                Message::Order(ticket, Box::new(Order { lost, ..*order }))
            }
            (Self::Warrant(warrant), None, None) => Message::Warrant(warrant),
            (Self::Warrant(warrant), Some(Parcel::Catalog(catalog)), None) => {
                Message::Warrant(Box::new(Warrant { catalog: Some(catalog), ..*warrant }))
            }
            (Self::Catalog, Some(Parcel::Catalog(catalog)), None) => Message::Catalog(catalog),
            (Self::Whole(message), None, None) => match Self::split(message) {
                // Hosts keep to lockstep, so the endorsements in gossip have no seals.
                (Self::Whole(message), _) if !matches!(message, Message::Gossip(_)) => message,
                _ => return None,
            },
            _ => return None,
        })
    }
}
