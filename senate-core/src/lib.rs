//! The model, election and protocol of Senate, with no threads and no clock.
//!
//! Depend on this crate alone to write a [`Heuristic`] and check it with the [`testkit`]. To run
//! a senate, use `senate-actors`, which re-exports the whole API of this crate. Its page has a tour.
//!
//! ```
//! use senate_core::{Embedding, Request, testkit};
//!
//! fn bargain(request: &mut Request<'_>) -> Option<Embedding> {
//!     request.search().by(|place| place.value() - place.price())
//! }
//!
//! testkit::check_heuristic(|| Box::new(bargain), 0..5).unwrap();
//! ```

mod admission;
mod auction;
mod bidding;
mod central;
mod driver;
mod election;
mod format;
mod graph;
mod heuristic;
#[cfg(feature = "nats")]
#[allow(missing_docs, reason = "internal")]
mod host;
mod model;
mod outcome;
#[allow(missing_docs, reason = "most of it is reached only through `internal`")]
mod protocol;
mod scenario;
mod search;
pub mod testkit;
#[cfg(test)]
mod tests;

pub use admission::Admission;
pub use driver::{Progress, RunError, Runtime, Settings};
pub use election::{Contest, Election, ElectionRule, Entrant};
pub use graph::{Overlay, Shape};
pub use heuristic::{
    Draft, Fate, Heuristic, Measurement, Origin, Proposal, Purpose, Reaction, Request, Verdict,
};
pub use model::{
    Amount, BuiltinPolicy, Catalog, Choice, Constraint, Embedding, Endpoint, ErrorPlace,
    FlowRequest, FunctionId, LinkId, NodeId, Path, Placement, Policy, Random, ResourceId, Rule,
    ScenarioError, ScenarioErrorKind, ServiceId, Utility,
};
pub use outcome::{
    Applied, Difference, Differences, Event, History, LinkOutcome, LinkReport, NodeOutcome,
    NodeReport, Outcome, Placed, PlacementReport, Rejected, Report, Sample, SeatOrigins, Stats,
    Stay, TenantOutcome, TenantReport,
};
pub use protocol::message::{Busiest, EventKind, Reason, Traffic};
pub use protocol::sitting::{Pace, Round, RoundKind, TallyMode};
pub use protocol::{Deployment, NodeHook};
pub use scenario::{
    Arrivals, Change, Family, Flow, FlowEnd, Link, NetworkGraph, Scenario, ScenarioBuilder, Tenant,
};
pub use search::{BuiltinHeuristic, Candidate, Search};

/// What the other Senate crates need from this one. It is not part of the API, and changes in any
/// release.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        central::{Formulation, Role, best_fit, first_come},
        driver::{
            Allowance, Faulty, Hop, Network, Observer, Packet, Router, Setup, Sim, ThreadPlace,
            ThreadPlan, Transport, input_error,
        },
        format::{Record, printable, read_large_toml, read_numbers, read_stream, records},
        heuristic::{MAX_BUNDLE, UserCalls},
        model::{
            Founders, MAX_IMPORTED_TENANTS, MAX_RESOURCES, Rounding, TenantId, Terms,
            bytes_in_units, fold, list_some, parse_rounded,
        },
        outcome::Journal,
        protocol::{
            Member,
            message::{Address, Control, Counts, HostId, Loss, Message, Note, Outbox},
        },
        scenario::{Dispatch, Newcomer, Registry},
        testkit::workbench::Workbench,
    };
    #[cfg(feature = "nats")]
    pub use crate::{
        host::internal::*,
        outcome::{Excerpt, ExcerptScope, ExcerptSource},
    };
}
