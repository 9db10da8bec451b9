//! Reaches the server, with an error that names the cause where that fails.

use std::{
    future::{Ready, ready},
    path::Path,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use async_nats::{
    Client, ClientError, ConnectError, ConnectErrorKind, ConnectOptions, Event, Request,
    RequestErrorKind, ServerError, connection::State,
};
use futures_util::FutureExt;
use senate_core::{
    RunError, ScenarioError, ScenarioErrorKind,
    internal::{HostRecord, Register, Signer, input_error},
};
use tokio::sync::watch;

use super::{
    keys::{KeyFile, Secret, read_secrets},
    location::Cluster,
    subjects::{DEFAULT_SENATE, SubjectKind, Subjects, check_name},
};

/// With 2.9.10 and three replicas, several clients win the same compare-and-swap.
const OLDEST_SERVER: (i64, i64, i64) = (2, 15, 1);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
const PING_INTERVAL: Duration = Duration::from_secs(5);
const RECONNECT_DELAY: Duration = Duration::from_millis(100);
const PROBE_TIMEOUT: Duration = Duration::from_secs(2);

/// Takes each line that an operator should see.
pub(crate) type NoticeCallback = Arc<dyn Fn(&str) + Send + Sync>;

/// What a probe has found out about one process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum ProbeResult {
    Running,
    /// Nobody listens under its name, or another process does.
    Gone,
    /// It is still connected, or may be, but does not answer.
    Silent,
}

pub(crate) struct Connection {
    pub(crate) client: Client,
    pub(crate) subjects: Subjects,
    pub(crate) signer: Signer,
    /// The URLs, for errors.
    pub(crate) servers: String,
    /// What the server has refused. It says so only in passing, and the call itself succeeds.
    denial: watch::Receiver<Option<String>>,
}

impl Connection {
    /// Without a `name`, the host has the one in the credentials, or else `default_name`.
    pub(crate) async fn open(
        cluster: &Cluster,
        name: Option<&str>,
        default_name: &str,
        on_notice: NoticeCallback,
    ) -> Result<Self, RunError> {
        let key_file: Option<KeyFile> = match &cluster.credentials {
            Some(path) => Some(read_secrets(path, "a host's key file")?),
            None => None,
        };
        let keyed_senate = key_file.as_ref().map(|keys| &*keys.senate);
        let keyed_host = key_file.as_ref().map(|keys| &*keys.host);
        let subjects = Subjects {
            senate: choose_name("senate", cluster.name.as_deref(), keyed_senate, DEFAULT_SENATE)?,
            host: choose_name("host", name, keyed_host, default_name)?,
        };
        let addresses = cluster.addresses()?;
        if let Some(path) = &cluster.credentials
            && is_open_to_others(path)
        {
            on_notice(&format!("other users can read {}; run chmod 600 on it", path.display()));
        }
        let urls: Vec<_> =
            addresses.iter().map(|address| address.as_url_str().trim_end_matches('/')).collect();
        let servers = urls.join(", ");

        let (denials, denial) = watch::channel(None);
        let events =
            ClientEvents { servers: servers.clone(), denials, on_notice, is_gone: false.into() };
        let options = connect_options(cluster, &subjects, key_file.as_ref())?
            .event_callback(move |event| events.handle(event));
        // A boxed future keeps the client's large state out of every caller's.
        let client = match options.connect(addresses).boxed_local().await {
            Ok(client) => client,
            Err(why) => return Err(explain_failure(&why, &servers, keyed_host)),
        };
        check_version(&client, &servers)?;
        let signer = new_signer(&subjects.host, key_file)?;
        Ok(Self { client, subjects, signer, servers, denial })
    }

    pub(crate) fn is_up(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    pub(crate) fn empty_register(&self) -> Register {
        let authority = self.signer.licence.as_ref().map(|licence| licence.authority.clone());
        Register::new(authority, self.signer.keys.clone())
    }

    /// This process's record, unless it has yet to join or another has taken its name.
    pub(crate) fn own_record<'a>(&self, register: &'a Register) -> Option<&'a HostRecord> {
        register.find(&self.signer.name).filter(|host| host.nonce == self.signer.nonce)
    }

    /// Ends the work early if the server denies anything meanwhile.
    pub(crate) async fn unless_denied<T>(
        &self,
        work: impl Future<Output = Result<T, RunError>>,
    ) -> Result<T, RunError> {
        let mut denial = self.denial.clone();
        tokio::select! {
            biased;
            Ok(why) = denial.wait_for(Option::is_some) => {
                Err(RunError::Unreachable(why.clone().unwrap_or_default()))
            }
            result = work.boxed_local() => result,
        }
    }

    /// Returns whether the client has taken the message. It may still be lost.
    pub(crate) async fn publish(&self, subject: &str, payload: Vec<u8>) -> bool {
        self.client.publish(subject.to_owned(), payload.into()).boxed().await.is_ok()
    }

    pub(super) async fn request(
        &self,
        host: &str,
        kind: SubjectKind,
        payload: Vec<u8>,
        timeout: Duration,
    ) -> Result<Vec<u8>, RequestErrorKind> {
        let request = Request::new().payload(payload.into()).timeout(Some(timeout));
        match self.client.send_request(self.subjects.to(host, kind), request).boxed().await {
            Ok(answer) => Ok(answer.payload.into()),
            Err(why) => Err(why.kind()),
        }
    }

    /// Asks whether the process that drew this nonce is running.
    pub(crate) async fn probe(&self, host: &str, nonce: u64) -> ProbeResult {
        match self.request(host, SubjectKind::Probe, Vec::new(), PROBE_TIMEOUT).await {
            Ok(answer) if answer == nonce.to_le_bytes() => ProbeResult::Running,
            Ok(_) | Err(RequestErrorKind::NoResponders) => ProbeResult::Gone,
            Err(_) => ProbeResult::Silent,
        }
    }
}

