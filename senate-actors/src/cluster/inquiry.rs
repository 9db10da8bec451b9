//! What `Cluster::status` asks each host, as JSON.

use senate_core::internal::{HostId, View};
use serde::{Deserialize, Serialize};

/// The size of an excerpt's pieces, where the server allows as much.
pub(crate) const PAGE: usize = 1 << 19;

#[derive(Serialize, Deserialize)]
pub(crate) enum Ask {
    /// For a `Pulse`.
    Pulse,
    /// For a `Pulse` with an excerpt of that moment. These hosts are down.
    Excerpt(Vec<HostId>),
    /// For the bytes of the excerpt with this number, from this one on.
    Page(u64, usize),
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Pulse {
    pub(crate) nonce: u64,
    pub(crate) view: View,
    pub(crate) traffic: Traffic,
    /// Its number and length.
    pub(crate) excerpt: Option<(u64, usize)>,
}

/// The envelopes' pieces, as the server carries them.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Traffic {
    pub(crate) sent_messages: u64,
    pub(crate) sent_bytes: u64,
    pub(crate) received_bytes: u64,
}
