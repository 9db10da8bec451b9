//! The NATS server that the hosts of one senate share: how to reach it, and what is kept on it.

mod connection;
mod credentials;
mod host;
mod inquiry;
mod keys;
mod records;
mod status;
mod subjects;

use std::path::PathBuf;

pub(crate) use connection::{Connection, on_own_thread, runtime};
pub use credentials::Credentials;
pub use host::Host;
pub(crate) use inquiry::{Ask, PAGE, Pulse, Traffic};
pub(crate) use records::{Hitch, Records};
pub use status::{ClusterStatus, HostStatus};
pub(crate) use subjects::{Kind, Subjects};

/// Where a senate's hosts meet: a NATS server with JetStream, and the senate's name on it.
///
/// Values are checked when it is used.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cluster {
    urls: String,
    name: Option<String>,
    credentials: Option<PathBuf>,
    root_certificates: Option<PathBuf>,
}

impl Cluster {
    /// The server at this `nats://` or `tls://` URL, or clustered servers with commas between their URLs.
    /// Without [`credentials`](Self::credentials), they must be on loopback.
    pub fn new(urls: impl Into<String>) -> Self {
        Self { urls: urls.into(), name: None, credentials: None, root_certificates: None }
    }

    /// Sets the senate's name, of up to 64 letters, digits, `-` and `_`. Senates of different names do not
    /// meet. The default is the one in the credentials, or else `senate`.
    pub fn name(self, name: impl Into<String>) -> Self {
        Self { name: Some(name.into()), ..self }
    }

    /// Uses a host's key file, as [`Credentials`] writes it.
    pub fn credentials(self, file: impl Into<PathBuf>) -> Self {
        Self { credentials: Some(file.into()), ..self }
    }

    /// Requires TLS, and trusts the certificates in this PEM file in place of the system's.
    pub fn root_certificates(self, file: impl Into<PathBuf>) -> Self {
        Self { root_certificates: Some(file.into()), ..self }
    }
}
