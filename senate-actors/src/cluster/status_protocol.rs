//! What `Cluster::status` asks each host, and what the host answers, as JSON.
//!
//! An *excerpt* is a host's share of the report. It may be larger than the server's largest message,
//! so the host keeps it while the asker downloads it page by page.

use senate_core::internal::{HostId, HostProgress};
use serde::{Deserialize, Serialize};

/// The size of an excerpt's pages, where the server allows as much.
pub(crate) const PAGE: usize = 1 << 19;

#[derive(Serialize, Deserialize)]
pub(crate) enum StatusRequest {
    /// Asks for a `StatusReply`.
    Progress,
    /// Asks for a `StatusReply` with an excerpt of that moment, which also stands in for the hosts
    /// that are `down`.
    Excerpt { down: Vec<HostId> },
    /// Asks for the bytes of an excerpt, from `offset` on.
    Page { excerpt: u64, offset: usize },
}

#[derive(Serialize, Deserialize)]
pub(crate) struct StatusReply {
    pub(crate) nonce: u64,
    pub(crate) progress: HostProgress,
    pub(crate) traffic: NatsTraffic,
    pub(crate) excerpt: Option<ExcerptHandle>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ExcerptHandle {
    pub(crate) number: u64,
    pub(crate) length: usize,
}

/// The fragments of envelopes, as the server carries them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct NatsTraffic {
    pub(crate) sent_messages: u64,
    pub(crate) sent_bytes: u64,
    pub(crate) received_bytes: u64,
}
