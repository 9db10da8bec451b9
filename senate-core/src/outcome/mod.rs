//! What a senate has decided, as its user sees it.

mod awaiting;
mod bottleneck;
mod difference;
mod display;
mod entry;
mod event;
#[cfg(feature = "nats")]
#[allow(missing_docs, reason = "internal")]
mod excerpt;
mod explain;
mod history;
#[allow(missing_docs, reason = "internal")]
mod journal;
mod link;
mod listeners;
mod node;
mod obstacles;
mod queries;
mod recorder;
mod report;
mod serialize;
mod state;
mod stats;
mod tenant;

pub use difference::{Difference, Differences};
pub use event::Event;
#[cfg(feature = "nats")]
pub use excerpt::{Excerpt, ExcerptScope, ExcerptSource};
pub use history::{History, Sample};
pub use journal::Journal;
pub use link::LinkOutcome;
pub use node::NodeOutcome;
pub use report::{Applied, LinkReport, NodeReport, PlacementReport, Report, Stay, TenantReport};
pub use state::Outcome;
pub use stats::{Rejected, SeatOrigins, Stats};
pub use tenant::{Placed, TenantOutcome};
