//! What the actors need to be one of several hosts: a way out for messages to other processes, a way in, and
//! ticks in real time.
#![cfg_attr(not(feature = "nats"), allow(dead_code, reason = "only hosts have a border"))]

use std::{sync::atomic::Ordering::Relaxed, time::Duration};

use senate_core::internal::{Address, Control, Message, Newcomer, Note, Packet};

use super::{
    Actors,
    actor::Envelope,
    send_queue::{Batch, Route},
    worker::News,
};

pub(crate) struct Border {
    /// For each of the scenario's rows, whether it is in this process. The clerk is no actor here.
    pub(crate) rows: Vec<bool>,
    pub(crate) export: Box<dyn Fn(Vec<Export>) + Send + Sync>,
}

pub(crate) enum Export {
    Message(Address, Address, Message),
    Finding(Note),
}

impl Actors {
    /// False if they could not.
    pub(crate) fn have_started(&self) -> bool {
        *self.common.started.wait()
    }

    /// In this order, so that the journal knows a member before it runs, and how the last change ended
    /// before the next begins.
    pub(crate) fn import(
        &self,
        newcomers: Vec<Newcomer>,
        notes: Vec<Note>,
        messages: Vec<(Address, Address, Message)>,
    ) {
        let common = &self.common;
        self.start_newcomers(newcomers);
        if !notes.is_empty() {
            notes.iter().for_each(|note| common.act_on(note));
            common.status.record(notes);
        }
        let mut batches: Vec<Batch> = common.workers.iter().map(|_| Vec::new()).collect();
        for (from, to, message) in messages {
            let envelope = Envelope::new(Some(Packet::Plain(from, message)), None);
            match common.directory.route(from, to, usize::MAX) {
                // A batch goes out newest first, and the user's messages must keep their order.
                Route::Via(thread) if from != Address::User => batches[thread].push((to, envelope)),
                _ => common.directory.send(to, envelope),
            }
        }
        let batches = common.workers.iter().zip(batches).filter(|(_, batch)| !batch.is_empty());
        batches.for_each(|(worker, batch)| worker.tell(News::Deliver(batch)));
    }

    /// None follows until every member has had the last, so that work which takes long does not also pile
    /// up repeats.
    pub(crate) fn tick(&self) {
        let common = &self.common;
        if common.traffic.is_drained() {
            common.directory.send_to_all(|| Envelope::new(None, Some(common.traffic.enter())));
        }
    }

    /// Has every member give up what it holds, and waits for that for at most `patience`.
    pub(crate) fn leave(&self, patience: Duration) {
        let common = &self.common;
        common.is_leaving.store(true, Relaxed);
        let leave = || Packet::Plain(Address::User, Control::Leave.into());
        common.directory.send_to_all(|| Envelope::new(Some(leave()), Some(common.traffic.enter())));
        common.traffic.wait_until_drained(patience);
    }
}
