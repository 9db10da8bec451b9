//! The model, election and protocol of Senate, with no threads and no clock.
//!
//! Depend on this crate alone to write a [`Heuristic`] and check it with the [`testkit`]. To run
//! a senate, use `senate-actors`, which re-exports everything here.

mod election;
mod embed;
mod file;
mod model;
mod outcome;
mod overlay;
#[allow(missing_docs, reason = "most of it is reached only through `internal`")]
mod protocol;
mod repack;
mod runtime;
mod scenario;
pub mod testkit;

pub use election::Election;
pub use embed::{BuiltinHeuristic, Draft, Heuristic, Measurement, Reaction, Request};
pub use model::{
    Amount, BuiltinPolicy, Catalog, Choice, Constraint, Embedding, FunctionId, NodeId, Placement,
    Policy, Random, ResourceId, Rule, ScenarioError, ServiceId, Utility,
};
pub use outcome::{
    Event, EventKind, NodeOutcome, Outcome, Placed, Reason, Rejected, Round, RoundKind, Stats,
    TenantOutcome,
};
pub use overlay::{Overlay, Shape};
pub use protocol::{Deployment, NodeHook, Pace, TallyMode};
pub use runtime::{RunError, Runtime, Settings};
pub use scenario::{Change, Family, Scenario, ScenarioBuilder, Tenant};

/// What the other Senate crates need from this one. It is not part of the API, and changes in any
/// release.
#[doc(hidden)]
pub mod internal {
    pub use crate::{
        file::{read_numbers, read_text},
        model::TenantId,
        outcome::Journal,
        protocol::{
            Address, Clerk, Codec, Command, Counts, Frame, Machine, Message, Node, Note,
            Orchestrator, Outbox, Revision,
        },
        runtime::{
            Action, Courier, Desk, Founding, Network, Observer, Parcel, Place, Rewiring, Seating,
            Sim, Tuning, Workbench, best_fit, first_come,
        },
        scenario::{Formulation, Role},
    };
}
