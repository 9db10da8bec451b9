//! Keys for hosts, and the server's configuration for them.

use std::{
    collections::BTreeMap,
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use senate_core::{
    ScenarioError,
    internal::{Keys, Licence, input_error},
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    keys::{KeyFile, Secret, read_secrets},
    subjects::{DEFAULT_SENATE, Subjects, check_name},
};

const AUTHORITY: &str = "authority.secret";
const CONFIGURATION: &str = "nats-server.conf";
const CERTIFICATE: &str = "tls.crt";
const TLS_KEY: &str = "tls.secret";

/// Writes a folder with `HOST.key` for each host, and `nats-server.conf`, which lets each publish only under
/// its own name and read only what is sent to it.
///
/// Written again to the same folder, it adds to what is there, and no key changes.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Credentials {
    /// Each with whether it is a guest.
    hosts: Vec<(String, bool)>,
    senate: Option<String>,
    listen: Option<String>,
    server_names: Vec<String>,
}

/// All that a later run needs.
#[derive(Serialize, Deserialize)]
struct Authority {
    version: u32,
    key: Secret,
    senate: String,
    listen: String,
    server_names: Vec<String>,
    /// By name: its public login key, and whether it is a guest.
    hosts: BTreeMap<String, (String, bool)>,
}

impl Credentials {
    /// With no host yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a host that may also become the clerk, which all others then trust to keep order.
    pub fn host(mut self, name: impl Into<String>) -> Self {
        self.hosts.push((name.into(), false));
        self
    }

    /// Adds a host that can only join a running senate with tenants and nodes of its own.
    pub fn guest(mut self, name: impl Into<String>) -> Self {
        self.hosts.push((name.into(), true));
        self
    }

    /// Sets the senate's name. The default is `senate`.
    pub fn senate(self, name: impl Into<String>) -> Self {
        Self { senate: Some(name.into()), ..self }
    }

    /// Sets the address and port that the server listens on. The default is `127.0.0.1:4222`.
    pub fn listen(self, address: impl Into<String>) -> Self {
        Self { listen: Some(address.into()), ..self }
    }

    /// Has the server require TLS, with a self-signed `tls.crt` for this DNS name or IP address. Call it again
    /// to add another.
    pub fn tls(mut self, server_name: impl Into<String>) -> Self {
        self.server_names.push(server_name.into());
        self
    }

    /// Gives the files that it has made or changed. On Unix, only their owner can read them.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, ScenarioError> {
        let folder = folder.as_ref();
        let cannot_write =
            |why: io::Error| input_error(format!("cannot write in {}: {why}", folder.display()));
        let folder = std::path::absolute(folder).map_err(cannot_write)?;
        let mut authority = self.authority(&folder)?;
        let mut files = Vec::new();
        for (name, is_guest) in &self.hosts {
            files.extend(authority.admit(name, *is_guest, &folder)?);
        }
        if authority.hosts.is_empty() {
            return Err(input_error("name at least one host"));
        }
        if !self.server_names.is_empty() && self.server_names != authority.server_names {
            let made =
                rcgen::generate_simple_self_signed(self.server_names.clone()).map_err(|why| {
                    input_error(format!(
                        "cannot make a certificate for {:?}: {why}",
                        self.server_names
                    ))
                })?;
            files.extend([
                (CERTIFICATE.into(), made.cert.pem()),
                (TLS_KEY.into(), made.signing_key.serialize_pem()),
            ]);
            authority.server_names = self.server_names.clone();
        }
        files.extend([
            (CONFIGURATION.into(), authority.configuration(&folder)),
            (AUTHORITY.into(), format!("{:#}\n", json!(authority))),
        ]);
        fs::create_dir_all(&folder).map_err(cannot_write)?;
        files
            .into_iter()
            .map(|(name, text)| write_private(folder.join(name), &text).map_err(cannot_write))
            .collect()
    }

    fn authority(&self, folder: &Path) -> Result<Authority, ScenarioError> {
        let (path, senate) =
            (folder.join(AUTHORITY), self.senate.as_deref().unwrap_or(DEFAULT_SENATE));
        check_name("senate", senate)?;
        let mut authority = if path.exists() {
            read_secrets(&path, "an authority")?
        } else if folder.join(CONFIGURATION).exists() {
            return Err(input_error(format!(
                "{} has a {CONFIGURATION} without its {AUTHORITY}; choose another folder",
                folder.display()
            )));
        } else {
            let (listen, server_names, hosts) =
                ("127.0.0.1:4222".into(), Vec::new(), BTreeMap::new());
            Authority {
                version: 1,
                key: Secret::new(),
                senate: senate.into(),
                listen,
                server_names,
                hosts,
            }
        };
        if self.senate.as_ref().is_some_and(|name| *name != authority.senate) {
            return Err(input_error(format!(
                "{} is for the senate {:?}",
                folder.display(),
                authority.senate
            )));
        }
        authority.listen = self.listen.clone().unwrap_or(authority.listen);
        match authority
            .listen
            .rsplit_once(':')
            .filter(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok())
        {
            Some(_) => Ok(authority),
            None => Err(input_error(format!(
                "cannot listen on {:?}: give an address and a port, such as 10.0.0.1:4222",
                authority.listen
            ))),
        }
    }
}

