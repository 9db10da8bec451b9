//! What the user tells a member.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{
    embed::{Measurement, Plan},
    model::{Addition, LinkEdit, Millis, NodeEdit, NodeId, TenantId, Terms},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// For the clerk: the founders are all there.
    Start,
    /// For the clerk, which takes each up once the one before has settled and its time has come.
    Command(Option<Millis>, Command),
    /// For the clerk: whom is it waiting for?
    Inquire,
    /// For the clerk: an injected crash has struck.
    Crashed(TenantId),
    /// For an orchestrator: crash after this many more messages, or with `None` restart.
    CrashAfter(Option<u64>),
    /// For an orchestrator, which holds it until the clerk says it is due. It is private to the
    /// tenant, and never crosses a network.
    #[serde(skip)]
    Revise(Revision),
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Command {
    Admit(Vec<(TenantId, Terms)>),
    Release(TenantId),
    /// The tenant has handed its orchestrator one more revision.
    Revise(TenantId),
    /// With the rows of the links that come up with it.
    AddNode(NodeEdit, Vec<NodeId>),
    /// With whether both its ends are there.
    AddLink(LinkEdit, bool),
    FailLink(NodeId),
    ResizeNode(NodeEdit),
    Add(Addition),
    /// With the most placements that may move.
    Reconvene(u32),
    /// Nothing but its time.
    Advance,
    DrainNode(NodeId),
    /// Its links go down with it.
    FailNode(NodeId),
    /// Finds out whether these can be reached.
    Check(Vec<TenantId>),
    /// Finds out whether the dropped can be reached.
    CheckDropped,
}

#[derive(Clone)]
pub enum Revision {
    Replan { plan: Plan, keep_heuristic: bool },
    Measure(Measurement),
}

impl fmt::Debug for Revision {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Revision")
    }
}
