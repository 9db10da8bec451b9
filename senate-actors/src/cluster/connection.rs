//! Reaching the server, with an error that names the cause where that fails.

use std::{net::IpAddr, path::Path, sync::Arc, time::Duration};

use async_nats::{
    Client, ClientError, ConnectErrorKind, ConnectOptions, Event, Request, RequestErrorKind,
    ServerAddr, ServerError, connection::State,
};
use senate_core::{
    RunError, ScenarioError,
    internal::{Register, Signer, input_error},
};
use tokio::{runtime::Runtime, sync::watch};

use super::{
    Cluster, Kind, Subjects,
    keys::{KeyFile, Secret, read_secrets},
    subjects::{DEFAULT_SENATE, check_name},
};

/// With 2.9.10 and three replicas, several clients win the same compare-and-swap.
const OLDEST_SERVER: (i64, i64, i64) = (2, 15, 1);
const RECONNECT: Duration = Duration::from_millis(100);
/// How long a host may take to answer a probe.
const PROBE: Duration = Duration::from_secs(2);

pub(crate) struct Connection {
    pub(crate) client: Client,
    pub(crate) subjects: Subjects,
    pub(crate) signer: Signer,
    /// For errors.
    pub(crate) servers: String,
    /// What the server has refused. It says so only in passing, and the call itself succeeds.
    denial: watch::Receiver<Option<String>>,
}

pub(crate) fn runtime() -> Result<Runtime, RunError> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|why| RunError::Stopped(format!("its network thread could not start: {why}")))
}

/// The caller may be inside a runtime, where no other can block.
pub(crate) fn on_own_thread<T: Send>(
    work: impl AsyncFnOnce() -> Result<T, RunError> + Send,
) -> Result<T, RunError> {
    let stopped = |why: &dyn ToString| {
        RunError::Stopped(format!("its network thread ended: {}", why.to_string()))
    };
    std::thread::scope(|scope| {
        let thread =
            std::thread::Builder::new().spawn_scoped(scope, || runtime()?.block_on(work()));
        thread.map_err(|why| stopped(&why))?.join().map_err(|_| stopped(&"it panicked"))?
    })
}

impl Cluster {
    /// Without a `host`, its name is the one in the credentials, or else `unnamed`.
    pub(crate) async fn connect(
        &self,
        (host, unnamed): (Option<&str>, &str),
        on_notice: Arc<dyn Fn(&str) + Send + Sync>,
    ) -> Result<Connection, RunError> {
        let keys: Option<KeyFile> = self
            .credentials
            .as_deref()
            .map(|path| read_secrets(path, "a host's key file"))
            .transpose()?;
        let subjects = Subjects {
            senate: choose(
                "senate",
                self.name.as_deref(),
                keys.as_ref().map(|it| &*it.senate),
                DEFAULT_SENATE,
            )?,
            host: choose("host", host, keys.as_ref().map(|it| &*it.host), unnamed)?,
        };
        let addresses = self.addresses()?;
        if let Some(path) = self.credentials.as_deref().filter(|path| is_open_to_others(path)) {
            on_notice(&format!("other users can read {}; run chmod 600 on it", path.display()));
        }
        let servers = addresses
            .iter()
            .map(|it| it.as_url_str().trim_end_matches('/'))
            .collect::<Vec<_>>()
            .join(", ");
        let (denied, denial) = watch::channel(None);
        let mut options = ConnectOptions::new()
            .name(format!("senate {} host {}", subjects.senate, subjects.host))
            .custom_inbox_prefix(subjects.inbox_of(&subjects.host))
            .connection_timeout(Duration::from_secs(3))
            .ping_interval(Duration::from_secs(5))
            .reconnect_delay_callback(
                |attempts| if attempts > 1 { RECONNECT } else { Duration::ZERO },
            )
            .event_callback(follow_events(servers.clone(), denied, on_notice));
        options = keys.iter().fold(options, |options, keys| options.nkey(keys.login.0.clone()));
        if let Some(path) = &self.root_certificates {
            std::fs::metadata(path)
                .map_err(|why| input_error(format!("cannot read {}: {why}", path.display())))?;
            options = options.add_root_certificates(path.clone()).require_tls(true);
        }
        let client = options.connect(addresses).await.map_err(|why| {
            RunError::Unreachable(match (why.kind(), &keys) {
                (ConnectErrorKind::AuthorizationViolation, None) => {
                    format!("the server at {servers} refuses a host without credentials")
                }
                (ConnectErrorKind::AuthorizationViolation, Some(keys)) => {
                    format!("the server at {servers} refuses the key of {:?}", keys.host)
                }
                _ => format!("cannot reach a NATS server at {servers}: {why}"),
            })
        })?;
        let (major, minor, patch) = OLDEST_SERVER;
        if !client.is_server_compatible(major, minor, patch) {
            let version = client.server_info().version;
            return Err(RunError::Unreachable(format!(
                "the server at {servers} is too old: it is version {version:?}, and Senate needs {major}.{minor}.{patch} or later"
            )));
        }
        let signer = Signer {
            name: subjects.host.clone(),
            nonce: getrandom::u64()
                .map_err(|why| RunError::Stopped(format!("no key could be drawn: {why}")))?,
            keys: Arc::new(
                keys.as_ref().map_or_else(Secret::new, |keys| keys.signing.clone()).key(),
            ),
            licence: keys.map(|keys| keys.licence),
        };
        Ok(Connection { client, subjects, signer, servers, denial })
    }

