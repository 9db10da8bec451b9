//! Keys for hosts, and the server's configuration for them.

use std::{
    collections::BTreeMap,
    fs::{self, OpenOptions},
    io::{self, Write},
    path::{Path, PathBuf},
};

use senate_core::{
    ScenarioError, ScenarioErrorKind,
    internal::{Keys, Licence, input_error},
};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{
    keys::{KeyFile, Secret, read_secrets},
    subjects::{DEFAULT_SENATE, Subjects, check_name},
};

const DEFAULT_LISTEN: &str = "127.0.0.1:4222";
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
    hosts: Vec<NewHost>,
    senate: Option<String>,
    listen: Option<String>,
    server_names: Vec<String>,
}

#[derive(Clone, Debug)]
struct NewHost {
    name: String,
    is_guest: bool,
}

/// A file that is yet to be written. Nothing is written until all has been checked.
struct NewFile {
    name: String,
    text: String,
}

/// The file `authority.secret`, which holds all that a later run needs.
#[derive(Serialize, Deserialize)]
struct Authority {
    version: u32,
    key: Secret,
    senate: String,
    listen: String,
    server_names: Vec<String>,
    /// For each name, the host's public login key and whether it is a guest.
    hosts: BTreeMap<String, (String, bool)>,
}

impl Credentials {
    /// Starts with no host.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a host that may also become the clerk, which all others then trust to keep order.
    pub fn host(mut self, name: impl Into<String>) -> Self {
        self.hosts.push(NewHost { name: name.into(), is_guest: false });
        self
    }

    /// Adds a host that can only join a running senate with tenants and nodes of its own.
    pub fn guest(mut self, name: impl Into<String>) -> Self {
        self.hosts.push(NewHost { name: name.into(), is_guest: true });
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

    /// Returns the files that it has made or changed. On Unix, only their owner can read them.
    ///
    /// # Errors
    ///
    /// Fails if the folder cannot be read or written, if its authority is damaged or conflicts with what is
    /// asked, if it would have no host, or if a name or the address to listen on is invalid.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>, ScenarioError> {
        let folder = folder.as_ref();
        let cannot_write = |why: io::Error| {
            ScenarioError::of_kind(
                ScenarioErrorKind::Io,
                format!("cannot write in {}: {why}", folder.display()),
            )
            .about_file(folder)
        };
        let folder = std::path::absolute(folder).map_err(cannot_write)?;
        let files = self.new_files(&folder)?;
        fs::create_dir_all(&folder).map_err(cannot_write)?;
        let mut written = Vec::new();
        for file in files {
            let path = folder.join(file.name);
            write_private(&path, &file.text).map_err(cannot_write)?;
            written.push(path);
        }
        Ok(written)
    }

    fn new_files(&self, folder: &Path) -> Result<Vec<NewFile>, ScenarioError> {
        let mut authority = Authority::load_or_create(folder, self.senate.as_deref())?;
        if let Some(listen) = &self.listen {
            authority.listen = listen.clone();
        }
        check_listen(&authority.listen)?;

        let mut files = Vec::new();
        for host in &self.hosts {
            check_name("host", &host.name)?;
            if !authority.has_key_for(host)? {
                files.push(authority.issue_key(host, folder)?);
            }
        }
        if authority.hosts.is_empty() {
            return Err(input_error("name at least one host"));
        }
        let names = &self.server_names;
        if !names.is_empty() && *names != authority.server_names {
            let made = rcgen::generate_simple_self_signed(names.clone()).map_err(|why| {
                input_error(format!("cannot make a certificate for {names:?}: {why}"))
            })?;
            files.push(NewFile { name: CERTIFICATE.into(), text: made.cert.pem() });
            files.push(NewFile { name: TLS_KEY.into(), text: made.signing_key.serialize_pem() });
            authority.server_names = names.clone();
        }
        files.push(NewFile {
            name: CONFIGURATION.into(),
            text: authority.server_configuration(folder),
        });
        files.push(NewFile { name: AUTHORITY.into(), text: format!("{:#}\n", json!(authority)) });
        Ok(files)
    }
}

