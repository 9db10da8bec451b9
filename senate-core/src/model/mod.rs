//! What is shared out, and what tenants and the system want from it.

mod amount;
mod catalog;
mod constraint;
mod edit;
mod encoding;
mod error;
mod flow;
mod grid;
mod id_map;
mod ids;
mod keyword;
mod labels;
mod links;
mod names;
mod placement;
mod policy;
mod pools;
mod random;
mod sizes;
mod table;
mod time;
mod utility;

pub use amount::Amount;
pub(crate) use amount::{MAX_UTILITY, Worth};
pub use catalog::Catalog;
pub use constraint::Constraint;
pub(crate) use constraint::Limits;
pub(crate) use edit::{Addition, NodeEdit};
pub(crate) use encoding::{
    Digest, MAX_PAYLOAD, MAX_SIZE, decode_exactly, digest, encode, encoded_size,
};
pub use error::ScenarioError;
pub use flow::{Endpoint, FlowRequest, Path};
pub(crate) use flow::{Routes, Traffic, check_latency, is_within};
pub use grid::Grid;
pub(crate) use grid::{Amounts, Footprint, SparseGrid, add, fits, subtract};
pub use id_map::IdMap;
pub use ids::{FunctionId, LinkId, NodeId, ResourceId, ServiceId, TenantId};
pub(crate) use keyword::keywords;
pub(crate) use labels::{Domains, LabelLimits, Labels, Selector};
pub(crate) use links::{LinkEdit, LinkEntry};
pub(crate) use names::{Names, fold, list_some, unknown};
pub use placement::{Choice, Embedding, Placement};
pub(crate) use placement::{Placements, count_moves, count_nodes};
pub use policy::{BuiltinPolicy, Policy};
pub(crate) use pools::{Hosts, NodeClass, PoolId, Pools, Site};
pub use random::Random;
pub(crate) use random::{mix, share_of};
pub(crate) use sizes::{MAX_FLOWS, MAX_LABELS, MAX_LINKS, MAX_NODES, MAX_RESOURCES, MAX_TENANTS};
pub use table::Rule;
pub(crate) use table::Table;
pub(crate) use time::{Millis, Priority, Terms};
pub use utility::Utility;
