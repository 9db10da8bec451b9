//! Who sends and receives messages.

use serde::{Deserialize, Serialize};

use crate::model::{NodeId, TenantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Address {
    Clerk,
    Node(NodeId),
    Tenant(TenantId),
    /// The handle, or the runtime on its behalf. Nothing from it is lost. Members write to it only on a host.
    User,
}
