use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::output;

#[derive(Args)]
pub struct Credentials {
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

impl Credentials {
    pub fn execute(self) -> Result<()> {
        type Builder = senate_actors::Credentials;
        let mut all = self.hosts.into_iter().fold(Builder::new(), Builder::host);
        all = self.guest.into_iter().fold(all, Builder::guest);
        all = self.senate.into_iter().fold(all, Builder::senate);
        all = self.listen.into_iter().fold(all, Builder::listen);
        let files = self.tls.into_iter().fold(all, Builder::tls).write(self.out)?;
        let line = |file: &PathBuf| output::printable(&file.display().to_string());
        output::to_stdout(|out| files.iter().try_for_each(|file| writeln!(out, "{}", line(file))))
    }
}
