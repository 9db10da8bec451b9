//! Which server a process connects to, and with which keys.

use std::{net::IpAddr, path::PathBuf};

use async_nats::ServerAddr;
use senate_core::{ScenarioError, internal::input_error};

/// Where a senate's hosts meet: a NATS server with JetStream, and the senate's name on it.
///
/// Values are checked when it is used.
#[derive(Clone, Debug)]
#[must_use]
pub struct Cluster {
    urls: String,
    pub(super) name: Option<String>,
    pub(super) credentials: Option<PathBuf>,
    pub(super) root_certificates: Option<PathBuf>,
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

    /// Uses a host's key file, as [`Credentials`](crate::Credentials) writes it.
    pub fn credentials(self, file: impl Into<PathBuf>) -> Self {
        Self { credentials: Some(file.into()), ..self }
    }

    /// Requires TLS, and trusts the certificates in this PEM file in place of the system's.
    pub fn root_certificates(self, file: impl Into<PathBuf>) -> Self {
        Self { root_certificates: Some(file.into()), ..self }
    }

    pub(super) fn addresses(&self) -> Result<Vec<ServerAddr>, ScenarioError> {
        // This comes first, so that no later error quotes a URL with a password.
        if self.urls.contains('@') {
            return Err(input_error(
                "the server's URL may not hold a user, password or token; use a key file from `senate credentials`",
            ));
        }
        let mut addresses = Vec::new();
        for url in self.urls.split(',') {
            let address = parse_address(url)?;
            if !is_loopback(address.host()) && self.credentials.is_none() {
                return Err(input_error(format!(
                    "{url:?} is not on loopback, so it needs credentials; `senate credentials` makes them"
                )));
            }
            addresses.push(address);
        }
        Ok(addresses)
    }
}

fn parse_address(url: &str) -> Result<ServerAddr, ScenarioError> {
    match url.trim().parse::<ServerAddr>() {
        Ok(address) if !address.is_websocket() && !address.host().is_empty() => Ok(address),
        _ => Err(input_error(format!(
            "{url:?} is not a URL such as nats://127.0.0.1:4222 or tls://HOST:4222"
        ))),
    }
}

fn is_loopback(host: &str) -> bool {
    host.eq_ignore_ascii_case("localhost") || host.parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
}
