//! The NATS server that the hosts of one senate share: how to reach it, and what is kept on it.

mod check;
mod connection;
mod credentials;
mod host;
mod keys;
mod location;
mod runtime;
mod status;
mod status_protocol;
mod store;
mod subjects;

pub(crate) use connection::{Connection, NoticeCallback, ProbeResult};
pub use credentials::Credentials;
pub use host::Host;
pub use location::Cluster;
pub(crate) use runtime::network_runtime;
pub use status::{ClusterStatus, HostStatus};
pub(crate) use status_protocol::{ExcerptHandle, NatsTraffic, PAGE, StatusReply, StatusRequest};
pub(crate) use store::{Store, StoreError, retry};
pub(crate) use subjects::{SubjectKind, Subjects};
