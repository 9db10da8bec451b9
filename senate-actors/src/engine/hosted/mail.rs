//! Envelopes on their way through the server, in pieces that it accepts. Any may be lost, and members and
//! sessions make up for that.

use std::{
    collections::HashMap,
    sync::{Arc, mpsc::Sender},
    time::Duration,
};

use async_nats::{Message, Subscriber};
use futures_util::StreamExt;
use parking_lot::Mutex;
use senate_core::{
    RunError,
    internal::{Head, Register},
};
use tokio::{
    sync::{
        Notify,
        mpsc::{self, UnboundedReceiver, UnboundedSender},
        watch,
    },
    task::{JoinHandle, JoinSet},
    time::{interval, timeout},
};

use super::{answers::Excerpts, gate::Input};
use crate::cluster::{Connection, Kind, Subjects, Traffic};

/// A piece starts with its offset and the length of its envelope.
const HEADER: usize = 16;
/// After this many bytes it waits for the receiver, since the server drops a client that falls behind.
const WINDOW: usize = 4 << 20;
/// Envelopes that may wait for one receiver.
const BACKLOG: usize = 4096;
/// How long an envelope waits until this host has read what its sender had.
const CATCHING_UP: Duration = Duration::from_secs(2);
const WATCH: Duration = Duration::from_millis(20);

pub(super) struct Mail {
    pub(super) connection: Arc<Connection>,
    gate: Sender<Input>,
    /// The entries and the epoch that the gate has been told of.
    pub(super) known: watch::Sender<(u64, u64)>,
    pub(super) is_behind: Notify,
    pub(super) traffic: Mutex<Traffic>,
    pub(super) excerpts: Mutex<Excerpts>,
}

impl Mail {
    pub(super) fn new(connection: Arc<Connection>, gate: Sender<Input>) -> Arc<Self> {
        let (known, is_behind, traffic, excerpts) = Default::default();
        Arc::new(Self { connection, gate, known, is_behind, traffic, excerpts })
    }

    pub(super) fn tell_gate(&self, input: Input) {
        // If it has ended, so does this thread.
        let _ = self.gate.send(input);
    }

    pub(super) async fn nudge_all(&self, register: &Register) {
        let Connection { client, subjects, .. } = &*self.connection;
        for card in register.cards().iter().filter(|card| !card.has_left) {
            let _ = client.publish(subjects.to(&card.name, Kind::Nudge), Default::default()).await;
        }
    }

    pub(super) async fn listen(self: &Arc<Self>) -> Result<JoinHandle<()>, RunError> {
        let subscriber =
            self.connection.client.subscribe(self.connection.subjects.incoming()).await;
        let subscriber =
            subscriber.map_err(|why| RunError::Unreachable(format!("cannot subscribe: {why}")))?;
        let (mail, (whole, arrivals)) = (self.clone(), mpsc::unbounded_channel());
        Ok(tokio::spawn(async move {
            _ = tokio::join!(mail.receive(subscriber, whole), mail.hand_over(arrivals))
        }))
    }

    async fn receive(
        self: &Arc<Self>,
        mut subscriber: Subscriber,
        whole: UnboundedSender<Vec<u8>>,
    ) {
        let mut partial = HashMap::<String, Vec<u8>>::new();
        while let Some(Message { subject, payload, reply, .. }) = subscriber.next().await {
            // The server lets an answer go to any subject, so a sender could otherwise have this host write there.
            let inbox = || self.connection.subjects.inbox_of(Subjects::sender(&subject)) + ".";
            match (Subjects::kind(&subject), reply.filter(|reply| reply.starts_with(&inbox()))) {
                (Some(Kind::Mail), _) => {
                    self.traffic.lock().received_bytes += payload.len() as u64;
                    let begun = partial.entry(Subjects::sender(&subject).into()).or_default();
                    join(begun, &payload)
                        .into_iter()
                        .for_each(|envelope| drop(whole.send(envelope)));
                }
                (Some(Kind::Nudge), _) => self.is_behind.notify_one(),
                (Some(Kind::Probe), Some(reply)) => {
                    let nonce = self.connection.signer.nonce.to_le_bytes().to_vec();
                    let _ = self.connection.client.publish(reply, nonce.into()).await;
                }
                (Some(Kind::Ask), Some(reply)) => {
                    drop(tokio::spawn(self.clone().answer(payload.into(), reply)))
                }
                _ => {}
            }
        }
    }

