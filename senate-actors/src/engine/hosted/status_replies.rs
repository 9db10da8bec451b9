//! A host's answers to `Cluster::status`.

use std::sync::Arc;

use async_nats::Subject;
use parking_lot::Mutex;
use senate_core::internal::HostId;
use tokio::{sync::oneshot, task::spawn_blocking};

use super::{gateway_thread::GatewayInput, network_state::NetworkState};
use crate::cluster::{ExcerptHandle, PAGE, StatusReply, StatusRequest};

/// This many excerpts may be half downloaded. An older one is dropped, and its reader starts again.
const EXCERPTS_KEPT: usize = 4;

#[derive(Default)]
struct KeptExcerpts {
    made: u64,
    /// Each with its number, the oldest first.
    kept: Vec<(u64, Vec<u8>)>,
}

impl KeptExcerpts {
    fn keep(&mut self, excerpt: Vec<u8>) -> ExcerptHandle {
        if self.kept.len() == EXCERPTS_KEPT {
            self.kept.remove(0);
        }
        self.made += 1;
        let handle = ExcerptHandle { number: self.made, length: excerpt.len() };
        self.kept.push((self.made, excerpt));
        handle
    }

    /// An excerpt is forgotten with its last page.
    fn page(&mut self, number: u64, offset: usize, size: usize) -> Option<Vec<u8>> {
        let position = self.kept.iter().position(|(kept, _)| *kept == number)?;
        let (_, excerpt) = &self.kept[position];
        let rest = excerpt.get(offset..)?;
        let page = rest[..size.min(rest.len())].to_vec();
        if page.len() == rest.len() {
            self.kept.remove(position);
        }
        Some(page)
    }
}

pub(super) struct StatusResponder {
    state: Arc<NetworkState>,
    excerpts: Mutex<KeptExcerpts>,
}

impl StatusResponder {
    pub(super) fn new(state: Arc<NetworkState>) -> Self {
        Self { state, excerpts: Mutex::default() }
    }

    /// A request that cannot be met gets an empty answer.
    pub(super) async fn respond(self: Arc<Self>, request: Vec<u8>, reply_to: Subject) {
        let answer = match serde_json::from_slice(&request) {
            Ok(StatusRequest::Progress) => self.reply(None).await,
            Ok(StatusRequest::Excerpt { down }) => self.reply(Some(down)).await,
            Ok(StatusRequest::Page { excerpt, offset }) => {
                let size = PAGE.min(self.state.connection.client.max_payload());
                self.excerpts.lock().page(excerpt, offset, size)
            }
            Err(_) => None,
        };
        self.state.connection.publish(&reply_to, answer.unwrap_or_default()).await;
    }

    /// With `down`, the reply names an excerpt too.
    async fn reply(&self, down: Option<Vec<HostId>>) -> Option<Vec<u8>> {
        let (answer, snapshot) = oneshot::channel();
        self.state.tell_gateway(GatewayInput::Snapshot { down, answer });
        let snapshot = snapshot.await.ok()?;
        let mut excerpt = None;
        if let Some((source, scope)) = snapshot.excerpt {
            let bytes = spawn_blocking(|| source.into_excerpt(scope)).await.ok()?;
            excerpt = Some(self.excerpts.lock().keep(bytes));
        }
        let reply = StatusReply {
            nonce: self.state.connection.signer.nonce,
            progress: snapshot.progress,
            traffic: *self.state.traffic.lock(),
            excerpt,
        };
        serde_json::to_vec(&reply).ok()
    }
}
