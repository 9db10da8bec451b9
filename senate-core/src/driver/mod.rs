//! What runs the members: the settings, the router that every runtime uses, the faults that wrap
//! members and transports, and the two runtimes that need no threads, `sim` and `direct`.

mod clocks;
mod crashes;
mod direct;
mod error;
#[allow(missing_docs, reason = "internal")]
mod footprint;
mod meter;
#[allow(missing_docs, reason = "internal")]
mod network;
#[allow(missing_docs, reason = "internal")]
mod observer;
mod ports;
mod progress;
mod resolved;
#[allow(missing_docs, reason = "internal")]
mod resting;
#[allow(missing_docs, reason = "internal")]
mod router;
mod settings;
#[allow(missing_docs, reason = "internal")]
mod setup;
#[allow(missing_docs, reason = "internal")]
mod sim;
mod threads;

#[cfg(test)]
pub(crate) use crashes::Crashable;
pub use error::{RunError, input_error};
pub use footprint::Allowance;
pub(crate) use network::Arrival;
pub use network::{Faulty, Network};
pub use observer::Observer;
pub use progress::Progress;
#[cfg(feature = "nats")]
pub(crate) use resolved::unsupported;
pub use router::{Hop, Packet, Router, Transport};
pub(crate) use settings::Faults;
pub use settings::{Runtime, Settings};
pub use setup::Setup;
pub use sim::Sim;
pub use threads::{ThreadPlace, ThreadPlan};
