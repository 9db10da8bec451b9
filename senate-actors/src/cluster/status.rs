//! The state of a whole senate, gathered from its hosts.

use std::{collections::BTreeMap, sync::Arc, time::Duration};

use futures_util::future::join_all;
use senate_core::{
    Outcome, RunError,
    internal::{Excerpt, HostId, HostRecord, Register, Settlement},
};
use serde::Serialize;
use tokio::time::{Instant, sleep};

use super::{
    connection::{Connection, ProbeResult},
    location::Cluster,
    runtime::block_on_own_thread,
    status_protocol::{StatusReply, StatusRequest},
    store::{Store, retry},
    subjects::SubjectKind,
};

/// How long a host may take to say how far it has come.
const PROGRESS_TIMEOUT: Duration = Duration::from_secs(1);
/// An excerpt explains every tenant that has no seat, which may take long.
const EXCERPT_TIMEOUT: Duration = Duration::from_secs(600);
const RETRY_DELAY: Duration = Duration::from_millis(25);

/// A settled senate across hosts. It serialises as the report of an [`Outcome`], with `hosts` added.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct ClusterStatus {
    /// Every node, and the tenants of the hosts that [publish](crate::Host::publish) them. Where two hosts have
    /// a tenant of one name, the later one is listed as `HOST/NAME`. It has a bound only if all hosts publish.
    #[serde(flatten)]
    pub outcome: Outcome,
    /// Every host that has joined, by name.
    pub hosts: BTreeMap<String, HostStatus>,
}

/// One host of a [`ClusterStatus`]. The counts are since its process started, and 0 if it is down.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct HostStatus {
    /// Whether it is running, and in touch with the clerk.
    pub up: bool,
    /// Whether it has the clerk.
    pub clerk: bool,
    /// Whether the outcome lists its tenants.
    pub publishes: bool,
    /// NATS messages that it has sent to other hosts.
    pub sent_messages: u64,
    /// Their size.
    pub sent_bytes: u64,
    /// The size of those that it has received.
    pub received_bytes: u64,
}

impl Cluster {
    /// Waits for up to `wait` until the senate is running and has settled, with every loss of a host noticed.
    /// It blocks, and does not join the senate.
    ///
    /// # Errors
    ///
    /// - [`RunError::Unreachable`] if the server cannot be reached or used, or no host runs by the end of `wait`.
    /// - [`RunError::NoAgreement`] if hosts run, but have not settled by then.
    /// - [`RunError::Input`] if the URL, the senate's name or the credentials cannot be used.
    pub fn status(&self, wait: Duration) -> Result<ClusterStatus, RunError> {
        let deadline = Instant::now().checked_add(wait);
        block_on_own_thread(async || {
            let on_notice = Arc::new(|notice: &str| tracing::warn!(notice));
            let connection = Connection::open(self, None, "status", on_notice).await?;
            connection.unless_denied(wait_for_status(&connection, deadline)).await
        })
    }
}

/// Names what the senate is waiting for. It is empty if no host runs.
type WaitingFor = Vec<String>;

struct RunningHost<'a> {
    record: &'a HostRecord,
    reply: StatusReply,
}

fn reply_of<'a>(running: &'a [RunningHost<'_>], host: HostId) -> Option<&'a StatusReply> {
    let host = running.iter().find(|running| running.record.id == host)?;
    Some(&host.reply)
}

async fn wait_for_status(
    connection: &Connection,
    deadline: Option<Instant>,
) -> Result<ClusterStatus, RunError> {
    let mut store = None;
    let mut register = connection.empty_register();
    loop {
        if store.is_none() {
            store = Store::open(connection, false).await?;
        }
        let mut waiting_for = WaitingFor::new();
        if let Some(store) = &store {
            store.check_last_writer(connection, &register).await?;
            retry(connection, async || store.catch_up(&mut register).await).await?;
            match gather_status(connection, &register).await {
                Ok(status) => return Ok(status),
                Err(names) => waiting_for = names,
            }
        }
        if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
            if !waiting_for.is_empty() {
                return Err(RunError::no_agreement(waiting_for));
            }
            return Err(RunError::Unreachable(format!(
                "no host of the senate {:?} is running at {}",
                connection.subjects.senate, connection.servers
            )));
        }
        sleep(RETRY_DELAY).await;
    }
}

