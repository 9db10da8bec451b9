//! The state machines of orchestrators, nodes and the clerk. They take messages and ticks in, and
//! hand messages and notes out; the runtimes only carry those.

mod alternatives;
mod bidder;
mod certificate;
mod clerk;
mod codec;
mod eager;
mod ledger;
mod lockstep;
mod market;
mod membership;
mod message;
mod node;
mod orchestrator;
mod outbox;
mod returns;
mod sitting;
mod tally;
mod tenure;
#[cfg(test)]
mod tests;
mod timing;
mod voter;

pub(crate) use certificate::Certificate;
pub(crate) use clerk::CommandKind;
pub use clerk::{Clerk, Command};
pub use codec::{Codec, Frame};
pub use ledger::{Deployment, NodeHook};
pub(crate) use ledger::{Lease, cost_of};
pub use message::{Address, Message};
pub(crate) use message::{NodeChange, Opening, Reservation};
pub use node::Node;
pub use orchestrator::{Orchestrator, Revision};
pub(crate) use orchestrator::{RevisionKind, Standing};
pub(crate) use outbox::Happening;
pub use outbox::{Counter, Counts, Machine, Note, Outbox};
pub(crate) use returns::Returns;
pub use sitting::{Pace, TallyMode};
pub(crate) use sitting::{Procedure, Sitting, SittingNo};
pub(crate) use tally::{Phase, Tally};
pub(crate) use timing::Timing;
