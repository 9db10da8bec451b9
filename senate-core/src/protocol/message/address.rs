//! Who sends and receives messages.

use serde::{Deserialize, Serialize};

use crate::model::{NodeId, TenantId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Address {
    Clerk,
    Node(NodeId),
    Tenant(TenantId),
    /// The handle, or the runtime on its behalf. It only sends, and nothing from it is lost.
    User,
}