impl Authority {
    /// The name and text of the host's key file, unless it has had one.
    fn admit(
        &mut self,
        name: &str,
        is_guest: bool,
        folder: &Path,
    ) -> Result<Option<(String, String)>, ScenarioError> {
        check_name("host", name)?;
        let file = format!("{name}.key");
        // Some file systems ignore case.
        match self.hosts.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            Some((known, (_, was_guest))) if (&**known, *was_guest) == (name, is_guest) => {
                return Ok(None);
            }
            Some((known, (_, was_guest))) => {
                return Err(input_error(format!(
                    "{known:?} already has a key as a {}",
                    if *was_guest { "guest" } else { "host" }
                )));
            }
            None if folder.join(&file).exists() => {
                return Err(input_error(format!(
                    "{} is there already",
                    folder.join(file).display()
                )));
            }
            None => {}
        }
        let (login, signing) = (Secret::new(), Secret::new());
        self.hosts.insert(name.into(), (login.key().public(), is_guest));
        let licence = Licence::new(&self.key.key(), name, &signing.key().public(), is_guest);
        let keys = KeyFile {
            version: 1,
            senate: self.senate.clone(),
            host: name.into(),
            login,
            signing,
            licence,
        };
        Ok(Some((file, format!("{}\n", json!(keys)))))
    }

    /// The server reads JSON too, which spares us its own rules for quoting.
    fn configuration(&self, folder: &Path) -> String {
        let user = |(host, (login, is_guest)): (&String, &(String, bool))| {
            let (publish, subscribe) =
                Subjects { senate: self.senate.clone(), host: host.clone() }.permissions(*is_guest);
            json!({"nkey": login, "permissions": {
                "publish": {"allow": publish},
                "subscribe": {"allow": subscribe},
                "allow_responses": {"max": 1, "expires": "10m"},
            }})
        };
        let mut all = json!({
            "listen": self.listen,
            "ping_interval": "10s",
            "jetstream": {"sync_interval": "always"},
            "authorization": {"users": self.hosts.iter().map(user).collect::<Vec<_>>()},
        });
        if !self.server_names.is_empty() {
            let [certificate, key] =
                [CERTIFICATE, TLS_KEY].map(|name| folder.join(name).display().to_string());
            all["tls"] = json!({"cert_file": certificate, "key_file": key});
        }
        format!("{all:#}\n")
    }
}

/// By way of a new file, so that no moment has it half written or open to others.
fn write_private(path: PathBuf, text: &str) -> io::Result<PathBuf> {
    let (draft, mut options) = (path.with_extension("draft"), OpenOptions::new());
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    let _ = fs::remove_file(&draft);
    options.write(true).create_new(true).open(&draft)?.write_all(text.as_bytes())?;
    fs::rename(draft, &path).map(|()| path)
}
