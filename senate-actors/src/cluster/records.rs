//! What a senate keeps in JetStream: the register as a stream, and the clerk's lease in a bucket.

use std::{fmt::Display, time::Duration};

use async_nats::jetstream::{
    self, Context, ErrorCode,
    context::{AccountErrorKind, GetStreamErrorKind},
    kv,
    message::{PublishMessage, StreamMessage},
    stream::{self, RawMessageErrorKind, Stream},
};
use senate_core::{
    RunError,
    internal::{Origin, Register, input_error},
};
use tokio::time::{Instant, sleep};

use super::{Connection, Subjects, subjects::LEASE_KEY};

const REQUEST: Duration = Duration::from_secs(2);
/// Clustered servers may take this long to elect a leader.
const ELECTION: Duration = Duration::from_secs(15);

#[derive(Clone)]
pub(crate) struct Records {
    context: Context,
    subjects: Subjects,
    register: Stream,
    lease: kv::Store,
}

/// A request that failed, and may work later.
pub(crate) struct Hitch {
    pub(crate) why: String,
    /// Whether the server says that it has no such stream.
    pub(crate) is_missing: bool,
}

impl<E: Display> From<E> for Hitch {
    fn from(why: E) -> Self {
        Self { why: why.to_string(), is_missing: false }
    }
}

impl Hitch {
    fn of_server(error: &jetstream::Error) -> Self {
        Self { is_missing: error.error_code() == ErrorCode::STREAM_NOT_FOUND, ..error.into() }
    }
}

impl Connection {
    /// Tries again for as long as an election may take.
    pub(crate) async fn persist<T>(
        &self,
        mut attempt: impl AsyncFnMut() -> Result<T, Hitch>,
    ) -> Result<T, RunError> {
        let deadline = Instant::now() + ELECTION;
        loop {
            match attempt().await {
                Ok(done) => return Ok(done),
                Err(Hitch { why, .. }) if Instant::now() > deadline => {
                    return Err(RunError::Unreachable(format!(
                        "JetStream at {} does not work: {why}",
                        self.servers
                    )));
                }
                Err(_) => sleep(Duration::from_millis(50)).await,
            }
        }
    }

    /// `None` if the server has none, and `create` is false.
    pub(crate) async fn records(&self, create: bool) -> Result<Option<Records>, RunError> {
        let mut context = jetstream::new(self.client.clone());
        context.set_timeout(REQUEST);
        // Nobody answers for JetStream while clustered servers start, either.
        let is_clustered = self.client.server_info().cluster.is_some();
        if !is_clustered
            && context
                .query_account()
                .await
                .is_err_and(|why| why.kind() != AccountErrorKind::TimedOut)
        {
            return Err(RunError::Unreachable(format!(
                "the server at {} has no JetStream; start it with -js",
                self.servers
            )));
        }
        self.persist(async || match Records::open(&context, &self.subjects).await {
            Err(Hitch { is_missing: true, .. }) if create => {
                Records::create(&context, &self.subjects, if is_clustered { 3 } else { 1 }).await?;
                Records::open(&context, &self.subjects).await.map(Some)
            }
            Err(Hitch { is_missing: true, .. }) => Ok(None),
            opened => opened.map(Some),
        })
        .await
    }
}

impl Records {
    async fn open(context: &Context, subjects: &Subjects) -> Result<Self, Hitch> {
        let register =
            context.get_stream(subjects.store()).await.map_err(|why| match why.kind() {
                GetStreamErrorKind::JetStream(error) => Hitch::of_server(&error),
                _ => why.into(),
            })?;
        let lease = context.get_key_value(subjects.store()).await?;
        Ok(Self { context: context.clone(), subjects: subjects.clone(), register, lease })
    }

    /// The bucket comes first, so that it is there whenever the stream is.
    async fn create(
        context: &Context,
        subjects: &Subjects,
        num_replicas: usize,
    ) -> Result<(), Hitch> {
        context
            .create_key_value(kv::Config {
                bucket: subjects.store(),
                history: 1,
                num_replicas,
                ..Default::default()
            })
            .await?;
        let (name, subjects) = (subjects.store(), vec![subjects.entry_of("*")]);
        context
            .create_stream(stream::Config {
                name,
                subjects,
                num_replicas,
                deny_delete: true,
                deny_purge: true,
                ..Default::default()
            })
            .await?;
        Ok(())
    }

    pub(crate) async fn entry(&self, number: u64) -> Result<Option<StreamMessage>, Hitch> {
        match self.register.get_raw_message(number).await {
            Ok(entry) => Ok(Some(entry)),
            Err(why) => match why.kind() {
                RawMessageErrorKind::NoMessageFound => Ok(None),
                RawMessageErrorKind::JetStream(error) => Err(Hitch::of_server(&error)),
                _ => Err(why.into()),
            },
        }
    }

    pub(crate) async fn last_entry(&self) -> Result<u64, Hitch> {
        Ok(self.register.get_info().await?.state.last_sequence)
    }

    /// Reads the entries that are new to it.
    pub(crate) async fn read_on(&self, register: &mut Register) -> Result<(), Hitch> {
        if register.entries == 0 {
            register.entries = self.find_founding(register).await?.saturating_sub(1);
        }
        while let Some(entry) = self.entry(register.entries + 1).await? {
            register.read(stored(&entry));
        }
        Ok(())
    }

    async fn find_founding(&self, register: &Register) -> Result<u64, Hitch> {
        for number in (1..=self.last_entry().await?).rev() {
            if let Some(founding) =
                self.entry(number).await?.and_then(|it| register.generation_of(stored(&it)))
            {
                return Ok(founding);
            }
        }
        Ok(0)
    }

    /// Only if nobody has written since the register was read. A failure may hide a success, so the caller
    /// reads on to learn which it was.
    pub(crate) async fn append(&self, register: &Register, entry: Vec<u8>) -> Result<(), Hitch> {
        let message =
            PublishMessage::build().payload(entry.into()).expected_last_sequence(register.entries);
        self.context
            .send_publish(self.subjects.entry_of(&self.subjects.host), message)
            .await?
            .await?;
        Ok(())
    }

    /// Its revision and value. The read may be stale.
    pub(crate) async fn lease(&self) -> Result<(u64, Vec<u8>), Hitch> {
        Ok(self
            .lease
            .entry(LEASE_KEY)
            .await?
            .map(|it| (it.revision, it.value.into()))
            .unwrap_or_default())
    }

    /// Compares and swaps, and gives the new revision.
    pub(crate) async fn swap_lease(&self, revision: u64, value: Vec<u8>) -> Result<u64, Hitch> {
        Ok(self.lease.update(LEASE_KEY, value.into(), revision).await?)
    }
}

fn stored(entry: &StreamMessage) -> (u64, &str, &[u8]) {
    (entry.sequence, Subjects::sender(&entry.subject), &entry.payload)
}

impl Connection {
    /// Fails if the last host to write is running, and is one that this one could not work with.
    pub(crate) async fn check_origin(
        &self,
        records: &Records,
        register: &Register,
    ) -> Result<(), RunError> {
        let last =
            self.persist(async || records.entry(records.last_entry().await?.max(1)).await).await?;
        if let Some(entry) = last
            && let Some(origin) = Origin::of(&entry.payload)
            && let Some(why) = origin.difference(register.authority())
            && let host = Subjects::sender(&entry.subject)
            && self.probe(host, origin.nonce).await != Some(false)
        {
            return Err(input_error(format!(
                "the host {host:?} of the senate {:?} {why}",
                self.subjects.senate
            ))
            .into());
        }
        Ok(())
    }
}
