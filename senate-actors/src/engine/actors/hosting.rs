//! What a host's gateway asks of the actors: a way in for messages, and a farewell.

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use senate_core::internal::{Address, Control, Message, Newcomer, Note, Packet};

use super::{
    actor::{Envelope, EnvelopeBatch},
    directory::Lane,
    engine::Actors,
    worker::WorkerJob,
};

impl Actors {
    /// Waits for the threads to start, and says whether they could.
    pub(crate) fn have_started(&self) -> bool {
        *self.common.has_started.wait()
    }

    /// It takes them in this order, so that the journal knows a member before it runs, and how the last
    /// change ended before the next begins. Each message has its sender and its receiver.
    pub(crate) fn import(
        &self,
        newcomers: Vec<Newcomer>,
        notes: Vec<Note>,
        messages: Vec<(Address, Address, Message)>,
    ) {
        self.start_newcomers(newcomers);
        self.import_notes(notes);
        self.import_messages(messages);
    }

    fn import_notes(&self, notes: Vec<Note>) {
        if notes.is_empty() {
            return;
        }
        for note in &notes {
            if let Note::Left(tenant, _) = *note {
                self.common.directory.remove(tenant);
            }
        }
        self.common.status.record(notes);
    }

    fn import_messages(&self, messages: Vec<(Address, Address, Message)>) {
        let common = &self.common;
        let mut batches: Vec<EnvelopeBatch> = common.workers.iter().map(|_| Vec::new()).collect();
        for (from, to, message) in messages {
            let packet = Packet::Plain(from, message);
            // A batch goes out newest first, and the host's own messages must keep their order. Its ticks
            // are among them, so the clock waits for them.
            if from == Address::User {
                common.directory.send(to, Envelope::new(packet, Some(common.in_flight.token())));
                continue;
            }
            let envelope = Envelope::new(packet, None);
            match common.directory.lane(from, to, None) {
                Lane::Via(thread) => batches[thread].push((to, envelope)),
                _ => common.directory.send(to, envelope),
            }
        }
        for (worker, batch) in common.workers.iter().zip(batches) {
            if !batch.is_empty() {
                worker.send(WorkerJob::Deliver(batch));
            }
        }
    }

    /// No tick follows until every member has had the last, so that work which takes long does not also
    /// pile up repeats.
    pub(crate) fn are_ready_for_tick(&self) -> bool {
        self.common.in_flight.is_drained()
    }

    /// Has every member give up what it holds, and waits for that for at most `patience`.
    pub(crate) fn leave(&self, patience: Duration) {
        let common = &self.common;
        common.is_leaving.store(true, Relaxed);
        common.directory.send_to_all(&|| {
            let leave = Packet::Plain(Address::User, Control::Leave.into());
            Envelope::new(leave, Some(common.in_flight.token()))
        });
        common.in_flight.wait_until_drained(patience);
    }
}