    /// No error quotes a URL that may hold a password.
    fn addresses(&self) -> Result<Vec<ServerAddr>, ScenarioError> {
        if self.urls.contains('@') {
            return Err(input_error(
                "the server's URL may not hold a user, password or token; use a key file from `senate credentials`",
            ));
        }
        let check = |url: &str| {
            let is_usable = |it: &ServerAddr| !it.is_websocket() && !it.host().is_empty();
            let address = url.trim().parse().ok().filter(is_usable);
            let address = address.ok_or_else(|| {
                input_error(format!(
                    "{url:?} is not a URL such as nats://127.0.0.1:4222 or tls://HOST:4222"
                ))
            })?;
            let is_loopback = address.host().eq_ignore_ascii_case("localhost")
                || address.host().parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
            if !is_loopback && self.credentials.is_none() {
                return Err(input_error(format!(
                    "{url:?} is not on loopback, so it needs credentials; `senate credentials` makes them"
                )));
            }
            Ok(address)
        };
        self.urls.split(',').map(check).collect()
    }
}

fn choose(
    what: &str,
    given: Option<&str>,
    in_key: Option<&str>,
    default: &str,
) -> Result<String, ScenarioError> {
    if let Some((given, in_key)) = given.zip(in_key).filter(|(given, in_key)| given != in_key) {
        return Err(input_error(format!(
            "the credentials are for the {what} {in_key:?}, and not {given:?}"
        )));
    }
    let name = given.or(in_key).unwrap_or(default);
    check_name(what, name).map(|()| name.into())
}

#[cfg(unix)]
fn is_open_to_others(path: &Path) -> bool {
    use std::os::unix::fs::PermissionsExt;
    path.metadata().is_ok_and(|it| it.permissions().mode() & 0o077 != 0)
}

#[cfg(not(unix))]
fn is_open_to_others(_: &Path) -> bool {
    false
}

fn follow_events(
    servers: String,
    denied: watch::Sender<Option<String>>,
    on_notice: Arc<dyn Fn(&str) + Send + Sync>,
) -> impl Fn(Event) -> std::future::Ready<()> + Send + Sync {
    let is_gone = parking_lot::Mutex::new(false);
    move |event| {
        let turns = |gone: bool| std::mem::replace(&mut *is_gone.lock(), gone) != gone;
        match event {
            Event::Disconnected if turns(true) => {
                on_notice(&format!("the server at {servers} is gone; waiting for it"))
            }
            Event::Connected if turns(false) => on_notice("the server is back"),
            Event::ServerError(ServerError::Other(why))
                if why.contains("Permissions Violation") =>
            {
                denied.send_replace(Some(format!(
                    "the server at {servers} denies this host what it needs: {why}"
                )));
            }
            // As it tries to reconnect, the client passes on only the words.
            Event::ClientError(ClientError::Other(why))
                if why == ConnectErrorKind::AuthorizationViolation.to_string() =>
            {
                denied.send_replace(Some(format!(
                    "the server at {servers} no longer accepts this host's key"
                )));
            }
            _ => {}
        }
        std::future::ready(())
    }
}

impl Connection {
    pub(crate) fn is_up(&self) -> bool {
        self.client.connection_state() == State::Connected
    }

    pub(crate) fn empty_register(&self) -> Register {
        Register::new(
            self.signer.licence.as_ref().map(|it| it.authority.clone()),
            self.signer.keys.clone(),
        )
    }

    /// Ends early if the server denies anything meanwhile.
    pub(crate) async fn unless_denied<T>(
        &self,
        work: impl Future<Output = Result<T, RunError>>,
    ) -> Result<T, RunError> {
        let mut denial = self.denial.clone();
        tokio::select! {
            biased;
            Ok(why) = denial.wait_for(Option::is_some) => Err(RunError::Unreachable(why.clone().unwrap_or_default())),
            result = work => result,
        }
    }

    /// `None` if the process with that nonce is still connected, or may be, but does not answer.
    pub(crate) async fn probe(&self, host: &str, nonce: u64) -> Option<bool> {
        match self
            .client
            .send_request(self.subjects.to(host, Kind::Probe), Request::new().timeout(Some(PROBE)))
            .await
        {
            Ok(answer) => Some(*answer.payload == nonce.to_le_bytes()),
            Err(why) => (why.kind() == RequestErrorKind::NoResponders).then_some(false),
        }
    }
}
