//! One senate across processes, with no I/O: who the hosts are, and what passes between them.
//!
//! A *host* runs some of the orchestrators and nodes. Every host reads one `Register` of all that have
//! joined. All that enters or leaves a host passes its `Gateway`, and the host that holds the clerk's lease
//! keeps the clerk at its `Desk`.

mod applicant;
mod charter;
mod desk;
mod entry;
mod envelope;
mod fetch;
mod gateway;
mod holder;
mod letter;
mod liaison;
mod memo;
mod notary;
mod opening;
mod post;
mod register;
mod shelf;

pub use applicant::{Applicant, Role, Signer};
pub use entry::{Keys, Licence, Origin};
pub use envelope::Head;
pub use gateway::{Effects, Gateway, View};
pub use holder::Holder;
pub use memo::Stamp;
pub use opening::Opened;
pub use register::{Card, Register};

use crate::model::ScenarioError;

/// What `senate-actors` needs to carry a host on NATS.
pub mod internal {
    pub use super::{
        Applicant, Card, Effects, Gateway, Head, Holder, Keys, Licence, Opened, Origin, Register,
        Role as HostRole, Signer, Stamp, View, input_error,
    };
}

pub fn input_error(why: impl std::fmt::Display) -> ScenarioError {
    ScenarioError::new(why)
}
