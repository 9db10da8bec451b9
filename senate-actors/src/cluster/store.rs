//! What a senate keeps in JetStream: the register as a stream, and the clerk's lease in a bucket.
//!
//! The client's futures are large, so each is boxed here and no caller's state holds it.

use std::{fmt::Display, time::Duration};

use async_nats::jetstream::{
    self, Context, ErrorCode,
    context::{AccountErrorKind, GetStreamErrorKind},
    kv,
    message::{PublishMessage, StreamMessage},
    stream::{self, RawMessageErrorKind, Stream},
};
use futures_util::FutureExt;
use senate_core::{
    RunError, ScenarioError, ScenarioErrorKind,
    internal::{Origin, Register, StoredEntry},
};
use tokio::time::{Instant, sleep};

use super::{
    connection::{Connection, ProbeResult},
    subjects::{LEASE_KEY, Subjects},
};

const REQUEST_TIMEOUT: Duration = Duration::from_secs(2);
/// Clustered servers may take this long to elect a leader.
const LEADER_ELECTION: Duration = Duration::from_secs(15);
const RETRY_DELAY: Duration = Duration::from_millis(50);

/// A request that has failed, and may work later.
pub(crate) struct StoreError {
    pub(crate) why: String,
    /// Whether the server says that it has no such stream.
    pub(crate) is_missing: bool,
}

impl<E: Display> From<E> for StoreError {
    fn from(why: E) -> Self {
        Self { why: why.to_string(), is_missing: false }
    }
}

impl StoreError {
    fn from_server(error: &jetstream::Error) -> Self {
        let is_missing = error.error_code() == ErrorCode::STREAM_NOT_FOUND;
        Self { why: error.to_string(), is_missing }
    }
}

/// Tries again for as long as clustered servers may take to elect a leader.
pub(crate) async fn retry<T>(
    connection: &Connection,
    mut attempt: impl AsyncFnMut() -> Result<T, StoreError>,
) -> Result<T, RunError> {
    let deadline = Instant::now() + LEADER_ELECTION;
    loop {
        let why = match attempt().await {
            Ok(done) => return Ok(done),
            Err(error) => error.why,
        };
        if Instant::now() > deadline {
            let servers = &connection.servers;
            return Err(RunError::Unreachable(format!(
                "JetStream at {servers} does not work: {why}"
            )));
        }
        sleep(RETRY_DELAY).await;
    }
}

/// The clerk's lease as the server holds it. Revision 0 means that nobody has written it yet.
#[derive(Default)]
pub(crate) struct StoredLease {
    pub(crate) revision: u64,
    pub(crate) value: Vec<u8>,
}

pub(crate) struct Store {
    context: Context,
    subjects: Subjects,
    register: Stream,
    lease: kv::Store,
}

impl Store {
    /// Returns `None` if the server has no store for this senate, and `may_create` is false.
    pub(crate) async fn open(
        connection: &Connection,
        may_create: bool,
    ) -> Result<Option<Self>, RunError> {
        let mut context = jetstream::new(connection.client.clone());
        context.set_timeout(REQUEST_TIMEOUT);
        // While clustered servers start, nobody answers for JetStream either.
        let is_clustered = connection.client.server_info().cluster.is_some();
        if !is_clustered
            && let Err(why) = context.query_account().boxed_local().await
            && why.kind() != AccountErrorKind::TimedOut
        {
            return Err(RunError::Unreachable(format!(
                "the server at {} has no JetStream; start it with -js",
                connection.servers
            )));
        }
        let subjects = &connection.subjects;
        let attempt = async || {
            match Self::find(&context, subjects).await {
                Err(error) if error.is_missing => {}
                found => return found.map(Some),
            }
            if !may_create {
                return Ok(None);
            }
            Self::create(&context, subjects, if is_clustered { 3 } else { 1 }).await?;
            Self::find(&context, subjects).await.map(Some)
        };
        retry(connection, attempt).await
    }

    async fn find(context: &Context, subjects: &Subjects) -> Result<Self, StoreError> {
        let register = match context.get_stream(subjects.store()).boxed_local().await {
            Ok(stream) => stream,
            Err(why) => match why.kind() {
                GetStreamErrorKind::JetStream(error) => {
                    return Err(StoreError::from_server(&error));
                }
                _ => return Err(why.into()),
            },
        };
        let lease = context.get_key_value(subjects.store()).boxed_local().await?;
        Ok(Self { context: context.clone(), subjects: subjects.clone(), register, lease })
    }

