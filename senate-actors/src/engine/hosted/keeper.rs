//! Follows the register, and holds or waits for the clerk's lease.

use std::{
    ops::Range,
    sync::{Arc, mpsc},
    time::Duration,
};

use senate_core::{
    RunError,
    internal::{Card, Holder, Origin, Register, Signer},
};
use tokio::{
    sync::mpsc::UnboundedReceiver,
    time::{Instant, sleep},
};

use super::{gate::Input, mail::Mail};
use crate::cluster::{Hitch, Host, Records};

/// It looks at the records this often in a lease, and the holder renews each time.
const LOOKS: u32 = 10;
const LONGEST_PAUSE: Duration = Duration::from_secs(2);

/// Asks for so many tenant ids.
pub(super) struct IdRequest(pub(super) u32, pub(super) mpsc::Sender<Result<Range<u32>, RunError>>);

pub(super) struct Keeper {
    mail: Arc<Mail>,
    records: Records,
    register: Register,
    holder: Holder,
    /// The lease's revision, and since when it has been seen not to change.
    revision: u64,
    since: Instant,
    on_notice: Arc<dyn Fn(&str) + Send + Sync>,
}

impl Keeper {
    pub(super) fn new(host: &Host, mail: Arc<Mail>, records: Records, register: Register) -> Self {
        let (holder, on_notice) = (Holder::first(&register), host.on_notice.clone());
        mail.known.send_replace((register.entries, holder.epoch()));
        Self { mail, records, register, holder, revision: 0, since: Instant::now(), on_notice }
    }

    fn signer(&self) -> &Signer {
        &self.mail.connection.signer
    }

    fn own(&self) -> Option<&Card> {
        self.register.find(&self.signer().name).filter(|card| card.nonce == self.signer().nonce)
    }

    /// Until the host cannot go on.
    pub(super) async fn run(&mut self, mut id_requests: UnboundedReceiver<IdRequest>) -> RunError {
        let (lease, generation) =
            (self.register.lease().unwrap_or_default(), self.register.generation);
        let missing: Vec<_> = self.register.missing_parts().map(|part| part.to_string()).collect();
        if !missing.is_empty() {
            (self.on_notice)(&format!("waiting for part {}", missing.join(", ")));
        }
        let mut is_unsure = false;
        loop {
            let looked = self.look(lease, is_unsure).await;
            is_unsure = looked.is_err();
            let why = match looked {
                _ if self.register.generation != generation => {
                    "it has been started anew without this host"
                }
                _ if self.own().is_none() => "another process has taken this host's name",
                Err(Hitch { is_missing: true, .. }) => {
                    "the server has lost its records; start the hosts again"
                }
                _ => "",
            };
            if !why.is_empty() {
                return RunError::Stopped(why.into());
            }
            if looked.is_err() {
                // The holder may not have been able to write, either.
                self.since = Instant::now();
            }
            tokio::select! {
                () = sleep(LONGEST_PAUSE.min(lease / LOOKS)) => {}
                () = self.mail.is_behind.notified() => {}
                Some(IdRequest(count, answer)) = id_requests.recv() => drop(answer.send(self.claim_ids(count).await)),
            }
        }
    }

    /// After a failure it is unsure whether these are still the records that it knows.
    async fn look(&mut self, lease: Duration, is_unsure: bool) -> Result<(), Hitch> {
        if !self.mail.connection.is_up() {
            return Err("the server is gone".into());
        }
        if let Some(own) = self.own().filter(|_| is_unsure) {
            let entry = self.records.entry(own.entry()).await?;
            if entry
                .and_then(|it| Origin::of(&it.payload))
                .is_none_or(|origin| origin.nonce != own.nonce)
            {
                return Err(Hitch { why: String::new(), is_missing: true });
            }
        }
        self.read_register().await?;
        let (revision, stored) = self.records.lease().await?;
        if revision > self.revision {
            (self.revision, self.since) = (revision, Instant::now());
            self.follow(self.holder.or_later(&stored));
        }
        let Some(own) = self.own().filter(|card| !card.is_guest) else { return Ok(()) };
        let is_free = self.holder.is_gone(&self.register) || self.since.elapsed() >= lease;
        let claim = if self.holder.is(own) {
            Some(self.holder)
        } else {
            self.holder.next(own).filter(|_| is_free)
        };
        if let Some(claim) = claim {
            self.revision = self.records.swap_lease(self.revision, claim.to_bytes()).await?;
            if claim != self.holder {
                self.follow(claim);
                self.mail.nudge_all(&self.register).await;
            }
        }
        Ok(())
    }

    /// The gate hears first, so that mail which has waited for this finds it up to date.
    async fn read_register(&mut self) -> Result<(), Hitch> {
        let (entries, generation) = (self.register.entries, self.register.generation);
        let read = self.records.read_on(&mut self.register).await;
        if self.register.entries > entries
            && self.register.generation == generation
            && self.own().is_some()
        {
            self.mail.tell_gate(Input::Register(self.register.clone()));
            self.mail.known.send_modify(|known| known.0 = self.register.entries);
        }
        read
    }

    fn follow(&mut self, holder: Holder) {
        if std::mem::replace(&mut self.holder, holder) != holder {
            self.mail.tell_gate(Input::Holder(holder));
            self.mail.known.send_modify(|known| known.1 = holder.epoch());
            let name = self.register.card(holder.host).map_or("a new host", |card| &card.name);
            (self.on_notice)(&format!("the clerk is now on {name}"));
        }
    }

    /// Writes an entry, unless `is_done` finds that an earlier attempt has.
    async fn write(
        &mut self,
        entry: impl Fn(&Signer, &Register) -> Result<Vec<u8>, String>,
        is_done: impl Fn(&Card) -> bool,
    ) -> Result<(), RunError> {
        let connection = self.mail.connection.clone();
        let attempt = async || loop {
            self.read_register().await?;
            if self.own().is_some_and(&is_done) {
                return Ok(Ok(()));
            }
            match entry(self.signer(), &self.register) {
                Ok(entry) => self.records.append(&self.register, entry).await?,
                Err(why) => return Ok(Err(RunError::Stopped(why))),
            }
        };
        connection.persist(attempt).await?
    }

    async fn claim_ids(&mut self, count: u32) -> Result<Range<u32>, RunError> {
        let ids = |keeper: &Self| keeper.own().map(|card| card.ids.clone()).unwrap_or_default();
        let old = ids(self);
        self.write(
            |signer, register| signer.ask_for_ids(register, count),
            |card| card.ids != old && card.ids.len() >= count as usize,
        )
        .await?;
        Ok(ids(self))
    }

    /// The entry also ends its lease, if it holds it.
    pub(super) async fn leave(&mut self) {
        if self.write(Signer::leave, |card| card.has_left).await.is_ok() {
            self.mail.nudge_all(&self.register).await;
            let _ = self.mail.connection.client.flush().await;
        }
    }
}