    async fn hand_over(&self, mut arrivals: UnboundedReceiver<Vec<u8>>) {
        let mut known = self.known.subscribe();
        while let Some(envelope) = arrivals.recv().await {
            let Some(head) = Head::peek(&envelope) else { continue };
            let has_read =
                |&(entries, epoch): &(u64, u64)| entries >= head.entries && epoch >= head.epoch;
            // A read of the lease may be stale, so one look is not always enough.
            let catch_up = async {
                while !has_read(&known.borrow_and_update()) {
                    self.is_behind.notify_one();
                    let _ = timeout(WATCH, known.changed()).await;
                }
            };
            let _ = timeout(CATCHING_UP, catch_up).await;
            self.tell_gate(Input::Envelope(envelope));
        }
    }

    /// Until the gate has ended, and all that it sent is out. Each receiver has a task of its own, so that a
    /// slow one holds up no other.
    pub(super) async fn send_all(
        self: &Arc<Self>,
        mut envelopes: UnboundedReceiver<(Arc<str>, Vec<u8>)>,
    ) {
        let (mut queues, mut tasks) = (HashMap::new(), JoinSet::new());
        let (mut watch, mut was_up) = (interval(5 * WATCH), true);
        loop {
            let (to, envelope) = tokio::select! {
                next = envelopes.recv() => if let Some(next) = next { next } else { break },
                _ = watch.tick() => {
                    if std::mem::replace(&mut was_up, self.connection.is_up()) != was_up {
                        self.tell_gate(Input::InTouch(was_up));
                    }
                    continue;
                }
            };
            let queue = queues.entry(to).or_insert_with_key(|to: &Arc<str>| {
                let (queue, waiting) = mpsc::channel(BACKLOG);
                tasks.spawn(self.clone().send_to(to.clone(), waiting));
                queue
            });
            let _ = queue.try_send(envelope);
        }
        drop(queues);
        let _ = timeout(CATCHING_UP, tasks.join_all()).await;
    }

    async fn send_to(self: Arc<Self>, to: Arc<str>, mut waiting: mpsc::Receiver<Vec<u8>>) {
        let (connection, mut unconfirmed) = (&self.connection, 0);
        let subject = async_nats::Subject::from(connection.subjects.to(&to, Kind::Mail));
        while let Some(envelope) = waiting.recv().await {
            // The client would keep them, and send them when they are long out of date.
            for piece in
                split(&envelope, connection.client.max_payload()).take_while(|_| connection.is_up())
            {
                let length = piece.len();
                if connection.client.publish(subject.clone(), piece.into()).await.is_ok() {
                    let traffic = &mut *self.traffic.lock();
                    (traffic.sent_messages, traffic.sent_bytes) =
                        (traffic.sent_messages + 1, traffic.sent_bytes + length as u64);
                }
                unconfirmed += length;
                if unconfirmed >= WINDOW {
                    connection.probe(&to, 0).await;
                    unconfirmed = 0;
                }
            }
        }
    }
}

fn split(envelope: &[u8], max_payload: usize) -> impl Iterator<Item = Vec<u8>> {
    let size = max_payload.min(WINDOW).saturating_sub(HEADER).max(1);
    envelope.chunks(size).enumerate().map(move |(at, chunk)| {
        [&((at * size) as u64).to_le_bytes(), &(envelope.len() as u64).to_le_bytes(), chunk]
            .concat()
    })
}

/// Adds a piece to what has come from its sender, and gives the envelope if that completes it. Nothing is
/// reserved on the sender's word.
fn join(begun: &mut Vec<u8>, piece: &[u8]) -> Option<Vec<u8>> {
    let (offset, rest) = piece.split_first_chunk()?;
    let (length, chunk) = rest.split_first_chunk()?;
    let [offset, length] = [offset, length].map(|bytes| u64::from_le_bytes(*bytes));
    if offset != begun.len() as u64 {
        *begun = Vec::new();
    }
    if offset == begun.len() as u64 {
        begun.extend_from_slice(chunk);
    }
    (begun.len() as u64 == length).then(|| std::mem::take(begun))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_envelope_that_lacks_a_piece_is_dropped_and_the_next_arrives() {
        let envelopes: Vec<Vec<u8>> =
            (1..4).map(|n| (0..100).map(|byte| n * (byte % 50)).collect()).collect();
        let pieces: Vec<_> = envelopes.iter().flat_map(|it| split(it, HEADER + 30)).collect();
        assert_eq!(pieces.len(), 12);
        for lost in 0..pieces.len() {
            let (mut begun, mut expected) = (Vec::new(), envelopes.clone());
            let rest = pieces.iter().enumerate().filter(|(at, _)| *at != lost);
            let arrived: Vec<_> = rest.filter_map(|(_, piece)| join(&mut begun, piece)).collect();
            expected.remove(lost / 4);
            assert_eq!(arrived, expected);
        }
    }
}