    /// The bucket comes first, so that it is there whenever the stream is.
    async fn create(
        context: &Context,
        subjects: &Subjects,
        num_replicas: usize,
    ) -> Result<(), StoreError> {
        let bucket =
            kv::Config { bucket: subjects.store(), history: 1, num_replicas, ..Default::default() };
        context.create_key_value(bucket).boxed_local().await?;
        let stream = stream::Config {
            name: subjects.store(),
            subjects: vec![subjects.entry_of("*")],
            num_replicas,
            deny_delete: true,
            deny_purge: true,
            ..Default::default()
        };
        context.create_stream(stream).boxed_local().await?;
        Ok(())
    }

    pub(crate) async fn entry(&self, number: u64) -> Result<Option<StreamMessage>, StoreError> {
        match self.register.get_raw_message(number).boxed_local().await {
            Ok(entry) => Ok(Some(entry)),
            Err(why) => match why.kind() {
                RawMessageErrorKind::NoMessageFound => Ok(None),
                RawMessageErrorKind::JetStream(error) => Err(StoreError::from_server(&error)),
                _ => Err(why.into()),
            },
        }
    }

    pub(crate) async fn entry_count(&self) -> Result<u64, StoreError> {
        Ok(self.register.get_info().boxed_local().await?.state.last_sequence)
    }

    /// Reads the entries that are new to the register. An empty one skips those of earlier senates.
    pub(crate) async fn catch_up(&self, register: &mut Register) -> Result<(), StoreError> {
        if register.entries == 0 {
            register.entries = self.founding_entry(register).await?.saturating_sub(1);
        }
        while let Some(entry) = self.entry(register.entries + 1).await? {
            register.read(as_stored(&entry));
        }
        Ok(())
    }

    /// Its number, or 0 if no entry is genuine.
    async fn founding_entry(&self, register: &Register) -> Result<u64, StoreError> {
        for number in (1..=self.entry_count().await?).rev() {
            if let Some(entry) = self.entry(number).await?
                && let Some(founding) = register.generation_of(as_stored(&entry))
            {
                return Ok(founding);
            }
        }
        Ok(0)
    }

    /// Appends only if nobody has written since the register was read. A failure may hide a success, so
    /// the caller catches up to learn which it was.
    pub(crate) async fn append(
        &self,
        register: &Register,
        entry: Vec<u8>,
    ) -> Result<(), StoreError> {
        let subject = self.subjects.entry_of(&self.subjects.host);
        let message =
            PublishMessage::build().payload(entry.into()).expected_last_sequence(register.entries);
        let acknowledgement = self.context.send_publish(subject, message).boxed_local().await?;
        acknowledgement.await?;
        Ok(())
    }

    /// The read may be stale.
    pub(crate) async fn lease(&self) -> Result<StoredLease, StoreError> {
        match self.lease.entry(LEASE_KEY).boxed_local().await? {
            Some(entry) => Ok(StoredLease { revision: entry.revision, value: entry.value.into() }),
            None => Ok(StoredLease::default()),
        }
    }

    /// Compares and swaps, and returns the new revision.
    pub(crate) async fn swap_lease(
        &self,
        revision: u64,
        value: Vec<u8>,
    ) -> Result<u64, StoreError> {
        Ok(self.lease.update(LEASE_KEY, value.into(), revision).boxed_local().await?)
    }

    /// Fails if the last host to write is running, and is one that this process could not work with.
    pub(crate) async fn check_last_writer(
        &self,
        connection: &Connection,
        register: &Register,
    ) -> Result<(), RunError> {
        let read_last = async || self.entry(self.entry_count().await?.max(1)).await;
        let Some(entry) = retry(connection, read_last).await? else { return Ok(()) };
        let Some(origin) = Origin::of(&entry.payload) else { return Ok(()) };
        let Some(why) = origin.difference(register.authority()) else { return Ok(()) };
        let host = Subjects::sender(&entry.subject);
        if connection.probe(host, origin.nonce).await == ProbeResult::Gone {
            return Ok(());
        }
        let senate = &self.subjects.senate;
        Err(ScenarioError::of_kind(
            ScenarioErrorKind::Conflict,
            format!("the host {host:?} of the senate {senate:?} {why}"),
        )
        .into())
    }
}

fn as_stored(entry: &StreamMessage) -> StoredEntry<'_> {
    StoredEntry {
        number: entry.sequence,
        host: Subjects::sender(&entry.subject),
        bytes: &entry.payload,
    }
}
