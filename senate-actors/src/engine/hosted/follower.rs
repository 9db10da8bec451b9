//! Follows the store for a host that has joined: it reads the register, writes the host's later entries,
//! and holds or waits for the clerk's lease.

use std::{
    ops::Range,
    sync::{Arc, mpsc},
    time::Duration,
};

use senate_core::{
    RunError,
    internal::{ClerkLease, HostRecord, Origin, Register, Signer},
};
use tokio::{
    sync::mpsc::UnboundedReceiver,
    time::{Instant, sleep},
};

use super::{
    gateway_thread::GatewayInput,
    network_state::{NetworkState, StorePosition},
};
use crate::cluster::{NoticeCallback, Store, StoreError, SubjectKind, retry};

/// A host reads the store this many times in the length of a lease, and the holder renews each time.
const READS_PER_LEASE: u32 = 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Returns the register's next entry, or why the register would count it void.
type MakeEntry<'a> = dyn Fn(&Signer, &Register) -> Result<Vec<u8>, String> + 'a;

/// Asks for `count` more tenant ids.
pub(super) struct IdRequest {
    pub(super) count: u32,
    pub(super) answer: mpsc::Sender<Result<Range<u32>, RunError>>,
}

pub(super) struct StoreFollower {
    state: Arc<NetworkState>,
    store: Store,
    register: Register,
    lease: ClerkLease,
    lease_revision: u64,
    /// When the lease was last seen to change, or could not be read.
    lease_renewed: Instant,
    on_notice: NoticeCallback,
}

impl StoreFollower {
    pub(super) fn new(
        state: Arc<NetworkState>,
        store: Store,
        register: Register,
        on_notice: NoticeCallback,
    ) -> Self {
        let lease = ClerkLease::first(&register);
        state
            .position
            .send_replace(StorePosition { entries: register.entries, epoch: lease.epoch() });
        Self {
            state,
            store,
            register,
            lease,
            lease_revision: 0,
            lease_renewed: Instant::now(),
            on_notice,
        }
    }

    fn own_record(&self) -> Option<&HostRecord> {
        self.state.connection.own_record(&self.register)
    }

    /// Runs until the host cannot go on, and returns why.
    pub(super) async fn run(&mut self, mut id_requests: UnboundedReceiver<IdRequest>) -> RunError {
        let missing: Vec<_> = self.register.missing_parts().map(|part| part.to_string()).collect();
        if !missing.is_empty() {
            (self.on_notice)(&format!("waiting for part {}", missing.join(", ")));
        }
        let lease_length = self.register.lease().unwrap_or_default();
        let generation = self.register.generation;
        let mut has_failed = false;
        loop {
            let refreshed = self.refresh(lease_length, has_failed).await;
            if self.register.generation != generation {
                return RunError::Stopped("it has been started anew without this host".into());
            }
            if self.own_record().is_none() {
                return RunError::Stopped("another process has taken this host's name".into());
            }
            has_failed = refreshed.is_err();
            if let Err(error) = refreshed {
                if error.is_missing {
                    return RunError::Stopped(
                        "the server has lost its records; start the hosts again".into(),
                    );
                }
                // The holder may not have been able to renew, either.
                self.lease_renewed = Instant::now();
            }
            tokio::select! {
                () = sleep(LONGEST_PAUSE.min(lease_length / READS_PER_LEASE)) => {}
                () = self.state.store_has_changed.notified() => {}
                Some(request) = id_requests.recv() => {
                    let _ = request.answer.send(self.claim_ids(request.count).await);
                }
            }
        }
    }

    async fn refresh(
        &mut self,
        lease_length: Duration,
        has_failed: bool,
    ) -> Result<(), StoreError> {
        if !self.state.connection.is_up() {
            return Err("the server is gone".into());
        }
        if has_failed {
            self.check_same_store().await?;
        }
        self.read_register().await?;
        let stored = self.store.lease().await?;
        if stored.revision > self.lease_revision {
            self.lease_revision = stored.revision;
            self.lease_renewed = Instant::now();
            self.adopt_lease(self.lease.or_later(&stored.value));
        }
        let Some(claim) = self.lease_to_write(lease_length) else { return Ok(()) };
        self.lease_revision = self.store.swap_lease(self.lease_revision, claim.to_bytes()).await?;
        if claim != self.lease {
            self.adopt_lease(claim);
            self.notify_hosts().await;
        }
        Ok(())
    }

