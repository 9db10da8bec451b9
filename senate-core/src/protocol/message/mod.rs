//! Everything that members say to each other or report to the user. A message between members may
//! be lost, repeated or overtaken.

mod address;
mod breakdown;
mod control;
mod counts;
mod event;
mod frame;
mod gossip;
mod kinds;
mod lease;
mod note;
mod outbox;
mod owners;
mod pulse;
mod question;
mod standing;
mod task;

pub use address::Address;
pub use breakdown::Breakdown;
pub use control::Control;
pub(crate) use control::{Brief, Command, Revision};
pub(crate) use counts::Counter;
pub use counts::{Busiest, Counts, Traffic};
pub use event::EventKind;
pub(crate) use event::RawEvent;
pub(crate) use frame::{Codec, Frame};
pub(crate) use gossip::{Gossip, Headed, News, Signature};
pub use kinds::{Message, Opening};
pub(crate) use kinds::{RoundResult, Shared};
pub(crate) use lease::{Functions, IdleLease, Refusal, Reservation, Step};
pub use note::Note;
pub use outbox::{Loss, Outbox};
pub use owners::HostId;
pub(crate) use owners::Owners;
#[cfg(feature = "nats")]
pub(crate) use owners::{PartLayout, Shares, Split};
pub(crate) use pulse::{Identity, Incarnation, Pulse, Tick};
pub(crate) use question::{Answer, Question, Topic};
pub use standing::Reason;
pub(crate) use standing::Standing;
pub(crate) use task::{
    Balance, Census, MemberReport, NodeChange, Order, SeatAction, SittingStatus,
};
