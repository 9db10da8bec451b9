//! Gets a process's entry into the register.

use std::{sync::Arc, time::Duration};

use futures_util::future::join_all;
use senate_core::{
    RunError, ScenarioError, ScenarioErrorKind,
    internal::{Applicant, Register},
};
use tokio::{task::JoinHandle, time::sleep};

use super::{incoming::listen, network_state::NetworkState};
use crate::cluster::{Connection, ProbeResult, Store, StoreError, retry};

/// Within this time, hosts find a server again that has just come back.
const RECONNECT_TIME: Duration = Duration::from_millis(400);
/// Each attempt that is lost to another host lets that one in, so this is more than any senate needs.
const ATTEMPTS: usize = 20_000;
/// What the server adds to an entry also counts against its largest message.
const ENTRY_HEADERS: usize = 256;
/// One answer is enough to show that a senate runs, and mostly the first host gives it.
const PROBES_AT_ONCE: usize = 4;

/// When it returns, the register has this process, and the process listens for mail.
pub(super) async fn join(
    state: &Arc<NetworkState>,
    applicant: &Applicant,
) -> Result<(Store, Register), RunError> {
    let connection = &state.connection;
    let is_guest = connection.signer.licence.as_ref().is_some_and(|licence| licence.is_guest);
    let Some(store) = Store::open(connection, !is_guest).await? else {
        return Err(refusal(
            connection,
            "none of its hosts is running, and a guest cannot start it",
        ));
    };
    let mut register = connection.empty_register();
    let mut listener: Option<JoinHandle<()>> = None;
    for _ in 0..ATTEMPTS {
        retry(connection, async || store.catch_up(&mut register).await).await?;
        if connection.own_record(&register).is_some() {
            return Ok((store, register));
        }
        // A probe for a namesake must not find this process.
        if let Some(listener) = listener.take() {
            listener.abort();
            let _ = listener.await;
        }
        store.check_last_writer(connection, &register).await?;
        let entry = next_entry(connection, applicant, &register).await?;
        // It listens first, since other hosts may write to it as soon as they have read its entry.
        listener = Some(listen(state).await?);
        retry(connection, async || append_or_lose(&store, &register, &entry).await).await?;
    }
    Err(RunError::Unreachable("other hosts keep writing to the register".into()))
}

fn refusal(connection: &Connection, why: &str) -> RunError {
    let host = &connection.signer.name;
    let senate = &connection.subjects.senate;
    ScenarioError::of_kind(
        ScenarioErrorKind::Conflict,
        format!("{host:?} cannot join the senate {senate:?}: {why}"),
    )
    .into()
}

/// The entry founds the senate anew if none of its hosts is running.
async fn next_entry(
    connection: &Connection,
    applicant: &Applicant,
    register: &Register,
) -> Result<Vec<u8>, RunError> {
    let is_running = is_senate_running(connection, register).await;
    if is_running
        && let Some(namesake) = register.find(&connection.signer.name)
        && !namesake.has_left
        && connection.probe(&namesake.name, namesake.nonce).await == ProbeResult::Running
    {
        let part = namesake.part.map_or(String::new(), |part| format!(", with part {}", part + 1));
        return Err(refusal(connection, &format!("a host of that name is running{part}")));
    }
    let entry = applicant
        .entry(register, !is_running, &connection.signer)
        .map_err(|why| refusal(connection, &why))?;
    if entry.len() + ENTRY_HEADERS > connection.client.max_payload() {
        return Err(refusal(
            connection,
            "the list of its nodes is longer than the server's max_payload",
        ));
    }
    Ok(entry)
}

/// Succeeds if this entry or another host's has been appended, and fails only if nobody has got in.
async fn append_or_lose(
    store: &Store,
    register: &Register,
    entry: &[u8],
) -> Result<(), StoreError> {
    let appended = store.append(register, entry.to_vec()).await;
    if appended.is_err() && store.entry_count().await? > register.entries {
        return Ok(());
    }
    appended
}

async fn is_senate_running(connection: &Connection, register: &Register) -> bool {
    if register.present_hosts().next().is_none() {
        return false;
    }
    if is_any_host_connected(connection, register).await {
        return true;
    }
    sleep(RECONNECT_TIME).await;
    is_any_host_connected(connection, register).await
}

/// A host that is connected and does not answer may only be stopped for a while, so it counts.
async fn is_any_host_connected(connection: &Connection, register: &Register) -> bool {
    let hosts: Vec<_> = register.present_hosts().collect();
    for some in hosts.chunks(PROBES_AT_ONCE) {
        let results =
            join_all(some.iter().map(|host| connection.probe(&host.name, host.nonce))).await;
        if results.iter().any(|&result| result != ProbeResult::Gone) {
            return true;
        }
    }
    false
}