fn choose_name(
    what: &str,
    given: Option<&str>,
    in_key: Option<&str>,
    default: &str,
) -> Result<String, ScenarioError> {
    if let (Some(given), Some(in_key)) = (given, in_key)
        && given != in_key
    {
        return Err(input_error(format!(
            "the credentials are for the {what} {in_key:?}, and not {given:?}"
        )));
    }
    let name = given.or(in_key).unwrap_or(default);
    check_name(what, name)?;
    Ok(name.into())
}

#[cfg(unix)]
fn is_open_to_others(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|metadata| metadata.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_open_to_others(_: &Path) -> bool {
    false
}

fn connect_options(
    cluster: &Cluster,
    subjects: &Subjects,
    key_file: Option<&KeyFile>,
) -> Result<ConnectOptions, ScenarioError> {
    let mut options = ConnectOptions::new()
        .name(format!("senate {} host {}", subjects.senate, subjects.host))
        .custom_inbox_prefix(subjects.inbox_of(&subjects.host))
        .connection_timeout(CONNECT_TIMEOUT)
        .ping_interval(PING_INTERVAL)
        .reconnect_delay_callback(
            |attempts| if attempts > 1 { RECONNECT_DELAY } else { Duration::ZERO },
        );
    if let Some(keys) = key_file {
        options = options.nkey(keys.login.0.clone());
    }
    if let Some(path) = &cluster.root_certificates {
        if let Err(why) = path.metadata() {
            return Err(ScenarioError::of_kind(
                ScenarioErrorKind::Io,
                format!("cannot read {}: {why}", path.display()),
            )
            .about_file(path));
        }
        options = options.add_root_certificates(path.clone()).require_tls(true);
    }
    Ok(options)
}

/// `keyed_host` is the host that the credentials are for, if there are any.
fn explain_failure(why: &ConnectError, servers: &str, keyed_host: Option<&str>) -> RunError {
    let is_refused = why.kind() == ConnectErrorKind::AuthorizationViolation;
    RunError::Unreachable(match keyed_host {
        Some(host) if is_refused => format!("the server at {servers} refuses the key of {host:?}"),
        None if is_refused => format!("the server at {servers} refuses a host without credentials"),
        _ => format!("cannot reach a NATS server at {servers}: {why}"),
    })
}

fn check_version(client: &Client, servers: &str) -> Result<(), RunError> {
    let (major, minor, patch) = OLDEST_SERVER;
    if client.is_server_compatible(major, minor, patch) {
        return Ok(());
    }
    let version = client.server_info().version;
    Err(RunError::Unreachable(format!(
        "the server at {servers} is too old: it is version {version:?}, and Senate needs {major}.{minor}.{patch} or later"
    )))
}

/// A host without credentials draws a key for this process alone.
fn new_signer(name: &str, key_file: Option<KeyFile>) -> Result<Signer, RunError> {
    let nonce = getrandom::u64()
        .map_err(|why| RunError::Stopped(format!("no key could be drawn: {why}")))?;
    let (secret, licence) = match key_file {
        Some(keys) => (keys.signing, Some(keys.licence)),
        None => (Secret::new(), None),
    };
    Ok(Signer { name: name.into(), nonce, keys: Arc::new(secret.key()), licence })
}

/// Turns the client's events into notices and denials.
struct ClientEvents {
    servers: String,
    denials: watch::Sender<Option<String>>,
    on_notice: NoticeCallback,
    is_gone: AtomicBool,
}

impl ClientEvents {
    fn handle(&self, event: Event) -> Ready<()> {
        let servers = &self.servers;
        match event {
            Event::Disconnected => self.set_gone(true),
            Event::Connected => self.set_gone(false),
            Event::ServerError(ServerError::Other(why))
                if why.contains("Permissions Violation") =>
            {
                self.deny(format!("the server at {servers} denies this host what it needs: {why}"));
            }
            // As it tries to reconnect, the client passes on only the words.
            Event::ClientError(ClientError::Other(why))
                if why == ConnectErrorKind::AuthorizationViolation.to_string() =>
            {
                self.deny(format!("the server at {servers} no longer accepts this host's key"));
            }
            _ => {}
        }
        ready(())
    }

    fn set_gone(&self, is_gone: bool) {
        let was_gone = self.is_gone.swap(is_gone, Relaxed);
        if is_gone && !was_gone {
            (self.on_notice)(&format!("the server at {} is gone; waiting for it", self.servers));
        } else if was_gone && !is_gone {
            (self.on_notice)("the server is back");
        }
    }

    fn deny(&self, why: String) {
        self.denials.send_replace(Some(why));
    }
}