async fn gather_status(
    connection: &Connection,
    register: &Register,
) -> Result<ClusterStatus, WaitingFor> {
    let ask = |host| ask_for_reply(connection, host, &StatusRequest::Progress, PROGRESS_TIMEOUT);
    let replies = join_all(register.present_hosts().map(ask)).await;
    let mut running = Vec::new();
    for (record, reply) in register.present_hosts().zip(replies) {
        if let Some(reply) = reply {
            running.push(RunningHost { record, reply });
        }
    }
    let settlement = agreed_settlement(register, &running)?;
    let Some(outcome) = gather_outcome(connection, register, &running, settlement).await else {
        return Err(vec!["a pause between changes".into()]);
    };

    let mut hosts = BTreeMap::new();
    for host in register.hosts() {
        let reply = reply_of(&running, host.id);
        let traffic = reply.map(|reply| reply.traffic).unwrap_or_default();
        let status = HostStatus {
            up: reply.is_some(),
            clerk: reply.is_some_and(|reply| reply.progress.clerk.is_some()),
            publishes: host.publishes,
            sent_messages: traffic.sent_messages,
            sent_bytes: traffic.sent_bytes,
            received_bytes: traffic.received_bytes,
        };
        hosts.insert(host.name.to_string(), status);
    }
    Ok(ClusterStatus { outcome, hosts })
}

/// The state that the clerk rests in, if exactly the hosts that it counts on are running, and all show it.
fn agreed_settlement(
    register: &Register,
    running: &[RunningHost<'_>],
) -> Result<Settlement, WaitingFor> {
    if running.is_empty() {
        return Err(WaitingFor::new());
    }
    let missing: WaitingFor = register.missing_parts().map(|part| format!("part {part}")).collect();
    if !missing.is_empty() {
        return Err(missing);
    }
    let mut clerks = running.iter().filter_map(|host| host.reply.progress.clerk.as_ref());
    let (Some(clerk), None) = (clerks.next(), clerks.next()) else {
        return Err(vec!["a new clerk".into()]);
    };

    let mut lagging = WaitingFor::new();
    for host in register.hosts() {
        let reply = reply_of(running, host.id);
        let is_misjudged = reply.is_some() != clerk.hosts_in_touch.contains(&host.id);
        let is_behind = clerk.settlement.is_some()
            && reply.is_some_and(|reply| reply.progress.settlement != clerk.settlement);
        if is_misjudged || is_behind {
            lagging.push(format!("the host {}", host.name));
        }
    }
    if !lagging.is_empty() {
        return Err(lagging);
    }
    clerk.settlement.ok_or_else(|| vec!["the clerk".into()])
}

/// Returns `None` if some host has gone, or has moved on from `settlement`.
async fn gather_outcome(
    connection: &Connection,
    register: &Register,
    running: &[RunningHost<'_>],
    settlement: Settlement,
) -> Option<Outcome> {
    let mut down = Vec::new();
    for host in register.hosts() {
        if reply_of(running, host.id).is_none() {
            down.push(host.id);
        }
    }
    let mut downloads = Vec::new();
    for host in running {
        // Every part knows all founders, and the first one lists those of the parts that are down.
        let is_part = host.record.part.is_some();
        let down = if is_part { std::mem::take(&mut down) } else { Vec::new() };
        downloads.push(download_excerpt(connection, host.record, down, settlement));
    }
    let mut excerpts = Vec::new();
    for (host, excerpt) in running.iter().zip(join_all(downloads).await) {
        excerpts.push((&*host.record.name, excerpt?));
    }
    let is_whole = register.hosts().iter().all(|host| host.publishes);
    Excerpt::join(excerpts, is_whole)
}

async fn download_excerpt(
    connection: &Connection,
    host: &HostRecord,
    down: Vec<HostId>,
    settlement: Settlement,
) -> Option<Excerpt> {
    let reply =
        ask_for_reply(connection, host, &StatusRequest::Excerpt { down }, EXCERPT_TIMEOUT).await?;
    if reply.progress.settlement != Some(settlement) {
        return None;
    }
    let excerpt = reply.excerpt?;
    let mut bytes = Vec::new();
    while bytes.len() < excerpt.length {
        let request = StatusRequest::Page { excerpt: excerpt.number, offset: bytes.len() };
        let mut page = ask(connection, host, &request, EXCERPT_TIMEOUT).await?;
        if page.is_empty() {
            return None;
        }
        bytes.append(&mut page);
    }
    Excerpt::decode(&bytes)
}

/// The answer of another process with the same name does not count.
async fn ask_for_reply(
    connection: &Connection,
    host: &HostRecord,
    request: &StatusRequest,
    timeout: Duration,
) -> Option<StatusReply> {
    let answer = ask(connection, host, request, timeout).await?;
    let reply: StatusReply = serde_json::from_slice(&answer).ok()?;
    (reply.nonce == host.nonce).then_some(reply)
}

/// A long wait ends early if the host does.
async fn ask(
    connection: &Connection,
    host: &HostRecord,
    request: &StatusRequest,
    timeout: Duration,
) -> Option<Vec<u8>> {
    let request = serde_json::to_vec(request).ok()?;
    let host_has_ended = async {
        loop {
            sleep(PROGRESS_TIMEOUT).await;
            if connection.probe(&host.name, host.nonce).await != ProbeResult::Running {
                return;
            }
        }
    };
    tokio::select! {
        answer = connection.request(&host.name, SubjectKind::Status, request, timeout) => answer.ok(),
        () = host_has_ended => None,
    }
}