impl Authority {
    fn load_or_create(folder: &Path, senate: Option<&str>) -> Result<Self, ScenarioError> {
        let senate_name = senate.unwrap_or(DEFAULT_SENATE);
        check_name("senate", senate_name)?;
        let path = folder.join(AUTHORITY);
        if path.exists() {
            let authority: Self = read_secrets(&path, "an authority")?;
            if senate.is_some_and(|name| name != authority.senate) {
                return Err(ScenarioError::of_kind(
                    ScenarioErrorKind::Conflict,
                    format!("{} is for the senate {:?}", folder.display(), authority.senate),
                ));
            }
            return Ok(authority);
        }
        if folder.join(CONFIGURATION).exists() {
            return Err(ScenarioError::of_kind(
                ScenarioErrorKind::Conflict,
                format!(
                    "{} has a {CONFIGURATION} without its {AUTHORITY}; choose another folder",
                    folder.display()
                ),
            ));
        }
        Ok(Self {
            version: 1,
            key: Secret::new(),
            senate: senate_name.into(),
            listen: DEFAULT_LISTEN.into(),
            server_names: Vec::new(),
            hosts: BTreeMap::new(),
        })
    }

    /// Fails if the name has a key of the other kind. Some file systems ignore case, so it also fails if
    /// a name that differs only in case has one.
    fn has_key_for(&self, host: &NewHost) -> Result<bool, ScenarioError> {
        for (name, &(_, is_guest)) in &self.hosts {
            if *name == host.name && is_guest == host.is_guest {
                return Ok(true);
            }
            if name.eq_ignore_ascii_case(&host.name) {
                let kind = if is_guest { "guest" } else { "host" };
                return Err(ScenarioError::of_kind(
                    ScenarioErrorKind::RepeatedName,
                    format!("{name:?} already has a key as a {kind}"),
                ));
            }
        }
        Ok(false)
    }

    fn issue_key(&mut self, host: &NewHost, folder: &Path) -> Result<NewFile, ScenarioError> {
        let file_name = format!("{}.key", host.name);
        let path = folder.join(&file_name);
        if path.exists() {
            return Err(ScenarioError::of_kind(
                ScenarioErrorKind::Conflict,
                format!("{} is there already", path.display()),
            ));
        }
        let login = Secret::new();
        let signing = Secret::new();
        self.hosts.insert(host.name.clone(), (login.key().public(), host.is_guest));
        let licence =
            Licence::new(&self.key.key(), &host.name, &signing.key().public(), host.is_guest);
        let keys = KeyFile {
            version: 1,
            senate: self.senate.clone(),
            host: host.name.clone(),
            login,
            signing,
            licence,
        };
        Ok(NewFile { name: file_name, text: format!("{}\n", json!(keys)) })
    }

    /// The server reads JSON too, which spares us its own rules for quoting.
    fn server_configuration(&self, folder: &Path) -> String {
        let mut users = Vec::new();
        for (host, (login, is_guest)) in &self.hosts {
            let subjects = Subjects { senate: self.senate.clone(), host: host.clone() };
            users.push(json!({"nkey": login, "permissions": {
                "publish": {"allow": subjects.writable(*is_guest)},
                "subscribe": {"allow": subjects.readable()},
                "allow_responses": {"max": 1, "expires": "10m"},
            }}));
        }
        let mut configuration = json!({
            "listen": self.listen,
            "ping_interval": "10s",
            "jetstream": {"sync_interval": "always"},
            "authorization": {"users": users},
        });
        if !self.server_names.is_empty() {
            let path = |name| folder.join(name).display().to_string();
            configuration["tls"] =
                json!({"cert_file": path(CERTIFICATE), "key_file": path(TLS_KEY)});
        }
        format!("{configuration:#}\n")
    }
}

fn check_listen(listen: &str) -> Result<(), ScenarioError> {
    match listen.rsplit_once(':') {
        Some((address, port)) if !address.is_empty() && port.parse::<u16>().is_ok() => Ok(()),
        _ => Err(input_error(format!(
            "cannot listen on {listen:?}: give an address and a port, such as 10.0.0.1:4222"
        ))),
    }
}

/// It writes a new file and renames that, so that the file is never half written or open to others.
fn write_private(path: &Path, text: &str) -> io::Result<()> {
    let draft = path.with_extension("draft");
    // An earlier run may have left one behind.
    let _ = fs::remove_file(&draft);
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options.open(&draft)?.write_all(text.as_bytes())?;
    fs::rename(draft, path)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_authority_as_version_1_wrote_it_is_read() {
        let stored = json!({
            "version": 1,
            "key": Secret::new().0,
            "senate": "east",
            "listen": "127.0.0.1:4222",
            "server_names": ["localhost"],
            "hosts": {"one": ["UBSY", false], "shop": ["UD5W", true]},
        });
        let authority: Authority = serde_json::from_value(stored.clone()).unwrap();
        let guest = NewHost { name: "shop".into(), is_guest: true };
        assert!(authority.has_key_for(&guest).unwrap());
        assert_eq!(json!(authority), stored);
    }
}
