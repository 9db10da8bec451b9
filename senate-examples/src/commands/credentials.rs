//! `senate credentials`.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;
use senate_actors::pages::printable;

use crate::output;

#[derive(Args)]
pub struct CredentialsCommand {
    /// Hosts that may also become the clerk
    #[arg(value_name = "HOST")]
    hosts: Vec<String>,
    /// A host that can only join with tenants and nodes of its own; repeatable
    #[arg(long, value_name = "HOST")]
    guest: Vec<String>,
    /// The folder to write; what an earlier run left there is added to
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The senate's name [default: senate]
    #[arg(long, alias = "name", value_name = "NAME")]
    senate: Option<String>,
    /// Where the server listens [default: 127.0.0.1:4222]
    #[arg(long, value_name = "ADDRESS:PORT")]
    listen: Option<String>,
    /// Require TLS, with a self-signed certificate for these names or addresses of the server
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    tls: Vec<String>,
}

impl CredentialsCommand {
    pub fn execute(self) -> Result<()> {
        let mut credentials = senate_actors::Credentials::new();
        for host in self.hosts {
            credentials = credentials.host(host);
        }
        for guest in self.guest {
            credentials = credentials.guest(guest);
        }
        if let Some(name) = self.senate {
            credentials = credentials.senate(name);
        }
        if let Some(address) = self.listen {
            credentials = credentials.listen(address);
        }
        for name in self.tls {
            credentials = credentials.tls(name);
        }
        for file in credentials.write(self.out)? {
            output::print(&(printable(&file.display().to_string()) + "\n"))?;
        }
        Ok(())
    }
}
