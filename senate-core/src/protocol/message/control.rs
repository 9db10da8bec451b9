//! What the user tells a member.

use std::{fmt, sync::Arc};

use serde::{Deserialize, Serialize};

use super::{Address, IdleLease, Incarnation, Owners, Tick};
use crate::{
    heuristic::{Measurement, Plan},
    model::{Addition, Catalog, Epoch, LinkEdit, Millis, NodeEdit, NodeId, TenantId, Terms},
};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Control {
    /// For the clerk: the founders are all there.
    Start,
    /// For the clerk, which takes each up once the one before has settled and its time has come.
    Command(Option<Millis>, Command),
    /// For the clerk: whom is it waiting for?
    Inquire,
    /// For the clerk: it is to find out now whether this member can be reached.
    Check(TenantId),
    /// For the clerk: it is lost, and a new one takes its place.
    Succeed(Box<Brief>),
    /// For the driver's wrapper around an orchestrator or a node, which never sees it: the member stops after
    /// this many more messages, or with `None` goes on.
    CrashAfter(Option<u64>),
    /// An orchestrator or a node starts again, with no memory.
    Restart(Incarnation),
    /// For the clerk: these members' host is gone, so it need not wait to find them silent.
    Absent(Vec<Address>),
    /// For the clerk, which shapes each sitting's tree by it.
    Owners(Arc<Owners>),
    /// An orchestrator or a node gives up all that it holds. Its driver then stops it.
    Leave,
    /// For the wrapper around a member on a host: the member ticks, and the host's clock is at this time.
    Tick(Tick),
    /// From that wrapper to the host: the member has only these leases to keep after that tick.
    Rest(Tick, Vec<IdleLease>),
    /// From the wrapper to the host: a resting member is needed.
    Wake,
    /// For the wrapper: the member has its leases back, as they now are.
    Resume(Vec<IdleLease>),
    /// For an orchestrator, which holds it until the clerk has taken up the command with this number. It
    /// is private to the tenant, and never crosses a network.
    #[serde(skip)]
    Revise(u64, Revision),
}

/// What the user has asked for so far. A new clerk learns all else from the members.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Brief {
    pub(crate) epoch: Epoch,
    pub(crate) commands: u64,
    pub(crate) now: Millis,
    pub(crate) catalog: Arc<Catalog>,
    /// For each row, whether it should be up.
    pub(crate) up: Vec<bool>,
    /// The tenants that have not been released, in id order.
    pub(crate) wanted: Vec<TenantId>,
    /// Those whose orchestrators have not stopped.
    pub(crate) present: Vec<(TenantId, Terms)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Command {
    Admit(Vec<(TenantId, Terms)>),
    Release(TenantId),
    /// The tenant has handed its orchestrator a revision.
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
    /// Finds out whether these, and all nodes, can be reached.
    Check(Vec<TenantId>),
    /// Finds out whether the dropped can be reached.
    CheckDropped,
    /// A host is in touch, for the first time or again. Its members that the clerk has missed, or has never
    /// known, come in empty.
    Adopt {
        unknown: Vec<(TenantId, Terms)>,
        known: Vec<Address>,
    },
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
