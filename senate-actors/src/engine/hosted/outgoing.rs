//! Sends a host's envelopes through the server. Any may be lost, and members and sessions make up for that.

use std::{collections::HashMap, sync::Arc, time::Duration};

use senate_core::internal::SealedEnvelope;
use tokio::{
    sync::mpsc::{self, UnboundedReceiver},
    task::JoinSet,
    time::{interval, timeout},
};

use super::{fragments::split, gateway_thread::GatewayInput, network_state::NetworkState};
use crate::cluster::SubjectKind;

/// After this many bytes a sender waits for the receiver, since the server drops a client that falls behind.
const WINDOW: usize = 4 << 20;
/// This many envelopes may wait for one receiver. Any more are dropped.
const BACKLOG: usize = 4096;
const CONNECTION_CHECK: Duration = Duration::from_millis(100);
/// How long the last envelopes may take to go out.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(2);

/// Runs until the gateway thread has ended, and all that it sent is out. Meanwhile it tells that thread
/// whenever the server goes or comes back.
pub(super) async fn send_envelopes(
    state: &Arc<NetworkState>,
    mut envelopes: UnboundedReceiver<SealedEnvelope>,
) {
    // Each receiver has a queue and a task of its own, so that a slow one holds up no other.
    let mut queues = HashMap::new();
    let mut tasks = JoinSet::new();
    let mut connection_check = interval(CONNECTION_CHECK);
    let mut was_up = true;
    loop {
        tokio::select! {
            envelope = envelopes.recv() => {
                let Some(SealedEnvelope { to, bytes }) = envelope else { break };
                if !queues.contains_key(&to) {
                    let (to_queue, queue) = mpsc::channel(BACKLOG);
                    tasks.spawn(send_to(state.clone(), to.clone(), queue));
                    queues.insert(to.clone(), to_queue);
                }
                let _ = queues[&to].try_send(bytes);
            }
            _ = connection_check.tick() => {
                let is_up = state.connection.is_up();
                if is_up != was_up {
                    was_up = is_up;
                    state.tell_gateway(GatewayInput::Connected(is_up));
                }
            }
        }
    }
    drop(queues);
    let _ = timeout(DRAIN_TIMEOUT, tasks.join_all()).await;
}

async fn send_to(state: Arc<NetworkState>, receiver: Arc<str>, mut queue: mpsc::Receiver<Vec<u8>>) {
    let connection = &state.connection;
    let subject = connection.subjects.to(&receiver, SubjectKind::Mail);
    let mut unconfirmed = 0;
    while let Some(envelope) = queue.recv().await {
        for fragment in split(&envelope, WINDOW.min(connection.client.max_payload())) {
            // The client would keep the rest, and send it when it is long out of date.
            if !connection.is_up() {
                break;
            }
            let length = fragment.len();
            if connection.publish(&subject, fragment).await {
                let mut traffic = state.traffic.lock();
                traffic.sent_messages += 1;
                traffic.sent_bytes += length as u64;
            }
            unconfirmed += length;
            if unconfirmed >= WINDOW {
                // Any answer shows that the receiver has taken all that came before.
                connection.probe(&receiver, 0).await;
                unconfirmed = 0;
            }
        }
    }
}
