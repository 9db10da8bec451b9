//! What every runtime shares, and the two that need no threads: `sim` and `direct`.

mod clocks;
mod crashes;
mod direct;
mod error;
#[allow(missing_docs, reason = "internal")]
mod footprint;
mod meter;
#[allow(missing_docs, reason = "internal")]
mod network;
mod ports;
mod settings;
#[allow(missing_docs, reason = "internal")]
mod setup;
#[allow(missing_docs, reason = "internal")]
mod sim;
mod threads;

pub(crate) use crashes::Crashable;
pub use error::RunError;
pub use footprint::Allowance;
pub use network::{Framer, Network, Packet};
pub(crate) use settings::Faults;
pub use settings::{ProgressCallback, Runtime, Settings, with_progress};
pub use setup::Setup;
pub use sim::{Observer, Sim};
pub use threads::Place;
