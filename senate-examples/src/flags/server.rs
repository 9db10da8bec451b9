//! The flags that say where a senate's hosts meet.

use std::path::PathBuf;

use clap::Args;
use senate_actors::Cluster;

/// Where a senate's hosts meet.
#[derive(Args)]
#[command(next_help_heading = "The server")]
pub struct ServerFlags {
    /// The NATS server, or clustered servers with commas between them
    #[arg(long, value_name = "URL")]
    nats: String,
    /// The senate's name on that server [default: that of the credentials, or else senate]
    #[arg(long, alias = "name", value_name = "NAME")]
    senate: Option<String>,
    /// A host's key file; needed unless the server is on loopback
    #[arg(long, alias = "key", value_name = "FILE")]
    pub credentials: Option<PathBuf>,
    /// Require TLS, and trust these certificates in place of the system's
    #[arg(long, value_name = "FILE")]
    pub ca: Option<PathBuf>,
}

impl ServerFlags {
    pub fn cluster(&self) -> Cluster {
        let mut cluster = Cluster::new(&self.nats);
        if let Some(name) = &self.senate {
            cluster = cluster.name(name);
        }
        if let Some(file) = &self.credentials {
            cluster = cluster.credentials(file);
        }
        if let Some(file) = &self.ca {
            cluster = cluster.root_certificates(file);
        }
        cluster
    }
}
