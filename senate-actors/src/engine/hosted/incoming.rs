//! Takes all that the server delivers to a host.

use std::{collections::HashMap, sync::Arc, time::Duration};

use async_nats::{Message, Subscriber};
use futures_util::StreamExt;
use senate_core::{RunError, internal::EnvelopeHeader};
use tokio::{
    sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel},
    task::JoinHandle,
    time::timeout,
};

use super::{
    fragments::Reassembly, gateway_thread::GatewayInput, network_state::NetworkState,
    status_replies::StatusResponder,
};
use crate::cluster::{SubjectKind, Subjects};

/// How long an envelope waits until this host has read as much of the store as its sender had.
const CATCH_UP_TIMEOUT: Duration = Duration::from_secs(2);
const REREAD_DELAY: Duration = Duration::from_millis(20);

/// The host listens until the task is aborted.
pub(super) async fn listen(state: &Arc<NetworkState>) -> Result<JoinHandle<()>, RunError> {
    let connection = &state.connection;
    let subscriber = connection
        .client
        .subscribe(connection.subjects.incoming())
        .await
        .map_err(|why| RunError::Unreachable(format!("cannot subscribe: {why}")))?;
    let state = state.clone();
    // Envelopes wait in this queue, so that probes are answered meanwhile.
    let (to_queue, queue) = unbounded_channel();
    Ok(tokio::spawn(async move {
        tokio::join!(receive(&state, subscriber, to_queue), pass_to_gateway(&state, queue));
    }))
}

async fn receive(
    state: &Arc<NetworkState>,
    mut subscriber: Subscriber,
    to_queue: UnboundedSender<Vec<u8>>,
) {
    let connection = &state.connection;
    let responder = Arc::new(StatusResponder::new(state.clone()));
    let mut reassemblies = HashMap::<String, Reassembly>::new();
    while let Some(Message { subject, payload, reply, .. }) = subscriber.next().await {
        let sender = Subjects::sender(&subject);
        // The server lets an answer go to any subject, so a sender could otherwise have this host write there.
        let reply =
            reply.filter(|reply| reply.starts_with(&(connection.subjects.inbox_of(sender) + ".")));
        match (SubjectKind::of(&subject), reply) {
            (Some(SubjectKind::Mail), _) => {
                state.traffic.lock().received_bytes += payload.len() as u64;
                if let Some(envelope) = reassemblies.entry(sender.into()).or_default().add(&payload)
                {
                    let _ = to_queue.send(envelope);
                }
            }
            (Some(SubjectKind::StoreChanged), _) => state.store_has_changed.notify_one(),
            (Some(SubjectKind::Probe), Some(reply)) => {
                connection.publish(&reply, connection.signer.nonce.to_le_bytes().to_vec()).await;
            }
            (Some(SubjectKind::Status), Some(reply)) => {
                tokio::spawn(responder.clone().respond(payload.into(), reply));
            }
            _ => {}
        }
    }
}

async fn pass_to_gateway(state: &NetworkState, mut queue: UnboundedReceiver<Vec<u8>>) {
    while let Some(envelope) = queue.recv().await {
        if let Some(header) = EnvelopeHeader::peek(&envelope) {
            let _ = timeout(CATCH_UP_TIMEOUT, catch_up(state, &header)).await;
            state.tell_gateway(GatewayInput::Envelope(envelope));
        }
    }
}

/// A read of the lease may be stale, so one is not always enough.
async fn catch_up(state: &NetworkState, sender: &EnvelopeHeader) {
    let mut position = state.position.subscribe();
    loop {
        let own = *position.borrow_and_update();
        if own.entries >= sender.entries && own.epoch >= sender.epoch {
            return;
        }
        state.store_has_changed.notify_one();
        let _ = timeout(REREAD_DELAY, position.changed()).await;
    }
}