    /// A server that has come back may have lost its store, and another host may have made a new one.
    async fn check_same_store(&self) -> Result<(), StoreError> {
        let Some(own) = self.own_record() else { return Ok(()) };
        let entry = self.store.entry(own.entry()).await?;
        match entry.and_then(|entry| Origin::of(&entry.payload)) {
            Some(origin) if origin.nonce == own.nonce => Ok(()),
            _ => Err(StoreError { why: "this host's entry is gone".into(), is_missing: true }),
        }
    }

    /// The holder renews the lease, and any other host but a guest takes it once it is free.
    fn lease_to_write(&self, lease_length: Duration) -> Option<ClerkLease> {
        let own = self.own_record().filter(|own| !own.is_guest)?;
        if self.lease.is_held_by(own) {
            return Some(self.lease);
        }
        let is_free =
            self.lease.is_abandoned(&self.register) || self.lease_renewed.elapsed() >= lease_length;
        if is_free { self.lease.taken_over_by(own) } else { None }
    }

    /// The gateway is told before the position moves, so that mail which has waited finds it up to date.
    async fn read_register(&mut self) -> Result<(), StoreError> {
        let entries = self.register.entries;
        let generation = self.register.generation;
        let caught_up = self.store.catch_up(&mut self.register).await;
        let is_still_member = self.register.generation == generation && self.own_record().is_some();
        if self.register.entries > entries && is_still_member {
            self.state.tell_gateway(GatewayInput::Register(self.register.clone()));
            self.state.position.send_modify(|position| position.entries = self.register.entries);
        }
        caught_up
    }

    fn adopt_lease(&mut self, lease: ClerkLease) {
        if lease == self.lease {
            return;
        }
        self.lease = lease;
        self.state.tell_gateway(GatewayInput::Lease(lease));
        self.state.position.send_modify(|position| position.epoch = lease.epoch());
        let holder = self.register.host(lease.host).map_or("a new host", |host| &host.name);
        (self.on_notice)(&format!("the clerk is now on {holder}"));
    }

    /// Has every host read the store now, and not at its next regular time.
    async fn notify_hosts(&self) {
        let connection = &self.state.connection;
        for host in self.register.present_hosts() {
            let subject = connection.subjects.to(&host.name, SubjectKind::StoreChanged);
            connection.publish(&subject, Vec::new()).await;
        }
    }

    /// Appends what `entry` makes, until `is_done` finds its effect in this host's record.
    async fn write(
        &mut self,
        entry: &MakeEntry<'_>,
        is_done: &dyn Fn(&HostRecord) -> bool,
    ) -> Result<(), RunError> {
        let state = self.state.clone();
        let attempt = async || loop {
            self.read_register().await?;
            if self.own_record().is_some_and(is_done) {
                return Ok(Ok(()));
            }
            match entry(&state.connection.signer, &self.register) {
                Ok(entry) => self.store.append(&self.register, entry).await?,
                // The register would count it void, so another attempt is of no use.
                Err(why) => return Ok(Err(RunError::Stopped(why))),
            }
        };
        retry(&state.connection, attempt).await?
    }

    fn newest_ids(&self) -> Range<u32> {
        self.own_record().map_or(0..0, |own| own.ids.clone())
    }

    async fn claim_ids(&mut self, count: u32) -> Result<Range<u32>, RunError> {
        let old = self.newest_ids();
        let is_granted = |own: &HostRecord| own.ids != old && own.ids.len() >= count as usize;
        self.write(&|signer, register| signer.ask_for_ids(register, count), &is_granted).await?;
        Ok(self.newest_ids())
    }

    /// The entry also ends the clerk's lease, if this host holds it.
    pub(super) async fn leave(&mut self) {
        if self.write(&Signer::leave, &|own| own.has_left).await.is_ok() {
            self.notify_hosts().await;
            let _ = self.state.connection.client.flush().await;
        }
    }
}
